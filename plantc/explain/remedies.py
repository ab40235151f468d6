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
from plantc.explain.limits import Limit
from plantc.explain.loosening import is_monotone, loosening_part, tank_in_the_way
from plantc.explain.reducing import reduced
from plantc.explain.relaxation import Relaxation, amended
from plantc.explain.trials import Trials
from plantc.explain.types import Remedy
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.types import Result
from plantc.tolerances import FINEST_REMEDY, REMEDY_ROUNDING

_GROWTH = 4
"""Each guess at a change goes this many times as far as the one before it."""
_MOST_GUESSES = 12
_ROUGH_GAP = Fraction(1, 8)
"""A lower bound on a change of time need only come this close, relative to its size."""
_OFF_THE_RESOLUTION = ("rest", "shelf life", "least wait", "cleaning", "running", "idle")
"""These times count from the end of a step, which a `resolution` does not bind."""


class RemedySearch:
    """Closes in on the change of one limit: from below by proofs, and from above by schedules.

    Each phase takes the share of the remaining time that it may use.
    """

    def __init__(self, trials: Trials, limit: Limit, outside: Relaxation) -> None:
        self._trials = trials
        self._limit = limit
        self._outside = outside
        """It lifts the limits outside the conflict, for where the whole plant is too hard."""
        self._step = _step(trials.plant, limit)
        self._tank = tank_in_the_way(trials.plant, limit)
        self._is_monotone = is_monotone(trials.plant, limit)
        self._also_lifted: Relaxation = {}
        """Nothing while the search is in the whole plant, or else `_outside`."""
        self._is_enough: bool | None = True
        self._low = ZERO
        """This change is proved to be too little."""
        self._high: Fraction | None = None
        """This change gives a schedule, once `_has_schedule`. None lifts the limit."""
        self._has_schedule = False
        self._is_exact = False
        """A solver has proved `_high` to be the least change."""

    @property
    def remedy(self) -> Remedy | None:
        """The best change so far, or None if no schedule has been found."""
        if not self._has_schedule:
            return None
        remedy = self._limit.remedy(self._trials.plant, self._high)
        if self._is_least:
            doubt = ""
        elif self._low:
            doubt = f" (less may do, but it takes {self._lower_bound_text})"
        else:
            doubt = " (less may do)"
        return replace(
            remedy,
            message=remedy.message + doubt,
            is_enough=self._is_enough,
            is_least=self._is_least,
        )

    @property
    def note(self) -> str | None:
        """What is known if no schedule was found."""
        if self._has_schedule or not self._low:
            return None
        need = self._lower_bound_text
        return f"on its own, a change of {self._limit.what} would have to be {need}"

    @property
    def _lower_bound_text(self) -> str:
        plant = self._trials.plant
        if self._limit.is_of_time:
            return f"more than {self._limit.amount_text(plant, self._low)}"
        return f"at least {self._limit.amount_text(plant, self._low + self._step)}"

    @property
    def _is_least(self) -> bool:
        if self._high is None:
            return self._limit.value is None
        return self._is_exact or self._high - self._low <= self._step

    def _eased(self, amount: Fraction | None) -> Relaxation:
        return {**self._also_lifted, self._limit.key: amount}

    def bound_from_below(self, share: float) -> None:
        """Find a change that is too little, by quick proofs alone."""
        limit = self._limit
        proofs = self._trials.proofs
        is_over = self._trials.timer(share)
        if not self._also_lifted and proofs.refute(self._eased(None)):
            self._also_lifted = self._outside
            self._is_enough = False
        if limit.value is None or not proofs.reasons:
            return

        def may_suffice(amount: Fraction) -> bool:
            return is_over() or not proofs.refute({**self._eased(amount), **self._tank})

        relative_gap = _ROUGH_GAP if limit.is_of_time else ZERO
        self._low, _ = _bracket(limit, self._low, self._step, may_suffice, relative_gap)

    def bound_from_above(self, share: float) -> None:
        """Find a change that gives a schedule: of the whole plant, or else of the conflict."""
        is_feasible = self._find_schedule(share if self._also_lifted else 0.7 * share)
        if is_feasible or self._also_lifted or not self._outside:
            return
        low_in_whole_plant = self._low
        self._also_lifted = self._outside
        self._low = ZERO
        lifting_loosens = loosening_part(self._trials.plant, {self._limit.key: None})
        self._is_enough = is_feasible if lifting_loosens else None
        if self._find_schedule(0.3 * share):
            self.bound_from_below(0.2 * share)
        else:
            self._also_lifted = {}
            self._low = low_in_whole_plant
            self._is_enough = True

    def _find_schedule(self, share: float) -> bool | None:
        """Whether some change of the limit gives a schedule. None if that is not settled."""
        if self._limit.kind == "stock":
            return self._find_schedule_with_more_stock(share)
        self._minimize_change(None, share)
        is_feasible = self._trials.has_schedule(self._eased(None), share / 2)
        if is_feasible and not self._is_exact:
            self._high = fitted(self._trials, self._limit, self._also_lifted, self._low)
            self._has_schedule = True
            if self._high is None and self._limit.value is not None:
                self._high = self._first_sufficient_guess(share / 2)
        return is_feasible

    def _first_sufficient_guess(self, share: float) -> Fraction | None:
        """Solve with ever larger changes, and return the first that gives a schedule.

        A schedule for a lifted limit may fit no change of it, as it lacks its lots or cleanings.
        """
        trials = self._trials
        for amount in _guesses(self._limit, self._low, self._step):
            if not trials.is_over and trials.has_schedule(self._eased(amount), share):
                return amount
        return None

    def _find_schedule_with_more_stock(self, share: float) -> bool | None:
        """Try growing stocks, as a schedule for an unlimited one takes no heed of supplies."""
        trials = self._trials
        for amount in (self._low + self._step, *_guesses(self._limit, self._low, self._step)):
            if not trials.is_over and trials.has_schedule(self._eased(amount), share):
                self._high = amount
                self._has_schedule = True
                return True
        if trials.has_schedule(self._eased(None), share) is False:
            return False
        return None

    def _minimize_change(self, most: Fraction | None, share: float) -> None:
        result = solve_for(self._trials, self._limit, self._eased(most), share)
        if result and result.objective is not None and result.status == "optimal":
            amount = Fraction(result.objective) - (self._limit.value or ZERO)
            self._high = ceil(amount / FINEST_REMEDY - REMEDY_ROUNDING) * FINEST_REMEDY
            self._has_schedule = True
            self._is_exact = True

    def narrow(self, share: float) -> None:
        """Close the gap between the bounds, and ask whether the change is enough on its own."""
        self._bisect(share)
        if self._has_schedule and self._is_enough is None:
            self._is_enough = self._trials.has_schedule({self._limit.key: self._high}, share / 2)

    def _bisect(self, share: float) -> None:
        trials = self._trials
        is_over = trials.timer(share)
        if self._high is None or self._is_least:
            return
        self._minimize_change(self._high, share / 2)
        tried = self._low  # no schedule was found for it, though one may exist
        while not self._is_exact and not is_over():
            self._high = fitted(trials, self._limit, self._also_lifted, self._low, self._high)
            if self._high is None or self._high - tried <= self._step:
                return
            middle = _middle(tried, self._high, self._step)
            is_feasible = trials.has_schedule(self._eased(middle), share / 3)
            if is_feasible:
                self._high = middle
                continue
            tried = middle
            if is_feasible is False and self._is_monotone:
                self._low = middle


