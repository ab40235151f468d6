"""Syntax nodes. Each knows its span; none knows what it means."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from plantc.grammar.source import Source, Span


@dataclass(frozen=True, slots=True)
class Name:
    """A name outside arithmetic, without its quotes."""

    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Number:
    """A number, as it is written."""

    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Moment:
    """A date, with a time of day."""

    when: datetime
    span: Span


@dataclass(frozen=True, slots=True)
class Reference:
    """A name within arithmetic."""

    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Measured:
    """An operand with a measure after it, such as `30 min`."""

    operand: Expression
    measure: str
    span: Span


@dataclass(frozen=True, slots=True)
class Negative:
    """An operand with a minus sign before it."""

    operand: Expression
    span: Span


@dataclass(frozen=True, slots=True)
class Chain:
    """Operations of one precedence, applied from the left."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]
    span: Span


Expression = Number | Moment | Reference | Measured | Negative | Chain


@dataclass(frozen=True, slots=True)
class Clause:
    """A statement or a part of one. `kind` is the name of its rule in plant.lark."""

    kind: str
    names: tuple[Name, ...]
    values: tuple[Expression, ...]
    clauses: tuple[Clause, ...]
    span: Span

    def all(self, *kinds: str) -> list[Clause]:
        """The clauses directly within this one that are of one of these kinds."""
        return [clause for clause in self.clauses if clause.kind in kinds]

    def first(self, *kinds: str) -> Clause | None:
        """The first of the clauses that `all` gives, or None."""
        return next((clause for clause in self.clauses if clause.kind in kinds), None)


@dataclass(frozen=True, slots=True)
class Tree:
    """The statements that parsed.

    `unread` holds the words of those that did not, so that later checks can keep quiet about a
    name that one of them may have declared.
    """

    source: Source
    root: Clause
    unread: frozenset[str]
