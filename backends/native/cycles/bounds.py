"""Lagrangian lower bounds: each product plans alone, and pays a price for the reactor's time.

For a product that may be thrown away, the paper's (13) is no bound, as it charges holding on the
surplus and allows no extra batches. Here a campaign may keep any part of what it makes.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from math import ceil, inf

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from plantc.backends.native.cycles.reactor import Reactor, fewest_campaigns
from plantc.backends.native.cycles.tasks import ENDLESS, Product

Floats = NDArray[np.float64]
_CELLS, _STRICT_CELLS = 360, 1440
"""The columns of a trimmed product's table."""
_RUNS = np.unique(np.concatenate([np.arange(1, 300), np.rint(300 * 1.005 ** np.arange(1627))]))
"""Numbers of batches. Past the first few hundred, each stands for all up to the next."""
_TIME_ROUNDING = 1e-12
"""A reactor is allowed this much more than its time, lest a high price magnify rounding."""


class Options:
    """What a product can do, each way with its cost and its share of the reactor's time.

    For a product that may be thrown away, only a strict table proves a bound. The other is
    quicker, and near enough to choose a price and campaigns.
    """

    def __init__(
        self,
        product: Product,
        length: Fraction | None,
        as_printed: bool = False,
        is_strict: bool = False,
    ) -> None:
        self.product, self._length, self._is_strict = product, length, is_strict
        self._entry_time = product.setup_time + product.entry_time
        self._entry_cost = product.entry_cost
        has_spare_time = product.grade.time < product.grade.lasts
        self._trims = product.is_disposable and has_spare_time and not as_printed
        if self._trims:
            self._tabulate_trimmed()
        elif length is None:
            self._tabulate_free()
        else:
            self._tabulate_fixed(length)

    def rate(self, price: float) -> float:
        """The least cost for each unit of time."""
        return self._tabulated_rate(price) - self._gain_of_longer_campaigns(price)

    def _gain_of_longer_campaigns(self, price: float) -> float:
        """The most that is saved by campaigns past the end of the table of a trimmed product.

        Each can be cut into campaigns of at least half that length, for a setup each.
        """
        product, half = self.product, ENDLESS // 2
        can_be_longer = self._length is None or self._length > ENDLESS * product.grade.time
        if not (self._trims and product.longest >= ENDLESS and can_be_longer):
            return 0.0
        cut = self._entry_cost + product.setup_cost + product.rework(half)
        return (cut + price * self._entry_time) / (half * product.time)

    def _tabulated_rate(self, price: float) -> float:
        if not self._trims or self._length is None:
            with np.errstate(over="ignore"):  # a trimmed campaign may cover next to no time
                return float(((self._costs + price * self._works) / self._covers).min())
        best = np.minimum.reduceat(self._costs + price * self._works, self._columns)
        covers, length = self._covers[self._columns], float(self._length)
        slopes = (best[1:] / covers[1:]).min() * np.linspace(0, 3, 61)
        intercepts = (best - slopes[:, None] * covers).min(axis=1)

        def total(campaigns: int) -> float:
            """Convex in the number of campaigns, so bisection finds the least."""
            return float((slopes * length + campaigns * intercepts).max())

        most = ceil(length / (self._entry_time + self.product.time))
        best_count = 1 + bisect_left(range(1, most), True, key=lambda n: total(n + 1) >= total(n))
        return total(best_count) / length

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
        return (
            self._entry_cost + fixed + product.holding * _saw_tooth(product, batches),
            self._entry_time + batches * product.time,
        )

    def _tabulate_free(self) -> None:
        """A row for each range of batches, with the least cost and work for one batch of it.

        Holding and repeats weigh least on the shortest campaign, and setups on the longest.
        """
        product = self.product
        self._batches = low = _RUNS[max(1, product.longest) >= _RUNS]
        longest = inf if product.longest >= ENDLESS else max(1, product.longest)
        high = np.append(low[1:] - 1, longest)
        reworks = np.array([product.rework(min(each, ENDLESS)) for each in high.tolist()])
        once = (self._entry_cost + product.setup_cost + reworks) / high
        growing = product.repeat_cost * (low - 1) + product.holding * _saw_tooth(product, low)
        self._costs = once + growing / low + product.batch_cost
        self._works = self._entry_time / high + product.time
        self._covers = np.full(len(low), product.amount / product.demand)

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
        cells = _STRICT_CELLS if self._is_strict else _CELLS
        width = (
            longest if self._length is None else np.full_like(low, float(self._length))
        ) / cells
        covers = width * np.arange(cells + 1)
        fixed = np.array(
            [
                [product.campaign_cost(m) - (m - n) * (product.batch_cost + product.repeat_cost)]
                for n, m in zip(low[:, 0].tolist(), high[:, 0].tolist(), strict=True)
            ]
        )
        bend = product.demand * (1 + product.time * product.demand / max(product.gain, 1e-300))
        area = _least_area(product, high, covers) - bend * width**2 / 8
        if self._is_strict:
            area -= _corner_error(product, high, covers, width)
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


