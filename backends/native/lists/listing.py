"""A list of batches, made from the orders or from a schedule, and read back as a schedule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from math import ceil, inf

import numpy as np

from plantc.backends.native.compiled import uncompiled
from plantc.backends.native.lists.decoder import decode
from plantc.backends.native.lists.edits import copy
from plantc.backends.native.lists.records import BEST, ROW, SMALL, TRIAL, VIOLATION, State
from plantc.backends.native.lists.tables import Layout
from plantc.backends.native.lists.ways import key_of
from plantc.backends.native.recipes.board import Placed
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Allocation, Schedule

MOST_LISTED = 5_000
Entry = tuple[int, float, float]
"""A batch's way, size and earliest start."""


class Listing:
    def __init__(self, layout: Layout, known: Schedule | None) -> None:
        self.layout, self.tables = layout, layout.tables
        entries = _from_schedule(layout, known) if known else _Explosion(layout).entries()
        room = 2 * len(entries) + 40
        self.routes, self.work = layout.routes(room), layout.work(room)
        self.state = state = State(
            np.zeros((3, room + 1), ROW),
            np.tile(np.array(_turn(layout, known), np.int64), (3, 1)),
            np.zeros((3, len(layout.materials))),
            np.zeros((3, len(layout.processes) + 1), np.int64),
        )
        for at, (way, size, ready) in enumerate(entries):
            state.rows[:, at] = (way, 0, size, ready, 0, 0, 0, 0, 0)
            state.counts[:, [self.tables.ways[way]["process"], -1]] += 1

    def __len__(self) -> int:
        return int(self.state.counts[BEST, -1])

    @property
    def is_valid(self) -> bool:
        return not self.work.terms[VIOLATION]

    def time(self) -> None:
        """In plain Python, which does not wait for the compiler."""
        uncompiled(decode)(self.tables, self.routes, self.work, self.state)
        copy(self.state, TRIAL, BEST)

    def schedule(self) -> Schedule:
        """Of the best list, which was timed last."""
        batches, layout = [], self.layout
        for at, (way, _, size, _, start, *_) in enumerate(
            self.state.rows[BEST, : len(self)].tolist()
        ):
            template = layout.ways[way].template
            times = self.routes.times[at].tolist() if self.routes else [start]
            batches.append(Placed(template, size, times, template.lengths(size)).as_batch(str(at)))
        allocations = (
            Allocation(layout.orders[order].name, None if row < 0 else str(row), amount)
            for order, row, amount in self.work.shares[: self.work.sizes[1]].tolist()
        )
        return Schedule(tuple(batches), tuple(allocations))


def _from_schedule(layout: Layout, known: Schedule) -> list[Entry]:
    ways = {way.key: index for index, way in reversed(list(enumerate(layout.ways)))}
    is_pinned = "holding" in layout.plant.terms_used
    return [
        (way, min(layout.ways[way].most, batch.size), batch.start * is_pinned)
        for batch in sorted(known.batches, key=lambda batch: batch.steps[-1].start)
        if (way := ways.get(key_of(batch))) is not None
    ]


def _turn(layout: Layout, known: Schedule | None) -> list[int]:
    orders, plant = layout.orders, layout.plant
    complete = Timeline(plant, known).completions if known else {}

    def key(at: int) -> tuple[float, ...]:
        order = orders[at]
        if layout.demands[order.material].is_queue:
            return layout.materials[order.material], at
        date = inf if order.date is None else float(order.date)
        fixed = date if plant.fill_by_due_date else 0
        return layout.materials[order.material], fixed, complete.get(order.name, date)

    return sorted(range(len(orders)), key=key)


class _Explosion:
    """Order by order, each batch on the way that gives most soonest, after those that feed it."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._tables = layout, layout.tables
        self._stocks: list[float] = layout.tables.materials["stock"].tolist()
        self._free: dict[str, float] = defaultdict(float)
        self._counts = [0] * len(layout.processes)
        self._found: list[Entry] = []
        self._processes = layout.tables.processes.tolist()
        self._flows = layout.tables.flows.tolist()

    def entries(self) -> list[Entry]:
        layout = self._layout
        for order in sorted(
            layout.orders, key=lambda o: (inf if o.date is None else o.date, o.release)
        ):
            self._take(layout.materials[order.material], float(order.quantity), ())
        for index, (way, _, _, _, fewest, *_) in enumerate(self._processes):
            for _ in range(fewest - self._counts[index]):
                self._add(index, way, layout.ways[way].least, ())
        return self._found

    def _take(self, material: int, amount: float, making: tuple[int, ...]) -> None:
        self._stocks[material] -= amount
        while self._stocks[material] < -SMALL and material not in making:
            options = list(self._options(material, -self._stocks[material]))
            if not options or len(self._found) > MOST_LISTED or len(making) > 100:
                return
            before = self._stocks[material]
            self._add(*min(options)[1:], (*making, material))
            if self._stocks[material] <= before:
                return

    def _options(self, material: int, lack: float) -> Iterator[tuple[float, int, int, float]]:
        found, step = self._tables.materials[material], self._tables.size_step
        for index in self._tables.makers[found["makers"] : found["makers_end"]].tolist():
            first, last, flows, flows_end, _, most, *_ = self._processes[index]
            part = sum(p for own, p, _ in self._flows[flows:flows_end] if own == material)
            for at in range(first, last) if part > 0 and self._counts[index] < most else ():
                way, size = self._layout.ways[at], lack / part
                if most < MOST_LISTED:  # the batches that are allowed must cover all
                    size = max(size, found["ordered"] / part / most)
                size = ceil(size / step - SMALL) * step if step else size
                if size := min(way.most, max(way.least, size)):
                    times = [(self._free[c.unit], c.time.at(size)) for c in way.choices.values()]
                    rate = lack / min(lack, size * part)
                    yield max(free + time * rate for free, time in times), index, at, size

    def _add(self, index: int, way: int, size: float, making: tuple[int, ...]) -> None:
        flows = self._flows[self._processes[index][2] : self._processes[index][3]]
        self._counts[index] += 1
        for material, part, _ in flows:
            if part < 0:
                self._take(material, -part * size, making)
        for material, part, _ in flows:
            self._stocks[material] += max(0, part) * size
        for choice in self._layout.ways[way].choices.values():
            self._free[choice.unit] += choice.time.at(size)
        self._found.append((way, size, 0.0))
