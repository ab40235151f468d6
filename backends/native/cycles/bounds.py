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

from plantc.backends.native.cycles.reactor import IdealCampaign, Reactor, fewest_campaigns
from plantc.backends.native.cycles.tasks import ENDLESS, DemandedProduct
from plantc.backends.native.tolerances import SUM_ROUNDING, TINY

Floats = NDArray[np.float64]
_CELLS, _STRICT_CELLS = 360, 1440
"""The columns of a trimmed product's table."""
_BATCH_COUNTS = np.unique(
    np.concatenate([np.arange(1, 300), np.rint(300 * 1.005 ** np.arange(1627))])
)
"""Numbers of batches. Past the first few hundred, each stands for all up to the next."""
_LEAST_PREMIUM, _MOST_PREMIUM = 1e-6, 1e12
"""The range in which a price is sought, in multiples of the bound at no premium."""
_PREMIUM_PRECISION = 1e-7
"""As a part of the premium."""
_NO_COVER = 1e-200
"""A cover below this stands for none."""


class CampaignTable:
    """The campaigns open to a product, each with its cost, reactor time and the time it covers.

    A product is trimmed if its campaigns may throw a surplus away. For such a product only a strict
    table proves a bound. The other is quicker, and near enough to choose a price and campaigns.
    With `as_printed` no product is trimmed, as in the paper.
    """

    def __init__(
        self,
        product: DemandedProduct,
        length: Fraction | None,
        as_printed: bool = False,
        is_strict: bool = False,
    ) -> None:
        self.product = product
        self._length = length
        self._is_strict = is_strict
        self._entry_time = product.setup_time + product.entry_time
        self._entry_cost = product.entry_cost
        has_spare_time = product.grade.time < product.grade.lasts
        self._is_trimmed = product.is_disposable and has_spare_time and not as_printed
        if self._is_trimmed:
            self._tabulate_trimmed()
        elif length is None:
            self._tabulate_free()
        else:
            self._tabulate_fixed(length)

    def rate(self, price: float) -> float:
        """The least cost for each unit of time, at a price for the reactor's time."""
        return self._tabulated_rate(price) - self._gain_of_longer_campaigns(price)

    def _gain_of_longer_campaigns(self, price: float) -> float:
        """The most that is saved by campaigns past the end of the table of a trimmed product.

        Each can be cut into campaigns of at least half that length, for a setup each.
        """
        product = self.product
        half = ENDLESS // 2
        can_be_longer = self._length is None or self._length > ENDLESS * product.grade.time
        if not (self._is_trimmed and product.longest_campaign >= ENDLESS and can_be_longer):
            return 0.0
        cut = self._entry_cost + product.setup_cost + product.rework(half)
        return (cut + price * self._entry_time) / (half * product.time)

    def _tabulated_rate(self, price: float) -> float:
        if not self._is_trimmed or self._length is None:
            with np.errstate(over="ignore"):  # a trimmed campaign may cover next to no time
                return float(((self._costs + price * self._busy_times) / self._covers).min())
        # Lines under the least cost of each cover bound the cost of any number of campaigns.
        best = np.minimum.reduceat(self._costs + price * self._busy_times, self._column_starts)
        covers = self._covers[self._column_starts]
        length = float(self._length)
        slopes = (best[1:] / covers[1:]).min() * np.linspace(0, 3, 61)
        intercepts = (best - slopes[:, None] * covers).min(axis=1)

        def total(campaigns: int) -> float:
            """The bound for a number of campaigns. It is convex, so bisection finds the least."""
            return float((slopes * length + campaigns * intercepts).max())

        most = ceil(length / (self._entry_time + self.product.time))
        best_count = 1 + bisect_left(
            range(1, most), True, key=lambda count: total(count + 1) >= total(count)
        )
        return total(best_count) / length

    def best(self, price: float) -> IdealCampaign:
        """The campaign that costs least for each unit of time, at a price."""
        priced, covers = np.broadcast_arrays(self._costs + price * self._busy_times, self._covers)
        with np.errstate(all="ignore"):
            rates = np.where(covers > _NO_COVER, priced / covers, np.nan)
        cell = np.unravel_index(np.nanargmin(rates), priced.shape)
        batches = float(np.broadcast_to(self._batches, priced.shape)[cell])
        if self._is_trimmed:
            return IdealCampaign(batches, cover=float(covers[cell]))
        return IdealCampaign(batches, cover=batches * self.product.amount / self.product.demand)

    def _campaigns(self, batches: Floats) -> tuple[Floats, Floats]:
        """The cost of each campaign, with holding as in the paper's (8), and its reactor time."""
        product = self.product
        fixed = np.array([product.campaign_cost(each) for each in batches.tolist()])
        return (
            self._entry_cost + fixed + product.holding * _saw_tooth(product, batches),
            self._entry_time + batches * product.time,
        )

    def _tabulate_free(self) -> None:
        """For a free length: a row for each range of batches, with the figures of one batch.

        They are the least in the range: holding and repeats weigh least on the shortest campaign,
        and setups on the longest.
        """
        product = self.product
        self._batches = low = _BATCH_COUNTS[max(1, product.longest_campaign) >= _BATCH_COUNTS]
        longest = inf if product.longest_campaign >= ENDLESS else max(1, product.longest_campaign)
        high = np.append(low[1:] - 1, longest)
        reworks = np.array([product.rework(min(each, ENDLESS)) for each in high.tolist()])
        once = (self._entry_cost + product.setup_cost + reworks) / high
        growing = product.repeat_cost * (low - 1) + product.holding * _saw_tooth(product, low)
        self._costs = once + growing / low + product.batch_cost
        self._busy_times = self._entry_time / high + product.time
        self._covers = np.full(len(low), product.amount / product.demand)

    def _tabulate_fixed(self, length: Fraction) -> None:
        """For a fixed length: a row for each number of campaigns, with the figures of the cycle.

        By the paper's proposition 6, campaigns are as even as can be.
        """
        product = self.product
        total = product.grade.batches(length)
        counts = np.arange(fewest_campaigns(product, total), total + 1)
        short_size, long_count = np.divmod(total, counts)
        sizes, places = np.unique(np.concatenate([short_size, short_size + 1]), return_inverse=True)
        costs, busy_times = self._campaigns(sizes.astype(float))
        places = places.reshape(2, -1)  # the short campaigns, and the long ones
        repeats = np.array([counts - long_count, long_count])
        surplus = total * product.amount - product.demand * float(length)
        self._costs = (repeats * costs[places]).sum(axis=0) + product.disposal * surplus
        self._busy_times = (repeats * busy_times[places]).sum(axis=0)
        self._batches = total / counts
        self._covers = np.full(len(counts), float(length))

    def _tabulate_trimmed(self) -> None:
        """For a trimmed product: a row for each range of batches, and a column for each cover."""
        product = self.product
        most: float = product.longest_campaign
        if self._length is not None:
            most = min(most, float(self._length) / product.time)
        counts = np.unique(np.concatenate([np.arange(1, 40), np.rint(40 * 1.05 ** np.arange(210))]))
        low = counts[counts <= max(1, most)][:, None]
        high = np.maximum(low, np.append(counts[1:], counts[-1])[: len(low), None] - 1)

        longest = high * product.amount / product.demand
        widest = longest if self._length is None else np.full_like(low, float(self._length))
        cells = _STRICT_CELLS if self._is_strict else _CELLS
        width = widest / cells
        covers = width * np.arange(cells + 1)

        # A range pays for the rework of its longest campaign, and for the batches of its shortest.
        further_batch = product.batch_cost + product.repeat_cost
        ranges = zip(low[:, 0].tolist(), high[:, 0].tolist(), strict=True)
        fixed = np.array(
            [
                [product.campaign_cost(top) - (top - bottom) * further_batch]
                for bottom, top in ranges
            ]
        )
        bend = product.demand * (1 + product.time * product.demand / max(product.gain, TINY))
        area = _least_area(product, high, covers) - bend * width**2 / 8
        if self._is_strict:
            area -= _corner_error(product, high, covers, width)
        surplus = low * product.amount - product.demand * covers
        costs = self._entry_cost + fixed + product.holding * area + product.disposal * surplus
        self._costs = np.where(covers < longest + width, costs, inf)
        self._busy_times = self._entry_time + low * product.time
        self._batches = low
        self._covers = np.maximum(covers, TINY)
        if self._length is not None:
            self._keep_undominated()

    def _keep_undominated(self) -> None:
        """Flattens the table, column after column, and drops the cells that cannot be best.

        More batches take more time, so they count only if they cost less.
        """
        useful = np.isfinite(self._costs)
        useful[1:] &= self._costs[1:] < np.minimum.accumulate(self._costs)[:-1]
        columns, rows = np.nonzero(useful.T)
        self._costs = self._costs[rows, columns]
        self._covers = self._covers[rows, columns]
        self._busy_times = self._busy_times[rows, 0]
        self._batches = self._batches[rows, 0]
        _, self._column_starts = np.unique(columns, return_index=True)


