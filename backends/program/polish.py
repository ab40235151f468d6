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
from plantc.backends.program.linear import scaled
from plantc.backends.program.model import Cumulative, Program

_NOISE = 1e-9
_SECONDS, _NODES = 2.0, 200
"""For each rank. Only a plant with a resolution, whose steps stay whole, can need this long."""


def polish(program: Program, values: Values) -> list[float] | None:
    """None if no sizes and times fit the choices."""
    fixed = [round(values[v.index]) if v.is_choice else values[v.index] for v in program.variables]
    highs = _columns(program, fixed)
    rows = _open_rows(list(_relations(program, fixed)), fixed)
    if rows is None:
        return None
    add_rows(highs, rows)
    everything = np.arange(len(fixed), dtype=np.int32)
    best = None
    for expr in (*(goal.minimised for goal in program.goals), program.preference):
        costs = dense(expr, len(fixed))
        highs.changeColsCost(len(fixed), everything, costs)
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            break
        best = np.array(highs.getSolution().col_value)
        used = np.flatnonzero(costs).astype(np.int32)
        highs.addRow(-highspy.kHighsInf, float(costs @ best), len(used), used, costs[used])
    if best is None:
        return None if program.variables else []
    return [
        float(x if v.kind == "real" else round(x))
        for v, x in zip(program.variables, best, strict=True)
    ]


def _columns(program: Program, fixed: Values) -> highspy.Highs:
    highs = highspy.Highs()
    options = {"output_flag": False, "time_limit": _SECONDS, "mip_rel_gap": 0.0}
    options["mip_max_nodes"] = _NODES
    tolerances = {"primal_feasibility_tolerance": 1e-8, "mip_feasibility_tolerance": 1e-8}
    for name, value in (options | tolerances).items():
        highs.setOptionValue(name, value)
    lows = [float(fixed[v.index] if v.is_choice else v.low) for v in program.variables]
    tops = [float(fixed[v.index] if v.is_choice else v.high) for v in program.variables]
    highs.addVars(len(lows), np.array(lows), np.array(tops))
    for var in program.variables:
        if var.kind == "steps":
            highs.changeColIntegrality(var.index, highspy.HighsVarType.kInteger)
    return highs


def _relations(program: Program, values: Values) -> Iterator[Relation]:
    for constraint in program.all_constraints():
        if all(literal.holds(values) for literal in constraint.when):
            yield constraint.relation
    for group in program.no_overlaps:
        running = [each for each in group.intervals if values[each.present.index]]
        running.sort(key=lambda each: (each.start + each.end).value(values))
        yield from (second.start >= first.end for first, second in pairwise(running))
    for shared in program.cumulatives:
        yield from _sharing(shared, values)


def _sharing(group: Cumulative, values: Values) -> Iterator[Relation]:
    """Loads that lie apart stay so, and those that run together keep within the capacity."""
    present = [load for load in group.loads if values[load.interval.present.index]]
    spans = {x: (x.interval.start.value(values), x.interval.end.value(values)) for x in present}
    running = [load for load, (start, end) in spans.items() if end > start + _NOISE]
    yield from (load.interval.length <= 0 for load in spans.keys() - running)
    for load in running:
        start = spans[load][0] + _NOISE
        earlier = [other for other in running if spans[other][1] <= start]
        latest = max((spans[other][0] for other in earlier), default=0) + _NOISE
        yield from (load.interval.start >= x.interval.end for x in earlier if spans[x][1] > latest)
        together = (other.amount for other in running if spans[other][0] <= start < spans[other][1])
        yield total(together) <= group.capacity


def _open_rows(relations: list[Relation], values: Values) -> list[Relation] | None:
    """Those that the choices do not settle. None if they break one."""
    found = []
    for expr, sense in map(scaled, relations):
        if not all(var.is_choice for var in expr.terms):
            found.append(Relation(expr, sense))
            continue
        value = expr.value(values)
        if (sense != ">=" and value > 1e-7) or (sense != "<=" and value < -1e-7):
            return None
    return found


def add_rows(highs: highspy.Highs, relations: list[Relation]) -> None:
    lows, tops, starts = [], [], []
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
    costs = np.zeros(width)
    for var, weight in expr.terms.items():
        costs[var.index] = float(weight)
    return costs
