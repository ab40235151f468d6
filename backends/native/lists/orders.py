"""Fills the orders from timed batches: each in its turn, from the earliest that it may take."""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import inlined, part
from plantc.backends.native.lists.records import (
    BACKLOG,
    HOLDING,
    LATE_ORDERS,
    NOISE,
    SMALL,
    TARDINESS,
    TRIAL,
    UNMET,
    VIOLATION,
    State,
    Tables,
    Work,
)


@inlined
def is_dropped(s: State, order: int) -> bool:
    return bool(s.drops.shape[1] > 0 and s.drops[TRIAL, order] > 0)


@part
def release(t: Tables, w: Work, s: State, row: np.void) -> float:
    """The latest among the orders that the batch would serve, were they filled in list order."""
    process, latest = t.processes[t.ways[row["way"]]["process"]], 0.0
    for index in range(process["flows"], process["flows_end"]):
        flow = t.flows[index]
        material, stock = t.materials[flow["material"]], w.stocks[flow["material"]]
        amount, is_first = flow["part"] * row["size"], True
        while amount > SMALL and stock["turn"] < material["orders_end"]:
            order = t.orders[s.turns[TRIAL, stock["turn"]]]
            if is_dropped(s, s.turns[TRIAL, stock["turn"]]):
                stock["turn"] += 1
                continue
            lack = order["quantity"] - stock["queued"]
            if lack > SMALL:
                if row["keeps"] and not is_first and order["release"] > latest:
                    break
                latest, is_first = max(latest, order["release"]), False
                stock["queued"] += min(lack, amount)
                amount -= min(lack, amount)
            if order["quantity"] - stock["queued"] <= SMALL:
                stock["queued"] -= order["quantity"]
                stock["turn"] += 1
    return latest


@part
def offer(
    t: Tables, w: Work, material: int, row: np.void, at: int, time: float, amount: float
) -> float:
    """Lists what a batch has for orders, and returns that amount."""
    stock = w.stocks[material]
    if t.materials[material]["tank"] >= 0:
        amount = 0.0 if row["keeps"] else min(amount, stock["owed"])
        stock["owed"] -= amount
    own, before, after = w.sizes[0], stock["last"], -1
    while before >= 0 and w.lots[before]["time"] > time:
        before, after = w.lots[before]["before"], before
    lot = w.lots[own]
    lot["row"], lot["before"], lot["after"] = at, before, after
    lot["time"], lot["start"], lot["left"] = time, row["start"], amount
    if before >= 0:
        w.lots[before]["after"] = own
    else:
        stock["first"] = own
    if after >= 0:
        w.lots[after]["before"] = own
    else:
        stock["last"] = own
    w.sizes[0] += 1
    row["spare"], row["lack"] = 0.0, 0.0
    return amount


@part
def fill(t: Tables, w: Work, s: State, index: int) -> float:
    """Returns the amount by which the orders for a material fall short."""
    material, terms, rows = t.materials[index], w.terms, s.rows[TRIAL]
    stock, first, short = material["stock"], w.stocks[index]["first"], 0.0
    date, floor, latest = -np.inf, 0.0, 0.0
    for turn in range(material["orders"], material["orders_end"]):
        own = s.turns[TRIAL, turn]
        order = t.orders[own]
        if is_dropped(s, own):
            terms[UNMET] += order["penalty"]
            continue
        need, complete, at = order["quantity"], 0.0, first
        if stock > SMALL:
            amount = need if need <= stock + SMALL else stock
            _give(w, order, own, -1, amount, 0.0)
            need, stock = need - amount, stock - amount
        while need and at >= 0:
            lot = w.lots[at]
            if lot["left"] > SMALL and lot["start"] >= order["release"] - NOISE:
                amount = need if need <= lot["left"] + SMALL else lot["left"]
                _give(w, order, own, lot["row"], amount, lot["time"])
                need, complete = need - amount, lot["time"]
                lot["left"] -= amount
                rows[lot["row"]]["lack"] = need
                if not need:
                    rows[lot["row"]]["spare"] = lot["left"]
            if at == first and lot["left"] <= SMALL:
                first = lot["after"]
            at = lot["after"]
        short += need
        if complete > order["due"] + SMALL:
            terms[TARDINESS] += order["weight"] * (complete - order["due"])
            terms[LATE_ORDERS] += order["weight"]
        outside = complete - order["deadline"]
        if t.is_by_date and order["date"] < np.inf:
            if order["date"] > date:
                date, floor = order["date"], latest
            outside, latest = max(outside, floor - complete), max(latest, complete)
        if outside > SMALL:
            terms[VIOLATION] += 0.02 + outside / t.typical_time
    return short


@part
def _give(w: Work, order: np.void, own: int, row: int, amount: float, time: float) -> None:
    share = w.shares[w.sizes[1]]
    share["order"], share["row"], share["amount"], share["time"] = own, row, amount, time
    w.sizes[1] += 1
    if order["holding"] or order["backlog"]:
        w.terms[HOLDING] += order["holding"] * amount * max(0.0, order["due"] - time)
        w.terms[BACKLOG] += order["backlog"] * amount * max(0.0, time - order["due"])
