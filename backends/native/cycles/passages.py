"""What lies between two campaigns on a unit: a changeover, or side tasks as bridges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from math import ceil, inf
from typing import NamedTuple

from plantc.backends.native.cycles.tasks import CostedTask, weight_of
from plantc.backends.native.tolerances import ROUNDING
from plantc.compiler.cycles.side_tasks import side_tasks
from plantc.compiler.plant.types import Plant


class Bridge(NamedTuple):
    """One batch of a side task."""

    task: CostedTask
    offset: float
    """From the start of the last batch before the passage to its own start."""


class Passage(NamedTuple):
    """The time and cost between two campaigns, with any bridges."""

    pitch: float
    """From the start of one campaign's last batch to that of the next one's first. It is infinite
    if the passage is forbidden."""
    cost: float
    bridges: tuple[Bridge, ...] = ()


Preference = Callable[[Passage], tuple[float, ...]]
"""Of two passages that are allowed, the one with the lower key is taken."""


def cheapest(passage: Passage) -> tuple[float, ...]:
    """The preference for the lowest cost."""
    return passage.cost, passage.pitch


def quickest(passage: Passage) -> tuple[float, ...]:
    """The preference for the shortest time."""
    return passage.pitch, passage.cost


def most_direct(passage: Passage) -> tuple[float, ...]:
    """The preference for the fewest bridges."""
    return len(passage.bridges), passage.pitch, passage.cost


class Passages:
    """The preferred passage between each two tasks of a unit."""

    def __init__(
        self, plant: Plant, unit: str, products: Sequence[CostedTask], preference: Preference
    ) -> None:
        self.unit = unit
        self._plant = plant
        self._preference = preference
        self._resolution = float(plant.time_resolution or 0)
        self._cost_weight = weight_of(plant, "cost")
        self.side_tasks = [CostedTask(plant, each) for each in side_tasks(plant, unit)]
        pairs = list(product([*products, *self.side_tasks], repeat=2))
        self._table = {pair: self._direct(*pair) for pair in pairs}
        if plant.changeover_rules:
            for bridge, (before, after) in product(self.side_tasks, pairs):  # Floyd and Warshall
                self._try_bridge(before, bridge, after)

    def between(self, before: CostedTask, after: CostedTask) -> Passage:
        """The passage from a campaign of one task to a campaign of another."""
        return self._table[before, after]

    def bridge_names(self) -> tuple[tuple[str, ...], ...]:
        """The bridges of every passage, by which two preferences can be told apart."""
        return tuple(
            tuple(bridge.task.name for bridge in passage.bridges)
            for passage in self._table.values()
        )

    def on_grid(self, time: float) -> float:
        """The first start that the resolution allows, from a time on."""
        if not self._resolution:
            return time
        return ceil(time / self._resolution - ROUNDING) * self._resolution

    def _direct(self, before: CostedTask, after: CostedTask) -> Passage:
        changeover = self._plant.changeover(self.unit, before.name, after.name)
        if changeover.forbidden:
            return Passage(inf, 0.0)
        pitch = self.on_grid(before.time + float(changeover.time) + after.setup_time)
        return Passage(pitch, self._cost_weight * float(changeover.cost))

    def _try_bridge(self, before: CostedTask, bridge: CostedTask, after: CostedTask) -> None:
        """Leads a passage through a bridge, if that is preferred.

        A bridge that earns counts as free, so that no passage goes round in a circle.
        """
        first, second = self._table[before, bridge], self._table[bridge, after]
        if inf in (first.pitch, second.pitch):
            return
        later = (Bridge(task, first.pitch + offset) for task, offset in second.bridges)
        bridged = Passage(
            pitch=first.pitch + second.pitch,
            cost=first.cost + max(0.0, bridge.campaign_cost(1)) + second.cost,
            bridges=(*first.bridges, Bridge(bridge, first.pitch), *later),
        )
        known = self._table[before, after]
        if known.pitch == inf or self._preference(bridged) < self._preference(known):
            self._table[before, after] = bridged
