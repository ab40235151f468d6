"""How far a schedule departs from an earlier plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import NamedTuple

from plantc.compiler.plant.earlier_plan import (
    NEW,
    SHIFTED,
    Commitment,
    EarlierPlan,
    PlannedFlow,
    PlannedLot,
)
from plantc.schedule.parts import Batch, Lot, LotFlow, Schedule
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

    Started batches are matched first, then those that are kept as planned, then shifted ones. A
    stated or frozen batch matches only the batch of its own id.
    """
    batches = sorted(schedule.batches, key=lambda batch: batch.start)
    found: dict[str, Match] = {}
    if past.fixed_ids:
        found = dict(_matches_by_id(past, batches))
        batches = [batch for batch in batches if batch.id not in past.fixed_ids]
    begun = [batch for batch in batches if exceeds(past.now, batch.start)]
    started = (batch for batch in past.started if batch.id not in past.fixed_ids)
    for batch, commitment in _pairs(begun, started, _is_kept):
        found[batch.id] = Match(commitment, cost=0)
    for cost, fits in ((0, _is_kept), (SHIFTED, _is_alike)):
        taken = {match.commitment for match in found.values()}
        unmatched = [batch for batch in batches if batch.id not in found]
        planned = [old for old in past.planned if old not in taken and old.id not in past.fixed_ids]
        for batch, commitment in _pairs(unmatched, planned, fits):
            found[batch.id] = Match(commitment, cost)
    return found


def _matches_by_id(past: EarlierPlan, batches: Iterable[Batch]) -> Iterator[tuple[str, Match]]:
    started, planned = ({old.id: old for old in each} for each in (past.started, past.planned))
    for batch in batches:
        old = started.get(batch.id) or planned.get(batch.id)
        if old is None or batch.id not in past.fixed_ids or batch.process != old.process:
            continue
        if _is_kept(batch, old):
            yield batch.id, Match(old, cost=0)
        elif batch.id not in started and _is_alike(batch, old):
            yield batch.id, Match(old, SHIFTED)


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


def kept_lots(past: EarlierPlan, lots: Iterable[Lot], old_ids: Mapping[str, str]) -> dict[str, str]:
    """The id in the earlier plan of each lot that has all the begun flows of one there, by its own.

    `old_ids` has the id in the earlier plan of each batch that has started.
    """
    by_inflow = defaultdict(list)
    for lot in lots:
        for source in _amounts(lot.inflows, old_ids):
            by_inflow[lot.material, lot.tank, source].append(lot)
    found: dict[str, str] = {}
    for begun in past.begun_lots:
        first = begun.inflows[0]
        for lot in by_inflow[begun.material, begun.tank, (first.batch, first.supply)]:
            if lot.id not in found and _has_flows_of(lot, begun, old_ids):
                found[lot.id] = begun.id
                break
    return found


def _has_flows_of(lot: Lot, begun: PlannedLot, old_ids: Mapping[str, str]) -> bool:
    for own, wanted in ((lot.inflows, begun.inflows), (lot.outflows, begun.outflows)):
        amounts = _amounts(own, old_ids)
        same_ids = {flow.batch: flow.batch for flow in wanted if flow.batch is not None}
        for source, amount in _amounts(wanted, same_ids).items():
            if differs(amounts.get(source, 0.0), amount):
                return False
    return True


def _amounts(
    flows: Iterable[LotFlow | PlannedFlow], old_ids: Mapping[str, str]
) -> dict[tuple[str | None, int | None], float]:
    """The amounts by batch and supply. A batch goes by its old id, and is left out without one."""
    found: dict[tuple[str | None, int | None], float] = defaultdict(float)
    for flow in flows:
        if flow.batch is None:
            found[None, flow.supply] += float(flow.quantity)
        elif flow.batch in old_ids:
            found[old_ids[flow.batch], None] += float(flow.quantity)
    return found
