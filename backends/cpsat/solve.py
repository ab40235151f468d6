"""Runs CP-SAT."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ortools.sat.python import cp_model

from plantc.backends.cpsat.build import Builder
from plantc.backends.program import Expr, Program
from plantc.backends.runtime.stopping import calling_on
from plantc.backends.solving.engine import Attempt, Outcome
from plantc.backends.solving.overtime import unless_overtime
from plantc.grammar.diagnostics import SolverError

_SECONDS_FOR_A_UNIT = 4
"""Roughly how long a unit of CP-SAT's deterministic time takes on scheduling models."""
_SECONDS_FOR_A_CALL = 0.02


class Engine:
    """The `OpenEngine` for CP-SAT. Its native model is a `CpModel`."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._builder = Builder(program)
        self.native = self._builder.model

    def express(self, expr: Expr, scale: int) -> Any:
        return self._builder.express(expr, scale)

    def add(self, constraint: Any) -> None:
        self.native.add(constraint)

    def aim(self, objective: Any, sign: int) -> None:
        if sign > 0:
            self.native.minimize(objective)
        else:
            self.native.maximize(objective)

    def fingerprint(self) -> tuple[object, object]:
        model = self.native.clone()
        objective = str(model.proto.objective), model.proto.has_floating_point_objective()
        model.clear_objective()  # type: ignore[no-untyped-call]
        return hash(str(model.proto)), objective

    def solve(self, attempt: Attempt) -> Outcome:
        builder = self._builder
        model = self.native.clone()
        objective = builder.objective
        if attempt.minimise is not None:
            objective = builder.minimise(model, attempt.minimise)
        for relation in attempt.limits:
            builder.add(model, relation)
        if attempt.hint is not None:
            model.clear_hints()  # type: ignore[no-untyped-call]
            for var, variable in zip(self._program.variables, builder.variables, strict=True):
                model.add_hint(variable, builder.integers.steps(var, attempt.hint[var.index]))

        def on_bound(bound: float) -> None:
            if not builder.integers.rounded:
                attempt.on_bound(objective.real(bound))

        solver = cp_model.CpSolver()
        if self._program.is_pure_sequencing and attempt.workers == 1:
            solver.parameters.linearization_level = 0  # with more workers, one does this anyway
        solver.best_bound_callback = on_bound
        listener = _Listener(lambda steps: attempt.on_solution(self._values(steps)))
        status = run(solver, model, attempt, listener)
        if status == cp_model.MODEL_INVALID:
            raise SolverError(
                f"CP-SAT refuses the model: {model.validate() or solver.solution_info()}"
            )
        outcome = self._outcome(solver, status, objective.real)
        if attempt.clock.counts_work:
            return outcome
        return unless_overtime(outcome, solver.wall_time, attempt.seconds)

    def _outcome(
        self,
        solver: cp_model.CpSolver,
        status: cp_model.CpSolverStatus,
        in_real_terms: Callable[[float], float],
    ) -> Outcome:
        doubt = self._builder.integers.doubt
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return Outcome(
                "infeasible" if status == cp_model.INFEASIBLE else "stopped", doubt=doubt
            )
        values = self._values(list(solver.response_proto.solution))
        bound = in_real_terms(solver.best_objective_bound)
        return Outcome("optimal" if status == cp_model.OPTIMAL else "stopped", values, bound, doubt)

    def _values(self, steps: list[int]) -> list[float]:
        return self._builder.integers.values(steps[: len(self._program.variables)])


def run(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    attempt: Attempt,
    listener: cp_model.CpSolverSolutionCallback | None = None,
) -> cp_model.CpSolverStatus:
    """Solve a model within the attempt's limits, and count the work on the attempt's clock."""
    parameters = solver.parameters
    if attempt.clock.counts_work:
        parameters.max_deterministic_time = attempt.seconds / _SECONDS_FOR_A_UNIT
    else:
        parameters.max_time_in_seconds = attempt.seconds
    parameters.random_seed = attempt.seed
    parameters.num_workers = attempt.workers
    parameters.catch_sigint_signal = False  # or Python's own handler is lost
    with calling_on(attempt.stop, solver.stop_search):
        status = solver.solve(model, listener)
    attempt.clock.spend(_SECONDS_FOR_A_CALL + solver.deterministic_time * _SECONDS_FOR_A_UNIT)
    return status


def complete_hint(model: cp_model.CpModel, attempt: Attempt) -> Attempt:
    """Extend a model's hint to every variable, and return the attempt with the time that is left.

    CP-SAT starts from a hint at once only if it is complete.
    """
    solver = cp_model.CpSolver()
    started = attempt.clock.now()
    solver.parameters.fix_variables_to_their_hinted_value = True
    status = run(solver, model, replace(attempt, seconds=attempt.seconds / 3))
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        model.clear_hints()  # type: ignore[no-untyped-call]
        for index, value in enumerate(solver.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
    return replace(attempt, seconds=max(0.0, started + attempt.seconds - attempt.clock.now()))


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_steps: Callable[[list[int]], None]) -> None:
        super().__init__()
        self._on_steps = on_steps

    def on_solution_callback(self) -> None:
        self._on_steps(list(self.response_proto.solution))
