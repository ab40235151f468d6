"""A program as plain rows, for MILP solvers. After this pass no constraint has a condition."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, log10

from plantc.backends.program.expressions import Expr, Key, Relation, total
from plantc.backends.program.model import Constraint, Program
from plantc.backends.tolerances import OPTIMALITY_GAP, SMALLEST_COEFFICIENT
from plantc.compiler.tolerances import SMALLEST_COST

LARGEST_FOR_HIGHS = 10**9
LARGEST_FOR_OTHERS = 10**6
"""With larger values, a solver's tolerances can make a proof false."""
STRAINED = "as far as the solver can tell with numbers this large (larger measures would help)"
_SECONDS_FOR_A_NODE = 1e-3
_SECONDS_FOR_A_TERM = 4e-7
_MOST_NODES = 1e9
_NODES_FOR_THE_ROOT = 100


def nodes_within(seconds: float, terms: int) -> int:
    """The limit on HiGHS's nodes that stands for a limit on work, in a model of this many terms."""
    return 1 + int(min(_MOST_NODES, seconds / _node_seconds(terms)))


def work_of(nodes: int, terms: int) -> float:
    """The work, in rough seconds, of a run of HiGHS that searched this many nodes."""
    return _node_seconds(terms) * (_NODES_FOR_THE_ROOT + max(0, nodes))


def _node_seconds(terms: int) -> float:
    return _SECONDS_FOR_A_NODE + _SECONDS_FOR_A_TERM * terms


def rows(program: Program) -> dict[str, list[tuple[Key, Relation]]]:
    """The rows of each group."""
    return {
        name: [(key, scaled(row)) for constraint in group for key, row in _rows(constraint)]
        for name, group in program.constraints.items()
    }


def scaled(relation: Relation) -> Relation:
    """The relation, scaled up if it has a coefficient so tiny that solvers would drop it.

    A time in days for each gram is one such.
    """
    smallest = min((abs(float(weight)) for weight in relation.expr.terms.values()), default=1)
    if smallest >= SMALLEST_COEFFICIENT:
        return relation
    factor = 10 ** ceil(log10(SMALLEST_COEFFICIENT / smallest))
    return Relation(relation.expr * factor, relation.sense)


def objective_factor(objective: Expr) -> int:
    """The power of ten by which to multiply an objective, so that a solver sees all that counts.

    A price in millions for each gram is too small to be seen. A tiny weight counts only on a
    variable that can be large.
    """
    smallest = SMALLEST_COST
    for var, weight in objective.terms.items():
        spread = float(var.high - var.low)
        if spread > 1 and abs(float(weight)) * spread > OPTIMALITY_GAP:
            smallest = min(smallest, abs(float(weight)))
    factor: int = 10 ** ceil(log10(SMALLEST_COST / smallest))
    return factor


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
