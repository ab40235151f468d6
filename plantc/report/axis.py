"""A time axis from 0. Positions are percentages of its width. `zoom.js` ticks by the same rule."""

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

_HOUR, _DAY = 3600, 86400
_MONDAY = datetime(1970, 1, 5)
_CLOCK_STEPS = (
    *(1, 5, 15, 30, 60, 300, 900, 1800),
    *(hours * _HOUR for hours in (1, 2, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 7, 14, 28, 91, 364)),
)


class Tick(NamedTuple):
    left: float
    label: str
    day: str = ""


@lru_cache(maxsize=1024)
def figure(value: float | Fraction) -> str:
    """Rounded for the eye, with its thousands apart."""
    size = abs(float(value))
    return f"{float(value):,.{2 if size >= 10 else 4}f}".rstrip("0").rstrip(".") if size else "0"


class Axis:
    def __init__(self, plant: Plant, end: float) -> None:
        self.end, self.measure = end or 1.0, plant.time_measure
        self.seconds = float(MEASURES[self.measure][1])
        fits = all(date_of(time, plant.start, self.measure) for time in (0, self.end))
        self.start = plant.start if fits else None
        self._origin = (self.start - _MONDAY).total_seconds() if self.start else None
        self._grain = 60 if self.end * self.seconds > 12 * _HOUR else 1

    @property
    def clock(self) -> dict[str, object]:
        """What the script needs to label times."""
        scale = {"end": self.end, "measure": self.measure, "seconds": self.seconds}
        return {**scale, "origin": self._origin, "steps": _CLOCK_STEPS}

    def percent(self, time: float | Fraction) -> float:
        return round(1e7 * min(max(float(time) / self.end, 0.0), 1.0)) / 1e5

    def moment(self, time: float) -> str:
        if self._origin is None:
            return self.length(time)
        seconds = self._grain * round((self._origin + time * self.seconds) / self._grain)
        return f"{_weekday_and_day(seconds // _DAY)} {_hour(seconds % _DAY)}"

    def length(self, time: float | Fraction) -> str:
        return f"{figure(time)} {self.measure}"

    def stretch(self, start: float, end: float) -> str:
        first = self.moment(start) if self.start else figure(start)
        return f"{first} to {self.moment(end)}"

    def ticks(self, most: int) -> list[Tick]:
        if self._origin is not None:
            return self._date_ticks(self._origin, most)
        step = round_step(self.end / most)
        times = (index * step for index in range(math.floor(self.end / step) + 1))
        return [Tick(self.percent(time), number(time)) for time in times]

    def _date_ticks(self, origin: float, most: int) -> list[Tick]:
        span, year = self.end * self.seconds, _CLOCK_STEPS[-1]
        steps = (step for step in _CLOCK_STEPS if step >= span / most)
        step = next(steps, year * math.ceil(span / most / year))
        times = list(range(step * math.ceil(origin / step), math.floor(origin + span) + 1, step))
        if step == _DAY and times[0] - origin >= 2 * _DAY / 3:
            times.insert(0, math.ceil(origin))
        return [
            Tick(self.percent((time - origin) / self.seconds), *_labels(time, step, not index))
            for index, time in enumerate(times)
        ]


def round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next((power * n for n in (1, 2, 5) if power * n >= least), power * 10)


def _labels(seconds: int, step: int, is_first: bool) -> tuple[str, str]:
    days, clock = divmod(seconds, _DAY)
    if step < _DAY:
        return _hour(clock), _weekday_and_day(days) if is_first or not clock else ""
    weekday, day = _weekday_and_day(days).split(" ", 1)
    return str((_MONDAY + timedelta(days)).year) if step > 14 * _DAY else weekday, day


@lru_cache(maxsize=1024)
def _weekday_and_day(days: int) -> str:
    when = _MONDAY + timedelta(days)
    return f"{when:%a} {when.day} {when:%b}"


@lru_cache(maxsize=2048)
def _hour(seconds: int) -> str:
    return f"{seconds // _HOUR:02}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")
