"""One request to solve a plant."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field, replace

from plantc.backends.formulations.base import Options
from plantc.backends.runtime.clock import Clock
from plantc.backends.runtime.cores import available_cores
from plantc.backends.runtime.stopwatch import Stopwatch
from plantc.backends.solving.engine import Attempt
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import unsupported
from plantc.schedule.types import Schedule

MOST_BATCHES = 200_000
SEED_LIMIT = 2**31
"""Solvers take seeds below this."""


def refuse_too_many_batches(batches: int) -> None:
    """Raise an `UnsupportedError` if a schedule of this many batches is too large to build."""
    if batches > MOST_BATCHES:
        message = f"a schedule needs about {batches:,} batches, and the limit is {MOST_BATCHES:,}"
        raise unsupported(message, None, "plan a shorter period")


@dataclass(frozen=True)
class Request:
    """A plant to solve, with the choice of method and the limits on time and cores."""

    plant: Plant
    deadline: float
    """When the time is up, as `clock` counts it."""
    backend: str = "auto"
    method: str | None = None
    solver: str | None = None
    seed: int = 0
    workers: int = field(default_factory=available_cores)
    options: Options = field(default_factory=Options)
    clock: Clock = field(default_factory=Clock)
    work_limit: float | None = None
    """If set, the worker counts work instead of time."""
    is_quick: bool = False
    """If set, a heuristic returns its first schedule."""
    known: Schedule | None = None
    """An earlier plan, which may still be valid."""
    seconds_for_a_batch: float = 1e-4
    """The search ends this much earlier for each batch, so that the caller can write them out."""
    compile_time: Stopwatch = field(default_factory=Stopwatch)
    """The time in which kernels were being compiled. All parts of a request share it."""
    excuses_compiling: bool = False
    """If set, the deadline is later by `compile_time`."""

    @property
    def label(self) -> str:
        """The method and backend as a result names them, such as "grid on cpsat"."""
        return f"{self.method} on {self.backend}"

    @property
    def seconds_left(self) -> float:
        """The time until the deadline, which is never negative."""
        return max(0.0, self.deadline + self._seconds_excused - self.clock.now())

    @property
    def _seconds_excused(self) -> float:
        if self.excuses_compiling and not self.clock.counts_work:
            return self.compile_time.reading.seconds
        return 0.0

    def attempt(self, share: float, stop: threading.Event) -> Attempt:
        """A call of the solver, for a share of the time that is left."""
        return Attempt(
            seconds=share * self.seconds_left,
            seed=self.seed,
            workers=self.workers,
            solver=self.solver,
            stop=stop,
            clock=self.clock,
        )

    def part(self, share: float) -> Request:
        """The same request, for a share of the time that is left."""
        return replace(self, deadline=self.deadline - (1 - share) * self.seconds_left)

    def with_firm_deadline(self) -> Request:
        """The same request, which gets no more time for compiling from now on."""
        deadline = self.deadline + self._seconds_excused
        return replace(self, deadline=deadline, excuses_compiling=False)

    def is_over(self, stop: threading.Event, spent: float = 0) -> bool:
        """Whether the time is up or `stop` is set.

        `spent` is the work since the last call, in rough seconds, which is added to the clock.
        """
        self.clock.spend(spent)
        return stop.is_set() or not self.seconds_left
