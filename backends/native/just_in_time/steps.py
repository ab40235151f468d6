"""The two easy halves of the problem: periods for given shares, and shares for given periods."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.optimize import linear_sum_assignment

from plantc.backends.native.just_in_time.dedicated_units import (
    Floats,
    Ints,
    Plan,
    Product,
    Shares,
    Tank,
)

_ALL_ARCS = 40_000
_NEAR = 12
"""With more pairs than that, an order is offered this many batches on each side of its due date
and of each batch that it has, and ever fewer further off."""
_COST_STEPS = 2**24
_MOST_UNITS = 2**36


def in_turn(product: Product, turn: Ints | None = None) -> Shares:
    """Fills stock and then one batch after another, with the orders in turn."""
    turn = np.arange(len(product.orders)) if turn is None else turn
    needed = np.cumsum(product.quantities[turn])
    made = float(product.stock) + float(product.amount) * np.arange(product.fewest + 1)
    cuts = np.unique(np.concatenate([[0], needed, made[made < needed[-1]]]))
    middles, amounts = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    kept = amounts > 1e-9 * float(product.amount)
    orders, batches = (
        np.searchsorted(needed, middles[kept]),
        np.searchsorted(made, middles[kept]) - 1,
    )
    return Shares(turn[orders], np.minimum(batches, product.fewest - 1), amounts[kept])


def parked(ideal: Ints, last: int) -> Ints:
    """The periods that batches reach if each takes the first free one from its ideal period,
    upwards or else downwards. Some best assignment uses no others: see docs/just-in-time.md."""
    ideal, rank = np.sort(np.clip(ideal, 1, last)), np.arange(len(ideal))
    upwards = np.maximum.accumulate(ideal - rank) + rank
    downwards = np.minimum.accumulate((ideal - rank)[::-1])[::-1] + rank
    found = np.union1d(upwards, downwards)
    return found[(found >= 1) & (found <= last)]


def assign(tank: Tank, shares: Sequence[Shares], counts: Sequence[int]) -> Plan | None:
    """Observation 2. None if the horizon has too few periods."""
    if not sum(counts):
        return tank.plan([np.zeros(0, np.int64) for _ in counts], shares)
    parts = list(zip(tank.products, shares, counts, strict=True))
    periods = parked(np.concatenate([_ideal(*part) for part in parts]), tank.last)
    if len(periods) < sum(counts):
        return None
    costs = np.concatenate([_batch_costs(*part, periods) for part in parts])
    chosen = periods[linear_sum_assignment(costs)[1]]
    return tank.plan(np.split(chosen, np.cumsum(counts)[:-1]), shares)


def _batch_costs(product: Product, shares: Shares, count: int, periods: Ints) -> Floats:
    costs = np.zeros((count + 1, len(periods)))
    np.add.at(
        costs, shares.batches, product.costs(periods)[shares.orders] * shares.amounts[:, None]
    )
    return costs[:count]


def _ideal(product: Product, shares: Shares, count: int) -> Ints:
    """A batch's cost is convex in its period, and least next to a date of one of its orders."""
    due, _, _, first, last, _ = product.table[:, shares.orders]
    dates = np.maximum(
        1, np.stack([np.floor(due), np.ceil(due), first, np.where(last < 2**52, last, first)])
    )
    found = np.ones(count + 1, np.int64)
    by_batch = np.argsort(shares.batches, kind="stable")
    for own in np.split(by_batch, np.flatnonzero(np.diff(shares.batches[by_batch])) + 1):
        periods = np.unique(dates[:, own])
        costs = product.costs(periods[:, None], shares.orders[own]) @ shares.amounts[own]
        found[shares.batches[own[0]]] = periods[np.argmin(costs)]
    return found[:count]


def transport(product: Product, periods: Ints, known: Shares | None) -> Shares | None:
    """Observation 1, as a flow in whole steps of quantity. None if the steps are too fine."""
    orders, sources = _arcs(product, periods, known)
    needs = np.array([order.quantity / product.step for order in product.orders], dtype=float)
    if needs.sum() > _MOST_UNITS:
        return None
    demand, size, stock = (
        needs.astype(np.int64),
        int(product.amount / product.step),
        int(product.stock / product.step),
    )
    costs = product.costs(np.append(periods, 0)[sources], orders)
    whole = np.rint(costs * (_COST_STEPS / (costs.max() or 1))).astype(np.int64)
    flow = SimpleMinCostFlow()
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        sources, len(periods) + 1 + orders, demand[orders], whole
    )
    supplies = np.concatenate([np.full(len(periods), min(size, demand.sum())), [stock], -demand])
    flow.set_nodes_supplies(np.arange(len(supplies)), supplies)
    if flow.solve_max_flow_with_min_cost() != flow.OPTIMAL or flow.maximum_flow() < demand.sum():
        return None
    amounts = flow.flows(arcs)
    used = amounts > 0
    batches = np.where(sources[used] == len(periods), -1, sources[used])
    return Shares(orders[used], batches, amounts[used] * float(product.step))


def _arcs(product: Product, periods: Ints, known: Shares | None) -> tuple[Ints, Ints]:
    """Orders and sources, of which the last is opening stock."""
    orders, count = len(product.orders), len(periods)
    offered = np.full((orders, count + 1), known is None or orders * count <= _ALL_ARCS)
    if known and not offered.all():
        by_time = np.argsort(periods)
        places = np.append(np.argsort(by_time), 0)[known.batches]
        far = np.unique(np.rint(_NEAR * 1.3 ** np.arange(30))).astype(np.int64)
        reach = np.concatenate([-far, np.arange(-_NEAR, _NEAR), far])
        due = np.searchsorted(periods[by_time], product.table[0])
        for rows, centres in ((np.arange(orders), due), (known.orders, places)):
            offered[rows[:, None], by_time[np.clip(centres[:, None] + reach, 0, count - 1)]] = True
    offered[:, count] = bool(product.stock)
    found = np.nonzero(offered)
    return found[0], found[1]


def reshared(tank: Tank, periods: Sequence[Ints], known: Sequence[Shares]) -> Plan:
    parts = zip(tank.products, periods, known, strict=True)
    return tank.plan(periods, [transport(*part) or part[2] for part in parts])


def iterate(tank: Tank, plan: Plan, is_over: Callable[[float], bool]) -> Plan:
    """Steps 2 to 4, until neither half improves. `is_over` is told the work of each round."""
    counts = [len(periods) for periods in plan.periods]
    while not is_over(1e-3 + 2e-4 * sum(counts) * (1 + sum(counts) / 200)):
        shared = min(plan, reshared(tank, plan.periods, plan.shares), key=lambda each: each.cost)
        following = assign(tank, shared.shares, counts) or shared
        if following.cost >= plan.cost * (1 - 1e-9):
            return shared
        plan = following
    return plan
