"""Anneals a cycle of campaigns: their number, lengths, sequence and times together.

A cycle is an array with a row for each campaign, in order: its product, batches and start. Starts
rise along the rows and span less than one length, wherever they begin.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compilation.decorators import compiled

Floats = NDArray[np.float64]
AMOUNT, TIME, DEMAND, HOLDING, DISPOSAL, CAPACITY, FEWEST, MOST, LONGEST = range(9)
"""The columns of `Data.products`."""
PRODUCT, BATCHES, START = range(3)


class Data(NamedTuple):
    length: float
    products: Floats
    campaign_costs: Floats
    """By product and batches."""
    pitches: Floats
    changeover_costs: Floats
    overflow_cost: float
    has_changeovers: bool


@compiled
def cost(data: Data, rows: Floats, count: int, work: Floats) -> float:
    """Of the whole cycle, with the lowest stocks that it allows. Infinite if it does not fit."""
    products, total, busy = data.products, 0.0, 0.0
    for at in range(count - 1, -1, -1):
        work[int(rows[at, PRODUCT]), 0], work[int(rows[at, PRODUCT]), 1] = (
            rows[at, START] + data.length,
            0,
        )
    for lap in range(2):
        for at in range(count - 1, -1, -1):
            own, batches, start = int(rows[at, PRODUCT]), rows[at, BATCHES], rows[at, START]
            amount, time, demand = products[own, AMOUNT], products[own, TIME], products[own, DEMAND]
            tail = work[own, 0] - start + lap * data.length - (batches - 1) * time
            carried, gain = work[own, 1], amount - demand * time
            peak = carried + demand * tail
            work[own, 0], work[own, 1] = (
                start - lap * data.length,
                max(0.0, peak - amount - (batches - 1) * gain),
            )
            if lap:
                piled = max(0.0, min(batches - 1, np.ceil((peak - amount) / max(gain, 1e-300))))
                area = time * piled * (peak - amount - gain * (piled - 1) / 2)
                area += demand * time * time * (batches - 1) / 2 + (carried + peak) * tail / 2
                before = int(rows[at - 1 if at else count - 1, PRODUCT])
                total += products[own, HOLDING] * area + products[own, DISPOSAL] * batches * amount
                total += data.campaign_costs[own, int(batches)] + data.changeover_costs[before, own]
                total += data.overflow_cost * max(0.0, peak - products[own, CAPACITY]) / amount
                busy += (batches - 1) * time + data.pitches[before, own]
    return total if busy <= data.length * (1 + 1e-12) else np.inf


@compiled
def _push(data: Data, rows: Floats, count: int, at: int, way: int) -> None:
    """Moves the neighbours on one side of a campaign out of its way."""
    for _ in range(2 * count if way > 0 else count - 1):
        other = (at + way + count) % count
        first, second = (at, other) if way > 0 else (other, at)
        own, following = int(rows[first, PRODUCT]), int(rows[second, PRODUCT])
        pitch = (rows[first, BATCHES] - 1) * data.products[own, TIME] + data.pitches[own, following]
        overlap = (
            rows[first, START]
            + pitch
            - rows[second, START]
            - (data.length if second <= first else 0)
        )
        if not 1e-12 * data.length < overlap < np.inf:
            return
        rows[other, START] += way * overlap
        at = other


@compiled
def _remove(rows: Floats, count: int, at: int) -> int:
    for later in range(at, count - 1):
        for column in range(3):
            rows[later, column] = rows[later + 1, column]
    return count - 1


@compiled
def _insert(data: Data, rows: Floats, count: int, own: int, batches: float, start: float) -> int:
    """Among its neighbours by its middle. It gives way to them by a random part."""
    at, time = count, data.products[own, TIME]
    start = rows[0, START] + (start - rows[0, START]) % data.length
    while at:
        middle = (
            rows[at - 1, START]
            + rows[at - 1, BATCHES] * data.products[int(rows[at - 1, PRODUCT]), TIME] / 2
        )
        if middle <= start + batches * time / 2:
            break
        for column in range(3):
            rows[at, column] = rows[at - 1, column]
        at -= 1
    draw, count = np.random.random(), count + 1
    before, after = (at - 1 + count) % count, (at + 1) % count
    if draw < 0.3 and count > 1:
        other = int(rows[before, PRODUCT])
        free = rows[before, START] + (rows[before, BATCHES] - 1) * data.products[other, TIME]
        start = max(
            start,
            min(free + data.pitches[other, own], free + data.length) - (0 if at else data.length),
        )
    elif draw < 0.6 and count > 1:
        needed = min(
            (batches - 1) * time + data.pitches[own, int(rows[after, PRODUCT])], data.length
        )
        start = min(start, rows[after, START] - needed + (0 if after else data.length))
    rows[at, PRODUCT], rows[at, BATCHES], rows[at, START] = own, batches, start
    _push(data, rows, count, at, -1)
    _push(data, rows, count, at, 1)
    return count


@compiled
def _change(data: Data, rows: Floats, count: int, new: Floats) -> int:
    """One random change. Returns the new number of campaigns, or 0."""
    at, draw = np.random.randint(count), np.random.random()
    own, batches, start = int(rows[at, PRODUCT]), rows[at, BATCHES], rows[at, START]
    product = data.products[own]
    twin, earlier, total, campaigns = at, at, 0.0, 0
    for step in range(count, 0, -1):
        other = at + step - (count if at + step >= count else 0)
        if rows[other, PRODUCT] == own:
            earlier = other if campaigns == 1 else earlier
            twin, total, campaigns = other, total + rows[other, BATCHES], campaigns + 1
    lasts, made = data.length / total, 1
    blur = np.random.normal() * data.length / count * 0.5 * np.random.random() ** 2
    if draw < 0.35:  # a nudge, for the campaign or for all of its product
        for other in range(count):
            if other == at or (draw < 0.1 and rows[other, PRODUCT] == own):
                rows[other, START] += blur
                _push(data, rows, count, other, 1 if blur > 0 else -1)
        return count
    new[0, 0], new[0, 1] = batches, start + 3 * blur
    removes_twin, removes_all = False, False
    if draw < 0.45:
        new[0, 1] = rows[earlier, START] + rows[earlier, BATCHES] * lasts
    elif draw < 0.55:
        new[0, 1] = rows[twin, START] - batches * lasts
    elif draw < 0.72 and twin != at:  # the next campaign gives or takes batches, perhaps all
        both = batches + rows[twin, BATCHES]
        kept = both if draw < 0.59 else batches + 2 * np.random.randint(2) - 1
        new[0, 0], new[0, 1], new[1, 0], new[1, 1] = kept, start, both - kept, start + kept * lasts
        made, removes_twin = 2, True
    elif draw < 0.77:
        kept = 1 + np.random.randint(int(batches))
        new[0, 0], new[0, 1], new[1, 0], new[1, 1], made = (
            kept,
            start,
            batches - kept,
            start + kept * lasts,
            2,
        )
    elif draw < 0.82:
        new[0, 0] += 2 * np.random.randint(2) - 1
        if not product[FEWEST] <= total + new[0, 0] - batches <= product[MOST]:
            return 0
    elif draw < 0.93:  # the product is planned anew, in even campaigns
        made, removes_all = campaigns + np.random.randint(-1, 2), True
        if product[MOST] > product[FEWEST]:
            total = (
                np.rint(total / campaigns) * made
                if np.random.random() < 0.7
                else total + np.random.randint(-1, 2)
            )
            total = min(max(total, product[FEWEST]), product[MOST])
        if not 1 <= made <= total or made > len(new):
            return 0
        start += blur if np.random.random() < 0.3 else np.random.random() * data.length
        is_even = np.floor(total / made) * made * product[AMOUNT] >= product[DEMAND] * data.length
        phase = 0.0
        for n in range(made):
            new[n, 0] = np.floor((n + 1) * total / made) - np.floor(n * total / made)
            new[n, 1] = start + data.length * (n / made if is_even else phase / total)
            phase += new[n, 0]
    if count + made >= len(rows):
        return 0
    for other in range(count - 1, -1, -1):
        if (
            other == at
            or (removes_twin and other == twin)
            or (removes_all and rows[other, PRODUCT] == own)
        ):
            count = _remove(rows, count, other)
    for other in range(count if data.has_changeovers else 0):
        _push(data, rows, count, other, 1)
    for n in range(made):
        if new[n, 0] > product[LONGEST]:
            return 0
        if new[n, 0] > 0:
            count = _insert(data, rows, count, own, new[n, 0], new[n, 1])
    return count


@compiled
def anneal(
    data: Data,
    cycles: Floats,
    counts: NDArray[np.int64],
    steps: int,
    hot: float,
    cold: float,
    seed: int,
) -> float:
    """`cycles` holds the current one, the best one and room for a third. Returns the best cost."""
    np.random.seed(seed)
    work, new = np.zeros((len(data.products), 2)), np.zeros((cycles.shape[1], 2))
    rows, best, trial = cycles[0], cycles[1], cycles[2]
    now, lowest = cost(data, rows, counts[0], work), cost(data, best, counts[1], work)
    for step in range(steps):
        for at in range(counts[0]):
            for column in range(3):
                trial[at, column] = rows[at, column]
        count = _change(data, trial, counts[0], new)
        found = cost(data, trial, count, work) if count else np.inf
        allowance = -hot * (cold / hot) ** (step / steps) * np.log(1 - np.random.random())
        if found < np.inf and found <= now + allowance:
            is_best, now, counts[0] = found < lowest, found, count
            for at in range(count):
                for column in range(3):
                    rows[at, column] = trial[at, column]
                    best[at, column] = trial[at, column] if is_best else best[at, column]
            if is_best:
                lowest, counts[1] = found, count
    return lowest
