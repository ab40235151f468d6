"""Cleaning: a unit may work, and stand idle, only for so long before it is cleaned.

Such a unit takes its batches in the order of the list, so each visit can carry its running time.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import cumulative, unary
from plantc.backends.native.search.primitives.undo import undo
from plantc.backends.native.search.state import Entry, Fit, State, Totals
from plantc.backends.native.search.tables import Tables
from plantc.backends.native.search.tolerances import TIME_NOISE


@part
def _standing(tables: Tables, state: State, unit: int, place: int) -> tuple[float, float]:
    """A unit's running time before a place, and when its idle time began."""
    if place > state.timelines[unit].first:
        return state.visits[place - 1].worked, state.visits[place - 1].idle_since
    rule = tables.cleanings[tables.units[unit].cleaning]
    return rule.worked, rule.idle_since


@part
def fit_in(tables: Tables, state: State, entry: Entry, owner: int, fit: Fit) -> float:
    """Put a cleaning before a step that has its times, if one is due or delays nothing.

    Returns -1 if the times can stay, and otherwise when the unit can take the load at the earliest.
    """
    mode = tables.modes[fit.mode]
    work = mode.time + mode.time_per_size * entry.size
    rule = tables.cleanings[tables.units[mode.unit].cleaning]
    worked, idle_since = _standing(tables, state, mode.unit, fit.place)
    gap, fit.cleaning = tables.gaps[rule.gap], -1.0
    if fit.entered < rule.free_from - TIME_NOISE:
        return rule.free_from
    is_due = worked + work > rule.running + TIME_NOISE
    is_due = is_due or fit.start > idle_since + rule.idle + TIME_NOISE
    if fit.is_joined:  # the unit is never empty
        return inf if is_due else -1.0
    is_due = is_due or (entry.cleans_first and worked > 0)
    may_be_early = worked > rule.early_from and not (entry.keeps_times and gap.uses < gap.uses_end)
    if not (is_due or may_be_early):
        return -1.0
    start = max(unary.free_at(tables, state, mode.unit, fit.place), rule.free_from)
    start = max(start, fit.start - rule.idle - gap.changeover_time, fit.planned_cleaning)
    if gap.uses < gap.uses_end:
        log_length = state.progress.log_length
        if fit.changeover >= 0:  # which may need the same utility
            before = tables.gaps[unary.gap_before(tables, state, mode, owner, fit.place)]
            cumulative.draw_for_changeover(tables, state, before, fit.changeover)
        start = cumulative.earliest_changeover(tables, state, gap, start)
        undo(tables, state, log_length)
    if start + gap.changeover_time <= fit.entered + TIME_NOISE:
        fit.cleaning = start
        return -1.0
    return start + gap.changeover_time if is_due else -1.0


@part
def commit(tables: Tables, state: State, totals: Totals, fit: Fit, work: float) -> None:
    """Carry out the cleaning before a step that has its visit, and count the step's work."""
    unit = tables.modes[fit.mode].unit
    worked, _ = _standing(tables, state, unit, fit.place)
    if fit.cleaning >= 0:
        gap, worked = tables.gaps[tables.cleanings[tables.units[unit].cleaning].gap], 0.0
        totals.cost += gap.cost + cumulative.draw_for_changeover(tables, state, gap, fit.cleaning)
    state.visits[fit.place].worked, state.visits[fit.place].idle_since = worked + work, fit.end
