"""`earliness` in `precedence`: an order is charged from each arrival that serves it."""

from __future__ import annotations

from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.program import Expr, Group, total

EARLINESS = Group("earliness", "the time from the order's first amount to its due date")
FIRST_ARRIVAL = Group("first_arrival", "an order is as early as the first amount that it gets")


def earliness(context: Context, orders: Orders) -> Expr:
    """The term `earliness`."""
    parts = []
    for order, amounts in orders.amounts.items():
        if order.due is None or order.due <= 0 or not order.weight:
            continue
        early = context.time(EARLINESS, (order.name,), context.in_steps(order.due))
        for source in amounts:
            ahead = order.due - orders.arrival(order.material, source)
            serves = orders.serves[order, source]
            context.program.require(FIRST_ARRIVAL, serves.key, early >= ahead, [serves])
        parts.append(early * order.weight)
    return total(parts)
