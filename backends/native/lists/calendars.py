"""The earliest time at which a step fits between stops and within the utilities."""

from __future__ import annotations

import numpy as np

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.lists.records import NOISE, SMALL, Floor, Records


@part
def next_stop(f: Floor, site: np.void, time: float) -> int:
    """The first that ends after a time. The last one of a site ends at infinity."""
    low, high = site["stops"], site["stops_end"] - 1
    while low < high:
        middle = (low + high) // 2
        if f.stops[middle]["end"] > time + NOISE:
            high = middle
        else:
            low = middle + 1
    return int(low)


@part
def between_stops(f: Floor, trait: np.void, start: float, work: float) -> tuple[float, float]:
    """The earliest start, and the end. Both are infinite if there is none."""
    at = next_stop(f, f.sites[trait["site"]], start)
    while start < np.inf and start + work > f.stops[at]["start"] + NOISE:
        if trait["pauses"] and start < f.stops[at]["start"] - 1e-5:
            end = start + work
            while end < np.inf and end > f.stops[at]["start"] + NOISE:
                end += f.stops[at]["end"] - f.stops[at]["start"]
                at += 1
            return start if end < np.inf else end, end
        start, at = f.stops[at]["end"], at + 1
    return start, start + work


@part
def _level_at(levels: Records, count: int, time: float) -> int:
    low, high = 0, count - 1
    while high - low > 1:
        middle = (low + high) // 2
        if levels[middle]["time"] > time + NOISE:
            high = middle
        else:
            low = middle
    return low


@part
def clash(f: Floor, utility: int, amount: float, start: float, end: float) -> float:
    """The end of the last time within a stretch at which too little is left, or -1."""
    capacities, used, found = f.capacities[utility], f.used[utility], -1.0
    given = _level_at(capacities, f.counts[utility, 0], start)
    taken = _level_at(used, f.counts[utility, 1], start)
    while start < end - NOISE:
        start = min(capacities[given + 1]["time"], used[taken + 1]["time"])
        if used[taken]["level"] + amount > capacities[given]["level"] + SMALL:
            found = start
        given += capacities[given + 1]["time"] <= start + NOISE
        taken += used[taken + 1]["time"] <= start + NOISE
    return found


@part
def draw(f: Floor, utility: int, amount: float, start: float, end: float) -> None:
    first = _split(f, utility, start)
    for at in range(first, _split(f, utility, end)):
        f.used[utility, at]["level"] += amount


@part
def _split(f: Floor, utility: int, time: float) -> int:
    used, count = f.used[utility], f.counts[utility, 1]
    at = _level_at(used, count, time)
    if used[at]["time"] >= time - NOISE or count == len(used):
        return at
    for later in range(count, at, -1):
        used[later] = used[later - 1]
    used[at + 1]["time"] = time
    f.counts[utility, 1] += 1
    return at + 1


@part
def while_running(
    f: Floor, trait: np.void, utility: int, amount: float, start: float, end: float, draws: bool
) -> float:
    """`clash`, or else `draw`, over the parts of a step in which its unit is up."""
    at, found = next_stop(f, f.sites[trait["site"]], start), -1.0
    while start < end - NOISE:
        pause = min(end, f.stops[at]["start"])
        if draws:
            draw(f, utility, amount, start, pause)
        else:
            found = max(found, clash(f, utility, amount, start, pause))
        start, at = f.stops[at]["end"], at + 1
    return found
