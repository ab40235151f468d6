"""What steps, changeovers and cleanings use of each utility, and what that costs.

The uses are added up here, and not by the code that chooses the starts of changeovers. So a
fault in that code can have a schedule refused, but never accepted.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from heapq import heappop, heappush
from itertools import accumulate, pairwise
from math import fsum
from typing import NamedTuple

from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.types import Utility
from plantc.schedule.changeover_search import Gap, gaps
from plantc.schedule.facts import Standing
from plantc.schedule.stops import FloatWindow, running
from plantc.schedule.timeline import Timeline
from plantc.schedule.utility_draws import UtilityDraws


class Use(NamedTuple):
    """An amount of a utility that is used between two times, and by what, in words."""

    start: float
    end: float
    amount: float
    user: str
    standing: Standing = Standing.OPEN


def uses_by_utility(timeline: Timeline) -> dict[str, list[Use]]:
    """The uses of each utility. A step that pauses for a stop uses nothing meanwhile."""
    plant = timeline.plant
    found = defaultdict(list)

    def add(amounts: tuple[tuple[str, Fraction], ...], use: Use) -> None:
        for name, amount in amounts:
            found[name].append(use._replace(amount=float(amount)))

    for batch in timeline.batches.values():
        for run, mode, load in timeline.runs(batch):
            unit = plant.units[run.unit]
            pieces = running(unit, run.start, run.end) if mode.pausable else [(run.start, run.end)]
            for start, end in pieces:
                for name, amount in mode.uses.items():
                    user, standing = f"batch `{batch.id}`", timeline.facts.of_step(batch, run)
                    found[name].append(Use(start, end, amount.at(load), user, standing))
    for gap, start in _changeover_starts(timeline):
        end = start + float(gap.changeover.time)
        add(gap.changeover.uses, Use(start, end, 0.0, gap.name, gap.standing))
    for cleaning in timeline.schedule.cleanings:
        if rule := plant.units[cleaning.unit].cleaning:
            user, standing = f"the cleaning of `{cleaning.unit}`", timeline.facts.at(cleaning.start)
            add(rule.uses, Use(cleaning.start, cleaning.end, 0.0, user, standing))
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
    costs: list[float] = []
    for utility in priced:
        if own := by_utility[utility.name]:
            first, last = min(use.start for use in own), max(use.end for use in own)
            prices = Prices(utility, first, last)
            costs += (use.amount * prices.integral(use.start, use.end) for use in own)
    return fsum(costs)


def in_force(
    usual: float, ranked: Sequence[tuple[Window, float]], first: float, last: float
) -> tuple[list[float], list[float]]:
    """The times from `first` to `last` at which a price or a capacity changes, and its values.

    Each window has a value that holds in place of the usual one. Of several, the first one holds.
    """
    periods = sorted(
        (max(first, start), end, rank)
        for rank, (window, _) in enumerate(ranked)
        for start, end in FloatWindow(window).within(first, last)
    )
    upcoming = deque(periods)
    begun: list[tuple[int, float]] = []  # a heap of ranks and ends
    times: list[float] = []
    values: list[float] = []
    for time in sorted({first, *(edge for start, end, _ in periods for edge in (start, end))}):
        while upcoming and upcoming[0][0] <= time:
            _, end, rank = upcoming.popleft()
            heappush(begun, (rank, end))
        while begun and begun[0][1] <= time:
            heappop(begun)
        value = ranked[begun[0][0]][1] if begun else usual
        if not values or (value != values[-1] and time <= last):
            times.append(time)
            values.append(value)
    return times, values


class Prices:
    """The price of a utility between two times: `prices[n]` holds from `times[n]` on."""

    def __init__(self, utility: Utility, first: float, last: float) -> None:
        ranked = [(tariff.window, float(tariff.price)) for tariff in reversed(utility.tariffs)]
        self.times, self.prices = in_force(float(utility.price), ranked, first, last)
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
