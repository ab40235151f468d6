"""Times a batch as `board` does, but around stops, utilities, campaigns and an earlier plan."""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import inlined, part
from plantc.backends.native.lists import board, calendars, tanks
from plantc.backends.native.lists.records import COST, NOISE, Floor, Routes, Tables, Work

_MOST_ROUNDS = 2000
_BEGUN = 2**30
"""The place of a need that has begun under the earlier plan."""
_ROUNDING = 1.5e-6


@part
def place(t: Tables, r: Routes, f: Floor, w: Work, row: np.void, at: int, ready: float) -> bool:
    """False if it finds no times."""
    way, times = t.ways[row["way"]], r.times[at]
    count, pin = way["events_end"] - way["events"], 0
    board.begin(r, way, row, at, max(ready, f.now))
    if row["pin"]:
        pin = f.pins[row["pin"] - 1, row["way"] - t.processes[way["process"]]["ways"]]
    if pin < 0:
        return False
    is_over = True
    for event in range(count):
        f.cleaned[at, event] = -1.0
        if f.pinned[pin, event] >= 0:
            times[event] = f.pinned[pin, event]
        else:
            is_over = False
    for index in range(way["needs_end"] - way["needs"]):
        _prepare(t, r, f, w, row, at, pin, index)
    if is_over:
        _fit_steps(r, f, row, way, at, pin)
    elif not _fit(t, r, f, w, row, at, pin):
        return False
    for event in range(count):
        f.lengths[at, event] = r.lengths[event]
        if f.pinned[pin, event] >= 0:
            times[event] = f.pinned[pin, event]
        elif f.kinds[way["events"] + event] >= 0:
            _uses(r, f, row, way, at, pin, event, True)
    board.finish(r, way, row, at)
    for index in range(way["needs_end"] - way["needs"]):
        _occupy(r, f, w, way, at, index)
    return True


@part
def _fit(t: Tables, r: Routes, f: Floor, w: Work, row: np.void, at: int, pin: int) -> bool:
    way, times = t.ways[row["way"]], r.times[at]
    for _ in range(_MOST_ROUNDS):
        if not board.settle(t, r, way, at):
            return False
        for event in range(way["events_end"] - way["events"]):
            if times[event] == np.inf or 0 <= f.pinned[pin, event] < times[event] - _ROUNDING:
                return False
        if board.wait_for_gaps(t, r, w, way, at) or _fit_steps(r, f, row, way, at, pin):
            continue
        if _fit_holds(r, f, way, at):
            continue
        if row["pin"] or not len(r.levels) or not tanks.wait_for_stocks(t, r, w, row, at):
            return True
    return False


@part
def _prepare(
    t: Tables, r: Routes, f: Floor, w: Work, row: np.void, at: int, pin: int, index: int
) -> None:
    """Settles the place of a need that has begun, or that must come last."""
    way = t.ways[row["way"]]
    need = r.needs[way["needs"] + index]
    site, line = f.sites[need["resource"]], r.uses[need["resource"]]
    if site["pin"]:
        r.places[index] = 0
        if site["pin"] == row["pin"]:
            line[0]["row"], line[0]["end"] = at, line[0]["end"] if line[0]["end"] < np.inf else 0.0
    for start in range(need["starts"], need["starts_end"]):
        if f.pinned[pin, r.starts[start]] >= 0:
            r.places[index], r.limits[index] = _BEGUN, np.inf
            return
    if not site["appends"]:
        return
    r.places[index], r.limits[index] = w.units[need["resource"]]["uses"], np.inf
    for earlier in range(index):
        other = r.needs[way["needs"] + earlier]
        if other["resource"] == need["resource"] and r.places[earlier] != _BEGUN:
            return
    opens = _changeover(t, r, f, w, need, at, f.holds[way["needs"] + index]["event"])
    for start in range(need["starts"], need["starts_end"]):
        r.times[at, r.starts[start]] = max(opens, r.times[at, r.starts[start]])


@part
def _changeover(
    t: Tables, r: Routes, f: Floor, w: Work, need: np.void, at: int, event: int
) -> float:
    """Does it as soon as the utilities allow. Returns when the unit is set up."""
    kind, count = need["kind"], w.units[need["resource"]]["uses"]
    trait, ready, column = f.traits[kind], f.sites[need["resource"]]["ready"], 0
    free, rest = ready, t.gap_times[kind, 0] - ready
    if count:
        last = r.uses[need["resource"], count - 1]
        if last["row"] == at:
            return float(last["end"])
        column = t.kinds[last["kind"]]["column"]
        free, rest = last["end"], t.gap_times[kind, column]
        is_alike = f.traits[last["kind"]]["process"] == trait["process"]
        if is_alike and last["in_a_row"] == trait["campaign"]:
            rest += trait["setup_time"]
            w.terms[COST] += trait["setup_cost"]
    if f.cleaning_of[kind, column] >= 0:
        cleaning, before = f.cleanings[f.cleaning_of[kind, column]], -1.0
        while before < free < np.inf:
            before = free
            for own in range(cleaning["draws"], cleaning["draws_end"]):
                use, end = f.draws[own], before + cleaning["time"]
                free = max(free, calendars.clash(f, use["utility"], use["fixed"], before, end))
        for own in range(cleaning["draws"], cleaning["draws_end"] if free < np.inf else 0):
            use = f.draws[own]
            calendars.draw(f, use["utility"], use["fixed"], free, free + cleaning["time"])
        f.cleaned[at, event] = free
    return float(free + rest)


