"""The parts of a plant that share no unit, junction, utility or stock, and can be solved apart."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace

from networkx.utils import UnionFind

from plantc.compiler.plant.types import Plant, Process
from plantc.compiler.proofs.reductions import INDEPENDENT_PARTS

_MOST_PARTS = 12
_SUMS = frozenset({"tardiness", "late_orders", "holding", "backlog", "unmet", "cost", "value"}) | {
    "earliness"
}
"""The terms that are sums over the parts."""


def independent_parts(plant: Plant) -> list[Plant]:
    """The parts of a plant, or the whole plant if their best schedules may not add up to its."""
    is_makespan = len(plant.objectives) == 1 and plant.terms_used == {"makespan"}
    is_separable = is_makespan or plant.terms_used <= _SUMS
    if (
        not (INDEPENDENT_PARTS.is_valid_for(plant) and is_separable)
        or plant.changeovers_use_utilities
    ):
        return [plant]
    groups = _connected_processes(plant)
    if len(groups) < 2:
        return [plant]
    parts: list[list[Process]] = [[] for _ in range(min(len(groups), _MOST_PARTS))]
    for index, group in enumerate(groups):
        parts[index % _MOST_PARTS] += group
    owners = dict.fromkeys(plant.materials, 0)  # the first part gets those that no process touches
    for index, processes in enumerate(parts):
        for process in processes:
            for name in (*process.takes, *process.makes):
                owners[name] = index
    return [
        _part(plant, processes, {name for name, owner in owners.items() if owner == index})
        for index, processes in enumerate(parts)
    ]


def _connected_processes(plant: Plant) -> list[list[Process]]:
    """The processes, in groups that share nothing with one another."""
    joined: UnionFind[Hashable] = UnionFind()
    for process in plant.processes.values():
        joined.union(process, *_shared(plant, process))
    for junction in plant.junctions.values():
        joined.union(*(("unit", name) for name in (*junction.sources, *junction.targets)))
    groups: dict[Hashable, list[Process]] = {}
    for process in plant.processes.values():
        groups.setdefault(joined[process], []).append(process)
    return list(groups.values())


def _shared(plant: Plant, process: Process) -> Iterator[Hashable]:
    for step in process.steps.values():
        yield from (("unit", name) for name in step.modes)
        yield from (("utility", name) for mode in step.modes.values() for name in mode.uses)
    for name in (*process.takes, *process.makes):
        if plant.materials[name].stock is not None or plant.orders_for[name]:
            yield "material", name


def _part(plant: Plant, processes: list[Process], materials: set[str]) -> Plant:
    """The plant of some processes. It keeps all equipment, as one with no junctions differs."""
    names = {process.name for process in processes}
    units = {
        unit for process in processes for step in process.steps.values() for unit in step.modes
    }
    return replace(
        plant,
        materials={
            name: material
            for name, material in plant.materials.items()
            if name in materials or material.stock is None
        },
        processes={name: process for name, process in plant.processes.items() if name in names},
        orders={name: order for name, order in plant.orders.items() if order.material in materials},
        supplies=tuple(supply for supply in plant.supplies if supply.material in materials),
        changeover_rules={
            (unit, before, after): rule
            for (unit, before, after), rule in plant.changeover_rules.items()
            if (unit is None or unit in units) and (after is None or after in names)
        },
    )
