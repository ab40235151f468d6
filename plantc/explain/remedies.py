"""The least by which one limit must give way."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from math import ceil

from plantc.compiler.plant.types import ONE, ZERO, Objective, Plant
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.demand import demands
from plantc.compiler.presolve.integer_steps import common_step, scale_for
from plantc.explain.limits import Easing, Limit, amended
from plantc.explain.loosening import is_monotone, loosening_part, tank_in_the_way
from plantc.explain.reducing import reduced
from plantc.explain.trials import Trials
from plantc.explain.types import Remedy
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.types import Result

_GROWTH, _MOST_ROUNDS = 4, 12
_FINEST = Fraction(1, 10_000)


class Relief:
    """Closes in on the change of one limit: from below by proofs, and from above by schedules."""

    def __init__(self, trials: Trials, limit: Limit, others: Easing) -> None:
        """`others` lifts the limits outside the conflict, for where the whole plant is too hard."""
        self._trials, self._limit, self._others = trials, limit, others
        self._step = _step(trials.plant, limit)
        self._tank = tank_in_the_way(trials.plant, limit)
        self._is_monotone = is_monotone(trials.plant, limit)
        self._scope: Easing = {}
        self._is_enough: bool | None = True
        self._low = ZERO
        """This is proved to be too little."""
        self._high: Fraction | None = None
        """This gives a schedule, once `_is_reached`. None lifts the limit."""
        self._is_reached = self._is_exact = False

    @property
    def remedy(self) -> Remedy | None:
        if not self._is_reached:
            return None
        found = self._limit.remedy(self._trials.plant, self._high)
        doubt = f" (less may do, but it takes {self._need})" if self._low else " (less may do)"
        message = found.message + doubt * (not self._is_least)
        return replace(found, message=message, is_enough=self._is_enough, is_least=self._is_least)

    @property
    def note(self) -> str | None:
        """What is known if no schedule was found."""
        if self._is_reached or not self._low:
            return None
        return f"on its own, a change of {self._limit.what} would have to be {self._need}"

    @property
    def _need(self) -> str:
        limit, plant = self._limit, self._trials.plant
        if limit.measure in ("time", "point"):
            return f"more than {limit.amount(plant, self._low)}"
        return f"at least {limit.amount(plant, self._low + self._step)}"

    @property
    def _is_least(self) -> bool:
        if self._high is None:
            return self._limit.value is None
        return self._is_exact or self._high - self._low <= self._step

    def _eased(self, amount: Fraction | None) -> Easing:
        return {**self._scope, self._limit.key: amount}

    def bound(self, share: float) -> None:
        """From below, without a search."""
        limit, proofs, is_over = self._limit, self._trials.proofs, self._trials.timer(share)
        if not self._scope and proofs.refute(self._eased(None)):
            self._scope, self._is_enough = self._others, False
        if limit.value is not None and proofs.reasons:
            rough = ZERO if limit.measure not in ("time", "point") else Fraction(1, 8)

            def passes(amount: Fraction) -> bool:
                return is_over() or not proofs.refute({**self._eased(amount), **self._tank})

            self._low = _bracket(limit, self._low, self._step, passes, rough)[0]

    def reach(self, share: float) -> None:
        """From above, by a schedule of the whole plant if one can be found."""
        found = self._find(share if self._scope else 0.7 * share)
        if not found and not self._scope and self._others:
            low, self._scope, self._low = self._low, self._others, ZERO
            lifting_loosens = loosening_part(self._trials.plant, {self._limit.key: None})
            self._is_enough = found if lifting_loosens else None
            if self._find(0.3 * share):
                self.bound(0.2 * share)
            else:
                self._scope, self._low, self._is_enough = {}, low, True

    def _find(self, share: float) -> bool | None:
        trials, limit = self._trials, self._limit
        if limit.key[0] == "stock":  # a schedule for an unlimited stock takes no heed of supplies
            for amount in (self._low + self._step, *_guesses(limit, self._low, self._step)):
                if not trials.is_over and trials.has_schedule(self._eased(amount), share):
                    self._is_reached, self._high = True, amount
                    return True
            return trials.has_schedule(self._eased(None), share) and None
        self._solve(None, share)
        if (found := trials.has_schedule(self._eased(None), share / 2)) and not self._is_exact:
            self._is_reached, self._high = True, fitted(trials, limit, self._scope, self._low)
        return found

    def _solve(self, most: Fraction | None, share: float) -> None:
        result = solve_for(self._trials, self._limit, self._eased(most), share)
        if result and result.objective is not None and result.status == "optimal":
            amount = Fraction(result.objective) - (self._limit.value or ZERO)
            self._high = ceil(amount / _FINEST - Fraction(1, 100)) * _FINEST
            self._is_reached = self._is_exact = True

    def narrow(self, share: float) -> None:
        self._bisect(share)
        if self._is_reached and self._is_enough is None:
            self._is_enough = self._trials.has_schedule({self._limit.key: self._high}, share / 2)

    def _bisect(self, share: float) -> None:
        trials, step, is_over = self._trials, self._step, self._trials.timer(share)
        if self._high is None or self._is_least:
            return
        self._solve(self._high, share / 2)
        tried = self._low
        while not self._is_exact and not is_over():
            self._high = fitted(trials, self._limit, self._scope, self._low, self._high)
            if self._high is None or self._high - tried <= step:
                return
            middle = tried + ceil((self._high - tried) / step / 2) * step
            if found := trials.has_schedule(self._eased(middle), share / 3):
                self._high = middle
                continue
            tried = middle
            if found is False and self._is_monotone:
                self._low = middle


def fitted(
    trials: Trials,
    limit: Limit,
    others: Easing,
    low: Fraction = ZERO,
    high: Fraction | None = None,
) -> Fraction | None:
    """The change, above `low`, with which a known schedule passes the checker; or else `high`."""
    if limit.value is None:
        return None

    def passes(amount: Fraction) -> bool:
        is_known = high is not None and amount >= high
        return is_known or trials.fits({**others, limit.key: amount})

    found = _bracket(limit, low, _step(trials.plant, limit), passes)[1]
    return min((each for each in (found, high) if each is not None), default=None)


def _bracket(
    limit: Limit,
    low: Fraction,
    step: Fraction,
    passes: Callable[[Fraction], bool],
    rough: Fraction = ZERO,
) -> tuple[Fraction, Fraction | None]:
    """An amount that fails, and one that passes: a step apart, or the part `rough` of the two."""
    for high in _guesses(limit, low, step):
        if passes(high):
            break
        low = high
    else:
        return ZERO, None
    while high - low > max(step, rough * high):
        middle = low + ceil((high - low) / step / 2) * step
        low, high = (low, middle) if passes(middle) else (middle, high)
    return low, high


def _guesses(limit: Limit, low: Fraction, step: Fraction) -> Iterator[Fraction]:
    stride = step * max(1, abs(limit.value or ZERO) // (16 * step))
    for _ in range(_MOST_ROUNDS):
        if limit.most is not None and low + stride >= limit.most:
            yield limit.most
            return
        yield low + stride
        stride *= _GROWTH


def solve_for(trials: Trials, limit: Limit, easing: Easing, share: float) -> Result | None:
    """A deadline or the horizon can be an objective, whose optimum is the least change."""
    plant, kind = amended(trials.plant, easing), limit.key[0]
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
    return trials.solve(reduced(replace(plant, objectives=(objective,))), share)


def _step(plant: Plant, limit: Limit) -> Fraction:
    """That of which the plant's own numbers are multiples."""
    if limit.measure == "count":
        return ONE
    if plant.time_resolution and limit.measure in ("time", "point"):
        return plant.time_resolution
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
