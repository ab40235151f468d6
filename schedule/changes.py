"""How far a schedule departs from an earlier plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator

from plantc.compiler.plant.earlier_plan import NEW, SHIFTED, Commitment, Past
from plantc.schedule.tolerance import differs, exceeds
from plantc.schedule.types import Batch, Schedule


def changes(past: Past, schedule: Schedule) -> float:
    matched = matches(past, schedule)
    costs = (matched[b.id][1] if b.id in matched else NEW for b in schedule.batches)
    return float(sum(costs))


def matches(past: Past, schedule: Schedule) -> dict[str, tuple[Commitment, int]]:
    """By id, the batches that the plan has too, each with what it counts as a change."""
    batches = sorted(schedule.batches, key=lambda batch: batch.start)
    found: dict[str, tuple[Commitment, int]] = {}
    begun = [batch for batch in batches if exceeds(past.now, batch.start)]
    found |= {batch.id: (own, 0) for batch, own in _pairs(begun, past.started, _is_kept)}
    for cost, fits in ((0, _is_kept), (SHIFTED, _is_alike)):
        taken = {own for own, _ in found.values()}
        rest = (batch for batch in batches if batch.id not in found)
        planned = (own for own in past.planned if own not in taken)
        found |= {batch.id: (own, cost) for batch, own in _pairs(rest, planned, fits)}
    return found


def _pairs(
    batches: Iterable[Batch],
    planned: Iterable[Commitment],
    fits: Callable[[Batch, Commitment], bool],
) -> Iterator[tuple[Batch, Commitment]]:
    waiting: dict[Hashable, list[Commitment]] = defaultdict(list)
    for own in planned:
        waiting[own.process].append(own)
    for batch in batches:
        if match := next((own for own in waiting[batch.process] if fits(batch, own)), None):
            waiting[batch.process].remove(match)
            yield batch, match


def _is_alike(batch: Batch, own: Commitment) -> bool:
    fixed = own.fixed_units
    units = (run.unit == fixed[run.step] for run in batch.steps if run.step in fixed)
    return all(units) and not differs(batch.size, own.size)


def _is_kept(batch: Batch, own: Commitment) -> bool:
    runs = (run for run in batch.steps if run.step in own.steps)
    return _is_alike(batch, own) and not any(
        differs(r.start, own.steps[r.step].start) for r in runs
    )
