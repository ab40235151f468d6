"""What became of each order, and of each batch of an earlier plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from plantc.compiler.plant.types import Order
from plantc.schedule.stops import Stretch
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Allocation, Batch, Change, Schedule, StepRun

OrderStatus = Literal["on time", "late", "dropped"]


class Outcome(NamedTuple):
    """What became of an order. A dropped one has no completion, and only a late one `late_by`."""

    order: Order
    status: OrderStatus
    complete: float | None = None
    late_by: float | None = None
    delivered: float = 0.0
    short_by: float | None = None
    """What an order with a range of quantity gets less than its top, if it gets anything."""
    supplied: float = 0.0
    """What it gets from supplies."""


class Placement(NamedTuple):
    """Where and when a step runs, and the size of its batch."""

    run: StepRun
    size: float


class Difference(NamedTuple):
    """A step that changed, or the whole of a batch that was added or removed."""

    batch: str
    step: str | None
    """None unless the process has several."""
    what: str
    before: Placement | None
    after: Placement | None


def outcomes(timeline: Timeline) -> Iterator[Outcome]:
    """Yield the outcome of each order, in the plant's order."""
    supplied: dict[str, float] = defaultdict(float)
    for entry in timeline.schedule.allocations:
        if entry.supply is not None:
            supplied[entry.order] += entry.quantity
    for name, order in timeline.plant.orders.items():
        if name in timeline.dropped or (order.least == 0 and name not in timeline.completions):
            yield Outcome(order, "dropped")
            continue
        complete = timeline.completions.get(name, 0.0)
        late_by = None
        if order.due is not None and exceeds(complete, order.due):
            late_by = complete - float(order.due)
        delivered = timeline.received[name]
        short_by = None
        if order.least is not None and exceeds(order.quantity, delivered):
            short_by = float(order.quantity) - delivered
        status: OrderStatus = "on time" if late_by is None else "late"
        yield Outcome(order, status, complete, late_by, delivered, short_by, supplied[name])


def late_first(found: Iterable[Outcome]) -> list[Outcome]:
    """Sort outcomes: the late orders from the latest down, the dropped, the short, and the rest."""

    def rank(outcome: Outcome) -> tuple[float, bool, bool]:
        return -(outcome.late_by or 0), outcome.status == "on time", outcome.short_by is None

    return sorted(found, key=rank)


def served(timeline: Timeline) -> dict[str | None, list[Allocation]]:
    """Return the allocations of each batch. One that serves no order has an empty list."""
    found: dict[str | None, list[Allocation]] = defaultdict(list)
    for entry in timeline.schedule.allocations:
        found[entry.batch].append(entry)
    return found


def changes_between(before: Schedule, after: Schedule) -> Iterator[Change]:
    """Yield how each batch differs from the one with its id in another schedule."""
    earlier = {batch.id: batch for batch in before.batches}
    for new in after.batches:
        old = earlier.pop(new.id, None)
        if old is None:
            yield Change(new.id, "added")
        elif aspects := {each.what for each in _steps_that_differ(old, new)}:
            yield Change(new.id, "shifted" if aspects == {"time"} else "changed", old)
    for old in earlier.values():
        yield Change(old.id, "removed", old)


def differences(timeline: Timeline, changes: Iterable[Change]) -> Iterator[Difference]:
    """Yield the changes from an earlier plan, step by step."""
    for change in changes:
        old = change.before
        new = timeline.batches.get(change.batch)
        if old and new:
            yield from _steps_that_differ(old, new)
        else:
            yield Difference(change.batch, None, change.kind, _whole_batch(old), _whole_batch(new))


def _whole_batch(batch: Batch | None) -> Placement | None:
    """Return a batch as if it were one step, on all of its units."""
    if batch is None:
        return None
    units = ", ".join(dict.fromkeys(run.unit for run in batch.steps))
    return Placement(StepRun("", units, batch.start, batch.end), batch.size)


def _steps_that_differ(old: Batch, new: Batch) -> Iterator[Difference]:
    earlier = {run.step: run for run in old.steps}
    for run in new.steps:
        step = run.step if len(new.steps) > 1 else None
        after = Placement(run, new.size)
        old_run = earlier.get(run.step)
        if old_run is None:
            yield Difference(new.id, step, "added", None, after)
            continue
        aspects = {
            "unit": old_run.unit != run.unit,
            "size": differs(old.size, new.size),
            "time": differs(old_run.start, run.start) or differs(old_run.end, run.end),
        }
        what = ", ".join(aspect for aspect, is_new in aspects.items() if is_new)
        if what:
            yield Difference(new.id, step, what, Placement(old_run, old.size), after)


def longer_stays(timeline: Timeline) -> dict[tuple[str, str], Stretch]:
    """Return, by batch and step, how long a unit is held where a transfer takes time on it."""
    found = {}
    for turns in timeline.turns.values():
        for turn in turns:
            visit = turn.visit
            transfers = visit.batch.transfers if timeline.process(visit.batch).blocking else ()
            if any(exceeds(transfer.end, transfer.start) for transfer in transfers):
                for run in visit.batch.steps:
                    if run.unit == visit.run.unit and visit.start <= run.start <= visit.end:
                        found[visit.batch.id, run.step] = visit.start, visit.end
    return found


def early_moves(timeline: Timeline) -> dict[tuple[str, str], float]:
    """Return, by batch and step, when a load goes to its next unit ahead of its next step."""
    return {
        (batch.id, move.source.step): move.start
        for batch in timeline.batches.values()
        for move in timeline.early_moves(batch)
        if move.source.unit != move.target.unit
    }