@part
def _fit_steps(r: Routes, f: Floor, row: np.void, way: np.void, at: int, pin: int) -> bool:
    """Returns whether any time or length changed."""
    changes = 0
    for event in range(way["events_end"] - way["events"]):
        start, length = r.times[at, event], r.lengths[event]
        if f.kinds[way["events"] + event] >= 0:
            _fit_step(r, f, row, way, at, pin, event)
        changes += r.times[at, event] > start + NOISE or abs(r.lengths[event] - length) > NOISE
    return changes > 0


@part
def _fit_step(
    r: Routes, f: Floor, row: np.void, way: np.void, at: int, pin: int, event: int
) -> None:
    trait, found = f.traits[f.kinds[way["events"] + event]], r.events[way["events"] + event]
    work, is_fixed = found["fixed"] + found["slope"] * row["size"], f.pinned[pin, event] >= 0
    if is_fixed and not trait["pauses"]:
        return
    while True:
        start, end = calendars.between_stops(f, trait, r.times[at, event], work)
        r.times[at, event] = start
        if start == np.inf:
            return
        r.lengths[event] = end - start
        clear = -1.0 if is_fixed else _uses(r, f, row, way, at, pin, event, False)
        if clear < 0:
            return
        r.times[at, event] = clear


@part
def _uses(
    r: Routes,
    f: Floor,
    row: np.void,
    way: np.void,
    at: int,
    pin: int,
    event: int,
    draws: bool,
) -> float:
    """Draws what a step uses; or else returns the time until which it must wait, or -1."""
    trait, start, clear = f.traits[f.kinds[way["events"] + event]], r.times[at, event], -1.0
    end = start + r.lengths[event]
    for own in range(trait["draws"], trait["draws_end"]):
        utility, amount = f.draws[own]["utility"], _amount(f.draws[own], row)
        clear = max(clear, calendars.while_running(f, trait, utility, amount, start, end, draws))
        beside, soonest = 0.0, np.inf
        for other in range(0 if draws else event):  # parallel branches have not drawn yet
            kind, until = f.kinds[way["events"] + other], r.times[at, other] + r.lengths[other]
            if kind < 0 or f.pinned[pin, other] >= 0 or until <= start + NOISE:
                continue
            for rival in range(f.traits[kind]["draws"], f.traits[kind]["draws_end"]):
                if f.draws[rival]["utility"] == utility and r.times[at, other] < end:
                    beside, soonest = beside + _amount(f.draws[rival], row), min(soonest, until)
        if beside and calendars.clash(f, utility, amount + beside, start, end) >= 0:
            clear = max(clear, soonest)
    return clear


@inlined
def _amount(use: np.void, row: np.void) -> float:
    return float(use["fixed"] + use["slope"] * row["size"])


@part
def _fit_holds(r: Routes, f: Floor, way: np.void, at: int) -> bool:
    """A load that cannot pause is out of its unit before a stop. Returns whether any time rose."""
    has_risen = False
    for index in range(way["needs"], way["needs_end"]):
        need, start = r.needs[index], np.inf
        if not f.holds[index]["avoids_stops"]:
            continue
        for event in range(need["starts"], need["starts_end"]):
            start = min(start, r.times[at, r.starts[event]])
        stop = f.stops[calendars.next_stop(f, f.sites[need["resource"]], start)]
        if board.end_of(r, need, at) > stop["start"] + NOISE:
            has_risen = True
            for event in range(need["starts"], need["starts_end"]):
                r.times[at, r.starts[event]] = max(stop["end"], r.times[at, r.starts[event]])
    return has_risen


@part
def _occupy(r: Routes, f: Floor, w: Work, way: np.void, at: int, index: int) -> None:
    need = r.needs[way["needs"] + index]
    line = r.uses[need["resource"]]
    if r.places[index] == _BEGUN:
        if line[0]["row"] == at:
            line[0]["end"] = max(line[0]["end"], board.end_of(r, need, at))
        return
    board.take(r, w, need, at, r.places[index], index, way)
    if f.sites[need["resource"]]["appends"]:
        count, trait = w.units[need["resource"]]["uses"], f.traits[need["kind"]]
        use, last = line[count - 1], line[max(0, count - 2)]
        in_a_row = 1
        if count > 1 and last["row"] == at:
            in_a_row = last["in_a_row"]
        elif count > 1 and f.traits[last["kind"]]["process"] == trait["process"]:
            in_a_row = 1 if last["in_a_row"] == trait["campaign"] else last["in_a_row"] + 1
        use["in_a_row"] = in_a_row
