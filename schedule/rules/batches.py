"""The rules for a batch on its own, and for the number of batches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction

from plantc.compiler.plant.text import count, interval, number, percent
from plantc.compiler.plant.types import Flow, Range
from plantc.schedule.facts import Excused, Standing, judged
from plantc.schedule.materials.actuals import part_made, part_taken, stated_yield
from plantc.schedule.materials.flows import line_times
from plantc.schedule.parts import Batch, StepRun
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
        stated = timeline.plant.stated.get(batch.id)
        if stated and (stated.yielded is not None or stated.scrapped is not None):
            yield from _actual_amounts(timeline, batch)
        else:
            yield from _amounts(batch, "takes", batch.takes, process.takes)
            yield from _amounts(batch, "makes", batch.makes, process.makes)


def _outside(value: float, limits: Range) -> bool:
    return exceeds(limits.low, value) or exceeds(value, limits.high)


def _of_size(timeline: Timeline, batch: Batch, run: StepRun | None = None) -> Standing:
    """A size is a fact if it is stated, for a batch or a step that is one."""
    stated = timeline.plant.stated.get(batch.id)
    if stated is None or stated.size is None:
        return Standing.OPEN
    return timeline.facts.of_step(batch, run) if run else timeline.facts.of_inputs(batch)


def _size(timeline: Timeline, batch: Batch) -> Iterator[str]:
    process = timeline.process(batch)
    if _outside(batch.size, process.size):
        yield judged(
            f"batch `{batch.id}` has size {number(batch.size)}, "
            f"but `{process.name}` allows {interval(process.size)}",
            _of_size(timeline, batch),
        )
    for run, mode, load in timeline.runs(batch):
        if _outside(load, mode.load):
            allowed = "no size" if mode.load.is_empty else interval(mode.load)
            yield judged(
                f"batch `{batch.id}` loads `{run.unit}` with {number(load)}, "
                f"but `{run.step}` allows {allowed} there",
                _of_size(timeline, batch, run),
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
        if abs(worked - needed) <= allowed:
            continue
        fault = (
            f"batch `{batch.id}` runs `{run.step}` on `{run.unit}` for "
            f"{number(worked)}, but it takes {number(needed)}"
        )
        stated = timeline.plant.stated.get(batch.id)
        if stated is None or exceeds(run.start, run.end):
            yield fault
        elif not _is_scrapped_in(timeline, batch, run, is_short=worked < needed):
            is_cut_short = run.step in stated.over and worked < needed
            has_end = is_cut_short or stated.step(run.step).ended is not None
            yield Excused(fault) if has_end else fault


def _is_scrapped_in(timeline: Timeline, batch: Batch, run: StepRun, *, is_short: bool) -> bool:
    """Whether a step ends as its batch is scrapped. Only a last step can be overdue by then."""
    scrapped = timeline.plant.stated[batch.id].scrapped
    if scrapped is None or differs(run.end, scrapped):
        return False
    is_last = run.step == timeline.process(batch).last_step.name
    return is_short or (is_last and not line_times(timeline.plant, batch))


def _window(timeline: Timeline, batch: Batch) -> Iterator[str]:
    facts, horizon = timeline.facts, timeline.plant.horizon
    if exceeds(0, batch.start):
        chosen = [run.start for run in batch.steps if facts.of_step(batch, run) < Standing.FACT]
        if chosen and exceeds(0, min(chosen)):
            yield f"batch `{batch.id}` starts at {number(min(chosen))}, before time 0"
    if horizon is not None and exceeds(batch.end, horizon):
        yield judged(
            f"batch `{batch.id}` ends at {number(batch.end)}, after the horizon {number(horizon)}",
            *(facts.of_step(batch, run) for run in batch.steps if exceeds(run.end, horizon)),
        )


def _resolution(timeline: Timeline, batch: Batch) -> Iterator[str]:
    plant = timeline.plant
    if not (plant.quantity_resolution or plant.time_resolution):
        return
    values = [("has size", batch.size, plant.quantity_resolution, _of_size(timeline, batch))]
    for run, _, _ in timeline.runs(batch):
        standing = timeline.facts.of_step(batch, run)
        values.append(("starts a step at", run.start, plant.time_resolution, standing))
    for what, value, step, standing in values:
        if step and differs(value, round(Fraction(value) / step) * step):
            yield judged(
                f"batch `{batch.id}` {what} {number(value)}, "
                f"which is no multiple of the resolution {number(step)}",
                standing,
            )


def _actual_amounts(timeline: Timeline, batch: Batch) -> Iterator[str]:
    """The amounts of a batch that has a `yielded`, or is scrapped."""
    plant, process = timeline.plant, timeline.process(batch)
    yielded, taken = stated_yield(plant, batch), part_taken(plant, batch)
    if taken == 1:
        yield from _amounts(batch, "takes", batch.takes, process.takes)
    expected = [("takes", flow, taken) for flow in process.takes.values() if taken < 1]
    for name, flow in process.makes.items():
        expected.append(("makes", flow, part_made(plant, batch, name)))
    for verb, flow, part in expected:
        name, amounts = flow.material, batch.takes if verb == "takes" else batch.makes
        low, high = (float(share) * part * batch.size for share in (flow.low, flow.high))
        if verb == "makes" and name in yielded:
            low = high = yielded[name]
        rounding = slack(batch.size) * (1 + _rate(timeline, batch))
        if not low - rounding <= amounts[name] <= high + rounding:
            actual = number(low) if low == high else f"{number(low)}..{number(high)}"
            yield (
                f"batch `{batch.id}` {verb} {number(amounts[name])} of `{name}`, "
                f"but its facts make that {actual}"
            )


def _rate(timeline: Timeline, batch: Batch) -> float:
    """An amount that a line has made by some time is as rounded as that time, times this."""
    return max((float(mode.rate or 0) for _, mode, _ in timeline.runs(batch)), default=0.0)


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
            fault = f"`{name}` runs {found}, but {line} allows {interval(allowed)}"
            own = (batch for batch in timeline.batches.values() if batch.process == name)
            is_too_few = counts[name] < allowed.low
            yield fault if is_too_few else judged(fault, *map(timeline.facts.of_inputs, own))
