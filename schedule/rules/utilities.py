"""The rules for utilities: each changeover lies in its window, and no capacity is exceeded.

The draws are added up here, and not by the code that chooses the starts of changeovers. So a
fault in that code can have a schedule refused, but never accepted.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise
from math import fsum
from typing import NamedTuple

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Utility
from plantc.grammar.diagnostics import listing
from plantc.schedule.stops import running
from plantc.schedule.timeline import Timeline, Turn
from plantc.schedule.tolerances import exceeds, slack
from plantc.schedule.utility_draws import UtilityDraws

_ROUNDED_AMOUNTS = 4
"""A total may hold the rounding errors of this many amounts."""


class _Use(NamedTuple):
    utility: str
    start: float
    end: float
    amount: float
    user: str


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each changeover outside its window, and the first overload of each utility."""
    if not timeline.plant.utilities:
        return
    uses = list(_uses_by_steps(timeline))
    unplaced = []
    for unit, turns in timeline.turns.items():
        for turn in turns:
            if not turn.changeover.uses:
                continue
            start = turn.visit.run.changeover
            if start is None:
                unplaced.append(turn)
                continue
            uses += _uses_by_changeover(turn, start)
            if not _is_in_window(turn, start):
                window = f"{number(turn.free)}..{number(turn.latest_changeover)}"
                yield (
                    f"the changeover before `{turn.visit.batch.id}` on `{unit}` starts at "
                    f"{number(start)}, outside {window}"
                )
    for turn, start in _starts_for(timeline, unplaced):
        uses += _uses_by_changeover(turn, start)
    by_utility = defaultdict(list)
    for use in uses:
        by_utility[use.utility].append(use)
    for name, utility in timeline.plant.utilities.items():
        yield from _first_overload(utility, by_utility[name])


def _is_in_window(turn: Turn, start: float) -> bool:
    return not exceeds(turn.free, start) and not exceeds(start, turn.latest_changeover)


def _starts_for(timeline: Timeline, unplaced: list[Turn]) -> Iterator[tuple[Turn, float]]:
    """A start for each changeover that the schedule leaves open.

    The search proposes one. Without a proposal in its window, a changeover starts as late as it
    can. If even that is too early, the rule for units says so.
    """
    if not unplaced:
        return
    waiting = {(turn.visit.batch.id, turn.visit.run.step): turn for turn in unplaced}
    for key, start in UtilityDraws(timeline).cleanings.items():
        if key in waiting:
            turn = waiting.pop(key)
            yield turn, start if _is_in_window(turn, start) else turn.latest_changeover
    for turn in waiting.values():
        yield turn, turn.latest_changeover


def _uses_by_steps(timeline: Timeline) -> Iterator[_Use]:
    """A step that pauses for a stop uses nothing meanwhile."""
    for batch in timeline.batches.values():
        for run, mode, load in timeline.runs(batch):
            unit = timeline.plant.units[run.unit]
            pieces = running(unit, run.start, run.end) if mode.pausable else [(run.start, run.end)]
            for start, end in pieces:
                for utility, amount in mode.uses.items():
                    yield _Use(utility, start, end, amount.at(load), f"batch `{batch.id}`")


def _uses_by_changeover(turn: Turn, start: float) -> list[_Use]:
    end = start + float(turn.changeover.time)
    user = f"the changeover before `{turn.visit.batch.id}`"
    return [_Use(name, start, end, float(amount), user) for name, amount in turn.changeover.uses]


def _first_overload(utility: Utility, uses: list[_Use]) -> Iterator[str]:
    """An overload that lasts no longer than the tolerance does not count."""
    first = max(0.0, min((use.start for use in uses), default=0.0))
    last = max((use.end for use in uses), default=0.0)
    lasting = [use for use in uses if exceeds(use.end, use.start)]
    upcoming = deque(sorted(lasting, key=lambda use: use.start))
    active: list[_Use] = []
    for time, following in pairwise(_times_of_change(utility, lasting, first, last)):
        if not exceeds(following, time):
            continue
        while upcoming and upcoming[0].start <= time:
            active.append(upcoming.popleft())
        active = [use for use in active if use.end > time]
        used = fsum(use.amount for use in active)
        capacity = _capacity_at(utility, (time + following) / 2)
        if capacity is not None and used > capacity + _ROUNDED_AMOUNTS * slack(used):
            just_after = time + slack(time)
            users = listing((use.user for use in uses if use.start <= just_after < use.end), most=6)
            yield (
                f"`{utility.name}` must give {number(used)} at {number(time)}, "
                f"but its capacity is {number(capacity)}: it is used by {users}"
            )
            return


def _times_of_change(utility: Utility, uses: list[_Use], first: float, last: float) -> list[float]:
    """The times from `first` to `last` between which use and capacity stay the same."""
    times = {first, last}
    for use in uses:
        times.update((use.start, use.end))
    for level in utility.levels:
        for start, end in level.window.within(first, last):
            times.update((float(start), float(end)))
    return sorted(time for time in times if first <= time <= last)


def _capacity_at(utility: Utility, time: float) -> float | None:
    """The lowest level that holds at a time, or else the usual capacity. None is no limit."""
    levels = [level.capacity for level in utility.levels if any(level.window.within(time, time))]
    if levels:
        return float(min(levels))
    return None if utility.capacity is None else float(utility.capacity)
