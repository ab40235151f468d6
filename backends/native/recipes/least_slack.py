"""The methods `least-slack`, `edd` and `soq`, which schedule one order after another.

After BATCH_SCHED of Dessouky, Roberts, Dessouky and Wilson (1996). The three differ only in the
order that they take next.
"""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import inf

from plantc.backends.finishing.allocation import allocate_in_turn, in_order_of_completion
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.recipes.board import Board, Placed
from plantc.backends.native.recipes.plans import Plan, Planner
from plantc.backends.request import Request, refuse_too_many_batches
from plantc.compiler.plant.types import Order, Plant
from plantc.schedule.types import Allocation, Schedule

_SMALL = 1e-7
_HURRY = 0.7
"""After this share of the time, `least-slack` goes by the dates alone, which is much quicker."""


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    method, careful = request.method or "", request.part(_HURRY)
    builder = Builder(request.plant)
    rules: dict[str, Callable[[], tuple[Order, Plan | None]]] = {
        "least-slack": lambda: builder.least_slack() if careful.seconds_left else rules["edd"](),
        "edd": lambda: builder.first_by(lambda order: builder.dates[order]),
        "soq": lambda: builder.first_by(lambda order: builder.left[order]),
    }
    while builder.left and not request.is_over(stop, 1e-3):
        order, plan = rules.get(method, rules["least-slack"])()
        if plan is None:
            incumbent.note(
                f"`{method}` found no place for the batches of order `{order.name}`", "set aside"
            )
            return
        builder.commit(order, plan)
    if not builder.left:
        incumbent.offer_if_valid(builder.schedule(), "native", method)


class Builder:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._planner = plant, Planner(plant, Board(plant))
        self._placed: list[Placed] = []
        self._allocations: list[Allocation] = []
        self._complete: dict[Order, float] = defaultdict(float)
        self._floors: dict[str, float] = defaultdict(float)
        self._has_one_release = {
            n: len({o.release for o in found}) == 1 for n, found in plant.orders_for.items()
        }
        self.dates = {
            order: min(inf if date is None else float(date) for date in (order.due, order.deadline))
            for order in plant.orders.values()
        }
        turn = sorted(self.dates, key=self._turn)
        self.left = {order: float(order.quantity) for order in turn}
        """What each outstanding order still needs, by date."""
        for name, material in plant.materials.items():
            if plant.orders_for[name] and material.stock != 0:
                self._give(None, name, inf if material.stock is None else float(material.stock))
        largest = {
            n: max((p.largest_size or inf) * p.makes[n].high for p in found)
            for n, found in plant.makers_of.items()
            if found
        }
        refuse_too_many_batches(
            int(sum(left / largest[o.material] for o, left in self.left.items()))
        )

    def first_by(self, key: Callable[[Order], float]) -> tuple[Order, Plan | None]:
        order = min(self._eligible(), key=key)
        return order, self.plan(order)

    def least_slack(self) -> tuple[Order, Plan | None]:
        """An order is passed over if one that is due no later needs as much of the same."""
        needs: dict[tuple[str, object], float] = defaultdict(float)
        found = []
        for order in sorted(self._eligible(), key=lambda o: (self.dates[o], -self.left[o])):
            if self.left[order] > needs[order.material, order.release]:
                needs[order.material, order.release] = self.left[order]
                if plan := self.plan(order):
                    found.append(((self.dates[order] - plan.end, -plan.end), order, plan))
        return min(found, key=lambda each: each[0])[1:] if found else (next(iter(self.left)), None)

    def plan(self, order: Order) -> Plan | None:
        floor = self._floors[order.material]
        return self._planner.best(order.material, self.left[order], float(order.release), floor)

    def commit(self, order: Order, plan: Plan, tops_up: bool = True) -> None:
        *full, last = plan.batches
        for placed in full:
            self._add(placed, order)
        self._add(self._topped_up(order, last) if tops_up else last, order)
        if self._plant.fill_by_due_date and not self._has_one_release[order.material]:
            self._floors[order.material] = max(
                self._complete[o] for o in self._plant.orders_for[order.material]
            )

    def schedule(self) -> Schedule:
        plant = self._plant
        self._placed += self._demanded()
        batches = [placed.as_batch(str(index)) for index, placed in enumerate(self._placed)]
        if not plant.fill_by_due_date:
            return Schedule(tuple(batches), tuple(self._allocations))
        in_turn = {
            name
            for name, orders in plant.orders_for.items()
            if orders and self._has_one_release[name]
        }
        allocations = [
            a for a in self._allocations if plant.orders[a.order].material not in in_turn
        ]
        for name in sorted(in_turn):
            orders = in_order_of_completion(
                plant, {o: self._complete[o] for o in plant.orders_for[name]}
            )
            allocations += allocate_in_turn(plant, orders, (b for b in batches if name in b.makes))
        return Schedule(tuple(batches), tuple(allocations))

    def _turn(self, order: Order) -> float:
        by_date = self._plant.fill_by_due_date and order.date is not None
        return float(order.date or 0) if by_date else self.dates[order]

    def _eligible(self) -> Iterator[Order]:
        firsts: dict[str, float] = {}
        for order in self.left:
            first = firsts.setdefault(order.material, self._turn(order))
            if not self._plant.fill_by_due_date or self._turn(order) == first:
                yield order

    def _topped_up(self, order: Order, last: Placed) -> Placed:
        """Step 6: other orders for the material fill the room in the last batch."""
        others = (
            o
            for o in self.left
            if o.material == order.material and o.release <= last.start + _SMALL
        )
        wanted = sum(self.left[other] for other in others) / float(
            last.template.process.makes[order.material].high
        )
        size = self._planner.fitted(last.template, wanted)
        if size is None or size <= last.size + _SMALL:
            return last
        larger = self._planner.place(last.template, size, last.start, self._floors[order.material])
        is_late = larger is None or (
            order.deadline is not None and larger.end > order.deadline + _SMALL
        )
        return last if larger is None or is_late else larger

    def _add(self, placed: Placed, first: Order) -> None:
        self._planner.add(placed)
        self._placed.append(placed)
        for name, flow in placed.template.process.makes.items():
            self._give(
                placed, name, placed.size * float(flow.high), [first] * (first.material == name)
            )

    def _give(
        self, placed: Placed | None, material: str, amount: float, first: Sequence[Order] = ()
    ) -> None:
        others = (order for order in list(self.left) if order.material == material)
        for order in (*first, *others):
            if amount <= _SMALL:
                break
            if order in self.left and (placed is None or order.release <= placed.start + _SMALL):
                given = self.left[order] if self.left[order] <= amount + _SMALL else amount
                source = None if placed is None else str(len(self._placed) - 1)
                self._allocations.append(Allocation(order.name, source, given))
                self._complete[order] = max(self._complete[order], placed.end if placed else 0)
                amount, self.left[order] = amount - given, self.left[order] - given
                if not self.left[order]:
                    del self.left[order]

    def _demanded(self) -> Iterator[Placed]:
        """The smallest batches that make up the number in a `batches` line."""
        planner = self._planner
        for process in self._plant.processes.values():
            for _ in range(int(self._plant.batches_allowed(process).low) - planner.counts[process]):
                sizes = ((t, planner.fitted(t, 0)) for t in planner.templates(process, 0, 0))
                found = (planner.place(t, size, 0, 0) for t, size in sizes if size is not None)
                if placed := min(filter(None, found), key=lambda each: each.end, default=None):
                    planner.add(placed)
                    yield placed
