"""Reads a schedule from a solution of `precedence` or `cluster`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from plantc.backends.allocation import allocate_in_turn, in_order_of_completion, reallocate_in_turn
from plantc.backends.formulations.lots import Lot, Placement, Site, Stage
from plantc.backends.formulations.orders import Orders
from plantc.backends.formulations.recipes import Routing
from plantc.backends.formulations.resources import Resources
from plantc.backends.program import Values
from plantc.compiler.demand import Demand
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun

_NOISE = 1e-8


def decode(site: Site, orders: Orders, resources: Resources, values: Values) -> Schedule:
    batches: dict[Lot, list[Batch]] = {}
    for lot in _in_order(resources, values):
        if routing := resources.routings.get(lot):
            batches[lot] = [_recipe_batch(lot, routing, values)]
        else:
            batches[lot] = list(_batches(site, lot, _chosen(lot.last, values), values))
    everything = [batch for found in batches.values() for batch in found]
    making = defaultdict(list)
    for batch in everything:
        for material in batch.makes:
            making[material].append(batch)
    plant, allocations = site.plant, []
    for demand in site.demands.values():
        if demand.is_queue:
            allocations += allocate_in_turn(plant, demand.orders, making[demand.material])
            continue
        complete = {order: values[orders.complete[order].index] for order in demand.orders}
        turn, solved = (
            in_order_of_completion(plant, complete),
            _as_solved(demand, orders, batches, values),
        )
        if not demand.has_one_release or plant.prices_amounts:
            allocations += solved
        elif site.choices.is_network:
            allocations += reallocate_in_turn(plant, turn, solved, {b.id: b for b in everything})
        else:
            allocations += allocate_in_turn(plant, turn, making[demand.material])
    return Schedule(tuple(everything), tuple(allocations))


def _in_order(resources: Resources, values: Values) -> list[Lot]:
    """As on the units, where those agree: the list settles the order of batches of no duration."""
    before: dict[Lot, list[Lot]] = {}
    for sequence in resources.units.values():
        lots = [resources.stages[job.interval.name][0] for job in sequence.in_order(values)]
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


def _recipe_batch(lot: Lot, routing: Routing, values: Values) -> Batch:
    size, runs = lot.size.value(values), []
    for name, stage in lot.stages.items():
        choice, start = _chosen(stage, values).choice, stage.start.value(values)
        runs.append(StepRun(name, choice.unit, start, start + choice.time.at(size)))
    transfers = tuple(routing.transfers(values))
    return Batch(
        lot.name, lot.process.name, size, *lot.amounts.values(values), tuple(runs), transfers
    )


def _batches(site: Site, lot: Lot, placement: Placement, values: Values) -> Iterator[Batch]:
    process, choice = lot.process, placement.choice
    count, start = round(placement.batches.value(values)), lot.start.value(values)
    sizes = _split(placement.size.value(values), count, site.plant.quantity_resolution)
    for index, size in enumerate(sizes):
        run = StepRun(process.last_step.name, choice.unit, start, start + choice.mode.time.at(size))
        takes, makes = lot.amounts.values(values, size / sum(sizes) if size else 0)
        yield Batch(f"{lot.name}.{index}", process.name, size, takes, makes, (run,))
        start = run.end + float(site.pitch(choice))


def _split(size: float, count: int, resolution: Fraction | None) -> list[float]:
    """As evenly as the resolution allows."""
    if resolution is None:
        return [size / count] * count
    each, larger = divmod(round(size / resolution), count)
    return [float((each + (index < larger)) * resolution) for index in range(count)]


def _as_solved(
    demand: Demand, orders: Orders, batches: Mapping[Lot, list[Batch]], values: Values
) -> Iterator[Allocation]:
    """The solver's own amounts, less any excess. The batches of a run give in proportion."""
    for order in demand.orders:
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
