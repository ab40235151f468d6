"""Turns a shop's schedule into the arrays that reinsertion works on, and those back again."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.sequencing import reinsertion as records
from plantc.backends.native.sequencing.gaps import Gaps
from plantc.backends.native.sequencing.jobs import modes_for, releases_of
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, Schedule, StepRun


class ShopEncoding:
    """A shop that starts as a valid schedule, and the way back from its best solution.

    Each batch must be a chain of steps on different units.
    """

    def __init__(
        self, plant: Plant, schedule: Schedule, processes: list[str], gaps: list[Gaps]
    ) -> None:
        self._plant = plant
        self._schedule = schedule
        self._units = {name: number for number, name in enumerate(plant.units)}
        self._processes = {name: number for number, name in enumerate(processes)}
        self._runs = [
            (number, batch, run)
            for number, batch in enumerate(schedule.batches)
            for run in self._in_order(batch)
        ]
        steps, modes = self._steps()
        sequences, lengths = self._sequences()
        gap_times = np.array([each.times for each in gaps])
        gap_times[:, -1] += np.array([[float(unit.ready)] for unit in plant.units.values()])
        paths = np.full((len(steps) + 1, len(steps) + 1), -inf)
        np.fill_diagonal(paths, 0.0)
        self.shop = records.Shop(
            steps=np.tile(steps, (3, 1)),
            sequences=np.tile(sequences, (3, 1, 1)),
            lengths=np.tile(lengths, (3, 1)),
            makespans=np.full(3, inf),
            batches=self._batches(),
            modes=modes,
            gaps=gap_times,
            paths=paths,
            tails=np.zeros(len(paths)),
            insertions=np.zeros(len(self._units), records.INSERTION),
            waiting=np.zeros(len(schedule.batches), np.uint32),
            removed=np.zeros(len(schedule.batches), np.uint32),
        )

    def start(self) -> None:
        """Time the first solution, which compiles the kernel if need be."""
        records.search(self.shop, 0, 1.0, 1.0, 0)

    @property
    def best_value(self) -> float:
        """The makespan of the best solution so far."""
        return float(self.shop.makespans[records.BEST])

    def best_schedule(self) -> Schedule:
        """The original batches, with the units and times of the shop's best solution."""
        names = list(self._units)
        placements = self.shop.steps[records.BEST][["unit", "start", "time"]].tolist()
        runs = defaultdict(list)
        for (number, _, run), (unit, start, time) in zip(self._runs, placements, strict=True):
            runs[number].append(StepRun(run.step, names[unit], start, start + time))
        batches = (
            replace(batch, steps=tuple(runs[number]), transfers=())
            for number, batch in enumerate(self._schedule.batches)
        )
        return Schedule(tuple(batches), self._schedule.allocations)

    def _in_order(self, batch: Batch) -> list[StepRun]:
        runs = {run.step: run for run in batch.steps}
        return [runs[name] for name in self._plant.processes[batch.process].steps]

    def _steps(self) -> tuple[records.Records, records.Records]:
        steps = np.zeros(len(self._runs), records.STEP)
        modes: list[tuple[int, float]] = []
        for record, (number, batch, run) in zip(steps, self._runs, strict=True):
            process = self._plant.processes[batch.process]
            step = process.steps[run.step]
            load = float(step.share) * batch.size
            record["batch"] = number
            record["process"] = self._processes[batch.process]
            record["first_mode"] = len(modes)
            for mode in modes_for(process, step, batch.size):
                modes.append((self._units[mode.unit], mode.time.at(load)))
            record["modes_end"] = len(modes)
            record["is_blocking"] = process.blocking and step is not process.last_step
            record["unit"] = self._units[run.unit]
            record["time"] = step.modes[run.unit].time.at(load)
        return steps, np.array(modes, records.MODE)

    def _batches(self) -> records.Records:
        releases = releases_of(self._plant, self._schedule)
        batches = np.zeros(len(self._schedule.batches), records.BATCH)
        counts = [len(batch.steps) for batch in self._schedule.batches]
        batches["steps_end"] = np.cumsum(counts)
        batches["first_step"] = batches["steps_end"] - counts
        batches["release"] = [releases[batch.id] for batch in self._schedule.batches]
        return batches

    def _sequences(self) -> tuple[NDArray[np.uint32], NDArray[np.int64]]:
        sequences = np.zeros((len(self._units), len(self._schedule.batches)), np.uint32)
        lengths = np.zeros(len(self._units), np.int64)
        runs = [run for _, _, run in self._runs]
        for number in sorted(range(len(runs)), key=lambda at: runs[at].start + runs[at].end):
            unit = self._units[runs[number].unit]
            sequences[unit, lengths[unit]] = number
            lengths[unit] += 1
        return sequences, lengths
