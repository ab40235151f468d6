"""Moves that change which batches share a lot, and its tank. `matching` then resizes the fills."""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits
from plantc.backends.native.search.moves.context import Search
from plantc.backends.native.search.moves.edits import chance, pick
from plantc.backends.native.search.moves.matching import part_in
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables


@part
def other_draw(tables: Tables, state: State, position: int) -> int:
    """A later batch that draws the same feed from another lot, or NONE."""
    entry = state.entries[position]
    feed = tables.variants[entry.variant].feed
    for later in range(position + 1, state.heads[0].count if feed != NONE else 0):
        other = state.entries[later]
        is_rival = tables.variants[other.variant].feed == feed and other.source != entry.source
        if is_rival and other.started == NONE and chance(0.6):
            return later
    return NONE


@part
def change_source(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A draw goes to another lot or a new one, or two draws swap their lots and their places."""
    entry = state.entries[position]
    if tables.variants[entry.variant].feed == NONE or entry.started != NONE:
        return False
    other = other_draw(tables, state, position) if chance(0.6) else NONE
    if other == NONE:
        edits.peg(
            tables, state, search, position, edits.source_nearby(tables, state, search, position)
        )
        search.trial.held = position
        return True
    here, there, draw = entry.source, state.entries[other].source, pick(4)
    if draw != 0:
        edits.peg(tables, state, search, other, here)
    if draw != 1:
        edits.peg(tables, state, search, position, there)
    if draw < 2:
        source, target = (position, other) if draw == 0 else (other, position + pick(2))
        edits.shift(tables, state, search, source, target)
        edits.free_wishes(tables, state, search, target)
        if chance(0.5):
            state.entries[target].not_before = 0.0
        search.trial.held = target
        return True
    edits.swap(tables, state, search, position, other)
    one, two = state.entries[position], state.entries[other]
    one.not_before, two.not_before = two.not_before, one.not_before
    if chance(0.7):
        edits.free_wishes(tables, state, search, position)
        edits.free_wishes(tables, state, search, other)
    return True


@part
def join_lots(tables: Tables, state: State, search: Search, position: int) -> bool:
    """The draws of a later lot all go to the lot of this batch."""
    other = other_draw(tables, state, position)
    if other == NONE:
        return False
    feed = tables.variants[state.entries[position].variant].feed
    here, there = state.entries[position].source, state.entries[other].source
    for at in range(position + 1, state.heads[0].count):
        if (
            part_in(tables, state.entries[at], feed, there) < 0
            and state.entries[at].started == NONE
        ):
            edits.peg(tables, state, search, at, here)
    return True


@part
def advance_lot(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A later lot comes here, with its fills and all of its draws. They mostly stop waiting."""
    entry = state.entries[edits.later_position(state, search, position)]
    variant, target, frees = tables.variants[entry.variant], position, chance(0.6)
    hurries = chance(0.7)
    material, label = variant.feed, entry.source
    if material == NONE:
        material, label = variant.product, entry.label
    for at in range(position, state.heads[0].count):
        if part_in(tables, state.entries[at], material, label) != 0:
            edits.shift(tables, state, search, at, target)
            state.entries[target].fills_from = 0.0
            if hurries:
                state.entries[target].not_before = 0.0
            if frees:
                edits.free_wishes(tables, state, search, target)
            target += 1
    return target > position


@part
def change_tank(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A batch asks for another tank, or for none; and it fills as soon as it can."""
    entry = state.entries[position]
    product = tables.variants[entry.variant].product
    if product == NONE:
        return False
    row, tank = tables.materials[product], NONE
    if row.tanks < row.tanks_end and (entry.tank == NONE or chance(0.5)):
        tank = tables.material_tanks[row.tanks + pick(row.tanks_end - row.tanks)]
    if entry.fills_from > 0 and chance(0.5):
        tank = entry.tank
    elif tank == entry.tank:
        return False
    entry.tank, entry.fills_from = tank, 0.0
    edits.touch(search, position, position + 1)
    return True
