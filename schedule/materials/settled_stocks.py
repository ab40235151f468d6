"""Where facts alone take a stock below 0 or above its capacity."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from plantc.compiler.plant.types import Material, Plant
from plantc.schedule.facts import Facts, Standing
from plantc.schedule.materials.flows import Ramp, input_times, output_times, profile, spread
from plantc.schedule.parts import Batch
from plantc.schedule.tolerances import exceeds


class SettledStock(NamedTuple):
    """A stock that a fact moves, as it would be if nothing more were planned."""

    ramps: list[Ramp]
    """The supplies, the flows that are facts or have begun, and the `shortfalls`."""
    shortfalls: list[Ramp]
    """What facts took though it was not there, and no batch could have made. It is added to the
    stock as it is taken, for the count must have been too low."""
    peak: float | None
    """The highest level above the capacity that no planning avoids, if there is one."""


def settled_stocks(plant: Plant, facts: Facts, batches: Iterable[Batch]) -> dict[str, SettledStock]:
    """Each limited stock outside tanks that a fact moves. `batches` count from time 0."""
    ramps: dict[str, list[Ramp]] = defaultdict(list)
    moved_by_facts: set[str] = set()
    for batch in batches:
        if standing := facts.of_inputs(batch):
            for name, amount in batch.takes.items():
                ramps[name] += spread(-amount, input_times(plant, batch)) if amount else ()
            moved_by_facts.update(batch.takes if standing is Standing.FACT else ())
        if standing := facts.of_outputs(batch):
            for name, amount in batch.makes.items():
                ramps[name] += spread(amount, output_times(plant, batch, name)) if amount else ()
            moved_by_facts.update(batch.makes if standing is Standing.FACT else ())
    found = {}
    for name, material in plant.materials.items():
        if name not in moved_by_facts or material.stock is None or material.tanks:
            continue
        own = [Ramp(0.0, 0.0, 0.0), *ramps[name]]
        for supply in plant.supplies_of[name]:
            own.append(Ramp(float(supply.time), float(supply.time), float(supply.quantity)))
        shortfalls = [] if material.has_lots else list(_shortfalls(plant, facts, material, own))
        own += shortfalls
        found[name] = SettledStock(own, shortfalls, _peak(plant, facts, material, own))
    return found


def _shortfalls(
    plant: Plant, facts: Facts, material: Material, ramps: list[Ramp]
) -> Iterator[Ramp]:
    added = previous = 0.0
    until = max(0.0, facts.now) if plant.makers_of[material.name] else None
    marks = [] if until is None else [Ramp(until, until, 0.0)]
    for time, before, after, _ in profile(float(material.stock or 0), [*ramps, *marks]):
        if exceeds(time, until):
            return
        for start, level in ((previous, before), (time, after)):
            if exceeds(0, level + added):
                yield Ramp(start, time, -level - added)
                added = -level
        previous = time


def _peak(plant: Plant, facts: Facts, material: Material, ramps: list[Ramp]) -> float | None:
    """From the present on, a batch might take what is too much. Orders might at any time."""
    orders = plant.orders_for[material.name]
    ordered = float(sum(each.quantity for each in orders if not (each.pickup or each.release)))
    has_takers = bool(plant.takers_of[material.name])
    levels = [
        max(before, after) if time else after
        for time, before, after, _ in profile(float(material.stock or 0), ramps)
        if not has_takers or exceeds(facts.present, time)
    ]
    peak = max(levels, default=0.0)
    return peak if exceeds(peak - ordered, material.capacity) else None
