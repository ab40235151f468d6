"""What a cell may name before or after a changeover: a process, a material, or their types."""

from __future__ import annotations

from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.values.names import Declared
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Name

ANY = {"any", "*", "all"}


class Sides(Declared):
    """The processes, or for a sheet that is for tanks the materials, and their type words.

    A cell such as `dark`, `any dark` or `other dark` is found as `any dark` or `other dark`.
    """

    def __init__(self, request: SheetRequest) -> None:
        is_for_tanks = _is_for_tanks(request)
        kinds = ("material",) if is_for_tanks else ("task", "recipe")
        super().__init__("material" if is_for_tanks else "process", request.declared(*kinds))
        self._types = Declared("type", _type_words(request.model.root.all(*kinds)))
        # A sheet that is read with `skip unknown` may well have a row `Other` that is not for us.
        self._knows_other = request.clause.first("skip_unknown") is None

    def find(self, text: str) -> str | None:
        """The name that a text means, or else the selection by type."""
        if name := super().find(text):
            return name
        selection = self._selection(text)
        return " ".join([selection[0], *selection[1]]) if selection else None

    def is_wildcard(self, text: str) -> bool:
        """Whether a text is a bare `any` or `other`."""
        return text.casefold() in ANY or self.is_other(text)

    def is_other(self, text: str) -> bool:
        """Whether a text is a bare `other`."""
        return self._knows_other and text.casefold() == "other" and text not in self

    def side(self, text: str, cell: Span, place: Span) -> Name | Clause:
        """The syntax for a side that is known. `place` is the span of an `any` or an `other`."""
        if name := super().find(text):
            return Name(name, cell)
        keyword, words = self._selection(text) or ("other" if self.is_other(text) else "any", [])
        return Clause(
            f"{keyword}_process", tuple(Name(word, cell) for word in words), (), (), place
        )

    def _selection(self, text: str) -> tuple[str, list[str]] | None:
        """`any` or `other`, and the type words, of a text that holds nothing else."""
        if not self._types.names or not text.strip():
            return None
        if word := self._types.find(text):
            return "any", [word]
        keyword, *words = text.split()
        if keyword.casefold() not in ("any", "other"):
            keyword, words = "any", text.split()
        if word := self._types.find(" ".join(words)):
            return keyword.casefold(), [word]
        found = [word for each in words if (word := self._types.find(each))]
        return (keyword.casefold(), found) if words and len(found) == len(words) else None


def _is_for_tanks(request: SheetRequest) -> bool:
    """Whether the statement's `on` names tanks, or types that only tanks have."""
    selection = request.clause.first("units", "any_unit")
    if selection is None or not selection.names:
        return False
    words = {name.text for name in selection.names}
    if selection.kind == "units":
        return words <= request.declared("tank")
    equipment = request.model.root.all("unit", "tank")
    return {each.kind for each in equipment if words <= _type_words([each])} == {"tank"}


def _type_words(declarations: list[Clause]) -> set[str]:
    return {word.text for each in declarations for part in each.all("type") for word in part.names}
