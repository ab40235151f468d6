"""Places a trial list from its first change, and then keeps it or takes it back."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import batches, closing
from plantc.backends.native.search.moves import balancing, edits
from plantc.backends.native.search.moves.context import CURRENT, Search
from plantc.backends.native.search.state import Entry, State, Totals
from plantc.backends.native.search.tables import NONE, Tables

UNCHANGED = -inf
"""The value of a trial that places every batch as the current list does."""
_NOISE = 1e-11
_MOST_HOLDS = 4
"""In one trial, this many times a batch is made to fill later."""
_GRACE = 8
"""In batches after its changes. From there on, a trial that is far behind may be given up."""


@part
def running_cost(totals: Totals, weights: Totals) -> float:
    """The weighted terms to which each batch adds its own part."""
    return (
        weights.violation * totals.violation
        + weights.tardiness * totals.tardiness
        + weights.late_orders * totals.late_orders
        + weights.holding * totals.holding
        + weights.backlog * totals.backlog
        + weights.earliness * totals.earliness
        + weights.cost * totals.cost
        + weights.changes * totals.changes
        + weights.volume * totals.volume
    )


@part
def worth(totals: Totals, weights: Totals) -> float:
    """The weighted terms of a whole list."""
    return (
        running_cost(totals, weights)
        + weights.makespan * totals.makespan
        + weights.value * totals.value
        + weights.disposal * totals.disposal
        + weights.unmet * totals.unmet
        + weights.load * totals.load
        + weights.spread * totals.spread
    )


@part
def fixed_cost(tables: Tables, state: State, search: Search) -> float:
    """The part of the trial's value that its sizes settle."""
    totals = search.scratch
    totals.violation = totals.value = totals.unmet = totals.disposal = 0.0
    closing.add_balances(tables, state, totals)
    return worth(totals, search.guide)


@part
def begin(tables: Tables, search: Search) -> None:
    """Start a trial that is the same as the current list."""
    trial = search.trial
    trial.changed_from, trial.turns_from = search.window.room + 1, tables.settings.orders
    trial.changed_end = trial.written_end = trial.turns_end = trial.unmatched = 0
    trial.has_resized, trial.held = False, NONE


@part
def place(tables: Tables, state: State, search: Search, limit: float, repairs: bool) -> float:
    """Returns the trial's value, or infinity as soon as that is above a limit."""
    trial, course, window = search.trial, search.course, search.window
    count = state.heads[0].count
    fixed = fixed_cost(tables, state, search) if trial.has_resized else course.fixed_cost
    course.agreed = min(course.agreed, trial.changed_from)
    batches.rewind(tables, state, course.agreed)
    is_reordering = limit < inf and not trial.has_resized and trial.turns_end == 0
    holds = _MOST_HOLDS if repairs and window.may_hold_back else 0
    if limit == inf:  # a new window may need one for each lot
        holds *= count - window.first
    while state.progress.placed < count:
        position = state.progress.placed
        if repairs and position >= max(trial.changed_from, window.first):
            balancing.pull_forward(tables, state, search, position)
        trial.written_end = max(trial.written_end, position + 1)
        if not batches.place_next(tables, state):
            return inf
        if holds and state.progress.too_early != NONE and _hold_back(tables, state, search):
            holds, is_reordering = holds - 1, False
            continue
        entry, totals = state.entries[position], state.totals[position + 1]
        entry.cost_so_far = running_cost(totals, search.guide)
        entry.signature_so_far = totals.signature
        least = fixed + entry.cost_so_far + search.guide.makespan * totals.makespan
        if window.may_give_up and least > limit:
            return inf
        current = state.entries[CURRENT * (window.room + 1) + position]
        if is_reordering and position + 1 == trial.changed_end and _is_same(entry, current):
            return UNCHANGED
        regained = window.most_regained if is_reordering else window.most_regained_resized
        if regained < inf and _least_value(state, search, position, fixed) - regained > limit:
            return inf
    closing.close(tables, state)
    return worth(state.closing, search.guide)


@part
def _least_value(state: State, search: Search, position: int, fixed: float) -> float:
    """The trial's value, if the batches well after its changes cost what they cost now."""
    count, course = state.heads[0].count, search.course
    compared = max(position, search.trial.changed_end + _GRACE)
    same = compared - count + state.heads[CURRENT].count
    if compared >= count or same < search.window.first:
        return -inf
    if compared > position and not search.window.may_give_up:
        return -inf
    current = state.entries[CURRENT * (search.window.room + 1) + same]
    lag = state.entries[position].cost_so_far - current.cost_so_far
    return course.value + lag + fixed - course.fixed_cost


@part
def _hold_back(tables: Tables, state: State, search: Search) -> bool:
    """Go back to a batch that has filled too early, and let it wait. Returns whether one can."""
    maker = batches.batch_to_hold_back(tables, state, search.window.first)
    if maker == NONE:
        return False
    state.entries[maker].fills_from = state.progress.fills_from
    edits.touch(search, maker, maker + 1)
    search.course.agreed = min(search.course.agreed, maker)
    batches.rewind(tables, state, maker)
    return True


@part
def _is_same(entry: Entry, old: Entry) -> bool:
    """Whether two lists have placed the same steps at the same times, up to these entries."""
    if entry.signature_so_far != old.signature_so_far:
        return False
    return abs(entry.cost_so_far - old.cost_so_far) <= _NOISE * (1 + abs(old.cost_so_far))


@part
def copy_list(
    tables: Tables, state: State, search: Search, source: int, target: int, first: int, end: int
) -> None:
    """Copy some entries from one copy of the list to another."""
    stride = search.window.room + 1
    for position in range(max(first, search.window.first), end):
        edits.copy_entry(tables, state, source * stride + position, target * stride + position)


@part
def copy_turns(
    tables: Tables, state: State, source: int, target: int, first: int, end: int
) -> None:
    orders = tables.settings.orders
    for turn in range(first, end):
        state.turns[target * orders + turn] = state.turns[source * orders + turn]


@part
def copy_amounts(tables: Tables, state: State, source: int, target: int) -> None:
    materials, processes = tables.settings.materials, tables.settings.processes
    state.heads[target] = state.heads[source]
    for index in range(materials):
        state.balances[target * materials + index] = state.balances[source * materials + index]
    for index in range(processes):
        state.counts[target * processes + index] = state.counts[source * processes + index]


@part
def copy_changes(tables: Tables, state: State, search: Search, source: int, target: int) -> None:
    """Copy what the trial has changed: to keep it, or to take it back."""
    trial = search.trial
    end = max(trial.changed_end, trial.written_end)
    if trial.has_resized:
        end = state.heads[source].count
        copy_amounts(tables, state, source, target)
    copy_list(tables, state, search, source, target, trial.changed_from, end)
    copy_turns(tables, state, source, target, trial.turns_from, trial.turns_end)
