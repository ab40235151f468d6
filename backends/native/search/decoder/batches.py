"""Places the next batch of the list, and takes batches back.

The same code runs compiled for annealing, and as plain Python for the dispatch rules.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import (
    facts,
    lot_choice,
    materials,
    opening,
    pins,
    steps,
    streams,
)
from plantc.backends.native.search.decoder.signatures import sign
from plantc.backends.native.search.primitives.undo import undo
from plantc.backends.native.search.state import Entry, State
from plantc.backends.native.search.tables import NONE, Tables
from plantc.backends.native.search.tolerances import ROUNDED, TIME_NOISE
from plantc.compiler.plant.earlier_plan import NEW, SHIFTED

_MOST_RETRIES = 400
"""Of the steps of one batch."""
_FOR_AN_OVERRUN = 0.02
"""A batch that ends after the horizon counts this much, and more by how far."""
_KINDS = 613
"""Keeps a step's facts apart in its signature."""


@part
def rewind(tables: Tables, state: State, position: int) -> None:
    """Take back the batches from a position on. At NONE, the opening state is set up anew."""
    if position == NONE or state.progress.placed == NONE:
        opening.open_state(tables, state)
    elif position < state.progress.placed:
        undo(tables, state, state.totals[position].log_length)
        state.progress.placed = position


@part
def place_next(tables: Tables, state: State) -> bool:
    """Place the first batch that is not placed. If it fits nowhere, nothing changes."""
    position, progress = state.progress.placed, state.progress
    progress.drawn_by = 0.0
    for is_last_try in (False, True):  # a second try chooses lots that last long enough
        state.totals[position + 1] = state.totals[position]
        progress.too_early = NONE
        _set_limits(tables, state, position)
        if state.entries[position].started != NONE:
            facts.book_visits_ahead(tables, state, position)
        if not _place_steps(tables, state, position):
            undo(tables, state, state.totals[position].log_length)
            return False
        _finish(tables, state, position)
        if progress.drawn_by == 0 or is_last_try:
            break
        undo(tables, state, state.totals[position].log_length)
    state.totals[position + 1].log_length = state.progress.log_length
    state.progress.placed += 1
    return True


@part
def batch_to_hold_back(tables: Tables, state: State, first: int) -> int:
    """The position, from `first` on, of a batch that should fill later for the last one's sake."""
    position = state.progress.too_early
    if position < first:
        return NONE
    entry = state.entries[position]
    is_fixed = pins.has_fixed_times(tables, entry)
    return NONE if is_fixed or state.progress.fills_from <= entry.fills_from else position


@part
def _set_limits(tables: Tables, state: State, position: int) -> None:
    entry, width = state.entries[position], tables.settings.width
    variant, start = tables.variants[entry.variant], tables.settings.now
    if entry.started == NONE:
        start = materials.earliest_start(tables, state, entry)
    for place in range(variant.steps_end - variant.steps):
        step, limits = tables.steps[variant.steps + place], state.step_limits[place]
        limits.start, limits.end = start, 0.0
        if entry.keeps_times:
            limits.start = max(start, tables.planned_runs[entry.planned * width + place].start)
        if entry.pin != NONE and pins.start_of(tables, entry, place) >= 0:
            limits.start = max(start, pins.start_of(tables, entry, place))
        for mode in range(step.modes, step.modes_end):
            state.mode_limits[mode] = 0.0
        if entry.started == NONE:
            run = state.runs[position * width + place]
            run.has_begun = run.has_moved = run.is_filling = run.is_left_out = False
            run.moved, run.moved_end, run.junction = -1.0, -1.0, NONE
        else:
            state.runs[position * width + place] = tables.begun_runs[entry.started * width + place]
    if variant.supply != NONE:
        run = state.runs[position * width]
        run.mode, run.has_begun = tables.steps[variant.steps].modes, True
        run.start = run.end = variant.arrives
    if variant.has_streams:
        since = max(start, materials.first_opening(tables, state, entry))
        if variant.is_task or entry.pin == NONE:
            since = max(since, state.step_limits[0].start)
        if state.runs[position * width].has_begun:
            since = state.runs[position * width].start
        state.progress.first_movement = state.progress.movements
        if variant.has_lots:
            lot_choice.choose(tables, state, position, since, state.progress.drawn_by)
        streams.limit_modes(tables, state, position, since)
    elif variant.has_reservoirs:
        materials.wait_for_room(tables, state, entry, start)


@part
def _place_steps(tables: Tables, state: State, position: int) -> bool:
    """Place the steps in turn. Where one cannot follow the one before, go back to that."""
    variant = tables.variants[state.entries[position].variant]
    place, retries = 0, 0
    while place < variant.steps_end - variant.steps:
        if state.runs[position * tables.settings.width + place].has_begun:
            place += 1
            continue
        if not variant.is_task:
            state.totals[position + 1].log_length = state.progress.log_length
            state.step_totals[place] = state.totals[position + 1]
        following = steps.place_step(tables, state, position, place)
        if following == NONE or retries == _MOST_RETRIES:
            return False
        if following < place:
            state.totals[position + 1] = state.step_totals[following]
            undo(tables, state, state.step_totals[following].log_length)
            retries += 1
        place = following
    return True


@part
def _finish(tables: Tables, state: State, position: int) -> None:
    """Add up a batch whose steps have their times."""
    entry, totals, settings = state.entries[position], state.totals[position + 1], tables.settings
    variant, runs = tables.variants[entry.variant], position * settings.width
    count = variant.steps_end - variant.steps
    entry.start, entry.end = inf, state.runs[runs + count - 1].end
    for place in range(count):
        run = state.runs[runs + place]
        mode = tables.modes[run.mode]
        entry.start = min(entry.start, run.start)
        if not run.is_left_out:
            totals.cost += mode.cost + mode.cost_per_size * entry.size
        sign(totals, run.mode + _KINDS * entry.variant, run.start + run.moved / 3, entry.size)
    if entry.pin != NONE:
        pins.count_misses(tables, state, position)
    if variant.is_task:
        state.wishes[runs] = state.runs[runs].mode
    if variant.has_streams:
        streams.book(tables, state, position)
    materials.book_flows(tables, state, position)
    if variant.has_streams and totals.trouble < inf:
        streams.check_for_overflow(tables, state, position)
    if variant.supply != NONE:  # its times do not tell whether it serves orders
        sign(totals, entry.variant, 1.0 + entry.keeps_rest, entry.size)
        return
    totals.makespan = max(totals.makespan, entry.end)
    totals.volume += 1 + (entry.size / variant.most if variant.most > 0 else 0.0)
    if entry.end > settings.horizon + TIME_NOISE and not state.runs[runs + count - 1].has_begun:
        totals.violation += _FOR_AN_OVERRUN + (entry.end - settings.horizon) / settings.typical_time
    if settings.has_past and entry.started == NONE:
        changes = _changes(tables, state, entry, runs)
        totals.changes, entry.is_changed = totals.changes + changes, changes > 0


@part
def _changes(tables: Tables, state: State, entry: Entry, runs: int) -> int:
    """What a batch adds to the term `changes`."""
    if entry.planned == NONE or abs(entry.size - tables.planned[entry.planned].size) > ROUNDED:
        return NEW
    variant, found = tables.variants[entry.variant], 0
    for place in range(variant.steps_end - variant.steps):
        run = state.runs[runs + place]
        planned = tables.planned_runs[entry.planned * tables.settings.width + place]
        if run.mode != planned.mode:
            return NEW
        if abs(run.start - planned.start) > 2 * ROUNDED:
            found = SHIFTED
    return found
