"""The stops of units, tanks and junctions, written out once so that they are quick to look up."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from math import inf

from plantc.compiler.plant.types import Plant
from plantc.schedule.stops import Stretch, stops
from plantc.schedule.tolerances import slack


class UnitStops:
    """The stops that overlap the time from 0 to `latest`, or in a tank until lots expire."""

    def __init__(self, plant: Plant, latest: float) -> None:
        lives = (material.shelf_life or 0 for material in plant.materials.values())
        last_expiry = latest + float(max(lives, default=0))
        self._stops = {
            **{name: stops(unit, 0.0, latest) for name, unit in plant.units.items()},
            **{name: stops(junction, 0.0, latest) for name, junction in plant.junctions.items()},
            **{name: stops(tank, 0.0, last_expiry) for name, tank in plant.tanks.items()},
        }

    def within(self, unit: str, start: float, end: float) -> list[Stretch]:
        """The stops that overlap a stretch."""
        first, following = self._positions(unit, start, end)
        return self._stops[unit][first:following]

    def around(self, unit: str, start: float, end: float) -> Stretch:
        """From the end of the last stop before a stretch to the start of the first after it."""
        first, following = self._positions(unit, start, end)
        own = self._stops[unit]
        low = own[first - 1][1] if first else -inf
        return low, own[following][0] if following < len(own) else inf

    def _positions(self, unit: str, start: float, end: float) -> tuple[int, int]:
        own = self._stops[unit]
        first = bisect_right(own, start + slack(start), key=lambda stop: stop[1])
        just_before = end - slack(end) if end < inf else inf
        following = bisect_left(own, just_before, key=lambda stop: stop[0])
        return first, max(first, following)
