"""The rules for stocks, and those that close a cycle."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.compiler.plant.text import number
from plantc.schedule.parts import CyclePlan
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import ABSOLUTE, differs, exceeds, slack


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each stock that leaves its limits, and what keeps a cycle from repeating."""
    for material in timeline.stock_changes:
        yield from _levels(timeline, material)
    if timeline.schedule.cycle:
        yield from _cycle_window(timeline, timeline.schedule.cycle)
        yield from _disposals(timeline, timeline.schedule.cycle)


def _levels(timeline: Timeline, name: str) -> Iterator[str]:
    """Only the first fault of a stock is told, as the later ones follow from it."""
    material = timeline.plant.materials[name]
    cyclic = timeline.schedule.cycle is not None
    opening = after = timeline.opening(name)
    allowed = slack(opening) + ABSOLUTE * (1 + float(material.demand))
    for time, before, after in timeline.levels(name):
        allowed += slack(after - before) / 4  # each amount may be rounded
        least = min(before, after) if cyclic and time else after
        if least < -allowed:
            yield f"the stock of `{name}` falls to {number(least)} at {number(time)}"
            return
        if material.capacity is not None and after > float(material.capacity) + allowed:
            limit = f"its capacity is {number(material.capacity)}"
            yield (
                f"the stock of `{name}` rises to {number(after)} at {number(time)}, "
                f"but {limit if material.capacity else 'it is perishable'}"
            )
            return
    if cyclic and opening < -allowed:
        yield f"the stock of `{name}` opens the cycle at {number(opening)}"
    if cyclic and abs(after - opening) > allowed:
        yield (
            f"the stock of `{name}` opens the cycle at {number(opening)}, "
            f"but closes it at {number(after)}"
        )


def _cycle_window(timeline: Timeline, cycle: CyclePlan) -> Iterator[str]:
    fixed = timeline.plant.cycle.length if timeline.plant.cycle else None
    if fixed is not None and differs(cycle.length, fixed):
        yield f"the cycle is {number(cycle.length)} long, but the plant fixes {number(fixed)}"
    for batch in timeline.batches.values():
        last = max([batch.end, *(timeline.arrival(batch, name) for name in batch.makes)])
        if exceeds(last, cycle.length):
            yield (
                f"batch `{batch.id}` ends at {number(last)}, "
                f"after the cycle's end at {number(cycle.length)}"
            )


def _disposals(timeline: Timeline, cycle: CyclePlan) -> Iterator[str]:
    for disposal in cycle.disposals:
        what = f"{number(disposal.quantity)} of `{disposal.material}` is thrown away"
        if exceeds(0, disposal.quantity):
            yield f"{what}, which is negative"
        elif disposal.quantity and timeline.plant.materials[disposal.material].disposal is None:
            yield f"{what}, but it has no `disposal` price"
        if exceeds(0, disposal.time) or exceeds(disposal.time, cycle.length):
            yield f"{what} at {number(disposal.time)}, outside the cycle"
