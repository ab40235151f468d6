"""The rules for orders: quantities, sources, releases, deadlines and `fill by due date`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from plantc.compiler.plant.text import interval, number
from plantc.compiler.plant.types import ZERO, Order, Range
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds, sum_slack


def check(timeline: Timeline) -> Iterator[str]:
    """Yields each order that gets the wrong amount, from the wrong source or at a wrong time."""
    yield from _quantities(timeline)
    yield from _sources(timeline)
    yield from _releases(timeline)
    yield from _deadlines(timeline)
    yield from _lives(timeline)
    if timeline.plant.fill_by_due_date:
        for orders in timeline.plant.orders_for.values():
            yield from _fill_by_due_date(orders, timeline.completions)


def _quantities(timeline: Timeline) -> Iterator[str]:
    amounts = defaultdict(list)
    for entry in timeline.schedule.allocations:
        amounts[entry.order].append(entry.quantity)
        if exceeds(0, entry.quantity):
            yield f"order `{entry.order}` is allocated a negative amount, {number(entry.quantity)}"
    for name, order in timeline.plant.orders.items():
        if name in timeline.dropped:
            continue
        got, least, most = sum(amounts[name]), float(order.least_quantity), float(order.quantity)
        if max(least - got, got - most) > sum_slack(most, len(amounts[name])):
            wanted = interval(Range(order.least_quantity, order.quantity))
            yield f"order `{name}` gets {number(got)} of `{order.material}`, not {wanted}"


def _sources(timeline: Timeline) -> Iterator[str]:
    plant = timeline.plant
    drawn = defaultdict(list)
    for entry in timeline.schedule.allocations:
        drawn[entry.batch, entry.supply, plant.orders[entry.order].material].append(entry.quantity)
    for (batch, supply, material), amounts in drawn.items():
        available: float | None
        if batch is not None:
            source, available = f"batch `{batch}`", timeline.counted[batch].makes[material]
        elif supply is not None:
            source, available = f"supply {supply}", float(plant.supplies[supply].quantity)
            if not plant.supplies[supply].for_orders and any(amounts):
                yield f"orders get `{material}` from {source}, which is not `for orders`"
        else:
            source, held = "opening stock", plant.materials[material].stock
            available = None if held is None else float(held)
        if available is None:
            continue
        if sum(amounts) - available > sum_slack(available, len(amounts)):
            yield (
                f"orders get {number(sum(amounts))} of `{material}` from {source}, "
                f"which has only {number(available)}"
            )


def _releases(timeline: Timeline) -> Iterator[str]:
    for entry in timeline.schedule.allocations:
        release = timeline.plant.orders[entry.order].release
        if entry.batch is not None and entry.quantity > 0 and release:
            start = timeline.batches[entry.batch].start
            if exceeds(release, start):
                yield (
                    f"batch `{entry.batch}` starts at {number(start)}, but it serves "
                    f"order `{entry.order}`, which is released at {number(release)}"
                )


def _deadlines(timeline: Timeline) -> Iterator[str]:
    for name, complete in timeline.completions.items():
        deadline = timeline.plant.orders[name].deadline
        if deadline is not None and exceeds(complete, deadline):
            yield (
                f"order `{name}` is complete at {number(complete)}, "
                f"after its deadline {number(deadline)}"
            )


def _lives(timeline: Timeline) -> Iterator[str]:
    """What an order gets must last until it arrives, and until the order is due."""
    for entry, quantity, time, lot in timeline.deliveries:
        if lot is None or quantity <= 0:
            continue
        due = timeline.plant.orders[entry.order].due
        if exceeds(time, lot.expiry):
            problem = f"before it arrives at {number(time)}"
        elif due is not None and exceeds(due, lot.expiry):
            problem = f"before the order is due at {number(due)}"
        else:
            continue
        yield (
            f"order `{entry.order}` gets {number(quantity)} of lot `{lot.lot.id}`, "
            f"which expires at {number(lot.expiry)}, {problem}"
        )


def _fill_by_due_date(orders: list[Order], completions: dict[str, float]) -> Iterator[str]:
    dated = [order for order in orders if order.date is not None and order.name in completions]
    latest: str | None = None  # the last to be complete among those of an earlier date
    dated.sort(key=lambda order: order.date or ZERO)
    for _, group in groupby(dated, key=lambda order: order.date):
        names = [order.name for order in group]
        for name in names:
            if latest and exceeds(completions[latest], completions[name]):
                yield (
                    f"order `{name}` is complete at {number(completions[name])}, before `{latest}` "
                    f"at {number(completions[latest])}, against `fill by due date`"
                )
        latest = max([*names, latest or names[0]], key=completions.__getitem__)
