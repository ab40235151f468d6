"""Stocks and orders on the grid.

A stock is balanced at every instant at which it can change, on the grid or between its steps. An
output whose time depends on its size counts for availability when it has surely arrived, and for
capacity as soon as it may have.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import zip_longest

from plantc.backends.finishing.allocation import in_order_of_completion, reallocate_in_turn
from plantc.backends.formulations.grid.earliness import earliness
from plantc.backends.formulations.grid.runs import Run, Timetable
from plantc.backends.formulations.shared_parts import Filling, pairs_in_turn
from plantc.backends.program import Expr, Group, Values, Var, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.backends.tolerances import AMOUNT_NOISE
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Material, Order
from plantc.compiler.presolve.demand import Demand
from plantc.grammar.diagnostics import unsupported
from plantc.schedule.types import Allocation, Batch

STOCK = Group("stock", "the stock of the material after this instant")
AMOUNT = Group("amount", "what the order gets of an arrival")
OPEN = Group("unfilled", "the order is not complete before this time")
BALANCE = Group("balance", "a stock changes by what arrives, less what is taken or allocated")
STORAGE = Group("storage", "a stock, with what may have arrived, fits its capacity")
SHARED_OUT = Group("shared_out", "orders get no more of an arrival than it holds")
FILLED = Group("filled", "an order gets its quantity")
ONLY_IF_OPEN = Group("only_if_unfilled", "an order that is complete gets nothing more")
STAYS_COMPLETE = Group("stays_complete", "an order that is complete stays so")
DEADLINE = Group("deadline", "an order is complete by its deadline")
IN_TURN = Group("in_turn", "the first order is complete no later than the second")
LAST_AMOUNT = Group("last_amount", "an order is complete when its last amount arrives")


@dataclass(eq=False)
class _Arrival:
    """All of a material that can arrive at one time and serve the same orders."""

    name: str
    earliest: Fraction
    latest: Fraction
    release: Fraction | None
    """The latest release that it meets. None for opening stock or a supply."""
    supply: int | None = None
    """The number of the supply for orders that it is."""
    runs: list[Run] = field(default_factory=list)
    made: list[Expr | Fraction] = field(default_factory=list)
    given: dict[Order, Var] = field(default_factory=dict)

    @property
    def net(self) -> Expr:
        """What is left of it after the orders have had theirs."""
        return total(self.made) - total(self.given.values())

    def can_serve(self, order: Order) -> bool:
        """Whether it meets the order's release and its deadline."""
        is_released = self.release is None or self.release >= order.release
        return is_released and (order.deadline is None or self.latest <= order.deadline)

    def kept_at(self, time: Fraction) -> Expr:
        """What of it is in stock at a time, once it has arrived."""
        gone = [amount for order, amount in self.given.items() if order.stays_until <= time]
        return total(self.made) - total(gone)


