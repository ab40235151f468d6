"""The features that a plant uses. Each method declares those that it honours."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum

from plantc.compiler.plant import Plant, Process
from plantc.grammar.source import Span


class Feature(Enum):
    """What goes beyond single-stage tasks, orders, changeovers, setups and costs."""

    RECIPES = "a recipe of several steps"
    NETWORK = "a material that one process makes and another takes"
    OVERFULL_FEED = "a feed whose opening stock is above its capacity"
    FLEXIBLE_PROPORTIONS = "a percentage that is a range"
    DELAYED_OUTPUT = "`makes ... after`"
    UNEVEN_STEPS = "a time that depends on the size, with a time resolution"
    HOLDING = "the terms `holding` and `backlog`"
    REWARDED_DELAY = "an objective that rewards time, lateness or cost"
    FREE_CYCLE = "`cycle` with no length"
    FIXED_CYCLE = "`cycle` with a length"
    NO_CYCLE = "a plant with no `cycle`"
    RELEASES = "an order's `release`"
    VALUE = "the terms `value` and `profit`"


def features_used(plant: Plant) -> dict[Feature, Span]:
    """Each feature, with the first place that uses it."""
    found: dict[Feature, Span] = {}
    for feature, span in _uses(plant):
        found.setdefault(feature, span)
    return found


def _uses(plant: Plant) -> Iterator[tuple[Feature, Span]]:
    if plant.cycle:
        yield Feature.FIXED_CYCLE if plant.cycle.length else Feature.FREE_CYCLE, plant.cycle.span
    else:
        yield Feature.NO_CYCLE, plant.objectives[0].span
    for process in plant.processes.values():
        yield from _process_uses(plant, process)
    yield from ((Feature.RELEASES, order.span) for order in plant.orders.values() if order.release)
    for objective in plant.objectives:
        penalties = objective.penalties
        if not plant.cycle and ("holding" in penalties or "backlog" in penalties):
            yield Feature.HOLDING, objective.span
        if "value" in penalties:
            yield Feature.VALUE, objective.span
        if any(weight < 0 for term, weight in penalties.items() if term != "value"):
            yield Feature.REWARDED_DELAY, objective.span


def _process_uses(plant: Plant, process: Process) -> Iterator[tuple[Feature, Span]]:
    if len(process.steps) > 1:
        yield Feature.RECIPES, process.span
    for name, flow in process.takes.items():
        stock, capacity = plant.materials[name].stock, plant.materials[name].capacity
        if stock is not None and plant.makers_of[name]:
            yield Feature.NETWORK, flow.span
        elif stock is not None and capacity is not None and stock > capacity:
            yield Feature.OVERFULL_FEED, flow.span
    for flow in (*process.takes.values(), *process.makes.values()):
        if not flow.is_fixed:
            yield Feature.FLEXIBLE_PROPORTIONS, flow.span
        if flow.after is not None:
            yield Feature.DELAYED_OUTPUT, flow.span
    if plant.time_resolution:
        for step in process.steps.values():
            for mode in step.modes.values():
                per_step = mode.time.per_size * (plant.quantity_resolution or 0)
                sizes = process.sizes_on(step, mode)
                is_even = per_step and not per_step % plant.time_resolution
                if mode.time.per_size and sizes.low != sizes.high and not is_even:
                    yield Feature.UNEVEN_STEPS, mode.span
