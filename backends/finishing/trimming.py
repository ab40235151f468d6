"""Shrinks each batch to what orders and later batches need."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from math import ceil

from plantc.backends.finishing.idle_batches import Dropping, without_batches
from plantc.backends.finishing.reallocation import earliest_batches_first, least_sizes_first
from plantc.backends.finishing.smaller_batches import at_size
from plantc.backends.finishing.stock_levels import Balance, StockLevels
from plantc.backends.finishing.surplus import loses_money, parts_to_cut
from plantc.backends.finishing.tidy import snapped
from plantc.backends.finishing.tolerances import PRUNING_MARGIN, SOLVER_NOISE
from plantc.backends.finishing.trials import Trials
from plantc.schedule.changes import matches
from plantc.schedule.materials.flows import line_times
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Allocation, Batch, Schedule


def trim_surplus(trials: Trials) -> None:
    """Shrinks batches wherever the checker finds that nothing is lost."""
    trials.change_in_groups(lambda balance, group: _Trimming(balance).schedule(group))


def drop_and_trim(trials: Trials) -> None:
    """Drops the idle batches that can go only if the batches that fill their tanks shrink."""
    trials.change_in_groups(lambda balance, group: _Trimming(balance).with_drops(group))


class _Trimming:
    def __init__(self, balance: Balance) -> None:
        self._balance, self._plant = balance, balance.plant
        past = self._plant.past
        self._planned = matches(past, balance.schedule) if past else {}
        """A batch of an earlier plan has started, or would count as new at another size."""

    def schedule(self, group: Collection[str]) -> Schedule | None:
        """The schedule with the batches of a group trimmed, or None if none can be."""
        balance = self._balance
        allocations = least_sizes_first(balance, self._least_size)
        parts = parts_to_cut(balance, allocations, group, self._part_to_cut)
        return self._cut(parts, allocations, gone=()) if parts else None

    def with_drops(self, group: Collection[str]) -> Schedule | None:
        """The same, less the idle batches of the group. None if it has none."""
        balance, dropping = self._balance, Dropping(self._balance)

        gone = set()

        def part_to_cut(batch: Batch, unneeded: float) -> float:
            may_go = not self._plant.batches_allowed(self._plant.processes[batch.process]).low
            if may_go and dropping.part_to_cut(batch, unneeded):
                gone.add(batch.id)
                return 1.0
            gone.discard(batch.id)
            return self._part_to_cut(batch, unneeded)

        allocations = earliest_batches_first(balance)
        parts = parts_to_cut(balance, allocations, group, part_to_cut)
        gone &= parts.keys()
        return self._cut(parts, allocations, gone) if gone else None

    def _cut(
        self, parts: Mapping[str, float], allocations: Iterable[Allocation], gone: Collection[str]
    ) -> Schedule:
        """The schedule with a part of some batches cut, and without those that are `gone`."""
        timeline = self._balance.timeline
        levels = StockLevels(self._balance)
        for batch_id, part in parts.items():
            levels.reduce(timeline.batches[batch_id], part)
        rest = without_batches(timeline, gone)
        batches = (
            self._smaller(timeline.batches[batch.id], parts[batch.id], levels)
            if batch.id in parts
            else batch
            for batch in rest.batches
        )
        kept = tuple(entry for entry in allocations if entry.batch not in gone)
        return replace(rest, batches=tuple(batches), allocations=kept)

    def _least_size(self, batch: Batch, needed: float) -> float:
        """The smallest size for a batch on its units that is not below `needed`."""
        if batch.id in self._planned or batch.id in self._plant.fixed_ids:
            return batch.size
        process = self._plant.processes[batch.process]
        for run in batch.steps:
            step = process.steps[run.step]
            mode = step.modes[run.unit]
            if mode.time.per_size < 0:  # a smaller batch would take longer
                return batch.size
            needed = max(needed, float(process.sizes_on(step, mode).low))
        if resolution := float(self._plant.quantity_resolution or 0):
            needed = resolution * ceil((needed - SOLVER_NOISE) / resolution)
        return min(batch.size, needed)

    def _part_to_cut(self, batch: Batch, unneeded: float) -> float:
        size = self._least_size(batch, batch.size * (1 - unneeded))
        if size >= batch.size - PRUNING_MARGIN:
            return 0.0
        part = 1 - size / batch.size
        return 0.0 if loses_money(self._balance, batch, part, is_dropped=False) else part

    def _smaller(self, batch: Batch, part: float, levels: StockLevels) -> Batch:
        """A trimmed batch ends sooner, unless its output would then cost, age or have no room."""
        size = snapped(batch.size * (1 - part))
        smaller = at_size(self._plant, batch, size, keeps_end=False)
        if exceeds(batch.end, smaller.end) and not self._may_end_sooner(batch, smaller, levels):
            return at_size(self._plant, batch, size, keeps_end=True)
        return smaller

    def _may_end_sooner(self, batch: Batch, smaller: Batch, levels: StockLevels) -> bool:
        plant = self._plant
        for name, amount in smaller.makes.items():
            if plant.processes[batch.process].makes[name].after is not None:
                continue
            given = self._balance.given.get((batch.id, name), 0.0)
            if given and not plant.terms_used.isdisjoint(("holding", "earliness")):
                return False
            if line_times(plant, batch):  # its output starts to flow as before
                continue
            if plant.materials[name].tanks or plant.materials[name].shelf_life is not None:
                return False
            stored = amount if name in plant.pickups else amount - given
            if not levels.has_room_sooner(batch, name, stored, smaller.end):
                return False
        return True
