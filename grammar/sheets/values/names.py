"""Matches the names in cells to those that the model declares."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

from plantc.grammar.diagnostics import did_you_mean, listing
from plantc.grammar.sheets.cells import Cell
from plantc.grammar.sheets.request import SheetRequest

_CODE_AND_NAME = re.compile(r"\[([^\]]+)\] (.+)")


class Declared:
    """The names of one kind. A cell may differ from its name in case, or in leading zeros."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind = kind
        self.names = sorted(names)
        counts = Counter(map(_loose, self.names))
        self._loosely = {_loose(name): name for name in self.names if counts[_loose(name)] == 1}
        self._found: dict[str, str | None] = {name: name for name in self.names}

    def __contains__(self, text: str) -> bool:
        return self.find(text) is not None

    def find(self, text: str) -> str | None:
        """The name that a text means. It may be part of `[1010] White` or `Paint : White`."""
        if text not in self._found:
            both = _CODE_AND_NAME.fullmatch(text)
            forms = map(_loose, both.groups() if both else [text, text.rpartition(" : ")[2]])
            names = {self._loosely[form] for form in forms if form in self._loosely}
            self._found[text] = names.pop() if len(names) == 1 else None
        return self._found[text]


class Unknown:
    """Gathers the cells that name nothing in the model, for one message about them all."""

    def __init__(self, request: SheetRequest) -> None:
        self._request = request
        self._first: dict[str, tuple[Cell, Declared]] = {}

    def add(self, cell: Cell, declared: Declared) -> None:
        """Note a cell whose text is none of the `declared` names."""
        if cell.text in self._request.model.unread:  # a broken statement may declare it
            self._request.report.follow_on_errors += 1
        else:
            self._first.setdefault(cell.text, (cell, declared))

    def add_unnamed(self, cell: Cell, what: str, declared: Declared) -> None:
        """Report a row or a column of a matrix that has entries, but no name."""
        request = self._request
        message = f"{what} names no {declared.kind}"
        if request.clause.first("skip_unknown"):
            request.report.warn(f"{message}, and is skipped", cell.span)
        else:
            hint = f"give it a name, or {request.how_to_say('skip unknown')}"
            request.report.error(message, cell.span, hint)

    def report(self) -> None:
        """Report the cells that were noted: as an error, or under `skip unknown` as a warning."""
        request = self._request
        is_skipping = self._request.option("skip_unknown")
        if not self._first:
            return
        cell, declared = next(iter(self._first.values()))
        names = [f"`{text[:60]}`" for text in self._first]
        if is_skipping:
            are = "are" if len(names) > 1 else "is"
            message = f"{listing(names)} {are} not in the model, and {are} skipped"
            request.report.warn(message, cell.span)
            return
        message = f"unknown {declared.kind} {names[0]}"
        if len(names) > 1:
            message += f"; the model also lacks {listing(names[1:])}"
        hint = f"to pass over what the model lacks, {request.how_to_say('skip unknown')}"
        if suggestion := did_you_mean(cell.text, declared.names):
            hint = f"{suggestion} Or, {hint}"
        request.report.error(message, cell.span, hint)


def _loose(text: str) -> str:
    plain = " ".join(text.casefold().split())
    return (plain.lstrip("0") or "0") if plain.isdigit() else plain
