"""What a unit's stops leave of a stretch of time, for the checker and for reports."""

from __future__ import annotations

from plantc.compiler.plant.types import Unit
from plantc.schedule.tolerance import exceeds

Stretch = tuple[float, float]


def stops(unit: Unit, start: float, end: float) -> list[Stretch]:
    """Those that a stretch overlaps beyond the tolerance. Stops that touch are one."""
    found: list[Stretch] = []
    own = (stop for window in unit.down for stop in window.within(start - 1e-3, end + 1e-3))
    for low, high in sorted((float(low), float(high)) for low, high in own):
        if found and low <= found[-1][1]:
            found[-1] = found[-1][0], max(high, found[-1][1])
        else:
            found.append((low, high))
    return [(low, high) for low, high in found if exceeds(high, start) and exceeds(end, low)]


def running(unit: Unit, start: float, end: float) -> list[Stretch]:
    """The parts of a stretch in which the unit is up. The first and last may be empty."""
    edges = [
        start,
        *(min(end, max(start, x)) for stop in stops(unit, start, end) for x in stop),
        end,
    ]
    return list(zip(edges[::2], edges[1::2], strict=True))
