"""What another package needs to add a backend: a MILP to solve, and an answer to give."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "plantc.backends"


class Column(NamedTuple):
    """A variable of the MILP, with its bounds and its weight in the objective."""

    name: str
    low: float
    high: float
    is_whole: bool
    cost: float


class Constraint(NamedTuple):
    """`low` <= the weighted sum <= `high`, of which one may be infinite."""

    weights: Mapping[int, float]
    """By the index of the column."""
    low: float
    high: float


@dataclass(frozen=True)
class Problem:
    """Minimise the cost of the columns. There is one column at least, and all are bounded."""

    columns: Sequence[Column]
    constraints: Sequence[Constraint]
    seconds: float
    seed: int
    workers: int
    solver: str | None
    hint: Sequence[float] | None
    """A solution to start from."""
    should_stop: Callable[[], bool]
    report: Callable[[Sequence[float]], None]
    """Takes each better solution, so that none is lost to the time limit."""


@dataclass(frozen=True)
class Answer:
    """What a backend found: its status, the values of its best solution, and a lower bound."""

    status: Literal["optimal", "infeasible", "stopped"]
    """The first two are proofs. `optimal` needs a relative gap of 1e-8 or less."""
    values: Sequence[float] | None = None
    bound: float | None = None


def installed() -> dict[str, EntryPoint]:
    """The backends that other packages have registered, by name."""
    from importlib.metadata import entry_points  # which is slow

    return {point.name: point for point in entry_points(group=GROUP)}
