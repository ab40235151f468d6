"""The last touches to a schedule: no batch that could be dropped, plain ids, round numbers."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from plantc.backends.allocation import allocate_in_turn, in_order_of_completion
from plantc.compiler.plant import Plant
from plantc.schedule.checker import Verdict, check_schedule
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Batch, Schedule

_DECIMALS = 9


def is_better(plant: Plant, one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether the first objective values beat the second, rank by rank and beyond rounding."""
    for objective, first, second in zip(plant.objectives, one, other, strict=True):
        if abs(first - second) > 1e-7 + 1e-9 * abs(second):
            return objective.sign * first < objective.sign * second
    return False


def without_idle_batches(plant: Plant, schedule: Schedule, verdict: Verdict) -> Schedule:
    """Drop batches for as long as the checker finds that nothing is lost."""
    dropped = True
    while dropped:  # a bridge may fall idle once its neighbour is gone
        dropped = False
        for batch in sorted(schedule.batches, key=lambda batch: -batch.end):
            for smaller in _without(plant, schedule, batch):
                found = check_schedule(plant, smaller)
                if found.ok and not is_better(plant, verdict.objectives, found.objectives):
                    schedule, verdict, dropped = smaller, found, True
                    break
    return schedule


def _without(plant: Plant, schedule: Schedule, gone: Batch) -> Iterator[Schedule]:
    """The schedule less one batch, with each way that might fill its orders from the rest."""
    rest = replace(schedule, batches=tuple(b for b in schedule.batches if b is not gone))
    served = {plant.orders[a.order].material for a in schedule.allocations if a.batch == gone.id}
    if not served:
        yield rest
        return
    making = {name: [batch for batch in rest.batches if name in batch.makes] for name in served}
    made = {name: sum(batch.makes[name] for batch in making[name]) for name in served}
    if any(made[name] < plant.shortfall[name] - 1e-6 for name in served):
        return
    kept = [a for a in schedule.allocations if plant.orders[a.order].material not in served]
    completions = Timeline(plant, schedule).completions
    for turn in (
        completions,
        {o.name: inf if o.date is None else float(o.date) for o in plant.orders.values()},
        {o.name: -float(o.release) for o in plant.orders.values()},
    ):
        allocations = list(kept)
        for name in sorted(served):
            orders = in_order_of_completion(
                plant, {o: turn[o.name] for o in plant.orders_for[name]}
            )
            allocations += allocate_in_turn(plant, orders, making[name])
        yield replace(rest, allocations=tuple(allocations))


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
    return replace(schedule, batches=tuple(batches), allocations=allocations)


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
