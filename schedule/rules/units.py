"""The rules for a unit: one batch at a time, with changeovers and setups between."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.compiler.text import number
from plantc.schedule.timeline import Timeline, Turn, Visit
from plantc.schedule.tolerance import exceeds


def check(timeline: Timeline) -> Iterator[str]:
    cycle = timeline.schedule.cycle
    for unit, turns in timeline.turns.items():
        for turn in turns:
            if turn.previous:
                yield from _gap(unit, turn, turn.previous, turn.previous.end)
                continue
            yield from _first_setup(unit, turn)
            if cycle:
                yield from _gap(unit, turn, turns[-1].visit, turns[-1].visit.end - cycle.length)


def _first_setup(unit: str, turn: Turn) -> Iterator[str]:
    if turn.setup_time and exceeds(turn.setup_time, turn.visit.start):
        yield (
            f"batch `{turn.visit.batch.id}` starts on `{unit}` at {number(turn.visit.start)}, "
            f"but its setup takes {number(turn.setup_time)}"
        )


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
        parts = [f"the changeover takes {number(changeover)}"] if changeover else []
        parts += [f"the setup takes {number(turn.setup_time)}"] if turn.setup_time else []
        yield (
            f"`{unit}` has {number(start - free)} between `{first.id}` (`{first.process}`) and "
            f"`{second.id}` (`{second.process}`), but {' and '.join(parts)}"
        )
