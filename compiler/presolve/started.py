"""What is settled of the batches that have started, in exact numbers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from plantc.compiler.plant.calendars import Calendar, Stretch
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.types import ZERO, Plant, Unit
from plantc.compiler.tolerances import ROUNDED_TIME


class SettledRun(NamedTuple):
    """The times of a step that has started. They may lie before 0."""

    unit: str
    start: Fraction
    end: Fraction
    stretches: list[Stretch]
    """Those in which it works."""

    @property
    def stretches_to_come(self) -> list[Stretch]:
        """Those in which it works from time 0 on."""
        return [(max(ZERO, start), end) for start, end in self.stretches if end > 0]

    @property
    def work_to_come(self) -> Fraction:
        """The time for which it works from time 0 on."""
        return _length(self.stretches_to_come)


def started_batches(plant: Plant) -> tuple[Commitment, ...]:
    """The batches that have started, under an earlier plan or by a `batch` statement."""
    return plant.past.started if plant.past else ()


def fixed_count(plant: Plant, process: str) -> int:
    """The number of batches of a process that have started, or are pinned."""
    batches = {batch.id for batch in started_batches(plant) if batch.process == process}
    return len(batches | {pin.id for pin in plant.pins.values() if pin.process == process})


def settled_run(plant: Plant, batch: Commitment, name: str) -> SettledRun:
    """The times of one of the steps that a batch has started."""
    begun, step = batch.steps[name], plant.processes[batch.process].steps[name]
    unit, mode = plant.units[begun.place], step.modes[begun.place]
    work = mode.time.at(step.share * batch.size)
    if not plant.pauses(mode):
        end = begun.start + work if begun.end is None else begun.end
        return SettledRun(unit.name, begun.start, end, [(begun.start, end)])
    end = _end_with_pauses(unit, begun.start, work) if begun.end is None else begun.end
    up = Calendar(unit.down, begun.start, end).up
    return SettledRun(unit.name, begun.start, end, [each for each in up if each[0] < each[1]])


def _end_with_pauses(unit: Unit, start: Fraction, work: Fraction) -> Fraction:
    end = start + work
    while (left := work - Calendar(unit.down, start, end).total) > ROUNDED_TIME:
        stops = (until for window in unit.down for _, until in window.within(end, end))
        end = max([end, *stops]) + left
    return end


def transfer_end(plant: Plant, batch: Commitment, step: str) -> Fraction:
    """The end of a transfer that has started, after a step."""
    junction, start = batch.transfers[step]
    rate = plant.junctions[junction].rate if junction else None
    load = plant.processes[batch.process].steps[step].share * batch.size
    return start + load / rate if rate else start


def settled_times(plant: Plant) -> Iterator[Fraction]:
    """Each time at which a started step or transfer begins or ends, or a batch is scrapped."""
    for batch in started_batches(plant):
        for name in batch.steps:
            run = settled_run(plant, batch, name)
            yield from (run.start, run.end)
        for name, transfer in batch.transfers.items():
            yield from (transfer.start, transfer_end(plant, batch, name))
        yield batch.scrapped or ZERO


def pinned_times(plant: Plant) -> Iterator[Fraction]:
    """The pinned starts."""
    return (start for pin in plant.pins.values() for start in pin.starts.values())


def amounts_to_come(
    plant: Plant, batch: Commitment
) -> tuple[Mapping[str, Fraction], Mapping[str, Fraction]]:
    """What a started batch takes and makes from time 0 on. The opening stock has the rest."""
    if batch.start >= 0:
        return batch.takes, batch.makes
    process = plant.processes[batch.process]
    last = process.last_step
    if last.name not in batch.steps:
        return dict.fromkeys(batch.takes, ZERO), batch.makes
    run = settled_run(plant, batch, last.name)
    if last.modes[run.unit].rate is not None:
        part = run.work_to_come / _length(run.stretches) if run.work_to_come else ZERO
        takes = {name: amount * part for name, amount in batch.takes.items()}
        return takes, {name: amount * part for name, amount in batch.makes.items()}
    makes = {}
    for name, amount in batch.makes.items():
        after = process.makes[name].after
        arrival = run.end if after is None else run.start + after
        makes[name] = amount if arrival >= 0 else ZERO
    return dict.fromkeys(batch.takes, ZERO), makes


def _length(stretches: list[Stretch]) -> Fraction:
    return sum((end - start for start, end in stretches), ZERO)
