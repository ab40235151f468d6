"""A thing that a step waited for, and the names and words that all kinds of them share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.schedule.stops import Equipment, stops
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Batch
from plantc.tolerances import SAME_TIME


class StepId(NamedTuple):
    """One step of one batch, by their names."""

    batch: str
    step: str


class Holdup(NamedTuple):
    """One thing that a step waited for."""

    until: float
    """The soonest start that it allows."""
    cause: str
    resource: str | None
    words: str
    before: StepId | None = None
    """The step that is to blame, with which the chain goes on."""
    earlier: Holdup | None = None
    """What it waited for before this. The chain goes on from there."""
    is_barrier: bool = False
    """It is the end of a stop or a shortage, and something else made the step miss the time before
    that."""
    holds_back: bool = False
    """It is a limit on the time to something later, and says nothing unless it is reached."""

    def parts(self) -> list[Holdup]:
        """Return this and all that came before it, the latest first."""
        return [self, *self.earlier.parts()] if self.earlier else [self]


def first_step(batch: Batch) -> StepId:
    """Return the step at whose start a batch draws its materials."""
    return StepId(batch.id, min(batch.steps, key=lambda run: run.start).step)


def last_step(timeline: Timeline, batch: Batch) -> StepId:
    """Return the step that completes a batch, or in which it is scrapped."""
    last = timeline.process(batch).last_step.name
    return StepId(batch.id, max(batch.steps, key=lambda run: (run.step == last, run.end)).step)


def least_shift(plant: Plant) -> float:
    """Return the least time by which a step could start sooner, less the tolerance."""
    return max(SAME_TIME, float(plant.time_resolution or 0) - SAME_TIME)


def duration(plant: Plant, time: float) -> str:
    """Write a length of time with its measure."""
    return f"{number(time, 4)} {plant.time_measure}"


def stop_before(
    plant: Plant, equipment: Equipment, needed: float, lead_time: float
) -> Iterator[Holdup]:
    """Yield the stop that ends just as some equipment is needed, `lead_time` before a step."""
    if stops(equipment, needed - least_shift(plant) - SAME_TIME, needed):
        begins, ends = stops(equipment, 0.0, needed)[-1]
        when = f"from {point(plant, begins)} to {point(plant, ends)}"
        words = f"it waits for `{equipment.name}`, which is down {when}"
        yield Holdup(ends + lead_time, "stop", equipment.name, words, is_barrier=True)
