"""Orders: the lots of a material fill them in their turn, and each lot keeps the account so far."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import log
from plantc.backends.native.search.state import Account, Lot, State, Totals
from plantc.backends.native.search.tables import Order, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, ROUNDED, TIME_NOISE

_FOR_EACH_MISS = 0.02
"""A missed deadline counts this much, and more by its length."""


@part
def clear(tables: Tables, state: State, material: int) -> None:
    """Leave a material with one blank lot, before which no order has anything."""
    ledger = state.ledgers[material]
    ledger.end = ledger.first + 1
    state.lots[ledger.first].time = -1.0
    state.accounts[ledger.first].turn = tables.materials[material].orders
    state.accounts[ledger.first].date = -inf


@part
def last_account(state: State, material: int) -> Account:
    return state.accounts[state.ledgers[material].end - 1]


@part
def share_out(
    tables: Tables, state: State, material: int, account: Account, amount: float, start: float
) -> int:
    """List in `shares` what the next orders get from a batch that starts then. Returns how many."""
    count, filled = 0, account.filled
    for turn in range(account.turn, tables.materials[material].orders_end):
        if state.turns[turn].is_dropped:
            continue
        order = tables.orders[state.turns[turn].order]
        if amount <= AMOUNT_NOISE or start < order.release - TIME_NOISE:
            break
        share, lack = state.shares[count], order.quantity - filled
        share.turn, share.completes = turn, lack <= amount + AMOUNT_NOISE
        share.amount = lack if share.completes else amount
        count, filled, amount = count + 1, 0.0, amount - share.amount
    return count


@part
def add_lot(tables: Tables, state: State, totals: Totals, material: int, lot: Lot) -> int:
    """Offer a lot to the orders, and charge what that changes. Returns its index.

    If it is the last lot, `shares` lists what it gave.
    """
    ledger = state.ledgers[material]
    _charge(totals, state.accounts[ledger.end - 1], -1.0)
    at = ledger.end
    if not tables.materials[material].serves_in_list_order:
        while state.lots[at - 1].time > lot.time:
            state.lots[at] = state.lots[at - 1]
            at -= 1
    state.lots[at] = lot
    ledger.end += 1
    log.note(state, log.LOT_ADDED, material, at, 0, 0.0)
    _serve_from(tables, state, material, at)
    _charge(totals, state.accounts[ledger.end - 1], 1.0)
    return at


@part
def remove_lot(tables: Tables, state: State, material: int, at: int) -> None:
    ledger = state.ledgers[material]
    ledger.end -= 1
    for index in range(at, ledger.end):
        state.lots[index] = state.lots[index + 1]
    if at < ledger.end:
        _serve_from(tables, state, material, at)


@part
def _serve_from(tables: Tables, state: State, material: int, first: int) -> None:
    """Work out the account after each lot from one on."""
    for at in range(first, state.ledgers[material].end):
        state.accounts[at] = state.accounts[at - 1]
        lot, account = state.lots[at], state.accounts[at]
        for index in range(share_out(tables, state, material, account, lot.amount, lot.start)):
            share = state.shares[index]
            order = tables.orders[state.turns[share.turn].order]
            account.turn = share.turn
            account.filled += share.amount
            account.given += share.amount
            account.complete = max(account.complete, lot.time)
            if lot.time > order.due:
                account.backlog += order.backlog * share.amount * (lot.time - order.due)
            elif order.holding > 0:
                account.holding += order.holding * share.amount * (order.due - lot.time)
            if share.completes:
                _complete(tables, account, order)


@part
def _complete(tables: Tables, account: Account, order: Order) -> None:
    time = account.complete
    if time > order.due + AMOUNT_NOISE:
        account.tardiness += order.weight * (time - order.due)
        account.late_orders += order.weight
    miss = time - order.deadline
    if tables.settings.fills_by_date and order.date < inf:
        if order.date > account.date:
            account.date, account.latest_before_date = order.date, account.latest
        miss = max(miss, account.latest_before_date - time)
        account.latest = max(account.latest, time)
    if miss > ROUNDED:
        account.violation += _FOR_EACH_MISS + miss / tables.settings.typical_time
    account.turn += 1
    account.filled = account.complete = 0.0


@part
def _charge(totals: Totals, account: Account, sign: float) -> None:
    totals.tardiness += sign * account.tardiness
    totals.late_orders += sign * account.late_orders
    totals.holding += sign * account.holding
    totals.backlog += sign * account.backlog
    totals.violation += sign * account.violation
