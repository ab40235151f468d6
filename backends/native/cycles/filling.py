"""Completes a unit's cycle with side tasks: its bridges, and work that earns in its idle time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import floor, inf
from typing import NamedTuple

from plantc.backends.native.cycles.passages import Passage, Passages
from plantc.backends.native.cycles.tasks import ROUNDING, Task
from plantc.compiler.cycles.reactors import MOST_CYCLE_BATCHES, working_time
from plantc.compiler.plant.types import Plant


class Run(NamedTuple):
    """A timed campaign of any task."""

    task: Task
    batches: int
    start: float

    @property
    def last_start(self) -> float:
        return self.start + (self.batches - 1) * self.task.time


class Filler:
    """Serves all units of one schedule, as a task's `batches` line counts across them."""

    def __init__(self, plant: Plant, length: Fraction) -> None:
        self._plant, self._length = plant, float(length)
        self._deadline = float(working_time(plant, length))
        self._used: Counter[str] = Counter()

    def completed(self, units: Sequence[tuple[Passages, Sequence[Run]]]) -> list[Run]:
        """The runs of each unit in order, with the side tasks among them."""
        for passages, runs in units:
            for _, passage in _with_passages(passages, runs):
                self._used += _bridge_counts(passage)
        found = []
        for passages, runs in units:
            for run, passage in _with_passages(passages, self._filled(passages, runs)):
                found.append(run)
                found += (Run(task, 1, run.last_start + offset) for task, offset in passage.bridges)
        return found

    def _filled(self, passages: Passages, runs: Sequence[Run]) -> list[Run]:
        """Each gap in turn gets the campaign that earns most, and then so does what is left."""
        earners = [task for task in passages.side_tasks if task.batch_cost < 0]
        if not earners:
            return list(runs)
        found = list(runs)
        at = 0
        while at < len(found) or not found:
            gap = _Gap.after_run(passages, found, at, self._length) if found else None
            offers = [offer for task in earners if (offer := self._offer(passages, gap, task))]
            if offers:
                best = min(offers, key=lambda offer: offer.cost)
                self._used.update(best.batches)
                found.insert(at + 1, best.run)
            elif not found:
                break
            if gap:
                at += 1
        return found

    def _offer(self, passages: Passages, gap: _Gap | None, task: Task) -> _Offer | None:
        """The longest campaign that fits a gap, or an idle unit, if it gains anything."""
        if gap:
            entry = passages.between(gap.before.task, task)
            leaving = passages.between(task, gap.after)
            start, until, replaced = gap.before.last_start + entry.pitch, gap.until, gap.passage
        else:
            entry = replaced = Passage(0.0, 0.0)
            leaving = passages.between(task, task)
            start = passages.on_grid(task.setup_time)
            until = start + self._length
        if inf in (entry.pitch, leaving.pitch):
            return None
        added = _bridge_counts(entry) + _bridge_counts(leaving)
        added.subtract(_bridge_counts(replaced))
        latest = min(until - leaving.pitch, self._deadline - tail(task, leaving))
        if task.time:
            fitting = 1 + floor((latest - start) / task.time + ROUNDING)
        else:
            fitting = task.longest if latest >= start else 0
        batches = min(fitting, task.longest, self._left(task) - added[task.name])
        added[task.name] += batches
        if batches < 1 or any(added[each.name] > self._left(each) for each in passages.side_tasks):
            return None
        cost = entry.cost + task.campaign_cost(batches) + leaving.cost - replaced.cost
        return _Offer(Run(task, batches, start), cost, added) if cost < 0 else None

    def _left(self, task: Task) -> int:
        """A task that takes no time and has no `batches` line could run for ever. It runs once."""
        allowed = self._plant.batches_allowed(task.source.process).high
        if allowed is None:
            return (MOST_CYCLE_BATCHES if task.time else 1) - self._used[task.name]
        return min(int(allowed), MOST_CYCLE_BATCHES) - self._used[task.name]


class _Gap(NamedTuple):
    before: Run
    after: Task
    until: float
    """The start of the next run."""
    passage: Passage

    @classmethod
    def after_run(cls, passages: Passages, runs: Sequence[Run], at: int, length: float) -> _Gap:
        wraps = at + 1 == len(runs)
        following = runs[0 if wraps else at + 1]
        passage = passages.between(runs[at].task, following.task)
        return cls(runs[at], following.task, following.start + wraps * length, passage)


class _Offer(NamedTuple):
    run: Run
    cost: float
    batches: Counter[str]
    """The change in each side task's batches."""


def tail(task: Task, passage: Passage) -> float:
    """The time from the start of a campaign's last batch until it and its bridges are done."""
    return max([task.delay, *(offset + bridge.delay for bridge, offset in passage.bridges)])


def _with_passages(passages: Passages, runs: Sequence[Run]) -> Iterator[tuple[Run, Passage]]:
    for run, following in zip(runs, [*runs[1:], *runs[:1]], strict=True):
        yield run, passages.between(run.task, following.task)


def _bridge_counts(passage: Passage) -> Counter[str]:
    return Counter(bridge.task.name for bridge in passage.bridges)
