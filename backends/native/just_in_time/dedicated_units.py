"""A plant as independent units, each with its own products and one time for all batches.

Time counts periods of that length: a batch in period t ends at t, and opening stock is period 0.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import ceil, floor
from typing import NamedTuple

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

FROM_STOCK = -1
"""As the number of a batch, this stands for opening stock. It indexes a last, extra entry."""
NEVER = 2**52
"""The last period, where there is no horizon or deadline. A float holds it exactly."""
_BARRIER = 1e3
"""Outside its release and deadline an order costs this many times the highest rate."""
_HINT = "it takes tanks with dedicated products, fixed sizes and equal times; use `--method grid`"


class OrderTerms(NamedTuple):
    """An entry for each order of a product. Rates are for one period and one unit of quantity."""

    due: Floats
    holding: Floats
    backlog: Floats
    first_period: Floats
    last_period: Floats
    barrier: Floats
    """The rate before the first period and after the last."""


@dataclass(frozen=True, eq=False)
class OrderedProduct:
    """A material with its orders, and the one mode that makes it."""

    choice: Choice
    material: str
    orders: Sequence[Order]
    """By due date, then as the dominance condition needs."""
    amount: Fraction
    """What one batch makes."""
    stock: Fraction
    fewest_batches: int
    most_batches: int
    """That can be of use."""
    batch_cost: float
    terms: OrderTerms

    @cached_property
    def quantities(self) -> Floats:
        """The quantity of each order."""
        return np.array([float(order.quantity) for order in self.orders])

    @cached_property
    def quantity_step(self) -> Fraction:
        """The largest amount of which a batch, the stock and every order are multiples."""
        return common_step([self.amount, self.stock, *(order.quantity for order in self.orders)])

    def costs(self, periods: Ints | Floats, orders: Ints | None = None) -> Floats:
        """The cost of a unit of quantity: for every order in every period, or for given pairs."""
        if orders is None:
            terms = OrderTerms(*(column[:, None] for column in self.terms))
        else:
            terms = OrderTerms(*(column[orders] for column in self.terms))
        past_deadline = np.maximum(0, periods - terms.last_period)
        before_release = np.maximum(0, terms.first_period - periods) * (periods > 0)
        holding = terms.holding * (terms.due - periods)
        backlog = terms.backlog * (periods - terms.due)
        barrier = terms.barrier * (past_deadline + before_release)
        costs: Floats = np.maximum(holding, backlog) + barrier
        return costs


@dataclass(frozen=True)
class Shares:
    """What batches give to the orders of one product, as three columns. A batch may be
    FROM_STOCK."""

    orders: Ints
    batches: Ints
    amounts: Floats


@dataclass(frozen=True)
class UnitPlan:
    """A solution for one unit: by product, the periods of its batches and their shares."""

    periods: Sequence[Ints]
    shares: Sequence[Shares]
    cost: float


@dataclass(frozen=True, eq=False)
class DedicatedUnit:
    """A unit whose products are made nowhere else, and whose batches all take one period."""

    period: Fraction
    last_period: int
    """Within the horizon."""
    products: Sequence[OrderedProduct]

    @property
    def fewest_batches(self) -> list[int]:
        """The batches that each product needs."""
        return [product.fewest_batches for product in self.products]

    def plan(self, periods: Sequence[Ints], shares: Sequence[Shares]) -> UnitPlan:
        """The plan with these periods and shares, and its cost."""
        cost = 0.0
        for product, own_periods, own_shares in zip(self.products, periods, shares, strict=True):
            share_periods = np.append(own_periods, 0)[own_shares.batches]
            cost += float(product.costs(share_periods, own_shares.orders) @ own_shares.amounts)
            cost += product.batch_cost * len(own_periods)
        return UnitPlan(periods, shares, float(cost))


def dedicated_units(plant: Plant, method: str) -> list[DedicatedUnit]:
    """The plant's units with their products. A plant of another kind raises UnsupportedError."""
    choices = Choices(plant)
    made_on: dict[str, list[tuple[Choice, str]]] = defaultdict(list)
    for name, process in plant.processes.items():
        ordered = [material for material in process.makes if plant.orders_for[material]]
        if not ordered and not plant.batches_allowed(process).low:
            continue
        if obstacle := _obstacle(choices, name, ordered):
            message = f"the method `{method}` cannot express {obstacle}"
            raise unsupported(message, process.span, _HINT)
        choice = choices.of[name][0]
        made_on[choice.unit].append((choice, ordered[0]))

    for made in made_on.values():
        first, _ = made[0]
        for choice, _ in made:
            if choice.longest != first.longest:
                message = f"the method `{method}` cannot express unequal times on `{choice.unit}`"
                raise unsupported(message, choice.mode.span, _HINT)
    units = [_unit(plant, made) for made in made_on.values()]
    refuse_too_many_batches(sum(sum(unit.fewest_batches) for unit in units))
    return units


