"""The rules for a unit: one batch at a time, with changeovers and setups between."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Unit
from plantc.grammar.diagnostics import listing
from plantc.schedule.facts import Standing, judged
from plantc.schedule.timeline import Timeline, Turn, Visit
from plantc.schedule.tolerances import differs, exceeds


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each batch that takes its unit too soon, or after a forbidden changeover."""
    cycle = timeline.schedule.cycle
    for unit, turns in timeline.turns.items():
        if timeline.plant.has_facts:
            yield from _among_facts(timeline, timeline.plant.units[unit], turns)
            continue
        for turn in turns:
            if turn.previous:
                yield from _gap(unit, turn, turn.previous, turn.previous.end)
                continue
            yield from _first_setup(timeline.plant.units[unit], turn)
            if cycle:
                yield from _gap(unit, turn, turns[-1].visit, turns[-1].visit.end - cycle.length)


def _among_facts(timeline: Timeline, unit: Unit, turns: list[Turn]) -> Iterator[str]:
    """Facts may overlap, so the unit is free only once the longest of them is over."""
    facts = timeline.facts
    longest: Visit | None = None
    for turn in turns:
        visit, standings = turn.visit, timeline.standings(turn)
        if longest is None or turn.previous is None:
            was_under_way = exceeds(0, visit.start) and not unit.ready
            faults = [] if was_under_way else list(_first_setup(unit, turn))
        elif exceeds(longest.end, visit.start):
            faults = list(_gap(unit.name, turn, longest, longest.end))
            standings = [standings[0], _of_leaving(timeline, longest, visit.start)]
        elif standings[0]:
            faults = list(_gap(unit.name, turn, turn.previous, longest.end))
            standings = [standings[0], _of_leaving(timeline, turn.previous, visit.start)]
        elif exceeds(unit.ready, visit.start):
            faults = list(_first_setup(unit, turn))
        else:
            faults = list(_gap(unit.name, turn, turn.previous, turn.free))
        yield from (judged(fault, *standings) for fault in faults)
        if longest is None or visit.end >= longest.end or not facts.of_step(visit.batch, visit.run):
            longest = visit


def _of_leaving(timeline: Timeline, visit: Visit, needed: float) -> Standing:
    """The standing of the end of a visit: it is open if the load could have left in time."""
    standing = timeline.facts.of_step(visit.batch, visit.run)
    if timeline.process(visit.batch).blocking and not exceeds(timeline.facts.now, needed):
        for move in timeline.moves(visit.batch):
            leaves = move.source.unit == visit.run.unit and not differs(move.end, visit.end)
            if leaves and exceeds(move.start, max(move.source.end, timeline.facts.now, 0.0)):
                return min(standing, timeline.facts.of_step(visit.batch, move.target))
    return standing


def _first_setup(unit: Unit, turn: Turn) -> Iterator[str]:
    batch, start = turn.visit.batch, turn.visit.start
    changeover = float(turn.changeover.time) if unit.last else 0.0
    parts = []
    if unit.ready:
        parts.append(f"the unit is ready only at {number(unit.ready)}")
    if changeover:
        parts.append(f"the changeover from `{unit.last}` takes {number(changeover)}")
    if turn.setup_time:
        parts.append(f"its setup takes {number(turn.setup_time)}")
    if unit.last and turn.changeover.forbidden:
        yield (
            f"batch `{batch.id}` is the first on `{unit.name}`, "
            f"but `{unit.last}` -> `{batch.process}` is forbidden"
        )
    elif parts and exceeds(turn.free + changeover + turn.setup_time, start):
        yield f"batch `{batch.id}` starts on `{unit.name}` at {number(start)}, but {listing(parts)}"


def _gap(unit: str, turn: Turn, previous: Visit, free: float) -> Iterator[str]:
    first, second, start = previous.batch, turn.visit.batch, turn.visit.start
    changeover = float(turn.changeover.time)
    if exceeds(free, start):
        yield (
            f"`{unit}` takes batch `{second.id}` at {number(start)}, "
            f"while it holds `{first.id}` until {number(free)}"
        )
    elif turn.changeover.forbidden:
        yield (
            f"batch `{second.id}` follows `{first.id}` on `{unit}`, "
            f"but `{first.process}` -> `{second.process}` is forbidden"
        )
    elif exceeds(free + changeover + turn.setup_time, start):
        parts = []
        if changeover:
            parts.append(f"the changeover takes {number(changeover)}")
        if turn.setup_time:
            parts.append(f"the setup takes {number(turn.setup_time)}")
        yield (
            f"`{unit}` has {number(start - free)} between `{first.id}` (`{first.process}`) and "
            f"`{second.id}` (`{second.process}`), but {' and '.join(parts)}"
        )
