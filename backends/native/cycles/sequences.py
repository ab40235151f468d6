"""The paper's four heuristics, as sequences of campaigns.

docs/internals/cycles.md lists the repairs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from math import ceil, inf

import numpy as np

from plantc.backends.native.cycles.reactor import (
    Campaign,
    IdealCampaign,
    Reactor,
    even_split,
    fewest_campaigns,
)
from plantc.backends.native.cycles.tasks import DemandedProduct
from plantc.backends.native.tolerances import ROUNDING, SUM_ROUNDING

BatchCounts = Sequence[Sequence[int]]
"""By product: the batches of each of its campaigns."""
_BREAK = -1
"""In a list of the products of batches, this ends a campaign."""


def in_buckets(reactor: Reactor, batch_counts: BatchCounts) -> list[Campaign]:
    """The paper's phase 2: a sequence that spreads each product's campaigns evenly.

    The cycle is cut into buckets, and each product begins where that best levels their loads.
    """
    products = reactor.products
    bucket_count = max(map(len, batch_counts))
    buckets: list[list[Campaign]] = [[] for _ in range(bucket_count)]
    loads = np.zeros(bucket_count)
    run_times = [own[0] * product.time for product, own in zip(products, batch_counts, strict=True)]
    works = [product.setup_time + time for product, time in zip(products, run_times, strict=True)]

    def most_frequent_first(index: int) -> tuple[int, float]:
        return -len(batch_counts[index]), -works[index]

    for index in sorted(range(len(products)), key=most_frequent_first):
        campaigns = len(batch_counts[index])
        spread = np.arange(campaigns) * bucket_count // campaigns
        shifts = np.arange(ceil(bucket_count / campaigns))
        patterns = (spread + shifts[:, None]) % bucket_count
        chosen = patterns[np.argmin((loads[patterns] ** 2).sum(axis=1))]
        loads[chosen] += works[index]
        for bucket, batches in zip(chosen, batch_counts[index], strict=True):
            buckets[bucket].append(Campaign(index, batches))

    sequence = []
    for members in buckets:
        sequence += sorted(members, key=lambda each: (run_times[each.product], each.product))
    return sequence


def even_campaigns(
    reactor: Reactor, length: Fraction, ideals: Sequence[IdealCampaign]
) -> BatchCounts:
    """Campaigns of even length, as near to the ideal ones as the cycle's length allows."""
    batch_counts = []
    for product, ideal in zip(reactor.products, ideals, strict=True):
        batches = product.grade.batches(length)
        campaigns = max(1, round(float(length) / ideal.cover))
        allowed = product.grade.process.batches
        if product.is_disposable and allowed != "fewest" and allowed.high is None:
            fitting = int(float(length) / product.time)
            batches = max(batches, min(campaigns * round(ideal.batches), fitting))
        campaigns = min(batches, max(campaigns, fewest_campaigns(product, batches)))
        batch_counts.append(even_split(batches, campaigns))
    return batch_counts


def full_campaigns(
    reactor: Reactor, length: Fraction, ideals: Sequence[IdealCampaign]
) -> BatchCounts:
    """The campaigns of the feasibility heuristic: ideal ones, and one with the rest."""
    batch_counts = []
    for product, ideal in zip(reactor.products, ideals, strict=True):
        size = max(1, min(round(ideal.batches), product.longest_campaign))
        full, rest = divmod(product.grade.batches(length), size)
        own = [size] * full
        if rest:
            own.append(rest)
        batch_counts.append(own)
    return batch_counts


