"""Tabu search on the steps of one critical path, each moved along its unit or to another.

The moves along a unit and their estimate follow Balas and Vazacopoulos (1998), and those between
units Mastrolilli and Gambardella (2000). Step 0 stands for none, and has no time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compilation.decorators import inlined, kernel, part, record

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
STEP = record(
    "feeds later+ options options_end unit before+ after+ waits",
    "release time head tail fed follows",
)
"""`feeds` counts the steps of its batch that lead to it. `head` is its earliest start, and `tail`
the time from there to the end. `fed` and `follows` are the same by its batch alone, less its time.
"""
CURRENT, ANCHOR, BEST = range(3)
_NOISE = 1e-9


class Shop(NamedTuple):
    steps: NDArray[np.void]
    """The current schedule, the one that restarts go back to, and the best one."""
    firsts: Ints
    """On each unit, in each of those."""
    lengths: Floats
    option_units: Ints
    option_times: Floats
    pair_bans: NDArray[np.int32]
    """Until when the first step may not go before the second."""
    unit_bans: NDArray[np.int32]
    order: Ints
    path: Ints
    heads: Floats
    counters: Ints
    """The moves so far, and those since the last gain."""
    move: Floats
    """The best one found: its rank, step, unit, the step before it, and its time."""


@kernel
def search(shop: Shop, moves: int, tenure: float, patience: int, slack: float, seed: int) -> None:
    np.random.seed(seed)
    steps, counters, lengths = shop.steps[CURRENT], shop.counters, shop.lengths
    for _ in range(moves):
        length = _time(shop)
        if length == np.inf:  # only steps of no duration can form a loop
            _copy(shop, ANCHOR, CURRENT)
            counters[1] = -2
            continue
        counters[0] += 1
        counters[1] += 1
        if length < lengths[CURRENT] - _NOISE:
            counters[1] = min(0, counters[1])
        if counters[1] >= 0 and length <= lengths[CURRENT] + _NOISE:
            lengths[CURRENT] = length
            if length <= lengths[BEST] * (1 + slack) + _NOISE:
                _copy(shop, CURRENT, ANCHOR)
            if length < lengths[BEST] - _NOISE:
                _copy(shop, CURRENT, BEST)
        if counters[1] > patience:
            _copy(shop, ANCHOR, CURRENT)
            counters[1], lengths[CURRENT] = -3 - int(np.random.random() * 12), np.inf
            continue
        count = _critical_path(shop, length)
        shop.move[0] = np.inf
        _moves_between_units(shop, count)
        _moves_along_units(shop, count)
        if shop.move[0] == np.inf:
            counters[1] = patience
            continue
        ban = counters[0] + 2 + int(tenure * (1 + np.random.random()))
        _apply(shop, int(shop.move[1]), int(shop.move[2]), int(shop.move[3]), ban)
        steps[int(shop.move[1])]["time"] = shop.move[4]


@part
def _copy(shop: Shop, source: int, target: int) -> None:
    for at in range(shop.steps.shape[1]):
        shop.steps[target, at] = shop.steps[source, at]
    for at in range(shop.firsts.shape[1]):
        shop.firsts[target, at] = shop.firsts[source, at]
    shop.lengths[target] = shop.lengths[source]


@part
def _time(shop: Shop) -> float:
    steps, order, count, length = shop.steps[CURRENT], shop.order, 0, 0.0
    for at in range(1, len(steps)):
        step = steps[at]
        step["waits"] = step["feeds"] + (step["before"] > 0)
        step["fed"], order[count] = step["release"], at
        count += not step["waits"]
    steps[0]["waits"] = -1
    for index in range(len(steps) - 1):
        if index == count:
            return np.inf
        step = steps[order[index]]
        before, later, after = steps[step["before"]], steps[step["later"]], steps[step["after"]]
        step["head"] = max(step["fed"], before["head"] + before["time"])
        later["fed"] = max(later["fed"], step["head"] + step["time"])
        length = max(length, step["head"] + step["time"])
        later["waits"] -= 1
        order[count] = step["later"]
        count += not later["waits"]
        after["waits"] -= 1
        order[count] = step["after"]
        count += not after["waits"]
    for index in range(count - 1, -1, -1):
        step = steps[order[index]]
        step["follows"] = steps[step["later"]]["tail"]
        step["tail"] = step["time"] + max(step["follows"], steps[step["after"]]["tail"])
    return length


@part
def _critical_path(shop: Shop, length: float) -> int:
    steps, at, seen, count = shop.steps[CURRENT], 0, 0, 0
    for other in range(1, len(steps)):
        step = steps[other]
        if (
            step["head"] <= step["release"] + _NOISE
            and step["head"] + step["tail"] >= length - _NOISE
        ):
            seen += 1
            at = other if np.random.random() * seen < 1 else at
    while at:
        shop.path[count], step = at, steps[at]
        count += 1
        by_batch = step["later"] and step["follows"] >= step["tail"] - step["time"] - _NOISE
        by_unit = step["after"] and steps[step["after"]]["tail"] >= step["follows"] - _NOISE
        at = (
            step["after"]
            if by_unit and not (by_batch and np.random.random() < 0.5)
            else step["later"]
        )
    return count


@inlined
def _consider(
    shop: Shop, length: float, is_banned: bool, at: int, unit: int, before: int, time: float
) -> None:
    """A banned move is taken only if it beats the best. After a restart, a few are random."""
    rank = length + 0.5 * (time - shop.steps[CURRENT, at]["time"])
    if shop.counters[1] < 0 or (is_banned and length >= shop.lengths[CURRENT] - _NOISE):
        rank = 1e100 * (1 + np.random.random())
    elif rank <= shop.move[0]:
        rank *= 1 + 1e-10 * np.random.random()
    if rank < shop.move[0]:
        shop.move[0], shop.move[1], shop.move[2] = rank, at, unit
        shop.move[3], shop.move[4] = before, time


@part
def _moves_between_units(shop: Shop, count: int) -> None:
    steps = shop.steps[CURRENT]
    for index in range(count):
        at = shop.path[index]
        step = steps[at]
        for option in range(step["options"], step["options_end"]):
            unit, time = shop.option_units[option], shop.option_times[option]
            if unit == step["unit"]:
                continue
            before, after, best, place = 0, shop.firsts[CURRENT, unit], np.inf, -1
            while True:
                first, second = steps[before], steps[after]
                if before and _may_follow(first, step):
                    break
                if not (after and _may_feed(second, step)):
                    start = max(step["fed"], first["head"] + first["time"])
                    length = start + time + max(step["follows"], second["tail"])
                    best, place = (length, before) if length < best else (best, place)
                if not after or second["tail"] <= step["follows"]:
                    break
                before, after = after, second["after"]
            if place >= 0:
                _consider(
                    shop, best, shop.unit_bans[at, unit] > shop.counters[0], at, unit, place, time
                )


@inlined
def _may_feed(other: np.void, step: np.void) -> bool:
    """Whether a path could lead from the other to the step, through the step's own batch."""
    is_sooner = other["head"] + other["time"] <= step["fed"] + _NOISE
    found: bool = is_sooner and other["tail"] - other["time"] >= step["tail"] - _NOISE
    return found


