"""A cycle's tasks as the batches and disposals of a schedule."""

from __future__ import annotations

from plantc.compiler.cycles.reactors import CycleTask
from plantc.compiler.cycles.side_tasks import SideTask
from plantc.schedule.types import Batch, Disposal, StepRun


def batch_of(task: CycleTask, number: int, start: float) -> Batch:
    """A batch whose id is unique if its number is."""
    process = task.process
    run = StepRun(process.last_step.name, task.mode.unit, start, start + float(task.time))
    takes, makes = task.amounts()
    return Batch(
        id=f"{process.name} {number}",
        process=process.name,
        size=float(task.size),
        takes=takes,
        makes=makes,
        steps=(run,),
    )


def waste_of(task: SideTask, batch: Batch) -> list[Disposal]:
    """What a batch of a side task makes is thrown away as it arrives."""
    found = []
    for name, amount in task.waste.items():
        after = task.process.makes[name].after
        time = batch.end if after is None else batch.start + float(after)
        found.append(Disposal(name, time, float(amount)))
    return found
