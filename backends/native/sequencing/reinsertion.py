"""Iterated greedy search on a shop: a few batches are taken out, and put back where they fit best.

With blocking, nearly every move of a single step deadlocks the shop, so whole batches move. A batch
goes back with each step at the front of its unit. A step then moves back only to resolve a deadlock
or to shorten the longest path.

The schedule is a graph with a node for each step's start. Loads that swap units move at one
instant, so their steps share a node. Nodes are numbered in topological order, and node 0 is time 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compilation.decorators import inlined, kernel, part
from plantc.backends.native.tolerances import ROUNDING

Records = NDArray[np.void]
Floats = NDArray[np.float64]

# Numbers that serve as indices are unsigned, which makes them quicker.
STEP = np.dtype(
    [
        ("batch", "u4"),
        ("process", "u4"),
        ("first_mode", "u4"),
        ("modes_end", "u4"),
        ("is_blocking", "?"),  # it holds its unit until the next step starts
        ("unit", "u4"),
        ("time", "f8"),
        ("node", "u4"),  # 0 until it is timed
        ("freed_by", "i8"),  # the step from whose start its unit's `gap` counts, or -1 for time 0
        ("gap", "f8"),
        ("start", "f8"),
    ],
    align=True,
)
BATCH = np.dtype(
    [
        ("first_step", "u4"),
        ("steps_end", "u4"),
        ("release", "f8"),
        ("untimed_step", "u4"),
        ("is_out", "?"),
        ("is_waiting", "?"),
    ],
    align=True,
)
MODE = np.dtype([("unit", "u4"), ("time", "f8")], align=True)
INSERTION = np.dtype(
    [
        ("place", "i8"),  # on the step's unit
        ("best_place", "i8"),
        ("node_before", "u4"),
        ("node_after", "u4"),  # 0 at the end of the unit
        ("gap_before", "f8"),
        ("gap_after", "f8"),
        ("start", "f8"),
        ("has_moved", "?"),
    ],
    align=True,
)
TRIAL, CURRENT, BEST = range(3)
"""The solutions that a shop holds."""
_MOST_REMOVED = 6
_OTHER_UNIT_CHANCE = 0.3
_TIE_BREAK = 1e-10
"""A path is blurred by this part, so that a tie is settled at random."""


class Shop(NamedTuple):
    """The state of the search. The first four fields are indexed by TRIAL, CURRENT or BEST."""

    steps: Records
    """Those of a batch follow each other, and run on different units."""
    sequences: NDArray[np.uint32]
    """By unit: its steps in turn."""
    lengths: NDArray[np.int64]
    makespans: Floats
    batches: Records
    modes: Records
    gaps: Floats
    """By unit, the process before and the one after. The last row counts from time 0."""
    paths: Floats
    """By two nodes: the longest path to the first from the second, or minus infinity."""
    tails: Floats
    """By node: the longest path from it to the end of the schedule."""
    insertions: Records
    """For each step of the batch that is being put back."""
    waiting: NDArray[np.uint32]
    """A stack of batches, each of which waits for the next to leave a unit."""
    removed: NDArray[np.uint32]


@kernel
def search(shop: Shop, iterations: int, hot: float, cold: float, seed: int) -> None:
    """Runs some iterations, and accepts worse schedules as annealing does."""
    np.random.seed(seed)
    if shop.makespans[CURRENT] == np.inf:
        shop.makespans[TRIAL] = _find_paths(shop)
        _copy(shop, TRIAL, CURRENT)
        _keep_as_best(shop)
    for iteration in range(iterations):
        temperature = hot * (cold / hot) ** (iteration / iterations)
        limit = shop.makespans[CURRENT] - temperature * np.log(1 - np.random.random()) + ROUNDING
        count = min(len(shop.batches), 1 + int(np.random.random() * _MOST_REMOVED))
        _remove(shop, count)
        for index in range(count):
            if _find_paths(shop) == np.inf or not _insert(shop, shop.removed[index], limit):
                break
        else:
            shop.makespans[TRIAL] = _find_paths(shop)
            if shop.makespans[TRIAL] <= limit:
                _copy(shop, TRIAL, CURRENT)
                if shop.makespans[TRIAL] < shop.makespans[BEST] - ROUNDING:
                    _keep_as_best(shop)
                continue
        _copy(shop, CURRENT, TRIAL)
        for index in range(count):
            shop.batches[shop.removed[index]]["is_out"] = False


@part
def _keep_as_best(shop: Shop) -> None:
    for number in range(shop.steps.shape[1]):
        step = shop.steps[TRIAL, number]
        step["start"] = shop.paths[step["node"], 0]
    _copy(shop, TRIAL, BEST)


@part
def _copy(shop: Shop, source: int, target: int) -> None:
    for number in range(shop.steps.shape[1]):
        shop.steps[target, number] = shop.steps[source, number]
    for unit in range(shop.lengths.shape[1]):
        shop.lengths[target, unit] = shop.lengths[source, unit]
        for place in range(shop.lengths[source, unit]):
            shop.sequences[target, unit, place] = shop.sequences[source, unit, place]
    shop.makespans[target] = shop.makespans[source]


@part
def _remove(shop: Shop, count: int) -> None:
    """Takes out some batches at random, and gives a few of their steps another unit."""
    found = 0
    while found < count:
        number = int(np.random.random() * len(shop.batches))
        if not shop.batches[number]["is_out"]:
            shop.batches[number]["is_out"] = True
            shop.removed[found] = number
            found += 1
    for unit in range(shop.lengths.shape[1]):
        kept = 0
        for place in range(shop.lengths[TRIAL, unit]):
            step = shop.sequences[TRIAL, unit, place]
            shop.sequences[TRIAL, unit, kept] = step
            kept += not shop.batches[shop.steps[TRIAL, step]["batch"]]["is_out"]
        shop.lengths[TRIAL, unit] = kept
    for index in range(count):
        _vary_units(shop, shop.batches[shop.removed[index]], _OTHER_UNIT_CHANCE / count)


@inlined
def _vary_units(shop: Shop, batch: np.void, chance: float) -> None:
    steps = shop.steps[TRIAL]
    for number in range(batch["first_step"], batch["steps_end"]):
        step = steps[number]
        mode_count = step["modes_end"] - step["first_mode"]
        if mode_count > 1 and np.random.random() < chance:
            mode = shop.modes[step["first_mode"] + int(np.random.random() * mode_count)]
            is_taken = False
            for other in range(batch["first_step"], batch["steps_end"]):
                is_taken |= steps[other]["unit"] == mode["unit"]
            if not is_taken:
                step["unit"] = mode["unit"]
                step["time"] = mode["time"]


@inlined
def _unit_is_free(shop: Shop, unit: int, place: int, process: np.uint32) -> tuple[int, float]:
    """When a place on a unit can start: a step, or -1 for time 0, and the time after its start."""
    if place == 0:
        return -1, shop.gaps[unit, shop.gaps.shape[1] - 1, process]
    number = shop.sequences[TRIAL, unit, np.uint64(place - 1)]
    previous = shop.steps[TRIAL, number]
    gap = shop.gaps[unit, previous["process"], process]
    if previous["is_blocking"]:
        return int(number) + 1, gap
    return int(number), previous["time"] + gap


@part
def _find_paths(shop: Shop) -> float:
    """Times the trial, and finds all its longest paths. Returns its makespan, or infinity."""
    steps = shop.steps[TRIAL]
    for unit in range(shop.lengths.shape[1]):
        for place in range(shop.lengths[TRIAL, unit]):
            step = steps[shop.sequences[TRIAL, unit, place]]
            step["freed_by"], step["gap"] = _unit_is_free(shop, unit, place, step["process"])
            step["node"] = 0
    for number in range(len(shop.batches)):
        batch = shop.batches[number]
        batch["untimed_step"] = batch["steps_end"] if batch["is_out"] else batch["first_step"]
        batch["is_waiting"] = False

    nodes = 1
    for number in range(len(shop.batches)):
        while shop.batches[number]["untimed_step"] < shop.batches[number]["steps_end"]:
            nodes = _time_next_step(shop, number, nodes)
            if nodes == 0:
                return np.inf

    for node in range(nodes):
        shop.tails[node] = 0.0
    for number in range(len(shop.batches)):
        if not shop.batches[number]["is_out"]:
            last = steps[shop.batches[number]["steps_end"] - 1]
            _lengthen(shop.tails, shop.paths[last["node"]], last["time"], last["node"] + 1)
    makespan: float = shop.tails[0]
    return makespan


@inlined
def _lengthen(paths: Floats, through: Floats, time: float, count: int) -> None:
    for node in range(count):
        longer = through[node] + time
        paths[node] = longer if longer > paths[node] else paths[node]


@inlined
def _time_next_step(shop: Shop, first_batch: int, nodes: int) -> int:
    """Times a batch's next step, and those that it waits for.

    Returns the number of nodes, or 0 for a deadlock.
    """
    steps = shop.steps[TRIAL]
    shop.waiting[0] = first_batch
    depth = 1
    while depth:
        batch = shop.batches[shop.waiting[depth - 1]]
        batch["is_waiting"] = True
        step = steps[batch["untimed_step"]]
        if step["freed_by"] < 0 or steps[step["freed_by"]]["node"]:
            freeing = steps[step["freed_by"]]["node"] if step["freed_by"] >= 0 else np.uint32(0)
            _add_node(shop, nodes, freeing, step["gap"], batch)
            nodes += 1
            depth -= 1
            continue
        holder = steps[step["freed_by"]]["batch"]
        if not shop.batches[holder]["is_waiting"]:
            shop.waiting[depth] = holder
            depth += 1
            continue

        ring = depth - 1
        while shop.waiting[ring] != holder:
            ring -= 1
        for index in range(ring, depth):
            step = steps[shop.batches[shop.waiting[index]]["untimed_step"]]
            awaited = shop.batches[steps[step["freed_by"]]["batch"]]["untimed_step"]
            if step["gap"] > 0 or step["freed_by"] != awaited:
                return 0
        for index in range(ring, depth):
            member = shop.batches[shop.waiting[index]]
            _add_node(shop, nodes, np.uint32(nodes if index > ring else 0), 0.0, member)
        nodes += 1
        depth = ring
    return nodes


@inlined
def _add_node(shop: Shop, node: int, other: np.uint32, gap: float, batch: np.void) -> None:
    """Gives a batch's next step a node, which lies at least `gap` after another."""
    steps = shop.steps[TRIAL]
    number = batch["untimed_step"]
    previous, time = np.uint32(0), batch["release"]
    if number > batch["first_step"]:
        previous, time = steps[number - 1]["node"], steps[number - 1]["time"]
    paths, by_batch, by_unit = shop.paths[node], shop.paths[previous], shop.paths[other]
    for source in range(node):
        one, another = by_batch[source] + time, by_unit[source] + gap
        paths[source] = one if one > another else another
    steps[number]["node"] = node
    batch["untimed_step"] += 1
    batch["is_waiting"] = False


