"""Merges given batches, pins and new batches into one list, by time.

Before a batch stays in the list, the pins that it could delay are tried after it. If one misses its
start, that pin goes first.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from heapq import heapify, heappop, heappush
from itertools import takewhile
from math import inf

from plantc.backends.native.search.construction.given_batches import Given
from plantc.backends.native.search.construction.replaying import Mark, Replay
from plantc.backends.native.search.tables import NONE


class Merger:
    def __init__(self, replay: Replay, batches: Sequence[Given], new: Sequence[Given] = ()) -> None:
        """The `new` ones go in from their times on, as soon as their `previous` ones are there."""
        self._replay, self._batches, self._new = replay, batches, new
        self._tables = replay.list.tables
        timed = (given for given in batches if given.is_timed)
        self._timed = sorted(timed, key=lambda given: given.time - given.lead)
        """Those that others must still leave room for."""
        self._due = [(given.time, at) for at, given in enumerate(new)]
        heapify(self._due)
        self._blocked: dict[Given, list[int]] = defaultdict(list)
        self._has_waited: set[Given] = set()
        for given in new:
            replay.expect(given)

    def run(self, is_over: Callable[[], bool]) -> bool:
        """Returns whether every required batch has a place."""
        replay = self._replay
        for given in self._batches:
            if is_over():
                return False
            if given.entry.started == NONE or given.is_timed:
                self._add_new_before(given.time)
            if replay.is_waiting(given) and not self._add(given):
                return False
            if given.is_timed and given in self._timed:
                self._timed.remove(given)
        return all(replay.add(given) for given in self._new if replay.is_waiting(given))

    def _add(self, given: Given) -> bool:
        replay = self._replay
        origin, timed = replay.mark(), list(self._timed)
        while replay.is_waiting(given):
            mark = replay.mark()
            if not replay.add(given):
                replay.return_to(origin)
                self._timed = timed
                return mark != origin and replay.add(given)
            delayed = None if given.is_timed else self._delayed_pin(mark)
            if delayed:
                replay.return_to(mark)
                self._put_first(delayed)
        return True

    def _near(self, end: float) -> list[Given]:
        near = takewhile(lambda given: given.time - given.lead < end, self._timed)
        return sorted(filter(self._replay.is_waiting, near), key=lambda given: given.time)

    def _delayed_pin(self, since: Mark) -> Given | None:
        """A pin that would miss its start after the batches that were placed since a mark."""
        replay, entries = self._replay, self._replay.list.state.entries
        mark = replay.mark()
        if not self._timed or mark.length == since.length:
            return None
        near = self._near(max(entries[at].end for at in range(since.length, mark.length)))
        delayed = next((given for given in near if not self._is_in_time(given)), None)
        if near:
            replay.return_to(mark)
        return delayed

    def _is_in_time(self, given: Given) -> bool:
        replay, faults = self._replay, self._replay.faults
        return not replay.is_waiting(given) or (replay.add(given) and replay.faults <= faults)

    def _put_first(self, pin: Given) -> None:
        """Place a pin, after the earlier ones on its units. If it misses anyway, it waits."""
        mark, units = self._replay.mark(), self._units(pin)
        earlier = [each for each in self._near(pin.time) if each.time < pin.time]
        for each in earlier:
            if not units.isdisjoint(self._units(each)):
                self._is_in_time(each)
        if not self._is_in_time(pin):
            self._replay.return_to(mark)
        self._timed.remove(pin)

    def _units(self, given: Given) -> set[int]:
        tables, variant = self._tables, self._tables.variants[given.entry.variant]
        first, last = tables.steps[variant.steps], tables.steps[variant.steps_end - 1]
        modes = [mode for mode in given.wishes if mode != NONE]
        if given.is_moved or not modes:
            modes = list(range(first.modes, last.modes_end))
        return {tables.modes[mode].unit for mode in modes}

    def _add_new_before(self, time: float) -> None:
        """Add the new batches that can start by about then. The others are tried again later."""
        replay, pace, later = self._replay, self._tables.settings.typical_time, []
        while self._due and self._due[0][0] <= time < inf:
            _, number = heappop(self._due)
            given = self._new[number]
            if blocker := next(filter(replay.is_waiting, given.previous), None):
                self._blocked[blocker].append(number)
                continue
            if (retry := self._try_new(given, time)) is not None:
                later.append((max(retry, time + pace / 2), number))
                continue
            for waiting in self._blocked.pop(given, ()):
                heappush(self._due, (self._new[waiting].time, waiting))
        for item in later:
            heappush(self._due, item)

    def _try_new(self, given: Given, time: float) -> float | None:
        """Place a new batch, or else return when to try again."""
        replay, mark = self._replay, self._replay.mark()
        if not replay.is_waiting(given):
            return None
        if not replay.add_if_it_fits(given):
            return time
        ready = replay.list.state.entries[len(replay.list) - 1].start
        ready -= self._tables.settings.typical_time
        is_too_soon = ready > time and given not in self._has_waited
        if not (is_too_soon or self._delayed_pin(mark)):
            return None
        replay.return_to(mark)
        if is_too_soon:
            self._has_waited.add(given)
            return ready
        return time
