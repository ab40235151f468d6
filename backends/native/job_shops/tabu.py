"""Tabu search on the steps of one critical path, each moved along its unit or to another.

The moves along a unit and their estimate follow Balas and Vazacopoulos (1998), and those between
units Mastrolilli and Gambardella (2000). Steps are numbered from 1. Step 0 stands for none, and
has no time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compilation.decorators import inlined, kernel, part
from plantc.backends.native.tolerances import ROUNDING

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

# The numbers of other steps are unsigned, which makes them quicker indices.
STEP = np.dtype(
    [
        ("feeders", "i8"),  # how many steps of its batch lead straight to it
        ("next_in_batch", "u4"),
        ("first_mode", "i8"),
        ("modes_end", "i8"),  # one past its last mode
        ("unit", "i8"),
        ("previous_on_unit", "u4"),
        ("next_on_unit", "u4"),
        ("untimed_predecessors", "i8"),
        ("release", "f8"),
        ("time", "f8"),
        ("head", "f8"),  # its earliest start
        ("tail", "f8"),  # the longest path from its start to the end of the schedule
        ("batch_head", "f8"),  # its earliest start, by its release and its feeders alone
        ("batch_tail", "f8"),  # the tail of the next step in its batch
    ],
    align=True,
)
MOVE = np.dtype(
    [
        ("score", "f8"),  # the lowest is taken
        ("step", "i8"),
        ("unit", "i8"),
        ("previous", "i8"),  # the step that it will follow on that unit
        ("time", "f8"),  # that it will take there
    ],
    align=True,
)
PROGRESS = np.dtype(
    [
        ("moves", "i8"),
        ("moves_since_gain", "i8"),  # while it is negative, moves are random
    ],
    align=True,
)
CURRENT, ANCHOR, BEST = range(3)
"""The schedules that a shop holds. Restarts go back to the anchor."""

_LAST_RESORT = 1e100
"""A score above that of any move that is chosen on its merits."""
_TIE_BREAK = 1e-10
"""Scores are blurred by up to this part, so that a tie is settled at random."""


class Shop(NamedTuple):
    """The state of a tabu search. The first three fields are indexed by CURRENT, ANCHOR or BEST."""

    steps: NDArray[np.void]
    first_on_unit: Ints
    makespans: Floats
    """That of CURRENT is the least since the last restart."""
    mode_units: Ints
    mode_times: Floats
    pair_bans: NDArray[np.int32]
    """By two steps: the move until which the first may not go before the second."""
    unit_bans: NDArray[np.int32]
    """By step and unit: the move until which the step may not go back there."""
    topological_order: Ints
    critical_path: Ints
    trial_heads: Floats
    """Along the critical path, for the move that is being estimated."""
    progress: NDArray[np.void]
    """One PROGRESS record."""
    best_move: NDArray[np.void]
    """One MOVE record: the best of those considered in this iteration."""


@kernel
def search(shop: Shop, moves: int, tenure: float, patience: int, slack: float, seed: int) -> None:
    """Makes a number of moves, and keeps the best schedule in the shop.

    After `patience` moves with no gain it restarts, from the last schedule whose makespan was
    within the part `slack` of the best.
    """
    np.random.seed(seed)
    makespans = shop.makespans
    progress = shop.progress[0]
    move = shop.best_move[0]
    for _ in range(moves):
        makespan = _set_heads_and_tails(shop)
        if makespan == np.inf:  # only steps of no duration can form a loop
            _copy(shop, ANCHOR, CURRENT)
            progress["moves_since_gain"] = -2
            continue

        progress["moves"] += 1
        progress["moves_since_gain"] += 1
        if makespan < makespans[CURRENT] - ROUNDING:
            progress["moves_since_gain"] = min(0, progress["moves_since_gain"])
        if progress["moves_since_gain"] >= 0 and makespan <= makespans[CURRENT] + ROUNDING:
            makespans[CURRENT] = makespan
            if makespan <= makespans[BEST] * (1 + slack) + ROUNDING:
                _copy(shop, CURRENT, ANCHOR)
            if makespan < makespans[BEST] - ROUNDING:
                _copy(shop, CURRENT, BEST)
        if progress["moves_since_gain"] > patience:
            _copy(shop, ANCHOR, CURRENT)
            progress["moves_since_gain"] = -3 - int(np.random.random() * 12)
            makespans[CURRENT] = np.inf
            continue

        path_length = _find_critical_path(shop, makespan)
        move["score"] = np.inf
        _consider_other_units(shop, path_length)
        _consider_shifts(shop, path_length)
        if move["score"] == np.inf:
            progress["moves_since_gain"] = patience
            continue
        banned_until = progress["moves"] + 2 + int(tenure * (1 + np.random.random()))
        _ban_reversal(shop, move, banned_until)
        _apply(shop, move)


@part
def _copy(shop: Shop, source: int, target: int) -> None:
    for number in range(shop.steps.shape[1]):
        shop.steps[target, number] = shop.steps[source, number]
    for unit in range(shop.first_on_unit.shape[1]):
        shop.first_on_unit[target, unit] = shop.first_on_unit[source, unit]
    shop.makespans[target] = shop.makespans[source]


@part
def _set_heads_and_tails(shop: Shop) -> float:
    """Times the current schedule. Returns its makespan, or infinity if its steps form a loop.

    To spare a branch, each step is written past the end of the topological order, and the order
    grows over it only if the step has no untimed predecessor.
    """
    steps = shop.steps[CURRENT]
    order = shop.topological_order
    ordered = 0
    for number in range(1, len(steps)):
        step = steps[number]
        step["untimed_predecessors"] = step["feeders"] + (step["previous_on_unit"] > 0)
        step["batch_head"] = step["release"]
        order[ordered] = number
        ordered += step["untimed_predecessors"] == 0
    steps[0]["untimed_predecessors"] = -1

    makespan = 0.0
    for index in range(len(steps) - 1):
        if index == ordered:
            return np.inf
        step = steps[order[index]]
        previous = steps[step["previous_on_unit"]]
        next_in_batch = steps[step["next_in_batch"]]
        next_on_unit = steps[step["next_on_unit"]]
        step["head"] = max(step["batch_head"], previous["head"] + previous["time"])
        end = step["head"] + step["time"]
        next_in_batch["batch_head"] = max(next_in_batch["batch_head"], end)
        makespan = max(makespan, end)

        next_in_batch["untimed_predecessors"] -= 1
        order[ordered] = step["next_in_batch"]
        ordered += next_in_batch["untimed_predecessors"] == 0
        next_on_unit["untimed_predecessors"] -= 1
        order[ordered] = step["next_on_unit"]
        ordered += next_on_unit["untimed_predecessors"] == 0

    for index in range(ordered - 1, -1, -1):
        step = steps[order[index]]
        step["batch_tail"] = steps[step["next_in_batch"]]["tail"]
        step["tail"] = step["time"] + max(step["batch_tail"], steps[step["next_on_unit"]]["tail"])
    return makespan


@part
def _find_critical_path(shop: Shop, makespan: float) -> int:
    """Writes a random critical path to the shop, and returns its number of steps."""
    steps = shop.steps[CURRENT]
    number = 0
    beginnings = 0
    for candidate in range(1, len(steps)):
        step = steps[candidate]
        starts_at_release = step["head"] <= step["release"] + ROUNDING
        if starts_at_release and step["head"] + step["tail"] >= makespan - ROUNDING:
            beginnings += 1
            if np.random.random() * beginnings < 1:
                number = candidate

    path_length = 0
    while number:
        shop.critical_path[path_length] = number
        path_length += 1
        step = steps[number]
        in_batch = step["next_in_batch"]
        on_unit = step["next_on_unit"]
        goes_by_batch = in_batch and step["batch_tail"] >= step["tail"] - step["time"] - ROUNDING
        goes_by_unit = on_unit and steps[on_unit]["tail"] >= step["batch_tail"] - ROUNDING
        if goes_by_unit and goes_by_batch:
            goes_by_unit = np.random.random() >= 0.5
        number = on_unit if goes_by_unit else in_batch
    return path_length


@inlined
def _consider(
    shop: Shop, estimate: float, is_banned: bool, number: int, unit: int, previous: int, time: float
) -> None:
    """Keeps a move if it is the best so far. `estimate` is the makespan that it should give.

    A banned move counts only if it beats the best makespan. After a restart, a few are random.
    """
    move = shop.best_move[0]
    score = estimate + 0.5 * (time - shop.steps[CURRENT, number]["time"])
    is_random = shop.progress[0]["moves_since_gain"] < 0
    if is_random or (is_banned and estimate >= shop.makespans[CURRENT] - ROUNDING):
        score = _LAST_RESORT * (1 + np.random.random())
    elif score <= move["score"]:
        score *= 1 + _TIE_BREAK * np.random.random()
    if score < move["score"]:
        move["score"] = score
        move["step"] = number
        move["unit"] = unit
        move["previous"] = previous
        move["time"] = time


@part
def _consider_other_units(shop: Shop, path_length: int) -> None:
    """Tries each critical step at its best place on each other unit that can run it."""
    steps = shop.steps[CURRENT]
    for index in range(path_length):
        number = shop.critical_path[index]
        step = steps[number]
        for mode in range(step["first_mode"], step["modes_end"]):
            unit = shop.mode_units[mode]
            if unit == step["unit"]:
                continue
            time = shop.mode_times[mode]
            estimate, previous = _best_place(shop, step, unit, time)
            if previous >= 0:
                is_banned = shop.unit_bans[number, unit] > shop.progress[0]["moves"]
                _consider(shop, estimate, is_banned, number, unit, previous, time)


@inlined
def _best_place(shop: Shop, step: np.void, unit: int, time: float) -> tuple[float, int]:
    """The shortest path through a step on another unit, and the step that it would follow there.

    That step is -1 if every place might close a loop.
    """
    steps = shop.steps[CURRENT]
    best_estimate = np.inf
    best_previous = -1
    previous = 0
    following = shop.first_on_unit[CURRENT, unit]
    while True:
        before, after = steps[previous], steps[following]
        if previous and _may_follow(before, step):
            break
        if not (following and _may_precede(after, step)):
            start = max(step["batch_head"], before["head"] + before["time"])
            estimate = start + time + max(step["batch_tail"], after["tail"])
            if estimate < best_estimate:
                best_estimate = estimate
                best_previous = previous
        if not following or after["tail"] <= step["batch_tail"]:
            break
        previous = following
        following = after["next_on_unit"]
    return best_estimate, best_previous


@inlined
def _may_precede(other: np.void, step: np.void) -> bool:
    """Whether a path could lead from the other to the step, through the step's own batch."""
    is_sooner = other["head"] + other["time"] <= step["batch_head"] + ROUNDING
    is_possible: bool = is_sooner and other["tail"] - other["time"] >= step["tail"] - ROUNDING
    return is_possible


