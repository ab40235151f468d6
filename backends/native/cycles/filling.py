"""Completes a unit's cycle with side tasks: its bridges, and work that earns in its idle time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import floor, inf
from typing import NamedTuple

from plantc.backends.native.cycles.passages import Passage, Passages
from plantc.backends.native.cycles.tasks import CostedTask
from plantc.backends.native.tolerances import ROUNDING
from plantc.compiler.cycles.reactors import MOST_CYCLE_BATCHES, working_time
from plantc.compiler.plant.types import Plant


class TimedCampaign(NamedTuple):
    """A timed campaign of any task."""

    task: CostedTask
    batches: int
    start: float

    @property
    def last_start(self) -> float:
        """The start of its last batch."""
        return self.start + (self.batches - 1) * self.task.time


class SideTaskFiller:
    """Adds side tasks to all units of one schedule, as a `batches` line counts across them."""

    def __init__(self, plant: Plant, length: Fraction) -> None:
        self._plant = plant
        self._length = float(length)
        self._deadline = float(working_time(plant, length))
        self._batches_used: Counter[str] = Counter()

    def completed(
        self, units: Sequence[tuple[Passages, Sequence[TimedCampaign]]]
    ) -> list[TimedCampaign]:
        """The campaigns of each unit in order, with the side tasks among them."""
        for passages, campaigns in units:
            for _, passage in _with_passages(passages, campaigns):
                self._batches_used += _bridge_counts(passage)
        completed = []
        for passages, campaigns in units:
            for campaign, passage in _with_passages(passages, self._filled(passages, campaigns)):
                completed.append(campaign)
                for task, offset in passage.bridges:
                    completed.append(TimedCampaign(task, 1, campaign.last_start + offset))
        return completed

    def _filled(
        self, passages: Passages, campaigns: Sequence[TimedCampaign]
    ) -> list[TimedCampaign]:
        """Each gap in turn gets the campaign that earns most, and then so does what is left."""
        filled = list(campaigns)
        earners = [task for task in passages.side_tasks if task.batch_cost < 0]
        if not earners:
            return filled
        if not filled and (first := self._take_best(passages, None, earners)):
            filled.append(first)
        index = 0
        while index < len(filled):
            gap = _gap_after(passages, filled, index, self._length)
            if campaign := self._take_best(passages, gap, earners):
                filled.insert(index + 1, campaign)
            index += 1
        return filled

    def _take_best(
        self, passages: Passages, gap: _Gap | None, earners: Sequence[CostedTask]
    ) -> TimedCampaign | None:
        """The campaign that earns most in a gap, if any does. Its batches are counted as used."""
        offers = [self._offer(passages, gap, task) for task in earners]
        best = min(filter(None, offers), key=lambda offer: offer.cost, default=None)
        if best is None:
            return None
        self._batches_used.update(best.batches)
        return best.campaign

    def _offer(self, passages: Passages, gap: _Gap | None, task: CostedTask) -> _Offer | None:
        """The longest campaign that fits a gap, or an idle unit, if it gains anything."""
        if gap:
            entry = passages.between(gap.before.task, task)
            leaving = passages.between(task, gap.after)
            replaced = gap.passage
            start = gap.before.last_start + entry.pitch
            until = gap.until
        else:
            entry = replaced = Passage(pitch=0.0, cost=0.0)
            leaving = passages.between(task, task)
            start = passages.on_grid(task.setup_time)
            until = start + self._length
        if inf in (entry.pitch, leaving.pitch):
            return None

        latest = min(until - leaving.pitch, self._deadline - time_to_finish(task, leaving))
        if task.time:
            fitting = 1 + floor((latest - start) / task.time + ROUNDING)
        else:
            fitting = task.longest_campaign if latest >= start else 0
        added = _bridge_counts(entry) + _bridge_counts(leaving)
        added.subtract(_bridge_counts(replaced))
        batches = min(fitting, task.longest_campaign, self._batches_left(task) - added[task.name])
        added[task.name] += batches
        if batches < 1:
            return None
        if any(added[other.name] > self._batches_left(other) for other in passages.side_tasks):
            return None
        cost = entry.cost + task.campaign_cost(batches) + leaving.cost - replaced.cost
        return _Offer(TimedCampaign(task, batches, start), cost, added) if cost < 0 else None

    def _batches_left(self, task: CostedTask) -> int:
        allowed = self._plant.batches_allowed(task.source.process).high
        if allowed is not None:
            most = min(int(allowed), MOST_CYCLE_BATCHES)
        elif task.time:
            most = MOST_CYCLE_BATCHES
        else:
            most = 1  # with no time and no limit, it could run for ever
        return most - self._batches_used[task.name]


class _Gap(NamedTuple):
    """The time between two campaigns."""

    before: TimedCampaign
    after: CostedTask
    until: float
    """The start of the next campaign."""
    passage: Passage


def _gap_after(
    passages: Passages, campaigns: Sequence[TimedCampaign], index: int, length: float
) -> _Gap:
    before = campaigns[index]
    if index + 1 < len(campaigns):
        after = campaigns[index + 1]
        until = after.start
    else:
        after = campaigns[0]
        until = after.start + length
    return _Gap(before, after.task, until, passages.between(before.task, after.task))


class _Offer(NamedTuple):
    """A campaign of a side task that could fill a gap."""

    campaign: TimedCampaign
    cost: float
    batches: Counter[str]
    """The change in each side task's batches."""


def time_to_finish(task: CostedTask, passage: Passage) -> float:
    """The time from the start of a campaign's last batch until it and its bridges are done."""
    return max([task.delay, *(offset + bridge.delay for bridge, offset in passage.bridges)])


def _with_passages(
    passages: Passages, campaigns: Sequence[TimedCampaign]
) -> Iterator[tuple[TimedCampaign, Passage]]:
    for campaign, following in zip(campaigns, [*campaigns[1:], *campaigns[:1]], strict=True):
        yield campaign, passages.between(campaign.task, following.task)


def _bridge_counts(passage: Passage) -> Counter[str]:
    return Counter(bridge.task.name for bridge in passage.bridges)
