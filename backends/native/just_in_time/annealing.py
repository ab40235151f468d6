"""Anneals the periods of a unit's batches, and keeps the shares optimal after each move.

The shares are a transportation problem with prices. A move empties its batches and refills them
along shortest paths. The dual value rises all the while, so most moves are refused early.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantc.backends.native.compilation.decorators import compiled, inlined
from plantc.backends.native.tolerances import LEAST_GAIN, ROUNDING

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = NDArray[np.void]

OFF = -1
"""The place of a batch that does not run, and the batch in a period that is free."""
OFF_TIME = -1.0
"""The time of a batch that does not run."""
ORDER = np.dtype(
    [
        ("due", "f8"),
        ("holding", "f8"),
        ("backlog", "f8"),
        ("first_period", "f8"),
        ("last_period", "f8"),
        ("barrier", "f8"),
        ("off_cost", "f8"),  # for a share of a batch that does not run: more than any other
    ]
)
"""The fields of `OrderTerms`, and one more."""
CURRENT, BEST = range(2)
"""The entries of `AnnealingState.costs`."""

_SHIFT = np.dtype([("batch", "i8"), ("place", "i8")])
"""A batch and its new place. A move is a few of these."""
_LONGEST_PUSH = 6
"""The most batches that push each other along in a move."""

# The labels of a search for a shortest path. Both number from the first of their product.
_ORDER_LABEL = np.dtype([("distance", "f8"), ("from_batch", "i8"), ("is_settled", "i8")])
_BATCH_LABEL = np.dtype([("distance", "f8"), ("from_order", "i8")])
_UNREACHED = -1.0

_OLD_FLOW = np.dtype([("index", "i8"), ("amount", "f8")])
_LOG_ENTRIES, _LOG_ENTRIES_FOR_A_NODE = 2047, 8


class AnnealingState(NamedTuple):
    """A unit's plan as arrays, in which batches and orders are numbered product after product.

    Each product's last order takes what is left over, and its last batch is opening stock.
    """

    # By place, which is an index of the periods that may be used.
    periods: Floats
    batch_at: Ints

    # By product. The first three have a last entry that is one past the end.
    first_order: Ints
    first_batch: Ints
    first_flow: Ints
    fewest_batches: Ints
    batch_cost: Floats

    # By order.
    orders: Records
    unfilled: Floats
    order_price: Floats

    # By batch.
    product: Ints
    place: Ints
    best_place: Ints
    time: Floats
    size: Floats
    unsent: Floats
    batch_price: Floats

    flow: Floats
    """What each batch gives to each order: by product, then order, then batch."""
    costs: Floats
    """The CURRENT cost and the BEST."""


class _Labels(NamedTuple):
    """Room for one search for a shortest path."""

    orders: Records
    batches: Records
    queue: Ints
    """The batches that have been reached, in that order."""


class _UndoLog(NamedTuple):
    """The flows that a move has overwritten. A log with no room records nothing."""

    entries: Records
    length: Ints
    """One number: the entries in use."""


@inlined
def _share_cost(order: np.void, time: float) -> float:
    """The cost of a unit of quantity that is made for an order at a time."""
    if time < 0:
        return float(order["off_cost"])
    past_deadline = max(0.0, time - order["last_period"])
    before_release = max(0.0, order["first_period"] - time) if time else 0.0
    holding = order["holding"] * (order["due"] - time)
    backlog = order["backlog"] * (time - order["due"])
    return float(max(holding, backlog) + order["barrier"] * (past_deadline + before_release))


@inlined
def _set_flow(flow: Floats, index: int, amount: float, log: _UndoLog) -> bool:
    """Changes a flow and logs what it was. Returns False, and does neither, if the log is full."""
    if len(log.entries):
        if log.length[0] == len(log.entries):
            return False
        entry = log.entries[log.length[0]]
        entry["index"] = index
        entry["amount"] = flow[index]
        log.length[0] += 1
    flow[index] = amount
    return True


@inlined
def _shortest_path(
    state: AnnealingState, batch: int, labels: _Labels, rise: float, allowance: float
) -> tuple[int, float, int]:
    """Dijkstra's search, on reduced costs, from a batch to the nearest order that is not full.

    Returns that order, its distance, and the number of batches reached. The order is -1 if the
    cost, which has risen by `rise` so far, is sure to rise by more than `allowance`.
    """
    product = state.product[batch]
    first_order, first_batch = state.first_order[product], state.first_batch[product]
    order_count = state.first_order[product + 1] - first_order
    batch_count = state.first_batch[product + 1] - first_batch
    least_need = ROUNDING * state.size[first_batch] * 1e-3  # well below what `_refill` leaves

    for order in range(order_count):
        labels.orders[order]["distance"] = np.inf
        labels.orders[order]["is_settled"] = 0
    for other in range(batch_count):
        labels.batches[other]["distance"] = _UNREACHED
    labels.batches[batch - first_batch]["distance"] = 0
    labels.queue[0] = batch - first_batch
    scanned = 0
    reached = 1
    while True:
        while scanned < reached:
            source = labels.queue[scanned]
            scanned += 1
            time = state.time[first_batch + source]
            offset = labels.batches[source]["distance"] - state.batch_price[first_batch + source]
            for order in range(order_count):
                label = labels.orders[order]
                cost = _share_cost(state.orders[first_order + order], time)
                distance = offset + cost - state.order_price[first_order + order]
                if distance < label["distance"] and not label["is_settled"]:
                    label["distance"] = distance
                    label["from_batch"] = source

        nearest = -1
        distance = np.inf
        for order in range(order_count):
            label = labels.orders[order]
            if label["distance"] < distance and not label["is_settled"]:
                nearest = order
                distance = label["distance"]
        if nearest < 0 or rise + distance * state.unsent[batch] > allowance:
            return -1, distance, reached
        distance = max(distance, 0.0)
        labels.orders[nearest]["is_settled"] = 1
        if state.unfilled[first_order + nearest] > least_need:
            return nearest, distance, reached

        # The order is full, so the path goes on through the batches that serve it.
        flows = state.first_flow[product] + nearest * batch_count
        for other in range(batch_count):
            if state.flow[flows + other] > 0 and labels.batches[other]["distance"] < 0:
                labels.batches[other]["distance"] = distance
                labels.batches[other]["from_order"] = nearest
                labels.queue[reached] = other
                reached += 1


@inlined
def _augment(state: AnnealingState, batch: int, order: int, labels: _Labels, log: _UndoLog) -> bool:
    """Sends all that it can along the path to an order. Returns False if the log ran full."""
    product = state.product[batch]
    first_order, first_flow = state.first_order[product], state.first_flow[product]
    batch_count = state.first_batch[product + 1] - state.first_batch[product]
    origin = batch - state.first_batch[product]
    flow = state.flow

    amount = min(state.unsent[batch], state.unfilled[first_order + order])
    source = labels.orders[order]["from_batch"]
    while source != origin:
        relieved = labels.batches[source]["from_order"]
        amount = min(amount, flow[first_flow + relieved * batch_count + source])
        source = labels.orders[relieved]["from_batch"]
    state.unsent[batch] -= amount
    state.unfilled[first_order + order] -= amount

    while True:
        source = labels.orders[order]["from_batch"]
        index = first_flow + order * batch_count + source
        if not _set_flow(flow, index, flow[index] + amount, log):
            return False
        if source == origin:
            return True
        order = labels.batches[source]["from_order"]
        index = first_flow + order * batch_count + source
        if not _set_flow(flow, index, flow[index] - amount, log):
            return False


@compiled
def _refill(
    state: AnnealingState, batch: int, allowance: float, labels: _Labels, log: _UndoLog
) -> float:
    """Sends out all of a batch, and returns the rise in cost. It gives up past `allowance`."""
    product = state.product[batch]
    first_order, first_batch = state.first_order[product], state.first_batch[product]
    order_count = state.first_order[product + 1] - first_order
    negligible = ROUNDING * state.size[first_batch]
    rise = 0.0
    while state.unsent[batch] > negligible and rise <= allowance:
        target, distance, reached = _shortest_path(state, batch, labels, rise, allowance)
        if target < 0:
            return np.inf
        for index in range(reached):
            other = labels.queue[index]
            price_rise = distance - labels.batches[other]["distance"]
            state.batch_price[first_batch + other] += price_rise
            rise += price_rise * state.unsent[first_batch + other]
        for order in range(order_count):
            label = labels.orders[order]
            if label["is_settled"]:
                state.order_price[first_order + order] -= distance - label["distance"]
        if not _augment(state, batch, target, labels, log):
            return np.inf
    return rise


@compiled
def _empty(state: AnnealingState, batch: int, log: _UndoLog) -> float:
    """Takes back a batch's shares, and prices it anew. Returns the change in the dual value."""
    product = state.product[batch]
    first_order, first_batch = state.first_order[product], state.first_batch[product]
    batch_count = state.first_batch[product + 1] - first_batch
    old_price = state.batch_price[batch]
    price = np.inf
    for order in range(first_order, state.first_order[product + 1]):
        cost = _share_cost(state.orders[order], state.time[batch])
        price = min(price, cost - state.order_price[order])
        flows = state.first_flow[product] + (order - first_order) * batch_count
        index = flows + batch - first_batch
        if state.flow[index]:
            state.unfilled[order] += state.flow[index]
            _set_flow(state.flow, index, 0.0, log)  # the log has room for a move's own batches
    state.batch_price[batch] = price
    state.unsent[batch] = state.size[batch]
    return float((price - old_price) * state.size[batch])


