"""The terms that only a whole list has: closing stocks, dropped orders and shortages."""

from __future__ import annotations

from math import inf, sqrt

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import streams
from plantc.backends.native.search.primitives import demand, reservoirs
from plantc.backends.native.search.state import State, Totals
from plantc.backends.native.search.tables import Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE

_FOR_A_SHORTAGE, _FOR_A_CLOSING_STOCK, _FOR_A_TYPICAL_AMOUNT = 3.0, 0.1, 10.0
"""What each counts as a violation."""


@part
def open_balances(tables: Tables, state: State, is_whole: bool) -> None:
    """Work out the balances of a list that is placed.

    If it is only the first part of a plan, it must go on leaving what it leaves now.
    """
    head = state.heads[0]
    head.is_whole = is_whole
    head.unmet, head.lacks_batches = tables.settings.past_unmet, _missing_batches(tables, state) > 0
    for index in range(tables.settings.materials):
        material, balance = tables.materials[index], state.balances[index]
        balance.owed, balance.turns_end = 0.0, material.orders_end
        for turn in range(material.orders, material.orders_end):
            head.unmet += demand.unmet(tables, state.turns[turn])
            balance.owed += demand.owed(state.turns[turn])
        if not is_whole:
            account = demand.last_account(state, index)
            balance.owed, balance.turns_end = account.given, account.turn
        balance.net = material.stock + material.supplied - material.delivered - balance.owed
    for position in range(head.count):
        entry = state.entries[position]
        variant = tables.variants[entry.variant]
        for index in range(variant.flows, variant.flows_end):
            state.balances[tables.flows[index].material].net += (
                tables.flows[index].part * entry.size
            )
    for index in range(tables.settings.materials):
        material, balance = tables.materials[index], state.balances[index]
        balance.least = 0.0 if material.takers < material.takers_end else material.supplied
        balance.most = max(material.capacity, material.peak) if material.life == inf else inf
        if not is_whole:
            balance.least = balance.net
            balance.most = balance.net if material.capacity < inf else inf


@part
def _missing_batches(tables: Tables, state: State) -> int:
    missing = 0
    for index in range(tables.settings.processes):
        missing += max(0, tables.processes[index].fewest - state.counts[index])
    return missing


@part
def add_balances(tables: Tables, state: State, totals: Totals) -> None:
    """Add what follows from the sizes in the list alone, whatever its times."""
    totals.unmet += state.heads[0].unmet
    if state.heads[0].lacks_batches:
        totals.violation += _FOR_A_SHORTAGE * _missing_batches(tables, state)
    for index in range(tables.settings.materials):
        material, balance = tables.materials[index], state.balances[index]
        totals.value += material.price * balance.net
        totals.disposal += material.disposal * balance.net
        outside = max(balance.least - balance.net, balance.net - balance.most)
        if outside > 2 * AMOUNT_NOISE:
            totals.violation += (
                _FOR_A_CLOSING_STOCK + _FOR_A_TYPICAL_AMOUNT * outside / material.typical
            )


@part
def close(tables: Tables, state: State) -> None:
    """Set `state.closing` for a list that is placed."""
    totals, last = state.closing, state.totals[state.heads[0].count]
    totals.violation, totals.cost, totals.changes = last.violation, last.cost, last.changes
    totals.tardiness, totals.late_orders = last.tardiness, last.late_orders
    totals.holding, totals.backlog, totals.makespan = last.holding, last.backlog, last.makespan
    totals.volume, totals.load, totals.value, totals.unmet = last.volume, last.load, 0.0, 0.0
    totals.earliness, totals.disposal = last.earliness, 0.0
    totals.spread = sqrt(max(0.0, last.spread) / tables.settings.units)
    add_balances(tables, state, totals)
    for index in range(tables.settings.materials):
        lack = state.balances[index].owed - demand.last_account(state, index).given
        if lack > 10 * AMOUNT_NOISE:
            typical = tables.materials[index].typical
            totals.violation += _FOR_A_SHORTAGE + _FOR_A_TYPICAL_AMOUNT * lack / typical
    if last.trouble < inf:
        totals.violation += reservoirs.violation(tables, state, last.trouble)
    totals.violation += streams.overstays(tables, state, state.heads[0].is_whole)
    if totals.violation < AMOUNT_NOISE:  # what is left of violations that were taken back
        totals.violation = 0.0
