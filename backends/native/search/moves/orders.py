"""Moves that change the turn in which orders are filled, and how much each gets."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits
from plantc.backends.native.search.moves.context import Search
from plantc.backends.native.search.moves.edits import chance, pick
from plantc.backends.native.search.primitives import demand
from plantc.backends.native.search.state import State, Turn
from plantc.backends.native.search.tables import NONE, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE


@part
def _turn_nearby(tables: Tables, state: State, material: int) -> int:
    """The turn of an order near those that the next batch would serve."""
    row = tables.materials[material]
    turn = demand.last_account(state, material).turn + pick(4) - 2
    return min(row.orders_end - 1, max(row.orders, turn)) if row.orders < row.orders_end else NONE


@part
def _reopen(
    tables: Tables, state: State, search: Search, position: int, material: int, turn: int, end: int
) -> bool:
    """Note that some turns change. Returns whether all offers that reach them are in the window."""
    ledger, trial = state.ledgers[material], search.trial
    for at in range(ledger.end - 1, ledger.first, -1):
        account, amount = state.accounts[at], state.offers[at].amount
        is_used_up = account.given - state.accounts[at - 1].given >= amount - AMOUNT_NOISE
        stops_short = account.turn < turn or (account.turn == turn and account.filled == 0)
        if not (is_used_up and stops_short):
            position = min(position, state.offers[at].position)
        elif amount > 0:
            break
    edits.touch(search, position, position + 1)
    trial.turns_from, trial.turns_end = min(trial.turns_from, turn), max(trial.turns_end, end)
    is_in_window = position >= search.window.first or search.window.is_first
    return is_in_window and end <= state.balances[material].turns_end


@part
def swap_turns(tables: Tables, state: State, search: Search, position: int) -> bool:
    """Two orders for one material swap their turns."""
    material = tables.variants[state.entries[position].variant].product
    if material == NONE or not tables.materials[material].has_free_turns:
        return False
    turn = _turn_nearby(tables, state, material)
    other = turn + 1
    while not tables.settings.fills_by_date and chance(0.4):
        other += 1
    if other >= tables.materials[material].orders_end:
        return False
    one, two = state.turns[turn], state.turns[other]
    is_bound = tables.orders[one.order].date < tables.orders[two.order].date < inf
    if tables.settings.fills_by_date and is_bound:
        return False
    if not _reopen(tables, state, search, position, material, turn, other + 1):
        return False
    one.order, two.order = two.order, one.order
    one.is_dropped, two.is_dropped = two.is_dropped, one.is_dropped
    one.quantity, two.quantity = two.quantity, one.quantity
    return True


@part
def drop(tables: Tables, state: State, search: Search, position: int) -> bool:
    """An order is dropped or taken back. Sometimes two are."""
    has_changed = False
    for _ in range(1 + chance(0.3)):
        material = tables.orders[pick(tables.settings.orders)].material
        turn = _turn_nearby(tables, state, material)
        order = tables.orders[state.turns[turn].order]
        if not order.is_optional:
            continue
        if not _reopen(tables, state, search, position, material, turn, turn + 1):
            return False
        own = state.turns[turn]
        _set_turn(tables, state, search, own, not own.is_dropped, own.quantity)
        has_changed = True
    return has_changed


@part
def _set_turn(
    tables: Tables, state: State, search: Search, turn: Turn, is_dropped: bool, quantity: float
) -> None:
    balance = state.balances[tables.orders[turn.order].material]
    unmet, owed = demand.unmet(tables, turn), demand.owed(turn)
    turn.is_dropped, turn.quantity = is_dropped, quantity
    state.heads[0].unmet += demand.unmet(tables, turn) - unmet
    balance.net -= demand.owed(turn) - owed
    balance.owed += demand.owed(turn) - owed
    search.trial.has_resized = True


@part
def change_quantity(tables: Tables, state: State, search: Search, position: int) -> bool:
    """An order with a range gets more or less: an end of it, the surplus, or a batch's worth."""
    material = tables.orders[pick(tables.settings.orders)].material
    at, row = _turn_nearby(tables, state, material), tables.materials[material]
    turn, account, draw = state.turns[at], demand.last_account(state, material), pick(7)
    order, quantity = tables.orders[turn.order], demand.owed(turn)
    if draw < 2:
        quantity = order.least if draw == 0 else order.quantity
    elif draw == 2:
        quantity += state.balances[material].net - state.balances[material].least
    elif draw == 3 and account.turn == at:
        quantity = account.filled
    else:
        step = tables.settings.size_step or (order.quantity - order.least) / 2 ** (1 + pick(6))
        if row.makers < row.makers_end and chance(0.5):
            maker = tables.makers[row.makers + pick(row.makers_end - row.makers)]
            step = tables.variants[maker].most * edits.part_of(tables, maker, material)
        quantity += step if chance(0.5) else -step
    quantity = min(order.quantity, max(order.least, quantity))
    if quantity == demand.owed(turn):
        return False
    if not _reopen(tables, state, search, position, material, at, at + 1):
        return False
    _set_turn(tables, state, search, turn, False, quantity)
    return True
