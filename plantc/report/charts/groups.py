"""Sorts the rows of a chart into groups that can be folded."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from plantc.compiler.plant.types import Plant
from plantc.report.charts.axis import Axis
from plantc.report.charts.bars import Row
from plantc.report.charts.curves import Curve, corners_until, points
from plantc.report.charts.families import main_types
from plantc.schedule.materials.flows import Ramp, profile

_MOST_ROWS_OPEN = 12
"""A group with more rows starts folded, unless it holds most of the equipment's work."""
_MOST_PRODUCTS_OPEN = 6


class Group(NamedTuple):
    """Rows or curves under one heading."""

    kind: str
    """`unit`, `junction`, `tank`, `stock` or `utility`."""
    title: str
    rows: Sequence[Row] = ()
    curves: Sequence[Curve] = ()
    is_open: bool = True
    load: str = ""
    """The points of an SVG area of the share of its rows that are in use, shown when folded."""


def row_groups(plant: Plant, rows: Sequence[Row], axis: Axis) -> list[Group]:
    """Return the units by type, then the junctions, and then the tanks by type."""
    titles = {
        "unit": _titles(list(plant.units), main_types(plant.units), "Units"),
        "junction": dict.fromkeys(plant.junctions, "Junctions"),
        "tank": _titles(list(plant.tanks), main_types(plant.tanks), "Tanks"),
    }
    members: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        members[row.kind, titles[row.kind][row.name]].append(row)
    work = sum(len(row.held) for row in rows)
    groups = []
    for (kind, title), own in members.items():
        is_open = len(own) <= _MOST_ROWS_OPEN or 2 * sum(len(row.held) for row in own) >= work
        groups.append(Group(kind, title, own, is_open=is_open, load=_load(own, axis)))
    return groups


def curve_groups(
    plant: Plant, stocks: Sequence[Curve], utilities: Sequence[Curve]
) -> Iterator[Group]:
    """Yield the stocks of materials with no orders, those of the others, and the utilities."""
    products = [each for each in stocks if plant.orders_for[each.name]]
    others = [each for each in stocks if not plant.orders_for[each.name]]
    for kind, title, curves, most_open in (
        ("stock", "Stocks", others, _MOST_ROWS_OPEN),
        ("stock", "Stocks of products", products, _MOST_PRODUCTS_OPEN),
        ("utility", "Utilities", utilities, _MOST_ROWS_OPEN),
    ):
        if curves:
            yield Group(kind, title, curves=curves, is_open=len(curves) <= most_open)


def _titles(names: list[str], types: Mapping[str, str], plural: str) -> dict[str, str]:
    """Return the heading of each unit or tank. Types that no two of them share make no groups."""
    if len(set(types.values())) == len(types):
        return dict.fromkeys(names, plural)
    return {name: f"{plural}: {types[name]}" if name in types else plural for name in names}


def _load(rows: Sequence[Row], axis: Axis) -> str:
    share = 1 / len(rows)
    jumps = [Ramp(0.0, 0.0, 0.0)]
    for row in rows:
        for start, end in row.held:
            jumps += [Ramp(start, start, share), Ramp(end, end, -share)]
    corners = corners_until(axis.end, (level[:3] for level in profile(0.0, jumps)))
    return points(axis, [*corners, (axis.end, 0.0)])
