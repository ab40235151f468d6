"""The two easy halves of the problem: periods for given shares, and shares for given periods."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.optimize import linear_sum_assignment

from plantc.backends.native.just_in_time.dedicated_units import (
    FROM_STOCK,
    NEVER,
    DedicatedUnit,
    Floats,
    Ints,
    OrderedProduct,
    Shares,
    UnitPlan,
)
from plantc.backends.native.tolerances import LEAST_GAIN, ROUNDING

_ALL_ARCS = 40_000
"""Up to this many pairs of an order and a batch, the flow problem has an arc for each."""
_NEAR = 12
"""With more pairs, an order is offered this many batches on each side of its due date and of each
batch that it has, and ever fewer further off."""
_COST_STEPS = 2**24
"""The flow solver takes whole costs, so the highest is scaled to this."""
_MOST_QUANTITY_STEPS = 2**36
"""With more than this in demand, a flow's cost could overflow."""


def fill_in_turn(product: OrderedProduct, sequence: Ints | None = None) -> Shares:
    """Shares that use up the stock and then one batch after another, on the orders in sequence.

    The default sequence is by due date.
    """
    if sequence is None:
        sequence = np.arange(len(product.orders))
    needed = np.cumsum(product.quantities[sequence])
    made = float(product.stock) + float(product.amount) * np.arange(product.fewest_batches + 1)

    # Between two cuts of the cumulative quantity, one source serves one order.
    cuts = np.unique(np.concatenate([[0], needed, made[made < needed[-1]]]))
    amounts = np.diff(cuts)
    is_kept = amounts > ROUNDING * float(product.amount)
    middles = ((cuts[1:] + cuts[:-1]) / 2)[is_kept]
    orders = sequence[np.searchsorted(needed, middles)]
    batches = np.minimum(np.searchsorted(made, middles) - 1, product.fewest_batches - 1)
    return Shares(orders, batches, amounts[is_kept])


def candidate_periods(ideal: Ints, last_period: int) -> Ints:
    """The periods that batches reach if each takes the first free one from its ideal period,
    upwards or else downwards. Some best assignment uses no others: see
    docs/internals/holding-and-backlog.md."""
    ideal = np.sort(np.clip(ideal, 1, last_period))
    position = np.arange(len(ideal))
    upwards = np.maximum.accumulate(ideal - position) + position
    downwards = np.minimum.accumulate((ideal - position)[::-1])[::-1] + position
    periods = np.union1d(upwards, downwards)
    return periods[(periods >= 1) & (periods <= last_period)]


def assign_periods(
    unit: DedicatedUnit, shares: Sequence[Shares], batch_counts: Sequence[int]
) -> UnitPlan | None:
    """The best plan with given shares, or None if the horizon has too few periods.

    It is an assignment problem: the paper's observation 2.
    """
    if not sum(batch_counts):
        return unit.plan([np.zeros(0, np.int64) for _ in batch_counts], shares)
    by_product = list(zip(unit.products, shares, batch_counts, strict=True))
    ideal = [_ideal_periods(product, own, count) for product, own, count in by_product]
    periods = candidate_periods(np.concatenate(ideal), unit.last_period)
    if len(periods) < sum(batch_counts):
        return None
    costs = [_batch_costs(product, own, count, periods) for product, own, count in by_product]
    _, chosen = linear_sum_assignment(np.concatenate(costs))
    return unit.plan(np.split(periods[chosen], np.cumsum(batch_counts)[:-1]), shares)


def _batch_costs(product: OrderedProduct, shares: Shares, count: int, periods: Ints) -> Floats:
    """The cost of each batch in each period."""
    costs = np.zeros((count + 1, len(periods)))  # the last row is for opening stock
    share_costs = product.costs(periods)[shares.orders] * shares.amounts[:, None]
    np.add.at(costs, shares.batches, share_costs)
    return costs[:count]


def _ideal_periods(product: OrderedProduct, shares: Shares, count: int) -> Ints:
    """Each batch's cheapest period. Its cost is convex, and least next to a date of an order."""
    due = product.terms.due[shares.orders]
    first = product.terms.first_period[shares.orders]
    last = product.terms.last_period[shares.orders]
    last = np.where(last < NEVER, last, first)
    dates = np.maximum(1, np.stack([np.floor(due), np.ceil(due), first, last]))

    ideal = np.ones(count + 1, np.int64)
    by_batch = np.argsort(shares.batches, kind="stable")
    boundaries = np.flatnonzero(np.diff(shares.batches[by_batch])) + 1
    for entries in np.split(by_batch, boundaries):
        periods = np.unique(dates[:, entries])
        costs = product.costs(periods[:, None], shares.orders[entries]) @ shares.amounts[entries]
        ideal[shares.batches[entries[0]]] = periods[np.argmin(costs)]
    return ideal[:count]


