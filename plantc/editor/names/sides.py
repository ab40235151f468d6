"""Whether a side of a changeover is a process, a material or a type, as only its model tells."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from plantc.editor.names.symbols import Mention, Symbol


class Sides:
    """Settles sides by the declarations among some mentions."""

    def __init__(self, mentions: Iterable[Mention]) -> None:
        self._kinds: dict[Symbol, set[str]] = {}
        """The keywords that declare each name. For a type, those of the things that have it."""
        for mention in mentions:
            if mention.declared_by:
                kind = mention.subject[0].space if mention.subject else mention.declared_by
                self._kinds.setdefault(mention.symbol, set()).add(kind)

    @staticmethod
    def is_side(mention: Mention) -> bool:
        """Whether a mention needs to be settled."""
        return mention.symbol.space == "side"

    def spaces(self, side: Mention) -> set[str]:
        """The name spaces of the sides of its block: processes on units, materials on tanks."""
        kinds = [self._kinds[symbol] for symbol in side.subject if symbol in self._kinds]
        if not kinds:
            return {"process"}
        is_by_type = side.subject[0].space == "type"
        selected = set.intersection(*kinds) if is_by_type else set.union(*kinds)
        if "tank" not in selected:
            return {"process"}
        return {"process", "material"} if "unit" in selected else {"material"}

    def meanings(self, side: Mention) -> list[Mention]:
        """The side in each name space in which it is declared, or else in the likeliest."""
        name = side.symbol.name
        spaces = sorted(self.spaces(side), reverse=True)
        declared = [space for space in spaces if Symbol(space, name) in self._kinds]
        if not declared and side.is_heading and Symbol("type", name) in self._kinds:
            declared = ["type"]
        elif not declared and side.span.text.lower() == "other":
            declared = ["builtin"]
        return [replace(side, symbol=Symbol(space, name)) for space in declared or spaces[:1]]
