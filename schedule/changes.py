"""How far a schedule departs from an earlier plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple

from plantc.compiler.plant.earlier_plan import NEW, SHIFTED, Commitment, EarlierPlan
from plantc.schedule.parts import Batch, Schedule
from plantc.schedule.tolerances import differs, exceeds


class Match(NamedTuple):
    """The batch of the earlier plan that a batch stands for, and what it counts as a change."""

    commitment: Commitment
    cost: int


def changes(past: EarlierPlan, schedule: Schedule) -> float:
    """The term `changes`: the sum of what each batch counts as a departure from the plan."""
    matched = matches(past, schedule)
    total = 0
    for batch in schedule.batches:
        total += matched[batch.id].cost if batch.id in matched else NEW
    return float(total)


def matches(past: EarlierPlan, schedule: Schedule) -> dict[str, Match]:
    """The batches that the earlier plan has too, by id.

    Started batches are matched first, then those that are kept as planned, then shifted ones.
    """
    batches = sorted(schedule.batches, key=lambda batch: batch.start)
    found: dict[str, Match] = {}
    begun = [batch for batch in batches if exceeds(past.now, batch.start)]
    for batch, commitment in _pairs(begun, past.started, _is_kept):
        found[batch.id] = Match(commitment, cost=0)
    for cost, fits in ((0, _is_kept), (SHIFTED, _is_alike)):
        taken = {match.commitment for match in found.values()}
        unmatched = [batch for batch in batches if batch.id not in found]
        planned = [commitment for commitment in past.planned if commitment not in taken]
        for batch, commitment in _pairs(unmatched, planned, fits):
            found[batch.id] = Match(commitment, cost)
    return found


def _pairs(
    batches: Iterable[Batch],
    planned: Iterable[Commitment],
    fits: Callable[[Batch, Commitment], bool],
) -> Iterator[tuple[Batch, Commitment]]:
    """Pairs each batch with the first free commitment of its process that it fits."""
    waiting: dict[Hashable, list[Commitment]] = defaultdict(list)
    for commitment in planned:
        waiting[commitment.process].append(commitment)
    for batch in batches:
        for commitment in waiting[batch.process]:
            if fits(batch, commitment):
                waiting[batch.process].remove(commitment)
                yield batch, commitment
                break


def _is_alike(batch: Batch, commitment: Commitment) -> bool:
    """Whether a batch has the planned size and units."""
    fixed = commitment.fixed_units
    units = (run.unit == fixed[run.step] for run in batch.steps if run.step in fixed)
    return all(units) and not differs(batch.size, commitment.size)


def _is_kept(batch: Batch, commitment: Commitment) -> bool:
    """Whether a batch has the planned size, units and starts."""
    if not _is_alike(batch, commitment):
        return False
    runs = (run for run in batch.steps if run.step in commitment.steps)
    return not any(differs(run.start, commitment.steps[run.step].start) for run in runs)
