"""In which order the batches that have begun must be listed, so that past deliveries stand.

An order that has been delivered has its completion as its deadline, and the decoder fills orders
from the batches in the order of the list. By their ends, no order is complete later than it was.
But an order with a release may then meet a batch that started too soon for it.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from plantc.backends.native.search.tolerances import AMOUNT_NOISE, ROUNDED
from plantc.compiler.plant.types import Plant
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.types import Batch


def listed_by_end(plant: Plant) -> dict[str, float]:
    """The ends of the begun batches that are listed by them. The others go by their starts."""
    past = plant.past
    if past is None or not past.completions:
        return {}
    batches = begun_so_far(plant).batches
    begun = [batches[each.id] for each in past.started if not each.steps_to_go]
    found = {}
    for material in (name for name, orders in plant.orders_for.items() if orders):
        makers = [batch for batch in begun if material in batch.makes and batch.start <= past.now]
        by_start = sorted(makers, key=lambda batch: batch.start)
        by_end = sorted(makers, key=lambda batch: batch.end)
        if _missed(plant, material, by_end) < _missed(plant, material, by_start):
            found |= {batch.id: min(batch.end, float(past.now)) for batch in makers}
    return found


def _missed(plant: Plant, material: str, batches: Sequence[Batch]) -> int:
    """How many delivered orders would be complete later than they were, if filled in this order."""
    past = plant.past
    assert past
    complete = past.completions
    delivered = [o for o in plant.orders_for[material] if complete.get(o.name, inf) <= past.now]
    delivered.sort(key=lambda o: (complete[o.name], past.first_arrivals.get(o.name, inf)))
    stock, rest = plant.materials[material].stock, float(plant.materials[material].rest or 0)
    sources = [(inf, 0.0, inf if stock is None else float(stock))]
    sources += [(batch.start, batch.end + rest, batch.makes[material]) for batch in batches]

    turn, filled, latest, missed = 0, 0.0, 0.0, 0
    for start, arrival, amount in sources:
        left = amount
        while turn < len(delivered) and left > AMOUNT_NOISE and start >= delivered[turn].release:
            order = delivered[turn]
            lack = past.received.get(order.name, float(order.quantity)) - filled
            filled, left, latest = filled + min(lack, left), left - lack, max(latest, arrival)
            if left >= -AMOUNT_NOISE:
                missed += latest > complete[order.name] + ROUNDED
                turn, filled, latest = turn + 1, 0.0, 0.0
    return missed + len(delivered) - turn
