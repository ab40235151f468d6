"""Prices over time on the grid, where the times of each run and changeover are known."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from plantc.backends.formulations.grid.runs import Timetable
from plantc.backends.formulations.grid.units import Cleaning
from plantc.backends.formulations.grid.utilities import draws
from plantc.backends.program import Expr
from plantc.compiler.plant.tariffs import PriceCurve


def utility_costs(table: Timetable, cleanings: Sequence[Cleaning]) -> Iterator[Expr]:
    """What each use of a utility costs. A run whose time depends on its size pays for the most."""
    if "cost" not in table.plant.terms_used:
        return
    for name, utility in table.plant.utilities.items():
        if utility.has_price:
            curve = PriceCurve(utility, table.horizon)
            for draw in draws(table, name, cleanings):
                yield draw.amount * curve.integral(draw.start, draw.end)
