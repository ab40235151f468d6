"""Holds `precedence` or `cluster` to a known schedule, as a start or for a search around it."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from plantc.backends.finishing.allocation import completions
from plantc.backends.formulations.base import IsFree
from plantc.backends.formulations.precedence.constraints.cleaning import Cleanings
from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.constraints.storage.materials import Storage
from plantc.backends.formulations.precedence.kept_storage import kept_cleanings, kept_lots
from plantc.backends.formulations.precedence.slots import Context, Slot
from plantc.backends.program import Expr, Relation
from plantc.backends.tolerances import SAME_AMOUNT, SAME_TIME
from plantc.compiler.plant.types import Order
from plantc.schedule.changes import matches
from plantc.schedule.types import Batch, Schedule


class _Use(NamedTuple):
    """A step on a unit, or a move through a junction."""

    position: float
    """Its start plus its end in the schedule, which puts steps of no duration in order too."""
    start: Expr
    end: Expr


class _Pool(NamedTuple):
    """What a batch and a slot must share for the slot to stand for the batch."""

    process: str
    owner: Order | None
    unit: str | None
    """Set only in `cluster`, where a slot has one unit."""


def warm_start(
    context: Context,
    resources: Resources,
    storage: Storage,
    cleanings: Cleanings,
    schedule: Schedule,
    is_free: IsFree,
    *,
    in_runs: bool,
) -> list[Relation] | None:
    """Constraints that keep a schedule but for its free steps, or None if it fits no slots.

    Cleanings are free as soon as a step is. `in_runs` is for `cluster`, where a slot stands for a
    run of batches.
    """
    batches_of = _match_slots(context, schedule, in_runs)
    if batches_of is None:
        return None
    kept = {}
    free_processes = set()
    for slot, batches in batches_of.items():
        if any(_has_free_step(batch, is_free) for batch in batches):
            free_processes.add(slot.process)
        else:
            kept[slot] = batches
    stay_unused = [
        slot.runs.equals(0)
        for slot in context.slots
        if slot not in batches_of and slot.process not in free_processes
    ]
    first_batches = {slot: batches[0] for slot, batches in kept.items()}
    lots = kept_lots(storage, schedule, first_batches, is_whole=not free_processes)
    if lots is None:
        return None
    relations = [*stay_unused, *_as_they_are(resources, kept), *lots]
    if not free_processes:
        relations += kept_cleanings(context, cleanings, schedule, first_batches)
    return relations


def _has_free_step(batch: Batch, is_free: IsFree) -> bool:
    return any(is_free(batch.process, run.unit, run.start) for run in batch.steps)


def _as_they_are(
    resources: Resources, batches_of: Mapping[Slot, list[Batch]]
) -> Iterator[Relation]:
    """Keep each slot's units and junctions, and the order on each of them."""
    uses: dict[str, list[_Use]] = defaultdict(list)
    for slot, batches in batches_of.items():
        batch = batches[0]
        for run in (run for run in batch.steps if run.step in slot.steps):
            slot_step = slot.steps[run.step]
            uses[run.unit].append(_Use(run.start + run.end, slot_step.start, slot_step.end))
            for placement in slot_step.placements:
                yield placement.present.equals(int(placement.choice.unit == run.unit))
        for transfer in batch.transfers:
            move = resources.routings[slot].moves.get(transfer.source)
            if move is None or move.is_settled:
                continue
            for junction, chosen in move.via.items():
                is_taken = junction.name == transfer.junction
                yield chosen.equals(int(is_taken))
                if is_taken and junction.rate:
                    use = _Use(transfer.start + transfer.end, move.start, move.end)
                    uses[junction.name].append(use)
    for found in uses.values():
        for earlier, later in pairwise(sorted(found, key=lambda use: use.position)):
            if later.start.terms or earlier.end.terms:  # facts may overlap
                yield later.start >= earlier.end


def _match_slots(
    context: Context, schedule: Schedule, in_runs: bool
) -> dict[Slot, list[Batch]] | None:
    """The batches that each slot stands for, or None if there are too few slots."""
    owners = _owners(context, schedule, in_runs)
    found = _match_commitments(context, schedule)
    placed = {batches[0].id for batches in found.values()}

    slots_in = defaultdict(list)
    open_slots = [slot for slot in context.slots if not (slot in found or slot.fixed_id)]
    for slot in sorted(open_slots, key=lambda slot: bool(slot.commitment)):
        unit = slot.placements[0].choice.unit if in_runs else None
        slots_in[_Pool(slot.process.name, slot.owner, unit)].append(slot)

    batches_in = defaultdict(list)
    open_batches = [batch for batch in schedule.batches if batch.id not in placed]
    for batch in sorted(open_batches, key=lambda batch: batch.start):
        unit = batch.steps[0].unit if in_runs else None
        batches_in[_Pool(batch.process, owners.get(batch.id), unit)].append(batch)

    for pool, batches in batches_in.items():
        slots = slots_in[pool]
        if in_runs and len(slots) == 1:
            found[slots[0]] = batches
            continue
        if len(batches) > len(slots):
            return None
        process = context.plant.processes[pool.process]
        if pool.owner and not process.is_recipe:  # such slots take the units in their order
            units = list(process.last_step.modes)
            batches.sort(key=lambda batch: units.index(batch.steps[0].unit))
        for slot, batch in zip(slots, batches, strict=False):
            found[slot] = [batch]
    return found


def _match_commitments(context: Context, schedule: Schedule) -> dict[Slot, list[Batch]]:
    """The slots of stated batches and of an earlier plan's, each with its batch in a schedule."""
    past = context.plant.past
    by_id = {batch.id: batch for batch in schedule.batches}
    matched = matches(past, schedule) if past else {}
    batch_for = {match.commitment: by_id[name] for name, match in matched.items()}
    found = {}
    for slot in context.slots:
        if slot.fixed_id in by_id:
            found[slot] = [by_id[slot.fixed_id]]
        elif slot.commitment and slot.commitment in batch_for:
            found[slot] = [batch_for[slot.commitment]]
    return found


def _owners(context: Context, schedule: Schedule, in_runs: bool) -> dict[str, Order]:
    """For each batch, by its id, the first order that cannot be complete without it."""
    owners = _owners_in_queues(context, schedule)
    if not in_runs:
        return owners
    complete = completions(context.plant, schedule)
    for entry in sorted(schedule.allocations, key=lambda entry: complete.get(entry.order, 0)):
        order = context.plant.orders[entry.order]
        if entry.batch and not context.demands[order.material].is_queue:
            owners.setdefault(entry.batch, order)
    return owners


def _owners_in_queues(context: Context, schedule: Schedule) -> dict[str, Order]:
    making = defaultdict(list)
    for batch in sorted(schedule.batches, key=lambda batch: batch.end):
        for material in batch.makes:
            making[material].append(batch)
    owners = {}
    for material, demand in context.demands.items():
        if not demand.is_queue:
            continue
        release = min(order.release for order in demand.orders)
        waiting = deque(batch for batch in making[material] if batch.start >= release - SAME_TIME)
        surplus = 0.0
        for order in demand.orders:
            surplus -= demand.needs[order]
            while surplus < -SAME_AMOUNT and waiting:
                batch = waiting.popleft()
                owners[batch.id] = order
                surplus += batch.makes[material]
    return owners
