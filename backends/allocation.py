"""Gives the output of scheduled batches to orders, first come first served."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from math import inf

from plantc.compiler.plant import ZERO, Order, Plant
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


def allocate_in_turn(
    plant: Plant, orders: Sequence[Order], batches: Iterable[Batch]
) -> list[Allocation]:
    """Each order for one material takes opening stock, then the earliest batches that it may."""
    material = orders[0].material
    stock = plant.materials[material].stock
    making = sorted(batches, key=lambda batch: batch.end)
    left = {None: inf if stock is None else float(stock)} | {
        b.id: b.makes[material] for b in making
    }
    sources = deque([(None, inf), *((batch.id, batch.start) for batch in making)])
    allocations = []
    for order in orders:
        need = float(order.quantity)
        noise = _NOISE + 1e-12 * need
        for source, start in sources:
            if left[source] > noise and start >= order.release - _NOISE:
                amount = need if need <= left[source] + noise else left[source]
                allocations.append(Allocation(order.name, source, amount))
                left[source] -= amount
                need -= amount
                if not need:
                    break
        while sources and left[sources[0][0]] <= noise:
            sources.popleft()
    return allocations