def fitted(
    trials: Trials,
    limit: Limit,
    others: Relaxation,
    low: Fraction = ZERO,
    high: Fraction | None = None,
) -> Fraction | None:
    """Return a change above `low` with which a known schedule passes the checker, or `high`."""
    if limit.value is None:
        return None

    def passes(amount: Fraction) -> bool:
        is_known = high is not None and amount >= high
        return is_known or trials.fits({**others, limit.key: amount})

    _, found = _bracket(limit, low, _step(trials.plant, limit), passes)
    return min((each for each in (found, high) if each is not None), default=None)


def _bracket(
    limit: Limit,
    low: Fraction,
    step: Fraction,
    passes: Callable[[Fraction], bool],
    relative_gap: Fraction = ZERO,
) -> tuple[Fraction, Fraction | None]:
    """Return an amount that fails and one that passes, a step or `relative_gap` apart.

    If no guess passes, they are zero and None.
    """
    for high in _guesses(limit, low, step):
        if passes(high):
            break
        low = high
    else:
        return ZERO, None
    while high - low > max(step, relative_gap * high):
        middle = _middle(low, high, step)
        if passes(middle):
            high = middle
        else:
            low = middle
    return low, high


def _middle(low: Fraction, high: Fraction, step: Fraction) -> Fraction:
    """Return the middle of two amounts, rounded up to a whole number of steps from `low`."""
    return low + ceil((high - low) / step / 2) * step


