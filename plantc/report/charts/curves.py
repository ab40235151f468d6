"""Lays out stock and utility curves. A point is a percentage of the time axis, and an amount."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.types import Plant, Utility
from plantc.grammar.diagnostics import UnsupportedError
from plantc.report.charts.axis import Axis, figure
from plantc.report.stocks import physical_levels
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.utility_draws import UtilityDraws
from plantc.schedule.utility_uses import Prices

_Corners = list[tuple[float, float]]
_OFF_THE_CHART = 2
"""An unlimited capacity is drawn at this multiple of the top of its row, out of sight."""


class PriceCurve(NamedTuple):
    """The price of a utility over time, as the points of an SVG area."""

    points: str
    low: float
    high: float
    """The prices at the foot and at the top of the row."""


class Curve(NamedTuple):
    """A stock or the use of a utility over time, as the points of an SVG line."""

    name: str
    remarks: list[str]
    measure: str
    top: float
    points: str
    capacity: str
    """The points of the capacity's line, or nothing if there is no capacity."""
    price: PriceCurve | None = None
    physical: str = ""
    """For a stock that orders draw on, the points of all that is on site."""


def stock_curves(timeline: Timeline, axis: Axis) -> Iterator[Curve]:
    """Yield a curve for each material whose stock ever changes."""
    plant = timeline.plant
    on_site = physical_levels(timeline)
    for name in timeline.stock_changes:
        corners = corners_until(axis.end, timeline.levels(name))
        physical = corners_until(axis.end, on_site.get(name, [(0.0, 0.0, 0.0)]))
        if _changes(corners) or _changes(physical):
            material = plant.materials[name]
            capacity = 0.0 if material.tanks else float(material.capacity or 0)  # tanks are shared
            limits = [(0.0, capacity), (axis.end, capacity)] if capacity else []
            measure = f" {plant.quantity_measure}"
            yield _curve(name, measure, axis, corners, limits, physical if name in on_site else [])


def _changes(corners: _Corners) -> bool:
    levels = [level for _, level in corners]
    return exceeds(max(levels), min(levels))


def corners_until(end: float, levels: Iterable[tuple[float, float, float]]) -> _Corners:
    """Return the corners of a level that is known just before and just after some instants."""
    corners: _Corners = []
    for time, before, after in levels:
        if not exceeds(time, end):
            corners += [(time, before), (time, after)]
    _, last_level = corners[-1]
    return [*corners, (end, last_level)]


def utility_curves(plant: Plant, loads: UtilityDraws, axis: Axis) -> Iterator[Curve]:
    """Yield a curve of the use of each utility, with its price behind it if that changes."""
    for name, utility in plant.utilities.items():
        try:
            readings = loads.readings(name, 0.0, axis.end)
            remarks, price = _price(utility, axis)
        except UnsupportedError:
            remarks = ["too many changes to draw"]
            yield Curve(name, remarks, measure="", top=1.0, points="", capacity="")
            continue
        ends = [*(reading.time for reading in readings[1:]), axis.end]
        used: _Corners = []
        limits: _Corners = []
        for reading, end in zip(readings, ends, strict=False):
            used += [(reading.time, reading.used), (end, reading.used)]
            limits += [(reading.time, reading.capacity), (end, reading.capacity)]
        curve = _curve(name, "", axis, used, limits, physical=[])
        yield curve._replace(remarks=[*curve.remarks, *remarks], price=price)


def _price(utility: Utility, axis: Axis) -> tuple[list[str], PriceCurve | None]:
    """Return the remarks on a utility's price, and its curve if it changes along the axis."""
    if not utility.has_price:
        return [], None
    found = Prices(utility, 0.0, axis.end)
    steps = [pair for pair in zip(found.times, found.prices, strict=True) if pair[0] < axis.end]
    least = min(price for _, price in steps)
    most = max(price for _, price in steps)
    if least == most:
        return [f"price {figure(least)}"], None
    low = min(0.0, least)
    corners = [(0.0, low)]
    ends = [*(time for time, _ in steps[1:]), axis.end]
    for (time, price), end in zip(steps, ends, strict=True):
        corners += [(time, price), (end, price)]
    curve = PriceCurve(points(axis, [*corners, (axis.end, low)]), low, most)
    return [f"price {figure(least)} to {figure(most)}"], curve


def _curve(
    name: str, measure: str, axis: Axis, corners: _Corners, limits: _Corners, physical: _Corners
) -> Curve:
    peak = max((level for _, level in (*corners, *physical)), default=0.0)
    capacity = max((level for _, level in limits if level < inf), default=None)
    top = max(peak, capacity or 0.0) or 1.0
    remarks = [f"peak {figure(peak)}{measure}"]
    capacity_points = ""
    if capacity is not None:
        remarks.append(f"capacity {figure(capacity)}{measure}")
        clipped = [(time, min(level, _OFF_THE_CHART * top)) for time, level in limits]
        capacity_points = points(axis, clipped)
    on_site = _area(axis, physical) if physical else ""
    return Curve(
        name, remarks, measure, top, _area(axis, corners), capacity_points, physical=on_site
    )


def _area(axis: Axis, corners: _Corners) -> str:
    return points(axis, [(0.0, 0.0), *corners, (axis.end, 0.0)])


def points(axis: Axis, corners: _Corners) -> str:
    """Write corners as SVG points, without those that lie within a level stretch."""
    kept: _Corners = []
    for time, level in corners:
        height = round(level, 6) + 0.0  # adding 0.0 turns -0.0 into 0.0
        if [y for _, y in kept[-2:]] == [height, height]:
            kept.pop()
        kept.append((axis.percent(time), height))
    return " ".join(f"{x:.8g},{y:.8g}" for x, y in kept)
