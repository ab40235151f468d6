"""Which moves suit a plant, and the random choice of one."""

from __future__ import annotations

from enum import IntEnum
from itertools import accumulate
from math import inf

import numpy as np

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.moves import (
    edits,
    families,
    lots,
    orders,
    sequencing,
    sizing,
    timing,
    trading,
)
from plantc.backends.native.search.moves.context import MoveRecord, Search
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables


class Move(IntEnum):
    SORT_BY_START = 0
    POSTPONE = 1
    ADVANCE = 2
    ADVANCE_LATE_BATCH = 3
    EXCHANGE = 4
    REASSIGN = 5
    MOVE_CAMPAIGN = 6
    JOIN_CAMPAIGN = 7
    RECREATE = 8
    RESIZE = 9
    MERGE = 10
    SPLIT = 11
    REMOVE = 12
    ADD = 13
    TRIM = 14
    SWAP_TURNS = 15
    DROP_ORDER = 16
    DELAY = 17
    TOGGLE_KEEPING = 18
    TOGGLE_EARLY_MOVES = 19
    RESTORE = 20
    CHANGE_SOURCE = 21
    JOIN_LOTS = 22
    ADVANCE_LOT = 23
    CHANGE_TANK = 24
    TOGGLE_CLEANING = 25
    CHANGE_QUANTITY = 26
    REGROUP = 27
    TRADE = 28


def move_records(layout: Layout) -> list[MoveRecord]:
    """A record for each move, with a chance of 0 if it can do nothing for this plant."""
    tables, terms = layout.tables, layout.plant.terms_used
    has_sizes = any(variant.least < variant.most for variant in tables.variants)
    has_counts = any(process.fewest < process.most for process in tables.processes)
    has_choices = any(step.modes_end - step.modes > 1 for step in tables.steps)
    has_rivals = any(each.makers_end - each.makers > 1 for each in tables.materials)
    has_spares = has_rivals or "value" in terms or any(v.product == NONE for v in tables.variants)
    shared = [each for each in tables.materials if each.profile != NONE or each.has_lots]
    has_pegs = layout.has_pegs
    has_lives = any(material.life < inf for material in tables.materials)
    may_keep = any(m.has_releases for m in tables.materials) or any(
        m.orders < m.orders_end and m.takers < m.takers_end for m in shared
    )
    may_keep |= any(variant.supply != NONE and variant.serves_orders for variant in tables.variants)
    may_wait = layout.has_given_batches or has_lives or any(each.capacity < inf for each in shared)
    has_idle_limits = any(rule.idle < inf for rule in tables.cleanings)
    weights = {
        Move.POSTPONE: 12,
        Move.ADVANCE: 12,
        Move.ADVANCE_LATE_BATCH: 4 if terms & {"tardiness", "late_orders", "backlog"} else 0,
        Move.EXCHANGE: 14,
        Move.REASSIGN: 15 if has_choices else 0,
        Move.MOVE_CAMPAIGN: 14,
        Move.JOIN_CAMPAIGN: 6,
        Move.RECREATE: 2,
        Move.RESIZE: 20 if has_sizes else 0,
        Move.MERGE: 4 if has_sizes and has_counts else 0,
        Move.SPLIT: 4 if has_sizes and has_counts else 0,
        Move.REMOVE: (4 if has_sizes or has_spares else 1.5) if has_counts else 0,
        Move.ADD: (7 if has_spares else 3 if has_sizes else 0.5) if has_counts or has_rivals else 0,
        Move.TRIM: 2 if has_sizes else 0,
        Move.SWAP_TURNS: 6 if any(each.has_free_turns for each in tables.materials) else 0,
        Move.DROP_ORDER: 8 if any(order.is_optional for order in tables.orders) else 0,
        Move.DELAY: 25 if layout.gains_by_waiting else 5 if may_wait or has_idle_limits else 0,
        Move.TOGGLE_KEEPING: 4 if may_keep else 0,
        Move.TOGGLE_EARLY_MOVES: 4 if any(step.may_move_early for step in tables.steps) else 0,
        Move.RESTORE: 25 if tables.planned else 0,
        Move.CHANGE_SOURCE: 20 if has_pegs else 0,
        Move.TRADE: 15 if has_sizes and layout.holds_tanks_long else 0,
        Move.JOIN_LOTS: 3 if has_pegs else 0,
        Move.ADVANCE_LOT: 8 if has_pegs else 0,
        Move.CHANGE_TANK: 5 if tables.tanks or has_lives else 0,
        Move.TOGGLE_CLEANING: 4 if tables.cleanings else 0,
        Move.CHANGE_QUANTITY: 10 if any(o.least < o.quantity for o in tables.orders) else 0,
        Move.REGROUP: 40 if layout.has_recipes_with_lots and len(tables.gaps) > 1 else 0,
    }
    sums = list(accumulate(weights.get(move, 0) for move in Move))
    return [MoveRecord(each / sums[-1]) for each in sums]


