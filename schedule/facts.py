"""Which parts of a schedule are matters of fact, and so which broken rules are only warnings."""

from __future__ import annotations

from enum import IntEnum
from math import inf

from plantc.compiler.plant.types import Plant
from plantc.schedule.parts import Batch, Schedule, StepRun
from plantc.schedule.tolerances import exceeds


class Standing(IntEnum):
    """How firm a step, a flow or a use is."""

    OPEN = 0
    """A method has chosen it."""
    BEGUN = 1
    """It began before `now` under an earlier plan, or it is a supply or opening stock."""
    FACT = 2
    """A `batch` statement says that it has happened."""


class Excused(str):
    """A rule that facts alone break, in words. The checker gives it as a warning."""

    __slots__ = ()


def by_facts(*standings: Standing) -> bool:
    """Whether some parts are beyond planning, and one of them is stated as a fact."""
    return Standing.FACT in standings and Standing.OPEN not in standings


def judged(fault: str, *standings: Standing) -> str:
    """A fault, which is excused if the parts that cause it are facts."""
    return Excused(fault) if by_facts(*standings) else fault


class Facts:
    """The standing of the parts of one schedule."""

    def __init__(self, plant: Plant, schedule: Schedule) -> None:
        self._plant = plant
        self.now = -inf if schedule.now is None else schedule.now
        """What starts before then has begun under an earlier plan."""
        if plant.past and plant.past.has_plan:
            self.now = float(plant.past.now)
        times = (float(time) for stated in plant.stated.values() for time in stated.past_times)
        self.present = max([0.0, self.now, *times])
        """The latest time that is known to have come."""

    def at(self, time: float) -> Standing:
        """The standing of something that starts then, and of which no statement speaks."""
        return Standing.BEGUN if exceeds(self.now, time) else Standing.OPEN

    def of_step(self, batch: Batch, run: StepRun) -> Standing:
        """The standing of one step. With no statements nothing is excused, so all are open."""
        if not self._plant.stated:
            return Standing.OPEN
        stated = self._plant.stated.get(batch.id)
        return Standing.FACT if stated and stated.is_fact(run.step) else self.at(run.start)

    def of_inputs(self, batch: Batch) -> Standing:
        """The standing of what a batch takes, which is that of its first step."""
        return self.of_step(batch, min(batch.steps, key=lambda run: run.start))

    def of_outputs(self, batch: Batch) -> Standing:
        """The standing of what a batch makes. A `yielded` makes a fact of a begun batch's."""
        stated, last = self._plant.stated.get(batch.id), self._plant.processes[batch.process]
        runs = [run for run in batch.steps if run.step == last.last_step.name]
        standing = self.of_step(batch, runs[0]) if runs else self.of_inputs(batch)
        has_yielded = stated is not None and stated.yielded is not None
        return Standing.FACT if standing and has_yielded else standing