def _saw_tooth(product: DemandedProduct, batches: Floats) -> Floats:
    """The area under the stock of a campaign that begins with none, and keeps all that it makes."""
    made = batches * product.amount
    return made * (made - (batches - 1) * product.time * product.demand) / (2 * product.demand)


def _least_area(product: DemandedProduct, batches: Floats, covers: Floats) -> Floats:
    """The area under the stock of a campaign that keeps only what it must. Convex in the cover."""
    time, demand = product.time, product.demand
    gain = max(product.gain, TINY)
    run_down = covers - (batches - 1) * time
    built_up = np.maximum(0, demand * run_down - product.amount + gain)
    carried = time * np.maximum(0, built_up * (built_up / gain - 1) / 2)
    full = demand * (time**2 * (batches - 1) + run_down**2) / 2 + carried
    found: Floats = np.where(run_down >= time / 2, full, demand * time * (covers / 2 - time / 8))
    return found


def _corner_error(
    product: DemandedProduct, batches: Floats, covers: Floats, width: Floats
) -> Floats:
    """The most by which a line between two columns passes above the corner of `_least_area`.

    The corner is where a campaign keeps all of its last batch.
    """
    corner = (batches - 1) * product.time + product.amount / product.demand
    is_beside = np.abs(covers - corner) < width
    found: Floats = is_beside * product.time * product.demand * width / 8
    return found


