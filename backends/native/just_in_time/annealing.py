"""Anneals the periods of a tank's batches, and keeps the shares optimal after each move.

The shares are a transportation problem with prices. A move empties its batches and refills them
along shortest paths. The dual value rises all the while, so most moves are refused early.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plantc.backends.native.compilation.decorators import compiled
from plantc.backends.native.just_in_time.dedicated_units import Floats, Ints

OFF = -1
"""The place of a batch that does not run."""
_LONGEST_PUSH = 6
_LOG = 4096


class State(NamedTuple):
    """Each product's last order takes what is left over, and its last batch is opening stock."""

    periods: Floats
    holder: Ints
    """The batch in each period, or OFF."""
    first_order: Ints
    first_batch: Ints
    first_flow: Ints
    """These three by product, and one past the last."""
    fewest: Ints
    batch_cost: Floats
    table: Floats
    """A row for each order: as in a product's table, and the cost of a batch that is off."""
    lack: Floats
    order_price: Floats
    product: Ints
    place: Ints
    time: Floats
    size: Floats
    spare: Floats
    batch_price: Floats
    flow: Floats
    best: Ints
    costs: Floats
    """Now, and at the best."""


@compiled
def _cost(table: Floats, order: int, time: float) -> float:
    if time < 0:
        return float(table[order, 6])
    due = table[order, 0]
    outside = max(0.0, time - table[order, 4]) + (max(0.0, table[order, 3] - time) if time else 0.0)
    return float(
        max(table[order, 1] * (due - time), table[order, 2] * (time - due))
        + table[order, 5] * outside
    )


@compiled
def _refill(s: State, batch: int, allowance: float, work: Floats, via: Ints, log: Floats) -> float:
    """Sends out a batch's spare amount, and returns the rise in cost. Gives up past `allowance`."""
    own = s.product[batch]
    o0, b0 = s.first_order[own], s.first_batch[own]
    orders, batches = s.first_order[own + 1] - o0, s.first_batch[own + 1] - b0
    table, flow, prices, base, rise = s.table, s.flow, s.order_price, s.first_flow[own], 0.0
    away, settled, reached = work[0], work[1], work[2]
    small = 1e-9 * s.size[b0]
    while s.spare[batch] > small and rise <= allowance:
        for o in range(orders):
            away[o], settled[o] = np.inf, 0
        for b in range(batches):
            reached[b] = -1
        reached[batch - b0], via[2, 0], waiting, count, target, far = 0, batch - b0, 0, 1, -1, 0.0
        while target < 0:
            while waiting < count:
                b = via[2, waiting]
                waiting += 1
                time, offset = s.time[b0 + b], reached[b] - s.batch_price[b0 + b]
                for o in range(orders):
                    distance = offset + _cost(table, o0 + o, time) - prices[o0 + o]
                    if distance < away[o] and not settled[o]:
                        away[o], via[0, o] = distance, b
            nearest, far = -1, np.inf
            for o in range(orders):
                if away[o] < far and not settled[o]:
                    nearest, far = o, away[o]
            if nearest < 0 or rise + far * s.spare[batch] > allowance:
                return np.inf
            far, settled[nearest] = max(far, 0.0), 1
            if s.lack[o0 + nearest] > small * 1e-3:
                target = nearest
            for b in range(batches if target < 0 else 0):
                if flow[base + nearest * batches + b] > 0 and reached[b] < 0:
                    reached[b], via[1, b], via[2, count] = far, nearest, b
                    count += 1
        for at in range(count):
            b = via[2, at]
            s.batch_price[b0 + b] += far - reached[b]
            rise += (far - reached[b]) * s.spare[b0 + b]
        for o in range(orders):
            if settled[o]:
                prices[o0 + o] -= far - away[o]
        amount, b = min(s.spare[batch], s.lack[o0 + target]), via[0, target]
        while b != batch - b0:
            amount, b = min(amount, flow[base + via[1, b] * batches + b]), via[0, via[1, b]]
        s.spare[batch] -= amount
        s.lack[o0 + target] -= amount
        while target >= 0:
            b = via[0, target]
            for sign in range(2 if b != batch - b0 else 1):
                at = base + (via[1, b] if sign else target) * batches + b
                if len(log) > 1:
                    if log[0] + 3 > len(log):
                        return np.inf
                    log[int(log[0])], log[int(log[0]) + 1] = at, flow[at]
                    log[0] += 2
                flow[at] += -amount if sign else amount
            target = via[1, b] if b != batch - b0 else -1
    return rise


