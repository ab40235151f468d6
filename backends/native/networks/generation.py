"""Schwindt and Trautmann's priority-rule method: one randomised pass over a block.

Phase 1 ignores capacities and finds an order in which each batch has its materials. Its FIFO links
then stand for availability, and phase 2 places the batches within the capacities. Phase 1 is used
for its order alone, so it sets no times.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from math import inf
from random import Random

from plantc.backends.native.networks.operations import (
    NOISE,
    Block,
    Clock,
    Kind,
    Operation,
    flows,
    links,
)

_UNSCHEDULINGS = 40
"""For each batch, on average."""


def generate(
    block: Block, clock: Clock, random: Random, is_over: Callable[[], bool]
) -> list[Operation] | None:
    """None if this pass fails."""
    kinds = _feasible_order(block, random)
    if kinds is None:
        return None
    return _Placing(block, clock, kinds, _balanced_units(kinds, random)).run(is_over)


def _balanced_units(kinds: Sequence[Kind], random: Random) -> list[str]:
    """Batches with the fewest units first, each to the unit that then has the least work."""
    loads: dict[str, float] = defaultdict(float)
    units = [""] * len(kinds)
    for index in sorted(range(len(kinds)), key=lambda index: len(kinds[index].choices)):
        times = kinds[index].times
        unit = min(times, key=lambda u: loads[u] + times[u] * random.uniform(1, 2))
        units[index], loads[unit] = unit, loads[unit] + times[unit]
    return units


def _feasible_order(block: Block, random: Random) -> list[Kind] | None:
    """Each chain keeps pace with the others, gives way to those that make room for it, and in most
    passes waits until its output runs low."""
    levels = dict(block.opening)
    order: list[Kind] = []
    effects = [_effect(block, chain) for chain, _ in block.chains]
    totals = [count for _, count in block.chains]
    done, jitter = [0] * len(totals), random.choice((0.1, 0.5, 1.0))
    outputs = [{name for name, change in net.items() if change > 0} for _, net in effects]
    buffer = random.choice((1.0, 1.0, 2.0, inf))
    phases = [random.random() for _ in totals]
    due = [phase / total for phase, total in zip(phases, totals, strict=True)]
    for _ in range(sum(totals)):
        ready = [
            index
            for index, (needs, _) in enumerate(effects)
            if done[index] < totals[index]
            if all(levels[name] >= amount - NOISE for name, amount in needs.items())
        ]
        if not ready:
            return None
        drained = {name for index in ready for name, net in effects[index][1].items() if net < 0}
        roomy = [
            index
            for index in ready
            if not any(
                name in drained and levels[name] + net > block.capacities.get(name, inf) + NOISE
                for name, net in effects[index][1].items()
            )
        ]
        lacking = {
            name
            for index, (needs, _) in enumerate(effects)
            for name, amount in needs.items()
            if done[index] < totals[index] and levels[name] < amount * buffer - NOISE
        }
        wanted = [index for index in roomy if not outputs[index] or outputs[index] & lacking]
        chosen = min(wanted or roomy or ready, key=due.__getitem__)
        for name, net in effects[chosen][1].items():
            levels[name] += net
        done[chosen] += 1
        due[chosen] = (done[chosen] + phases[chosen] + jitter * random.uniform(-1, 1)) / totals[
            chosen
        ]
        order += block.chains[chosen][0]
    return order


def _effect(block: Block, chain: Sequence[Kind]) -> tuple[dict[str, float], dict[str, float]]:
    """The stock that a chain needs, and the change that it leaves."""
    needs: dict[str, float] = defaultdict(float)
    net: dict[str, float] = defaultdict(float)
    for kind in chain:
        for name in kind.takes.keys() & block.opening.keys():
            net[name] -= kind.takes[name]
            needs[name] = max(needs[name], -net[name])
        for name in kind.stored.keys() & block.opening.keys():
            net[name] += kind.stored[name]
    return needs, {name: change for name, change in net.items() if abs(change) > NOISE}


class _Tank:
    """The changes to one stock so far, by time."""

    def __init__(self, opening: float, capacity: float) -> None:
        self.final, self.capacity = opening, capacity
        self._events: list[tuple[float, float]] = []

    def add(self, time: float, change: float) -> None:
        self._events.insert(bisect_right(self._events, (time, change)), (time, change))
        self.final += change

    def remove(self, time: float, change: float) -> None:
        del self._events[bisect_left(self._events, (time, change))]
        self.final -= change

    def has_room_from(self, amount: float, soonest: float) -> float:
        """The first time, from `soonest` on, after which there is always room for an amount."""
        level, later = self.final, inf
        for time, change in reversed(self._events):
            if later <= soonest:
                return soonest
            if later - time > NOISE and later < inf and level + amount > self.capacity + NOISE:
                return later
            level, later = level - change, time
        return (
            max(soonest, later)
            if later < inf and level + amount > self.capacity + NOISE
            else soonest
        )


class _Placing:
    """Phase 2. A batch whose output has no room waits until its taker is placed. If it then cannot
    end in time, the taker is unscheduled, with all that followed it, and gets a later release."""

    def __init__(self, block: Block, clock: Clock, kinds: list[Kind], units: list[str]) -> None:
        self._clock, self._kinds, self._units = clock, kinds, units
        self._starts: dict[int, float] = {}  # in the order of placing
        self._releases = [0.0] * len(kinds)
        self._tanks = {
            name: _Tank(opening, block.capacities[name])
            for name, opening in block.opening.items()
            if name in block.capacities
        }
        self._busy: dict[str, list[tuple[float, float, int]]] = defaultdict(list)
        self._feeders: list[list[tuple[int, float]]] = [[] for _ in kinds]
        self._fed: list[list[tuple[int, float]]] = [[] for _ in kinds]
        self._takers: dict[str, list[int]] = {}
        for name, (makers, takers) in flows(block, kinds).items():
            self._takers[name] = [index for index, _ in takers]
            for link in links(block, name, makers, takers):
                if link.supply:
                    delay = kinds[link.maker].delay(name, units[link.maker])
                    self._feeders[link.taker].append((link.maker, delay))
                    self._fed[link.maker].append((link.taker, delay))
        last: dict[Kind, int] = {}
        self._twins = []
        for index, kind in enumerate(kinds):
            self._twins.append(last.get(kind, -1))
            last[kind] = index

    def run(self, is_over: Callable[[], bool]) -> list[Operation] | None:
        first, budget = 0, _UNSCHEDULINGS * len(self._kinds)
        while first < len(self._kinds):
            if first in self._starts:
                first += 1
                continue
            cleared: dict[str, float] = defaultdict(float)
            index = self._eligible(first, cleared)
            if index is None or budget < 0 or is_over():
                return None
            start = self._first_gap(
                index, self._with_room(index, self._earliest(index, {}), cleared)
            )
            if start == inf:
                return None
            late = {
                t: start + delay
                for t, delay in self._fed[index]
                if self._is_before(t, start + delay)
            }
            if late:
                budget -= 1
                first = min(first, self._unschedule(late))
            else:
                self._place(index, start)
        return [Operation(k, self._units[i], self._starts[i]) for i, k in enumerate(self._kinds)]

    def _is_before(self, index: int, time: float) -> bool:
        return self._starts.get(index, inf) < time - NOISE

    def _eligible(self, index: int, cleared: dict[str, float]) -> int | None:
        """This batch if its outputs will have room, or else the taker that must come first.

        The batches that wait for that taker start before it, so what they take is `cleared`.
        """
        first = index
        for _ in range(len(self._tanks) + 1):
            kind = self._kinds[index]
            for name, amount in kind.takes.items():
                cleared[name] += amount
            full = (
                name
                for name, amount in kind.stored.items()
                if (tank := self._tanks.get(name))
                and tank.final + amount - cleared[name] > tank.capacity + NOISE
            )
            if (blocked := next(full, None)) is None:
                return index
            takers = self._takers[blocked]
            later = (takers[at] for at in range(bisect_left(takers, first), len(takers)))
            index = next((t for t in later if t not in self._starts and t != index), -1)
            if index < 0:
                break
        return None

    def _earliest(self, index: int, known: dict[int, float], depth: int = 0) -> float:
        if index in self._starts:
            return self._starts[index]
        if index not in known:
            feeders = self._feeders[index] if depth < 50 else ()
            fed = (self._earliest(maker, known, depth + 1) + delay for maker, delay in feeders)
            known[index] = max(self._releases[index], self._starts.get(self._twins[index], 0), *fed)
        return known[index]

    def _with_room(self, index: int, start: float, cleared: dict[str, float]) -> float:
        kind, unit = self._kinds[index], self._units[index]
        for name, amount in kind.stored.items():
            if name in self._tanks:
                delay, net = kind.delay(name, unit), amount - cleared[name]
                start = self._tanks[name].has_room_from(net, start + delay) - delay
        return start

    def _first_gap(self, index: int, soonest: float) -> float:
        kind, unit, clock = self._kinds[index], self._units[index], self._clock
        busy = self._busy[unit]
        for at in range(bisect_left(busy, (soonest - NOISE,)), len(busy) + 1):
            free, before = (busy[at - 1][1], self._kinds[busy[at - 1][2]]) if at else (0.0, None)
            if (ready := free + clock.gap(unit, before, kind)) == inf:
                continue
            start = clock.next_start(max(soonest, ready))
            if at == len(busy):
                return start
            following, _, after = busy[at]
            if (
                start + kind.times[unit] + clock.gap(unit, kind, self._kinds[after])
                <= following + NOISE
            ):
                return start
        return inf

    def _changes(self, index: int, start: float) -> list[tuple[_Tank, float, float]]:
        kind, unit = self._kinds[index], self._units[index]
        changes = [(name, start, -amount) for name, amount in kind.takes.items()]
        changes += [(n, start + kind.delay(n, unit), amount) for n, amount in kind.stored.items()]
        return [(self._tanks[n], time, change) for n, time, change in changes if n in self._tanks]

    def _visit(self, index: int, start: float) -> tuple[float, float, int]:
        return start, start + self._kinds[index].times[self._units[index]], index

    def _place(self, index: int, start: float) -> None:
        self._starts[index] = start
        busy, visit = self._busy[self._units[index]], self._visit(index, start)
        busy.insert(bisect_left(busy, visit), visit)
        for tank, time, change in self._changes(index, start):
            tank.add(time, change)

    def _unschedule(self, releases: dict[int, float]) -> int:
        """Returns the lowest index that it frees."""
        lowest = len(self._kinds)
        while releases:
            index, start = self._starts.popitem()
            busy = self._busy[self._units[index]]
            del busy[bisect_left(busy, self._visit(index, start))]
            for tank, time, change in self._changes(index, start):
                tank.remove(time, change)
            self._releases[index] = releases.pop(index, self._releases[index])
            lowest = min(lowest, index)
        return lowest
