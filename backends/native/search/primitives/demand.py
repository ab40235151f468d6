"""Orders: what batches offer fills them in their turn, and each offer keeps the account so far."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import log
from plantc.backends.native.search.state import Account, Offer, State, Totals, Turn
from plantc.backends.native.search.tables import Order, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, ROUNDED, TIME_NOISE

_FOR_EACH_MISS = 0.02
"""A missed deadline counts this much, and more by its length."""


@part
def clear(tables: Tables, state: State, material: int) -> None:
    """Leave a material with one blank offer, before which no order has anything."""
    ledger = state.ledgers[material]
    ledger.end = ledger.first + 1
    state.offers[ledger.first].time = -1.0
    state.accounts[ledger.first].turn = tables.materials[material].orders
    state.accounts[ledger.first].date = -inf


@part
def last_account(state: State, material: int) -> Account:
    return state.accounts[state.ledgers[material].end - 1]


@part
def owed(turn: Turn) -> float:
    return 0.0 if turn.is_dropped else turn.quantity


@part
def unmet(tables: Tables, turn: Turn) -> float:
    """What an order adds to the term `unmet`."""
    order = tables.orders[turn.order]
    return order.penalty if turn.is_dropped else order.shortage * (order.quantity - turn.quantity)


@part
def share_out(
    tables: Tables,
    state: State,
    material: int,
    account: Account,
    amount: float,
    start: float,
    expires: float,
) -> int:
    """List in `shares` what the next orders get from a batch that starts then. Returns how many."""
    count, filled = 0, account.filled
    for turn in range(account.turn, tables.materials[material].orders_end):
        if state.turns[turn].is_dropped:
            continue
        order = tables.orders[state.turns[turn].order]
        if amount <= AMOUNT_NOISE or start < order.release - TIME_NOISE:
            break
        if expires + TIME_NOISE < order.due < inf:
            break
        share, lack = state.shares[count], state.turns[turn].quantity - filled
        share.turn, share.completes = turn, lack <= amount + AMOUNT_NOISE
        share.amount = lack if share.completes else amount
        count, filled, amount = count + 1, 0.0, amount - share.amount
    return count


@part
def add_offer(tables: Tables, state: State, totals: Totals, material: int, offer: Offer) -> int:
    """Offer an offer to the orders, and charge what that changes. Returns its index.

    If it is the last offer, `shares` lists what it gave.
    """
    ledger = state.ledgers[material]
    _charge(totals, state.accounts[ledger.end - 1], -1.0)
    at = ledger.end
    if not tables.materials[material].serves_in_list_order:
        while state.offers[at - 1].time > offer.time:
            state.offers[at] = state.offers[at - 1]
            at -= 1
    state.offers[at] = offer
    ledger.end += 1
    log.note(state, log.OFFER_ADDED, material, at, 0, 0.0)
    _serve_from(tables, state, material, at)
    _charge(totals, state.accounts[ledger.end - 1], 1.0)
    return at


@part
def remove_offer(tables: Tables, state: State, material: int, at: int) -> None:
    ledger = state.ledgers[material]
    ledger.end -= 1
    for index in range(at, ledger.end):
        state.offers[index] = state.offers[index + 1]
    if at < ledger.end:
        _serve_from(tables, state, material, at)


@part
def _serve_from(tables: Tables, state: State, material: int, first: int) -> None:
    """Work out the account after each offer from one on."""
    for at in range(first, state.ledgers[material].end):
        state.accounts[at] = state.accounts[at - 1]
        offer, account = state.offers[at], state.accounts[at]
        count = share_out(
            tables, state, material, account, offer.amount, offer.start, offer.expires
        )
        for index in range(count):
            share = state.shares[index]
            order = tables.orders[state.turns[share.turn].order]
            account.turn = share.turn
            account.begun = min(account.begun, offer.time) if account.filled else offer.time
            account.filled += share.amount
            account.given += share.amount
            account.complete = max(account.complete, offer.time)
            if offer.time > order.due:
                account.backlog += order.backlog * share.amount * (offer.time - order.due)
            elif order.holding > 0:
                account.holding += order.holding * share.amount * (order.due - offer.time)
            if share.completes:
                _complete(tables, account, order)


@part
def _complete(tables: Tables, account: Account, order: Order) -> None:
    time = account.complete
    if time > order.due + AMOUNT_NOISE:
        account.tardiness += order.weight * (time - order.due)
        account.late_orders += order.weight
    if account.begun < order.due < inf:
        account.earliness += order.weight * (order.due - account.begun)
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
    totals.earliness += sign * account.earliness
    totals.violation += sign * account.violation
