"""The rules of a new plan: what has started stays, and nothing else starts in the past."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.compiler.plant.text import number
from plantc.schedule.changes import matches
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import differs, exceeds


def check(timeline: Timeline) -> Iterator[str]:
    if (past := timeline.plant.past) is None:
        return
    started = set(past.started)
    kept = {n: own for n, (own, _) in matches(past, timeline.schedule).items() if own in started}
    for lost in started.difference(kept.values()):
        yield f"batch `{lost.id}` has started, and must stay as it is"
    for name, batch in timeline.batches.items():
        own = kept.get(name)
        starts = [run.start for run in batch.steps if not own or run.step not in own.steps]
        starts += (t.start for t in batch.transfers if not own or t.source not in own.transfers)
        if exceeds(past.now, min(starts, default=past.now)):
            yield f"batch `{name}` starts something at {number(min(starts))}, which is in the past"
        moves = {t.source: t for t in batch.transfers}
        for step, begun in own.transfers.items() if own else ():
            move = moves.get(step)
            if not move or move.junction != begun.place or differs(move.start, begun.start):
                yield f"batch `{name}` has begun its transfer after `{step}`, which must stay"
