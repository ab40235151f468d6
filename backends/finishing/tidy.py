"""The last touches to a schedule: plain ids, round numbers and no needless early move."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from plantc.backends.finishing.late_moves import without_needless_moves
from plantc.compiler.plant.types import Plant
from plantc.schedule.loads import Loads
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Batch, Schedule

_DECIMALS = 9


def is_better(plant: Plant, one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether the first objective values beat the second, rank by rank and beyond rounding."""
    for objective, first, second in zip(plant.objectives, one, other, strict=True):
        if abs(first - second) > 1e-7 + 1e-9 * abs(second):
            return objective.sign * first < objective.sign * second
    return False


def presentable(plant: Plant, schedule: Schedule) -> Schedule:
    """Batches by start, named `Process#1` and so on, and numbers without floating-point noise."""
    seen: Counter[str] = Counter()
    ids: dict[str | None, str | None] = {None: None}
    batches = []
    for batch in sorted(schedule.batches, key=lambda batch: round(batch.start, 6)):
        seen[batch.process] += 1
        ids[batch.id] = name = f"{batch.process}#{seen[batch.process]}"
        batches.append(_rounded(replace(batch, id=name)))
    by_order = defaultdict(list)
    for entry in schedule.allocations:
        rounded = replace(entry, batch=ids[entry.batch], quantity=clean(entry.quantity))
        by_order[entry.order].append(rounded)
    allocations = tuple(entry for order in plant.orders for entry in by_order[order])
    cycle = schedule.cycle and replace(
        schedule.cycle,
        opening=_cleaned(schedule.cycle.opening),
        disposals=tuple(
            replace(d, time=clean(d.time), quantity=clean(d.quantity))
            for d in schedule.cycle.disposals
        ),
    )
    schedule = replace(schedule, batches=tuple(batches), allocations=allocations, cycle=cycle)
    if plant.has_cleanings:
        schedule = _with_changeovers(plant, schedule)
    return without_needless_moves(plant, schedule)


def _with_changeovers(plant: Plant, schedule: Schedule) -> Schedule:
    """With the start of each changeover that uses a utility, and of no other."""
    starts = {key: clean(x) for key, x in Loads(Timeline(plant, schedule)).cleanings.items()}
    batches = (
        replace(b, steps=tuple(replace(s, changeover=starts.get((b.id, s.step))) for s in b.steps))
        for b in schedule.batches
    )
    return replace(schedule, batches=tuple(batches))


def clean(value: float) -> float:
    return round(value, _DECIMALS) + 0.0


def _rounded(batch: Batch) -> Batch:
    return replace(
        batch,
        size=clean(batch.size),
        takes=_cleaned(batch.takes),
        makes=_cleaned(batch.makes),
        steps=tuple(replace(s, start=clean(s.start), end=clean(s.end)) for s in batch.steps),
        transfers=tuple(
            replace(t, start=clean(t.start), end=clean(t.end)) for t in batch.transfers
        ),
    )


def _cleaned(amounts: Mapping[str, float]) -> dict[str, float]:
    return {name: clean(amount) for name, amount in amounts.items()}
