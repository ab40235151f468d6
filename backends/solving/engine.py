"""What each emitter offers: a program in one solver's form, and a way to solve it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, Protocol

from plantc.backends.program import Expr, Program, Relation, Target, Values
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
    """None keeps the objective that the native model has."""
    limits: Sequence[Relation] = ()
    """Constraints for this call alone."""
    hint: Values | None = None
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
    def solve(self, attempt: Attempt) -> Outcome: ...


class OpenEngine(Engine, Protocol):
    """One whose model a caller can extend."""

    native: Any

    def express(self, expr: Expr, scale: int) -> Any:
        """In the solver's own terms, times a scale that makes it whole for an integer solver."""

    def add(self, constraint: Any) -> None: ...

    def aim(self, objective: Any, sign: int) -> None:
        """Replace the objective."""

    def fingerprint(self) -> tuple[object, object]:
        """Of the native model's constraints and of its objective, to notice a caller's changes."""


def target_of(backend: str) -> Target:
    return TARGETS.get(backend) or Target(backend)


def engine_for(backend: str, program: Program) -> Engine:
    """Imports the solver, which takes about a second."""
    if backend in TARGETS:
        return open_engine(backend, program)
    from plantc.backends.solving.plugin_engine import ForeignEngine  # which imports this module

    return ForeignEngine(backend, program)


def open_engine(backend: str, program: Program) -> OpenEngine:
    engine: OpenEngine = import_module(f"plantc.backends.{backend}.solve").Engine(program)
    return engine
