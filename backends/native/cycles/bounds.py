"""Lagrangian lower bounds: each product plans alone, and pays a price for the reactor's time.

For a product that may be thrown away, the paper's (13) is no bound, as it charges holding on the
surplus and allows no extra batches. Here a campaign may keep any part of what it makes.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import inf

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from plantc.backends.native.cycles.reactor import Product, Reactor, fewest_campaigns

Floats = NDArray[np.float64]
_CELLS, _STRIDE = 360, 40
_RUNS = np.unique(np.concatenate([np.arange(1, 300), np.rint(300 * 1.02 ** np.arange(410))]))
"""Numbers of batches. Past the first few hundred, each stands for all up to the next."""


class Options:
    """What a product can do, each way with its cost and its share of the reactor's time."""

    def __init__(
        self, reactor: Reactor, index: int, length: Fraction | None, as_printed: bool = False
    ) -> None:
        self.product, self._length = reactor.products[index], length
        self._entry_time = self.product.setup_time + _least(
            reactor, reactor.changeover_times, index
        )
        self._entry_cost = _least(reactor, reactor.changeover_costs, index)
        self._trims = self.product.is_disposable and not as_printed
        if self._trims:
            self._tabulate_trimmed()
        elif length is None:
            self._tabulate_free()
        else:
            self._tabulate_fixed(length)

    def rate(self, price: float) -> float:
        """The least cost for each unit of time."""
        if not self._trims or self._length is None:
            return float(((self._costs + price * self._works) / self._covers).min())
        best = np.minimum.reduceat(self._costs + price * self._works, self._columns)
        covers, length = self._covers[self._columns], float(self._length)
        slopes = (best[1:] / covers[1:]).min() * np.linspace(0, 3, 61)
        intercepts = (best - slopes[:, None] * covers).min(axis=1)

        def totals(counts: Floats) -> Floats:
            """For each number of campaigns. Convex, so a coarse look finds the least nearby."""
            found: Floats = (slopes * length + counts[:, None] * intercepts).max(axis=1)
            return found

        counts = np.arange(1.0, min(2000, length / (self._entry_time + self.product.time)) + 1)
        if len(counts) > 2 * _STRIDE:
            near = _STRIDE * int(totals(counts[::_STRIDE]).argmin())
            counts = counts[max(0, near - _STRIDE) : near + _STRIDE + 1]
        return float(totals(counts).min(initial=inf)) / length

    def best(self, price: float) -> tuple[float, float]:
        """The batches of the best campaign, and the time for which they last."""
        priced, covers = np.broadcast_arrays(self._costs + price * self._works, self._covers)
        with np.errstate(all="ignore"):
            rates = np.where(covers > 1e-200, priced / covers, np.nan)
        at = np.unravel_index(np.nanargmin(rates), priced.shape)
        batches = float(np.broadcast_to(self._batches, priced.shape)[at])
        return batches, float(
            covers[at]
        ) if self._trims else batches * self.product.amount / self.product.demand

    def _campaigns(self, batches: Floats) -> tuple[Floats, Floats]:
        """The cost, with holding as in the paper's (8), and the work."""
        product = self.product
        fixed = np.array([product.campaign_cost(each) for each in batches.tolist()])
        made = batches * product.amount
        area = made * (made - (batches - 1) * product.time * product.demand) / (2 * product.demand)
        return (
            self._entry_cost + fixed + product.holding * area,
            self._entry_time + batches * product.time,
        )

    def _tabulate_free(self) -> None:
        product = self.product
        self._batches = _RUNS[max(1, product.longest) >= _RUNS]
        self._costs, self._works = self._campaigns(self._batches)
        self._covers = self._batches * product.amount / product.demand
        self._costs[298:-1] *= 0.999  # more than the rate can dip between two of them
        if not product.holding:
            self._costs[-1] = product.batch_cost * self._batches[-1]

    def _tabulate_fixed(self, length: Fraction) -> None:
        """Proposition 6: campaigns are as even as can be."""
        product, total = self.product, self.product.grade.batches(length)
        counts = np.arange(fewest_campaigns(product, total), total + 1)
        short, longer = np.divmod(total, counts)
        sizes, places = np.unique(np.concatenate([short, short + 1]), return_inverse=True)
        costs, works = (
            each[places].reshape(2, -1) for each in self._campaigns(sizes.astype(float))
        )
        shares = np.array([counts - longer, longer])
        surplus = total * product.amount - product.demand * float(length)
        self._costs = (shares * costs).sum(axis=0) + product.disposal * surplus
        self._works, self._batches = (shares * works).sum(axis=0), total / counts
        self._covers = np.full(len(counts), float(length))

    def _tabulate_trimmed(self) -> None:
        """A row for each range of batches, and a column for each time that they cover."""
        product = self.product
        most = (
            product.longest
            if self._length is None
            else min(product.longest, float(self._length) / product.time)
        )
        runs = np.unique(np.concatenate([np.arange(1, 40), np.rint(40 * 1.05 ** np.arange(210))]))
        low = runs[runs <= max(1, most)][:, None]
        high = np.maximum(low, np.append(runs[1:], runs[-1])[: len(low), None] - 1)
        longest = high * product.amount / product.demand
        width = (
            longest if self._length is None else np.full_like(low, float(self._length))
        ) / _CELLS
        covers = width * np.arange(_CELLS + 1)
        fixed = np.array(
            [
                [product.campaign_cost(m) - (m - n) * (product.batch_cost + product.repeat_cost)]
                for n, m in zip(low[:, 0].tolist(), high[:, 0].tolist(), strict=True)
            ]
        )
        bend = product.demand * (1 + product.time * product.demand / max(product.gain, 1e-300))
        area = _least_area(product, high, covers) - bend * width**2 / 8
        surplus = low * product.amount - product.demand * covers
        costs = self._entry_cost + fixed + product.holding * area + product.disposal * surplus
        self._costs = np.where(covers < longest + width, costs, inf)
        self._works, self._batches = self._entry_time + low * product.time, low
        self._covers = np.maximum(covers, 1e-300)
        if self._length is not None:
            self._keep_undominated()

    def _keep_undominated(self) -> None:
        """Column after column. More batches are more work, so they count only if they cost less."""
        useful = np.isfinite(self._costs)
        useful[1:] &= self._costs[1:] < np.minimum.accumulate(self._costs)[:-1]
        columns, rows = np.nonzero(useful.T)
        self._costs, self._covers = self._costs[rows, columns], self._covers[rows, columns]
        self._works, self._batches = self._works[rows, 0], self._batches[rows, 0]
        self._columns = np.unique(columns, return_index=True)[1]


