"""A time by which some best schedule with a limited number of batches is over."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, inf, log10

from plantc.compiler.plant.calendars import Calendar, common_period, steady_from
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.features import has_shop_floor_features
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Plant, Process, Unit
from plantc.compiler.presolve.batch_counts import (
    Count,
    can_count,
    exact_counts,
    most_batches,
    untied_count,
)
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.demand import demands
from plantc.compiler.presolve.process_plants import (
    all_windows,
    blocking_life,
    has_process_features,
    longest_tank_changeover,
    lot_dates,
    outputs_in_lots,
    tariff_windows,
    waits_for_due_dates,
)
from plantc.compiler.presolve.started import pinned_times, settled_times, started_batches
from plantc.compiler.proofs.reductions import DERIVED_HORIZON, LONGER_MAKESPAN

_AFFORDABLE_STOPS = 1_500
"""The most pairs of a batch and a stop that a continuous-time formulation is given unasked."""
_AFFORDABLE_GRID = 20
"""A grid takes a sure horizon if that is no longer than this many of the longest batch."""
_MANY_SINGLE_STOPS = 500
"""The same, for stops that do not repeat and may lie far beyond the schedule."""
_FAR_BEYOND = 10
"""A time is far beyond a guess if it is this many times as late."""
_WORKLOAD_MARGIN = 1.2
"""A guess is this many times the busiest unit's work, with room for a chain of batches besides."""
_SCHEDULE_MARGIN = 1.1
"""Given a schedule, a guess is this many times its makespan."""
_WIDENING_FACTOR = 1.5
_NEARLY_SURE = 1.3
"""A sure horizon is preferred if it is no more than this many times the guess."""


def horizon(choices: Choices, counts: Mapping[str, Count]) -> Fraction | None:
    """The time by which some best schedule ends: the plant's own horizon, or a sooner one.

    None if no time is known to be late enough.
    """
    plant = choices.plant
    if not DERIVED_HORIZON.is_valid_for(plant) or any(
        count.total == inf for count in counts.values()
    ):
        return plant.horizon
    end = _latest_end(choices, counts)
    deadlines = [order.deadline for order in plant.orders.values() if order.deadline is not None]
    has_spares = plant.past or plant.pins or any(count.spare for count in counts.values())
    if len(deadlines) == len(plant.orders) and not has_spares:
        end = min(end, max(deadlines, default=ZERO))
    return end if plant.horizon is None else min(end, plant.horizon)


def _latest_end(choices: Choices, counts: Mapping[str, Count]) -> Fraction:
    """The end if, after the last release, every batch runs in turn at its slowest.

    `holding`, `earliness` and a shelf life reward delay, up to a due date. Past that, no idle time
    is left unforced. Once the calendars and tariffs repeat, a whole period in which nothing runs,
    rests or must wait can be cut out.
    """
    plant = choices.plant
    end = last_date(plant)
    if "holding" in plant.terms_used or waits_for_due_dates(plant):
        end = max([end, *(order.due for order in plant.orders.values() if order.due is not None)])
    periods = [window.every for window in all_windows(plant) if window.every]
    period = common_period([*periods, plant.time_resolution]) if periods else ZERO
    has_moves = plant.junctions or any(
        process.blocking and process.is_recipe for process in plant.processes.values()
    )
    idle = period  # a step may wait for a whole period, and so may its changeover and its move
    if plant.changeovers_use_utilities:
        idle += period
    if has_moves:
        idle += period
    by_step = defaultdict(list)
    for choice in choices.with_fixed:
        by_step[choice.step].append(choice)
    for name, count in counts.items():
        for step in plant.processes[name].steps.values():
            pipe = max(choices.transfer_times(plant.processes[name], step.name), default=ZERO)
            times = (
                _time_with_pauses(plant, choice) + pipe * choice.most + choices.longest_gap(choice)
                for choice in by_step[step]
            )
            slowest = max(times, default=ZERO) + (plant.time_resolution or 0) + idle
            end += int(count.total) * slowest
        lags = _lags(plant, plant.processes[name])
        end += int(count.total) * sum(lag + period + (plant.time_resolution or 0) for lag in lags)
    return end + sum(
        _aftermath(plant, batch) for batch in started_batches(plant) if batch.is_stated
    )


