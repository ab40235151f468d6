"""Gives the output of scheduled batches to orders, first come first served."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from math import inf
from typing import NamedTuple

from plantc.backends.finishing.tolerances import RELATIVE_AMOUNT_NOISE, SOLVER_NOISE
from plantc.compiler.plant.types import ZERO, Order, Plant
from plantc.schedule.types import Allocation, Batch, Schedule


def in_order_of_completion(plant: Plant, complete: Mapping[Order, float]) -> list[Order]:
    """The orders for one material by completion. Rounding cannot upset `fill by due date`."""
    times = dict(complete)
    if plant.fill_by_due_date:
        dated = [order for order in times if order.date is not None]
        dated.sort(key=lambda order: order.date or ZERO)
        latest = 0.0
        for _, group in groupby(dated, key=lambda order: order.date):
            raised = {order: max(times[order], latest) for order in group}
            times |= raised
            latest = max(raised.values())
    return sorted(
        times, key=lambda order: (times[order], inf if order.date is None else order.date)
    )


def completions(plant: Plant, schedule: Schedule) -> dict[str, float]:
    """The time at which the last amount arrives, for each order that gets any.

    Opening stock counts as there at 0, even if it has yet to rest.
    """
    batches = {batch.id: batch for batch in schedule.batches}
    times: dict[str, float] = {}
    for entry in schedule.allocations:
        if entry.quantity <= 0:
            continue
        times.setdefault(entry.order, 0.0)
        material = plant.materials[plant.orders[entry.order].material]
        if entry.batch is not None:
            batch = batches[entry.batch]
            process = plant.processes[batch.process]
            runs = {run.step: run for run in batch.steps}  # a user may list them in any order
            last = runs[process.last_step.name]
            after = process.makes[material.name].after
            arrives = last.end if after is None else last.start + float(after)
        elif entry.supply is not None:
            arrives = float(plant.supplies[entry.supply].time)
        else:
            continue
        times[entry.order] = max(times[entry.order], arrives + float(material.rest or 0))
    return times


class Source(NamedTuple):
    """An amount on offer from a batch, from a supply, or from opening stock."""

    batch: str | None
    amount: float
    start: float = inf
    supply: int | None = None
    expiry: float = inf


def allocate_in_turn(
    plant: Plant,
    orders: Sequence[Order],
    batches: Iterable[Batch],
    needs: Mapping[str, float] | None = None,
) -> list[Allocation]:
    """Each order for one material takes opening stock, then the earliest sources that it may.

    `needs` has the amounts for orders with a range of quantity, which otherwise get its top.
    """
    if not orders:
        return []
    material = plant.materials[orders[0].material]
    name, life = material.name, inf if material.shelf_life is None else float(material.shelf_life)
    arriving = []
    for batch in batches:
        time = arrival(plant, batch, name)
        last = batch.steps[-1]
        is_line = plant.processes[batch.process].steps[last.step].modes[last.unit].rate is not None
        expiry = (batch.start if is_line else time) + life
        arriving.append((time, Source(batch.id, batch.makes[name], batch.start, expiry=expiry)))
    for index, supply in enumerate(plant.supplies):
        if supply.for_orders and supply.material == name:
            time = float(supply.time)
            arriving.append((time, Source(None, float(supply.quantity), inf, index, time + life)))
    arriving.sort(key=lambda each: each[0])
    opening = [Source(None, inf if material.stock is None else float(material.stock))]
    if material.has_lots:
        parts = (part for part in plant.opening_lots if part.material == name)
        born = sorted((part.since[0] if part.since else 0, part.quantity) for part in parts)
        opening = [Source(None, float(amount), expiry=time + life) for time, amount in born]
    return pour(orders, [*opening, *(source for _, source in arriving)], needs)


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

    def available_from(batch: str | None) -> float:
        return -1 if batch is None else arrival(plant, batches[batch], material)

    return pour(
        orders, [Source(batch, given[batch]) for batch in sorted(given, key=available_from)]
    )


def arrival(plant: Plant, batch: Batch, material: str) -> float:
    """The time at which one output of a batch enters stock."""
    after = plant.processes[batch.process].makes[material].after
    return batch.end if after is None else batch.steps[-1].start + float(after)


def pour(
    orders: Iterable[Order], sources: Iterable[Source], needs: Mapping[str, float] | None = None
) -> list[Allocation]:
    """Fills each order in turn from the first sources that suit its release and due date."""
    waiting = deque(enumerate(sources))
    left = [source.amount for _, source in waiting]
    allocations = []
    for order in orders:
        need = needs[order.name] if needs and order.least is not None else float(order.quantity)
        noise = SOLVER_NOISE + RELATIVE_AMOUNT_NOISE * need
        for position, (batch, _, start, supply, expiry) in waiting if need else ():
            lasts = expiry == inf or expiry >= (order.due or 0) - SOLVER_NOISE
            is_released = max(0.0, start) >= order.release - SOLVER_NOISE
            if left[position] > noise and lasts and is_released:
                amount = need if need <= left[position] + noise else left[position]
                allocations.append(Allocation(order.name, batch, amount, supply))
                left[position] -= amount
                need -= amount
                if not need:
                    break
        while waiting and left[waiting[0][0]] <= noise:
            waiting.popleft()
    return allocations
