"""Holds `precedence` or `cluster` to a known schedule, as a start or for a search around it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from plantc.backends.finishing.allocation import completions
from plantc.backends.formulations.base import IsFree
from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.slots import Context, Lot
from plantc.backends.program import Expr, Relation
from plantc.compiler.plant.types import Order
from plantc.schedule.changes import matches
from plantc.schedule.types import Batch, Schedule


def like(
    context: Context, resources: Resources, in_runs: bool, schedule: Schedule, loose: IsFree
) -> list[Relation] | None:
    lots = _lots(context, schedule, in_runs)
    if lots is None:
        return None
    free = {
        lot
        for lot, batches in lots.items()
        if any(loose(b.process, run.unit, run.start) for b in batches for run in b.steps)
    }
    growing = {lot.process for lot in free}
    unused = (lot for lot in context.lots if lot not in lots and lot.process not in growing)
    kept = {lot: batches for lot, batches in lots.items() if lot not in free}
    return [*(lot.runs.equals(0) for lot in unused), *_as_they_are(resources, kept)]


def _as_they_are(resources: Resources, lots: Mapping[Lot, list[Batch]]) -> Iterator[Relation]:
    uses: dict[str, list[tuple[float, Expr, Expr]]] = defaultdict(list)
    for lot, (batch, *_) in lots.items():
        for run in batch.steps:
            stage = lot.stages[run.step]
            uses[run.unit].append((run.start + run.end, stage.start, stage.end))
            yield from (p.present.equals(int(p.choice.unit == run.unit)) for p in stage.placements)
        for transfer in batch.transfers:
            move = resources.routings[lot].moves[transfer.source]
            for junction, chosen in move.via.items():
                yield chosen.equals(int(junction.name == transfer.junction))
                if junction.name == transfer.junction and junction.rate:
                    uses[junction.name].append(
                        (transfer.start + transfer.end, move.start, move.end)
                    )
    for found in uses.values():
        for (_, _, end), (_, start, _) in pairwise(sorted(found, key=lambda use: use[0])):
            yield start >= end


def _lots(context: Context, schedule: Schedule, in_runs: bool) -> dict[Lot, list[Batch]] | None:
    """The batches that each lot stands for."""
    owners = _owners(context, schedule, in_runs)
    slots, groups = defaultdict(list), defaultdict(list)
    matched = matches(context.plant.past, schedule) if context.plant.past else {}
    known = {matched[batch.id][0]: batch for batch in schedule.batches if batch.id in matched}
    found = {lot: [known[own]] for lot in context.lots if (own := lot.commitment) and own in known}
    placed = {batches[0].id for batches in found.values()}
    for lot in sorted(
        (x for x in context.lots if x not in found), key=lambda x: bool(x.commitment)
    ):
        slots[lot.process.name, lot.owner, in_runs and lot.placements[0].choice.unit].append(lot)
    for batch in sorted((b for b in schedule.batches if b.id not in placed), key=lambda b: b.start):
        groups[batch.process, owners.get(batch.id), in_runs and batch.steps[0].unit].append(batch)
    for key, batches in groups.items():
        process = context.plant.processes[key[0]]
        if in_runs and len(slots[key]) == 1:
            found[slots[key][0]] = batches
            continue
        if len(batches) > len(slots[key]):
            return None
        if key[1] and not process.is_recipe:
            units = list(process.last_step.modes)
            batches.sort(key=lambda batch: units.index(batch.steps[0].unit))
        found |= {lot: [batch] for lot, batch in zip(slots[key], batches, strict=False)}
    return found


def _owners(context: Context, schedule: Schedule, in_runs: bool) -> dict[str, Order]:
    """For each batch, the first order that cannot be complete without it."""
    plant, owners = context.plant, {}
    making = defaultdict(list)
    for batch in sorted(schedule.batches, key=lambda batch: batch.end):
        for name in batch.makes:
            making[name].append(batch)
    for name, demand in context.demands.items():
        waiting, surplus = iter(making[name]), 0.0
        for order in demand.orders if demand.is_queue else ():
            surplus -= demand.needs[order]
            while surplus < -1e-6 and (following := next(waiting, None)):
                owners[following.id], surplus = order, surplus + following.makes[name]
    complete = completions(plant, schedule) if in_runs else {}
    for entry in sorted(schedule.allocations, key=lambda entry: complete.get(entry.order, 0)):
        order = plant.orders[entry.order]
        if in_runs and entry.batch and not context.demands[order.material].is_queue:
            owners.setdefault(entry.batch, order)
    return owners