@inlined
def _may_follow(other: np.void, step: np.void) -> bool:
    """Whether a path could lead from the step to the other, through the step's own batch."""
    is_later = other["head"] >= step["head"] + step["time"] - ROUNDING
    is_possible: bool = is_later and other["tail"] <= step["batch_tail"] + ROUNDING
    return is_possible


@part
def _consider_shifts(shop: Shop, path_length: int) -> None:
    """Tries moves to and from the ends of each critical block: a stretch of path on one unit."""
    steps = shop.steps[CURRENT]
    path = shop.critical_path
    first = 0
    while first < path_length:
        last = first
        while last + 1 < path_length and steps[path[last]]["next_on_unit"] == path[last + 1]:
            last += 1
        for index in range(first, last + 1):
            if index < last:
                _consider_shift(shop, index, last, is_forward=True)
            if first < index < last:
                _consider_shift(shop, first, index, is_forward=True)
            if index > first + 1:
                _consider_shift(shop, first, index, is_forward=False)
            if first < index < last - 1:
                _consider_shift(shop, index, last, is_forward=False)
        first = last + 1


@inlined
def _consider_shift(shop: Shop, first: int, last: int, is_forward: bool) -> None:
    """Tries the first step of a stretch of path after the last, or the last before the first."""
    steps = shop.steps[CURRENT]
    path = shop.critical_path
    if is_forward:
        moved = path[first]
        previous = path[last]
        offset = 1
        may_loop = _may_follow(steps[path[last]], steps[moved])
    else:
        moved = path[last]
        previous = steps[path[first]]["previous_on_unit"]
        offset = -1
        may_loop = _may_precede(steps[path[first]], steps[moved])
    if may_loop:
        return

    # Each place in the stretch gets the step from `offset` further on, and one gets `moved`.
    before = steps[steps[path[first]]["previous_on_unit"]]
    end = before["head"] + before["time"]
    is_banned = False
    for index in range(first, last + 1):
        number = path[index + offset] if first <= index + offset <= last else moved
        shop.trial_heads[index] = max(end, steps[number]["batch_head"])
        end = shop.trial_heads[index] + steps[number]["time"]
        ban = shop.pair_bans[number, moved] if is_forward else shop.pair_bans[moved, number]
        is_banned = is_banned or ban > shop.progress[0]["moves"]

    tail = steps[steps[path[last]]["next_on_unit"]]["tail"]
    estimate = 0.0
    for index in range(last, first - 1, -1):
        number = path[index + offset] if first <= index + offset <= last else moved
        tail = steps[number]["time"] + max(tail, steps[number]["batch_tail"])
        estimate = max(estimate, shop.trial_heads[index] + tail)
    step = steps[moved]
    _consider(shop, estimate, is_banned, moved, step["unit"], previous, step["time"])


