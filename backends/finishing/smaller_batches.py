"""The amounts and the times of a batch at a smaller size, within the time that it had."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

from plantc.backends.finishing.tidy import snapped
from plantc.backends.finishing.tolerances import SOLVER_NOISE
from plantc.compiler.plant.types import Plant
from plantc.schedule.stops import running
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch, StepRun, Transfer


def at_size(plant: Plant, batch: Batch, size: float, *, keeps_end: bool) -> Batch:
    """The batch at a smaller size. A step starts later only if a `wait` or `keeps_end` needs it."""
    process = plant.processes[batch.process]
    runs = {run.step: run for run in batch.steps}
    transfers = {transfer.source: transfer for transfer in batch.transfers}
    scale = size / batch.size
    for step in reversed(list(process.steps.values())):
        run, transfer = runs[step.name], transfers.get(step.name)
        moving = scale * (transfer.end - transfer.start) if transfer else 0.0
        earliest_end = run.end if keeps_end else run.start
        if step.wait is not None and step.name in process.successors:
            following = runs[process.successors[step.name].name]
            earliest_end = max(earliest_end, following.start - moving - float(step.wait))
        mode = step.modes[run.unit]
        work = mode.time.at(float(step.share) * size)
        runs[step.name] = _shorter(plant, run, work, earliest_end, is_pausable=mode.pausable)
        if transfer:
            transfers[step.name] = _after(transfer, runs[step.name], moving)
    return replace(
        batch,
        size=size,
        takes={name: snapped(scale * amount) for name, amount in batch.takes.items()},
        makes={name: snapped(scale * amount) for name, amount in batch.makes.items()},
        steps=tuple(runs.values()),
        transfers=tuple(transfers.values()),
    )


def _shorter(
    plant: Plant, run: StepRun, work: float, earliest_end: float, *, is_pausable: bool
) -> StepRun:
    """A step with less work, which starts as before unless it would end too soon."""
    pieces = [(run.start, max(run.end, earliest_end))]
    if is_pausable:
        pieces = running(plant.units[run.unit], *pieces[0])
    start = run.start
    if exceeds(earliest_end, _end_of_work(pieces, start, work)):
        # The start is the end of the same work when time runs backwards.
        mirrored = [(-high, -low) for low, high in reversed(pieces)]
        start = -_end_of_work(mirrored, -earliest_end, work)
        if step := float(plant.time_resolution or 0):
            start = step * ceil(start / step - SOLVER_NOISE)
    return replace(run, start=snapped(start), end=snapped(_end_of_work(pieces, start, work)))


def _end_of_work(pieces: list[tuple[float, float]], start: float, work: float) -> float:
    """When work that is done only within some pieces of time ends. The last piece is open."""
    for low, high in pieces[:-1]:
        if start < high:
            start = max(start, low)
            if not exceeds(start + work, high):
                return start + work
            work -= high - start
    return max(start, pieces[-1][0]) + work


def _after(transfer: Transfer, source: StepRun, duration: float) -> Transfer:
    start = max(transfer.start, source.end)
    return replace(transfer, start=start, end=snapped(start + duration))
