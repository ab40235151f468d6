"""What became of each order, and of each batch of an earlier plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from plantc.compiler.plant.types import Order
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import differs, exceeds
from plantc.schedule.types import Allocation, Batch, Change, StepRun

Standing = Literal["on time", "late", "dropped"]


class Outcome(NamedTuple):
    order: Order
    status: Standing
    complete: float | None = None
    late_by: float | None = None


class Difference(NamedTuple):
    """A step that changed, or the whole of a batch that was added or removed."""

    batch: str
    step: str | None
    """None unless the process has several."""
    what: str
    before: tuple[StepRun, float] | None
    after: tuple[StepRun, float] | None
    """With the size of the batch."""


def outcomes(timeline: Timeline) -> Iterator[Outcome]:
    for name, order in timeline.plant.orders.items():
        complete = timeline.completions.get(name, 0.0)
        if name in timeline.dropped:
            yield Outcome(order, "dropped")
        elif order.due is not None and exceeds(complete, order.due):
            yield Outcome(order, "late", complete, complete - float(order.due))
        else:
            yield Outcome(order, "on time", complete)


def served(timeline: Timeline) -> dict[str | None, list[Allocation]]:
    """By batch. One that serves no order has an empty list."""
    found: dict[str | None, list[Allocation]] = defaultdict(list)
    for entry in timeline.schedule.allocations:
        found[entry.batch].append(entry)
    return found


def differences(timeline: Timeline, changes: Iterable[Change]) -> Iterator[Difference]:
    for change in changes:
        old, new = change.before, timeline.batches.get(change.batch)
        if old and new:
            yield from _steps_that_differ(old, new)
        else:
            yield Difference(change.batch, None, change.kind, _whole(old), _whole(new))


def _whole(batch: Batch | None) -> tuple[StepRun, float] | None:
    if batch is None:
        return None
    units = ", ".join(dict.fromkeys(run.unit for run in batch.steps))
    return StepRun("", units, batch.start, batch.end), batch.size


def _steps_that_differ(old: Batch, new: Batch) -> Iterator[Difference]:
    earlier = {run.step: run for run in old.steps}
    for run in new.steps:
        step = run.step if len(new.steps) > 1 else None
        if (was := earlier.get(run.step)) is None:
            yield Difference(new.id, step, "added", None, (run, new.size))
            continue
        aspects = {
            "unit": was.unit != run.unit,
            "size": differs(old.size, new.size),
            "time": differs(was.start, run.start) or differs(was.end, run.end),
        }
        if what := ", ".join(aspect for aspect, is_new in aspects.items() if is_new):
            yield Difference(new.id, step, what, (was, old.size), (run, new.size))


def early_moves(timeline: Timeline) -> dict[tuple[str, str], float]:
    """By batch and step, when a load must go to its next unit before the next step starts."""
    return {
        (batch.id, move.source.step): move.start
        for batch in timeline.batches.values()
        for move in timeline.early_moves(batch)
        if move.source.unit != move.target.unit
    }
