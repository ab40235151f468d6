"""A bound on each rank that needs no solver: the weighted sum of the bounds on its terms."""

from __future__ import annotations

from functools import cached_property
from math import inf, isfinite
from typing import NamedTuple

from plantc.compiler.bounds.lateness import Lateness
from plantc.compiler.bounds.least_cost import cost_bound
from plantc.compiler.bounds.least_work import LeastWork
from plantc.compiler.bounds.makespan import makespan_bound
from plantc.compiler.bounds.objective_steps import ObjectiveSteps, rounded_up
from plantc.compiler.plant.types import Objective, Plant
from plantc.compiler.presolve.objective_signs import is_term_never_negative
from plantc.compiler.proofs.bounds import HEADS_AND_TAILS, LEAST_COSTS, OVERDUE_WORK
from plantc.compiler.proofs.reductions import NEVER_NEGATIVE
from plantc.grammar.diagnostics import listing

_ORDER_TERMS = ("tardiness", "late_orders", "backlog", "unmet")
_REASONS = {
    "makespan": "the units' workload",
    "cost": "the least costs",
    **dict.fromkeys(_ORDER_TERMS, "the orders' earliest completions"),
}


class Bound(NamedTuple):
    """A lower bound on a rank, minimised, and its source as a result names it."""

    value: float
    reason: str


class QuickBounds:
    """The bounds of one plant. Each holds for every schedule, whatever its other ranks."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.steps = ObjectiveSteps(plant)
        self._known: dict[str, float] = {}

    def of_rank(self, objective: Objective) -> Bound | None:
        """The bound on a rank. None if one of its terms has none, or is rewarded."""
        weights = objective.penalties
        if any(weight < 0 for weight in weights.values()):
            return None
        parts = {term: float(weight) * self.of_term(term) for term, weight in weights.items()}
        if weights.get("unmet") and OVERDUE_WORK.is_valid_for(self._plant):
            parts["unmet"] += self._lateness.of_optional_orders(weights)
        value = sum(parts.values())
        reasons = dict.fromkeys(_REASONS[term] for term, part in parts.items() if part > 0)
        return Bound(value, listing(reasons or [_REASONS["cost"]])) if isfinite(value) else None

    def of_term(self, term: str) -> float:
        """The bound on a term, or minus infinity. Orders that may be dropped are left out."""
        if term not in self._known:
            self._known[term] = rounded_up(self._bound(term), self.steps.of_term(term))
        return self._known[term]

    def _bound(self, term: str) -> float:
        plant = self._plant
        if term == "makespan" and HEADS_AND_TAILS.is_valid_for(plant):
            return makespan_bound(self.work)
        if term == "tardiness" and OVERDUE_WORK.is_valid_for(plant):
            return self._lateness.tardiness()
        if term == "late_orders" and OVERDUE_WORK.is_valid_for(plant):
            return self._lateness.late_orders()
        if term == "backlog" and OVERDUE_WORK.is_valid_for(plant):
            return self._lateness.backlog()
        least = -inf
        if NEVER_NEGATIVE.is_valid_for(plant) and is_term_never_negative(plant, term):
            least = 0.0
        if term == "cost" and LEAST_COSTS.is_valid_for(plant):
            return max(least, cost_bound(self.work))
        return least

    @cached_property
    def work(self) -> LeastWork:
        """What the bounds are derived from."""
        return LeastWork(self._plant)

    @cached_property
    def _lateness(self) -> Lateness:
        return Lateness(self.work)