def operational(
    reactor: Reactor, length: Fraction, ideals: Sequence[IdealCampaign], fill: float
) -> list[Campaign]:
    """The sequence of the paper's rules (16) and (17).

    A product runs until its tank is full or another is about to run out. The tanks begin at
    staggered levels, up to the part `fill` of their tops.
    """
    products = reactor.products
    amount = np.array([product.amount for product in products])
    time = np.array([product.time for product in products])
    setup = np.array([product.setup_time for product in products])
    demand = np.array([product.demand for product in products])
    tops = np.array([_top(each, ideal) for each, ideal in zip(products, ideals, strict=True)])
    batches_left = np.array([product.grade.batches(length) for product in products])
    ranks = np.argsort(np.argsort([-product.holding for product in products]))
    stock = tops * fill * (ranks + 1) / len(products)

    made = []
    current = None
    while batches_left.any():
        slacks = np.where(batches_left > 0, stock / demand - setup - time, inf)
        goes_on = False
        if current is not None:
            has_room = stock[current] + products[current].gain <= tops[current] + ROUNDING
            if batches_left[current] > 0 and has_room:
                others_slack = np.delete(slacks, current).min(initial=inf)
                goes_on = not others_slack < time[current] < slacks[current]
            else:
                made.append(_BREAK)
        if current is None or not goes_on:
            current = int(np.argmin(slacks))
            excess = stock[current] + amount[current] - tops[current]
            wait_for_room = excess / demand[current] - time[current]
            stock -= demand * max(setup[current], wait_for_room)
        stock -= demand * time[current]
        stock[current] += amount[current]
        batches_left[current] -= 1
        made.append(current)
    return _as_campaigns(reactor, made)


def _top(product: DemandedProduct, ideal: IdealCampaign) -> float:
    """The level of a full tank: its capacity, or else the peak of the ideal campaign."""
    if product.capacity < inf:
        return max(product.amount, product.capacity)
    peak = product.amount + (round(ideal.batches) - 1) * product.gain
    return peak + product.demand * product.time


def backward(reactor: Reactor, length: Fraction) -> list[Campaign]:
    """The sequence of the backward heuristic, steps 0 to 2.

    From the end of the cycle, it takes the batch that costs least for each unit of time.
    """
    products = reactor.products
    amount = np.array([product.amount for product in products])
    time = np.array([product.time for product in products])
    setup_time = np.array([product.setup_time for product in products])
    setup_cost = np.array([product.setup_cost for product in products])
    holding = np.array([product.holding for product in products])
    batches_left = np.array([product.grade.batches(length) for product in products])
    made: list[int] = []
    while batches_left.any():
        held = holding @ (batches_left * amount) - holding * amount
        rates = (held + setup_cost) / (setup_time + time)
        if made:  # the same product needs no setup
            rates[made[-1]] = held[made[-1]] / time[made[-1]]
        chosen = int(np.argmin(np.where(batches_left > 0, rates, inf)))
        made.append(chosen)
        batches_left[chosen] -= 1
    return _as_campaigns(reactor, made[::-1])


def _as_campaigns(reactor: Reactor, made: Sequence[int]) -> list[Campaign]:
    """The campaigns of a list that gives the product of each batch."""
    campaigns = []
    for product, group in groupby(made):
        if product != _BREAK:
            batches = len(list(group))
            parts = even_split(batches, fewest_campaigns(reactor.products[product], batches))
            campaigns += [Campaign(product, part) for part in parts]
    return campaigns


def shortened(reactor: Reactor, length: Fraction, campaigns: Sequence[Campaign]) -> list[Campaign]:
    """The campaigns after the shortest have joined the one before them, until the setups fit."""
    campaigns = list(campaigns)
    while (excess := reactor.busy_time(campaigns) - float(length)) > SUM_ROUNDING * length:
        batches = [campaign.batches for campaign in campaigns]
        least_saving = float(length) / 50 / len(campaigns)
        absorbed: set[int] = set()
        for _, earlier, later in sorted(_successive_pairs(campaigns)):
            if excess <= 0 or earlier in absorbed or later in absorbed:
                continue
            product = reactor.products[campaigns[later].product]
            if batches[earlier] + batches[later] <= product.longest_campaign:
                absorbed.add(later)
                batches[earlier] += batches[later]
                excess = min(excess, float(length)) - max(product.setup_time, least_saving)
        if not absorbed:
            break
        campaigns = [
            campaign._replace(batches=batches[index])
            for index, campaign in enumerate(campaigns)
            if index not in absorbed
        ]
    return campaigns


def _successive_pairs(campaigns: Sequence[Campaign]) -> Iterator[tuple[int, int, int]]:
    """For each two successive campaigns of a product: their batches together, and their indices."""
    last: dict[int, int] = {}
    for index, campaign in enumerate(campaigns):
        if campaign.product in last:
            earlier = last[campaign.product]
            yield campaigns[earlier].batches + campaign.batches, earlier, index
        last[campaign.product] = index
