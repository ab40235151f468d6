"""Times a batch in the gaps that earlier ones leave, as `recipes.board` does, but compiled."""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import inlined, part
from plantc.backends.native.lists import tanks
from plantc.backends.native.lists.records import COST, NOISE, VIOLATION, Routes, Tables, Work


@part
def place(t: Tables, r: Routes, w: Work, row: np.void, at: int, ready: float) -> bool:
    """False if its waits leave it no times."""
    way, is_placed = t.ways[row["way"]], False
    begin(r, way, row, at, ready)
    while not is_placed:
        if not settle(t, r, way, at):
            return False
        is_placed = not wait_for_gaps(t, r, w, way, at)
        if is_placed and len(r.levels):
            is_placed = not tanks.wait_for_stocks(t, r, w, row, at)
    if t.processes[way["process"]]["blocks"]:
        _just_in_time(t, r, way, at)
    finish(r, way, row, at)
    for index in range(way["needs"], way["needs_end"]):
        take(r, w, r.needs[index], at, r.places[index - way["needs"]], index - way["needs"], way)
    return True


@inlined
def begin(r: Routes, way: np.void, row: np.void, at: int, ready: float) -> None:
    for event in range(way["events_end"] - way["events"]):
        found = r.events[way["events"] + event]
        r.times[at, event], r.lengths[event] = ready, found["fixed"] + found["slope"] * row["size"]
    for index in range(way["needs_end"] - way["needs"]):
        r.places[index], r.limits[index] = -1, -np.inf


@inlined
def finish(r: Routes, way: np.void, row: np.void, at: int) -> None:
    row["start"], row["last_start"] = np.inf, r.times[at, way["last"]]
    row["end"] = row["last_start"] + r.lengths[way["last"]]
    for event in range(way["events_end"] - way["events"]):
        row["start"] = min(row["start"], r.times[at, event])


@part
def settle(t: Tables, r: Routes, way: np.void, at: int) -> bool:
    times, count = r.times[at], way["events_end"] - way["events"]
    for _ in range(4 * count + 1):
        is_settled, has_waits = True, False
        for index in range(way["lags"], way["lags_end"]):
            lag = r.lags[index]
            first, second = lag["first"], lag["second"]
            soonest = times[first] + r.lengths[first]
            if lag["wait"] < np.inf:
                soonest, has_waits = times[first] - lag["wait"] - r.lengths[second], True
                soonest -= r.lengths[lag["move"]] if lag["move"] >= 0 else 0.0
            if soonest > times[second] + NOISE:
                times[second], is_settled = soonest, False
        is_settled = is_settled or not has_waits
        for event in range(count if t.time_step else 0):
            stepped = np.ceil(times[event] / t.time_step - NOISE) * t.time_step
            if r.events[way["events"] + event]["is_step"] and stepped > times[event] + NOISE:
                times[event], is_settled = stepped, False
        if is_settled:
            return True
    return False


@part
def end_of(r: Routes, need: np.void, at: int) -> float:
    end = need["end"]
    until: float = r.times[at, -1 - end] if end < 0 else r.times[at, end] + r.lengths[end]
    return until


@part
def wait_for_gaps(t: Tables, r: Routes, w: Work, way: np.void, at: int) -> bool:
    """Gives each need that overruns its gap the next one. Returns whether any time rose."""
    times, has_risen = r.times[at], False
    for index in range(way["needs_end"] - way["needs"]):
        need = r.needs[way["needs"] + index]
        until = end_of(r, need, at)
        if until <= r.limits[index] + NOISE:
            continue
        line, count, kind = (
            r.uses[need["resource"]],
            w.units[need["resource"]]["uses"],
            need["kind"],
        )
        place = count
        if way["events_end"] - way["events"] > 1:  # a task goes last, so the list sets its place
            while place > r.places[index] + 1 and line[place - 1]["start"] >= until - NOISE:
                place -= 1
        length = r.lengths[need["end"]] if need["end"] >= 0 else 0.0
        while True:
            opens = line[place - 1]["end"] if place else 0.0
            closes = line[place]["start"] if place < count else np.inf
            if kind >= 0:
                column = t.kinds[line[place - 1]["kind"]]["column"] if place else 0
                opens += t.gap_times[kind, column]
                if place < count:
                    closes -= t.gap_times[line[place]["kind"], t.kinds[kind]["column"]]
            if opens + length <= closes + NOISE:
                break
            place += 1
        r.places[index], r.limits[index] = place, closes
        for start in range(need["starts"], need["starts_end"]):
            if opens > times[r.starts[start]]:
                times[r.starts[start]], has_risen = opens, True
        has_risen = has_risen or until > closes + NOISE
    return has_risen


@part
def _just_in_time(t: Tables, r: Routes, way: np.void, at: int) -> None:
    """A first step that would only hold its unit starts as late as it can."""
    times = r.times[at]
    for index in range(way["lags"], way["lags_end"]):
        first = r.lags[index]["first"]
        if r.lags[index]["wait"] == np.inf and r.events[way["events"] + first]["is_first"]:
            latest = times[r.lags[index]["second"]] - r.lengths[first]
            if t.time_step:
                latest = np.floor(latest / t.time_step + NOISE) * t.time_step
            times[first] = max(times[first], latest)


@part
def take(r: Routes, w: Work, need: np.void, at: int, place: int, index: int, way: np.void) -> None:
    line, unit = r.uses[need["resource"]], w.units[need["resource"]]
    for earlier in range(index):  # the batch's own uses have moved the place on
        other = r.needs[way["needs"] + earlier]
        place += other["resource"] == need["resource"] and r.places[earlier] <= r.places[index]
    for later in range(unit["uses"], place, -1):
        line[later] = line[later - 1]
    use, start = line[place], np.inf
    for event in range(need["starts"], need["starts_end"]):
        start = min(start, r.times[at, r.starts[event]])
    use["kind"], use["row"], use["start"], use["end"] = need["kind"], at, start, end_of(r, need, at)
    unit["uses"] += 1


@part
def charge_gaps(t: Tables, r: Routes, w: Work) -> None:
    """Only the finished sequences say which changeovers there are."""
    for resource in range(len(w.units)):
        unit, line, column = w.units[resource], r.uses[resource], 0
        for place in range(unit["uses"]):
            use, kind = line[place], line[place]["kind"]
            is_return = place and line[place - 1]["row"] == use["row"]
            if kind >= 0 and not is_return and not use["is_past"]:
                cost, early = t.gap_costs[kind, column], unit["free"] + t.gap_times[kind, column]
                w.terms[VIOLATION] += cost == np.inf or early > use["start"] + 10 * NOISE
                w.terms[COST] += cost if cost < np.inf else 0.0
            column, unit["free"] = t.kinds[kind]["column"] if kind >= 0 else 0, use["end"]
