"""The release, due date and deadline of an order: a date, and perhaps a time of day."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, time

from plantc.grammar.sheets.cells import Cell
from plantc.grammar.sheets.orders.entries import Entry
from plantc.grammar.sheets.orders.times_of_day import DAY, any_clock_time
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.values import dates
from plantc.grammar.sheets.values.reader import Values
from plantc.grammar.syntax import Expression, Moment

_LIMITS = ("due", "deadline")
_NO_DATE = re.compile(
    r"(?:0{8}|0{2,4}[-./]00[-./]0{2,4}|(?:1900|1753|0001)-01-01|0?1[./]0?1[./](?:1900|1753|0001)"
    r"|9999-?12-?31|(?:31[./]12|12/31)[./]9999)(?:[ T].*)?"
)
"""What ERP systems write for a date that is not set."""


class Points:
    """Reads the points in time of a sheet's orders."""

    def __init__(self, request: SheetRequest, values: Values, entries: Sequence[Entry]) -> None:
        self._request = request
        self._values = values
        self._end_of_day = request.option("end_of_day")
        self._only_days = {kind for kind in _LIMITS if _are_stored_days(entries, kind)}
        self._has_warned_of_months = False
        self._first_day: Cell | None = None
        self._first_midnight: Cell | None = None

    def read(self, entry: Entry, kind: str) -> Expression | None:
        """An entry's `release`, `due` or `deadline`, or None if it has none or it has an error."""
        cell = entry.cells[kind]
        clock = entry.cells.get(f"{kind} time")
        if clock and clock.is_absent:
            clock = None
        if cell.is_absent:
            if clock and any_clock_time(clock):
                self._request.report.error("this time of day has no date", clock.span)
            return None
        if _NO_DATE.fullmatch(cell.text):
            self._request.report.warn(f"`{cell.text}` is read as no date", cell.span)
            return None
        if not cell.look.shows_day and not self._has_warned_of_months:
            self._has_warned_of_months = True
            message = f"this is shown with no day, and is read as {cell.text}, as it is stored"
            self._request.report.warn(message, cell.span, "give the cells the format of a date")
        value = self._values.point(cell, entry.columns[kind])
        if value and clock:
            return self._at_clock(value, clock)
        if isinstance(value, Moment) and kind in _LIMITS and value.when.time() == time():
            return self._at_midnight(value, cell, kind)
        return value

    def report(self) -> None:
        """One warning for all the dates whose time may not be the one that is meant."""
        request = self._request
        day = self._first_day
        midnight = self._first_midnight
        if day and not self._end_of_day:
            message = (
                f"`{day.text}` has no time, so it means 00:00, as that day begins; "
                "with `end of day`, such dates mean 24:00"
            )
            request.report.warn(message, day.span, request.how_to_say("end of day"))
        elif midnight and not day and self._end_of_day:
            message = "`end of day` changes nothing, as this date and the others have a time"
            request.report.warn(message, midnight.span, "write the dates with no time")

    def _at_clock(self, value: Expression, clock: Cell) -> Moment | None:
        since_midnight = any_clock_time(clock)
        report = self._request.report
        if since_midnight is None:
            self._values.fail(clock, "a time such as 14:00")
        elif not isinstance(value, Moment):
            report.error("this time of day has no date", clock.span)
        else:
            day = datetime.combine(value.when.date(), time())
            if value.when in (day, day + since_midnight):
                when = self._values.on_plant_clock(day + since_midnight, clock)
                return Moment(when, value.span)
            report.error(f"the date says `{value.when:%H:%M}`, and this does not", clock.span)
        return None

    def _at_midnight(self, value: Moment, cell: Cell, kind: str) -> Moment:
        is_typed = isinstance(cell.typed, datetime)
        shows_time = cell.look.shows_time if is_typed else dates.has_time(cell.text)
        if shows_time and kind not in self._only_days:
            self._first_midnight = self._first_midnight or cell
            return value
        self._first_day = self._first_day or cell
        return Moment(value.when + DAY, value.span) if self._end_of_day else value


def _are_stored_days(entries: Sequence[Entry], kind: str) -> bool:
    """Whether a workbook shows 00:00 with every date, as when a program has written bare days."""
    cells = (entry.cells[kind] for entry in entries if kind in entry.cells)
    return all(
        isinstance(cell.typed, datetime) and cell.look.shows_time and cell.typed.time() == time()
        for cell in cells
        if not cell.is_absent
    )
