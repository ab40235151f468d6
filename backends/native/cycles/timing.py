"""The best times for a sequence of campaigns, as a linear program."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from math import inf

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from plantc.backends.native.cycles.reactor import Campaign, Cycle, Reactor

_ROUNDS = 3


def timed(reactor: Reactor, length: Fraction, campaigns: Sequence[Campaign]) -> Cycle | None:
    """Each campaign first gives up an equal part of its product's surplus."""
    if reactor.work(campaigns) > length * (1 + 1e-12):
        return None
    counts: dict[int, int] = defaultdict(int)
    for campaign in campaigns:
        counts[campaign.product] += campaign.batches
    kept = [
        reactor.products[c.product].demand * float(length) * c.batches / counts[c.product]
        for c in campaigns
    ]
    cycle = _solved(Cycle(reactor, length, campaigns), kept)
    return cycle and (retimed(cycle) or cycle)


def retimed(cycle: Cycle) -> Cycle | None:
    """With the amounts that its campaigns keep now. They and the times are improved in turn."""
    best = None
    for _ in range(_ROUNDS if any(p.is_disposable for p in cycle.reactor.products) else 1):
        found = _solved(cycle, _kept(cycle))
        if found is None or (best and found.cost() >= best.cost() - 1e-9):
            break
        best = cycle = found
    return best


def _kept(cycle: Cycle) -> list[float]:
    arrivals = {index: iter(own) for index, own in cycle.stocks().items()}
    return [
        sum(a.after - a.before for a in islice(arrivals[c.product], c.batches))
        for c in cycle.campaigns
    ]


def _solved(cycle: Cycle, kept: Sequence[float]) -> Cycle | None:
    """The variables are each campaign's start, in steps of any resolution, and then the time for
    which the stock would still last as its first batch arrives."""
    reactor, campaigns, length = cycle.reactor, cycle.campaigns, float(cycle.length)
    count, step = len(campaigns), reactor.step or 1
    rows: list[tuple[list[tuple[int, float]], float, float]] = []
    costs, lows, highs = np.zeros(2 * count), np.zeros(2 * count), np.full(2 * count, inf)
    following = {campaign.product: at for at, campaign in reversed(list(enumerate(campaigns)))}
    for at, campaign in reversed(list(enumerate(campaigns))):
        product, after, twin = (
            reactor.products[campaign.product],
            (at + 1) % count,
            following[campaign.product],
        )
        least = reactor.pitch(campaign, campaigns[after]) - length * (after <= at)
        rows.append(([(after, step), (at, -step)], least, inf))
        covers = kept[at] / product.demand - length * (twin <= at)
        rows.append(
            ([(count + twin, 1), (count + at, -1), (twin, step), (at, -step)], covers, covers)
        )
        costs[count + at] = product.holding * kept[at]
        highs[count + at] = (product.capacity - kept[at]) / product.demand + (
            campaign.batches - 1
        ) * product.time
        highs[at] = reactor.latest_start(campaign, campaigns[after], cycle.length) / step
        following[campaign.product] = at
    first_setup = reactor.products[campaigns[0].product].setup_time
    lows[0] = first_setup / step
    if (highs < lows - 1e-9).any():
        return None
    entries = np.array(
        [
            (row, column, weight)
            for row, (terms, _, _) in enumerate(rows)
            for column, weight in terms
        ]
    )
    matrix = coo_array((entries[:, 2], (entries[:, 0].astype(int), entries[:, 1].astype(int))))
    result = milp(
        costs,
        constraints=LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows]),
        integrality=np.arange(2 * count) < count * bool(reactor.step),
        bounds=Bounds(lows, np.maximum(lows, highs)),
        options={"node_limit": 200},
    )
    if result.x is None:
        return None
    if reactor.step:
        steps = np.rint(result.x[:count])
        starts = (steps - steps[0]) * step + reactor.passages.on_grid(first_setup)
    else:
        starts = result.x[:count] - result.x[0] + first_setup
    return Cycle(
        reactor,
        cycle.length,
        [c._replace(start=s) for c, s in zip(campaigns, starts.tolist(), strict=True)],
    )
