"""Builds the capacity program for one rank, and solves it for a bound."""

from __future__ import annotations

from collections.abc import Collection
from math import inf

import numpy as np

from plantc.compiler.bounds.capacity.equipment import Equipment
from plantc.compiler.bounds.capacity.materials import LATENESS, Materials
from plantc.compiler.bounds.capacity.production import Production
from plantc.compiler.bounds.capacity.sparse_program import Effort, SparseProgram, Sum, scaled
from plantc.compiler.bounds.quick import QuickBounds
from plantc.compiler.plant.types import Objective, Plant
from plantc.compiler.proofs.bounds import CAPACITY_PROGRAM

_MOST_VARIABLES = 8000
"""Checkpoints are added up to about this size."""
_MOST_CHECKPOINTS = 24
_FEW_CHECKPOINTS = 4
_CHECKPOINTS_FOR_AN_ORDER = 2
_MOST_WITH_WHOLE_NUMBERS = 3000
"""The number of variables above which branching gains too little."""
_DIGITS = 4
"""Even checkpoints are rounded, so that none lies a rounding error from a date."""
_TERMS = LATENESS | {"makespan", "cost", "value", "unmet", "disposal"}
"""The terms that the program bounds. Any other counts with its quick bound."""


class CapacityProgram:
    """The program for one rank, over the schedules that end by `latest`."""

    def __init__(
        self,
        plant: Plant,
        objective: Objective,
        *,
        reach: float = 0.0,
        latest: float = inf,
        most_checkpoints: int | None = None,
    ) -> None:
        """`reach` is a guess of the makespan, which only places the checkpoints."""
        self._program: SparseProgram | None = None
        self._total: Sum = []
        self.checkpoints: list[float] = []
        weights = objective.penalties
        is_rewarded = any(weight < 0 for term, weight in weights.items() if term != "value")
        if not CAPACITY_PROGRAM.is_valid_for(plant) or is_rewarded or _TERMS.isdisjoint(weights):
            return
        quick = QuickBounds(plant)
        end = min(latest, inf if plant.horizon is None else float(plant.horizon))
        self.checkpoints = _checkpoints(plant, weights, reach, end, most_checkpoints)
        production = Production(quick.work, [*self.checkpoints, end])
        self._program = program = production.program
        equipment = Equipment(production, weights)
        terms = {"makespan": equipment.makespan, "cost": equipment.cost}
        terms |= Materials(production, weights).terms
        for term, weight in weights.items():
            value = terms.get(term, [])
            if term != "value":
                at_least, value = value, [(program.variable(low=quick.of_term(term)), 1.0)]
                if term in _TERMS:
                    program.at_most(at_least, value)
            self._total += scaled(value, float(weight))

    @property
    def is_small(self) -> bool:
        """Whether it applies to the plant, and is worth solving in whole numbers."""
        return self._program is not None and len(self._program) <= _MOST_WITH_WHOLE_NUMBERS

    def least(self, effort: Effort) -> float:
        """A lower bound on the rank, minimised. It is minus infinity if none is found."""
        return -inf if self._program is None else self._program.least(self._total, effort)


def _checkpoints(
    plant: Plant, terms: Collection[str], reach: float, end: float, most: int | None
) -> list[float]:
    """The times before the end at which work and demand are compared. Any choice is valid."""
    orders = plant.orders.values()
    dates = {float(order.deadline) for order in orders if order.deadline is not None}
    dues = []
    if not LATENESS.isdisjoint(terms):
        dues = [float(order.due) for order in orders if order.due is not None]
    if "late_orders" in terms:
        dates.update(dues)
    has_feeds = any(plant.takers_of[name] and plant.makers_of[name] for name in plant.materials)
    even_span = None
    if "value" in terms and end < inf and (has_feeds or plant.supplies):
        even_span = 0.0, end
    elif dues and ("tardiness" in terms or "backlog" in terms):
        even_span = max(0.0, min(dues)), min(end, max(reach, *dues))

    count = min(_MOST_CHECKPOINTS, _MOST_VARIABLES // (1 + 2 * len(plant.modes) + len(dues) // 2))
    if "value" not in terms:
        count = min(count, _CHECKPOINTS_FOR_AN_ORDER * len(orders))
    if most is not None:
        count = min(count, most)
    times = _chosen(
        sorted(date for date in dates if date < end), count // 2 if even_span else count
    )
    if even_span:
        times += np.linspace(*even_span, count - len(times) + 2)[1:-1].round(_DIGITS).tolist()
    return sorted({time for time in times if 0 <= time < end})


def _chosen(dates: list[float], count: int) -> list[float]:
    """Some of the dates: the first if only a few can be had, as those leave least choice."""
    if count <= _FEW_CHECKPOINTS or len(dates) <= count:
        return dates[:count]
    return [dates[-1 - place * len(dates) // count] for place in range(count)]
