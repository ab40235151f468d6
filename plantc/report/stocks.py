"""Stocks as a warehouse sees them: what is on site, what is not allocated, and what is left."""

from __future__ import annotations

from collections import defaultdict
from math import fsum

from plantc.schedule.materials.deliveries import departure
from plantc.schedule.materials.flows import Ramp, profile
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds

Levels = list[tuple[float, float, float]]
"""Instants, each with the level just before and just after it."""


def physical_levels(timeline: Timeline) -> dict[str, Levels]:
    """Return the levels on site of each limited stock from which orders get something.

    The model lets an amount leave as soon as it is there for its order. On site it stays until the
    order is shipped: at its due date, else its deadline, or when it is complete if that is later.
    """
    plant = timeline.plant
    held: dict[str, list[Ramp]] = defaultdict(list)
    for delivery in timeline.deliveries:
        order = plant.orders[delivery.entry.order]
        if delivery.quantity > 0 and order.material in timeline.stock_changes:
            shipped = max(timeline.completions[order.name], float(order.date or 0))
            leaving = departure(plant, delivery, timeline.batches)
            held[order.material] += (Ramp(start, end, -amount) for start, end, amount in leaving)
            held[order.material].append(Ramp(shipped, shipped, -delivery.quantity))
    found = {}
    for name, ramps in held.items():
        levels = profile(timeline.opening(name), [*timeline.stock_changes[name], *ramps])
        found[name] = [(level.time, level.before, level.after) for level in levels]
    return found


def surplus(timeline: Timeline) -> dict[str, float]:
    """Return what is made of each ordered material and is still in stock at the end, if any is."""
    made: dict[str, float] = defaultdict(float)
    for batch in timeline.batches.values():
        for name, amount in batch.makes.items():
            made[name] += amount
    found = {}
    for name, changes in timeline.stock_changes.items():
        if timeline.plant.orders_for[name]:
            closing = timeline.opening(name) + fsum(change.amount for change in changes)
            if exceeds(made[name] + min(closing, made[name]), made[name]):
                found[name] = min(closing, made[name])
    return found
