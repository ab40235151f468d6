"""Stretches of time: what the stops of equipment leave of one, and the order of several."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from math import floor, inf, lcm
from typing import Protocol, TypeVar
from weakref import WeakKeyDictionary

from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.types import ZERO, Junction, Tank, Unit
from plantc.grammar import limits
from plantc.schedule.tolerances import STOP_MARGIN, exceeds

Stretch = tuple[float, float]
Equipment = Unit | Tank | Junction


class FloatWindow:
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


class _Downtime:
    """The windows in which something is down. Those that do not repeat are found by bisection."""

    def __init__(self, windows: Sequence[Window]) -> None:
        self._repeating = [FloatWindow(window) for window in windows if window.every]
        self._single = _merged(
            (float(window.start), float(window.end)) for window in windows if not window.every
        )

    def within(self, low: float, high: float) -> list[Stretch]:
        """The stops that end after `low` and start by `high`."""
        first = bisect_right(self._single, low, key=lambda stop: stop[1])
        following = bisect_right(self._single, high, key=lambda stop: stop[0])
        nearby = self._single[first:following]
        for window in self._repeating:
            nearby += window.within(low, high)
        return _merged(nearby)


def _merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    merged: list[Stretch] = []
    for begins, ends in sorted(stretches):
        if merged and begins <= merged[-1][1]:
            last_begins, last_ends = merged[-1]
            merged[-1] = last_begins, max(ends, last_ends)
        else:
            merged.append((begins, ends))
    return merged


_downtimes: WeakKeyDictionary[Equipment, _Downtime] = WeakKeyDictionary()


def stops(equipment: Equipment, start: float, end: float) -> list[Stretch]:
    """The stops that overlap a stretch beyond the tolerance. Stops that touch count as one.

    If the stretch has no end, a stop that repeats is listed only for its next few times.
    """
    if not equipment.down:
        return []
    if equipment not in _downtimes:
        _downtimes[equipment] = _Downtime(equipment.down)
    if end == inf:
        nearby = _merged(stop for window in equipment.down for stop in _next_times(window, start))
    else:
        nearby = _downtimes[equipment].within(start - STOP_MARGIN, end + STOP_MARGIN)
    return [(low, high) for low, high in nearby if exceeds(high, start) and exceeds(end, low)]


def _next_times(window: Window, start: float) -> list[Stretch]:
    until = max(start, float(window.end)) + float(window.every or 0) + STOP_MARGIN
    return FloatWindow(window).within(start, until)


def running(unit: Unit, start: float, end: float) -> list[Stretch]:
    """The parts of a stretch in which the unit is up. The first and last may be empty."""
    pieces = []
    resumes = start
    for low, high in stops(unit, start, end):
        pieces.append((resumes, min(end, max(start, low))))
        resumes = min(end, max(start, high))
    pieces.append((resumes, end))
    return pieces


class _Lasting(Protocol):
    @property
    def start(self) -> float: ...
    @property
    def end(self) -> float: ...


_Item = TypeVar("_Item", bound=_Lasting)


def in_order(items: Sequence[_Item]) -> list[_Item]:
    """Visits or lots, sorted by their middles. Those within the tolerance stay as listed."""
    if not items:
        return []
    middles = sorted(((item.start + item.end) / 2, index) for index, item in enumerate(items))
    instant, _ = middles[0]
    ranks = []
    for middle, index in middles:
        if exceeds(middle, instant):
            instant = middle
        ranks.append((instant, index))
    return [items[index] for _, index in sorted(ranks)]
