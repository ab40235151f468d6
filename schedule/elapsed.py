"""What has begun under an earlier plan, as a schedule of its own.

A batch that is under way lacks the steps that have not begun. One that is being filled, under
`storage none`, stands as a step of no duration, which holds its unit but does not run.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.types import Mode, Plant, Unit
from plantc.schedule.parts import Batch, Schedule, StepRun, Transfer
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Move, Timeline
from plantc.schedule.tolerances import exceeds


def begun_so_far(plant: Plant) -> Timeline:
    """The timeline of the steps and transfers that have begun under the earlier plan."""
    return _Elapsed(plant)


class _Elapsed(Timeline):
    def __init__(self, plant: Plant) -> None:
        started = plant.past.started if plant.past else ()
        self._filling = {batch.id: batch.filling for batch in started}
        super().__init__(plant, Schedule(tuple(_batch(plant, batch) for batch in started)))

    def runs(self, batch: Batch) -> Iterator[tuple[StepRun, Mode, float]]:
        """The steps of a batch, without those that are only being filled."""
        for run, mode, load in super().runs(batch):
            if run.step not in self._filling[batch.id]:
                yield run, mode, load

    def moves(self, batch: Batch) -> list[Move]:
        """The moves of a batch, less those yet to come into a step that is being filled."""
        return [
            move
            for move in super().moves(batch)
            if move.target.step not in self._filling[batch.id]
            or move.transfer
            or move.source.unit == move.target.unit
        ]


def _batch(plant: Plant, batch: Commitment) -> Batch:
    takes = {name: float(amount) for name, amount in batch.takes.items()}
    makes = {name: float(amount) for name, amount in batch.makes.items()}
    transfers = tuple(_transfers(plant, batch))
    runs = list(_runs(plant, batch))
    for step in plant.processes[batch.process].steps.values():
        if step.name in batch.filling:
            unit = batch.units[step.name]
            ends = [transfer.end for transfer in transfers if transfer.target == step.name]
            ends += (run.end for run in runs if run.step in step.predecessors and run.unit == unit)
            runs.append(StepRun(step.name, unit, max(ends), max(ends)))
    return Batch(batch.id, batch.process, float(batch.size), takes, makes, tuple(runs), transfers)


def _runs(plant: Plant, batch: Commitment) -> Iterator[StepRun]:
    for name, (unit, start, changeover) in batch.steps.items():
        step = plant.processes[batch.process].steps[name]
        mode = step.modes[unit]
        work = mode.time.at(step.share * batch.size)
        end = (
            _end_with_pauses(plant.units[unit], start, work)
            if mode.pausable
            else float(start + work)
        )
        changeover_start = None if changeover is None else float(changeover)
        yield StepRun(name, unit, float(start), end, changeover_start)


def _end_with_pauses(unit: Unit, start: Fraction, work: Fraction) -> float:
    """The end of a step that pauses for each stop of its unit."""
    end = float(start + work)
    while True:
        lost = sum(high - max(low, float(start)) for low, high in stops(unit, float(start), end))
        if not exceeds(float(start + work) + lost, end):
            return end
        end = float(start + work) + lost


def _transfers(plant: Plant, batch: Commitment) -> Iterator[Transfer]:
    process = plant.processes[batch.process]
    for name, (junction, start) in batch.transfers.items():
        rate = plant.junctions[junction].rate if junction else None
        end = start + (process.steps[name].share * batch.size / rate if rate else 0)
        yield Transfer(name, process.successors[name].name, junction, float(start), float(end))
