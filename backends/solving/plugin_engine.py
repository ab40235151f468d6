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
from plantc.grammar.diagnostics import SolverError

_TOLERANCE = 1e-4


class ForeignEngine:
    def __init__(self, backend: str, program: Program) -> None:
        self._backend, self._program = backend, program
        self._rows = [_row(relation) for group in rows(program).values() for _, relation in group]
        labels = Labels()
        self._names = [labels.new(var.group, var.key) for var in program.variables]
        try:
            self._solve = installed()[backend].load()
        except Exception as fault:
            raise SolverError(f"the backend `{backend}` cannot be loaded: {fault!r}") from None

    def solve(self, attempt: Attempt) -> Outcome:
        variables = self._program.variables
        goal = attempt.minimise or self._program.goals[0].minimised
        constraints = [*self._rows, *(_row(scaled(limit)) for limit in attempt.limits)]
        if any(not row.weights and not row.low <= 0 <= row.high for row in constraints):
            return Outcome("infeasible")
        if not variables:
            return Outcome("optimal", [])
        columns = [
            Column(name, float(v.low), float(v.high), v.kind != "real", float(goal.terms.get(v, 0)))
            for name, v in zip(self._names, variables, strict=True)
        ]
        problem = Problem(
            columns,
            [row for row in constraints if row.weights],
            attempt.seconds,
            attempt.seed,
            attempt.workers,
            attempt.solver,
            attempt.hint,
            attempt.stop.is_set,
            lambda values: attempt.on_solution(self._checked(problem, values)),
        )
        started = time.monotonic()
        answer = self._answer(problem)
        seconds_used = time.monotonic() - started
        values = None if answer.values is None else self._checked(problem, answer.values)
        is_bounded = answer.bound is not None and math.isfinite(answer.bound)
        bound = (answer.bound or 0) + float(goal.constant) if is_bounded else None
        doubt = STRAINED if any(var.high > LARGEST_FOR_OTHERS for var in variables) else None
        outcome = Outcome(answer.status, values, bound, doubt)
        return unless_overtime(outcome, seconds_used, attempt.seconds)

    def _answer(self, problem: Problem) -> Answer:
        try:
            answer = self._solve(problem)
        except Exception as fault:
            raise SolverError(f"the backend `{self._backend}` failed: {fault!r}") from None
        if not isinstance(answer, Answer) or answer.status not in (
            "optimal",
            "infeasible",
            "stopped",
        ):
            raise SolverError(f"the backend `{self._backend}` gave no `Answer`, but {answer!r:.80}")
        if answer.status == "optimal" and answer.values is None:
            raise SolverError(f"the backend `{self._backend}` said `optimal`, and gave no values")
        return answer

    def _checked(self, problem: Problem, given: Sequence[float]) -> list[float]:
        values = [float(value) for value in given]
        is_sound = len(values) == len(problem.columns) and all(
            column.low - _TOLERANCE <= value <= column.high + _TOLERANCE
            and not (column.is_whole and abs(value - round(value)) > _TOLERANCE)
            for column, value in zip(problem.columns, values, strict=True)
        )
        if not is_sound or not all(_holds(row, values) for row in problem.constraints):
            raise SolverError(f"the backend `{self._backend}` gave values that are no solution")
        return values


def _row(relation: Relation) -> Constraint:
    expr, sense = relation
    weights, limit = {var.index: float(x) for var, x in expr.terms.items()}, -float(expr.constant)
    return Constraint(
        weights, -math.inf if sense == "<=" else limit, math.inf if sense == ">=" else limit
    )


def _holds(row: Constraint, values: Sequence[float]) -> bool:
    total = sum(weight * values[index] for index, weight in row.weights.items())
    slack = _TOLERANCE * max(1.0, *map(abs, row.weights.values()))
    return row.low - slack <= total <= row.high + slack
