"""Proves the schedule of `search` optimal, by asking HiGHS for a better one.

As a row, that limit lets HiGHS tighten bounds at every node, which a starting solution does not.
Its heuristics are off, and it is reached without Pyomo, whose import can take as long as the proof.
"""

from __future__ import annotations

import threading
from dataclasses import replace
from fractions import Fraction
from typing import Any

import highspy
import numpy as np

from plantc.backends.formulations.base import Formulation
from plantc.backends.incumbent import Incumbent, allowance
from plantc.backends.program.linear import LARGEST_FOR_HIGHS, node_seconds, rows, scaled
from plantc.backends.program.polish import add_rows, dense
from plantc.backends.request import Request
from plantc.backends.solving.lexicographic import accept_solution

_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 1e-8,
    "mip_abs_gap": 1e-7,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_lp_age_limit": 1,
    "mip_pool_soft_limit": 1,
}


def can_refute(request: Request, formulation: Formulation, incumbent: Incumbent) -> bool:
    program = formulation.program
    return (
        (request.backend, incumbent.finder) == ("pyomo", ("native", "search"))
        and request.method in ("cluster", "precedence")
        and not formulation.restrictions
        and bool(incumbent.objectives and not incumbent.is_proved(0))
        and any(var.kind != "real" for var in program.variables)
        and all(var.high <= LARGEST_FOR_HIGHS for var in program.variables)
    )


def refute(
    request: Request, formulation: Formulation, incumbent: Incumbent, stop: threading.Event
) -> bool:
    """Returns whether HiGHS finished its search."""
    assert incumbent.objectives
    limit = incumbent.objectives[0] - 0.9 * allowance(incumbent.objectives[0])
    highs = _model(formulation, limit)
    pace = node_seconds(highs.getNumNz())
    highs.setOptionValue("random_seed", request.seed)
    seconds = np.inf if request.clock.counts_work else request.seconds_left
    highs.setOptionValue("time_limit", seconds)
    if request.clock.counts_work:
        highs.setOptionValue("mip_max_nodes", 1 + int(min(1e9, request.seconds_left / pace)))

    def prove(bound: float) -> None:
        if bound > -np.inf:
            incumbent.bound(0, min(bound, limit), f"{request.method} on HiGHS")

    def on_pause(event: Any) -> None:
        prove(event.data_out.mip_dual_bound)
        if stop.is_set():
            event.interrupt()

    def on_solution(event: Any) -> None:
        found.append(list(event.data_out.mip_solution))
        if len(found) & (len(found) - 1) == 0:  # ever more seldom, as it holds HiGHS up
            accept_solution(own, formulation, incumbent, found[-1])

    found: list[list[float]] = []
    own = replace(request, backend="native", method="search")
    highs.cbMipInterrupt.subscribe(on_pause)
    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if highs.getRunTime() >= seconds:  # a run that used up its limit proves nothing
        status = highspy.HighsModelStatus.kTimeLimit
    request.clock.spend(pace * (100 + max(0, info.mip_node_count)))
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        accept_solution(own, formulation, incumbent, list(highs.getSolution().col_value))
    if status == highspy.HighsModelStatus.kInfeasible:
        prove(limit)
    elif status == highspy.HighsModelStatus.kOptimal:
        prove(info.mip_dual_bound)
    return status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kOptimal)


def _model(formulation: Formulation, limit: float) -> highspy.Highs:
    highs, program = highspy.Highs(), formulation.program
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    variables, goal = program.variables, program.goals[0].minimised
    lows, tops = (np.array([float(getattr(v, n)) for v in variables]) for n in ("low", "high"))
    highs.addVars(len(variables), lows, tops)
    columns = np.arange(len(variables), dtype=np.int32)
    whole = np.array([var.kind != "real" for var in variables], np.uint8)
    highs.changeColsIntegrality(len(variables), columns, whole)
    highs.changeColsCost(len(variables), columns, dense(goal, len(variables)))
    highs.changeObjectiveOffset(float(goal.constant))
    plain = [relation for group in rows(program).values() for _, relation in group]
    add_rows(highs, [*plain, scaled(goal <= Fraction(limit))])
    return highs
