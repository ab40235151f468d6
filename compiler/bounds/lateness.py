"""Quick lower bounds on `tardiness`, `late_orders`, `backlog` and `unmet`.

Each order is late by at least what it would be alone in the plant. On top of that, work that is
due by some time and does not fit on a group of units before it leaves some orders open then.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from plantc.compiler.bounds.entries import Entries
from plantc.compiler.bounds.least_work import LeastWork, Stage
from plantc.compiler.bounds.uptime import Floats, Uptime, Uptimes
from plantc.compiler.plant.types import Order
from plantc.compiler.presolve.integer_steps import common_step
from plantc.compiler.tolerances import BOUND_SLACK, ROUNDING_MARGIN

_CELLS = 200_000
_MOST_TIMES = 1000
"""A bottleneck is examined at this many times, or at fewer to keep orders by times in `_CELLS`."""
_MOST_BOTTLENECKS = 6


class Arrivals(NamedTuple):
    """The soonest that what an order lacks can arrive from batches. 0 if it lacks nothing."""

    first: float
    last: float


class _Load(NamedTuple):
    """What each firm order with a due date asks of one group of units."""

    uptime: Uptime
    head: float
    tail: float
    whole: Floats
    """The work that is done before each order is complete."""
    divisible: Floats
    """The work that is in proportion to the amounts that have arrived."""
    credit: float
    """The part of `whole` that may be saved, as a unit's first process needs no changeover."""

    def capacity(self, time: float) -> float:
        return self.uptime.between(self.head, time - self.tail) + self.credit + BOUND_SLACK


