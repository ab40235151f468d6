"""A cycle's tasks and products as floats, with the weights of the first rank."""

from __future__ import annotations

from math import floor, inf

from plantc.compiler.cycles.reactors import CycleTask, Grade
from plantc.compiler.cycles.side_tasks import SideTask, runs_on
from plantc.compiler.plant.types import Plant

ENDLESS = 10**6
"""As a number of batches in a campaign, this stands for no limit."""
ROUNDING = 1e-9
"""A ratio of floats this close to a whole number is that number."""


def weight_of(plant: Plant, term: str) -> float:
    return float(plant.objectives[0].penalties.get(term, 0))


class Task:
    """What the campaigns of a task cost, and how long they take."""

    def __init__(self, plant: Plant, source: CycleTask) -> None:
        self.source, self.name = source, source.process.name
        mode, cost = source.mode, weight_of(plant, "cost")
        self.time, self.delay = float(source.time), float(source.delay)
        self.setup_time, self.setup_cost = float(mode.setup_time), cost * float(mode.setup_cost)
        if isinstance(source, SideTask):
            self.batch_cost = float(source.penalty(plant.objectives[0]))
        else:
            self.batch_cost = cost * float(mode.cost.at(source.size))
        self._rework = weight_of(plant, "rework")
        own = plant.changeover(mode.unit, self.name, self.name)
        self.repeat_cost = cost * float(own.cost)
        is_off_grid = plant.time_resolution and source.time % plant.time_resolution
        is_parted = own.forbidden or own.time or is_off_grid
        self.longest = 1 if is_parted else source.longest_campaign or ENDLESS
        """The most batches in a campaign."""

    def rework(self, batches: float) -> float:
        return self._rework * self.source.rework(batches)

    def campaign_cost(self, batches: float) -> float:
        """All but the changeover before a campaign, and a product's holding and disposal."""
        running = self.batch_cost * batches + self.repeat_cost * (batches - 1)
        return self.setup_cost + running + self.rework(batches)


class Product(Task):
    """A task whose product is in demand."""

    def __init__(self, plant: Plant, grade: Grade) -> None:
        super().__init__(plant, grade)
        material = grade.material
        self.grade, self.is_disposable = grade, grade.is_disposable
        self.amount, self.demand = float(grade.amount), float(material.demand)
        self.arrival = float(grade.arrival)
        self.holding = weight_of(plant, "holding") * float(material.holding)
        self.disposal = weight_of(plant, "disposal") * float(material.disposal or 0)
        self.capacity = inf if material.capacity is None else float(material.capacity)
        if material.capacity is not None and not self.is_disposable and grade.lasts > grade.time:
            gain = grade.amount - material.demand * grade.time
            self.longest = min(self.longest, 1 + floor((material.capacity - grade.amount) / gain))
        self.entry_time, self.entry_cost = _least_changeover(plant, grade)
        """The least that the changeover before a campaign takes, and the least that it costs."""

    @property
    def gain(self) -> float:
        """By which a further batch raises the peak of a campaign."""
        return self.amount - self.demand * self.time


def _least_changeover(plant: Plant, grade: Grade) -> tuple[float, float]:
    """Of those from every process that can use the unit, whether a demand needs it or not."""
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
