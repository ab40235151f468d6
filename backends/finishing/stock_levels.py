"""The stocks of a schedule, and how they change as its batches shrink or go."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from plantc.backends.finishing.lots.levels import LotLevels
from plantc.backends.finishing.tolerances import PRUNING_MARGIN
from plantc.compiler.plant.types import Plant
from plantc.schedule.materials.flows import line_times
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import slack
from plantc.schedule.types import Allocation, Batch, Schedule


class Balance:
    """What the orders get from each batch, and the level of each limited stock over time."""

    def __init__(self, plant: Plant, schedule: Schedule) -> None:
        self.plant, self.schedule = plant, schedule
        self.timeline = Timeline(plant, schedule)
        self.given = amounts_given(plant, schedule.allocations)
        self.times: dict[str, tuple[float, ...]] = {}
        self.levels: dict[str, tuple[float, ...]] = {}
        """Just after each of the times."""
        for name in self.timeline.stock_changes:
            self.times[name], _, self.levels[name] = zip(*self.timeline.levels(name), strict=True)

    @cached_property
    def needs(self) -> dict[str, float]:
        """What each order must keep: what it gets, or the bottom of a range at no price."""
        found = {}
        for name, order in self.plant.orders.items():
            got = self.timeline.received[name]
            is_priced = order.shortage and "unmet" in self.plant.terms_used
            if order.least is None:
                found[name] = float(order.quantity)
            elif is_priced or (order.is_optional and not order.least):
                found[name] = got
            else:
                found[name] = min(got, float(order.least))
        return found

    @cached_property
    def surplus(self) -> dict[str, float]:
        """What is left of each limited stock, expires, or goes to orders beyond their needs."""
        found = {name: levels[-1] for name, levels in self.levels.items()}
        for lot in self.timeline.lots:
            found[lot.material.name] += lot.expired
        for name, order in self.plant.orders.items():
            if order.least is not None and order.material in found:
                found[order.material] += self.timeline.received[name] - self.needs[name]
        return found

    def instant(self, material: str, time: float) -> int:
        """The position of the last change of a stock by some time."""
        return max(0, bisect_right(self.times[material], time + slack(time)) - 1)


def amounts_given(
    plant: Plant, allocations: Iterable[Allocation]
) -> dict[tuple[str | None, str], float]:
    """What the orders get in all, by batch and material. Opening stock is the batch None."""
    given: dict[tuple[str | None, str], float] = defaultdict(float)
    for entry in allocations:
        if entry.supply is None:
            given[entry.batch, plant.orders[entry.order].material] += entry.quantity
    return dict(given)


def level_matters(plant: Plant, material: str) -> bool:
    """Whether a stock can run out or overflow, even if no source gives more than it has."""
    is_bound = plant.takers_of[material] or plant.materials[material].capacity is not None
    return bool(is_bound) and plant.materials[material].stock is not None


class StockLevels:
    """The levels that matter, as batches take and make less at their old times."""

    def __init__(self, balance: Balance) -> None:
        self._balance = balance
        self._levels = {
            name: np.array(levels)
            for name, levels in balance.levels.items()
            if level_matters(balance.plant, name) and not balance.plant.materials[name].tanks
        }
        self._lots = LotLevels(balance.timeline)
        self._left_in_stock: dict[str, list[tuple[int, float, str]]] = defaultdict(list)
        """By material: the instant, the amount and the id of each batch that now takes less."""

    def spare(self, batch: Batch, material: str) -> float:
        """How much of an output no later batch needs."""
        if self._balance.plant.materials[material].has_lots:
            return self._lots.spare(batch, material)
        if material not in self._levels:
            return batch.makes[material]
        return float(self._levels[material][self._arrival(batch, material) :].min())

    def has_room_sooner(self, batch: Batch, material: str, amount: float, time: float) -> bool:
        """Whether an amount of a batch's output fits its tank from some time until it arrives."""
        capacity = self._balance.plant.materials[material].capacity
        if capacity is None or material not in self._levels:
            return True
        first = self._balance.instant(material, time)
        meanwhile = self._levels[material][first : self._arrival(batch, material)]
        return bool(meanwhile.max(initial=0.0) + amount <= float(capacity) + PRUNING_MARGIN)

    def reduce(self, batch: Batch, part: float) -> None:
        """Takes a part of a batch's amounts away."""
        self._lots.reduce(batch, part)
        taken = batch.end if line_times(self._balance.plant, batch) else batch.start
        for name in batch.takes.keys() & self._levels.keys():
            instant, amount = self._balance.instant(name, taken), part * batch.takes[name]
            self._levels[name][instant:] += amount
            self._left_in_stock[name].append((instant, amount, batch.id))
        for name in batch.makes.keys() & self._levels.keys():
            self._levels[name][self._arrival(batch, name) :] -= part * batch.makes[name]

    def overflowing(self) -> set[str]:
        """The ids of batches that must take as much as before, for each feed to fit its tank."""
        blamed = self._lots.leaving_too_much()
        for name, reductions in self._left_in_stock.items():
            capacity = self._balance.plant.materials[name].capacity
            if capacity is None:
                continue
            excess = self._levels[name] - float(capacity)
            waiting = sorted(reductions)
            for position in np.flatnonzero(excess > PRUNING_MARGIN).tolist():
                earlier = bisect_right(waiting, position, key=lambda reduction: reduction[0])
                while earlier and excess[position] > PRUNING_MARGIN:
                    earlier -= 1
                    instant, amount, batch_id = waiting.pop(earlier)
                    excess[instant:] -= amount
                    blamed.add(batch_id)
        return blamed

    def _arrival(self, batch: Batch, material: str) -> int:
        return self._balance.instant(material, self._balance.timeline.arrival(batch, material))
