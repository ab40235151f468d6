"""Mends the lots of a schedule from which batches have gone, or in which they have shrunk."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from plantc.backends.finishing.tidy import snapped
from plantc.backends.finishing.tolerances import SOLVER_NOISE
from plantc.compiler.plant.types import Plant
from plantc.schedule.materials.flows import input_times, line_times
from plantc.schedule.materials.lots import TimedLot
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch, Lot, LotFlow, Schedule


def with_mended_lots(before: Timeline, changed: Schedule) -> Schedule:
    """A changed schedule whose lots, which are still those of `before`, follow its batches.

    Flows shrink or go with their batches. Draws that a lot can no longer give move to other lots.
    """
    sizes = {batch.id: batch.size for batch in changed.batches}
    scales = {
        name: sizes.get(name, 0.0) / batch.size
        for name, batch in before.batches.items()
        if batch.size and sizes.get(name) != batch.size
    }
    lots = [
        replace(lot, inflows=_scaled(lot.inflows, scales), outflows=_scaled(lot.outflows, scales))
        for lot in changed.lots
    ]
    gone = {lot.id for lot in lots if not lot.inflows}
    following = {
        turn.lot.lot.id
        for turns in before.tank_turns.values()
        for turn in turns
        if turn.previous and turn.previous.lot.id in gone
    }
    lots = [replace(lot, changeover=None) if lot.id in following else lot for lot in lots]
    rerouted = _Rerouting(before.plant, replace(changed, lots=tuple(lots))).lots()
    return replace(changed, lots=tuple(lot for lot in rerouted if lot.inflows or lot.outflows))


def _scaled(flows: Iterable[LotFlow], scales: Mapping[str, float]) -> tuple[LotFlow, ...]:
    found = []
    for flow in flows:
        if flow.batch is None or flow.batch not in scales:
            found.append(flow)
        elif scales[flow.batch]:
            found.append(replace(flow, quantity=snapped(flow.quantity * scales[flow.batch])))
    return tuple(found)


class _Rerouting:
    """Moves draws from lots that are short to lots with a remainder, the first to expire first."""

    def __init__(self, plant: Plant, schedule: Schedule) -> None:
        self._plant, self._schedule = plant, schedule
        self._timeline = Timeline(plant, schedule)
        self._draws: dict[str, dict[str | None, float]] = {}
        self._left: dict[str, float] = {}
        for lot in schedule.lots:
            self._draws[lot.id] = defaultdict(float)
            for flow in lot.outflows:
                self._draws[lot.id][flow.batch] += flow.quantity
            self._left[lot.id] = -sum(flow.quantity for flow in lot.outflows)
        self._with_remainder: dict[str, list[TimedLot]] = defaultdict(list)
        for each in sorted(self._timeline.lots, key=lambda each: (each.expiry, each.start)):
            if each.lot.id in self._draws:
                self._left[each.lot.id] = each.left
                if each.left > 0:
                    self._with_remainder[each.material.name].append(each)

    def lots(self) -> Iterator[Lot]:
        """The lots after the moves."""
        for lot in self._schedule.lots:
            for batch_id in reversed(list(self._draws[lot.id])):
                if batch_id is not None and self._left[lot.id] < 0:
                    self._move(lot, self._timeline.batches[batch_id])
        for lot in self._schedule.lots:
            draws = self._draws[lot.id].items()
            outflows = (LotFlow(batch, amount) for batch, amount in draws if amount > SOLVER_NOISE)
            yield replace(lot, outflows=tuple(outflows))

    def _move(self, short: Lot, batch: Batch) -> None:
        is_line = line_times(self._plant, batch) is not None
        for other in self._with_remainder[short.material]:
            drawn, room = self._draws[short.id][batch.id], self._left[other.lot.id]
            amount = drawn if is_line else min(drawn, -self._left[short.id], room)
            if amount > 0 and not exceeds(amount, room) and self._can_give(other, batch):
                for lot_id, change in ((short.id, -amount), (other.lot.id, amount)):
                    self._draws[lot_id][batch.id] += change
                    self._left[lot_id] -= change

    def _can_give(self, lot: TimedLot, batch: Batch) -> bool:
        times = input_times(self._plant, batch)
        if exceeds(lot.usable, times[0][0]) or exceeds(times[-1][1], lot.expiry):
            return False
        steps, tank = self._timeline.process(batch).steps, lot.lot.tank
        drawing = (run.unit for run in batch.steps if not steps[run.step].predecessors)
        return tank is None or all(self._plant.units[unit].reaches(tank) for unit in drawing)
