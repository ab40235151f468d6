"""What is known about a cyclic plant before any method runs."""

from __future__ import annotations

import math

from plantc.backends.ledger import Ledger
from plantc.compiler.plant import Plant
from plantc.compiler.text import number


def bound_cycle(plant: Plant, ledger: Ledger) -> None:
    from plantc.backends.native.cycles.bounds import lower_bound  # which imports scipy
    from plantc.backends.native.cycles.reactor import reactors_of

    assert plant.cycle
    reactors = reactors_of(plant)
    if any((material.disposal or 0) < 0 for material in plant.materials.values()):
        return
    if math.isfinite(bound := lower_bound(reactors, plant.cycle.length)):
        ledger.bound(0, max(0.0, bound), "a Lagrangian relaxation")
    if any(product.is_disposable for reactor in reactors for product in reactor.products):
        printed = number(lower_bound(reactors, plant.cycle.length, as_printed=True), 4)
        ledger.note(
            f"Rajaram and Karmarkar's bound is {printed}; it does not hold here, as it allows no "
            "early disposal and no extra batches"
        )
