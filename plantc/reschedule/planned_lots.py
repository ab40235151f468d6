"""The lots and cleanings of an earlier plan, as far as they still speak of the model."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from fractions import Fraction

from plantc.compiler.plant.earlier_plan import PlannedCleaning, PlannedFlow, PlannedLot
from plantc.compiler.plant.types import OpeningLot, Plant
from plantc.reschedule.commitments import as_fraction
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.materials.actuals import from_time_zero
from plantc.schedule.materials.flows import output_times
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Batch, Lot, LotFlow, Schedule


def planned_cleanings(plant: Plant, plan: Schedule) -> Iterator[PlannedCleaning]:
    """Yield the plan's cleanings on units that still have a `cleaning` statement.

    One has not begun if a batch is still in its unit then, which facts may have delayed.
    """
    assert plant.past
    holds = begun_so_far(plant).holds if plan.cleanings and plant.stated else {}
    for each in plan.cleanings:
        if each.unit in plant.units and plant.units[each.unit].cleaning:
            is_held = any(
                exceeds(each.start, hold.start) and exceeds(hold.end, each.start)
                for hold in holds.get(each.unit, ())
            )
            has_begun = exceeds(plant.past.now, each.start) and not is_held
            yield PlannedCleaning(each.unit, as_fraction(each.start), has_begun)


def planned_lots(plant: Plant, plan: Schedule, begun: Collection[str]) -> Iterator[PlannedLot]:
    """Yield the plan's lots, for a plant that has the plan's batches as its past.

    Lots and flows that the model has no place for are left out. If one of them has begun, the rule
    that lots account for every flow reports it. `begun` are the batches that the plan itself has
    started: a flow that only a fact has brought forward is not bound to its lot.
    """
    if not plan.lots:
        return
    reader = _FlowReader(plant, plan, begun)
    for lot in plan.lots:
        material = plant.materials.get(lot.material)
        if not (material and material.has_lots and lot.tank in (None, *plant.tanks)):
            continue
        inflows = tuple(reader.inflows(lot))
        outflows = tuple(reader.outflows(lot, is_there=any(flow.has_begun for flow in inflows)))
        changeover = None if lot.changeover is None else as_fraction(lot.changeover)
        if inflows:
            yield PlannedLot(lot.id, lot.material, lot.tank, inflows, outflows, changeover)


class _FlowReader:
    """Gives opening stock, supplies and stated batches the quantities that the model has."""

    def __init__(self, plant: Plant, plan: Schedule, begun: Collection[str]) -> None:
        assert plant.past
        self._plant, self._now = plant, plant.past.now
        self._batches = {each.id: each for each in (*plant.past.started, *plant.past.planned)}
        self._timeline = begun_so_far(plant)
        self._flowing, self._begun = self._timeline.flowing, begun
        self._in_plan = {batch.id: batch for batch in plan.batches}
        self._planned_amounts: dict[tuple[str | None, str, str], float] = defaultdict(float)
        for lot in plan.lots:
            for side, flows in (("makes", lot.inflows), ("takes", lot.outflows)):
                for flow in flows:
                    self._planned_amounts[flow.batch, side, lot.material] += flow.quantity
        self._lots_of_supply = Counter(flow.supply for lot in plan.lots for flow in lot.inflows)
        self._openings = _opening_lots(plant, plan)

    def inflows(self, lot: Lot) -> Iterator[PlannedFlow]:
        """Yield what enters a lot."""
        if opening := self._openings.get(lot.id):
            yield PlannedFlow(None, opening.quantity, None, has_begun=True)
        for flow in lot.inflows:
            if flow.quantity <= 0:
                continue
            if flow.supply is not None:
                yield from self._supplied(lot, flow, flow.supply)
            elif flow.batch in self._batches and lot.material in self._batches[flow.batch].makes:
                started = self._flowing.get(flow.batch)
                has_begun = started is not None and lot.material in started.makes
                if has_begun and flow.batch in self._plant.stated:
                    has_begun = self._was_to_flow(self._in_plan[flow.batch], lot.material)
                if quantity := self._quantity(flow, "makes", lot.material):
                    yield PlannedFlow(flow.batch, quantity, None, has_begun)

    def _was_to_flow(self, batch: Batch, material: str) -> bool:
        """Whether the plan has begun an output by now."""
        (start, _), *_ = output_times(self._plant, batch, material)
        return batch.id in self._begun and exceeds(self._now, start)

    def _quantity(self, flow: LotFlow, side: str, material: str) -> Fraction:
        """The flows of a stated batch that has started add up to its actual amount."""
        batch = self._timeline.batches.get(flow.batch or "")
        if batch is None or batch.id not in self._plant.stated:
            return as_fraction(flow.quantity)
        actual = getattr(from_time_zero(self._plant, batch), side)[material]
        if side == "makes" and not self._timeline.has_begun_every_step(batch):
            actual = batch.makes[material]
        planned = self._planned_amounts[batch.id, side, material]
        scale = actual / planned if differs(actual, planned) else 1.0
        return as_fraction(flow.quantity * scale)

    def outflows(self, lot: Lot, *, is_there: bool) -> Iterator[PlannedFlow]:
        """Yield what batches draw from a lot. A fact did not draw from one that is not there."""
        for flow in lot.outflows:
            batch = self._batches.get(flow.batch or "")
            if batch and lot.material in batch.takes and flow.quantity > 0:
                has_begun = batch.id in self._flowing and batch.id in self._begun
                if batch.id in self._plant.stated:
                    has_begun = has_begun and is_there
                if quantity := self._quantity(flow, "takes", lot.material):
                    yield PlannedFlow(batch.id, quantity, None, has_begun)

    def _supplied(self, lot: Lot, flow: LotFlow, index: int) -> Iterator[PlannedFlow]:
        supplies = self._plant.supplies
        if index < len(supplies) and supplies[index].material == lot.material:
            is_split = self._lots_of_supply[index] > 1
            quantity = as_fraction(flow.quantity) if is_split else supplies[index].quantity
            yield PlannedFlow(None, quantity, index, exceeds(self._now, supplies[index].time))


def _opening_lots(plant: Plant, plan: Schedule) -> dict[str, OpeningLot]:
    """Return the opening lot of each lot that has one, by id. Equal quantities are paired first."""
    unmatched = [part for part in plant.opening_lots if part.quantity]
    found: dict[str, OpeningLot] = {}
    for needs_same_quantity in (True, False):
        for lot in plan.lots:
            opening = (flow for flow in lot.inflows if flow.batch is None and flow.supply is None)
            amount = sum(flow.quantity for flow in opening)
            if amount <= 0 or lot.id in found:
                continue
            for position, part in enumerate(unmatched):
                is_there = (part.material, part.tank) == (lot.material, lot.tank)
                if is_there and not (needs_same_quantity and differs(amount, part.quantity)):
                    found[lot.id] = unmatched.pop(position)
                    break
    return found
