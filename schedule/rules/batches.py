"""The rules for a batch on its own, and for the number of batches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction

from plantc.compiler.plant.text import count, interval, number, percent
from plantc.compiler.plant.types import Flow, Range
from plantc.schedule.parts import Batch
from plantc.schedule.stops import running
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds, slack


def check(timeline: Timeline) -> Iterator[str]:
    """Yields what is wrong with each batch, and with the number of batches of each process."""
    yield from check_each(timeline)
    yield from _counts(timeline)


def check_each(timeline: Timeline) -> Iterator[str]:
    """Yields what is wrong with the size, the times and the amounts of each batch."""
    for batch in timeline.batches.values():
        process = timeline.process(batch)
        yield from _size(timeline, batch)
        yield from _durations(timeline, batch)
        yield from _window(timeline, batch)
        yield from _resolution(timeline, batch)
        yield from _amounts(batch, "takes", batch.takes, process.takes)
        yield from _amounts(batch, "makes", batch.makes, process.makes)


def _outside(value: float, limits: Range) -> bool:
    return exceeds(limits.low, value) or exceeds(value, limits.high)


def _size(timeline: Timeline, batch: Batch) -> Iterator[str]:
    process = timeline.process(batch)
    if _outside(batch.size, process.size):
        yield (
            f"batch `{batch.id}` has size {number(batch.size)}, "
            f"but `{process.name}` allows {interval(process.size)}"
        )
    for run, mode, load in timeline.runs(batch):
        if _outside(load, mode.load):
            allowed = "no size" if mode.load.is_empty else interval(mode.load)
            yield (
                f"batch `{batch.id}` loads `{run.unit}` with {number(load)}, "
                f"but `{run.step}` allows {allowed} there"
            )


def _durations(timeline: Timeline, batch: Batch) -> Iterator[str]:
    for run, mode, load in timeline.runs(batch):
        needed = mode.time.at(load)
        # The size may be rounded as well as the times.
        allowed = slack(run.end) + abs(float(mode.time.per_size)) * slack(0) / 4
        worked = run.end - run.start
        if mode.pausable and worked > 0:
            pieces = running(timeline.plant.units[run.unit], run.start, run.end)
            worked = sum(end - start for start, end in pieces)
        if abs(worked - needed) > allowed:
            yield (
                f"batch `{batch.id}` runs `{run.step}` on `{run.unit}` for "
                f"{number(worked)}, but it takes {number(needed)}"
            )


def _window(timeline: Timeline, batch: Batch) -> Iterator[str]:
    if exceeds(0, batch.start):
        yield f"batch `{batch.id}` starts at {number(batch.start)}, before time 0"
    horizon = timeline.plant.horizon
    if horizon is not None and exceeds(batch.end, horizon):
        yield f"batch `{batch.id}` ends at {number(batch.end)}, after the horizon {number(horizon)}"


def _resolution(timeline: Timeline, batch: Batch) -> Iterator[str]:
    plant = timeline.plant
    values = [("has size", batch.size, plant.quantity_resolution)]
    for run, _, _ in timeline.runs(batch):
        values.append(("starts a step at", run.start, plant.time_resolution))
    for what, value, step in values:
        if step and differs(value, round(Fraction(value) / step) * step):
            yield (
                f"batch `{batch.id}` {what} {number(value)}, "
                f"which is no multiple of the resolution {number(step)}"
            )


def _amounts(
    batch: Batch, verb: str, amounts: Mapping[str, float], flows: Mapping[str, Flow]
) -> Iterator[str]:
    for name, flow in flows.items():
        low, high = float(flow.low) * batch.size, float(flow.high) * batch.size
        if exceeds(low, amounts[name]) or exceeds(amounts[name], high):
            part = percent(flow.low) + ("" if flow.is_fixed else f"..{percent(flow.high)}")
            yield (
                f"batch `{batch.id}` {verb} {number(amounts[name])} of `{name}`, "
                f"which is not {part} of its size {number(batch.size)}"
            )
    total = sum(amounts.values())
    flexible = not all(flow.is_fixed for flow in flows.values())
    if flexible and abs(total - batch.size) > len(flows) * slack(batch.size):
        yield f"batch `{batch.id}` {verb} {number(total)} in all, not its size {number(batch.size)}"


def _counts(timeline: Timeline) -> Iterator[str]:
    counts = Counter(batch.process for batch in timeline.batches.values())
    for name, process in timeline.plant.processes.items():
        allowed = timeline.plant.batches_allowed(process)
        if _outside(counts[name], allowed):
            line = "`batches fewest`" if process.batches == "fewest" else "its `batches` line"
            found = count(counts[name], "batch", "batches")
            yield f"`{name}` runs {found}, but {line} allows {interval(allowed)}"
