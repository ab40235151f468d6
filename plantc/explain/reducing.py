"""A smaller plant that has a schedule just if the given one has, and is quicker to settle."""

from __future__ import annotations

from dataclasses import replace

from plantc.compiler.plant.types import Plant, Process
from plantc.compiler.proofs.bounds import LAST_DEADLINE, NEEDED_PROCESSES

_TERMS_OF_TIME = frozenset({"makespan", "tardiness"})
"""Leaving out a batch that no order needs makes none of these worse."""


def reduced(plant: Plant) -> Plant:
    """Return the plant without the times and the processes that cannot help to fill an order."""
    if not _batches_only_fill_orders(plant):
        return plant
    return _with_needed_processes(_until_last_deadline(plant))


def _batches_only_fill_orders(plant: Plant) -> bool:
    """Whether no batch is needed for a tank's room, for a `batches` line or for the objective."""
    return (
        all(material.capacity is None for material in plant.materials.values())
        and all(plant.batches_allowed(process).low == 0 for process in plant.processes.values())
        and plant.terms_used <= _TERMS_OF_TIME
    )


def _until_last_deadline(plant: Plant) -> Plant:
    deadlines = [order.deadline for order in plant.orders.values() if order.deadline is not None]
    all_have_deadlines = bool(deadlines) and len(deadlines) == len(plant.orders)
    if not (LAST_DEADLINE.is_valid_for(plant) and all_have_deadlines and _late_can_go(plant)):
        return plant
    last = max(deadlines)
    return replace(plant, horizon=last if plant.horizon is None else min(last, plant.horizon))


def _late_can_go(plant: Plant) -> bool:
    """Whether the batches that end after some time can go, and leave the others as they are.

    Those of tasks are the last on their units. An early step of a recipe may lie between two other
    batches, where it can spare them a changeover, a setup or a cleaning after idle time. A line
    that ends late may feed a batch that does not.
    """
    lines = (process for process, _, mode in plant.modes if mode.rate is not None)
    if any(plant.takers_of[name] for process in lines for name in process.makes):
        return False
    if all(len(process.steps) == 1 for process in plant.processes.values()):
        return True
    setups_take_no_time = all(mode.setup_time == 0 for _, _, mode in plant.modes)
    can_idle = all(not unit.cleaning or unit.cleaning.idle is None for unit in plant.units.values())
    return setups_take_no_time and can_idle and _changeovers_take_no_time(plant)


def _changeovers_take_no_time(plant: Plant) -> bool:
    rules = (rule for _, rule in plant.changeover_rules.values())
    return all(rule.time == 0 and not rule.forbidden for rule in rules)


def _with_needed_processes(plant: Plant) -> Plant:
    if not (NEEDED_PROCESSES.is_valid_for(plant) and _changeovers_take_no_time(plant)):
        return plant
    needed = _leading_to_orders(plant)
    kept = {name: process for name, process in plant.processes.items() if process in needed}
    return replace(plant, processes=kept or plant.processes, changeover_rules={})


def _leading_to_orders(plant: Plant) -> set[Process]:
    """Return the makers of ordered materials, the makers of what those take, and so on."""
    found: set[Process] = set()
    wanted = [order.material for order in plant.orders.values()]
    while wanted:
        for maker in plant.makers_of[wanted.pop()]:
            if maker not in found:
                found.add(maker)
                wanted.extend(maker.takes)
    return found
