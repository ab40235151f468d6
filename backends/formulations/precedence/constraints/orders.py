"""Which slots serve which orders, when each order is complete, and what lateness costs."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from plantc.backends.formulations.deliveries import OPENING, Delivery
from plantc.backends.formulations.precedence.slots import Context, Slot, Source
from plantc.backends.formulations.shared_parts import Filling, pairs_in_turn
from plantc.backends.program import Expr, Group, Var, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.plant.types import ZERO, Order
from plantc.compiler.presolve.demand import Demand, demands
from plantc.compiler.presolve.process_plants import has_plain_allocations
from plantc.compiler.tolerances import ROUNDED_TIME

COMPLETE = Group("complete", "when the order's last amount has arrived")
TARDINESS = Group("tardiness", "the time from the order's due date to its completion")
LATE = Group("late", "the order is complete after its due date")
SERVES = Group("serves", "it may give an amount to the order")
AMOUNT = Group("amount", "what it gives to the order")
FROM_STOCK = Group("from_stock", "what opening stock or a supply gives to the order")
COMPLETES = Group("completes", "it gives the order its last amount")
STOCK_COMPLETES = Group("stock_completes", "opening stock gives the order all that it needs")
COVERED = Group("covered", "the batches for an order and for those before it cover them all")
FILLED = Group("filled", "an order gets its quantity")
SHARED_OUT = Group("shared_out", "orders get no more than is made")
STOCK_SHARED_OUT = Group("stock_shared_out", "orders get no more stock or supply than there is")
ONLY_IF_SERVED = Group("only_if_served", "an amount goes only to an order that is served")
SERVES_OWNER = Group("serves_owner", "a run serves the order that it is made for")
RELEASE = Group("release", "what serves an order starts no sooner than its release")
ARRIVAL = Group("arrival", "an order is complete no sooner than what serves it arrives")
KEEPS = Group("keeps", "what an order gets keeps until it has arrived and the order is due")
IN_TURN = Group("in_turn", "the first order is complete no later than the second")
ONE_LAST = Group("one_last", "an order has one last amount")
LAST_AMOUNT = Group("last_amount", "the last amount of an order is not empty")
LAST_ARRIVAL = Group("last_arrival", "an order is complete when its last amount arrives")
LATENESS = Group("lateness", "tardiness runs from the due date to the completion")
ON_TIME = Group("on_time", "an order that is not late is complete by its due date")

_SMALL_AMOUNT = Fraction(1, 10_000)
"""In a MILP, an amount this large is enough to count as an order's last."""


