"""Binds a plant to what has started under an earlier plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import inf

from plantc.compiler.plant.earlier_plan import EarlierPlan
from plantc.compiler.plant.types import (
    ONE,
    Objective,
    Order,
    Plant,
)
from plantc.grammar.source import Source
from plantc.reschedule.commitments import as_fraction, begun_part, commitments, has_begun_every_step
from plantc.reschedule.misfits import check_can_replan, contradictions, refuse
from plantc.reschedule.planned_lots import planned_cleanings, planned_lots
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.rules import references
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Allocation, Result, Schedule


def bound_to(
    plant: Plant, plan: Result, source: Source | None, now: Fraction, change_cost: Fraction
) -> Plant:
    """Return the plant with the plan as its past, and with few changes as its last rank.

    Raises ModelError, located in the plan's `source`, if the model forbids what has started.
    """
    check_can_replan(plant, plan, source)
    misfits = {
        batch.id: list(references.check(plant, Schedule((batch,)))) for batch in plan.batches
    }
    started = [
        batch for batch in plan.batches if any(exceeds(now, run.start) for run in batch.steps)
    ]
    faults = list(references.repeated_ids(plan))
    for batch in started:
        faults += references.check(plant, Schedule((begun_part(plant, batch, now),)))
    if plan.batches and all(misfits.values()) and not started:  # it is another plant's plan
        faults += misfits[plan.batches[0].id]
    refuse(plant, source, faults)

    waiting = [
        batch for batch in plan.batches if not misfits[batch.id] and not exceeds(now, batch.start)
    ]
    past = EarlierPlan(
        now,
        commitments(plant, started, now),
        commitments(plant, waiting, now=None),
        _completions(plan),
    )
    bound = replace(plant, past=past, objectives=_counting_changes(plant, change_cost))
    lots, cleanings = tuple(planned_lots(bound, plan)), tuple(planned_cleanings(plant, plan, now))
    past = replace(past, lots=lots, cleanings=cleanings)
    bound = replace(bound, past=past)
    refuse(plant, source, contradictions(bound, started, now))

    delivered = {order.name: order for order in _delivered(bound, plan, now)}
    past = replace(past, delivered=frozenset(delivered))
    return replace(bound, past=past, orders={**plant.orders, **delivered})


def still_wanted(plant: Plant, plan: Result) -> Schedule:
    """Return the plan without its allocations to orders that the plant no longer has."""
    allocations = tuple(entry for entry in plan.allocations if entry.order in plant.orders)
    return Schedule(plan.batches, allocations, lots=plan.lots, cleanings=plan.cleanings)


def _completions(plan: Result) -> dict[str, float]:
    """Return, for each order of the plan, the end of the last batch that serves it."""
    ends = {batch.id: batch.end for batch in plan.batches if batch.steps}
    arrivals = sorted((ends.get(entry.batch or "", 0.0), entry.order) for entry in plan.allocations)
    return {order: time for time, order in arrivals}


def _counting_changes(plant: Plant, change_cost: Fraction) -> tuple[Objective, ...]:
    """Return the objectives, with changes at a cost in the first rank and as a new last rank."""
    first, *later = plant.objectives
    weights = dict(first.weights)
    if change_cost:
        weights["changes"] = first.sign * change_cost
    fewest_changes = Objective("minimize", {"changes": ONE}, first.span)
    return (replace(first, weights=weights), *later, fewest_changes)


def _delivered(plant: Plant, plan: Result, now: Fraction) -> Iterator[Order]:
    """Yield the orders that are complete and gone, each with its completion as its deadline.

    Under `fill by due date` there are none, as a new order may have an earlier date.
    """
    if not now or plant.fill_by_due_date:
        return
    timeline = begun_so_far(plant)
    allocations: dict[str, list[Allocation]] = defaultdict(list)
    for entry in plan.allocations:
        allocations[entry.order].append(entry)
    from_stock: dict[str, float] = defaultdict(float)
    for name, entries in allocations.items():
        order = plant.orders.get(name)
        if order is None or order.stays_until > now:
            continue
        complete = max(_arrival(timeline, entry, order) for entry in entries)
        if complete == inf:
            continue
        material = order.material
        from_stock[material] += sum(
            entry.quantity for entry in entries if entry.batch is None and entry.supply is None
        )
        is_covered = not exceeds(from_stock[material], plant.materials[material].stock)
        got = sum(entry.quantity for entry in entries)
        if is_covered and _is_filled(order, got, now) and not exceeds(complete, now):
            deadline = as_fraction(complete)
            if order.deadline is not None:
                deadline = min(deadline, order.deadline)
            least = None if not differs(got, order.quantity) else as_fraction(got)
            yield replace(order, penalty=None, deadline=deadline, least=least)


def _is_filled(order: Order, got: float, now: Fraction) -> bool:
    """Whether an order has all that it gets. One with a range may get more until its date."""
    if not differs(got, order.quantity):
        return True
    is_in_range = 0 < got < order.quantity and not exceeds(order.least_quantity, got)
    return is_in_range and order.date is not None and order.date <= now


def _arrival(timeline: Timeline, entry: Allocation, order: Order) -> float:
    """Return a time by which an amount has arrived. It is infinite if it cannot have."""
    supplies = timeline.plant.supplies
    if entry.batch is not None:
        is_possible = _can_have_served(timeline, entry.batch, order)
    elif entry.supply is not None:
        supply = supplies[entry.supply] if entry.supply < len(supplies) else None
        is_possible = supply is not None and supply.for_orders and supply.material == order.material
    else:
        opening = (lot for lot in timeline.lots if lot.opening)
        return max([0.0, *(lot.usable for lot in opening if lot.material.name == order.material)])
    return timeline.delivery(entry) if is_possible else inf


def _can_have_served(timeline: Timeline, batch_id: str, order: Order) -> bool:
    batch = timeline.batches.get(batch_id)
    return (
        batch is not None
        and has_begun_every_step(timeline, batch)
        and order.material in batch.makes
        and not exceeds(order.release, batch.start)
    )
