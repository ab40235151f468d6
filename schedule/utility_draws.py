"""What is drawn from the utilities, for reports and to place changeovers.

Nothing here judges: `utility_uses.py` adds up the draws by itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.types import Utility
from plantc.schedule.changeover_search import Gap, GapKey, gaps, place_changeovers
from plantc.schedule.parts import Batch, CleaningRun
from plantc.schedule.stops import running
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds


class Draw(NamedTuple):
    """An amount of one utility that a step, a changeover or a cleaning uses between two times."""

    start: float
    end: float
    amount: float
    who: str
    batch: str | None
    """The batch that uses it, or that follows the changeover of a unit."""


class Reading(NamedTuple):
    """The use and the capacity of a utility, from a time until the next reading."""

    time: float
    used: float
    capacity: float


class UtilityDraws:
    """The draws on each utility. A changeover whose start the schedule leaves open is given one."""

    def __init__(self, timeline: Timeline) -> None:
        self._plant = timeline.plant
        self.draws: dict[str, list[Draw]] = {name: [] for name in self._plant.utilities}
        self.changeover_starts: dict[GapKey, float] = {}
        """The start of each changeover that uses a utility, by what follows it."""
        if not self._plant.utilities:
            return
        for batch in timeline.batches.values():
            self._add_batch(timeline, batch)
        for cleaning in timeline.schedule.cleanings:
            self._add_cleaning(cleaning)
        unplaced = []
        for gap in gaps(timeline):
            if gap.stated is None:
                unplaced.append(gap)
            else:
                self.add_changeover(gap, gap.stated or 0.0)
        place_changeovers(unplaced, self)

    def readings(self, name: str, low: float, high: float) -> list[Reading]:
        """The use of a utility between two times, without what lasts only within the tolerance."""
        utility = self._plant.utilities[name]
        events = [(low, 0.0)]
        for draw in self.draws[name]:
            if draw.end > low and draw.start < high and exceeds(draw.end, draw.start):
                events += [(max(low, draw.start), draw.amount), (draw.end, -draw.amount)]
        for level in utility.levels:
            for stretch in level.window.within(low, high):
                events += [(max(low, float(edge)), 0.0) for edge in stretch]
        events = sorted((time, change) for time, change in events if time < high)
        events.append((high, 0.0))
        readings = []
        used = 0.0
        for (time, change), (following, _) in pairwise(events):
            used += change
            if exceeds(following, time):
                readings.append(Reading(time, used, _capacity(utility, (time + following) / 2)))
        return readings

    def add_changeover(self, gap: Gap, start: float) -> None:
        """Books the changeover in a gap."""
        following, step = gap.key
        batch = None if step is None else following
        end = start + float(gap.changeover.time)
        self.changeover_starts[gap.key] = start
        for name, amount in gap.changeover.uses:
            self.draws[name].append(Draw(start, end, float(amount), gap.name, batch))

    def remove_changeover(self, gap: Gap) -> None:
        """Takes back the changeover that was booked last."""
        del self.changeover_starts[gap.key]
        for name, _ in gap.changeover.uses:
            self.draws[name].pop()

    def blocked(self, gap: Gap) -> Iterator[tuple[float, float]]:
        """The stretches in which some utility has too little left for a changeover."""
        for name, amount in gap.changeover.uses:
            readings = self.readings(name, gap.free, gap.end)
            ends = [*(reading.time for reading in readings[1:]), inf]
            for reading, end in zip(readings, ends, strict=False):
                if exceeds(reading.used + amount, reading.capacity):
                    yield reading.time, end

    def _add_cleaning(self, cleaning: CleaningRun) -> None:
        rule = self._plant.units[cleaning.unit].cleaning
        who = f"the cleaning of `{cleaning.unit}`"
        for name, amount in rule.uses if rule else ():
            self.draws[name].append(Draw(cleaning.start, cleaning.end, float(amount), who, None))

    def _add_batch(self, timeline: Timeline, batch: Batch) -> None:
        who = f"batch `{batch.id}`"
        for run, mode, load in timeline.runs(batch):
            pieces = [(run.start, run.end)]
            if mode.pausable:
                pieces = running(self._plant.units[run.unit], run.start, run.end)
            for name, amount in mode.uses.items():
                for start, end in pieces:
                    self.draws[name].append(Draw(start, end, amount.at(load), who, batch.id))


def _capacity(utility: Utility, time: float) -> float:
    holding = (level.capacity for level in utility.levels if any(level.window.within(time, time)))
    capacity = min(holding, default=utility.capacity)
    return inf if capacity is None else float(capacity)
