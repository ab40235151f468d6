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
from itertools import pairwise

from plantc.backends.finishing.allocation import in_order_of_completion, reallocate_in_turn
from plantc.backends.formulations.grid.runs import Run, Timetable
from plantc.backends.formulations.shared_parts import Filling, pairs_in_turn
from plantc.backends.program import Expr, Group, Values, Var, total
from plantc.backends.program.model import MOST_TERMS, too_large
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

_NOISE = 1e-8


@dataclass(eq=False)
class _Arrival:
    """All of a material that can arrive at one time and serve the same orders."""

    name: str
    earliest: Fraction
    latest: Fraction
    release: Fraction | None
    """The latest release that it meets. None for opening stock."""
    runs: list[Run] = field(default_factory=list)
    made: list[Expr | Fraction] = field(default_factory=list)
    given: dict[Order, Var] = field(default_factory=dict)

    @property
    def net(self) -> Expr:
        return total(self.made) - total(self.given.values())

    def kept_at(self, time: Fraction) -> Expr:
        """What of it is in stock at a time, once it has arrived."""
        return total(self.made) - total(x for o, x in self.given.items() if o.stays_until <= time)


class Materials:
    def __init__(self, table: Timetable) -> None:
        self._table, self._program, self._plant = table, table.program, table.plant
        self._arrivals = {name: self._arrivals_of(m) for name, m in self._plant.materials.items()}
        self._filling = Filling(self._program, self._plant)
        self._open: dict[Order, dict[Fraction, Var]] = {}
        for demand in table.demands.values():
            self._allocate(demand)
        limited = [m for m in self._plant.materials.values() if m.stock is not None]
        self._value = total(self._balance(material) * material.price for material in limited)

    def terms(self) -> dict[str, Expr]:
        parts: dict[str, list[Expr | Fraction]] = defaultdict(list)
        for order in self._plant.orders.values():
            if order.due is not None:
                for term, part in self._order_terms(order, order.due):
                    parts[term].append(part)
        names = ("tardiness", "late_orders", "holding", "backlog")
        found = {term: total(parts[term]) for term in names}
        return {"value": self._value, "unmet": self._filling.unmet, **found}

    def allocations(self, batches: Mapping[Run, Batch], values: Values) -> Iterator[Allocation]:
        by_id = {batch.id: batch for batch in batches.values()}
        for name, demand in self._table.demands.items():
            entries: list[Allocation] = []
            complete = dict.fromkeys(self._filling.among(demand.orders, values), 0.0)
            for arrival in self._arrivals[name]:
                entries += _shared_out(name, arrival, batches, values)
            entries = [each for each in entries if self._plant.orders[each.order] in complete]
            if complete and self._is_by_date(demand) and not demand.needs_last_amounts:
                for order in complete:
                    times = (t for t, var in self._open[order].items() if values[var.index] > 0.5)
                    complete[order] = float(max(times, default=0))
                turn = in_order_of_completion(self._plant, complete)
                entries = reallocate_in_turn(self._plant, turn, entries, by_id)
            yield from entries

    def _arrivals_of(self, material: Material) -> list[_Arrival]:
        orders = self._plant.orders_for[material.name]
        releases = {ZERO, *(order.release for order in orders)}
        stock = (
            sum((o.quantity for o in orders), ZERO) if material.stock is None else material.stock
        )
        found: dict[tuple[Fraction, ...], _Arrival] = {}
        for run in self._table.runs:
            if material.name in run.amounts.makes:
                earliest, latest = run.arrives(material.name)
                release = max(time for time in releases if time <= run.start)
                if (key := (latest, earliest, release)) not in found:
                    name = f"{number(latest)}#{len(found) + 1}"
                    found[key] = _Arrival(name, earliest, latest, release)
                found[key].runs.append(run)
                found[key].made.append(run.amounts.makes[material.name])
        return [
            _Arrival("stock", ZERO, ZERO, None, made=[stock]),
            *(found[k] for k in sorted(found)),
        ]

    def _is_by_date(self, demand: Demand) -> bool:
        return bool(self._plant.fill_by_due_date and any(pairs_in_turn(demand)))

    def _allocate(self, demand: Demand) -> None:
        program, arrivals = self._program, self._arrivals[demand.material]
        if 8 * len(arrivals) * len(demand.orders) > MOST_TERMS:
            raise too_large()
        for order in demand.orders:
            for arrival in arrivals:
                released = arrival.release is None or arrival.release >= order.release
                most = min(order.quantity, total(arrival.made).highest)
                if (
                    released
                    and most
                    and (order.deadline is None or arrival.latest <= order.deadline)
                ):
                    key = (order.name, arrival.name)
                    arrival.given[order] = program.real(AMOUNT, key, most, self._table.scale.amount)
            given = total(arrival.given.get(order, 0) for arrival in arrivals)
            program.require(
                FILLED, (order.name,), given.equals(self._filling[order] * order.quantity)
            )
            self._complete(demand, order)
        for arrival in arrivals:
            program.require(SHARED_OUT, (demand.material, arrival.name), arrival.net >= 0)
        for first, second in pairs_in_turn(demand) if self._is_by_date(demand) else ():
            for time, var in self._open[first].items():
                pair = (first.name, second.name, number(time, 12))
                program.require(
                    IN_TURN,
                    pair,
                    var <= self._open[second][time],
                    self._filling.when(first, second),
                )

    def _complete(self, demand: Demand, order: Order) -> None:
        program, by_date = self._program, self._is_by_date(demand)
        amounts: dict[Fraction, list[Var]] = defaultdict(list)
        for arrival in self._arrivals[demand.material]:
            amounts[arrival.latest] += [arrival.given[order]] if order in arrival.given else []
        times = [time for time in amounts if time]
        if not by_date:
            counts = not self._plant.terms_used.isdisjoint(("tardiness", "late_orders"))
            times = [
                time for time in times if counts and order.due is not None and time > order.due
            ]
        keys = {time: (order.name, number(time, 12)) for time in times}
        self._open[order] = unfilled = {time: program.binary(OPEN, keys[time]) for time in times}
        if demand.needs_last_amounts:
            self._refuse_unsure_arrivals(demand)
        for time, following in pairwise([*times, None]):
            assert time is not None
            got = total(amounts[time])
            later = unfilled[following].expr() if following else total(())
            most = min(order.quantity, got.highest)
            program.require(ONLY_IF_OPEN, keys[time], got <= unfilled[time] * most)
            if order.deadline is not None and time > order.deadline:
                program.require(DEADLINE, keys[time], unfilled[time] <= 0)
            program.require(STAYS_COMPLETE, keys[time], later <= unfilled[time])
            if demand.needs_last_amounts:
                least = (unfilled[time] - later) * self._table.scale.last_amount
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
        yield (
            "late_orders",
            self._filling[order] * order.weight
            if due < 0
            else total(var * order.weight for _, var in late[:1]),
        )
        for time, var in late:
            yield "tardiness", var * (order.weight * (time - since))
            since = time
        for arrival in self._arrivals[order.material]:
            if given := arrival.given.get(order):
                yield "holding", given * (order.holding * max(ZERO, due - arrival.earliest))
                yield "backlog", given * (order.backlog * max(ZERO, arrival.latest - due))

    def _balance(self, material: Material) -> Expr:
        """Returns the closing stock."""
        name, program, arrivals = material.name, self._program, self._arrivals[material.name]
        changes: dict[Fraction, list[Expr]] = defaultdict(list)
        for run in self._table.runs:
            if name in run.amounts.takes:
                changes[run.start].append(run.amounts.takes[name] * -1)
        only_rises = not changes and name not in self._plant.pickups
        for supply in self._plant.supplies_of[name]:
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
        unsure = [a for a in arrivals if a.earliest < a.latest and material.capacity is not None]
        level = total(())
        for time in sorted({*changes, *(arrival.earliest for arrival in unsure)}):
            key, after = (name, number(time, 12)), total([level, *changes[time]])
            most = (
                after.highest
                if material.capacity is None
                else min(after.highest, material.capacity)
            )
            level = program.real(STOCK, key, most, self._table.scale.amount).expr()
            program.require(BALANCE, key, level.equals(after))
            if pending := [a.kept_at(time) for a in unsure if a.earliest <= time < a.latest]:
                program.require(STORAGE, key, total([level, *pending]) <= (material.capacity or 0))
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
            if values[var.index] > _NOISE and amount > _NOISE:
                yield Allocation(order.name, batch, values[var.index] * amount / whole)
