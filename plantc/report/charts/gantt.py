"""Lays out a Gantt chart: a row of bars for each unit, junction and tank."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from plantc.compiler.plant.types import Unit
from plantc.report.activities import Phase, phases, unit_changeover
from plantc.report.charts.axis import Axis, figure
from plantc.report.charts.bars import (
    KINDS,
    Bar,
    BarStep,
    Row,
    bar,
    changeover_bar,
    downtime,
    expenses,
    first_few,
    share_remark,
)
from plantc.report.charts.colours import Look
from plantc.report.charts.highlighting import key
from plantc.report.charts.marks import StepMarks
from plantc.report.charts.tanks import TankRows
from plantc.report.charts.utilisation import usage_of, usages
from plantc.report.lots import lot_names, lots_by_batch
from plantc.report.outcomes import served
from plantc.schedule.stops import Stretch
from plantc.schedule.timeline import Timeline, Turn
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch, Change
from plantc.schedule.utility_draws import UtilityDraws

_VERY_LATE_SECONDS = 86400
_CHANGE_MARKS = {"added": "changed", "changed": "changed", "shifted": "shifted"}


class Gantt:
    """The rows of a schedule's Gantt chart."""

    def __init__(
        self,
        timeline: Timeline,
        loads: UtilityDraws,
        axis: Axis,
        looks: Mapping[str, Look],
        changes: Iterable[Change],
        marks: StepMarks,
    ) -> None:
        self._timeline = timeline
        self._plant = timeline.plant
        self._loads = loads
        self._looks = looks
        self._marks = marks
        self._lots = lots_by_batch(timeline)
        self.axis = axis
        self._usages = usages(timeline)
        self._served = served(timeline)
        self._changes = {change.batch: change for change in changes}
        earlier = self._earlier_places()
        self.rows = [self._row(unit, earlier[name]) for name, unit in self._plant.units.items()]
        self.rows += (self._junction_row(name, own) for name, own in self._transfers().items())
        if self._plant.tanks:
            self.rows += map(TankRows(timeline, loads, axis, looks).row, self._plant.tanks.values())

    @property
    def kinds(self) -> dict[str, str]:
        """The entries of `KINDS` that occur in this chart."""
        texts = {text for row in self.rows for each in row.bars for text in (each.kind, each.marks)}
        found = {word for text in texts for word in text.split()}
        return {kind: meaning for kind, meaning in KINDS.items() if kind in found}

    def _row(self, unit: Unit, earlier: list[Bar]) -> Row:
        whole_axis = usage_of(unit, [], self.axis.end)
        bars = [*downtime(self.axis, unit, whole_axis), *self._cleanings(unit)]
        held: list[Stretch] = []
        for turn in self._timeline.turns[unit.name]:
            bars += self._preparation(turn)
            for phase in phases(self._timeline, turn.visit):
                bars.append(self._batch_bar(turn.visit.batch, unit.name, phase))
            held.append((turn.visit.start, turn.visit.end))
        usage = whole_axis if whole_axis.stops is None else self._usages[unit.name]
        return Row("unit", unit.name, share_remark(usage, "busy"), bars + earlier, held)

    def _junction_row(self, name: str, transfers: list[tuple[Phase, Batch]]) -> Row:
        junction = self._plant.junctions[name]
        usage = usage_of(junction, [], self.axis.end)
        bars = list(downtime(self.axis, junction, usage))
        bars += (self._batch_bar(batch, name, phase) for phase, batch in transfers)
        held = [(phase.start, phase.end) for phase, _ in transfers]
        return Row("junction", name, "stops not drawn" if usage.stops is None else "", bars, held)

    def _cleanings(self, unit: Unit) -> Iterator[Bar]:
        if unit.cleaning:
            facts = expenses(unit.cleaning.uses, unit.cleaning.cost)
            for each in self._timeline.cleanings[unit.name]:
                yield bar(self.axis, each.start, each.end, "cleaning", "Cleaning", facts)

    def _preparation(self, turn: Turn) -> Iterator[Bar]:
        """Yield the changeover and the setup before a batch."""
        visit = turn.visit
        if turn.changeover.time:
            yield changeover_bar(self.axis, unit_changeover(self._plant, self._loads, turn))
        if turn.setup_time:
            start = visit.start - turn.setup_time
            yield bar(self.axis, start, visit.start, "setup", f"Setup for {visit.batch.process}")

    def _transfers(self) -> dict[str, list[tuple[Phase, Batch]]]:
        rows: dict[str, list[tuple[Phase, Batch]]] = {name: [] for name in self._plant.junctions}
        for batch in self._timeline.batches.values():
            for move in self._timeline.moves(batch):
                if move.transfer and move.transfer.junction:
                    what = f"{move.source.unit} to {move.target.unit}"
                    phase = Phase(move.start, move.end, "transfer", what, move.target)
                    rows[move.transfer.junction].append((phase, batch))
        return {name: sorted(own, key=lambda pair: pair[0].times) for name, own in rows.items()}

    def _earlier_places(self) -> dict[str, list[Bar]]:
        """Return, by unit, a bar for where each changed batch ran in the plan before."""
        rows: dict[str, list[Bar]] = defaultdict(list)
        for name, change in self._changes.items():
            if change.before is None:
                continue
            look = self._looks.get(change.before.process)
            for run in change.before.steps:
                place = bar(self.axis, run.start, run.end, "before", f"{name} in the plan before")
                if run.start < self.axis.end:
                    rows[run.unit].append(place._replace(keys=key("batch", name), look=look))
        return rows

    def _late_by(self, batch: Batch) -> dict[str, float]:
        """Return, for each order with a date that a batch serves, how late it arrives, or 0."""
        found = {}
        for entry in self._served[batch.id]:
            order = self._plant.orders[entry.order]
            if order.date is not None:
                arrives = self._timeline.delivery(entry)
                is_late = exceeds(arrives, order.due)
                found[order.name] = arrives - float(order.date) if is_late else 0.0
        return found

    def _lateness(self, late_by: Mapping[str, float]) -> str:
        if not late_by:
            return ""
        seconds = max(late_by.values()) * self.axis.seconds
        if seconds > _VERY_LATE_SECONDS:
            return "very-late"
        return "late" if seconds else "on-time"

    def _batch_bar(self, batch: Batch, place: str, phase: Phase) -> Bar:
        orders = [entry.order for entry in self._served[batch.id]]
        late_by = self._late_by(batch)
        late = [f"{name} ({self.axis.length(time)})" for name, time in late_by.items() if time]
        change = self._changes.get(batch.id)
        marks = self._marks.of(batch, phase.run)
        lots = self._lots[batch.id]
        look = self._looks[batch.process]
        run = phase.run
        is_a_piece = phase.kind in ("batch", "pause") and phase.times != (run.start, run.end)
        facts = {
            "Whole step": self.axis.stretch(run.start, run.end) if is_a_piece else "",
            "On": place,
            "Family": look.family if look.family != batch.process else "",
            "Size": f"{figure(batch.size)} {self._plant.quantity_measure}",
            "Draws": first_few(lot_names(lots.drawn)),
            "Fills": first_few(lot_names(lots.filled)),
            "Serves": first_few(orders),
            "Late for": first_few(late),
            "State": ", ".join(marks),
            "Change": change.kind if change else "",
        }
        if change and change.kind in _CHANGE_MARKS:
            marks.append(_CHANGE_MARKS[change.kind])
        heading = batch.id if phase.what == batch.process else f"{batch.id}, {phase.what}"
        keys = [key("batch", batch.id), key("process", batch.process), key("family", look.family)]
        keys += (key("material", name) for name in batch.makes)
        keys += (key("order", name) for name in orders)
        keys += (key("lot", each.lot.id) for each in (*lots.drawn, *lots.filled))
        is_step = phase.kind == "batch"
        outlasts_its_step = (
            phase.kind == "filling" and phase.end - phase.start > run.end - run.start
        )
        has_label = is_step or outlasts_its_step or phase.kind == "transfer"
        kind = "late" if late and is_step else phase.kind
        return bar(self.axis, phase.start, phase.end, kind, heading, facts)._replace(
            keys=" ".join(keys),
            look=look,
            label=batch.id if has_label else "",
            name=batch.process,
            marks=" ".join(marks) if is_step else "",
            lateness=self._lateness(late_by),
            step=BarStep(batch.id, batch.process, run.step, run.unit, run.start, run.end),
        )
