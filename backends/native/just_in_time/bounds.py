"""Lower bounds on holding and backlog, for the model as written."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.just_in_time.dedicated_units import Floats, Ints, Plan, Product, Tank
from plantc.backends.native.just_in_time.steps import assign, in_turn
from plantc.backends.request import Request
from plantc.compiler.proofs.bounds import DOMINANCE, PRICED_ORDERS

_MOST_PAIRS = 1_000_000
"""Of an order and a period, for the Lagrangian bound."""
_ROUNDS, _PATIENCE = 300, 12
_NEARLY = 1 - 1e-9
"""A bound that reaches this part of a plan's cost has met it, but for rounding."""


def give_bound(
    request: Request, incumbent: Incumbent, stop: threading.Event, plans: Mapping[Tank, Plan]
) -> None:
    """Whatever else the first rank holds only adds to it."""
    first = request.plant.objectives[0]
    if not {"holding", "backlog"} & {*first.penalties} or not incumbent.is_never_negative(first):
        return
    bounds = dict.fromkeys(plans, 0.0)
    if DOMINANCE.is_valid_for(request.plant):
        bounds = {tank: by_dominance(tank) for tank in plans}
        incumbent.bound(0, sum(bounds.values()), "the dominance condition")
    if not PRICED_ORDERS.is_valid_for(request.plant):
        return
    for tank, plan in plans.items():
        if bounds[tank] < plan.cost * _NEARLY and not incumbent.is_settled:
            relaxed = by_relaxation(tank, plan, lambda spent: request.is_over(stop, spent))
            bounds[tank] = max(bounds[tank], relaxed)
            incumbent.bound(0, sum(bounds.values()), "a Lagrangian relaxation")


def _is_on_grid(tank: Tank) -> bool:
    """Whether each due date is a whole number of periods.

    Then whole periods lose nothing, with releases and deadlines set aside.
    """
    orders = (order for product in tank.products for order in product.orders)
    return all(order.due is None or order.due % tank.period == 0 for order in orders)


def _has_full_batches(product: Product) -> bool:
    """Whether every schedule has the same number of batches, and gives all of each to orders."""
    demand = sum(order.quantity for order in product.orders)
    allowed = product.choice.process.batches
    is_fewest = allowed == "fewest" or allowed.high == product.fewest
    return is_fewest and product.stock == 0 and demand == product.fewest * product.amount


def by_dominance(tank: Tank) -> float:
    """Section 6: with the largest rates that obey the dominance condition, `serial` is optimal.

    That needs full batches. Where the rates obey it already, this is the optimum.
    """
    if not (_is_on_grid(tank) and all(map(_has_full_batches, tank.products))):
        return 0.0
    products = [replace(product, table=_dominant(product.table)) for product in tank.products]
    relaxed = replace(tank, products=products, last=tank.last + 1)
    plan = assign(relaxed, list(map(in_turn, products)), [p.fewest for p in products])
    return plan.cost if plan else 0.0


def _dominant(table: Floats) -> Floats:
    table = table.copy()
    table[1] = np.minimum.accumulate(table[1][::-1])[::-1]
    table[2] = np.minimum.accumulate(table[2])
    table[5] = 0
    return table


def by_relaxation(tank: Tank, known: Plan, is_over: Callable[[float], bool]) -> float:
    """Each order pays a price for its amounts instead of having to be filled. A batch is then a
    knapsack, and the periods an assignment. At its best, this is the bound of the strong LP."""
    periods = _all_periods(tank)
    pairs = len(periods) * sum(len(product.orders) for product in tank.products)
    if not 0 < pairs <= _MOST_PAIRS:
        return 0.0
    relaxed = [_Knapsacks(product, periods, _is_on_grid(tank)) for product in tank.products]
    copies = np.repeat(np.arange(len(relaxed)), [min(p.most, len(periods)) for p in tank.products])
    prices = [np.zeros(len(product.orders)) for product in tank.products]
    best, pace, idle = 0.0, 1.5, 0
    for _ in range(_ROUNDS):
        filled = [each.fill(own) for each, own in zip(relaxed, prices, strict=True)]
        gains = np.array([gain[1:] for gain, _ in filled])[copies]
        rows, columns = linear_sum_assignment(gains, maximize=True)
        value, lacks = -float(gains[rows, columns].sum()), []
        for index, (product, (gain, amounts)) in enumerate(zip(tank.products, filled, strict=True)):
            used = 1 + columns[(copies[rows] == index) & (gains[rows, columns] > 0)]
            value += prices[index] @ product.quantities - gain[0]
            lacks.append(1 - (amounts[:, 0] + amounts[:, used].sum(axis=1)) / product.quantities)
        idle = idle + 1 if value <= best else 0
        best, pace = max(best, value), pace / 2 if idle % _PATIENCE == _PATIENCE - 1 else pace
        norm = sum(float(lack @ lack) for lack in lacks)
        if not norm or best >= known.cost * _NEARLY or is_over(3e-4 + 1e-7 * pairs):
            break
        for own, lack, product in zip(prices, lacks, tank.products, strict=True):
            own += pace * (known.cost - value) / norm * lack / product.quantities
            np.maximum(own, 0, out=own)
    return best


def _all_periods(tank: Tank) -> Ints:
    """Each run of busy periods holds a due date, so none is further from one than the batches."""
    reach = sum(product.most for product in tank.products) + 1
    dates = np.unique(
        np.concatenate([np.clip(p.table[0], 1, tank.last) for p in tank.products]).astype(np.int64)
    )
    if len(dates) * reach > 20 * _MOST_PAIRS:
        return np.zeros(0, np.int64)
    found = np.unique(dates[:, None] + np.arange(-reach, reach + 1))
    return found[(found >= 1) & (found <= tank.last + 1)]


class _Knapsacks:
    """The first column is opening stock."""

    def __init__(self, product: Product, periods: Ints, is_on_grid: bool) -> None:
        self._quantities, self._fixed = product.quantities, product.batch_cost
        self._room = np.array([float(product.stock), *[float(product.amount)] * len(periods)])
        due, holding, backlog = product.table[:3, :, None]
        times = np.append(0, periods)
        latest = (
            times if is_on_grid else times + (times > 0)
        )  # a period stands for all until the next
        self._costs = np.maximum(0, np.maximum(holding * (due - latest), backlog * (times - due)))

    def fill(self, prices: Floats) -> tuple[Floats, Floats]:
        """The gain in each column, and the amounts."""
        margins = prices[:, None] - self._costs
        turn = np.argsort(-margins, axis=0)
        wanted = self._quantities[turn] * (np.take_along_axis(margins, turn, 0) > 0)
        amounts = np.empty_like(margins)
        np.put_along_axis(
            amounts, turn, np.clip(self._room - (wanted.cumsum(0) - wanted), 0, wanted), 0
        )
        gains = (amounts * margins).sum(axis=0)
        gains[1:] = np.maximum(0, gains[1:] - self._fixed)
        return gains, amounts
