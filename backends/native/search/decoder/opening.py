"""The state before the first batch of a list."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import materials
from plantc.backends.native.search.primitives import demand, lots, profiles, reservoirs, unary
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables


@part
def open_state(tables: Tables, state: State) -> None:
    """Set up the opening stocks, the supplies, and what an earlier plan has left on the units."""
    settings, totals, offer = tables.settings, state.totals[0], state.offers[0]
    state.progress.placed = state.progress.log_length = state.progress.movements = 0
    totals.violation, totals.trouble = 0.0, inf
    totals.tardiness, totals.late_orders = settings.past_tardiness, settings.past_late_orders
    totals.holding, totals.backlog = settings.past_holding, settings.past_backlog
    totals.cost, totals.earliness = settings.past_cost, settings.past_earliness
    stream = state.streams[materials.MADE]
    stream.start = stream.end = stream.work = 0.0
    for unit in range(settings.units):
        unary.clear(tables, state, unit)
    for profile in range(settings.profiles):
        profiles.clear(state, profile)
    for tank in range(settings.tanks):
        state.tank_lots[tank] = NONE
    offer.time, offer.start, offer.position, offer.expires = 0.0, inf, NONE, inf
    for index in range(settings.materials):
        material = tables.materials[index]
        demand.clear(tables, state, index)
        state.shelves[index].end = state.shelves[index].first
        if not material.has_lots:
            offer.amount = material.stock
            materials.deliver(tables, state, totals, index, material.stock, material.settled)
    for index in range(settings.opening_lots):
        _open_lot(tables, state, index)
    for index in range(settings.supplies):
        supply = tables.supplies[index]
        material = tables.materials[supply.material]
        if material.profile != NONE:
            profile, capacity = material.profile, material.capacity
            reservoirs.store(state, totals, profile, capacity, supply.time, inf, supply.amount)
    totals.log_length = state.progress.log_length


@part
def _open_lot(tables: Tables, state: State, label: int) -> None:
    row, totals, offer = tables.opening_lots[label], state.totals[0], state.offers[0]
    at = lots.begin(tables, state, row.material, label, row.tank, NONE)
    lots.move(state, at, NONE, row.amount)
    lot = state.lots[at]
    lot.start, lot.usable, lot.expires = 0.0, row.usable, row.expires
    lot.reserved = row.reserved
    if row.tank == NONE:
        offer.time, offer.expires, offer.amount = row.usable, row.expires, row.amount
        materials.deliver(tables, state, totals, row.material, row.amount, row.settled)
    elif not tables.materials[row.material].has_rest and row.expires > 0:
        tank = tables.tanks[row.tank]
        reservoirs.store(state, totals, tank.profile, tank.capacity, 0.0, row.expires, row.amount)
