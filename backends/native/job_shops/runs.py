"""Runs of tabu search on the steps of the best schedule, whose batches stay as they are."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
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
from plantc.backends.native.compilation.waiting import wait_for_kernel
from plantc.backends.native.job_shops.dispatching import by_most_work_left
from plantc.backends.native.job_shops.tabu import BEST, MOVE, PROGRESS, STEP, Shop, search
from plantc.backends.native.sequencing.jobs import modes_for, releases_of
from plantc.backends.native.tolerances import COARSE_ROUNDING
from plantc.backends.request import Request
from plantc.schedule.types import Batch, Schedule, StepRun

_MOST_STEPS = 5_000
_MOVES_FOR_A_STEP = 60
_SLICE_SECONDS = 0.1
_SECONDS_BETWEEN_OFFERS = 5e-4
"""For each step, so that checking takes about a tenth of the time."""
_TENURE = 1.3
_PATIENCE = 4000
"""After this many moves with no gain, the search restarts."""
_SLACK = 0.01
"""It restarts from the last schedule whose makespan was within this part of the best."""


class Tabu:
    """Improves the incumbent of a job shop. A run goes on where the last one stopped, unless
    another method has found a better schedule since."""

    def __init__(self, request: Request, incumbent: Incumbent, random: Random) -> None:
        self._plant = request.plant
        self._incumbent = incumbent
        self._random = random
        self._unit_numbers = {name: number for number, name in enumerate(request.plant.units)}
        self._under_way: tuple[Schedule, Shop] | None = None
        """The schedule that the search began with, and its state."""
        self._is_compiled = False
        self._offered_at = -inf

    def run(self, request: Request, stop: threading.Event, effort: float) -> bool:
        """Searches for a number of moves in proportion to `effort`, if it has a schedule."""
        best = self._incumbent.schedule
        if not best:
            return False
        step_count = sum(len(batch.steps) for batch in best.batches)
        if not 0 < step_count <= _MOST_STEPS or self._incumbent.is_proved(0):
            return False
        if self._under_way is None:
            dispatched = by_most_work_left(self._plant, best)
            self._incumbent.offer_if_valid(dispatched, "native", "search")
        if not self._wait_for_kernel(request, stop, best):
            return False
        schedule, shop = self._resume(self._incumbent.schedule or best)

        unit_count = len(self._unit_numbers)
        seconds_for_a_move = (
            1e-6 + 4e-8 * step_count + 3e-9 * len(shop.mode_units) * step_count / unit_count / 8
        )
        all_moves = effort * _MOVES_FOR_A_STEP * step_count
        moves = 1 + int(min(_SLICE_SECONDS / seconds_for_a_move, all_moves))
        usual_tenure = _TENURE * (2 + len(schedule.batches) / unit_count)
        weight = float(self._plant.objectives[0].penalties["makespan"])
        for _ in range(round(all_moves / moves)):
            has_bound = weight * shop.makespans[BEST] <= (self._incumbent.least(0) or 0.0)
            if request.is_over(stop, moves * seconds_for_a_move) or has_bound:
                break
            tenure = usual_tenure * self._random.uniform(0.7, 2)
            search(shop, moves, tenure, _PATIENCE, _SLACK, self._random.randrange(2**31))
            if request.clock.now() > self._offered_at + _SECONDS_BETWEEN_OFFERS * step_count:
                self._offer(request, schedule, shop)
        self._offer(request, schedule, shop)
        return True

    def _offer(self, request: Request, schedule: Schedule, shop: Shop) -> None:
        if shop.makespans[BEST] < (self._incumbent.makespan or 0) - COARSE_ROUNDING:
            self._incumbent.offer_if_valid(self._schedule(schedule, shop), "native", "search")
            self._offered_at = request.clock.now()

    def _wait_for_kernel(self, request: Request, stop: threading.Event, best: Schedule) -> bool:
        """Whether the kernel is ready. It is tried with no moves, on a state of its own."""
        if not self._is_compiled:
            first_call = partial(search, self._shop(best), 0, _TENURE, _PATIENCE, _SLACK, 0)
            self._is_compiled = wait_for_kernel(first_call, request, self._incumbent, stop)
        return self._is_compiled

    def _resume(self, best: Schedule) -> tuple[Schedule, Shop]:
        """The search that is under way, or a new one if the incumbent has passed it."""
        if self._under_way:
            schedule, shop = self._under_way
            if shop.makespans[BEST] <= (self._incumbent.makespan or 0) + COARSE_ROUNDING:
                return schedule, shop
        self._under_way = best, self._shop(best)
        return self._under_way

    def _shop(self, schedule: Schedule) -> Shop:
        runs = [(batch, run) for batch in schedule.batches for run in batch.steps]
        numbers = {(batch.id, run.step): number for number, (batch, run) in enumerate(runs, 1)}
        releases = releases_of(self._plant, schedule)
        steps = np.zeros(len(runs) + 1, STEP)
        modes: list[tuple[int, float]] = []
        on_unit = defaultdict(list)
        for number, (batch, run) in enumerate(runs, 1):
            process = self._plant.processes[batch.process]
            unit = self._unit_numbers[run.unit]
            step = steps[number]
            step["feeders"] = len(process.steps[run.step].predecessors)
            step["first_mode"] = len(modes)
            modes += self._modes(batch, run)
            step["modes_end"] = len(modes)
            if successor := process.successors.get(run.step):
                step["next_in_batch"] = numbers[batch.id, successor.name]
            step["unit"] = unit
            step["release"] = releases[batch.id]
            step["time"] = run.end - run.start
            on_unit[unit].append((run.start + run.end, number))  # which sorts by the middle

        first_on_unit = np.zeros(len(self._unit_numbers), np.int64)
        for unit, entries in on_unit.items():
            sequence = [number for _, number in sorted(entries)]
            first_on_unit[unit] = sequence[0]
            for before, after in pairwise(sequence):
                steps[before]["next_on_unit"] = after
                steps[after]["previous_on_unit"] = before

        size = len(steps) + 1
        return Shop(
            steps=np.tile(steps, (3, 1)),
            first_on_unit=np.tile(first_on_unit, (3, 1)),
            makespans=np.full(3, inf),
            mode_units=np.array([unit for unit, _ in modes], np.int64),
            mode_times=np.array([time for _, time in modes]),
            pair_bans=np.zeros((size, size), np.int32),
            unit_bans=np.zeros((size, len(first_on_unit)), np.int32),
            topological_order=np.zeros(size, np.int64),
            critical_path=np.zeros(size, np.int64),
            trial_heads=np.zeros(size),
            progress=np.zeros(1, PROGRESS),
            best_move=np.zeros(1, MOVE),
        )

    def _modes(self, batch: Batch, run: StepRun) -> Iterator[tuple[int, float]]:
        """The units that can run a step at the batch's size, each with its time."""
        process = self._plant.processes[batch.process]
        step = process.steps[run.step]
        for mode in modes_for(process, step, batch.size):
            yield self._unit_numbers[mode.unit], mode.time.at(float(step.share) * batch.size)

    def _schedule(self, original: Schedule, shop: Shop) -> Schedule:
        """The original batches, with the units and times of the shop's best schedule."""
        plant = self._plant
        unit_names = list(self._unit_numbers)
        placements = iter(shop.steps[BEST, 1:][["unit", "head", "time"]].tolist())
        batches = []
        for batch in original.batches:
            runs = []
            for run in batch.steps:
                unit, start, time = next(placements)
                runs.append(StepRun(run.step, unit_names[unit], start, start + time))
            batches.append(replace(batch, steps=tuple(runs)))
        if not plant.fill_by_due_date:
            return Schedule(tuple(batches), original.allocations)

        completed_at = completions(plant, original)
        allocations = []
        for material, orders in plant.orders_for.items():
            own_completions = {order: completed_at[order.name] for order in orders}
            if sequence := in_order_of_completion(plant, own_completions):
                makers = (batch for batch in batches if material in batch.makes)
                allocations += allocate_in_turn(plant, sequence, makers)
        return Schedule(tuple(batches), tuple(allocations))