@part
def _insert(shop: Shop, number: int, limit: float) -> bool:
    """Puts a batch where the longest path through it is least. Fails if that is above `limit`."""
    batch = shop.batches[number]
    steps = shop.steps[TRIAL, batch["first_step"] : batch["steps_end"]]
    insertions = shop.insertions
    for index in range(len(steps)):
        _set_place(shop, steps[index], insertions[index], 0)
    is_found = False
    while True:
        _resolve_deadlocks(shop, steps)
        path, critical = _longest_path(shop, steps, batch["release"], False)
        if path <= limit:
            path, _ = _longest_path(shop, steps, batch["release"], True)
            if path <= limit:
                limit = path * (1 + _TIE_BREAK * (np.random.random() - 0.5))
                is_found = True
                for index in range(len(steps)):
                    insertions[index]["best_place"] = insertions[index]["place"]
        last = len(steps) - 1
        if critical < 0 or insertions[last]["start"] + steps[last]["time"] > limit:
            break
        _set_place(shop, steps[critical], insertions[critical], insertions[critical]["place"] + 1)
    if not is_found:
        return False

    for index in range(len(steps)):
        unit, place = steps[index]["unit"], insertions[index]["best_place"]
        for later in range(shop.lengths[TRIAL, unit], place, -1):
            shop.sequences[TRIAL, unit, later] = shop.sequences[TRIAL, unit, later - 1]
        shop.sequences[TRIAL, unit, place] = batch["first_step"] + index
        shop.lengths[TRIAL, unit] += 1
    batch["is_out"] = False
    return True


