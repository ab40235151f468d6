"""Gives the batches of a schedule their event points, so that a solver can start from it."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from plantc.backends.finishing.allocation import arrival
from plantc.backends.formulations.events.orders import timed_orders
from plantc.backends.formulations.events.slots import Points
from plantc.backends.formulations.events.stocks import is_intermediate
from plantc.backends.tolerances import SAME_INSTANT, SAME_LEVEL
from plantc.compiler.plant.types import Material, Plant
from plantc.schedule.types import Schedule

_LONGEST_SPAN = 4


class _Lag(NamedTuple):
    """The point of the node `later` is at least `points` after that of `earlier`."""

    earlier: int
    later: int
    points: int


class _Move(NamedTuple):
    """An arrival or a draw, with the node that stands for its event point."""

    time: float
    is_draw: bool
    node: int
    unit: str
    amount: float


class Placement(NamedTuple):
    """Where a schedule lies among the event points."""

    batches: list[tuple[int, int]]
    """The first and the last point of each."""
    on_time: set[tuple[str, str, int, bool]]
    """The arrivals and draws that fit a tank only if they are netted. Each is a material, a unit,
    a point, and whether it is a draw."""


class Numbering:
    """The order that event points must keep, for a schedule to be a solution of `events`.

    Node `2 * index` is the first point of a batch, and the next node is its last.
    """

    def __init__(self, plant: Plant, schedule: Schedule) -> None:
        self._plant = plant
        self._schedule = schedule
        self._batch_nodes = self._nodes = 2 * len(schedule.batches)
        self._lags = [_Lag(node, node + 1, 1) for node in range(0, self._nodes, 2)]
        self._netted: list[tuple[str, _Move]] = []
        on_unit = defaultdict(list)
        for index, batch in enumerate(schedule.batches):
            on_unit[batch.steps[0].unit].append((batch.start, batch.end, 2 * index))
        for batches in on_unit.values():
            nodes = (node for _, _, node in sorted(batches))
            self._lags += [_Lag(first + 1, second, 0) for first, second in pairwise(nodes)]
        for name, material in plant.materials.items():
            if is_intermediate(plant, name) or timed_orders(plant, name):
                self._add_material(material)

    def fewest_points(self, least_span: int = 1) -> Points | None:
        """The shortest span that holds the schedule, with the event points that it then needs."""
        for span in range(least_span, _LONGEST_SPAN + 1):
            earliest = _longest_paths(self._with_span(span), [0] * self._nodes)
            if earliest is not None:
                return Points(max(earliest[: self._batch_nodes], default=1), span)
        return None

    def placed(self, points: Points, gap_at: float) -> Placement | None:
        """The schedule among these event points, or None if they are too few.

        Batches move away from the point `gap_at`, so that the points to spare lie around it.
        """
        lags = self._with_span(points.span)
        earliest = _longest_paths(lags, [0] * self._nodes)
        if earliest is None or max(earliest[: self._batch_nodes], default=0) > points.events:
            return None
        backwards = [_Lag(later, earlier, length) for earlier, later, length in reversed(lags)]
        to_the_end = _longest_paths(backwards, [0] * self._nodes)
        assert to_the_end is not None
        for node in range(0, self._batch_nodes, 2):
            latest = points.events - to_the_end[node]
            if earliest[node] + latest >= 2 * gap_at:
                earliest[node] = max(earliest[node], latest)
        found = _longest_paths(lags, earliest)
        assert found is not None
        return Placement(
            [(found[node], found[node + 1]) for node in range(0, self._batch_nodes, 2)],
            {(name, move.unit, found[move.node], move.is_draw) for name, move in self._netted},
        )

    def _with_span(self, span: int) -> list[_Lag]:
        return self._lags + [_Lag(node + 1, node, -span) for node in range(0, self._batch_nodes, 2)]

    def _add_material(self, material: Material) -> None:
        """An arrival follows the draws before it, and a draw the arrivals that it needs."""
        is_timed = bool(timed_orders(self._plant, material.name))
        capacity = material.capacity
        opening, moves = self._moves(material)
        level = opening
        offered = [opening]
        arrived = [self._node_after(())]
        """For each of `offered`, a node that follows the arrivals up to there."""
        needed = 0.0
        drawn: list[int] = []
        for instant in _instants(moves):
            arrivals = [move for move in instant if not move.is_draw]
            draws = [move for move in instant if move.is_draw]
            level += sum(move.amount for move in arrivals)
            overflows = capacity is not None and level > capacity + SAME_LEVEL
            earlier = [*drawn, arrived[-1]] if is_timed else drawn
            for move in arrivals:
                self._lags += [_Lag(node, move.node, 1) for node in earlier]
                offered.append(offered[-1] + move.amount)
                arrived.append(self._node_after([arrived[-1], move.node]))
            for move in draws:
                needed += move.amount
                level -= move.amount
                sources = bisect_left(offered, needed - SAME_LEVEL, hi=len(offered) - 1)
                self._lags.append(_Lag(arrived[sources if capacity is None else -1], move.node, 0))
            if draws:
                drawn = [self._node_after([*drawn, *(move.node for move in draws)])]
            if overflows:
                self._netted += [(material.name, move) for move in instant]
                self._lags += [_Lag(draw.node, move.node, 0) for draw in draws for move in arrivals]

    def _moves(self, material: Material) -> tuple[float, list[_Move]]:
        """The opening stock and the changes to it, without what goes to orders."""
        name = material.name
        sold: dict[str | None, float] = defaultdict(float)
        for entry in self._schedule.allocations:
            if self._plant.orders[entry.order].material == name:
                sold[entry.batch] += entry.quantity
        moves = []
        for index, batch in enumerate(self._schedule.batches):
            process = self._plant.processes[batch.process]
            unit = batch.steps[0].unit
            if name in process.makes:
                kept = max(0.0, batch.makes.get(name, 0) - sold[batch.id])
                moves.append(
                    _Move(arrival(self._plant, batch, name), False, 2 * index + 1, unit, kept)
                )
            if name in process.takes and material.stock is not None:
                moves.append(_Move(batch.start, True, 2 * index, unit, batch.takes.get(name, 0)))
        return float(material.stock or 0) - sold[None], moves

    def _node_after(self, nodes: Iterable[int]) -> int:
        """A new node, whose point is no sooner than that of any of these."""
        self._lags += [_Lag(node, self._nodes, 0) for node in nodes]
        self._nodes += 1
        return self._nodes - 1


def _instants(moves: Iterable[_Move]) -> Iterator[list[_Move]]:
    instant: list[_Move] = []
    for move in sorted(moves):
        if instant and move.time > instant[-1].time + SAME_INSTANT:
            yield instant
            instant = []
        instant.append(move)
    yield instant


def _longest_paths(lags: Sequence[_Lag], least: Sequence[int]) -> list[int] | None:
    """The earliest points from `least` on that keep the lags, or None if there are none."""
    points = list(least)
    ceiling = max(points, default=0) + len(points)  # no lag is longer than 1
    while max(points, default=0) <= ceiling:
        has_moved = False
        for earlier, later, length in lags:
            if points[later] < points[earlier] + length:
                points[later] = points[earlier] + length
                has_moved = True
        if not has_moved:
            return points
    return None
