"""Places one step of a batch: in the mode that it asks for, or else in the one that ends first.

`place` is the step's place in its process, and `position` the batch's in the list.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import pins, transfers
from plantc.backends.native.search.decoder.signatures import sign
from plantc.backends.native.search.primitives import calendars, cleaning, cumulative, unary
from plantc.backends.native.search.primitives.undo import undo
from plantc.backends.native.search.state import Entry, State
from plantc.backends.native.search.tables import NONE, Mode, Tables
from plantc.backends.native.search.tolerances import ROUNDED, TIME_NOISE

_TRIED, _BEST = 0, 1
"""The two fits."""
_FORBIDDEN = 1e12
"""A mode with a forbidden changeover, or that misses a pin, ranks this far behind the others."""
_MOST_DELAYS = 1_000
"""Of one step in one mode, for stops and for a cleaning."""


@part
def owner_of(entry: Entry, position: int) -> int:
    """What marks a batch's visits. That of a started batch does not depend on its position."""
    return position if entry.started == NONE else -2 - entry.started


@part
def takes_size(mode: Mode, size: float) -> bool:
    return mode.least - ROUNDED <= size <= mode.most + ROUNDED


@part
def place_step(tables: Tables, state: State, position: int, place: int) -> int:
    """Returns the step to place next: the one after, or an earlier one that must now be later.

    NONE means that the batch fits nowhere.
    """
    entry, runs = state.entries[position], position * tables.settings.width
    variant, owner = tables.variants[entry.variant], owner_of(entry, position)
    step, run = tables.steps[variant.steps + place], state.runs[runs + place]
    if not _choose_mode(tables, state, position, place):
        return _give_way(tables, state, position, place)
    fit, totals = state.fits[_BEST], state.totals[position + 1]
    mode = tables.modes[fit.mode]
    if step.feeders < step.feeders_end:
        opens = fit.opens if variant.is_blocking else 0.0
        transfers.move_loads(tables, state, entry, runs, step, mode, opens)
        feeder = transfers.hold_back_feeder(tables, state, entry, runs, owner, step, fit.start)
        if feeder != NONE:
            return NONE if state.runs[runs + feeder].has_begun else feeder
        if variant.is_blocking:
            transfers.hold_units(tables, state, totals, entry, runs, owner, step, fit)
    if fit.is_joined:
        unary.hold_until(state, totals, mode.unit, fit.place - 1, fit.entered)
    if fit.end == fit.entered:  # its times do not tell its place
        sign(totals, fit.mode, fit.end, float(fit.place))
    unary.occupy(tables, state, totals, owner, fit)
    run.cleaning = -1.0
    if tables.units[mode.unit].cleaning != NONE:
        cleaning.commit(tables, state, totals, fit, mode.time + mode.time_per_size * entry.size)
        sign(totals, fit.mode, fit.cleaning + 1, fit.start)
        run.cleaning = fit.cleaning
    totals.cost += cumulative.draw_for_step(tables, state, mode, entry.size, fit.start, fit.end)
    run.mode, run.start, run.end, run.changeover = fit.mode, fit.start, fit.end, fit.changeover
    return place + 1


@part
def _choose_mode(tables: Tables, state: State, position: int, place: int) -> bool:
    """Leave the best fit in `fits`. Returns whether there is one."""
    entry, runs = state.entries[position], position * tables.settings.width
    step = tables.steps[tables.variants[entry.variant].steps + place]
    run, wish = state.runs[runs + place], state.wishes[runs + place]
    is_settled, pinned_start = run.is_filling, -1.0
    if is_settled:
        wish = run.mode
    if entry.pin != NONE:
        pinned = tables.pinned_runs[entry.pin * tables.settings.width + place]
        pinned_start = pinned.start
        if pinned.mode != NONE and not is_settled:
            wish, is_settled = pinned.mode, True
    fed = state.step_limits[place].start
    for index in range(step.feeders, step.feeders_end):
        feeder = tables.steps[tables.variants[entry.variant].steps + tables.feeders[index]]
        fed = max(fed, state.runs[runs + tables.feeders[index]].end + feeder.least_wait)
    fit, best_rank, has_missed_pin = state.fits[_TRIED], inf, False
    fit.planned_changeover = fit.planned_cleaning = -1.0
    if entry.keeps_times:
        planned = tables.planned_runs[entry.planned * tables.settings.width + place]
        fit.planned_changeover, fit.planned_cleaning = planned.changeover, planned.cleaning
    for index in range(step.modes - (wish != NONE), step.modes_end):
        fit.mode = wish if index < step.modes else index
        mode = tables.modes[fit.mode]
        least_end = fed + mode.time + mode.time_per_size * entry.size
        is_worth_trying = least_end < best_rank and takes_size(mode, entry.size)
        if is_worth_trying and _fit(tables, state, position, place, fed):
            has_missed_pin = pins.is_missed(pinned_start, fit.start)
            rank = fit.end + tables.settings.gap_weight * fit.gap_time
            rank += _FORBIDDEN * (fit.is_forbidden or has_missed_pin)
            if rank < best_rank:
                state.fits[_BEST], best_rank = fit, rank
        if index < step.modes and (is_settled or (best_rank < inf and not has_missed_pin)):
            break
    return best_rank < inf


