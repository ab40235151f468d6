"""Stocks in continuous time, as flows between the batches that fill a tank and those that empty it.

A stock stays at or above 0 exactly if each amount taken can be traced to one that has arrived.
It stays within its capacity exactly if each amount that arrives can be traced to room that is
free from the start, or that a batch has cleared by then.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.slots import Context, Lot
from plantc.backends.program import Expr, Group, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.plant.types import Order

AHEAD = Group("ahead", "it arrives by the time at which the order is picked up")
WAITING = Group("waiting", "what it gives to the order and stays in the tank until then")
PICKUP = Group("pickup", "an amount waits for its pickup exactly if it arrives before that")


class _Event(NamedTuple):
    name: str
    time: Expr
    amount: Expr


class _Groups(NamedTuple):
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
"""No lot has this name, as theirs end in a number."""


def add_tanks(context: Context, orders: Orders) -> None:
    for name, material in context.plant.materials.items():
        takers = [
            lot
            for process in context.plant.takers_of[name]
            for lot in context.lots_of[process.name]
        ]
        makers = [
            lot
            for process in context.plant.makers_of[name]
            for lot in context.lots_of[process.name]
        ]
        if material.stock is None or not (takers or name in context.plant.pickups):
            continue  # it only rises, so its closing stock tells all
        if 20 * len(takers) * len(makers) > MOST_TERMS:
            raise too_large()
        taken = [_Event(lot.name, lot.start, lot.amounts.takes[name]) for lot in takers]
        sources: list[tuple[Lot | None, _Event]] = [
            (None, _Event(_START, total(()), total([material.stock])))
        ]
        sources += [(lot, _Event(lot.name, lot.arrival(name), lot.made(name))) for lot in makers]
        waiting = {
            order: {lot: _waiting(context, orders, order, lot) for lot, _ in sources}
            for order in context.plant.pickups.get(name, ())
        }
        entering = [
            event._replace(
                amount=event.amount
                - orders.given(name, lot)
                + total(own[lot] for own in waiting.values())
            )
            for lot, event in sources
        ]
        entering += [
            _Event(f"supply {index}.", total([supply.time]), total([supply.quantity]))
            for index, supply in enumerate(context.plant.supplies_of[name], 1)
        ]
        taken += [
            _Event(f"pickup {order.name}.", total([order.stays_until]), total(own.values()))
            for order, own in waiting.items()
        ]
        if takers and (entering[1:] or waiting):
            _trace(context, _SUPPLY, name, entering, taken)
        if material.capacity is not None:
            empty = _Event(_START, total(()), total([material.capacity]))
            _trace(context, _ROOM, name, [empty, *taken], entering)


def _waiting(context: Context, orders: Orders, order: Order, lot: Lot | None) -> Expr:
    """What an order with `pickup` gets from a lot before it is due, which stays in the tank."""
    program, amount = context.program, orders.amounts[order].get(lot)
    if lot is None or amount is None:
        return total([amount or 0])
    key, arrival = amount.key, lot.arrival(order.material)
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
    program = context.program
    flows = {}
    for offer in offers:
        for need in needs:
            key, most = (
                (material, offer.name, need.name),
                min(offer.amount.highest, need.amount.highest),
            )
            flows[offer.name, need.name] = flow = program.real(
                groups.amount, key, most, context.scale.amount
            )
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
