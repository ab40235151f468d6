"""Chooses what a fact leaves open, so that a method can plan around it. No proof survives that."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from plantc.building.printing import statement_for
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.facts import begun_batch, with_facts
from plantc.compiler.plant.open_facts import completions, likeliest, open_facts
from plantc.compiler.plant.stated import StatedBatch
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.objective_signs import is_never_negative
from plantc.schedule.types import Result

_FEW_ORDERS = 8
"""With up to this many orders, there is time to solve a plant once for each choice."""


def leaves_choices_to_a_solver(plant: Plant, backend: str, method: str | None) -> bool:
    """Whether `precedence` will try the choices that the facts leave, so that none is made here."""
    uses_precedence = backend != "native" and method in (None, "precedence")
    return uses_precedence and len(plant.orders) <= _FEW_ORDERS and completions(plant) is not None


def with_open_facts_chosen(plant: Plant, planned: Collection[str]) -> Plant:
    """Return the plant with a size and units for each open fact, but for the `planned` batches.

    Each schedule of it is one of the plant as written. With nothing to choose, it is that plant.
    """
    found = dict(plant.stated)
    for batch in likeliest(plant, [name for name in open_facts(plant) if name not in planned]):
        chosen = _restated(plant.stated[batch.id], batch)
        if begun_batch(plant, chosen):  # a statement cannot settle open percentages
            found[batch.id] = chosen
    return plant if found == plant.stated else with_facts(replace(plant, stated=found))


def as_assumed(plant: Plant, chosen: Plant, result: Result) -> Result:
    """Restate a result for the `chosen` plant as one for `plant`, with a note for each choice."""
    if chosen is plant:
        return result
    notes = [
        f"a fact leaves choices open, and is taken as: {statement_for(plant, stated)}"
        for name, stated in chosen.stated.items()
        if stated is not plant.stated[name]
    ]
    has_bound = result.bound is not None and is_never_negative(plant, plant.objectives[0])
    return replace(
        result,
        status="feasible" if result.has_schedule else "unknown",
        bound=0.0 if has_bound else None,
        bound_by="terms that are never negative" if has_bound else None,
        notes=(*notes, *result.notes),
    )


def _restated(stated: StatedBatch, batch: Commitment) -> StatedBatch:
    """Return a statement with the size and the units of a batch, and a start if it had no time."""
    steps = dict(stated.steps)
    for name, begun in batch.steps.items():
        own = replace(stated.step(name), unit=begun.place)
        has_time = own.is_fact or own.start is not None
        steps[name] = own if has_time else replace(own, started=begun.start)
    in_order = {name: steps[name] for name in batch.units if name in steps}
    return replace(stated, size=batch.size, steps=in_order)