def _obstacle(choices: Choices, name: str, ordered: list[str]) -> str | None:
    """What keeps a process out of these methods, in words. `ordered` lists its ordered outputs."""
    plant = choices.plant
    process = plant.processes[name]
    if len(ordered) != 1 or len(plant.makers_of[ordered[0]]) > 1:
        return "a task that is not the one maker of one ordered material"
    if len(choices.of[name]) != 1:
        return "a choice of unit"
    material = ordered[0]
    choice = choices.of[name][0]

    sizes = process.sizes_on(process.last_step, choice.mode)
    if sizes.low != sizes.high or not sizes.low * process.makes[material].high:
        return "a size that is not fixed above 0"
    resolution = plant.time_resolution
    if not choice.longest or (resolution and choice.longest % resolution):
        return "a time of 0, or one between the steps of the resolution"
    gaps = [choices.gap(before, choice) for before in (None, *choices.on[choice.unit])]
    if any(gap is None or gap.time or gap.cost for gap in gaps):
        return "a changeover or setup"
    dates = {order.date for order in plant.orders_for[material]}
    if plant.fill_by_due_date and len(dates) > 1:
        return "`fill by due date`"
    return None


def _unit(plant: Plant, made: list[tuple[Choice, str]]) -> DedicatedUnit:
    first, _ = made[0]
    period = first.longest
    last_period = NEVER if plant.horizon is None else floor(plant.horizon / period)
    products = [_product(plant, choice, material, period) for choice, material in made]
    return DedicatedUnit(period, last_period, products)


def _weights(plant: Plant) -> Mapping[str, Fraction]:
    """The weights of the first rank that counts holding or backlog."""
    for objective in plant.objectives:
        if "holding" in objective.penalties or "backlog" in objective.penalties:
            return objective.penalties
    return {}


def _product(plant: Plant, choice: Choice, material: str, period: Fraction) -> OrderedProduct:
    weights = _weights(plant)
    orders = sorted(
        plant.orders_for[material],
        key=lambda order: (order.due or ZERO, order.holding, -order.backlog),
    )
    demand = sum(order.quantity for order in orders)
    stock = plant.materials[material].stock
    amount = choice.most * choice.process.makes[material].high

    allowed = plant.batches_allowed(choice.process)
    fewest = max(ceil(plant.shortfall[material] / amount), int(allowed.low))
    useful = sum(ceil(order.quantity / amount) for order in orders)
    if allowed.high is not None:
        useful = min(useful, int(allowed.high))
    return OrderedProduct(
        choice=choice,
        material=material,
        orders=orders,
        amount=amount,
        stock=Fraction(demand if stock is None else min(stock, demand)),
        fewest_batches=fewest,
        most_batches=max(fewest, useful),
        batch_cost=float(weights.get("cost", ZERO) * choice.cheapest),
        terms=_order_terms(orders, weights, period),
    )


def _order_terms(
    orders: Sequence[Order], weights: Mapping[str, Fraction], period: Fraction
) -> OrderTerms:
    def rate(order: Order, term: str, price: Fraction) -> float:
        return 0.0 if order.due is None else float(weights.get(term, ZERO) * period * price)

    def last_period(order: Order) -> int:
        return NEVER if order.deadline is None else floor(order.deadline / period)

    holding = np.array([rate(order, "holding", order.holding) for order in orders])
    backlog = np.array([rate(order, "backlog", order.backlog) for order in orders])
    highest_rate = max(holding.max(), backlog.max())
    return OrderTerms(
        due=np.array([float((order.due or ZERO) / period) for order in orders]),
        holding=holding,
        backlog=backlog,
        first_period=np.array([float(ceil(order.release / period) + 1) for order in orders]),
        last_period=np.array([float(last_period(order)) for order in orders]),
        barrier=np.full(len(orders), _BARRIER * (highest_rate or 1)),
    )


def as_schedule(plant: Plant, plans: Mapping[DedicatedUnit, UnitPlan]) -> Schedule:
    """The schedule of a plan for each unit. An order that no plan serves is filled from stock."""
    batches: list[Batch] = []
    allocations: list[Allocation] = []
    for unit, plan in plans.items():
        for product, periods, shares in zip(unit.products, plan.periods, plan.shares, strict=True):
            own_batches = list(_batches(unit, product, periods))
            batches += own_batches
            entries = zip(shares.orders, shares.batches, shares.amounts.tolist(), strict=True)
            for order, batch, amount in entries:
                source = None if batch == FROM_STOCK else own_batches[batch].id
                allocations.append(Allocation(product.orders[order].name, source, amount))
    served = {allocation.order for allocation in allocations}
    for name, unserved in plant.orders.items():
        if name not in served:
            allocations.append(Allocation(name, None, float(unserved.quantity)))
    return Schedule(tuple(batches), tuple(allocations))


def _batches(unit: DedicatedUnit, product: OrderedProduct, periods: Ints) -> Iterator[Batch]:
    process = product.choice.process
    size = float(product.choice.most)
    takes, makes = process.amounts(size)
    for period in periods.tolist():
        start, end = float((period - 1) * unit.period), float(period * unit.period)
        run = StepRun(process.last_step.name, product.choice.unit, start, end)
        yield Batch(f"{process.name} {period}", process.name, size, takes, makes, (run,))
