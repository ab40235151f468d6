"""What a batch takes and makes: how long it waits for that, and its effect on stocks and orders."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import pins
from plantc.backends.native.search.decoder.signatures import sign
from plantc.backends.native.search.primitives import demand, reservoirs, unary
from plantc.backends.native.search.state import Entry, State, Totals
from plantc.backends.native.search.tables import NONE, Flow, Material, Tables
from plantc.backends.native.search.tolerances import TIME_NOISE

DRAWN, MADE = 0, 1
"""The two streams."""


@part
def _offered(tables: Tables, entry: Entry, material: Material, amount: float) -> float:
    """What a batch offers to the orders. In a reservoir, orders compete with other batches."""
    variant = tables.variants[entry.variant]
    if not variant.serves_orders or (entry.keeps_rest and variant.supply != NONE):
        return 0.0
    is_kept = material.profile != NONE or material.has_lots
    is_taken = is_kept and material.takers < material.takers_end
    return 0.0 if entry.keeps_rest and is_taken and not material.has_releases else amount


@part
def earliest_start(tables: Tables, state: State, entry: Entry) -> float:
    """When a batch has its feeds, and the orders that it is to serve are released.

    One whose start is pinned waits for no order.
    """
    variant, is_pinned = tables.variants[entry.variant], pins.has_start(tables, entry)
    start = max(0.0 if is_pinned else entry.not_before, tables.settings.now)
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material, amount = tables.materials[flow.material], flow.part * entry.size
        if amount > 0 and is_pinned:
            continue
        if amount > 0 and material.has_releases:
            account = demand.last_account(state, flow.material)
            count = demand.share_out(tables, state, flow.material, account, amount, inf, inf)
            for share in range(min(count, 1) if entry.keeps_rest else count):
                start = max(
                    start, tables.orders[state.turns[state.shares[share].turn].order].release
                )
        elif amount > 0:
            start = max(start, material.release)
        elif amount < 0 and material.profile != NONE:
            if material.has_ramps or material.has_lots:
                continue
            since = max(start, first_opening(tables, state, entry))
            ready = reservoirs.earliest_draw(state, material, -amount, since)
            start = ready if ready > since else start
    return start


@part
def fresh_from(tables: Tables, state: State, entry: Entry, flow: Flow) -> float:
    """When an output must start to flow in, to last until the orders that it serves are due."""
    material, found = tables.materials[flow.material], 0.0
    has_orders = material.orders < material.orders_end
    if material.life < inf and has_orders and not pins.has_start(tables, entry):
        account, amount = demand.last_account(state, flow.material), flow.part * entry.size
        count = demand.share_out(tables, state, flow.material, account, amount, inf, inf)
        for share in range(min(count, 1) if entry.keeps_rest else count):
            due = tables.orders[state.turns[state.shares[share].turn].order].due
            found = max(found, due - material.life if due < inf else 0.0)
    return found


@part
def first_opening(tables: Tables, state: State, entry: Entry) -> float:
    """A time before which no step of a batch can start, as its units are taken."""
    if entry.fills_gaps:
        return 0.0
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
    """Hold back the last step of a batch until its reservoirs have room for what it makes."""
    variant = tables.variants[entry.variant]
    limits = state.step_limits[variant.steps_end - variant.steps - 1]
    since = max(start, first_opening(tables, state, entry))
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material = tables.materials[flow.material]
        if flow.part > 0 and material.profile != NONE and material.capacity < inf:
            arrival = earliest_arrival(tables, state, entry, flow, 0.0, since)
            arrival = max(arrival, entry.fills_from)
            if arrival > since and flow.after < 0:
                limits.end = max(limits.end, arrival)
            elif arrival > since:
                limits.start = max(limits.start, arrival - flow.after)


@part
def earliest_arrival(
    tables: Tables, state: State, entry: Entry, flow: Flow, work: float, since: float
) -> float:
    """When an output that flows in for `work` has room. That for an order needs it only a while."""
    material, stored, found = tables.materials[flow.material], flow.part * entry.size, since
    if material.orders < material.orders_end and not material.has_rest:
        account = demand.last_account(state, flow.material)
        offered = _offered(tables, entry, material, stored)
        count = demand.share_out(tables, state, flow.material, account, offered, inf, inf)
        for index in range(count):
            leaves = _leaves(tables, state, index)
            if leaves > found:
                staying = stored - _gone_before(tables, state, count, leaves)
                found = reservoirs.earliest_room(state, material, staying, work, found, leaves)
        stored -= _gone_before(tables, state, count, inf)
    return reservoirs.earliest_room(state, material, stored, work, found, inf)


@part
def _leaves(tables: Tables, state: State, share: int) -> float:
    return tables.orders[state.turns[state.shares[share].turn].order].stays_until


@part
def _gone_before(tables: Tables, state: State, count: int, time: float) -> float:
    """The amount of the first shares that leaves stock before a time."""
    gone = 0.0
    for index in range(count):
        if _leaves(tables, state, index) < time:
            gone += state.shares[index].amount
    return gone


@part
def set_stream(tables: Tables, state: State, position: int, flow: Flow) -> None:
    """Work out the times of one flow of a batch that has its own."""
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    run = state.runs[position * tables.settings.width + variant.steps_end - variant.steps - 1]
    stream, mode = state.streams[MADE if flow.part > 0 else DRAWN], tables.modes[run.mode]
    if mode.is_line and flow.after < 0:
        stream.mode, stream.start, stream.end = run.mode, max(0.0, run.start), run.end
        stream.work = mode.time_per_size * entry.size if variant.work < 0 else variant.work
        return
    time = entry.start if flow.part < 0 else run.end if flow.after < 0 else run.start + flow.after
    stream.start, stream.end, stream.work = time, time, 0.0


@part
def book_flows(tables: Tables, state: State, position: int) -> None:
    """Draw the feeds of a batch that has its times, and deliver what it makes."""
    entry, totals = state.entries[position], state.totals[position + 1]
    variant = tables.variants[entry.variant]
    entry.date, entry.is_late = inf, False
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material, amount = tables.materials[flow.material], flow.part * entry.size
        if amount < 0 and material.profile != NONE and not material.has_lots:
            set_stream(tables, state, position, flow)
            stream, profile = state.streams[DRAWN], material.profile
            reservoirs.pour(tables, state, totals, profile, material.capacity, stream, inf, amount)
        elif amount > 0 and material.tanks == material.tanks_end:
            set_stream(tables, state, position, flow)
            offer, stream = state.offers[0], state.streams[MADE]
            offer.time, offer.expires = stream.end + material.rest, stream.start + material.life
            offer.start, offer.position = entry.start if variant.supply == NONE else inf, position
            offer.amount = _offered(tables, entry, material, amount)
            settled = max(entry.started, variant.settled)
            at = deliver(tables, state, totals, flow.material, amount, settled)
            if material.peak > 0 and material.profile != NONE and entry.started == NONE:
                totals.violation += reservoirs.is_overfull(state, material, stream.end)
            if at != NONE and material.serves_in_list_order:
                given_before = state.accounts[at - 1].given
                sign(totals, flow.material, offer.time + given_before / 3, state.accounts[at].given)
            if at != NONE and state.accounts[at].given > state.accounts[at - 1].given:
                before, after = state.accounts[at - 1], state.accounts[at]
                entry.date = min(entry.date, tables.orders[state.turns[before.turn].order].date)
                entry.is_late = entry.is_late or after.violation > before.violation
                entry.is_late = entry.is_late or (material.has_rest and offer.time > entry.date)
    entry.is_late = entry.is_late or entry.end > entry.date


@part
def _hand_over(tables: Tables, state: State, totals: Totals, material: int, settled: int) -> float:
    """Book what the spare offer's source has given to delivered orders. Returns the amount."""
    stock, settlement, gone = tables.materials[material], tables.settlements[settled], 0.0
    for index in range(settlement.deliveries, settlement.deliveries_end):
        delivery = tables.deliveries[index]
        if delivery.material != material:
            continue
        gone += delivery.amount
        if stock.profile != NONE:
            leaves, stream = delivery.stays_until, state.streams[MADE]
            leaves = max(leaves, state.offers[0].time) if stock.has_rest else leaves
            reservoirs.pour(
                tables,
                state,
                totals,
                stock.profile,
                stock.capacity,
                stream,
                leaves,
                delivery.amount,
            )
    if stock.has_lots and gone > 0:
        state.lots[state.shelves[material].end - 1].left -= gone
    return gone


