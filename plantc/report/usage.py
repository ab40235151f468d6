"""How each unit spends its time."""

from __future__ import annotations

from typing import NamedTuple

from plantc.compiler.plant.types import Unit
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.stops import Stretch, stops
from plantc.schedule.timeline import Timeline


class Usage(NamedTuple):
    stops: list[Stretch] | None
    """None if they are too many to list."""
    busy: float
    """Held by a batch while it is up."""
    available: float

    @property
    def share(self) -> float | None:
        return self.busy / self.available if self.available > 0 else None


def finish(timeline: Timeline) -> float:
    if cycle := timeline.schedule.cycle:
        return cycle.length
    return max((turn.visit.end for turns in timeline.turns.values() for turn in turns), default=0)


def usages(timeline: Timeline) -> dict[str, Usage]:
    end = finish(timeline)
    return {name: _usage(timeline, unit, end) for name, unit in timeline.plant.units.items()}


def _usage(timeline: Timeline, unit: Unit, end: float) -> Usage:
    try:
        down = stops(unit, 0.0, end)
    except UnsupportedError:
        return Usage(None, 0.0, 0.0)
    held = [(turn.visit.start, turn.visit.end) for turn in timeline.turns[unit.name]]
    return Usage(down, _uptime(held, down), _uptime([(min(float(unit.ready), end), end)], down))


def _uptime(stretches: list[Stretch], down: list[Stretch]) -> float:
    """Both lists are in order."""
    total, first = 0.0, 0
    for start, end in stretches:
        total += end - start
        while first < len(down) and down[first][1] <= start:
            first += 1
        for index in range(first, len(down)):
            low, high = down[index]
            if low >= end:
                break
            total -= min(high, end) - max(low, start)
    return total