@compiled
def _empty(s: State, batch: int, place: int, log: Floats) -> float:
    """Moves a batch and takes back its amounts. Returns the change in the dual value."""
    own = s.product[batch]
    o0, b0, was = s.first_order[own], s.first_batch[own], s.batch_price[batch]
    if place >= OFF:
        s.time[batch] = s.periods[place] if place >= 0 else -1.0
    price = np.inf
    for order in range(o0, s.first_order[own + 1]):
        price = min(price, _cost(s.table, order, s.time[batch]) - s.order_price[order])
        at = s.first_flow[own] + (order - o0) * (s.first_batch[own + 1] - b0) + batch - b0
        if s.flow[at]:
            if len(log) > 1:
                log[int(log[0])], log[int(log[0]) + 1] = at, s.flow[at]
                log[0] += 2
            s.lack[order] += s.flow[at]
            s.flow[at] = 0
    s.batch_price[batch], s.spare[batch] = price, s.size[batch]
    return float((price - was) * s.size[batch])


@compiled
def _propose(s: State, moves: Ints) -> int:
    """Fills in batches and their new places, and returns their number."""
    batch, places = np.random.randint(len(s.place)), len(s.periods)
    own, draw = s.product[batch], np.random.random()
    start, last = s.place[batch], s.first_batch[own + 1] - 1
    if batch == last:
        return 0
    if start >= 0 and draw > 0.95:
        running = 0
        for other in range(s.first_batch[own], last):
            running += s.place[other] >= 0
        moves[0, 0], moves[0, 1] = batch, OFF
        return int(running > s.fewest[own])
    if start < 0 or draw < 0.25:
        order = np.random.randint(s.first_order[own], s.first_order[own + 1] - 1)
        place = np.searchsorted(s.periods, s.table[order, 0]) + np.random.randint(-1, 2)
    else:
        place = start + (1 + int(10 * np.random.random() ** 3)) * (2 * np.random.randint(2) - 1)
    way = np.random.randint(-1, 2)
    count, moving = 0, batch
    while count < _LONGEST_PUSH and 0 <= place < places:
        moves[count, 0], moves[count, 1] = moving, place
        count += 1
        moving = s.holder[place]
        if moving in (OFF, batch):
            return count if count > 1 or moving == OFF else 0
        if way == 0 or (start >= 0 and np.random.random() < 0.15):
            moves[count, 0], moves[count, 1] = moving, start
            return count + 1 if start >= 0 and s.product[moving] != own else 0
        place += way
    return 0


@compiled
def anneal(s: State, steps: int, hot: float, cold: float, seed: int) -> None:
    """With no steps, it works out the shares from scratch."""
    np.random.seed(seed)
    width = max(len(s.lack), len(s.place))
    work, via = np.zeros((3, width)), np.zeros((3, width), np.int64)
    moves, log = np.zeros((_LONGEST_PUSH + 1, 2), np.int64), np.zeros(_LOG + 16 * width)
    if not steps:
        cost = 0.0
        for batch in range(len(s.place)):
            cost += _empty(s, batch, OFF - 1, log[:1]) + s.batch_cost[s.product[batch]] * (
                s.place[batch] >= 0
            )
        for batch in range(len(s.place)):
            cost += _refill(s, batch, np.inf, work, via, log[:1])
        s.costs[0] = s.costs[1] = cost
    orders, batches = s.order_price.copy(), s.batch_price.copy()
    for step in range(steps):
        count = _propose(s, moves)
        allowance = -hot * (cold / hot) ** (step / steps) * np.log(1 - np.random.random())
        change, log[0] = 0.0, 1
        for at in range(count):
            batch, place = moves[at, 0], moves[at, 1]
            change += _empty(s, batch, place, log)
            change += s.batch_cost[s.product[batch]] * (int(place >= 0) - int(s.place[batch] >= 0))
        for at in range(count):
            if change <= allowance:
                change += _refill(s, moves[at, 0], allowance - change, work, via, log)
        _conclude(s, moves[:count], change <= allowance, orders, batches, log)
        if change <= allowance:
            s.costs[0] += change
            if s.costs[0] < s.costs[1] - 1e-9:
                s.costs[1] = s.costs[0]
                for batch in range(len(s.place)):
                    s.best[batch] = s.place[batch]


@compiled
def _conclude(
    s: State, moves: Ints, keep: bool, orders: Floats, batches: Floats, log: Floats
) -> None:
    """Keeps a move or undoes it. `orders` and `batches` hold the prices from before."""
    for at in range(len(moves)):
        batch = moves[at, 0]
        own, place = s.product[batch], s.place[batch]
        for order in range(s.first_order[own], s.first_order[own + 1]):
            orders[order] = s.order_price[order] = s.order_price[order] if keep else orders[order]
            s.lack[order] = 0
        for other in range(s.first_batch[own], s.first_batch[own + 1]):
            batches[other] = s.batch_price[other] = s.batch_price[other] if keep else batches[other]
        s.spare[batch] = 0
        if not keep:
            s.time[batch] = s.periods[place] if place >= 0 else -1.0
        elif place >= 0:
            s.holder[place] = OFF
    for at in range(len(moves) if keep else 0):
        s.place[moves[at, 0]] = moves[at, 1]
        if moves[at, 1] >= 0:
            s.holder[moves[at, 1]] = moves[at, 0]
    for at in range(0 if keep else int(log[0]) - 2, 0, -2):
        s.flow[int(log[at])] = log[at + 1]
