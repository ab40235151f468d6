"""The rules for cleanings: where they may lie, and how long a unit goes without one."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Cleaning, Unit
from plantc.schedule.parts import CleaningRun
from plantc.schedule.stops import in_order
from plantc.schedule.timeline import Timeline, Turn
from plantc.schedule.tolerances import differs, exceeds, slack, sum_slack


class _Work(NamedTuple):
    batch: str
    start: float
    end: float
    time: float
    """Without pauses."""


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each cleaning that is out of place, and each step on a unit that needs one."""
    if not timeline.cleanings:
        return
    work = defaultdict(list)
    for batch in timeline.batches.values():
        for run, mode, load in timeline.runs(batch):
            work[run.unit].append(_Work(batch.id, run.start, run.end, mode.time.at(load)))
    for name, cleanings in timeline.cleanings.items():
        unit = timeline.plant.units[name]
        assert unit.cleaning
        for cleaning in cleanings:
            yield from _own_times(unit, unit.cleaning, cleaning)
            yield from _between_batches(timeline, timeline.turns[name], cleaning)
        for first, second in pairwise(cleanings):
            if exceeds(first.end, second.start):
                yield f"{_named(second)} starts before the one until {number(first.end)} is over"
        yield from _limits(unit, unit.cleaning, in_order(work[name]), deque(cleanings))


def _named(cleaning: CleaningRun) -> str:
    during = f"{number(cleaning.start)}..{number(cleaning.end)}"
    return f"the cleaning of `{cleaning.unit}` during {during}"


def _own_times(unit: Unit, rule: Cleaning, cleaning: CleaningRun) -> Iterator[str]:
    if differs(cleaning.start + float(rule.time), cleaning.end):
        yield f"{_named(cleaning)} must last {number(rule.time)}"
    if exceeds(unit.ready, cleaning.start):
        yield f"{_named(cleaning)} starts before the unit is ready, at {number(unit.ready)}"


def _between_batches(timeline: Timeline, turns: list[Turn], cleaning: CleaningRun) -> Iterator[str]:
    """Only a cleaning that has started under an earlier plan may have no batch after it."""
    just_after = cleaning.start + slack(cleaning.start)
    following = bisect_right(turns, just_after, key=lambda turn: turn.visit.end)
    if following < len(turns):
        visit = turns[following].visit
        if exceeds(cleaning.end, visit.start):
            yield (
                f"{_named(cleaning)} overlaps batch `{visit.batch.id}`, "
                f"which is there during {number(visit.start)}..{number(visit.end)}"
            )
    elif not turns or exceeds(cleaning.end, turns[-1].visit.start):
        past = timeline.plant.past
        if not (past and exceeds(past.now, cleaning.start)):
            yield f"{_named(cleaning)} has no batch after it"


def _limits(
    unit: Unit, rule: Cleaning, steps: list[_Work], cleanings: deque[CleaningRun]
) -> Iterator[str]:
    """Between two cleanings, only the first step that runs too long is told."""
    worked, count, is_told = float(unit.worked), 0, False
    idle_since = float(unit.ready if unit.idle_since is None else unit.idle_since)
    for step in steps:
        while cleanings and not exceeds(cleanings[0].end, step.start):
            idle_since = cleanings.popleft().end
            worked, count, is_told = 0.0, 0, False
        if rule.idle is not None and exceeds(step.start, idle_since + float(rule.idle)):
            yield (
                f"batch `{step.batch}` starts on `{unit.name}` at {number(step.start)}, after "
                f"{number(step.start - idle_since)} idle, but a cleaning is due after "
                f"{number(rule.idle)}"
            )
        worked, count, idle_since = worked + step.time, count + 1, step.end
        if rule.running is None or is_told:
            continue
        if worked - float(rule.running) > sum_slack(worked, count):
            is_told = True
            yield (
                f"`{unit.name}` has worked {number(worked)} when batch `{step.batch}` ends at "
                f"{number(step.end)}, but a cleaning is due after {number(rule.running)} running"
            )
