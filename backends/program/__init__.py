"""The solver-neutral program: what a formulation writes and an emitter reads."""

from plantc.backends.program.expressions import Expr, Literal, Relation, Values, Var, total
from plantc.backends.program.model import (
    Circuit,
    Constraint,
    Goal,
    Group,
    Interval,
    NoOverlap,
    Program,
    Target,
)

__all__ = [
    "Circuit",
    "Constraint",
    "Expr",
    "Goal",
    "Group",
    "Interval",
    "Literal",
    "NoOverlap",
    "Program",
    "Relation",
    "Target",
    "Values",
    "Var",
    "total",
]
