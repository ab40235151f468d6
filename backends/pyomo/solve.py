"""Runs HiGHS, or any other solver that Pyomo knows."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core.expr import identify_variables

from plantc.backends.engine import Attempt, Outcome
from plantc.backends.program import Expr, Program
from plantc.backends.program.linear import (
    LARGEST_FOR_HIGHS,
    LARGEST_FOR_OTHERS,
    STRAINED,
    node_seconds,
)
from plantc.backends.pyomo.build import Builder
from plantc.grammar.diagnostics import SolverError, did_you_mean

_GAP = 1e-8
_OPTIONS = {
    # The names of the time limit and of the relative gap.
    "cbc": ("sec", "ratio"),
    "cplex": ("timelimit", "mip_tolerances_mipgap"),
    "glpk": ("tmlim", "mipgap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "highs": ("time_limit", "mip_rel_gap"),
    "scip": ("limits/time", "limits/gap"),
    "xpress": ("maxtime", "miprelstop"),
}


class Engine:
    def __init__(self, program: Program) -> None:
        self._program, self._builder = program, Builder(program)
        self.native = self._builder.model

    def express(self, expr: Expr, scale: int) -> Any:
        if list(expr.terms.values()) == [1] and not expr.constant:
            return self._builder.variables[next(iter(expr.terms)).index]
        return self._builder.sum(expr) if expr.terms else float(expr.constant)

    def add(self, constraint: Any) -> None:
        if self.native.component("added") is None:
            self.native.added = pyo.ConstraintList()
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            self.native.added.add(constraint)

    def aim(self, objective: Any, sign: int) -> None:
        self.native.objective.set_value(objective)
        self.native.objective.set_sense(pyo.minimize if sign > 0 else pyo.maximize)

    def fingerprint(self) -> tuple[object, object]:
        def active(kind: Any) -> Any:
            return self.native.component_data_objects(kind, active=True)

        variables = [(v.bounds, v.fixed, v.is_integer()) for v in active(pyo.Var)]
        rows = [id(row.expr) for row in active(pyo.Constraint)]
        others = len(list(active(pyo.SOSConstraint)))
        return (variables, rows, others), [(str(o.expr), o.sense) for o in active(pyo.Objective)]

    def solve(self, attempt: Attempt) -> Outcome:
        if any(
            not row.relation.expr.terms and not row.when for row in self._program.all_constraints()
        ):
            return Outcome("infeasible")  # rows that always hold were never added
        sign = 1 if attempt.minimise is not None else self._program.goals[0].sign
        with self._amended(attempt), LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            if not self._has_variables():
                return Outcome("optimal", self._loaded())
            is_highs = attempt.solver in (None, "highs")
            run = self._highs if is_highs else self._other
            largest = max((var.high for var in self._program.variables), default=0)
            if largest <= (LARGEST_FOR_HIGHS if is_highs else LARGEST_FOR_OTHERS):
                return run(attempt, sign)
            return replace(run(replace(attempt, on_bound=lambda _: None), sign), doubt=STRAINED)

    def _has_variables(self) -> bool:
        """Solvers have no answer for a model with nothing to decide."""
        parts = self.native.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
        return any(True for part in parts for _ in identify_variables(part.expr))

    @contextmanager
    def _amended(self, attempt: Attempt) -> Iterator[None]:
        """The model with the attempt's objective and limits, which leave no trace in it."""
        model, builder = self.native, self._builder
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        model.plantc_attempt = block = pyo.Block()
        try:
            block.limits = pyo.ConstraintList()
            for relation in attempt.limits:
                if relation.expr.terms:
                    block.limits.add(builder.row(relation))
            if attempt.minimise is not None:
                block.objective = pyo.Objective(expr=builder.sum(attempt.minimise))
                for objective in objectives:
                    objective.deactivate()
            for variable, var in zip(builder.variables, self._program.variables, strict=True):
                if not variable.fixed:
                    value = attempt.hint[var.index] if attempt.hint else None
                    whole = value is not None and variable.is_integer()
                    variable.set_value(round(value or 0) if whole else value, skip_validation=True)
            yield
        finally:
            model.del_component(block)
            for objective in objectives:
                objective.activate()

    def _highs(self, attempt: Attempt, sign: int) -> Outcome:
        solver = Highs()
        solver.set_instance(self.native)
        self._listen(solver, attempt, sign)
        options = {"random_seed": attempt.seed}
        pace = node_seconds(solver._solver_model.getNumNz())
        if attempt.clock.counts_work:
            options["mip_max_nodes"] = 1 + int(min(1e9, attempt.seconds / pace))
        results = solver.solve(
            self.native,
            time_limit=None if attempt.clock.counts_work else attempt.seconds,
            rel_gap=_GAP,
            abs_gap=1e-7,
            solver_options=options,
            warmstart_discrete_vars=attempt.hint is not None,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        attempt.clock.spend(pace * (100 + max(0, solver._solver_model.getInfo().mip_node_count)))
        condition = results.termination_condition
        if condition in (
            TerminationCondition.provenInfeasible,
            TerminationCondition.infeasibleOrUnbounded,
        ):
            return Outcome("infeasible")  # every variable is bounded
        bound = _finite(results.objective_bound, sign)
        if results.incumbent_objective is None:
            return Outcome("stopped", None, bound)
        results.solution_loader.load_vars()
        proved = condition == TerminationCondition.convergenceCriteriaSatisfied
        return Outcome("optimal" if proved else "stopped", self._loaded(), bound)

    def _listen(self, solver: Any, attempt: Attempt, sign: int) -> None:
        """Pyomo has no callbacks for HiGHS, so reach the solver behind its interface."""
        highs, columns = solver._solver_model, solver._pyomo_var_to_solver_var_map
        places = [columns.get(id(variable)) for variable in self._builder.variables]
        unused = self._loaded()

        def on_solution(event: Any) -> None:
            found = event.data_out.mip_solution
            pairs = zip(places, unused, strict=True)
            attempt.on_solution([rest if at is None else float(found[at]) for at, rest in pairs])

        def on_pause(event: Any) -> None:
            if (bound := _finite(event.data_out.mip_dual_bound, sign)) is not None:
                attempt.on_bound(bound)
            if attempt.stop.is_set():
                highs.cancelSolve()
                event.interrupt()

        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.cbMipInterrupt.subscribe(on_pause)

    def _other(self, attempt: Attempt, sign: int) -> Outcome:
        name = attempt.solver or ""
        solver = _find(name)
        known = next((_OPTIONS[word] for word in name.split("_") if word in _OPTIONS), None)
        limits: dict[str, object] = {"timelimit": attempt.seconds}
        if known:
            seconds = max(1, math.floor(attempt.seconds))
            limits = {"options": dict(zip(known, (seconds, _GAP), strict=True))}
        try:
            results = solver.solve(self.native, load_solutions=False, **limits)
        except (ApplicationError, ValueError, RuntimeError) as fault:
            raise SolverError(f"the solver `{name}` failed: {fault}") from None
        condition = results.solver.termination_condition
        if condition == pyo.TerminationCondition.infeasible and known:
            return Outcome("infeasible")
        if not len(results.solution):
            return Outcome("stopped")
        results.solver.status = pyo.SolverStatus.ok  # Pyomo refuses to load an aborted search
        self.native.solutions.load_from(results)
        whole = (v.value or 0 for v in self._builder.variables if v.is_integer())
        if any(abs(value - round(value)) > 1e-4 for value in whole):
            return Outcome("stopped")  # CBC returns its relaxation if time runs out first
        # A solver that we do not know may call a gap of its own optimal, or ignore integers.
        proved = condition == pyo.TerminationCondition.optimal and known
        return Outcome("optimal" if proved else "stopped", self._loaded())

    def _loaded(self) -> list[float]:
        """A variable that is in no row has no value, and any will do."""
        pairs = zip(self._builder.variables, self._program.variables, strict=True)
        return [float(var.low if data.value is None else data.value) for data, var in pairs]


def _find(name: str) -> Any:
    if name not in pyo.SolverFactory and not name.isidentifier():
        raise SolverError(f"Pyomo knows no solver `{name}`")
    solver = pyo.SolverFactory(name)
    if not solver.available(exception_flag=False):
        if name in pyo.SolverFactory:
            raise SolverError(f"the solver `{name}` is not installed, or has no licence")
        hint = did_you_mean(name, pyo.SolverFactory) or "leave out `--solver` to use HiGHS"
        raise SolverError(f"Pyomo knows no solver `{name}`; {hint}")
    return solver


def _finite(bound: float | None, sign: int) -> float | None:
    return sign * bound if bound is not None and math.isfinite(bound) else None
