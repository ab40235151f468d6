"""Turns jobs into the arrays that block moves work on, and those back into a schedule."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from plantc.backends.native.sequencing import block_moves as records
from plantc.backends.native.sequencing.gaps import Gaps
from plantc.backends.native.sequencing.jobs import (
    Date,
    Job,
    mirrored,
    only_earliness_counts,
    twins,
)
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, Schedule

_VIOLATION = 100
"""A forbidden changeover, or a deadline missed by a job's time, costs this many very bad moves."""


class StageEncoding:
    """A stage that starts as a valid schedule, and the way back from its best solution.

    Where only earliness counts, time runs backwards in the stage, as jobs are then quick to time.
    """

    def __init__(
        self,
        plant: Plant,
        schedule: Schedule,
        jobs: list[Job],
        processes: list[str],
        gaps: list[Gaps],
    ) -> None:
        self._plant = plant
        self._schedule = schedule
        self._units = list(plant.units)
        self._processes = {name: number for number, name in enumerate(processes)}
        self._weights = {term: float(w) for term, w in plant.objectives[0].penalties.items()}
        self._origin: float | None = None
        """The time from which the stage's time runs backwards, if it does."""
        if only_earliness_counts(jobs) and "makespan" not in self._weights:
            self._origin = max(job.deadline for job in jobs)
            jobs = [mirrored(job, self._origin) for job in jobs]
        self._groups = twins(jobs)
        self._jobs = [job for group in self._groups for job in group]
        time_scale = max(batch.end for batch in schedule.batches) or 1.0
        self.least_violation = self._cost_scale(gaps, time_scale) * 2
        """A move that adds more than this is likely to break a rule."""
        self.stage = self._stage(gaps, time_scale)

    def start(self) -> None:
        """Time the first solution, which compiles the kernel if need be."""
        records.anneal(self.stage, 0, 1.0, 1.0, 0, np.zeros(0))

    @property
    def best_value(self) -> float:
        """The first rank of the best solution so far, less a constant."""
        return float(self.stage.settings[0]["best"])

    def best_schedule(self) -> Schedule:
        """The original batches, with the units and times of the stage's best solution."""
        batches: list[Batch] = []
        solution = self._units, self.stage.best_jobs.tolist(), self.stage.best_ends.tolist()
        for unit, numbers, ends in zip(*solution, strict=True):
            sequence = []
            for number, end in zip(numbers[: numbers.index(-1)], ends, strict=False):
                job = self._jobs[number]
                time = job.times[unit]
                start = max(0.0, end - time if self._origin is None else self._origin - end)
                run = replace(job.batch.steps[0], unit=unit, start=start, end=start + time)
                sequence.append(replace(job.batch, steps=(run,)))
            batches += sequence if self._origin is None else reversed(sequence)
        return Schedule(tuple(batches), self._schedule.allocations)

    def _stage(self, gaps: list[Gaps], time_scale: float) -> records.Stage:
        jobs = self._jobs
        violation_cost = _VIOLATION * self.least_violation
        overrun_rate = violation_cost * len(jobs) / time_scale
        job_records, dates, job_units = self._job_records(overrun_rate)
        settings = np.zeros(1, records.SETTINGS)
        settings["makespan_weight"] = self._weights.get("makespan", 0.0)
        settings["time_scale"] = time_scale
        settings["overrun_rate"] = overrun_rate
        settings["best"] = inf
        settings["has_earliness"] = any(date.early_rate for date in dates)
        settings["is_convex"] = not any(date.late_cost for date in dates)
        settings["has_twins"] = len(self._groups) < len(jobs)
        sequences, places = self._sequences()
        return records.Stage(
            jobs=job_records,
            dates=np.array([tuple(date) for date in dates], records.DATE),
            job_units=np.array(job_units, np.uint32),
            modes=self._modes(),
            gaps=self._gaps(gaps, violation_cost),
            sequences=sequences,
            places=places,
            best_jobs=np.full((len(self._units), len(jobs) + 1), -1, np.int64),
            best_ends=np.zeros((len(self._units), len(jobs) + 1)),
            inserts=np.zeros((2, len(jobs)), np.uint32),
            next_twins=np.zeros(len(jobs), np.uint32),
            breakpoints=np.zeros(len(dates), records.TIME_AND_COST),
            settings=settings,
        )

    def _cost_scale(self, gaps: list[Gaps], time_scale: float) -> float:
        """About the most that one job could cost."""
        dates = [date for job in self._jobs for date in job.dates]
        rate = max((date.late_rate + date.early_rate for date in dates), default=0.0)
        return (
            time_scale * (rate + self._weights.get("makespan", 0.0))
            + max((date.late_cost for date in dates), default=0.0)
            + max(abs(cost) for job in self._jobs for cost in job.costs.values())
            + self._weights.get("cost", 0.0) * max(float(each.costs.max()) for each in gaps)
        ) or 1.0

    def _job_records(self, overrun_rate: float) -> tuple[records.Records, list[Date], list[int]]:
        """The jobs, with their dates and their units one after another."""
        rows: list[tuple[float, ...]] = []
        dates: list[Date] = []
        units: list[int] = []
        for group in self._groups:
            first_twin = len(rows)
            for job in group:
                first_date, first_unit = len(dates), len(units)
                dates += (date for date in job.dates if any(date[1:]))
                if job.deadline < inf:
                    dates.append(Date(job.deadline, late_rate=overrun_rate))
                units += map(self._units.index, sorted(job.times, key=job.times.__getitem__))
                process = self._processes[job.batch.process]
                own_dates, own_units = (first_date, len(dates)), (first_unit, len(job.times))
                rows.append((job.release, process, *own_dates, first_twin, *own_units))
        return np.array(rows, records.JOB), dates, units

    def _modes(self) -> records.Records:
        """Each job's least cost is left out, so that no cost is negative."""
        modes = np.zeros((len(self._units), len(self._jobs)), records.TIME_AND_COST)
        modes["time"] = inf
        for number, job in enumerate(self._jobs):
            least = min(job.costs.values())
            for unit, time in job.times.items():
                modes[self._units.index(unit), number] = time, job.costs[unit] - least
        return modes

    def _gaps(self, gaps: list[Gaps], violation_cost: float) -> records.Records:
        found = np.zeros((len(gaps), *gaps[0].times.shape), records.TIME_AND_COST)
        for unit, each in enumerate(gaps):
            costs = self._weights.get("cost", 0.0) * each.costs + violation_cost * each.is_forbidden
            found[unit]["time"] = each.times if self._origin is None else each.times.T
            found[unit]["cost"] = costs if self._origin is None else costs.T
        return found

    def _sequences(self) -> tuple[records.Records, records.Records]:
        """The sequences of the schedule, with twins in their order, and their places."""
        sequences = np.zeros(len(self._units) + 2, records.SEQUENCE)
        places = np.zeros((len(sequences), len(self._jobs) + 1), records.PLACE)
        listed = {batch.id: index for index, batch in enumerate(self._schedule.batches)}
        direction = 1 if self._origin is None else -1

        def turn(job: Job) -> tuple[float, int]:
            return direction * (job.batch.start + job.batch.end), direction * listed[job.batch.id]

        turns = [each for group in self._groups for each in sorted(map(turn, group))]
        for row, unit in enumerate(self._plant.units.values()):
            on_unit = (job.batch.steps[0].unit == unit.name for job in self._jobs)
            numbers = sorted(np.flatnonzero(list(on_unit)).tolist(), key=turns.__getitem__)
            sequences[row]["unit"] = row
            sequences[row]["length"] = len(numbers)
            places[row]["job"][1 : len(numbers) + 1] = numbers
            places[row, 0]["process"] = len(self._processes)
            if self._origin is None:
                places[row, 0]["end"] = float(unit.ready)
                sequences[row]["closes"] = inf
            else:
                sequences[row]["closes"] = max(0.0, self._origin - float(unit.ready))
        return sequences, places
