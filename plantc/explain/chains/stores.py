"""A level that flows may have to wait for: a stock or a lot, or the room that is left above it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from plantc.schedule.materials.lots import TimedFlow
from plantc.schedule.tolerances import exceeds
from plantc.tolerances import SAME_TIME

_LOOK_BACK = 100
"""What happened more than this many changes of a level ago is not taken for a cause."""


class Relief(NamedTuple):
    """The end of a wait for an amount or for room."""

    slack: float
    """How much sooner the waiting flow could have come."""
    time: float
    flow: TimedFlow | None
    """What brought the amount or made the room, if a batch or a supply did."""


class _Point(NamedTuple):
    time: float
    before: float
    after: float


class Store:
    """What is to spare over time, and the flows that add to it.

    With a `capacity` that is the room above the levels, and otherwise the levels themselves.
    """

    def __init__(
        self,
        levels: Iterable[Sequence[float]],
        reliefs: Iterable[TimedFlow],
        capacity: float | None = None,
    ) -> None:
        def spare(level: float) -> float:
            return level if capacity is None else capacity - level

        self._points = [_Point(each[0], spare(each[1]), spare(each[2])) for each in levels]
        self._reliefs = sorted(reliefs, key=lambda flow: flow.start)

    def relief(self, flow: TimedFlow, least_shift: float) -> Relief | None:
        """Return what last made it possible for a flow that uses up what is to spare."""
        if exceeds(flow.end, flow.start):
            return self._of_a_line(flow, least_shift)
        time = self._enough_since(flow.quantity, flow.start)
        return None if time is None else Relief(flow.start - time, time, self._flowing_at(time))

    def _enough_since(self, amount: float, until: float) -> float | None:
        points = self._points
        last = bisect_right(points, until + SAME_TIME, key=lambda point: point.time) - 1
        for index in range(last, max(-1, last - _LOOK_BACK), -1):
            point = points[index]
            if point.time and exceeds(amount, point.before):
                return point.time
            if index and exceeds(amount, (earlier := points[index - 1]).after):
                part = (amount - earlier.after) / (point.before - earlier.after)
                return earlier.time + part * (point.time - earlier.time)
        return None

    def _of_a_line(self, flow: TimedFlow, least_shift: float) -> Relief | None:
        """A line could not have run sooner if, at some instant, it has nothing to spare."""
        rate = flow.quantity / sum(end - start for start, end in flow.times)
        first = bisect_left(self._points, flow.start - SAME_TIME, key=lambda point: point.time)
        last = bisect_right(self._points, flow.end + SAME_TIME, key=lambda point: point.time)
        for time, before, after in self._points[first:last]:
            slack = max(0.0, min(before, after) / rate)
            if not time or slack >= least_shift:
                continue
            relief = self._flowing_at(time)
            # At its end, a line that uses up all there is has waited only for what still flows.
            if relief and (exceeds(flow.end, time) or exceeds(time, relief.start)):
                return Relief(slack, time, relief)
        return None

    def _flowing_at(self, time: float) -> TimedFlow | None:
        last = bisect_right(self._reliefs, time + SAME_TIME, key=lambda flow: flow.start)
        recent = reversed(self._reliefs[max(0, last - _LOOK_BACK) : last])
        return next((flow for flow in recent if not exceeds(time, flow.end)), None)
