"""A plant as independent tanks, each with its own products and one time for all batches.

Time counts periods of that length: a batch in period t ends at t, and opening stock is period 0.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from plantc.backends.request import refuse_too_many_batches
from plantc.compiler.plant.types import ZERO, Order, Plant
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.integer_steps import common_step
from plantc.grammar.diagnostics import unsupported
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
_BARRIER = 1e3
"""Outside its release and deadline an order costs this many times the highest rate."""
_HINT = "it takes tanks with dedicated products, fixed sizes and equal times; use `--method grid`"


@dataclass(frozen=True, eq=False)
class Product:
    choice: Choice
    material: str
    orders: Sequence[Order]
    """By due date, then as the dominance condition needs."""
    amount: Fraction
    """What one batch makes."""
    stock: Fraction
    fewest: int
    most: int
    """Of the batches that can be of use."""
    batch_cost: float
    table: Floats
    """A column for each order: due, holding, backlog, first and last period, and the barrier."""

    @cached_property
    def quantities(self) -> Floats:
        return np.array([float(order.quantity) for order in self.orders])

    @cached_property
    def step(self) -> Fraction:
        return common_step([self.amount, self.stock, *(order.quantity for order in self.orders)])

    def costs(self, periods: Ints | Floats, orders: Ints | None = None) -> Floats:
        """For each unit of quantity: of every order in every period, or of the given pairs."""
        due, holding, backlog, first, last, barrier = (
            self.table[:, :, None] if orders is None else self.table[:, orders]
        )
        outside = np.maximum(0, periods - last) + np.maximum(0, first - periods) * (periods > 0)
        found: Floats = (
            np.maximum(holding * (due - periods), backlog * (periods - due)) + barrier * outside
        )
        return found


@dataclass(frozen=True)
class Shares:
    """What batches give to the orders of one product. The batch -1 is opening stock."""

    orders: Ints
    batches: Ints
    amounts: Floats


@dataclass(frozen=True)
class Plan:
    periods: Sequence[Ints]
    """Of each product's batches."""
    shares: Sequence[Shares]
    cost: float


@dataclass(frozen=True, eq=False)
class Tank:
    period: Fraction
    last: int
    """The last period within the horizon."""
    products: Sequence[Product]

    def plan(self, periods: Sequence[Ints], shares: Sequence[Shares]) -> Plan:
        cost = 0.0
        for product, own, given in zip(self.products, periods, shares, strict=True):
            times = np.append(own, 0)[given.batches]
            cost += float(product.costs(times, given.orders) @ given.amounts)
            cost += product.batch_cost * len(own)
        return Plan(periods, shares, float(cost))


def tanks_of(plant: Plant, method: str) -> list[Tank]:
    """Raises if the plant is of another kind."""
    choices, found = Choices(plant), defaultdict(list)
    for name, process in plant.processes.items():
        wanted = [material for material in process.makes if plant.orders_for[material]]
        if not wanted and not plant.batches_allowed(process).low:
            continue
        if problem := _misfit(choices, name, wanted):
            raise unsupported(
                f"the method `{method}` cannot express {problem}", process.span, _HINT
            )
        found[choices.of[name][0].unit].append((choices.of[name][0], wanted[0]))
    for own in found.values():
        if other := next((c for c, _ in own if c.longest != own[0][0].longest), None):
            message = f"the method `{method}` cannot express unequal times on `{other.unit}`"
            raise unsupported(message, other.mode.span, _HINT)
    tanks = [_tank(plant, own) for own in found.values()]
    refuse_too_many_batches(sum(product.fewest for tank in tanks for product in tank.products))
    return tanks


