"""Lowers `start` with its zone, and `calendar` statements."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from plantc.compiler.lowering.names import Names
from plantc.compiler.lowering.numbers import Numbers
from plantc.compiler.plant.calendars import Stretch, Window
from plantc.compiler.plant.dates import time_of
from plantc.compiler.plant.shifts import DAY, Hours, Shifts
from plantc.compiler.plant.types import ZERO
from plantc.grammar import limits, zones
from plantc.grammar.diagnostics import Report, did_you_mean
from plantc.grammar.measures import MEASURES
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Expression, Moment, Name, Tree

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_SHORT_DAYS = tuple(day[:3] for day in _DAYS)
_YEAR = 366 * DAY


def lower_start(origin: Clause | None, report: Report) -> datetime | None:
    """The date of time 0, with its zone if it has one."""
    moment = origin.values[0] if origin else None
    if origin is None or not isinstance(moment, Moment):
        return None
    written = origin.first("zone")
    if written is None:
        return moment.when
    name = written.names[0]
    zone = zones.zone_named(name.text)
    if zone is None:
        report.error(f"unknown time zone `{name.text}`", name.span, zones.zone_hint(name.text))
    elif fault := zones.clock_fault(moment.when, zone):
        report.error(fault, moment.span, "start before the change, or after it")
    return moment.when.replace(tzinfo=zone)


class NamedCalendars:
    """The calendars of one plant, which give the windows for `works` and `during`."""

    def __init__(
        self, tree: Tree, report: Report, numbers: Numbers, start: datetime | None, measure: str
    ) -> None:
        self._tree = tree
        self._report = report
        self._numbers = numbers
        self._start = start
        self._measure = measure
        self._names = Names(report, tree.unread)
        declared = self._names.declare_all(tree.root.all("calendar"), "calendar")
        self._unused = {name.text: name for name, _ in declared}
        self._written: dict[str, tuple[Hours, ...]] = {}
        self._shifts = {name.text: self._lower(name, clause) for name, clause in declared}

    def stops(self, name: Name, span: Span) -> list[Window]:
        """The windows outside a calendar. Messages about their effect will point at `span`."""
        shifts = self._use(name)
        return shifts.stops(span) if shifts else []

    def hours(self, name: Name, span: Span) -> list[Window]:
        """The windows within a calendar."""
        shifts = self._use(name)
        return shifts.hours(span) if shifts else []

    def shifts(self, name: Name) -> tuple[Hours, ...]:
        """The weekly hours of a calendar as they are written, with none joined."""
        return self._written.get(name.text, ())

    def warn_of_unused(self) -> None:
        """Warn of each calendar that has not been asked for."""
        for text, name in self._unused.items():
            if text not in self._tree.unread:
                hint = f"add `works {text}` to a unit, or `during {text}` to a capacity or a price"
                self._report.warn(f"calendar `{text}` is never used", name.span, hint)

    def _use(self, name: Name) -> Shifts | None:
        self._unused.pop(name.text, None)
        return self._shifts[name.text] if self._names.use(name, "calendar") else None

    def _lower(self, name: Name, clause: Clause) -> Shifts | None:
        """A calendar, or None after an error."""
        faults_before = self._report.faults
        hours = [each for shift in clause.all("shift") for each in self._hours(shift)]
        self._written[name.text] = tuple(hours)
        if not hours and self._report.faults == faults_before:
            hint = "add its shifts, as in `Mon..Fri 06:00..22:00`, or `Mon..Sun` for all hours"
            self._report.error(f"calendar `{name.text}` has no hours", name.span, hint)
        self._warn_of_listed_days(clause)
        if self._start is None:
            hint = "say which date time 0 is, as in `start 2026-03-02 06:00`"
            self._report.error("a calendar needs a `start` in the model", name.span, hint)
            return None
        exceptions = [self._exception(each, self._start) for each in clause.all("except")]
        if self._report.faults != faults_before or not hours:
            return None
        shifts = Shifts(
            hours, exceptions, self._start, self._measure, self._follow_until, name.span
        )
        if self._horizon is not None and shifts.begins_after(self._horizon):
            message = f"calendar `{name.text}` has no hours before the horizon"
            self._report.warn(message, name.span, "compare its days and exceptions with `start`")
        return shifts

    def _warn_of_listed_days(self, calendar: Clause) -> None:
        """In `Mon, Wed 06:00..14:00`, the hours are those of Wednesday alone."""
        for shift, following in pairwise(calendar.clauses):
            is_one_day = len(shift.clauses) == 1 and len(shift.clauses[0].clauses) == 1
            if is_one_day and following.first("hours"):
                day = shift.span.text
                hint = f"to share the hours, leave out the comma; else write `{day} 00:00..24:00`"
                self._report.warn(f"`{day}` has no times, so it is the whole day", shift.span, hint)

    def _hours(self, shift: Clause) -> Iterator[Hours]:
        start, end = 0, DAY
        if times := shift.first("hours"):
            start, end = (self._clock(clock) for clock in times.clauses)
        if end <= start:
            end += DAY
        for days in shift.all("days"):
            first, last = self._day(days.clauses[0]), self._day(days.clauses[-1])
            for day in range(first, first + (last - first) % 7 + 1):
                if start < end:
                    yield day * DAY + start, day * DAY + end

    def _day(self, clause: Clause) -> int:
        """The number of a day of the week, from 0 for Monday."""
        word = clause.names[0].text
        for number, day in enumerate(_DAYS):
            if len(word) >= 3 and day.lower().startswith(word.lower()):
                return number
        hint = did_you_mean(word, _SHORT_DAYS + _DAYS) or f"they are {', '.join(_SHORT_DAYS)}"
        self._report.error(f"`{word}` is no day of the week", clause.span, hint)
        return 0

    def _clock(self, clause: Clause) -> int:
        """A time of day, in seconds since midnight."""
        text = clause.names[0].text if clause.names else clause.span.text  # a `for` gives a name
        hour, _, minute = (part.strip() for part in text.partition(":"))
        if hour.isdecimal() and len(hour) <= 2 and minute.isdecimal() and len(minute) == 2:
            seconds = 3600 * int(hour) + 60 * int(minute)
            if int(minute) < 60 and seconds <= DAY:
                return seconds
        hint = "it is from 00:00 to 24:00; a night shift is written as `22:00..06:00`"
        self._report.error(f"`{text}` is no time of day", clause.span, hint)
        return 0

    def _exception(self, clause: Clause, start: datetime) -> Stretch:
        faults_before = self._report.faults
        first = self._edge(clause.values[0], start, is_end=False)
        last = self._edge(clause.values[-1], start, is_end=True)
        if last <= first and self._report.faults == faults_before:
            hint = "write a day as 2026-04-03, and a part as 2026-04-03 12:00..2026-04-03 18:00"
            self._report.error("an exception must end after it starts", clause.span, hint)
        return first, last

    def _edge(self, value: Expression, start: datetime, is_end: bool) -> Fraction:
        """One end of an exception. A date with no time stands for its whole day."""
        written = value.span.cells[0] if value.span.cells else value.span
        if isinstance(value, Moment) and ":" not in written.text and value.when.time() == time():
            midnight = value.when + timedelta(days=1) if is_end else value.when
            return time_of(midnight, start, self._measure)
        return self._numbers.of(value, "window")

    @cached_property
    def _horizon(self) -> Fraction | None:
        return self._numbers.get(self._tree.root.first("horizon"), None)

    @cached_property
    def _follow_until(self) -> Fraction:
        """The time up to which shifts follow the changes of the clock."""
        if self._start is None or self._start.tzinfo is None:
            return ZERO
        year = _YEAR / MEASURES[self._measure].size
        most = limits.CLOCK_YEARS * year
        if self._horizon is None:
            dated = self._tree.root.all("order", "supply", "unit")
            kinds = ("release", "due", "deadline", "at", "ready")
            times = [self._numbers.get(part, ZERO) for each in dated for part in each.all(*kinds)]
            return max([ZERO, *(each for each in times if each <= most)]) + year
        if self._horizon > most:
            message = f"shifts follow the changes of the clock for {limits.CLOCK_YEARS} years only"
            self._report.warn(message, self._tree.root.all("horizon")[0].span)
        return min(self._horizon, most)
