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


class _State(NamedTuple):
    """A process, and the number of its batches since the setup."""

    choice: Choice
    place: int

    @property
    def key(self) -> Key:
        name = self.choice.process.name
        return (name, str(self.place)) if self.choice.campaign else (name,)


def add_units(table: Timetable) -> tuple[Expr, list[Cleaning]]:
    """Sequence every unit. Returns the cost of changeovers and setups, and the cleanings."""
    costs = []
    cleanings = []
    for unit, runs in table.runs_on.items():
        if _needs_no_changeovers(table, unit):
            _one_at_a_time(table, unit, runs)
        else:
            flow = _StateFlow(table, unit, runs)
            costs += flow.costs
            cleanings += flow.cleanings
    return total(costs), cleanings


def _needs_no_changeovers(table: Timetable, unit: str) -> bool:
    """Whether any batch may follow any other on a unit, at once and at no cost."""
    choices = table.choices.on[unit]
    if any(choice.campaign for choice in choices):
        return False
    for before, after in product([None, *choices], choices):
        gap = table.choices.gap(before, after)
        least_time = 0 if before else table.plant.units[unit].ready
        if gap is None or gap.cost or gap.time != least_time:
            return False
    return True


def _span(table: Timetable, run: Run) -> range:
    """The steps of the grid in which a batch holds its unit. There is one at least."""
    first = int(run.start / table.step)
    return range(first, first + max(1, ceil((run.end - run.start) / table.step)))


def _one_at_a_time(table: Timetable, unit: str, runs: list[Run]) -> None:
    busy = defaultdict(list)
    for run in runs:
        for at in _span(table, run):
            busy[at].append(run.present)
    for at in sorted({_span(table, run).start for run in runs}):
        table.program.require(ONE_BATCH, (unit, number(at * table.step, 12)), total(busy[at]) <= 1)


class _StateFlow:
    """One token passes along the unit's batches, so only neighbours are charged a changeover.

    A changeover ends as its batch starts, unless one on the unit must wait for a utility.
    """

    def __init__(self, table: Timetable, unit: str, runs: list[Run]) -> None:
        self._table = table
        self._program = table.program
        self._unit = unit
        self.costs: list[Expr] = []
        self.cleanings: list[Cleaning] = []
        self._choices = table.choices.on[unit]
        gaps = (gap for choice in self._choices for gap in table.choices.gaps_into(choice))
        self._may_wait = any(gap.cleaning for gap in gaps)
        self._starting: dict[tuple[_State, int], list[Var]] = defaultdict(list)
        self._entries: dict[tuple[_State, int], list[Var]] = defaultdict(list)
        ending: dict[tuple[_State, Fraction], dict[int, list[Var]]] = {}
        for run in runs:
            span = _span(table, run)
            for state, var in self._places(run):
                self._starting[state, span.start].append(var)
                early = span.stop * table.step - run.end
                ending.setdefault((state, early), defaultdict(list))[span.stop].append(var)
        if 4 * len(ending) * len(self._starting) > MOST_TERMS:
            raise too_large()
        self._nodes = dict.fromkeys(self._starting)
        if self._may_wait:
            states = dict.fromkeys(state for state, _ in self._starting)
            self._nodes = dict.fromkeys(product(states, range(table.steps + 1)))
        self._open()
        for index, ((before, early), ends) in enumerate(ending.items(), 1):
            self._leave((unit, before.choice.process.name, str(index)), before, early, ends)
        self._prepare()

    def _limit(self, choice: Choice) -> int | None:
        """The most batches in a campaign, or None if no limit can be reached on this grid."""
        return choice.campaign if (choice.campaign or 0) <= self._table.steps else None

    def _places(self, run: Run) -> list[tuple[_State, Var]]:
        """Each place in a campaign that a batch may have, with whether it has it."""
        most = self._limit(run.original) or 1
        if most == 1:
            return [(_State(run.original, 1), run.present)]
        places = [
            self._program.binary(IN_A_ROW, (*run.key, str(place))) for place in range(1, most + 1)
        ]
        self._program.require(ONE_PLACE, run.key, total(places).equals(run.present))
        return [(_State(run.original, place), var) for place, var in enumerate(places, 1)]

    def _open(self) -> None:
        """Let the unit's first batch be of any process, at any time that allows for its setup."""
        table = self._table
        ready = table.plant.units[self._unit].ready
        openings = []
        for state, at in self._nodes:
            gap = table.choices.gap(None, state.choice)
            time = at * table.step
            if gap and state.place == 1 and time >= gap.time:
                opens = self._program.binary(OPENS, (self._unit, *state.key, number(time, 12)))
                self._enter(state, at, gap, time - gap.time + ready, opens)
                openings.append(opens)
        self._program.require(ONE_FIRST, (self._unit,), total(openings) <= 1)

    def _leave(
        self, name: Key, before: _State, early: Fraction, ends: dict[int, list[Var]]
    ) -> None:
        """After batches that end in one state, let the unit rest or change over at each step.

        `early` is how long before a step of the grid the batches end.
        """
        program = self._program
        step = self._table.step
        following = [self._following(before, after) for after in self._choices]
        onward = [each for each in following if each is not None]
        resting = total(())
        for at in range(min(ends), self._table.steps + 1):
            key = (*name, number(at * step, 12))
            leaving = []
            for state, gap in onward:
                ready_at = at + max(0, ceil((gap.time - early) / step))
                if (state, ready_at) in self._nodes:
                    switches = program.binary(SWITCHES, (*key, state.choice.process.name))
                    self._enter(state, ready_at, gap, at * step - early, switches)
                    leaving.append(switches)
            rests = program.real(RESTS, key, high=1, step=1)
            program.require(STATE, key, total([rests, *leaving]).equals(resting + total(ends[at])))
            resting = rests.expr()

    def _following(self, before: _State, after: Choice) -> tuple[_State, Gap] | None:
        """The state after one more batch and the gap before that, or None if it is forbidden."""
        gap = self._table.choices.gap(before.choice, after)
        if gap is None:
            return None
        most = self._limit(after)
        if after is not before.choice or not most:
            return _State(after, 1), gap
        if before.place < most:
            return _State(after, before.place + 1), gap
        mode = after.mode
        with_setup = Gap(gap.time + mode.setup_time, gap.cost + mode.setup_cost, gap.cleaning)
        return _State(after, 1), with_setup

    def _enter(self, state: _State, at: int, gap: Gap, start: Fraction, chosen: Var) -> None:
        self._entries[state, at].append(chosen)
        self.costs.append(chosen * gap.cost)
        if gap.cleaning:
            self.cleanings.append(Cleaning(self._unit, start, gap.cleaning, chosen))

    def _prepare(self) -> None:
        """A batch starts only if the unit has just entered its state, or has waited in it."""
        waiting: dict[_State, Var] = {}
        for state, at in self._nodes:
            key = (self._unit, *state.key, number(at * self._table.step, 12))
            ready = total([waiting.get(state, 0), *self._entries[state, at]])
            if self._may_wait and at < self._table.steps:
                waiting[state] = self._program.real(WAITS, key, high=1, step=1)
                ready -= waiting[state]
            self._program.require(PREPARED, key, total(self._starting[state, at]).equals(ready))
