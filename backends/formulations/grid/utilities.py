"""Utilities on the grid: a row for each time at which the use can rise, or the capacity fall."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction

from plantc.backends.formulations.grid.runs import Timetable
from plantc.backends.formulations.grid.units import Cleaning
from plantc.backends.program import Expr, Group, total
from plantc.compiler.plant.calendars import profile
from plantc.compiler.plant.text import number

UTILITY = Group("utility", "no more is in use than the utility can give")


def add_utilities(table: Timetable, cleanings: Sequence[Cleaning]) -> None:
    for name, utility in table.plant.utilities.items():
        draws = [draw for draw in _draws(table, name, cleanings) if draw[0] < draw[1]]
        changes, capacities = zip(
            *profile(utility.capacity, utility.levels, table.window.horizon), strict=True
        )
        times = sorted({*changes, *(start for start, _, _ in draws)})
        running: list[list[Expr]] = [[] for _ in times]
        for start, end, amount in draws:
            for at in range(bisect_left(times, start), bisect_left(times, end)):
                running[at].append(amount)
        for time, amounts in zip(times, running, strict=True):
            if (capacity := capacities[bisect_right(changes, time) - 1]) is not None:
                table.program.require(UTILITY, (name, number(time, 12)), total(amounts) <= capacity)


def _draws(
    table: Timetable, name: str, cleanings: Sequence[Cleaning]
) -> Iterator[tuple[Fraction, Fraction, Expr]]:
    for run in table.runs:
        if use := run.choice.mode.uses.get(name):
            amount = run.present * use.fixed + run.size * use.per_size
            yield from ((start, end, amount) for start, end in run.pieces)
    for _, start, changeover, chosen in cleanings:
        if drawn := dict(changeover.uses).get(name):
            yield start, start + changeover.time, chosen * drawn
