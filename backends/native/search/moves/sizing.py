"""Moves that change the number of batches and their sizes. `balancing` then makes up for them."""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits
from plantc.backends.native.search.moves.context import Search
from plantc.backends.native.search.moves.edits import chance, pick
from plantc.backends.native.search.primitives import demand
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE


@part
def resize(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A batch takes a size that just completes an order, or a random one."""
    entry = state.entries[position]
    before, size = entry.size, completing_size(tables, state, position) if chance(0.6) else -1.0
    if size < 0:
        size = edits.random_size(tables, state, position)
    edits.fit_size(tables, state, search, position, size)
    search.trial.held = position
    return entry.size != before


@part
def completing_size(tables: Tables, state: State, position: int) -> float:
    """The nearest larger or smaller size at which a batch leaves no order partly filled."""
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    if variant.product == NONE:
        return -1.0
    account = demand.last_account(state, variant.product)
    size, smaller, grows = -account.filled / variant.product_part, -1.0, chance(0.5)
    for turn in range(account.turn, tables.materials[variant.product].orders_end):
        if not state.turns[turn].is_dropped:
            size += tables.orders[state.turns[turn].order].quantity / variant.product_part
            if size > entry.size + AMOUNT_NOISE:
                return size if grows or smaller < 0 else smaller
            if size < entry.size - AMOUNT_NOISE:
                smaller = size
    return smaller


@part
def merge(tables: Tables, state: State, search: Search, position: int) -> bool:
    """Two like batches become one, here or there, perhaps in a larger unit."""
    other = edits.next_alike(tables, state, position)
    if other == NONE:
        return False
    size = state.entries[position].size + state.entries[other].size
    stays_here = chance(0.6)
    if not edits.remove(tables, state, search, other if stays_here else position):
        return False
    host = position if stays_here else other - 1
    if size > edits.size_limits(tables, state, host)[1] and chance(0.5):
        edits.free_wishes(tables, state, search, host)
    edits.fit_size(tables, state, search, host, size)
    search.trial.held = host
    return True


@part
def split(tables: Tables, state: State, search: Search, position: int) -> bool:
    """Part of a batch becomes a batch of its own, further on."""
    entry, before = state.entries[position], state.entries[position].size
    size = completing_size(tables, state, position) if chance(0.6) else -1.0
    edits.fit_size(tables, state, search, position, size if 0 < size < before else before / 2)
    rest = before - entry.size
    at = position + 1 if chance(0.3) else edits.later_position(state, search, position) + 1
    if rest <= AMOUNT_NOISE or not edits.insert(tables, state, search, at, entry.variant):
        return False
    edits.fit_size(tables, state, search, at, rest)
    search.trial.held = position
    return True


@part
def add(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A batch of any process comes here, as a rinse might. It may take the place of a like one."""
    variant = pick(tables.settings.variants)
    if position < state.heads[0].count and chance(0.5):
        product = tables.variants[state.entries[position].variant].product
        variant = state.entries[position].variant
        if (
            product != NONE
            and tables.materials[product].makers < tables.materials[product].makers_end
        ):
            row = tables.materials[product]
            variant = tables.makers[row.makers + pick(row.makers_end - row.makers)]
        if variant != state.entries[position].variant and chance(0.7):
            edits.remove(tables, state, search, position)
    if not edits.insert(tables, state, search, position, variant):
        return False
    if tables.variants[variant].is_task:
        step = edits.first_step(tables, state, position)
        state.wishes[position * tables.settings.width] = edits.any_mode(step)
    edits.fit_size(tables, state, search, position, edits.random_size(tables, state, position))
    search.trial.held = position
    return True


@part
def trim(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A batch gives up the surplus of its product, or what it makes beyond its own orders."""
    entry = state.entries[position]
    variant, before = tables.variants[entry.variant], entry.size
    if variant.product == NONE:
        return False
    balance = state.balances[variant.product]
    size = before - (balance.net - balance.least) / variant.product_part
    if size <= AMOUNT_NOISE and chance(0.5):
        return edits.remove(tables, state, search, position)
    edits.fit_size(tables, state, search, position, size)
    return entry.size < before
