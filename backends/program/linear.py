"""A program as plain rows, for MILP solvers. After this pass no constraint has a condition."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, log10

from plantc.backends.program.expressions import Key, Relation, total
from plantc.backends.program.model import Constraint, Program

_SMALLEST_WEIGHT = 1e-7
LARGEST_FOR_HIGHS, LARGEST_FOR_OTHERS = 10**9, 10**6
"""With larger values, a solver's tolerances can make a proof false."""
STRAINED = "as far as the solver can tell with numbers this large (larger measures would help)"


def node_seconds(terms: int) -> float:
    """Roughly what a node costs HiGHS. A limit on work goes by it."""
    return 1e-3 + 4e-7 * terms


def rows(program: Program) -> dict[str, list[tuple[Key, Relation]]]:
    """The rows of each group."""
    return {
        name: [(key, scaled(row)) for constraint in group for key, row in _rows(constraint)]
        for name, group in program.constraints.items()
    }


def scaled(relation: Relation) -> Relation:
    """Solvers drop a tiny coefficient, such as a time in days for each gram."""
    smallest = min((abs(float(weight)) for weight in relation.expr.terms.values()), default=1)
    if smallest >= _SMALLEST_WEIGHT:
        return relation
    return Relation(relation.expr * 10 ** ceil(log10(_SMALLEST_WEIGHT / smallest)), relation.sense)


def _rows(constraint: Constraint) -> Iterator[tuple[Key, Relation]]:
    """Each condition that fails loosens the row by as much as the bounds of its variables need."""
    if not constraint.when:
        yield constraint.key, constraint.relation
        return
    expr, sense = constraint.relation
    failing = total(1 - var if value else var for var, value in constraint.when)
    if sense != ">=" and expr.highest > 0:
        key = (*constraint.key, "at most") if sense == "==" else constraint.key
        yield key, expr <= failing * expr.highest
    if sense != "<=" and expr.lowest < 0:
        key = (*constraint.key, "at least") if sense == "==" else constraint.key
        yield key, expr >= failing * expr.lowest
