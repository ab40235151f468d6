"""The columns of the Schedule sheet that hold pins and facts, and that `batches from` reads."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, StepRun


class StatedCells(NamedTuple):
    """What the model states in one row. A batch's outcome stands with its last step."""

    is_pinned: bool = False
    started: Fraction | None = None
    ended: Fraction | None = None
    yielded: Fraction | None = None
    scrapped: Fraction | None = None


def stated_cells(plant: Plant, batch: Batch, run: StepRun) -> StatedCells:
    """Return what the model states of a step, so that a sheet which is read back keeps it."""
    stated = plant.stated.get(batch.id)
    if stated is None:
        return StatedCells()
    step = stated.step(run.step)
    cells = StatedCells(step.start is not None, step.started, step.ended)
    if run is max(reversed(batch.steps), key=lambda each: each.start):
        return cells._replace(yielded=stated.yielded, scrapped=stated.scrapped)
    return cells
