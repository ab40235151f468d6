"""What a plant with a `Floor` adds before its batches are timed, and after."""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.lists import orders, tanks
from plantc.backends.native.lists.records import (
    CHANGES,
    COST,
    TRIAL,
    Floor,
    Routes,
    State,
    Tables,
    Work,
)
from plantc.compiler.plant.earlier_plan import NEW, SHIFTED

_SAME = 1e-6


@part
def open_(t: Tables, r: Routes, f: Floor, w: Work, s: State) -> None:
    w.terms[COST] = f.past_cost
    for utility in range(len(f.counts)):
        f.counts[utility, 1] = 2
        for at in range(2):
            f.used[utility, at]["time"], f.used[utility, at]["level"] = np.inf if at else 0.0, 0.0
    for resource in range(len(f.sites)):
        site, use = f.sites[resource], r.uses[resource, 0]
        if site["pin"]:
            use["kind"], use["row"], use["in_a_row"] = site["kind"], -1, site["in_a_row"]
            use["is_past"], use["start"], use["end"] = 1, 0.0, site["free"]
            w.units[resource]["uses"] = 1
    for index in range(len(f.stores)):
        if f.stores[index]:
            r.levels[t.materials[index]["tank"], 0]["level"] = t.materials[index]["stock"]
            w.stocks[index]["owed"] = np.inf
            _withdraw(t, r, w, s, index, -1.0)
    for supply in f.supplies:
        s.balances[TRIAL, supply["material"]] += supply["amount"]
        if t.materials[supply["material"]]["tank"] >= 0:
            tanks.change(t, r, w, supply["material"], supply["time"], supply["amount"])


@part
def _withdraw(t: Tables, r: Routes, w: Work, s: State, material: int, sign: float) -> None:
    """While batches are timed, each order is taken to leave when it may, even if that is early."""
    for own in range(t.materials[material]["orders"], t.materials[material]["orders_end"]):
        if not orders.is_dropped(s, own):
            order = t.orders[own]
            tanks.change(t, r, w, material, order["stays"], sign * order["quantity"])


@part
def close(t: Tables, r: Routes, f: Floor, w: Work, s: State) -> None:
    """Once the orders are filled."""
    for index in range(len(f.stores)):
        if f.stores[index]:
            _withdraw(t, r, w, s, index, 1.0)
    for at in range(w.sizes[1]):
        share = w.shares[at]
        order = t.orders[share["order"]]
        if f.stores[order["material"]]:
            leaves = max(share["time"], order["stays"])
            tanks.change(t, r, w, order["material"], leaves, -share["amount"])
    if f.has_past:
        alike, kept = _matches(f, s, np.inf), _matches(f, s, _SAME)
        new = s.counts[TRIAL, -1] - len(f.pins) - alike
        w.terms[CHANGES] = NEW * new + SHIFTED * (alike - kept)


@part
def _matches(f: Floor, s: State, within: float) -> int:
    """The batches that were planned with the same units and size, and about the same times."""
    found = 0
    for planned in f.planned:
        planned["is_taken"] = 0
    for at in range(s.counts[TRIAL, -1]):
        row = s.rows[TRIAL, at]
        twin = f.twins[row["way"]]
        for index in range(twin["planned"], 0 if row["pin"] else twin["planned_end"]):
            own = f.planned[index]
            shift = max(
                abs(own["start"] - row["start"]), abs(own["last_start"] - row["last_start"])
            )
            if not own["is_taken"] and abs(own["size"] - row["size"]) < _SAME and shift < within:
                own["is_taken"], found = 1, found + 1
                break
    return found
