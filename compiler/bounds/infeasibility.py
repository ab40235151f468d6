"""Proofs that a plant has no schedule, which need no search for one."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from heapq import nlargest
from typing import NamedTuple

from plantc.compiler.bounds.clashing_pins import clashes
from plantc.compiler.bounds.material_balance import SmallProgram, imbalance
from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.bounds.stretch_load import StretchLoad
from plantc.compiler.checks.consistency import all_obstacles
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import ZERO, Plant
from plantc.compiler.proofs.bounds import OVERLOADED_STRETCH
from plantc.grammar.diagnostics import UnsupportedError, listing

_MOST_MODES = 150
"""A plant with more modes is not tried."""
_MOST_NODES = 200
"""The search for each proof ends after this many nodes."""


class TimeSpan(NamedTuple):
    """A part of the schedule's time, which may have to hold more work than it can."""

    begin: Fraction
    until: Fraction | None
    """None for the whole schedule."""


def plain_reasons(plant: Plant) -> list[str]:
    """Why a plant has no schedule, as far as its graph, its pins and its material totals tell."""
    reasons = [obstacle.message for obstacle in all_obstacles(plant) if obstacle.is_fatal]
    reasons += clashes(plant)
    if reasons or not is_network(plant):
        return reasons
    reason = imbalance(plant)
    return [reason] if reason else []


def stretches(plant: Plant) -> list[TimeSpan]:
    """The stretches that may be overloaded, the likeliest first."""
    if not OVERLOADED_STRETCH.is_valid_for(plant) or len(plant.modes) > _MOST_MODES:
        return []
    firm = [order for order in plant.orders.values() if not order.is_optional]
    ends = sorted({order.deadline for order in firm if order.deadline is not None})
    if plant.horizon is not None and firm:
        ends.insert(0, plant.horizon)
    overflows = sorted({time for time, _ in _overflows(plant)})
    found = []
    if firm and (plant.utilities or plant.windows):
        found.append(TimeSpan(ZERO, None))
    found += [TimeSpan(ZERO, time) for time in (*overflows[:1], *ends[:2])]
    for time in overflows:
        found += [TimeSpan(time, time), TimeSpan(ZERO, time)]
    for end in ends:
        supplies = [supply.time for supply in plant.supplies if supply.time <= end]
        releases = {order.release for order in firm if end in (order.deadline, plant.horizon)}
        found += [
            TimeSpan(time, end) for time in (ZERO, *nlargest(3, supplies), *nlargest(3, releases))
        ]
    return list(dict.fromkeys(found))


def _overflows(plant: Plant) -> Iterator[tuple[Fraction, str]]:
    """Each supply that finds room only if some stock has gone."""
    for name, material in plant.materials.items():
        if material.stock is None or material.capacity is None:
            continue
        level = material.stock
        for supply in plant.supplies_of[name]:
            level += supply.quantity
            if level > material.capacity:
                yield supply.time, name


def is_overloaded(plant: Plant, stretch: TimeSpan, seconds: float) -> bool:
    """Whether it is proved, within some seconds, that a stretch cannot hold its work."""
    ends = (end for end in (stretch.until, plant.horizon) if end is not None)
    if not OVERLOADED_STRETCH.is_valid_for(plant) or any(end < stretch.begin for end in ends):
        return False
    program = SmallProgram(seconds, nodes=_MOST_NODES)
    try:
        StretchLoad(plant, stretch.begin, stretch.until, program)
    except UnsupportedError:
        return False
    return program.has_no_solution()


def overload_in_words(plant: Plant, stretch: TimeSpan) -> str:
    """The reason to give a user for a stretch that is overloaded."""
    begin, until = stretch
    if until is None:
        tail = " and make room for the supplies" if any(_overflows(plant)) else ""
        return f"the batches that the plant can run cannot fill the orders{tail}"
    tanks = sorted({f"`{name}`" for time, name in _overflows(plant) if time == until})
    needs = []
    if tanks:
        needs.append(f"make room for the supply of {listing(tanks)}")
    if until == plant.horizon or any(order.deadline == until for order in plant.orders.values()):
        needs.append("fill the orders that must be complete")
    when = f"from {point(plant, begin)} to" if ZERO < begin < until else "by"
    return f"the batches that can run {when} {point(plant, until)} cannot {' and '.join(needs)}"
