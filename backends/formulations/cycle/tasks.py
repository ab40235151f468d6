"""The part of the formulation `cycle` that belongs to one task: its campaigns and its stock."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import floor
from typing import NamedTuple

from plantc.backends.program import Expr, Group, Interval, Program, Values, Var, total
from plantc.backends.program.sequence import Activity, UnitSequence
from plantc.compiler.cycles.reactors import CycleTask, Grade, working_time
from plantc.compiler.cycles.side_tasks import SideTask
from plantc.compiler.plant.types import ZERO, Plant
from plantc.compiler.proofs.cycles import LOWEST_STOCK, SAW_TEETH_CUT

RUNS = Group("runs", "the batch runs, as every one that a demand needs does")
START = Group("start", "when the batch starts")
READY = Group("ready", "when the batch or its setup starts to use the unit")
BUSY = Group("busy", "the batch's time, with any setup")
CAMPAIGN = Group("campaign", "a campaign starts with this batch, and has this many")
COVER = Group("cover", "how long the opening stock lasts")
TRIMS = Group("trims", "the surplus is thrown away as this batch arrives")
TRIMMED_AT = Group("trimmed_at", "when the surplus is thrown away")
PATH = Group("campaigns", "each batch that runs belongs to one campaign")
SETUP = Group("setup", "a setup comes before a campaign")
NO_PAUSE = Group("no_pause", "within a campaign, a batch starts as the one before ends")
UNBROKEN = Group("unbroken", "nothing runs within a campaign, even if it takes no time")
IN_TURN = Group("in_turn", "a task's batches run in the order of their numbers")
IN_TIME = Group("in_time", "the batch ends within the cycle and the horizon")
BALANCE = Group("balance", "the batches that a task may run leave no surplus that must be kept")
IN_STOCK = Group("in_stock", "the stock lasts until the batch arrives")
STORAGE = Group("storage", "the stock fits its capacity after the batch arrives")
TRIMMING = Group("trimming", "the surplus is thrown away as one batch arrives")
SAW_TEETH = Group("saw_teeth", "cut: no campaign holds less than if it began with no stock")

_REWORK_ERROR = Fraction(1, 10**6)
"""The most by which rounding a campaign's rework down may lower an objective."""
_COARSEST_REWORK_STEP = Fraction(1, 10**7)
_LOWEST_COVER = 2
_WIDE_COVER = 10
"""The most opening stock, in cycles, with and without the argument `lowest stock`."""


class Kind(NamedTuple):
    """What a unit's sequence knows of a batch."""

    process: str
    slot: int = 0
    """It tells apart the batches of a side task, as any of them may be its last."""


@dataclass(frozen=True)
class CycleContext:
    """What all tasks of one program share."""

    program: Program
    plant: Plant
    length: Fraction
    step: Fraction
    """The step of time, for a solver that needs whole numbers."""

    @cached_property
    def rework_step(self) -> Fraction:
        """The step to which rework costs are rounded down, fine enough to leave the goals alone."""
        weight = max(each.penalties.get("rework", ZERO) for each in self.plant.objectives)
        step = _COARSEST_REWORK_STEP
        while step * weight / self.length > _REWORK_ERROR:
            step /= 10
        return step


class Campaigns:
    """The batches of one task on one unit, and a path through them that cuts them into campaigns.

    The batches of a side task are optional. Those that run have the lowest numbers.
    """

    def __init__(
        self, context: CycleContext, task: CycleTask, count: int, longest: int | None
    ) -> None:
        self.task = task
        self._context = context
        self._program = context.program
        self._is_optional = isinstance(task, SideTask)
        place = f" on {task.mode.unit}" if self._is_optional else ""
        self._names = [f"{task.process.name}#{index + 1}{place}" for index in range(count)]
        self._longest = min(count, longest or count)
        self._campaigns = {
            (first, batches): context.program.binary(CAMPAIGN, (name, str(batches)))
            for first, name in enumerate(self._names)
            for batches in range(1, min(self._longest, count - first) + 1)
        }
        """By the index of a batch and a length: whether a campaign of that length starts there."""
        self.starts = [self._start(name) for name in self._names]
        self.activities: list[Activity[Kind]] = []
        for index in range(count):
            self.activities.append(self._activity(index))

    @property
    def batches(self) -> Expr:
        """The number of batches that run."""
        if self._is_optional:
            return total(activity.interval.present for activity in self.activities)
        return total([len(self.activities)])

    def terms(self) -> Iterator[tuple[str, Expr]]:
        """The task's part of each objective term, for one cycle.

        Rework is rounded down, so that a solver's bound holds for the true cost.
        """
        task = self.task
        campaigns = self._campaigns
        step = self._context.rework_step
        setups = total(campaigns.values()) * task.mode.setup_cost
        yield "cost", setups + self.batches * task.mode.cost.at(task.size)
        reworks = {
            batches: floor(task.rework(batches) / step) * step
            for batches in range(1, self._longest + 1)
        }
        yield "rework", total(var * reworks[batches] for (_, batches), var in campaigns.items())
        if isinstance(task, SideTask):
            yield "disposal", self.batches * task.disposal

    def keep_unbroken(self, sequence: UnitSequence[Kind]) -> None:
        """Let nothing come between a campaign's batches, which only one of no duration could."""
        for index, activity in enumerate(self.activities[1:], start=1):
            earlier = self.activities[index - 1]
            follows = total(
                arc for first, arc, _ in sequence.arcs_into(activity) if first is earlier
            )
            relation = follows + self._opens(index) >= activity.interval.present
            self._program.require(UNBROKEN, (activity.interval.name,), relation)

    def _start(self, name: str) -> Expr:
        context = self._context
        program = self._program
        latest = working_time(context.plant, context.length) - self.task.time
        if resolution := context.plant.time_resolution:
            start = program.stepped(START, (name,), latest, resolution)
        else:
            start = program.real(START, (name,), latest, context.step).expr()
        program.require(IN_TIME, (name,), start <= latest)
        return start

    def _opens(self, index: int) -> Expr:
        """1 if a campaign starts with this batch."""
        return total(
            self._campaigns.get((index, batches), 0) for batches in range(1, self._longest + 1)
        )

    def _activity(self, index: int) -> Activity[Kind]:
        context = self._context
        program = self._program
        task = self.task
        key = (self._names[index],)
        start = self.starts[index]
        opens = self._opens(index)
        setup = task.mode.setup_time
        runs = program.binary(RUNS, key, low=0 if self._is_optional else 1)
        self._join_path(index, runs)
        ready = program.real(READY, key, context.length, context.step).expr()
        busy = program.real(BUSY, key, task.time + setup, context.step, low=task.time).expr()
        program.require(SETUP, key, busy.equals(opens * setup + task.time))
        program.require(SETUP, (*key, "ready"), (ready + busy).equals(start + task.time))
        if index > 0:
            pause = start - self.starts[index - 1] - task.time
            program.require(NO_PAUSE, key, pause <= opens * context.length, [runs])
            program.require(IN_TURN, key, pause >= opens * setup, [runs])
        interval = Interval(key[0], ready, busy, start + task.time, runs)
        kind = Kind(task.process.name, index if self._is_optional else 0)
        return Activity(interval, kind, shortest=task.time)

    def _join_path(self, index: int, runs: Var) -> None:
        """A campaign starts only where another has ended, or with the first batch."""
        program = self._program
        key = (self._names[index],)
        opens = self._opens(index)
        ending = total(self._campaigns.get((first, index - first), 0) for first in range(index))
        if not self._is_optional:
            program.require(PATH, key, opens.equals(ending if index else 1))
        elif index > 0:
            continuing = self.activities[index - 1].interval.present - ending
            program.require(PATH, key, runs.equals(continuing + opens))
            program.require(PATH, (*key, "opens"), opens <= ending)
        else:
            program.require(PATH, key, runs.equals(opens))