def best_shares(product: OrderedProduct, periods: Ints, known: Shares | None) -> Shares | None:
    """The best shares for given periods, or None if the quantities have too fine a common step.

    It is a transportation problem: the paper's observation 1. A large one is solved only among
    shares near the `known` ones.
    """
    step = product.quantity_step
    stock_node = len(periods)
    orders, sources = _arcs(product, periods, known)
    needs = np.array([order.quantity / step for order in product.orders], dtype=float)
    if needs.sum() > _MOST_QUANTITY_STEPS:
        return None
    demands = needs.astype(np.int64)
    costs = product.costs(np.append(periods, 0)[sources], orders)
    whole_costs = np.rint(costs * (_COST_STEPS / (costs.max() or 1))).astype(np.int64)

    flow = SimpleMinCostFlow()
    order_nodes = stock_node + 1 + orders
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        sources, order_nodes, demands[orders], whole_costs
    )
    batch_supplies = np.full(len(periods), min(int(product.amount / step), demands.sum()))
    supplies = np.concatenate([batch_supplies, [int(product.stock / step)], -demands])
    flow.set_nodes_supplies(np.arange(len(supplies)), supplies)
    if flow.solve_max_flow_with_min_cost() != flow.OPTIMAL or flow.maximum_flow() < demands.sum():
        return None

    amounts = flow.flows(arcs)
    is_used = amounts > 0
    batches = np.where(sources[is_used] == stock_node, FROM_STOCK, sources[is_used])
    return Shares(orders[is_used], batches, amounts[is_used] * float(step))


def _arcs(product: OrderedProduct, periods: Ints, known: Shares | None) -> tuple[Ints, Ints]:
    """The order and the source of each arc. The sources are the batches, and then the stock."""
    order_count, batch_count = len(product.orders), len(periods)
    has_all_arcs = known is None or order_count * batch_count <= _ALL_ARCS
    is_offered = np.full((order_count, batch_count + 1), has_all_arcs)
    if known and not has_all_arcs:
        by_time = np.argsort(periods)
        far = np.unique(np.rint(_NEAR * 1.3 ** np.arange(30))).astype(np.int64)
        offsets = np.concatenate([-far, np.arange(-_NEAR, _NEAR), far])
        at_due_dates = np.searchsorted(periods[by_time], product.terms.due)
        at_known = np.append(np.argsort(by_time), 0)[known.batches]
        for rows, centres in ((np.arange(order_count), at_due_dates), (known.orders, at_known)):
            positions = np.clip(centres[:, None] + offsets, 0, batch_count - 1)
            is_offered[rows[:, None], by_time[positions]] = True
    is_offered[:, batch_count] = bool(product.stock)
    orders, sources = np.nonzero(is_offered)
    return orders, sources


def _with_best_shares(unit: DedicatedUnit, plan: UnitPlan) -> UnitPlan:
    shares = [
        best_shares(product, periods, known) or known
        for product, periods, known in zip(unit.products, plan.periods, plan.shares, strict=True)
    ]
    reshared = unit.plan(plan.periods, shares)
    return reshared if reshared.cost < plan.cost else plan


def alternate(unit: DedicatedUnit, plan: UnitPlan, is_over: Callable[[float], bool]) -> UnitPlan:
    """Improves the shares and the periods in turn, until neither gains: the paper's steps 2 to 4.

    `is_over` is told the work of each round, in seconds.
    """
    batch_counts = [len(periods) for periods in plan.periods]
    batches = sum(batch_counts)
    seconds_for_a_round = 1e-3 + 2e-4 * batches * (1 + batches / 200)
    while not is_over(seconds_for_a_round):
        reshared = _with_best_shares(unit, plan)
        reassigned = assign_periods(unit, reshared.shares, batch_counts) or reshared
        if reassigned.cost >= plan.cost * (1 - LEAST_GAIN):
            return reshared
        plan = reassigned
    return plan
