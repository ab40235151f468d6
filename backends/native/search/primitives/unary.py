"""Units and junctions: resources that hold one batch at a time, with gaps between batches.

A *place* is the index in `visits` that a new visit would take.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import calendars, cumulative, log
from plantc.backends.native.search.state import LOOK_BACK, Fit, State, Totals
from plantc.backends.native.search.tables import NONE, Mode, Tables, Visit
from plantc.backends.native.search.tolerances import TIME_NOISE

_NO_GAP = 0
"""The index of the gap that takes nothing."""


@part
def clear(tables: Tables, state: State, unit: int) -> None:
    """Leave only the last visit under an earlier plan."""
    timeline = state.timelines[unit]
    timeline.end = timeline.first
    if tables.settings.has_past and tables.last_visits[unit].owner != NONE:
        state.visits[timeline.first] = tables.last_visits[unit]
        timeline.end += 1


@part
def first_place(state: State, unit: int, time: float, look_back: int = LOOK_BACK) -> int:
    """The first place worth trying for a visit that cannot start before a time."""
    timeline = state.timelines[unit]
    place, limit = timeline.end, max(timeline.first, timeline.end - look_back)
    while place > limit and state.visits[place - 1].end > time + TIME_NOISE:
        place -= 1
    return place


@part
def free_at(tables: Tables, state: State, unit: int, place: int) -> float:
    """When the unit is done with what comes before a place."""
    if place > state.timelines[unit].first:
        return state.visits[place - 1].end
    return tables.units[unit].ready


@part
def gap_before(tables: Tables, state: State, mode: Mode, owner: int, place: int) -> int:
    """The gap between the visit before a place and a visit of `owner` there."""
    column = 0
    if place > state.timelines[mode.unit].first:
        before = state.visits[place - 1]
        if before.owner == owner:
            return _NO_GAP
        column = tables.modes[before.mode].gap_column
    return tables.gap_index[mode.gap_row + column]


@part
def gap_after(tables: Tables, mode: Mode, owner: int, after: Visit) -> int:
    """The gap between a visit of `owner` and the one after it."""
    if after.owner == owner:
        return _NO_GAP
    return tables.gap_index[tables.modes[after.mode].gap_row + mode.gap_column]


@part
def closes_at(tables: Tables, state: State, mode: Mode, owner: int, place: int) -> float:
    """When a visit must be over, to leave room for the one at a place. -1 if none may precede."""
    if place == state.timelines[mode.unit].end:
        return inf
    after = state.visits[place]
    gap = tables.gaps[gap_after(tables, mode, owner, after)]
    return -1.0 if after.is_joined or gap.is_forbidden else after.start - gap.time


@part
def open_place(tables: Tables, state: State, mode: Mode, owner: int, fit: Fit) -> None:
    """Work out when the unit can be set up at the fit's place."""
    gap = tables.gaps[gap_before(tables, state, mode, owner, fit.place)]
    free = free_at(tables, state, mode.unit, fit.place)
    fit.changeover, fit.gap_time, fit.is_forbidden = -1.0, gap.time, gap.is_forbidden
    if gap.uses < gap.uses_end:
        free = max(free, fit.planned_changeover)
        free = fit.changeover = cumulative.earliest_changeover(tables, state, gap, free)
    if _ends_campaign(tables, state, mode, owner, fit.place):
        fit.gap_time += mode.setup_time
    fit.opens = free + fit.gap_time


@part
def _ends_campaign(tables: Tables, state: State, mode: Mode, owner: int, place: int) -> bool:
    """Whether a setup is due at a place only because a campaign is full."""
    if not mode.campaign or place == state.timelines[mode.unit].first:
        return False
    before = state.visits[place - 1]
    is_alike = before.owner != owner and tables.modes[before.mode].process == mode.process
    return is_alike and before.in_a_row == mode.campaign


@part
def occupy(tables: Tables, state: State, totals: Totals, owner: int, fit: Fit) -> None:
    """Give a unit to a step, and charge the changeovers that this adds and removes."""
    mode, place = tables.modes[fit.mode], fit.place
    timeline = state.timelines[mode.unit]
    gap = tables.gaps[gap_before(tables, state, mode, owner, place)]
    totals.cost += gap.cost
    totals.violation += gap.is_forbidden
    if fit.changeover >= 0:
        totals.cost += cumulative.draw_for_changeover(tables, state, gap, fit.changeover)
    if place < timeline.end:
        after = state.visits[place]
        old = tables.gaps[gap_before(tables, state, tables.modes[after.mode], after.owner, place)]
        totals.cost += tables.gaps[gap_after(tables, mode, owner, after)].cost - old.cost
        totals.violation -= old.is_forbidden
    else:
        _count_load(totals, free_at(tables, state, mode.unit, place), fit.end)
    in_a_row = 1
    if _ends_campaign(tables, state, mode, owner, place):
        totals.cost += mode.setup_cost
    elif mode.campaign and place > timeline.first:
        before = state.visits[place - 1]
        if tables.modes[before.mode].process == mode.process:
            in_a_row = before.in_a_row + (before.owner != owner)
    insert(state, mode.unit, place, fit.entered, fit.end)
    visit = state.visits[place]
    visit.mode, visit.owner, visit.in_a_row = fit.mode, owner, in_a_row
    visit.is_joined, visit.has_begun = fit.is_joined, False


@part
def _count_load(totals: Totals, old_end: float, new_end: float) -> None:
    if new_end > old_end:
        totals.load += new_end - old_end
        totals.spread += new_end * new_end - old_end * old_end


@part
def last_visit(state: State, unit: int, owner: int) -> int:
    """The index of the latest visit of a batch to a unit. It must have one."""
    at = state.timelines[unit].end - 1
    while at > state.timelines[unit].first and state.visits[at].owner != owner:
        at -= 1
    return at


@part
def hold_until(state: State, totals: Totals, unit: int, at: int, time: float) -> None:
    """Move the end of a visit, for a load that waits in its unit."""
    visit = state.visits[at]
    log.note(state, log.VISIT_END_MOVED, unit, at, 0, visit.end)
    if at + 1 == state.timelines[unit].end:
        _count_load(totals, visit.end, time)
    visit.end = time


@part
def start_later(state: State, unit: int, at: int, time: float) -> None:
    log.note(state, log.VISIT_START_MOVED, unit, at, 0, state.visits[at].start)
    state.visits[at].start = time


@part
def earliest_transfer(
    tables: Tables, state: State, junction: int, start: float, length: float
) -> tuple[int, float]:
    """The place and the start of a transfer in a junction, at the earliest."""
    timeline, place = state.timelines[junction], first_place(state, junction, start)
    while True:
        if place > timeline.first:
            start = max(start, state.visits[place - 1].end)
        while start < inf:
            stop_end = calendars.end_of_stop_within(tables, state, junction, start, start + length)
            if stop_end < 0:
                break
            start = stop_end
        if place == timeline.end or start + length <= state.visits[place].start + TIME_NOISE:
            return place, start
        place += 1


@part
def insert(state: State, unit: int, place: int, start: float, end: float) -> None:
    timeline = state.timelines[unit]
    for index in range(timeline.end, place, -1):
        state.visits[index] = state.visits[index - 1]
    timeline.end += 1
    state.visits[place].start, state.visits[place].end = start, end
    log.note(state, log.VISIT_ADDED, unit, place, 0, 0.0)


@part
def remove(state: State, unit: int, place: int) -> None:
    timeline = state.timelines[unit]
    timeline.end -= 1
    for index in range(place, timeline.end):
        state.visits[index] = state.visits[index + 1]
