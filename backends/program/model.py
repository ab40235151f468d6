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
    Values,
    Var,
    total,
)
from plantc.grammar.diagnostics import UnsupportedError, unsupported

MOST_TERMS = 3_000_000
"""The most uses of variables in constraints. Such a program takes about 2 GB in a solver."""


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
    """Whether it orders intervals with no gaps between them without a variable for each pair."""

    @property
    def is_linear(self) -> bool:
        """Whether the solver is a MILP solver, which takes real variables and only linear rows."""
        return self.most_steps is None


@dataclass(frozen=True, slots=True)
class Constraint:
    """A relation that must hold wherever all of `when` do."""

    key: Key
    relation: Relation
    when: tuple[Literal, ...] = ()


@dataclass(frozen=True, eq=False)
class Interval:
    """An optional stretch of time. `start`, `length` and `end` each have one variable at most."""

    name: str
    start: Expr
    length: Expr
    end: Expr
    present: Var

    def position(self, values: Values) -> float:
        """A key that sorts the intervals of a solution by time, even those of no length."""
        return (self.start + self.end).value(values)


@dataclass(frozen=True)
class NoOverlap:
    """Intervals of which no two that are present may overlap."""

    name: str
    intervals: Sequence[Interval]


@dataclass(frozen=True, eq=False)
class Load:
    """The use of an amount of a cumulative resource during an interval."""

    interval: Interval
    amount: Expr
    """It has one variable at most."""


@dataclass(frozen=True)
class Cumulative:
    """Loads that may overlap as long as their amounts keep within a capacity."""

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
        """The goal as an expression to minimise."""
        return self.expr * self.sign


@dataclass
class Program:
    """A solver-neutral model, which a formulation fills through these methods."""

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
    decisive: list[Var] = field(default_factory=list)
    """Amounts from which much else follows. A solver that needs a search settles these first."""
    best_highest: list[Var] = field(default_factory=list)
    """Variables that nothing gains by keeping low. Such a search leaves these to the end."""
    is_pure_sequencing: bool = False
    """Whether only the order on each unit is open. A linear relaxation then shows little."""
    _terms: int = 0
    _last: list[Operand] = field(default_factory=list)

    def binary(self, group: Group, key: Key, low: int = 0) -> Var:
        """Add a variable that is 0 or 1. With `low=1`, it is always 1."""
        return self._variable(group, key, "binary", low, high=1, step=1)

    def count(self, group: Group, key: Key, high: int) -> Var:
        """Add a whole variable from 0 to `high`."""
        return self._variable(group, key, "count", low=0, high=high, step=1)

    def real(self, group: Group, key: Key, high: Number, step: Number, low: Number = 0) -> Var:
        """Add a continuous variable, which an integer solver counts in multiples of `step`."""
        return self._variable(group, key, "real", low, max(low, high), step)

    def stepped(self, group: Group, key: Key, high: Number, step: Number, low: Number = 0) -> Expr:
        """Add a value that is a multiple of `step` in every solver."""
        if step != 1:
            group = Group(f"{group.name}_steps", f"{group.meaning}, in steps of {float(step):g}")
        least = ceil(low / step)
        most = max(least, floor(high / step))
        return self._variable(group, key, "steps", least, most, step=1) * step

    def require(
        self, group: Group, key: Key, relation: Relation, when: Iterable[Var | Literal] = ()
    ) -> None:
        """Add a constraint, which holds only where all of `when` do."""
        literals = [Literal(each, True) if isinstance(each, Var) else each for each in when]
        never_applies = any(not var.low <= value <= var.high for var, value in literals)
        if never_applies or relation.always_holds:
            return
        literals = [literal for literal in literals if literal.var.low != literal.var.high]
        self.meanings[group.name] = group.meaning
        self.constraints[group.name].append(Constraint(key, relation, tuple(literals)))
        self._terms += len(relation.expr.terms) + len(literals)
        if self._terms > MOST_TERMS:
            raise too_large()

    def minimise_last(self, operands: Iterable[Operand]) -> None:
        """Add to `preference`."""
        self._last += operands

    @property
    def preference(self) -> Expr:
        """What is minimised last, with the choices fixed, to pick a tidy solution among equals."""
        return total(self._last)

    def all_constraints(self) -> Iterator[Constraint]:
        """The constraints of every group."""
        return (constraint for group in self.constraints.values() for constraint in group)

    def variable_groups(self) -> dict[str, list[Var]]:
        """The variables, by the name of their group."""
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
    """The error for a program that would pass `MOST_TERMS`."""
    return unsupported(
        f"the model is too large for this method: its program passes {MOST_TERMS:,} terms",
        None,
        "use `--backend native`, or for a single stage `--method cluster`; or merge small orders, "
        "raise the least batch sizes, or plan a shorter period",
    )
