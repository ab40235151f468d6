"""Turns a flow shop's schedule into an order of its batches, and such an order back again."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from plantc.backends.native.sequencing import permutations
from plantc.backends.native.sequencing.gaps import Gaps
from plantc.backends.native.sequencing.jobs import releases_of
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, Schedule, StepRun


class FlowShopEncoding:
    """The batches in the order in which a schedule starts them, and the way back."""

    def __init__(
        self, plant: Plant, schedule: Schedule, processes: list[str], gaps: list[Gaps]
    ) -> None:
        self._plant = plant
        self._schedule = schedule
        batches = schedule.batches
        steps = plant.processes[batches[0].process].steps.values()
        self._route = [unit for step in steps for unit in step.modes]
        gaps_on = dict(zip(plant.units, gaps, strict=True))
        gap_times = np.stack([gaps_on[unit].times for unit in self._route], axis=-1)
        gap_times[-1] += [float(plant.units[unit].ready) for unit in self._route]
        releases = releases_of(plant, schedule)
        order = np.argsort([batch.start for batch in batches]).astype(np.uint32)
        self.shop = permutations.FlowShop(
            orders=np.tile(order, (3, 1)),
            makespans=np.full(3, inf),
            times=np.array([self._times(batch) for batch in batches]),
            processes=np.array([processes.index(batch.process) for batch in batches], np.uint32),
            releases=np.array([releases[batch.id] for batch in batches]),
            gaps=gap_times,
            heads=np.zeros((len(batches) + 1, len(self._route))),
            tails=np.zeros((len(batches) + 1, len(self._route))),
            released_tails=np.zeros(len(batches) + 1),
        )

    def start(self) -> None:
        """Call the kernel with nothing to do, which compiles it if need be."""
        permutations.search(self.shop, 0, 1.0, 0)

    @property
    def best_value(self) -> float:
        """The makespan of the best order so far."""
        return float(self.shop.makespans[permutations.BEST])

    def best_schedule(self) -> Schedule:
        """The original batches in the best order, each step as early as it can be."""
        shop = self.shop
        shop.orders[permutations.TRIAL] = shop.orders[permutations.BEST]
        permutations.set_heads(shop, len(shop.times))
        batches = []
        for number, ends in zip(shop.orders[permutations.BEST], shop.heads[1:], strict=True):
            batch = self._schedule.batches[number]
            steps = self._plant.processes[batch.process].steps
            starts = np.maximum(0.0, ends - shop.times[number])
            runs = map(StepRun, steps, self._route, starts.tolist(), ends.tolist())
            batches.append(replace(batch, steps=tuple(runs), transfers=()))
        return Schedule(tuple(batches), self._schedule.allocations)

    def _times(self, batch: Batch) -> list[float]:
        steps = self._plant.processes[batch.process].steps.values()
        return [
            mode.time.at(float(step.share) * batch.size)
            for step in steps
            for mode in step.modes.values()
        ]
