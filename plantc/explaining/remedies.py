"""The least by which one limit must give way."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import ceil

from plantc.compiler.choices import Choices
from plantc.compiler.demand import demands
from plantc.compiler.plant import ONE, ZERO, Objective, Plant
from plantc.compiler.scale import common_step, scale_for
from plantc.explaining.limits import Easing, Limit, amended
from plantc.explaining.trials import Trials, lean
from plantc.explaining.types import Remedy
from plantc.grammar.diagnostics import UnsupportedError

_GROWTH, _MOST_ROUNDS = 4, 12
_FINEST = Fraction(1, 10_000)


def remedy(trials: Trials, limit: Limit, others: Easing, share: float) -> Remedy | None:
    """`others` lifts the limits outside the conflict. What that needs, the whole plant does too."""
    plant, key, share = trials.plant, limit.key, share / 3
    if trials.is_over or not trials.has_schedule({**others, key: None}, share):
        return None
    if limit.value is None:
        is_enough = trials.has_schedule({key: None}, share)
        return Remedy(f"do without this: {limit.what}", limit.span, None, is_enough)
    if (found := _least(trials, limit, others, ZERO, share)) is None:
        return None
    is_enough = trials.has_schedule({key: found[0]}, share)
    if is_enough is False and (is_enough := trials.has_schedule({key: None}, share)):
        further = _least(trials, limit, {}, found[0], share)
        found, is_enough = further or found, further is not None
    amount, is_proved = found
    words = limit.eased(plant, amount) + ("" if is_proved else " (less may do)")
    return Remedy(words, limit.span, float(amount), is_enough)


def _least(
    trials: Trials, limit: Limit, others: Easing, low: Fraction, share: float
) -> tuple[Fraction, bool] | None:
    """Above an amount that is too little, and whether nothing less will do."""
    step, is_proved = _step(trials.plant, limit), True
    for high in _guesses(limit, low, step):
        if found := trials.has_schedule({**others, limit.key: high}, share / 2):
            break
        if trials.is_over:
            return None
        low, is_proved = high, found is not None
    else:
        return None
    if exact := _soonest(trials, limit, {**others, limit.key: high}, share):
        return exact
    while high - low > step and not trials.is_over:
        middle = low + ceil((high - low) / step / 2) * step
        if found := trials.has_schedule({**others, limit.key: middle}, share / 2):
            high = middle
        else:
            low, is_proved = middle, found is not None
    return high, is_proved and high - low <= step


def _guesses(limit: Limit, low: Fraction, step: Fraction) -> Iterator[Fraction]:
    stride = step * max(1, abs(limit.value or ZERO) // (16 * step))
    for _ in range(_MOST_ROUNDS):
        if limit.most is not None and low + stride >= limit.most:
            yield limit.most
            return
        yield low + stride
        stride *= _GROWTH


def _soonest(
    trials: Trials, limit: Limit, easing: Easing, share: float
) -> tuple[Fraction, bool] | None:
    """A deadline or the horizon can be an objective, which gives the least exactly."""
    plant, kind, old = amended(trials.plant, easing), limit.key[0], limit.value or ZERO
    if kind == "deadline":
        own = plant.orders[str(limit.key[1])]
        if own.pickup or plant.fill_by_due_date:
            return None
        orders = {name: replace(order, weight=ZERO) for name, order in plant.orders.items()}
        plant = replace(plant, orders=orders | {own.name: replace(own, due=ZERO, weight=ONE)})
    elif kind != "horizon":
        return None
    objective = Objective(
        "minimize", {"makespan" if kind == "horizon" else "tardiness": ONE}, limit.span
    )
    result = trials.solve(lean(replace(plant, objectives=(objective,))), share)
    if result.objective is None or result.status != "optimal":
        return None
    return ceil((Fraction(result.objective) - old) / _FINEST - Fraction(1, 100)) * _FINEST, True


def _step(plant: Plant, limit: Limit) -> Fraction:
    """That of which the plant's own numbers are multiples."""
    if limit.measure == "count":
        return ONE
    try:
        choices = Choices(plant)
        scale = scale_for(choices, demands(plant), ONE, None, 0)
    except UnsupportedError:
        return _FINEST
    step = scale.amount if limit.measure == "quantity" else scale.time
    if limit.measure == "use":
        name = str(limit.key[1])
        uses = [
            (c, c.mode.uses[name].for_share(c.step.share)) for c in choices if name in c.mode.uses
        ]
        amounts = [x for c, use in uses for x in (use.at(c.least), use.per_size * scale.size)]
        amounts += (dict(rule.uses).get(name, ZERO) for _, rule in plant.changeover_rules.values())
        step = common_step([*amounts, *(level.capacity for level in plant.utilities[name].levels)])
    return max(_FINEST, common_step([step, limit.value or ZERO]))
