"""The methods `least-slack`, `edd` and `soq`, which schedule one order after another.

After BATCH_SCHED of Dessouky, Roberts, Dessouky and Wilson (1996). The three differ only in the
order that they take next. Unlike in the paper, an order's last batch starts as late as its end
allows.
"""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Iterator
from math import inf

from plantc.backends.finishing.allocation import allocate_in_turn, in_order_of_completion
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.recipes.board import Placed
from plantc.backends.native.recipes.plans import ManufacturingPlan, OrderPlanner
from plantc.backends.native.tolerances import NEGLIGIBLE
from plantc.backends.request import Request, refuse_too_many_batches
from plantc.compiler.plant.types import Order, Plant, Process
from plantc.schedule.types import Allocation, Schedule

_HURRY = 0.7
"""After this share of the time, `least-slack` goes by the dates alone, which is much quicker."""


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Offers the schedule of the requested rule, if it places every order in time."""
    method = request.method or ""
    unhurried = request.part(_HURRY)
    scheduler = _OrderScheduler(request.plant)
    while scheduler.unfilled and not request.is_over(stop, 1e-3):
        if method == "soq":
            order, plan = scheduler.smallest_quantity()
        elif method == "edd" or not unhurried.seconds_left:
            order, plan = scheduler.earliest_date()
        else:
            order, plan = scheduler.least_slack()
        if plan is None:
            message = f"`{method}` found no place for the batches of order `{order.name}`"
            incumbent.note(message, "set aside")
            return
        scheduler.commit(order, plan)
    if not scheduler.unfilled:
        incumbent.offer_if_valid(scheduler.finish(), "native", method)


def _date(order: Order) -> float:
    """The earlier of an order's due date and deadline, or infinity if it has neither."""
    dates = [float(date) for date in (order.due, order.deadline) if date is not None]
    return min(dates, default=inf)


