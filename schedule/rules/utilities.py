"""The rules for utilities: each changeover lies in its window, and no capacity is exceeded."""

from __future__ import annotations

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from math import fsum, inf

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Utility
from plantc.grammar.diagnostics import listing
from plantc.schedule.changeover_search import gaps
from plantc.schedule.facts import Excused, by_facts, judged
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds, slack
from plantc.schedule.utility_uses import Use, in_force, uses_by_utility

_ROUNDED_AMOUNTS = 4
"""A total may hold the rounding errors of this many amounts."""


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each changeover outside its window, and the first overload of each utility."""
    if not timeline.plant.utilities:
        return
    for gap in gaps(timeline):
        if gap.stated is not None and not gap.admits(gap.stated):
            yield judged(
                f"{gap.name} on `{gap.place}` starts at {number(gap.stated)}, "
                f"outside {number(gap.free)}..{number(gap.latest)}",
                gap.standing,
            )
    by_utility = uses_by_utility(timeline)
    for name, utility in timeline.plant.utilities.items():
        if utility.capacity is not None or utility.levels:
            yield from _first_overload(utility, by_utility[name])


def _first_overload(utility: Utility, uses: list[Use]) -> Iterator[str]:
    """An overload that lasts no longer than the tolerance does not count.

    One by facts alone is excused, and only the first of those is told.
    """
    is_excused = False
    first = max(0.0, min((use.start for use in uses), default=0.0))
    last = max((use.end for use in uses), default=0.0)
    lasting = [use for use in uses if exceeds(use.end, use.start)]
    upcoming = deque(sorted(lasting, key=lambda use: use.start))
    active: list[Use] = []
    changes, capacities = _capacities(utility, first, last)
    times = {last, *changes, *(edge for use in lasting for edge in (use.start, use.end))}
    for time, following in pairwise(sorted(time for time in times if first <= time <= last)):
        if not exceeds(following, time):
            continue
        while upcoming and upcoming[0].start <= time:
            active.append(upcoming.popleft())
        active = [use for use in active if use.end > time]
        used = fsum(use.amount for use in active)
        capacity = capacities[bisect_right(changes, time) - 1]
        if used > capacity + _ROUNDED_AMOUNTS * slack(used):
            just_after = time + slack(time)
            users = listing((use.user for use in uses if use.start <= just_after < use.end), most=6)
            fault = (
                f"`{utility.name}` must give {number(used)} at {number(time)}, "
                f"but its capacity is {number(capacity)}: it is used by {users}"
            )
            if not by_facts(*(use.standing for use in active if use.amount > 0)):
                yield fault
                return
            if not is_excused:
                is_excused = True
                yield Excused(fault)


def _capacities(utility: Utility, first: float, last: float) -> tuple[list[float], list[float]]:
    """The times at which the capacity changes, and its values. The lowest level holds."""
    levels = sorted(utility.levels, key=lambda level: level.capacity)
    usual = inf if utility.capacity is None else float(utility.capacity)
    return in_force(usual, [(level.window, float(level.capacity)) for level in levels], first, last)
