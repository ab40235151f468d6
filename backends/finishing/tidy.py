"""The last touches to a schedule: plain ids, round numbers and no needless early move."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf

from plantc.backends.finishing.late_moves import without_needless_moves
from plantc.backends.finishing.tolerances import (
    DECIMALS,
    OBJECTIVE_ABSOLUTE,
    OBJECTIVE_RELATIVE,
    ROUND_DECIMALS,
    SNAP_DISTANCE,
    SOLVER_NOISE,
    START_DECIMALS,
)
from plantc.compiler.plant.types import Plant
from plantc.schedule.materials.lots import TimedLot
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import (
    Batch,
    CleaningRun,
    CyclePlan,
    Lot,
    LotFlow,
    Schedule,
    with_batch_ids,
)
from plantc.schedule.utility_draws import UtilityDraws


def is_better(plant: Plant, one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether the first objective values beat the second, rank by rank and beyond rounding."""
    for objective, first, second in zip(plant.objectives, one, other, strict=True):
        if abs(first - second) > OBJECTIVE_ABSOLUTE + OBJECTIVE_RELATIVE * abs(second):
            return objective.sign * first < objective.sign * second
    return False


def presentable(plant: Plant, schedule: Schedule) -> Schedule:
    """The schedule as a user gets it: its batches by start, named `Process#1` and so on.

    A stated or frozen batch keeps its id.
    Its numbers have no floating-point noise, and each changeover that uses a utility has a start.
    It lists every lot that has an inflow, and no cleaning after a unit's last batch.
    """
    seen: Counter[str] = Counter()
    ids = {}
    by_start = sorted(schedule.batches, key=lambda batch: round(batch.start, START_DECIMALS))
    for batch in by_start:
        if batch.id in plant.fixed_ids:
            ids[batch.id] = batch.id
        while batch.id not in ids:
            seen[batch.process] += 1
            if (name := f"{batch.process}#{seen[batch.process]}") not in plant.fixed_ids:
                ids[batch.id] = name
    by_order = defaultdict(list)
    for entry in schedule.allocations:
        by_order[entry.order].append(replace(entry, quantity=clean(entry.quantity)))
    schedule = replace(
        schedule,
        batches=tuple(map(_rounded, by_start)),
        allocations=tuple(entry for order in plant.orders for entry in by_order[order]),
        cycle=_rounded_cycle(schedule.cycle) if schedule.cycle else None,
        cleanings=listed_cleanings(plant, schedule),
    )
    schedule = with_batch_ids(schedule, ids)
    if any(material.has_lots for material in plant.materials.values()):
        schedule = replace(schedule, lots=_listed_lots(plant, schedule))
    if plant.changeovers_use_utilities or plant.tank_changeovers_use_utilities:
        schedule = with_changeovers(plant, schedule)
    return without_needless_moves(plant, schedule)


def with_changeovers(plant: Plant, schedule: Schedule) -> Schedule:
    """The schedule with a start for each changeover that uses a utility, and for no other."""
    proposed = UtilityDraws(Timeline(plant, schedule)).changeover_starts
    starts = {key: clean(start) for key, start in proposed.items()}
    batches = []
    for batch in schedule.batches:
        steps = [replace(run, changeover=starts.get((batch.id, run.step))) for run in batch.steps]
        batches.append(replace(batch, steps=tuple(steps)))
    lots = tuple(replace(lot, changeover=starts.get((lot.id, None))) for lot in schedule.lots)
    return replace(schedule, batches=tuple(batches), lots=lots)


def listed_cleanings(plant: Plant, schedule: Schedule) -> tuple[CleaningRun, ...]:
    """The cleanings by start, without those that no step follows and that have not started."""
    if not schedule.cleanings:
        return ()
    last_starts: dict[str, float] = {}
    for batch in schedule.batches:
        for run in batch.steps:
            last_starts[run.unit] = max(run.start, last_starts.get(run.unit, 0.0))
    kept = [
        CleaningRun(each.unit, clean(each.start), clean(each.end))
        for each in schedule.cleanings
        if (each.unit in last_starts and not exceeds(each.start, last_starts[each.unit]))
        or (plant.past and exceeds(plant.past.now, each.start))
    ]
    return tuple(sorted(kept, key=lambda each: (each.start, each.unit)))


def _listed_lots(plant: Plant, schedule: Schedule) -> tuple[Lot, ...]:
    """The lots, named `Material/1` and so on: opening stock as written, then the rest by start."""
    merged = tuple(
        replace(lot, inflows=_merged(lot.inflows), outflows=_merged(lot.outflows))
        for lot in schedule.lots
    )
    written = {id(part): position for position, part in enumerate(plant.opening_lots)}

    def place(lot: TimedLot) -> tuple[float, ...]:
        position = written[id(lot.opening)] if lot.opening else inf
        return position, round(lot.start, START_DECIMALS), round(lot.end, START_DECIMALS)

    seen: Counter[str] = Counter()
    lots = []
    for each in sorted(Timeline(plant, replace(schedule, lots=merged)).lots, key=place):
        name = each.material.name
        seen[name] += 1
        lots.append(replace(each.lot, id=f"{name}/{seen[name]}"))
    return tuple(lots)


def _merged(flows: Iterable[LotFlow]) -> tuple[LotFlow, ...]:
    """One flow for each batch or supply, and none that is only a solver's noise."""
    amounts: dict[tuple[str | None, int | None], float] = defaultdict(float)
    for flow in flows:
        amounts[flow.batch, flow.supply] += flow.quantity
    return tuple(
        LotFlow(batch, clean(amount), supply)
        for (batch, supply), amount in amounts.items()
        if abs(amount) > SOLVER_NOISE
    )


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
