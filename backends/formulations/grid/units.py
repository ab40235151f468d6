"""Units on the grid: one batch at a time, and changeovers as a flow through the unit's states."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from itertools import product
from math import ceil
from typing import NamedTuple

from plantc.backends.formulations.grid.runs import Run, Timetable
from plantc.backends.program import Expr, Group, Var, total
from plantc.backends.program.expressions import Key
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Changeover
from plantc.compiler.presolve.choices import Choice, Gap

ONE_BATCH = Group("one_batch", "a unit holds one batch at a time")
OPENS = Group("opens", "the unit's first batch is of this process, and may start at this time")
SWITCHES = Group("switches", "at this time the unit turns from one process to the next")
RESTS = Group("rests", "the unit stands idle after this process")
WAITS = Group("waits", "the unit stands ready for this process")
IN_A_ROW = Group("in_a_row", "the batch has this place in its campaign")
ONE_PLACE = Group("one_place", "a batch has one place in its campaign")
ONE_FIRST = Group("one_first", "a unit has one first batch at most")
PREPARED = Group("prepared", "a batch is the unit's first, or follows a changeover")
STATE = Group("state", "after a batch, a unit stands idle or turns to the next")


class Cleaning(NamedTuple):
    """A possible changeover that uses a utility."""

    unit: str
    start: Fraction
    changeover: Changeover
    chosen: Var


class _Turn(NamedTuple):
    """A process, and the number of its batches since the setup."""

    choice: Choice
    place: int

    @property
    def key(self) -> Key:
        return (self.choice.process.name, *([str(self.place)] if self.choice.campaign else []))


def add_units(table: Timetable) -> tuple[Expr, list[Cleaning]]:
    """Returns the cost of changeovers and setups."""
    found = []
    for unit, runs in table.runs_on.items():
        choices, ready = table.choices.on[unit], table.plant.units[unit].ready
        is_plain = not any(choice.campaign for choice in choices) and all(
            (gap := table.choices.gap(before, after))
            and not gap.cost
            and gap.time == (0 if before else ready)
            for before, after in product([None, *choices], choices)
        )
        if is_plain:
            _one_at_a_time(table, unit, runs)
        else:
            found.append(_States(table, unit, runs))
    costs = total(cost for states in found for cost in states.costs)
    return costs, [cleaning for states in found for cleaning in states.cleanings]


def _span(table: Timetable, run: Run) -> range:
    first = int(run.start / table.step)
    return range(first, first + max(1, ceil((run.end - run.start) / table.step)))


def _one_at_a_time(table: Timetable, unit: str, runs: list[Run]) -> None:
    busy = defaultdict(list)
    for run in runs:
        for at in _span(table, run):
            busy[at].append(run.present)
    for at in sorted({_span(table, run).start for run in runs}):
        table.program.require(ONE_BATCH, (unit, number(at * table.step, 12)), total(busy[at]) <= 1)


class _States:
    """One token passes along the unit's batches, so only neighbours are charged a changeover.

    A changeover ends as its batch starts, unless one on the unit must wait for a utility.
    """

    def __init__(self, table: Timetable, unit: str, runs: list[Run]) -> None:
        self._table, self._program, self._unit = table, table.program, unit
        self.costs: list[Expr] = []
        self.cleanings: list[Cleaning] = []
        self._choices = table.choices.on[unit]
        gaps = (gap for choice in self._choices for gap in table.choices.gaps_into(choice))
        self._may_wait = any(gap.cleaning for gap in gaps)
        self._starting: dict[tuple[_Turn, int], list[Var]] = defaultdict(list)
        self._ways_in: dict[tuple[_Turn, int], list[Var]] = defaultdict(list)
        ending: dict[tuple[_Turn, Fraction], dict[int, list[Var]]] = {}
        for run in runs:
            span = _span(table, run)
            for turn, var in self._places(run):
                self._starting[turn, span.start].append(var)
                early = span.stop * table.step - run.end
                ending.setdefault((turn, early), defaultdict(list))[span.stop].append(var)
        if 4 * len(ending) * len(self._starting) > MOST_TERMS:
            raise too_large()
        self._nodes = dict.fromkeys(self._starting)
        if self._may_wait:
            turns = dict.fromkeys(turn for turn, _ in self._starting)
            self._nodes = dict.fromkeys(product(turns, range(table.steps + 1)))
        self._open()
        for index, ((before, early), ends) in enumerate(ending.items(), 1):
            self._leave((unit, before.choice.process.name, str(index)), before, early, ends)
        self._prepare()

    def _limit(self, choice: Choice) -> int | None:
        return choice.campaign if (choice.campaign or 0) <= self._table.steps else None

    def _places(self, run: Run) -> list[tuple[_Turn, Var]]:
        most = self._limit(run.original) or 1
        if most == 1:
            return [(_Turn(run.original, 1), run.present)]
        places = [self._program.binary(IN_A_ROW, (*run.key, str(n + 1))) for n in range(most)]
        self._program.require(ONE_PLACE, run.key, total(places).equals(run.present))
        return [(_Turn(run.original, place), var) for place, var in enumerate(places, 1)]

    def _open(self) -> None:
        table, ready, found = self._table, self._table.plant.units[self._unit].ready, []
        for turn, at in self._nodes:
            gap, time = table.choices.gap(None, turn.choice), at * table.step
            if gap and turn.place == 1 and time >= gap.time:
                found.append(self._program.binary(OPENS, (self._unit, *turn.key, number(time, 12))))
                self._enter(turn, at, gap, time - gap.time + ready, found[-1])
        self._program.require(ONE_FIRST, (self._unit,), total(found) <= 1)

    def _leave(self, name: Key, before: _Turn, early: Fraction, ends: dict[int, list[Var]]) -> None:
        """`early` is how long before a step of the grid the batches end."""
        program, step, resting = self._program, self._table.step, total(())
        onward = [found for after in self._choices if (found := self._following(before, after))]
        for at in range(min(ends), self._table.steps + 1):
            key, leaving = (*name, number(at * step, 12)), []
            for turn, gap in onward:
                if (turn, then := at + max(0, ceil((gap.time - early) / step))) in self._nodes:
                    leaving.append(program.binary(SWITCHES, (*key, turn.choice.process.name)))
                    self._enter(turn, then, gap, at * step - early, leaving[-1])
            rests = program.real(RESTS, key, 1, 1)
            program.require(STATE, key, total([rests, *leaving]).equals(resting + total(ends[at])))
            resting = rests.expr()

    def _following(self, before: _Turn, after: Choice) -> tuple[_Turn, Gap] | None:
        gap, most = self._table.choices.gap(before.choice, after), self._limit(after)
        if gap is None or after is not before.choice or not most:
            return (_Turn(after, 1), gap) if gap else None
        if before.place < most:
            return _Turn(after, before.place + 1), gap
        mode = after.mode
        return _Turn(after, 1), Gap(
            gap.time + mode.setup_time, gap.cost + mode.setup_cost, gap.cleaning
        )

    def _enter(self, turn: _Turn, at: int, gap: Gap, start: Fraction, chosen: Var) -> None:
        self._ways_in[turn, at].append(chosen)
        self.costs.append(chosen * gap.cost)
        if gap.cleaning:
            self.cleanings.append(Cleaning(self._unit, start, gap.cleaning, chosen))

    def _prepare(self) -> None:
        waiting: dict[_Turn, Var] = {}
        for turn, at in self._nodes:
            key = (self._unit, *turn.key, number(at * self._table.step, 12))
            ready = total([waiting.get(turn, 0), *self._ways_in[turn, at]])
            if self._may_wait and at < self._table.steps:
                waiting[turn] = self._program.real(WAITS, key, 1, 1)
                ready -= waiting[turn]
            self._program.require(PREPARED, key, total(self._starting[turn, at]).equals(ready))
