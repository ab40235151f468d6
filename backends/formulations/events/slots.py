"""Each unit's event points, the batches that can start at them, and what lies between those."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from plantc.backends.formulations.shared_parts import Amounts, Sizing
from plantc.backends.program import Expr, Group, Program, Target, Var, total
from plantc.backends.program.expressions import Key
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.plant.text import count, number
from plantc.compiler.plant.types import ZERO
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.demand import demands
from plantc.compiler.presolve.integer_steps import scale_for

RUNS = Group("runs", "a batch of the process runs on this unit from one event point to another")
START = Group("start", "the time of this event point on this unit")
SWITCHES = Group("switches", "the unit goes from one process to another at this event point")
KEEPS = Group("keeps", "the unit stays set up for the process past this event point")
ONE_BATCH = Group("one_batch", "a unit runs one batch at a time")
SEQUENCE = Group("sequence", "a batch starts after the one before it, and the gap between them")
IN_HORIZON = Group("in_horizon", "a unit's last batch ends within the horizon")
PREPARED = Group("prepared", "a batch starts only if the unit switches to its process")
STATE = Group("state", "a unit switches only from the process that it ran last")

_TERMS_FOR_A_RUN = 30


class Points(NamedTuple):
    """How many event points each unit has, and over how many of them one batch may last."""

    events: int
    span: int = 1


@dataclass(frozen=True, eq=False)
class Run:
    """A possible batch. It draws at the point `first`, and its outputs count from `last` on."""

    choice: Choice
    first: int
    last: int
    start: Expr
    present: Var
    size: Expr
    amounts: Amounts

    @property
    def work(self) -> Expr:
        """The batch's processing time, which is 0 if it does not run."""
        return self.present * self.choice.time.fixed + self.size * self.choice.time.per_size

    def delay(self, material: str) -> Expr:
        """The time from its start until an output arrives, which is 0 if it does not run."""
        after = self.choice.process.makes[material].after
        return self.work if after is None else self.present * after


def any_of(runs: Iterable[Run]) -> Expr:
    """How many of these batches run."""
    return total(run.present for run in runs)


class Slots:
    """The program that is being written for a plant, with the sequence on each unit."""

    def __init__(self, choices: Choices, points: Points, target: Target, widening: int) -> None:
        plant = self.plant = choices.plant
        self.choices = choices
        self.points = points
        if _TERMS_FOR_A_RUN * points.events * points.span * len(list(choices)) > MOST_TERMS:
            raise too_large()
        self.restrictions = [_in_words(points), *choices.restrictions]
        self.horizon = self._horizon()
        self.demands = demands(plant)
        self.scale = scale_for(choices, self.demands, self.horizon, target.most_steps, widening)
        self.restrictions += self.scale.restrictions
        self.program = Program(plant.title, target)
        self.runs: list[Run] = []
        self.ends: dict[str, Expr] = {}
        """By unit, a time by which its last batch has ended."""
        self.gap_costs: list[Expr] = []
        self._sizing = Sizing(self.program, plant, self.scale)
        for unit, on_unit in choices.on.items():
            if on_unit:
                self._add_unit(unit)

    def _horizon(self) -> Fraction:
        """The plant's horizon, unless the slowest batch at every event point ends sooner."""
        plant = self.plant
        lengths = (choice.lasts + self.choices.longest_gap(choice) for choice in self.choices)
        slowest = max(lengths, default=ZERO) + (plant.time_resolution or ZERO)
        ready = max((unit.ready for unit in plant.units.values()), default=ZERO)
        guess = ready + self.points.events * slowest
        if plant.horizon is not None and plant.horizon <= guess:
            return plant.horizon
        self.restrictions.append(f"within a horizon of {number(guess)} {plant.time_measure}")
        return guess

    def _add_unit(self, unit: str) -> None:
        program = self.program
        starts = [self._new_start(unit, event) for event in range(self.points.events)]
        starting = [self._new_runs(unit, event, start) for event, start in enumerate(starts)]
        gaps = self._gaps(unit, starting)
        end = total(())
        holding: list[Run] = []
        for event, runs in enumerate(starting):
            key = (unit, str(event))
            holding = [run for run in holding if run.last > event] + runs
            program.require(ONE_BATCH, key, any_of(holding) <= 1)
            program.require(SEQUENCE, key, starts[event] >= end + gaps[event])
            end = starts[event] + total(run.work for run in runs)
        program.require(IN_HORIZON, (unit,), end <= self.horizon)
        self.ends[unit] = end

    def _new_start(self, unit: str, event: int) -> Expr:
        key = (unit, str(event))
        if resolution := self.plant.time_resolution:
            return self.program.stepped(START, key, self.horizon, resolution)
        return self.program.real(START, key, self.horizon, self.scale.time).expr()

    def _new_runs(self, unit: str, first: int, start: Expr) -> list[Run]:
        lasts = range(first + 1, min(first + self.points.span, self.points.events) + 1)
        runs = []
        for choice, last in product(self.choices.on[unit], lasts):
            key = (choice.process.name, unit, str(first), str(last))
            present = self.program.binary(RUNS, key)
            size = self._sizing.size(key, present.expr(), choice.least, choice.most)
            amounts = self._sizing.amounts(key, choice.process, size)
            runs.append(Run(choice, first, last, start, present, size, amounts))
        self.program.minimise_last([start, *(run.size for run in runs)])
        self.runs += runs
        return runs

    def _gaps(self, unit: str, starting: Sequence[Sequence[Run]]) -> list[Expr]:
        """The changeover and setup before each event point.

        One token passes along the unit's batches, so only neighbours are charged.
        """
        program = self.program
        on_unit = self.choices.on[unit]
        pairs = list(product([None, *on_unit], on_unit))
        gaps = {pair: gap for pair in pairs if (gap := self.choices.gap(*pair))}
        if len(gaps) == len(pairs) and not any(gap.time or gap.cost for gap in gaps.values()):
            return [total(())] * len(starting)
        states: dict[Choice | None, Expr] = {choice: total(()) for choice in on_unit}
        states[None] = total([1])
        times = []
        for event, runs in enumerate(starting):
            leaving, entering = defaultdict(list), defaultdict(list)
            time = []
            for (before, after), gap in gaps.items():
                key = (unit, str(event), *_name(before), after.process.name)
                switches = program.real(SWITCHES, key, high=1, step=1)
                leaving[before].append(switches)
                entering[after].append(switches)
                time.append(switches * gap.time)
                self.gap_costs.append(switches * gap.cost)
            times.append(total(time))
            for choice, state in states.items():
                key = (unit, str(event), *_name(choice))
                started = any_of(run for run in runs if run.choice is choice)
                keeps = program.real(KEEPS, key, high=1, step=1)
                program.require(STATE, key, total([keeps, *leaving[choice]]).equals(state))
                if choice:
                    program.require(PREPARED, key, total(entering[choice]).equals(started))
                states[choice] = keeps + started
        return times


def _name(state: Choice | None) -> Key:
    return ("after", state.process.name) if state else ("at", "first")


def _in_words(points: Points) -> str:
    events = count(points.events, "event point", "event points")
    return f"with {events} on each unit, and at most {points.span} for a batch"