@inlined
def _time_at(state: AnnealingState, place: int) -> float:
    return OFF_TIME if place == OFF else float(state.periods[place])


@inlined
def _set_shift(shift: np.void, batch: int, place: int) -> None:
    shift["batch"] = batch
    shift["place"] = place


@compiled
def _propose(state: AnnealingState, shifts: Records) -> int:
    """Writes a random move to `shifts`, and returns their number, which is 0 if it has none."""
    batch = np.random.randint(len(state.place))
    draw = np.random.random()
    product = state.product[batch]
    old_place = state.place[batch]
    is_running = old_place != OFF
    opening_stock = state.first_batch[product + 1] - 1
    if batch == opening_stock:
        return 0

    if is_running and draw > 0.95:  # the batch is dropped
        running = 0
        for other in range(state.first_batch[product], opening_stock):
            running += state.place[other] != OFF
        _set_shift(shifts[0], batch, OFF)
        return 1 if running > state.fewest_batches[product] else 0

    if not is_running or draw < 0.25:  # it goes next to a due date
        order = np.random.randint(state.first_order[product], state.first_order[product + 1] - 1)
        at_due_date = np.searchsorted(state.periods, state.orders[order]["due"])
        place = at_due_date + np.random.randint(-1, 2)
    else:  # it goes a few places from where it is
        distance = 1 + int(10 * np.random.random() ** 3)
        place = old_place + distance * (2 * np.random.randint(2) - 1)

    # A batch that is in the way is pushed one place on, or else takes the place that was left.
    direction = np.random.randint(-1, 2)
    count = 0
    moving = batch
    while count < _LONGEST_PUSH and 0 <= place < len(state.periods):
        _set_shift(shifts[count], moving, place)
        count += 1
        moving = state.batch_at[place]
        if moving == OFF:
            return count
        if moving == batch:
            return count if count > 1 else 0
        if direction == 0 or (is_running and np.random.random() < 0.15):
            _set_shift(shifts[count], moving, old_place)
            return count + 1 if is_running and state.product[moving] != product else 0
        place += direction
    return 0


