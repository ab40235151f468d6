"""The program: named, indexed variables and constraints, in groups that say what they are for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import ceil, floor
from typing import NamedTuple

from plantc.backends.program.expressions import (
    Expr,
    Key,
    Kind,
    Literal,
    Number,
    Operand,
    Relation,
    Var,
    total,
)
from plantc.grammar.diagnostics import UnsupportedError, unsupported

MOST_TERMS = 3_000_000
"""Of variables in constraints. A program of this size takes about 2 GB in a solver."""


class Group(NamedTuple):
    """The name and the meaning of a family of variables or constraints."""

    name: str
    meaning: str


@dataclass(frozen=True)
class Target:
    """What a formulation may ask about the solver that it writes for."""

    name: str
    most_steps: int | None = None
    """The largest integer that a time or a size may become. None if variables can be real."""
    largest_sum: int = 0
    """The largest integer that a constraint may reach."""
    sequences_by_itself: bool = False
    """It orders intervals that have no gaps between them without a variable for each pair."""

    @property
    def is_linear(self) -> bool:
        return self.most_steps is None


@dataclass(frozen=True, slots=True)
class Constraint:
    key: Key
    relation: Relation
    when: tuple[Literal, ...] = ()


@dataclass(frozen=True, eq=False)
class Interval:
    """`start`, `length` and `end` each have one variable at most."""

    name: str
    start: Expr
    length: Expr
    end: Expr
    present: Var


@dataclass(frozen=True)
class NoOverlap:
    name: str
    intervals: Sequence[Interval]


@dataclass(frozen=True, eq=False)
class Load:
    interval: Interval
    amount: Expr
    """With one variable at most."""


@dataclass(frozen=True)
class Cumulative:
    name: str
    loads: Sequence[Load]
    capacity: Number


@dataclass(frozen=True)
class Circuit:
    """The chosen arcs form one round trip from node 0. A node left out has an arc to itself."""

    name: str
    arcs: Sequence[tuple[int, int, Literal]]


@dataclass(frozen=True)
class Goal:
    """One rank of the objective. `sign` times `expr` is minimised."""

    expr: Expr
    sign: int = 1

    @property
    def minimised(self) -> Expr:
        return self.expr * self.sign


@dataclass
class Program:
    title: str
    target: Target
    variables: list[Var] = field(default_factory=list)
    constraints: dict[str, list[Constraint]] = field(default_factory=lambda: defaultdict(list))
    no_overlaps: list[NoOverlap] = field(default_factory=list)
    cumulatives: list[Cumulative] = field(default_factory=list)
    circuits: list[Circuit] = field(default_factory=list)
    goals: list[Goal] = field(default_factory=list)
    batches: Expr = field(default_factory=lambda: total(()))
    """The number of batches in a solution."""
    meanings: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    """Lines for the head of an emitted model."""
    _terms: int = 0
    _last: list[Operand] = field(default_factory=list)

    def binary(self, group: Group, key: Key, low: int = 0) -> Var:
        return self._variable(group, key, "binary", low, 1, 1)

    def count(self, group: Group, key: Key, high: int) -> Var:
        return self._variable(group, key, "count", 0, high, 1)

    def real(self, group: Group, key: Key, high: Number, step: Number, low: Number = 0) -> Var:
        return self._variable(group, key, "real", low, max(low, high), step)

    def stepped(self, group: Group, key: Key, high: Number, step: Number, low: Number = 0) -> Expr:
        """A value that is a multiple of `step` in every solver."""
        if step != 1:
            group = Group(f"{group.name}_steps", f"{group.meaning}, in steps of {float(step):g}")
        least = ceil(low / step)
        return self._variable(group, key, "steps", least, max(least, floor(high / step)), 1) * step

    def require(
        self, group: Group, key: Key, relation: Relation, when: Iterable[Var | Literal] = ()
    ) -> None:
        """Add a constraint, which holds only where all of `when` do."""
        literals = [Literal(c, True) if isinstance(c, Var) else c for c in when]
        if relation.always_holds or any(not v.low <= value <= v.high for v, value in literals):
            return
        literals = [literal for literal in literals if literal.var.low != literal.var.high]
        self.meanings[group.name] = group.meaning
        self.constraints[group.name].append(Constraint(key, relation, tuple(literals)))
        self._terms += len(relation.expr.terms) + len(literals)
        if self._terms > MOST_TERMS:
            raise too_large()

    def minimise_last(self, operands: Iterable[Operand]) -> None:
        self._last += operands

    @property
    def preference(self) -> Expr:
        """Minimised last, with the choices fixed, to pick a tidy solution among equal ones."""
        return total(self._last)

    def all_constraints(self) -> Iterator[Constraint]:
        return (constraint for group in self.constraints.values() for constraint in group)

    def variable_groups(self) -> dict[str, list[Var]]:
        groups = defaultdict(list)
        for var in self.variables:
            groups[var.group].append(var)
        return groups

    def _variable(
        self, group: Group, key: Key, kind: Kind, low: Number, high: Number, step: Number
    ) -> Var:
        self.meanings[group.name] = group.meaning
        self.variables.append(Var(len(self.variables), group.name, key, kind, low, high, step))
        return self.variables[-1]


def too_large() -> UnsupportedError:
    return unsupported(
        f"the model is too large for this method: its program passes {MOST_TERMS:,} terms",
        None,
        "use `--backend native`, or for a single stage `--method cluster`; or merge small orders, "
        "raise the least batch sizes, or plan a shorter period",
    )
