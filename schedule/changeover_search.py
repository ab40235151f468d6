"""The search for start times of the changeovers that use a utility.

It only proposes. `utility_uses.py` tests each start, and does not rely on the search.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple, Protocol

from plantc.compiler.plant.types import Changeover
from plantc.schedule.facts import Standing
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds

_MOST_TRIALS = 20_000
_RESERVED_TRIALS = 4
"""The trials that each changeover gets, even if earlier groups have used up the rest."""


GapKey = tuple[str, str | None]
"""What follows a changeover: the id of a batch with its step, or the id of a lot with None."""


class Gap(NamedTuple):
    """The time that a unit or a tank has for a changeover that uses a utility."""

    key: GapKey
    place: str
    changeover: Changeover
    free: float
    latest: float
    """The last start that leaves time for the changeover, and for a setup after it."""
    end: float
    stated: float | None
    """The start that the schedule gives it."""
    standing: Standing = Standing.OPEN
    """It is a fact if it lies between steps, or before a lot, that are beyond planning."""

    @property
    def name(self) -> str:
        """The changeover, in words."""
        following, step = self.key
        return f"the changeover before {'lot ' if step is None else ''}`{following}`"

    def admits(self, start: float) -> bool:
        """Whether the changeover fits if it starts then."""
        return not exceeds(self.free, start) and not exceeds(start, self.latest)


def gaps(timeline: Timeline) -> Iterator[Gap]:
    """The gap of each changeover that uses a utility, on units and then on tanks."""
    for unit, turns in timeline.turns.items():
        for turn in turns:
            if turn.changeover.uses:
                visit, latest = turn.visit, turn.latest_changeover
                key = visit.batch.id, visit.run.step
                stated = visit.run.changeover
                standings = timeline.standings(turn)
                standing = max(standings) if all(standings) else Standing.OPEN
                yield Gap(
                    key, unit, turn.changeover, turn.free, latest, visit.start, stated, standing
                )
    for tank, tank_turns in timeline.tank_turns.items():
        for each in tank_turns:
            if each.changeover.uses and each.free < inf:
                lot, start = each.lot.lot, each.lot.start
                latest = start - float(each.changeover.time)
                standings = timeline.tank_standings(each)
                standing = max(standings) if all(standings) else Standing.OPEN
                times = each.free, latest, start, lot.changeover
                yield Gap((lot.id, None), tank, each.changeover, *times, standing)


class Bookings(Protocol):
    """The draws on the utilities, to which the search adds those of changeovers."""

    def add_changeover(self, gap: Gap, start: float) -> None:
        """Books the changeover in a gap."""

    def remove_changeover(self, gap: Gap) -> None:
        """Takes back the changeover that was booked last."""

    def blocked(self, gap: Gap) -> Iterator[tuple[float, float]]:
        """The stretches in which some utility has too little left for a changeover."""


class _Placed(NamedTuple):
    gap: Gap
    position: int
    """Where it stood among those that were waiting."""


def place_changeovers(unplaced: Iterable[Gap], bookings: Bookings) -> None:
    """Books the changeover of each gap, within the capacities if the search finds how.

    Changeovers whose windows overlap are placed together. If no placement is found for such a
    group, each of them starts as late as it can.
    """
    search = _Search(bookings)
    for group in _overlapping_groups(unplaced):
        if not search.place(group):
            for gap in group:
                bookings.add_changeover(gap, gap.latest)


def _overlapping_groups(unplaced: Iterable[Gap]) -> list[list[Gap]]:
    groups: list[list[Gap]] = []
    for gap in sorted(unplaced, key=lambda gap: gap.latest):
        group = [gap]
        while groups and _reaches_into(groups[-1], group):
            group = groups.pop() + group
        groups.append(group)
    return groups


def _reaches_into(earlier: list[Gap], later: list[Gap]) -> bool:
    return max(gap.end for gap in earlier) > min(gap.free for gap in later)


class _Search:
    """Backtracks over the orders of a group, and starts each changeover as early as it fits.

    If there is any placement, some order gives one.
    """

    def __init__(self, bookings: Bookings) -> None:
        self._bookings = bookings
        self._trials = 0

    def place(self, group: list[Gap]) -> bool:
        """Books all changeovers of a group and returns True, or else books none."""
        self._trials = min(self._trials, _MOST_TRIALS - _RESERVED_TRIALS * len(group))
        placed: list[_Placed] = []
        waiting = list(group)
        position = 0
        while waiting and self._trials < _MOST_TRIALS:
            start = self._earliest(waiting[position]) if position < len(waiting) else None
            if start is not None:
                gap = waiting.pop(position)
                placed.append(_Placed(gap, position))
                self._bookings.add_changeover(gap, start)
                position = 0
            elif placed:  # one that fits nowhere now will not fit later
                gap, position = placed.pop()
                self._bookings.remove_changeover(gap)
                waiting.insert(position, gap)
                position += 1
            else:
                return False
        if not waiting:
            return True
        for gap, _ in reversed(placed):
            self._bookings.remove_changeover(gap)
        return False

    def _earliest(self, gap: Gap) -> float | None:
        """The first start at which a changeover fits, or None if there is none in its window."""
        self._trials += 1
        length = float(gap.changeover.time)
        start = gap.free
        for low, high in sorted(self._bookings.blocked(gap)):
            if exceeds(start + length, low):
                start = max(start, high)
        return None if exceeds(start, gap.latest) else start
