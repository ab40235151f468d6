"""Stretches of time that may repeat: when a unit is up, and what a utility can give."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, groupby
from math import floor, gcd, lcm

from plantc.compiler.tolerances import INSTANT
from plantc.grammar import limits
from plantc.grammar.diagnostics import UnsupportedError, unsupported
from plantc.grammar.source import Span

Stretch = tuple[Fraction, Fraction]
_ZERO = Fraction(0)


@dataclass(frozen=True, slots=True)
class Window:
    """A stretch of time, which repeats with the period `every` if it has one."""

    start: Fraction
    end: Fraction
    every: Fraction | None
    span: Span

    def within(self, low: Fraction | float, high: Fraction | float) -> Iterator[Stretch]:
        """Each occurrence that ends after `low` and starts by `high`."""
        if self.every is None:
            if self.end > low and self.start <= high:
                yield self.start, self.end
            return
        first = max(0, floor((low - self.end) / self.every) + 1)
        for index in range(first, floor((high - self.start) / self.every) + 1):
            if index - first > limits.STOPS:
                raise self.too_many_repeats()
            yield self.start + index * self.every, self.end + index * self.every

    def shifted(self, by: Fraction) -> Window:
        """The same window, later by some time."""
        return Window(self.start + by, self.end + by, self.every, self.span)

    def too_many_repeats(self) -> UnsupportedError:
        """The error for a window that repeats too often to be written out."""
        message = f"this repeats more than {limits.STOPS:,} times within the schedule"
        return unsupported(message, self.span, "set a `horizon`, or plan a shorter period")


@dataclass(frozen=True, slots=True)
class Level:
    """The capacity that a utility has during a window."""

    capacity: Fraction
    window: Window


@dataclass(frozen=True, slots=True)
class Tariff:
    """The price that a utility has during a window."""

    price: Fraction
    window: Window


def steady_from(windows: Iterable[Window]) -> Fraction:
    """The time from which the windows only repeat: all single ones are over."""
    return max([_ZERO, *(window.start if window.every else window.end for window in windows)])


def common_period(periods: Iterable[Fraction | None]) -> Fraction:
    """The least common multiple of some periods, or 0 if there are none."""
    distinct = {period for period in periods if period}
    if not distinct:
        return _ZERO
    numerator = lcm(*(period.numerator for period in distinct))
    return Fraction(numerator, gcd(*(period.denominator for period in distinct)))


class Calendar:
    """The stretches in which a unit is up, between two times. The outer ones may be instants."""

    def __init__(self, down: Sequence[Window], begin: Fraction, until: Fraction) -> None:
        self.up: list[Stretch] = []
        free = begin
        stops = sorted(stop for each in down for stop in each.within(begin - INSTANT, until))
        is_up = all(start >= begin for start, _ in stops)
        for start, end in stops:
            if start > free or (is_up and start == free == begin):
                self.up.append((free, start))
            free = max(free, end)
        if free <= until:
            self.up.append((free, until))
        self._starts = [start for start, _ in self.up]
        self._worked = list(accumulate((end - start for start, end in self.up), initial=_ZERO))

    @property
    def longest(self) -> Fraction:
        """The length of the longest stretch in which the unit is up."""
        return max((end - start for start, end in self.up), default=_ZERO)

    @property
    def total(self) -> Fraction:
        """The total time for which the unit is up."""
        return self._worked[-1]

    def uptime_until(self, time: Fraction) -> Fraction:
        """The time for which the unit is up, from the calendar's beginning to `time`."""
        index = bisect_right(self._starts, time) - 1
        if index < 0:
            return _ZERO
        start, end = self.up[index]
        return self._worked[index] + min(time, end) - start

    def lost_before(self, index: int) -> Fraction:
        """The downtime before one of the stretches."""
        return self._starts[index] - self._starts[0] - self._worked[index]

    def pieces(self, start: Fraction, work: Fraction, pausable: bool) -> list[Stretch] | None:
        """The stretches in which a step with this start runs. None if it cannot start then."""
        first = bisect_right(self._starts, start) - 1
        if first < 0:
            return None
        _, next_stop = self.up[first]
        if start + work <= next_stop:
            return [(start, start + work)]
        if not pausable or start >= next_stop:
            return None
        uptime_at_end = self._worked[first] + start - self._starts[first] + work
        last = bisect_left(self._worked, uptime_at_end) - 1
        if last == len(self.up):
            return None
        end = self._starts[last] + uptime_at_end - self._worked[last]
        return [(start, next_stop), *self.up[first + 1 : last], (self._starts[last], end)]


def longest_gap(down: Sequence[Window], ready: Fraction) -> Fraction | None:
    """The longest that a unit is ever up between two stops.

    None if there is no limit, or if the stops are too many to tell.
    """
    if not (period := common_period(window.every for window in down)):
        return None
    try:
        return Calendar(down, ready, max(ready, steady_from(down)) + 2 * period).longest
    except UnsupportedError:
        return None


def profile(
    capacity: Fraction | None, levels: Sequence[Level], until: Fraction, begin: Fraction = _ZERO
) -> list[tuple[Fraction, Fraction | None]]:
    """Each time from 0 at which a utility's capacity changes, and what it is from then on.

    Before `begin` it counts as 0.
    """
    events = []
    for level in levels:
        for start, end in level.window.within(begin, until):
            events.append((max(begin, start), 1, level.capacity))
            events.append((max(begin, end), -1, level.capacity))
    events.sort()
    holding: Counter[Fraction] = Counter()
    found: dict[Fraction, Fraction | None] = {_ZERO: _ZERO}
    found[begin] = capacity
    for time, changes in groupby(events, key=lambda event: event[0]):
        for _, sign, amount in changes:
            holding[amount] += sign
        if time <= until:
            in_force = (amount for amount, windows in holding.items() if windows > 0)
            found[time] = min(in_force, default=capacity)
    runs_of_one_capacity = groupby(found.items(), key=lambda pair: pair[1])
    return [next(run) for _, run in runs_of_one_capacity]
