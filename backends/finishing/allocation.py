"""Gives the output of scheduled batches to orders, first come first served."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.types import ZERO, Order, Plant
from plantc.schedule.types import Allocation, Batch

_NOISE = 2e-7


def in_order_of_completion(plant: Plant, complete: Mapping[Order, float]) -> list[Order]:
    """The orders for one material by completion. Rounding cannot upset `fill by due date`."""
    times = dict(complete)
    if plant.fill_by_due_date:
        dated = sorted((o for o in times if o.date is not None), key=lambda o: o.date or ZERO)
        floor = 0.0
        for _, group in groupby(dated, key=lambda order: order.date):
            raised = {order: max(times[order], floor) for order in group}
            times |= raised
            floor = max(raised.values())
    return sorted(times, key=lambda o: (times[o], inf if o.date is None else o.date))


class Source(NamedTuple):
    """An amount on offer from a batch, or from opening stock."""

    batch: str | None
    amount: float
    start: float = inf


def allocate_in_turn(
    plant: Plant, orders: Sequence[Order], batches: Iterable[Batch]
) -> list[Allocation]:
    """Each order for one material takes opening stock, then the earliest batches that it may."""
    material = orders[0].material
    stock = plant.materials[material].stock
    making = sorted(batches, key=lambda batch: arrival(plant, batch, material))
    sources = [Source(batch.id, batch.makes[material], batch.start) for batch in making]
    return pour(orders, [Source(None, inf if stock is None else float(stock)), *sources])


def reallocate_in_turn(
    plant: Plant,
    orders: Sequence[Order],
    entries: Iterable[Allocation],
    batches: Mapping[str, Batch],
) -> list[Allocation]:
    """Hands the same amounts to the orders in turn, so that no stock changes."""
    given: dict[str | None, float] = defaultdict(float)
    for entry in entries:
        given[entry.batch] += entry.quantity
    material = orders[0].material
    turn = sorted(given, key=lambda b: -1 if b is None else arrival(plant, batches[b], material))
    return pour(orders, [Source(batch, given[batch]) for batch in turn])


def arrival(plant: Plant, batch: Batch, material: str) -> float:
    after = plant.processes[batch.process].makes[material].after
    return batch.end if after is None else batch.steps[-1].start + float(after)


def pour(orders: Iterable[Order], sources: Iterable[Source]) -> list[Allocation]:
    waiting = deque(sources)
    left = {source.batch: source.amount for source in waiting}
    allocations = []
    for order in orders:
        need = float(order.quantity)
        noise = _NOISE + 1e-11 * need
        for batch, _, start in waiting:
            if left[batch] > noise and start >= order.release - _NOISE:
                amount = need if need <= left[batch] + noise else left[batch]
                allocations.append(Allocation(order.name, batch, amount))
                left[batch] -= amount
                need -= amount
                if not need:
                    break
        while waiting and left[waiting[0].batch] <= noise:
            waiting.popleft()
    return allocations
