"""Reads the properties of a statement, as the table of properties describes them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any

from plantc.compiler.lowering.names import single
from plantc.compiler.lowering.properties.rows import Kind, Property
from plantc.compiler.lowering.properties.table import PROPERTIES
from plantc.compiler.lowering.scope import Scope
from plantc.grammar.syntax import Clause

PERCENT = Fraction(1, 100)


def given_once(statement: str, clauses: Iterable[Clause], scope: Scope) -> dict[str, Clause]:
    """The clauses of the properties that may stand once only, by rule. A second is reported."""
    return single(clauses, scope.report, *rules_given_once(statement))


@cache
def rules_given_once(statement: str) -> tuple[str, ...]:
    """The grammar's rules for the properties that a statement may have once only."""
    return tuple(row.rule for row in PROPERTIES[statement] if not row.may_repeat)


def type_words(owner: Clause) -> frozenset[str]:
    """The words of a statement's `type`."""
    return frozenset(word.text for part in owner.all("type") for word in part.names)


def read_properties(
    statement: str,
    parts: Mapping[str, Clause],
    scope: Scope,
    *,
    inherited: Mapping[str, object] | None = None,
    skip: Collection[str] = (),
) -> dict[str, Any]:
    """The values of a statement's properties, by the attribute of the plant that holds each.

    `parts` are the statement's clauses by rule. A property that is left out gets its `inherited`
    value, or else its default. The caller reads the rest: the properties that are special, those
    that may repeat, and those whose rules are in `skip`.
    """
    values = {}
    for attribute, row in _readable(statement).items():
        if row.rule in skip:
            continue
        if row.rule in parts:
            values[attribute] = _value(row, parts[row.rule], scope)
        elif inherited and attribute in inherited:
            values[attribute] = inherited[attribute]
        else:
            values[attribute] = row.default
    return values


@cache
def _readable(statement: str) -> dict[str, Property]:
    return {
        row.attribute: row
        for row in PROPERTIES[statement]
        if row.attribute and not row.special and not row.may_repeat
    }


def _value(row: Property, clause: Clause, scope: Scope) -> object:
    numbers = scope.numbers
    match row.kind:
        case Kind.NUMBER | Kind.POINT_IN_TIME:
            return numbers.of(clause.values[0], row.rule)
        case Kind.LINEAR:
            return numbers.linear(clause)
        case Kind.RANGE:
            return numbers.range(clause.clauses[0], row.rule)
        case Kind.FLAG:
            return True
        case Kind.WHOLE_NUMBER:
            return numbers.whole(clause)
        case Kind.PERCENTAGE:
            return numbers.of(clause.values[0], row.rule) * PERCENT
        case Kind.PROCESS:
            name = clause.names[0]
            return name.text if scope.processes.use(name, "process") else None
        case Kind.MATERIAL:
            name = clause.names[0]
            return name.text if scope.materials.use(name, "material") else None
    raise NotImplementedError(f"the lowering of its statement must read `{row.keyword}`")