class _OrderScheduler:
    """Builds a schedule order by order. Each rule gives the next order, with its plan if any."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._planner = OrderPlanner(plant)
        self._batches: list[Placed] = []
        self._allocations: list[Allocation] = []
        self._completions: dict[Order, float] = defaultdict(float)
        self._earliest_ends: dict[str, float] = defaultdict(float)
        """By material: the time before which `fill by due date` lets no further order complete."""
        self._has_one_release = {
            material: len({order.release for order in orders}) == 1
            for material, orders in plant.orders_for.items()
        }
        self._dates = {order: _date(order) for order in plant.orders.values()}
        by_date = sorted(self._dates, key=self._filling_date)
        self.unfilled = {order: float(order.quantity) for order in by_date}
        """What each outstanding order still needs, by date."""

        for name, material in plant.materials.items():
            if plant.orders_for[name] and material.stock != 0:
                self._allocate(None, name, inf if material.stock is None else float(material.stock))
        self._refuse_too_many_batches()

    def earliest_date(self) -> tuple[Order, ManufacturingPlan | None]:
        order = min(self._eligible(), key=lambda order: self._dates[order])
        return order, self._plan(order)

    def smallest_quantity(self) -> tuple[Order, ManufacturingPlan | None]:
        order = min(self._eligible(), key=lambda order: self.unfilled[order])
        return order, self._plan(order)

    def least_slack(self) -> tuple[Order, ManufacturingPlan | None]:
        """An order is passed over if one that is due no later needs as much of the same."""

        def urgency(order: Order) -> tuple[float, float]:
            return self._dates[order], -self.unfilled[order]

        largest_need: dict[tuple[str, object], float] = defaultdict(float)
        plans = {}
        for order in sorted(self._eligible(), key=urgency):
            if self.unfilled[order] > largest_need[order.material, order.release]:
                largest_need[order.material, order.release] = self.unfilled[order]
                if plan := self._plan(order):
                    plans[order] = plan
        if not plans:
            return next(iter(self.unfilled)), None

        def slack(order: Order) -> tuple[float, float]:
            return self._dates[order] - plans[order].end, -plans[order].end

        tightest = min(plans, key=slack)
        return tightest, plans[tightest]

    def commit(self, order: Order, plan: ManufacturingPlan) -> None:
        """Adds an order's batches to the schedule, and allocates all that they make."""
        *full, last = plan.batches
        for placed in full:
            self._add(placed, order)
        self._add(self._planner.just_in_time(self._topped_up(order, last)), order)
        material = order.material
        if self._plant.fill_by_due_date and not self._has_one_release[material]:
            orders = self._plant.orders_for[material]
            self._earliest_ends[material] = max(self._completions[each] for each in orders)

    def finish(self) -> Schedule:
        """Adds the batches that `batches` lines still require, and returns the schedule."""
        plant = self._plant
        for process in plant.processes.values():
            self._add_required_batches(process)
        batches = [placed.as_batch(str(index)) for index, placed in enumerate(self._batches)]
        if not plant.fill_by_due_date:
            return Schedule(tuple(batches), tuple(self._allocations))

        # Where releases do not stand in the way, orders get the batches anew, in turn.
        reallocated = {name for name in plant.orders_for if self._has_one_release[name]}
        allocations = [
            allocation
            for allocation in self._allocations
            if plant.orders[allocation.order].material not in reallocated
        ]
        for material in sorted(reallocated):
            completions = {order: self._completions[order] for order in plant.orders_for[material]}
            orders = in_order_of_completion(plant, completions)
            makers = (batch for batch in batches if material in batch.makes)
            allocations += allocate_in_turn(plant, orders, makers)
        return Schedule(tuple(batches), tuple(allocations))

    def _refuse_too_many_batches(self) -> None:
        largest = {
            material: max((each.largest_size or inf) * each.makes[material].high for each in makers)
            for material, makers in self._plant.makers_of.items()
            if makers
        }
        batches = sum(need / largest[order.material] for order, need in self.unfilled.items())
        refuse_too_many_batches(int(batches))

    def _plan(self, order: Order) -> ManufacturingPlan | None:
        return self._planner.best_plan(
            order.material,
            quantity=self.unfilled[order],
            release=float(order.release),
            earliest_end=self._earliest_ends[order.material],
        )

    def _filling_date(self, order: Order) -> float:
        if self._plant.fill_by_due_date and order.date is not None:
            return float(order.date)
        return self._dates[order]

    def _eligible(self) -> Iterator[Order]:
        """The outstanding orders, or with `fill by due date` the earliest for each material."""
        first_dates: dict[str, float] = {}
        for order in self.unfilled:
            date = self._filling_date(order)
            first_date = first_dates.setdefault(order.material, date)
            if not self._plant.fill_by_due_date or date == first_date:
                yield order

    def _topped_up(self, order: Order, last: Placed) -> Placed:
        """The last batch, made larger for other orders of the material: the paper's step 6."""
        material, template = order.material, last.template
        wanted = sum(
            need
            for other, need in self.unfilled.items()
            if other.material == material and other.release <= last.start + NEGLIGIBLE
        )
        proportion = float(template.process.makes[material].high)
        size = self._planner.nearest_size(template, wanted / proportion)
        if size is None or size <= last.size + NEGLIGIBLE:
            return last
        larger = self._planner.place(template, size, last.start, self._earliest_ends[material])
        if larger is None:
            return last
        is_late = order.deadline is not None and larger.end > order.deadline + NEGLIGIBLE
        return last if is_late else larger

    def _add(self, placed: Placed, order: Order) -> None:
        self._planner.add(placed)
        self._batches.append(placed)
        for material, flow in placed.template.process.makes.items():
            self._allocate(placed, material, placed.size * float(flow.high), first=order)

    def _allocate(
        self, placed: Placed | None, material: str, amount: float, first: Order | None = None
    ) -> None:
        """Gives an output of the newest batch, or else opening stock, to the outstanding orders."""
        source = None if placed is None else str(len(self._batches) - 1)
        orders = [order for order in self.unfilled if order.material == material]
        if first is not None and first.material == material:
            orders.insert(0, first)
        for order in orders:
            if amount <= NEGLIGIBLE:
                break
            if order not in self.unfilled:
                continue
            if placed is not None and order.release > placed.start + NEGLIGIBLE:
                continue
            need = self.unfilled[order]
            given = need if need <= amount + NEGLIGIBLE else amount
            self._allocations.append(Allocation(order.name, source, given))
            self._completions[order] = max(self._completions[order], placed.end if placed else 0)
            amount -= given
            self.unfilled[order] -= given
            if not self.unfilled[order]:
                del self.unfilled[order]

    def _add_required_batches(self, process: Process) -> None:
        """Makes up the number in a `batches` line with the smallest batches."""
        planner = self._planner
        missing = int(self._plant.batches_allowed(process).low) - planner.batch_counts[process]
        for _ in range(missing):
            candidates = []
            for template in planner.templates(process, size=0, release=0):
                size = planner.nearest_size(template, 0)
                if size is None:
                    continue
                if placed := planner.place(template, size, release=0, earliest_end=0):
                    candidates.append(placed)
            if candidates:
                soonest = min(candidates, key=lambda placed: placed.end)
                planner.add(soonest)
                self._batches.append(soonest)