def _aftermath(plant: Plant, batch: Commitment) -> Fraction:
    """What a stated batch may add on a unit, or at a size, that no other batch has.

    That is a delayed output, and for each step a changeover and the transfer of its load.
    """
    process = plant.processes[batch.process]
    delay = max((flow.after or ZERO for flow in process.makes.values()), default=ZERO)
    changeover = max((rule.time for _, rule in plant.changeover_rules.values()), default=ZERO)
    moves = (batch.size / junction.rate for junction in plant.junctions.values() if junction.rate)
    return delay + len(process.steps) * (changeover + max(moves, default=ZERO))


def _lags(plant: Plant, process: Process) -> Iterator[Fraction]:
    """The longest of each cleaning, least wait, rest, expiry and tank changeover of one batch."""
    for step in process.steps.values():
        if step.least_wait:  # a transfer may divide the wait in two
            yield from (step.least_wait, ZERO)
        cleanings = (plant.units[unit].cleaning for unit in step.modes)
        if times := [cleaning.time for cleaning in cleanings if cleaning]:
            yield max(times)
    for material in outputs_in_lots(plant, process):
        yield from (material.rest or ZERO, blocking_life(material))
        yield from (longest_tank_changeover(plant) for _ in material.tanks)


def last_date(plant: Plant) -> Fraction:
    """The time after which nothing new is released or arrives, and the calendars repeat."""
    return max(steady_from(all_windows(plant)), _last_event(plant))


def _last_event(plant: Plant) -> Fraction:
    """The time after which nothing new is released, arrives, or comes to its end by itself."""
    begun = plant.past.begun_cleanings if plant.past else ()
    cleanings = ((each.start, plant.units[each.unit].cleaning) for each in begun)
    return max(
        [
            ZERO,
            *(start + cleaning.time for start, cleaning in cleanings if cleaning),
            *lot_dates(plant),
            *(tank.ready for tank in plant.tanks.values()),
            *(order.release for order in plant.orders.values()),
            *(unit.ready for unit in plant.units.values()),
            *(supply.time for supply in plant.supplies),
            *(order.stays_until for orders in plant.pickups.values() for order in orders),
            *(plant.past.times if plant.past else ()),
            *settled_times(plant),
            *pinned_times(plant),
        ]
    )


