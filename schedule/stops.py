"""What a unit's stops leave of a stretch of time, for the checker and for reports."""

from __future__ import annotations

from math import floor, lcm
from weakref import WeakKeyDictionary

from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.types import ZERO, Unit
from plantc.grammar import limits
from plantc.schedule.tolerances import STOP_MARGIN, exceeds

Stretch = tuple[float, float]


class _FloatWindow:
    """A window that gives its occurrences as floats, without the cost of adding fractions."""

    def __init__(self, window: Window) -> None:
        self._window = window
        times = (window.start, window.end, window.every or ZERO)
        self._start, self._end, self._every = map(float, times)
        self._denominator = lcm(*(time.denominator for time in times))
        self._numerators = [int(time * self._denominator) for time in times]

    def within(self, low: float, high: float) -> list[Stretch]:
        """Each occurrence that ends after `low` and starts by `high`."""
        if not self._every:
            return [(self._start, self._end)] if self._end > low and self._start <= high else []
        first = max(0, floor((low - self._end) / self._every) + 1)
        last = floor((high - self._start) / self._every)
        if last - first > limits.STOPS:
            raise self._window.too_many_repeats()
        start, end, every = self._numerators
        return [
            ((start + index * every) / self._denominator, (end + index * every) / self._denominator)
            for index in range(first, last + 1)
        ]


_windows: WeakKeyDictionary[Unit, list[_FloatWindow]] = WeakKeyDictionary()


def _float_windows(unit: Unit) -> list[_FloatWindow]:
    if unit not in _windows:
        _windows[unit] = [_FloatWindow(window) for window in unit.down]
    return _windows[unit]


def stops(unit: Unit, start: float, end: float) -> list[Stretch]:
    """The stops that overlap a stretch beyond the tolerance. Stops that touch count as one."""
    if not unit.down:
        return []
    nearby = []
    for window in _float_windows(unit):
        nearby += window.within(start - STOP_MARGIN, end + STOP_MARGIN)
    merged: list[Stretch] = []
    for begins, ends in sorted(nearby):
        if merged and begins <= merged[-1][1]:
            last_begins, last_ends = merged[-1]
            merged[-1] = last_begins, max(ends, last_ends)
        else:
            merged.append((begins, ends))
    return [(low, high) for low, high in merged if exceeds(high, start) and exceeds(end, low)]


def running(unit: Unit, start: float, end: float) -> list[Stretch]:
    """The parts of a stretch in which the unit is up. The first and last may be empty."""
    pieces = []
    resumes = start
    for low, high in stops(unit, start, end):
        pieces.append((resumes, min(end, max(start, low))))
        resumes = min(end, max(start, high))
    pieces.append((resumes, end))
    return pieces
