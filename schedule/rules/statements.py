"""The rules for `batch` statements and frozen batches: whatever is stated holds."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.stated import Pin, StatedBatch
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO
from plantc.schedule.materials.flows import line_times
from plantc.schedule.parts import Batch, StepRun
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each stated or frozen batch that the schedule lacks, or has in another way."""
    plant = timeline.plant
    frozen = [pin for pin in plant.pins.values() if pin.is_frozen]
    wanted: list[StatedBatch | Pin] = [*plant.stated.values(), *frozen]
    for each in wanted:
        how = "frozen" if isinstance(each, Pin) else "stated"
        batch = timeline.batches.get(each.id)
        if batch is None:
            yield f"batch `{each.id}` is {how}, but the schedule does not have it"
            continue
        if batch.process != each.process:
            yield f"batch `{each.id}` is of `{batch.process}`, but is {how} as `{each.process}`"
            continue
        faults = _frozen(batch, each) if isinstance(each, Pin) else _stated(timeline, batch, each)
        for found, expected in (*_size(batch, each.size), *faults):
            yield f"batch `{batch.id}` {found}, but is {how} {expected}"


_Fault = tuple[str, str]
"""What the batch does, and what it should."""


def _size(batch: Batch, size: Fraction | None) -> Iterator[_Fault]:
    if size is not None and differs(batch.size, size):
        yield f"has size {number(batch.size)}", f"with {number(size)}"


def _misses(time: float, wanted: Fraction, rounding: Fraction) -> bool:
    return exceeds(time, wanted + rounding) or exceeds(wanted - rounding, time)


def _place(
    run: StepRun, unit: str | None, start: Fraction | None, rounding: Fraction = ZERO
) -> Iterator[_Fault]:
    if unit is not None and run.unit != unit:
        yield f"runs `{run.step}` on `{run.unit}`", f"on `{unit}`"
    if start is not None and _misses(run.start, start, rounding):
        yield f"starts `{run.step}` at {number(run.start)}", f"to start at {number(start)}"


def _frozen(batch: Batch, pin: Pin) -> Iterator[_Fault]:
    for run in batch.steps:
        yield from _place(run, pin.units.get(run.step), pin.starts.get(run.step))


def _stated(timeline: Timeline, batch: Batch, stated: StatedBatch) -> Iterator[_Fault]:
    for run in batch.steps:
        step = stated.step(run.step)
        start = step.started if step.start is None else step.start
        yield from _place(run, step.unit, start, stated.rounding)
        end = _stated_end(timeline, batch, stated, run)
        ends = f"ends `{run.step}` at {number(run.end)}"
        if end is not None and _misses(run.end, end, stated.rounding):
            yield ends, f"to end at {number(end)}"
        elif exceeds(run.end, stated.scrapped):
            yield ends, f"as scrapped at {number(stated.scrapped or 0)}"


def _stated_end(
    timeline: Timeline, batch: Batch, stated: StatedBatch, run: StepRun
) -> Fraction | None:
    """A last step that has no `ended` lasts until its batch is scrapped, unless it is a line's."""
    ended = stated.step(run.step).ended
    if stated.scrapped is None:
        return ended
    if ended is not None:
        return min(ended, stated.scrapped)
    is_last = run.step == timeline.process(batch).last_step.name
    return stated.scrapped if is_last and not line_times(timeline.plant, batch) else None
