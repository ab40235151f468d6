"""Lays out stock curves on the Gantt chart's time axis. Positions are percentages."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from plantc.report.tables import short
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import exceeds


@dataclass(frozen=True)
class Curve:
    name: str
    scale: str
    """What the top of the row stands for."""
    points: str
    is_limited: bool


def stock_curves(timeline: Timeline, end: float) -> Iterator[Curve]:
    """Of each material whose stock ever changes."""
    for name in timeline.changes:
        levels = list(timeline.levels(name))
        corners = [(time, level) for time, *both in levels for level in both if time <= end]
        corners.append((end, corners[-1][1]))
        lowest, highest = (pick(level for _, level in corners) for pick in (min, max))
        if exceeds(highest, lowest):
            capacity = timeline.plant.materials[name].capacity
            top = max(highest, float(capacity or 0))
            scale = f"capacity {short(capacity)}" if capacity else f"peak {short(highest)}"
            yield Curve(
                name,
                scale,
                _points(corners, end, top),
                bool(capacity) and not exceeds(top, capacity),
            )


def _points(corners: list[tuple[float, float]], end: float, top: float) -> str:
    closed = [(0.0, 0.0), *corners, (end, 0.0)]
    return " ".join(f"{100 * x / end:.6g},{100 - 100 * y / top:.3g}" for x, y in closed)
