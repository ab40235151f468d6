"""Facts that start after `now`: fixed visits, before which other batches may have a unit.

No rule binds two begun visits. Any other visit that leaves a fact too little room is a violation.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import pins
from plantc.backends.native.search.primitives import cleaning, unary
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables, Visit
from plantc.backends.native.search.tolerances import ROUNDED


@part
def book_visits_ahead(tables: Tables, state: State, position: int) -> None:
    """Give a started batch the units that its facts hold after `now`."""
    settlement = tables.settlements[state.entries[position].started]
    for index in range(settlement.visits_ahead, settlement.visits_ahead_end):
        _book(tables, state, position, tables.visits_ahead[index])


@part
def _book(tables: Tables, state: State, position: int, visit: Visit) -> None:
    mode, fit, totals = tables.modes[visit.mode], state.fits[0], state.totals[position + 1]
    timeline, place = state.timelines[mode.unit], state.timelines[mode.unit].end
    while place > timeline.first and state.visits[place - 1].start > visit.start:
        place -= 1
    fit.mode, fit.place, fit.is_joined = visit.mode, place, False
    fit.planned_changeover = fit.cleaning = -1.0
    unary.open_place(tables, state, mode, visit.owner, fit)
    follows_begun = place == timeline.first or state.visits[place - 1].has_begun
    late_by = 0.0 if follows_begun else min(fit.opens - visit.start, visit.start + 1)
    fit.entered = fit.start = visit.start
    fit.end = visit.end if visit.end < inf else visit.idle_since
    if follows_begun:
        fit.changeover = -1.0  # the capacities of the utilities allow for it
        free = unary.free_at(tables, state, mode.unit, place)
        fit.end = max(fit.end, free if free < inf else 0.0)
    if place < timeline.end:  # facts that overlap must come in their order
        closes = state.visits[place].start
        if not state.visits[place].has_begun:
            closes = unary.closes_at(tables, state, mode, visit.owner, place)
        late_by = max(late_by, fit.end - (0.0 if tables.units[mode.unit].appends_only else closes))
    violation = totals.violation
    unary.occupy(tables, state, totals, visit.owner, fit)
    state.visits[place].has_begun = True
    if follows_begun:
        totals.violation = violation
    if late_by > ROUNDED:
        pins.count_miss(tables, totals, late_by)
    if tables.units[mode.unit].cleaning != NONE:
        cleaning.commit(tables, state, totals, fit, visit.worked)
