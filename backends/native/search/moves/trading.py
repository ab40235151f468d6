"""The move in which two lots trade amounts of the products that are made of them.

Each lot keeps its size and each product its total, so the move works where the tanks are full or
the lots are there already.
"""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits, lots, sizing
from plantc.backends.native.search.moves.context import Search
from plantc.backends.native.search.moves.edits import chance, part_of
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables


@part
def trade(tables: Tables, state: State, search: Search, position: int) -> bool:
    """This batch's lot gives more to one product and less to another. A later lot makes up for it.

    The amount completes an order of this batch, or does away with a batch, or is random.
    """
    entry, other = state.entries[position], lots.other_draw(tables, state, position)
    if other == NONE:
        return False
    feed, first = tables.variants[entry.variant].feed, position
    if state.entries[other].variant == entry.variant:
        first = _sibling(tables, state, search, position)
    if first == NONE:
        return False
    one, two = state.entries[first], state.entries[other]
    one_part, two_part = -part_of(tables, one.variant, feed), -part_of(tables, two.variant, feed)
    if min(one_part, two_part) <= 0:
        return False
    most, draw = min(one.size * one_part, two.size * two_part), np.random.random()
    amount, size = most, sizing.completing_size(tables, state, position)
    if draw < 0.5 and size > 0:
        amount = abs((size - entry.size) * part_of(tables, entry.variant, feed))
    elif draw < 0.7:
        amount *= np.random.random()
    if chance(0.5):
        amount = max(amount, tables.variants[one.variant].least * one_part)
    amount = min(amount, most)
    if tables.settings.size_step > 0:
        step = tables.settings.size_step * one_part
        amount = np.ceil(amount / step) * step
    here, there, less, more = one.source, two.source, one.variant, two.variant
    return _pass_on(tables, state, search, there, more, less, amount) and _pass_on(
        tables, state, search, here, less, more, amount
    )


@part
def _sibling(tables: Tables, state: State, search: Search, position: int) -> int:
    """A batch of another kind that draws from the same lot, or NONE."""
    entry, found = state.entries[position], NONE
    for at in range(search.window.first, state.heads[0].count):
        other = state.entries[at]
        is_sibling = other.source == entry.source and other.variant != entry.variant
        is_alike = tables.variants[other.variant].feed == tables.variants[entry.variant].feed
        if is_sibling and is_alike and (found == NONE or chance(0.5)):
            found = at
    return found


@part
def _largest_draw(state: State, search: Search, label: int, variant: int) -> int:
    """Of the batches of a variant that draw from a lot and are free to change. Or NONE."""
    found = NONE
    for at in range(search.window.first, state.heads[0].count):
        entry = state.entries[at]
        is_free = entry.started == NONE and entry.pin == NONE
        is_larger = found == NONE or entry.size > state.entries[found].size
        if entry.source == label and entry.variant == variant and is_free and is_larger:
            found = at
    return found


@part
def _pass_on(
    tables: Tables, state: State, search: Search, label: int, less: int, more: int, amount: float
) -> bool:
    """Within a lot, an amount goes from one variant to another. Returns whether it can."""
    giver, taker = _largest_draw(state, search, label, less), NONE
    if giver == NONE:
        return False
    if chance(0.9):
        taker = _largest_draw(state, search, label, more)
    feed, not_before = tables.variants[less].feed, state.entries[giver].not_before * chance(0.7)
    if taker == NONE:
        if not edits.insert(tables, state, search, giver, more):
            return False
        taker, giver = giver, giver + 1
        state.entries[taker].source, state.entries[taker].not_before = label, not_before
    elif taker > giver and chance(0.5):
        edits.shift(tables, state, search, taker, giver)
        taker, giver = giver, giver + 1
        state.entries[taker].not_before = not_before
    edits.change_size(tables, state, search, taker, -amount / part_of(tables, more, feed))
    edits.change_size(tables, state, search, giver, amount / part_of(tables, less, feed))
    return True
