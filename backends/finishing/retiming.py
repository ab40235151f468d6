"""Re-times and re-sizes a schedule by a linear program, with its discrete choices kept."""

from __future__ import annotations

import time
from math import fsum, inf
from typing import NamedTuple

from plantc.backends.finishing.lp import equipment, levels
from plantc.backends.finishing.lp.batches import BatchColumns, Setting
from plantc.backends.finishing.lp.cleanings import CleaningColumns
from plantc.backends.finishing.lp.lots import LotColumns
from plantc.backends.finishing.lp.orders import OrderColumns
from plantc.backends.finishing.lp.prices import add_utility_costs
from plantc.backends.finishing.lp.program import Expression, SparseProgram, total
from plantc.backends.finishing.lp.solving import minimised
from plantc.backends.finishing.tidy import is_better, with_changeovers
from plantc.backends.finishing.unit_stops import UnitStops
from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.changes import matches
from plantc.schedule.checker import Verdict, check_schedule
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs
from plantc.schedule.types import Schedule

FEATURES = frozenset(
    {
        Feature.NO_CYCLE,
        Feature.RECIPES,
        Feature.NETWORK,
        Feature.OVERFULL_FEED,
        Feature.FLEXIBLE_PROPORTIONS,
        Feature.DELAYED_OUTPUT,
        Feature.UNEVEN_STEPS,
        Feature.HOLDING,
        Feature.RELEASES,
        Feature.VALUE,
        Feature.OPENING_STATE,
        Feature.DOWNTIME,
        Feature.UTILITIES,
        Feature.SUPPLIES,
        Feature.CAMPAIGNS,
        Feature.PENALTIES,
        Feature.PICKUPS,
        Feature.PAST,
        Feature.LINES,
        Feature.REST,
        Feature.SHELF_LIFE,
        Feature.TANKS,
        Feature.LEAST_WAITS,
        Feature.JUNCTION_STOPS,
        Feature.CLEANING,
        Feature.PRICES,
        Feature.QUANTITY_RANGES,
        Feature.EARLINESS,
        Feature.ORDER_SUPPLIES,
        Feature.PINS,
    }
)
"""The features that the program covers. A plant with any other is not re-timed."""

_CHECKS_TO_BUILD = 3
"""Building the program takes about as long as this many checks."""
_CHECKS_TO_FINISH = 2
"""Reading a solution and judging it takes about as long as this many."""


class Pass(NamedTuple):
    """The choices for one linear program."""

    new_sources: bool = False
    """Whether orders are offered other batches than their own."""
    starts_late: bool = False
    """Whether ties go to the latest starts, and not the earliest."""
    looks_later: bool = False
    """Whether a use at a change of price may pass it forwards, and not backwards."""


def _passes(plant: Plant) -> list[Pass]:
    """A batch that is offered to an order is held to its dates, even if it gives nothing.

    So a second pass offers each order only the batches that it has taken from. Within one price, a
    program sees no gain in moving a use. So under tariffs, uses are moved to the earlier end of
    their price and then across it, and likewise to the later end, and at last back.
    """
    passes = [Pass(new_sources=True)]
    has_tariffs = any(utility.tariffs for utility in plant.utilities.values())
    if has_tariffs and "cost" in plant.terms_used:
        return [*passes, Pass(), Pass(starts_late=True), Pass(looks_later=True), Pass()]
    has_dates = any(order.release or order.due is not None for order in plant.orders.values())
    return [*passes, Pass()] if has_dates else passes


def retimed(plant: Plant, schedule: Schedule, seconds: float) -> Schedule:
    """A valid schedule with the best times and sizes for its sequences, or else the same object.

    The best are those of the objective, rank by rank, then the least total size, then the earliest
    starts. With `math.inf` for `seconds`, the result is repeatable.
    """
    if not schedule.batches or seconds <= 0 or not FEATURES.issuperset(features_used(plant)):
        return schedule
    began = time.monotonic()
    verdict = check_schedule(plant, schedule)
    if not verdict.ok:
        return schedule
    check_seconds = time.monotonic() - began
    deadline = began + seconds - _CHECKS_TO_FINISH * check_seconds
    best, best_verdict = schedule, verdict
    for each in _passes(plant):
        if time.monotonic() + _CHECKS_TO_BUILD * check_seconds >= deadline:
            break
        proposed = proposal(plant, schedule, each, deadline)
        if proposed is None:
            continue
        found = check_schedule(plant, proposed)
        if not found.ok:
            continue
        if _gains(plant, proposed, found, best, best_verdict):
            best, best_verdict = proposed, found
        schedule = proposed if each.starts_late or each.looks_later else best
    return best


