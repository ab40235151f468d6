"""Lays out a Gantt chart. Positions are percentages of its width."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from plantc.report.tables import short
from plantc.schedule.timeline import Timeline, Turn, Visit
from plantc.schedule.tolerance import exceeds
from plantc.schedule.types import Batch

_GOLDEN_RATIO = 0.618034
_MOST_TICKS = 12


@dataclass(frozen=True)
class Bar:
    left: float
    width: float
    kind: str
    """`batch`; `late` for one that arrives after a due date that it serves; `filling`, `waiting`
    or `emptying`; `transfer` on a junction; or `gap`."""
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
        self.rows |= self._transfers()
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
        visit, plant = turn.visit, self._timeline.plant
        parts = {"changeover": float(turn.changeover.time), "setup": turn.setup_time}
        if gap := min(sum(parts.values()), visit.start):
            details = ", ".join(
                f"{k} {short(v)} {plant.time_measure}" for k, v in parts.items() if v
            )
            yield Bar(self._percent(visit.start - gap), self._percent(gap), "gap", "", details)
        yield from self._phases(visit)

    def _phases(self, visit: Visit) -> Iterator[Bar]:
        """Under `storage none` a visit is more than its step: all of it waits, but for the rest."""
        batch, unit = visit.batch, visit.mode.unit
        runs = [
            r
            for r in batch.steps
            if r.unit == unit and visit.start <= r.start <= r.end <= visit.end
        ]
        busy = [
            (run.start, run.end, "late" if batch.id in self._late else "batch", run.step)
            for run in runs
        ]
        names = {run.step for run in runs}
        for move in self._timeline.moves(batch) if self._timeline.process(batch).blocking else ():
            if exceeds(move.end, move.start) and move.target.step in names:
                busy.append((move.start, move.end, "filling", f"filling from {move.source.unit}"))
            if exceeds(move.end, move.start) and move.source.step in names:
                busy.append((move.start, move.end, "emptying", f"emptying into {move.target.unit}"))
        now = visit.start
        for start, end, kind, what in sorted(busy):
            if exceeds(start, now):
                yield self._bar(batch, now, start, "waiting", "waiting")
            yield self._bar(batch, start, end, kind, what)
            now = max(now, end)
        if exceeds(visit.end, now):
            yield self._bar(batch, now, visit.end, "waiting", "waiting")

    def _transfers(self) -> dict[str, list[Bar]]:
        rows: dict[str, list[Bar]] = {name: [] for name in self._timeline.plant.junctions}
        for batch in self._timeline.batches.values():
            for move in self._timeline.moves(batch):
                if move.transfer and move.transfer.junction:
                    what = f"{move.source.unit} to {move.target.unit}"
                    rows[move.transfer.junction].append(
                        self._bar(batch, move.start, move.end, "transfer", what)
                    )
        return rows

    def _bar(self, batch: Batch, start: float, end: float, kind: str, what: str) -> Bar:
        plant = self._timeline.plant
        details = (
            f"{batch.id}{'' if what == batch.process else f', {what}'}: {short(batch.size)} "
            f"{plant.quantity_measure}, {short(start)} to {short(end)} {plant.time_measure}"
        )
        label = batch.id if kind in ("batch", "late") else ""
        place = self._percent(start), self._percent(end - start)
        return Bar(*place, kind, label, details, self.colours[batch.process])


def _colour(index: int) -> str:
    """Hues far apart, and none of them the red that marks lateness."""
    hue = 30 + 280 * ((0.65 + index * _GOLDEN_RATIO) % 1)
    return f"hsl({hue:.0f} 55% {(78, 70, 85)[index % 3]}%)"
