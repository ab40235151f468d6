"""A schedule and its parts. Numbers are floats in the plant's measures; all else is a name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

ChangeKind = Literal["shifted", "changed", "added", "removed"]


@dataclass(frozen=True, slots=True)
class StepRun:
    """One step of a batch: the unit that runs it, and when."""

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
    """One run of a task or recipe, with the amounts that it takes and makes by material."""

    id: str
    process: str
    size: float
    takes: Mapping[str, float]
    makes: Mapping[str, float]
    steps: tuple[StepRun, ...]
    transfers: tuple[Transfer, ...] = ()

    @property
    def start(self) -> float:
        """The time at which its first step starts."""
        return min(run.start for run in self.steps)

    @property
    def end(self) -> float:
        """The time at which its last step ends."""
        return max(run.end for run in self.steps)


@dataclass(frozen=True, slots=True)
class Allocation:
    """An amount that an order gets from a batch, or from opening stock if `batch` is None."""

    order: str
    batch: str | None
    quantity: float


@dataclass(frozen=True, slots=True)
class Disposal:
    """An amount that is thrown away at a time within a cycle."""

    material: str
    time: float
    quantity: float


@dataclass(frozen=True, slots=True)
class CyclePlan:
    """What a cyclic schedule adds: its length, its opening stocks and its disposals."""

    length: float
    opening: Mapping[str, float]
    disposals: tuple[Disposal, ...] = ()


@dataclass(frozen=True, slots=True)
class Change:
    """How a batch differs from the plan that its schedule replaces."""

    batch: str
    kind: ChangeKind
    """`shifted` is in time alone. `changed` is to another unit or size."""
    before: Batch | None = None


@dataclass(frozen=True)
class Schedule:
    """The batches to run, and what each order gets from them.

    Batches of no duration that share an instant run in the order in which they are listed.
    """

    batches: tuple[Batch, ...] = ()
    allocations: tuple[Allocation, ...] = ()
    cycle: CyclePlan | None = None
