"""Orders: what is sold of a material at each event point, and when each order is complete."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf

from plantc.backends.finishing.allocation import Source, arrival, pour
from plantc.backends.formulations.events.slots import Run, Slots
from plantc.backends.formulations.events.stocks import Stock
from plantc.backends.formulations.shared_parts import pairs_in_turn
from plantc.backends.program import Expr, Group, Values, Var, total
from plantc.backends.program.expressions import Key
from plantc.compiler.plant.types import ZERO, Order, Plant
from plantc.schedule.types import Allocation, Batch

SOLD = Group("sold", "what orders get of an arrival, or of the opening stock")
COMPLETE = Group("complete", "the order is complete at this event point")
COMPLETION = Group("completion", "a time by which the order is complete")
TARDINESS = Group("tardiness", "the time from the order's due date to its completion")
LATE = Group("late", "the order is complete after its due date")
SHARED_OUT = Group("shared_out", "orders get no more than arrives")
FILLED = Group("filled", "the orders that are complete have their quantities")
STAYS_COMPLETE = Group("stays_complete", "an order that is complete stays so")
LAST_AMOUNT = Group("last_amount", "an order is complete when its last amount arrives")
DEADLINE = Group("deadline", "an order is complete by its deadline")
IN_TURN = Group("in_turn", "the first order is complete no later than the second")
PAST_DUE = Group("past_due", "an order that is complete after its due date is late")


def timed_orders(plant: Plant, material: str) -> list[Order]:
    """The orders for a material whose time of completion matters."""
    orders = plant.orders_for[material]
    has_lateness = not plant.terms_used.isdisjoint(("tardiness", "late_orders"))
    timed = [
        order
        for order in orders
        if order.deadline is not None or (has_lateness and order.due is not None)
    ]
    if timed and plant.fill_by_due_date:
        return [order for order in orders if order.date is not None]
    return timed


class Sales:
    """The orders for one material. They get what is sold in the order of their completion."""

    def __init__(self, slots: Slots, stock: Stock) -> None:
        self._slots = slots
        self._program = slots.program
        self._stock = stock
        self._name = stock.material.name
        self._orders = slots.plant.orders_for[self._name]
        self._quantity = sum((order.quantity for order in self._orders), ZERO)
        opening = self._quantity if stock.material.stock is None else stock.material.stock
        self.from_stock = self._new_amount((self._name, "stock"), total([opening]))
        """What the orders get of the opening stock."""
        moves = (move for by_unit in stock.arrivals for move in by_unit.values())
        self.sold = {move: self._new_amount(move.key, move.amount) for move in moves}
        """What they get of each arrival."""
        everything = total([self.from_stock, *self.sold.values()])
        self._program.require(FILLED, (self._name, "all"), everything.equals(self._quantity))
        self.tardiness: list[Expr] = []
        self.late_orders: list[Expr] = []
        timed = timed_orders(slots.plant, self._name)
        self._complete = {order: self._add_completion(order) for order in timed}
        if timed:
            self._fill_in_turn()

    def allocations(self, batches: Mapping[Run, Batch], values: Values) -> list[Allocation]:
        """What each batch gives to each order, in a solution."""
        plant = self._slots.plant
        given = [
            (batches[run], amount.value(values))
            for move, amount in self.sold.items()
            for run in move.runs
            if run in batches
        ]
        given.sort(key=lambda pair: arrival(plant, pair[0], self._name))
        sources = [Source(batch.id, amount) for batch, amount in given]

        def turn(order: Order) -> tuple[float, float]:
            complete = self._complete.get(order, ())
            points_done = sum(var.is_chosen(values) for var in complete)
            return -points_done, inf if order.date is None else float(order.date)

        opening = Source(None, self.from_stock.value(values))
        return pour(sorted(self._orders, key=turn), [opening, *sources])

    def _new_amount(self, key: Key, at_hand: Expr) -> Expr:
        most = min(self._quantity, at_hand.highest)
        if not most:
            return total(())
        sold = self._program.real(SOLD, key, most, self._slots.scale.amount)
        self._program.require(SHARED_OUT, key, sold <= at_hand)
        return sold.expr()

    def _add_completion(self, order: Order) -> list[Var]:
        """Add the order's dates. Returns whether it is complete, for each event point."""
        program = self._program
        times = self._stock.times
        last = self._stock.points[-1]
        keys = [(order.name, str(point)) for point in self._stock.points]
        complete = [
            program.binary(COMPLETE, key, low=int(point == last)) for point, key in enumerate(keys)
        ]
        completion = program.real(COMPLETION, (order.name,), times[last].high, times[last].step)
        for point in range(last):
            program.require(STAYS_COMPLETE, keys[point], complete[point] <= complete[point + 1])
            waits = completion >= times[point + 1]
            program.require(LAST_AMOUNT, keys[point], waits, [~complete[point]])
        if order.deadline is not None:
            program.require(DEADLINE, (order.name,), completion <= order.deadline)
        self._add_lateness(order, completion)
        return complete

    def _add_lateness(self, order: Order, completion: Var) -> None:
        if order.due is None:
            return
        program = self._program
        key = (order.name,)
        terms = self._slots.plant.terms_used
        if "tardiness" in terms:
            tardiness = program.real(TARDINESS, key, completion.high - order.due, completion.step)
            program.require(PAST_DUE, (*key, "by"), tardiness >= completion - order.due)
            self.tardiness.append(tardiness * order.weight)
        if "late_orders" in terms:
            is_late = program.binary(LATE, key)
            program.require(PAST_DUE, (*key, "at all"), completion <= order.due, [~is_late])
            self.late_orders.append(is_late * order.weight)

    def _fill_in_turn(self) -> None:
        program = self._program
        pairs = []
        if self._slots.plant.fill_by_due_date:
            pairs = list(pairs_in_turn(self._slots.demands[self._name]))
        sold = self.from_stock
        for point in self._stock.points[:-1]:
            sold += total(self.sold[move] for move in self._stock.arrivals[point].values())
            complete = {order: by_point[point] for order, by_point in self._complete.items()}
            wanted = total(var * order.quantity for order, var in complete.items())
            program.require(FILLED, (self._name, str(point)), sold >= wanted)
            for first, second in pairs:
                key = (first.name, second.name, str(point))
                program.require(IN_TURN, key, complete[first] >= complete[second])
