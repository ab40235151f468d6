"""A schedule and its parts. Numbers are floats in the plant's measures; all else is a name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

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
    """An amount that an order gets from a batch, from a supply, or else from opening stock."""

    order: str
    batch: str | None
    quantity: float
    supply: int | None = None
    """Supplies are numbered from 0, in the order written."""


@dataclass(frozen=True, slots=True)
class LotFlow:
    """An amount that enters or leaves a lot: by a batch, by a supply, or else as opening stock."""

    batch: str | None
    quantity: float
    supply: int | None = None


@dataclass(frozen=True, slots=True)
class Lot:
    """An amount of one material that is kept together, in a tank or outside one."""

    id: str
    material: str
    tank: str | None
    inflows: tuple[LotFlow, ...]
    outflows: tuple[LotFlow, ...] = ()
    """What batches draw from it. What orders get is in the allocations."""
    changeover: float | None = None
    """When the tank's changeover before it starts, if that uses a utility."""


@dataclass(frozen=True, slots=True)
class CleaningRun:
    """One cleaning of a unit, under its `cleaning` statement."""

    unit: str
    start: float
    end: float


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


_Entry = TypeVar("_Entry", Allocation, LotFlow)


@dataclass(frozen=True)
class Schedule:
    """The batches to run, and what each order gets from them.

    Batches of no duration that share an instant run in the order in which they are listed.
    """

    batches: tuple[Batch, ...] = ()
    allocations: tuple[Allocation, ...] = ()
    cycle: CyclePlan | None = None
    lots: tuple[Lot, ...] = field(default=(), kw_only=True)
    """Of each material that is in tanks, or has a `rest` or a `shelf life`."""
    cleanings: tuple[CleaningRun, ...] = field(default=(), kw_only=True)
    now: float | None = field(default=None, kw_only=True)
    """The time of rescheduling, if it comes from an earlier plan: what starts sooner had begun."""


_Schedule = TypeVar("_Schedule", bound=Schedule)


def with_batch_ids(schedule: _Schedule, ids: Mapping[str, str]) -> _Schedule:
    """The same schedule with each batch renamed, wherever it is named."""

    def renamed(entry: _Entry) -> _Entry:
        return entry if entry.batch is None else replace(entry, batch=ids[entry.batch])

    lots = tuple(
        replace(
            lot,
            inflows=tuple(map(renamed, lot.inflows)),
            outflows=tuple(map(renamed, lot.outflows)),
        )
        for lot in schedule.lots
    )
    return replace(
        schedule,
        batches=tuple(replace(batch, id=ids[batch.id]) for batch in schedule.batches),
        allocations=tuple(map(renamed, schedule.allocations)),
        lots=lots,
    )
