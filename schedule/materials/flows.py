"""When amounts enter and leave stock, and the level that they add up to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import fsum, inf
from typing import NamedTuple

from plantc.compiler.plant.types import Plant
from plantc.schedule.parts import Batch
from plantc.schedule.stops import Stretch, running
from plantc.schedule.tolerances import exceeds


class Ramp(NamedTuple):
    """A change of a level that is spread evenly over a stretch. With no length, it is a jump."""

    start: float
    end: float
    amount: float


class Level(NamedTuple):
    """A level just before and just after an instant. Between instants it is linear."""

    time: float
    before: float
    after: float
    rate: float
    """The sum of the rates, in and out, of the ramps that run across the instant."""


def line_times(plant: Plant, batch: Batch) -> list[Stretch] | None:
    """The stretches from time 0 on in which a batch works on a line. None if it has no `rate`."""
    times = working_times(plant, batch)
    if times is None or not exceeds(0, batch.steps[0].start):
        return times
    return [(max(0.0, start), end) for start, end in times if end > 0] or [(0.0, 0.0)]


def working_times(plant: Plant, batch: Batch) -> list[Stretch] | None:
    """The same, with what a batch that was under way at time 0 worked before."""
    run = batch.steps[0]
    mode = plant.processes[batch.process].steps[run.step].modes[run.unit]
    if mode.rate is None:
        return None
    if mode.pausable:
        return running(plant.units[run.unit], run.start, run.end)
    return [(run.start, run.end)]


def arrival(plant: Plant, batch: Batch, material: str) -> float:
    """The time at which one output of a batch is in stock, all of it."""
    process = plant.processes[batch.process]
    after = process.makes[material].after
    for run in batch.steps:
        if run.step == process.last_step.name:
            return run.end if after is None else run.start + float(after)
    return batch.end  # it is scrapped before its last step, and makes nothing


def input_times(plant: Plant, batch: Batch) -> list[Stretch]:
    """The stretches over which a batch draws what it takes. Without a `rate`, it is one instant."""
    return line_times(plant, batch) or [(batch.start, batch.start)]


def output_times(plant: Plant, batch: Batch, material: str) -> list[Stretch]:
    """The stretches over which an output enters stock. Without a `rate`, it is one instant."""
    is_delayed = plant.processes[batch.process].makes[material].after is not None
    if not is_delayed and (times := line_times(plant, batch)):
        return times
    time = arrival(plant, batch, material)
    return [(time, time)]


def spread(amount: float, times: Sequence[Stretch]) -> list[Ramp]:
    """An amount that flows at one rate over some stretches."""
    total = fsum(end - start for start, end in times)
    if len(times) == 1 or total <= 0:
        return [Ramp(times[0][0], times[-1][1], amount)]
    return [Ramp(start, end, amount * (end - start) / total) for start, end in times]


def not_before(time: float, ramps: Iterable[Ramp]) -> Iterator[Ramp]:
    """The same changes, with all that comes before some time put off until then."""
    for ramp in ramps:
        if ramp.start >= time:
            yield ramp
        elif ramp.end <= time:
            yield Ramp(time, time, ramp.amount)
        else:
            earlier = ramp.amount * (time - ramp.start) / (ramp.end - ramp.start)
            yield Ramp(time, time, earlier)
            yield Ramp(time, ramp.end, ramp.amount - earlier)


def profile(opening: float, ramps: Sequence[Ramp]) -> Iterator[Level]:
    """The level at each instant at which a change starts or ends.

    Times within the tolerance are one instant, whose jumps are netted.
    """
    instant_of = _instants(time for ramp in ramps for time in (ramp.start, ramp.end))
    jumps: dict[float, float] = defaultdict(float)
    starting = defaultdict(list)
    for ramp in ramps:
        start, end = instant_of[ramp.start], instant_of[ramp.end]
        if start < end:
            starting[start].append(Ramp(start, end, ramp.amount))
        else:
            jumps[start] += ramp.amount
    settled = opening
    active: list[Ramp] = []
    for time in dict.fromkeys(instant_of.values()):
        settled += sum(ramp.amount for ramp in active if ramp.end <= time)
        active = [ramp for ramp in active if ramp.end > time]
        before, rate = settled, 0.0
        for start, end, amount in active:
            before += amount * (time - start) / (end - start)
            rate += abs(amount) / (end - start)
        yield Level(time, before, before + jumps[time], rate)
        settled += jumps[time]
        active += starting[time]


def levels_until(ramps: Sequence[Ramp], time: float) -> Iterator[Level]:
    """The profile from an empty stock up to a time, without the jumps at that time."""
    if time == inf:
        yield from profile(0.0, ramps)
        return
    for level in profile(0.0, [*ramps, Ramp(time, time, 0.0)]):
        if not exceeds(time, level.time):
            yield level._replace(after=level.before)
            return
        yield level


def _instants(times: Iterable[float]) -> dict[float, float]:
    """The instant that each time belongs to, the earliest first."""
    found = {}
    instant = None
    for time in sorted(set(times)):
        if instant is None or exceeds(time, instant):
            instant = time
        found[time] = instant
    return found
