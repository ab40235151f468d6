"""Works out, from the last batch to the first, what each need not make."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping

from plantc.backends.finishing.stock_levels import Balance, StockLevels, amounts_given
from plantc.backends.finishing.tolerances import OBJECTIVE_ABSOLUTE
from plantc.compiler.plant.types import Material
from plantc.schedule.types import Allocation, Batch

_MOST_SWEEPS = 4

PartToCut = Callable[[Batch, float], float]
"""Given a batch and the part of it that nothing needs, the part that can be cut, from 0 to 1."""


def parts_to_cut(
    balance: Balance, allocations: Iterable[Allocation], group: Collection[str], cut: PartToCut
) -> dict[str, float]:
    """The part to cut from each batch of a group, and from those whose tanks would overflow then.

    The allocations may differ from the schedule's only where the level of a stock does not matter.
    """
    given = amounts_given(balance.plant, allocations)
    kept: set[str] = set()
    for _ in range(_MOST_SWEEPS):
        levels = StockLevels(balance)
        parts = _sweep(balance, levels, given, group, kept, cut)
        overflowing = levels.overflowing()
        if not overflowing:
            break
        kept |= overflowing
    return {batch_id: part for batch_id, part in parts.items() if batch_id not in kept}


def _sweep(
    balance: Balance,
    levels: StockLevels,
    given: Mapping[tuple[str | None, str], float],
    group: Collection[str],
    kept: Collection[str],
    cut: PartToCut,
) -> dict[str, float]:
    materials = balance.plant.materials
    parts = {}
    fuller_tanks: set[str] = set()
    for batch in reversed(balance.timeline.batches.values()):
        if batch.id in kept or (batch.id not in group and fuller_tanks.isdisjoint(batch.makes)):
            continue
        unneeded = 1.0
        for name, amount in batch.makes.items():
            if amount > 0:
                spare = min(amount - given.get((batch.id, name), 0.0), levels.spare(batch, name))
                unneeded = min(unneeded, spare / amount)
        part = cut(batch, unneeded) if unneeded > 0 else 0.0
        if part:
            parts[batch.id] = part
            levels.reduce(batch, part)
            fuller_tanks.update(name for name in batch.takes if _is_limited(materials[name]))
    return parts


def _is_limited(material: Material) -> bool:
    return material.capacity is not None or bool(material.tanks) or material.shelf_life is not None


def loses_money(balance: Balance, batch: Batch, part: float, *, is_dropped: bool) -> bool:
    """Whether cutting a part of a batch is a loss, in the first rank whose money it changes.

    Where utilities have prices, or waste has, it is left to the checker to tell.
    """
    plant = balance.plant
    if plant.terms_used.isdisjoint(("value", "cost")):
        return False
    if "disposal" in plant.terms_used or any(each.has_price for each in plant.utilities.values()):
        return False
    value = cost = 0.0
    for sign, amounts in ((-1, batch.makes), (1, batch.takes)):
        for name, amount in amounts.items():
            material = plant.materials[name]
            if material.stock is not None and material.shelf_life is None:
                value += sign * part * amount * float(material.price)
    for _, mode, load in balance.timeline.runs(batch):
        cost += (0.0 if is_dropped else mode.cost.at(load * (1 - part))) - mode.cost.at(load)
    for objective in plant.objectives:
        weights = objective.penalties
        loss = float(weights.get("value", 0)) * value + float(weights.get("cost", 0)) * cost
        if abs(loss) > OBJECTIVE_ABSOLUTE:
            return loss > 0
    return False
