"""What a unit's stops leave of a stretch of time, for the checker and for reports."""

from __future__ import annotations

from plantc.compiler.plant.types import Unit
from plantc.schedule.tolerances import STOP_MARGIN, exceeds

Stretch = tuple[float, float]


def stops(unit: Unit, start: float, end: float) -> list[Stretch]:
    """The stops that overlap a stretch beyond the tolerance. Stops that touch count as one."""
    nearby = []
    for window in unit.down:
        for low, high in window.within(start - STOP_MARGIN, end + STOP_MARGIN):
            nearby.append((float(low), float(high)))
    merged: list[Stretch] = []
    for begins, ends in sorted(nearby):
        if merged and begins <= merged[-1][1]:
            last_begins, last_ends = merged[-1]
            merged[-1] = last_begins, max(ends, last_ends)
        else:
            merged.append((begins, ends))
    return [(low, high) for low, high in merged if exceeds(high, start) and exceeds(end, low)]


def running(unit: Unit, start: float, end: float) -> list[Stretch]:
    """The parts of a stretch in which the unit is up. The first and last may be empty."""
    pieces = []
    resumes = start
    for low, high in stops(unit, start, end):
        pieces.append((resumes, min(end, max(start, low))))
        resumes = min(end, max(start, high))
    pieces.append((resumes, end))
    return pieces
