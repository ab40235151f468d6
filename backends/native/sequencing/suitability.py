"""Which plants each of the sequencing searches is valid for. Each is off for any other."""

from __future__ import annotations

from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.plant.types import Plant, Process

_FEATURES = frozenset({Feature.NO_CYCLE, Feature.RELEASES, Feature.OPENING_STATE})
_SINGLE_STAGE_FEATURES = _FEATURES | {Feature.HOLDING, Feature.EARLINESS}
_SHOP_FEATURES = _FEATURES | {Feature.RECIPES}
_MOST_GAPS = 4_000_000
"""The gaps between all processes on all units are written out."""


def is_single_stage(plant: Plant) -> bool:
    """Whether a plant has only tasks, each of one size, which compete for nothing but units."""
    return (
        _SINGLE_STAGE_FEATURES.issuperset(features_used(plant))
        and _is_plain(plant)
        and all(_has_one_size(process) for process in plant.processes.values())
    )


def is_chain_shop(plant: Plant) -> bool:
    """Whether the first rank is the makespan, and each recipe is a chain with no limit on waits."""
    processes = plant.processes.values()
    return (
        _SHOP_FEATURES.issuperset(features_used(plant))
        and set(plant.objectives[0].penalties) == {"makespan"}
        and any(process.is_recipe for process in processes)
        and all(_is_chain(process) and not process.has_waits for process in processes)
        and _is_plain(plant)
        and not plant.junctions
        and not any(rule.forbidden for _, rule in plant.changeover_rules.values())
        and all(order.deadline is None for order in plant.orders.values())
    )


def is_flow_shop(plant: Plant) -> bool:
    """Whether it is a chain shop with storage, in which all batches take one and the same route."""
    routes = {
        tuple(tuple(step.modes) for step in process.steps.values())
        for process in plant.processes.values()
    }
    return (
        len(routes) == 1
        and all(len(units) == 1 and route.count(units) == 1 for route in routes for units in route)
        and not any(process.blocking for process in plant.processes.values())
        and is_chain_shop(plant)
    )


def has_given_batches(plant: Plant) -> bool:
    """Whether there is little to choose about batches: one size, and one maker for a material."""
    has_one_maker = all(len(makers) <= 1 for makers in plant.makers_of.values())
    return has_one_maker and all(_has_one_size(process) for process in plant.processes.values())


def has_only_sequences(plant: Plant) -> bool:
    """Whether the number of batches and their orders are given too, and there is only one rank."""
    counts = (plant.batches_allowed(process) for process in plant.processes.values())
    return (
        has_given_batches(plant)
        and len(plant.objectives) == 1
        and all(count.low == count.high for count in counts)
        and all(len(orders) <= 1 for orders in plant.orders_for.values())
    )


def _is_plain(plant: Plant) -> bool:
    has_turns = plant.fill_by_due_date and any(len(each) > 1 for each in plant.orders_for.values())
    gaps = len(plant.units) * len(plant.processes) ** 2
    return not (plant.time_resolution or has_turns) and gaps <= _MOST_GAPS


def _has_one_size(process: Process) -> bool:
    sizes = {
        process.sizes_on(step, mode)
        for step in process.steps.values()
        for mode in step.modes.values()
    }
    possible = [each for each in sizes if not each.is_empty]
    return len(possible) <= 1 and all(each.low == each.high for each in possible)


def _is_chain(process: Process) -> bool:
    return all(len(step.predecessors) <= 1 for step in process.steps.values())
