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
from plantc.backends.incumbent import Incumbent
from plantc.backends.optimality import allowance
from plantc.backends.program.highs import WITHOUT_HEURISTICS, highs_model
from plantc.backends.program.linear import (
    LARGEST_FOR_HIGHS,
    nodes_within,
    objective_factor,
    scaled,
    work_of,
)
from plantc.backends.program.polish import add_rows
from plantc.backends.request import Request
from plantc.backends.solving.lexicographic import accept_solution
from plantc.backends.tolerances import SOLVER_ABSOLUTE_GAP, SOLVER_RELATIVE_GAP

_SHARE_OF_ALLOWANCE = 0.9
"""The cutoff is so close below the incumbent that a bound there makes the incumbent optimal."""
_OPTIONS = {
    **WITHOUT_HEURISTICS,
    "mip_rel_gap": SOLVER_RELATIVE_GAP,
    "mip_abs_gap": SOLVER_ABSOLUTE_GAP,
}


def can_refute(request: Request, formulation: Formulation, incumbent: Incumbent) -> bool:
    """Whether a cutoff applies: the program is a whole MILP, and `search` has the incumbent."""
    program = formulation.program
    return (
        request.backend == "pyomo"
        and incumbent.finder == ("native", "search")
        and request.method in ("cluster", "precedence")
        and not formulation.restrictions
        and bool(incumbent.objectives and not incumbent.is_proved(0))
        and objective_factor(program.goals[0].minimised) == 1
        and any(var.kind != "real" for var in program.variables)
        and all(var.high <= LARGEST_FOR_HIGHS for var in program.variables)
    )


def refute(
    request: Request, formulation: Formulation, incumbent: Incumbent, stop: threading.Event
) -> bool:
    """Search below the incumbent's first rank, and return whether HiGHS finished."""
    assert incumbent.objectives
    limit = incumbent.objectives[0] - _SHARE_OF_ALLOWANCE * allowance(incumbent.objectives[0])
    highs = _model(formulation, limit)
    terms = highs.getNumNz()
    highs.setOptionValue("random_seed", request.seed)
    seconds = np.inf if request.clock.counts_work else request.seconds_left
    highs.setOptionValue("time_limit", seconds)
    if request.clock.counts_work:
        highs.setOptionValue("mip_max_nodes", nodes_within(request.seconds_left, terms))

    def prove(bound: float) -> None:
        if bound > -np.inf:
            incumbent.bound(0, min(bound, limit), f"{request.method} on HiGHS")

    def on_pause(event: Any) -> None:
        prove(event.data_out.mip_dual_bound)
        if stop.is_set():
            event.interrupt()

    def on_solution(event: Any) -> None:
        found.append(list(event.data_out.mip_solution))
        is_power_of_two = len(found).bit_count() == 1
        if is_power_of_two:  # ever more seldom, as it holds HiGHS up
            accept_solution(as_search, formulation, incumbent, found[-1])

    found: list[list[float]] = []
    as_search = replace(request, backend="native", method="search")
    highs.cbMipInterrupt.subscribe(on_pause)
    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.run()
    status = highs.getModelStatus()
    info = highs.getInfo()
    if highs.getRunTime() >= seconds:  # a run that used up its limit proves nothing
        status = highspy.HighsModelStatus.kTimeLimit
    request.clock.spend(work_of(info.mip_node_count, terms))
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        accept_solution(as_search, formulation, incumbent, list(highs.getSolution().col_value))
    if status == highspy.HighsModelStatus.kInfeasible:
        prove(limit)
    elif status == highspy.HighsModelStatus.kOptimal:
        prove(info.mip_dual_bound)
    return status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kOptimal)


def _model(formulation: Formulation, limit: float) -> highspy.Highs:
    program = formulation.program
    highs = highs_model(program, _OPTIONS)
    add_rows(highs, [scaled(program.goals[0].minimised <= Fraction(limit))])
    return highs
