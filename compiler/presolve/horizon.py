"""A time by which some best schedule with a limited number of batches is over."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, inf, log10

from plantc.compiler.plant.calendars import Calendar, common_period, steady_from
from plantc.compiler.plant.features import has_shop_floor_features
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Plant, Unit
from plantc.compiler.presolve.batch_counts import Count, anonymous, can_count, exact_counts, room
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.demand import demands
from plantc.compiler.proofs.reductions import DERIVED_HORIZON, LONGER_MAKESPAN

_AFFORDABLE_STOPS = 1_500
"""Pairs of a batch and a stop, in continuous time."""


def horizon(choices: Choices, counts: Mapping[str, Count]) -> Fraction | None:
    """The plant's own, or sooner. None if no time is known to be late enough."""
    plant = choices.plant
    if not DERIVED_HORIZON.is_valid_for(plant) or any(c.total == inf for c in counts.values()):
        return plant.horizon
    end = _unhurried(choices, counts)
    deadlines = [order.deadline for order in plant.orders.values() if order.deadline is not None]
    has_spares = plant.past or any(count.spare for count in counts.values())
    if len(deadlines) == len(plant.orders) and not has_spares:
        end = min(end, max(deadlines, default=ZERO))
    return end if plant.horizon is None else min(end, plant.horizon)


def _unhurried(choices: Choices, counts: Mapping[str, Count]) -> Fraction:
    """The last release, and then every batch in turn at its slowest.

    Only `holding` rewards delay, up to a due date. Past that, no idle time is left unforced. Once
    the calendars repeat, a whole period in which nothing runs can be cut out.
    """
    plant, end = choices.plant, last_date(choices.plant)
    if "holding" in plant.terms_used:
        end = max([end, *(order.due for order in plant.orders.values() if order.due is not None)])
    periods = [window.every for window in plant.windows if window.every]
    idle = common_period([*periods, plant.time_resolution] if periods else ())
    has_moves = plant.junctions or any(p.blocking and p.is_recipe for p in plant.processes.values())
    idle *= 1 + plant.has_cleanings + bool(has_moves)  # each of these may wait for a period too
    for name, count in counts.items():
        for step, own in choices.steps[name].items():
            pipe = max(choices.transfer_times(plant.processes[name], step), default=ZERO)
            times = (_elapsed(plant, c) + pipe * c.most + choices.longest_gap(c) for c in own)
            slowest = max(times, default=ZERO) + (plant.time_resolution or 0) + idle
            end += int(count.total) * slowest
    return end


def last_date(plant: Plant) -> Fraction:
    """After it, nothing new is released or arrives, and the calendars repeat."""
    return max(
        [
            steady_from(plant.windows),
            *(order.release for order in plant.orders.values()),
            *(unit.ready for unit in plant.units.values()),
            *(supply.time for supply in plant.supplies),
            *(order.stays_until for orders in plant.pickups.values() for order in orders),
            *(plant.past.times if plant.past else ()),
        ]
    )


def _elapsed(plant: Plant, choice: Choice) -> Fraction:
    period, up = _duty(plant.units[choice.unit]) if choice.mode.pausable else (ZERO, ZERO)
    return choice.lasts + ((choice.longest // up + 1) * (period - up) if up else ZERO)


def _duty(unit: Unit) -> tuple[Fraction, Fraction]:
    """The period of a unit's stops, and the time for which it is up in each."""
    period, steady = common_period(w.every for w in unit.down), steady_from(unit.down)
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
    sure, windows = horizon(choices, counts), choices.plant.windows
    if sure is None:
        return _guess(choices, sure, widening, reach)
    stops = max((sure / window.every for window in windows if window.every), default=0)
    if stops * sum(count.total for count in counts.values()) <= _AFFORDABLE_STOPS:
        return Horizon(sure)
    return _guess(choices, sure, widening, reach)


def grid_horizon(choices: Choices, widening: int, reach: float) -> Horizon:
    """A horizon that is sure to hold a best schedule if one is near, and otherwise a guess."""
    plant, sure = choices.plant, _sure_horizon(choices)
    if sure is not None and ("value" in plant.terms_used or sure <= 20 * _longest(choices)):
        return Horizon(sure)
    return _guess(choices, sure, widening, reach if has_shop_floor_features(plant) else 0)


def _guess(choices: Choices, sure: Fraction | None, widening: int, reach: float) -> Horizon:
    from plantc.compiler.bounds.workload import workload  # which imports a solver

    plant, needs = choices.plant, workload(choices)
    chain = sum(max((c.lasts for c in own), default=ZERO) for own in choices.of.values())
    pauses = max(map(choices.longest_gap, choices), default=ZERO)
    length = needs.makespan * 1.2 + float(min(chain, 4 * _longest(choices)) + 3 * pauses)
    length *= max(
        [1.0, *(float(period / up) for period, up in map(_duty, plant.units.values()) if up)]
    )
    length = 1.1 * reach or length + float(last_date(plant))
    if not reach and not plant.terms_used <= {"makespan", "cost"}:
        dates = [float(date) for o in plant.orders.values() if (date := o.date) is not None]
        length = max([length, *(date + length / 2 for date in dates)])
    step = Fraction(10) ** (floor(log10(length or 1)) - 1)
    guess = ceil((length or 1) * 1.5**widening / step) * step
    if sure is not None and sure <= 1.3 * guess:
        return Horizon(sure)
    penalties = plant.objectives[0].penalties
    if set(penalties) == {"makespan"} and LONGER_MAKESPAN.is_valid_for(plant):
        return Horizon(guess, True, float(penalties["makespan"] * guess))
    return Horizon(guess, True, inf, (f"within a horizon of {number(guess)} {plant.time_measure}",))


def _longest(choices: Choices) -> Fraction:
    return max((choice.lasts for choice in choices), default=ZERO)


def _sure_horizon(choices: Choices) -> Fraction | None:
    plant = choices.plant
    counts = {name: anonymous(room(choices, p)) for name, p in plant.processes.items()}
    if can_count(plant) and not plant.prices_amounts:
        counts = exact_counts(choices, demands(plant))
    return horizon(choices, counts)
