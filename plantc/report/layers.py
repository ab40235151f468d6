"""Places the boxes of a small directed graph in columns, after Sugiyama, Tagawa and Toda."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from statistics import fmean

_COLUMN_GAP, _ROW_GAP, _GROUP_GAP, _LANE_HEIGHT = 46, 12, 28, 4
_SWEEPS = 8
_PORT_SPACING = 14

Point = tuple[float, float]


@dataclass(eq=False)
class Box:
    width: float
    height: float
    x: float = field(default=0.0, init=False)
    """Of its left side."""
    y: float = field(default=0.0, init=False)
    """Of its middle."""


@dataclass(eq=False)
class Link:
    source: Box
    target: Box
    runs_back: bool = field(default=False, init=False)
    """It closes a loop, and so points to the left."""
    boxes: list[Box] = field(default_factory=list, init=False)
    """From left to right, with an empty one for each column that it crosses."""
    points: list[Point] = field(default_factory=list, init=False)
    """In pairs: the two ends of each gap between those boxes."""


def arrange(boxes: Sequence[Box], links: Sequence[Link], room: float) -> Point:
    """Unconnected groups stand side by side while there is room. Returns the size of it all."""
    left = top = width = height = 0.0
    for members in _groups(boxes, links):
        placed = _arrange_group(members, [link for link in links if link.source in members])
        high = min(box.y - box.height / 2 for box in placed)
        if left and left + max(box.x + box.width for box in placed) > room:
            left, top = 0.0, height + _GROUP_GAP / 2
        for box in placed:
            box.x, box.y = box.x + left, box.y + top - high
        right = max(box.x + box.width for box in placed)
        left, width = right + _GROUP_GAP, max(width, right)
        height = max(height, *(box.y + box.height / 2 for box in placed))
    _route(links)
    return width, height


def _groups(boxes: Sequence[Box], links: Sequence[Link]) -> list[list[Box]]:
    leader = {box: box for box in boxes}
    for link in links:
        old, new = leader[link.target], leader[link.source]
        leader = {box: new if own is old else own for box, own in leader.items()}
    groups: dict[Box, list[Box]] = defaultdict(list)
    for box in boxes:
        groups[leader[box]].append(box)
    return list(groups.values())


def _arrange_group(boxes: list[Box], links: list[Link]) -> list[Box]:
    ranks = _ranks(_flow_order(boxes, links), links)
    columns: list[list[Box]] = [[] for _ in range(max(ranks.values()) + 1)]
    for box in boxes:
        columns[ranks[box]].append(box)
    for link in links:
        first, last = sorted((link.source, link.target), key=ranks.__getitem__)
        lanes = {rank: Box(0, _LANE_HEIGHT) for rank in range(ranks[first] + 1, ranks[last])}
        link.boxes = [first, *lanes.values(), last]
        for rank, lane in lanes.items():
            columns[rank].append(lane)
    _place_across(columns)
    _place_down(columns, [pair for link in links for pair in pairwise(link.boxes)])
    return [box for column in columns for box in column]


def _flow_order(boxes: list[Box], links: list[Link]) -> list[Box]:
    """Each box after those that feed it, but for the links that this marks as running back."""
    entered: set[Box] = set()
    done: list[Box] = []

    def enter(box: Box) -> None:
        entered.add(box)
        for link in (link for link in links if link.source is box):
            if link.target not in entered:
                enter(link.target)
            link.runs_back = link.target not in done
        done.append(box)

    fed = {link.target for link in links}
    for box in sorted(boxes, key=fed.__contains__):
        if box not in entered:
            enter(box)
    return done[::-1]


def _ranks(order: list[Box], links: list[Link]) -> dict[Box, int]:
    """As far left as its feeds allow. A box with none stands just before its first use."""
    ahead = [(k.target, k.source) if k.runs_back else (k.source, k.target) for k in links]
    ranks: dict[Box, int] = {}
    for box in order:
        ranks[box] = max((ranks[a] + 1 for a, b in ahead if b is box), default=0)
    for box in (box for box in order if not ranks[box]):
        ranks[box] = min((ranks[b] - 1 for a, b in ahead if a is box), default=0)
    return ranks


def _place_across(columns: list[list[Box]]) -> None:
    left = 0.0
    for column in columns:
        width = max(box.width for box in column)
        for box in column:
            box.x, box.width = left, width
        left += width + _COLUMN_GAP


def _place_down(columns: list[list[Box]], pairs: list[tuple[Box, Box]]) -> None:
    """Sweeps to and fro, moving each box towards its neighbours. Keeps the fewest crossings."""
    before, after = defaultdict(list), defaultdict(list)
    for a, b in pairs:
        after[a].append(b)
        before[b].append(a)
    for column in columns:
        _stack(column, dict.fromkeys(column, 0.0))
    trials = []
    for sweep in range(_SWEEPS):
        near = after if sweep % 2 else before
        for column in reversed(columns) if sweep % 2 else columns:
            wishes = {box: fmean(other.y for other in near[box] or [box]) for box in column}
            column.sort(key=wishes.__getitem__)
            _stack(column, wishes)
        score = _crossings(columns, after), sum(abs(a.y - b.y) for a, b in pairs)
        trials.append((score, {box: box.y for column in columns for box in column}))
    for box, y in min(trials, key=lambda trial: trial[0])[1].items():
        box.y = y


def _stack(column: list[Box], wishes: dict[Box, float]) -> None:
    """In order and apart, as near to their wishes as can be: pools of adjacent violators."""
    offset, offsets = 0.0, []
    pools: list[list[float]] = []
    for box in column:
        offsets.append(offset + box.height / 2)
        offset += box.height + _ROW_GAP
        pools.append([wishes[box] - offsets[-1]])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    shifts = (shift for pool in pools for shift in [fmean(pool)] * len(pool))
    for box, own, shift in zip(column, offsets, shifts, strict=True):
        box.y = own + shift


def _crossings(columns: list[list[Box]], after: dict[Box, list[Box]]) -> int:
    gaps = ([(a.y, b.y) for a in column for b in after[a]] for column in columns)
    return sum((a - c) * (b - d) < 0 for gap in gaps for (a, b), (c, d) in combinations(gap, 2))


def _route(links: Sequence[Link]) -> None:
    gaps = [(link, a, b) for link in links for a, b in pairwise(link.boxes)]
    exits = dict(_ports([(a, b) for _, a, b in gaps]))
    entries = dict(_ports([(b, a) for _, a, b in gaps]))
    for index, (link, a, b) in enumerate(gaps):
        link.points += [(a.x + a.width, exits[index]), (b.x, entries[index])]


def _ports(pairs: list[tuple[Box, Box]]) -> Iterator[tuple[int, float]]:
    """Spreads the links on one side of each box, in the order of their other ends."""
    sides: dict[Box, list[tuple[float, int]]] = defaultdict(list)
    for index, (box, other) in enumerate(pairs):
        sides[box].append((other.y, index))
    for box, side in sides.items():
        spacing = min(_PORT_SPACING, 0.8 * box.height / len(side))
        for place, (_, index) in enumerate(sorted(side)):
            yield index, box.y + (place - (len(side) - 1) / 2) * spacing
