"""The rules for lots: they account for every flow, and are used only while they are usable."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import fsum, inf

from plantc.compiler.plant.text import number
from plantc.grammar.diagnostics import listing
from plantc.schedule.facts import Excused, Standing, by_facts, judged
from plantc.schedule.materials.flows import Ramp, levels_until, line_times
from plantc.schedule.materials.lots import TimedFlow, TimedLot
from plantc.schedule.parts import Batch
from plantc.schedule.rules.stocks import first_fault
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds, sum_slack

_OWN = "outside a tank that is one lot"
_Parts = list[tuple[str, float]]
"""The id of each lot that has a part of some flow, with the amount."""


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each flow that the lots do not account for, and what is wrong with each lot."""
    return check_until(timeline, timeline.counted.values(), inf)


def check_until(timeline: Timeline, batches: Iterable[Batch], time: float) -> Iterator[str]:
    """The same for the flows of some batches, and for the supplies and levels before a time."""
    if not any(material.has_lots for material in timeline.plant.materials.values()):
        return
    yield from _amounts(timeline)
    yield from _accounts(timeline, batches, time)
    for lot in timeline.lots:
        yield from _sources(lot)
        yield from _times(timeline, lot)
        yield from _level(timeline, lot, time)


def _amounts(timeline: Timeline) -> Iterator[str]:
    for lot in timeline.schedule.lots:
        for flow in (*lot.inflows, *lot.outflows):
            if exceeds(0, flow.quantity):
                yield f"lot `{lot.id}` has a flow of a negative amount, {number(flow.quantity)}"
        if not any(flow.quantity > 0 for flow in lot.inflows):
            for flow in lot.outflows:
                if exceeds(flow.quantity, 0):
                    yield f"batch `{flow.batch}` draws from lot `{lot.id}`, which nothing fills"


def _accounts(timeline: Timeline, batches: Iterable[Batch], until: float) -> Iterator[str]:
    """All that batches and supplies bring goes into lots, and all that batches take comes out."""
    plant = timeline.plant
    filled: dict[tuple[str, str | None, int | None], _Parts] = defaultdict(list)
    drawn: dict[tuple[str, str | None], _Parts] = defaultdict(list)
    for lot in timeline.lots:
        for flow in lot.inflows:
            filled[lot.material.name, flow.batch, flow.supply].append((lot.lot.id, flow.quantity))
        for flow in lot.draws:
            drawn[lot.material.name, flow.batch].append((lot.lot.id, flow.quantity))
    for batch in batches:
        for name, amount in batch.takes.items():
            if plant.materials[name].has_lots:
                what = f"batch `{batch.id}` takes {number(amount)} of `{name}`"
                yield from _adds_up(what, amount, drawn[name, batch.id], "give")
                yield from _one_lot(what, drawn[name, batch.id], _why_one_lot(timeline, batch))
        for name, amount in batch.makes.items():
            if plant.materials[name].has_lots:
                what = f"batch `{batch.id}` makes {number(amount)} of `{name}`"
                parts = filled[name, batch.id, None]
                yield from _adds_up(what, amount, parts, "get")
                in_tanks = plant.materials[name].tanks
                yield from _one_lot(
                    what, parts, _why_one_lot(timeline, batch) if in_tanks else _OWN
                )
    for index, supply in enumerate(plant.supplies):
        material = plant.materials[supply.material]
        if material.has_lots and exceeds(until, supply.time):
            what = f"supply {index} brings {number(supply.quantity)} of `{supply.material}`"
            parts = filled[supply.material, None, index]
            yield from _adds_up(what, float(supply.quantity), parts, "get")
            yield from _one_lot(what, parts, None if material.tanks else _OWN)


def _why_one_lot(timeline: Timeline, batch: Batch) -> str | None:
    return "a line keeps to one lot" if line_times(timeline.plant, batch) else None


def _adds_up(what: str, amount: float, parts: _Parts, verb: str) -> Iterator[str]:
    total = fsum(part for _, part in parts)
    if abs(total - amount) > sum_slack(amount, len(parts) + 1):
        yield f"{what}, but the lots {verb} {number(total)} of it"


