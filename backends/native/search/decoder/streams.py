"""The flows of a batch that has lots, or whose stocks have ramps: when they can run, and their
effect on lots and tanks.

A draw may come too late for its lot: after it expires, overflows, or meets a stop of its tank. That
is a violation, and the decoder says in `progress` which batch should fill how much later.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.decoder import materials, pins
from plantc.backends.native.search.decoder.materials import DRAWN, MADE
from plantc.backends.native.search.decoder.signatures import sign
from plantc.backends.native.search.primitives import calendars, reservoirs, tanks
from plantc.backends.native.search.state import Entry, Lot, State, Stream, Totals
from plantc.backends.native.search.tables import NONE, Flow, Mode, Tables
from plantc.backends.native.search.tolerances import LOT_NOISE, ROUNDED, TIME_NOISE

_FOR_EACH_MISS, _LONGEST_COUNTED = 0.1, 10.0
"""A flow at a wrong time counts this much, and more by its error in typical batch times."""


@part
def limit_modes(tables: Tables, state: State, position: int, since: float) -> None:
    """Set `mode_starts` for a batch that has chosen its lots, and cannot start before `since`."""
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    for place in range(variant.steps, variant.steps_end):
        step = tables.steps[place]
        for index in range(step.modes, step.modes_end):
            mode, start = tables.modes[index], 0.0
            if step.feeders == step.feeders_end:
                start = _earliest_draws(tables, state, entry, mode, since)
            if place == variant.steps_end - 1:
                start = max(start, _earliest_fills(tables, state, entry, mode, since))
            state.mode_starts[index] = start


@part
def _earliest_draws(tables: Tables, state: State, entry: Entry, mode: Mode, since: float) -> float:
    variant, start = tables.variants[entry.variant], since
    work = mode.time_per_size * entry.size * mode.is_line
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material, amount = tables.materials[flow.material], flow.part * entry.size
        if amount < 0 and material.has_ramps and not material.has_lots:
            start = reservoirs.earliest_flow(state, material.profile, inf, amount, work, start, inf)
    for index in range(state.progress.first_movement, state.progress.movements):
        lot, amount = state.lots[state.movements[index].lot], state.movements[index].amount
        if amount > 0:
            continue
        if not tanks.reaches(tables, mode.unit, lot.tank):
            return inf
        start = max(start, lot.usable)
        if tables.materials[lot.material].has_rest:
            continue
        if lot.tank == NONE:  # as if the draws so far had all come first
            start = max(start, lot.filled_at - lot.filling_pace * (lot.left - amount))
            start = max(start, lot.filled_at - lot.filling_pace * lot.left - work)
        elif start < lot.expires:
            profile = tables.tanks[lot.tank].profile
            start = reservoirs.earliest_flow(state, profile, inf, amount, work, start, lot.expires)
    return start if start > since else 0.0


@part
def _earliest_fills(tables: Tables, state: State, entry: Entry, mode: Mode, since: float) -> float:
    variant, start = tables.variants[entry.variant], 0.0
    work = mode.time + mode.time_per_size * entry.size
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        if flow.part < 0:
            continue
        material, lead = tables.materials[flow.material], work if flow.after < 0 else flow.after
        lead, lasts = (0.0, work) if _is_even(mode, flow) else (lead, 0.0)
        inflow = materials.fresh_from(tables, state, entry, flow)
        if not pins.has_start(tables, entry):
            inflow = max(inflow, entry.fills_from)
        if material.profile != NONE and material.capacity < inf:
            inflow = max(
                inflow, materials.earliest_arrival(tables, state, entry, flow, lasts, since)
            )
        for at in range(state.progress.first_movement, state.progress.movements):
            lot, amount = state.lots[state.movements[at].lot], state.movements[at].amount
            if amount < 0 or lot.material != flow.material or lot.tank == NONE:
                continue
            if not tanks.reaches(tables, mode.unit, lot.tank):
                return inf
            inflow, tank = max(inflow, lot.opens, since + lead), tables.tanks[lot.tank]
            if lot.start == inf:
                stay = lasts + material.rest
                inflow = tanks.clear_of_stops(tables, state, lot.tank, inflow, stay)
                continue
            inflow = max(inflow, lot.start)
            if not material.has_rest and lot.left <= tank.capacity + LOT_NOISE:
                inflow = reservoirs.earliest_flow(
                    state, tank.profile, tank.capacity, amount, lasts, inflow, lot.expires
                )
        start = max(start, inflow - lead)
    return start


@part
def _is_even(mode: Mode, flow: Flow) -> bool:
    return mode.is_line and flow.after < 0


@part
def book(tables: Tables, state: State, position: int) -> None:
    """Enter the times of a batch in its lots and tanks."""
    entry, totals = state.entries[position], state.totals[position + 1]
    variant = tables.variants[entry.variant]
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        if flow.part > 0:
            materials.set_stream(tables, state, position, flow)
            is_first = index == variant.flows
            entry.inflow = min(inf if is_first else entry.inflow, state.streams[MADE].start)
    for index in range(state.progress.first_movement, state.progress.movements):
        lot, amount = state.lots[state.movements[index].lot], state.movements[index].amount
        sign(
            totals, lot.label + 101 * lot.tank + 211, entry.start + lot.changeover / 3, abs(amount)
        )
        for at in range(variant.flows, variant.flows_end):
            flow = tables.flows[at]
            if flow.material == lot.material and flow.part * amount > 0:
                materials.set_stream(tables, state, position, flow)
        stream = state.streams[MADE if amount > 0 else DRAWN]
        violation, faults = totals.violation, totals.faults
        if amount > 0:
            _enter_fill(tables, state, totals, lot, stream, amount)
        elif entry.started != NONE:
            _miss(tables, totals, lot.usable - stream.start)
        _enter_flow(tables, state, position, lot, stream, amount)
        has_chosen_to_join = amount > 0 and lot.position != position and lot.opens >= 0
        if (
            entry.started != NONE
            and not has_chosen_to_join
            and _is_beyond_planning(tables, state, lot, stream)
        ):
            totals.violation, totals.faults = violation, faults


@part
def _is_beyond_planning(tables: Tables, state: State, lot: Lot, stream: Stream) -> bool:
    """Whether a flow of a started batch has begun, and so has its lot."""
    if stream.start > tables.settings.present + TIME_NOISE:
        return False
    if lot.position == NONE:
        return True
    maker = state.entries[lot.position]
    return maker.started != NONE or tables.variants[maker.variant].supply != NONE


@part
def _enter_fill(
    tables: Tables, state: State, totals: Totals, lot: Lot, stream: Stream, amount: float
) -> None:
    material = tables.materials[lot.material]
    if lot.start == inf:
        lot.start, lot.usable, lot.expires = (
            stream.start,
            stream.start,
            stream.start + material.life,
        )
        if lot.tank != NONE and lot.opens >= 0:
            free = tanks.free_after(tables, state, lot.tank, lot.before_in_tank)
            gap = tanks.gap_after(tables, state, lot.tank, lot.before_in_tank, material)
            changeover = free if lot.changeover < 0 else lot.changeover
            _miss(tables, totals, max(free - changeover, changeover + gap.time - lot.start))
    _miss(tables, totals, lot.start - stream.start)
    lot.filled_at, lot.filling_pace = max(lot.filled_at, stream.end), stream.work / amount
    if material.has_rest:
        lot.usable = lot.filled_at + material.rest


@part
def _enter_flow(
    tables: Tables, state: State, position: int, lot: Lot, stream: Stream, amount: float
) -> None:
    totals, material = state.totals[position + 1], tables.materials[lot.material]
    lot.emptied_at = max(lot.emptied_at, stream.end)
    if _miss(tables, totals, stream.end - lot.expires):
        _ask_to_wait(state, position, lot.position, stream.end - material.life)
        if amount < 0 and not material.is_pegged:
            state.progress.drawn_by = stream.end
    if lot.tank == NONE:
        if amount < 0 and material.profile != NONE:
            profile, capacity = material.profile, material.capacity
            reservoirs.pour(tables, state, totals, profile, capacity, stream, lot.expires, amount)
        return
    tank = tables.tanks[lot.tank]
    stop_end = calendars.end_of_stop_within(tables, state, tank.unit, lot.start, stream.end)
    if stop_end >= 0:
        _miss(tables, totals, stop_end - lot.start)
        _ask_to_wait(state, position, lot.position, stop_end)
    if not material.has_rest:
        profile, capacity = tank.profile, tank.capacity
        reservoirs.pour(tables, state, totals, profile, capacity, stream, lot.expires, amount)


@part
def _miss(tables: Tables, totals: Totals, time: float) -> bool:
    """Count a flow that is off by some time. Returns whether it is."""
    if time <= ROUNDED / 2:
        return False
    totals.violation += _FOR_EACH_MISS + min(time / tables.settings.typical_time, _LONGEST_COUNTED)
    totals.faults += 1
    return True


@part
def _ask_to_wait(state: State, position: int, maker: int, fills_from: float) -> None:
    if NONE < maker < position and fills_from < inf:
        state.progress.too_early, state.progress.fills_from = maker, fills_from


@part
def check_for_overflow(tables: Tables, state: State, position: int) -> None:
    """If a buffer overflows before a batch draws from it, its last maker should wait."""
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material = tables.materials[flow.material]
        profile, capacity = material.profile, material.capacity
        for at in range(state.progress.first_movement, state.progress.movements):
            lot = state.lots[state.movements[at].lot]
            if lot.material == flow.material and lot.tank != NONE and not material.has_rest:
                profile, capacity = tables.tanks[lot.tank].profile, tables.tanks[lot.tank].capacity
        maker = position - 1 if flow.part < 0 and profile != NONE and capacity < inf else NONE
        while maker != NONE and not _makes(tables, state.entries[maker], flow.material):
            maker -= 1
        if maker != NONE and tables.variants[state.entries[maker].variant].has_streams:
            inflow = state.entries[maker].inflow
            overflow = reservoirs.first_overflow(state, profile, capacity, inflow)
            if overflow < entry.start - TIME_NOISE:
                _ask_to_wait(state, position, maker, inflow + entry.start - overflow)


@part
def _makes(tables: Tables, entry: Entry, material: int) -> bool:
    variant = tables.variants[entry.variant]
    for index in range(variant.flows, variant.flows_end):
        if tables.flows[index].material == material and tables.flows[index].part > 0:
            return True
    return False


@part
def overstays(tables: Tables, state: State, is_whole: bool) -> float:
    """The violation of lots that are never emptied, and so meet a stop of their tanks.

    In the first part of a plan, the last lot of a tank may yet be emptied.
    """
    found = 0.0
    for tank in range(tables.settings.tanks):
        unit, at = tables.tanks[tank].unit, state.tank_lots[tank]
        while at != NONE and tables.units[unit].stops != NONE:
            lot = state.lots[at]
            if lot.left > LOT_NOISE and (is_whole or at != state.tank_lots[tank]):
                stop_end = calendars.end_of_stop_within(tables, state, unit, lot.start, lot.expires)
                found += _FOR_EACH_MISS * (stop_end >= 0) * (1 + lot.left / lot.filled)
            at = lot.before_in_tank
    return found
