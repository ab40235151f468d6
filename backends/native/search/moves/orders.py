"""Moves that change the turn in which orders are filled, and which of them are dropped."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits
from plantc.backends.native.search.moves.context import Search
from plantc.backends.native.search.moves.edits import chance, pick
from plantc.backends.native.search.primitives import demand
from plantc.backends.native.search.state import State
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
    """Note that some turns change. Returns whether all lots that reach them are in the window."""
    ledger, trial = state.ledgers[material], search.trial
    for at in range(ledger.end - 1, ledger.first, -1):
        account, amount = state.accounts[at], state.lots[at].amount
        is_used_up = account.given - state.accounts[at - 1].given >= amount - AMOUNT_NOISE
        stops_short = account.turn < turn or (account.turn == turn and account.filled == 0)
        if not (is_used_up and stops_short):
            position = min(position, state.lots[at].position)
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
        sign = -1.0 if state.turns[turn].is_dropped else 1.0
        state.turns[turn].is_dropped = sign > 0
        state.heads[0].unmet += sign * order.penalty
        state.balances[material].net += sign * order.quantity
        state.balances[material].owed -= sign * order.quantity
        has_changed = search.trial.has_resized = True
    return has_changed
