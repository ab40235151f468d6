"""The rules of a new plan: what has started stays, and nothing else starts in the past."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.compiler.plant.earlier_plan import Commitment, EarlierPlan
from plantc.compiler.plant.text import number
from plantc.schedule.changes import matches
from plantc.schedule.parts import Batch
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each started batch that was changed, and each new start before `now`."""
    past = timeline.plant.past
    if past is None:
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
        yield from _no_start_in_the_past(past, batch, kept.get(name))
        if name in kept:
            yield from _begun_transfers_stay(batch, kept[name])


def _no_start_in_the_past(
    past: EarlierPlan, batch: Batch, begun: Commitment | None
) -> Iterator[str]:
    begun_steps = begun.steps if begun else {}
    begun_transfers = begun.transfers if begun else {}
    starts = [run.start for run in batch.steps if run.step not in begun_steps]
    starts += [move.start for move in batch.transfers if move.source not in begun_transfers]
    if starts and exceeds(past.now, min(starts)):
        yield f"batch `{batch.id}` starts something at {number(min(starts))}, which is in the past"


def _begun_transfers_stay(batch: Batch, commitment: Commitment) -> Iterator[str]:
    transfers = {transfer.source: transfer for transfer in batch.transfers}
    for step, begun in commitment.transfers.items():
        transfer = transfers.get(step)
        if not transfer or transfer.junction != begun.place or differs(transfer.start, begun.start):
            yield f"batch `{batch.id}` has begun its transfer after `{step}`, which must stay"
