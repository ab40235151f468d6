"""The rules for cleanings: where they may lie, and how long a unit goes without one."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Cleaning, Mode, Unit
from plantc.schedule.facts import Standing, by_facts, judged
from plantc.schedule.parts import CleaningRun, StepRun
from plantc.schedule.stops import in_order, running
from plantc.schedule.timeline import Timeline, Turn
from plantc.schedule.tolerances import differs, exceeds, slack, sum_slack


class _Work(NamedTuple):
    batch: str
    start: float
    end: float
    time: float
    """Without pauses."""
    standing: Standing


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each cleaning that is out of place, and each step on a unit that needs one."""
    if not timeline.cleanings:
        return
    work = defaultdict(list)
    for batch in timeline.batches.values():
        for run, mode, load in timeline.runs(batch):
            standing = timeline.facts.of_step(batch, run)
            is_fact = standing is Standing.FACT
            time = _time_worked(timeline, run, mode) if is_fact else mode.time.at(load)
            work[run.unit].append(_Work(batch.id, run.start, run.end, time, standing))
    for name, cleanings in timeline.cleanings.items():
        unit = timeline.plant.units[name]
        assert unit.cleaning
        ends = list(accumulate((turn.visit.end for turn in timeline.turns[name]), max))
        for cleaning in cleanings:
            yield from _own_times(unit, unit.cleaning, cleaning)
            yield from _between_batches(timeline, timeline.turns[name], ends, cleaning)
        for first, second in pairwise(cleanings):
            if exceeds(first.end, second.start):
                yield f"{_named(second)} starts before the one until {number(first.end)} is over"
        yield from _limits(unit, unit.cleaning, in_order(work[name]), deque(cleanings))


def _time_worked(timeline: Timeline, run: StepRun, mode: Mode) -> float:
    """The running time of a fact. What lies before time 0 is in the unit's `worked`."""
    start, end = max(0.0, run.start), max(0.0, run.end)
    if not mode.pausable:
        return end - start
    return sum(high - low for low, high in running(timeline.plant.units[run.unit], start, end))


def _named(cleaning: CleaningRun) -> str:
    during = f"{number(cleaning.start)}..{number(cleaning.end)}"
    return f"the cleaning of `{cleaning.unit}` during {during}"


def _own_times(unit: Unit, rule: Cleaning, cleaning: CleaningRun) -> Iterator[str]:
    if differs(cleaning.start + float(rule.time), cleaning.end):
        yield f"{_named(cleaning)} must last {number(rule.time)}"
    if exceeds(unit.ready, cleaning.start):
        yield f"{_named(cleaning)} starts before the unit is ready, at {number(unit.ready)}"


def _between_batches(
    timeline: Timeline, turns: list[Turn], ends: list[float], cleaning: CleaningRun
) -> Iterator[str]:
    """Only a cleaning that has started under an earlier plan may have no batch after it.

    `ends` has the time by which each turn, and all before it, are over.
    """
    just_after = cleaning.start + slack(cleaning.start)
    following = bisect_right(ends, just_after)
    if following < len(turns):
        visit = turns[following].visit
        if exceeds(cleaning.end, visit.start):
            yield judged(
                f"{_named(cleaning)} overlaps batch `{visit.batch.id}`, "
                f"which is there during {number(visit.start)}..{number(visit.end)}",
                timeline.facts.at(cleaning.start),
                timeline.facts.of_step(visit.batch, visit.run),
            )
        return
    is_last = not turns or exceeds(cleaning.end, turns[-1].visit.start)
    if is_last and not timeline.facts.at(cleaning.start):
        yield f"{_named(cleaning)} has no batch after it"


def _limits(
    unit: Unit, rule: Cleaning, steps: list[_Work], cleanings: deque[CleaningRun]
) -> Iterator[str]:
    """Between two cleanings, only the first step that runs too long is told.

    A fact is excused, and so is a begun step if a fact since the last cleaning has a part in it.
    """
    worked, count, is_told = float(unit.worked), 0, False
    firmest = Standing.OPEN
    idle_since = float(unit.ready if unit.idle_since is None else unit.idle_since)
    for step in steps:
        while cleanings and not exceeds(cleanings[0].end, step.start):
            idle_since = cleanings.popleft().end
            worked, count, is_told, firmest = 0.0, 0, False, Standing.OPEN
        firmest = max(firmest, step.standing)
        if rule.idle is not None and exceeds(step.start, idle_since + float(rule.idle)):
            yield judged(
                f"batch `{step.batch}` starts on `{unit.name}` at {number(step.start)}, after "
                f"{number(step.start - idle_since)} idle, but a cleaning is due after "
                f"{number(rule.idle)}",
                step.standing,
                firmest,
            )
        idle_since = max(idle_since, step.end) if step.standing and count else step.end
        worked, count = worked + step.time, count + 1
        if rule.running is None or is_told:
            continue
        if worked - float(rule.running) > sum_slack(worked, count):
            is_told = not by_facts(step.standing, firmest)
            yield judged(
                f"`{unit.name}` has worked {number(worked)} when batch `{step.batch}` ends at "
                f"{number(step.end)}, but a cleaning is due after {number(rule.running)} running",
                step.standing,
                firmest,
            )
