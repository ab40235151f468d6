"""What every formulation needs: sizes, the amounts that follow from them, and goals."""

from __future__ import annotations

from collections import defaultdict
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
from plantc.compiler.presolve.process_plants import has_idle_limit, has_lots

SIZE = Group("size", "its size on this unit")
TAKEN = Group("taken", "what it takes of a material whose percentage is a range")
MADE = Group("made", "what it makes of a material whose percentage is a range")
FILLS = Group("fills", "the order is filled, and not dropped")
IN_RANGE = Group("in_range", "an order gets an amount within its range")
LEAST_SIZE = Group("least_size", "a batch is no smaller than its unit allows")
MOST_SIZE = Group("most_size", "a batch is no larger than its unit allows")
PROPORTION = Group("proportion", "an amount lies within its range of percentages")
BATCH_COUNT = Group("batch_count", "a process runs as often as its `batches` line allows")
WHOLE_BATCH = Group("whole_batch", "amounts that the solver chooses add up to the size")


@dataclass(frozen=True)
class Amounts:
    """What a batch takes and makes, by material."""

    takes: Mapping[str, Expr]
    makes: Mapping[str, Expr]

    def values(self, values: Values, part: float = 1) -> tuple[dict[str, float], dict[str, float]]:
        """What is taken and what is made in a solution, each times `part`."""
        takes = {name: part * amount.value(values) for name, amount in self.takes.items()}
        makes = {name: part * amount.value(values) for name, amount in self.makes.items()}
        return takes, makes


class Sizing:
    """Adds the sizes and amounts of batches to a program."""

    def __init__(self, program: Program, plant: Plant, scale: Scale) -> None:
        self._program = program
        self._resolution = plant.quantity_resolution
        self._scale = scale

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
        """The amounts of a batch of this size. A percentage that is a range gets a variable."""
        takes = self._side(TAKEN, key, process.takes, size)
        return Amounts(takes, self._side(MADE, key, process.makes, size))

    def _side(
        self, group: Group, key: Key, flows: Mapping[str, Flow], size: Expr
    ) -> dict[str, Expr]:
        amounts = {name: size * flow.high for name, flow in flows.items()}
        for name, flow in flows.items():
            if flow.is_fixed:
                continue
            most = amounts[name]
            least = size * flow.low
            amount = self._program.real(group, (*key, name), most.highest, self._scale.amount)
            self._program.require(PROPORTION, (*key, name, group.name, "most"), amount <= most)
            self._program.require(PROPORTION, (*key, name, group.name, "least"), amount >= least)
            amounts[name] = amount.expr()
        if not all(flow.is_fixed for flow in flows.values()):
            adds_up = total(amounts.values()).equals(size)
            self._program.require(WHOLE_BATCH, (*key, group.name), adds_up)
        return amounts


class Filling:
    """Whether each order is filled, and how far. One with a `penalty` or a range has a choice."""

    def __init__(self, program: Program, plant: Plant, scale: Scale) -> None:
        self._program = program
        self._token = scale.token
        optional = (order for order in plant.orders.values() if _may_get_nothing(order))
        self._chosen = {order: program.binary(FILLS, (order.name,)) for order in optional}
        self._got: dict[Order, Expr] = {}

    def add_range(self, order: Order, got: Expr) -> None:
        """Keep what an order for a range of quantity gets within that range, if it is filled."""
        least = order.least_quantity or (self._token if order.is_optional else 0)
        self._program.require(IN_RANGE, (order.name, "least"), got >= self[order] * least)
        self._program.require(IN_RANGE, (order.name, "most"), got <= self[order] * order.quantity)
        self._got[order] = got

    def got(self, order: Order) -> Expr:
        """The amount that an order gets."""
        return self._got[order] if order in self._got else self[order] * order.quantity

    def __getitem__(self, order: Order) -> Expr:
        """1 if the order is filled, and 0 if it is dropped."""
        return total([self._chosen.get(order, 1)])

    def when(self, *orders: Order) -> list[Var]:
        """The conditions for a constraint that holds only if all these orders are filled."""
        return [self._chosen[order] for order in orders if order in self._chosen]

    def among(self, orders: Iterable[Order], values: Values) -> list[Order]:
        """Those of the orders that a solution fills."""
        return [order for order in orders if self[order].value(values) > 0.5]

    @property
    def unmet(self) -> Expr:
        """The penalties of the orders that are dropped, and the shortages of the others."""
        parts = [(1 - var) * (order.penalty or 0) for order, var in self._chosen.items()]
        for order, got in self._got.items():
            wanted = self[order] * order.quantity if order.is_optional else order.quantity
            parts.append((wanted - got) * order.shortage)
        return total(parts)


def _may_get_nothing(order: Order) -> bool:
    return order.is_optional or order.least == 0


def gains_by_pausing(plant: Plant) -> bool:
    """Whether a step can gain by starting just before a stop, or by ending just after one."""
    if not any(plant.pauses(mode) for _, _, mode in plant.modes):
        return False
    if not plant.terms_used.isdisjoint(("holding", "earliness")):
        return True
    if any(each.tanks or each.shelf_life is not None for each in plant.materials.values()):
        return True
    if any(map(has_idle_limit, plant.units.values())):
        return True
    for process in plant.processes.values():
        if process.is_recipe and (process.blocking or process.has_waits):
            return True
        if any(flow.after is not None for flow in process.makes.values()):
            return True
    if any(demand.needs_last_amounts for demand in demands(plant).values()):
        return True
    has_tanks = any(material.capacity is not None for material in plant.materials.values())
    return (is_network(plant) or has_lots(plant)) and has_tanks


def add_batch_counts(
    program: Program, plant: Plant, batches: Iterable[tuple[Process, Var]]
) -> None:
    """Keep each process within its `batches` line, given a binary for each possible batch."""
    by_process = defaultdict(list)
    for process, present in batches:
        by_process[process].append(present)
    for name, process in plant.processes.items():
        allowed = plant.batches_allowed(process)
        count = total(by_process[process])
        program.require(BATCH_COUNT, (name, "least"), count >= allowed.low)
        if allowed.high is not None:
            program.require(BATCH_COUNT, (name, "most"), count <= allowed.high)
    program.batches = total(present for own in by_process.values() for present in own)


def add_goals(program: Program, plant: Plant, method: str, terms: Mapping[str, Expr]) -> None:
    """Add a goal for each rank of the plant's objective, from the expression for each term."""
    for objective in plant.objectives:
        penalty = total(terms[term] * weight for term, weight in objective.penalties.items())
        program.goals.append(Goal(penalty * objective.sign, objective.sign))
    measures = f"Times are in {plant.time_measure}, quantities in {plant.quantity_measure}."
    program.remarks.insert(0, f"Formulation: {method}. {measures}")


def pairs_in_turn(demand: Demand) -> Iterator[tuple[Order, Order]]:
    """The pairs of orders whose second `fill by due date` completes no sooner than their first.

    Each order is paired with those of the next date, or with those of every later date if the
    orders between them may be dropped.
    """
    dated = (order for order in demand.orders if order.date is not None)
    dates = [list(group) for _, group in groupby(dated, key=lambda order: order.date)]
    may_drop_orders = any(map(_may_get_nothing, demand.orders))
    pairs_of_dates = combinations(dates, 2) if may_drop_orders else pairwise(dates)
    for earlier, later in pairs_of_dates:
        yield from product(earlier, later)
