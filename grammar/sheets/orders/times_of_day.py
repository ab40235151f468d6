"""Times of day that stand in a column of their own, beside a column of dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from plantc.grammar.diagnostics import error
from plantc.grammar.sheets.cells import Body, Cell, Row, filled
from plantc.grammar.sheets.headers import Candidate, Candidates, Column, Headers, column_at, split
from plantc.grammar.sheets.heading import TIME_WORDS
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.values import dates
from plantc.grammar.sheets.values.numerals import measure_named
from plantc.grammar.sheets.vocabulary import GIVEN, Meaning, key

POINTS = ("release", "due", "deadline")
DAY = timedelta(days=1)
_KIND_OF_COLUMN = re.compile(
    "(?:timeofday|uhrzeit|zeit|time|heure|hora|ora|tijd|hour|clock|datum|date|day|termin)+$"
    "|^(?:time|heure|hora|date|fecha|data)(?:of|de|di)?"
)
_DIGITS = re.compile(r"([0-9]{1,2}?)(?:\.?([0-5][0-9])([0-5][0-9])?)?")
_FIRST_DAY = datetime(1900, 1, 1)
"""A workbook stores 24:00 as this."""


def clock_time(cell: Cell) -> timedelta | None:
    """The time since midnight, if a cell is plainly a time of day."""
    if isinstance(cell.typed, timedelta):
        return timedelta(seconds=round(cell.typed.total_seconds())) if cell.typed <= DAY else None
    if cell.typed == _FIRST_DAY:
        return DAY
    return dates.time_of_day(cell.text)


def any_clock_time(cell: Cell) -> timedelta | None:
    """The time since midnight where a time of day is expected: `1430`, `14` and 0.5 count too."""
    if (plain := clock_time(cell)) is not None:
        return plain
    if isinstance(cell.typed, float):
        return timedelta(seconds=round(cell.typed * 86400)) if 0 <= cell.typed < 1 else None
    digits = _DIGITS.fullmatch(cell.text)
    if digits is None or cell.text.startswith("0."):
        return None
    return dates.time_of_day(f"{digits[1]}:{digits[2] or '00'}:{digits[3] or '00'}")


def is_date(cell: Cell, year: int) -> bool:
    """Whether a cell holds a date. A year of two digits must lie near this `year`."""
    return isinstance(cell.typed, datetime) or bool(dates.readings(cell.text, year))


def holds_dates(rows: Sequence[Row], at: int, year: int) -> bool:
    """Whether one of the first filled cells of a column is a date, and not a time of day."""
    return any(is_date(cell, year) and clock_time(cell) is None for cell in filled(rows, at))


class Clocks:
    """Finds the column of dates to which each column of times belongs."""

    def __init__(self, request: SheetRequest, headers: Headers, body: Body) -> None:
        self._request = request
        self._headers = headers
        self._body = body

    def assign(self, candidates: Candidates) -> None:
        """Adds candidates for `due time` and the like, which then are no longer the `due`."""
        header = self._body.header
        places = range(max(len(row.cells) for row in [header, *self._body.rows]))
        points = {
            name: column.at
            for name in POINTS
            for _, column in reversed(candidates.get(name, []))
            if self._holds_days(column.at)
        }
        if not points:
            return
        dated = {at for at in places if holds_dates(self._body.rows, at, self._request.year)}
        for at in places:
            meaning = self._headers.meaning(header.at(at).text)
            if at in points.values() or (meaning and meaning.name not in POINTS):
                continue
            point = self._owner(column_at(header, at), points, dated | {*points.values()})
            if point and f"{point} time" not in candidates:
                name = f"{point} time"
                candidates[name] = [Candidate(Meaning(GIVEN, 0, name), column_at(header, at))]
                for other in candidates.keys() & POINTS:
                    candidates[other] = [each for each in candidates[other] if each.column.at != at]

    def _holds_days(self, at: int) -> bool:
        start = self._request.start
        return holds_dates(self._body.rows, at, self._request.year) or any(
            start and cell.text.isdecimal() and dates.from_serial(float(cell.text), start)
            for cell in filled(self._body.rows, at)
        )

    def _owner(self, column: Column, points: dict[str, int], dated: set[int]) -> str | None:
        """The property whose time of day a column holds. Warns if that is possible, but unclear."""
        cells = filled(self._body.rows, column.at)
        text = column.header.text
        is_named_time = any(word in key(text) for word in ("time", "zeit")) or (
            not TIME_WORDS.isdisjoint(map(key, text.split()))
        )
        has_clocks = any(clock_time(cell) is not None for cell in cells)
        if not cells or not (has_clocks or is_named_time):
            return None
        left = next((name for name, at in points.items() if at == column.at - 1), None)
        if stem := _stem(text):
            point = self._with_stem(stem, points)
            is_compact = all(len(c.text) in (4, 6) and c.text.isdecimal() for c in cells)
            is_clear = bool(point) and (has_clocks or is_compact)
            if not point and has_clocks:
                point = left
        elif not has_clocks:
            is_duration = measure_named(column.remark) is not None
            point = None if is_duration else left or next(iter(points))
            is_clear = False
        else:
            point = left if column.at - 1 in dated else self._only(column, points, dated)
            is_clear = not (point and self._has_own_times(points[point]))
        if point and not is_clear and not self._headers.meaning(text):
            options = (f'column "{text}" as {x}' for x in (f'"{point} time"', "ignored"))
            hint = self._request.how_to_say(*options) if text else "give it a header"
            message = f"the column `{text}` is not read" if text else "this column is not read"
            self._request.report.warn(message, column.header.span, hint)
        return point if is_clear else None

    def _with_stem(self, stem: str, points: dict[str, int]) -> str | None:
        """`Delivery time` goes with `Delivery date`, or else with any header for the `due`."""
        for name, at in points.items():
            if _stem(self._body.header.at(at).text) == stem:
                return name
        meaning = self._headers.meaning(f"{stem} date")
        has_other_date = any(
            _stem(text) == stem and holds_dates(self._body.rows, at, self._request.year)
            for at, text in enumerate(self._body.header.texts)
        )
        return meaning.name if meaning and meaning.name in points and not has_other_date else None

    def _only(self, column: Column, points: dict[str, int], dated: set[int]) -> str:
        """The owner of a bare `Time` that does not follow a date. Several dates are an error."""
        if len(dated) > 1:
            meanings = [*(f'"{name} time"' for name in points), "ignored"]
            options = (f'column "{column.header.text}" as {meaning}' for meaning in meanings)
            hint = self._request.how_to_say(*options) if column.header.text else "give it a header"
            raise error("these times may belong to several dates", column.header.span, hint)
        return next(iter(points))

    def _has_own_times(self, at: int) -> bool:
        """Whether each date of a column has a time other than midnight."""
        readings = (dates.readings(c.text, self._request.year) for c in filled(self._body.rows, at))
        return all(any(when.hour or when.minute for when in own.values()) for own in readings)


def _stem(header: str) -> str:
    """A header without the word that says whether it is a date or a time."""
    return _KIND_OF_COLUMN.sub("", key(split(header)[0]))
