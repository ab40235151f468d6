"""The lots and cleanings of an earlier plan, as far as they still speak of the model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.earlier_plan import PlannedCleaning, PlannedFlow, PlannedLot
from plantc.compiler.plant.types import OpeningLot, Plant
from plantc.reschedule.commitments import as_fraction
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Lot, LotFlow, Schedule


def planned_cleanings(plant: Plant, plan: Schedule, now: Fraction) -> Iterator[PlannedCleaning]:
    """Yield the plan's cleanings on units that still have a `cleaning` statement."""
    for each in plan.cleanings:
        if each.unit in plant.units and plant.units[each.unit].cleaning:
            yield PlannedCleaning(each.unit, as_fraction(each.start), exceeds(now, each.start))


def planned_lots(plant: Plant, plan: Schedule) -> Iterator[PlannedLot]:
    """Yield the plan's lots, for a plant that has the plan's batches as its past.

    Lots and flows that the model has no place for are left out. If one of them has begun, the rule
    that lots account for every flow reports it.
    """
    if not plan.lots:
        return
    reader = _FlowReader(plant, plan)
    for lot in plan.lots:
        material = plant.materials.get(lot.material)
        if not (material and material.has_lots and lot.tank in (None, *plant.tanks)):
            continue
        inflows, outflows = tuple(reader.inflows(lot)), tuple(reader.outflows(lot))
        changeover = None if lot.changeover is None else as_fraction(lot.changeover)
        if inflows:
            yield PlannedLot(lot.id, lot.material, lot.tank, inflows, outflows, changeover)


class _FlowReader:
    """Gives opening stock and supplies the model's quantities, which may have been corrected."""

    def __init__(self, plant: Plant, plan: Schedule) -> None:
        assert plant.past
        self._plant, self._now = plant, plant.past.now
        self._batches = {each.id: each for each in (*plant.past.started, *plant.past.planned)}
        self._flowing = begun_so_far(plant).flowing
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
                yield PlannedFlow(flow.batch, as_fraction(flow.quantity), None, has_begun)

    def outflows(self, lot: Lot) -> Iterator[PlannedFlow]:
        """Yield what batches draw from a lot."""
        for flow in lot.outflows:
            batch = self._batches.get(flow.batch or "")
            if batch and lot.material in batch.takes and flow.quantity > 0:
                has_begun = batch.id in self._flowing
                yield PlannedFlow(batch.id, as_fraction(flow.quantity), None, has_begun)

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
