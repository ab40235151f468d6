"""What each emitter offers: a program in one solver's form, and a way to solve it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from plantc.backends.program import Expr, Relation, Target, Values
from plantc.backends.runtime.clock import Clock

TARGETS = {
    "pyomo": Target("Pyomo"),
    "cpsat": Target("CP-SAT", most_steps=10**9, largest_sum=2**53, sequences_by_itself=True),
    "minizinc": Target("MiniZinc", most_steps=2 * 10**6, largest_sum=2**31 - 2),  # as in Gecode
}


@dataclass(frozen=True)
class Attempt:
    """One call of a solver."""

    seconds: float
    seed: int
    workers: int
    solver: str | None
    stop: threading.Event
    clock: Clock
    minimise: Expr | None = None
    """What to minimise. None keeps the objective that the solver's own model has."""
    limits: Sequence[Relation] = ()
    """Constraints for this call alone."""
    hint: Values | None = None
    """A solution to start from."""
    on_solution: Callable[[Values], None] = lambda _: None
    on_bound: Callable[[float], None] = lambda _: None
    """Bounds are lower bounds on `minimise`, or on the first goal's `minimised`."""


@dataclass(frozen=True)
class Outcome:
    """What a solver says of the program, which may hold less than the model."""

    status: Literal["optimal", "infeasible", "stopped"]
    values: Values | None = None
    bound: float | None = None
    doubt: str | None = None
    """Why its proofs may not hold for the program, as words to follow "best possible"."""


class Engine(Protocol):
    """A program in one solver's form."""

    def solve(self, attempt: Attempt) -> Outcome:
        """Run the solver once. The attempt's objective and limits leave no trace in the model."""


class OpenEngine(Engine, Protocol):
    """An engine whose model a caller can extend."""

    native: Any
    """The model in the solver's own form."""

    def express(self, expr: Expr, scale: int) -> Any:
        """An expression in the solver's terms. For an integer solver, `scale` makes it whole."""

    def add(self, constraint: Any) -> None:
        """Add a constraint that is written in the solver's own terms."""

    def aim(self, objective: Any, sign: int) -> None:
        """Replace the objective, which is minimised if `sign` is 1 and maximised if it is -1."""

    def fingerprint(self) -> tuple[object, object]:
        """Two values that change with the native model's constraints, and with its objective."""


def target_of(backend: str) -> Target:
    """The target of a backend. That of another package is taken for a MILP solver."""
    return TARGETS.get(backend) or Target(backend)
