"""A cycle's tasks and products as floats, with the weights of the first rank."""

from __future__ import annotations

from math import floor, inf

from plantc.compiler.cycles.reactors import CycleTask, Grade
from plantc.compiler.cycles.side_tasks import SideTask, runs_on
from plantc.compiler.plant.types import Plant

ENDLESS = 10**6
"""As a number of batches in a campaign, this stands for no limit."""


def weight_of(plant: Plant, term: str) -> float:
    """The weight of an objective term in the first rank."""
    return float(plant.objectives[0].penalties.get(term, 0))


class CostedTask:
    """What the campaigns of a task cost, and how long they take."""

    def __init__(self, plant: Plant, source: CycleTask) -> None:
        mode = source.mode
        cost_weight = weight_of(plant, "cost")
        self.source = source
        self.name = source.process.name
        self.time = float(source.time)
        self.delay = float(source.delay)
        self.setup_time = float(mode.setup_time)
        self.setup_cost = cost_weight * float(mode.setup_cost)
        if isinstance(source, SideTask):
            self.batch_cost = float(source.penalty(plant.objectives[0]))
        else:
            self.batch_cost = cost_weight * float(mode.cost.at(source.size))
        self._rework_weight = weight_of(plant, "rework")

        repeat = plant.changeover(mode.unit, self.name, self.name)
        self.repeat_cost = cost_weight * float(repeat.cost)
        is_off_grid = plant.time_resolution and source.time % plant.time_resolution
        self.longest_campaign = source.longest_campaign or ENDLESS
        """In batches."""
        if repeat.forbidden or repeat.time or is_off_grid:  # batches cannot run back to back
            self.longest_campaign = 1

    def rework(self, batches: float) -> float:
        """The cost of rework in a campaign of this many batches."""
        return self._rework_weight * self.source.rework(batches)

    def campaign_cost(self, batches: float) -> float:
        """A campaign's cost, without the changeover before it and any holding or disposal."""
        running = self.batch_cost * batches + self.repeat_cost * (batches - 1)
        return self.setup_cost + running + self.rework(batches)


class DemandedProduct(CostedTask):
    """A task whose product is in demand."""

    def __init__(self, plant: Plant, grade: Grade) -> None:
        super().__init__(plant, grade)
        material = grade.material
        self.grade = grade
        self.is_disposable = grade.is_disposable
        self.amount = float(grade.amount)
        self.demand = float(material.demand)
        self.arrival = float(grade.arrival)
        self.holding = weight_of(plant, "holding") * float(material.holding)
        self.disposal = weight_of(plant, "disposal") * float(material.disposal or 0)
        self.capacity = inf if material.capacity is None else float(material.capacity)
        if material.capacity is not None and not self.is_disposable and grade.lasts > grade.time:
            gain = grade.amount - material.demand * grade.time
            fitting = 1 + floor((material.capacity - grade.amount) / gain)
            self.longest_campaign = min(self.longest_campaign, fitting)
        self.entry_time, self.entry_cost = _least_changeover(plant, grade)
        """The least that the changeover before a campaign takes, and the least that it costs."""

    @property
    def gain(self) -> float:
        """The amount by which a further batch raises the peak of a campaign."""
        return self.amount - self.demand * self.time


def _least_changeover(plant: Plant, grade: Grade) -> tuple[float, float]:
    """The least time and the least cost of a changeover from any process that can use the unit."""
    if not plant.changeover_rules:
        return 0.0, 0.0
    unit = grade.mode.unit
    changeovers = (
        plant.changeover(unit, name, grade.process.name)
        for name, process in plant.processes.items()
        if runs_on(process, unit)
    )
    allowed = [changeover for changeover in changeovers if not changeover.forbidden]
    time = min((changeover.time for changeover in allowed), default=0)
    cost = min((changeover.cost for changeover in allowed), default=0)
    return float(time), weight_of(plant, "cost") * float(cost)
