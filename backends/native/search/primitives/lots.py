"""Lots: amounts of a material that are kept together, rest, and expire.

A batch finds its lots by their *labels*, which stay the same while a list changes.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import log
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables
from plantc.backends.native.search.tolerances import LOT_NOISE


@part
def first_in_use(state: State, material: int) -> int:
    """The lots of a material before this index need not be looked at."""
    shelf = state.shelves[material]
    return state.lots[shelf.end - 1].oldest if shelf.end > shelf.first else shelf.first


@part
def labelled(state: State, material: int, label: int) -> int:
    """The last lot with a label, or NONE."""
    for at in range(state.shelves[material].end - 1, first_in_use(state, material) - 1, -1):
        if state.lots[at].label == label:
            return at
    return NONE


@part
def begin(tables: Tables, state: State, material: int, label: int, tank: int, position: int) -> int:
    """Add an empty lot, and return its index."""
    shelf, oldest = state.shelves[material], first_in_use(state, material)
    while oldest < shelf.end and _is_spent(tables, state, oldest):
        oldest += 1
    lot = state.lots[shelf.end]
    lot.material, lot.label, lot.tank, lot.position = material, label, tank, position
    lot.opens = lot.usable = lot.filled_at = lot.emptied_at = lot.filling_pace = 0.0
    lot.filled = lot.left = lot.size = lot.reserved = 0.0
    lot.start = lot.expires = inf
    lot.changeover, lot.has_draws, lot.oldest = -1.0, False, oldest
    if tank != NONE:
        lot.before_in_tank, state.tank_lots[tank] = state.tank_lots[tank], shelf.end
    shelf.end += 1
    log.note(state, log.LOT_BEGUN, material, 0, 0, 0.0)
    return shelf.end - 1


@part
def _is_spent(tables: Tables, state: State, at: int) -> bool:
    """Whether a lot is empty, and no batch can join it."""
    lot = state.lots[at]
    is_open = lot.tank != NONE and state.tank_lots[lot.tank] == at
    if is_open and not tables.materials[lot.material].has_rest:
        return False
    return abs(lot.left) <= LOT_NOISE


@part
def remove_lot(state: State, material: int) -> None:
    state.shelves[material].end -= 1
    lot = state.lots[state.shelves[material].end]
    if lot.tank != NONE:
        state.tank_lots[lot.tank] = lot.before_in_tank


@part
def move(state: State, at: int, position: int, amount: float) -> None:
    """Put an amount into a lot, or take it out. Undoing this restores the whole lot."""
    lot, movement = state.lots[at], state.movements[state.progress.movements]
    state.lots_before[state.progress.movements] = lot
    movement.lot, movement.position, movement.amount = at, position, amount
    state.progress.movements += 1
    log.note(state, log.MOVEMENT_ADDED, 0, 0, 0, 0.0)
    lot.left += amount
    lot.filled += max(0.0, amount)
    lot.has_draws = lot.has_draws or amount < 0


@part
def remove_movement(state: State) -> None:
    state.progress.movements -= 1
    last = state.progress.movements
    state.lots[state.movements[last].lot] = state.lots_before[last]
