"""A plant with only the orders that are due first, whose optimum bounds that of the whole."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from plantc.compiler.plant.types import Plant
from plantc.compiler.proofs.bounds import EARLY_ORDERS

_LATENESS = frozenset({"tardiness", "late_orders", "backlog"})
_OTHER_TERMS = frozenset({"makespan", "cost", "unmet", "holding", "earliness"})
"""These do not rise when an order is left out. `value` and `disposal` may."""


def with_early_orders(plant: Plant, most: int) -> Iterator[Plant]:
    """The plant with its first rank and the orders due by each date, while those are few."""
    first = plant.objectives[0]
    terms = first.penalties.keys()
    if not EARLY_ORDERS.is_valid_for(plant) or _LATENESS.isdisjoint(terms):
        return
    if not terms <= _LATENESS | _OTHER_TERMS:
        return
    # What an order no longer takes away stays in stock, and must not overfill a tank.
    kept = {
        name
        for name, order in plant.orders.items()
        if plant.materials[order.material].capacity is not None
    }
    processes = {
        name: replace(process, batches=plant.batches_allowed(process))
        for name, process in plant.processes.items()
    }
    dues = {name: order.due for name, order in plant.orders.items() if order.due is not None}
    for date in sorted(set(dues.values())):
        kept |= {name for name, due in dues.items() if due <= date}
        if len(kept) > most or len(kept) == len(plant.orders):
            return
        orders = {name: order for name, order in plant.orders.items() if name in kept}
        yield replace(plant, orders=orders, processes=processes, objectives=(first,))
