"""What each order gets from each batch, when it is complete, and what its lateness costs."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from math import inf
from typing import NamedTuple

from plantc.backends.finishing.allocation import in_order_of_completion, reallocate_in_turn
from plantc.backends.finishing.lp.batches import BatchColumns, Setting
from plantc.backends.finishing.lp.program import Expression, constant, total
from plantc.backends.finishing.tidy import snapped
from plantc.backends.finishing.tolerances import SOLVER_NOISE
from plantc.compiler.plant.types import ZERO, Order
from plantc.schedule.tolerances import exceeds, slack
from plantc.schedule.types import Allocation, Batch

_MOST_NEW_SOURCES = 16
"""An order is offered this many batches, the last to arrive by its completion."""


class Source(NamedTuple):
    """A batch, a supply, a lot of the opening stock, or else an opening stock with no lots."""

    batch: str | None = None
    supply: int | None = None
    opening_lot: str | None = None


class Share(NamedTuple):
    """An amount that an order may get from a source. It arrives once it has rested."""

    order: Order
    source: Source
    arrival: Expression
    amount: Expression


class OrderColumns:
    """The orders that a schedule fills. With `new_sources`, they may change batches."""

    def __init__(
        self, setting: Setting, batches: Mapping[str, BatchColumns], *, new_sources: bool
    ) -> None:
        self._program, self._timeline = setting.program, setting.timeline
        self._plant, self._batches = setting.timeline.plant, batches
        self._given: dict[str, dict[Source, float]] = defaultdict(lambda: defaultdict(float))
        self._arrivals = {Source(): 0.0}
        """Of the sources that are no batches."""
        for entry, quantity, time, lot in self._timeline.deliveries:
            if quantity > 0:
                source = Source(
                    entry.batch, entry.supply, lot.lot.id if lot and lot.opening else None
                )
                self._given[entry.order][source] += quantity
                self._arrivals[source] = time
        self._makers: dict[str, list[tuple[float, str]]] = defaultdict(list)
        for batch_id, batch in batches.items():
            for name in batch.makes:
                self._makers[name].append((self._arrival(batch, name).before, batch_id))
        self._shares_of: dict[Order, list[Share]] = {}
        self._completions: dict[Order, Expression] = {}
        for material in self._plant.materials:
            self._makers[material].sort()
            self._add_material(material, new_sources)
        self.shares = [share for shares in self._shares_of.values() for share in shares]
        self._limit_sources()

    def read(self, values: Sequence[float], batches: Mapping[str, Batch]) -> list[Allocation]:
        """The allocations in a solution, whose batches have been read."""
        allocations = []
        for material in self._plant.materials:
            orders = self._filled(material)
            entries = [
                Allocation(order.name, share.source.batch, snapped(amount), share.source.supply)
                for order in orders
                for share in self._shares_of[order]
                if (amount := share.amount.at(values)) > SOLVER_NOISE
                or not share.amount.coefficients
            ]
            if orders and self._plant.fill_by_due_date and not self._has_fixed_amounts(material):
                complete = {order: self._completions[order].at(values) for order in orders}
                in_turn = in_order_of_completion(self._plant, complete)
                entries = reallocate_in_turn(self._plant, in_turn, entries, batches)
            allocations += entries
        return allocations

    def _arrival(self, batch: BatchColumns, material: str) -> Expression:
        return batch.arrival(material) + float(self._plant.materials[material].rest or 0)

    def _filled(self, material: str) -> list[Order]:
        return [order for order in self._plant.orders_for[material] if order.name in self._given]

    def _has_fixed_amounts(self, material: str) -> bool:
        """Whether the allocations of a material stay as they are.

        `holding` and `backlog` multiply an amount by a time. And `fill by due date` is kept by
        handing the amounts out again in turn, which only plain orders from plain stocks allow.
        """
        plant = self._plant
        if plant.prices_amounts:
            return True
        if not plant.fill_by_due_date:
            return False
        return (
            material in plant.pickups
            or plant.materials[material].has_lots
            or "earliness" in plant.terms_used
            or any(supply.for_orders for supply in plant.supplies_of[material])
            or any(order.release or order.least is not None for order in plant.orders_for[material])
        )

    def _add_material(self, material: str, new_sources: bool) -> None:
        orders = self._filled(material)
        is_fixed = self._has_fixed_amounts(material)
        for order in orders:
            given = self._given[order.name]
            if new_sources and not is_fixed and "earliness" not in self._plant.terms_used:
                given = dict.fromkeys(self._possible_sources(order), 0.0) | given
            shares = [self._share(order, *entry, is_fixed) for entry in given.items()]
            self._shares_of[order] = shares
            self._add_quantity(order, total(share.amount for share in shares))
            self._add_completion(order, shares)
            self._add_earliness(order, shares)
            if self._plant.prices_amounts:
                self._price_amounts(order, shares)
        if self._plant.fill_by_due_date:
            self._fill_by_due_date(orders, is_fixed)

    def _possible_sources(self, order: Order) -> Iterator[Source]:
        """Opening stock, and the batches that arrive by an order's completion and may serve it."""
        material = self._plant.materials[order.material]
        if material.stock != 0 and not material.has_lots:
            yield Source()
        makers = self._makers[order.material]
        complete = self._timeline.completions[order.name]
        end = bisect_right(makers, complete + slack(complete), key=lambda maker: maker[0])
        for _, batch_id in makers[max(0, end - _MOST_NEW_SOURCES) : end]:
            batch = self._batches[batch_id]
            if not any(exceeds(0, margin.before) for margin in self._margins(order, batch)):
                yield Source(batch_id)

    def _margins(self, order: Order, batch: BatchColumns) -> Iterator[Expression]:
        """What must be at least 0 for a batch to serve an order: for its release and the life."""
        if order.release:
            yield batch.start + -float(order.release)
        life = self._plant.materials[order.material].shelf_life
        if life is not None:
            expiry = batch.output(order.material).start + float(life)
            yield expiry - self._arrival(batch, order.material)
            yield expiry + -float(order.due or 0)

    def _share(self, order: Order, source: Source, before: float, is_fixed: bool) -> Share:
        """What an opening lot gives stays, as the checker decides which lot that is."""
        if source.batch is None:
            arrival, position = constant(self._arrivals[source]), 0
        else:
            batch = self._batches[source.batch]
            arrival, position = self._arrival(batch, order.material), batch.position
            for margin in self._margins(order, batch):
                self._program.require(margin, low=0.0)
        if is_fixed or source.opening_lot:
            return Share(order, source, arrival, constant(before))
        return Share(order, source, arrival, self._program.decision(position, before, 0.0, inf))

    def _add_quantity(self, order: Order, got: Expression) -> None:
        """An order with a `penalty` does not come to get nothing, which would drop it."""
        least = float(order.least_quantity)
        if order.is_optional and not least:
            least = min(got.before, float(order.quantity))
        self._program.require(got, least, float(order.quantity))
        if order.least is not None:
            self._program.terms["unmet"].append(got * -float(order.shortage))

    def _add_earliness(self, order: Order, shares: Sequence[Share]) -> None:
        if order.due is None or "earliness" not in self._plant.terms_used:
            return
        earliness = self._program.auxiliary()
        for share in shares:
            self._program.at_most(constant(order.due) - share.arrival, earliness)
        self._program.terms["earliness"].append(earliness * float(order.weight))

    def _add_completion(self, order: Order, shares: Sequence[Share]) -> None:
        """An order keeps its deadline. Under `late_orders`, one that is on time stays so."""
        program, terms = self._program, self._plant.terms_used
        if order.date is None and not self._plant.fill_by_due_date:
            return
        latest = inf if order.deadline is None else float(order.deadline)
        is_on_time = not exceeds(self._timeline.completions[order.name], order.due)
        if order.due is not None and is_on_time and "late_orders" in terms and order.weight:
            latest = min(latest, float(order.due))
        self._completions[order] = completion = program.auxiliary(0.0, latest)
        for share in shares:
            program.at_most(share.arrival, completion)
        if order.due is not None and "tardiness" in terms:
            lateness = self._excess(completion, constant(order.due))
            program.terms["tardiness"].append(lateness * float(order.weight))

    def _price_amounts(self, order: Order, shares: Sequence[Share]) -> None:
        if order.due is None:
            return
        due, terms = constant(order.due), self._program.terms
        for _, _, arrival, amount in shares:
            early, late = self._excess(due, arrival), self._excess(arrival, due)
            terms["holding"].append(early * (float(order.holding) * amount.before))
            terms["backlog"].append(late * (float(order.backlog) * amount.before))

    def _excess(self, time: Expression, limit: Expression) -> Expression:
        """A column that is at least 0, and at least the time by which a limit is passed."""
        excess = self._program.auxiliary()
        self._program.at_most(time - limit, excess)
        return excess

    def _fill_by_due_date(self, orders: Sequence[Order], is_fixed: bool) -> None:
        """No order is complete before one of an earlier date."""
        dated = [order for order in orders if order.date is not None]
        dated.sort(key=lambda order: order.date or ZERO)
        groups = [list(group) for _, group in groupby(dated, key=lambda order: order.date)]
        for earlier, later in pairwise(groups):
            between = self._program.auxiliary()
            for order in earlier:
                self._program.at_most(self._completions[order], between)
            for order in later:
                complete = self._completions[order]
                if is_fixed:
                    arrivals = (share.arrival for share in self._shares_of[order])
                    complete = max(arrivals, key=lambda arrival: arrival.before)
                self._program.at_most(between, complete)

    def _limit_sources(self) -> None:
        """The orders get no more from a source than it has."""
        drawn: dict[tuple[Source, str], list[Expression]] = defaultdict(list)
        for share in self.shares:
            drawn[share.source, share.order.material].append(share.amount)
        for ((batch, supply, _), material), amounts in drawn.items():
            if batch is not None:
                self._program.at_most(total(amounts), self._batches[batch].makes[material])
            elif supply is not None:
                self._program.at_most(
                    total(amounts), constant(self._plant.supplies[supply].quantity)
                )
            elif (stock := self._plant.materials[material].stock) is not None:
                self._program.require(total(amounts), high=float(stock))
