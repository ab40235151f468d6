"""Places the boxes of a small directed graph in columns, after Sugiyama, Tagawa and Toda."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from math import inf
from statistics import fmean

_SWEEPS = 8

# In pixels.
_COLUMN_GAP = 46
_ROW_GAP = 12
_GROUP_GAP = 28
_LANE_HEIGHT = 4
_PORT_SPACING = 14

Point = tuple[float, float]


@dataclass(eq=False)
class Box:
    """A node of the graph. `arrange` sets its position."""

    width: float
    height: float
    x: float = field(default=0.0, init=False)
    """The position of its left side."""
    y: float = field(default=0.0, init=False)
    """The position of its middle."""


@dataclass(eq=False)
class Link:
    """An edge of the graph. `arrange` sets its course."""

    source: Box
    target: Box
    runs_back: bool = field(default=False, init=False)
    """It closes a loop, and so points to the left."""
    boxes: list[Box] = field(default_factory=list, init=False)
    """Its boxes from left to right, with an empty one for each column that it crosses."""
    points: list[Point] = field(default_factory=list, init=False)
    """Its points in pairs: the two ends of each gap between those boxes."""


def arrange(boxes: Sequence[Box], links: Sequence[Link], room: float) -> Point:
    """Place the boxes and route the links, and return the width and height of it all.

    Unconnected groups stand side by side while they fit within the width `room`.
    """
    left = top = width = height = 0.0
    for members in _groups(boxes, links):
        placed = _arrange_group(members, [link for link in links if link.source in members])
        group_top = min(box.y - box.height / 2 for box in placed)
        if left and left + max(box.x + box.width for box in placed) > room:
            left = 0.0
            top = height + _GROUP_GAP / 2
        for box in placed:
            box.x += left
            box.y = box.y + top - group_top
        right = max(box.x + box.width for box in placed)
        left = right + _GROUP_GAP
        width = max(width, right)
        height = max(height, *(box.y + box.height / 2 for box in placed))
    _route(links)
    return width, height


def _groups(boxes: Sequence[Box], links: Sequence[Link]) -> list[list[Box]]:
    """Return the connected components."""
    leader = {box: box for box in boxes}
    for link in links:
        old, new = leader[link.target], leader[link.source]
        for box in boxes:
            if leader[box] is old:
                leader[box] = new
    groups: dict[Box, list[Box]] = defaultdict(list)
    for box in boxes:
        groups[leader[box]].append(box)
    return list(groups.values())


def _arrange_group(boxes: list[Box], links: list[Link]) -> list[Box]:
    """Place one connected group. Return its boxes, with the empty ones that links pass through."""
    ranks = _ranks(_flow_order(boxes, links), links)
    columns: list[list[Box]] = [[] for _ in range(max(ranks.values()) + 1)]
    for box in boxes:
        columns[ranks[box]].append(box)
    for link in links:
        first, last = sorted((link.source, link.target), key=lambda box: ranks[box])
        lanes = {rank: Box(0, _LANE_HEIGHT) for rank in range(ranks[first] + 1, ranks[last])}
        link.boxes = [first, *lanes.values(), last]
        for rank, lane in lanes.items():
            columns[rank].append(lane)
    _place_across(columns)
    _place_down(columns, [pair for link in links for pair in pairwise(link.boxes)])
    return [box for column in columns for box in column]


def _flow_order(boxes: list[Box], links: list[Link]) -> list[Box]:
    """Sort the boxes topologically, and mark each link that closes a loop as running back."""
    entered: set[Box] = set()
    done: list[Box] = []

    def enter(box: Box) -> None:
        entered.add(box)
        outgoing = [link for link in links if link.source is box]
        for link in outgoing:
            if link.target not in entered:
                enter(link.target)
            link.runs_back = link.target not in done
        done.append(box)

    fed = {link.target for link in links}
    for box in sorted(boxes, key=lambda box: box in fed):
        if box not in entered:
            enter(box)
    return done[::-1]


def _ranks(order: list[Box], links: list[Link]) -> dict[Box, int]:
    """Give each box a column, as far left as the boxes that feed it allow.

    A box that nothing feeds stands just before its first use.
    """
    pairs = [
        (link.target, link.source) if link.runs_back else (link.source, link.target)
        for link in links
    ]
    ranks: dict[Box, int] = {}
    for box in order:
        ranks[box] = max((ranks[left] + 1 for left, right in pairs if right is box), default=0)
    for box in order:
        if ranks[box] == 0:
            ranks[box] = min((ranks[right] - 1 for left, right in pairs if left is box), default=0)
    return ranks


def _place_across(columns: list[list[Box]]) -> None:
    left = 0.0
    for column in columns:
        width = max(box.width for box in column)
        for box in column:
            box.x = left
            box.width = width
        left += width + _COLUMN_GAP


def _place_down(columns: list[list[Box]], pairs: list[tuple[Box, Box]]) -> None:
    """Sweep to and fro, moving each box towards its neighbours, and keep the fewest crossings."""
    before: dict[Box, list[Box]] = defaultdict(list)
    after: dict[Box, list[Box]] = defaultdict(list)
    for left, right in pairs:
        after[left].append(right)
        before[right].append(left)
    for column in columns:
        _stack(column, dict.fromkeys(column, 0.0))
    best_score = (inf, inf)
    best_positions: dict[Box, float] = {}
    for sweep in range(_SWEEPS):
        if sweep % 2 == 0:
            _sweep(columns, neighbours=before)
        else:
            _sweep(columns[::-1], neighbours=after)
        score = _crossings(columns, after), sum(abs(left.y - right.y) for left, right in pairs)
        if score < best_score:
            best_score = score
            best_positions = {box: box.y for column in columns for box in column}
    for box, y in best_positions.items():
        box.y = y


def _sweep(columns: list[list[Box]], neighbours: dict[Box, list[Box]]) -> None:
    """Move each box towards the mean position of its neighbours, one column after another."""
    for column in columns:
        targets = {box: fmean(other.y for other in neighbours[box] or [box]) for box in column}
        column.sort(key=targets.__getitem__)
        _stack(column, targets)


def _stack(column: list[Box], targets: dict[Box, float]) -> None:
    """Place boxes in order and apart, as near to their targets as can be.

    This is isotonic regression, by pooling adjacent violators.
    """
    top = 0.0
    offsets = []
    pools: list[list[float]] = []
    for box in column:
        offsets.append(top + box.height / 2)
        top += box.height + _ROW_GAP
        pools.append([targets[box] - offsets[-1]])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            last = pools.pop()
            pools[-1] += last
    shifts = []
    for pool in pools:
        shifts += [fmean(pool)] * len(pool)
    for box, offset, shift in zip(column, offsets, shifts, strict=True):
        box.y = offset + shift


def _crossings(columns: list[list[Box]], after: dict[Box, list[Box]]) -> int:
    crossings = 0
    for column in columns:
        lines = [(left.y, right.y) for left in column for right in after[left]]
        for (start, end), (other_start, other_end) in combinations(lines, 2):
            if (start - other_start) * (end - other_end) < 0:
                crossings += 1
    return crossings


def _route(links: Sequence[Link]) -> None:
    gaps = [(link, left, right) for link in links for left, right in pairwise(link.boxes)]
    exits = dict(_ports([(left, right) for _, left, right in gaps]))
    entries = dict(_ports([(right, left) for _, left, right in gaps]))
    for index, (link, left, right) in enumerate(gaps):
        link.points += [(left.x + left.width, exits[index]), (right.x, entries[index])]


def _ports(pairs: list[tuple[Box, Box]]) -> Iterator[tuple[int, float]]:
    """Spread the links on one side of each box, in the order of their other ends.

    Yields the index of each pair, with the position at which it meets its first box.
    """
    sides: dict[Box, list[tuple[float, int]]] = defaultdict(list)
    for index, (box, other) in enumerate(pairs):
        sides[box].append((other.y, index))
    for box, side in sides.items():
        spacing = min(_PORT_SPACING, 0.8 * box.height / len(side))
        for place, (_, index) in enumerate(sorted(side)):
            yield index, box.y + (place - (len(side) - 1) / 2) * spacing
