"""Lays out a Gantt chart. Positions are percentages of its width."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from plantc.report.tables import short
from plantc.schedule.timeline import Timeline, Turn
from plantc.schedule.tolerance import exceeds

_GOLDEN_RATIO = 0.618034
_MOST_TICKS = 12


@dataclass(frozen=True)
class Bar:
    left: float
    width: float
    kind: str
    """`batch`, `late` for a batch that arrives after a due date that it serves, or `gap`."""
    label: str
    details: str
    colour: str = ""


class Gantt:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline, plant = timeline, timeline.plant
        ends = [turn.visit.end for turns in timeline.turns.values() for turn in turns]
        cycle = timeline.schedule.cycle
        self.end = max([*ends, cycle.length if cycle else 0.0]) or 1.0
        used = {batch.process for batch in timeline.batches.values()}
        self.colours = {
            name: _colour(index) for index, name in enumerate(plant.processes) if name in used
        }
        self._late = {
            entry.batch
            for entry in timeline.schedule.allocations
            if exceeds(timeline.delivery(entry), plant.orders[entry.order].due)
        }
        self.rows = {
            unit: [bar for turn in turns for bar in self._bars(turn)]
            for unit, turns in timeline.turns.items()
        }
        self.kinds = {bar.kind for bars in self.rows.values() for bar in bars}

    @property
    def ticks(self) -> list[tuple[float, str]]:
        power = 10.0 ** math.floor(math.log10(self.end / _MOST_TICKS))
        step = next(power * n for n in (1, 2, 5, 10) if self.end / (power * n) <= _MOST_TICKS)
        times = (index * step for index in range(math.floor(self.end / step) + 1))
        return [(self._percent(time), short(time)) for time in times]

    def _percent(self, time: float) -> float:
        return round(100 * time / self.end, 4)

    def _bars(self, turn: Turn) -> Iterator[Bar]:
        visit, batch, plant = turn.visit, turn.visit.batch, self._timeline.plant
        parts = {"changeover": float(turn.changeover.time), "setup": turn.setup_time}
        if gap := min(sum(parts.values()), visit.start):
            details = ", ".join(
                f"{k} {short(v)} {plant.time_measure}" for k, v in parts.items() if v
            )
            yield Bar(self._percent(visit.start - gap), self._percent(gap), "gap", "", details)
        details = (
            f"{batch.id}: {short(batch.size)} {plant.quantity_measure}, "
            f"{short(visit.start)} to {short(visit.end)} {plant.time_measure}"
        )
        left, width = self._percent(visit.start), self._percent(visit.end - visit.start)
        kind = "late" if batch.id in self._late else "batch"
        yield Bar(left, width, kind, batch.id, details, self.colours[batch.process])


def _colour(index: int) -> str:
    """Hues far apart, and none of them the red that marks lateness."""
    hue = 30 + 280 * ((0.65 + index * _GOLDEN_RATIO) % 1)
    return f"hsl({hue:.0f} 55% {(78, 70, 85)[index % 3]}%)"
