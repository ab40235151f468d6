"""One request to solve a plant."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field, replace

from plantc.backends.formulations.base import Options
from plantc.backends.runtime.clock import Clock
from plantc.backends.runtime.cores import available_cores
from plantc.backends.solving.engine import Attempt
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import unsupported
from plantc.schedule.types import Schedule

MOST_BATCHES = 200_000


def refuse_too_many_batches(batches: int) -> None:
    if batches > MOST_BATCHES:
        message = f"a schedule needs about {batches:,} batches, and the limit is {MOST_BATCHES:,}"
        raise unsupported(message, None, "plan a shorter period")


@dataclass(frozen=True)
class Request:
    plant: Plant
    deadline: float
    """On its clock."""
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
    """A heuristic returns its first schedule."""
    known: Schedule | None = None
    """An earlier plan, which may still be valid."""
    seconds_for_a_batch: float = 1e-4
    """Kept from the search, for the caller to write a large schedule out."""

    @property
    def label(self) -> str:
        return f"{self.method} on {self.backend}"

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - self.clock.now())

    def attempt(self, share: float, stop: threading.Event) -> Attempt:
        """A call of the solver, for a share of the time that is left."""
        return Attempt(
            share * self.seconds_left, self.seed, self.workers, self.solver, stop, self.clock
        )

    def part(self, share: float) -> Request:
        """The same request, for a share of the time that is left."""
        return replace(self, deadline=self.deadline - (1 - share) * self.seconds_left)

    def is_over(self, stop: threading.Event, spent: float = 0) -> bool:
        """`spent` is the work since the last call, in rough seconds."""
        self.clock.spend(spent)
        return stop.is_set() or not self.seconds_left
