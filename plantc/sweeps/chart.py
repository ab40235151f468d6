"""Lays out the objective against the parameters, in the pixels of an SVG.

The parameter with the most values runs along the axis, the next has a line for each value, and
each combination of the rest has a panel. All panels share their scales.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from plantc.report.charts.axis import round_step
from plantc.report.tables import short
from plantc.sweeps.rows import SweepRow
from plantc.sweeps.scenarios import texts_of
from plantc.sweeps.tables import NUMBER, label, values_by_name

_LOOKS = 6
"""The number of shapes and dashes that the page has for lines."""
_MOST_PANELS = 48
_CHARACTER_WIDTH = 7
_LONGEST_LABEL = 20
_LANE_HEIGHT = 15
"""The height of a line's marks for scenarios with no schedule."""


class Tick(NamedTuple):
    """A label at a position on either axis."""

    at: float
    text: str


class Point(NamedTuple):
    """The mark of one scenario. `bound` is the position of its bound, if that differs."""

    x: float
    y: float
    bound: float | None
    row: SweepRow


class Line(NamedTuple):
    """The scenarios that differ only in the parameter along the axis."""

    name: str
    look: int
    points: list[Point]
    path: str
    """The SVG path, which breaks at a scenario with no schedule."""


class Panel(NamedTuple):
    """One plot, for one combination of the parameters that have no axis and no lines."""

    title: str
    lines: list[Line]


class Chart:
    """The layout of the panels. At least one of the rows must have a schedule."""

    def __init__(self, rows: Sequence[SweepRow]) -> None:
        values = values_by_name(rows)
        self.across, *others = sorted(values, key=lambda name: -len(values[name]))
        others = [name for name in others if len(values[name]) > 1]
        groups = _grouped(rows, by_line=others[:1], by_panel=others[1:])
        self.lanes = 0
        """The number of lanes beneath the plot, for scenarios with no schedule."""
        if not all(row.has_schedule for row in rows):
            self.lanes = max(len(lines) for lines in groups.values())
        is_single = len(groups) == 1
        self.width = 880 if is_single else 520
        self.top = 30
        self.bottom = 330 if is_single else 230
        self.axis = self.bottom
        if self.lanes:
            self.axis += self.lanes * _LANE_HEIGHT + 14
        self._levels = _round_levels(list(_figures(rows)))
        self.levels = [Tick(self._y(level), f"{level:,.10g}") for level in self._levels]
        self.left = max(76, 16 + _CHARACTER_WIDTH * max(len(tick.text) for tick in self.levels))
        self.is_to_scale = all(map(NUMBER.fullmatch, values[self.across]))
        self._places = self._spread(values[self.across])
        self.ticks = list(_legible(self._places))
        shown = _panels_to_show(groups)
        self.panels = [Panel(title, self._lines(groups[title, part])) for title, part in shown]
        self.panels_left_out = len(groups) - len(shown)

    def _spread(self, texts: Sequence[str]) -> dict[str, float]:
        """Return the position of each value along the axis."""
        numbers = [float(text) if self.is_to_scale else place for place, text in enumerate(texts)]
        margin = max(28, _CHARACTER_WIDTH * max(len(_cut(text)) for text in texts) / 2)
        first, last = self.left + margin, self.width - margin
        low = min(numbers)
        span = max(numbers) - low
        shares = [(number - low) / span if span else 0.5 for number in numbers]
        places = (round(first + share * (last - first), 1) for share in shares)
        return dict(zip(texts, places, strict=True))

    def _y(self, value: float) -> float:
        low, high = self._levels[0], self._levels[-1]
        return round(self.bottom - (value - low) / (high - low) * (self.bottom - self.top), 1)

    def _lines(self, group: Mapping[str, Sequence[SweepRow]]) -> list[Line]:
        lines = []
        for look, (name, rows) in enumerate(group.items()):
            points = sorted((self._point(row, look) for row in rows), key=lambda point: point.x)
            lines.append(Line(name, look, points, _path(points)))
        return lines

    def _point(self, row: SweepRow, lane: int) -> Point:
        x = self._places[texts_of(row.parameters)[self.across]]
        result = row.result
        if result is None or result.objective is None:
            return Point(x, self.bottom + 18 + lane * _LANE_HEIGHT, None, row)
        bound = None
        if result.bound is not None and result.bound != result.objective:
            bound = self._y(result.bound)
        return Point(x, self._y(result.objective), bound, row)


_Groups = dict[tuple[str, int], dict[str, list[SweepRow]]]


def _grouped(rows: Sequence[SweepRow], by_line: Sequence[str], by_panel: Sequence[str]) -> _Groups:
    """Group rows by panel, then by line. Lines that outnumber the looks go on in another panel."""
    groups: _Groups = defaultdict(lambda: defaultdict(list))
    places: dict[str, int] = {}
    for row in rows:
        line = label({name: row.parameters[name] for name in by_line})
        title = label({name: row.parameters[name] for name in by_panel})
        part = places.setdefault(line, len(places)) // _LOOKS
        groups[title, part][line].append(row)
    return groups


def _panels_to_show(groups: _Groups) -> list[tuple[str, int]]:
    """Return as many panels as may be shown, preferring those with a best row."""

    def has_best(key: tuple[str, int]) -> bool:
        return any(row.is_best for rows in groups[key].values() for row in rows)

    kept = set(sorted(groups, key=has_best, reverse=True)[:_MOST_PANELS])
    return [key for key in groups if key in kept]


def _figures(rows: Sequence[SweepRow]) -> Iterator[float]:
    for row in rows:
        if row.result and row.result.objective is not None:
            yield row.result.objective
            if row.result.bound is not None:
                yield row.result.bound


def _round_levels(figures: Sequence[float]) -> list[float]:
    """Return round values for the grid lines, which enclose all the figures."""
    low, high = min(figures), max(figures)
    if short(low) == short(high):
        margin = abs(low) / 10 if abs(low) >= 1 else 1
        low, high = low - margin, high + margin
    step = round_step((high - low) / 6)
    return [step * n for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _legible(places: Mapping[str, float]) -> Iterator[Tick]:
    """Yield the labels of the axis, without any that would run into the one before it."""
    free = -math.inf
    for text, x in sorted(places.items(), key=lambda place: place[1]):
        half = _CHARACTER_WIDTH * len(_cut(text)) / 2 + 3
        if x - half >= free:
            free = x + half
            yield Tick(x, _cut(text))


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _path(points: Sequence[Point]) -> str:
    moves = []
    is_drawing = False
    for point in points:
        if point.row.has_schedule:
            moves.append(f"{'L' if is_drawing else 'M'}{point.x} {point.y}")
        is_drawing = point.row.has_schedule
    return "".join(moves)
