"""The rules for stocks, and those that close a cycle."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import inf

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Material
from plantc.schedule.facts import Excused
from plantc.schedule.materials.flows import Level, profile
from plantc.schedule.materials.settled_stocks import SettledStock
from plantc.schedule.parts import CyclePlan
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import ABSOLUTE, differs, exceeds, slack


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each stock that leaves its limits, and what keeps a cycle from repeating."""
    for name, changes in timeline.stock_changes.items():
        material = timeline.plant.materials[name]
        if material.tanks:  # the rules for lots and tanks leave no way to break this one
            continue
        settled = timeline.settled_stocks.get(name)
        for _, time, amount in settled.shortfalls[:1] if settled else ():
            short = f"{number(amount)} more of `{name}` is taken than there is"
            yield Excused(f"by {number(time)}, {short}")
        if settled and settled.peak is not None:
            yield from _overfull(timeline, material, settled)
        elif not timeline.has_ramps(name):
            yield from _levels(timeline, name)
        elif fault := first_fault(profile(timeline.opening(name), changes), material.capacity):
            yield _described(material, *fault)
    if timeline.schedule.cycle:
        yield from _cycle_window(timeline, timeline.schedule.cycle)
        yield from _disposals(timeline, timeline.schedule.cycle)


def _overfull(timeline: Timeline, material: Material, settled: SettledStock) -> Iterator[str]:
    """A stock that facts take above its capacity may stay there, but nothing else adds to it."""
    changes, opening = timeline.stock_changes[material.name], timeline.opening(material.name)
    undone = [ramp._replace(amount=0.0) for ramp in settled.ramps]
    levels = list(profile(opening, [*changes, *undone]))
    if fault := first_fault(levels, None):
        yield _described(material, *fault)
        return
    undone = [ramp._replace(amount=-ramp.amount) for ramp in settled.ramps]
    first, added = None, 0.0
    for whole, planned in zip(levels, profile(0.0, [*changes, *undone]), strict=True):
        sides = ((whole.before, planned.before), (whole.after, planned.after))
        for level, by_plans in sides if whole.time else sides[1:]:
            if exceeds(level, material.capacity):
                first = first or _described(material, whole.time, level)
                if exceeds(level, settled.peak) or by_plans > min(added, 0.0) + slack(level):
                    yield _described(material, whole.time, level)
                    return
            added = by_plans
    if first:
        yield Excused(first)


def first_fault(levels: Iterable[Level], capacity: Fraction | None) -> tuple[float, float] | None:
    """The first time at which a level is below 0 or above a capacity, with the level then.

    Each amount may be rounded, and so may a time at which something flows.
    """
    most = inf if capacity is None else float(capacity)
    rounding = ABSOLUTE
    for position, (time, before, after, rate) in enumerate(levels):
        rounding += (slack(before) + slack(after)) / 4
        allowed = rounding + rate * slack(time)
        for level in (before, after) if position else (after,):
            if level < -allowed or level > most + allowed:
                return time, level
    return None


def _described(material: Material, time: float, level: float) -> str:
    """A level that is out of its limits, in words."""
    if level < 0:
        return f"the stock of `{material.name}` falls to {number(level)} at {number(time)}"
    limit = f"its capacity is {number(material.capacity or 0)}"
    return (
        f"the stock of `{material.name}` rises to {number(level)} at {number(time)}, "
        f"but {limit if material.capacity else 'it is perishable'}"
    )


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
            yield _described(material, time, least)
            return
        if material.capacity is not None and after > float(material.capacity) + allowed:
            yield _described(material, time, after)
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
