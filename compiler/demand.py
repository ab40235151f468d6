"""How the orders for each material can be served."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from plantc.compiler.network import is_network
from plantc.compiler.plant import ZERO, Order, Plant


@dataclass(frozen=True)
class Demand:
    material: str
    orders: tuple[Order, ...]
    needs: Mapping[Order, Fraction]
    """The most that each order can need from batches."""
    is_queue: bool
    """Some best schedule fills the orders as listed, first from stock and then batch by batch."""
    needs_last_amounts: bool
    """`fill by due date` may make an order wait for a last amount that it could have had sooner.

    That happens where releases differ, or `holding`, `backlog` or `pickup` count. Otherwise orders
    can swap amounts until they are complete in the order of their dates.
    """

    @property
    def has_one_release(self) -> bool:
        return len({order.release for order in self.orders}) == 1


def demands(plant: Plant, in_queues: bool = True) -> dict[str, Demand]:
    """For each material that has orders. Under constraints of a caller's, no queue is sure."""
    network, ordered = is_network(plant), (name for name, own in plant.orders_for.items() if own)
    return {name: _demand(plant, name, network, in_queues and not plant.past) for name in ordered}


def _demand(plant: Plant, material: str, network: bool, in_queues: bool) -> Demand:
    orders = tuple(sorted(plant.orders_for[material], key=lambda order: _turn(plant, order)))
    shortfall = plant.shortfall[material]
    one_release = len({order.release for order in orders}) == 1
    dedicated = all(
        sum(bool(plant.shortfall[name]) for name in process.makes) == 1
        for process in plant.makers_of[material]
    )
    in_turn = all(_goes_first(plant, first, second) for first, second in pairwise(orders))
    by_date = plant.fill_by_due_date and len({order.date for order in orders} - {None}) > 1
    by_amount = plant.prices_amounts
    waits = by_date and (by_amount or not one_release or material in plant.pickups)
    is_open = not in_queues or any(order.is_optional for order in orders)
    if by_amount or (network and plant.materials[material].stock is not None):
        shortfall = sum((order.quantity for order in orders), ZERO)  # stock may be better kept
    elif not is_open and (not shortfall or (one_release and dedicated and in_turn)):
        return Demand(material, orders, _net_of_stock(orders, shortfall), True, False)
    needs = {order: min(order.quantity, shortfall) for order in orders}
    return Demand(material, orders, needs, False, waits)


def _turn(plant: Plant, order: Order) -> tuple[float | Fraction, ...]:
    dates = (order.date, order.deadline) if plant.fill_by_due_date else (order.deadline, order.due)
    return tuple(float("inf") if date is None else date for date in dates)


def _goes_first(plant: Plant, first: Order, second: Order) -> bool:
    """Whether nothing is lost by filling `first` before `second`, its neighbour in turn."""
    if plant.fill_by_due_date and first.date != second.date:
        return True
    twins = all(
        getattr(first, name) == getattr(second, name)
        for name in ("quantity", "due", "deadline", "weight")
    )
    lateness_counts = not plant.terms_used.isdisjoint(("tardiness", "late_orders"))
    return twins or not lateness_counts or (first.due is None and second.due is None)


def _net_of_stock(orders: tuple[Order, ...], shortfall: Fraction) -> dict[Order, Fraction]:
    stock = sum((order.quantity for order in orders), ZERO) - shortfall
    needs = {}
    for order in orders:
        needs[order] = max(ZERO, order.quantity - stock)
        stock -= order.quantity - needs[order]
    return needs