@part
def random_move(search: Search) -> int:
    draw, move = np.random.random(), 1
    while draw >= search.moves[move].chance:
        move += 1
    return move


@part
def make_move(tables: Tables, state: State, search: Search, move: int, position: int) -> bool:
    """Change the trial list. Returns whether it is worth placing.

    The batches before the position must be placed, and no others.
    """
    if move == Move.DROP_ORDER:
        return orders.drop(tables, state, search, position)
    if move == Move.CHANGE_QUANTITY:
        return orders.change_quantity(tables, state, search, position)
    if move == Move.RESTORE:
        return timing.restore(tables, state, search)
    if move == Move.ADD or position == state.heads[0].count:
        return sizing.add(tables, state, search, position)
    if move == Move.SORT_BY_START:
        return sequencing.sort_by_start(tables, state, search)
    if move == Move.POSTPONE:
        return sequencing.postpone(tables, state, search, position)
    if Move.ADVANCE <= move <= Move.ADVANCE_LATE_BATCH:
        return sequencing.advance(tables, state, search, position, move == Move.ADVANCE_LATE_BATCH)
    if move == Move.EXCHANGE:
        return sequencing.exchange(tables, state, search, position)
    if move == Move.REASSIGN:
        return sequencing.reassign(tables, state, search, position)
    if move == Move.MOVE_CAMPAIGN:
        return sequencing.move_campaign(tables, state, search, position)
    if move == Move.JOIN_CAMPAIGN:
        return sequencing.join_campaign(tables, state, search, position)
    if move == Move.REGROUP:
        return families.regroup(tables, state, search, position)
    if move == Move.RECREATE:
        return sequencing.recreate(tables, state, search, position)
    if move == Move.RESIZE:
        return sizing.resize(tables, state, search, position)
    if move == Move.MERGE:
        return sizing.merge(tables, state, search, position)
    if move == Move.SPLIT:
        return sizing.split(tables, state, search, position)
    if move == Move.REMOVE:
        return edits.remove(tables, state, search, position)
    if move == Move.TRIM:
        return sizing.trim(tables, state, search, position)
    if move == Move.SWAP_TURNS:
        return orders.swap_turns(tables, state, search, position)
    if move == Move.DELAY:
        return timing.delay(tables, state, search, position)
    if move == Move.TOGGLE_KEEPING:
        return timing.toggle_keeping(tables, state, search, position)
    if move == Move.CHANGE_SOURCE:
        return lots.change_source(tables, state, search, position)
    if move == Move.TRADE:
        return trading.trade(tables, state, search, position)
    if move == Move.JOIN_LOTS:
        return lots.join_lots(tables, state, search, position)
    if move == Move.ADVANCE_LOT:
        return lots.advance_lot(tables, state, search, position)
    if move == Move.CHANGE_TANK:
        return lots.change_tank(tables, state, search, position)
    if move == Move.TOGGLE_CLEANING:
        return timing.toggle_cleaning(state, search, position)
    return timing.toggle_early_moves(state, search, position)
