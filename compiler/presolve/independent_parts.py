"""The parts of a plant that share no unit, junction, utility or stock, and can be solved apart."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace

from networkx.utils import UnionFind

from plantc.compiler.plant.types import Plant, Process
from plantc.compiler.proofs.reductions import INDEPENDENT_PARTS

_MOST_PARTS = 12
_SUMS = frozenset({"tardiness", "late_orders", "holding", "backlog", "unmet", "cost", "value"})
"""The terms that are sums over the parts."""


def independent_parts(plant: Plant) -> list[Plant]:
    """The parts of a plant, or the whole plant if their best schedules may not add up to its."""
    is_makespan = len(plant.objectives) == 1 and plant.terms_used == {"makespan"}
    is_separable = is_makespan or plant.terms_used <= _SUMS
    if not (INDEPENDENT_PARTS.is_valid_for(plant) and is_separable) or plant.has_cleanings:
        return [plant]
    joined: UnionFind[Hashable] = UnionFind()
    for process in plant.processes.values():
        joined.union(process, *_shared(plant, process))
    for junction in plant.junctions.values():
        joined.union(*(("unit", name) for name in (*junction.sources, *junction.targets)))
    groups: dict[Hashable, list[Process]] = {}
    for process in plant.processes.values():
        groups.setdefault(joined[process], []).append(process)
    found = list(groups.values())
    found = [
        [p for group in found[at::_MOST_PARTS] for p in group]
        for at in range(len(found[:_MOST_PARTS]))
    ]
    if len(found) < 2:
        return [plant]
    owners = {
        name: at for at, group in enumerate(found) for p in group for name in (*p.takes, *p.makes)
    }
    return [
        _part(plant, group, {n for n in plant.materials if owners.get(n, 0) == at})
        for at, group in enumerate(found)
    ]


def _shared(plant: Plant, process: Process) -> Iterator[Hashable]:
    for step in process.steps.values():
        yield from (("unit", name) for name in step.modes)
        yield from (("utility", name) for mode in step.modes.values() for name in mode.uses)
    for name in (*process.takes, *process.makes):
        if plant.materials[name].stock is not None or plant.orders_for[name]:
            yield "material", name


def _part(plant: Plant, processes: list[Process], materials: set[str]) -> Plant:
    """It keeps all equipment, as a plant with no junctions has other rules."""
    names = {process.name for process in processes}
    units = {unit for p in processes for step in p.steps.values() for unit in step.modes}
    return replace(
        plant,
        materials={n: m for n, m in plant.materials.items() if n in materials or m.stock is None},
        processes={name: p for name, p in plant.processes.items() if name in names},
        orders={name: order for name, order in plant.orders.items() if order.material in materials},
        supplies=tuple(supply for supply in plant.supplies if supply.material in materials),
        changeover_rules={
            key: rule
            for key, rule in plant.changeover_rules.items()
            if (key[0] is None or key[0] in units) and key[2] in (None, *names)
        },
    )