def _misfit(choices: Choices, name: str, wanted: list[str]) -> str | None:
    plant, process, own = choices.plant, choices.plant.processes[name], choices.of[name]
    if len(wanted) != 1 or len(plant.makers_of[wanted[0]]) > 1:
        return "a task that is not the one maker of one ordered material"
    if len(own) != 1:
        return "a choice of unit"
    sizes, resolution = process.sizes_on(process.last_step, own[0].mode), plant.time_resolution
    if sizes.low != sizes.high or not sizes.low * process.makes[wanted[0]].high:
        return "a size that is not fixed above 0"
    if not own[0].longest or (resolution and own[0].longest % resolution):
        return "a time of 0, or one between the steps of the resolution"
    gaps = [choices.gap(before, own[0]) for before in (None, *choices.on[own[0].unit])]
    if any(gap is None or gap.time or gap.cost for gap in gaps):
        return "a changeover or setup"
    dates = {order.date for order in plant.orders_for[wanted[0]]}
    return "`fill by due date`" if plant.fill_by_due_date and len(dates) > 1 else None


def _tank(plant: Plant, own: list[tuple[Choice, str]]) -> Tank:
    period = own[0][0].longest
    last = 2**52 if plant.horizon is None else floor(plant.horizon / period)
    return Tank(
        period, last, [_product(plant, choice, material, period) for choice, material in own]
    )


def _product(plant: Plant, choice: Choice, material: str, period: Fraction) -> Product:
    weights = next(
        (o.penalties for o in plant.objectives if {"holding", "backlog"} & {*o.penalties}), {}
    )
    orders = sorted(
        plant.orders_for[material], key=lambda o: (o.due or ZERO, o.holding, -o.backlog)
    )
    rows = [
        (
            (order.due or ZERO) / period,
            *(
                weights.get(term, ZERO) * period * rate * (order.due is not None)
                for term, rate in (("holding", order.holding), ("backlog", order.backlog))
            ),
            ceil(order.release / period) + 1,
            2**52 if order.deadline is None else floor(order.deadline / period),
            0,
        )
        for order in orders
    ]
    table = np.array([[float(cell) for cell in row] for row in rows]).T.copy()
    table[5] = _BARRIER * (table[1:3].max() or 1)
    demand, stock = sum(order.quantity for order in orders), plant.materials[material].stock
    amount, allowed = (
        choice.most * choice.process.makes[material].high,
        plant.batches_allowed(choice.process),
    )
    fewest = max(ceil(plant.shortfall[material] / amount), int(allowed.low))
    useful = sum(ceil(order.quantity / amount) for order in orders)
    most = max(fewest, useful if allowed.high is None else min(useful, int(allowed.high)))
    cost = float(weights.get("cost", ZERO) * choice.cheapest)
    return Product(
        choice,
        material,
        orders,
        amount,
        Fraction(demand if stock is None else min(stock, demand)),
        fewest,
        most,
        cost,
        table,
    )


def as_schedule(plant: Plant, plans: Sequence[tuple[Tank, Plan]]) -> Schedule:
    batches: list[Batch] = []
    allocations: list[Allocation] = []
    for tank, plan in plans:
        for product, periods, shares in zip(tank.products, plan.periods, plan.shares, strict=True):
            own = list(_batches(tank, product, periods))
            batches += own
            ids = [*(batch.id for batch in own), None]
            entries = zip(shares.orders, shares.batches, shares.amounts.tolist(), strict=True)
            allocations += (Allocation(product.orders[o].name, ids[b], a) for o, b, a in entries)
    served = {entry.order for entry in allocations}
    from_stock = (
        Allocation(n, None, float(o.quantity)) for n, o in plant.orders.items() if n not in served
    )
    return Schedule(tuple(batches), (*allocations, *from_stock))


def _batches(tank: Tank, product: Product, periods: Ints) -> Iterator[Batch]:
    process, size = product.choice.process, float(product.choice.most)
    takes, makes = process.amounts(size)
    for period in periods.tolist():
        times = float((period - 1) * tank.period), float(period * tank.period)
        run = StepRun(process.last_step.name, product.choice.unit, *times)
        yield Batch(f"{process.name} {period}", process.name, size, takes, makes, (run,))
