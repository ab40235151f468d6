"""Chooses the lots that a batch draws from and fills, and their tanks, before it has its times.

`since` is a guess at the time of a flow. Where no lot or tank will do, the batch is placed all the
same, with a violation.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import materials, pins
from plantc.backends.native.search.primitives import cumulative, lots, tanks
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Material, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, LOT_NOISE, ROUNDED, TIME_NOISE

_FOR_A_MISSING_LOT, _FOR_A_MISSING_TANK = 1.0, 1.0
"""What each counts as a violation."""
_STALE, _NOT_PEGGED_TO, _NOT_LABELLED = 1e8, 1e10, 1e6
"""A lot ranks this far behind if it is likely to have expired, and if it has another label. A
pegged lot is kept to all the same, as it can be filled later."""


@part
def choose(tables: Tables, state: State, position: int, since: float, drawn_by: float) -> None:
    """Add the movements of a batch: its draws first, as they may free a tank.

    `drawn_by` is when its draws ended in an earlier try, or else 0.
    """
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    last = tables.steps[variant.steps_end - 1]
    mode = tables.modes[last.modes]
    place, width = variant.steps_end - variant.steps - 1, tables.settings.width
    work = mode.time + mode.time_per_size * entry.size
    for index in range(variant.flows_end - 1, variant.flows - 1, -1):
        flow = tables.flows[index]
        amount = flow.part * entry.size
        if not tables.materials[flow.material].has_lots or abs(amount) <= AMOUNT_NOISE:
            continue
        if _keep_settled(tables, state, position, flow.material, amount):
            continue
        if amount < 0:
            _draw(tables, state, position, flow.material, -amount, max(since, drawn_by))
        else:
            inflow = since + work * (not mode.is_line)
            if state.runs[position * width + place].has_begun:
                materials.set_stream(tables, state, position, flow)
                inflow = state.streams[materials.MADE].start
            elif place > 0 and (entry.keeps_times or entry.pin != NONE):
                inflow = max(inflow, state.step_limits[place].start + work)
            _fill(tables, state, position, flow.material, amount, inflow)


@part
def _keep_settled(
    tables: Tables, state: State, position: int, material: int, amount: float
) -> bool:
    """Give a flow that has begun its lots and tanks. Returns whether it is such a flow."""
    entry, is_settled = state.entries[position], False
    number = max(entry.started, tables.variants[entry.variant].settled)
    if number == NONE:
        return False
    settlement = tables.settlements[number]
    for index in range(settlement.settled_flows, settlement.settled_flows_end):
        flow = tables.settled_flows[index]
        if flow.material == material and flow.amount * amount > 0:
            at = lots.labelled(state, material, flow.label)
            if at == NONE:
                state.totals[position + 1].violation += _FOR_A_MISSING_LOT * (amount < 0)
                at = _begin(tables, state, position, material, flow.label, flow.tank)
                state.lots[at].changeover, state.lots[at].opens = flow.changeover, -1.0
                state.lots[at].reserved = flow.reserved
            elif state.lots[at].opens >= 0 and state.lots[at].position != NONE:  # a namesake
                state.totals[position + 1].violation += _FOR_A_MISSING_LOT
            lots.move(state, at, position, flow.amount)
            state.lots[at].reserved += min(0.0, flow.amount)
            is_settled = True
    return is_settled


@part
def _is_in_reach(tables: Tables, state: State, position: int, place: int, tank: int) -> bool:
    """Whether a step can run on a unit that reaches a tank."""
    entry, width = state.entries[position], tables.settings.width
    variant = tables.variants[entry.variant]
    step, run = tables.steps[variant.steps + place], state.runs[position * width + place]
    if run.has_begun or run.is_filling:
        return run.is_left_out or tanks.reaches(tables, tables.modes[run.mode].unit, tank)
    if entry.pin != NONE and tables.pinned_runs[entry.pin * width + place].mode != NONE:
        pinned = tables.modes[tables.pinned_runs[entry.pin * width + place].mode]
        return tanks.reaches(tables, pinned.unit, tank)
    for index in range(step.modes, step.modes_end):
        mode = tables.modes[index]
        fits = mode.least - AMOUNT_NOISE <= entry.size <= mode.most + AMOUNT_NOISE
        if fits and tanks.reaches(tables, mode.unit, tank):
            return True
    return False


@part
def _draw(
    tables: Tables, state: State, position: int, material: int, amount: float, since: float
) -> None:
    """Take from the lots with the batch's label, and else from the oldest. A line needs one lot."""
    entry = state.entries[position]
    variant, is_first = tables.variants[entry.variant], True
    while amount > LOT_NOISE:
        least = amount - LOT_NOISE if variant.is_line else LOT_NOISE
        best, best_rank = NONE, inf
        for at in range(lots.first_in_use(state, material), state.shelves[material].end):
            lot = state.lots[at]
            if lot.left - lot.reserved > least and _is_in_reach(
                tables, state, position, 0, lot.tank
            ):
                rank = _STALE - lot.expires if lot.expires < since - TIME_NOISE else lot.usable
                if lot.label != entry.source or lot.label == NONE:
                    is_pegged = tables.materials[material].is_pegged
                    rank += _NOT_PEGGED_TO if is_pegged else _NOT_LABELLED
                if rank < best_rank:
                    best, best_rank = at, rank
        if best == NONE:
            lack = amount / tables.materials[material].typical
            state.totals[position + 1].violation += _FOR_A_MISSING_LOT + lack
            state.totals[position + 1].faults += 1
            return
        if is_first and material == variant.feed:
            entry.source, is_first = state.lots[best].label, False
        free = state.lots[best].left - state.lots[best].reserved
        taken = amount if amount <= free + LOT_NOISE else free
        lots.move(state, best, position, -taken)
        amount -= taken


