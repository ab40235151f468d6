"""Tells a `started` that breaks no rule, whichever unit and size its batch turns out to have.

Such a fact is the same as a pin. Any other may be excused from a rule, which a pin never is.
"""

from __future__ import annotations

from fractions import Fraction

from plantc.compiler.plant.stated import StatedBatch
from plantc.compiler.plant.types import Mode, Plant, Process, Step


def is_harmless(plant: Plant, stated: StatedBatch) -> bool:
    """Whether the only fact of a plant is the start of one step, and that is sure to be allowed."""
    process = plant.processes[stated.process]
    facts = [(name, step) for name, step in stated.steps.items() if step.is_fact]
    others = (other for other in plant.stated.values() if other is not stated)
    if len(facts) != 1 or stated.over or any(other.has_facts for other in others):
        return False
    [(name, own)] = facts
    has_outcome = stated.yielded is not None or stated.scrapped is not None
    if own.started is None or own.ended is not None or has_outcome:
        return False
    step = process.steps[name]
    modes = [mode for mode in step.modes.values() if own.unit in (None, mode.unit)]
    return (
        plant.batches_allowed(process).high != 0
        and _is_multiple(own.started, plant.time_resolution)
        and _is_multiple(stated.size, plant.quantity_resolution)
        and _keeps_stocks(plant, process)
        and all(_is_free(plant, mode, own.started) for mode in modes)
        and all(_fits(plant, stated, step, mode, own.started) for mode in modes)
    )


def _is_multiple(value: Fraction | None, resolution: Fraction | None) -> bool:
    return not (value and resolution and value % resolution)


def _keeps_stocks(plant: Plant, process: Process) -> bool:
    """Whether the opening stocks feed the largest batch, and all that it moves has room."""
    for name in (*process.takes, *process.makes):
        if plant.materials[name].has_lots or plant.materials[name].capacity is not None:
            return False
    largest = process.largest_size
    for name, flow in process.takes.items():
        stock = plant.materials[name].stock
        if stock is not None and (largest is None or stock < flow.high * largest):
            return False
    return True


def _is_free(plant: Plant, mode: Mode, start: Fraction) -> bool:
    """Whether only other batches can keep a step from starting on a unit then."""
    unit = plant.units[mode.unit]
    has_limits = unit.down or unit.last or unit.cleaning or mode.uses
    return not has_limits and unit.ready + mode.setup_time <= start


def _fits(plant: Plant, stated: StatedBatch, step: Step, mode: Mode, start: Fraction) -> bool:
    """Whether a unit takes the stated size, and the step ends within the horizon at any size."""
    sizes = plant.processes[stated.process].sizes_on(step, mode)
    if stated.size is not None and stated.size not in sizes:
        return False
    if plant.horizon is None:
        return True
    time = mode.time.for_share(step.share)
    if sizes.high is None:
        return not time.per_size and start + time.fixed <= plant.horizon
    return start + max(time.at(sizes.low), time.at(sizes.high)) <= plant.horizon
