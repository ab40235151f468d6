"""Turns a reactor and a cycle into the arrays that the annealing works on, and back."""

from __future__ import annotations

from fractions import Fraction
from math import inf

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.cycles.annealing import (
    BEST,
    CAMPAIGN,
    CURRENT,
    PRODUCT,
    CycleProblem,
    Records,
)
from plantc.backends.native.cycles.reactor import Campaign, Cycle, Reactor
from plantc.backends.native.cycles.tasks import DemandedProduct

_MOST_BATCHES = 2**62
"""Stands for any larger limit, which a record could not hold."""


def problem_of(reactor: Reactor, length: Fraction, overflow_cost: float) -> CycleProblem:
    """A reactor's figures for one length of cycle."""
    records = np.zeros(len(reactor.products), PRODUCT)
    for record, product in zip(records, reactor.products, strict=True):
        _describe(record, product, length)
    longest = records["longest_campaign"].tolist()
    campaign_costs = np.full((len(records), max(longest) + 1), inf)
    for index, product in enumerate(reactor.products):
        for batches in range(1, longest[index] + 1):
            campaign_costs[index, batches] = product.campaign_cost(batches)
    return CycleProblem(
        length=float(length),
        products=records,
        campaign_costs=campaign_costs,
        pitches=reactor.pitches,
        changeover_costs=reactor.changeover_costs,
        overflow_cost=overflow_cost,
        has_changeover_times=reactor.has_changeover_times,
    )


def cycles_of(cycle: Cycle) -> tuple[Records, NDArray[np.int64]]:
    """The arguments `cycles` and `counts` of `anneal`, with room for more campaigns."""
    count = len(cycle.campaigns)
    cycles = np.zeros((3, 3 * count + 16), CAMPAIGN)
    cycles[CURRENT, :count] = cycles[BEST, :count] = np.array(cycle.campaigns, CAMPAIGN)
    return cycles, np.array([count, count])


def best_campaigns(cycles: Records, counts: NDArray[np.int64]) -> list[Campaign]:
    """The campaigns of the best cycle that `anneal` has found."""
    return [Campaign(*record) for record in cycles[BEST, : counts[BEST]].tolist()]


def _describe(record: np.void, product: DemandedProduct, length: Fraction) -> None:
    fewest = product.grade.batches(length)
    most = int(float(length) / product.time) if product.is_disposable else fewest
    allowed = product.grade.process.batches
    if allowed != "fewest" and allowed.high is not None:
        most = min(most, int(allowed.high))
    record["amount"] = product.amount
    record["time"] = product.time
    record["demand"] = product.demand
    record["holding"] = product.holding
    record["disposal"] = product.disposal
    record["capacity"] = product.capacity
    record["fewest_batches"] = fewest
    record["most_batches"] = min(max(fewest, most), _MOST_BATCHES)
    record["longest_campaign"] = max(1, min(product.longest_campaign, most, 2 * fewest + 8))
