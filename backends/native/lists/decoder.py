"""Times a list of batches, fills the orders from them, and works out every term."""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import kernel, part
from plantc.backends.native.lists import accounts, board, floor, orders, tanks
from plantc.backends.native.lists.records import (
    COST,
    MAKESPAN,
    NOISE,
    SMALL,
    SPREAD,
    TRIAL,
    UNTIMED,
    VALUE,
    VIOLATION,
    Floor,
    Routes,
    State,
    Tables,
    Work,
)

_LOOK_BACK = 32
"""A batch of a recipe starts no sooner than all of this many before it. That keeps a long list
quick to time."""


@kernel
def decode(t: Tables, r: Routes | None, f: Floor | None, w: Work, s: State) -> None:
    rows, balances = s.rows[TRIAL], s.balances[TRIAL]
    _reset(t, r, w, s)
    if r is not None:  # noqa: SIM102 (numba drops the branch only if it stands alone)
        if f is not None:
            accounts.open_(t, r, f, w, s)
    for at in range(s.counts[TRIAL, -1]):
        row = rows[at]
        way = t.ways[row["way"]]
        process = t.processes[way["process"]]
        ready = max(row["ready"], process["release"])
        if process["release"] < 0:
            ready = max(ready, orders.release(t, w, s, row))
        if r is None:
            _append(t, w, row, ready)
        else:
            if at > _LOOK_BACK and way["events_end"] - way["events"] > 1:
                soonest = np.inf
                for earlier in range(at - _LOOK_BACK, at):
                    soonest = min(soonest, rows[earlier]["start"])
                ready = max(ready, soonest)
            if f is None:
                is_placed = board.place(t, r, w, row, at, ready)
            else:
                is_placed = floor.place(t, r, f, w, row, at, ready)
            if not is_placed:
                _give_up(t, w, s, at)
                return
        w.terms[COST] += way["cost"] + way["cost_slope"] * row["size"]
        w.terms[MAKESPAN] = max(w.terms[MAKESPAN], row["end"])
        for index in range(process["flows"], process["flows_end"]):
            flow = t.flows[index]
            material, amount = flow["material"], flow["part"] * row["size"]
            balances[material] += amount
            time = row["end"] if flow["after"] < 0 else row["last_start"] + flow["after"]
            if amount > 0 and t.materials[material]["ordered"]:
                offered = orders.offer(t, w, material, row, at, time, amount)
                amount -= offered * (w.stocks[material]["owed"] < np.inf)
            if r is not None:  # noqa: SIM102
                if t.materials[material]["tank"] >= 0:
                    tanks.change(t, r, w, material, time if amount > 0 else row["start"], amount)
    if r is not None:
        board.charge_gaps(t, r, w)
    _close(t, w, s)
    if r is not None:
        if f is not None:
            accounts.close(t, r, f, w, s)
        tanks.charge_levels(t, r, w)


@part
def _reset(t: Tables, r: Routes | None, w: Work, s: State) -> None:
    for index in range(len(w.terms)):
        w.terms[index] = 0.0
    w.sizes[0], w.sizes[1] = 0, 0
    for index in range(len(w.units)):
        w.units[index]["uses"], w.units[index]["column"], w.units[index]["free"] = 0, 0, 0.0
    for index in range(len(t.materials)):
        material, stock = t.materials[index], w.stocks[index]
        balance = material["stock"] - material["ordered"]
        for own in range(material["orders"], material["orders_end"] if s.drops.shape[1] else 0):
            balance += t.orders[own]["quantity"] * s.drops[TRIAL, own]
        s.balances[TRIAL, index] = balance
        stock["first"], stock["last"], stock["levels"] = -1, -1, 1
        stock["turn"], stock["queued"] = material["orders"], material["stock"]
        stock["owed"] = max(0.0, -balance)
        if r is not None:  # noqa: SIM102
            if material["tank"] >= 0:
                opening = r.levels[material["tank"], 0]
                opening["time"], opening["level"] = 0.0, max(0.0, balance)


@part
def _give_up(t: Tables, w: Work, s: State, first: int) -> None:
    """The balances stay true, as the next change mends by them."""
    w.terms[VIOLATION] = UNTIMED
    for at in range(first, s.counts[TRIAL, -1]):
        row = s.rows[TRIAL, at]
        process = t.processes[t.ways[row["way"]]["process"]]
        w.terms[VIOLATION] += UNTIMED * (row["pin"] > 0)
        for index in range(process["flows"], process["flows_end"]):
            s.balances[TRIAL, t.flows[index]["material"]] += t.flows[index]["part"] * row["size"]


@part
def _append(t: Tables, w: Work, row: np.void, ready: float) -> None:
    way = t.ways[row["way"]]
    unit, kind = w.units[way["unit"]], way["kind"]
    start = max(ready, unit["free"] + t.gap_times[kind, unit["column"]])
    if t.time_step:
        start = np.ceil(start / t.time_step - NOISE) * t.time_step
    cost = t.gap_costs[kind, unit["column"]]
    w.terms[COST if cost < np.inf else VIOLATION] += cost if cost < np.inf else 1.0
    row["start"], row["last_start"] = start, start
    row["end"] = unit["free"] = start + way["time"] + way["time_slope"] * row["size"]
    unit["column"] = t.kinds[kind]["column"]


@part
def _close(t: Tables, w: Work, s: State) -> None:
    terms = w.terms
    for index in range(len(w.units)):
        end = w.units[index]["free"]
        terms[SPREAD] += end * end
        if end > t.horizon + NOISE:
            terms[VIOLATION] += 0.02 + (end - t.horizon) / t.typical_time
    terms[SPREAD] = np.sqrt(terms[SPREAD] / max(1, len(w.units)))
    for index in range(len(t.materials)):
        material, balance = t.materials[index], s.balances[TRIAL, index]
        terms[VALUE] += material["price"] * balance
        short = orders.fill(t, w, s, index) if material["ordered"] else 0.0
        if short:
            s.balances[TRIAL, index] = min(balance, -short)
        outside = max(short, -balance, balance - material["capacity"])
        if outside > 2 * SMALL:
            terms[VIOLATION] += (3.0 if short else 0.1) + 10 * outside / material["typical"]
