"""A utility's price over time, written out up to a horizon."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from fractions import Fraction
from itertools import groupby

from plantc.compiler.plant.types import ZERO, Utility


class PriceCurve:
    """The price of a utility from 0 to `until`. Each of `prices` holds from its time in `times`."""

    def __init__(self, utility: Utility, until: Fraction) -> None:
        periods = [
            (max(ZERO, start), end, tariff.price)
            for tariff in utility.tariffs
            for start, end in tariff.window.within(ZERO, until)
        ]
        edges = {time for start, end, _ in periods for time in (start, end) if time < until}
        times = sorted({ZERO, *edges})
        prices = [utility.price] * len(times)
        for start, end, price in periods:  # a later tariff overwrites an earlier one
            for index in range(bisect_left(times, start), bisect_left(times, end)):
                prices[index] = price
        runs_of_one_price = groupby(zip(times, prices, strict=True), key=lambda pair: pair[1])
        changes = [next(run) for _, run in runs_of_one_price]
        self.times = [time for time, _ in changes]
        self.prices = [price for _, price in changes]
        self.lowest = min(self.prices)

    def at(self, time: Fraction) -> Fraction:
        """The price that holds from a time on."""
        return self.prices[bisect_right(self.times, time) - 1]

    def integral(self, start: Fraction, end: Fraction) -> Fraction:
        """What one unit of use costs from `start` to `end`."""
        inner = self.times[bisect_right(self.times, start) : bisect_left(self.times, end)]
        pairs = zip([start, *inner], [*inner, end], strict=True)
        return sum((self.at(begin) * (until - begin) for begin, until in pairs), ZERO)