class Lateness:
    """What the orders of a plant add to the objective, at least."""

    def __init__(self, work: LeastWork) -> None:
        self._work, self._plant = work, work.plant
        self._uptimes = Uptimes(work.plant)
        self._dated = [
            order
            for orders in work.plant.firm_orders_for.values()
            for order in orders
            if order.due is not None and work.lack(order)
        ]
        self._dues = np.array([float(order.due or 0) for order in self._dated])
        self._weights = np.array([float(order.weight) for order in self._dated])
        self._arrivals: dict[Order, Arrivals] = {}

    def tardiness(self) -> float:
        """A lower bound on the tardiness of the firm orders."""
        dues = np.maximum(self._dues, [self.arrivals(order).last for order in self._dated])
        alone = float(self._weights @ (dues - self._dues))
        loads = [(load, load.whole) for load in self._loads]
        return alone + _overdue_area(loads, dues, self._weights, self._weight_step)

    def backlog(self) -> float:
        """A lower bound on the backlog of the firm orders."""
        rates = np.array([float(order.backlog) * self._work.lack(order) for order in self._dated])
        dues = np.maximum(self._dues, [self.arrivals(order).first for order in self._dated])
        loads = [(load._replace(credit=0.0), load.divisible) for load in self._loads]
        return float(rates @ (dues - self._dues)) + _overdue_area(loads, dues, rates, step=0.0)

    def late_orders(self) -> float:
        """A lower bound on the weight of the firm orders that are late."""
        is_late = np.array([self.arrivals(each).last for each in self._dated]) > (
            self._dues + BOUND_SLACK
        )
        dues = np.where(is_late, inf, self._dues)
        times = np.unique(dues[~is_late])
        times = times[:: 1 + len(times) * len(dues) // _CELLS]
        more = 0.0
        for load in _overloaded([(load, load.whole) for load in self._loads], dues):
            weights = _open_weights(*load, dues, self._weights, times, times)
            more = max(more, float(_rounded_up(weights, self._weight_step).max(initial=0.0)))
        return float(self._weights @ is_late) + more

    def of_optional_orders(self, weights: Mapping[str, Fraction]) -> float:
        """The weighted terms of the orders that may get nothing, each by its cheaper fate."""
        total = 0.0
        for order in self._plant.orders.values():
            if order.is_optional:
                unfilled = order.penalty or 0
                if order.least == 0:
                    unfilled = min(unfilled, order.shortage * order.quantity)
                total += min(
                    float(weights.get("unmet", 0) * unfilled), self._filled(order, weights)
                )
        return total

    def _filled(self, order: Order, weights: Mapping[str, Fraction]) -> float:
        first, last = self.arrivals(order)
        if order.deadline is not None and last > float(order.deadline) + BOUND_SLACK:
            return inf if self._work.lack(order) else 0.0
        if order.due is None or not self._work.lack(order):
            return 0.0
        due = float(order.due)
        terms = {
            "tardiness": float(order.weight) * max(0.0, last - due),
            "late_orders": float(order.weight) * (last > due + BOUND_SLACK),
            "backlog": float(order.backlog) * self._work.lack(order) * max(0.0, first - due),
        }
        return sum(float(weights.get(term, 0)) * value for term, value in terms.items())

    def arrivals(self, order: Order) -> Arrivals:
        """When an order can get its amounts, if it is alone in the plant."""
        if order not in self._arrivals:
            self._arrivals[order] = self._alone(order)
        return self._arrivals[order]

    def _alone(self, order: Order) -> Arrivals:
        work, material, release = self._work, order.material, float(order.release)
        lack = work.lack(order)
        makers = [maker for maker in self._plant.makers_of[material] if maker.name in work.stages]
        if not (lack and makers):
            return Arrivals(0.0, 0.0)
        first = min(
            max(release, work.starts[maker.name]) + self._routes[maker.name, material].length
            for maker in makers
        )
        last = first
        if maker := work.sole_maker(material):
            start, need = (
                max(release, work.starts[maker.name]),
                work.need_for(maker, material, lack),
            )
            for stage, tail, uptime in self._routes[maker.name, material].stages:
                last = max(last, uptime.end_of(stage.time.of(need), start + stage.head) + tail)
        return Arrivals(first, last)

    @cached_property
    def _routes(self) -> dict[tuple[str, str], _Route]:
        found = {}
        for name, stages in self._work.stages.items():
            last = stages[-1]
            for material, flow in last.process.makes.items():
                if not self._plant.orders_for[material]:
                    continue
                # With `after`, an output does not wait for the end of the last step.
                before = stages if flow.after is None else stages[:-1]
                shift = 0.0 if flow.after is None else float(flow.after) - last.time.for_a_batch
                shift += float(self._plant.materials[material].rest or 0)
                tails = [(each, each.tail + shift, self._uptimes.of(each.units)) for each in before]
                found[name, material] = _Route(self._work.least_length(name) + shift, tails)
        return found

    @cached_property
    def _weight_step(self) -> float:
        return float(common_step(order.weight for order in self._dated))

    @cached_property
    def _loads(self) -> list[_Load]:
        """A process counts for only one of its products, as a batch can serve several."""
        by_material = defaultdict(list)
        for index, order in enumerate(self._dated):
            by_material[order.material].append(index)
        served: dict[str, str] = {}
        for material in by_material:
            if maker := self._work.sole_maker(material):
                served.setdefault(maker.name, material)
        tails = {
            stage: (by_material[material], tail)
            for name, material in served.items()
            for stage, tail, _ in self._routes[name, material].stages
        }
        entries = Entries(self._work, "time")
        return [
            self._load(units, own, entries)
            for units, stages in self._work.groups.items()
            if (own := {stage: tails[stage] for stage in stages if stage in tails})
        ]

    def _load(
        self,
        units: frozenset[str],
        stages: Mapping[Stage, tuple[list[int], float]],
        entries: Entries,
    ) -> _Load:
        """`stages` has the places of the orders that each stage serves, and its tail."""
        work = self._work
        whole, divisible = np.zeros(len(self._dated)), np.zeros(len(self._dated))
        head = inf
        only_orders = {}
        for stage, (places, _) in stages.items():
            order, maker = self._dated[places[0]], stage.process
            shares = self._lacks[places] / float(maker.makes[order.material].high)
            divisible[places] += stage.time.for_each_size * shares
            if len(places) == 1:  # no other order shares its batches
                need = work.need_for(maker, order.material, work.lack(order))
                whole[places] += stage.time.of(need)
                only_orders[maker.name] = places[0]
            else:
                whole[places] += stage.time.for_each_size * shares
            start = max(float(self._releases[places].min()), work.starts[maker.name])
            head = min(head, start + stage.head)
        changeovers = []
        if not any(self._plant.units[name].down for name in units):
            for name, entry in entries.of(stages).items():
                if name in only_orders:
                    whole[only_orders[name]] += entry.later
                    changeovers.append(entry.later)
        credit = sum(sorted(changeovers)[-len(units) :])
        tail = min(tail for _, tail in stages.values())
        return _Load(self._uptimes.of(units), head, tail, whole, divisible, credit)

    @cached_property
    def _lacks(self) -> Floats:
        return np.array([self._work.lack(order) for order in self._dated])

    @cached_property
    def _releases(self) -> Floats:
        return np.array([float(order.release) for order in self._dated])


class _Route(NamedTuple):
    """How a process leads to one of its products."""

    length: float
    """The least time from a batch's start until an order has the product."""
    stages: list[tuple[Stage, float, Uptime]]
    """Those that end before the product arrives, each with the time between, and its units."""


def _overloaded(loads: Sequence[tuple[_Load, Floats]], dues: Floats) -> list[tuple[_Load, Floats]]:
    """The few loads whose work passes their capacity furthest, at some due date."""
    times, places = np.unique(dues, return_inverse=True)
    times = times[times < inf]
    excesses = {}
    for index, (load, works) in enumerate(loads):
        due_by = np.cumsum(np.bincount(places, works))[: len(times)]
        excess = (due_by - [load.capacity(time) for time in times.tolist()]).max(initial=0.0)
        if excess > 0:
            excesses[index] = excess / load.uptime.units
    worst = sorted(excesses, key=lambda index: -excesses[index])
    return [loads[index] for index in worst[:_MOST_BOTTLENECKS]]


def _overdue_area(
    loads: Sequence[tuple[_Load, Floats]], dues: Floats, weights: Floats, step: float
) -> float:
    """The integral over time of the least weight of the orders that are overdue."""
    bottlenecks = _overloaded(loads, dues)
    if not bottlenecks:
        return 0.0
    all_done = max(
        load.uptime.end_of(float(works.sum()), load.head) + load.tail for load, works in bottlenecks
    )
    count = max(2, min(_MOST_TIMES, _CELLS // len(dues)))
    dates = np.unique(dues)
    even = np.linspace(dates[0], max(all_done, dates[-1]), count)
    times = np.union1d(even, dates[:: 1 + len(dates) // count])
    least = np.zeros(len(times) - 1)
    for load, works in bottlenecks:
        least = np.maximum(least, _open_weights(load, works, dues, weights, times[:-1], times[1:]))
    return float(_rounded_up(least, step) @ np.diff(times))


def _open_weights(
    load: _Load, works: Floats, dues: Floats, weights: Floats, due_by: Floats, until: Floats
) -> Floats:
    """For pairs of times: the least weight of the orders due by one and still open at the other.

    It is a fractional knapsack, which leaves open the orders with the most work for their weight.
    """
    own = np.flatnonzero(works > 0)
    own = own[np.argsort(weights[own] / works[own], kind="stable")]
    due_work = (dues[own] <= due_by[:, None]) * works[own]
    excess = due_work.sum(axis=1) - [load.capacity(time) for time in until.tolist()]
    before = np.cumsum(due_work, axis=1) - due_work
    open_work = np.clip(excess[:, None] - before, 0.0, due_work)
    return np.asarray(open_work @ (weights[own] / works[own]))


def _rounded_up(weights: Floats, step: float) -> Floats:
    """A sum of whole orders' weights is a multiple of their common step, if they have one."""
    if not step:
        return weights
    return np.maximum(weights, np.ceil(weights / step - ROUNDING_MARGIN) * step)
