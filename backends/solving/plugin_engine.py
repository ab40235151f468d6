"""Runs a backend of another package, and checks what it answers."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from plantc.backends.program import Program, Relation
from plantc.backends.program.labels import Labels
from plantc.backends.program.linear import LARGEST_FOR_OTHERS, STRAINED, rows, scaled
from plantc.backends.solving.engine import Attempt, Outcome
from plantc.backends.solving.overtime import unless_overtime
from plantc.backends.solving.plugins import Answer, Column, Constraint, Problem, installed
from plantc.backends.tolerances import PLUGIN_FEASIBILITY
from plantc.grammar.diagnostics import SolverError

_STATUSES = ("optimal", "infeasible", "stopped")


class PluginEngine:
    """A program as a `Problem` for another package's backend."""

    def __init__(self, backend: str, program: Program) -> None:
        self._backend = backend
        self._program = program
        self._rows = [_row(relation) for group in rows(program).values() for _, relation in group]
        labels = Labels()
        self._names = [labels.new(var.group, var.key) for var in program.variables]
        try:
            self._solve = installed()[backend].load()
        except Exception as fault:
            raise SolverError(f"the backend `{backend}` cannot be loaded: {fault!r}") from None

    def solve(self, attempt: Attempt) -> Outcome:
        """Call the backend. Values that are no solution raise a `SolverError`."""
        variables = self._program.variables
        goal = attempt.minimise or self._program.goals[0].minimised
        constraints = [*self._rows, *(_row(scaled(limit)) for limit in attempt.limits)]
        if any(not row.weights and not row.low <= 0 <= row.high for row in constraints):
            return Outcome("infeasible")
        if not variables:
            return Outcome("optimal", [])
        columns = [
            Column(
                name,
                low=float(var.low),
                high=float(var.high),
                is_whole=var.kind != "real",
                cost=float(goal.terms.get(var, 0)),
            )
            for name, var in zip(self._names, variables, strict=True)
        ]
        problem = Problem(
            columns=columns,
            constraints=[row for row in constraints if row.weights],
            seconds=attempt.seconds,
            seed=attempt.seed,
            workers=attempt.workers,
            solver=attempt.solver,
            hint=attempt.hint,
            should_stop=attempt.stop.is_set,
            report=lambda values: attempt.on_solution(self._checked(problem, values)),
        )
        started = time.monotonic()
        answer = self._answer(problem)
        seconds_used = time.monotonic() - started
        values = None if answer.values is None else self._checked(problem, answer.values)
        bound = None
        if answer.bound is not None and math.isfinite(answer.bound):
            bound = answer.bound + float(goal.constant)
        doubt = STRAINED if any(var.high > LARGEST_FOR_OTHERS for var in variables) else None
        outcome = Outcome(answer.status, values, bound, doubt)
        return unless_overtime(outcome, seconds_used, attempt.seconds)

    def _answer(self, problem: Problem) -> Answer:
        try:
            answer = self._solve(problem)
        except Exception as fault:
            raise SolverError(f"the backend `{self._backend}` failed: {fault!r}") from None
        if not isinstance(answer, Answer) or answer.status not in _STATUSES:
            raise SolverError(f"the backend `{self._backend}` gave no `Answer`, but {answer!r:.80}")
        if answer.status == "optimal" and answer.values is None:
            raise SolverError(f"the backend `{self._backend}` said `optimal`, and gave no values")
        return answer

    def _checked(self, problem: Problem, given: Sequence[float]) -> list[float]:
        values = [float(value) for value in given]
        is_sound = len(values) == len(problem.columns) and all(map(_fits, problem.columns, values))
        if not is_sound or not all(_holds(row, values) for row in problem.constraints):
            raise SolverError(f"the backend `{self._backend}` gave values that are no solution")
        return values


def _row(relation: Relation) -> Constraint:
    expr, sense = relation
    weights = {var.index: float(weight) for var, weight in expr.terms.items()}
    limit = -float(expr.constant)
    low = -math.inf if sense == "<=" else limit
    high = math.inf if sense == ">=" else limit
    return Constraint(weights, low, high)


def _fits(column: Column, value: float) -> bool:
    if not column.low - PLUGIN_FEASIBILITY <= value <= column.high + PLUGIN_FEASIBILITY:
        return False
    return not column.is_whole or abs(value - round(value)) <= PLUGIN_FEASIBILITY


def _holds(row: Constraint, values: Sequence[float]) -> bool:
    total = sum(weight * values[index] for index, weight in row.weights.items())
    slack = PLUGIN_FEASIBILITY * max(1.0, *map(abs, row.weights.values()))
    return row.low - slack <= total <= row.high + slack