def _least(reactor: Reactor, table: Floats, index: int) -> float:
    return (
        float(table[:, index].min())
        if reactor.is_alone and np.isfinite(table[:, index].min())
        else 0.0
    )


def _least_area(product: Product, batches: Floats, covers: Floats) -> Floats:
    """Under the stock of a campaign that keeps only what it must. Convex in the time covered."""
    time, demand, gain = product.time, product.demand, max(product.gain, 1e-300)
    tail = covers - (batches - 1) * time
    piled = np.maximum(0, demand * tail - product.amount + gain)
    carried = time * np.maximum(0, piled * (piled / gain - 1) / 2)
    full = demand * (time**2 * (batches - 1) + tail**2) / 2 + carried
    found: Floats = np.where(tail >= time / 2, full, demand * time * (covers / 2 - time / 8))
    return found


def best_price(options: Sequence[Options]) -> tuple[float, float]:
    """The price that gives the highest bound, and that bound."""

    def bound(price: float) -> float:
        return sum(each.rate(price) for each in options) - price

    free = bound(0)
    high = max(free, 1.0) * 1e-6
    if bound(high) <= free:
        return 0.0, free
    while high < 1e12 * max(free, 1.0) and bound(8 * high) > bound(high):
        high *= 8
    price = float(
        minimize_scalar(lambda x: -bound(x), bounds=(0, 8 * high), options={"xatol": 1e-7 * high}).x
    )
    return price, bound(price)


def options_of(
    reactor: Reactor, length: Fraction | None, as_printed: bool = False
) -> list[Options]:
    return [Options(reactor, index, length, as_printed) for index in range(len(reactor.products))]


def lower_bound(
    reactors: Sequence[Reactor], length: Fraction | None, as_printed: bool = False
) -> float:
    return sum(best_price(options_of(reactor, length, as_printed))[1] for reactor in reactors)
