"""Changes to the trial list that keep its counts and balances true, and the repairs after them."""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import kernel, part
from plantc.backends.native.lists.records import CURRENT, SMALL, TRIAL, State, Tables

_MOST_REPAIRS = 40


@part
def pick(count: int) -> int:
    return int(np.random.random() * count)


@part
def copy(s: State, source: int, target: int) -> None:
    for at in range(s.counts[source, -1]):
        s.rows[target, at] = s.rows[source, at]
    for at in range(s.turns.shape[1]):
        s.turns[target, at] = s.turns[source, at]
    for at in range(s.balances.shape[1]):
        s.balances[target, at] = s.balances[source, at]
    for at in range(s.counts.shape[1]):
        s.counts[target, at] = s.counts[source, at]
    for at in range(s.drops.shape[1]):
        s.drops[target, at] = s.drops[source, at]


@part
def shift(s: State, at: int, to: int) -> None:
    """The last row of the array is room to work."""
    rows, way = s.rows[TRIAL], 1 if to > at else -1
    rows[-1] = rows[at]
    for place in range(at, to, way):
        rows[place] = rows[place + way]
    rows[to] = rows[-1]


@part
def resize(t: Tables, s: State, at: int, size: float) -> None:
    row = s.rows[TRIAL, at]
    if row["pin"]:
        return
    process = t.processes[t.ways[row["way"]]["process"]]
    for index in range(process["flows"], process["flows_end"]):
        flow = t.flows[index]
        s.balances[TRIAL, flow["material"]] += flow["part"] * (size - row["size"])
    row["size"] = size


@part
def fitted(t: Tables, way: int, size: float) -> float:
    if t.size_step:
        size = np.ceil(size / t.size_step - SMALL) * t.size_step
    found: float = min(t.ways[way]["most"], max(t.ways[way]["least"], size))
    return found


@part
def insert(t: Tables, s: State, at: int, way: int, size: float) -> bool:
    process, count = t.ways[way]["process"], s.counts[TRIAL, -1]
    if count + 2 > s.rows.shape[1] or s.counts[TRIAL, process] >= t.processes[process]["most"]:
        return False
    row = s.rows[TRIAL, count]
    row["way"], row["keeps"], row["pin"], row["size"], row["ready"] = way, 0, 0, 0.0, 0.0
    resize(t, s, count, fitted(t, way, size))
    shift(s, count, at)
    s.counts[TRIAL, process] += 1
    s.counts[TRIAL, -1] += 1
    return True


@part
def remove(t: Tables, s: State, at: int) -> bool:
    process = t.ways[s.rows[TRIAL, at]["way"]]["process"]
    if s.counts[TRIAL, process] <= t.processes[process]["fewest"] or s.rows[TRIAL, at]["pin"]:
        return False
    resize(t, s, at, 0.0)
    shift(s, at, s.counts[TRIAL, -1] - 1)
    s.counts[TRIAL, process] -= 1
    s.counts[TRIAL, -1] -= 1
    return True


@part
def any_way(t: Tables, process: int) -> int:
    found = t.processes[process]
    way: int = found["ways"] + pick(found["ways_end"] - found["ways"])
    return way


@part
def part_of(t: Tables, way: int, material: int) -> float:
    """By how much a batch raises a stock, for each unit of its size."""
    process, total = t.processes[t.ways[way]["process"]], 0.0
    for index in range(process["flows"], process["flows_end"]):
        total += t.flows[index]["part"] if t.flows[index]["material"] == material else 0.0
    return total


@part
def _around(pivot: int, count: int, step: int, goes_back: bool) -> int:
    """The places from a pivot to one end of the list, and then to the other."""
    if goes_back:
        return pivot - 1 - step if step < pivot else step
    return pivot + step if pivot + step < count else count - 1 - step


@kernel
def mend(t: Tables, s: State, pivot: int, held: int) -> bool:
    """Makes more of whatever runs short, near a place, but not in the batch that is held."""
    balances, material, sound = s.balances[TRIAL], 0, 0
    for _ in range(_MOST_REPAIRS * len(balances)):
        found = t.materials[material]
        if balances[material] >= -SMALL or found["makers"] == found["makers_end"]:
            material, sound = (material + 1) % len(balances), sound + 1
            if sound == len(balances):
                return True
            continue
        count, goes_back, sound = s.counts[TRIAL, -1], np.random.random() < 0.6, 0
        for step in range(count if np.random.random() < 0.9 else 0):
            at = _around(pivot, count, step, goes_back)
            row = s.rows[TRIAL, at]
            gain = part_of(t, row["way"], material)
            if at != held and gain > 0:
                resize(t, s, at, fitted(t, row["way"], row["size"] - balances[material] / gain))
                if balances[material] >= -SMALL:
                    break
        if balances[material] < -SMALL:
            way = any_way(
                t, t.makers[found["makers"] + pick(found["makers_end"] - found["makers"])]
            )
            at = pivot - pick(min(pivot, 12) + 1) if found["tank"] >= 0 else pivot
            size = -balances[material] / max(SMALL, part_of(t, way, material))
            if not insert(t, s, at, way, size):
                return False
            pivot, held = at + (found["tank"] < 0), held + (held >= at)
    return not len(balances)


@kernel
def trim(t: Tables, s: State, pivot: int, held: int) -> None:
    """Shrinks or drops batches near a place, to undo a surplus that the trial has added."""
    balances, count, goes_back = s.balances[TRIAL], s.counts[TRIAL, -1], np.random.random() < 0.3
    is_new = False
    for material in range(len(balances)):
        is_new = is_new or balances[material] > max(0.0, s.balances[CURRENT, material]) + SMALL
    dropped = 0
    for step in range(count if is_new else 0):
        at = _around(min(pivot, count), count, step, goes_back)
        row = s.rows[TRIAL, at]
        index = t.ways[row["way"]]["process"]
        process, spare, is_new = t.processes[index], np.inf, False
        for own in range(process["flows"], process["flows_end"]):
            material, gain = t.flows[own]["material"], t.flows[own]["part"]
            if gain > 0:
                spare = min(spare, balances[material] / gain)
                is_new = is_new or balances[material] > s.balances[CURRENT, material] + SMALL
        if at == held or not is_new or spare <= SMALL or process["is_sink"] or row["pin"]:
            continue
        if spare >= row["size"] - SMALL and s.counts[TRIAL, index] > process["fewest"]:
            resize(t, s, at, 0.0)
            row["keeps"], dropped = -1, dropped + 1
            s.counts[TRIAL, index] -= 1
        else:
            resize(t, s, at, fitted(t, row["way"], row["size"] - spare))
    for at in range(count - 1 if dropped else -1, -1, -1):
        if s.rows[TRIAL, at]["keeps"] < 0:
            shift(s, at, s.counts[TRIAL, -1] - 1)
            s.counts[TRIAL, -1] -= 1