def _guesses(limit: Limit, low: Fraction, step: Fraction) -> Iterator[Fraction]:
    """Yield ever larger changes above `low`, starting at about a sixteenth of the limit."""
    stride = step * max(1, abs(limit.value or ZERO) // (16 * step))
    for _ in range(_MOST_GUESSES):
        if limit.most is not None and low + stride >= limit.most:
            yield limit.most
            return
        yield low + stride
        stride *= _GROWTH


def solve_for(trials: Trials, limit: Limit, relaxation: Relaxation, share: float) -> Result | None:
    """Solve with a deadline or the horizon as the objective, whose optimum is its least value.

    The result is None for a limit that cannot be made an objective.
    """
    plant = amended(trials.plant, relaxation)
    if limit.kind == "horizon":
        term = "makespan"
    elif limit.kind == "deadline":
        order = plant.orders[limit.owner]
        keeps_until_due = plant.materials[order.material].shelf_life is not None and order.due
        if order.pickup or plant.fill_by_due_date or keeps_until_due:
            return None
        orders = {name: replace(other, weight=ZERO) for name, other in plant.orders.items()}
        orders[order.name] = replace(order, due=ZERO, weight=ONE)
        plant = replace(plant, orders=orders)
        term = "tardiness"
    else:
        return None
    objective = Objective("minimize", {term: ONE}, limit.span)
    return trials.solve(reduced(replace(plant, objectives=(objective,))), share)


def _step(plant: Plant, limit: Limit, divides: Fraction = ZERO) -> Fraction:
    """Return the step in which to change a limit: the plant's own numbers are multiples of it."""
    if limit.measure == "count":
        return ONE
    if any(mode.rate is not None for _, _, mode in plant.modes):
        return FINEST_REMEDY  # flows cross between the plant's own numbers
    if plant.time_resolution and limit.kind in _OFF_THE_RESOLUTION:
        return _step(replace(plant, time_resolution=None), limit, plant.time_resolution)
    if plant.time_resolution and limit.is_of_time:
        return plant.time_resolution
    try:
        choices = Choices(plant)
        scale = scale_for(choices, demands(plant), ONE, None, 0)
    except UnsupportedError:
        return FINEST_REMEDY
    if limit.measure == "use":
        step = _utility_step(plant, limit.owner, choices, scale.size)
    elif limit.measure == "quantity":
        step = scale.amount
    else:
        step = scale.time
    return max(FINEST_REMEDY, common_step([step, limit.value or ZERO, divides]))


def _utility_step(plant: Plant, name: str, choices: Choices, size_step: Fraction) -> Fraction:
    """Return the amount of which all the uses and the levels of a utility are multiples."""
    amounts = []
    for choice in choices:
        if name in choice.mode.uses:
            use = choice.mode.uses[name].for_share(choice.step.share)
            amounts += [use.at(choice.least), use.per_size * size_step]
    rules = [*plant.changeover_rules.values(), *plant.tank_changeover_rules.values()]
    amounts += [dict(rule.uses).get(name, ZERO) for _, rule in rules]
    cleanings = (unit.cleaning for unit in plant.units.values() if unit.cleaning)
    amounts += [dict(cleaning.uses).get(name, ZERO) for cleaning in cleanings]
    amounts += [level.capacity for level in plant.utilities[name].levels]
    return common_step(amounts)