@inlined
def _may_follow(other: np.void, step: np.void) -> bool:
    is_later = other["head"] >= step["head"] + step["time"] - _NOISE
    found: bool = is_later and other["tail"] <= step["follows"] + _NOISE
    return found


@part
def _moves_along_units(shop: Shop, count: int) -> None:
    """Within each block of the path, to or from its ends."""
    steps, path, first = shop.steps[CURRENT], shop.path, 0
    while first < count:
        last = first
        while last + 1 < count and steps[path[last]]["after"] == path[last + 1]:
            last += 1
        for index in range(first, last + 1):
            if index < last:
                _along(shop, index, last, True)
            if first < index < last:
                _along(shop, first, index, True)
            if index > first + 1:
                _along(shop, first, index, False)
            if first < index < last - 1:
                _along(shop, index, last, False)
        first = last + 1


@inlined
def _along(shop: Shop, first: int, last: int, is_forward: bool) -> None:
    """The first of a stretch of the path goes after the last, or the last before the first."""
    steps, path = shop.steps[CURRENT], shop.path
    at, other = (path[first], path[last]) if is_forward else (path[last], path[first])
    if _may_follow(steps[other], steps[at]) if is_forward else _may_feed(steps[other], steps[at]):
        return
    before, is_banned = steps[steps[path[first]]["before"]], False
    end, turn = before["head"] + before["time"], 1 if is_forward else -1
    for index in range(first, last + 1):
        own = path[index + turn] if first <= index + turn <= last else at
        shop.heads[index] = max(end, steps[own]["fed"])
        end = shop.heads[index] + steps[own]["time"]
        ban = shop.pair_bans[own, at] if is_forward else shop.pair_bans[at, own]
        is_banned = is_banned or ban > shop.counters[0]
    tail, length = steps[steps[path[last]]["after"]]["tail"], 0.0
    for index in range(last, first - 1, -1):
        own = path[index + turn] if first <= index + turn <= last else at
        tail = steps[own]["time"] + max(tail, steps[own]["follows"])
        length = max(length, shop.heads[index] + tail)
    place = other if is_forward else steps[other]["before"]
    _consider(shop, length, is_banned, at, steps[at]["unit"], place, steps[at]["time"])


@part
def _apply(shop: Shop, at: int, unit: int, before: int, ban: int) -> None:
    steps, firsts = shop.steps[CURRENT], shop.firsts[CURRENT]
    step = steps[at]
    if unit != step["unit"]:
        shop.unit_bans[at, step["unit"]] = ban
    else:
        other = step["after"]
        while other and other != before:
            other = steps[other]["after"]
        is_forward, other = other != 0, at
        while other and other != before:
            other = steps[other]["after"] if is_forward else steps[other]["before"]
            if is_forward:
                shop.pair_bans[at, other] = ban
            elif other != before:
                shop.pair_bans[other, at] = ban
    if step["before"]:
        steps[step["before"]]["after"] = step["after"]
    else:
        firsts[step["unit"]] = step["after"]
    steps[step["after"]]["before"] = step["before"]
    step["unit"], step["before"] = unit, before
    step["after"] = steps[before]["after"] if before else firsts[unit]
    steps[step["after"]]["before"] = at
    if before:
        steps[before]["after"] = at
    else:
        firsts[unit] = at
