"""A program in whole numbers, for CP solvers. After this pass each variable counts its steps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor

from plantc.backends.program.expressions import Expr, Number, Relation, Sense, Var
from plantc.backends.program.model import Cumulative, Interval, Program
from plantc.compiler.presolve.integer_steps import common_step
from plantc.grammar.diagnostics import UnsupportedError, unsupported


@dataclass(frozen=True, slots=True)
class Row:
    terms: Mapping[Var, int]
    sense: Sense
    limit: int


@dataclass(frozen=True, slots=True)
class Affine:
    terms: Mapping[Var, int]
    constant: int


@dataclass(frozen=True, slots=True)
class Objective:
    """The real objective is `offset` plus `unit` times the sum of the terms."""

    terms: Mapping[Var, int]
    unit: Fraction
    offset: Number

    def real(self, whole: float) -> float:
        return float(self.offset + self.unit * Fraction(whole))


class Integers:
    """Converts exactly where the solver's integers are wide enough, and otherwise on the safe side.

    `rounded` says whether anything was rounded so far.
    """

    def __init__(self, program: Program) -> None:
        self._target = program.target
        self._variables = program.variables
        self.domains = [(ceil(v.low / v.step), floor(v.high / v.step)) for v in self._variables]
        self.domains = [(low, max(low, high)) for low, high in self.domains]
        self.rounded = False
        if any(high > self._target.largest_sum for _, high in self.domains):
            raise self._overflow()

    @property
    def doubt(self) -> str | None:
        return "with coefficients rounded to fit the solver's integers" if self.rounded else None

    def values(self, steps: list[int]) -> list[float]:
        return [float(count * var.step) for count, var in zip(steps, self._variables, strict=True)]

    def steps(self, var: Var, value: float) -> int:
        return round(Fraction(value) / var.step)

    def row(self, relation: Relation) -> Row:
        expr, sense = relation
        weights = self._weights(expr)
        unit = common_step(weights.values())
        if self._reach(weights) / unit > self._target.largest_sum:
            if sense == "==":
                raise self._overflow()
            unit = self._coarser_unit(weights)
        safely = ceil if sense == "<=" else floor
        terms = {var: safely(weight / unit) for var, weight in weights.items()}
        limit = -expr.constant / unit
        if sense == "==" and limit.denominator != 1:
            return Row({}, "==", 1)
        widest = self._target.largest_sum
        whole = floor(limit) if sense == "<=" else ceil(limit)
        return Row(terms, sense, max(-widest, min(widest, whole)))

    def objective(self, expr: Expr) -> Objective:
        weights = self._weights(expr)
        unit = common_step(weights.values())
        if self._reach(weights) / unit > self._target.largest_sum:
            unit = self._reach(weights) / (self._target.largest_sum // 2)
            self.rounded = True
        terms = {var: round(weight / unit) for var, weight in weights.items()}
        return Objective(terms, unit, expr.constant)

    def intervals(self, intervals: list[Interval]) -> list[tuple[Affine, ...]]:
        """The start, length and end of each, on one scale."""
        parts = self._alike([x for each in intervals for x in (each.start, each.length, each.end)])
        return [tuple(parts[at : at + 3]) for at in range(0, len(parts), 3)]

    def amounts(self, group: Cumulative) -> tuple[list[Affine], int]:
        """Of each load, and the capacity, on one scale."""
        *loads, capacity = self._alike([*(x.amount for x in group.loads), Expr({}, group.capacity)])
        return loads, capacity.constant

    def _alike(self, exprs: list[Expr]) -> list[Affine]:
        numbers = (x for expr in exprs for x in (expr.constant, *self._weights(expr).values()))
        unit = common_step(map(Fraction, numbers))
        return [self.affine(expr, unit) for expr in exprs]

    def affine(self, expr: Expr, unit: Fraction) -> Affine:
        terms = {var: int(weight / unit) for var, weight in self._weights(expr).items()}
        return Affine(terms, int(expr.constant / unit))

    def _weights(self, expr: Expr) -> dict[Var, Fraction]:
        return {var: Fraction(weight * var.step) for var, weight in expr.terms.items()}

    def _reach(self, weights: Mapping[Var, Fraction]) -> Fraction:
        reaches = (abs(w) * max(1, self.domains[var.index][1]) for var, w in weights.items())
        return sum(reaches, Fraction(0))

    def _coarser_unit(self, weights: Mapping[Var, Fraction]) -> Fraction:
        """One that still divides the weight of the widest variable, so that its part is exact."""
        widest = abs(weights[max(weights, key=lambda var: self.domains[var.index][1])])
        parts = floor(widest * (self._target.largest_sum // 2) / self._reach(weights))
        if parts < 1:
            raise self._overflow()
        self.rounded = True
        return widest / parts

    def _overflow(self) -> UnsupportedError:
        return unsupported(
            f"the model's numbers span too wide a range for the integers of {self._target.name}",
            None,
            "use `--backend pyomo`, round the data, or set a coarser `resolution`",
        )
