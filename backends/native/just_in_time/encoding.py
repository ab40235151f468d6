"""Turns a unit's plan into the arrays that the annealing works on, and those back into a plan."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.just_in_time.annealing import OFF, OFF_TIME, ORDER, AnnealingState
from plantc.backends.native.just_in_time.dedicated_units import (
    DedicatedUnit,
    Ints,
    OrderedProduct,
    UnitPlan,
)
from plantc.backends.native.just_in_time.heuristics import likely_periods
from plantc.backends.native.just_in_time.subproblems import best_shares


def state_of(unit: DedicatedUnit, plan: UnitPlan) -> AnnealingState:
    """A state with the plan's periods, and no shares yet."""
    products = unit.products
    periods = np.unique(np.concatenate([likely_periods(unit), *plan.periods]))
    order_counts = np.array([len(product.orders) + 1 for product in products])
    batch_counts = np.array([product.most_batches + 1 for product in products])
    first_batch = _offsets(batch_counts)
    first_flow = _offsets(order_counts * batch_counts)

    place = np.full(first_batch[-1], OFF, np.int64)
    sizes: list[float] = []
    unfilled: list[float] = []
    for product, own_periods, first in zip(products, plan.periods, first_batch, strict=False):
        place[first : first + len(own_periods)] = np.searchsorted(periods, own_periods)
        sizes += [float(product.amount)] * product.most_batches
        sizes.append(float(product.stock))
        supply = float(product.most_batches * product.amount + product.stock)
        unfilled += [*product.quantities, supply - product.quantities.sum()]

    is_running = place != OFF
    batch_at = np.full(len(periods), OFF, np.int64)
    batch_at[place[is_running]] = np.flatnonzero(is_running)
    time = np.where(is_running, periods[place], OFF_TIME)
    time[first_batch[1:] - 1] = 0  # opening stock
    return AnnealingState(
        periods=periods.astype(np.float64),
        batch_at=batch_at,
        first_order=_offsets(order_counts),
        first_batch=first_batch,
        first_flow=first_flow,
        fewest_batches=np.array(unit.fewest_batches, np.int64),
        batch_cost=np.array([product.batch_cost for product in products]),
        orders=np.concatenate([_orders(product, periods) for product in products], dtype=ORDER),
        unfilled=np.array(unfilled),
        order_price=np.zeros(len(unfilled)),
        product=np.repeat(np.arange(len(products)), batch_counts),
        place=place,
        best_place=place.copy(),
        time=time,
        size=np.array(sizes),
        unsent=np.zeros(len(sizes)),
        batch_price=np.zeros(len(sizes)),
        flow=np.zeros(first_flow[-1]),
        costs=np.zeros(2),
    )


def best_plan(unit: DedicatedUnit, state: AnnealingState) -> UnitPlan | None:
    """The plan with the best periods that the state has had, if its shares can be found."""
    by_product = np.split(state.best_place, state.first_batch[1:-1])
    periods = [state.periods[places[places != OFF]].astype(np.int64) for places in by_product]
    shares = []
    for product, own_periods in zip(unit.products, periods, strict=True):
        own_shares = best_shares(product, own_periods, known=None)
        if own_shares is None:
            return None
        shares.append(own_shares)
    return unit.plan(periods, shares)


def _offsets(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _orders(product: OrderedProduct, periods: Ints) -> NDArray[np.void]:
    """A record for each order, and one with no costs that takes what is left over."""
    records = np.zeros(len(product.orders) + 1, ORDER)
    for field, column in product.terms._asdict().items():
        records[field][:-1] = column
    highest_cost = product.costs(np.array([0, periods[0], periods[-1]])).max()
    records["off_cost"][:-1] = 2 * highest_cost + 1
    return records
