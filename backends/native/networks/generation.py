"""Schwindt and Trautmann's priority-rule method: one randomised pass over a block.

Phase 1 ignores capacities and finds an order in which each batch has its materials. Its FIFO links
then stand for availability, and phase 2 places the batches within the capacities. Phase 1 is used
for its order alone, so it sets no times.
"""

from __future__ import annotations

from bisect import bisect_left, insort_left, insort_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import inf
from random import Random
from typing import NamedTuple

from plantc.backends.native.networks.operations import (
    BatchType,
    Block,
    Operation,
    TimeRules,
    flows,
    links,
)
from plantc.backends.native.tolerances import NEGLIGIBLE

_UNSCHEDULINGS = 40
"""For each batch, on average."""
_DEEPEST_LOOKBACK = 50
"""The most suppliers in a row, not yet placed, that count towards an earliest start."""


def generate(
    block: Block, rules: TimeRules, random: Random, is_over: Callable[[], bool]
) -> list[Operation] | None:
    """The operations of one random pass over a block, or None if it fails."""
    batch_types = _feasible_order(block, random)
    if batch_types is None:
        return None
    units = _balanced_units(batch_types, random)
    return _Placing(block, rules, batch_types, units).run(is_over)


def _balanced_units(batch_types: Sequence[BatchType], random: Random) -> list[str]:
    """A unit for each batch: roughly the least loaded, and batches with the fewest units first."""
    loads: dict[str, float] = defaultdict(float)
    units = [""] * len(batch_types)
    for index in sorted(range(len(batch_types)), key=lambda index: len(batch_types[index].choices)):
        times = batch_types[index].times
        unit = min(times, key=lambda unit: loads[unit] + times[unit] * random.uniform(1, 2))
        units[index] = unit
        loads[unit] += times[unit]
    return units


def _feasible_order(block: Block, random: Random) -> list[BatchType] | None:
    """Phase 1: an order in which each batch has its materials, or None if it finds none.

    Each chain keeps pace with the others, gives way to those that make room for it, and in most
    passes waits until its output runs low.
    """
    effects = [_effect(block, chain) for chain, _ in block.chains]
    totals = [count for _, count in block.chains]
    jitter = random.choice((0.1, 0.5, 1.0))
    low_stock = random.choice((1.0, 1.0, 2.0, inf))  # as a multiple of what a chain needs
    phases = [random.random() for _ in totals]

    levels = dict(block.opening)
    done = [0] * len(totals)
    due = [phase / total for phase, total in zip(phases, totals, strict=True)]
    order: list[BatchType] = []
    for _ in range(sum(totals)):
        unfinished = {
            index: effect for index, effect in enumerate(effects) if done[index] < totals[index]
        }
        eligible = _eligible_chains(block, unfinished, levels, low_stock)
        if not eligible:
            return None
        chosen = min(eligible, key=due.__getitem__)
        for name, change in effects[chosen].changes.items():
            levels[name] += change
        done[chosen] += 1
        progress = done[chosen] + phases[chosen] + jitter * random.uniform(-1, 1)
        due[chosen] = progress / totals[chosen]
        chain, _ = block.chains[chosen]
        order += chain
    return order


class _Effect(NamedTuple):
    """What one run of a chain does to the tanks."""

    needs: dict[str, float]
    """The stocks without which it cannot run."""
    changes: dict[str, float]
    raised: set[str]
    lowered: set[str]


def _eligible_chains(
    block: Block, unfinished: dict[int, _Effect], levels: dict[str, float], low_stock: float
) -> list[int]:
    """The chains that have their materials: if possible those with room, and of those the ones
    whose output is low."""
    ready = [
        index
        for index, effect in unfinished.items()
        if all(levels[name] >= need - NEGLIGIBLE for name, need in effect.needs.items())
    ]
    drained = {name for index in ready for name in unfinished[index].lowered}
    with_room = [
        index
        for index in ready
        if not any(
            name in drained and levels[name] + change > block.capacities.get(name, inf) + NEGLIGIBLE
            for name, change in unfinished[index].changes.items()
        )
    ]
    low = {
        name
        for effect in unfinished.values()
        for name, need in effect.needs.items()
        if levels[name] < need * low_stock - NEGLIGIBLE
    }
    wanted = [
        index
        for index in with_room
        if not unfinished[index].raised or unfinished[index].raised & low
    ]
    return wanted or with_room or ready