@inlined
def _set_place(shop: Shop, step: np.void, insertion: np.void, place: int) -> None:
    unit = step["unit"]
    freed_by, insertion["gap_before"] = _unit_is_free(shop, unit, place, step["process"])
    insertion["node_before"] = shop.steps[TRIAL, freed_by]["node"] if freed_by >= 0 else 0
    insertion["node_after"] = 0
    if place < shop.lengths[TRIAL, unit]:
        following = shop.steps[TRIAL, shop.sequences[TRIAL, unit, np.uint64(place)]]
        insertion["node_after"] = following["node"]
        insertion["gap_after"] = shop.gaps[unit, step["process"], following["process"]]
    insertion["place"] = place
    insertion["has_moved"] = True


@inlined
def _resolve_deadlocks(shop: Shop, steps: Records) -> None:
    """Moves back each step that holds up what it, or a step before it, has to wait for."""
    insertions = shop.insertions
    index = 0
    while index < len(steps):
        moved = insertions[index]
        if not moved["has_moved"]:
            index += 1
            continue
        moved["has_moved"] = False
        for later in range(index, len(steps)):
            while _detour(shop, insertions[later], moved) > -np.inf:
                _set_place(shop, steps[later], insertions[later], insertions[later]["place"] + 1)
        if index and steps[index - 1]["is_blocking"]:
            previous = insertions[index - 1]
            while _detour(shop, previous, moved) > 0:  # with 0, the loads swap units
                _set_place(shop, steps[index - 1], previous, previous["place"] + 1)
            index -= previous["has_moved"]


