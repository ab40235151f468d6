"""One scenario of a sweep, and what came of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from plantc.schedule.types import Result, Status
from plantc.sweeps.scenarios import Value


@dataclass(frozen=True)
class SweepRow:
    """One scenario of a sweep: the values of its parameters, and what came of solving it."""

    parameters: Mapping[str, Value]
    result: Result | None = None
    message: str | None = None
    """What went wrong, or why the status is `unknown`. A crash may leave a result beside it."""
    is_best: bool = False
    """No other row has a better objective, rank by rank."""
    is_reused: bool = False
    """The row comes from the journal, and was not solved again."""

    @property
    def status(self) -> Status | Literal["failed", "pending"]:
        """The result's status. With no result it is `failed`, or `pending` if Ctrl-C came first."""
        if self.result:
            return self.result.status
        return "pending" if self.message is None else "failed"

    @property
    def has_schedule(self) -> bool:
        """Whether the scenario has a result with a schedule."""
        return self.result is not None and self.result.has_schedule
