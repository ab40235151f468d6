"""What a stated batch really takes and makes, and how much of that flows from time 0 on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import fsum

from plantc.compiler.plant.types import Plant
from plantc.schedule.materials.flows import arrival, line_times, working_times
from plantc.schedule.parts import Batch
from plantc.schedule.stops import Stretch
from plantc.schedule.tolerances import exceeds


def part_taken(plant: Plant, batch: Batch) -> float:
    """The part of its usual inputs that a batch takes. Only a scrapped line takes less than all."""
    stated = plant.stated.get(batch.id)
    if not stated or stated.scrapped is None or not (times := working_times(plant, batch)):
        return 1.0
    run = batch.steps[0]
    whole = plant.processes[batch.process].last_step.modes[run.unit].time.at(batch.size)
    if (ended := stated.step(run.step).ended) is not None:
        unbroken = replace(batch, steps=(replace(run, end=float(ended)),))
        whole = _length(working_times(plant, unbroken) or [])
    return min(1.0, _length(times) / whole) if whole > 0 else 1.0


def part_made(plant: Plant, batch: Batch, material: str) -> float:
    """The part of one of its usual outputs that a batch makes, if it has no `yielded`."""
    stated = plant.stated.get(batch.id)
    if not stated or stated.scrapped is None:
        return 1.0
    if plant.processes[batch.process].makes[material].after is None:
        return part_taken(plant, batch) if working_times(plant, batch) else 0.0
    last = plant.processes[batch.process].last_step.name
    has_reached_it = any(run.step == last for run in batch.steps)
    return float(has_reached_it and exceeds(stated.scrapped, arrival(plant, batch, material)))


def stated_yield(plant: Plant, batch: Batch) -> dict[str, float]:
    """The first output of a batch with its `yielded`. It is empty if there is none."""
    stated = plant.stated.get(batch.id)
    if not stated or stated.yielded is None:
        return {}
    first = list(plant.processes[batch.process].makes)[:1]
    return dict.fromkeys(first, float(stated.yielded))


def from_time_zero(plant: Plant, batch: Batch) -> Batch:
    """A batch without what it took and made before time 0, which the opening stock reflects."""
    if not exceeds(0, batch.start):
        return batch
    whole, left = working_times(plant, batch), line_times(plant, batch)
    on_line = 0.0
    if whole and left and exceeds(batch.end, 0):
        on_line = _length(left) / _length(whole) if _length(whole) else 1.0
    parts = {}
    for name, flow in plant.processes[batch.process].makes.items():
        arrives = float(not exceeds(0, arrival(plant, batch, name)))
        parts[name] = on_line if whole and flow.after is None else arrives
    takes = _scaled(batch.takes, dict.fromkeys(batch.takes, on_line))
    return replace(batch, takes=takes, makes=_scaled(batch.makes, parts))


def _scaled(amounts: Mapping[str, float], parts: Mapping[str, float]) -> dict[str, float]:
    return {name: amount * parts[name] for name, amount in amounts.items()}


def _length(times: list[Stretch]) -> float:
    return fsum(end - start for start, end in times)