@inlined
def _end_move(
    state: AnnealingState,
    batch: int,
    order_prices: tuple[Floats, Floats],
    batch_prices: tuple[Floats, Floats],
) -> None:
    """Clears what a move left open in a batch's product, and copies that product's prices.

    Each pair of prices is a source and a target.
    """
    product = state.product[batch]
    source, target = order_prices
    for order in range(state.first_order[product], state.first_order[product + 1]):
        target[order] = source[order]
        state.unfilled[order] = 0
    source, target = batch_prices
    for other in range(state.first_batch[product], state.first_batch[product + 1]):
        target[other] = source[other]
    state.unsent[batch] = 0


@inlined
def _commit(
    state: AnnealingState, shifts: Records, saved_order_price: Floats, saved_batch_price: Floats
) -> None:
    """Makes a move final, and saves its prices."""
    order_prices = state.order_price, saved_order_price
    batch_prices = state.batch_price, saved_batch_price
    for index in range(len(shifts)):
        batch = shifts[index]["batch"]
        _end_move(state, batch, order_prices, batch_prices)
        if state.place[batch] != OFF:
            state.batch_at[state.place[batch]] = OFF
    for index in range(len(shifts)):
        batch, place = shifts[index]["batch"], shifts[index]["place"]
        state.place[batch] = place
        if place != OFF:
            state.batch_at[place] = batch


