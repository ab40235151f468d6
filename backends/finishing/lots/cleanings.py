"""Finds the cleanings that a schedule can do without."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.types import Cleaning
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds, slack
from plantc.schedule.types import CleaningRun


class _Work(NamedTuple):
    start: float
    end: float
    time: float


def needless_cleanings(timeline: Timeline) -> list[CleaningRun]:
    """Cleanings that can all go, after which each of the others is needed or has started."""
    work = defaultdict(list)
    for batch in timeline.batches.values():
        for run, mode, load in timeline.runs(batch):
            work[run.unit].append(_Work(run.start, run.end, mode.time.at(load)))
    return [
        cleaning
        for unit in timeline.cleanings
        for cleaning in _needless_on(timeline, unit, sorted(work[unit]))
    ]


def _needless_on(timeline: Timeline, name: str, steps: list[_Work]) -> Iterator[CleaningRun]:
    unit, past = timeline.plant.units[name], timeline.plant.past
    assert unit.cleaning
    cleanings = timeline.cleanings[name]
    # The position of the first step after each cleaning.
    firsts = [bisect_left(steps, (each.end - slack(each.end), -inf)) for each in cleanings]
    worked = float(unit.worked)
    idle_since = float(unit.ready if unit.idle_since is None else unit.idle_since)
    done = 0
    for cleaning, first, end in zip(cleanings, firsts, [*firsts[1:], len(steps)], strict=False):
        for step in steps[done:first]:
            worked, idle_since = worked + step.time, step.end
        done = first
        has_started = past is not None and exceeds(past.now, cleaning.start)
        if has_started or _is_needed(unit.cleaning, steps[first:end], worked, idle_since):
            worked, idle_since = 0.0, cleaning.end
        else:
            yield cleaning


def _is_needed(rule: Cleaning, steps: list[_Work], worked: float, idle_since: float) -> bool:
    """Whether a unit must be cleaned before some steps, which run until its next cleaning."""
    if not steps:
        return False
    is_idle_too_long = exceeds(steps[0].start - idle_since, rule.idle)
    return is_idle_too_long or exceeds(worked + sum(step.time for step in steps), rule.running)
