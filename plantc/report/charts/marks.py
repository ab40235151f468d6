"""Which steps are marked as pinned, started or scrapped."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

from plantc.compiler.plant.types import Plant
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch, StepRun

Marks = Mapping[str, Collection[str]]
"""By the id of a batch, some of `pinned`, `started` and `scrapped`."""


class StepMarks(NamedTuple):
    """The marks that follow from a plant's `batch` statements and from `now`, and further ones."""

    plant: Plant
    now: float | None
    further: Marks

    def of(self, batch: Batch, run: StepRun) -> list[str]:
        """Return the marks of one step."""
        stated = self.plant.stated.get(batch.id)
        is_past = self.now is not None and exceeds(self.now, run.start)
        has_started = is_past or (stated is not None and stated.is_fact(run.step))
        holds = {
            "pinned": batch.id in self.plant.pins and not has_started,
            "started": has_started,
            "scrapped": stated is not None and stated.scrapped is not None,
        }
        return [mark for mark in holds if holds[mark] or mark in self.further.get(batch.id, ())]
