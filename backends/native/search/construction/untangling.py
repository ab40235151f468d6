"""Finds an order, and units, with which all the batches under way can go on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from plantc.backends.native.search.construction.given_batches import Given
from plantc.backends.native.search.construction.replaying import Replay
from plantc.backends.native.search.state import Entry
from plantc.backends.native.search.tables import NONE

_MOST_TRIALS = 600


class Untangling:
    """A depth-first search. A batch that finds no place is tried first from then on."""

    def __init__(self, replay: Replay, under_way: Sequence[Given]) -> None:
        self._replay, self._tables = replay, replay.list.tables
        self._order = [given for given in under_way if replay.is_waiting(given)]
        self._trials_left = _MOST_TRIALS + 2 * len(self._order)
        self._failures: Counter[Given] = Counter()

    @property
    def stuck(self) -> int:
        """The place among the started batches of the one that has failed most often."""
        return self._failures.most_common(1)[0][0].entry.started if self._failures else NONE

    def run(self) -> bool:
        """Returns whether they are all placed."""
        replay, tried = self._replay, set[Given]()
        while self._trials_left > 0:
            waiting = [given for given in self._order if replay.is_waiting(given)]
            given = next((each for each in waiting if each not in tried), None)
            if given is None:
                return not waiting
            tried.add(given)
            fits, is_done = self._place_first(given)
            if is_done:
                return True
            if not (fits or self._may_be_blocked(given, waiting)):
                self._order.remove(given)
                self._order.insert(0, given)
                return False
        return False

    def _place_first(self, given: Given) -> tuple[bool, bool]:
        """Returns whether a batch fits next, and whether all the others then do."""
        replay, entry, wishes, seen = self._replay, given.entry, given.wishes, set[int]()
        for given.entry, given.wishes in self._options(entry, wishes):
            self._trials_left -= 1
            mark = replay.mark()
            fits = self._trials_left >= 0 and replay.add(given)
            signature = replay.list.state.totals[len(replay.list)].signature
            if fits and signature not in seen and self.run():
                return True, True
            replay.return_to(mark)
            if not fits:
                break
            seen.add(signature)
        given.entry, given.wishes = entry, wishes
        self._failures[given] += not seen
        return bool(seen), False

    def _options(self, entry: Entry, wishes: list[int]) -> Iterator[tuple[Entry, list[int]]]:
        """As planned, as soon as can be, on each unit for its next step, and with early moves."""
        tables, variant = self._tables, self._tables.variants[entry.variant]
        yield entry, wishes
        entry = replace(entry, keeps_times=False, cleans_first=False)
        yield entry, []
        for place in self._steps_to_go(entry)[:1]:
            step = tables.steps[variant.steps + place]
            yield from (
                (entry, [*[NONE] * place, mode]) for mode in range(step.modes, step.modes_end)
            )
        if variant.is_blocking:
            yield replace(entry, moves_early=True), []

    def _steps_to_go(self, entry: Entry) -> list[int]:
        variant, first = (
            self._tables.variants[entry.variant],
            entry.started * self._tables.settings.width,
        )
        places = range(variant.steps_end - variant.steps)
        return [place for place in places if not self._tables.begun_runs[first + place].has_begun]

    def _may_be_blocked(self, given: Given, waiting: Sequence[Given]) -> bool:
        """Whether another batch that waits still holds a unit that this one could use."""
        tables, first = self._tables, self._tables.variants[given.entry.variant].steps
        owners = {-2 - other.entry.started for other in waiting if other is not given}
        steps = (tables.steps[first + place] for place in self._steps_to_go(given.entry))
        modes = (mode for step in steps for mode in tables.modes[step.modes : step.modes_end])
        visits = (tables.last_visits[mode.unit] for mode in modes)
        return any(visit.end == inf and visit.owner in owners for visit in visits)
