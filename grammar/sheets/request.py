"""A statement that names a spreadsheet: its options, and the table that it finds."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo

from plantc.grammar.diagnostics import Report, error
from plantc.grammar.sheets.cells import Score, Table
from plantc.grammar.sheets.files import delimited
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Moment, Name, Tree
from plantc.grammar.zones import zone_named

_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class SheetRequest:
    """A statement that names a spreadsheet, with the file's bytes and the model around it."""

    clause: Clause
    model: Tree
    path: str
    data: bytes
    report: Report
    tables: dict[Hashable, Table] = field(default_factory=dict)
    """The tables that the model has read, so that a `for` reads none again."""

    @property
    def span(self) -> Span:
        """The place of the file's name in the statement."""
        return self.clause.names[0].span

    @property
    def start(self) -> datetime | None:
        """The model's `start`, if it has one."""
        found = self.model.root.first("origin")
        return found.values[0].when if found and isinstance(found.values[0], Moment) else None

    @property
    def zone(self) -> tzinfo | None:
        """The zone of the model's `start`, if it has one."""
        origin = self.model.root.first("origin")
        zone = origin.first("zone") if origin else None
        return zone_named(zone.names[0].text) if zone else None

    @property
    def year(self) -> int:
        """The year near which the sheet's dates lie."""
        return (self.start or datetime.now()).year

    def declared(self, *kinds: str) -> set[str]:
        """The names that the model's statements of these kinds declare."""
        return {name.text for clause in self.model.root.all(*kinds) for name in clause.names}

    def option(self, *kinds: str) -> Clause | None:
        """The one that is given of some options that exclude each other. A second is reported."""
        given = self.clause.all(*kinds)
        if len(given) > 1:
            related = ("first given here", given[0].span)
            self.report.error("this is given twice", given[1].span, related=related)
        return given[0] if given else None

    def how_to_say(self, *options: str) -> str:
        """A hint to add one of some options to the statement."""
        choices = " or ".join(f"`, {option}`" for option in options)
        return f"add {choices} to the statement at {self.clause.span!r}"

    @property
    def is_workbook(self) -> bool:
        """Whether the file is a workbook, and so may have several sheets."""
        return self.data.startswith(_ZIP) or self.path.lower().endswith((".xlsx", ".xlsm"))

    def table(
        self, scores: Sequence[Score], names: Collection[str], sought: Hashable = None
    ) -> Table:
        """The file's table, of which the `scores` choose the sheet and the delimiter.

        An earlier score outranks a later. The `names` that the table is likely to hold help to
        choose the encoding. Statements of one kind share the table if they agree in the options
        that choose it, and in what else is `sought`.
        """
        options = self.clause.all("sheet", "encoding", "column")
        given = tuple((part.kind, *(name.text for name in part.names)) for part in options)
        key = self.path, self.clause.kind, given, sought
        if key not in self.tables:
            self.tables[key] = self._read(scores, names)
        return self.tables[key]

    def _read(self, scores: Sequence[Score], names: Collection[str]) -> Table:
        if self.data.startswith(_OLE):
            message = f"{self.path} is an old .xls workbook, or is protected by a password"
            raise error(message, self.span, "save it as .xlsx with no password, or as CSV")
        if self.is_workbook:
            from plantc.grammar.sheets.files import workbook  # which imports openpyxl

            return workbook.read(self.path, self.data, self.span, self._named("sheet"), scores)
        text, guess = delimited.text_of(self.data, self._named("encoding"), names)
        if guess:
            message = f"{self.path} is not UTF-8, and is read as {guess}"
            hint = "if names look wrong, " + self.how_to_say('encoding "cp1250"')
            self.report.warn(message, self.span, hint)
        return delimited.read(self.path, text, self.span, scores)

    def _named(self, kind: str) -> Name | None:
        found = self.option(kind)
        return found.names[0] if found else None
