"""Reads a schedule from a solution of `precedence` or `cluster`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from plantc.backends.finishing.allocation import (
    allocate_in_turn,
    in_order_of_completion,
    reallocate_in_turn,
)
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.constraints.stops import Stops
from plantc.backends.formulations.precedence.constraints.utilities import Utilities
from plantc.backends.formulations.precedence.slots import Context, Lot, Placement, Stage
from plantc.backends.program import Values
from plantc.compiler.plant.types import Order
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun

_NOISE = 1e-8


@dataclass(frozen=True)
class Decoder:
    context: Context
    orders: Orders
    resources: Resources
    stops: Stops
    utilities: Utilities

    def schedule(self, values: Values) -> Schedule:
        batches = {
            lot: list(self._batches(lot, values)) for lot in _in_order(self.resources, values)
        }
        everything = [batch for found in batches.values() for batch in found]
        making = defaultdict(list)
        for batch in everything:
            for material in batch.makes:
                making[material].append(batch)
        plant, orders, allocations = self.context.plant, self.orders, []
        for demand in self.context.demands.values():
            if demand.is_queue:
                allocations += allocate_in_turn(plant, demand.orders, making[demand.material])
                continue
            filled = orders.filling.among(demand.orders, values)
            complete = {order: values[orders.complete[order].index] for order in filled}
            turn = in_order_of_completion(plant, complete)
            solved = _as_solved(filled, orders, batches, values)
            is_free = demand.has_one_release and not (
                plant.prices_amounts or self.context.options.room
            )
            if not filled or not is_free or demand.material in plant.pickups:
                allocations += solved
            elif self.context.choices.is_network:
                allocations += reallocate_in_turn(
                    plant, turn, solved, {b.id: b for b in everything}
                )
            else:
                allocations += allocate_in_turn(plant, turn, making[demand.material])
        return Schedule(tuple(everything), tuple(allocations))

    def _batches(self, lot: Lot, values: Values) -> Iterator[Batch]:
        runs = tuple(self._run(stage, values) for stage in lot.stages.values())
        process, size, placement = lot.process, lot.size.value(values), _chosen(lot.last, values)
        if (count := round(placement.batches.value(values))) == 1:
            routing = self.resources.routings.get(lot)
            transfers = tuple(routing.transfers(values)) if routing else ()
            yield Batch(lot.name, process.name, size, *lot.amounts.values(values), runs, transfers)
            return
        start, choice = runs[0].start, placement.choice
        for index, own in enumerate(_split(size, count, self.context.plant.quantity_resolution)):
            run = replace(runs[0], start=start, end=start + choice.mode.time.at(own))
            takes, makes = lot.amounts.values(values, own / size if own else 0)
            yield Batch(f"{lot.name}.{index}", process.name, own, takes, makes, (run,))
            start = run.end + float(self.context.pitch(choice))

    def _run(self, stage: Stage, values: Values) -> StepRun:
        placement = _chosen(stage, values)
        unit = placement.choice.unit
        cleaning = self.utilities.cleanings.get((stage.name, unit))
        cleaned = (
            cleaning.start.value(values)
            if cleaning and values[cleaning.present.index] > 0.5
            else None
        )
        return StepRun(stage.step.name, unit, *self.stops.times(stage, placement, values), cleaned)


def _in_order(resources: Resources, values: Values) -> list[Lot]:
    """As on the units, where those agree: the list settles the order of batches of no duration."""
    before: dict[Lot, list[Lot]] = {}
    for sequence in resources.units.values():
        lots = [
            resources.stages[activity.interval.name][0] for activity in sequence.in_order(values)
        ]
        for earlier, later in pairwise([None, *lots]):
            assert later
            tied = earlier and abs((later.start - earlier.start).value(values)) < 1e-6
            before.setdefault(later, []).extend(
                [earlier] if earlier and tied and earlier is not later else []
            )
    try:
        return list(TopologicalSorter(before).static_order())
    except CycleError:
        return list(before)


def _chosen(stage: Stage, values: Values) -> Placement:
    return next(each for each in stage.placements if values[each.present.index] > 0.5)


def _split(size: float, count: int, resolution: Fraction | None) -> list[float]:
    """As evenly as the resolution allows."""
    if resolution is None:
        return [size / count] * count
    each, larger = divmod(round(size / resolution), count)
    return [float((each + (index < larger)) * resolution) for index in range(count)]


def _as_solved(
    filled: list[Order], orders: Orders, batches: Mapping[Lot, list[Batch]], values: Values
) -> Iterator[Allocation]:
    """The solver's own amounts, less any excess. The batches of a run give in proportion."""
    for order in filled:
        entries = []
        for lot, var in orders.amounts[order].items():
            amount = values[var.index]
            if amount > _NOISE and lot is None:
                entries.append(Allocation(order.name, None, amount))
            elif amount > _NOISE and lot is not None and lot in batches:
                size = sum(batch.size for batch in batches[lot])
                entries += [
                    Allocation(order.name, batch.id, amount * batch.size / size)
                    for batch in batches[lot]
                    if batch.size
                ]
        given = sum(entry.quantity for entry in entries)
        part = min(1.0, float(order.quantity) / given) if given else 1.0
        yield from (replace(entry, quantity=entry.quantity * part) for entry in entries)