def _one_lot(what: str, parts: _Parts, reason: str | None) -> Iterator[str]:
    """With a reason, a flow may not be split."""
    lots = dict.fromkeys(name for name, _ in parts)
    if reason and len(lots) > 1:
        yield f"{what} in the lots {listing(f'`{name}`' for name in lots)}, but {reason}"


def _described(flow: TimedFlow) -> str:
    """The batch or the supply of a flow, in words."""
    if flow.batch is not None:
        return f"batch `{flow.batch}`"
    return "opening stock" if flow.supply is None else f"supply {flow.supply}"


def _named(lot: TimedLot) -> str:
    return f"lot `{lot.lot.id}`" + (f" in `{lot.lot.tank}`" if lot.lot.tank else "")


def _sources(lot: TimedLot) -> Iterator[str]:
    opening = fsum(flow.quantity for flow in lot.inflows if flow.is_opening)
    if opening and not lot.opening:
        yield (
            f"{_named(lot)} begins with {number(opening)} of opening stock, "
            f"but the plant has no such lot of `{lot.material.name}`, or another lot is that one"
        )
    sources = dict.fromkeys(map(_described, lot.inflows))
    if not lot.material.tanks and len(sources) > 1:
        yield f"{_named(lot)} mixes {listing(sources)}, but outside a tank each is a lot of its own"


def _times(timeline: Timeline, lot: TimedLot) -> Iterator[str]:
    inflows = [timeline.of_inflow(flow) for flow in lot.inflows]
    for flow in lot.inflows:
        if not flow.is_opening and exceeds(flow.end, lot.expiry):
            yield judged(
                f"{_described(flow)} fills {_named(lot)} until {number(flow.end)}, "
                f"but that expires at {number(lot.expiry)}",
                *inflows,
            )
    for flow in lot.draws:
        if exceeds(lot.usable, flow.start):
            until = "is not there until" if lot.material.rest is None else "rests until"
            yield judged(
                f"{_described(flow)} draws from {_named(lot)} at {number(flow.start)}, "
                f"but that {until} {number(lot.usable)}",
                timeline.of_draw(flow),
                *inflows,
            )
        if exceeds(flow.end, lot.expiry):
            yield judged(
                f"{_described(flow)} draws from {_named(lot)} until {number(flow.end)}, "
                f"but that expires at {number(lot.expiry)}",
                timeline.of_draw(flow),
                timeline.of_inflow(min(lot.inflows, key=lambda inflow: inflow.start)),
            )


def _level(timeline: Timeline, lot: TimedLot, until: float) -> Iterator[str]:
    capacity = timeline.plant.tanks[lot.lot.tank].capacity if lot.lot.tank else None
    changes, now = list(lot.changes()), timeline.facts.now
    fault = first_fault(levels_until(changes, until), capacity)
    if fault is None:
        return
    standings = timeline.lot_standings(lot)
    if Standing.FACT not in standings:
        yield _out_of_limits(lot, capacity, *fault)
        return
    # What lies before `now` is over, and only facts may leave the tank too full after that.
    is_overfilled = by_facts(*standings[: len(lot.inflows)]) and exceeds(
        timeline.facts.present, fault[0]
    )
    levels = levels_until([*changes, Ramp(max(0.0, now), max(0.0, now), 0.0)], until)
    to_come = [level for level in levels if not exceeds(now, level.time)]
    if later := first_fault(to_come, None if is_overfilled else capacity):
        yield _out_of_limits(lot, capacity, *later)
    else:
        yield Excused(_out_of_limits(lot, capacity, *fault))


def _out_of_limits(lot: TimedLot, capacity: Fraction | None, time: float, level: float) -> str:
    if level < 0:
        return f"{_named(lot)} falls to {number(level)} at {number(time)}"
    return (
        f"{_named(lot)} rises to {number(level)} at {number(time)}, "
        f"but the tank's capacity is {number(capacity or 0)}"
    )
