"""The paper's four heuristics, as sequences of campaigns. docs/cycles.md lists the repairs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from math import inf

import numpy as np

from plantc.backends.native.cycles.reactor import (
    Campaign,
    Reactor,
    even_split,
    fewest_campaigns,
)
from plantc.backends.native.cycles.tasks import Product


def in_buckets(reactor: Reactor, lots: Sequence[Sequence[int]]) -> list[Campaign]:
    """Phase 2: each product's campaigns are spread evenly, from the bucket that is least full."""
    count = max(map(len, lots))
    loads, buckets = np.zeros(count), [list[Campaign]() for _ in range(count)]
    works = [p.setup_time + own[0] * p.time for p, own in zip(reactor.products, lots, strict=True)]
    for index in sorted(range(len(lots)), key=lambda index: (-len(lots[index]), -works[index])):
        spread = np.arange(len(lots[index])) * count // len(lots[index])
        places = (spread + np.arange(-(-count // len(lots[index])))[:, None]) % count
        chosen = places[np.argmin((loads[places] ** 2).sum(axis=1))]
        loads[chosen] += works[index]
        for place, batches in zip(chosen, lots[index], strict=True):
            buckets[place].append(Campaign(index, batches))
    by_time = (
        sorted(
            own, key=lambda c: (lots[c.product][0] * reactor.products[c.product].time, c.product)
        )
        for own in buckets
    )
    return [campaign for own in by_time for campaign in own]


def even_lots(
    reactor: Reactor, length: Fraction, wanted: Sequence[tuple[float, float]]
) -> list[list[int]]:
    """As near as the length allows to the wanted batches of a campaign, and the time they cover."""
    lots = []
    for product, (batches, covers) in zip(reactor.products, wanted, strict=True):
        total, allowed = product.grade.batches(length), product.grade.process.batches
        count = max(1, round(float(length) / covers))
        if product.is_disposable and allowed != "fewest" and allowed.high is None:
            total = max(total, min(count * round(batches), int(float(length) / product.time)))
        lots.append(even_split(total, min(total, max(count, fewest_campaigns(product, total)))))
    return lots


def full_lots(
    reactor: Reactor, length: Fraction, wanted: Sequence[tuple[float, float]]
) -> list[list[int]]:
    """The feasibility heuristic's: campaigns of the wanted length, and one with the rest."""
    lots = []
    for product, (batches, _) in zip(reactor.products, wanted, strict=True):
        size = max(1, min(round(batches), product.longest))
        full, rest = divmod(product.grade.batches(length), size)
        lots.append([size] * full + [rest] * bool(rest))
    return lots


def operational(
    reactor: Reactor, length: Fraction, wanted: Sequence[tuple[float, float]], fill: float
) -> list[Campaign]:
    """Rules (16) and (17), from tanks that are filled to between 0 and `fill`, staggered."""
    products = reactor.products
    amount, time, setup, demand = (
        np.array([getattr(p, n) for p in products])
        for n in ("amount", "time", "setup_time", "demand")
    )
    tops = np.array(
        [_top(product, batches) for product, (batches, _) in zip(products, wanted, strict=True)]
    )
    left = np.array([product.grade.batches(length) for product in products])
    ranks = np.argsort(np.argsort([-product.holding for product in products]))
    stock = tops * fill * (ranks + 1) / len(products)
    current, made = -1, []
    while left.any():
        margins = np.where(left > 0, stock / demand - setup - time, inf)
        goes_on = current >= 0 and left[current] > 0
        goes_on = goes_on and stock[current] + products[current].gain <= tops[current] + 1e-9
        if (
            not goes_on
            or np.delete(margins, current).min(initial=inf) < time[current] < margins[current]
        ):
            if not goes_on and current >= 0:
                made.append(-1)
            current = int(np.argmin(margins))
            full = (stock[current] + amount[current] - tops[current]) / demand[current] - time[
                current
            ]
            stock -= demand * max(setup[current], full)
        stock -= demand * time[current]
        stock[current] += amount[current]
        left[current] -= 1
        made.append(current)
    return _campaigns(reactor, made)


def _top(product: Product, batches: float) -> float:
    """Where no capacity is given, the peak of the lower bound's campaign stands for it."""
    peak = product.amount + (round(batches) - 1) * product.gain + product.demand * product.time
    return max(product.amount, product.capacity) if product.capacity < inf else peak


def backward(reactor: Reactor, length: Fraction) -> list[Campaign]:
    """Steps 0 to 2: whatever costs least for each unit of time is assigned back next."""
    products = reactor.products
    amount, time, setup, cost, holding = (
        np.array([getattr(p, n) for p in products])
        for n in ("amount", "time", "setup_time", "setup_cost", "holding")
    )
    left = np.array([product.grade.batches(length) for product in products])
    made: list[int] = []
    while left.any():
        held = holding @ (left * amount) - holding * amount
        rates = (held + cost) / (setup + time)
        if made:
            rates[made[-1]] = held[made[-1]] / time[made[-1]]
        made.append(int(np.argmin(np.where(left > 0, rates, inf))))
        left[made[-1]] -= 1
    return _campaigns(reactor, made[::-1])


def _campaigns(reactor: Reactor, made: Sequence[int]) -> list[Campaign]:
    runs = ((index, len(list(run))) for index, run in groupby(made) if index >= 0)
    return [
        Campaign(i, m)
        for i, n in runs
        for m in even_split(n, fewest_campaigns(reactor.products[i], n))
    ]


def shortened(reactor: Reactor, length: Fraction, campaigns: Sequence[Campaign]) -> list[Campaign]:
    """While the setups do not fit, the shortest campaigns join the one before them."""
    found = list(campaigns)
    while (excess := reactor.work(found) - float(length)) > 1e-12 * length:
        gone, batches = set[int](), [campaign.batches for campaign in found]
        for _, earlier, later in sorted(_neighbours(found)):
            product = reactor.products[found[later].product]
            joined = batches[earlier] + batches[later]
            if excess > 0 and not gone & {earlier, later} and joined <= product.longest:
                gone.add(later)
                batches[earlier], excess = (
                    joined,
                    min(excess, float(length))
                    - max(product.setup_time, float(length) / 50 / len(found)),
                )
        if not gone:
            break
        found = [c._replace(batches=batches[at]) for at, c in enumerate(found) if at not in gone]
    return found


def _neighbours(campaigns: Sequence[Campaign]) -> Iterator[tuple[int, int, int]]:
    last: dict[int, int] = {}
    for at, campaign in enumerate(campaigns):
        if (earlier := last.get(campaign.product)) is not None:
            yield campaigns[earlier].batches + campaign.batches, earlier, at
        last[campaign.product] = at