def proposal(
    plant: Plant, schedule: Schedule, choices: Pass, deadline: float = inf
) -> Schedule | None:
    """The program's solution as a schedule, not yet checked. None if it found none."""
    if plant.changeovers_use_utilities or plant.tank_changeovers_use_utilities:
        schedule = with_changeovers(plant, schedule)
    try:
        setting = _setting(plant, schedule)
        batches = _batch_columns(setting)
        orders = OrderColumns(setting, batches, new_sources=choices.new_sources)
        equipment.keep_unit_sequences(setting, batches)
        equipment.keep_junction_sequences(setting, batches)
        lots = LotColumns(setting, batches, orders.shares)
        cleanings = CleaningColumns(setting, batches)
        levels.keep_stocks(setting, batches, orders.shares, lots.disposals)
        uses = [*levels.uses_by_batches(setting, batches), *lots.uses(), *cleanings.uses()]
        levels.keep_utilities(setting, uses)
        add_utility_costs(setting, uses, looks_later=choices.looks_later)
    except UnsupportedError:  # a calendar repeats too often to be written out
        return None
    starts = [start for batch in batches.values() for start in batch.starts()]
    starts += [*lots.changeovers.values(), *cleanings.starts()]
    goals = _goals(setting, list(batches.values()))
    goals.append(total(starts) * (-1.0 if choices.starts_late else 1.0))
    values = minimised(setting.program, goals, deadline)
    if values is None:
        return None
    solved = {batch.id: batches[batch.id].read(values) for batch in schedule.batches}
    return Schedule(
        tuple(solved.values()),
        tuple(orders.read(values, solved)),
        lots=tuple(lots.read(values)),
        cleanings=tuple(cleanings.read(values)),
    )


def _setting(plant: Plant, schedule: Schedule) -> Setting:
    """The program looks twice as far as the schedule reaches, or as dates or prices may draw it."""
    times = [batch.end for batch in schedule.batches]
    if plant.prices_amounts or "earliness" in plant.terms_used:
        times += (float(order.due or 0) for order in plant.orders.values())
    reach = max(times)
    for utility in plant.utilities.values():
        ends = (float(tariff.window.end) for tariff in utility.tariffs)
        times.append(min((end for end in ends if end > reach), default=0.0))
    latest = min(2 * max(times), inf if plant.horizon is None else float(plant.horizon))
    return Setting(SparseProgram(), Timeline(plant, schedule), UnitStops(plant, latest), latest)


def _batch_columns(setting: Setting) -> dict[str, BatchColumns]:
    timeline = setting.timeline
    past = timeline.plant.past
    matched = matches(past, timeline.schedule) if past else {}
    by_start = sorted(timeline.batches.values(), key=lambda batch: batch.start)
    columns = {}
    for position, batch in enumerate(by_start):
        columns[batch.id] = BatchColumns(setting, batch, position, matched.get(batch.id))
        equipment.keep_between_stops(setting, columns[batch.id])
    return columns


def _goals(setting: Setting, batches: list[BatchColumns]) -> list[Expression]:
    """Each rank of the objective, then the total size."""
    program, plant = setting.program, setting.timeline.plant
    if "makespan" in plant.terms_used:
        makespan = program.auxiliary()
        program.terms["makespan"].append(makespan)
        for batch in batches:
            program.at_most(batch.end, makespan)
    goals = []
    for objective in plant.objectives:
        weights = objective.penalties.items()
        goals.append(total(total(program.terms[term]) * float(weight) for term, weight in weights))
    goals.append(total(batch.size for batch in batches))
    return goals


def _gains(
    plant: Plant, new: Schedule, new_verdict: Verdict, old: Schedule, old_verdict: Verdict
) -> bool:
    """Whether a schedule is better, or as good and smaller or earlier with no more warnings."""
    if is_better(plant, new_verdict.objectives, old_verdict.objectives):
        return True
    if is_better(plant, old_verdict.objectives, new_verdict.objectives):
        return False
    if len(new_verdict.warnings) > len(old_verdict.warnings):
        return False
    for after, before in zip(_size_and_starts(new), _size_and_starts(old), strict=True):
        if differs(after, before):
            return after < before
    return False


def _size_and_starts(schedule: Schedule) -> tuple[float, float]:
    size = fsum(batch.size for batch in schedule.batches)
    return size, fsum(run.start for batch in schedule.batches for run in batch.steps)
