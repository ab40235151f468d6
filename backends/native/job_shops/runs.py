"""Runs of tabu search on the steps of the best schedule, whose batches stay as they are."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import inf
from random import Random

import numpy as np

from plantc.backends.finishing.allocation import (
    allocate_in_turn,
    completions,
    in_order_of_completion,
)
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.job_shops.tabu import BEST, STEP, Shop, search
from plantc.backends.request import Request
from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.plant.features import has_shop_floor_features
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, Schedule, StepRun

_MOST_STEPS = 5_000
_MOVES_FOR_A_STEP = 60
_SLICE_SECONDS = 0.1
_TENURE = 1.3
_PATIENCE, _SLACK = 4000, 0.01
"""After this many moves with no gain, it restarts from the last one this close to the best."""


def is_shop(plant: Plant) -> bool:
    processes = plant.processes.values()
    modes = (m for p in processes for step in p.steps.values() for m in step.modes.values())
    return (
        set(plant.objectives[0].penalties) == {"makespan"}
        and any(process.is_recipe for process in processes)
        and not any(p.is_recipe and (p.blocking or p.has_waits) for p in processes)
        and not any(mode.setup_time for mode in modes)
        and not (plant.junctions or plant.changeover_rules or plant.time_resolution)
        and not (is_network(plant) or has_shop_floor_features(plant))
    )


def has_fixed_batches(plant: Plant) -> bool:
    """And nothing but the makespan counts, so that the steps' order is all there is to choose."""
    ranges = (r for p in plant.processes.values() for r in (p.size, plant.batches_allowed(p)))
    return len(plant.objectives) == 1 and all(each.low == each.high for each in ranges)


class Tabu:
    def __init__(self, request: Request, incumbent: Incumbent, random: Random) -> None:
        self._plant, self._incumbent, self._random = request.plant, incumbent, random
        self._units = {name: index for index, name in enumerate(request.plant.units)}
        self._known: tuple[Schedule, Shop] | None = None

    def run(self, request: Request, stop: threading.Event, effort: float) -> None:
        best = self._incumbent.schedule
        count = sum(len(batch.steps) for batch in best.batches) if best else 0
        if not best or not 0 < count <= _MOST_STEPS or self._incumbent.is_proved(0):
            return
        if not self._known or self._known[1].lengths[BEST] > (self._incumbent.makespan or 0) + 1e-6:
            self._known = best, self._shop(best)
        schedule, shop = self._known
        pace = 1e-6 + 4e-8 * count + 3e-9 * len(shop.option_units) * count / len(self._units) / 8
        moves = 1 + int(min(_SLICE_SECONDS / pace, effort * _MOVES_FOR_A_STEP * count))
        for _ in range(round(effort * _MOVES_FOR_A_STEP * count / moves)):
            if request.is_over(stop, moves * pace) or self._incumbent.is_proved(0):
                return
            tenure = (
                _TENURE
                * (2 + len(schedule.batches) / len(self._units))
                * self._random.uniform(0.7, 2)
            )
            search(shop, moves, tenure, _PATIENCE, _SLACK, self._random.randrange(2**31))
            if shop.lengths[BEST] < (self._incumbent.makespan or 0) - 1e-6:
                self._incumbent.offer_if_valid(self._schedule(schedule, shop), "native", "search")

    def _shop(self, schedule: Schedule) -> Shop:
        runs = [(batch, run) for batch in schedule.batches for run in batch.steps]
        numbers = {(batch.id, run.step): at for at, (batch, run) in enumerate(runs, 1)}
        releases: dict[str | None, float] = defaultdict(float)
        for entry in schedule.allocations:
            release = float(self._plant.orders[entry.order].release)
            releases[entry.batch] = max(releases[entry.batch], release)
        steps, options = np.zeros(len(runs) + 1, STEP), list[tuple[int, float]]()
        lines = defaultdict(list)
        for at, (batch, run) in enumerate(runs, 1):
            process, step = self._plant.processes[batch.process], steps[at]
            step["feeds"], step["options"] = len(process.steps[run.step].predecessors), len(options)
            options += self._options(batch, run)
            step["options_end"] = len(options)
            later = process.successors.get(run.step)
            step["later"] = numbers[batch.id, later.name] if later else 0
            step["unit"], step["release"] = self._units[run.unit], releases[batch.id]
            step["time"] = run.end - run.start
            lines[self._units[run.unit]].append((run.start + run.end, at))
        firsts = np.zeros(len(self._units), np.int64)
        for unit, line in lines.items():
            firsts[unit] = min(line)[1]
            for (_, before), (_, after) in pairwise(sorted(line)):
                steps[before]["after"], steps[after]["before"] = after, before
        size = len(steps) + 1
        return Shop(
            np.tile(steps, (3, 1)),
            np.tile(firsts, (3, 1)),
            np.full(3, inf),
            np.array([unit for unit, _ in options], np.int64),
            np.array([time for _, time in options]),
            np.zeros((size, size), np.int32),
            np.zeros((size, len(firsts)), np.int32),
            np.zeros(size, np.int64),
            np.zeros(size, np.int64),
            np.zeros(size),
            np.zeros(2, np.int64),
            np.zeros(5),
        )

    def _options(self, batch: Batch, run: StepRun) -> Iterator[tuple[int, float]]:
        process = self._plant.processes[batch.process]
        step = process.steps[run.step]
        for unit, mode in step.modes.items():
            sizes = process.sizes_on(step, mode)
            if sizes.low - 1e-7 <= batch.size <= (inf if sizes.high is None else sizes.high) + 1e-7:
                yield self._units[unit], mode.time.at(float(step.share) * batch.size)

    def _schedule(self, known: Schedule, shop: Shop) -> Schedule:
        plant, names = self._plant, list(self._units)
        found = iter(shop.steps[BEST, 1:][["unit", "head", "time"]].tolist())
        batches = [
            replace(
                batch,
                steps=tuple(
                    StepRun(run.step, names[unit], start, start + time)
                    for run, (unit, start, time) in zip(batch.steps, found, strict=False)
                ),
            )
            for batch in known.batches
        ]
        if not plant.fill_by_due_date:
            return Schedule(tuple(batches), known.allocations)
        complete, allocations = completions(plant, known), []
        for name, orders in plant.orders_for.items():
            if turn := in_order_of_completion(plant, {o: complete[o.name] for o in orders}):
                allocations += allocate_in_turn(
                    plant, turn, (b for b in batches if name in b.makes)
                )
        return Schedule(tuple(batches), tuple(allocations))
