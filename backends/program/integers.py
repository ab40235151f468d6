"""A program in whole numbers, for CP solvers. After this pass each variable counts its steps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from plantc.backends.program.expressions import Expr, Number, Relation, Sense, Var
from plantc.backends.program.model import Cumulative, Interval, Program
from plantc.compiler.presolve.integer_steps import common_step
from plantc.grammar.diagnostics import UnsupportedError, unsupported


@dataclass(frozen=True, slots=True)
class Row:
    """A constraint in whole numbers: the sum of the terms, compared with `limit`."""

    terms: Mapping[Var, int]
    sense: Sense
    limit: int


@dataclass(frozen=True, slots=True)
class Affine:
    """An expression in whole numbers."""

    terms: Mapping[Var, int]
    constant: int


class WholeInterval(NamedTuple):
    """An interval in whole numbers."""

    start: Affine
    length: Affine
    end: Affine


class Domain(NamedTuple):
    """The least and the most steps that a variable may count."""

    low: int
    high: int


@dataclass(frozen=True, slots=True)
class Objective:
    """The real objective is `offset` plus `unit` times the sum of the terms."""

    terms: Mapping[Var, int]
    unit: Fraction
    offset: Number

    def real(self, whole: float) -> float:
        """The real objective for a value of the sum."""
        return float(self.offset + self.unit * Fraction(whole))


def _domain(var: Var) -> Domain:
    low = ceil(var.low / var.step)
    return Domain(low, max(low, floor(var.high / var.step)))


class Integers:
    """Converts exactly where the solver's integers are wide enough, and otherwise on the safe side.

    `rounded` says whether anything was rounded so far.
    """

    def __init__(self, program: Program) -> None:
        self._target = program.target
        self._variables = program.variables
        self.domains = [_domain(var) for var in self._variables]
        self.rounded = False
        if any(domain.high > self._target.largest_sum for domain in self.domains):
            raise self._overflow()

    @property
    def doubt(self) -> str | None:
        """Why the solver's proofs may not hold for the program, or None if nothing was rounded."""
        return "with coefficients rounded to fit the solver's integers" if self.rounded else None

    def values(self, steps: list[int]) -> list[float]:
        """The solution in which each variable counts this many of its steps."""
        return [float(count * var.step) for count, var in zip(steps, self._variables, strict=True)]

    def steps(self, var: Var, value: float) -> int:
        """The number of a variable's steps that is nearest to a value."""
        return round(Fraction(value) / var.step)

    def row(self, relation: Relation) -> Row:
        """A relation in whole numbers. If it must be rounded, it becomes stricter."""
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
            return Row({}, "==", 1)  # which never holds
        widest = self._target.largest_sum
        whole = floor(limit) if sense == "<=" else ceil(limit)
        return Row(terms, sense, max(-widest, min(widest, whole)))

    def objective(self, expr: Expr) -> Objective:
        """An expression to minimise, in whole numbers."""
        weights = self._weights(expr)
        unit = common_step(weights.values())
        if self._reach(weights) / unit > self._target.largest_sum:
            unit = self._reach(weights) / (self._target.largest_sum // 2)
            self.rounded = True
        terms = {var: round(weight / unit) for var, weight in weights.items()}
        return Objective(terms, unit, expr.constant)

    def intervals(self, intervals: list[Interval]) -> list[WholeInterval]:
        """The start, length and end of each, on one scale."""
        exprs = [expr for each in intervals for expr in (each.start, each.length, each.end)]
        parts = self._on_one_scale(exprs)
        return [WholeInterval(*parts[at : at + 3]) for at in range(0, len(parts), 3)]

    def amounts(self, group: Cumulative) -> tuple[list[Affine], int]:
        """The amount of each load, and the capacity, on one scale."""
        amounts = [load.amount for load in group.loads]
        *loads, capacity = self._on_one_scale([*amounts, Expr({}, group.capacity)])
        return loads, capacity.constant

    def _on_one_scale(self, exprs: list[Expr]) -> list[Affine]:
        numbers = []
        for expr in exprs:
            numbers += [Fraction(expr.constant), *self._weights(expr).values()]
        unit = common_step(numbers)
        return [self.affine(expr, unit) for expr in exprs]

    def affine(self, expr: Expr, unit: Fraction) -> Affine:
        """An expression in multiples of `unit`, which must divide all of its numbers."""
        terms = {var: int(weight / unit) for var, weight in self._weights(expr).items()}
        return Affine(terms, int(expr.constant / unit))

    def _weights(self, expr: Expr) -> dict[Var, Fraction]:
        return {var: Fraction(weight * var.step) for var, weight in expr.terms.items()}

    def _reach(self, weights: Mapping[Var, Fraction]) -> Fraction:
        """The largest size that a sum with these weights can have."""
        reaches = (
            abs(weight) * max(1, self.domains[var.index].high) for var, weight in weights.items()
        )
        return sum(reaches, Fraction(0))

    def _coarser_unit(self, weights: Mapping[Var, Fraction]) -> Fraction:
        """A unit that fits a row into the solver's integers, with its widest variable exact."""
        widest = abs(weights[max(weights, key=lambda var: self.domains[var.index].high)])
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
