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
    __slots__ = ()

    def expr(self) -> Expr:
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
        return Relation(self - other, "==")


@dataclass(eq=False, slots=True)
class Var(_Arithmetic):
    """No variable is below 0. Integer solvers count a `real` one in multiples of `step`."""

    index: int
    group: str
    key: Key
    kind: Kind
    low: Number
    high: Number
    step: Number = 1

    @property
    def is_choice(self) -> bool:
        return self.kind in ("binary", "count")

    def expr(self) -> Expr:
        return Expr({self: 1})

    def __invert__(self) -> Literal:
        return Literal(self, False)


class Literal(typing.NamedTuple):
    var: Var
    value: bool

    def holds(self, values: Values) -> bool:
        return (values[self.var.index] > 0.5) == self.value


@dataclass(eq=False, slots=True)
class Expr(_Arithmetic):
    terms: Mapping[Var, Number]
    constant: Number = 0

    def expr(self) -> Expr:
        return self

    @property
    def lowest(self) -> Number:
        return self.constant + sum(w * (v.low if w > 0 else v.high) for v, w in self.terms.items())

    @property
    def highest(self) -> Number:
        return self.constant + sum(w * (v.high if w > 0 else v.low) for v, w in self.terms.items())

    def value(self, values: Values) -> float:
        return float(self.constant) + sum(float(w) * values[v.index] for v, w in self.terms.items())


Operand = Expr | Var | Number


class Relation(typing.NamedTuple):
    """`expr`, compared with 0."""

    expr: Expr
    sense: Sense

    @property
    def always_holds(self) -> bool:
        below = self.sense == ">=" or self.expr.highest <= 0
        return below and (self.sense == "<=" or self.expr.lowest >= 0)


def total(operands: Iterable[Operand]) -> Expr:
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
