"""A level that changes in steps and ramps: the use of a utility, or the stock in a reservoir.

Its first level lies before time 0. Most changes come near its end, so searches begin there.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import log
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tolerances import TIME_NOISE


@part
def clear(state: State, profile: int) -> None:
    """Set a profile to 0 for all time."""
    span = state.profiles[profile]
    state.levels[span.first].time, state.levels[span.first].level = -1.0, 0.0
    state.levels[span.first].slope = 0.0
    span.end = span.first + 1


@part
def locate(state: State, profile: int, time: float) -> int:
    """The index of the level that holds at a time."""
    span, time = state.profiles[profile], time + TIME_NOISE
    low, high, stride = span.end - 1, span.end, 1
    while state.levels[low].time > time:
        low, high, stride = max(span.first, low - stride), low, 2 * stride
    while high - low > 1:
        middle = (low + high) >> 1
        if state.levels[middle].time > time:
            high = middle
        else:
            low = middle
    return low


@part
def add(state: State, profile: int, start: float, end: float, amount: float) -> int:
    """Raise a profile between two times. Returns the index of the first level that changed."""
    first = _split(state, profile, locate(state, profile, start), start)
    until = state.profiles[profile].end
    if end < inf:
        last = first
        while last + 1 < until and state.levels[last + 1].time <= end + TIME_NOISE:
            last += 1
        until = _split(state, profile, last, end)
    raise_levels(state, first, until, amount)
    log.note(state, log.LEVELS_RAISED, profile, first, until, amount)
    return first


@part
def add_ramp(state: State, profile: int, start: float, end: float, amount: float) -> None:
    """Raise a profile evenly between two times, and for good."""
    first = _split(state, profile, locate(state, profile, start), start)
    until = add(state, profile, end, inf, amount)
    if until > first:
        slope = amount / (state.levels[until].time - state.levels[first].time)
        tilt_levels(state, first, until, slope)
        log.note(state, log.LEVELS_TILTED, profile, first, until, slope)


@part
def last_value(state: State, profile: int, at: int) -> float:
    """What a level has come to when the next one begins."""
    level = state.levels[at]
    if level.slope == 0 or at + 1 == state.profiles[profile].end:
        return level.level
    return level.level + level.slope * (state.levels[at + 1].time - level.time)


@part
def _split(state: State, profile: int, at: int, time: float) -> int:
    """The index of a level that begins at a time within the level `at`."""
    if state.levels[at].time >= time - TIME_NOISE:
        return at
    span = state.profiles[profile]
    for index in range(span.end, at, -1):
        state.levels[index] = state.levels[index - 1]
    span.end += 1
    state.levels[at + 1].time = time
    state.levels[at + 1].level += state.levels[at].slope * (time - state.levels[at].time)
    log.note(state, log.LEVEL_ADDED, profile, at + 1, 0, 0.0)
    return at + 1


@part
def raise_levels(state: State, first: int, until: int, amount: float) -> None:
    for index in range(first, until):
        state.levels[index].level += amount


@part
def tilt_levels(state: State, first: int, until: int, slope: float) -> None:
    for index in range(first, until):
        level = state.levels[index]
        level.level += slope * (level.time - state.levels[first].time)
        level.slope += slope


@part
def remove_level(state: State, profile: int, at: int) -> None:
    span = state.profiles[profile]
    span.end -= 1
    for index in range(at, span.end):
        state.levels[index] = state.levels[index + 1]
