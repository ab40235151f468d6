"""What the uses of utilities cost, as convex functions of their starts and ends.

A use costs its amount times F(end) - F(start), where F is the integral of the price. F is convex
while prices rise, and -F while they fall. So an end may move within a run of rising prices, and a
start within a run of falling ones, and the cost is exact there.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from math import inf

from plantc.backends.finishing.lp.batches import Setting
from plantc.backends.finishing.lp.program import Expression, SparseProgram, constant
from plantc.backends.finishing.lp.reservoirs import Interval
from plantc.schedule.tolerances import slack
from plantc.schedule.utility_uses import Prices


def add_utility_costs(
    setting: Setting, uses: Iterable[tuple[str, Interval, Expression]], *, looks_later: bool
) -> None:
    """Adds the price of each use to `cost`. Its amount must be constant.

    A time that lies just between two runs of prices gets the later one if `looks_later`.
    """
    program, plant = setting.program, setting.timeline.plant
    if "cost" not in plant.terms_used:
        return
    utilities = (utility for utility in plant.utilities.values() if utility.has_price)
    prices = {utility.name: Prices(utility, 0.0, setting.latest) for utility in utilities}
    for name, (start, end), amount in uses:
        if name in prices and amount.before:
            for sign, time in ((-1.0, start), (1.0, end)):
                integral = _signed_integral(program, prices[name], sign, time, looks_later)
                program.terms["cost"].append(integral * amount.before)


def _signed_integral(
    program: SparseProgram, prices: Prices, sign: float, time: Expression, looks_later: bool
) -> Expression:
    """At least `sign` times F(time), up to a constant. The time stays where that is convex."""
    if not time.coefficients:
        return constant(0.0)
    slopes, edges = prices.prices, prices.times
    nudged = time.before + (1 if looks_later else -1) * slack(time.before)
    first = last = max(0, bisect_right(edges, nudged) - 1)
    while first > 0 and sign * slopes[first - 1] < sign * slopes[first]:
        first -= 1
    while last + 1 < len(edges) and sign * slopes[last] < sign * slopes[last + 1]:
        last += 1
    program.require(time, edges[first], edges[last + 1] if last + 1 < len(edges) else inf)
    if first == last:
        return time * (sign * slopes[first])
    integral = program.auxiliary(-inf)
    for edge, slope in zip(edges[first : last + 1], slopes[first : last + 1], strict=True):
        line = (time + -edge) * slope + prices.integral(time.before, edge)
        program.at_most(line * sign, integral)
    return integral
