"""The way from one campaign to the next on a unit: a changeover, or side tasks as bridges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from math import ceil, inf
from typing import NamedTuple

from plantc.backends.native.cycles.tasks import ROUNDING, Task, weight_of
from plantc.compiler.cycles.side_tasks import side_tasks
from plantc.compiler.plant.types import Plant


class Bridge(NamedTuple):
    """One batch of a side task."""

    task: Task
    offset: float
    """From the start of the last batch before the passage to its own start."""


class Passage(NamedTuple):
    pitch: float
    """From the start of one campaign's last batch to that of the next one's first. Infinite if the
    way is forbidden."""
    cost: float
    bridges: tuple[Bridge, ...] = ()


Preference = Callable[[Passage], tuple[float, ...]]
"""Of two passages that are allowed, the one with the lower key is taken."""


def cheapest(passage: Passage) -> tuple[float, ...]:
    return passage.cost, passage.pitch


def quickest(passage: Passage) -> tuple[float, ...]:
    return passage.pitch, passage.cost


def most_direct(passage: Passage) -> tuple[float, ...]:
    return len(passage.bridges), passage.pitch, passage.cost


class Passages:
    """The preferred passage between each two tasks of a unit."""

    def __init__(
        self, plant: Plant, unit: str, products: Sequence[Task], preference: Preference
    ) -> None:
        self._plant, self.unit, self._preference = plant, unit, preference
        self._step, self._cost_weight = float(plant.time_resolution or 0), weight_of(plant, "cost")
        self.side_tasks = [Task(plant, each) for each in side_tasks(plant, unit)]
        pairs = list(product([*products, *self.side_tasks], repeat=2))
        self._table = {pair: self._direct(*pair) for pair in pairs}
        if plant.changeover_rules:
            for bridge, (before, after) in product(self.side_tasks, pairs):  # Floyd and Warshall
                self._try_bridge(before, bridge, after)

    def between(self, before: Task, after: Task) -> Passage:
        return self._table[before, after]

    def routes(self) -> tuple[tuple[str, ...], ...]:
        """The bridges of every passage, by which two preferences can be told apart."""
        return tuple(tuple(b.task.name for b in each.bridges) for each in self._table.values())

    def on_grid(self, time: float) -> float:
        """The first start that the resolution allows, from a time on."""
        return ceil(time / self._step - ROUNDING) * self._step if self._step else time

    def _direct(self, before: Task, after: Task) -> Passage:
        changeover = self._plant.changeover(self.unit, before.name, after.name)
        if changeover.forbidden:
            return Passage(inf, 0.0)
        pitch = self.on_grid(before.time + float(changeover.time) + after.setup_time)
        return Passage(pitch, self._cost_weight * float(changeover.cost))

    def _try_bridge(self, before: Task, bridge: Task, after: Task) -> None:
        """A bridge that earns counts as free, so that no passage goes round in a circle."""
        first, second = self._table[before, bridge], self._table[bridge, after]
        if inf in (first.pitch, second.pitch):
            return
        later = (Bridge(task, first.pitch + offset) for task, offset in second.bridges)
        bridged = Passage(
            first.pitch + second.pitch,
            first.cost + max(0.0, bridge.campaign_cost(1)) + second.cost,
            (*first.bridges, Bridge(bridge, first.pitch), *later),
        )
        known = self._table[before, after]
        if known.pitch == inf or self._preference(bridged) < self._preference(known):
            self._table[before, after] = bridged
