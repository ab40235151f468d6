"""What a batch adds to each rank of the objective, and whether a rank can fall below 0."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.types import ZERO, Linear, Mode, Objective, Plant, Process, Range
from plantc.compiler.proofs.reductions import NEVER_NEGATIVE

_NEVER_NEGATIVE_TERMS = frozenset(
    {"makespan", "tardiness", "late_orders", "earliness", "holding", "backlog", "rework", "changes"}
)
"""The language allows no negative weight or rate."""


def is_never_negative(plant: Plant, objective: Objective) -> bool:
    """Whether no schedule takes a rank, minimised, below 0."""
    if not NEVER_NEGATIVE.is_valid_for(plant):
        return False
    return all(
        weight > 0 and is_term_never_negative(plant, term)
        for term, weight in objective.penalties.items()
    )


def is_term_never_negative(plant: Plant, term: str) -> bool:
    """Whether no schedule gives a term a value below 0."""
    if term == "cost":
        return not any(_negative_costs(plant))
    if term == "disposal":
        return all((material.disposal or 0) >= 0 for material in plant.materials.values())
    if term == "unmet":  # a penalty cannot be negative
        return all(order.shortage >= 0 for order in plant.orders.values())
    return term in _NEVER_NEGATIVE_TERMS


def _negative_costs(plant: Plant) -> Iterator[bool]:
    """Whether each part of `cost` can be negative. A setup's or a changeover's cannot."""
    priced = {name: utility for name, utility in plant.utilities.items() if utility.has_price}
    for utility in priced.values():
        yield utility.least_price < 0
    for unit in plant.units.values():
        yield unit.cleaning is not None and unit.cleaning.cost < 0
    for process, step, mode in plant.modes:
        for amount in (mode.cost, *(use for name, use in mode.uses.items() if name in priced)):
            if amount.fixed < 0 or amount.per_size < 0:
                sizes = process.sizes_on(step, mode)
                for stated in plant.stated.values():  # a fact may have a size that does not fit
                    if stated.process == process.name and stated.size is not None:
                        sizes |= Range(stated.size, stated.size)
                yield _falls_below_zero(amount.for_share(step.share), sizes)


def _falls_below_zero(amount: Linear, sizes: Range) -> bool:
    if amount.per_size >= 0:
        return amount.at(sizes.low) < 0
    return sizes.high is None or amount.at(sizes.high) < 0


def net_costs(plant: Plant, process: Process, mode: Mode) -> list[Linear]:
    """For each rank, minimised: a step's cost less the value that its whole batch adds.

    What the batch adds to `disposal` counts as a cost, and the price of its utilities does not.
    The process must have fixed percentages.
    """
    worth, waste = _worth_and_waste(plant, process)
    found = []
    for objective in plant.objectives:
        cost_weight = objective.penalties.get("cost", ZERO)
        value_weight = objective.penalties.get("value", ZERO)
        per_size = cost_weight * mode.cost.per_size + value_weight * worth
        per_size += objective.penalties.get("disposal", ZERO) * waste
        found.append(Linear(cost_weight * mode.cost.fixed, per_size))
    return found


def _worth_and_waste(plant: Plant, process: Process) -> tuple[Fraction, Fraction]:
    """What a batch of size 1 that serves no order adds to the terms `value` and `disposal`."""
    worth = waste = ZERO
    for sign, flows in ((1, process.makes), (-1, process.takes)):
        for name, flow in flows.items():
            material = plant.materials[name]
            if material.stock is None:
                continue
            if material.shelf_life is None:
                worth += sign * flow.high * material.price
            else:
                waste += sign * flow.high * (material.disposal or ZERO)
    return worth, waste
