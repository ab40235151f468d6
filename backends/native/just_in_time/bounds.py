"""Lower bounds on holding and backlog, for the model as written."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.just_in_time.dedicated_units import (
    DedicatedUnit,
    Floats,
    Ints,
    OrderedProduct,
    OrderTerms,
    UnitPlan,
)
from plantc.backends.native.just_in_time.subproblems import assign_periods, fill_in_turn
from plantc.backends.native.tolerances import LEAST_GAIN
from plantc.backends.request import Request
from plantc.compiler.proofs.bounds import DOMINANCE, PRICED_ORDERS

_MOST_PAIRS = 1_000_000
"""Of an order and a period, for the Lagrangian bound."""
_ROUNDS = 300
_PATIENCE = 12
"""After this many rounds with no gain, the subgradient step is halved."""


def give_bound(
    request: Request,
    incumbent: Incumbent,
    stop: threading.Event,
    plans: Mapping[DedicatedUnit, UnitPlan],
) -> None:
    """Gives the incumbent the bounds that are valid, if the first rank's other terms only add."""
    first_rank = request.plant.objectives[0]
    if "holding" not in first_rank.penalties and "backlog" not in first_rank.penalties:
        return
    if not incumbent.is_never_negative(first_rank):
        return
    bounds = dict.fromkeys(plans, 0.0)
    if DOMINANCE.is_valid_for(request.plant):
        bounds = {unit: by_dominance(unit) for unit in plans}
        incumbent.bound(0, sum(bounds.values()), "the dominance condition")
    if not PRICED_ORDERS.is_valid_for(request.plant):
        return
    for unit, plan in plans.items():
        if not _meets(bounds[unit], plan) and not incumbent.is_settled:
            relaxed = by_relaxation(unit, plan, lambda spent: request.is_over(stop, spent))
            bounds[unit] = max(bounds[unit], relaxed)
            incumbent.bound(0, sum(bounds.values()), "a Lagrangian relaxation")


def _meets(bound: float, plan: UnitPlan) -> bool:
    return bound >= plan.cost * (1 - LEAST_GAIN)


def _is_on_grid(unit: DedicatedUnit) -> bool:
    """Whether each due date is a whole number of periods.

    Then whole periods lose nothing, with releases and deadlines set aside.
    """
    orders = (order for product in unit.products for order in product.orders)
    return all(order.due is None or order.due % unit.period == 0 for order in orders)


def _has_full_batches(product: OrderedProduct) -> bool:
    """Whether every schedule has the same number of batches, and gives all of each to orders."""
    demand = sum(order.quantity for order in product.orders)
    allowed = product.choice.process.batches
    is_fewest = allowed == "fewest" or allowed.high == product.fewest_batches
    return is_fewest and product.stock == 0 and demand == product.fewest_batches * product.amount


def by_dominance(unit: DedicatedUnit) -> float:
    """The bound of the paper's section 6, or 0 unless batches are full and dates on the grid.

    With the largest rates that obey the dominance condition, `serial` is optimal. Where the rates
    obey it already, the bound is the optimum.
    """
    if not (_is_on_grid(unit) and all(map(_has_full_batches, unit.products))):
        return 0.0
    products = [replace(product, terms=_dominant(product.terms)) for product in unit.products]
    relaxed = replace(unit, products=products, last_period=unit.last_period + 1)
    shares = [fill_in_turn(product) for product in products]
    plan = assign_periods(relaxed, shares, relaxed.fewest_batches)
    return plan.cost if plan else 0.0


def _dominant(terms: OrderTerms) -> OrderTerms:
    """Lower rates, such that holding never falls with the due date and backlog never rises."""
    return terms._replace(
        holding=np.minimum.accumulate(terms.holding[::-1])[::-1],
        backlog=np.minimum.accumulate(terms.backlog),
        barrier=np.zeros_like(terms.barrier),
    )


