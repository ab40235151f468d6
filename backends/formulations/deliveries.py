"""The amounts that no batch makes: opening stock and supplies."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from plantc.compiler.plant.types import ZERO, Material, Order, Plant
from plantc.compiler.presolve.process_plants import life_start, rested_at

OPENING = "start"
"""The name of a plain opening stock. No slot has this name, as theirs end in a number."""


@dataclass(frozen=True, eq=False)
class Delivery:
    """The opening stock of a material, one lot of it, or a supply."""

    name: str
    quantity: Fraction
    time: Fraction = ZERO
    """When it enters stock."""
    usable: Fraction = ZERO
    """When it has rested, and so arrives for an order."""
    expiry: Fraction | None = None
    supply: int | None = None
    """Its number among the plant's supplies. None for opening stock."""
    is_for_orders: bool = True
    tank: str | None = None

    def can_serve(self, order: Order) -> bool:
        """Whether an order may have some of it. Its life must last until it arrives and is due."""
        lasts = self.expiry is None or self.expiry >= max(self.usable, order.due or ZERO)
        return self.is_for_orders and self.quantity > 0 and lasts


def deliveries_of(plant: Plant, material: Material) -> list[Delivery]:
    """The opening stock of a material, lot by lot if it has lots, and then its supplies by time."""
    life = material.shelf_life
    if material.has_lots:
        lots = [lot for lot in plant.opening_lots if lot.material == material.name and lot.quantity]
        found = [
            Delivery(
                f"opening {index}.",
                lot.quantity,
                usable=rested_at(material, lot),
                expiry=None if life is None else life_start(lot) + life,
                tank=lot.tank,
            )
            for index, lot in enumerate(lots, 1)
        ]
    elif material.stock is None:  # it is unlimited
        orders = plant.orders_for[material.name]
        found = [Delivery(OPENING, sum((order.quantity for order in orders), ZERO))]
    else:
        found = [Delivery(OPENING, material.stock)]
    if not plant.supplies_of[material.name]:
        return found
    numbered = [pair for pair in enumerate(plant.supplies) if pair[1].material == material.name]
    numbered.sort(key=lambda pair: pair[1].time)
    return found + [
        Delivery(
            f"supply {position}.",
            supply.quantity,
            time=supply.time,
            usable=supply.time + (material.rest or ZERO),
            expiry=None if life is None else supply.time + life,
            supply=index,
            is_for_orders=supply.for_orders,
        )
        for position, (index, supply) in enumerate(numbered, 1)
    ]
