"""The random changes that annealing tries."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from plantc.backends.native.compilation.decorators import kernel, part
from plantc.backends.native.lists import edits
from plantc.backends.native.lists.edits import pick
from plantc.backends.native.lists.records import SMALL, TRIAL, Floats, Ints, Records, State, Tables

MOVE, SWAP, MOVE_RUN, REROUTE, REMOVE, ADD, POUR, TURN, DELAY, KEEP, RESIZE = range(11)
DROP, RESTORE, MOVES = range(11, 14)
_GRAINS = 100
"""The fewest random sizes that a batch can have."""


class Mix(NamedTuple):
    chances: Floats
    """Of each move and those before it."""
    turns: Ints
    """The places of the orders that may swap turns with the next one."""
    reach: int
    """How far along the list a batch goes."""
    trims: float
    """The chance that a new surplus is undone."""
    is_sorted: bool
    """Only the order on each unit matters, so the list is kept in the order of starts."""
    optional: Ints
    """The orders that may be dropped."""
    planned: Records


@kernel
def change(t: Tables, s: State, mix: Mix) -> bool:
    """False if the trial is not worth timing."""
    count, draw, move = s.counts[TRIAL, -1], np.random.random(), 0
    while draw > mix.chances[move]:
        move += 1
    at, held, trims = t.frozen + pick(count - t.frozen), -1, mix.trims
    if move == TURN:
        _swap_turns(t, s, mix.turns[pick(len(mix.turns))])
        return True
    if move == DROP:
        at, trims = _drop(t, s, mix, at), 1.0
    elif move == RESTORE:
        at = held = _restore(t, s, mix)
    elif move == ADD or at == count:
        at = held = _add(t, s, mix, at)
    elif move in (MOVE, MOVE_RUN):
        at = _move(t, s, mix, at, move == MOVE_RUN)
        held = at if np.random.random() < 0.5 else -1
    elif move == SWAP:
        at = _swap(t, s, mix, at)
    elif move == REMOVE:
        at = at if edits.remove(t, s, at) else -1
    elif move == POUR:
        return _pour(t, s, at)
    elif move == DELAY:
        return _delay(t, s, mix, at)
    elif move == KEEP:
        s.rows[TRIAL, at]["keeps"] ^= 1
    else:
        held, way = at, s.rows[TRIAL, at]["way"]
        way = edits.any_way(t, t.ways[way]["process"]) if move == REROUTE else way
        _reroute(t, s, at, way, 0.5 if move == REROUTE else 1.0)
    if at < 0:
        return False
    if at < s.counts[TRIAL, -1] and np.random.random() < 0.3:
        held = _follow_up(t, s, at, held)
    at, count = min(at, s.counts[TRIAL, -1]), s.counts[TRIAL, -1]
    if not edits.mend(t, s, at, held):
        return False
    if np.random.random() < trims:
        edits.trim(t, s, at, held if s.counts[TRIAL, -1] == count else -1)
    return True


@part
def _drop(t: Tables, s: State, mix: Mix, at: int) -> int:
    """Drops an order or takes it back, or two. Returns a place for what the last one needs."""
    due, count = np.inf, s.counts[TRIAL, -1]
    for _ in range(1 + (pick(3) == 0)):
        own = mix.optional[pick(len(mix.optional))]
        order, due = t.orders[own], t.orders[own]["date"]
        s.drops[TRIAL, own] ^= 1
        s.balances[TRIAL, order["material"]] += order["quantity"] * (2 * s.drops[TRIAL, own] - 1)
    if pick(2):
        return at
    at, due = t.frozen, due - 3 * t.typical_time * np.random.random()
    while at < count and s.rows[TRIAL, at]["end"] < due:
        at += 1
    return at


@part
def _restore(t: Tables, s: State, mix: Mix) -> int:
    """Gives the nearest batch of its process, or a new one, all that one was planned with."""
    planned, rows, count = mix.planned[pick(len(mix.planned))], s.rows[TRIAL], s.counts[TRIAL, -1]
    at, to, nearest = -1, 0, np.inf
    for other in range(count):
        row = rows[other]
        to += row["start"] < planned["start"]
        distance = abs(row["start"] - planned["start"]) + t.typical_time * (
            row["way"] != planned["way"]
        )
        is_alike = t.ways[row["way"]]["process"] == t.ways[planned["way"]]["process"]
        if is_alike and not row["pin"] and distance < nearest:
            at, nearest = other, distance
    if at < 0 or pick(10) == 0:
        at = count
        if not edits.insert(t, s, at, planned["way"], planned["size"]):
            return -1
    rows[at]["way"], rows[at]["ready"] = planned["way"], planned["start"]
    edits.resize(t, s, at, edits.fitted(t, planned["way"], planned["size"]))
    to = at if pick(2) and at < count else to - (at < to)
    edits.shift(s, at, to)
    return to


@part
def _follow_up(t: Tables, s: State, at: int, held: int) -> int:
    """A neighbour on the unit makes way, or a like batch changes too. Returns the one to hold."""
    rows, draw = s.rows[TRIAL], np.random.random()
    other = _alike(t, s, at) if draw < 0.5 else _beside(t, s, at, 1 - 2 * pick(2))
    if other < 0:
        return held
    if draw < 0.2:
        edits.remove(t, s, other)
        return -1
    way = edits.any_way(t, t.ways[rows[other]["way"]]["process"])
    _reroute(t, s, other, way, 0.3)
    return held


@part
def _beside(t: Tables, s: State, at: int, step: int) -> int:
    """The next batch on the same unit, or -1."""
    rows, unit = s.rows[TRIAL], t.ways[s.rows[TRIAL, at]["way"]]["unit"]
    for other in range(at + step, s.counts[TRIAL, -1] if step > 0 else -1, step):
        if t.ways[rows[other]["way"]]["unit"] == unit:
            return other
    return -1


@part
def _near(s: State, mix: Mix, at: int) -> int:
    count, draw = s.counts[TRIAL, -1], np.random.random()
    distance = 1 + int(draw * draw * (mix.reach if np.random.random() < 0.95 else count))
    found: int = min(count - 1, max(0, at + (distance if np.random.random() < 0.5 else -distance)))
    return found


@part
def _alike(t: Tables, s: State, at: int) -> int:
    """A batch nearby that makes the same, or -1."""
    rows, way, found = s.rows[TRIAL], 1 if np.random.random() < 0.5 else -1, -1
    process = t.ways[rows[at]["way"]]["process"]
    flows, flows_end = t.processes[process]["flows"], t.processes[process]["flows_end"]
    material = t.flows[flows]["material"] if flows < flows_end else -1
    for other in range(at + way, s.counts[TRIAL, -1] if way > 0 else -1, way):
        is_same = t.ways[rows[other]["way"]]["process"] == process
        has_rivals = material >= 0 and (
            t.materials[material]["makers_end"] - t.materials[material]["makers"] > 1
        )
        if is_same or (has_rivals and edits.part_of(t, rows[other]["way"], material) > 0):
            found = other
            if np.random.random() < 0.6:
                break
    return found


@part
def _reroute(t: Tables, s: State, at: int, way: int, chance: float) -> None:
    """With some chance of a new size, which is often an extreme one."""
    row, draw = s.rows[TRIAL, at], np.random.random()
    size, least, most = row["size"], t.ways[way]["least"], t.ways[way]["most"]
    if np.random.random() < chance:
        size = least + min(most - least, _round((most - least) * max(0.0, 3 * draw - 0.8), most))
    row["way"] = way
    edits.resize(t, s, at, edits.fitted(t, way, size))


@part
def _round(amount: float, largest: float) -> float:
    """A random amount, as a planner would write it."""
    grain = 10.0 ** np.floor(np.log10(max(largest, SMALL) / _GRAINS))
    return float(np.floor(amount / grain + 0.5) * grain)


@part
def _move(t: Tables, s: State, mix: Mix, at: int, with_run: bool) -> int:
    """To another place, and perhaps another way. A run is its neighbours of the same way."""
    rows, count, to = s.rows[TRIAL], s.counts[TRIAL, -1], _near(s, mix, at)
    old = way = rows[at]["way"]
    if np.random.random() < 0.4:
        way = edits.any_way(t, t.ways[old]["process"])
    other = _alike(t, s, at) if np.random.random() < 0.15 else -1
    if other >= 0:
        to = min(count - 1, max(0, other + pick(2) - (other > at)))
        way = (
            rows[other]["way"]
            if t.ways[rows[other]["way"]]["process"] == t.ways[old]["process"]
            else way
        )
    elif way == old and mix.is_sorted:  # it must pass a batch on its unit
        passed = _beside(t, s, at, 1 if to > at else -1)
        if passed < 0:
            return -1
        to = max(to, passed) if passed > at else min(to, passed)
    follower = _beside(t, s, at, 1) if with_run else -1
    has_follower = follower >= 0 and (rows[follower]["way"] == old or pick(3) == 0)
    if way != old:
        _reroute(t, s, at, way, 0.3)
    if pick(2):
        rows[at]["ready"] = 0.0
    if has_follower:
        if rows[follower]["way"] == old:
            _reroute(t, s, follower, way, 0.0)
        edits.shift(s, follower, at + 1)
        to = min(to, count - 2)
        edits.shift(s, at + (to > at), to + (to > at))
        edits.shift(s, at + (to <= at), to + (to <= at))
    else:
        edits.shift(s, at, to)
    return to


@part
def _swap(t: Tables, s: State, mix: Mix, at: int) -> int:
    """Two batches swap places, and units if they can."""
    rows, other = s.rows[TRIAL], _near(s, mix, at)
    for _ in range(8):
        unit, second = t.ways[rows[at]["way"]]["unit"], t.ways[rows[other]["way"]]["unit"]
        ways = _way_on(t, rows[at]["way"], second), _way_on(t, rows[other]["way"], unit)
        if other != at and (not mix.is_sorted or min(ways) >= 0):
            if unit != second and min(ways) >= 0 and (mix.is_sorted or pick(2)):
                _reroute(t, s, at, ways[0], 0.1)
                _reroute(t, s, other, ways[1], 0.1)
            rows[-1] = rows[at]
            rows[at] = rows[other]
            rows[other] = rows[-1]
            rows[at]["ready"], rows[other]["ready"] = rows[other]["ready"], rows[at]["ready"]
            return at
        other = _near(s, mix, at)
    return -1


@part
def _way_on(t: Tables, way: int, unit: int) -> int:
    if t.ways[way]["unit"] == unit:
        return way
    process = t.processes[t.ways[way]["process"]]
    for other in range(process["ways"], process["ways_end"]):
        if t.ways[other]["unit"] == unit:
            return other
    return -1


@part
def _add(t: Tables, s: State, mix: Mix, at: int) -> int:
    """Mostly near a batch of the same process, which then has less to do."""
    way, count = pick(len(t.ways)), s.counts[TRIAL, -1]
    if count and np.random.random() < 0.7:
        way = edits.any_way(t, t.ways[s.rows[TRIAL, at]["way"]]["process"])
        at = _near(s, mix, at)
    at = min(count, at + pick(2))
    if not edits.insert(t, s, at, way, 0.0):
        return -1
    _reroute(t, s, at, way, 1.0)
    return at


@part
def _pour(t: Tables, s: State, at: int) -> bool:
    """From one batch into a like one: all that fits, some, or what just completes an order."""
    other = _alike(t, s, at)
    if other < 0:
        return False
    row, second, draw = s.rows[TRIAL, at], s.rows[TRIAL, other], np.random.random()
    amount = min(
        row["size"] - t.ways[row["way"]]["least"], t.ways[second["way"]]["most"] - second["size"]
    )
    if draw < 0.5:
        process = t.processes[t.ways[row["way"]]["process"]]
        has_flows = process["flows"] < process["flows_end"]
        gain = abs(t.flows[process["flows"]]["part"]) if has_flows else 1.0
        amount = min(amount, (second["lack"] if other < at else row["spare"]) / gain)
    elif draw < 0.7:
        amount = min(amount, _round(amount * np.random.random(), t.ways[row["way"]]["most"]))
    if t.size_step:
        amount = np.ceil(amount / t.size_step - SMALL) * t.size_step
    if amount <= SMALL:
        return False
    edits.resize(t, s, at, row["size"] - amount)
    edits.resize(t, s, other, second["size"] + amount)
    return edits.mend(t, s, other, at)


@part
def _swap_turns(t: Tables, s: State, place: int) -> None:
    turns = s.turns[TRIAL]
    first, other = t.orders[turns[place]], place + 1
    end = t.materials[first["material"]]["orders_end"]
    while other + 1 < end and not t.is_by_date and pick(2):
        other += 1
    turns[place], turns[other] = turns[other], turns[place]


@part
def _delay(t: Tables, s: State, mix: Mix, at: int) -> bool:
    """So that it ends as another batch starts, or on a due date; or a little; or not at all."""
    row, draw = s.rows[TRIAL, at], np.random.random()
    end = s.rows[TRIAL, _near(s, mix, at)]["start"]
    if draw < 0.2:
        end = -np.inf
    elif draw < 0.35:
        end = row["end"] + t.typical_time * (2 * np.random.random() - 1)
    elif draw < 0.7:
        process = t.processes[t.ways[row["way"]]["process"]]
        for index in range(process["flows"], min(process["flows"] + 1, process["flows_end"])):
            material = t.materials[t.flows[index]["material"]]
            count = material["orders_end"] - material["orders"]
            if count:
                end = t.orders[material["orders"] + pick(count)]["due"]
    ready = max(0.0, row["start"] + end - row["end"])
    if ready in (row["ready"], np.inf):
        return False
    row["ready"] = ready
    return True
