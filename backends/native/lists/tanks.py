"""The levels of the stocks that both rise and fall, as batches are timed one by one."""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.lists.records import NOISE, SMALL, VIOLATION, Routes, Tables, Work


@part
def change(t: Tables, r: Routes, w: Work, material: int, time: float, amount: float) -> None:
    line, stock = r.levels[t.materials[material]["tank"]], w.stocks[material]
    place = stock["levels"]
    while place > 1 and line[place - 1]["time"] > time + NOISE:
        place -= 1
    if line[place - 1]["time"] < time - NOISE:
        for later in range(stock["levels"], place, -1):
            line[later] = line[later - 1]
        line[place]["time"], line[place]["level"] = time, line[place - 1]["level"]
        stock["levels"] += 1
        place += 1
    for later in range(place - 1, stock["levels"]):
        line[later]["level"] += amount


@part
def wait_for_stocks(t: Tables, r: Routes, w: Work, row: np.void, at: int) -> bool:
    """Until it has what it takes, and room for what it makes. Returns whether any time rose."""
    way, times, has_risen = t.ways[row["way"]], r.times[at], False
    process = t.processes[way["process"]]
    for index in range(process["flows"], process["flows_end"]):
        flow = t.flows[index]
        material, amount = t.materials[flow["material"]], flow["part"] * row["size"]
        if material["tank"] < 0 or (amount > 0 and material["capacity"] == np.inf):
            continue
        line, place = r.levels[material["tank"]], w.stocks[flow["material"]]["levels"]
        low, high = (-amount, np.inf) if amount < 0 else (-np.inf, material["capacity"] - amount)
        while place and low - SMALL <= line[place - 1]["level"] <= high + SMALL:
            place -= 1
        if place == w.stocks[flow["material"]]["levels"]:
            continue  # only a later batch can mend it
        for event in range(way["events_end"] - way["events"]):
            soonest = line[place]["time"]
            if amount > 0:
                soonest -= flow["after"] if flow["after"] >= 0 else r.lengths[event]
            if soonest > times[event] + NOISE and (amount < 0 or event == way["last"]):
                times[event], has_risen = soonest, True
    return has_risen


@part
def charge_levels(t: Tables, r: Routes, w: Work) -> None:
    for index in range(len(t.materials)):
        material, count = t.materials[index], w.stocks[index]["levels"]
        for place in range(count if material["tank"] >= 0 else 0):
            line = r.levels[material["tank"]]
            outside = max(-line[place]["level"], line[place]["level"] - material["capacity"])
            if outside > 4 * SMALL:
                lasts = line[place + 1]["time"] - line[place]["time"] if place + 1 < count else 0.0
                weight = 0.3 + min(lasts / t.typical_time, 3.0)
                w.terms[VIOLATION] += 0.02 + weight * outside / material["typical"]
