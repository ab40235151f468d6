"""A program as a ConcreteModel: one indexed Var or Constraint for each group."""

from __future__ import annotations

import time
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from plantc.backends.program import Expr, Program, Relation
from plantc.backends.program.expressions import Key
from plantc.backends.program.linear import rows

_DOMAINS = {"binary": pyo.Binary, "real": pyo.NonNegativeReals}


class Builder:
    """Builds the ConcreteModel of a program, with the first rank as its objective."""

    def __init__(self, program: Program) -> None:
        started = time.monotonic()
        self._program = program
        self.model = pyo.ConcreteModel(name="plant", doc=program.title)
        self.variables: list[Any] = [None] * len(program.variables)
        for name, variables in program.variable_groups().items():
            domain = _DOMAINS.get(variables[0].kind, pyo.NonNegativeIntegers)
            keys = [var.key for var in variables]
            component = self._add(pyo.Var, name, keys, domain=domain, doc=program.meanings[name])
            for var in variables:
                data = component[_index(var.key)]
                self.variables[var.index] = data
                data.bounds = float(var.low), float(var.high)
        for name, found in rows(program).items():
            keys = [key for key, _ in found]
            component = self._add(pyo.Constraint, name, keys, doc=program.meanings[name])
            for key, relation in found:
                component[_index(key)] = self.row(relation)
        goal = program.goals[0]
        sense = pyo.minimize if goal.sign > 0 else pyo.maximize
        self.model.objective = pyo.Objective(expr=self.sum(goal.expr), sense=sense)
        self.seconds_to_build = time.monotonic() - started

    def values(self) -> list[float]:
        """The value of each variable. One that is in no row has none, and any will do."""
        pairs = zip(self.variables, self._program.variables, strict=True)
        return [float(var.low if data.value is None else data.value) for data, var in pairs]

    def sum(self, expr: Expr) -> Any:
        """An expression over the model's variables."""
        terms = [
            MonomialTermExpression((float(weight), self.variables[var.index]))
            for var, weight in expr.terms.items()
        ]
        if expr.constant:
            return LinearExpression([*terms, float(expr.constant)])
        return LinearExpression(terms or [0])

    def row(self, relation: Relation) -> Any:
        """A relation as Pyomo's triple of lower limit, body and upper limit."""
        expr, sense = relation
        limit = -float(expr.constant)
        body = self.sum(Expr(expr.terms))
        return (None if sense == "<=" else limit, body, None if sense == ">=" else limit)

    def _add(self, kind: Any, name: str, keys: list[Key], **options: object) -> Any:
        index = [] if keys == [()] else [pyo.Set(initialize=list(map(_index, keys)), dimen=None)]
        component = kind(*index, **options)
        self.model.add_component(name, component)
        return component


def _index(key: Key) -> Key | str | None:
    if not key:
        return None
    return key[0] if len(key) == 1 else key
