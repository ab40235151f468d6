"""A sparse linear program around a known schedule, whose values its expressions carry."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import inf


@dataclass(slots=True)
class Expression:
    """A constant plus a weighted sum of columns. It is never changed once it is made."""

    coefficients: dict[int, float]
    constant: float
    before: float
    """Its value in the schedule that is being improved. Auxiliary columns count as 0."""

    def __add__(self, other: Expression | float) -> Expression:
        if isinstance(other, Expression):
            return total((self, other))
        return Expression(self.coefficients, self.constant + other, self.before + other)

    def __sub__(self, other: Expression) -> Expression:
        return total((self, other * -1.0))

    def __mul__(self, factor: float) -> Expression:
        if not factor:
            return constant(0.0)
        scaled = {column: factor * weight for column, weight in self.coefficients.items()}
        return Expression(scaled, factor * self.constant, factor * self.before)

    def at(self, values: Sequence[float]) -> float:
        """Its value, given that of each column."""
        value = self.constant
        for column, weight in self.coefficients.items():
            value += weight * values[column]
        return value


def constant(value: float | Fraction) -> Expression:
    """An expression with no columns."""
    return Expression({}, float(value), float(value))


def total(expressions: Iterable[Expression]) -> Expression:
    """The sum of some expressions."""
    coefficients: dict[int, float] = {}
    offset = before = 0.0
    for expression in expressions:
        offset += expression.constant
        before += expression.before
        for column, weight in expression.coefficients.items():
            coefficients[column] = coefficients.get(column, 0.0) + weight
    return Expression(coefficients, offset, before)


class SparseProgram:
    """Columns, rows in compressed form, and the parts of each objective term."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.before: list[float] = []
        self.is_whole: list[bool] = []
        self.owners: list[int] = []
        """For each column, the position of its batch by start, or -1 if it is auxiliary."""
        self.row_starts = [0]
        self.row_columns: list[int] = []
        self.row_weights: list[float] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.terms: dict[str, list[Expression]] = defaultdict(list)
        """By objective term. Parts that no column affects may be left out."""

    def decision(
        self, owner: int, before: float, low: float, high: float, step: Fraction | None = None
    ) -> Expression:
        """A time or an amount of one batch. With a `step`, it is a multiple of that."""
        if low == high:
            return constant(low)
        scale = float(step or 1)
        column = len(self.lower)
        self.lower.append(low / scale)
        self.upper.append(high / scale)
        self.before.append(round(before / scale) if step else before)
        self.is_whole.append(bool(step))
        self.owners.append(owner)
        return Expression({column: scale}, 0.0, before)

    def auxiliary(self, low: float = 0.0, high: float = inf) -> Expression:
        """A column that belongs to no batch, and is free in every window."""
        return self.decision(-1, 0.0, low, high)

    def require(self, expression: Expression, low: float = -inf, high: float = inf) -> None:
        """Keeps an expression within limits. A constant is left for the checker to judge."""
        if not expression.coefficients or (low == -inf and high == inf):
            return
        self.row_columns += expression.coefficients.keys()
        self.row_weights += expression.coefficients.values()
        self.row_starts.append(len(self.row_columns))
        self.row_lower.append(low - expression.constant)
        self.row_upper.append(high - expression.constant)

    def at_most(self, smaller: Expression, larger: Expression, gap: float = 0.0) -> None:
        """Keeps one expression at least `gap` below another."""
        self.require(larger - smaller, low=gap)