def _at_price(tables: Sequence[CampaignTable], price: float) -> float:
    """The bound at a price. The reactor gets a little extra time, lest a price magnify rounding."""
    return sum(table.rate(price) for table in tables) - price * (1 + SUM_ROUNDING)


def best_price(tables: Sequence[CampaignTable], earning_rate: float = 0.0) -> tuple[float, float]:
    """The price that gives the highest bound, and that bound.

    At a price of `earning_rate` or more, no side task gains from using the reactor.
    """

    def bound(premium: float) -> float:
        return _at_price(tables, earning_rate + premium)

    at_no_premium = bound(0)
    scale = max(at_no_premium, 1.0)
    high = scale * _LEAST_PREMIUM
    if bound(high) <= at_no_premium:
        return earning_rate, at_no_premium
    while high < _MOST_PREMIUM * scale and bound(8 * high) > bound(high):
        high *= 8
    result = minimize_scalar(
        lambda premium: -bound(premium),
        bounds=(0, 8 * high),
        options={"xatol": _PREMIUM_PRECISION * high},
    )
    premium = float(result.x)
    return earning_rate + premium, bound(premium)


def campaign_tables(reactor: Reactor, length: Fraction | None) -> list[CampaignTable]:
    """The quick table of each of a reactor's products."""
    return [CampaignTable(product, length) for product in reactor.products]


def lower_bound(
    products: Sequence[DemandedProduct],
    length: Fraction | None,
    earning_rate: float,
    as_printed: bool,
) -> float:
    """One reactor's bound: that of the quick tables, as far as the strict ones confirm it."""
    quick = [CampaignTable(product, length, as_printed) for product in products]
    price, estimate = best_price(quick, earning_rate)
    strict = [CampaignTable(product, length, as_printed, is_strict=True) for product in products]
    return min(_at_price(strict, price), estimate)