@part
def _fill(
    tables: Tables, state: State, position: int, material: int, amount: float, since: float
) -> None:
    """Join the lot with the batch's label, or begin one. Failing that, join any lot."""
    entry, row, at = state.entries[position], tables.materials[material], NONE
    if row.tanks == row.tanks_end:
        at = _begin(tables, state, position, material, entry.label, NONE)
    elif entry.label != NONE:
        at = lots.labelled(state, material, entry.label)
        at = at if at != NONE and _can_join(tables, state, position, at, amount) else NONE
    if at == NONE:
        tank, start = _best_tank(tables, state, position, row, amount, since)
        if tank == NONE or (pins.has_fixed_times(tables, entry) and start > since + TIME_NOISE):
            for index in range(row.tanks, row.tanks_end):
                last = state.tank_lots[tables.material_tanks[index]]
                is_alike = last != NONE and state.lots[last].material == material
                is_alike = is_alike and state.lots[last].expires >= since
                if is_alike and _can_join(tables, state, position, last, amount):
                    at = last if at == NONE or state.lots[last].left < state.lots[at].left else at
        if at == NONE:
            at = _open_tank(tables, state, position, material, tank)
    lots.move(state, at, position, amount)
    state.lots[at].size = max(state.lots[at].size, entry.lot_size)


@part
def _can_join(tables: Tables, state: State, position: int, at: int, amount: float) -> bool:
    lot, variant = state.lots[at], tables.variants[state.entries[position].variant]
    if lot.tank == NONE or state.tank_lots[lot.tank] != at:
        return False
    is_drawn = lot.has_draws or lot.reserved > LOT_NOISE
    if tables.materials[lot.material].has_rest and (
        is_drawn or lot.filled + amount > tables.tanks[lot.tank].capacity + LOT_NOISE
    ):
        return False
    return _is_in_reach(tables, state, position, variant.steps_end - variant.steps - 1, lot.tank)


@part
def _best_tank(
    tables: Tables, state: State, position: int, material: Material, amount: float, since: float
) -> tuple[int, float]:
    """The tank that is asked for, or else the smallest of those that are ready first, and when."""
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    best, best_start, best_rank = NONE, inf, (inf, inf, inf, inf)
    for index in range(material.tanks, material.tanks_end):
        tank = tables.material_tanks[index]
        capacity = tables.tanks[tank].capacity
        if material.has_rest and capacity < amount - LOT_NOISE:
            continue
        if not _is_in_reach(tables, state, position, variant.steps_end - variant.steps - 1, tank):
            continue
        _, opens = tanks.opening(tables, state, tank, material)
        start = max(opens, since, entry.fills_from)
        start = tanks.clear_of_stops(tables, state, tank, start, material.rest)
        lack = max(0.0, max(amount, entry.lot_size) - capacity - LOT_NOISE)
        is_too_late = start > since + ROUNDED and pins.has_fixed_times(tables, entry)
        is_asked_for = tank == entry.tank and not is_too_late
        rank = (-1.0 if is_asked_for else lack, start, capacity, -opens)
        if start < inf and rank < best_rank:
            best, best_start, best_rank = tank, start, rank
    return best, best_start


@part
def _open_tank(tables: Tables, state: State, position: int, material: int, tank: int) -> int:
    """Begin a lot in a tank, after its changeover."""
    entry, row = state.entries[position], tables.materials[material]
    label, totals, planned = entry.label, state.totals[position + 1], -1.0
    if entry.keeps_times and tank == entry.tank:
        planned = tables.planned_runs[entry.planned * tables.settings.width].tank_changeover
    if tank == NONE:
        totals.violation += _FOR_A_MISSING_TANK
        totals.faults += 1
        return _begin(tables, state, position, material, label, NONE)
    gap = tanks.gap_after(tables, state, tank, state.tank_lots[tank], row)
    changeover, opens = tanks.opening(tables, state, tank, row, planned)
    at = _begin(tables, state, position, material, label, tank)
    state.lots[at].opens = opens
    if gap.uses < gap.uses_end:
        state.lots[at].changeover = changeover
        totals.cost += cumulative.draw_for_changeover(tables, state, gap, changeover)
    return at


@part
def _begin(
    tables: Tables, state: State, position: int, material: int, label: int, tank: int
) -> int:
    if tank != NONE:
        row, last = tables.materials[material], state.tank_lots[tank]
        state.totals[position + 1].cost += tanks.gap_after(tables, state, tank, last, row).cost
    return lots.begin(tables, state, material, label, tank, position)