@part
def _ban_reversal(shop: Shop, move: np.void, until: int) -> None:
    """Bans a step's return to the unit that it leaves, or past the steps that it passes."""
    steps = shop.steps[CURRENT]
    moved = move["step"]
    previous = move["previous"]
    if move["unit"] != steps[moved]["unit"]:
        shop.unit_bans[moved, steps[moved]["unit"]] = until
        return

    other = steps[moved]["next_on_unit"]
    while other and other != previous:
        other = steps[other]["next_on_unit"]
    is_forward = other != 0

    other = moved
    while other and other != previous:
        if is_forward:
            other = steps[other]["next_on_unit"]
            shop.pair_bans[moved, other] = until
        else:
            other = steps[other]["previous_on_unit"]
            if other != previous:
                shop.pair_bans[other, moved] = until


@part
def _apply(shop: Shop, move: np.void) -> None:
    """Takes a step out of its unit's sequence, and links it in at its new place."""
    steps = shop.steps[CURRENT]
    first_on_unit = shop.first_on_unit[CURRENT]
    moved, unit, previous = move["step"], move["unit"], move["previous"]
    step = steps[moved]

    if step["previous_on_unit"]:
        steps[step["previous_on_unit"]]["next_on_unit"] = step["next_on_unit"]
    else:
        first_on_unit[step["unit"]] = step["next_on_unit"]
    steps[step["next_on_unit"]]["previous_on_unit"] = step["previous_on_unit"]

    step["unit"] = unit
    step["time"] = move["time"]
    step["previous_on_unit"] = previous
    if previous:
        step["next_on_unit"] = steps[previous]["next_on_unit"]
        steps[previous]["next_on_unit"] = moved
    else:
        step["next_on_unit"] = first_on_unit[unit]
        first_on_unit[unit] = moved
    steps[step["next_on_unit"]]["previous_on_unit"] = moved
