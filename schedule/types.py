"""What a method returns. Numbers are floats in the plant's measures; all else is a name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from plantc.schedule.writer import to_json

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, slots=True)
class StepRun:
    step: str
    unit: str
    start: float
    end: float
    changeover: float | None = None
    """When the changeover before it starts, if that uses a utility."""


@dataclass(frozen=True, slots=True)
class Transfer:
    """The move of a load from the step `source` to the step `target`."""

    source: str
    target: str
    junction: str | None
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Batch:
    id: str
    process: str
    size: float
    takes: Mapping[str, float]
    makes: Mapping[str, float]
    steps: tuple[StepRun, ...]
    transfers: tuple[Transfer, ...] = ()

    @property
    def start(self) -> float:
        return min(run.start for run in self.steps)

    @property
    def end(self) -> float:
        return max(run.end for run in self.steps)


@dataclass(frozen=True, slots=True)
class Allocation:
    """An amount that an order gets from a batch, or from opening stock if `batch` is None."""

    order: str
    batch: str | None
    quantity: float


@dataclass(frozen=True, slots=True)
class Disposal:
    material: str
    time: float
    quantity: float


@dataclass(frozen=True, slots=True)
class CyclePlan:
    length: float
    opening: Mapping[str, float]
    disposals: tuple[Disposal, ...] = ()


@dataclass(frozen=True, slots=True)
class Change:
    """How a batch differs from the plan that its schedule replaces."""

    batch: str
    kind: Literal["shifted", "changed", "added", "removed"]
    """`shifted` is in time alone. `changed` is to another unit or size."""
    before: Batch | None = None


@dataclass(frozen=True)
class Schedule:
    """Batches of no duration that share an instant run in the order in which they are listed."""

    batches: tuple[Batch, ...] = ()
    allocations: tuple[Allocation, ...] = ()
    cycle: CyclePlan | None = None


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
        return self.status in ("optimal", "feasible")

    def to_json(self) -> str:
        return to_json(self)

    def to_frames(self) -> dict[str, Any]:
        """pandas frames: `batches`, `steps`, `transfers`, `flows` and `allocations`."""
        from plantc.schedule.frames import of_result  # which imports this module

        return of_result(self)

    def _repr_html_(self) -> str | None:
        """A notebook shows the chart of a result that comes straight from a solve."""
        chart = getattr(self, "_chart", None)
        return chart(self) if chart else None
