"""What has begun under an earlier plan, as a schedule of its own.

A batch that is under way lacks the steps that have not begun. One that is being filled, under
`storage none`, stands as a step of no duration.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.past import Commitment
from plantc.compiler.plant import Plant, Unit
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import exceeds
from plantc.schedule.types import Batch, Schedule, StepRun, Transfer


def begun_so_far(plant: Plant) -> Timeline:
    started = plant.past.started if plant.past else ()
    return Timeline(plant, Schedule(tuple(_batch(plant, batch) for batch in started)))


def _batch(plant: Plant, batch: Commitment) -> Batch:
    takes, makes = ({n: float(x) for n, x in side.items()} for side in (batch.takes, batch.makes))
    transfers = tuple(_transfers(plant, batch))
    runs = list(_runs(plant, batch))
    process = plant.processes[batch.process]
    for target in {t.target for t in transfers if process.blocking} - batch.steps.keys():
        end = max(t.end for t in transfers if t.target == target)  # it holds its unit already
        runs.append(StepRun(target, batch.units[target], end, end))
    return Batch(batch.id, batch.process, float(batch.size), takes, makes, tuple(runs), transfers)


def _runs(plant: Plant, batch: Commitment) -> Iterator[StepRun]:
    for name, (unit, start, changeover) in batch.steps.items():
        step = plant.processes[batch.process].steps[name]
        mode = step.modes[unit]
        work = mode.time.at(step.share * batch.size)
        end = _paused(plant.units[unit], start, work) if mode.pausable else float(start + work)
        yield StepRun(
            name, unit, float(start), end, None if changeover is None else float(changeover)
        )


def _paused(unit: Unit, start: Fraction, work: Fraction) -> float:
    end = float(start + work)
    while True:
        lost = sum(high - max(low, float(start)) for low, high in stops(unit, float(start), end))
        if not exceeds(float(start + work) + lost, end):
            return end
        end = float(start + work) + lost


def _transfers(plant: Plant, batch: Commitment) -> Iterator[Transfer]:
    process = plant.processes[batch.process]
    for name, (junction, start, _) in batch.transfers.items():
        rate = plant.junctions[junction].rate
        end = start + (process.steps[name].share * batch.size / rate if rate else 0)
        yield Transfer(name, process.successors[name].name, junction, float(start), float(end))