@part
def deliver(
    tables: Tables, state: State, totals: Totals, material: int, amount: float, settled: int
) -> int:
    """Let an amount flow into stock, and make the spare offer to the orders. Returns its index.

    The first of `state.offers` is that spare one, and belongs to no material. If the material has
    lots, the amount is its last one. `settled` is the settlement of its source, or NONE.
    """
    stock, offer, at = tables.materials[material], state.offers[0], NONE
    if settled != NONE:
        gone = _hand_over(tables, state, totals, material, settled)
        amount, offer.amount = amount - gone, max(0.0, offer.amount - gone)
    if stock.orders < stock.orders_end:
        if offer.time > offer.expires + TIME_NOISE:
            offer.amount = 0.0
        elif stock.has_lots and offer.amount > 0:
            offer.amount -= state.lots[state.shelves[material].end - 1].reserved
        at = demand.add_offer(tables, state, totals, material, offer)
        if stock.has_lots and stock.serves_in_list_order and offer.amount > 0:
            given = state.accounts[at].given - state.accounts[at - 1].given
            state.lots[state.shelves[material].end - 1].left -= given
    if stock.profile == NONE:
        return at
    count, stream, profile = 0, state.streams[MADE], stock.profile
    if at != NONE:
        before = state.accounts[at - 1]
        count = demand.share_out(
            tables, state, material, before, offer.amount, offer.start, offer.expires
        )
    for index in range(count):
        share = state.shares[index]
        leaves = tables.orders[state.turns[share.turn].order].stays_until
        leaves = max(leaves, offer.time) if stock.has_rest else leaves
        amount -= share.amount
        reservoirs.pour(
            tables, state, totals, profile, stock.capacity, stream, leaves, share.amount
        )
    reservoirs.pour(tables, state, totals, profile, stock.capacity, stream, offer.expires, amount)
    return at
