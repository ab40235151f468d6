"""Lays out stock and utility curves. A point is a percentage of the time axis, and an amount."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from plantc.grammar.diagnostics import UnsupportedError
from plantc.report.axis import Axis, figure
from plantc.schedule.loads import Loads
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import exceeds

_Corners = list[tuple[float, float]]
_OFF_THE_CHART = 2
"""Times the top of the row: where a capacity is drawn while there is none."""


class Curve(NamedTuple):
    name: str
    remarks: list[str]
    measure: str
    top: float
    points: str
    capacity: str
    """Its points, if there is one."""


def stock_curves(timeline: Timeline, axis: Axis) -> Iterator[Curve]:
    """Of each material whose stock ever changes."""
    plant = timeline.plant
    for name in timeline.changes:
        levels = (own for own in timeline.levels(name) if not exceeds(own[0], axis.end))
        corners = [(time, level) for time, *both in levels for level in both]
        corners.append((axis.end, corners[-1][1]))
        lowest, highest = (pick(level for _, level in corners) for pick in (min, max))
        if exceeds(highest, lowest):
            capacity = float(plant.materials[name].capacity or 0)
            limits = [(0.0, capacity), (axis.end, capacity)] if capacity else []
            yield _curve(name, f" {plant.quantity_measure}", axis, corners, limits)


def utility_curves(loads: Loads, axis: Axis) -> Iterator[Curve]:
    for name in loads.draws:
        try:
            readings = loads.readings(name, 0.0, axis.end)
        except UnsupportedError:
            yield Curve(name, ["too many changes to draw"], "", 1.0, "", "")
            continue
        ends = [*(reading.time for reading in readings[1:]), axis.end]
        steps = [
            (time, r) for r, end in zip(readings, ends, strict=False) for time in (r.time, end)
        ]
        used = [(time, reading.used) for time, reading in steps]
        yield _curve(name, "", axis, used, [(time, reading.capacity) for time, reading in steps])


def _curve(name: str, measure: str, axis: Axis, corners: _Corners, limits: _Corners) -> Curve:
    peak = max((level for _, level in corners), default=0.0)
    capacity = max((level for _, level in limits if level < inf), default=None)
    top, remarks = max(peak, capacity or 0.0) or 1.0, [f"peak {figure(peak)}{measure}"]
    if capacity is not None:
        remarks.append(f"capacity {figure(capacity)}{measure}")
    limits = [(time, min(level, _OFF_THE_CHART * top)) for time, level in limits]
    area = _points(axis, [(0.0, 0.0), *corners, (axis.end, 0.0)])
    return Curve(
        name, remarks, measure, top, area, "" if capacity is None else _points(axis, limits)
    )


def _points(axis: Axis, corners: _Corners) -> str:
    """Without those that lie within a level stretch."""
    kept: _Corners = []
    for time, level in corners:
        point = axis.percent(time), round(level, 6) + 0.0
        if len(kept) > 1 and kept[-2][1] == kept[-1][1] == point[1]:
            kept.pop()
        kept.append(point)
    return " ".join(f"{x:.8g},{y:.8g}" for x, y in kept)
