"""Builds the capacity program for one rank, and solves it for a bound."""

from __future__ import annotations

from collections.abc import Collection
from math import inf

import numpy as np

from plantc.compiler.bounds.capacity.equipment import Equipment
from plantc.compiler.bounds.capacity.materials import LATENESS, Materials
from plantc.compiler.bounds.capacity.production import Production
from plantc.compiler.bounds.capacity.sparse_program import Effort, Sum, scaled
from plantc.compiler.bounds.least_work import LeastWork
from plantc.compiler.bounds.quick import QuickBounds
from plantc.compiler.plant.types import Objective, Plant
from plantc.compiler.proofs.bounds import CAPACITY_PROGRAM

_MOST_VARIABLES = 8000
"""Checkpoints are added up to about this size."""
_MOST_CHECKPOINTS = 24
_CHECKPOINTS_FOR_AN_ORDER = 2
_MOST_WITH_WHOLE_NUMBERS = 3000
"""A program with more variables is solved as a linear one."""
_DIGITS = 4
"""Even checkpoints are rounded, so that none lies a rounding error from a date."""
_TERMS = LATENESS | {"makespan", "cost", "value", "unmet", "disposal"}
"""The terms that the program bounds. Any other counts with its quick bound."""


def capacity_bound(
    plant: Plant, objective: Objective, effort: Effort, reach: float = 0.0, latest: float = inf
) -> float:
    """A lower bound on a rank, minimised, over the schedules that end by `latest`.

    It is minus infinity if none is found. `reach` is a guess of the makespan, for the checkpoints.
    """
    weights = objective.penalties
    is_rewarded = any(weight < 0 for term, weight in weights.items() if term != "value")
    if not CAPACITY_PROGRAM.is_valid_for(plant) or is_rewarded or _TERMS.isdisjoint(weights):
        return -inf
    quick = QuickBounds(plant)
    end = min(latest, inf if plant.horizon is None else float(plant.horizon))
    production = Production(quick.work, [*_checkpoints(quick.work, weights, reach, end), end])
    program = production.program
    equipment = Equipment(production, weights)
    terms = {"makespan": equipment.makespan, "cost": equipment.cost}
    terms |= Materials(production, weights).terms

    total: Sum = []
    for term, weight in weights.items():
        value = terms.get(term, [])
        if term != "value":
            at_least, value = value, [(program.variable(low=quick.of_term(term)), 1.0)]
            if term in _TERMS:
                program.at_most(at_least, value)
        total += scaled(value, float(weight))
    if len(program) > _MOST_WITH_WHOLE_NUMBERS:
        effort = effort._replace(nodes=0)
    return program.least(total, effort)


def _checkpoints(work: LeastWork, terms: Collection[str], reach: float, end: float) -> list[float]:
    """The times before the end at which work and demand are compared. Any choice is valid."""
    plant = work.plant
    orders = plant.orders.values()
    dates = {float(order.deadline) for order in orders if order.deadline is not None}
    dues = [] if LATENESS.isdisjoint(terms) else [float(o.due) for o in orders if o.due is not None]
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
    times = sorted(dates)
    if len(times) > (room := count // 2 if even_span else count):
        times = [times[-1 - place * len(times) // room] for place in range(room)]
    if even_span:
        times += np.linspace(*even_span, count - len(times) + 1)[1:].round(_DIGITS).tolist()
    return sorted({time for time in times if 0 <= time < end})
