"""The `batch` lines that a planner can add to say what has become of a started batch."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from plantc.building.printing import statement_for
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.stated import StatedBatch, StatedStep
from plantc.compiler.plant.types import Plant


def how_to_scrap(plant: Plant, batch: Commitment, time: Fraction) -> str:
    """Return the advice to scrap a batch at some time."""
    stated = _as_it_began(plant, batch, until=time)
    return f"to scrap it, {_write(plant, replace(stated, scrapped=time, yielded=None))}"


def how_to_end(plant: Plant, batch: Commitment, step: str, time: Fraction) -> str:
    """Return the advice to state the end of a step."""
    stated = _as_it_began(plant, batch, until=batch.steps[step].start)
    steps = {**stated.steps, step: replace(stated.steps[step], ended=time)}
    return f"to say when `{step}` ends, {_write(plant, replace(stated, steps=steps))}"


def _as_it_began(plant: Plant, batch: Commitment, until: Fraction) -> StatedBatch:
    """Return a statement of the steps that have begun by some time, with their stated ends."""
    span = plant.processes[batch.process].span
    blank = StatedBatch(batch.id, batch.process, span, None, {}, frozenset(), None, None)
    stated = plant.stated.get(batch.id, blank)
    steps = {
        name: StatedStep(step.place, started=step.start, ended=stated.step(name).ended)
        for name, step in batch.steps.items()
        if step.start <= max(until, batch.start)
    }
    return replace(stated, size=batch.size, steps=steps)


def _write(plant: Plant, stated: StatedBatch) -> str:
    verb = "replace its statement with" if stated.id in plant.stated else "add to the model"
    return f"{verb}: {statement_for(plant, stated)}"
