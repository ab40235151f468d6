"""Drops, many at a time, the batches whose output no order and no later batch needs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from plantc.backends.finishing.reallocation import earliest_batches_first
from plantc.backends.finishing.stock_levels import Balance
from plantc.backends.finishing.surplus import loses_money, parts_to_cut
from plantc.backends.finishing.tolerances import SOLVER_NOISE
from plantc.backends.finishing.trials import Trials
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch, Schedule, StepRun


def drop_idle_batches(trials: Trials) -> None:
    """Drops such batches wherever the checker finds that nothing is lost."""
    trials.change_in_groups(lambda balance, group: Dropping(balance).schedule(group))


def without_batches(timeline: Timeline, ids: Collection[str]) -> Schedule:
    """A schedule less some batches, and less the starts of the changeovers after them."""
    batches = [batch for batch in timeline.schedule.batches if batch.id not in ids]
    if timeline.plant.changeovers_use_utilities:
        following = set()
        for turns in timeline.turns.values():
            for turn in turns:
                if turn.previous and turn.previous.batch.id in ids:
                    following.add(turn.visit.run)
        batches = [_unplaced(batch, following) for batch in batches]
    return replace(timeline.schedule, batches=tuple(batches))


def _unplaced(batch: Batch, runs: set[StepRun]) -> Batch:
    """A batch whose changeovers before some steps have no start, so that one is searched for."""
    if runs.isdisjoint(batch.steps):
        return batch
    steps = (replace(run, changeover=None) if run in runs else run for run in batch.steps)
    return replace(batch, steps=tuple(steps))


class Dropping:
    """Finds the batches of a schedule that can go."""

    def __init__(self, balance: Balance) -> None:
        self._balance, self._plant = balance, balance.plant

    def schedule(self, group: Collection[str]) -> Schedule | None:
        """The schedule less the idle batches of a group, or None if it has none."""
        allocations = earliest_batches_first(self._balance)
        idle = parts_to_cut(self._balance, allocations, group, self.part_to_cut)
        gone = self._within_counts(idle)
        if not gone:
            return None
        kept = tuple(entry for entry in allocations if entry.batch not in gone)
        return replace(without_batches(self._balance.timeline, gone), allocations=kept)

    def part_to_cut(self, batch: Batch, unneeded: float) -> float:
        """1 for a batch that can go, given the part of it that nothing needs, and else 0."""
        past = self._plant.past
        if (1 - unneeded) * batch.size > SOLVER_NOISE or (past and exceeds(past.now, batch.start)):
            return 0.0
        if batch.id in self._plant.fixed_ids:
            return 0.0
        if batch.id in self._bridges or loses_money(self._balance, batch, 1.0, is_dropped=True):
            return 0.0
        return 1.0

    def _within_counts(self, idle: Collection[str]) -> set[str]:
        """As many of some batches as the `batches` lines allow to go."""
        plant, batches = self._plant, self._balance.timeline.batches
        counts = Counter(batch.process for batch in batches.values())
        gone = set()
        for batch_id in idle:
            name = batches[batch_id].process
            if counts[name] > plant.batches_allowed(plant.processes[name]).low:
                counts[name] -= 1
                gone.add(batch_id)
        return gone

    @cached_property
    def _bridges(self) -> set[str]:
        """The batches, such as rinses, without which a changeover is forbidden, long or dear."""
        plant, found = self._plant, set()
        for unit, turns in self._balance.timeline.turns.items():
            for turn, following in pairwise(turns):
                before = turn.previous.batch.process if turn.previous else plant.units[unit].last
                if before is None:
                    continue
                direct = plant.changeover(unit, before, following.visit.batch.process)
                is_long = exceeds(turn.free + float(direct.time), following.visit.start)
                is_dear = direct.cost > turn.changeover.cost + following.changeover.cost
                if direct.forbidden or is_long or (is_dear and "cost" in plant.terms_used):
                    found.add(turn.visit.batch.id)
        return found
