"""What a batch takes and makes: how long it waits for that, and its effect on stocks and orders."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder.signatures import sign
from plantc.backends.native.search.primitives import demand, reservoirs, unary
from plantc.backends.native.search.state import Entry, State, Totals
from plantc.backends.native.search.tables import NONE, Flow, Material, Tables


@part
def _offered(entry: Entry, material: Material, amount: float) -> float:
    """What a batch offers to the orders. In a tank, orders compete with other batches."""
    is_taken = material.profile != NONE and material.takers < material.takers_end
    return 0.0 if entry.keeps_rest and is_taken and not material.has_releases else amount


@part
def earliest_start(tables: Tables, state: State, entry: Entry) -> float:
    """When a batch has its feeds, and the orders that it is to serve are released."""
    variant = tables.variants[entry.variant]
    start = max(entry.not_before, tables.settings.now)
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material, amount = tables.materials[flow.material], flow.part * entry.size
        if amount > 0 and material.has_releases:
            account = demand.last_account(state, flow.material)
            count = demand.share_out(tables, state, flow.material, account, amount, inf)
            for share in range(min(count, 1) if entry.keeps_rest else count):
                start = max(
                    start, tables.orders[state.turns[state.shares[share].turn].order].release
                )
        elif amount > 0:
            start = max(start, material.release)
        elif amount < 0 and material.profile != NONE:
            since = max(start, _first_opening(tables, state, entry))
            ready = reservoirs.earliest_draw(state, material, -amount, since)
            start = ready if ready > since else start
    return start


@part
def _first_opening(tables: Tables, state: State, entry: Entry) -> float:
    """A time before which no step of a batch can start, as its units are taken."""
    variant, found = tables.variants[entry.variant], inf
    for place in range(variant.steps, variant.steps_end):
        step = tables.steps[place]
        for index in range(step.modes, step.modes_end if step.feeders == step.feeders_end else 0):
            unit = tables.modes[index].unit
            first = state.timelines[unit].end
            if not variant.is_task:
                first = unary.first_place(state, unit, -1.0)
            found = min(found, unary.free_at(tables, state, unit, first))
    return found


@part
def wait_for_room(tables: Tables, state: State, entry: Entry, start: float) -> None:
    """Hold back the last step of a batch until its tanks have room for what it makes."""
    variant = tables.variants[entry.variant]
    limits = state.step_limits[variant.steps_end - variant.steps - 1]
    since = max(start, _first_opening(tables, state, entry))
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material = tables.materials[flow.material]
        if flow.part > 0 and material.profile != NONE and material.capacity < inf:
            arrival = _earliest_arrival(tables, state, entry, flow, since)
            if arrival > since and flow.after < 0:
                limits.end = max(limits.end, arrival)
            elif arrival > since:
                limits.start = max(limits.start, arrival - flow.after)


@part
def _earliest_arrival(
    tables: Tables, state: State, entry: Entry, flow: Flow, since: float
) -> float:
    """An amount for an order needs room only until it is picked up."""
    material, stored, found = tables.materials[flow.material], flow.part * entry.size, since
    if material.orders < material.orders_end:
        account, offered = (
            demand.last_account(state, flow.material),
            _offered(entry, material, stored),
        )
        for index in range(demand.share_out(tables, state, flow.material, account, offered, inf)):
            share = state.shares[index]
            leaves = tables.orders[state.turns[share.turn].order].stays_until
            if leaves > found:
                found = reservoirs.earliest_room(state, material, stored, found, leaves)
            stored -= share.amount
    return reservoirs.earliest_room(state, material, stored, found, inf)


@part
def book_flows(tables: Tables, state: State, position: int, last_start: float) -> None:
    """Draw the feeds of a batch that has its times, and deliver what it makes."""
    entry, totals = state.entries[position], state.totals[position + 1]
    variant = tables.variants[entry.variant]
    entry.date, entry.is_late = inf, False
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material, amount = tables.materials[flow.material], flow.part * entry.size
        if amount < 0 and material.profile != NONE:
            reservoirs.store(state, totals, material, entry.start, inf, amount)
        elif amount > 0:
            lot = state.lots[0]
            lot.time = entry.end if flow.after < 0 else last_start + flow.after
            lot.start, lot.position = entry.start, position
            lot.amount = _offered(entry, material, amount)
            at = deliver(tables, state, totals, flow.material, amount)
            if at != NONE and material.serves_in_list_order:
                given_before = state.accounts[at - 1].given
                sign(totals, flow.material, lot.time + given_before / 3, state.accounts[at].given)
            if at != NONE and state.accounts[at].given > state.accounts[at - 1].given:
                before, after = state.accounts[at - 1], state.accounts[at]
                entry.date = min(entry.date, tables.orders[state.turns[before.turn].order].date)
                entry.is_late = entry.is_late or after.violation > before.violation
    entry.is_late = entry.is_late or entry.end > entry.date


@part
def deliver(tables: Tables, state: State, totals: Totals, material: int, amount: float) -> int:
    """Bring an amount into stock, and offer the spare lot to the orders. Returns its index.

    The first of `state.lots` is that spare one, and belongs to no material.
    """
    stock, lot, at = tables.materials[material], state.lots[0], NONE
    if stock.orders < stock.orders_end:
        at = demand.add_lot(tables, state, totals, material, lot)
    if stock.profile == NONE:
        return at
    count = 0
    if at != NONE:
        before = state.accounts[at - 1]
        count = demand.share_out(tables, state, material, before, lot.amount, lot.start)
    for index in range(count):
        share = state.shares[index]
        leaves = tables.orders[state.turns[share.turn].order].stays_until
        amount -= share.amount
        if leaves > lot.time:
            reservoirs.store(state, totals, stock, lot.time, leaves, share.amount)
    reservoirs.store(state, totals, stock, lot.time, inf, amount)
    return at
