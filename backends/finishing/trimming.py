"""Shrinks each batch to what orders and later batches need."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from math import ceil

from plantc.backends.finishing.reallocation import least_sizes_first
from plantc.backends.finishing.smaller_batches import at_size
from plantc.backends.finishing.stock_levels import Balance, StockLevels
from plantc.backends.finishing.surplus import loses_money, parts_to_cut
from plantc.backends.finishing.tidy import snapped
from plantc.backends.finishing.tolerances import PRUNING_MARGIN, SOLVER_NOISE
from plantc.backends.finishing.trials import Trials
from plantc.schedule.changes import matches
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch, Schedule


def trim_surplus(trials: Trials) -> None:
    """Shrinks batches wherever the checker finds that nothing is lost."""
    trials.change_in_groups(lambda balance, group: _Trimming(balance).schedule(group))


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
        if not parts:
            return None
        levels = StockLevels(balance)
        for batch_id, part in parts.items():
            levels.reduce(balance.timeline.batches[batch_id], part)
        batches = (
            self._smaller(batch, parts[batch.id], levels) if batch.id in parts else batch
            for batch in balance.timeline.batches.values()
        )
        return replace(balance.schedule, batches=tuple(batches), allocations=tuple(allocations))

    def _least_size(self, batch: Batch, needed: float) -> float:
        """The smallest size for a batch on its units that is not below `needed`."""
        if batch.id in self._planned:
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
        """A trimmed batch ends sooner, unless that costs `holding` or its output has no room."""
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
            if given and "holding" in plant.terms_used:
                return False
            stored = amount if name in plant.pickups else amount - given
            if not levels.has_room_sooner(batch, name, stored, smaller.end):
                return False
        return True
