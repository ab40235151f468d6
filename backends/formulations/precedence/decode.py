"""Reads a schedule from a solution of `precedence` or `cluster`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from plantc.backends.finishing.allocation import (
    allocate_in_turn,
    in_order_of_completion,
    reallocate_in_turn,
)
from plantc.backends.formulations.deliveries import Delivery
from plantc.backends.formulations.precedence.constraints.cleaning import Cleanings
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.constraints.stops import Stops
from plantc.backends.formulations.precedence.constraints.storage.materials import Storage
from plantc.backends.formulations.precedence.constraints.utilities import Utilities
from plantc.backends.formulations.precedence.slots import Context, Placement, Slot, SlotStep
from plantc.backends.program import Values
from plantc.backends.tolerances import AMOUNT_NOISE, SAME_TIME
from plantc.compiler.plant.types import Order
from plantc.compiler.presolve.demand import Demand
from plantc.compiler.presolve.process_plants import has_plain_allocations
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun, with_batch_ids


@dataclass(frozen=True)
class Decoder:
    """Holds the parts of a formulation whose variables make up a schedule."""

    context: Context
    orders: Orders
    resources: Resources
    stops: Stops
    utilities: Utilities
    storage: Storage
    cleanings: Cleanings

    def schedule(self, values: Values) -> Schedule:
        """The batches, allocations, lots and cleanings of a solution."""
        slots = _used_slots_in_order(self.resources, values)
        batches_of = {slot: list(self._batches(slot, values)) for slot in slots}
        batches = [batch for found in batches_of.values() for batch in found]
        making = defaultdict(list)
        for slot, own in batches_of.items():
            for batch in own:
                counted = replace(batch, makes=slot.amounts.values(values)[1])
                for material in filter(slot.can_make, batch.makes):
                    making[material].append(counted if slot.started else batch)
        allocations: list[Allocation] = []
        for demand in self.context.demands.values():
            allocations += self._allocations(demand, making[demand.material], batches_of, values)
        schedule = Schedule(
            tuple(batches),
            tuple(allocations),
            lots=tuple(self.storage.lots(values)),
            cleanings=tuple(self.cleanings.runs(values)),
        )
        ids = {slot.name: slot.fixed_id or slot.name for slot in slots}
        return with_batch_ids(schedule, ids) if self.context.plant.fixed_ids else schedule

    def _allocations(
        self,
        demand: Demand,
        makers: list[Batch],
        batches_of: Mapping[Slot, list[Batch]],
        values: Values,
    ) -> Iterable[Allocation]:
        """Orders are served in turn where that does no harm, and otherwise as the solver chose."""
        context = self.context
        plant = context.plant
        if demand.is_queue:
            return allocate_in_turn(plant, demand.orders, makers)
        filled = self.orders.filling.among(demand.orders, values)
        solved = _as_solved(filled, self.orders, batches_of, values)
        amounts_matter = (
            not demand.has_one_release
            or plant.prices_amounts
            or context.options.room
            or demand.material in plant.pickups
            or not has_plain_allocations(plant, demand.material)
        )
        if not filled or amounts_matter:
            return solved
        completions = {order: values[self.orders.complete[order].index] for order in filled}
        turn = in_order_of_completion(plant, completions)
        if context.choices.is_network:
            by_id = {batch.id: batch for found in batches_of.values() for batch in found}
            return reallocate_in_turn(plant, turn, solved, by_id)
        return allocate_in_turn(plant, turn, makers)

    def _batches(self, slot: Slot, values: Values) -> Iterator[Batch]:
        """The batch of a used slot, or each batch of its run."""
        runs = tuple(self._step_run(slot, each, values) for each in slot.steps.values())
        process = slot.process.name
        size = slot.size.value(values)
        placement = _chosen(slot.last_step, values)
        count = round(placement.batches.value(values))
        if count == 1:
            routing = self.resources.routings.get(slot)
            transfers = tuple(routing.transfers(values)) if routing else ()
            takes, makes = slot.amounts.values(values)
            if slot.started:  # with what it took and made before time 0
                takes = {name: float(amount) for name, amount in slot.started.takes.items()}
                makes = {name: float(amount) for name, amount in slot.started.makes.items()}
            yield Batch(slot.name, process, size, takes, makes, runs, transfers)
            return
        start = runs[0].start
        sizes = _split(size, count, self.context.plant.quantity_resolution)
        for index, batch_size in enumerate(sizes):
            end = start + placement.choice.mode.time.at(batch_size)
            run = replace(runs[0], start=start, end=end)
            takes, makes = slot.amounts.values(values, batch_size / size if batch_size else 0)
            yield Batch(f"{slot.name}.{index}", process, batch_size, takes, makes, (run,))
            start = run.end + float(self.context.pause_in_a_run(placement.choice))

    def _step_run(self, slot: Slot, slot_step: SlotStep, values: Values) -> StepRun:
        placement = _chosen(slot_step, values)
        unit = placement.choice.unit
        changeover = self.utilities.changeovers.get((slot_step.name, unit))
        changeover_start = changeover.start_in(values) if changeover else None
        if changeover_start is None and self._follows_started(slot_step, unit, values):
            changeover_start = self.utilities.settled.changeover_before(slot, slot_step)
        start, end = self.stops.times(slot_step, placement, values)
        return StepRun(slot_step.step.name, unit, start, end, changeover_start)

    def _follows_started(self, slot_step: SlotStep, unit: str, values: Values) -> bool:
        """Whether a step's visit has started, and no visit that has not comes just before it."""
        sequence = self.resources.units[unit]
        own = (each for each in sequence.activities if each.interval.name == slot_step.name)
        if not self.context.plant.past or not (activity := next(own)).is_settled:
            return False
        before = (first for first, arc, _ in sequence.arcs_into(activity) if arc.is_chosen(values))
        return all(first is None or first.is_settled for first in before)


