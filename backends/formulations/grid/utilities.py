"""Utilities on the grid: a row for each time at which the use can rise, or the capacity fall."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.formulations.grid.runs import Timetable
from plantc.backends.formulations.grid.units import Cleaning
from plantc.backends.program import Expr, Group, total
from plantc.compiler.plant.calendars import profile
from plantc.compiler.plant.text import number

UTILITY = Group("utility", "no more is in use than the utility can give")


class Draw(NamedTuple):
    """An amount of a utility that is in use from one time to another."""

    start: Fraction
    end: Fraction
    amount: Expr


def add_utilities(table: Timetable, cleanings: Sequence[Cleaning]) -> None:
    """Keep what batches and changeovers use of each utility within its capacity."""
    for name, utility in table.plant.utilities.items():
        in_use = [draw for draw in draws(table, name, cleanings) if draw.start < draw.end]
        levels = profile(utility.capacity, utility.levels, table.horizon)
        changes, capacities = zip(*levels, strict=True)
        times = sorted({*changes, *(draw.start for draw in in_use)})
        running: list[list[Expr]] = [[] for _ in times]
        for draw in in_use:
            for index in range(bisect_left(times, draw.start), bisect_left(times, draw.end)):
                running[index].append(draw.amount)
        for time, amounts in zip(times, running, strict=True):
            capacity = capacities[bisect_right(changes, time) - 1]
            if capacity is not None:
                table.program.require(UTILITY, (name, number(time, 12)), total(amounts) <= capacity)


def draws(table: Timetable, name: str, cleanings: Sequence[Cleaning]) -> Iterator[Draw]:
    """What each run and each changeover may use of a utility."""
    for run in table.runs:
        use = run.choice.mode.uses.get(name)
        if use:
            amount = run.present * use.fixed + run.size * use.per_size
            for start, end in run.pieces:
                yield Draw(start, end, amount)
    for cleaning in cleanings:
        drawn = dict(cleaning.changeover.uses).get(name)
        if drawn:
            end = cleaning.start + cleaning.changeover.time
            yield Draw(cleaning.start, end, cleaning.chosen * drawn)
