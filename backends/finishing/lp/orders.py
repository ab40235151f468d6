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


class Share(NamedTuple):
    """An amount that an order may get from a batch, or from opening stock."""

    order: Order
    source: str | None
    arrival: Expression
    amount: Expression


class OrderColumns:
    """The orders that a schedule fills. With `new_sources`, they may change batches."""

    def __init__(
        self, setting: Setting, batches: Mapping[str, BatchColumns], *, new_sources: bool
    ) -> None:
        self._program, self._timeline = setting.program, setting.timeline
        self._plant, self._batches = setting.timeline.plant, batches
        self._given: dict[str, dict[str | None, float]] = defaultdict(lambda: defaultdict(float))
        for entry in self._timeline.schedule.allocations:
            if entry.quantity > 0:
                self._given[entry.order][entry.batch] += entry.quantity
        self._makers: dict[str, list[tuple[float, str]]] = defaultdict(list)
        for batch_id, batch in batches.items():
            for name in batch.makes:
                self._makers[name].append((batch.arrival(name).before, batch_id))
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
                Allocation(order.name, share.source, snapped(amount))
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

    def _filled(self, material: str) -> list[Order]:
        return [order for order in self._plant.orders_for[material] if order.name in self._given]

    def _has_fixed_amounts(self, material: str) -> bool:
        """Whether the allocations of a material stay as they are.

        `holding` and `backlog` multiply an amount by a time. And `fill by due date` is kept by
        handing the amounts out again in turn, which a release or a pickup could upset.
        """
        plant = self._plant
        if plant.prices_amounts:
            return True
        if not plant.fill_by_due_date:
            return False
        return material in plant.pickups or any(o.release for o in plant.orders_for[material])

    def _add_material(self, material: str, new_sources: bool) -> None:
        orders = self._filled(material)
        is_fixed = self._has_fixed_amounts(material)
        for order in orders:
            given = self._given[order.name]
            if new_sources and not is_fixed:
                given = dict.fromkeys(self._possible_sources(order), 0.0) | given
            shares = [self._share(order, *entry, is_fixed) for entry in given.items()]
            self._shares_of[order] = shares
            quantity = float(order.quantity)
            self._program.require(total(share.amount for share in shares), quantity, quantity)
            self._add_completion(order, shares)
            if self._plant.prices_amounts:
                self._price_amounts(order, shares)
        if self._plant.fill_by_due_date:
            self._fill_by_due_date(orders, is_fixed)

    def _possible_sources(self, order: Order) -> Iterator[str | None]:
        """Opening stock, and the released batches that arrive by an order's completion."""
        if self._plant.materials[order.material].stock != 0:
            yield None
        makers = self._makers[order.material]
        complete = self._timeline.completions[order.name]
        end = bisect_right(makers, complete + slack(complete), key=lambda maker: maker[0])
        release = float(order.release)
        for _, batch_id in makers[max(0, end - _MOST_NEW_SOURCES) : end]:
            if not exceeds(release, self._batches[batch_id].start.before):
                yield batch_id

    def _share(self, order: Order, source: str | None, before: float, is_fixed: bool) -> Share:
        if source is None:
            arrival, position = constant(0.0), 0
        else:
            batch = self._batches[source]
            arrival, position = batch.arrival(order.material), batch.position
            if order.release:
                self._program.require(batch.start, low=float(order.release))
        if is_fixed:
            return Share(order, source, arrival, constant(before))
        return Share(order, source, arrival, self._program.decision(position, before, 0.0, inf))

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
        """The orders get no more from a batch, or from opening stock, than it has."""
        drawn: dict[tuple[str | None, str], list[Expression]] = defaultdict(list)
        for share in self.shares:
            drawn[share.source, share.order.material].append(share.amount)
        for (source, material), amounts in drawn.items():
            if source is not None:
                self._program.at_most(total(amounts), self._batches[source].makes[material])
            elif (stock := self._plant.materials[material].stock) is not None:
                self._program.require(total(amounts), high=float(stock))
