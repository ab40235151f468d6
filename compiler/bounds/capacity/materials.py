"""The rows for stocks and orders, and the terms that follow from them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from fractions import Fraction
from math import inf

from plantc.compiler.bounds.capacity.production import Production
from plantc.compiler.bounds.capacity.sparse_program import Sum, scaled
from plantc.compiler.plant.types import Flow, Material, Order
from plantc.compiler.tolerances import BOUND_SLACK

LATENESS = frozenset({"tardiness", "late_orders", "backlog"})


class Materials:
    """Batches and orders get no more than there is, at each checkpoint and in all."""

    def __init__(self, production: Production, terms: Collection[str]) -> None:
        self._production, self._program = production, production.program
        self._plant = plant = production.plant
        self._wanted = frozenset(terms)
        self.terms: dict[str, Sum] = defaultdict(list)
        self._made: dict[str, Sum] = defaultdict(list)
        self._taken: dict[str, Sum] = defaultdict(list)
        for name, process in plant.processes.items():
            self._add_flows(process.makes, production.size(name, production.last), self._made)
            self._add_flows(process.takes, production.size(name, production.last), self._taken)
        self._filled: dict[Order, Sum] = {}
        self._amounts = {order: self._add_order(order) for order in plant.orders.values()}
        self._late: dict[Order, Sum] = {}
        for material in plant.materials.values():
            if material.stock is not None:
                self._close(material)
                self._feed_in_time(material)
                self._deliver_in_time(material)
            elif material.shelf_life is not None:
                self._expired(material)

    def _add_flows(self, flows: Mapping[str, Flow], size: Sum, totals: dict[str, Sum]) -> None:
        program = self._program
        amounts = {name: scaled(size, float(flow.high)) for name, flow in flows.items()}
        if not all(flow.is_fixed for flow in flows.values()):
            for name, flow in flows.items():
                chosen = [(program.variable(), 1.0)]
                program.at_most(chosen, amounts[name])
                program.at_most(scaled(size, float(flow.low)), chosen)
                amounts[name] = chosen
            program.equal([term for amount in amounts.values() for term in amount], size)
        for name, amount in amounts.items():
            totals[name] += amount

    def _add_order(self, order: Order) -> Sum:
        """Returns the amount that an order gets."""
        program, filled = self._program, self._program.constant(1.0)
        if order.penalty is not None:
            filled = [(program.variable(1.0, whole=True), 1.0)]
            dropped = [*program.constant(1.0), *scaled(filled, -1.0)]
            self.terms["unmet"] += scaled(dropped, float(order.penalty))
        self._filled[order] = filled
        amount = scaled(filled, float(order.quantity))
        if order.least is not None:
            missing = [(program.variable(), 1.0)]
            program.at_most(missing, scaled(filled, float(order.quantity - order.least)))
            self.terms["unmet"] += scaled(missing, float(order.shortage))
            amount += scaled(missing, -1.0)
        return amount

    def _close(self, material: Material) -> None:
        """What is left is closing stock, unless it expires."""
        plant, program, name = self._plant, self._program, material.name
        if material.shelf_life is None:
            most = inf if material.capacity is None else float(material.capacity)
            left = [(program.variable(most), 1.0)]
            self.terms["value"] += scaled(left, float(material.price))
        else:
            left = self._expired(material)
        ordered = [term for order in plant.orders_for[name] for term in self._amounts[order]]
        given = program.constant(float((material.stock or 0) + plant.supplied(name)))
        program.equal([*left, *ordered, *self._taken[name]], [*given, *self._made[name]])
        if plant.supplies_of[name]:
            on_hand = program.constant(self._production.work.on_hand[name])
            program.at_most(ordered, [*on_hand, *self._made[name]])

    def _expired(self, material: Material) -> Sum:
        expired = [(self._program.variable(), 1.0)]
        self.terms["disposal"] += scaled(expired, float(material.disposal or 0))
        return expired

    def _made_by(self, material: Material, time: float) -> Sum:
        """The most that batches can have made and rested by a time, if it arrives as they end."""
        index = self._production.covering(time - float(material.rest or 0))
        return [
            term
            for maker in self._plant.makers_of[material.name]
            for term in scaled(
                self._production.size(maker.name, index), float(maker.makes[material.name].high)
            )
        ]

    def _arrives_at_ends(self, material: Material) -> bool:
        makers = self._plant.makers_of[material.name]
        return all(maker.makes[material.name].after is None for maker in makers)

    def _feed_in_time(self, material: Material) -> None:
        """A batch that has ended by a checkpoint took its feed at least its own time before."""
        plant, production, name = self._plant, self._production, material.name
        stages = production.work.stages
        takers = [taker for taker in plant.takers_of[name] if taker.name in stages]
        flows_in = material.rest is None and any(each.has_a_line for each in plant.makers_of[name])
        if not takers or flows_in or not self._arrives_at_ends(material):
            return
        lead = 0.0
        if not any(taker.has_a_line for taker in takers):
            lead = min(production.work.least_length(taker.name) for taker in takers)
        for index, time in enumerate(production.times):
            if time == inf:
                continue
            taken = [
                term
                for taker in takers
                for term in scaled(production.size(taker.name, index), float(taker.takes[name].low))
            ]
            drawn = time - lead
            supplies = (
                each for each in plant.supplies_of[name] if each.time <= drawn + BOUND_SLACK
            )
            given = (material.stock or 0) + sum(each.quantity for each in supplies)
            there = [*self._program.constant(float(given)), *self._made_by(material, drawn)]
            self._program.at_most(taken, there)

    def _deliver_in_time(self, material: Material) -> None:
        """By a checkpoint, an order whose date has come has its amount or is still open."""
        production, program = self._production, self._program
        orders = self._plant.orders_for[material.name]
        if not orders or not self._arrives_at_ends(material):
            return
        on_hand = program.constant(production.work.on_hand[material.name])
        dates = [
            (order, _date(order.deadline), _date(order.due) if LATENESS & self._wanted else inf)
            for order in orders
        ]
        for index, time in enumerate(production.times[:-1]):
            delivered: Sum = []
            for order, deadline, due in dates:
                if deadline <= time:
                    delivered += self._amounts[order]
                elif due <= time and order.least_quantity:
                    since = max(due, production.times[index - 1] if index else due)
                    arrived = [*self._filled[order], *scaled(self._open(order, time - since), -1.0)]
                    delivered += scaled(arrived, float(order.least_quantity))
            if delivered:
                program.at_most(delivered, [*on_hand, *self._made_by(material, time)])

    def _open(self, order: Order, overdue: float) -> Sum:
        """Whether an order is open after being overdue for a while. Under `backlog`, which part."""
        program = self._program
        is_open = [(program.variable(1.0, whole="backlog" not in self._wanted), 1.0)]
        if order.is_optional:
            program.at_most(is_open, self._filled[order])
        self.terms["tardiness"] += scaled(is_open, float(order.weight) * overdue)
        rate = float(order.backlog * order.least_quantity)
        self.terms["backlog"] += scaled(is_open, rate * overdue)
        if "late_orders" in self._wanted:
            if order not in self._late:
                self._late[order] = [(program.variable(1.0, whole=True), 1.0)]
                self.terms["late_orders"] += scaled(self._late[order], float(order.weight))
            program.at_most(is_open, self._late[order])
        return is_open


def _date(time: Fraction | None) -> float:
    return inf if time is None else float(time)
