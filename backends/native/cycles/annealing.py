"""Anneals a cycle of campaigns: their number, lengths, sequence and times together.

A cycle is an array of CAMPAIGN records in order, of which the first `count` are in use. Starts
rise along the array and span less than one length, wherever they begin.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compilation.decorators import compiled, inlined
from plantc.backends.native.tolerances import SUM_ROUNDING, TINY

Floats = NDArray[np.float64]
Records = NDArray[np.void]

PRODUCT = np.dtype(
    [
        ("amount", "f8"),  # that a batch makes
        ("time", "f8"),  # of a batch
        ("demand", "f8"),
        ("holding", "f8"),
        ("disposal", "f8"),
        ("capacity", "f8"),
        ("fewest_batches", "i8"),  # in the whole cycle
        ("most_batches", "i8"),
        ("longest_campaign", "i8"),
    ]
)
CAMPAIGN = np.dtype([("product", "i8"), ("batches", "i8"), ("start", "f8")])
CURRENT, BEST, TRIAL = range(3)
"""The cycles that `anneal` works on."""

_NEXT_CAMPAIGN = np.dtype([("start", "f8"), ("stock", "f8")])
"""When a product's next campaign starts, and the stock that must be left by then."""
_EARLIER, _LATER = -1, 1

# A draw from 0 to 1 picks the first kind of move whose limit it is below. What is left over
# moves a campaign by a wide random step.
_NUDGE_PRODUCT = 0.1
_NUDGE = 0.35
_FOLLOW_PREVIOUS = 0.45
_PRECEDE_NEXT = 0.55
_MERGE = 0.59
_TRADE_BATCH = 0.72
_SPLIT = 0.77
_RESIZE = 0.82
_REPLAN = 0.93


class CycleProblem(NamedTuple):
    """One reactor and one length of cycle, as arrays."""

    length: float
    products: Records
    campaign_costs: Floats
    """By product and batches."""
    pitches: Floats
    """By the products before and after, as are the changeover costs."""
    changeover_costs: Floats
    overflow_cost: float
    """For each batch's worth by which a tank overflows."""
    has_changeover_times: bool


@compiled
def _cost(problem: CycleProblem, cycle: Records, count: int, upcoming: Records) -> float:
    """The cost of a cycle with the lowest stocks that it allows, or infinity if it does not fit.

    It works backwards twice round the cycle: the first lap only finds the stocks. `upcoming` is
    room for a record for each product.
    """
    length = problem.length
    total = 0.0
    busy_time = 0.0
    for index in range(count - 1, -1, -1):
        following = upcoming[cycle[index]["product"]]
        following["start"] = cycle[index]["start"] + length
        following["stock"] = 0

    for lap in range(2):
        for index in range(count - 1, -1, -1):
            campaign = cycle[index]
            number, batches, start = campaign["product"], campaign["batches"], campaign["start"]
            product, following = problem.products[number], upcoming[number]
            amount, time, demand = product["amount"], product["time"], product["demand"]
            gain = amount - demand * time
            run_down = following["start"] - start + lap * length - (batches - 1) * time
            left_over = following["stock"]
            peak = left_over + demand * run_down
            following["start"] = start - lap * length
            following["stock"] = max(0.0, peak - amount - (batches - 1) * gain)
            if lap == 0:
                continue

            # Only the last batches of a campaign build up stock. Earlier surplus is thrown away.
            building = max(0.0, min(batches - 1, np.ceil((peak - amount) / max(gain, TINY))))
            area = time * building * (peak - amount - gain * (building - 1) / 2)
            area += demand * time * time * (batches - 1) / 2 + (left_over + peak) * run_down / 2
            previous = cycle[index - 1 if index else count - 1]["product"]
            changeover_cost = problem.changeover_costs[previous, number]
            total += product["holding"] * area + product["disposal"] * batches * amount
            total += problem.campaign_costs[number, batches] + changeover_cost
            total += problem.overflow_cost * max(0.0, peak - product["capacity"]) / amount
            busy_time += (batches - 1) * time + problem.pitches[previous, number]
    return total if busy_time <= length * (1 + SUM_ROUNDING) else np.inf


