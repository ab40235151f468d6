"""What is known about a cyclic plant before any method runs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.cycles.tasks import DemandedProduct
from plantc.compiler.cycles.reactors import load, reactors
from plantc.compiler.cycles.side_tasks import earning_rate, has_finite_disposal
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.compiler.proofs.cycles import LAGRANGIAN_BOUND


def bound_cycle(plant: Plant, incumbent: Incumbent) -> None:
    """Gives the incumbent the Lagrangian bound, where that is valid."""
    grades = reactors(plant)
    products = {
        unit: [DemandedProduct(plant, grade) for grade in grades.get(unit, ())]
        for unit in plant.units
    }
    rates = {unit: rate for unit in plant.units if (rate := earning_rate(plant, unit)) is not None}
    every_product = [product for own in products.values() for product in own]
    is_valid = (
        LAGRANGIAN_BOUND.is_valid_for(plant)
        and rates.keys() == plant.units.keys()
        and has_finite_disposal(plant, plant.objectives[0])
        and all(map(_can_relax, every_product))
        and all(load(own) <= 1 for own in grades.values())
    )
    if not is_valid:
        return
    bound = _total_bound(plant, products, rates, as_printed=False)
    if math.isfinite(bound):
        incumbent.bound(0, bound, "a Lagrangian relaxation")
    if any(product.is_disposable for product in every_product):
        printed = number(_total_bound(plant, products, rates, as_printed=True), 4)
        incumbent.note(
            f"Rajaram and Karmarkar's bound is {printed}; it does not hold here, as it allows no "
            "early disposal and no extra batches"
        )


def _can_relax(product: DemandedProduct) -> bool:
    """Whether a product's yield is fixed, and a batch beyond the demand earns nothing."""
    has_no_paying_surplus = not product.is_disposable or (
        product.batch_cost >= 0 and product.disposal >= 0
    )
    return product.grade.has_fixed_yield and has_no_paying_surplus


def _total_bound(
    plant: Plant,
    products: Mapping[str, Sequence[DemandedProduct]],
    earning_rates: Mapping[str, Fraction],
    as_printed: bool,
) -> float:
    """The sum over the units. None gains more than its side tasks and needed batches can earn."""
    from plantc.backends.native.cycles.bounds import lower_bound  # which imports scipy

    assert plant.cycle
    total = 0.0
    for unit, own in products.items():
        rate = float(earning_rates[unit])
        batch_earnings = sum(
            min(0.0, product.batch_cost) * product.demand / product.amount for product in own
        )
        bound = batch_earnings - rate
        if own:
            bound = max(bound, lower_bound(own, plant.cycle.length, rate, as_printed))
        total += bound
    return total