def by_relaxation(unit: DedicatedUnit, known: UnitPlan, is_over: Callable[[float], bool]) -> float:
    """A Lagrangian bound, by subgradient steps towards the cost of a known plan.

    Each order pays a price for its amounts instead of having to be filled. A batch is then a
    knapsack, and the periods an assignment. At its best, this is the bound of the strong LP.
    """
    products = unit.products
    periods = _all_periods(unit)
    pairs = len(periods) * sum(len(product.orders) for product in products)
    if not 0 < pairs <= _MOST_PAIRS:
        return 0.0
    relaxation = _Relaxation(unit, periods)
    prices = [np.zeros(len(product.orders)) for product in products]
    seconds_for_a_round = 3e-4 + 1e-7 * pairs
    best = 0.0
    step_size = 1.5
    idle_rounds = 0
    for _ in range(_ROUNDS):
        bound, unfilled = relaxation.solve(prices)
        idle_rounds = idle_rounds + 1 if bound <= best else 0
        best = max(best, bound)
        if idle_rounds % _PATIENCE == _PATIENCE - 1:
            step_size /= 2
        norm = sum(float(parts @ parts) for parts in unfilled)
        if not norm or _meets(best, known) or is_over(seconds_for_a_round):
            break
        for own_prices, parts, product in zip(prices, unfilled, products, strict=True):
            own_prices += step_size * (known.cost - bound) / norm * parts / product.quantities
            np.maximum(own_prices, 0, out=own_prices)
    return best


def _all_periods(unit: DedicatedUnit) -> Ints:
    """The periods that a best plan may use, or none if they are too many.

    Each stretch of busy periods holds a due date, so none is further from one than the batches.
    """
    reach = sum(product.most_batches for product in unit.products) + 1
    due = np.concatenate([product.terms.due for product in unit.products])
    dates = np.unique(np.clip(due, 1, unit.last_period).astype(np.int64))
    if len(dates) * reach > 20 * _MOST_PAIRS:
        return np.zeros(0, np.int64)
    periods = np.unique(dates[:, None] + np.arange(-reach, reach + 1))
    return periods[(periods >= 1) & (periods <= unit.last_period + 1)]


class _Relaxation:
    """A unit's problem with prices in place of the rule that orders are filled."""

    def __init__(self, unit: DedicatedUnit, periods: Ints) -> None:
        self._products = unit.products
        is_on_grid = _is_on_grid(unit)
        self._knapsacks = [_Knapsacks(product, periods, is_on_grid) for product in unit.products]
        batch_counts = [min(product.most_batches, len(periods)) for product in unit.products]
        self._product_of_batch = np.repeat(np.arange(len(unit.products)), batch_counts)

    def solve(self, prices: list[Floats]) -> tuple[float, list[Floats]]:
        """The bound at these prices, and by product the part of each order that is unfilled."""
        fillings = [each.fill(own) for each, own in zip(self._knapsacks, prices, strict=True)]
        gains = np.array([filling.gains[1:] for filling in fillings])[self._product_of_batch]
        batches, periods = linear_sum_assignment(gains, maximize=True)
        chosen_gains = gains[batches, periods]
        bound = -float(chosen_gains.sum())
        unfilled = []
        for index, (product, filling) in enumerate(zip(self._products, fillings, strict=True)):
            is_run = (self._product_of_batch[batches] == index) & (chosen_gains > 0)
            bound += prices[index] @ product.quantities - filling.gains[0]
            given = filling.amounts[:, 0] + filling.amounts[:, 1 + periods[is_run]].sum(axis=1)
            unfilled.append(1 - given / product.quantities)
        return bound, unfilled


class _Filling(NamedTuple):
    """A column for opening stock, and then one for a batch in each period."""

    gains: Floats
    amounts: Floats
    """With a row for each order."""


class _Knapsacks:
    """A product's opening stock and a batch in each period, each to be filled on its own."""

    def __init__(self, product: OrderedProduct, periods: Ints, is_on_grid: bool) -> None:
        self._quantities = product.quantities
        self._batch_cost = product.batch_cost
        self._room = np.append(float(product.stock), np.full(len(periods), float(product.amount)))
        earliest = np.append(0, periods)
        # Off the grid, a period stands for all times until the next.
        latest = earliest if is_on_grid else np.append(0, periods + 1)
        due = product.terms.due[:, None]
        holding = product.terms.holding[:, None] * (due - latest)
        backlog = product.terms.backlog[:, None] * (earliest - due)
        self._costs = np.maximum(0, np.maximum(holding, backlog))

    def fill(self, prices: Floats) -> _Filling:
        """Gives each knapsack to the orders whose prices most exceed their costs."""
        margins = prices[:, None] - self._costs
        by_margin = np.argsort(-margins, axis=0)
        wanted = self._quantities[by_margin] * (np.take_along_axis(margins, by_margin, 0) > 0)
        given = np.clip(self._room - (wanted.cumsum(0) - wanted), 0, wanted)
        amounts = np.empty_like(margins)
        np.put_along_axis(amounts, by_margin, given, 0)
        gains = (amounts * margins).sum(axis=0)
        gains[1:] = np.maximum(0, gains[1:] - self._batch_cost)
        return _Filling(gains, amounts)
