"""The material balance of a whole schedule as a small linear program, recycles included."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import highspy

from plantc.compiler.plant.types import ZERO, Flow, Plant, Process
from plantc.compiler.proofs.bounds import BALANCED_SIZES, MATERIAL_BALANCE
from plantc.compiler.tolerances import (
    CANCELLED_COEFFICIENT,
    DEFAULT_MIP_GAP,
    LARGEST_COEFFICIENT,
    LP_ABSOLUTE_ERROR,
    LP_RELATIVE_ERROR,
    SMALLEST_COEFFICIENT,
)

Term = Any
"""A variable or a linear expression of highspy, which has no types."""

_NO_LIMIT = 1e20
"""HiGHS takes this for infinity."""


class SmallProgram:
    """highspy's modelling interface, made to accept a sum that turns out to be a constant."""

    def __init__(
        self, seconds: float = 4.0, gap: float = DEFAULT_MIP_GAP, nodes: int = 1000
    ) -> None:
        """A limit on nodes gives the same answer in every run, and one on time may not."""
        self.highs = highspy.Highs()
        options = {
            "output_flag": False,
            "time_limit": seconds,
            "mip_rel_gap": gap,
            "mip_max_nodes": nodes,
        }
        for name, value in options.items():
            self.highs.setOptionValue(name, value)
        self._zero = self.real(0)
        self._has_lost_terms = False

    def real(self, high: float = highspy.kHighsInf) -> Term:
        """A new continuous variable from 0 to `high`."""
        return self.highs.addVariable(0, high)

    def whole(self, high: float = highspy.kHighsInf) -> Term:
        """A new integer variable from 0 to `high`."""
        return self.highs.addIntegral(0, high)

    def sum(self, terms: Iterable[Term]) -> Term:
        """The sum of some terms, which is an expression even if there are none."""
        return self.highs.qsum([self._zero, *terms])

    def require(self, relation: Term) -> None:
        """Adds a constraint."""
        columns, weights = relation.unique_elements()
        # `addConstr` raises where terms cancel to a rounding error.
        status = self.highs.addRow(*relation.bounds, len(columns), columns, weights)
        if status != highspy.HighsStatus.kOk:
            self._has_lost_terms |= any(
                CANCELLED_COEFFICIENT < abs(weight) < SMALLEST_COEFFICIENT for weight in weights
            )

    def minimise(self, term: Term) -> bool:
        """Minimises a term, and returns whether a solution was found."""
        self.highs.minimize(self.sum([term]))
        status = self.highs.getInfo().primal_solution_status
        return bool(status == highspy.kSolutionStatusFeasible)

    @property
    def is_well_scaled(self) -> bool:
        """Whether the coefficients are near enough to 1 for an answer to serve as a proof."""
        weights = self.highs.getLp().a_matrix_.value_
        return not self._has_lost_terms and all(
            abs(weight) <= LARGEST_COEFFICIENT for weight in weights
        )

    def has_no_solution(self) -> bool:
        """Whether the program is proved infeasible.

        Numbers too far from 1 give no proof, and the answer of presolve is confirmed without it.
        """
        model = self.highs.getLp()
        limits = (abs(limit) for limit in (*model.row_lower_, *model.row_upper_))
        if not self.is_well_scaled or any(
            LARGEST_COEFFICIENT < limit < _NO_LIMIT for limit in limits
        ):
            return False
        self.highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        for presolve in ("on", "off"):
            self.highs.clearSolver()
            self.highs.setOptionValue("presolve", presolve)
            self.highs.run()
            if self.highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
                return False
        return True

    @property
    def is_optimal(self) -> bool:
        """Whether the last solution is proved optimal."""
        return bool(self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def value(self, term: Term) -> float:
        """The value of a term in the last solution."""
        return float(self.highs.val(term))

    def amounts(self, flows: Mapping[str, Flow], size: Term) -> dict[str, Term]:
        """What batches of a total size take or make."""
        if all(flow.is_fixed for flow in flows.values()):
            return {name: float(flow.high) * size for name, flow in flows.items()}
        found = {name: self.real() for name in flows}
        for name, flow in flows.items():
            self.require(found[name] >= float(flow.low) * size)
            self.require(found[name] <= float(flow.high) * size)
        self.require(self.sum(found.values()) == size)
        return found


class Balance:
    """The total size of each process, such that orders are filled and closing stocks fit."""

    def __init__(self, plant: Plant, *, elastic: bool = False) -> None:
        """If `elastic`, a stock may be topped up or drained, by the amounts `short` and `over`."""
        self.program = program = SmallProgram()
        self.sizes = {name: program.real() for name in plant.processes}
        changes: dict[str, list[Term]] = {name: [] for name in plant.materials}
        for name, process in plant.processes.items():
            for sign, flows in ((1, process.makes), (-1, process.takes)):
                for moved, amount in program.amounts(flows, self.sizes[name]).items():
                    changes[moved].append(sign * amount)
        self.optional: dict[str, Term] = {}
        """What goes to orders that may be dropped, or above the bottom of a range."""
        self.short: dict[str, Term] = {}
        self.over: dict[str, Term] = {}
        for name, material in plant.materials.items():
            if material.stock is None:
                continue
            if elastic and not plant.makers_of[name]:
                self.short[name] = program.real()
                changes[name].append(self.short[name])
            if elastic and material.capacity is not None:
                self.over[name] = program.real()
                changes[name].append(-1 * self.over[name])
            if material.shelf_life is not None:
                expired = program.real()
                changes[name].append(-1 * expired)
            ordered = sum((order.least_quantity for order in plant.firm_orders_for[name]), ZERO)
            optional = sum(order.quantity for order in plant.orders_for[name]) - ordered
            if optional:
                self.optional[name] = program.real(float(optional))
                changes[name].append(-1 * self.optional[name])
            known = material.stock + plant.supplied(name) - ordered
            closing = program.sum(changes[name]) + float(known)
            program.require(closing >= 0)
            if material.capacity is not None:
                program.require(closing <= float(material.capacity))

    def minimise(self, term: Term) -> bool:
        """Minimises a term, and returns whether its least value is proved."""
        program = self.program
        return program.minimise(term) and program.is_optimal and program.is_well_scaled

    def is_positive(self, amount: Term) -> bool:
        """Whether an amount in the last solution is more than a rounding error."""
        largest = max(map(self.program.value, self.sizes.values()), default=0.0)
        return self.program.value(amount) > LP_ABSOLUTE_ERROR + LP_RELATIVE_ERROR * largest


def size_limit(plant: Plant, process: Process) -> tuple[float, bool]:
    """A limit for a process with no largest size, and whether the balance forces it."""
    balance = Balance(plant)
    program, size = balance.program, balance.sizes[process.name]
    if BALANCED_SIZES.is_valid_for(plant) and balance.minimise(-1 * size):
        return program.value(size), True
    for name, total in balance.sizes.items():  # a stated batch needs its feed too
        stated = (each.size or ZERO for each in plant.stated.values() if each.process == name)
        program.require(program.sum([total]) >= float(sum(stated)))
    needed = program.value(size) if program.minimise(program.sum(balance.sizes.values())) else 0
    stocks = ((m.stock or ZERO) + plant.supplied(name) for name, m in plant.materials.items())
    orders = sum(order.quantity for order in plant.orders.values())
    return max(2 * needed, float(orders), float(max(stocks, default=0))), False


def imbalance(plant: Plant) -> str | None:
    """Why no totals balance, in words, if they do not."""
    if not MATERIAL_BALANCE.is_valid_for(plant):
        return None
    balance = Balance(plant, elastic=True)
    if not balance.minimise(balance.program.sum([*balance.short.values(), *balance.over.values()])):
        return None
    for amounts, words in (
        (balance.short, "the stock of `{}` cannot cover the orders"),
        (balance.over, "more of `{}` must remain than its capacity allows"),
    ):
        for name, amount in amounts.items():
            if balance.is_positive(amount):
                return words.format(name)
    return None
