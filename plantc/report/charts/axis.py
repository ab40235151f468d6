"""A time axis from 0. Positions are percentages of its width. `clock.js` ticks by the same rule."""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from plantc.compiler.plant.dates import date_of
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.grammar.measures import MEASURES
from plantc.grammar.zones import clock_changes

_HOUR = 3600
_DAY = 86400
_MONDAY = datetime(1970, 1, 5)
"""Dates are counted in seconds from this midnight, so that weekly ticks fall on Mondays."""
_CLOCK_STEPS = (
    *(1, 5, 15, 30, 60, 300, 900, 1800),
    *(hours * _HOUR for hours in (1, 2, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 7, 14, 28, 91, 364)),
)
"""The distances, in seconds, that ticks may have on an axis of dates."""
_CHANGES_SHOWN = 50 * 365 * _DAY
"""Changes of the clock are looked for over this many seconds."""


class Tick(NamedTuple):
    """A mark on the axis. `day` is the second line of its label, on an axis of dates."""

    left: float
    label: str
    day: str = ""


@lru_cache(maxsize=1024)
def figure(value: float | Fraction) -> str:
    """Write a number rounded for the eye, with commas between its thousands."""
    size = abs(float(value))
    if not size:
        return "0"
    decimals = 2 if size >= 10 else 4
    return f"{float(value):,.{decimals}f}".rstrip("0").rstrip(".")


class Axis:
    """An axis from time 0 to `end`. It is labelled with dates if the plant has a `start`."""

    def __init__(self, plant: Plant, end: float) -> None:
        self.end = end or 1.0
        self.measure = plant.time_measure
        _, seconds_per_measure = MEASURES[self.measure]
        self.seconds = float(seconds_per_measure)
        has_dates = all(date_of(time, plant.start, self.measure) for time in (0, self.end))
        self.start = plant.clock_start if has_dates else None
        last = min(self.end * self.seconds, _CHANGES_SHOWN)
        self._changes = clock_changes(plant.start, 0, last) if plant.start else []
        self._origin = (self.start - _MONDAY).total_seconds() if self.start else None
        self._rounding_seconds = 60 if self.end * self.seconds > 12 * _HOUR else 1

    @property
    def clock(self) -> dict[str, object]:
        """The data that the page's script needs to label times."""
        return {
            "end": self.end,
            "measure": self.measure,
            "seconds": self.seconds,
            "origin": self._origin,
            "changes": self._changes,
            "steps": _CLOCK_STEPS,
        }

    def percent(self, time: float | Fraction) -> float:
        """Return the position of a time, from 0 to 100, to five decimals."""
        share = min(max(float(time) / self.end, 0.0), 1.0)
        return round(1e7 * share) / 1e5

    def moment(self, time: float) -> str:
        """Write a point in time: as a day and an hour, or else with its measure."""
        if self._origin is None:
            return self.length(time)
        exact = self._origin + self._on_clock(time * self.seconds)
        seconds = self._rounding_seconds * round(exact / self._rounding_seconds)
        return f"{_weekday_and_day(seconds // _DAY)} {_hour(seconds % _DAY)}"

    def length(self, time: float | Fraction) -> str:
        """Write a duration with its measure."""
        return f"{figure(time)} {self.measure}"

    def stretch(self, start: float, end: float) -> str:
        """Write the time between two points, as `2 to 6 h`."""
        first = self.moment(start) if self.start else figure(start)
        return f"{first} to {self.moment(end)}"

    def ticks(self, most: int) -> list[Tick]:
        """Return ticks at round times, which divide the axis into at most `most` parts."""
        if self._origin is not None:
            return self._date_ticks(self._origin, most)
        step = round_step(self.end / most)
        times = (index * step for index in range(math.floor(self.end / step) + 1))
        return [Tick(self.percent(time), number(time)) for time in times]

    def _on_clock(self, elapsed: float) -> float:
        """Return the seconds by which the clock has moved on, after some seconds of real time."""
        return elapsed + next((ahead for at, ahead in reversed(self._changes) if at <= elapsed), 0)

    def _elapsed(self, on_clock: float) -> float | None:
        """Return the inverse of `_on_clock`: the first such time, or None if it is skipped."""
        aheads = (0, *(ahead for _, ahead in self._changes))
        candidates = (on_clock - ahead for ahead in aheads)
        return min((each for each in candidates if self._on_clock(each) == on_clock), default=None)

    def _date_ticks(self, origin: float, most: int) -> list[Tick]:
        span = self.end * self.seconds
        step = _clock_step(span / most)
        last = math.floor(origin + self._on_clock(span))
        times = list(range(step * math.ceil(origin / step), last + 1, step))
        has_room_for_the_first_day = step >= _DAY and times and times[0] - origin >= 2 * step / 3
        if has_room_for_the_first_day:
            times.insert(0, math.ceil(origin))
        ticks = []
        for index, time in enumerate(times):
            label, day = _labels(time, step, is_first=index == 0)
            if (elapsed := self._elapsed(time - origin)) is not None:
                ticks.append(Tick(self.percent(elapsed / self.seconds), label, day))
        return ticks


def round_step(least: float) -> float:
    """Return the smallest step of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    for factor in (1, 2, 5):
        if power * factor >= least:
            return power * factor
    return power * 10


def _clock_step(least: float) -> int:
    """Return the smallest round number of seconds that is at least `least`."""
    for step in _CLOCK_STEPS:
        if step >= least:
            return step
    year = _CLOCK_STEPS[-1]
    return year * math.ceil(least / year)


def _labels(seconds: int, step: int, *, is_first: bool) -> tuple[str, str]:
    """Return the two lines of a tick's label: the hour, weekday or year, and then the day."""
    days, time_of_day = divmod(seconds, _DAY)
    if step < _DAY:
        names_day = is_first or time_of_day == 0
        return _hour(time_of_day), _weekday_and_day(days) if names_day else ""
    weekday, day = _weekday_and_day(days).split(" ", 1)
    if step > 14 * _DAY:
        return str((_MONDAY + timedelta(days)).year), day
    return weekday, day


@lru_cache(maxsize=1024)
def _weekday_and_day(days: int) -> str:
    when = _MONDAY + timedelta(days)
    return f"{when:%a} {when.day} {when:%b}"


@lru_cache(maxsize=2048)
def _hour(seconds: int) -> str:
    return f"{seconds // _HOUR:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")