def _time_with_pauses(plant: Plant, choice: Choice) -> Fraction:
    if not choice.mode.pausable:
        return choice.lasts
    period, uptime = _period_and_uptime(plant.units[choice.unit])
    if not uptime:
        return choice.lasts
    return choice.lasts + (choice.longest // uptime + 1) * (period - uptime)


def _period_and_uptime(unit: Unit) -> tuple[Fraction, Fraction]:
    """The period of a unit's stops, and the time for which it is up in each."""
    period = common_period(window.every for window in unit.down)
    steady = steady_from(unit.down)
    return period, Calendar(unit.down, steady, steady + period).total


@dataclass(frozen=True)
class Horizon:
    """The horizon of a formulation."""

    horizon: Fraction
    can_widen: bool = False
    beyond: float = inf
    """A lower bound on the first rank, minimised, of the schedules that end later."""
    restrictions: tuple[str, ...] = ()


def continuous_horizon(
    choices: Choices, counts: Mapping[str, Count], widening: int, reach: float
) -> Horizon:
    """The `horizon`, unless that holds too many stops. `reach` is a known schedule's makespan."""
    sure = horizon(choices, counts)
    windows = all_windows(choices.plant)
    if sure is None:
        return _guess(choices, sure, widening, reach)
    batches = sum(count.total for count in counts.values())
    single_stops = sum(window.start < sure for window in windows if not window.every)
    has_lives = any(map(blocking_life, choices.plant.materials.values()))
    if has_lives or single_stops * batches > _MANY_SINGLE_STOPS:
        guess = _guess(choices, sure, widening, reach)
        if sure > _FAR_BEYOND * guess.horizon:
            return guess
    stops = max((sure / window.every for window in windows if window.every), default=0)
    if stops * batches <= _AFFORDABLE_STOPS:
        return Horizon(sure)
    return _guess(choices, sure, widening, reach)


def grid_horizon(choices: Choices, widening: int, reach: float) -> Horizon:
    """A horizon that is sure to hold a best schedule if one is near, and otherwise a guess."""
    plant = choices.plant
    sure = _sure_horizon(choices)
    if sure is not None and (
        "value" in plant.terms_used or sure <= _AFFORDABLE_GRID * _longest(choices)
    ):
        return Horizon(sure)
    return _guess(choices, sure, widening, reach if has_shop_floor_features(plant) else 0)


def _guess(choices: Choices, sure: Fraction | None, widening: int, reach: float) -> Horizon:
    """A guessed horizon of two significant digits, unless the sure one is hardly longer."""
    plant = choices.plant
    length = _estimated_length(choices, reach) or 1
    step = Fraction(10) ** (floor(log10(length)) - 1)
    guess = ceil(length * _WIDENING_FACTOR**widening / step) * step
    if sure is not None and sure <= _NEARLY_SURE * guess:
        return Horizon(sure)
    penalties = plant.objectives[0].penalties
    if set(penalties) == {"makespan"} and LONGER_MAKESPAN.is_valid_for(plant):
        return Horizon(guess, can_widen=True, beyond=float(penalties["makespan"] * guess))
    restriction = f"within a horizon of {number(guess)} {plant.time_measure}"
    return Horizon(guess, can_widen=True, restrictions=(restriction,))


def _estimated_length(choices: Choices, reach: float) -> float:
    """How long a good schedule may be: a little over `reach`, or else by the workload."""
    from plantc.compiler.bounds.workload import workload  # which imports a solver

    plant = choices.plant
    work = workload(choices).makespan
    chain = sum(max((choice.lasts for choice in own), default=ZERO) for own in choices.of.values())
    longest_gap = max(map(choices.longest_gap, choices), default=ZERO)
    length = work * _WORKLOAD_MARGIN + float(min(chain, 4 * _longest(choices)) + 3 * longest_gap)
    slowdown = 1.0
    for unit in plant.units.values():
        period, uptime = _period_and_uptime(unit)
        if uptime:
            slowdown = max(slowdown, float(period / uptime))
    tariffs = tariff_windows(plant)
    rewards_waiting = bool(tariffs) or waits_for_due_dates(plant)
    if reach and not rewards_waiting:
        return _SCHEDULE_MARGIN * reach
    if has_process_features(plant):
        length += _estimated_lags(choices, workload(choices).batches)
    length = _with_dates(plant, length * slowdown)
    length += float(max((window.every or ZERO for window in tariffs), default=ZERO))
    if plant.terms_used <= {"makespan", "cost"} and not rewards_waiting:
        return length
    dates = [float(order.date) for order in plant.orders.values() if order.date is not None]
    return max([length, _SCHEDULE_MARGIN * reach, *(date + length / 2 for date in dates)])


def _with_dates(plant: Plant, length: float) -> float:
    """When work of some length ends if it starts at the last date.

    A calendar may have single stops far beyond any schedule. Then only those that it meets count,
    and the first time at which each utility is cheapest.
    """
    singles = sorted((each.start, each.end) for each in all_windows(plant) if not each.every)
    end, free = float(max([_last_event(plant), *_first_bargains(plant)])) + length, ZERO
    for start, until in singles:
        if start < end and until > free:
            end += float(until - max(start, free))
            free = until
    after_all = length + float(last_date(plant))
    return end if after_all > _FAR_BEYOND * end else after_all


def _first_bargains(plant: Plant) -> Iterator[Fraction]:
    """For each utility whose lowest price is a tariff's, when that first holds."""
    if "cost" in plant.terms_used:
        for utility in plant.utilities.values():
            cheapest = [
                each.window for each in utility.tariffs if each.price == utility.least_price
            ]
            yield min((window.start for window in cheapest if window.end > 0), default=ZERO)


def _estimated_lags(choices: Choices, batches: Mapping[str, int]) -> float:
    """What rests, least waits and cleanings add. A lot or a load may keep the next one waiting."""
    plant = choices.plant
    length = ZERO
    for name, process in plant.processes.items():
        in_turn = batches[name] if process.blocking else 1
        length += in_turn * sum(step.least_wait for step in process.steps.values())
        for material in outputs_in_lots(plant, process):
            rounds = ceil(batches[name] / len(material.tanks)) if material.tanks else 1
            length += rounds * ((material.rest or ZERO) + longest_tank_changeover(plant))
    cleaning_times = [
        unit.cleaning.time * sum(batches[choice.process.name] for choice in choices.on[name])
        for name, unit in plant.units.items()
        if unit.cleaning
    ]
    return float(length + max(cleaning_times, default=ZERO))


def _longest(choices: Choices) -> Fraction:
    return max((choice.lasts for choice in choices), default=ZERO)


def _sure_horizon(choices: Choices) -> Fraction | None:
    plant = choices.plant
    counts = {
        name: untied_count(most_batches(choices, process))
        for name, process in plant.processes.items()
    }
    if can_count(plant) and not plant.prices_amounts:
        counts = exact_counts(choices, demands(plant))
    return horizon(choices, counts)