@inlined
def _undo(
    state: AnnealingState,
    shifts: Records,
    saved_order_price: Floats,
    saved_batch_price: Floats,
    log: _UndoLog,
) -> None:
    """Puts back the prices, times and flows from before a move."""
    order_prices = saved_order_price, state.order_price
    batch_prices = saved_batch_price, state.batch_price
    for index in range(len(shifts)):
        batch = shifts[index]["batch"]
        _end_move(state, batch, order_prices, batch_prices)
        state.time[batch] = _time_at(state, state.place[batch])
    for index in range(log.length[0] - 1, -1, -1):
        entry = log.entries[index]
        state.flow[entry["index"]] = entry["amount"]


@compiled
def anneal(state: AnnealingState, steps: int, hot: float, cold: float, seed: int) -> None:
    """Tries a number of moves, while the temperature falls from `hot` to `cold`.

    With no steps, it works out the shares and the cost from scratch, as a new state needs.
    """
    np.random.seed(seed)
    batch_count = len(state.place)
    nodes = max(len(state.orders), batch_count)
    labels = _Labels(
        np.zeros(nodes, _ORDER_LABEL), np.zeros(nodes, _BATCH_LABEL), np.zeros(nodes, np.int64)
    )
    shifts = np.zeros(_LONGEST_PUSH + 1, _SHIFT)
    log_entries = _LOG_ENTRIES + _LOG_ENTRIES_FOR_A_NODE * nodes if steps else 0
    log = _UndoLog(np.zeros(log_entries, _OLD_FLOW), np.zeros(1, np.int64))
    if not steps:
        cost = 0.0
        for batch in range(batch_count):
            fixed = state.batch_cost[state.product[batch]] if state.place[batch] != OFF else 0.0
            cost += _empty(state, batch, log) + fixed
        for batch in range(batch_count):
            cost += _refill(state, batch, np.inf, labels, log)
        state.costs[CURRENT] = state.costs[BEST] = cost

    saved_order_price = state.order_price.copy()
    saved_batch_price = state.batch_price.copy()
    for step in range(steps):
        count = _propose(state, shifts)
        temperature = hot * (cold / hot) ** (step / steps)
        allowance = -temperature * np.log(1 - np.random.random())
        log.length[0] = 0
        change = 0.0
        for index in range(count):
            batch, place = shifts[index]["batch"], shifts[index]["place"]
            state.time[batch] = _time_at(state, place)
            change += _empty(state, batch, log)
            batches_added = int(place != OFF) - int(state.place[batch] != OFF)
            change += state.batch_cost[state.product[batch]] * batches_added
        for index in range(count):
            if change <= allowance:
                change += _refill(state, shifts[index]["batch"], allowance - change, labels, log)

        if change <= allowance:
            _commit(state, shifts[:count], saved_order_price, saved_batch_price)
            state.costs[CURRENT] += change
            if state.costs[CURRENT] < state.costs[BEST] - LEAST_GAIN:
                state.costs[BEST] = state.costs[CURRENT]
                for batch in range(batch_count):
                    state.best_place[batch] = state.place[batch]
        else:
            _undo(state, shifts[:count], saved_order_price, saved_batch_price, log)
