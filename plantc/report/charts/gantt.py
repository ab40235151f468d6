"""Lays out a Gantt chart: a row of bars for each unit, junction and tank."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import Unit
from plantc.grammar.diagnostics import listing
from plantc.report.charts.axis import Axis, figure
from plantc.report.charts.bars import (
    KINDS,
    Bar,
    Row,
    bar,
    changeover_bar,
    downtime,
    expenses,
    first_few,
    share_remark,
)
from plantc.report.charts.colours import Look
from plantc.report.charts.highlighting import Keys
from plantc.report.charts.tanks import TankRows
from plantc.report.charts.utilisation import finish, usage_of, usages
from plantc.report.lots import lot_names, lots_by_batch
from plantc.report.outcomes import served
from plantc.schedule.stops import running
from plantc.schedule.timeline import Timeline, Turn, Visit
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch, Result, StepRun
from plantc.schedule.utility_draws import UtilityDraws


class _Phase(NamedTuple):
    """A stretch of time in which a batch does one thing on a unit or a junction."""

    start: float
    end: float
    kind: str
    what: str
    whole_step: str = ""
    """The start and end of its step, in words, if that step pauses."""


class Gantt:
    """The rows of a schedule's Gantt chart, with its time axis."""

    def __init__(
        self,
        timeline: Timeline,
        result: Result,
        loads: UtilityDraws,
        keys: Keys,
        looks: Mapping[str, Look],
    ) -> None:
        self._timeline = timeline
        self._plant = timeline.plant
        self._loads = loads
        self._key = keys
        self._looks = looks
        self._lots = lots_by_batch(timeline)
        self.axis = Axis(self._plant, max([finish(timeline), *timeline.completions.values()]))
        self.usages = usages(timeline)
        self._served = served(timeline)
        self._changes = {change.batch: change for change in result.changes or ()}
        self._late = {
            (entry.batch, entry.order)
            for entry in result.allocations
            if exceeds(timeline.delivery(entry), self._plant.orders[entry.order].due)
        }
        earlier = self._earlier_places()
        self.rows = [self._row(unit, earlier[name]) for name, unit in self._plant.units.items()]
        self.rows += (self._junction_row(name, bars) for name, bars in self._transfers().items())
        if self._plant.tanks:
            tanks = TankRows(timeline, loads, self.axis, keys, looks)
            self.rows += map(tanks.row, self._plant.tanks.values())

    @property
    def kinds(self) -> dict[str, str]:
        """The entries of `KINDS` that occur in this chart."""
        bars = [each for row in self.rows for each in row.bars]
        found = {each.kind for each in bars} | {"moved" for each in bars if each.has_moved}
        return {kind: meaning for kind, meaning in KINDS.items() if kind in found}

    def _row(self, unit: Unit, earlier: list[Bar]) -> Row:
        usage = self.usages[unit.name]
        bars = [*downtime(self.axis, unit, usage), *self._cleanings(unit)]
        for turn in self._timeline.turns[unit.name]:
            bars += self._preparation(unit, turn)
            for phase in self._phases(turn.visit):
                bars.append(self._batch_bar(turn.visit.batch, unit.name, phase))
        return Row(unit.name, share_remark(usage, "busy"), bars + earlier)

    def _junction_row(self, name: str, transfers: list[Bar]) -> Row:
        junction = self._plant.junctions[name]
        usage = usage_of(junction, [], self.axis.end)
        remark = "stops not drawn" if usage.stops is None else ""
        return Row(name, remark, [*downtime(self.axis, junction, usage), *transfers])

    def _cleanings(self, unit: Unit) -> Iterator[Bar]:
        if unit.cleaning:
            facts = expenses(unit.cleaning.uses, unit.cleaning.cost)
            for each in self._timeline.cleanings[unit.name]:
                yield bar(self.axis, each.start, each.end, "cleaning", "Cleaning", facts)

    def _preparation(self, unit: Unit, turn: Turn) -> Iterator[Bar]:
        """Yield the changeover and the setup before a batch."""
        visit = turn.visit
        process = visit.batch.process
        if turn.changeover.time:
            place = visit.batch.id, visit.run.step
            start = self._loads.changeover_starts.get(place, turn.latest_changeover)
            before = turn.previous.batch.process if turn.previous else unit.last
            before = before or "the end of the cycle"
            yield changeover_bar(self.axis, start, turn.changeover, before, process)
        if turn.setup_time:
            start = visit.start - turn.setup_time
            yield bar(self.axis, start, visit.start, "setup", f"Setup for {process}")

    def _phases(self, visit: Visit) -> Iterator[_Phase]:
        """Yield the phases of a batch's stay on a unit, with a wait in each gap.

        Under `storage none` a stay is more than its step.
        """
        now = visit.start
        for phase in sorted(self._busy_phases(visit)):
            if exceeds(phase.start, now):
                yield _Phase(now, phase.start, "waiting", self._waiting(visit, now, phase.start))
            yield phase
            now = max(now, phase.end)
        if exceeds(visit.end, now):
            yield _Phase(now, visit.end, "waiting", "waiting")

    def _waiting(self, visit: Visit, start: float, end: float) -> str:
        """Describe a wait, naming the loads that move in early during it."""
        arrivals = [
            f"from {move.source.unit} at {point(self._plant, move.start)}"
            for move in self._timeline.early_moves(visit.batch)
            if move.target.unit == visit.mode.unit != move.source.unit
            and not exceeds(start, move.start)
            and exceeds(end, move.start)
        ]
        return f"waiting, filled {listing(arrivals)}" if arrivals else "waiting"

    def _busy_phases(self, visit: Visit) -> Iterator[_Phase]:
        """Yield the steps of a stay, and the transfers that fill and empty the unit."""
        batch = visit.batch
        process = self._timeline.process(batch)
        steps = set()
        for run in batch.steps:
            if run.unit == visit.mode.unit and visit.start <= run.start <= run.end <= visit.end:
                steps.add(run.step)
                mode = process.steps[run.step].modes[run.unit]
                yield from self._pieces(run, is_pausable=mode.pausable)
        if not process.blocking:
            return
        for move in self._timeline.moves(batch):
            if exceeds(move.end, move.start) and move.target.step in steps:
                yield _Phase(move.start, move.end, "filling", f"filling from {move.source.unit}")
            if exceeds(move.end, move.start) and move.source.step in steps:
                yield _Phase(move.start, move.end, "emptying", f"emptying into {move.target.unit}")

    def _pieces(self, run: StepRun, *, is_pausable: bool) -> Iterator[_Phase]:
        """Yield the pieces in which a step runs, and the pauses between them."""
        unit = self._plant.units[run.unit]
        pieces = running(unit, run.start, run.end) if is_pausable else [(run.start, run.end)]
        whole = self.axis.stretch(run.start, run.end) if len(pieces) > 1 else ""
        for start, end in pieces:
            if len(pieces) == 1 or exceeds(end, start):
                yield _Phase(start, end, "batch", run.step, whole)
        for (_, start), (end, _) in pairwise(pieces):
            yield _Phase(start, end, "pause", "paused", whole)

    def _transfers(self) -> dict[str, list[Bar]]:
        rows: dict[str, list[Bar]] = {name: [] for name in self._plant.junctions}
        for batch in self._timeline.batches.values():
            for move in self._timeline.moves(batch):
                if move.transfer and move.transfer.junction:
                    junction = move.transfer.junction
                    what = f"{move.source.unit} to {move.target.unit}"
                    phase = _Phase(move.start, move.end, "transfer", what)
                    rows[junction].append(self._batch_bar(batch, junction, phase))
        return {name: sorted(bars, key=lambda each: each.left) for name, bars in rows.items()}

    def _earlier_places(self) -> dict[str, list[Bar]]:
        """Return, by unit, a bar for where each changed batch ran in the earlier plan."""
        rows: dict[str, list[Bar]] = defaultdict(list)
        for name, change in self._changes.items():
            if change.before is None:
                continue
            for run in change.before.steps:
                place = bar(self.axis, run.start, run.end, "before", f"{name} in the earlier plan")
                if run.start < self.axis.end:
                    rows[run.unit].append(place._replace(keys=self._key("batch", name)))
        return rows

    def _batch_bar(self, batch: Batch, place: str, phase: _Phase) -> Bar:
        orders = [entry.order for entry in self._served[batch.id]]
        late = [order for order in orders if (batch.id, order) in self._late]
        change = self._changes.get(batch.id)
        lots = self._lots[batch.id]
        is_step = phase.kind == "batch"
        facts = {
            "Whole step": phase.whole_step,
            "On": place,
            "Size": f"{figure(batch.size)} {self._plant.quantity_measure}",
            "Draws": first_few(lot_names(lots.drawn)),
            "Fills": first_few(lot_names(lots.filled)),
            "Serves": first_few(orders),
            "Late for": first_few(late),
            "Change": change.kind if change else "",
        }
        heading = batch.id if phase.what == batch.process else f"{batch.id}, {phase.what}"
        keys = [self._key("batch", batch.id), self._key("process", batch.process)]
        keys += (self._key("material", name) for name in batch.makes)
        keys += (self._key("order", name) for name in orders)
        keys += (self._key("lot", each.lot.id) for each in (*lots.drawn, *lots.filled))
        kind = "late" if late and is_step else phase.kind
        plain = bar(self.axis, phase.start, phase.end, kind, heading, facts)
        return Bar(
            plain.left,
            plain.width,
            plain.kind,
            plain.details,
            keys=" ".join(keys),
            look=self._looks[batch.process],
            label=batch.id if is_step or phase.kind == "transfer" else "",
            has_moved=is_step and change is not None,
        )
