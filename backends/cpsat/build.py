"""A program as a CpModel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ortools.sat.python import cp_model

from plantc.backends.program import (
    Circuit,
    Cumulative,
    Expr,
    Interval,
    Literal,
    Program,
    Relation,
    Var,
)
from plantc.backends.program.integers import Integers, Objective


class Builder:
    """Builds the CpModel of a program, with the first rank as its objective."""

    def __init__(self, program: Program) -> None:
        self.integers = Integers(program)
        self.model = cp_model.CpModel()
        self.model.name = program.title
        self.variables = [
            self.model.new_int_var(low, high, f"{var.group}[{','.join(var.key)}]")
            for var, (low, high) in zip(program.variables, self.integers.domains, strict=True)
        ]
        for constraint in program.all_constraints():
            added = self.add(self.model, constraint.relation)
            if constraint.when:
                added.only_enforce_if([self._literal(literal) for literal in constraint.when])
        for no_overlap in program.no_overlaps:
            self.model.add_no_overlap(self._intervals(no_overlap.name, no_overlap.intervals))
        for cumulative in program.cumulatives:
            self._cumulative(cumulative)
        for circuit in program.circuits:
            self._circuit(circuit)
        self.objective = self.minimise(self.model, program.goals[0].minimised)

    def add(self, model: cp_model.CpModel, relation: Relation) -> cp_model.Constraint:
        """Add a relation to the model, or to a copy of it."""
        row = self.integers.row(relation)
        low = cp_model.INT_MIN if row.sense == "<=" else row.limit
        high = cp_model.INT_MAX if row.sense == ">=" else row.limit
        return model.add_linear_constraint(self._sum(row.terms), low, high)

    def minimise(self, model: cp_model.CpModel, expr: Expr) -> Objective:
        """Set the objective of the model or of a copy, and return how to read its values."""
        objective = self.integers.objective(expr)
        model.minimize(self._sum(objective.terms))
        return objective

    def express(self, expr: Expr, scale: int) -> cp_model.LinearExprT:
        """An expression times `scale`, over the model's variables."""
        whole = self.integers.affine(expr, Fraction(1, scale))
        if list(whole.terms.values()) == [1] and not whole.constant:  # a literal stays one
            return self.variables[next(iter(whole.terms)).index]
        return self._sum(whole.terms) + whole.constant

    def _sum(self, terms: Mapping[Var, int]) -> cp_model.LinearExpr:
        variables = [self.variables[var.index] for var in terms]
        return cp_model.LinearExpr.weighted_sum(variables, list(terms.values()))

    def _literal(self, literal: Literal) -> cp_model.LiteralT:
        variable = self.variables[literal.var.index]
        return variable if literal.value else ~variable

    def _intervals(self, owner: str, intervals: Sequence[Interval]) -> list[cp_model.IntervalVar]:
        found = []
        scaled = self.integers.intervals(list(intervals))
        for interval, parts in zip(intervals, scaled, strict=True):
            start, length, end = (self._sum(part.terms) + part.constant for part in parts)
            present = self.variables[interval.present.index]
            name = f"{interval.name},{owner}"
            found.append(self.model.new_optional_interval_var(start, length, end, present, name))
        return found

    def _cumulative(self, group: Cumulative) -> None:
        intervals = self._intervals(group.name, [load.interval for load in group.loads])
        amounts, capacity = self.integers.amounts(group)
        demands = [self._sum(amount.terms) + amount.constant for amount in amounts]
        self.model.add_cumulative(intervals, demands, capacity)

    def _circuit(self, circuit: Circuit) -> None:
        arcs = [(tail, head, self._literal(chosen)) for tail, head, chosen in circuit.arcs]
        self.model.add_circuit(arcs)
