"""Reads a cell as the number, the time or the date that its place in the body of a `for` needs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from plantc.grammar.diagnostics import Hint, Report
from plantc.grammar.measures import MEASURES
from plantc.grammar.sheets.cells import Cell, Row, Table
from plantc.grammar.sheets.headers import Column, column_at
from plantc.grammar.sheets.loops import measures
from plantc.grammar.sheets.loops.measures import Stated
from plantc.grammar.sheets.orders.entries import Entry
from plantc.grammar.sheets.orders.order_dates import Points
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.values import dates
from plantc.grammar.sheets.values.numerals import CURRENCY, MEASURE_WORDS, numeral
from plantc.grammar.sheets.values.reader import Values, is_spelt_duration
from plantc.grammar.source import Span
from plantc.grammar.syntax import Chain, Expression, Measured, Moment, Number

_PERCENTAGES = frozenset({"percent", "share", "tolerance"})
_POINTS_IN_TIME = frozenset({"release", "due", "deadline", "at", "ready", "window", "since"})
_OF_UTILITIES = frozenset({"use", "level", "tariff"})
"""A utility has no measure, so the `t/h` over its column means nothing to plantc."""
_NUMBER_AND_REST = re.compile(r"(.*?[0-9])\s*(%|[^\W\d].*|[/$€£].*)")
_SCALE = re.compile(r"00|\b(?:thousands?|millions?|mio|tsd)\b", re.IGNORECASE)


class Place(NamedTuple):
    """Where the body of a `for` puts a cell."""

    kind: str
    """The grammar's rule for the property."""
    span: Span
    measure: str | None = None
    """The measure that the model writes after it."""
    is_measured: bool = False
    """Whether the model writes a measure after it, or after arithmetic that holds it."""


class _ReportAtPlace(Report):
    """Passes on what is said of a cell, as said of the line that reads it."""

    def __init__(self, report: Report) -> None:
        super().__init__()
        self._report = report
        self.place: Span | None = None

    def error(
        self,
        message: str,
        span: Span | None,
        hint: Hint = None,
        related: tuple[str, Span] | None = None,
    ) -> None:
        self._report.error(message, self._moved(span), hint, related)

    def warn(self, message: str, span: Span | None, hint: str | None = None) -> None:
        self._report.warn(message, self._moved(span), hint)

    def _moved(self, span: Span | None) -> Span | None:
        is_cell = span is not None and span.source.cell(span.start)
        return replace(self.place, cells=(span,)) if self.place and span and is_cell else span


