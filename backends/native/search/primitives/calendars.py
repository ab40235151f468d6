"""The stops of a unit, and the steps of the time resolution."""

from __future__ import annotations

from math import ceil, inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Mode, Tables
from plantc.backends.native.search.tolerances import TIME_NOISE


@part
def on_grid(tables: Tables, time: float) -> float:
    """The first time from then on at which the resolution lets a step start."""
    step = tables.settings.time_step
    if step > 0 and time < inf:
        return ceil(time / step - TIME_NOISE) * step
    return time


@part
def next_stop(tables: Tables, state: State, unit: int, time: float) -> int:
    """The first stop that ends after a time, of a unit that has stops."""
    at, time = state.stop_cursors[unit], time + TIME_NOISE
    while tables.stops[at].end <= time:
        at += 1
    while tables.stops[at - 1].end > time:
        at -= 1
    state.stop_cursors[unit] = at
    return at


@part
def earliest_run(
    tables: Tables, state: State, mode: Mode, start: float, work: float
) -> tuple[float, float]:
    """The start and end of a step, at the earliest. Both are infinite if it fits nowhere."""
    start = on_grid(tables, start)
    if tables.units[mode.unit].stops == NONE:
        return start, start + work
    while start < inf:
        at = next_stop(tables, state, mode.unit, start)
        if start + work <= tables.stops[at].start + TIME_NOISE:
            return start, start + work
        if mode.is_pausable and start < tables.stops[at].start - TIME_NOISE:
            end = start + work
            while end < inf and end > tables.stops[at].start + TIME_NOISE:
                end += tables.stops[at].end - tables.stops[at].start
                at += 1
            return start, end
        start = on_grid(tables, tables.stops[at].end)
    return inf, inf


@part
def end_of_stop_within(tables: Tables, state: State, unit: int, start: float, end: float) -> float:
    """The end of the first stop that overlaps a stretch of time, or -1 if none does."""
    if tables.units[unit].stops == NONE:
        return -1.0
    stop = tables.stops[next_stop(tables, state, unit, start)]
    return stop.end if end > stop.start + TIME_NOISE else -1.0


@part
def piece(
    tables: Tables, state: State, mode: Mode, start: float, end: float
) -> tuple[float, float]:
    """When a running step next pauses or ends, and when it resumes."""
    if mode.is_pausable:
        stop = tables.stops[next_stop(tables, state, mode.unit, start)]
        if stop.start < end - TIME_NOISE:
            return stop.start, stop.end
    return end, inf