def _effect(block: Block, chain: Sequence[BatchType]) -> _Effect:
    needs: dict[str, float] = defaultdict(float)
    net: dict[str, float] = defaultdict(float)
    for batch_type in chain:
        for name in batch_type.takes.keys() & block.opening.keys():
            net[name] -= batch_type.takes[name]
            needs[name] = max(needs[name], -net[name])
        for name in batch_type.stored.keys() & block.opening.keys():
            net[name] += batch_type.stored[name]
    changes = {name: change for name, change in net.items() if abs(change) > NEGLIGIBLE}
    raised = {name for name, change in changes.items() if change > 0}
    return _Effect(needs, changes, raised, lowered=changes.keys() - raised)


class _Tank:
    """The changes to one stock so far, by time."""

    def __init__(self, opening: float, capacity: float) -> None:
        self.final_level = opening
        self.capacity = capacity
        self._events: list[tuple[float, float]] = []

    def add(self, time: float, change: float) -> None:
        insort_right(self._events, (time, change))
        self.final_level += change

    def remove(self, time: float, change: float) -> None:
        del self._events[bisect_left(self._events, (time, change))]
        self.final_level -= change

    def has_room_from(self, amount: float, soonest: float) -> float:
        """The first time, from `soonest` on, after which there is always room for an amount."""
        level = self.final_level
        later = inf
        limit = self.capacity + NEGLIGIBLE
        for time, change in reversed(self._events):  # `level` holds from `time` until `later`
            if later <= soonest:
                return soonest
            if later - time > NEGLIGIBLE and later < inf and level + amount > limit:
                return later
            level -= change
            later = time
        if later < inf and level + amount > limit:
            return max(soonest, later)
        return soonest


class _Visit(NamedTuple):
    """A batch holds a unit."""

    start: float
    end: float
    batch: int


