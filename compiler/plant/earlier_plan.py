"""What has started, under an earlier plan or by a `batch` statement, and what was planned."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

SHIFTED = 1
"""What the term `changes` counts for a planned batch that runs at another time."""
NEW = 2
"""What it counts for a batch that the earlier plan does not have."""
NO_WAY_ON = (
    "batch `{batch}` is under way, and `search` found no unit that can take its load in time"
)
"""The note of a method that has no schedule for this reason."""


class Begun(NamedTuple):
    """A step of the earlier plan: its unit, which is `place`, and its start."""

    place: str
    start: Fraction
    changeover: Fraction | None = None
    """When the changeover before it began, if that uses a utility."""
    end: Fraction | None = None
    """Its end, if a fact sets that. Otherwise it ends as the model says."""


class BegunTransfer(NamedTuple):
    """The transfer after a step."""

    place: str | None
    """Its junction, or None for an early move."""
    start: Fraction


@dataclass(frozen=True, eq=False)
class Commitment:
    """A batch of the earlier plan, or one with facts. Of one that has started, it lists what has.

    `takes` and `makes` are the actual amounts of the whole batch, after `yielded` and `scrapped`.
    """

    id: str
    process: str
    size: Fraction
    takes: Mapping[str, Fraction]
    makes: Mapping[str, Fraction]
    steps: Mapping[str, Begun]
    transfers: Mapping[str, BegunTransfer]
    units: Mapping[str, str]
    """Of all its steps, as planned."""
    filling: frozenset[str] = frozenset()
    """The steps that have not begun, but already hold their units: a load has moved in."""
    left_out: frozenset[str] = frozenset()
    """The steps that no schedule lists: they are over, or the batch is scrapped before them."""
    scrapped: Fraction | None = None
    is_stated: bool = False
    """It has a `batch` statement, so a method gives it this id. Its steps may have started before
    time 0 or after `now`, and may break rules."""

    @property
    def start(self) -> Fraction:
        """The start of the first step that it lists."""
        return min(step.start for step in self.steps.values())

    @property
    def steps_to_go(self) -> list[str]:
        """The steps that a method has yet to place."""
        return [step for step in self.units if step not in self.steps and step not in self.left_out]

    @property
    def fixed_units(self) -> dict[str, str]:
        """The unit of each step that has begun or is being filled."""
        return {step: self.units[step] for step in (*self.steps, *self.filling)}


class PlannedFlow(NamedTuple):
    """An amount that enters or leaves a lot: by a batch, by a supply, or else as opening stock."""

    batch: str | None
    """The id of a `Commitment`."""
    quantity: Fraction
    supply: int | None
    has_begun: bool


class PlannedLot(NamedTuple):
    """A lot of the earlier plan."""

    id: str
    material: str
    tank: str | None
    inflows: tuple[PlannedFlow, ...]
    outflows: tuple[PlannedFlow, ...]
    changeover: Fraction | None = None
    """When the changeover before it begins, if that uses a utility."""


class PlannedCleaning(NamedTuple):
    """A cleaning of the earlier plan. It lasts as long as the model says."""

    unit: str
    start: Fraction
    has_begun: bool


class Delivery(NamedTuple):
    """An amount that a delivered order has got from a batch, a supply or the opening stock."""

    order: str
    batch: str | None
    quantity: float
    supply: int | None
    time: float
    """By when it had arrived."""


@dataclass(frozen=True, eq=False)
class EarlierPlan:
    """An earlier plan, divided at `now` into the batches that have started and the rest."""

    now: Fraction
    """Nothing else starts sooner."""
    started: tuple[Commitment, ...]
    planned: tuple[Commitment, ...]
    completions: Mapping[str, float]
    """Of the orders that the plan fills, roughly."""
    received: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    """What the plan gives each of those orders."""
    delivered: frozenset[str] = frozenset()
    """Orders that are complete and gone. Their completions stand as their deadlines."""
    deliveries: tuple[Delivery, ...] = field(default=(), kw_only=True)
    """What those orders have got."""
    lots: tuple[PlannedLot, ...] = ()
    """They have every draw, and every flow into a tank, that began before `now`. Only those of a
    stated batch may be missing, and then the method chooses their lots."""
    cleanings: tuple[PlannedCleaning, ...] = ()
    first_arrivals: Mapping[str, float] = field(default_factory=dict)
    """When each order of the plan gets its first amount, roughly."""
    under_way: Mapping[str, Commitment] = field(default_factory=dict)
    """By id, the started batches that have steps to go, with all their steps as planned."""
    serving: frozenset[str | int] = frozenset()
    """The ids of the batches, and the numbers of the supplies, that the plan gives to orders."""
    has_plan: bool = True
    """False if there are only facts. Then `now` is 0, and no changes are counted."""
    fixed_ids: frozenset[str] = frozenset()
    """Those of the plant. Such a batch is known by its id, and any other by its size and times."""
    notes: tuple[str, ...] = ()
    """For the result: where the plan could not be taken at its word."""

    @property
    def begun_lots(self) -> list[PlannedLot]:
        """The lots with only their flows that have begun, which stay together and in their tank."""
        found = []
        for lot in self.lots:
            inflows = tuple(flow for flow in lot.inflows if flow.has_begun)
            outflows = tuple(flow for flow in lot.outflows if flow.has_begun)
            if inflows or outflows:
                found.append(lot._replace(inflows=inflows, outflows=outflows))
        return found

    @property
    def begun_cleanings(self) -> list[PlannedCleaning]:
        """The cleanings that have begun, which stay."""
        return [cleaning for cleaning in self.cleanings if cleaning.has_begun]

    def of(self, process: str) -> list[Commitment]:
        """The earlier plan's batches of one process. Those that have started come first."""
        return [batch for batch in (*self.started, *self.planned) if batch.process == process]

    @property
    def times(self) -> list[Fraction]:
        """`now`, and the times at which the earlier plan starts something."""
        others = [*(each.start for each in self.cleanings), *(lot.changeover for lot in self.lots)]
        return [self.now, *times_of([*self.started, *self.planned]), *filter(None, others)]


def times_of(batches: Iterable[Commitment]) -> list[Fraction]:
    """The starts of steps, changeovers and transfers, and the stated ends, other than 0."""
    times: list[Fraction | None] = []
    for batch in batches:
        times += (time for step in batch.steps.values() for time in (step.start, step.changeover))
        times += (transfer.start for transfer in batch.transfers.values())
        times += (*(step.end for step in batch.steps.values()), batch.scrapped)
    return [time for time in times if time]