@part
def _fit(tables: Tables, state: State, position: int, place: int, fed: float) -> bool:
    """Find the earliest fit of the mode that is being tried. Returns whether there is one."""
    entry = state.entries[position]
    variant, owner, fit = (
        tables.variants[entry.variant],
        owner_of(entry, position),
        state.fits[_TRIED],
    )
    mode = tables.modes[fit.mode]
    not_before = state.mode_limits[fit.mode]
    if not_before == inf or not (variant.is_task or _is_on_a_route(tables, state, position, place)):
        return False
    work = mode.time + mode.time_per_size * entry.size
    earliest = max(fed, not_before, state.step_limits[place].end - work)
    if variant.has_streams:
        earliest = max(earliest, state.mode_starts[fit.mode])
    last_place = state.timelines[mode.unit].end
    fit.is_joined = variant.is_blocking and _is_in_unit(tables, state, position, place)
    if fit.is_joined:
        fit.place = unary.last_visit(state, mode.unit, owner) + 1
    elif entry.fills_gaps and not tables.units[mode.unit].appends_only:
        fit.place = unary.first_place(state, mode.unit, earliest, last_place)
    elif variant.is_task or tables.units[mode.unit].appends_only:
        fit.place = last_place
    else:
        fit.place = unary.first_place(state, mode.unit, earliest)
    while True:
        closes = unary.closes_at(tables, state, mode, owner, fit.place) + TIME_NOISE
        if earliest + work <= closes:
            unary.open_place(tables, state, mode, owner, fit)
            if fit.is_joined and fit.opens == inf:  # it holds the unit under an earlier plan
                fit.opens = tables.settings.now
            fit.opens = max(fit.opens, not_before)
            is_allowed = fit.place == last_place or not fit.is_forbidden
            if is_allowed and fit.opens + work <= closes:
                _fit_times(tables, state, position, place, earliest)
                if fit.end <= closes:
                    return fit.end < inf
        if fit.is_joined or fit.place == last_place:
            return False
        fit.place += 1


@part
def _fit_times(tables: Tables, state: State, position: int, place: int, earliest: float) -> None:
    """Time the loads and the step, once the unit is set up."""
    entry, runs, fit = state.entries[position], position * tables.settings.width, state.fits[_TRIED]
    variant, mode = tables.variants[entry.variant], tables.modes[fit.mode]
    step, log_length = tables.steps[variant.steps + place], state.progress.log_length
    for _ in range(_MOST_DELAYS):
        if fit.opens == inf:
            break
        entered, arrived = inf, 0.0
        may_move_early = entry.moves_early or entry.keeps_times or entry.started != NONE
        if tables.settings.has_pipes or may_move_early:
            opens = fit.opens if variant.is_blocking else 0.0
            entered, arrived = transfers.move_loads(tables, state, entry, runs, step, mode, opens)
            undo(tables, state, log_length)
        start = max(earliest, fit.opens, arrived)
        fit.start, fit.end = cumulative.earliest_run(tables, state, mode, entry.size, start)
        fit.entered = min(entered, fit.start) if variant.is_blocking else fit.start
        if fit.end == inf:
            return
        opens = -1.0
        if fit.entered < fit.start and not mode.is_pausable:
            opens = calendars.end_of_stop_within(tables, state, mode.unit, fit.entered, fit.end)
        if opens < 0 and tables.units[mode.unit].cleaning != NONE:
            opens = cleaning.fit_in(tables, state, entry, owner_of(entry, position), fit)
        if opens < 0:
            return
        fit.opens = opens
    fit.end = inf


@part
def _is_in_unit(tables: Tables, state: State, position: int, place: int) -> bool:
    """Whether a load of the batch is in the tried unit already."""
    entry, runs = state.entries[position], position * tables.settings.width
    step = tables.steps[tables.variants[entry.variant].steps + place]
    unit = tables.modes[state.fits[_TRIED].mode].unit
    for index in range(step.feeders, step.feeders_end):
        if tables.modes[state.runs[runs + tables.feeders[index]].mode].unit == unit:
            return True
    return state.runs[runs + place].is_filling


@part
def _is_on_a_route(tables: Tables, state: State, position: int, place: int) -> bool:
    """Whether the tried unit can get the step's loads, and is not that of a parallel branch."""
    entry, runs = state.entries[position], position * tables.settings.width
    variant, mode = tables.variants[entry.variant], tables.modes[state.fits[_TRIED].mode]
    if not (variant.is_blocking or tables.settings.has_pipes):
        return True
    for earlier in range(place):
        source = state.runs[runs + earlier]
        later = tables.steps[variant.steps + earlier].successor
        if source.is_left_out:
            continue
        if later == place and not transfers.is_linked(tables, source.mode, mode):
            return False
        while later < place:
            later = tables.steps[variant.steps + later].successor
        if variant.is_blocking and later != place and tables.modes[source.mode].unit == mode.unit:
            return False
    return True


@part
def _give_way(tables: Tables, state: State, position: int, place: int) -> int:
    """A step fits no unit, so the nearest earlier step that is free must go elsewhere."""
    entry, runs = state.entries[position], position * tables.settings.width
    step = tables.steps[tables.variants[entry.variant].steps + place]
    for mode in range(step.modes, step.modes_end):  # after that, each may be tried again
        if state.mode_limits[mode] == inf:
            state.mode_limits[mode] = 0.0
    for earlier in range(place - 1, -1, -1):
        source = state.runs[runs + earlier]
        if not (source.has_begun or source.is_filling):
            unit = tables.modes[source.mode].unit
            after = unary.last_visit(state, unit, owner_of(entry, position)) + 1
            is_hemmed_in = tables.variants[entry.variant].is_blocking
            is_hemmed_in = is_hemmed_in and after < state.timelines[unit].end
            limit = state.visits[after].end if is_hemmed_in else inf
            is_new = limit > state.mode_limits[source.mode]
            state.mode_limits[source.mode] = limit if is_new else inf
            return earlier
    return NONE
