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
_LOWEST_COVER, _WIDE_COVER = 2, 10
"""The most opening stock, in cycles, with and without the argument `lowest stock`."""


class Kind(NamedTuple):
    """What a unit's sequence knows of a batch."""

    process: str
    slot: int = 0
    """It tells apart the batches of a side task, as any of them may be its last."""


@dataclass(frozen=True)
class Frame:
    """What all tasks of one program share."""

    program: Program
    plant: Plant
    length: Fraction
    step: Fraction
    """Of times, for a solver that needs whole numbers."""

    @cached_property
    def rework_step(self) -> Fraction:
        weight = max(each.penalties.get("rework", ZERO) for each in self.plant.objectives)
        step = _COARSEST_REWORK_STEP
        while step * weight / self.length > _REWORK_ERROR:
            step /= 10
        return step


class Campaigns:
    """The batches of one task on one unit, and a path through them that cuts them into campaigns.

    The batches of a side task are optional. Those that run have the lowest numbers.
    """

    def __init__(self, frame: Frame, task: CycleTask, count: int, longest: int | None) -> None:
        self.task, self._frame, self._program = task, frame, frame.program
        self._is_optional = isinstance(task, SideTask)
        place = f" on {task.mode.unit}" if self._is_optional else ""
        self._names = [f"{task.process.name}#{n + 1}{place}" for n in range(count)]
        self._longest = min(count, longest or count)
        self._campaigns = {
            (first, batches): frame.program.binary(CAMPAIGN, (name, str(batches)))
            for first, name in enumerate(self._names)
            for batches in range(1, min(self._longest, count - first) + 1)
        }
        self.starts = [self._start(name) for name in self._names]
        self.activities: list[Activity[Kind]] = []
        for index in range(count):
            self.activities.append(self._activity(index))

    @property
    def batches(self) -> Expr:
        """The number that run."""
        if self._is_optional:
            return total(activity.interval.present for activity in self.activities)
        return total([len(self.activities)])

    def terms(self) -> Iterator[tuple[str, Expr]]:
        """Rework is rounded down, so that a solver's bound holds for the true cost."""
        task, campaigns, step = self.task, self._campaigns, self._frame.rework_step
        setups = total(campaigns.values()) * task.mode.setup_cost
        yield "cost", setups + self.batches * task.mode.cost.at(task.size)
        reworks = {m: floor(task.rework(m) / step) * step for m in range(1, self._longest + 1)}
        yield "rework", total(var * reworks[batches] for (_, batches), var in campaigns.items())
        if isinstance(task, SideTask):
            yield "disposal", self.batches * task.disposal

    def keep_unbroken(self, sequence: UnitSequence[Kind]) -> None:
        """Only needed beside batches that take no time, for which a campaign has room."""
        for index, activity in enumerate(self.activities[1:], start=1):
            earlier = self.activities[index - 1]
            follows = total(
                arc for first, arc, _ in sequence.arcs_into(activity) if first is earlier
            )
            relation = follows + self._opens(index) >= activity.interval.present
            self._program.require(UNBROKEN, (activity.interval.name,), relation)

    def _start(self, name: str) -> Expr:
        frame, program = self._frame, self._program
        latest = working_time(frame.plant, frame.length) - self.task.time
        if resolution := frame.plant.time_resolution:
            start = program.stepped(START, (name,), latest, resolution)
        else:
            start = program.real(START, (name,), latest, frame.step).expr()
        program.require(IN_TIME, (name,), start <= latest)
        return start

    def _opens(self, index: int) -> Expr:
        """1 if a campaign starts with this batch."""
        return total(self._campaigns.get((index, m), 0) for m in range(1, self._longest + 1))

    def _activity(self, index: int) -> Activity[Kind]:
        frame, program, task, key = self._frame, self._program, self.task, (self._names[index],)
        start, opens, setup = self.starts[index], self._opens(index), task.mode.setup_time
        runs = program.binary(RUNS, key, low=0 if self._is_optional else 1)
        self._join_path(index, runs)
        ready = program.real(READY, key, frame.length, frame.step).expr()
        busy = program.real(BUSY, key, task.time + setup, frame.step, task.time).expr()
        program.require(SETUP, key, busy.equals(opens * setup + task.time))
        program.require(SETUP, (*key, "ready"), (ready + busy).equals(start + task.time))
        if index:
            pause = start - self.starts[index - 1] - task.time
            program.require(NO_PAUSE, key, pause <= opens * frame.length, [runs])
            program.require(IN_TURN, key, pause >= opens * setup, [runs])
        interval = Interval(key[0], ready, busy, start + task.time, runs)
        return Activity(
            interval, Kind(task.process.name, index if self._is_optional else 0), task.time
        )

    def _join_path(self, index: int, runs: Var) -> None:
        """A campaign starts only where another has ended, or with the first batch."""
        program, key, opens = self._program, (self._names[index],), self._opens(index)
        ending = total(self._campaigns.get((first, index - first), 0) for first in range(index))
        if not self._is_optional:
            program.require(PATH, key, opens.equals(ending if index else 1))
        elif index:
            continuing = self.activities[index - 1].interval.present - ending
            program.require(PATH, key, runs.equals(continuing + opens))
            program.require(PATH, (*key, "opens"), opens <= ending)
        else:
            program.require(PATH, key, runs.equals(opens))


