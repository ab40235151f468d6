"""Runs a solver other than HiGHS, through the interface that Pyomo has for all of them.

Such a solver reports only when it ends.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from plantc.backends.optimality import reaches
from plantc.backends.pyomo import reports, scip
from plantc.backends.pyomo.build import Builder
from plantc.backends.pyomo.solvers import SOLVERS, Settings, Solver, family, find
from plantc.backends.solving.engine import Attempt, Outcome
from plantc.backends.solving.overtime import unless_overtime
from plantc.backends.tolerances import WHOLE_NUMBER_NOISE

_Condition = pyo.TerminationCondition
_LEAST_SECONDS = 1.0
"""Starting a solver and handing it the model is not worth less."""
_HANDOVER_FACTOR = 3
"""Handing a model over and reading the answer take about this many times as long as its build."""
_AT_A_LIMIT = (
    _Condition.maxTimeLimit,
    _Condition.intermediateNonInteger,  # CBC, with no solution
    _Condition.feasible,  # GLPK
    _Condition.other,  # Xpress
)
"""The ways to say that time ran out. After any other end but a proof, a bound means nothing."""


def solve(builder: Builder, attempt: Attempt, name: str) -> Outcome:
    """Run the named solver on the model. Only a solver in `SOLVERS` is trusted with a proof."""
    started = time.monotonic()
    interface, instance = find(name)
    known = SOLVERS.get(family(name))
    handover = time.monotonic() - started + _HANDOVER_FACTOR * builder.seconds_to_build
    seconds = max(_LEAST_SECONDS, attempt.seconds - handover)
    if known and known.has_whole_seconds:
        seconds = math.floor(seconds)
    with _minimising(builder.model) as objective:
        started = time.monotonic()
        try:
            arguments = _arguments(interface, instance, known, replace(attempt, seconds=seconds))
            results = instance.solve(builder.model, load_solutions=False, **arguments)
        except Exception as fault:  # each solver's package has exceptions of its own
            raise reports.failure(name, fault, _log(instance)) from None
        seconds_used = time.monotonic() - started
        values = _values(builder, results)
        value = None if values is None else pyo.value(objective, exception=False)
    if not known:  # it may call a gap of its own optimal, or ignore integers
        return Outcome("stopped", values)

    condition = results.solver.termination_condition
    log = _log(instance)
    bound = reports.lower_bound(interface, results, log)
    if condition in (_Condition.infeasible, _Condition.infeasibleOrUnbounded):
        outcome = Outcome("infeasible")  # every variable is bounded
    elif condition == _Condition.optimal and values is not None:
        outcome = Outcome("optimal", values, bound)
    elif condition not in _AT_A_LIMIT or _closes_gap(value, bound):
        outcome = Outcome("stopped", values)
    else:
        outcome = Outcome("stopped", values, bound)
    return unless_overtime(outcome, seconds_used, reports.usable_seconds(interface, seconds, log))


def _closes_gap(objective: float | None, bound: float | None) -> bool:
    """Whether a bound would be a proof, though the solver says that it was cut short."""
    return objective is not None and bound is not None and reaches(objective, bound)


def _arguments(
    interface: str, instance: Any, known: Solver | None, attempt: Attempt
) -> dict[str, object]:
    """The arguments for an interface's `solve`. A warm start is in the variables' values."""
    if not known:
        return {"timelimit": attempt.seconds}
    options = known.options(Settings(attempt.seconds, attempt.workers, attempt.seed))
    if interface == "scip_direct":
        scip.prepare(instance, has_start=attempt.hint is not None)
    elif attempt.hint is not None and instance.warm_start_capable():
        return {"options": options, "warmstart": True}
    return {"options": options}


@contextmanager
def _minimising(model: Any) -> Iterator[Any]:
    """Yields the objective that the model minimises meanwhile.

    Solvers differ in the sign that they give a maximised objective's bound, or its start.
    """
    objective = next(model.component_data_objects(pyo.Objective, active=True), None)
    if objective is None or objective.is_minimizing():
        yield objective
        return
    model.plantc_minimised = pyo.Objective(expr=-objective.expr)
    objective.deactivate()
    try:
        yield model.plantc_minimised
    finally:
        model.del_component(model.plantc_minimised)
        objective.activate()


def _values(builder: Builder, results: Any) -> list[float] | None:
    """The solver's solution, if it has one."""
    if results.solver.termination_condition == _Condition.intermediateNonInteger:
        return None  # CBC returns its relaxation if time runs out first
    if not len(results.solution) or not results.solution(0).variable:
        return None
    results.solver.status = pyo.SolverStatus.ok  # Pyomo refuses to load an aborted search
    builder.model.solutions.load_from(results)
    whole = (variable.value or 0 for variable in builder.variables if variable.is_integer())
    if any(abs(value - round(value)) > WHOLE_NUMBER_NOISE for value in whole):
        return None
    return builder.values()


def _log(instance: Any) -> str:
    """What an executable printed."""
    return str(getattr(instance, "_log", None) or "")
