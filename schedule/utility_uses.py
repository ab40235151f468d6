"""What steps, changeovers and cleanings use of each utility, and what that costs.

The uses are added up here, and not by the code that chooses the starts of changeovers. So a
fault in that code can have a schedule refused, but never accepted.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from heapq import heappop, heappush
from itertools import accumulate, pairwise
from math import fsum
from typing import NamedTuple

from plantc.compiler.plant.types import Utility
from plantc.schedule.changeover_search import Gap, gaps
from plantc.schedule.stops import FloatWindow, running
from plantc.schedule.timeline import Timeline
from plantc.schedule.utility_draws import UtilityDraws


class Use(NamedTuple):
    """An amount of a utility that is used between two times, and by what, in words."""

    start: float
    end: float
    amount: float
    user: str


def uses_by_utility(timeline: Timeline) -> dict[str, list[Use]]:
    """The uses of each utility. A step that pauses for a stop uses nothing meanwhile."""
    plant = timeline.plant
    found = defaultdict(list)

    def add(amounts: tuple[tuple[str, Fraction], ...], start: float, end: float, user: str) -> None:
        for name, amount in amounts:
            found[name].append(Use(start, end, float(amount), user))

    for batch in timeline.batches.values():
        for run, mode, load in timeline.runs(batch):
            unit = plant.units[run.unit]
            pieces = running(unit, run.start, run.end) if mode.pausable else [(run.start, run.end)]
            for start, end in pieces:
                for name, amount in mode.uses.items():
                    found[name].append(Use(start, end, amount.at(load), f"batch `{batch.id}`"))
    for gap, start in _changeover_starts(timeline):
        add(gap.changeover.uses, start, start + float(gap.changeover.time), gap.name)
    for cleaning in timeline.schedule.cleanings:
        if rule := plant.units[cleaning.unit].cleaning:
            add(rule.uses, cleaning.start, cleaning.end, f"the cleaning of `{cleaning.unit}`")
    return found


def _changeover_starts(timeline: Timeline) -> Iterator[tuple[Gap, float]]:
    """The start of each changeover that uses a utility.

    Where the schedule leaves it open, the search proposes one. Without a proposal in its window, a
    changeover starts as late as it can. If even that is too early, another rule says so.
    """
    proposals = None
    for gap in gaps(timeline):
        if gap.stated is not None:
            yield gap, gap.stated
            continue
        if proposals is None:
            proposals = UtilityDraws(timeline).changeover_starts
        start = proposals.get(gap.key)
        yield gap, start if start is not None and gap.admits(start) else gap.latest


def utility_cost(timeline: Timeline) -> float:
    """The integral of use times price, over all utilities."""
    priced = [utility for utility in timeline.plant.utilities.values() if utility.has_price]
    if not priced:
        return 0.0
    by_utility = uses_by_utility(timeline)
    costs = []
    for utility in priced:
        if own := by_utility[utility.name]:
            first, last = min(use.start for use in own), max(use.end for use in own)
            prices = Prices(utility, first, last)
            costs += (use.amount * prices.integral(use.start, use.end) for use in own)
    return fsum(costs)


class Prices:
    """The price of a utility between two times: `prices[n]` holds from `times[n]` on."""

    def __init__(self, utility: Utility, first: float, last: float) -> None:
        periods = sorted(
            (max(first, start), end, position)
            for position, tariff in enumerate(utility.tariffs)
            for start, end in FloatWindow(tariff.window).within(first, last)
        )
        self.times: list[float] = []
        self.prices: list[float] = []
        in_force: list[tuple[int, float]] = []  # a heap, with the last one written on top
        periods.reverse()
        for time in sorted({first, *(edge for period in periods for edge in period[:2])}):
            while periods and periods[-1][0] <= time:
                _, end, position = periods.pop()
                heappush(in_force, (-position, end))
            while in_force and in_force[0][1] <= time:
                heappop(in_force)
            price = float(utility.tariffs[-in_force[0][0]].price if in_force else utility.price)
            if not self.prices or price != self.prices[-1]:
                self.times.append(time)
                self.prices.append(price)
        areas = (
            (end - start) * price
            for (start, end), price in zip(pairwise(self.times), self.prices, strict=False)
        )
        self._areas = list(accumulate(areas, initial=0.0))

    def integral(self, start: float, end: float) -> float:
        """What it costs to use one unit from one time to another."""
        return self._until(end) - self._until(start)

    def _until(self, time: float) -> float:
        index = max(0, bisect_right(self.times, time) - 1)
        return self._areas[index] + (time - self.times[index]) * self.prices[index]
