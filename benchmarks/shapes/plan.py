"""A plant's text with a schedule for it, and the orders that this schedule fills on time.

All times are whole hours, and all quantities whole kilograms.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from plantc import Allocation, Batch, CleaningRun, Lot, Result, StepRun, Transfer

DAY = 24
WEEK = 7 * DAY
_ORDER_STEP = 50
"""Orders are multiples of this quantity, and so must batches be."""
_ORDER_SIZES = (0.2, 1.5)
"""The smallest and the largest order, as parts of the product's mean batch."""
_SPARE_DAYS = (0, 0, 1, 2)
"""An order is due at the end of the day on which the plan completes it, or this much later."""


class PlantedOrder(NamedTuple):
    """An order, and the amounts that the plan's batches give it."""

    name: str
    product: str
    amounts: list[tuple[Batch, int]]
    due: int

    @property
    def statement(self) -> str:
        quantity = sum(amount for _, amount in self.amounts)
        return f"order {self.name}: {quantity} of {self.product}, due {self.due}"


@dataclass
class Plan:
    """The statements of a plant, and a schedule with no late order."""

    title: str
    statements: list[str] = field(default_factory=list)
    batches: list[Batch] = field(default_factory=list)
    allocations: list[Allocation] = field(default_factory=list)
    lots: list[Lot] = field(default_factory=list)
    cleanings: list[CleaningRun] = field(default_factory=list)

    @property
    def text(self) -> str:
        head = ["# Invented figures. A schedule with no tardiness exists.", f'plant "{self.title}"']
        return "\n".join([*head, *self.statements, "minimize tardiness", ""])

    @property
    def result(self) -> Result:
        return Result(
            status="feasible",
            objective=0,
            batches=tuple(self.batches),
            allocations=tuple(self.allocations),
            lots=tuple(self.lots),
            cleanings=tuple(self.cleanings),
        )

    def write(self, *statements: str) -> None:
        self.statements += statements

    def write_changeovers(self, units: Sequence[str], hours: Changeovers) -> None:
        entries = [f"  {old} -> {new}: time {time}" for (old, new), time in hours.items() if time]
        self.write(f"changeover on {', '.join(units)} {{", *entries, "}")

    def add_batch(
        self,
        product: str,
        size: int,
        steps: Sequence[StepRun],
        takes: Mapping[str, float] | None = None,
        transfers: Sequence[Transfer] = (),
    ) -> None:
        """Add a batch of the process that is named like its product."""
        self.batches.append(
            Batch(
                id=f"b{len(self.batches) + 1}",
                process=product,
                size=size,
                takes=takes or {},
                makes={product: size},
                steps=tuple(steps),
                transfers=tuple(transfers),
            )
        )

    def allocate_orders(self, products: Sequence[str], random: Random) -> list[PlantedOrder]:
        """Cut all that is made of the products into orders, which are returned by due date."""
        drawn = []
        for product in products:
            batches = [batch for batch in self.batches if batch.process == product]
            for amounts in _cut(sorted(batches, key=lambda batch: batch.end), random):
                last_batch, _ = amounts[-1]
                due = DAY * (math.ceil(last_batch.end / DAY) + random.choice(_SPARE_DAYS))
                drawn.append(PlantedOrder("", product, amounts, due))
        random.shuffle(drawn)  # so that the order of the statements says nothing of the plan
        drawn.sort(key=lambda order: order.due)
        orders = [order._replace(name=f"O{number}") for number, order in enumerate(drawn, 1)]
        for order in orders:
            for batch, amount in order.amounts:
                self.allocations.append(Allocation(order.name, batch.id, amount))
        return orders

    def write_orders(self, products: Sequence[str], random: Random) -> None:
        self.write(*(order.statement for order in self.allocate_orders(products, random)))


def _cut(batches: list[Batch], random: Random) -> list[list[tuple[Batch, int]]]:
    """The amounts of each order, where orders of random sizes empty the batches in turn."""
    if not batches:
        return []
    mean_size = sum(batch.size for batch in batches) / len(batches)
    orders: list[list[tuple[Batch, int]]] = []
    wanted = 0
    for batch in batches:
        left = int(batch.size)
        while left:
            if not wanted:
                steps = math.ceil(mean_size * random.uniform(*_ORDER_SIZES) / _ORDER_STEP)
                wanted = steps * _ORDER_STEP
                orders.append([])
            amount = min(left, wanted)
            orders[-1].append((batch, amount))
            left -= amount
            wanted -= amount
    return orders


Changeovers = dict[tuple[str, str], int]
"""The hours from one product to another."""


def family_changeovers(products: Sequence[str], families: int, random: Random) -> Changeovers:
    """An hour within a family of products, and longer from one family to another."""
    family = {product: index % families for index, product in enumerate(products)}
    between = [[random.randint(2, 6) for _ in range(families)] for _ in range(families)]
    return {
        (old, new): 1 if family[old] == family[new] else between[family[old]][family[new]]
        for old in products
        for new in products
        if old != new
    }


def names(stem: str, count: int) -> list[str]:
    return [f"{stem}{number}" for number in range(1, count + 1)]


@dataclass
class UnitState:
    """When a unit's last batch leaves it, and the product of that batch."""

    free_at: int = 0
    product: str = ""

    def ready_for(self, product: str, changeovers: Changeovers) -> int:
        return self.free_at + changeovers.get((self.product, product), 0)


class Utility:
    """The use of a shared resource, hour by hour."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._used: dict[int, int] = defaultdict(int)

    def has_room(self, hours: Sequence[int], amount: int = 1) -> bool:
        return all(self._used[hour] + amount <= self.capacity for hour in hours)

    def use(self, hours: Sequence[int], amount: int = 1) -> None:
        for hour in hours:
            self._used[hour] += amount