class Orders:
    """Adds the completion of each order, and what the slots give to it."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._program = context.program
        self.complete = {
            order: context.time(COMPLETE, (order.name,), latest)
            for order, latest in context.latest.items()
        }
        self.filling = Filling(context.program, context.plant, context.scale)
        self.tardiness: dict[Order, Var] = {}
        self.amounts: dict[Order, dict[Source, Var]] = {}
        """What each order in no queue gets from each slot, from opening stock and from supplies."""
        self.serves: dict[tuple[Order, Source], Var] = {}
        """Whether each of those may be more than 0. Stock that is there at 0 rarely needs this."""
        usual = demands(context.plant) if context.options.room else {}
        self._queues = {name for name, demand in usual.items() if demand.is_queue}
        """A model with handles has no queues, but names its constraints as `emit` does."""
        for demand in context.demands.values():
            makers = context.plant.makers_of[demand.material]
            slots = [slot for process in makers for slot in context.slots_of[process.name]]
            slots = [slot for slot in slots if slot.can_make(demand.material)]
            if demand.is_queue:
                self._queue(demand, slots)
            else:
                self._allocate(demand, slots)
        self._program.minimise_last(self.complete.values())

    def terms(self) -> dict[str, Expr]:
        """The terms `tardiness`, `late_orders` and `unmet`, by name."""
        due = [order for order in self.complete if order.due is not None and order.weight]
        used = self._context.plant.terms_used
        tardiness = late_orders = total(())
        if "tardiness" in used:
            tardiness = total(self._tardiness(order) * order.weight for order in due)
        if "late_orders" in used:
            late_orders = total(self._late(order) * order.weight for order in due)
        return {"tardiness": tardiness, "late_orders": late_orders, "unmet": self.filling.unmet}

    def given(self, material: str, source: Source) -> Expr:
        """What orders in no queue get from a source."""
        orders = self._context.plant.orders_for[material]
        return total(self.amounts[order].get(source, 0) for order in orders)

    def arrival(self, material: str, source: Source) -> Expr:
        """When an amount from a source is there for an order, which is once it has rested."""
        if isinstance(source, Delivery):
            return total([source.usable])
        rest = self._context.plant.materials[material].rest or ZERO
        return source.arrival(material) + source.runs * rest

    def _arrival_in_steps(self, material: str, slot: Slot) -> Expr:
        """The arrival, rounded up as the slot's end is if it comes then."""
        if slot.process.makes[material].after is not None:
            return self.arrival(material, slot)
        return slot.end + slot.runs * (self._context.plant.materials[material].rest or ZERO)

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

    def _queue(self, demand: Demand, slots: list[Slot]) -> None:
        """Serve orders in turn from their own slots.

        These are equations (12), (14), (18) and (19) of Marchetti, Mendez and Cerda (2010).
        """
        require = self._program.require
        surplus = total(())
        for order in demand.orders:
            own = [slot for slot in slots if slot.owner is order]
            surplus += total(slot.made(demand.material) for slot in own) - demand.needs[order]
            if demand.needs[order]:
                require(COVERED, (order.name,), surplus >= 0)
            for slot in own:
                require(RELEASE, (slot.name, order.name), slot.start >= slot.runs * order.release)
                require(ARRIVAL, (slot.name, order.name), self.complete[order] >= slot.end)
        for first, second in pairwise(demand.orders):
            self._in_turn(first, second)

    def _allocate(self, demand: Demand, slots: list[Slot]) -> None:
        """Let the solver choose what each order gets from each source."""
        if 8 * len(slots) * len(demand.orders) > MOST_TERMS:
            raise too_large()
        require = self._program.require
        material = demand.material
        for order in demand.orders:
            self._fill(demand, order, slots)
        for slot in slots:
            given = self.given(material, slot)
            require(SHARED_OUT, (slot.name, material), given <= slot.made(material))
        for delivery in self._context.deliveries[material]:
            is_enough = self.given(material, delivery) <= delivery.quantity
            require(STOCK_SHARED_OUT, _key(material, delivery), is_enough)
        self._order_completions(demand)

    def _fill(self, demand: Demand, order: Order, slots: list[Slot]) -> None:
        context = self._context
        amounts: dict[Source, Var] = {slot: self._serve(demand, slot, order) for slot in slots}
        for delivery in context.deliveries[demand.material]:
            if delivery.can_serve(order):
                amounts[delivery] = self._deliver(delivery, order)
        self.amounts[order] = amounts
        self._program.minimise_last(amounts.values())
        got = total(amounts.values())
        if order.least is not None:
            self.filling.add_range(order, got)
            return
        wanted = self.filling[order] * order.quantity
        # In other plants an excess is harmless, and is trimmed from the schedule.
        is_exact = (
            context.choices.is_network
            or context.plant.prices_amounts
            or context.options.room
            or not has_plain_allocations(context.plant, demand.material)
        )
        filled = got.equals(wanted) if is_exact else got >= wanted
        group = COVERED if demand.material in self._queues else FILLED
        self._program.require(group, (order.name,), filled)

    def _order_completions(self, demand: Demand) -> None:
        """Keep `fill by due date`, and make `complete` exact where that or a caller needs it."""
        pairs = list(pairs_in_turn(demand)) if self._context.plant.fill_by_due_date else []
        for first, second in pairs:
            self._in_turn(first, second)
        waiting = dict.fromkeys(second for _, second in pairs) if demand.needs_last_amounts else {}
        exact = demand.orders if self._context.options.room else waiting
        for order in exact:
            last = total(self._last_amounts(order, waits=order in waiting))
            self._program.require(ONE_LAST, (order.name,), last.equals(self.filling[order]))

    def _serve(self, demand: Demand, slot: Slot, order: Order) -> Var:
        program = self._program
        key = (slot.name, order.name)
        step = self._context.scale.amount
        most = min(order.quantity + step, slot.made(demand.material).highest)
        serves = self.serves[order, slot] = program.binary(SERVES, key)
        amount = program.real(AMOUNT, key, most, step)
        program.require(ONLY_IF_SERVED, key, amount <= serves * most)
        program.require(RELEASE, key, slot.start >= serves * order.release)
        arrival = self._arrival_in_steps(demand.material, slot)
        if not arrival.terms:
            arrival = total([self._within_limit(order, Fraction(arrival.constant))])
        program.require(ARRIVAL, key, self.complete[order] >= arrival, [serves])
        if slot.owner is order:
            program.require(SERVES_OWNER, key, serves >= slot.runs)
        life = self._context.plant.materials[demand.material].shelf_life
        if life is not None:
            expiry = slot.arrival(demand.material) - slot.time_on_lines + life
            has_arrived = expiry >= self.arrival(demand.material, slot)
            program.require(KEEPS, (*key, "arrival"), has_arrived, [serves])
            program.require(KEEPS, (*key, "due"), expiry >= (order.due or 0), [serves])
        return amount

    def _within_limit(self, order: Order, arrival: Fraction) -> Fraction:
        """A settled arrival. If it is in time for an order, no rounding makes it too late."""
        latest = self._context.latest[order]
        if arrival > latest + ROUNDED_TIME:
            return arrival
        return min(arrival, -self._context.in_steps(-latest))

    def _deliver(self, delivery: Delivery, order: Order) -> Var:
        program = self._program
        key = _key(order.name, delivery)
        most = min(delivery.quantity, order.quantity)
        amount = program.real(FROM_STOCK, key, most, self._context.scale.amount)
        if delivery.usable or "earliness" in self._context.plant.terms_used:
            key = (delivery.name, order.name)
            serves = self.serves[order, delivery] = program.binary(SERVES, key)
            program.require(ONLY_IF_SERVED, key, amount <= serves * most)
            program.require(ARRIVAL, key, self.complete[order] >= serves * delivery.usable)
        return amount

    def _in_turn(self, first: Order, second: Order) -> None:
        relation = self.complete[first] <= self.complete[second]
        self._program.require(
            IN_TURN, (first.name, second.name), relation, self.filling.when(first, second)
        )

    def _last_amounts(self, order: Order, waits: bool) -> Iterator[Var]:
        """A binary for each source that may give the order its last amount.

        They tie `complete` to the true completion, which it may otherwise lie after.
        """
        program = self._program
        complete = self.complete[order]
        scale = self._context.scale
        if waits:
            least = scale.last_amount
        elif self._context.target.is_linear:
            least = min(scale.amount, _SMALL_AMOUNT)
        else:
            least = scale.amount
        for source, amount in self.amounts[order].items():
            if isinstance(source, Delivery) and not source.usable:
                key = _key(order.name, source)
                is_last = program.binary(STOCK_COMPLETES, key)
            else:
                key = (source.name, order.name)
                is_last = program.binary(COMPLETES, key)
                program.require(LAST_AMOUNT, key, amount >= is_last * least)
            arrival = self.arrival(order.material, source)
            if isinstance(source, Slot) and not waits:
                arrival = self._arrival_in_steps(order.material, source)
            program.require(LAST_ARRIVAL, key, complete <= arrival, [is_last])
            yield is_last


def _key(name: str, delivery: Delivery) -> tuple[str, ...]:
    """The key for an order or a material, and a delivery. A plain opening stock goes unnamed."""
    return (name,) if delivery.name == OPENING else (name, delivery.name)
