"""Tanks: stocks that both rise and fall, and must stay between 0 and their capacity.

A batch waits until its change fits for all later times. Where only a later batch can make it fit,
it is placed all the same, and what is still outside the limits counts as a violation at the end.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import profiles
from plantc.backends.native.search.state import State, Totals
from plantc.backends.native.search.tables import NONE, Material, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE, TIME_NOISE

_FOR_EACH_BREACH, _FOR_AN_INSTANT, _LONGEST_COUNTED = 0.02, 0.3, 3.0
"""A breach counts by its size, and by its length in typical batch times."""


@part
def closing_level(state: State, material: Material) -> float:
    return state.levels[state.profiles[material.profile].end - 1].level


@part
def earliest_draw(state: State, material: Material, amount: float, since: float) -> float:
    """The first time from `since` at which an amount can be taken for good."""
    return _earliest(state, material.profile, amount, inf, since, inf)


@part
def earliest_room(
    state: State, material: Material, amount: float, since: float, until: float
) -> float:
    """The first time from `since` at which an amount can be stored until it leaves again."""
    return _earliest(state, material.profile, -inf, material.capacity - amount, since, until)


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
    state: State, totals: Totals, material: Material, time: float, until: float, amount: float
) -> None:
    """Add an amount to a tank between two times, and note whether that may break its limits."""
    first = profiles.add(state, material.profile, time, until, amount)
    for at in range(first, state.profiles[material.profile].end):
        if _excess(material, state.levels[at].level) > AMOUNT_NOISE:
            totals.tank_trouble = min(totals.tank_trouble, time)


@part
def _excess(material: Material, level: float) -> float:
    return max(-level, level - material.capacity)


@part
def violation(tables: Tables, state: State, since: float) -> float:
    """How far, and for how long, the tanks are outside their limits from a time on."""
    found = 0.0
    for index in range(tables.settings.materials):
        material = tables.materials[index]
        if material.profile == NONE:
            continue
        end = state.profiles[material.profile].end
        for at in range(profiles.locate(state, material.profile, since), end):
            excess = _excess(material, state.levels[at].level)
            if excess > 4 * AMOUNT_NOISE:
                lasts = state.levels[at + 1].time - state.levels[at].time if at + 1 < end else 0.0
                length = min(lasts / tables.settings.typical_time, _LONGEST_COUNTED)
                found += _FOR_EACH_BREACH + (_FOR_AN_INSTANT + length) * excess / material.typical
    return found