class Product(Campaigns):
    """The campaigns of a task that a demand needs, and the stock of its product."""

    def __init__(self, frame: Frame, grade: Grade) -> None:
        program, length, count = frame.program, frame.length, grade.batches(frame.length)
        super().__init__(frame, grade, count, grade.longest_campaign)
        self.grade = grade
        self.surplus = count * grade.amount - grade.material.demand * length
        cycles = _LOWEST_COVER if LOWEST_STOCK.is_valid_for(frame.plant) else _WIDE_COVER
        most = cycles * length + frame.step
        self._cover = program.real(COVER, (grade.material.name,), most, frame.step)
        self.trims = [program.binary(TRIMS, (name,)) for name in self._names if self.surplus]
        if not grade.fits(length):
            program.require(BALANCE, (grade.material.name,), self._opens(0) <= 0)
        self._stocks()

    def opening_stock(self, values: Values) -> float:
        return values[self._cover.index] * float(self.grade.material.demand)

    def terms(self) -> Iterator[tuple[str, Expr]]:
        yield from super().terms()
        material = self.grade.material
        yield "disposal", total([self.surplus * (material.disposal or 0)])
        yield "holding", self._area() * material.holding

    def _stocks(self) -> None:
        """In units of the time for which a stock lasts."""
        program, grade = self._program, self.grade
        material, thrown = grade.material, total(())
        if self.trims:
            program.require(TRIMMING, (material.name,), total(self.trims).equals(1))
        for index, start in enumerate(self.starts):
            key = (self._names[index],)
            before = self._cover + index * grade.lasts - start - grade.time - thrown
            program.require(IN_STOCK, key, before >= 0)
            trimmed = (
                self.trims[index] * (self.surplus / material.demand) if self.trims else total(())
            )
            if material.capacity is not None:
                after = before + grade.lasts - trimmed
                program.require(STORAGE, key, after <= material.capacity / material.demand)
            thrown += trimmed

    def _area(self) -> Expr:
        program, grade, length = self._program, self.grade, self._frame.length
        demand, name = grade.material.demand, grade.material.name
        area = self._cover * (demand * length) - demand * length**2 / 2
        area += total((length - grade.time - start) * grade.amount for start in self.starts)
        if self.trims:
            when = program.real(TRIMMED_AT, (name,), length, self._frame.step)
            for key, start, chosen in zip(self._names, self.starts, self.trims, strict=True):
                program.require(TRIMMING, (key, "when"), when >= start + grade.time, [chosen])
            return area - (length - when) * self.surplus
        if SAW_TEETH_CUT.is_valid_for(self._frame.plant):
            teeth = (
                v * (m * grade.amount * (m * grade.lasts - (m - 1) * grade.time) / 2)
                for (_, m), v in self._campaigns.items()
            )
            program.require(SAW_TEETH, (name,), area >= total(teeth))
        return area
