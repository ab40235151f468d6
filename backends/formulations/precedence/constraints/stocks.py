"""Stocks in continuous time, as flows between the batches that fill a tank and those that empty it.

A stock stays at or above 0 exactly if each amount taken can be traced to one that has arrived.
It stays within its capacity exactly if each amount that arrives can be traced to room that is
free from the start, or that a batch has cleared by then.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.slots import Context, Slot
from plantc.backends.program import Expr, Group, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.plant.types import Order

AHEAD = Group("ahead", "it arrives by the time at which the order is picked up")
WAITING = Group("waiting", "what it gives to the order and stays in the tank until then")
PICKUP = Group("pickup", "an amount waits for its pickup exactly if it arrives before that")


class _Event(NamedTuple):
    """An amount that enters or leaves a tank at one time."""

    name: str
    time: Expr
    amount: Expr


class _Groups(NamedTuple):
    """The names under which a tracing, of material or of room, writes its variables and rows."""

    amount: Group
    link: Group
    only_if_linked: Group
    in_time: Group
    offered: Group
    needed: Group


_SUPPLY = _Groups(
    Group("passed", "what the second takes of the material from the first"),
    Group("feeds", "the second may take the material from the first"),
    Group("only_if_fed", "an amount passes only along a link"),
    Group("fed_in_time", "a batch starts no sooner than its feed arrives"),
    Group("passed_on", "no more is passed on than enters the tank"),
    Group("supplied", "all that a batch takes comes from somewhere"),
)
_ROOM = _Groups(
    Group("room", "the room in the tank that the first clears for the second"),
    Group("clears", "the second may use room that the first clears"),
    Group("only_if_cleared", "room passes only along a link"),
    Group("cleared_in_time", "an amount arrives no sooner than its room is cleared"),
    Group("room_passed_on", "no more room is used than is cleared"),
    Group("housed", "all that enters a tank has room"),
)
_START = "start"
"""No slot has this name, as theirs end in a number."""


def add_tanks(context: Context, orders: Orders) -> None:
    """Keep each limited stock between 0 and its capacity at all times."""
    for name, material in context.plant.materials.items():
        if material.stock is not None:
            _add_tank(context, orders, name, material.stock, material.capacity)


def _add_tank(
    context: Context, orders: Orders, name: str, stock: Fraction, capacity: Fraction | None
) -> None:
    plant = context.plant
    takers = [slot for process in plant.takers_of[name] for slot in context.slots_of[process.name]]
    makers = [slot for process in plant.makers_of[name] for slot in context.slots_of[process.name]]
    if not takers and name not in plant.pickups:
        return  # it only rises, so its closing stock tells all
    if 20 * len(takers) * len(makers) > MOST_TERMS:
        raise too_large()

    sources: dict[Slot | None, _Event] = {None: _Event(_START, total(()), total([stock]))}
    for slot in makers:
        sources[slot] = _Event(slot.name, slot.arrival(name), slot.made(name))
    awaiting_pickup = {
        order: {source: _waiting(context, orders, order, source) for source in sources}
        for order in plant.pickups.get(name, ())
    }

    entering = []
    for source, event in sources.items():
        waiting = total(amounts[source] for amounts in awaiting_pickup.values())
        entering.append(event._replace(amount=event.amount - orders.given(name, source) + waiting))
    for index, supply in enumerate(plant.supplies_of[name], 1):
        entering.append(_Event(f"supply {index}.", total([supply.time]), total([supply.quantity])))

    leaving = [_Event(slot.name, slot.start, slot.amounts.takes[name]) for slot in takers]
    for order, amounts in awaiting_pickup.items():
        time = total([order.stays_until])
        leaving.append(_Event(f"pickup {order.name}.", time, total(amounts.values())))

    if takers and (len(entering) > 1 or awaiting_pickup):
        _trace(context, _SUPPLY, name, offers=entering, needs=leaving)
    if capacity is not None:
        empty = _Event(_START, total(()), total([capacity]))
        _trace(context, _ROOM, name, offers=[empty, *leaving], needs=entering)


def _waiting(context: Context, orders: Orders, order: Order, slot: Slot | None) -> Expr:
    """What an order with `pickup` gets from a slot before it is due, which stays in the tank."""
    program = context.program
    amount = orders.amounts[order].get(slot)
    if slot is None or amount is None:
        return total([amount or 0])
    key = amount.key
    arrival = slot.arrival(order.material)
    early = program.binary(AHEAD, key)
    waiting = program.real(WAITING, key, amount.high, context.scale.amount)
    program.require(PICKUP, (*key, "before"), arrival <= order.stays_until, [early])
    program.require(PICKUP, (*key, "after"), arrival >= order.stays_until, [~early])
    program.require(PICKUP, (*key, "none"), waiting <= early * amount.high)
    program.require(PICKUP, (*key, "most"), waiting <= amount)
    program.require(PICKUP, (*key, "all"), waiting >= amount, [early])
    return waiting.expr()


def _trace(
    context: Context,
    groups: _Groups,
    material: str,
    offers: Sequence[_Event],
    needs: Sequence[_Event],
) -> None:
    """Cover each need from offers that come no later than it."""
    program = context.program
    flows = {}
    for offer in offers:
        for need in needs:
            key = (material, offer.name, need.name)
            most = min(offer.amount.highest, need.amount.highest)
            flow = program.real(groups.amount, key, most, context.scale.amount)
            flows[offer.name, need.name] = flow
            if offer.name != _START:
                link = program.binary(groups.link, key)
                program.require(groups.only_if_linked, key, flow <= link * flow.high)
                program.require(groups.in_time, key, need.time >= offer.time, [link])
    for offer in offers:
        passed = total(flows[offer.name, need.name] for need in needs)
        program.require(groups.offered, (material, offer.name), passed <= offer.amount)
    for need in needs:
        got = total(flows[offer.name, need.name] for offer in offers)
        program.require(groups.needed, (material, need.name), got >= need.amount)
