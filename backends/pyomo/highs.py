"""Runs HiGHS, which reports each solution and bound as it finds them, and can be stopped."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from plantc.backends.program.linear import nodes_within, work_of
from plantc.backends.pyomo.build import Builder
from plantc.backends.solving.engine import Attempt, Outcome
from plantc.backends.solving.overtime import unless_overtime
from plantc.backends.tolerances import SOLVER_ABSOLUTE_GAP, SOLVER_RELATIVE_GAP


def solve(builder: Builder, attempt: Attempt, sign: int) -> Outcome:
    """Run HiGHS on the model, whose objective is minimised if `sign` is 1 and maximised if -1."""
    solver = Highs()
    solver.set_instance(builder.model)
    highs = solver._solver_model  # Pyomo has no callbacks, so reach the solver behind it
    columns = solver._pyomo_var_to_solver_var_map
    places = [columns.get(id(variable)) for variable in builder.variables]
    _listen(highs, attempt, sign, places, builder.values())
    options = {"random_seed": attempt.seed}
    terms = highs.getNumNz()
    if attempt.clock.counts_work:
        options["mip_max_nodes"] = nodes_within(attempt.seconds, terms)
    results = solver.solve(
        builder.model,
        time_limit=None if attempt.clock.counts_work else attempt.seconds,
        rel_gap=SOLVER_RELATIVE_GAP,
        abs_gap=SOLVER_ABSOLUTE_GAP,
        solver_options=options,
        warmstart_discrete_vars=attempt.hint is not None,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    attempt.clock.spend(work_of(highs.getInfo().mip_node_count, terms))
    outcome = _outcome(builder, results, sign)
    if attempt.clock.counts_work:
        return outcome
    return unless_overtime(outcome, highs.getRunTime(), attempt.seconds)


def _outcome(builder: Builder, results: Any, sign: int) -> Outcome:
    condition = results.termination_condition
    if condition in (
        TerminationCondition.provenInfeasible,
        TerminationCondition.infeasibleOrUnbounded,
    ):
        return Outcome("infeasible")  # every variable is bounded
    bound = _minimised(results.objective_bound, sign)
    if results.incumbent_objective is None:
        return Outcome("stopped", None, bound)
    results.solution_loader.load_vars()
    proved = condition == TerminationCondition.convergenceCriteriaSatisfied
    return Outcome("optimal" if proved else "stopped", builder.values(), bound)


def _listen(
    highs: Any, attempt: Attempt, sign: int, places: Sequence[int | None], unused: Sequence[float]
) -> None:
    """Pass HiGHS's solutions and bounds to the attempt, and stop it when asked.

    `places` has each variable's column. One that has none keeps its value in `unused`.
    """

    def on_solution(event: Any) -> None:
        found = event.data_out.mip_solution
        pairs = zip(places, unused, strict=True)
        attempt.on_solution(
            [kept if place is None else float(found[place]) for place, kept in pairs]
        )

    def on_pause(event: Any) -> None:
        bound = _minimised(event.data_out.mip_dual_bound, sign)
        if bound is not None:
            attempt.on_bound(bound)
        if attempt.stop.is_set():
            highs.cancelSolve()
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)


def _minimised(bound: float | None, sign: int) -> float | None:
    return sign * bound if bound is not None and math.isfinite(bound) else None