class CellReader:
    """Reads the cells of one sheet. One that cannot be read is reported, and gives None."""

    def __init__(
        self,
        request: SheetRequest,
        table: Table,
        header: Row,
        rows: Sequence[Row],
        unused: Iterable[int],
    ) -> None:
        self._report = _ReportAtPlace(request.report)
        self._request = replace(request, report=self._report)
        self._values = Values(self._request, table, rows, unused)
        self._header = header
        self._rows = rows
        self._plant_measures = _plant_measures(request)
        self._header_measures: dict[tuple[int, int], Stated | None] = {}
        self._points: dict[tuple[int, str], Points] = {}

    def holds_value(self, cell: Cell) -> bool:
        """Whether a cell looks like a number, a time or a date, as opposed to a name."""
        return cell.typed is not None or any(map(str.isdigit, cell.text.lstrip("+-−.,$€£ ")[:1]))

    def read(self, cell: Cell, at: int, place: Place) -> Expression | None:
        """The value of a cell in the column with an index. None may also mean "no date"."""
        self._report.place = place.span
        is_plain_number = self._is_plain_number(cell)
        if is_plain_number and place.kind not in _POINTS_IN_TIME:
            return self._number(cell, at, place)
        if isinstance(cell.typed, timedelta) or is_spelt_duration(cell.text):
            return _at(self._values.duration(cell, column_at(self._header, at)), place.span)
        if is_plain_number and self._has_measure(cell, at, place):
            return self._number(cell, at, place)
        if place.kind in _POINTS_IN_TIME or self._is_date(cell):
            return _at(self._point(cell, at, place, is_plain_number), place.span)
        return self._number(cell, at, place)

    def finish(self) -> None:
        """Give the warnings that speak of a whole column."""
        self._report.place = None
        for points in self._points.values():
            points.report()

    def _is_plain_number(self, cell: Cell) -> bool:
        if cell.typed is None:
            return numeral(cell.text) is not None
        return isinstance(cell.typed, int | float)

    def _is_date(self, cell: Cell) -> bool:
        return isinstance(cell.typed, datetime) or bool(
            dates.readings(cell.text, self._values.year)
        )

    def _has_measure(self, cell: Cell, at: int, place: Place) -> bool:
        return place.is_measured or bool(cell.look.label or self._of_header(at, place))

    def _point(self, cell: Cell, at: int, place: Place, is_number: bool) -> Expression | None:
        header = self._header.at(at)
        column = Column(at, header, "" if is_number else measures.bracketed(header.text))
        if (at, place.kind) not in self._points:
            entries = [_entry(row.at(at), column, place.kind) for row in self._rows]
            self._points[at, place.kind] = Points(self._request, self._values, entries)
        return self._points[at, place.kind].read(_entry(cell, column, place.kind), place.kind)

    def _number(self, cell: Cell, at: int, place: Place) -> Expression | None:
        digits, label = _without_label(cell)
        own = measures.stated_by(label) if label and label != "%" else None
        if label and label != "%" and not own:
            is_text = cell.typed is None
            hint = "write a number with a measure such as kg, min or kg/h, or with none"
            if not is_text:
                hint = f"it is shown with `{label}`: give the cell a plain number format"
            self._values.fail(cell, "a number", hint)
            return None
        if (bare := self._values.bare(digits)) is None:
            return None
        span = place.span
        number = Number(bare.text, span)
        if label == "%":
            return _percentage(number, is_fraction=cell.typed is not None, kind=place.kind)
        if place.kind in _OF_UTILITIES and not place.is_measured:
            return number
        stated = own or self._of_header(at, place)
        if stated:
            return stated.applied(number, span)
        return Measured(number, place.measure, span) if place.measure else number

    def _of_header(self, at: int, place: Place) -> Stated | None:
        """The measure of a column at a place in the model, which hears of any doubt once."""
        key = at, place.span.start
        if key not in self._header_measures:
            self._header_measures[key] = self._read_header(self._header.at(at), place)
        return self._header_measures[key]

    def _read_header(self, header: Cell, place: Place) -> Stated | None:
        remark = measures.bracketed(header.text)
        stated = measures.in_brackets(header.text)
        if place.is_measured:
            if stated and stated.above and place.measure not in (None, str(stated)):
                message = f"this is in `{place.measure}`, but its header says `{remark}`"
                self._report.error(message, header.span, "leave out one of the two measures")
            return None
        if stated:
            is_own_rate = not stated.above and self._plant_measures.issuperset(stated.parts)
            return None if is_own_rate else stated
        if _SCALE.search(remark):
            message = f"`{remark}` is no measure, so the numbers are read as they stand"
            self._report.warn(message, header.span, "to convert them, multiply in the model")
        stated = measures.in_words(header.text, self._header.texts)
        if stated is None or not self._converts(stated):
            return None
        message = f"the column `{header.text}` is read in {stated}, and converted"
        hint = f"to settle it, write `{place.span.text} {stated}`, or `({stated})` in the header"
        self._report.warn(message, header.span, hint)
        return stated

    def _converts(self, stated: Stated) -> bool:
        """Whether a measure is of the plant's kinds, and is not the plant's own."""
        kinds = {MEASURES[measure].kind for measure in self._plant_measures}
        is_comparable = all(MEASURES[part].kind in kinds for part in stated.parts)
        return is_comparable and not self._plant_measures.issuperset(stated.parts)


def _plant_measures(request: SheetRequest) -> set[str]:
    found = set()
    for kind, default in (("time_measure", "h"), ("quantity_measure", "kg")):
        clause = request.model.root.first(kind)
        found.add(MEASURE_WORDS.get(clause.names[0].text.lower(), default) if clause else default)
    return found


def _entry(cell: Cell, column: Column, kind: str) -> Entry:
    return Entry(0, cell.span, "", {kind: cell}, {kind: column})


def _without_label(cell: Cell) -> tuple[Cell, str]:
    """The number in a cell, and the measure or the `%` that its text or its format adds."""
    if cell.typed is not None:
        return cell, CURRENCY.sub("", cell.look.label).strip()
    if found := numeral(cell.text):
        return cell, found.measure or ""
    match = _NUMBER_AND_REST.fullmatch(cell.text)
    if match and numeral(match[1]):
        return cell._replace(text=match[1]), match[2]
    return cell, ""


def _percentage(number: Number, *, is_fraction: bool, kind: str) -> Expression:
    """A cell that shows 40%: as 40 where a `%` follows in the model, and elsewhere as 0.4."""
    if is_fraction != (kind in _PERCENTAGES):
        return number
    operator = "*" if is_fraction else "/"
    return Chain(number, ((operator, Number("100", number.span)),), number.span)


def _at(value: Expression | None, span: Span) -> Expression | None:
    """A date, a time or a duration, as if it were written at another place."""
    if isinstance(value, Measured) and isinstance(value.operand, Number):
        return Measured(Number(value.operand.text, span), value.measure, span)
    return replace(value, span=span) if isinstance(value, Number | Moment) else value
