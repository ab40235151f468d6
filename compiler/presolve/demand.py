"""How the orders for each material can be served."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.plant.types import ZERO, Order, Plant
from plantc.compiler.presolve.process_plants import has_plain_allocations
from plantc.compiler.proofs.reductions import ORDER_QUEUE, SWAPPED_AMOUNTS


@dataclass(frozen=True)
class Demand:
    """The orders for one material, and what is known about the turn in which they are filled."""

    material: str
    orders: tuple[Order, ...]
    needs: Mapping[Order, Fraction]
    """The most that each order can need from batches."""
    is_queue: bool
    """Some best schedule fills the orders as listed, first from stock and then batch by batch."""
    needs_last_amounts: bool
    """`fill by due date` may make an order wait for a last amount that it could have had sooner.

    That happens where an amount does not suit all orders alike, as when releases differ. Otherwise
    orders can swap amounts until they are complete in the order of their dates.
    """

    @property
    def has_one_release(self) -> bool:
        """Whether all of its orders are released at the same time."""
        return len({order.release for order in self.orders}) == 1


def demands(plant: Plant, in_queues: bool = True) -> dict[str, Demand]:
    """The demand for each material that has orders.

    Pass `in_queues=False` where a caller adds constraints, as no queue is then sure to be best.
    """
    in_queues = in_queues and ORDER_QUEUE.is_valid_for(plant)
    ordered = (name for name, own in plant.orders_for.items() if own)
    return {name: _demand(plant, name, in_queues) for name in ordered}


def has_shared_pickups(plant: Plant) -> bool:
    """Whether an order with `pickup` shares its material with another order.

    Allocating that material is then not known to be a flow problem.
    """
    return any(len(plant.orders_for[name]) > 1 for name in plant.pickups)


def has_priced_last_amounts(plant: Plant) -> bool:
    """Whether the objective can depend on how small the last amount of an order is.

    Then there may be no best schedule, but only ever better ones.
    """
    if not any(demand.needs_last_amounts for demand in demands(plant).values()):
        return False
    has_ranges = Feature.FLEXIBLE_PROPORTIONS in features_used(plant)
    has_shortages = any(order.least is not None for order in plant.orders.values())
    return (
        plant.prices_amounts
        or has_shortages
        or (has_ranges and not plant.terms_used.isdisjoint(("value", "disposal")))
    )


def _demand(plant: Plant, material: str, in_queues: bool) -> Demand:
    orders = tuple(
        sorted(plant.orders_for[material], key=lambda order: _queue_position(plant, order))
    )
    shortfall = plant.shortfall[material]
    has_lots = plant.materials[material].has_lots
    is_limited = plant.materials[material].stock is not None
    if (
        plant.prices_amounts
        or "earliness" in plant.terms_used
        or has_lots
        or (is_network(plant) and is_limited)
    ):
        shortfall = sum((order.quantity for order in orders), ZERO)  # stock may be better kept
    elif in_queues and _is_queue(plant, material, orders):
        needs = _net_of_stock(orders, shortfall)
        return Demand(material, orders, needs, is_queue=True, needs_last_amounts=False)
    needs = {order: min(order.quantity, shortfall) for order in orders}
    by_date = plant.fill_by_due_date and len({order.date for order in orders} - {None}) > 1
    may_wait = by_date and not _can_swap_amounts(plant, material)
    return Demand(material, orders, needs, is_queue=False, needs_last_amounts=may_wait)


def _is_queue(plant: Plant, material: str, orders: tuple[Order, ...]) -> bool:
    if any(order.is_optional for order in orders):
        return False
    if not plant.shortfall[material]:
        return True
    makers_are_dedicated = all(
        sum(bool(plant.shortfall[name]) for name in process.makes) == 1
        for process in plant.makers_of[material]
    )
    in_turn = all(_goes_first(plant, first, second) for first, second in pairwise(orders))
    return makers_are_dedicated and in_turn and len({order.release for order in orders}) == 1


def _can_swap_amounts(plant: Plant, material: str) -> bool:
    """Whether any amount of a material is as good for one of its orders as for another."""
    releases = {order.release for order in plant.orders_for[material]}
    is_alike = len(releases) == 1 and material not in plant.pickups
    return (
        is_alike and has_plain_allocations(plant, material) and SWAPPED_AMOUNTS.is_valid_for(plant)
    )


def _queue_position(plant: Plant, order: Order) -> tuple[float | Fraction, ...]:
    dates = (order.date, order.deadline) if plant.fill_by_due_date else (order.deadline, order.due)
    return tuple(float("inf") if date is None else date for date in dates)


def _goes_first(plant: Plant, first: Order, second: Order) -> bool:
    """Whether nothing is lost by filling `first` before `second`, its neighbour in turn."""
    if plant.fill_by_due_date and first.date != second.date:
        return True
    twins = (
        first.quantity == second.quantity
        and first.due == second.due
        and first.deadline == second.deadline
        and first.weight == second.weight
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