class Product(Campaigns):
    """The campaigns of a task that a demand needs, and the stock of its product."""

    def __init__(self, context: CycleContext, grade: Grade) -> None:
        program = context.program
        length = context.length
        count = grade.batches(length)
        super().__init__(context, grade, count, grade.longest_campaign)
        self.grade = grade
        self.surplus = count * grade.amount - grade.material.demand * length
        cycles = _LOWEST_COVER if LOWEST_STOCK.is_valid_for(context.plant) else _WIDE_COVER
        most = cycles * length + context.step
        self._cover = program.real(COVER, (grade.material.name,), most, context.step)
        self.trims: list[Var] = []
        """For each batch, whether the surplus is thrown away as it arrives."""
        if self.surplus:
            self.trims = [program.binary(TRIMS, (name,)) for name in self._names]
        if not grade.fits(length):
            program.require(BALANCE, (grade.material.name,), self._opens(0) <= 0)
        self._stocks()

    def opening_stock(self, values: Values) -> float:
        """The product's stock at the start of the cycle, in a solution."""
        return values[self._cover.index] * float(self.grade.material.demand)

    def terms(self) -> Iterator[tuple[str, Expr]]:
        yield from super().terms()
        material = self.grade.material
        yield "disposal", total([self.surplus * (material.disposal or 0)])
        yield "holding", self._area() * material.holding

    def _stocks(self) -> None:
        """Keep the stock between 0 and its capacity, measured as the time for which it lasts."""
        program = self._program
        grade = self.grade
        material = grade.material
        thrown = total(())
        if self.trims:
            program.require(TRIMMING, (material.name,), total(self.trims).equals(1))
        for index, start in enumerate(self.starts):
            key = (self._names[index],)
            before = self._cover + index * grade.lasts - start - grade.time - thrown
            program.require(IN_STOCK, key, before >= 0)
            trimmed = total(())
            if self.trims:
                trimmed = self.trims[index] * (self.surplus / material.demand)
            if material.capacity is not None:
                after = before + grade.lasts - trimmed
                program.require(STORAGE, key, after <= material.capacity / material.demand)
            thrown += trimmed

    def _area(self) -> Expr:
        """The area under the stock over one cycle, on which holding is charged."""
        program = self._program
        grade = self.grade
        length = self._context.length
        demand = grade.material.demand
        name = grade.material.name
        area = self._cover * (demand * length) - demand * length**2 / 2
        area += total((length - grade.time - start) * grade.amount for start in self.starts)
        if self.trims:
            when = program.real(TRIMMED_AT, (name,), length, self._context.step)
            for key, start, chosen in zip(self._names, self.starts, self.trims, strict=True):
                program.require(TRIMMING, (key, "when"), when >= start + grade.time, [chosen])
            return area - (length - when) * self.surplus
        if SAW_TEETH_CUT.is_valid_for(self._context.plant):
            teeth = total(
                chosen * _saw_tooth(grade, batches)
                for (_, batches), chosen in self._campaigns.items()
            )
            program.require(SAW_TEETH, (name,), area >= teeth)
        return area


def _saw_tooth(grade: Grade, batches: int) -> Fraction:
    """The area under the stock of a campaign that begins with none, until it is used up."""
    return batches * grade.amount * (batches * grade.lasts - (batches - 1) * grade.time) / 2
