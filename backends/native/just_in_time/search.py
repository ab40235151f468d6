"""The method `search` for just-in-time plants: restarts of `iterative`, and then annealing."""

from __future__ import annotations

import threading
from collections import deque
from functools import partial
from random import Random
from typing import TYPE_CHECKING

import numpy as np

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.cooling import Cooling
from plantc.backends.native.just_in_time.bounds import give_bound
from plantc.backends.native.just_in_time.dedicated_units import Ints, Plan, Product, Tank
from plantc.backends.native.just_in_time.heuristics import first_plans, likely_periods, offer
from plantc.backends.native.just_in_time.steps import assign, in_turn, iterate, transport
from plantc.backends.request import Request

if TYPE_CHECKING:
    from plantc.backends.native.just_in_time.annealing import State

_RESTARTS = 20
_STEPS_FOR_A_BATCH = 200
"""In the first run. Each run is twice as long as the one before, while there is time."""
_HOT, _COLD = 0.4, 0.02
"""As parts of the cost for each batch."""
_PATIENCE = 8
_MOST_FLOWS = 5_000_000


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    plans = first_plans(request, incumbent, stop)
    if not plans or request.is_quick:
        return
    give_bound(request.part(0.05), incumbent, stop, plans)
    random, restarting = np.random.default_rng(request.seed), request.part(0.05)
    for tank in list(plans) * _RESTARTS:
        if (
            not incumbent.is_settled
            and not restarting.is_over(stop)
            and (plan := _restart(tank, random))
        ):
            plan = iterate(tank, plan, lambda spent: restarting.is_over(stop, spent))
            plans[tank] = min(plans[tank], plan, key=lambda each: each.cost)
    offer(request, incumbent, plans)
    runs = [_Runs(tank, plan, random) for tank, plan in plans.items() if _can_anneal(tank, plan)]
    while (runs := [each for each in runs if each.idle < _PATIENCE]) and not incumbent.is_settled:
        for index, each in enumerate(runs):
            if request.is_over(stop) or request.seconds_left < 0.05:
                return
            if each.run(request.part(0.9 / (len(runs) - index)), stop):
                plans[each.tank] = each.plan
                offer(request, incumbent, plans)


def _can_anneal(tank: Tank, plan: Plan) -> bool:
    flows = sum(product.most * len(product.orders) for product in tank.products)
    return plan.cost > 0 and 0 < flows <= _MOST_FLOWS


def _restart(tank: Tank, random: np.random.Generator) -> Plan | None:
    """The orders are batched in the order of blurred due dates."""
    blur = random.uniform(0.5, 2) * len(tank.products)
    shares = [in_turn(p, np.argsort(random.normal(p.table[0], blur))) for p in tank.products]
    return assign(tank, shares, [product.fewest for product in tank.products])


class _Runs:
    def __init__(self, tank: Tank, plan: Plan, random: np.random.Generator) -> None:
        self.tank, self.plan, self.idle = tank, plan, 0
        self._batches = sum(product.most for product in tank.products)
        self._steps = _STEPS_FOR_A_BATCH * self._batches
        orders = sum(len(product.orders) for product in tank.products) / len(tank.products)
        self._cooling = Cooling(Random(int(random.integers(2**31))), 2e-6 + 2e-7 * orders)

    def run(self, request: Request, stop: threading.Event) -> bool:
        """One run from the best plan. Returns whether it found a better one."""
        from plantc.backends.native.just_in_time.annealing import anneal  # which imports numba

        state = self._state()
        anneal(state, 0, 1.0, 1.0, 0)
        scale = self.plan.cost / max(1, sum(map(len, self.plan.periods)))
        started, seconds = request.clock.now(), request.seconds_left
        deque(
            self._cooling.run(
                request, stop, partial(anneal, state), self._steps, scale * _HOT, scale * _COLD
            ),
            0,
        )
        self._steps *= 2 if request.clock.now() - started < seconds / 3 else 1
        found = self._plan(state)
        found = found and iterate(self.tank, found, lambda spent: request.is_over(stop, spent))
        if is_better := bool(found and found.cost < self.plan.cost * (1 - 1e-9)):
            self.plan = found or self.plan
        self.idle = 0 if is_better else self.idle + 1
        return is_better

    def _state(self) -> State:
        from plantc.backends.native.just_in_time.annealing import OFF, State

        tank, products = self.tank, self.tank.products
        used = np.concatenate(self.plan.periods)
        periods = np.unique(np.concatenate([likely_periods(tank), used]))
        padded = zip(products, self.plan.periods, strict=True)
        place = np.concatenate(
            [
                [*np.searchsorted(periods, own), *[OFF] * (p.most + 1 - len(own))]
                for p, own in padded
            ]
        ).astype(np.int64)
        first_order, first_batch = (
            _offsets([len(p.orders) + 1 for p in products]),
            _offsets([p.most + 1 for p in products]),
        )
        first_flow = _offsets(list(np.diff(first_order) * np.diff(first_batch)))
        holder = np.full(len(periods), OFF, np.int64)
        holder[place[place >= 0]] = np.flatnonzero(place >= 0)
        time = np.where(place >= 0, periods[place], -1.0)
        time[first_batch[1:] - 1] = 0
        size = np.concatenate([[*[float(p.amount)] * p.most, float(p.stock)] for p in products])
        lack = np.concatenate(
            [
                [*p.quantities, float(p.most * p.amount + p.stock) - p.quantities.sum()]
                for p in products
            ]
        )
        return State(
            periods=periods.astype(np.float64),
            holder=holder,
            first_order=first_order,
            first_batch=first_batch,
            first_flow=first_flow,
            fewest=np.array([product.fewest for product in products], np.int64),
            batch_cost=np.array([product.batch_cost for product in products]),
            table=np.ascontiguousarray(
                np.concatenate([_rows(product, periods) for product in products])
            ),
            lack=lack,
            order_price=np.zeros(len(lack)),
            product=np.repeat(np.arange(len(products)), np.diff(first_batch)),
            place=place,
            time=time,
            size=size,
            spare=np.zeros(len(size)),
            batch_price=np.zeros(len(size)),
            flow=np.zeros(first_flow[-1]),
            best=place.copy(),
            costs=np.zeros(2),
        )

    def _plan(self, state: State) -> Plan | None:
        places = np.split(state.best, state.first_batch[1:-1])
        periods = [state.periods[own[own >= 0]].astype(np.int64) for own in places]
        shares = [
            transport(p, own, None) for p, own in zip(self.tank.products, periods, strict=True)
        ]
        return None if None in shares else self.tank.plan(periods, list(filter(None, shares)))


def _offsets(counts: list[int]) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _rows(product: Product, periods: Ints) -> np.ndarray:
    off = 2 * product.costs(np.array([0, periods[0], periods[-1]])).max() + 1
    rows = np.vstack([product.table, np.full(len(product.orders), off)]).T
    return np.vstack([rows, np.zeros(7)])
