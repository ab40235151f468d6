"""The method `search` for just-in-time plants: restarts of `iterative`, and then annealing."""

from __future__ import annotations

import threading
from functools import partial
from random import Random

import numpy as np

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.compilation.waiting import wait_for_kernel
from plantc.backends.native.cooling import Cooling
from plantc.backends.native.just_in_time.bounds import give_bound
from plantc.backends.native.just_in_time.dedicated_units import DedicatedUnit, UnitPlan
from plantc.backends.native.just_in_time.heuristics import first_plans, offer
from plantc.backends.native.just_in_time.subproblems import alternate, assign_periods, fill_in_turn
from plantc.backends.native.tolerances import LEAST_GAIN
from plantc.backends.request import Request

_RESTARTS = 20
_STEPS_FOR_A_BATCH = 200
"""In the first run. Each run is twice as long as the one before, while there is time."""
_HOT, _COLD = 0.4, 0.02
"""The first and last temperature, as parts of the cost for each batch."""
_PATIENCE = 8
"""After this many runs in a row with no gain, a unit is left."""
_MOST_FLOWS = 5_000_000
"""Pairs of a batch and an order, for annealing."""


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Offers the plans of `iterative` and a bound, and then improves each unit's plan."""
    plans = first_plans(request, incumbent, stop)
    if not plans or request.is_quick:
        return
    give_bound(request.part(0.05), incumbent, stop, plans)

    random = np.random.default_rng(request.seed)
    restarting = request.part(0.05)
    for unit in list(plans) * _RESTARTS:
        if incumbent.is_settled or restarting.is_over(stop):
            continue
        if plan := _random_plan(unit, random):
            plan = alternate(unit, plan, lambda spent: restarting.is_over(stop, spent))
            if plan.cost < plans[unit].cost:
                plans[unit] = plan
    offer(request, incumbent, plans)

    annealers = [
        _UnitAnnealer(unit, plan, random) for unit, plan in plans.items() if _can_anneal(unit, plan)
    ]
    while annealers and not incumbent.is_settled:
        for index, annealer in enumerate(annealers):
            if request.is_over(stop) or request.seconds_left < 0.05:
                return
            if annealer.run(request.part(0.9 / (len(annealers) - index)), incumbent, stop):
                plans[annealer.unit] = annealer.plan
                offer(request, incumbent, plans)
        annealers = [annealer for annealer in annealers if annealer.idle_runs < _PATIENCE]


def _can_anneal(unit: DedicatedUnit, plan: UnitPlan) -> bool:
    flows = sum(product.most_batches * len(product.orders) for product in unit.products)
    return plan.cost > 0 and 0 < flows <= _MOST_FLOWS


def _random_plan(unit: DedicatedUnit, random: np.random.Generator) -> UnitPlan | None:
    """The plan of `serial`, with the orders batched by blurred due dates."""
    blur = random.uniform(0.5, 2) * len(unit.products)
    shares = [
        fill_in_turn(product, np.argsort(random.normal(product.terms.due, blur)))
        for product in unit.products
    ]
    return assign_periods(unit, shares, unit.fewest_batches)


class _UnitAnnealer:
    """Ever longer runs of annealing on one unit, each from its best plan."""

    def __init__(self, unit: DedicatedUnit, plan: UnitPlan, random: np.random.Generator) -> None:
        self.unit = unit
        self.plan = plan
        self.idle_runs = 0
        self._steps = _STEPS_FOR_A_BATCH * sum(product.most_batches for product in unit.products)
        mean_orders = sum(len(product.orders) for product in unit.products) / len(unit.products)
        seconds_for_a_step = 2e-6 + 2e-7 * mean_orders
        self._cooling = Cooling(Random(int(random.integers(2**31))), seconds_for_a_step)

    def run(self, request: Request, incumbent: Incumbent, stop: threading.Event) -> bool:
        """Anneals once, and returns whether that found a better plan."""
        from plantc.backends.native.just_in_time.annealing import anneal  # which imports numba
        from plantc.backends.native.just_in_time.encoding import best_plan, state_of

        state = state_of(self.unit, self.plan)
        kernel = partial(anneal, state)
        first_call = partial(kernel, 0, 1.0, 1.0, 0)  # with no steps, it works out the shares
        if not wait_for_kernel(first_call, request, incumbent, stop):
            return False
        scale = self.plan.cost / max(1, sum(map(len, self.plan.periods)))
        started = request.clock.now()
        seconds = request.seconds_left
        for _ in self._cooling.run(request, stop, kernel, self._steps, scale * _HOT, scale * _COLD):
            pass
        if request.clock.now() - started < seconds / 3:
            self._steps *= 2

        if plan := best_plan(self.unit, state):
            plan = alternate(self.unit, plan, lambda spent: request.is_over(stop, spent))
            if plan.cost < self.plan.cost * (1 - LEAST_GAIN):
                self.plan = plan
                self.idle_runs = 0
                return True
        self.idle_runs += 1
        return False
