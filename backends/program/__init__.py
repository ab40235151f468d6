"""The solver-neutral program: what a formulation writes and an emitter reads."""

from plantc.backends.program.expressions import Expr, Literal, Relation, Values, Var, total
from plantc.backends.program.model import (
    Circuit,
    Constraint,
    Cumulative,
    Goal,
    Group,
    Interval,
    Load,
    NoOverlap,
    Program,
    Target,
)

__all__ = [
    "Circuit",
    "Constraint",
    "Cumulative",
    "Expr",
    "Goal",
    "Group",
    "Interval",
    "Literal",
    "Load",
    "NoOverlap",
    "Program",
    "Relation",
    "Target",
    "Values",
    "Var",
    "total",
]
