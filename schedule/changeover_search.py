"""The search for start times of the changeovers that use a utility.

It only proposes. `rules/utilities.py` judges the starts, and does not rely on this code.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from plantc.schedule.timeline import Turn
from plantc.schedule.tolerances import exceeds

_MOST_TRIALS = 20_000
_RESERVED_TRIALS = 4
"""The trials that each changeover gets, even if earlier groups have used up the rest."""


class Bookings(Protocol):
    """The draws on the utilities, to which the search adds those of changeovers."""

    def add_changeover(self, turn: Turn, start: float) -> None:
        """Books the changeover before a visit."""

    def remove_changeover(self, turn: Turn) -> None:
        """Takes back the changeover that was booked last."""

    def blocked(self, turn: Turn) -> Iterator[tuple[float, float]]:
        """The stretches in which some utility has too little left for a changeover."""


class _Placed(NamedTuple):
    turn: Turn
    position: int
    """Where it stood among those that were waiting."""


def place_changeovers(turns: Iterable[Turn], bookings: Bookings) -> None:
    """Books the changeover of each turn, within the capacities if the search finds how.

    Changeovers whose windows overlap are placed together. If no placement is found for such a
    group, each of them starts as late as it can.
    """
    search = _Search(bookings)
    for group in _overlapping_groups(turns):
        if not search.place(group):
            for turn in group:
                bookings.add_changeover(turn, turn.latest_changeover)


def _overlapping_groups(turns: Iterable[Turn]) -> list[list[Turn]]:
    groups: list[list[Turn]] = []
    for turn in sorted(turns, key=lambda turn: turn.latest_changeover):
        group = [turn]
        while groups and _reaches_into(groups[-1], group):
            group = groups.pop() + group
        groups.append(group)
    return groups


def _reaches_into(earlier: list[Turn], later: list[Turn]) -> bool:
    return max(turn.visit.start for turn in earlier) > min(turn.free for turn in later)


class _Search:
    """Backtracks over the orders of a group, and starts each changeover as early as it fits.

    If there is any placement, some order gives one.
    """

    def __init__(self, bookings: Bookings) -> None:
        self._bookings = bookings
        self._trials = 0

    def place(self, group: list[Turn]) -> bool:
        """Books all changeovers of a group and returns True, or else books none."""
        self._trials = min(self._trials, _MOST_TRIALS - _RESERVED_TRIALS * len(group))
        placed: list[_Placed] = []
        waiting = list(group)
        position = 0
        while waiting and self._trials < _MOST_TRIALS:
            start = self._earliest(waiting[position]) if position < len(waiting) else None
            if start is not None:
                turn = waiting.pop(position)
                placed.append(_Placed(turn, position))
                self._bookings.add_changeover(turn, start)
                position = 0
            elif placed:  # one that fits nowhere now will not fit later
                turn, position = placed.pop()
                self._bookings.remove_changeover(turn)
                waiting.insert(position, turn)
                position += 1
            else:
                return False
        if not waiting:
            return True
        for turn, _ in reversed(placed):
            self._bookings.remove_changeover(turn)
        return False

    def _earliest(self, turn: Turn) -> float | None:
        """The first start at which a changeover fits, or None if there is none in its window."""
        self._trials += 1
        length = float(turn.changeover.time)
        start = turn.free
        for low, high in sorted(self._bookings.blocked(turn)):
            if exceeds(start + length, low):
                start = max(start, high)
        return None if exceeds(start, turn.latest_changeover) else start
