"""The moves of loads into a step, and what they ask of the steps that they come from.

`runs` is the index in `state.runs` of the batch's first step.
"""

from __future__ import annotations

from math import floor, inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import calendars, unary
from plantc.backends.native.search.state import Entry, Fit, State, Totals
from plantc.backends.native.search.tables import NONE, Mode, Run, Step, Tables
from plantc.backends.native.search.tolerances import ROUNDED, TIME_NOISE


@part
def is_linked(tables: Tables, source_mode: int, target: Mode) -> bool:
    """Whether a load can pass from one mode's unit to another's."""
    if not tables.settings.has_pipes or tables.modes[source_mode].unit == target.unit:
        return True
    for index in range(target.links, target.links_end):
        if tables.links[index].source_mode == source_mode:
            return True
    return False


@part
def move_loads(
    tables: Tables, state: State, entry: Entry, runs: int, step: Step, mode: Mode, opens: float
) -> tuple[float, float]:
    """Move each load that a step needs, no sooner than `opens`, and take the junctions for that.

    Returns when the first load sets out for the unit, and when the last one is there.
    """
    entered, arrived = inf, 0.0
    first_step = tables.variants[entry.variant].steps
    for index in range(step.feeders, step.feeders_end):
        feeder = tables.feeders[index]
        source = state.runs[runs + feeder]
        if not source.has_moved:
            ready = max(source.end, opens, tables.settings.now)
            source.moved, source.moved_end, source.junction = -1.0, -1.0, NONE
            changes_unit = tables.modes[source.mode].unit != mode.unit
            is_early = entry.moves_early and tables.steps[first_step + feeder].may_move_early
            junction = NONE
            if entry.keeps_times:
                planned = tables.planned_runs[entry.planned * tables.settings.width + feeder]
                is_early = is_early or (planned.moved >= 0 and changes_unit)
                junction = planned.junction if planned.moved >= ready - ROUNDED else NONE
                ready = max(ready, planned.moved)
            if tables.settings.has_pipes and changes_unit:
                _pipe(tables, state, source, mode, entry.size, ready, junction)
            elif is_early:
                source.moved = source.moved_end = ready
            if source.moved >= 0:
                entered = min(entered, source.moved)
        arrived = max(arrived, source.end, source.moved_end)
        least_wait = tables.steps[first_step + feeder].least_wait
        if least_wait > 0 and arrived < inf:
            arrived = max(arrived, source.end + least_wait + source.moved_end - source.moved)
    return entered, arrived


@part
def _pipe(
    tables: Tables, state: State, source: Run, mode: Mode, size: float, ready: float, planned: int
) -> None:
    """Send a load through the `planned` junction if that is free, or else the quickest one."""
    source.moved = source.moved_end = inf
    best_place = NONE
    for index in range(mode.links, mode.links_end):
        link = tables.links[index]
        if link.source_mode == source.mode:
            length = link.time_per_size * size
            place, start = NONE, ready
            if link.time_per_size > 0 or tables.units[link.junction].stops != NONE:
                place, start = unary.earliest_transfer(tables, state, link.junction, ready, length)
            is_as_planned = link.junction == planned and start <= ready + ROUNDED
            if is_as_planned or start + length < source.moved_end:
                source.moved, source.moved_end = start, start + length
                source.junction, best_place = link.junction, place
            if is_as_planned:
                break
    if best_place != NONE:
        unary.insert(state, source.junction, best_place, source.moved, source.moved_end)


@part
def hold_back_feeder(
    tables: Tables, state: State, entry: Entry, runs: int, owner: int, step: Step, start: float
) -> int:
    """Find an earlier step whose load cannot wait until `start`, and make it later.

    Returns its place in the process, or NONE if all loads can wait.
    """
    variant, found = tables.variants[entry.variant], NONE
    for index in range(step.feeders_end - 1, step.feeders - 1, -1):
        feeder = tables.feeders[index]
        source, wait = state.runs[runs + feeder], tables.steps[variant.steps + feeder].wait
        least_end = start - (source.moved_end - source.moved) - wait
        if least_end > source.end + (ROUNDED if source.has_begun else TIME_NOISE):
            state.step_limits[feeder].end, found = least_end, feeder
        elif variant.is_blocking and not source.has_moved:
            obstacle_end = _obstacle_end(tables, state, source, owner, _leaves(source, start))
            if obstacle_end >= 0:
                state.mode_limits[source.mode], found = obstacle_end, feeder
    return found


@part
def _leaves(source: Run, next_start: float) -> float:
    return source.moved_end if source.moved >= 0 else next_start


@part
def _obstacle_end(tables: Tables, state: State, source: Run, owner: int, until: float) -> float:
    """The end of the stop or the visit that keeps a load from waiting in its unit, or -1."""
    mode = tables.modes[source.mode]
    after = unary.last_visit(state, mode.unit, owner) + 1
    if until > unary.closes_at(tables, state, mode, owner, after) + TIME_NOISE:
        return state.visits[after].end
    if mode.is_pausable:
        return -1.0
    return calendars.end_of_stop_within(tables, state, mode.unit, source.end, until)


@part
def hold_units(
    tables: Tables,
    state: State,
    totals: Totals,
    entry: Entry,
    runs: int,
    owner: int,
    step: Step,
    fit: Fit,
) -> None:
    """Under `storage none`, keep the unit of each earlier step until its load has left."""
    first_step = tables.variants[entry.variant].steps
    for index in range(step.feeders, step.feeders_end):
        feeder = tables.steps[first_step + tables.feeders[index]]
        source = state.runs[runs + tables.feeders[index]]
        if source.has_moved:
            continue
        mode = tables.modes[source.mode]
        at = unary.last_visit(state, mode.unit, owner)
        unary.hold_until(state, totals, mode.unit, at, _leaves(source, fit.start))
        is_first = feeder.feeders == feeder.feeders_end and not source.has_begun
        is_free = mode.uses == mode.uses_end and not mode.is_pausable
        is_free = is_free and tables.units[mode.unit].cleaning == NONE
        is_free = is_free and not tables.variants[entry.variant].has_streams
        if is_first and is_free and not entry.keeps_times and entry.pin == NONE:
            # A load that stays in its unit must be done before another load enters that.
            stays = mode.unit == tables.modes[fit.mode].unit
            end = source.moved if source.moved >= 0 else fit.entered if stays else fit.start
            if feeder.least_wait > 0:
                end = min(end, fit.start - feeder.least_wait - (source.moved_end - source.moved))
            _start_just_in_time(tables, state, source, at, end)


@part
def _start_just_in_time(tables: Tables, state: State, run: Run, at: int, end: float) -> None:
    """A first step that would only hold its unit starts as late as it can."""
    delay, step = end - run.end, tables.settings.time_step
    if step > 0:
        delay = floor(delay / step + TIME_NOISE) * step
    if delay > TIME_NOISE:
        run.start += delay
        run.end += delay
        unary.start_later(state, tables.modes[run.mode].unit, at, run.start)
