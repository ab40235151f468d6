"""What every formulation needs: sizes, the amounts that follow from them, and goals."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, groupby, pairwise, product

from plantc.backends.program import Expr, Goal, Group, Program, Values, Var, total
from plantc.backends.program.expressions import Key
from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.plant.types import Flow, Order, Plant, Process
from plantc.compiler.presolve.demand import Demand, demands
from plantc.compiler.presolve.integer_steps import Scale

SIZE = Group("size", "its size on this unit")
TAKEN = Group("taken", "what it takes of a material whose percentage is a range")
MADE = Group("made", "what it makes of a material whose percentage is a range")
FILLS = Group("fills", "the order is filled, and not dropped")
LEAST_SIZE = Group("least_size", "a batch is no smaller than its unit allows")
MOST_SIZE = Group("most_size", "a batch is no larger than its unit allows")
PROPORTION = Group("proportion", "an amount lies within its range of percentages")
WHOLE_BATCH = Group("whole_batch", "amounts that the solver chooses add up to the size")


@dataclass(frozen=True)
class Amounts:
    takes: Mapping[str, Expr]
    makes: Mapping[str, Expr]

    def values(self, values: Values, part: float = 1) -> tuple[dict[str, float], dict[str, float]]:
        takes, makes = (
            {name: part * amount.value(values) for name, amount in side.items()}
            for side in (self.takes, self.makes)
        )
        return takes, makes


class Sizing:
    def __init__(self, program: Program, plant: Plant, scale: Scale) -> None:
        self._program, self._resolution, self._scale = program, plant.quantity_resolution, scale

    def size(self, key: Key, batches: Expr, least: Fraction, most: Fraction) -> Expr:
        """The total size of a number of batches."""
        if least == most:
            return batches * most
        if self._resolution:
            size = self._program.stepped(SIZE, key, batches.highest * most, self._resolution)
        else:
            size = self._program.real(SIZE, key, batches.highest * most, self._scale.size).expr()
        self._program.require(LEAST_SIZE, key, size >= batches * least)
        self._program.require(MOST_SIZE, key, size <= batches * most)
        return size

    def amounts(self, key: Key, process: Process, size: Expr) -> Amounts:
        takes = self._side(TAKEN, key, process.takes, size)
        return Amounts(takes, self._side(MADE, key, process.makes, size))

    def _side(
        self, group: Group, key: Key, flows: Mapping[str, Flow], size: Expr
    ) -> dict[str, Expr]:
        amounts = {name: size * flow.high for name, flow in flows.items()}
        for name, flow in flows.items():
            if not flow.is_fixed:
                most, own = amounts[name], (*key, name)
                amounts[name] = self._program.real(
                    group, own, most.highest, self._scale.amount
                ).expr()
                self._program.require(PROPORTION, (*own, group.name, "most"), amounts[name] <= most)
                least = amounts[name] >= size * flow.low
                self._program.require(PROPORTION, (*own, group.name, "least"), least)
        if not all(flow.is_fixed for flow in flows.values()):
            self._program.require(
                WHOLE_BATCH, (*key, group.name), total(amounts.values()).equals(size)
            )
        return amounts


class Filling:
    """Whether each order is filled. Only one with a `penalty` has a choice."""

    def __init__(self, program: Program, plant: Plant) -> None:
        optional = (order for order in plant.orders.values() if order.is_optional)
        self._chosen = {order: program.binary(FILLS, (order.name,)) for order in optional}

    def __getitem__(self, order: Order) -> Expr:
        return total([self._chosen.get(order, 1)])

    def when(self, *orders: Order) -> list[Var]:
        return [self._chosen[order] for order in orders if order in self._chosen]

    def among(self, orders: Iterable[Order], values: Values) -> list[Order]:
        return [order for order in orders if self[order].value(values) > 0.5]

    @property
    def unmet(self) -> Expr:
        return total((1 - var) * (order.penalty or 0) for order, var in self._chosen.items())


def gains_by_pausing(plant: Plant) -> bool:
    """Whether a step can gain by starting just before a stop, or by ending just after one."""
    if not any(plant.pauses(mode) for _, _, mode in plant.modes):
        return False
    return (
        "holding" in plant.terms_used
        or any(p.is_recipe and (p.blocking or p.has_waits) for p in plant.processes.values())
        or any(f.after is not None for p in plant.processes.values() for f in p.makes.values())
        or any(demand.needs_last_amounts for demand in demands(plant).values())
        or (is_network(plant) and any(m.capacity is not None for m in plant.materials.values()))
    )


def add_goals(program: Program, plant: Plant, method: str, terms: Mapping[str, Expr]) -> None:
    for objective in plant.objectives:
        penalty = total(terms[term] * weight for term, weight in objective.penalties.items())
        program.goals.append(Goal(penalty * objective.sign, objective.sign))
    measures = f"Times are in {plant.time_measure}, quantities in {plant.quantity_measure}."
    program.remarks.insert(0, f"Formulation: {method}. {measures}")


def pairs_in_turn(demand: Demand) -> Iterator[tuple[Order, Order]]:
    """Each order with those of the next date, which `fill by due date` completes no sooner.

    With those of every later date, if the orders between them may be dropped.
    """
    dated = (order for order in demand.orders if order.date is not None)
    dates = [list(group) for _, group in groupby(dated, key=lambda order: order.date)]
    has_holes = any(order.is_optional for order in demand.orders)
    for earlier, later in combinations(dates, 2) if has_holes else pairwise(dates):
        yield from product(earlier, later)