def _used_slots_in_order(resources: Resources, values: Values) -> list[Slot]:
    """The slots that run. Those that start together keep their order on the units, if those agree.

    A schedule's list of batches settles the order of batches of no duration.
    """
    before: dict[Slot, list[Slot]] = {}
    for sequence in resources.units.values():
        slots = [resources.slot_of(activity) for activity in sequence.in_order(values)]
        for slot in slots:
            before.setdefault(slot, [])
        for earlier, later in pairwise(slots):
            start_together = abs((later.start - earlier.start).value(values)) < SAME_TIME
            if start_together and earlier is not later:
                before[later].append(earlier)
    try:
        return list(TopologicalSorter(before).static_order())
    except CycleError:
        return list(before)


def _chosen(slot_step: SlotStep, values: Values) -> Placement:
    return next(each for each in slot_step.placements if each.present.is_chosen(values))


def _split(size: float, count: int, resolution: Fraction | None) -> list[float]:
    """The sizes of a run's batches, as even as the resolution allows."""
    if resolution is None:
        return [size / count] * count
    steps, larger_batches = divmod(round(size / resolution), count)
    larger = [float((steps + 1) * resolution)] * larger_batches
    smaller = [float(steps * resolution)] * (count - larger_batches)
    return larger + smaller


def _as_solved(
    filled: list[Order], orders: Orders, batches_of: Mapping[Slot, list[Batch]], values: Values
) -> Iterator[Allocation]:
    """The solver's own amounts, less any excess. The batches of a run give in proportion."""
    for order in filled:
        entries = []
        for source, var in orders.amounts[order].items():
            amount = values[var.index]
            if amount <= AMOUNT_NOISE:
                continue
            if isinstance(source, Delivery):
                entries.append(Allocation(order.name, None, amount, source.supply))
            elif source in batches_of:
                size = sum(batch.size for batch in batches_of[source])
                entries += [
                    Allocation(order.name, batch.id, amount * batch.size / size)
                    for batch in batches_of[source]
                    if batch.size
                ]
        given = sum(entry.quantity for entry in entries)
        part = min(1.0, float(order.quantity) / given) if given else 1.0
        for entry in entries:
            yield replace(entry, quantity=entry.quantity * part)
