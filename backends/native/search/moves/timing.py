"""Moves that hold a batch back, or change how it treats its orders and its loads."""

from __future__ import annotations

from math import inf

import numpy as np

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits
from plantc.backends.native.search.moves.context import Search
from plantc.backends.native.search.moves.edits import chance, pick
from plantc.backends.native.search.primitives import prices
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables

_LOOKS = 8
"""For a changed batch among the entries of a window."""


@part
def delay(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A batch ends on a due date, or as another one starts; or moves a little; or does not wait."""
    entry, draw = state.entries[position], np.random.random()
    end = state.entries[edits.later_position(state, search, position)].start
    product = tables.variants[entry.variant].product
    if draw < 0.2:
        end = -inf
    elif draw < 0.35:
        end = entry.end + tables.settings.typical_time * (pick(9) - 4) / 4
    elif draw < 0.55 and entry.date < inf:
        end = entry.date
    elif draw < 0.7 and product != NONE:
        row = tables.materials[product]
        if row.orders < row.orders_end:
            end = tables.orders[row.orders + pick(row.orders_end - row.orders)].due
    if product != NONE and 0.35 <= draw < 0.7:
        end -= tables.materials[product].rest
    if tables.first_prices[tables.settings.utilities] > 0 and chance(0.5):
        end = _price_change(tables, entry.start) + (entry.end - entry.start) * chance(0.6)
    start = max(0.0, entry.start + end - entry.end)
    if start == inf or (start == entry.not_before and not entry.keeps_times):
        return False
    entry.not_before, entry.keeps_times = start, False
    edits.touch(search, position, position + 1)
    return True


@part
def _price_change(tables: Tables, time: float) -> float:
    """A time nearby at which some utility's price changes. Infinite if the one drawn has none."""
    utility = pick(tables.settings.utilities)
    first, end = tables.first_prices[utility], tables.first_prices[utility + 1]
    if first == end:
        return inf
    at = prices.locate(tables, utility, time) + pick(4) - 1
    return tables.prices[min(end - 1, max(first, at))].time


@part
def toggle_cleaning(state: State, search: Search, position: int) -> bool:
    state.entries[position].cleans_first = not state.entries[position].cleans_first
    edits.touch(search, position, position + 1)
    return True


@part
def toggle_keeping(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A batch stops, or starts, serving the orders that could do without it."""
    entry = state.entries[position]
    product = tables.variants[entry.variant].product
    entry.keeps_rest = not entry.keeps_rest
    edits.touch(search, position, position + 1)
    if product == NONE:
        return True
    row = tables.materials[product]
    if tables.variants[entry.variant].supply != NONE and row.makers < row.makers_end:
        maker = tables.makers[row.makers + pick(row.makers_end - row.makers)]
        if entry.keeps_rest and edits.insert(tables, state, search, position + 1, maker):
            size = entry.size / edits.part_of(tables, maker, product)  # in place of the supply
            edits.fit_size(tables, state, search, position + 1, size)
            search.trial.held = position + 1
        return True
    other = edits.next_alike(tables, state, position)
    if other != NONE and row.has_releases and chance(0.5):
        edits.fit_size(tables, state, search, other, edits.random_size(tables, state, other))
        search.trial.held = other
    return True


@part
def toggle_early_moves(state: State, search: Search, position: int) -> bool:
    state.entries[position].moves_early = not state.entries[position].moves_early
    edits.touch(search, position, position + 1)
    return True


@part
def _changed_batch(tables: Tables, state: State, search: Search) -> int:
    """The number of a planned batch: mostly of one in the window that is not as it was planned."""
    first, count = search.window.first, state.heads[0].count
    for _ in range(_LOOKS if count > first and chance(0.8) else 0):
        entry = state.entries[first + pick(count - first)]
        if entry.is_changed and entry.planned != NONE:
            return entry.planned
    return pick(tables.settings.planned)


@part
def restore(tables: Tables, state: State, search: Search) -> bool:
    """The nearest batch of its process, or a new one, gets all that a batch was planned with."""
    number, width = _changed_batch(tables, state, search), tables.settings.width
    planned, source, target, nearest = tables.planned[number], NONE, search.window.first, inf
    for position in range(search.window.first, state.heads[0].count):
        entry = state.entries[position]
        target += entry.start < planned.start or entry.started != NONE
        distance = -1.0 if entry.planned == number else abs(entry.start - planned.start)
        is_free = entry.planned == number or not entry.keeps_times
        is_free = is_free and entry.started == NONE and entry.pin == NONE
        if is_free and entry.variant == planned.variant and distance < nearest:
            source, nearest = position, distance
    if planned.is_pinned or (not search.window.is_whole and nearest >= 0):
        return False
    if source == NONE or (nearest >= 0 and chance(0.1)):
        source = target
        if not edits.insert(tables, state, search, source, planned.variant):
            return False
    elif chance(0.5):
        target -= source < target
        edits.shift(tables, state, search, source, target)
        source = target
    entry = state.entries[source]
    entry.planned, entry.keeps_times, entry.not_before, entry.fills_from = number, True, 0.0, 0.0
    for place in range(width):
        state.wishes[source * width + place] = tables.planned_runs[number * width + place].mode
    edits.resize(tables, state, search, source, planned.size)
    search.trial.held = source
    return True