def _saw_tooth(product: Product, batches: Floats) -> Floats:
    """The area under the stock of a campaign that begins with none, and keeps all that it makes."""
    made = batches * product.amount
    return made * (made - (batches - 1) * product.time * product.demand) / (2 * product.demand)


def _least_area(product: Product, batches: Floats, covers: Floats) -> Floats:
    """Under the stock of a campaign that keeps only what it must. Convex in the time covered."""
    time, demand, gain = product.time, product.demand, max(product.gain, 1e-300)
    tail = covers - (batches - 1) * time
    piled = np.maximum(0, demand * tail - product.amount + gain)
    carried = time * np.maximum(0, piled * (piled / gain - 1) / 2)
    full = demand * (time**2 * (batches - 1) + tail**2) / 2 + carried
    found: Floats = np.where(tail >= time / 2, full, demand * time * (covers / 2 - time / 8))
    return found


def _corner_error(product: Product, batches: Floats, covers: Floats, width: Floats) -> Floats:
    """The most by which a line between two columns passes above the corner of `_least_area`.

    The corner is where a campaign keeps all of its last batch.
    """
    corner = (batches - 1) * product.time + product.amount / product.demand
    is_beside = np.abs(covers - corner) < width
    found: Floats = is_beside * product.time * product.demand * width / 8
    return found


def _at_price(options: Sequence[Options], price: float) -> float:
    return sum(each.rate(price) for each in options) - price * (1 + _TIME_ROUNDING)


def best_price(options: Sequence[Options], earning_rate: float = 0.0) -> tuple[float, float]:
    """The price that gives the highest bound, and that bound.

    At a price of `earning_rate` or more, no side task gains from using the reactor.
    """

    def bound(premium: float) -> float:
        return _at_price(options, earning_rate + premium)

    free = bound(0)
    scale = max(free, 1.0)
    high = scale * 1e-6
    if bound(high) <= free:
        return earning_rate, free
    while high < 1e12 * scale and bound(8 * high) > bound(high):
        high *= 8
    premium = float(
        minimize_scalar(lambda x: -bound(x), bounds=(0, 8 * high), options={"xatol": 1e-7 * high}).x
    )
    return earning_rate + premium, bound(premium)


def options_of(reactor: Reactor, length: Fraction | None) -> list[Options]:
    return [Options(product, length) for product in reactor.products]


def lower_bound(
    products: Sequence[Product], length: Fraction | None, earning_rate: float, as_printed: bool
) -> float:
    """For one reactor: the figure of the quick tables, as far as the strict ones confirm it."""
    quick = [Options(product, length, as_printed) for product in products]
    price, estimate = best_price(quick, earning_rate)
    strict = [Options(product, length, as_printed, is_strict=True) for product in products]
    return min(_at_price(strict, price), estimate)
