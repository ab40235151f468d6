"""Joins scheduled blocks and copies of a cycle, and starts each batch as early as it can."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from plantc.backends.finishing.allocation import Source, in_order_of_completion, pour
from plantc.backends.native.networks.batching import Plan
from plantc.backends.native.networks.operations import NOISE, Block, Clock, Operation, flows, links
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun


@dataclass(frozen=True)
class Timed:
    """A block with units and times, whose copies can follow each other at `period`."""

    block: Block
    operations: Sequence[Operation]
    period: float | None = None

    @property
    def loads(self) -> dict[str, float]:
        """The work on each unit."""
        loads: dict[str, float] = defaultdict(float)
        for operation in self.operations:
            loads[operation.unit] += operation.end - operation.start
        return loads

    @property
    def span(self) -> float:
        """Until the last batch has ended and its outputs have arrived."""
        arrivals = (
            o.start + o.kind.delay(m, o.unit) for o in self.operations for m in o.kind.makes
        )
        return max([*arrivals, *(operation.end for operation in self.operations)])


def concatenate(
    blocks: Sequence[Timed], clock: Clock, most_copies: int | None = None
) -> list[Operation] | None:
    """The earliest times that keep each unit's sequence and each tank's FIFO links."""
    nominal, offset = [], 0.0
    for timed in blocks:
        apart = clock.next_start(timed.span + clock.longest_gap)
        copies = min(timed.block.copies, most_copies or timed.block.copies)
        for copy in range(copies):
            shift = offset + copy * (timed.period or apart)
            nominal += [
                Operation(kind, unit, start + shift) for kind, unit, start in timed.operations
            ]
        offset += (copies - 1) * (timed.period or apart) + apart
    nominal.sort(key=lambda operation: (round(operation.start, 6), round(operation.end, 6)))
    if not nominal:
        return []
    starts = _longest_paths(nominal, blocks[0].block, clock, 2 * offset + 1)
    if starts is None:
        return None
    return [
        Operation(kind, unit, start) for (kind, unit, _), start in zip(nominal, starts, strict=True)
    ]


def _lags(
    operations: Sequence[Operation], first: Block, clock: Clock
) -> Iterator[tuple[int, int, float]]:
    """The second starts at least this long after the first."""
    on_unit = defaultdict(list)
    for index, operation in enumerate(operations):
        on_unit[operation.unit].append(index)
    for unit, indices in on_unit.items():
        for one, other in pairwise(indices):
            before, after = operations[one].kind, operations[other].kind
            yield one, other, before.times[unit] + clock.gap(unit, before, after)
    for name, (makers, takers) in flows(
        first, [operation.kind for operation in operations]
    ).items():
        delays = {i: operations[i].kind.delay(name, operations[i].unit) for i, _ in makers}
        makers = sorted(
            makers, key=lambda maker: round(operations[maker[0]].start + delays[maker[0]], 6)
        )
        for _, maker, taker, supply in links(first, name, makers, takers):
            yield (maker, taker, delays[maker]) if supply else (taker, maker, -delays[maker])


def _longest_paths(
    operations: Sequence[Operation], first: Block, clock: Clock, limit: float
) -> list[float] | None:
    """Labels are corrected in the nominal order, which nearly every lag follows."""
    lags: list[list[tuple[int, float]]] = [[] for _ in operations]
    for one, other, lag in _lags(operations, first, clock):
        if lag == inf:
            return None
        lags[one].append((other, lag))
    starts = [clock.next_start(clock.gap(unit, None, kind)) for kind, unit, _ in operations]
    waiting, queued = list(range(len(operations))), [True] * len(operations)
    budget = 200 * len(operations)
    while waiting:
        index, budget = heapq.heappop(waiting), budget - 1
        queued[index] = False
        if starts[index] > limit or budget < 0:
            return None  # the lags form a cycle of positive length
        for other, lag in lags[index]:
            if starts[index] + lag > starts[other] + NOISE / 10:
                starts[other] = clock.next_start(starts[index] + lag)
                if not queued[other]:
                    queued[other] = True
                    heapq.heappush(waiting, other)
    return starts


def closing_stocks(plant: Plant, blocks: Sequence[Timed]) -> dict[str, float]:
    stocks = {n: float(m.stock) for n, m in plant.materials.items() if m.stock is not None}
    changes = [(order.material, -float(order.quantity)) for order in plant.orders.values()]
    for timed in blocks:
        for kind in timed.block.kinds:
            changes += [(name, timed.block.copies * a) for name, a in kind.makes.items()]
            changes += [(name, -timed.block.copies * a) for name, a in kind.takes.items()]
    for name, change in changes:
        if name in stocks:
            stocks[name] += change
    return stocks


def as_schedule(plant: Plant, plan: Plan, operations: Sequence[Operation]) -> Schedule:
    """Orders get what is sold in the order of their dates."""
    batches, sold = [], defaultdict(list)
    for index, operation in enumerate(operations):
        kind, unit, start = operation
        run = StepRun(kind.process.last_step.name, unit, start, operation.end)
        batches.append(
            Batch(str(index), kind.process.name, kind.size, kind.takes, kind.makes, (run,))
        )
        for name, amount in kind.sold.items():
            sold[name].append((start + kind.delay(name, unit), index, amount))
    allocations: list[Allocation] = []
    for name, stock in plan.from_stock.items():
        dates = {
            o: min(inf if d is None else float(d) for d in (o.deadline, o.due))
            for o in plant.orders_for[name]
        }
        sources = [Source(str(index), amount) for _, index, amount in sorted(sold[name])]
        allocations += pour(in_order_of_completion(plant, dates), [Source(None, stock), *sources])
    return Schedule(tuple(batches), tuple(allocations))