class _Placing:
    """Phase 2. A batch whose output has no room waits until its taker is placed. If it then cannot
    end in time, the taker is unscheduled, with all that followed it, and gets a later release."""

    def __init__(
        self, block: Block, rules: TimeRules, batch_types: list[BatchType], units: list[str]
    ) -> None:
        self._rules = rules
        self._batch_types = batch_types
        self._units = units
        self._starts: dict[int, float] = {}  # in the order of placing
        self._releases = [0.0] * len(batch_types)
        self._tanks = {
            name: _Tank(opening, block.capacities[name])
            for name, opening in block.opening.items()
            if name in block.capacities
        }
        self._busy: dict[str, list[_Visit]] = defaultdict(list)
        self._suppliers: list[list[tuple[int, float]]] = [[] for _ in batch_types]
        """For each batch: the batches that it draws on, each with the delay of that output."""
        self._supplied: list[list[tuple[int, float]]] = [[] for _ in batch_types]
        self._takers: dict[str, list[int]] = {}
        for name, (makers, takers) in flows(block, batch_types).items():
            self._takers[name] = [index for index, _ in takers]
            for link in links(block, name, makers, takers):
                if link.supply:
                    delay = batch_types[link.maker].delay(name, units[link.maker])
                    self._suppliers[link.taker].append((link.maker, delay))
                    self._supplied[link.maker].append((link.taker, delay))
        self._previous_of_type: list[int] = []
        """For each batch: the identical one before it, or -1."""
        last: dict[BatchType, int] = {}
        for index, batch_type in enumerate(batch_types):
            self._previous_of_type.append(last.get(batch_type, -1))
            last[batch_type] = index

    def run(self, is_over: Callable[[], bool]) -> list[Operation] | None:
        first_open = 0
        unschedulings_left = _UNSCHEDULINGS * len(self._batch_types)
        while first_open < len(self._batch_types):
            if first_open in self._starts:
                first_open += 1
                continue
            cleared: dict[str, float] = defaultdict(float)
            index = self._eligible(first_open, cleared)
            if index is None or unschedulings_left < 0 or is_over():
                return None
            start = self._earliest(index, {})
            start = self._with_room(index, start, cleared)
            start = self._first_gap(index, start)
            if start == inf:
                return None
            too_early = {
                taker: start + delay
                for taker, delay in self._supplied[index]
                if self._is_before(taker, start + delay)
            }
            if too_early:
                unschedulings_left -= 1
                first_open = min(first_open, self._unschedule(too_early))
            else:
                self._place(index, start)
        return [
            Operation(batch_type, self._units[index], self._starts[index])
            for index, batch_type in enumerate(self._batch_types)
        ]

    def _is_before(self, index: int, time: float) -> bool:
        return self._starts.get(index, inf) < time - NEGLIGIBLE

    def _eligible(self, index: int, cleared: dict[str, float]) -> int | None:
        """This batch if its outputs will have room, or else the taker that must come first.

        The batches that wait for that taker start before it, so what they take is `cleared`.
        """
        first = index
        for _ in range(len(self._tanks) + 1):
            for name, amount in self._batch_types[index].takes.items():
                cleared[name] += amount
            full_tank = self._full_tank(index, cleared)
            if full_tank is None:
                return index
            taker = self._next_open_taker(full_tank, first, other_than=index)
            if taker is None:
                return None
            index = taker
        return None

    def _full_tank(self, index: int, cleared: dict[str, float]) -> str | None:
        """A material for which the batch's output would have no room, if there is one."""
        for name, amount in self._batch_types[index].stored.items():
            tank = self._tanks.get(name)
            if tank and tank.final_level + amount - cleared[name] > tank.capacity + NEGLIGIBLE:
                return name
        return None

    def _next_open_taker(self, material: str, first: int, other_than: int) -> int | None:
        takers = self._takers[material]
        for position in range(bisect_left(takers, first), len(takers)):
            taker = takers[position]
            if taker not in self._starts and taker != other_than:
                return taker
        return None

    def _earliest(self, index: int, known: dict[int, float], depth: int = 0) -> float:
        """A batch's start, or the earliest that its release and its suppliers allow."""
        if index in self._starts:
            return self._starts[index]
        if index not in known:
            start = max(self._releases[index], self._starts.get(self._previous_of_type[index], 0))
            if depth < _DEEPEST_LOOKBACK:
                for maker, delay in self._suppliers[index]:
                    start = max(start, self._earliest(maker, known, depth + 1) + delay)
            known[index] = start
        return known[index]

    def _with_room(self, index: int, start: float, cleared: dict[str, float]) -> float:
        """The first start, from a time on, at which the batch's outputs have room."""
        batch_type, unit = self._batch_types[index], self._units[index]
        for name, amount in batch_type.stored.items():
            if name in self._tanks:
                delay = batch_type.delay(name, unit)
                arrival = self._tanks[name].has_room_from(amount - cleared[name], start + delay)
                start = arrival - delay
        return start

    def _first_gap(self, index: int, soonest: float) -> float:
        """The first start, from a time on, at which the batch's unit is free for long enough."""
        batch_type, unit = self._batch_types[index], self._units[index]
        visits = self._busy[unit]
        for position in range(bisect_left(visits, (soonest - NEGLIGIBLE,)), len(visits) + 1):
            if position:
                before = visits[position - 1]
                ready = before.end + self._rules.gap(
                    unit, self._batch_types[before.batch], batch_type
                )
            else:
                ready = self._rules.gap(unit, None, batch_type)
            if ready == inf:
                continue
            start = self._rules.next_start(max(soonest, ready))
            if position == len(visits):
                return start
            after = visits[position]
            gap = self._rules.gap(unit, batch_type, self._batch_types[after.batch])
            if start + batch_type.times[unit] + gap <= after.start + NEGLIGIBLE:
                return start
        return inf

    def _changes(self, index: int, start: float) -> Iterator[tuple[_Tank, float, float]]:
        """Each tank that a batch changes, with the time and the amount."""
        batch_type, unit = self._batch_types[index], self._units[index]
        for name, amount in batch_type.takes.items():
            if name in self._tanks:
                yield self._tanks[name], start, -amount
        for name, amount in batch_type.stored.items():
            if name in self._tanks:
                yield self._tanks[name], start + batch_type.delay(name, unit), amount

    def _visit(self, index: int, start: float) -> _Visit:
        return _Visit(start, start + self._batch_types[index].times[self._units[index]], index)

    def _place(self, index: int, start: float) -> None:
        self._starts[index] = start
        insort_left(self._busy[self._units[index]], self._visit(index, start))
        for tank, time, change in self._changes(index, start):
            tank.add(time, change)

    def _unschedule(self, releases: dict[int, float]) -> int:
        """Takes out the newest batches until all in `releases` are out, and delays those.

        Returns the lowest index that it took out.
        """
        lowest = len(self._batch_types)
        while releases:
            index, start = self._starts.popitem()
            busy = self._busy[self._units[index]]
            del busy[bisect_left(busy, self._visit(index, start))]
            for tank, time, change in self._changes(index, start):
                tank.remove(time, change)
            self._releases[index] = releases.pop(index, self._releases[index])
            lowest = min(lowest, index)
        return lowest
