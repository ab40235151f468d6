"""Runs HiGHS, or any other solver that Pyomo knows."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import identify_variables

from plantc.backends.program import Expr, Program
from plantc.backends.program.linear import LARGEST_FOR_HIGHS, LARGEST_FOR_OTHERS, STRAINED
from plantc.backends.pyomo import highs, others
from plantc.backends.pyomo.build import Builder
from plantc.backends.pyomo.solvers import family
from plantc.backends.solving.engine import Attempt, Outcome


class Engine:
    """The `OpenEngine` for MILP solvers. Its native model is a Pyomo `ConcreteModel`."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._builder = Builder(program)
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

        variables = [(var.bounds, var.fixed, var.is_integer()) for var in active(pyo.Var)]
        rows = [id(row.expr) for row in active(pyo.Constraint)]
        special_sets = len(list(active(pyo.SOSConstraint)))
        objectives = [(str(each.expr), each.sense) for each in active(pyo.Objective)]
        return (variables, rows, special_sets), objectives

    def solve(self, attempt: Attempt) -> Outcome:
        constraints = self._program.all_constraints()
        if any(not row.relation.expr.terms and not row.when for row in constraints):
            return Outcome("infeasible")  # rows that always hold were never added
        with self._amended(attempt), LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            if not self._has_variables():
                return Outcome("optimal", self._builder.values())
            is_highs = family(attempt.solver) == "highs"
            largest = max((var.high for var in self._program.variables), default=0)
            if largest <= (LARGEST_FOR_HIGHS if is_highs else LARGEST_FOR_OTHERS):
                return self._run(attempt)
            outcome = self._run(replace(attempt, on_bound=lambda _: None))
            return replace(outcome, doubt=STRAINED)

    def _run(self, attempt: Attempt) -> Outcome:
        if attempt.solver and family(attempt.solver) != "highs":
            return others.solve(self._builder, attempt, attempt.solver)
        sign = 1 if attempt.minimise is not None else self._program.goals[0].sign
        return highs.solve(self._builder, attempt, sign)

    def _has_variables(self) -> bool:
        """Whether there is anything to decide. Solvers have no answer for a model with nothing."""
        parts = self.native.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
        return any(True for part in parts for _ in identify_variables(part.expr))

    @contextmanager
    def _amended(self, attempt: Attempt) -> Iterator[None]:
        """The model with the attempt's objective and limits, which leave no trace in it."""
        model = self.native
        builder = self._builder
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        block = pyo.Block()
        model.plantc_attempt = block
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
                    if value is not None and variable.is_integer():
                        value = round(value)
                    variable.set_value(value, skip_validation=True)
            yield
        finally:
            model.del_component(block)
            for objective in objectives:
                objective.activate()
