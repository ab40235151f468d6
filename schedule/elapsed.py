"""What has begun, under an earlier plan or by facts, as a schedule of its own.

A batch that is under way lacks the steps that have not begun. One that is being filled, under
`storage none`, stands as a step of no duration, which holds its unit but does not run. A lot
has only the flows that have begun.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.earlier_plan import Commitment, EarlierPlan, PlannedCleaning, PlannedLot
from plantc.compiler.plant.types import Mode, Plant, Unit
from plantc.schedule.materials.actuals import from_time_zero
from plantc.schedule.materials.flows import output_times
from plantc.schedule.materials.lots import TimedLot, timed_lots
from plantc.schedule.parts import Batch, CleaningRun, Lot, LotFlow, Schedule, StepRun, Transfer
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Move, Timeline
from plantc.schedule.tolerances import exceeds


def begun_so_far(plant: Plant) -> Elapsed:
    """The timeline of the steps, transfers, flows and cleanings that have begun."""
    return Elapsed(plant)


class Hold(NamedTuple):
    """A time for which a begun batch has a unit or a junction, which nothing else may use."""

    start: float
    end: float
    """Infinite while a load is in the unit and the method has yet to move it on."""
    batch: str
    step: str
    """The first that it runs there, or the one that the junction empties."""


class Elapsed(Timeline):
    """A timeline of the plant's `past.started`, with its begun lots and cleanings."""

    def __init__(self, plant: Plant) -> None:
        past = plant.past or EarlierPlan(Fraction(0), (), (), {})
        self._now = past.now
        self._filling = {batch.id: batch.filling for batch in past.started}
        self._started = {batch.id: batch for batch in past.started}
        schedule = Schedule(
            tuple(_batch(plant, batch) for batch in past.started),
            lots=tuple(map(_lot, past.begun_lots)),
            cleanings=tuple(_cleaning(plant, cleaning) for cleaning in past.begun_cleanings),
        )
        super().__init__(plant, schedule)

    def has_begun_every_step(self, batch: Batch) -> bool:
        """Whether nothing of a batch is left to plan."""
        return not self._started[batch.id].steps_to_go

    @cached_property
    def counted(self) -> dict[str, Batch]:
        """The batches with what flows from time 0 on. One with steps to go makes nothing yet."""
        found = {}
        for batch in self.batches.values():
            own = from_time_zero(self.plant, batch)
            found[batch.id] = own if self.has_begun_every_step(batch) else replace(own, makes={})
        return found

    @cached_property
    def flowing(self) -> dict[str, Batch]:
        """The `counted` batches, each with only those of its outputs that have begun to flow."""
        found = {}
        for batch in self.counted.values():
            makes = {}
            for name, amount in batch.makes.items():
                (start, _), *_ = output_times(self.plant, batch, name)
                if exceeds(self._now, start):
                    makes[name] = amount
            found[batch.id] = replace(batch, makes=makes)
        return found

    @cached_property
    def holds(self) -> dict[str, list[Hold]]:
        """What holds each unit and junction, by start. Those of facts may overlap."""
        found = defaultdict(list)
        for unit, turns in self.turns.items():
            for visit in (turn.visit for turn in turns):
                end = inf if self._is_still_in(visit.batch, visit.run.step) else visit.end
                found[unit].append(Hold(visit.start, end, visit.batch.id, visit.run.step))
        for batch in self.batches.values():
            for move in batch.transfers:
                if move.junction is not None:
                    found[move.junction].append(Hold(move.start, move.end, batch.id, move.source))
        return {name: sorted(holds) for name, holds in found.items()}

    def _is_still_in(self, batch: Batch, step: str) -> bool:
        """Whether the load of a step has yet to leave its unit, under `storage none`."""
        process, begun = self.process(batch), self._started[batch.id]
        if not process.blocking:
            return False
        while step in begun.steps and step in process.successors:
            later = process.successors[step].name
            if later in begun.steps_to_go and step not in begun.transfers:
                return True
            if later in begun.left_out or begun.units[later] != begun.units[step]:
                return False
            step = later
        return step not in begun.steps

    @cached_property
    def _unsold_lots(self) -> list[TimedLot]:
        return timed_lots(self.plant, self.schedule.lots, self.flowing)

    def runs(self, batch: Batch) -> Iterator[tuple[StepRun, Mode, float]]:
        """The steps of a batch, without those that are only being filled."""
        for run, mode, load in super().runs(batch):
            if run.step not in self._filling[batch.id]:
                yield run, mode, load

    def moves(self, batch: Batch) -> list[Move]:
        """The moves of a batch, less those yet to come into a step that is being filled."""
        moves = []
        for move in super().moves(batch):
            if move.target.step not in self._filling[batch.id]:
                moves.append(move)
            elif move.transfer or move.source.unit == move.target.unit:
                moves.append(_still_waiting(move))
        return moves


def _still_waiting(move: Move) -> Move:
    """A move into a step that has not begun, and whose load may thus yet wait long enough."""
    if not move.step.least_wait:
        return move
    return replace(move, step=replace(move.step, least_wait=Fraction(0)))


def _lot(lot: PlannedLot) -> Lot:
    inflows, outflows = (
        tuple(LotFlow(flow.batch, float(flow.quantity), flow.supply) for flow in flows)
        for flows in (lot.inflows, lot.outflows)
    )
    changeover = None if lot.changeover is None else float(lot.changeover)
    return Lot(lot.id, lot.material, lot.tank, inflows, outflows, changeover)


def _cleaning(plant: Plant, cleaning: PlannedCleaning) -> CleaningRun:
    rule = plant.units[cleaning.unit].cleaning
    assert rule
    return CleaningRun(cleaning.unit, float(cleaning.start), float(cleaning.start + rule.time))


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
    for name, (unit, start, changeover, stated_end) in batch.steps.items():
        step = plant.processes[batch.process].steps[name]
        mode = step.modes[unit]
        work = mode.time.at(step.share * batch.size)
        if stated_end is not None:
            end = float(stated_end)
        elif mode.pausable:
            end = _end_with_pauses(plant.units[unit], start, work)
        else:
            end = float(start + work)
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
