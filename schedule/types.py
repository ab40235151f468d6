"""A result, and the parts of its schedule. Other layers import all of them from here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from plantc.schedule.frames import of_schedule
from plantc.schedule.parts import (
    Allocation,
    Batch,
    Change,
    CleaningRun,
    CyclePlan,
    Disposal,
    Lot,
    LotFlow,
    Schedule,
    StepRun,
    Transfer,
    with_batch_ids,
)
from plantc.schedule.writer import to_json

__all__ = [
    "Allocation",
    "Batch",
    "Change",
    "CleaningRun",
    "CyclePlan",
    "Disposal",
    "Lot",
    "LotFlow",
    "Result",
    "Schedule",
    "Status",
    "StepRun",
    "Transfer",
    "with_batch_ids",
]

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Result(Schedule):
    """A schedule, if one was found, and what is known about it.

    `optimal`, `infeasible` and `bound` speak of the model as written. With ranked objectives,
    `objective` and `bound` are those of the first, and `optimal` covers every rank.
    """

    status: Status
    objective: float | None = None
    bound: float | None = None
    terms: Mapping[str, float] = field(default_factory=dict)
    backend: str | None = None
    method: str | None = None
    bound_by: str | None = None
    """What proved the bound, as in "cluster on pyomo"."""
    seconds: float | None = None
    notes: tuple[str, ...] = ()
    start: datetime | None = None
    """The date of time 0, if the plant has one."""
    changes: tuple[Change, ...] | None = None
    """Against an earlier plan, if it was solved from one."""

    @property
    def has_schedule(self) -> bool:
        """Whether a schedule was found."""
        return self.status in ("optimal", "feasible")

    def to_json(self) -> str:
        """The result as JSON text, which plantc can read back."""
        summary = {
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "terms": self.terms,
            "backend": self.backend,
            "method": self.method,
            "bound_by": self.bound_by,
            "seconds": self.seconds,
            "notes": self.notes,
        }
        return to_json(self, summary, self.start, self.changes)

    def to_frames(self) -> dict[str, Any]:
        """pandas frames: `batches`, `steps`, `transfers`, `flows` and `allocations`.

        A schedule with `lots` or `cleanings` has a frame for them too.
        """
        return of_schedule(self)

    def _repr_html_(self) -> str | None:
        """A notebook shows the chart of a result that comes straight from a solve."""
        chart = getattr(self, "_chart", None)
        return chart(self) if chart else None
