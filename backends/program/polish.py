"""Fixes a solution's choices, and re-solves its sizes and times as a linear program.

That takes a solution off an integer solver's grid, and rids a MILP's of the slack that big-M
rows allow.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import highspy
import numpy as np
from numpy.typing import NDArray

from plantc.backends.program.expressions import Expr, Relation, Values, total
from plantc.backends.program.linear import objective_factor, scaled
from plantc.backends.program.model import Cumulative, Program
from plantc.backends.tolerances import GRID_TIME_NOISE, POLISH_FEASIBILITY, ROW_NOISE

# The limits are for each rank. Only a plant with a resolution, whose steps stay whole, nears them.
_OPTIONS = {
    "output_flag": False,
    "time_limit": 2.0,
    "mip_rel_gap": 0.0,
    "mip_max_nodes": 200,
    "primal_feasibility_tolerance": POLISH_FEASIBILITY,
    "mip_feasibility_tolerance": POLISH_FEASIBILITY,
}


def polish(program: Program, values: Values) -> list[float] | None:
    """The best solution with the same choices, or None if no sizes and times fit them."""
    fixed = [
        round(values[var.index]) if var.is_choice else values[var.index]
        for var in program.variables
    ]
    highs = _columns(program, fixed)
    rows = _open_rows(list(_relations(program, fixed)), fixed)
    if rows is None:
        return None
    add_rows(highs, rows)
    everything = np.arange(len(fixed), dtype=np.int32)
    best = None
    for expr in (*(goal.minimised for goal in program.goals), program.preference):
        costs = objective_factor(expr) * dense(expr, len(fixed))
        highs.changeColsCost(len(fixed), everything, costs)
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            break
        best = np.array(highs.getSolution().col_value)
        # Later ranks must keep what this one has reached.
        used = np.flatnonzero(costs).astype(np.int32)
        highs.addRow(-highspy.kHighsInf, float(costs @ best), len(used), used, costs[used])
    if best is None:
        return None if program.variables else []
    return [
        float(value if var.kind == "real" else round(value))
        for var, value in zip(program.variables, best, strict=True)
    ]


def _columns(program: Program, fixed: Values) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    lows = [float(fixed[var.index] if var.is_choice else var.low) for var in program.variables]
    tops = [float(fixed[var.index] if var.is_choice else var.high) for var in program.variables]
    highs.addVars(len(lows), np.array(lows), np.array(tops))
    for var in program.variables:
        if var.kind == "steps":
            highs.changeColIntegrality(var.index, highspy.HighsVarType.kInteger)
    return highs


def _relations(program: Program, values: Values) -> Iterator[Relation]:
    """The linear relations that apply with a solution's choices and order of intervals."""
    for constraint in program.all_constraints():
        if all(literal.holds(values) for literal in constraint.when):
            yield constraint.relation
    for group in program.no_overlaps:
        running = [each for each in group.intervals if values[each.present.index]]
        running.sort(key=lambda each: each.position(values))
        yield from (second.start >= first.end for first, second in pairwise(running))
    for shared in program.cumulatives:
        yield from _sharing(shared, values)


def _sharing(group: Cumulative, values: Values) -> Iterator[Relation]:
    """Loads that lie apart stay so, and those that run together keep within the capacity."""
    present = [load for load in group.loads if values[load.interval.present.index]]
    starts = {load: load.interval.start.value(values) for load in present}
    ends = {load: load.interval.end.value(values) for load in present}
    running = [load for load in present if ends[load] > starts[load] + GRID_TIME_NOISE]
    for load in present:
        if load not in running:
            yield load.interval.length <= 0
    for load in running:
        start = starts[load] + GRID_TIME_NOISE
        earlier = [other for other in running if ends[other] <= start]
        # One that ends before another of these starts stays earlier through that other.
        latest_start = max((starts[other] for other in earlier), default=0) + GRID_TIME_NOISE
        for other in earlier:
            if ends[other] > latest_start:
                yield load.interval.start >= other.interval.end
        together = [other.amount for other in running if starts[other] <= start < ends[other]]
        yield total(together) <= group.capacity


def _open_rows(relations: list[Relation], values: Values) -> list[Relation] | None:
    """The relations that the choices do not settle, or None if the choices break one."""
    found = []
    for expr, sense in map(scaled, relations):
        if not all(var.is_choice for var in expr.terms):
            found.append(Relation(expr, sense))
            continue
        value = expr.value(values)
        if (sense != ">=" and value > ROW_NOISE) or (sense != "<=" and value < -ROW_NOISE):
            return None
    return found


def add_rows(highs: highspy.Highs, relations: list[Relation]) -> None:
    """Add relations to a HiGHS model whose columns are the program's variables."""
    lows = []
    tops = []
    starts = []
    columns: list[int] = []
    weights: list[float] = []
    for expr, sense in relations:
        lows.append(-highspy.kHighsInf if sense == "<=" else -float(expr.constant))
        tops.append(highspy.kHighsInf if sense == ">=" else -float(expr.constant))
        starts.append(len(columns))
        columns += [var.index for var in expr.terms]
        weights += [float(weight) for weight in expr.terms.values()]
    indices = np.array(starts, dtype=np.int32), np.array(columns, dtype=np.int32)
    highs.addRows(
        len(lows), np.array(lows), np.array(tops), len(columns), *indices, np.array(weights)
    )


def dense(expr: Expr, width: int) -> NDArray[np.float64]:
    """The weight of each variable in an expression, by its index."""
    costs = np.zeros(width)
    for var, weight in expr.terms.items():
        costs[var.index] = float(weight)
    return costs
