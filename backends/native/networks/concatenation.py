"""Joins scheduled blocks and copies of a cycle, and starts each batch as early as it can."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from plantc.backends.finishing.allocation import Source, in_order_of_completion, pour
from plantc.backends.native.networks.operations import (
    TIME_DIGITS,
    Block,
    Operation,
    TimeRules,
    flows,
    links,
)
from plantc.backends.native.tolerances import NEGLIGIBLE
from plantc.compiler.plant.types import Order, Plant
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun

_CORRECTIONS_FOR_A_BATCH = 200
"""With more corrections than this, the lags are taken to have no solution."""


@dataclass(frozen=True)
class TimedBlock:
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
        """The time until the last batch has ended and its outputs have arrived."""
        arrivals = [
            each.arrival(name) for each in self.operations for name in each.batch_type.makes
        ]
        return max(arrivals + [operation.end for operation in self.operations])


def concatenate(
    blocks: Sequence[TimedBlock], rules: TimeRules, most_copies: int | None = None
) -> list[Operation] | None:
    """All copies of the blocks at their earliest times, or None if there are no such times.

    The blocks are first laid end to end. That gives each unit's sequence and each tank's links.
    """
    nominal = []
    offset = 0.0
    for timed in blocks:
        clearance = rules.next_start(timed.span + rules.longest_gap)
        period = timed.period or clearance
        copies = min(timed.block.copies, most_copies or timed.block.copies)
        for copy in range(copies):
            shift = offset + copy * period
            for batch_type, unit, start in timed.operations:
                nominal.append(Operation(batch_type, unit, start + shift))
        offset += (copies - 1) * period + clearance
    if not nominal:
        return []
    nominal.sort(key=lambda each: (round(each.start, TIME_DIGITS), round(each.end, TIME_DIGITS)))
    starts = _earliest_starts(nominal, blocks[0].block, rules, latest=2 * offset + 1)
    if starts is None:
        return None
    return [
        Operation(operation.batch_type, operation.unit, start)
        for operation, start in zip(nominal, starts, strict=True)
    ]


def _lags(
    operations: Sequence[Operation], first_block: Block, rules: TimeRules
) -> Iterator[tuple[int, int, float]]:
    """Two operations and a time: the second starts at least this long after the first."""
    batch_types = [operation.batch_type for operation in operations]
    on_unit = defaultdict(list)
    for index, operation in enumerate(operations):
        on_unit[operation.unit].append(index)
    for unit, indices in on_unit.items():
        for first, second in pairwise(indices):
            before, after = batch_types[first], batch_types[second]
            yield first, second, before.times[unit] + rules.gap(unit, before, after)

    for name, (makers, takers) in flows(first_block, batch_types).items():
        delays = {
            index: batch_types[index].delay(name, operations[index].unit) for index, _ in makers
        }
        by_arrival = sorted(
            (round(operations[index].start + delays[index], TIME_DIGITS), index, amount)
            for index, amount in makers
        )
        makers = [(index, amount) for _, index, amount in by_arrival]
        for _, maker, taker, supply in links(first_block, name, makers, takers):
            if supply:
                yield maker, taker, delays[maker]
            else:
                yield taker, maker, -delays[maker]


def _earliest_starts(
    operations: Sequence[Operation], first_block: Block, rules: TimeRules, latest: float
) -> list[float] | None:
    """Longest paths, with labels corrected in the nominal order, which nearly every lag follows."""
    successors: list[list[tuple[int, float]]] = [[] for _ in operations]
    for first, second, lag in _lags(operations, first_block, rules):
        if lag == inf:
            return None
        successors[first].append((second, lag))

    starts = [rules.next_start(rules.gap(each.unit, None, each.batch_type)) for each in operations]
    waiting = list(range(len(operations)))
    is_waiting = [True] * len(operations)
    corrections_left = _CORRECTIONS_FOR_A_BATCH * len(operations)
    while waiting:
        index = heapq.heappop(waiting)
        is_waiting[index] = False
        corrections_left -= 1
        if starts[index] > latest or corrections_left < 0:
            return None  # the lags form a cycle of positive length
        for successor, lag in successors[index]:
            if starts[index] + lag > starts[successor] + NEGLIGIBLE / 10:
                starts[successor] = rules.next_start(starts[index] + lag)
                if not is_waiting[successor]:
                    is_waiting[successor] = True
                    heapq.heappush(waiting, successor)
    return starts


def closing_stocks(plant: Plant, blocks: Sequence[TimedBlock]) -> dict[str, float]:
    """The finite stocks once all blocks have run and all orders are filled."""
    stocks = {
        name: float(material.stock)
        for name, material in plant.materials.items()
        if material.stock is not None
    }
    changes = [(order.material, -float(order.quantity)) for order in plant.orders.values()]
    for timed in blocks:
        copies = timed.block.copies
        for batch_type in timed.block.batch_types:
            changes += [(name, copies * amount) for name, amount in batch_type.makes.items()]
            changes += [(name, -copies * amount) for name, amount in batch_type.takes.items()]
    for name, change in changes:
        if name in stocks:
            stocks[name] += change
    return stocks


def as_schedule(
    plant: Plant, from_stock: Mapping[str, float], operations: Sequence[Operation]
) -> Schedule:
    """The schedule of these operations. Orders get what is sold in the order of their dates."""
    batches = []
    sold = defaultdict(list)
    for index, operation in enumerate(operations):
        batch_type = operation.batch_type
        process = batch_type.process
        run = StepRun(process.last_step.name, operation.unit, operation.start, operation.end)
        takes, makes = batch_type.takes, batch_type.makes
        batches.append(Batch(str(index), process.name, batch_type.size, takes, makes, (run,)))
        for name, amount in batch_type.sold.items():
            sold[name].append((operation.arrival(name), index, amount))

    allocations: list[Allocation] = []
    for name, stock in from_stock.items():
        dates = {order: _date(order) for order in plant.orders_for[name]}
        sources = [Source(str(index), amount) for _, index, amount in sorted(sold[name])]
        allocations += pour(in_order_of_completion(plant, dates), [Source(None, stock), *sources])
    return Schedule(tuple(batches), tuple(allocations))


def _date(order: Order) -> float:
    return min(
        (float(date) for date in (order.deadline, order.due) if date is not None), default=inf
    )
