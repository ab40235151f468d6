"""The best times for a sequence of campaigns, as a linear program."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from plantc.backends.native.cycles.reactor import Campaign, Cycle, Reactor, with_starts
from plantc.backends.native.tolerances import LEAST_GAIN, ROUNDING, SUM_ROUNDING

_ROUNDS = 3


class _Row(NamedTuple):
    """A constraint: the weighted sum of some columns lies between two limits."""

    terms: list[tuple[int, float]]
    low: float
    high: float


def timed(reactor: Reactor, length: Fraction, campaigns: Sequence[Campaign]) -> Cycle | None:
    """The cycle of these campaigns in this order, or None if it finds no times that fit.

    Each campaign first gives up an equal part of its product's surplus.
    """
    if reactor.busy_time(campaigns) > length * (1 + SUM_ROUNDING):
        return None
    batches: dict[int, int] = defaultdict(int)
    for campaign in campaigns:
        batches[campaign.product] += campaign.batches
    kept = []
    for campaign in campaigns:
        demand = reactor.products[campaign.product].demand * float(length)
        kept.append(demand * campaign.batches / batches[campaign.product])
    cycle = _with_best_times(Cycle(reactor, length, campaigns), kept)
    if cycle is None:
        return None
    return retimed(cycle) or cycle


def retimed(cycle: Cycle) -> Cycle | None:
    """The cycle with the best times for what its campaigns keep, or None if no times fit.

    Where a surplus may be thrown away, the amounts and the times are improved in turn.
    """
    has_disposal = any(product.is_disposable for product in cycle.reactor.products)
    best = None
    for _ in range(_ROUNDS if has_disposal else 1):
        found = _with_best_times(cycle, _amounts_kept(cycle))
        if found is None or (best and found.cost() >= best.cost() - LEAST_GAIN):
            break
        best = cycle = found
    return best


def _amounts_kept(cycle: Cycle) -> list[float]:
    """What each campaign makes and does not throw away."""
    arrivals = {index: iter(own) for index, own in cycle.arrivals().items()}
    kept = []
    for campaign in cycle.campaigns:
        own = islice(arrivals[campaign.product], campaign.batches)
        kept.append(sum(arrival.stock_after - arrival.stock_before for arrival in own))
    return kept


def _with_best_times(cycle: Cycle, kept: Sequence[float]) -> Cycle | None:
    """Solves the linear program, or returns None if it has no solution.

    The first columns are the campaigns' starts, in steps of any resolution. The others are their
    reserves: the time for which the stock would still last as the first batch arrives.
    """
    reactor, campaigns = cycle.reactor, cycle.campaigns
    count = len(campaigns)
    step = reactor.resolution or 1
    costs = np.zeros(2 * count)
    lows = np.zeros(2 * count)
    highs = np.full(2 * count, inf)
    for index, campaign in enumerate(campaigns):
        product = reactor.products[campaign.product]
        following = campaigns[(index + 1) % count]
        highs[index] = reactor.latest_start(campaign, following, cycle.length) / step
        reserve = count + index
        costs[reserve] = product.holding * kept[index]
        room = (product.capacity - kept[index]) / product.demand
        highs[reserve] = room + (campaign.batches - 1) * product.time
    first_setup = reactor.products[campaigns[0].product].setup_time
    lows[0] = first_setup / step
    if (highs < lows - ROUNDING).any():
        return None

    is_whole = np.zeros(2 * count, bool)
    is_whole[:count] = bool(reactor.resolution)
    result = milp(
        costs,
        constraints=_as_constraint(_rows(cycle, kept, step)),
        integrality=is_whole,
        bounds=Bounds(lows, np.maximum(lows, highs)),
        options={"node_limit": 200},
    )
    if result.x is None:
        return None
    if reactor.resolution:
        steps = np.rint(result.x[:count])
        starts = (steps - steps[0]) * step + reactor.passages.on_grid(first_setup)
    else:
        starts = result.x[:count] - result.x[0] + first_setup
    return Cycle(reactor, cycle.length, with_starts(campaigns, starts.tolist()))


def _rows(cycle: Cycle, kept: Sequence[float], step: float) -> list[_Row]:
    """Each campaign keeps its pitch to the next, and lasts until the next of its product."""
    reactor, campaigns = cycle.reactor, cycle.campaigns
    count = len(campaigns)
    length = float(cycle.length)
    backwards = list(enumerate(campaigns))[::-1]
    next_of_product = {campaign.product: index for index, campaign in backwards}
    rows = []
    for index, campaign in backwards:
        following = (index + 1) % count
        pitch = reactor.pitch(campaign, campaigns[following])
        if following <= index:  # it is in the next cycle
            pitch -= length
        rows.append(_Row([(following, step), (index, -step)], pitch, inf))

        successor = next_of_product[campaign.product]
        cover = kept[index] / reactor.products[campaign.product].demand
        if successor <= index:
            cover -= length
        terms = [(count + successor, 1), (count + index, -1), (successor, step), (index, -step)]
        rows.append(_Row(terms, cover, cover))
        next_of_product[campaign.product] = index
    return rows


def _as_constraint(rows: Sequence[_Row]) -> LinearConstraint:
    row_numbers, columns, weights = [], [], []
    for number, row in enumerate(rows):
        for column, weight in row.terms:
            row_numbers.append(number)
            columns.append(column)
            weights.append(float(weight))
    matrix = coo_array((weights, (row_numbers, columns)))
    return LinearConstraint(matrix, [row.low for row in rows], [row.high for row in rows])
