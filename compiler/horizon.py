"""A time by which some best schedule with a limited number of batches is over."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, inf, log10

from plantc.compiler.batch_counts import Count, Counter, anonymous, room
from plantc.compiler.choices import Choices
from plantc.compiler.demand import demands
from plantc.compiler.plant import ZERO
from plantc.compiler.text import number


def horizon(choices: Choices, counts: Mapping[str, Count]) -> Fraction:
    """The plant's own, or sooner: the last release and then every batch in turn at its slowest.

    Only `holding` rewards delay, up to a due date. Past that, no idle time is left unforced.
    """
    plant = choices.plant
    dates = [order.release for order in plant.orders.values()]
    if "holding" in plant.terms_used:
        dates += [order.due for order in plant.orders.values() if order.due is not None]
    end = max(dates, default=ZERO)
    for name, count in counts.items():
        for step, own in choices.steps[name].items():
            pipe = max(choices.transfer_times(plant.processes[name], step), default=ZERO)
            times = (
                c.lasts + pipe * c.most + max(g.time for g in choices.gaps_into(c)) for c in own
            )
            end += int(count.total) * (max(times, default=ZERO) + (plant.time_resolution or 0))
    deadlines = [order.deadline for order in plant.orders.values() if order.deadline is not None]
    if len(deadlines) == len(plant.orders) and not any(count.spare for count in counts.values()):
        end = min(end, max(deadlines, default=ZERO))
    return end if plant.horizon is None else min(end, plant.horizon)


@dataclass(frozen=True)
class Window:
    """The horizon of a time-indexed model."""

    horizon: Fraction
    can_widen: bool = False
    beyond: float = inf
    """A lower bound on the first rank, minimised, of the schedules that end later."""
    restrictions: tuple[str, ...] = ()


def grid_window(choices: Choices, widening: int) -> Window:
    """A horizon that is sure to hold a best schedule if one is near, and otherwise a guess."""
    from plantc.compiler.workload import workload  # which imports a solver

    plant, sure = choices.plant, _sure_horizon(choices)
    if sure is not None and ("value" in plant.terms_used or sure <= 20 * _longest(choices)):
        return Window(sure)
    needs = workload(choices)
    chain = sum(max((c.lasts for c in own), default=ZERO) for own in choices.of.values())
    pauses = max((gap.time for c in choices for gap in choices.gaps_into(c)), default=ZERO)
    length = needs.makespan * 1.2 + float(min(chain, 4 * _longest(choices)) + 3 * pauses)
    length += float(max((order.release for order in plant.orders.values()), default=ZERO))
    if not plant.terms_used <= {"makespan", "cost"}:
        dates = [float(date) for o in plant.orders.values() if (date := o.date) is not None]
        length = max([length, *(date + length / 2 for date in dates)])
    step = Fraction(10) ** (floor(log10(length or 1)) - 1)
    guess = ceil((length or 1) * 1.5**widening / step) * step
    if sure is not None and sure <= 1.3 * guess:
        return Window(sure)
    penalties = plant.objectives[0].penalties
    if set(penalties) == {"makespan"}:
        return Window(guess, True, float(penalties["makespan"] * guess))
    return Window(guess, True, inf, (f"within a horizon of {number(guess)} {plant.time_measure}",))


def _longest(choices: Choices) -> Fraction:
    return max((choice.lasts for choice in choices), default=ZERO)


def _sure_horizon(choices: Choices) -> Fraction | None:
    plant = choices.plant
    counts = {name: anonymous(room(choices, p)) for name, p in plant.processes.items()}
    if not choices.is_network and not plant.prices_amounts:
        counts = Counter(choices, demands(plant)).exact()
    if all(count.total < inf for count in counts.values()):
        return horizon(choices, counts)
    return plant.horizon
