"""Which lots serve which orders, when each order is complete, and what lateness costs."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from plantc.backends.formulations.precedence.slots import Context, Lot
from plantc.backends.formulations.shared_parts import Filling, pairs_in_turn
from plantc.backends.program import Expr, Group, Var, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.plant.types import ZERO, Order
from plantc.compiler.presolve.demand import Demand, demands

COMPLETE = Group("complete", "when the order's last amount has arrived")
TARDINESS = Group("tardiness", "the time from the order's due date to its completion")
LATE = Group("late", "the order is complete after its due date")
SERVES = Group("serves", "it may give an amount to the order")
AMOUNT = Group("amount", "what it gives to the order")
FROM_STOCK = Group("from_stock", "what opening stock gives to the order")
COMPLETES = Group("completes", "it gives the order its last amount")
STOCK_COMPLETES = Group("stock_completes", "opening stock gives the order all that it needs")
COVERED = Group("covered", "the batches for an order and for those before it cover them all")
FILLED = Group("filled", "an order gets its quantity")
SHARED_OUT = Group("shared_out", "orders get no more than is made")
STOCK_SHARED_OUT = Group("stock_shared_out", "orders get no more opening stock than there is")
ONLY_IF_SERVED = Group("only_if_served", "an amount goes only to an order that is served")
SERVES_OWNER = Group("serves_owner", "a run serves the order that it is made for")
RELEASE = Group("release", "what serves an order starts no sooner than its release")
ARRIVAL = Group("arrival", "an order is complete no sooner than what serves it arrives")
IN_TURN = Group("in_turn", "the first order is complete no later than the second")
ONE_LAST = Group("one_last", "an order has one last amount")
LAST_AMOUNT = Group("last_amount", "the last amount of an order is not empty")
LAST_ARRIVAL = Group("last_arrival", "an order is complete when its last amount arrives")
LATENESS = Group("lateness", "tardiness runs from the due date to the completion")
ON_TIME = Group("on_time", "an order that is not late is complete by its due date")

_SMALL_AMOUNT = Fraction(1, 10_000)


class Orders:
    def __init__(self, context: Context) -> None:
        self._context, self._program = context, context.program
        self.complete = {o: context.time(COMPLETE, (o.name,), t) for o, t in context.latest.items()}
        self.filling = Filling(context.program, context.plant)
        self.tardiness: dict[Order, Var] = {}
        self.amounts: dict[Order, dict[Lot | None, Var]] = {}
        """Of the orders that are in no queue. None stands for opening stock."""
        usual = demands(context.plant) if context.options.room else {}
        self._queues = {name for name, demand in usual.items() if demand.is_queue}
        """A model with handles has none, but names its constraints as `emit` does."""
        for demand in context.demands.values():
            makers = context.plant.makers_of[demand.material]
            lots = [lot for process in makers for lot in context.lots_of[process.name]]
            if demand.is_queue:
                self._queue(demand, lots)
            else:
                self._allocate(demand, lots)
        self._program.minimise_last(self.complete.values())

    def terms(self) -> dict[str, Expr]:
        due = [order for order in self.complete if order.due is not None and order.weight]
        used = self._context.plant.terms_used
        return {
            "tardiness": total(self._tardiness(o) * o.weight for o in due if "tardiness" in used),
            "late_orders": total(self._late(o) * o.weight for o in due if "late_orders" in used),
            "unmet": self.filling.unmet,
        }

    def given(self, material: str, source: Lot | None) -> Expr:
        """What orders in no queue get from a lot, or from opening stock."""
        orders = self._context.plant.orders_for[material]
        return total(self.amounts[order].get(source, 0) for order in orders)

    def _tardiness(self, order: Order) -> Var:
        overdue = self.complete[order] - (order.due or 0)
        most = self._context.scale.time + overdue.highest
        self.tardiness[order] = self._context.time(TARDINESS, (order.name,), most)
        self._program.require(
            LATENESS, (order.name,), self.tardiness[order] >= overdue, self.filling.when(order)
        )
        return self.tardiness[order]

    def _late(self, order: Order) -> Var:
        late = self._program.binary(LATE, (order.name,))
        relation = self.complete[order] <= (order.due or 0)
        self._program.require(ON_TIME, (order.name,), relation, [~late, *self.filling.when(order)])
        return late

    def _queue(self, demand: Demand, lots: list[Lot]) -> None:
        """Equations (12), (14), (18) and (19) of Marchetti, Mendez and Cerda (2010)."""
        require = self._program.require
        surplus = total(())
        for order in demand.orders:
            own = [lot for lot in lots if lot.owner is order]
            surplus += total(lot.made(demand.material) for lot in own) - demand.needs[order]
            if demand.needs[order]:
                require(COVERED, (order.name,), surplus >= 0)
            for lot in own:
                require(RELEASE, (lot.name, order.name), lot.start >= lot.runs * order.release)
                require(ARRIVAL, (lot.name, order.name), self.complete[order] >= lot.end)
        for first, second in pairwise(demand.orders):
            self._in_turn(first, second)

    def _allocate(self, demand: Demand, lots: list[Lot]) -> None:
        if 8 * len(lots) * len(demand.orders) > MOST_TERMS:
            raise too_large()
        require, stock = self._program.require, self._context.plant.materials[demand.material].stock
        if stock is None:
            stock = sum((order.quantity for order in demand.orders), ZERO)
        for order in demand.orders:
            self.amounts[order] = {lot: self._serve(demand, lot, order) for lot in lots}
            if stock:
                most, step = min(stock, order.quantity), self._context.scale.amount
                self.amounts[order][None] = self._program.real(
                    FROM_STOCK, (order.name,), most, step
                )
            got = total(self.amounts[order].values())
            # Elsewhere an excess is harmless, and trimmed.
            context = self._context
            is_exact = (
                context.choices.is_network or context.plant.prices_amounts or context.options.room
            )
            wanted = self.filling[order] * order.quantity
            filled = got.equals(wanted) if is_exact else got >= wanted
            require(COVERED if demand.material in self._queues else FILLED, (order.name,), filled)
            self._program.minimise_last(self.amounts[order].values())
        for lot in lots:
            given = self.given(demand.material, lot)
            require(SHARED_OUT, (lot.name, demand.material), given <= lot.made(demand.material))
        if stock:
            require(
                STOCK_SHARED_OUT, (demand.material,), self.given(demand.material, None) <= stock
            )
        pairs = list(pairs_in_turn(demand)) if self._context.plant.fill_by_due_date else []
        for first, second in pairs:
            self._in_turn(first, second)
        waiting = dict.fromkeys(second for _, second in pairs if demand.needs_last_amounts)
        for order in demand.orders if self._context.options.room else waiting:
            last = total(self._last_amounts(order, lots, order in waiting))
            require(ONE_LAST, (order.name,), last.equals(self.filling[order]))

    def _serve(self, demand: Demand, lot: Lot, order: Order) -> Var:
        program, key, step = self._program, (lot.name, order.name), self._context.scale.amount
        most = min(order.quantity + step, lot.made(demand.material).highest)
        serves, amount = program.binary(SERVES, key), program.real(AMOUNT, key, most, step)
        program.require(ONLY_IF_SERVED, key, amount <= serves * most)
        program.require(RELEASE, key, lot.start >= serves * order.release)
        delayed = lot.process.makes[demand.material].after is not None
        arrival = lot.arrival(demand.material) if delayed else lot.end
        program.require(ARRIVAL, key, self.complete[order] >= arrival, [serves])
        if lot.owner is order:
            program.require(SERVES_OWNER, key, serves >= lot.runs)
        return amount

    def _in_turn(self, first: Order, second: Order) -> None:
        relation = self.complete[first] <= self.complete[second]
        self._program.require(
            IN_TURN, (first.name, second.name), relation, self.filling.when(first, second)
        )

    def _last_amounts(self, order: Order, lots: list[Lot], waits: bool) -> Iterator[Var]:
        """Elsewhere `complete` may lie after the true completion. Here it is tied to it."""
        program, complete, scale = self._program, self.complete[order], self._context.scale
        step = min(scale.amount, _SMALL_AMOUNT) if self._context.target.is_linear else scale.amount
        for lot in lots:
            key = (lot.name, order.name)
            yield (last := program.binary(COMPLETES, key))
            least = last * (scale.last_amount if waits else step)
            program.require(LAST_AMOUNT, key, self.amounts[order][lot] >= least)
            is_exact = waits or lot.process.makes[order.material].after is not None
            arrival = lot.arrival(order.material) if is_exact else lot.end
            program.require(LAST_ARRIVAL, key, complete <= arrival, [last])
        if None in self.amounts[order]:
            yield (last := program.binary(STOCK_COMPLETES, (order.name,)))
            program.require(LAST_ARRIVAL, (order.name,), complete <= 0, [last])