@inlined
def _push(problem: CycleProblem, cycle: Records, count: int, index: int, direction: int) -> None:
    """Moves the neighbours on one side of a campaign, _EARLIER or _LATER, until none overlaps."""
    most_pushes = 2 * count if direction == _LATER else count - 1
    for _ in range(most_pushes):
        neighbour = (index + direction + count) % count
        first, second = (index, neighbour) if direction == _LATER else (neighbour, index)
        before, after = cycle[first], cycle[second]
        pitch = (before["batches"] - 1) * problem.products[before["product"]]["time"]
        pitch += problem.pitches[before["product"], after["product"]]
        overlap = before["start"] + pitch - after["start"]
        if second <= first:  # it is in the next cycle
            overlap -= problem.length
        if not SUM_ROUNDING * problem.length < overlap < np.inf:
            return
        cycle[neighbour]["start"] += direction * overlap
        index = neighbour


@inlined
def _copy(source: Records, target: Records, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@inlined
def _remove(cycle: Records, count: int, index: int) -> int:
    """Takes a campaign out, and returns the new count."""
    for later in range(index, count - 1):
        cycle[later] = cycle[later + 1]
    return count - 1


@inlined
def _set(campaign: np.void, batches: int, start: float) -> None:
    campaign["batches"] = batches
    campaign["start"] = start


@compiled
def _insert(
    problem: CycleProblem, cycle: Records, count: int, product: int, batches: int, start: float
) -> int:
    """Adds a campaign, in the order of the middles, and returns the new count.

    At random it gives way to the campaign before, to the one after, or to neither.
    """
    length = problem.length
    time = problem.products[product]["time"]
    start = cycle[0]["start"] + (start - cycle[0]["start"]) % length
    index = count
    while index:
        other = cycle[index - 1]
        middle = other["start"] + other["batches"] * problem.products[other["product"]]["time"] / 2
        if middle <= start + batches * time / 2:
            break
        cycle[index] = cycle[index - 1]
        index -= 1
    count += 1

    draw = np.random.random()
    if draw < 0.3 and count > 1:
        before = cycle[(index - 1 + count) % count]
        time_before = problem.products[before["product"]]["time"]
        last_start = before["start"] + (before["batches"] - 1) * time_before
        earliest = last_start + min(problem.pitches[before["product"], product], length)
        if index == 0:
            earliest -= length
        start = max(start, earliest)
    elif draw < 0.6 and count > 1:
        after = cycle[(index + 1) % count]
        pitch = (batches - 1) * time + problem.pitches[product, after["product"]]
        latest = after["start"] - min(pitch, length)
        if index == count - 1:
            latest += length
        start = min(start, latest)

    cycle[index]["product"] = product
    _set(cycle[index], batches, start)
    _push(problem, cycle, count, index, _EARLIER)
    _push(problem, cycle, count, index, _LATER)
    return count


@inlined
def _survey(cycle: Records, count: int, chosen: int) -> tuple[int, int, int, int]:
    """For a campaign's product: its previous and next campaign, and all its campaigns and batches.

    A product's only campaign is its own previous and next.
    """
    product = cycle[chosen]["product"]
    previous = following = chosen
    campaigns = batches = 0
    for offset in range(count, 0, -1):  # backwards round the cycle, from the campaign itself
        index = chosen + offset
        if index >= count:
            index -= count
        if cycle[index]["product"] == product:
            if campaigns == 1:
                previous = index
            following = index
            campaigns += 1
            batches += cycle[index]["batches"]
    return previous, following, campaigns, batches


@inlined
def _replan(
    problem: CycleProblem, old: np.void, campaigns: int, batches: int, blur: float, added: Records
) -> int:
    """Plans the product of campaign `old` anew in even campaigns, which it writes to `added`.

    `campaigns` and `batches` are the product's totals so far. Returns the new number of its
    campaigns, which differs by one at most, or 0 if that number is impossible.
    """
    product = problem.products[old["product"]]
    new_campaigns = campaigns + np.random.randint(-1, 2)
    if product["most_batches"] > product["fewest_batches"]:
        if np.random.random() < 0.7:
            batches = int(np.rint(batches / campaigns)) * new_campaigns
        else:
            batches += np.random.randint(-1, 2)
        batches = min(max(batches, product["fewest_batches"]), product["most_batches"])
    if not 1 <= new_campaigns <= batches or new_campaigns > len(added):
        return 0

    if np.random.random() < 0.3:
        start = old["start"] + blur
    else:
        start = old["start"] + np.random.random() * problem.length
    # If even the shortest campaigns would meet the demand, they are equally far apart.
    least_made = batches // new_campaigns * new_campaigns * product["amount"]
    is_equally_spaced = least_made >= product["demand"] * problem.length
    for index in range(new_campaigns):
        batches_before = index * batches // new_campaigns
        own_batches = (index + 1) * batches // new_campaigns - batches_before
        phase = index / new_campaigns if is_equally_spaced else batches_before / batches
        _set(added[index], own_batches, start + problem.length * phase)
    return new_campaigns


@compiled
def _move(problem: CycleProblem, cycle: Records, count: int, added: Records) -> int:
    """Makes one random move. Returns the new count, or 0 if the move is impossible.

    All moves but a nudge take campaigns of one product out, and insert those in `added`.
    """
    chosen = np.random.randint(count)
    draw = np.random.random()
    blur = np.random.normal() * problem.length / count * 0.5 * np.random.random() ** 2
    campaign = cycle[chosen]
    number, batches, start = campaign["product"], campaign["batches"], campaign["start"]
    if draw < _NUDGE:
        for index in range(count):
            if index == chosen or (draw < _NUDGE_PRODUCT and cycle[index]["product"] == number):
                cycle[index]["start"] += blur
                _push(problem, cycle, count, index, _LATER if blur > 0 else _EARLIER)
        return count

    product = problem.products[number]
    previous, following, all_campaigns, all_batches = _survey(cycle, count, chosen)
    batch_cover = problem.length / all_batches
    added_count = 1
    removes_following = False
    removes_product = False
    if draw < _FOLLOW_PREVIOUS:
        runs_out = cycle[previous]["start"] + cycle[previous]["batches"] * batch_cover
        _set(added[0], batches, runs_out)
    elif draw < _PRECEDE_NEXT:
        _set(added[0], batches, cycle[following]["start"] - batches * batch_cover)
    elif draw < _TRADE_BATCH and following != chosen:
        both = batches + cycle[following]["batches"]
        kept = both if draw < _MERGE else batches + 2 * np.random.randint(2) - 1
        _set(added[0], kept, start)
        _set(added[1], both - kept, start + kept * batch_cover)
        added_count = 2
        removes_following = True
    elif draw < _SPLIT:
        kept = 1 + np.random.randint(batches)
        _set(added[0], kept, start)
        _set(added[1], batches - kept, start + kept * batch_cover)
        added_count = 2
    elif draw < _RESIZE:
        extra = 2 * np.random.randint(2) - 1
        if not product["fewest_batches"] <= all_batches + extra <= product["most_batches"]:
            return 0
        _set(added[0], batches + extra, start + 3 * blur)
    elif draw < _REPLAN:
        added_count = _replan(problem, campaign, all_campaigns, all_batches, blur, added)
        removes_product = True
    else:
        _set(added[0], batches, start + 3 * blur)
    if added_count == 0 or count + added_count >= len(cycle):
        return 0

    for index in range(count - 1, -1, -1):
        if (
            index == chosen
            or (removes_following and index == following)
            or (removes_product and cycle[index]["product"] == number)
        ):
            count = _remove(cycle, count, index)
    if problem.has_changeover_times:  # new neighbours may need a longer changeover
        for index in range(count):
            _push(problem, cycle, count, index, _LATER)
    for index in range(added_count):
        new = added[index]
        if new["batches"] > product["longest_campaign"]:
            return 0
        if new["batches"] > 0:
            count = _insert(problem, cycle, count, number, new["batches"], new["start"])
    return count


@compiled
def anneal(
    problem: CycleProblem,
    cycles: Records,
    counts: NDArray[np.int64],
    steps: int,
    hot: float,
    cold: float,
    seed: int,
) -> float:
    """Tries a number of moves, while the temperature falls from `hot` to `cold`.

    `cycles` holds the CURRENT cycle, the BEST one and room for a TRIAL, and `counts` the campaigns
    of the first two. Returns the best cost.
    """
    np.random.seed(seed)
    upcoming = np.zeros(len(problem.products), _NEXT_CAMPAIGN)
    added = np.zeros(cycles.shape[1], CAMPAIGN)
    current, best, trial = cycles[CURRENT], cycles[BEST], cycles[TRIAL]
    current_cost = _cost(problem, current, counts[CURRENT], upcoming)
    best_cost = _cost(problem, best, counts[BEST], upcoming)
    for step in range(steps):
        _copy(current, trial, counts[CURRENT])
        count = _move(problem, trial, counts[CURRENT], added)
        cost = _cost(problem, trial, count, upcoming) if count else np.inf
        temperature = hot * (cold / hot) ** (step / steps)
        allowance = -temperature * np.log(1 - np.random.random())
        if cost < np.inf and cost <= current_cost + allowance:
            _copy(trial, current, count)
            counts[CURRENT] = count
            current_cost = cost
            if cost < best_cost:
                _copy(trial, best, count)
                counts[BEST] = count
                best_cost = cost
    return best_cost
