"""Variables, and exact linear expressions over them."""

from __future__ import annotations

import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

Number = Fraction | int
Key = tuple[str, ...]
Values = Sequence[float]
"""A solution: the value of each variable, by its index."""
Kind = typing.Literal["binary", "count", "steps", "real"]
"""`binary` and `count` are choices. `steps` is whole too, but measures a time or a size."""
Sense = typing.Literal["<=", ">=", "=="]


class _Arithmetic:
    """The operators that variables and expressions share. A comparison gives a `Relation`."""

    __slots__ = ()

    def expr(self) -> Expr:
        """The same value as an expression."""
        raise NotImplementedError

    def __add__(self, other: Operand) -> Expr:
        return total((self.expr(), other))

    def __sub__(self, other: Operand) -> Expr:
        return total((self.expr(), other * -1))

    def __rsub__(self, other: Number) -> Expr:
        return total((self * -1, other))

    def __mul__(self, factor: Number) -> Expr:
        own = self.expr()
        terms = {var: weight * factor for var, weight in own.terms.items()} if factor else {}
        return Expr(terms, own.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __le__(self, other: Operand) -> Relation:
        return Relation(self - other, "<=")

    def __ge__(self, other: Operand) -> Relation:
        return Relation(self - other, ">=")

    def equals(self, other: Operand) -> Relation:
        """The relation `==`, whose operator is kept for telling variables apart."""
        return Relation(self - other, "==")


@dataclass(eq=False, slots=True)
class Var(_Arithmetic):
    """A variable, never below 0. Integer solvers count a `real` one in multiples of `step`."""

    index: int
    group: str
    key: Key
    kind: Kind
    low: Number
    high: Number
    step: Number = 1

    @property
    def is_choice(self) -> bool:
        """Whether it is a discrete decision, which polishing keeps fixed."""
        return self.kind in ("binary", "count")

    def is_chosen(self, values: Values) -> bool:
        """Whether a binary is 1 in a solution, whose values may be off by a tolerance."""
        return values[self.index] > 0.5

    def expr(self) -> Expr:
        return Expr({self: 1})

    def __invert__(self) -> Literal:
        return Literal(self, False)


class Literal(typing.NamedTuple):
    """The condition that a binary has a value."""

    var: Var
    value: bool

    def holds(self, values: Values) -> bool:
        """Whether a solution meets the condition."""
        return self.var.is_chosen(values) == self.value


@dataclass(eq=False, slots=True)
class Expr(_Arithmetic):
    """A constant plus a weighted sum of variables."""

    terms: Mapping[Var, Number]
    constant: Number = 0

    def expr(self) -> Expr:
        return self

    @property
    def lowest(self) -> Number:
        """The least value that the bounds of its variables allow."""
        return self.constant + sum(
            weight * (var.low if weight > 0 else var.high) for var, weight in self.terms.items()
        )

    @property
    def highest(self) -> Number:
        """The greatest value that the bounds of its variables allow."""
        return self.constant + sum(
            weight * (var.high if weight > 0 else var.low) for var, weight in self.terms.items()
        )

    def value(self, values: Values) -> float:
        """Its value in a solution."""
        return float(self.constant) + sum(
            float(weight) * values[var.index] for var, weight in self.terms.items()
        )


Operand = Expr | Var | Number


class Relation(typing.NamedTuple):
    """`expr`, compared with 0."""

    expr: Expr
    sense: Sense

    @property
    def always_holds(self) -> bool:
        """Whether the bounds of the variables alone make it true."""
        if self.sense == "<=":
            return self.expr.highest <= 0
        if self.sense == ">=":
            return self.expr.lowest >= 0
        return self.expr.highest <= 0 <= self.expr.lowest


def total(operands: Iterable[Operand]) -> Expr:
    """The sum of variables, expressions and numbers. `total(())` is the expression 0."""
    terms: dict[Var, Number] = {}
    constant: Number = 0
    for operand in operands:
        if isinstance(operand, Var):
            terms[operand] = terms.get(operand, 0) + 1
        elif isinstance(operand, Expr):
            constant += operand.constant
            for var, weight in operand.terms.items():
                terms[var] = terms[var] + weight if var in terms else weight
        else:
            constant += operand
    return Expr({var: weight for var, weight in terms.items() if weight}, constant)
