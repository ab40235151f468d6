"""A first schedule for a job shop: no unit idles while a step waits for it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from heapq import heappop, heappush

from plantc.backends.native.sequencing.jobs import modes_for, releases_of
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, Schedule, StepRun


@dataclass
class _Step:
    batch: int
    name: str
    times: dict[str, float]
    """By unit."""
    following: _Step | None
    work_left: float
    """The least time from its start to the end of its batch."""
    ready: float
    untimed_feeders: int


def by_most_work_left(plant: Plant, schedule: Schedule) -> Schedule:
    """The same batches, dispatched anew. Of the steps that can start first, that goes whose batch
    has the most work left, and it takes the unit on which it ends first."""
    releases = releases_of(plant, schedule)
    steps = [
        step
        for number, batch in enumerate(schedule.batches)
        for step in _steps(plant, number, batch, releases[batch.id])
    ]
    numbers = {id(step): number for number, step in enumerate(steps)}
    free: dict[str, float] = defaultdict(float)
    runs: dict[tuple[int, str], StepRun] = {}
    queue: list[tuple[float, float, int]] = []

    def enqueue(step: _Step) -> None:
        heappush(queue, (step.ready, -step.work_left, numbers[id(step)]))

    for step in steps:
        if not step.untimed_feeders:
            enqueue(step)
    while queue:
        step = steps[heappop(queue)[-1]]
        _, unit = min((max(step.ready, free[u]) + time, u) for u, time in step.times.items())
        if free[unit] > step.ready:
            step.ready = free[unit]
            enqueue(step)
            continue
        free[unit] = step.ready + step.times[unit]
        runs[step.batch, step.name] = StepRun(step.name, unit, step.ready, free[unit])
        if following := step.following:
            following.ready = max(following.ready, free[unit])
            following.untimed_feeders -= 1
            if not following.untimed_feeders:
                enqueue(following)
    batches = (
        replace(batch, steps=tuple(runs[number, run.step] for run in batch.steps))
        for number, batch in enumerate(schedule.batches)
    )
    return Schedule(tuple(batches), schedule.allocations)


def _steps(plant: Plant, number: int, batch: Batch, release: float) -> list[_Step]:
    process = plant.processes[batch.process]
    found: dict[str, _Step] = {}
    for step in reversed(list(process.steps.values())):
        load = float(step.share) * batch.size
        times = {mode.unit: mode.time.at(load) for mode in modes_for(process, step, batch.size)}
        successor = process.successors.get(step.name)
        following = found[successor.name] if successor else None
        work_left = min(times.values()) + (following.work_left if following else 0.0)
        found[step.name] = _Step(
            number, step.name, times, following, work_left, release, len(step.predecessors)
        )
    return list(found.values())
