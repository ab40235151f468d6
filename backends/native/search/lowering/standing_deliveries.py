"""Which deliveries of an earlier plan stand, now that the model may have changed."""

from __future__ import annotations

from collections import defaultdict
from math import inf

from plantc.backends.native.search.tolerances import ROUNDED
from plantc.compiler.plant.earlier_plan import Delivery
from plantc.compiler.plant.types import Order, Plant

_SHORTAGE = 10 * ROUNDED
"""The amounts of a plan are rounded, so that a source may seem to be short by this much."""


def standing_deliveries(plant: Plant) -> dict[Order, list[Delivery]]:
    """By order, the deliveries of the past that the plant's orders and sources still allow."""
    found, given = defaultdict(list), defaultdict[tuple[str, str | None, int | None], float](float)
    for each in plant.past.deliveries if plant.past else ():
        if order := plant.orders.get(each.order):
            found[order].append(each)
            given[order.material, each.batch, each.supply] += each.quantity
    made = {batch.id: batch.makes for batch in plant.past.started} if plant.past else {}

    def is_there(material: str, each: Delivery) -> bool:
        stock = plant.materials[material].stock
        amount = inf if stock is None else float(stock)
        if each.batch is not None:
            amount = float(made.get(each.batch, {}).get(material, 0))
        elif each.supply is not None:
            supply = plant.supplies[each.supply] if each.supply < len(plant.supplies) else None
            is_same = supply and supply.for_orders and supply.material == material
            amount = float(supply.quantity) if supply and is_same else 0.0
        return given[material, each.batch, each.supply] <= amount + _SHORTAGE

    return {
        order: own
        for order, own in found.items()
        if all(is_there(order.material, each) for each in own)
    }
