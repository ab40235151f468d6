"""What a batch adds to each rank of the objective, and whether a rank can fall below 0."""

from __future__ import annotations

from fractions import Fraction

from plantc.compiler.plant.types import ZERO, Linear, Mode, Objective, Plant, Process
from plantc.compiler.proofs.reductions import NEVER_NEGATIVE

_NEVER_NEGATIVE_TERMS = frozenset(
    {"makespan", "tardiness", "late_orders", "holding", "backlog", "unmet", "rework", "changes"}
)
"""The language allows no negative weight, rate or penalty."""


def is_never_negative(plant: Plant, objective: Objective) -> bool:
    """Whether no schedule takes a rank, minimised, below 0."""
    if not NEVER_NEGATIVE.is_valid_for(plant):
        return False
    return all(
        weight > 0 and _is_term_never_negative(plant, term)
        for term, weight in objective.penalties.items()
    )


def _is_term_never_negative(plant: Plant, term: str) -> bool:
    if term == "cost":  # setups and changeovers cannot have a negative cost
        return all(min(mode.cost.fixed, mode.cost.per_size) >= 0 for _, _, mode in plant.modes)
    return term in _NEVER_NEGATIVE_TERMS


def net_costs(plant: Plant, process: Process, mode: Mode) -> list[Linear]:
    """For each rank, minimised: a step's cost less the value that its whole batch adds.

    The process must have fixed percentages.
    """
    worth = _worth(plant, process)
    found = []
    for objective in plant.objectives:
        cost_weight = objective.penalties.get("cost", ZERO)
        value_weight = objective.penalties.get("value", ZERO)
        per_size = cost_weight * mode.cost.per_size + value_weight * worth
        found.append(Linear(cost_weight * mode.cost.fixed, per_size))
    return found


def _worth(plant: Plant, process: Process) -> Fraction:
    """What a batch of size 1 adds to the term `value`."""
    worth = ZERO
    for sign, flows in ((1, process.makes), (-1, process.takes)):
        for name, flow in flows.items():
            if plant.materials[name].stock is not None:
                worth += sign * flow.high * plant.materials[name].price
    return worth