@inlined
def _detour(shop: Shop, leaving: np.void, entering: np.void) -> float:
    """The longest path through other batches from where one step leaves to where another starts."""
    if leaving["node_after"] == 0:
        return -np.inf
    between = shop.paths[entering["node_before"], leaving["node_after"]]
    path: float = leaving["gap_after"] + between + entering["gap_before"]
    return path


@inlined
def _longest_path(shop: Shop, steps: Records, release: float, is_exact: bool) -> tuple[float, int]:
    """The longest path through the batch at its places, and the step at which that leaves it.

    The step is -1 if the path ends with the batch. Unless `is_exact`, the paths that leave the
    batch and come back to it are left out.
    """
    insertions = shop.insertions
    longest, critical = 0.0, -1
    end = release
    for index in range(len(steps)):
        insertion = insertions[index]
        start = max(end, shop.paths[insertion["node_before"], 0] + insertion["gap_before"])
        if is_exact:
            for earlier in range(index - (index > 0 and steps[index - 1]["is_blocking"])):
                detour = _detour(shop, insertions[earlier], insertion)
                start = max(start, _leaves(shop, steps, earlier) + detour)
        insertion["start"] = start
        end = start + steps[index]["time"]
    for index in range(len(steps)):
        insertion = insertions[index]
        if insertion["node_after"]:
            tail = insertion["gap_after"] + shop.tails[insertion["node_after"]]
            if _leaves(shop, steps, index) + tail > longest:
                longest, critical = _leaves(shop, steps, index) + tail, index
    return (end, -1) if end > longest else (longest, critical)


@inlined
def _leaves(shop: Shop, steps: Records, index: int) -> float:
    """When a step of the batch that is being inserted frees its unit."""
    if steps[index]["is_blocking"]:
        leaves: float = shop.insertions[index + 1]["start"]
    else:
        leaves = shop.insertions[index]["start"] + steps[index]["time"]
    return leaves
