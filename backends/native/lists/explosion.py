"""A first list of batches, from the orders backwards through what each batch takes."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from math import ceil, inf
from typing import NamedTuple

from plantc.backends.native.lists.records import SMALL
from plantc.backends.native.lists.tables import Layout
from plantc.compiler.plant.types import Order
from plantc.compiler.presolve.choices import Choice

MOST_LISTED = 5_000
_LOOK_AHEAD = 30


class Entry(NamedTuple):
    way: int
    size: float
    ready: float = 0.0
    pin: int = 0


class Explosion:
    """Order by order, each batch on the way that gives most soonest, after those that feed it."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._tables = layout, layout.tables
        self._stocks: list[float] = layout.tables.materials["stock"].tolist()
        self._free = dict.fromkeys(layout.plant.units, 0.0)
        self._columns: dict[str, int] = {}
        self._counts = [0] * len(layout.processes)
        self._found: list[Entry] = []
        self._processes = layout.tables.processes.tolist()
        self._flows = layout.tables.flows.tolist()

    def entries(self, given: Iterable[Entry], orders: Iterable[Order]) -> list[Entry]:
        """The given ones, and those that the orders need beyond them."""
        layout = self._layout
        for supply in layout.plant.supplies:
            if not layout.plant.orders_for[supply.material]:
                self._stocks[layout.materials[supply.material]] += float(supply.quantity)
        for entry in given:
            self._add(int(self._tables.ways[entry.way]["process"]), entry.way, entry.size, None)
            self._found[-1] = entry
        waiting = deque(
            sorted(orders, key=lambda o: (inf if o.date is None else o.date, o.release))
        )
        while waiting:
            order = next(filter(self._can_follow, islice(waiting, _LOOK_AHEAD)), waiting[0])
            waiting.remove(order)
            self._take(layout.materials[order.material], float(order.quantity), ())
        for index, (way, _, _, _, fewest, *_) in enumerate(self._processes):
            for _ in range(fewest - self._counts[index]):
                self._add(index, way, layout.ways[way].least, ())
        return self._found

    def _can_follow(self, order: Order) -> bool:
        """Whether it can be begun with no forbidden changeover."""
        material = self._layout.materials[order.material]
        lack = float(order.quantity) - self._stocks[material]
        return lack <= SMALL or any(time < inf for time, *_ in self._options(material, lack))

    def _gap(self, choice: Choice) -> float:
        place = self._layout.kinds[choice], self._columns.get(choice.unit, 0)
        return float(self._tables.gap_times[place]) if self._tables.gap_costs[place] < inf else inf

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
                    times = [
                        (self._free[c.unit] + self._gap(c), c.time.at(size))
                        for c in way.choices.values()
                    ]
                    rate = lack / min(lack, size * part)
                    yield max(free + time * rate for free, time in times), index, at, size

    def _add(self, index: int, way: int, size: float, making: tuple[int, ...] | None) -> None:
        flows = self._flows[self._processes[index][2] : self._processes[index][3]]
        self._counts[index] += 1
        for material, part, _ in flows:
            if part < 0 and making is None:
                self._stocks[material] += part * size
            elif part < 0 and making is not None:
                self._take(material, -part * size, making)
        for material, part, _ in flows:
            self._stocks[material] += max(0, part) * size
        for choice in self._layout.ways[way].choices.values():
            gap, kind = self._gap(choice), self._tables.kinds[self._layout.kinds[choice]]
            self._free[choice.unit] += choice.time.at(size) + (gap if gap < inf else 0)
            self._columns[choice.unit] = int(kind["column"])
        self._found.append(Entry(way, size))
