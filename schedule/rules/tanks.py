"""The rules for a tank: one lot at a time, with changeovers between, and none during a stop."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Tank
from plantc.grammar.diagnostics import listing
from plantc.schedule.facts import Standing, judged
from plantc.schedule.materials.lots import TimedLot
from plantc.schedule.materials.tanks import TankTurn
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each lot that is in a wrong tank, out of a unit's reach, or there at a wrong time."""
    return check_until(timeline, inf)


def check_until(timeline: Timeline, time: float) -> Iterator[str]:
    """The same, with only the stops that start before a time."""
    if not timeline.plant.tanks:
        return
    for lot in timeline.lots:
        yield from _place(lot)
    for name, turns in timeline.tank_turns.items():
        tank = timeline.plant.tanks[name]
        for turn in turns:
            if not turn.lot.opening:
                for fault in _gap(tank, turn):
                    yield judged(fault, *timeline.tank_standings(turn))
            for fault in _clear_of_stops(tank, turn.lot, time):
                never_leaves = [Standing.OPEN] if turn.lot.left > 0 else []
                yield judged(fault, *timeline.lot_standings(turn.lot), *never_leaves)
            yield from _within_reach(timeline, tank, turn.lot)


def _place(lot: TimedLot) -> Iterator[str]:
    tank, allowed = lot.lot.tank, lot.material.tanks
    if tank not in (allowed or (None,)):
        place = "no tank" if tank is None else f"`{tank}`"
        kept = listing((f"`{name}`" for name in allowed), "or") if allowed else "no tank"
        yield f"lot `{lot.lot.id}` is in {place}, but `{lot.material.name}` is kept in {kept}"


def _until(lot: TimedLot) -> str:
    if lot.end == inf:
        return f"for ever, as {number(lot.left)} of it is left"
    return f"until {number(lot.end)}"


def _gap(tank: Tank, turn: TankTurn) -> Iterator[str]:
    lot, previous, time = turn.lot, turn.previous, float(turn.changeover.time)
    what = f"`{tank.name}` takes lot `{lot.lot.id}` at {number(lot.start)}"
    if previous and exceeds(previous.end, lot.start):
        yield f"{what}, while it holds lot `{previous.lot.id}` {_until(previous)}"
    elif exceeds(tank.ready, lot.start):
        yield f"{what}, but it is ready only at {number(tank.ready)}"
    elif turn.free == inf or exceeds(turn.free, lot.start):  # facts have put two lots in it
        yield f"{what}, while it holds an earlier lot"
    elif turn.changeover.forbidden:
        yield f"{what}, but `{turn.before}` -> `{lot.material.name}` is forbidden"
    elif time and exceeds(turn.free + time, lot.start):
        yield (
            f"{what}, but it is free only at {number(turn.free)}, "
            f"and the changeover from `{turn.before}` takes {number(time)}"
        )


def _clear_of_stops(tank: Tank, lot: TimedLot, until: float) -> Iterator[str]:
    """What opening stock did before time 0 is over."""
    start = 0.0 if lot.opening else lot.start
    if lot.opening and not exceeds(lot.end, 0):
        return
    for low, high in stops(tank, start, min(until, lot.end))[:1]:
        yield (
            f"lot `{lot.lot.id}` is in `{tank.name}` from {number(start)} {_until(lot)}, "
            f"but that is down during {number(low)}..{number(high)}"
        )


def _within_reach(timeline: Timeline, tank: Tank, lot: TimedLot) -> Iterator[str]:
    """The last step of a batch fills, and each step that follows no other draws."""
    for verb, flows in (("fills", lot.inflows), ("draws from", lot.draws)):
        for batch in (timeline.batches[flow.batch] for flow in flows if flow.batch is not None):
            process = timeline.process(batch)
            for run in batch.steps:
                step = process.steps[run.step]
                is_at_tank = step is process.last_step if verb == "fills" else not step.predecessors
                if is_at_tank and not timeline.plant.units[run.unit].reaches(tank.name):
                    yield (
                        f"batch `{batch.id}` {verb} lot `{lot.lot.id}` in `{tank.name}`, "
                        f"which is not among the `tanks` of `{run.unit}`"
                    )
