"""The last touches to a schedule: plain ids, round numbers and no needless early move."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from plantc.backends.finishing.late_moves import without_needless_moves
from plantc.backends.finishing.tolerances import (
    DECIMALS,
    OBJECTIVE_ABSOLUTE,
    OBJECTIVE_RELATIVE,
    ROUND_DECIMALS,
    SNAP_DISTANCE,
    START_DECIMALS,
)
from plantc.compiler.plant.types import Plant
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Batch, CyclePlan, Schedule
from plantc.schedule.utility_draws import UtilityDraws


def is_better(plant: Plant, one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether the first objective values beat the second, rank by rank and beyond rounding."""
    for objective, first, second in zip(plant.objectives, one, other, strict=True):
        if abs(first - second) > OBJECTIVE_ABSOLUTE + OBJECTIVE_RELATIVE * abs(second):
            return objective.sign * first < objective.sign * second
    return False


def presentable(plant: Plant, schedule: Schedule) -> Schedule:
    """The schedule as a user gets it: its batches by start, named `Process#1` and so on.

    Its numbers have no floating-point noise, and each changeover that uses a utility has a start.
    """
    seen: Counter[str] = Counter()
    ids: dict[str | None, str | None] = {None: None}
    batches = []
    for batch in sorted(schedule.batches, key=lambda batch: round(batch.start, START_DECIMALS)):
        seen[batch.process] += 1
        ids[batch.id] = name = f"{batch.process}#{seen[batch.process]}"
        batches.append(_rounded(replace(batch, id=name)))
    by_order = defaultdict(list)
    for entry in schedule.allocations:
        rounded = replace(entry, batch=ids[entry.batch], quantity=clean(entry.quantity))
        by_order[entry.order].append(rounded)
    allocations = tuple(entry for order in plant.orders for entry in by_order[order])
    cycle = _rounded_cycle(schedule.cycle) if schedule.cycle else None
    schedule = replace(schedule, batches=tuple(batches), allocations=allocations, cycle=cycle)
    if plant.changeovers_use_utilities:
        schedule = with_changeovers(plant, schedule)
    return without_needless_moves(plant, schedule)


def with_changeovers(plant: Plant, schedule: Schedule) -> Schedule:
    """The schedule with a start for each changeover that uses a utility, and for no other."""
    proposed = UtilityDraws(Timeline(plant, schedule)).cleanings
    starts = {key: clean(start) for key, start in proposed.items()}
    batches = []
    for batch in schedule.batches:
        steps = [replace(run, changeover=starts.get((batch.id, run.step))) for run in batch.steps]
        batches.append(replace(batch, steps=tuple(steps)))
    return replace(schedule, batches=tuple(batches))


def clean(value: float) -> float:
    """A number without floating-point noise. Adding 0 turns -0.0 into 0.0."""
    if value % 1 == 0:  # much faster than rounding, and most numbers are whole
        return value + 0.0
    return round(value, DECIMALS) + 0.0


def snapped(value: float) -> float:
    """A computed number, or the round one that it has only just missed."""
    nearest = round(value, ROUND_DECIMALS)
    return clean(nearest if abs(nearest - value) <= SNAP_DISTANCE else value)


def _rounded(batch: Batch) -> Batch:
    steps = [replace(run, start=clean(run.start), end=clean(run.end)) for run in batch.steps]
    transfers = [
        replace(transfer, start=clean(transfer.start), end=clean(transfer.end))
        for transfer in batch.transfers
    ]
    return replace(
        batch,
        size=clean(batch.size),
        takes=_cleaned(batch.takes),
        makes=_cleaned(batch.makes),
        steps=tuple(steps),
        transfers=tuple(transfers),
    )


def _rounded_cycle(cycle: CyclePlan) -> CyclePlan:
    disposals = [
        replace(disposal, time=clean(disposal.time), quantity=clean(disposal.quantity))
        for disposal in cycle.disposals
    ]
    return replace(cycle, opening=_cleaned(cycle.opening), disposals=tuple(disposals))


def _cleaned(amounts: Mapping[str, float]) -> dict[str, float]:
    return {name: clean(amount) for name, amount in amounts.items()}
