"""The methods `serial`, `greedy` and `iterative`."""

from __future__ import annotations

import heapq
import threading
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.just_in_time.bounds import give_bound
from plantc.backends.native.just_in_time.dedicated_units import (
    FROM_STOCK,
    DedicatedUnit,
    Floats,
    Ints,
    OrderedProduct,
    Shares,
    UnitPlan,
    as_schedule,
    dedicated_units,
)
from plantc.backends.native.just_in_time.subproblems import (
    alternate,
    assign_periods,
    candidate_periods,
    fill_in_turn,
)
from plantc.backends.native.tolerances import ROUNDING, SUM_ROUNDING
from plantc.backends.request import Request


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Offers the schedule of the requested heuristic, and then a bound."""
    plans = first_plans(request, incumbent, stop)
    if plans is not None and not request.is_quick:
        give_bound(request.part(0.2), incumbent, stop, plans)


def first_plans(
    request: Request, incumbent: Incumbent, stop: threading.Event
) -> dict[DedicatedUnit, UnitPlan] | None:
    """Offers and returns a plan for each unit, or returns None if some unit has none.

    Any method but `serial` and `greedy` gets the plans of `iterative`.
    """
    method = request.method or ""
    plans = {}
    for unit in dedicated_units(request.plant, method):
        if method == "greedy":
            plan = greedy(unit, lambda: request.is_over(stop, 1e-4))
        else:
            plan = serial(unit)
        if plan is None:
            incumbent.note(f"`{method}` did not find a period for each batch")
            return None
        plans[unit] = plan
    offer(request, incumbent, plans)
    if method in ("serial", "greedy"):
        return plans

    improving = request.part(0.9)
    for unit, plan in plans.items():
        plans[unit] = alternate(unit, plan, lambda spent: improving.is_over(stop, spent))
    offer(request, incumbent, plans)
    return plans


def offer(request: Request, incumbent: Incumbent, plans: Mapping[DedicatedUnit, UnitPlan]) -> None:
    """Offers the incumbent the schedule of these plans."""
    incumbent.offer_if_valid(as_schedule(request.plant, plans), "native", request.method or "")


def serial(unit: DedicatedUnit) -> UnitPlan | None:
    """The best plan that fills batches in the order of due dates, if the horizon holds one."""
    shares = [fill_in_turn(product) for product in unit.products]
    return assign_periods(unit, shares, unit.fewest_batches)


def likely_periods(unit: DedicatedUnit) -> Ints:
    """Periods around the due dates, enough for each order to have batches of its own."""
    ideal = []
    for product in unit.products:
        terms = product.terms
        latest = np.maximum(terms.first_period, terms.last_period)
        nearest = np.clip(np.rint(terms.due), terms.first_period, latest)
        batch_counts = np.ceil(product.quantities / float(product.amount)).astype(np.int64)
        for_orders = np.repeat(nearest, batch_counts)
        for_no_order = np.ones(max(0, product.fewest_batches - len(for_orders)))
        ideal += [for_orders, for_no_order]
    return candidate_periods(np.concatenate(ideal).astype(np.int64), unit.last_period)


class _Offer(NamedTuple):
    """A product's next batch in one period."""

    cost: float
    product: int
    period_index: int


def greedy(unit: DedicatedUnit, is_over: Callable[[], bool]) -> UnitPlan | None:
    """The plan that takes the cheapest batch in any free period, again and again.

    It is None if the periods or the time run out. A full batch only gets dearer as orders are
    filled, so an offer is priced anew only when it seems the best.
    """
    periods = likely_periods(unit)
    fillers = [_BatchFiller(product, periods) for product in unit.products]
    taken = set()
    offers = [offer for index, filler in enumerate(fillers) for offer in filler.offers(index)]
    heapq.heapify(offers)
    while offers and any(filler.batches_left for filler in fillers) and not is_over():
        best = heapq.heappop(offers)
        filler = fillers[best.product]
        if best.period_index in taken or not filler.batches_left:
            continue
        cost, amounts = filler.cheapest(best.period_index)
        if offers and cost > offers[0].cost + SUM_ROUNDING:
            heapq.heappush(offers, _Offer(cost, best.product, best.period_index))
            continue
        taken.add(best.period_index)
        filler.make(int(periods[best.period_index]), amounts)
        if filler.batches_left == 1:  # the last batch is not full, and may be cheaper
            offers += filler.offers(best.product)
            heapq.heapify(offers)
    if any(filler.batches_left for filler in fillers):
        return None
    chosen = [np.array(filler.periods, np.int64) for filler in fillers]
    return unit.plan(chosen, [filler.shares for filler in fillers])


class _BatchFiller:
    """Fills one product's batches, each with the open orders that cost least in its period."""

    def __init__(self, product: OrderedProduct, periods: Ints) -> None:
        self._unfilled = product.quantities.copy()
        self._amount = float(product.amount)
        self._costs = product.costs(periods).T.copy()
        self._orders_by_cost = np.argsort(self._costs, axis=1, kind="stable")
        self._entries: list[tuple[int, int, float]] = []
        """The rows of `shares`."""
        self.periods: list[int] = []
        self.batches_left = product.fewest_batches

        costs_from_stock = product.costs(np.zeros(1))[:, 0]
        self._give(FROM_STOCK, self._fill(np.argsort(costs_from_stock), float(product.stock)))

    @property
    def shares(self) -> Shares:
        return Shares(*(np.array(column) for column in zip(*self._entries, strict=True)))

    def offers(self, product: int) -> list[_Offer]:
        offers = []
        for period_index in range(len(self._costs)):
            cost, _ = self.cheapest(period_index)
            offers.append(_Offer(cost, product, period_index))
        return offers

    def cheapest(self, period_index: int) -> tuple[float, Floats]:
        """The cost of the next batch in a period, and what it gives to each order."""
        amounts = self._fill(self._orders_by_cost[period_index], self._amount)
        return float(self._costs[period_index] @ amounts), amounts

    def make(self, period: int, amounts: Floats) -> None:
        self._give(len(self.periods), amounts)
        self.periods.append(period)
        self.batches_left -= 1

    def _fill(self, sequence: Ints, room: float) -> Floats:
        unfilled = self._unfilled[sequence]
        amounts = np.zeros(len(sequence))
        amounts[sequence] = np.clip(room - (np.cumsum(unfilled) - unfilled), 0, unfilled)
        return amounts

    def _give(self, batch: int, amounts: Floats) -> None:
        served = np.flatnonzero(amounts > ROUNDING * self._amount)
        self._entries += [(int(order), batch, float(amounts[order])) for order in served]
        self._unfilled -= amounts
