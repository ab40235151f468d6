"""Stocks as a warehouse sees them: what is on site, what is not allocated, and what is left."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from plantc.schedule.materials.deliveries import departure
from plantc.schedule.materials.flows import Ramp, profile
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds

Levels = list[tuple[float, float, float]]
"""Instants, each with the level just before and just after it."""


def physical_levels(timeline: Timeline) -> dict[str, Levels]:
    """Return the levels on site of each limited stock from which orders get something.

    The model lets an amount leave as soon as it is there for its order. On site it stays until the
    order is shipped: at its due date, else its deadline, or when it is complete if that is later.
    """
    return {name: _levels(timeline, name, ramps) for name, ramps in _held(timeline).items()}


def site_and_free_levels(timeline: Timeline) -> dict[str, list[tuple[float, float, float]]]:
    """Return the corners of each limited stock: a time, what is on site, and what is not allocated.

    A jump has two corners at one time.
    """
    held = _held(timeline)
    found = {}
    for name in timeline.stock_changes:
        if name in held:
            on_site = _levels(timeline, name, held[name])
            at_the_same_instants = [ramp._replace(amount=0.0) for ramp in held[name]]
            free = _levels(timeline, name, at_the_same_instants)
        else:
            on_site = free = list(timeline.levels(name))
        corners = []
        for (time, *site), (_, *unallocated) in zip(on_site, free, strict=True):
            corners.append((time, site[0], unallocated[0]))
            if differs(*site) or differs(*unallocated):
                corners.append((time, site[1], unallocated[1]))
        found[name] = corners
    return found


def _held(timeline: Timeline) -> dict[str, list[Ramp]]:
    """Return, by material, the changes of what is allocated and not yet shipped."""
    plant = timeline.plant
    held: dict[str, list[Ramp]] = defaultdict(list)
    for delivery in timeline.deliveries:
        order = plant.orders[delivery.entry.order]
        if delivery.quantity > 0 and order.material in timeline.stock_changes:
            shipped = max(timeline.completions[order.name], float(order.date or 0))
            leaving = departure(plant, delivery, timeline.batches)
            held[order.material] += (Ramp(start, end, -amount) for start, end, amount in leaving)
            held[order.material].append(Ramp(shipped, shipped, -delivery.quantity))
    return held


def _levels(timeline: Timeline, material: str, further: list[Ramp]) -> Levels:
    levels = profile(timeline.opening(material), [*timeline.stock_changes[material], *further])
    return [(level.time, level.before, level.after) for level in levels]


class Balance(NamedTuple):
    """What enters and leaves a stock over a whole schedule."""

    opening: float
    supplied: float
    made: float
    taken: float
    to_orders: float
    thrown_away: float

    @property
    def closing(self) -> float:
        """What is left at the end, which no order gets."""
        entered = self.opening + self.supplied + self.made
        gone = self.taken + self.to_orders + self.thrown_away
        return entered - gone if exceeds(entered, gone) else 0.0


def balances(timeline: Timeline) -> dict[str, Balance]:
    """Return the balance of each limited stock, for a schedule that is no cycle."""
    plant = timeline.plant
    made, taken, ordered, expired = (defaultdict[str, float](float) for _ in range(4))
    for batch in timeline.counted.values():
        for totals, amounts in ((made, batch.makes), (taken, batch.takes)):
            for name, amount in amounts.items():
                totals[name] += amount
    for name, amount in timeline.received.items():
        ordered[plant.orders[name].material] += amount
    for lot in timeline.lots:
        expired[lot.material.name] += lot.expired
    return {
        name: Balance(
            opening=timeline.opening(name),
            supplied=float(plant.supplied(name)),
            made=made[name],
            taken=taken[name],
            to_orders=ordered[name],
            thrown_away=expired[name],
        )
        for name, material in plant.materials.items()
        if material.stock is not None
    }


def surplus(timeline: Timeline) -> dict[str, float]:
    """Return what is made of each ordered material and is still in stock at the end, if any is."""
    return {
        name: min(balance.closing, balance.made)
        for name, balance in balances(timeline).items()
        if timeline.plant.orders_for[name] and balance.closing and balance.made
    }