class Materials:
    """Adds the stock of each material, and what each order gets of each arrival."""

    def __init__(self, table: Timetable) -> None:
        self._table = table
        self._program = table.program
        self._plant = table.plant
        materials = self._plant.materials
        self._arrivals = {name: self._arrivals_of(material) for name, material in materials.items()}
        self._filling = Filling(self._program, self._plant, table.scale)
        self._open: dict[Order, dict[Fraction, Var]] = {}
        """For each order and time of arrival: whether the order is not complete before then."""
        for demand in table.demands.values():
            self._allocate(demand)
        limited = [material for material in materials.values() if material.stock is not None]
        self._value = total(self._balance(material) * material.price for material in limited)

    def terms(self) -> dict[str, Expr]:
        """The objective terms that follow from stocks and orders, by name."""
        parts: dict[str, list[Expr | Fraction]] = defaultdict(list)
        for order in self._plant.orders.values():
            if order.due is not None:
                for term, part in self._order_terms(order, order.due):
                    parts[term].append(part)
        names = ("tardiness", "late_orders", "holding", "backlog", "earliness")
        found = {term: total(parts[term]) for term in names}
        return {"value": self._value, "unmet": self._filling.unmet, **found}

    def allocations(self, batches: Mapping[Run, Batch], values: Values) -> Iterator[Allocation]:
        """What each batch gives to each order, in a solution."""
        by_id = {batch.id: batch for batch in batches.values()}
        for name, demand in self._table.demands.items():
            entries: list[Allocation] = []
            complete = dict.fromkeys(self._filling.among(demand.orders, values), 0.0)
            for arrival in self._arrivals[name]:
                entries += _shared_out(name, arrival, batches, values)
            entries = [each for each in entries if self._plant.orders[each.order] in complete]
            if complete and self._is_by_date(demand) and not demand.needs_last_amounts:
                for order in complete:
                    times = (
                        time for time, var in self._open[order].items() if var.is_chosen(values)
                    )
                    complete[order] = float(max(times, default=0))
                turn = in_order_of_completion(self._plant, complete)
                entries = reallocate_in_turn(self._plant, turn, entries, by_id)
            yield from entries

    def _arrivals_of(self, material: Material) -> list[_Arrival]:
        orders = self._plant.orders_for[material.name]
        releases = {ZERO, *(order.release for order in orders)}
        stock = material.stock
        if stock is None:  # it is unlimited
            stock = sum((order.quantity for order in orders), ZERO)
        found: dict[tuple[Fraction, ...], _Arrival] = {}
        for run in self._table.runs:
            if material.name in run.amounts.makes:
                earliest, latest = run.arrives(material.name)
                release = max(time for time in releases if time <= run.start)
                key = (latest, earliest, release)
                if key not in found:
                    name = f"{number(latest)}#{len(found) + 1}"
                    found[key] = _Arrival(name, earliest, latest, release)
                found[key].runs.append(run)
                found[key].made.append(run.amounts.makes[material.name])
        opening = _Arrival("stock", earliest=ZERO, latest=ZERO, release=None, made=[stock])
        supplies = [
            _Arrival(f"supply {index}.", each.time, each.time, None, index, made=[each.quantity])
            for index, each in enumerate(self._plant.supplies)
            if each.for_orders and each.material == material.name
        ]
        later = [*supplies, *(found[key] for key in sorted(found))]
        return [opening, *sorted(later, key=lambda arrival: arrival.latest)]

    def _is_by_date(self, demand: Demand) -> bool:
        return bool(self._plant.fill_by_due_date and any(pairs_in_turn(demand)))

    def _allocate(self, demand: Demand) -> None:
        """Share out each arrival of a material among its orders."""
        program = self._program
        arrivals = self._arrivals[demand.material]
        if 8 * len(arrivals) * len(demand.orders) > MOST_TERMS:
            raise too_large()
        for order in demand.orders:
            for arrival in arrivals:
                most = min(order.quantity, total(arrival.made).highest)
                if most and arrival.can_serve(order):
                    key = (order.name, arrival.name)
                    arrival.given[order] = program.real(AMOUNT, key, most, self._table.scale.amount)
            given = total(arrival.given.get(order, 0) for arrival in arrivals)
            if order.least is None:
                program.require(FILLED, (order.name,), given.equals(self._filling.got(order)))
            else:
                self._filling.add_range(order, given)
            self._complete(demand, order)
        for arrival in arrivals:
            program.require(SHARED_OUT, (demand.material, arrival.name), arrival.net >= 0)
        if self._is_by_date(demand):
            for first, second in pairs_in_turn(demand):
                self._in_turn(first, second)

    def _in_turn(self, first: Order, second: Order) -> None:
        both_filled = self._filling.when(first, second)
        for time, is_open in self._open[first].items():
            key = (first.name, second.name, number(time, 12))
            self._program.require(IN_TURN, key, is_open <= self._open[second][time], both_filled)

    def _times_that_matter(self, demand: Demand, order: Order) -> list[Fraction]:
        """The times of arrival at which a rule or a term asks whether the order is complete."""
        arrivals = self._arrivals[demand.material]
        times = [time for time in dict.fromkeys(each.latest for each in arrivals) if time]
        if self._is_by_date(demand):
            return times
        if order.due is None or self._plant.terms_used.isdisjoint(("tardiness", "late_orders")):
            return []
        return [time for time in times if time > order.due]

    def _complete(self, demand: Demand, order: Order) -> None:
        """Add whether the order is still open at each time that matters."""
        program = self._program
        amounts: dict[Fraction, list[Var]] = defaultdict(list)
        for arrival in self._arrivals[demand.material]:
            if order in arrival.given:
                amounts[arrival.latest].append(arrival.given[order])
        times = self._times_that_matter(demand, order)
        keys = {time: (order.name, number(time, 12)) for time in times}
        is_open = {time: program.binary(OPEN, keys[time]) for time in times}
        self._open[order] = is_open
        if demand.needs_last_amounts:
            self._refuse_unsure_arrivals(demand)
        for time, following in zip_longest(times, times[1:]):
            got = total(amounts[time])
            stays_open = is_open[following].expr() if following else total(())
            most = min(order.quantity, got.highest)
            program.require(ONLY_IF_OPEN, keys[time], got <= is_open[time] * most)
            if order.deadline is not None and time > order.deadline:
                program.require(DEADLINE, keys[time], is_open[time] <= 0)
            program.require(STAYS_COMPLETE, keys[time], stays_open <= is_open[time])
            if demand.needs_last_amounts:
                least = (is_open[time] - stays_open) * self._table.scale.last_amount
                program.require(LAST_AMOUNT, keys[time], got >= least)

    def _refuse_unsure_arrivals(self, demand: Demand) -> None:
        for arrival in self._arrivals[demand.material]:
            if arrival.earliest < arrival.latest:
                message = "`grid` cannot keep `fill by due date` with this size-dependent time"
                raise unsupported(
                    message, arrival.runs[0].choice.mode.span, "use `--method precedence`"
                )

    def _order_terms(self, order: Order, due: Fraction) -> Iterator[tuple[str, Expr | Fraction]]:
        late = [(time, var) for time, var in self._open[order].items() if time > due]
        since = max(due, ZERO)
        yield "tardiness", self._filling[order] * (order.weight * (since - due))
        if due < 0:
            yield "late_orders", self._filling[order] * order.weight
        elif late:
            _, is_late = late[0]
            yield "late_orders", is_late * order.weight
        for time, var in late:
            yield "tardiness", var * (order.weight * (time - since))
            since = time
        for arrival in self._arrivals[order.material]:
            if given := arrival.given.get(order):
                yield "holding", given * (order.holding * max(ZERO, due - arrival.earliest))
                yield "backlog", given * (order.backlog * max(ZERO, arrival.latest - due))
        if "earliness" in self._plant.terms_used:
            serving = (each for each in self._arrivals[order.material] if order in each.given)
            amounts = ((each.earliest, each.given[order]) for each in serving)
            yield "earliness", earliness(self._program, order, due, amounts)

    def _balance(self, material: Material) -> Expr:
        """Keep a stock between 0 and its capacity, and return the closing stock."""
        name = material.name
        program = self._program
        arrivals = self._arrivals[name]
        changes: dict[Fraction, list[Expr]] = defaultdict(list)
        for run in self._table.runs:
            if name in run.amounts.takes:
                changes[run.start].append(run.amounts.takes[name] * -1)
        only_rises = not changes and name not in self._plant.pickups
        for supply in self._plant.supplies_of[name]:
            if not supply.for_orders:  # the others are among the arrivals
                changes[supply.time].append(total([supply.quantity]))
        for arrival in arrivals:
            changes[arrival.latest].append(arrival.kept_at(arrival.latest))
            for order, amount in arrival.given.items():
                if order.stays_until > arrival.latest:
                    changes[order.stays_until].append(amount * -1)
        closing = total(change for found in changes.values() for change in found)
        if only_rises:
            if material.capacity is not None:
                program.require(STORAGE, (name, "closing"), closing <= material.capacity)
            return closing
        return self._levels(material, changes)

    def _levels(self, material: Material, changes: Mapping[Fraction, list[Expr]]) -> Expr:
        """Add the stock after each instant of change, and return the last."""
        capacity = material.capacity
        unsure = []
        if capacity is not None:
            unsure = [each for each in self._arrivals[material.name] if each.earliest < each.latest]
        level = total(())
        for time in sorted({*changes, *(arrival.earliest for arrival in unsure)}):
            key = (material.name, number(time, 12))
            after = total([level, *changes.get(time, ())])
            most = after.highest if capacity is None else min(after.highest, capacity)
            level = self._program.real(STOCK, key, most, self._table.scale.amount).expr()
            self._program.require(BALANCE, key, level.equals(after))
            pending = [each.kept_at(time) for each in unsure if each.earliest <= time < each.latest]
            if pending and capacity is not None:
                self._program.require(STORAGE, key, total([level, *pending]) <= capacity)
        return level


def _shared_out(
    material: str, arrival: _Arrival, batches: Mapping[Run, Batch], values: Values
) -> Iterator[Allocation]:
    """The batches of an arrival give in proportion to their amounts."""
    made: dict[str | None, float] = {None: 1.0} if arrival.release is None else {}
    made |= {
        batches[run].id: batches[run].makes[material] for run in arrival.runs if run in batches
    }
    whole = sum(made.values())
    for order, var in arrival.given.items():
        for batch, amount in made.items():
            if values[var.index] > AMOUNT_NOISE and amount > AMOUNT_NOISE:
                quantity = values[var.index] * amount / whole
                yield Allocation(order.name, batch, quantity, arrival.supply)
