"""Iterated greedy search on a flow shop, with the batches in the same order on every unit.

All places of a batch are timed in one pass, from the heads and the tails of the others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compilation.decorators import inlined, kernel, part
from plantc.backends.native.tolerances import ROUNDING

Floats = NDArray[np.float64]
Numbers = NDArray[np.uint32]

TRIAL, CURRENT, BEST = range(3)
"""The orders that a shop holds."""
_REMOVED = 4


class FlowShop(NamedTuple):
    """The state of the search. The first two fields are indexed by TRIAL, CURRENT or BEST."""

    orders: Numbers
    makespans: Floats
    times: Floats
    """By batch and stage."""
    processes: Numbers
    releases: Floats
    gaps: Floats
    """By the process before, the one after and the stage. The last row counts from time 0."""
    heads: Floats
    """By place and stage: the earliest end of the batch before that place."""
    tails: Floats
    """By place and stage: the longest path from the start of the batch there to the end."""
    released_tails: Floats
    """By place: the longest path that begins with the release of a batch there or later."""


@kernel
def search(shop: FlowShop, iterations: int, temperature: float, seed: int) -> None:
    """Takes out a few batches, puts them back and moves single batches while that gains."""
    np.random.seed(seed)
    order = shop.orders[TRIAL]
    count = len(order)
    for _ in range(iterations):
        _copy(shop, CURRENT, TRIAL)
        kept = count - min(_REMOVED, count - 1)
        for length in range(count, kept, -1):
            _move(order, int(np.random.random() * length), length - 1)
        makespan = 0.0
        for length in range(kept, count):
            makespan = _insert(shop, length)
        tries_without_gain = 0
        while tries_without_gain < count:
            _move(order, int(np.random.random() * count), count - 1)
            shorter = _insert(shop, count - 1)
            tries_without_gain = 0 if shorter < makespan - ROUNDING else tries_without_gain + 1
            makespan = shorter
        shop.makespans[TRIAL] = makespan
        if makespan <= shop.makespans[CURRENT] - temperature * np.log(1 - np.random.random()):
            _copy(shop, TRIAL, CURRENT)
        if makespan < shop.makespans[BEST] - ROUNDING:
            _copy(shop, TRIAL, BEST)


@part
def _copy(shop: FlowShop, source: int, target: int) -> None:
    for place in range(shop.orders.shape[1]):
        shop.orders[target, place] = shop.orders[source, place]
    shop.makespans[target] = shop.makespans[source]


@part
def _move(order: Numbers, source: int, target: int) -> None:
    batch = order[source]
    step = 1 if target > source else -1
    for place in range(source, target, step):
        order[place] = order[place + step]
    order[target] = batch


@inlined
def _process_before(shop: FlowShop, place: int) -> int:
    """The row of the gaps for a batch at a place of the trial."""
    if place == 0:
        return len(shop.gaps) - 1
    return int(shop.processes[shop.orders[TRIAL, place - 1]])


@part
def set_heads(shop: FlowShop, length: int) -> None:
    """Times the first batches of the trial, each as early as it can be."""
    for place in range(length):
        batch = shop.orders[TRIAL, place]
        gaps = shop.gaps[_process_before(shop, place), shop.processes[batch]]
        end = shop.releases[batch]
        for stage in range(len(gaps)):
            end = max(end, shop.heads[place, stage] + gaps[stage]) + shop.times[batch, stage]
            shop.heads[place + 1, stage] = end


@inlined
def _set_tails(shop: FlowShop, length: int) -> None:
    order = shop.orders[TRIAL]
    stages = shop.times.shape[1]
    shop.released_tails[length] = 0.0
    for stage in range(stages):
        shop.tails[length, stage] = -np.inf
    for place in range(length - 1, -1, -1):
        batch = order[place]
        gaps = shop.gaps[shop.processes[batch], shop.processes[order[place + 1]]]
        tail = 0.0
        for stage in range(stages - 1, -1, -1):
            tail = max(tail, gaps[stage] + shop.tails[place + 1, stage]) + shop.times[batch, stage]
            shop.tails[place, stage] = tail
        shop.released_tails[place] = max(
            shop.released_tails[place + 1], shop.releases[batch] + tail
        )


@part
def _insert(shop: FlowShop, length: int) -> float:
    """Moves the batch after the first `length` to its best place, and returns their makespan."""
    order = shop.orders[TRIAL]
    batch = order[length]
    set_heads(shop, length)
    _set_tails(shop, length)
    least, best_place, ties = np.inf, 0, 0
    for place in range(length + 1):
        gaps_before = shop.gaps[_process_before(shop, place), shop.processes[batch]]
        gaps_after = shop.gaps[shop.processes[batch], shop.processes[order[place]]]
        end, makespan = shop.releases[batch], shop.released_tails[place]
        for stage in range(len(gaps_before)):
            end = max(end, shop.heads[place, stage] + gaps_before[stage]) + shop.times[batch, stage]
            makespan = max(makespan, end + gaps_after[stage] + shop.tails[place, stage])
        makespan = max(makespan, end)
        if makespan <= least + ROUNDING:
            ties = ties + 1 if makespan >= least - ROUNDING else 1
            least = makespan
            if np.random.random() * ties < 1:
                best_place = place
    _move(order, length, best_place)
    return least
