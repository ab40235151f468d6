"""The price of a utility over time."""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.tables import Tables


@part
def between(tables: Tables, utility: int, start: float, end: float) -> float:
    """What one unit of a utility costs from one time to another."""
    if tables.first_prices[utility] == tables.first_prices[utility + 1]:
        return 0.0
    return _until(tables, utility, end) - _until(tables, utility, start)


@part
def _until(tables: Tables, utility: int, time: float) -> float:
    price = tables.prices[locate(tables, utility, time)]
    return price.level + price.slope * (time - price.time)


@part
def locate(tables: Tables, utility: int, time: float) -> int:
    """The index of the price that holds at a time, for a utility that has one."""
    low, high = tables.first_prices[utility], tables.first_prices[utility + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        if tables.prices[middle].time > time:
            high = middle
        else:
            low = middle
    return low
