"""Pins that plainly cannot be met: they meet a stop, the horizon or one another."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import Mode, Plant
from plantc.compiler.proofs.bounds import CLASHING_PINS
from plantc.compiler.tolerances import SHORTEST_TIME


class _PinnedStep(NamedTuple):
    batch: str
    mode: Mode
    start: Fraction
    end: Fraction
    """The earliest that any of its sizes allows."""

    def overlaps(self, start: Fraction, end: Fraction) -> bool:
        """Whether it shares more time with a stretch than the checker would let pass."""
        return min(end, self.end) - max(start, self.start) > SHORTEST_TIME


def clashes(plant: Plant) -> Iterator[str]:
    """Describe each pin that meets a stop, a unit that is not ready, the horizon or another pin."""
    if not plant.pins or not CLASHING_PINS.is_valid_for(plant):
        return
    pinned = sorted(_pinned_steps(plant), key=lambda step: (step.mode.unit, step.start))
    for step in pinned:
        yield from (f"{_needs(plant, step)}, but {cause}" for cause in _obstacles(plant, step))
    for one, other in pairwise(pinned):
        if one.mode.unit == other.mode.unit and one.overlaps(other.start, other.end):
            yield f"{_needs(plant, one)}, and {_needs(plant, other)}"


def _obstacles(plant: Plant, step: _PinnedStep) -> Iterator[str]:
    unit = plant.units[step.mode.unit]
    stops = sorted(stop for window in unit.down for stop in window.within(step.start, step.end))
    for low, high in stops:
        if step.overlaps(low, high) and (not step.mode.pausable or low <= step.start):
            yield f"`{unit.name}` is down from {point(plant, low)} to {point(plant, high)}"
            break
    if unit.ready - step.start > SHORTEST_TIME:
        yield f"that is not ready until {point(plant, unit.ready)}"
    if plant.horizon is not None and step.end - plant.horizon > SHORTEST_TIME:
        yield f"the horizon is {point(plant, plant.horizon)}"


def _pinned_steps(plant: Plant) -> Iterator[_PinnedStep]:
    """A batch with facts is left out, as they may excuse it from a rule."""
    with_facts = {batch.id for batch in plant.past.started} if plant.past else set()
    with_facts.update(plant.unsettled_facts)
    for pin in plant.pins.values():
        if pin.id in with_facts:
            continue
        process = plant.processes[pin.process]
        for name in pin.starts.keys() & pin.units.keys():
            step = process.steps[name]
            mode = step.modes[pin.units[name]]
            allowed = process.sizes_on(step, mode)
            sizes = [allowed.low, allowed.high or allowed.low] if pin.size is None else [pin.size]
            work = min(mode.time.at(step.share * size) for size in sizes)
            yield _PinnedStep(pin.id, mode, pin.starts[name], pin.starts[name] + work)


def _needs(plant: Plant, step: _PinnedStep) -> str:
    stretch = f"from {point(plant, step.start)} until at least {point(plant, step.end)}"
    return f"batch `{step.batch}` needs `{step.mode.unit}` {stretch}"
