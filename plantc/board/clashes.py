"""Why a pin cannot be met, where that is plain with no search: the usual faults of a drag."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import Mode, Plant
from plantc.schedule.stops import stops
from plantc.schedule.tolerances import exceeds


class _PinnedStep(NamedTuple):
    batch: str
    mode: Mode
    start: float
    end: float
    """The earliest that any of its sizes allows."""


def clashes(plant: Plant) -> Iterator[str]:
    """Describe each pin that meets a stop, a unit that is not ready, the horizon or another pin."""
    pinned = list(_pinned_steps(plant))
    for step in pinned:
        unit = plant.units[step.mode.unit]
        for low, high in stops(unit, step.start, step.end):
            if not step.mode.pausable or not exceeds(low, step.start):
                down = f"down from {point(plant, low)} to {point(plant, high)}"
                yield f"{_needs(plant, step)}, but `{unit.name}` is {down}."
                break
        if exceeds(unit.ready, step.start):
            yield f"{_needs(plant, step)}, but that is not ready until {point(plant, unit.ready)}."
        if plant.horizon is not None and exceeds(step.end, plant.horizon):
            yield f"{_needs(plant, step)}, but the horizon is {point(plant, plant.horizon)}."
    for one, other in combinations(pinned, 2):
        overlap = exceeds(one.end, other.start) and exceeds(other.end, one.start)
        if one.mode.unit == other.mode.unit and overlap:
            yield f"{_needs(plant, one)}, and {_needs(plant, other)}."


def _pinned_steps(plant: Plant) -> Iterator[_PinnedStep]:
    """A batch with facts is left to the solver, as they may excuse it from a rule."""
    for stated in plant.stated.values():
        process = plant.processes[stated.process]
        for name, pin in stated.steps.items():
            if stated.has_facts or pin.unit is None or pin.start is None:
                continue
            step = process.steps[name]
            mode = step.modes[pin.unit]
            allowed = process.sizes_on(step, mode)
            sizes = [stated.size] if stated.size else [allowed.low, allowed.high or allowed.low]
            work = min(mode.time.at(step.share * size) for size in sizes)
            yield _PinnedStep(stated.id, mode, float(pin.start), float(pin.start + work))


def _needs(plant: Plant, step: _PinnedStep) -> str:
    stretch = f"from {point(plant, step.start)} until at least {point(plant, step.end)}"
    return f"`{step.batch}` needs `{step.mode.unit}` {stretch}"
