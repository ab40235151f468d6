"""Weekly hours on a clock, as windows of real time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import count

from plantc.compiler.plant.calendars import Stretch, Window
from plantc.compiler.plant.dates import date_of, time_of
from plantc.compiler.plant.types import ZERO
from plantc.grammar import limits
from plantc.grammar.diagnostics import error
from plantc.grammar.measures import MEASURES
from plantc.grammar.source import Span
from plantc.grammar.zones import clock_changes

DAY = 86400
WEEK = 7 * DAY

Hours = tuple[int, int]
"""A start and an end, in seconds on the clock from midnight at the beginning of a Monday."""


class Shifts:
    """The hours of a calendar, less its exceptions.

    A window repeats for ever, so the hours are written out one by one up to the last change of the
    clock that is followed, and repeat from there.
    """

    def __init__(
        self,
        hours: Iterable[Hours],
        exceptions: Iterable[Stretch],
        start: datetime,
        measure: str,
        follow_until: Fraction,
        span: Span,
    ) -> None:
        """Changes of the clock count up to the time `follow_until`."""
        self._span = span
        self._start = start
        self._measure = measure
        self._seconds = MEASURES[measure].size
        self._monday = datetime(start.year, start.month, start.day) - timedelta(start.weekday())
        self._exceptions = sorted(stretch for stretch in exceptions if stretch[1] > 0)
        self._period, self._hours = _pattern(list(hours))
        # Hours that began before the start may have been cut by a change, too.
        changes = clock_changes(start, -WEEK - DAY, float(follow_until * self._seconds))
        self._settled = Fraction(changes[-1][0] + DAY) / self._seconds if changes else None

    def stops(self, span: Span) -> list[Window]:
        """The windows outside the calendar. Messages about their effect will point at `span`."""
        return [replace(window, span=span) for window in self._stops]

    def hours(self, span: Span) -> list[Window]:
        """The windows within the calendar. No two overlap."""
        return [replace(window, span=span) for window in self._within]

    def begins_after(self, limit: Fraction) -> bool:
        """Whether the calendar has no hours from time 0 to a limit."""
        time = ZERO
        while time < limit:
            ends = [end for stop in self._stops for _, end in stop.within(time, time)]
            if not ends:
                return False
            time = max(ends)
        return True

    @cached_property
    def _stops(self) -> list[Window]:
        following = [start for start, _ in self._hours[1:]] + [self._hours[0][0] + self._period]
        gaps = [
            (end, start)
            for (_, end), start in zip(self._hours, following, strict=True)
            if end < start
        ]
        singles, repeats = self._laid_out(gaps, self._settled)
        singles = sorted([*singles, *self._exceptions])
        return [*(Window(start, end, None, self._span) for start, end in singles), *repeats]

    @cached_property
    def _within(self) -> list[Window]:
        irregular = [end for _, end in self._exceptions]
        if self._settled is not None:
            irregular.append(self._settled)
        singles, repeats = self._laid_out(self._hours, max(irregular, default=None))
        kept = (part for stretch in singles for part in _without(stretch, self._exceptions))
        return [*(Window(start, end, None, self._span) for start, end in kept if end > 0), *repeats]

    def _laid_out(
        self, pattern: Sequence[Hours], repeat_from: Fraction | None
    ) -> tuple[list[Stretch], list[Window]]:
        """The occurrences that start before `repeat_from`, and windows that repeat for the rest.

        Only what ends after time 0 is kept.
        """
        singles = []
        repeats = []
        for start, end in pattern:
            for shift in count(-2 * WEEK, self._period):
                begins, ends = self._time(start + shift), self._time(end + shift)
                if ends > 0 and (repeat_from is None or begins >= repeat_from):
                    break
                if ends > max(begins, ZERO):
                    singles.append((begins, ends))
                if len(singles) > limits.STOPS:
                    message = f"this calendar stands for more than {limits.STOPS:,} stretches"
                    raise error(message, self._span, "leave out the exceptions that lie far ahead")
            begins = self._on_steady_clock(start + shift, repeat_from or ZERO)
            ends = begins + (end - start) / self._seconds
            repeats.append(Window(begins, ends, self._period / self._seconds, self._span))
        return sorted(singles), sorted(repeats, key=lambda window: window.start)

    def _time(self, on_clock: int) -> Fraction:
        return time_of(self._monday + timedelta(seconds=on_clock), self._start, self._measure)

    def _on_steady_clock(self, on_clock: int, since: Fraction) -> Fraction:
        """As `_time`, if the clock did not change after the time `since`."""
        shown = date_of(since, self._start, self._measure) or self._monday
        return since + (on_clock - round((shown - self._monday).total_seconds())) / self._seconds


def _pattern(hours: Sequence[Hours]) -> tuple[int, list[Hours]]:
    """The period of some weekly hours, which is a day if all days are alike, and those in one."""
    weekly = _merged(hours, WEEK)
    daily = _merged(hours, DAY)
    each_day = [(start + day, end + day) for start, end in daily for day in range(0, WEEK, DAY)]
    if _merged(each_day, WEEK) == weekly:
        return DAY, daily
    return WEEK, weekly


def _merged(hours: Iterable[Hours], period: int) -> list[Hours]:
    """Hours that repeat, joined where they touch. Only the last may run into the next period."""
    merged: list[Hours] = []
    for start, length in sorted((start % period, end - start) for start, end in hours):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], start + length)
        else:
            merged.append((start, start + length))
    while len(merged) > 1 and merged[0][0] + period <= merged[-1][1]:
        _, end = merged.pop(0)
        merged[-1] = merged[-1][0], max(merged[-1][1], end + period)
    start, end = merged[-1]
    return [(0, period)] if end - start >= period else merged


def _without(stretch: Stretch, exceptions: Sequence[Stretch]) -> Iterator[Stretch]:
    """The parts of a stretch outside the exceptions, which are in order of their starts."""
    start, end = stretch
    for low, high in exceptions:
        if low < end and high > start:
            if low > start:
                yield start, low
            start = high
    if start < end:
        yield start, end
