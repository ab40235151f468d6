"""The stock of a material outside tanks, between 0 and its capacity at every instant."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from plantc.backends.formulations.deliveries import OPENING, Delivery
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.constraints.storage.excused import Excuses
from plantc.backends.formulations.precedence.constraints.storage.flows import Flow, Flows
from plantc.backends.formulations.precedence.constraints.storage.levels import Movement
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.program import Expr, Group, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.plant.types import ZERO, Order

AHEAD = Group("ahead", "it arrives by the time at which the order is picked up")
WAITING = Group("waiting", "what it gives to the order and stays in the tank until then")
PICKUP = Group("pickup", "an amount waits for its pickup exactly if it arrives before that")


def add_stock(
    context: Context, orders: Orders, flows: Flows, left: Mapping[Flow, Expr], excuses: Excuses
) -> None:
    """Keep a limited stock between 0 and its capacity at all times.

    If the material has lots, each of them stays above 0 by itself, and `left` has what remains.
    """
    material = flows.material
    capacity = material.capacity
    if material.has_lots and capacity is None:
        return
    if not (material.has_lots or flows.draws or material.name in context.plant.pickups):
        return  # it only rises, so its closing stock tells all
    if 20 * len(flows.draws) * len(flows.inflows) > MOST_TERMS:
        raise too_large()

    awaiting_pickup = {
        order: {flow: _waiting(context, orders, order, flow) for flow in flows.inflows}
        for order in context.plant.pickups.get(material.name, ())
    }
    entering = list(excuses.shortfalls(material.name))
    leaving = [movement for draw in flows.draws for movement in flows.movements(draw)]
    for flow in flows.inflows:
        waiting = total(amounts[flow] for amounts in awaiting_pickup.values())
        shipped = orders.given(material.name, flow.source) - waiting
        if material.rest is None:
            entering += flows.less(flow, (), shipped)
        else:
            entering += flows.movements(flow)
            if shipped.terms:
                arrival = orders.arrival(material.name, flow.source)
                leaving.append(Movement.at(f"orders from {flow.name}", arrival, shipped))
        if material.shelf_life is not None:
            leaving.append(_expiry(flow, material.shelf_life, left[flow]))
    for order, amounts in awaiting_pickup.items():
        amount = total(amounts.values())
        leaving.append(Movement.at(f"pickup {order.name}.", order.stays_until, amount))

    if flows.draws and not material.has_lots and (len(entering) > 1 or awaiting_pickup):
        flows.floor.cover((), offers=entering, needs=leaving)
    if capacity is not None:
        empty = Movement.at(OPENING, ZERO, capacity)
        excess, taken_back = excuses.room(material.name)
        flows.ceiling.cover((), offers=[empty, *excess, *leaving], needs=[*entering, *taken_back])


def _expiry(flow: Flow, life: Fraction, left: Expr) -> Movement:
    """What is thrown away at the end of a lot's life. If that was before 0, it goes at 0."""
    name = f"expiry of {flow.name}"
    if isinstance(flow.source, Delivery):
        return Movement.at(name, max(ZERO, flow.source.expiry or ZERO), left)
    return Movement.at(name, flow.start + life, left)


def _waiting(context: Context, orders: Orders, order: Order, flow: Flow) -> Expr:
    """What an order with `pickup` gets from an inflow before it is due, which stays in stock."""
    program = context.program
    source = flow.source
    amount = orders.amounts[order].get(source)
    if amount is None:
        return total(())
    if isinstance(source, Delivery):
        return total([amount if source.usable <= order.stays_until else 0])
    key = amount.key
    arrival = orders.arrival(order.material, source)
    early = program.binary(AHEAD, key)
    waiting = program.real(WAITING, key, amount.high, context.scale.amount)
    program.require(PICKUP, (*key, "before"), arrival <= order.stays_until, [early])
    if flow.lines and context.plant.materials[order.material].rest is None:
        context.restrict("with no line at work for an order at the time of its pickup")
        is_late = flow.start >= order.stays_until
        program.require(PICKUP, (*key, "after"), is_late, [~early, orders.serves[order, source]])
    else:
        program.require(PICKUP, (*key, "after"), arrival >= order.stays_until, [~early])
    program.require(PICKUP, (*key, "none"), waiting <= early * amount.high)
    program.require(PICKUP, (*key, "most"), waiting <= amount)
    program.require(PICKUP, (*key, "all"), waiting >= amount, [early])
    return waiting.expr()
