"""Proofs that a plant has no schedule, which need no search for one."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from plantc.compiler.bounds.material_balance import SmallProgram, imbalance
from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.bounds.stretch_load import WindowLoad
from plantc.compiler.checks.consistency import all_obstacles
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import ZERO, Plant
from plantc.compiler.proofs.bounds import OVERLOADED_STRETCH
from plantc.grammar.diagnostics import UnsupportedError, listing

_MOST_MODES, _MOST_NODES = 150, 200


class Stretch(NamedTuple):
    begin: Fraction
    until: Fraction | None
    """None for the whole schedule."""


def plain_reasons(plant: Plant) -> list[str]:
    """From the graph, and from the totals of materials."""
    reasons = [obstacle.message for obstacle in all_obstacles(plant) if obstacle.is_fatal]
    if reasons or not is_network(plant):
        return reasons
    return list(filter(None, [imbalance(plant)]))


def stretches(plant: Plant) -> list[Stretch]:
    """Those that may hold too much, the likeliest first."""
    if not OVERLOADED_STRETCH.is_valid_for(plant) or len(plant.modes) > _MOST_MODES:
        return []
    firm = [order for order in plant.orders.values() if not order.is_optional]
    ends = sorted({order.deadline for order in firm if order.deadline is not None})
    ends[:0] = [plant.horizon] if plant.horizon is not None and firm else []
    full = sorted({time for time, _ in _overflows(plant)})
    found = [Stretch(ZERO, None)] * bool(firm and (plant.utilities or plant.windows))
    found += (Stretch(ZERO, time) for time in (*full[:1], *ends[:2]))
    for time in full:
        found += [Stretch(time, time), Stretch(ZERO, time)]
    for end in ends:
        supplies = sorted(supply.time for supply in plant.supplies if supply.time <= end)
        releases = sorted({o.release for o in firm if end in (o.deadline, plant.horizon)})
        found += (Stretch(time, end) for time in (ZERO, *supplies[:-4:-1], *releases[:-4:-1]))
    return list(dict.fromkeys(found))


def _overflows(plant: Plant) -> Iterator[tuple[Fraction, str]]:
    """Each supply that finds room only if some stock has gone."""
    for name, material in plant.materials.items():
        if (level := material.stock) is not None and material.capacity is not None:
            for supply in plant.supplies_of[name]:
                if (level := level + supply.quantity) > material.capacity:
                    yield supply.time, name


def is_overloaded(plant: Plant, stretch: Stretch, seconds: float) -> bool:
    """False if that is not proved."""
    ends = (end for end in (stretch.until, plant.horizon) if end is not None)
    if not OVERLOADED_STRETCH.is_valid_for(plant) or any(end < stretch.begin for end in ends):
        return False
    program = SmallProgram(seconds, nodes=_MOST_NODES)
    try:
        WindowLoad(plant, *stretch, program)
    except UnsupportedError:
        return False
    return program.has_no_solution()


def overload_in_words(plant: Plant, stretch: Stretch) -> str:
    begin, until = stretch
    if until is None:
        tail = " and make room for the supplies" * any(_overflows(plant))
        return f"the batches that the plant can run cannot fill the orders{tail}"
    tanks = sorted({f"`{name}`" for time, name in _overflows(plant) if time == until})
    needs = [f"make room for the supply of {listing(tanks)}"] * bool(tanks)
    if until == plant.horizon or any(o.deadline == until for o in plant.orders.values()):
        needs.append("fill the orders that must be complete")
    when = f"from {point(plant, begin)} to" if ZERO < begin < until else "by"
    return f"the batches that can run {when} {point(plant, until)} cannot {' and '.join(needs)}"
