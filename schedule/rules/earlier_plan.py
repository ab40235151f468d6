"""The rules of a new plan: what has started stays, and nothing else starts in the past."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from plantc.compiler.plant.earlier_plan import Commitment, EarlierPlan
from plantc.compiler.plant.stated import StatedBatch
from plantc.compiler.plant.text import number
from plantc.schedule.changes import kept_lots, matches
from plantc.schedule.parts import Batch, CleaningRun
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each change to what has started, and each new start before `now`."""
    past = timeline.plant.past
    if past is None or not past.has_plan:
        return
    started = set(past.started)
    kept = {
        name: match.commitment
        for name, match in matches(past, timeline.schedule).items()
        if match.commitment in started
    }
    for lost in started.difference(kept.values()):
        yield f"batch `{lost.id}` has started, and must stay as it is"
    for name, batch in timeline.batches.items():
        yield from _no_start_in_the_past(
            past, batch, kept.get(name), timeline.plant.stated.get(name)
        )
        if name in kept:
            yield from _begun_transfers_stay(batch, kept[name])
    yield from _begun_flows_stay(past, timeline, kept)
    yield from _begun_cleanings_stay(past, timeline.schedule.cleanings)


def _begun_flows_stay(
    past: EarlierPlan, timeline: Timeline, kept: Mapping[str, Commitment]
) -> Iterator[str]:
    old_ids = {name: commitment.id for name, commitment in kept.items()}
    found = set(kept_lots(past, (each.lot for each in timeline.lots), old_ids).values())
    for lot in past.begun_lots:
        if lot.id not in found:
            place = f" in `{lot.tank}`" if lot.tank else ""
            yield f"lot `{lot.id}`{place} has begun, and must keep the flows that have started"


def _begun_cleanings_stay(past: EarlierPlan, cleanings: Iterable[CleaningRun]) -> Iterator[str]:
    in_the_past = [cleaning for cleaning in cleanings if exceeds(past.now, cleaning.start)]
    for unit, start, _ in past.begun_cleanings:
        same = (
            each for each in in_the_past if each.unit == unit and not differs(each.start, start)
        )
        if found := next(same, None):
            in_the_past.remove(found)
        else:
            yield f"the cleaning of `{unit}` at {number(start)} has started, and must stay"
    for each in in_the_past:
        yield f"a cleaning of `{each.unit}` starts at {number(each.start)}, which is in the past"


def _no_start_in_the_past(
    past: EarlierPlan, batch: Batch, begun: Commitment | None, stated: StatedBatch | None
) -> Iterator[str]:
    begun_steps = begun.steps if begun else {}
    begun_transfers = begun.transfers if begun else {}
    facts = {run.step for run in batch.steps if stated and stated.is_fact(run.step)}
    starts = [run.start for run in batch.steps if run.step not in {*begun_steps, *facts}]
    for move in batch.transfers:
        if move.source not in begun_transfers and move.target not in facts:
            starts.append(move.start)
    if starts and exceeds(past.now, min(starts)):
        yield f"batch `{batch.id}` starts something at {number(min(starts))}, which is in the past"


def _begun_transfers_stay(batch: Batch, commitment: Commitment) -> Iterator[str]:
    transfers = {transfer.source: transfer for transfer in batch.transfers}
    for step, begun in commitment.transfers.items():
        transfer = transfers.get(step)
        if not transfer or transfer.junction != begun.place or differs(transfer.start, begun.start):
            yield f"batch `{batch.id}` has begun its transfer after `{step}`, which must stay"
