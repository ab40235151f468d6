"""The time for which a group of units is up, as a function of time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from math import inf

import numpy as np
from numpy.typing import NDArray

from plantc.compiler.plant.types import Plant, Unit
from plantc.compiler.tolerances import BOUND_SLACK

Floats = NDArray[np.float64]

_MOST_REPEATS = 400
"""After so many repeats a stop is ignored, which only adds uptime."""


class Uptime:
    """The total uptime of some units from time 0. It never falls, and it grows without end."""

    def __init__(self, plant: Plant, units: Iterable[str], *, ignores_stops: bool = False) -> None:
        own = [plant.units[name] for name in units]
        self.units = len(own)
        stops = [_stops(unit, ignores_stops) for unit in own]
        starts, ends = (np.concatenate(edges) for edges in zip(*stops, strict=True))
        edges = np.concatenate([starts, ends])
        order = np.argsort(edges, kind="stable")
        changes = np.repeat([-1, 1], len(starts))[order]
        times = np.concatenate([[0.0], edges[order]])
        rates = np.concatenate([[self.units], self.units + np.cumsum(changes)])
        totals = np.concatenate([[0.0], np.cumsum(rates[:-1] * np.diff(times))])
        self._times: list[float] = times.tolist()
        self._rates: list[int] = rates.tolist()
        self._totals: list[float] = totals.tolist()

    def until(self, time: float) -> float:
        """The uptime before a time."""
        index = bisect_right(self._times, time) - 1
        if index < 0:
            return 0.0
        return self._totals[index] + self._rates[index] * (time - self._times[index])

    def between(self, start: float, end: float) -> float:
        """The uptime between two times, which is 0 if they are in the wrong order."""
        return max(0.0, self.until(end) - self.until(start))

    def end_of(self, work: float, start: float) -> float:
        """The soonest that some work is done, if all of the units share it from a start."""
        if work <= BOUND_SLACK:
            return start
        total = self.until(start) + work
        index = bisect_left(self._totals, total - BOUND_SLACK) - 1
        end = self._times[index] + (total - self._totals[index]) / self._rates[index]
        next_change = self._times[index + 1] if index + 1 < len(self._times) else inf
        return min(end, next_change)


def _stops(unit: Unit, ignores_stops: bool) -> tuple[Floats, Floats]:
    """The starts and the ends of the stretches in which a unit is down or not yet ready."""
    all_starts, all_ends = [np.zeros(1)], [np.array([float(unit.ready)])]
    for window in () if ignores_stops else unit.down:
        shifts = np.arange(_MOST_REPEATS) * float(window.every) if window.every else np.zeros(1)
        all_starts.append(float(window.start) + shifts)
        all_ends.append(float(window.end) + shifts)
    starts, ends = (np.maximum(0.0, np.concatenate(edges)) for edges in (all_starts, all_ends))
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], np.maximum.accumulate(ends[order])
    opens = np.concatenate([[True], starts[1:] > ends[:-1]])
    closes = np.concatenate([opens[1:], [True]])
    return starts[opens], ends[closes]


class Uptimes:
    """The uptime of any group of a plant's units, worked out once for like calendars."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        kinds: dict[object, int] = {}
        self._kind = {
            name: kinds.setdefault((unit.ready, unit.down), len(kinds))
            for name, unit in plant.units.items()
        }
        self._known: dict[object, Uptime] = {}

    def of(self, units: frozenset[str], *, ignores_stops: bool = False) -> Uptime:
        """The uptime of a group. Changeovers and setups ignore stops, as they may lie in one."""
        key = tuple(sorted(self._kind[name] for name in units)), ignores_stops
        if key not in self._known:
            self._known[key] = Uptime(self._plant, units, ignores_stops=ignores_stops)
        return self._known[key]
