"""What batches and changeovers draw from the utilities."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.types import Utility
from plantc.schedule.stops import running
from plantc.schedule.timeline import Timeline, Turn
from plantc.schedule.tolerance import exceeds, slack

_MOST_TRIALS = 20_000


class Draw(NamedTuple):
    start: float
    end: float
    amount: float
    who: str
    batch: str


class Reading(NamedTuple):
    """From a time until the next reading."""

    time: float
    used: float
    capacity: float


class Loads:
    def __init__(self, timeline: Timeline) -> None:
        """It finds a time for each changeover that uses a utility, if the schedule states none."""
        plant = self._plant = timeline.plant
        self.draws: dict[str, list[Draw]] = {name: [] for name in plant.utilities}
        self.cleanings: dict[tuple[str, str], float] = {}
        """The start of each such changeover, by the batch and the step after it."""
        self._trials = 0
        if not plant.utilities:
            return
        for batch in timeline.batches.values():
            for run, mode, load in timeline.runs(batch):
                whole = [(run.start, run.end)]
                pieces = running(plant.units[run.unit], *whole[0]) if mode.pausable else whole
                for name, amount in mode.uses.items():
                    who = f"batch `{batch.id}`"
                    self.draws[name] += (Draw(*p, amount.at(load), who, batch.id) for p in pieces)
        open_ = []
        for turn in (turn for turns in timeline.turns.values() for turn in turns):
            if turn.changeover.uses and turn.visit.run.changeover is None:
                open_.append(turn)
            elif turn.changeover.uses:
                self._add(turn, turn.visit.run.changeover or 0.0)
        self._place(sorted(open_, key=lambda turn: turn.latest_changeover))

    def readings(self, name: str, low: float, high: float) -> list[Reading]:
        """Between two times. What lasts no longer than the tolerance is left out."""
        utility = self._plant.utilities[name]
        events = [(low, 0.0)]
        for draw in self.draws[name]:
            if draw.end > low and draw.start < high and exceeds(draw.end, draw.start):
                events += [(max(low, draw.start), draw.amount), (draw.end, -draw.amount)]
        for level in utility.levels:
            events += (
                (max(low, float(x)), 0.0) for own in level.window.within(low, high) for x in own
            )
        events = [*sorted(event for event in events if event[0] < high), (high, 0.0)]
        found, used = [], 0.0
        for (time, change), (following, _) in pairwise(events):
            used += change
            if exceeds(following, time):
                found.append(Reading(time, used, _capacity(utility, (time + following) / 2)))
        return found

    def overload(self, name: str, low: float, high: float) -> Reading | None:
        readings = self.readings(name, low, high)
        return next((r for r in readings if r.used > r.capacity + 4 * slack(r.used)), None)

    def _add(self, turn: Turn, start: float) -> None:
        batch, end = turn.visit.batch.id, start + float(turn.changeover.time)
        self.cleanings[batch, turn.visit.run.step] = start
        for name, amount in turn.changeover.uses:
            who = f"the changeover before `{batch}`"
            self.draws[name].append(Draw(start, end, float(amount), who, batch))

    def _remove_last(self, turn: Turn) -> None:
        for name, _ in turn.changeover.uses:
            self.draws[name].pop()

    def _place(self, turns: list[Turn]) -> None:
        """Changeovers whose windows overlap are placed together, or else each as late as it can."""
        groups: list[list[Turn]] = []
        for turn in turns:
            group = [turn]
            while groups and max(t.visit.start for t in groups[-1]) > min(t.free for t in group):
                group = groups.pop() + group
            groups.append(group)
        for group in groups:
            self._trials = min(self._trials, _MOST_TRIALS - 4 * len(group))
            if not self._search(group):
                for turn in group:
                    self._add(turn, turn.latest_changeover)

    def _search(self, group: list[Turn]) -> bool:
        """Some order of them, each as early as it fits, is a placement if there is any."""
        placed: list[tuple[Turn, int]] = []
        waiting, index = list(group), 0
        while waiting and self._trials < _MOST_TRIALS:
            start = self._earliest(waiting[index]) if index < len(waiting) else None
            if start is not None:
                placed.append((waiting.pop(index), index))
                self._add(placed[-1][0], start)
                index = 0
            elif placed:  # one that fits nowhere now will not fit later
                turn, index = placed.pop()
                self._remove_last(turn)
                waiting.insert(index, turn)
                index += 1
            else:
                return False
        for turn, _ in reversed(placed) if waiting else ():
            self._remove_last(turn)
        return not waiting

    def _earliest(self, turn: Turn) -> float | None:
        self._trials += 1
        length, start = float(turn.changeover.time), turn.free
        for low, high in sorted(self._blocked(turn)):
            if exceeds(start + length, low):
                start = max(start, high)
        return None if exceeds(start, turn.latest_changeover) else start

    def _blocked(self, turn: Turn) -> Iterator[tuple[float, float]]:
        for name, amount in turn.changeover.uses:
            readings = self.readings(name, turn.free, turn.visit.start)
            ends = [*(reading.time for reading in readings[1:]), inf]
            for (time, used, capacity), end in zip(readings, ends, strict=False):
                if exceeds(used + amount, capacity):
                    yield time, end


def _capacity(utility: Utility, time: float) -> float:
    holding = (level.capacity for level in utility.levels if any(level.window.within(time, time)))
    capacity = min(holding, default=utility.capacity)
    return inf if capacity is None else float(capacity)
