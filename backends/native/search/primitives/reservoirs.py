"""Reservoirs: stocks that both rise and fall, and must stay between 0 and their capacity.

A batch waits until its change fits for all later times. Where only a later batch can make it fit,
it is placed all the same, and what is still outside the limits counts as a violation at the end.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import calendars, profiles
from plantc.backends.native.search.state import State, Stream, Totals
from plantc.backends.native.search.tables import NONE, Material, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, TIME_NOISE

_FOR_EACH_BREACH, _FOR_AN_INSTANT, _LONGEST_COUNTED = 0.02, 0.3, 3.0
"""A breach counts by its size, and by its length in typical batch times."""


@part
def closing_level(state: State, material: Material) -> float:
    return state.levels[state.profiles[material.profile].end - 1].level


@part
def is_overfull(state: State, material: Material, time: float) -> bool:
    level = state.levels[profiles.locate(state, material.profile, time)].level
    return level > material.capacity + AMOUNT_NOISE


@part
def earliest_draw(state: State, material: Material, amount: float, since: float) -> float:
    """The first time from `since` at which an amount can be taken for good."""
    return _earliest(state, material.profile, amount, inf, since, inf)


@part
def earliest_room(
    state: State, material: Material, amount: float, work: float, since: float, until: float
) -> float:
    """The first time from `since` at which an amount can flow in, to stay until it leaves again."""
    if material.has_ramps:
        capacity = material.capacity
        return earliest_flow(state, material.profile, capacity, amount, work, since, until)
    return _earliest(state, material.profile, -inf, material.capacity - amount, since, until)


@part
def earliest_flow(
    state: State,
    profile: int,
    capacity: float,
    amount: float,
    work: float,
    since: float,
    until: float,
) -> float:
    """The first start of an even flow that takes `work`, or `since` if it never fits.

    A negative amount is drawn. A pause only slows a flow, so the start holds with pauses too.
    """
    empty, sign = (capacity, -1.0) if amount > 0 else (0.0, 1.0)
    amount, found, later, at = abs(amount), since, inf, state.profiles[profile].end - 1
    while later > found:
        level, end = state.levels[at], min(later, until)
        if level.time < until - TIME_NOISE:
            first = last = empty + sign * level.level
            if later < inf:
                last += sign * level.slope * (end - level.time)
            if last < amount - AMOUNT_NOISE:
                if end == inf:
                    return since
                found = max(found, end - work * max(0.0, last) / amount)
            elif first < amount - AMOUNT_NOISE:
                enough_at = level.time + (amount - first) / (sign * level.slope)
                found = max(found, min(end, enough_at) - work)
            if first < amount - AMOUNT_NOISE:
                found = max(found, level.time - work * max(0.0, first) / amount)
        later, at = level.time, at - 1
    return found


@part
def _earliest(
    state: State, profile: int, low: float, high: float, since: float, until: float
) -> float:
    """The first time from which the level lies within limits. `since` if it never does."""
    found, at = until, state.profiles[profile].end - 1
    while found > since:
        level = state.levels[at]
        if level.time < until - TIME_NOISE:
            if not low - AMOUNT_NOISE <= level.level <= high + AMOUNT_NOISE:
                break
            found = level.time
        at -= 1
    return max(since, found) if found < inf else since


@part
def store(
    state: State,
    totals: Totals,
    profile: int,
    capacity: float,
    time: float,
    until: float,
    amount: float,
) -> None:
    """Add an amount to a reservoir between two times, and note whether that may break a limit."""
    first = profiles.add(state, profile, time, until, amount)
    for at in range(first, state.profiles[profile].end):
        if _excess(state, profile, capacity, at) > AMOUNT_NOISE:
            totals.trouble = min(totals.trouble, time)


@part
def pour(
    tables: Tables,
    state: State,
    totals: Totals,
    profile: int,
    capacity: float,
    stream: Stream,
    until: float,
    amount: float,
) -> None:
    """Let an amount flow in, or out if it is negative. At `until`, what has flowed is undone."""
    start, end, flowed = stream.start, min(stream.end, until), 0.0
    if until <= start:
        return
    if stream.work <= TIME_NOISE:
        store(state, totals, profile, capacity, start, until, amount)
        return
    while start < end - TIME_NOISE:
        piece_end, resumes = calendars.piece(tables, state, tables.modes[stream.mode], start, end)
        piece = amount * (piece_end - start) / stream.work
        if resumes == inf and end == stream.end:  # so that no rounding is left
            piece = amount - flowed
        profiles.add_ramp(state, profile, start, piece_end, piece)
        start, flowed = resumes, flowed + piece
    if until < inf:
        profiles.add(state, profile, until, inf, -flowed)
    for at in range(profiles.locate(state, profile, stream.start), state.profiles[profile].end):
        if _excess(state, profile, capacity, at) > AMOUNT_NOISE:
            totals.trouble = min(totals.trouble, stream.start)


@part
def _excess(state: State, profile: int, capacity: float, at: int) -> float:
    first, last = state.levels[at].level, profiles.last_value(state, profile, at)
    return max(-min(first, last), max(first, last) - capacity)


@part
def first_overflow(state: State, profile: int, capacity: float, since: float) -> float:
    """The first time from `since` at which a level passes its capacity, or infinity."""
    for at in range(profiles.locate(state, profile, since), state.profiles[profile].end):
        level = state.levels[at]
        if level.level > capacity + AMOUNT_NOISE:
            return level.time
        if profiles.last_value(state, profile, at) > capacity + AMOUNT_NOISE:
            return level.time + (capacity - level.level) / level.slope
    return inf


@part
def violation(tables: Tables, state: State, since: float) -> float:
    """How far, and for how long, reservoirs and tanks are outside their limits from a time on."""
    found, since = 0.0, max(since, tables.settings.now)
    for index in range(tables.settings.materials):
        material = tables.materials[index]
        if material.profile != NONE:
            most = max(material.capacity, material.peak)
            found += _breaches(tables, state, material.profile, most, material.typical, since)
    for index in range(tables.settings.tanks):
        tank = tables.tanks[index]
        found += _breaches(tables, state, tank.profile, tank.capacity, 1 + tank.capacity, since)
    return found


@part
def _breaches(
    tables: Tables, state: State, profile: int, capacity: float, typical: float, since: float
) -> float:
    found, end = 0.0, state.profiles[profile].end
    for at in range(profiles.locate(state, profile, since), end):
        excess = _excess(state, profile, capacity, at)
        if excess > 4 * AMOUNT_NOISE:
            lasts = state.levels[at + 1].time - state.levels[at].time if at + 1 < end else 0.0
            length = min(lasts / tables.settings.typical_time, _LONGEST_COUNTED)
            found += _FOR_EACH_BREACH + (_FOR_AN_INSTANT + length) * excess / typical
    return found
