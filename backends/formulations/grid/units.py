"""Units on the grid: one batch at a time, and changeovers as a flow through the unit's states."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from itertools import product
from math import ceil

from plantc.backends.formulations.grid.runs import Run, Timetable
from plantc.backends.program import Expr, Group, Var, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.choices import Choice
from plantc.compiler.text import number

ONE_BATCH = Group("one_batch", "a unit holds one batch at a time")
OPENS = Group("opens", "the unit's first batch is of this process, and starts at this time")
SWITCHES = Group("switches", "at this time the unit turns from one process to the next")
RESTS = Group("rests", "the unit stands idle after this process")
ONE_FIRST = Group("one_first", "a unit has one first batch at most")
PREPARED = Group("prepared", "a batch is the unit's first, or ends a changeover")
STATE = Group("state", "after a batch, a unit stands idle or turns to the next")

State = tuple[Choice, Fraction]
"""The process that a unit ran last, and how long before a step of the grid it ended."""


def add_units(table: Timetable) -> Expr:
    """Returns the cost of changeovers and setups."""
    costs = []
    for unit, runs in table.runs_on.items():
        choices = table.choices.on[unit]
        gaps = (
            table.choices.gap(before, after) for before, after in product([None, *choices], choices)
        )
        if any(gap is None or gap.time or gap.cost for gap in gaps):
            costs.append(_states(table, unit, runs))
        else:
            _one_at_a_time(table, unit, runs)
    return total(costs)


def _span(table: Timetable, run: Run) -> range:
    first = int(run.start / table.step)
    return range(first, first + max(1, ceil(run.choice.longest / table.step)))


def _one_at_a_time(table: Timetable, unit: str, runs: list[Run]) -> None:
    busy = defaultdict(list)
    for run in runs:
        for at in _span(table, run):
            busy[at].append(run.present)
    for at in sorted({_span(table, run).start for run in runs}):
        table.program.require(ONE_BATCH, (unit, number(at * table.step, 12)), total(busy[at]) <= 1)


def _states(table: Timetable, unit: str, runs: list[Run]) -> Expr:
    """One token passes along the unit's batches, so only neighbours are charged a changeover."""
    program, step = table.program, table.step
    starting: dict[tuple[Choice, int], list[Var]] = defaultdict(list)
    ending: dict[State, dict[int, list[Var]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        span = _span(table, run)
        starting[run.original, span.start].append(run.present)
        ending[run.original, len(span) * step - run.choice.longest][span.stop].append(run.present)
    if 4 * len(ending) * len(starting) > MOST_TERMS:
        raise too_large()
    ways_in, costs = defaultdict(list), []
    for after, at in starting:
        opens = program.binary(OPENS, (unit, after.process.name, number(at * step, 12)))
        ways_in[after, at].append(opens)
        costs.append(opens * after.mode.setup_cost)
    program.require(ONE_FIRST, (unit,), total(ways[0] for ways in ways_in.values()) <= 1)
    for index, ((before, early), ends) in enumerate(ending.items(), 1):
        resting = total(())
        for at in range(min(ends), table.steps + 1):
            key, leaving = (unit, before.process.name, str(index), number(at * step, 12)), []
            for after in table.choices.on[unit]:
                gap = table.choices.gap(before, after)
                if (
                    gap
                    and (after, then := at + max(0, ceil((gap.time - early) / step))) in starting
                ):
                    leaving.append(program.binary(SWITCHES, (*key, after.process.name)))
                    ways_in[after, then].append(leaving[-1])
                    costs.append(leaving[-1] * gap.cost)
            rests = program.real(RESTS, key, 1, 1)
            program.require(STATE, key, total([rests, *leaving]).equals(resting + total(ends[at])))
            resting = rests.expr()
    for (after, at), present in starting.items():
        start = (unit, after.process.name, number(at * step, 12))
        program.require(PREPARED, start, total(present).equals(total(ways_in[after, at])))
    return total(costs)
