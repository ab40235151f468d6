"""How each unit spends its time."""

from __future__ import annotations

from typing import NamedTuple

from plantc.compiler.plant.types import Junction
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.stops import Equipment, Stretch, stops
from plantc.schedule.timeline import Timeline


class Usage(NamedTuple):
    """A unit's stops, and its busy and available time, up to the finish of a schedule."""

    stops: list[Stretch] | None
    """None if they are too many to list."""
    busy: float
    """The time for which batches hold the unit, without its stops."""
    available: float

    @property
    def share(self) -> float | None:
        """The busy part of the available time, or None if the unit is never available."""
        return self.busy / self.available if self.available > 0 else None


def finish(timeline: Timeline) -> float:
    """Return the length of the cycle, or the time at which the last batch leaves its unit."""
    if cycle := timeline.schedule.cycle:
        return cycle.length
    return max((turn.visit.end for turns in timeline.turns.values() for turn in turns), default=0)


def last_completion(timeline: Timeline) -> float:
    """Return the time at which the last order is complete, which may be after the `finish`."""
    return max(timeline.completions.values(), default=0.0)


def usages(timeline: Timeline) -> dict[str, Usage]:
    """Return the usage of each unit."""
    end = finish(timeline)
    found = {}
    for name, unit in timeline.plant.units.items():
        held = [(turn.visit.start, turn.visit.end) for turn in timeline.turns[name]]
        found[name] = usage_of(unit, held, end)
    return found


def usage_of(equipment: Equipment, held: list[Stretch], end: float) -> Usage:
    """Return the usage, up to an end, of equipment that is held for some stretches."""
    try:
        down = stops(equipment, 0.0, end)
    except UnsupportedError:
        return Usage(stops=None, busy=0.0, available=0.0)
    ready = 0.0 if isinstance(equipment, Junction) else min(float(equipment.ready), end)
    if held:
        ready = min(ready, held[0][0])  # a tank may hold its opening stock before it is ready
    return Usage(stops=down, busy=_uptime(held, down), available=_uptime([(ready, end)], down))


def _uptime(stretches: list[Stretch], down: list[Stretch]) -> float:
    """Return the length of the stretches outside the stops. Both lists are in order of time."""
    total = 0.0
    first = 0
    for start, end in stretches:
        total += end - start
        while first < len(down) and down[first][1] <= start:
            first += 1
        for index in range(first, len(down)):
            stop_start, stop_end = down[index]
            if stop_start >= end:
                break
            total -= min(stop_end, end) - max(stop_start, start)
    return total
