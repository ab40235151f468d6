"""Binds a plant to what has started under an earlier plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import inf

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.earlier_plan import Delivery
from plantc.compiler.plant.facts import pins_of
from plantc.compiler.plant.types import (
    ONE,
    ZERO,
    Objective,
    Order,
    Plant,
)
from plantc.grammar.diagnostics import listing
from plantc.grammar.source import Source
from plantc.reschedule.commitments import as_fraction, begun_part
from plantc.reschedule.division import Division, with_planned_times
from plantc.reschedule.freezing import frozen_pins
from plantc.reschedule.misfits import (
    Misfit,
    check_can_replan,
    check_pins,
    contradictions,
    other_ends,
    refuse,
)
from plantc.reschedule.releasing import Release, without_false_starts
from plantc.schedule.elapsed import Elapsed, begun_so_far
from plantc.schedule.rules import references
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Allocation, Result, Schedule

_MOST_NOTES = 5
_NOT_STARTED = "batch `{batch}` is released from {time}, when it could not start: {reason}"
_NOT_FROZEN = "batch `{batch}` is released from the freeze: {reason}"


def bound_to(
    plant: Plant,
    plan: Result,
    source: Source | None,
    now: Fraction,
    change_cost: Fraction,
    freeze: Fraction = ZERO,
) -> Plant:
    """Return the plant with the plan as its past, and with few changes as its last rank.

    Raises ModelError, located in the plan's `source`, if the model forbids what has started.
    """
    check_can_replan(plant, plan, source)
    plant = with_planned_times(plant, plan)
    division = Division(plant, plan, _fitting_batches(plant, plan, source, now))
    bound, false_starts = without_false_starts(division, now)
    assert bound.past
    past = bound.past
    bound = replace(bound, pins=pins_of(plant, past.started, now))
    check_pins(bound)
    timeline = begun_so_far(bound)
    refuse(plant, source, contradictions(timeline, plan))

    notes = [*other_ends(timeline, plan), *_notes(plant, false_starts, _NOT_STARTED)]
    if freeze:
        pins, thawed = frozen_pins(division, bound, now + freeze, false_starts)
        bound = replace(bound, pins=pins)
        notes += _notes(plant, thawed, _NOT_FROZEN)
    delivered = {order.name: order for order in _delivered(timeline, plan, now)}
    deliveries = tuple(
        Delivery(
            each.order, each.batch, each.quantity, each.supply, _arrival(timeline, each, order)
        )
        for each in plan.allocations
        if (order := delivered.get(each.order)) and each.quantity > 0
    )
    return replace(
        bound,
        past=replace(
            past,
            delivered=frozenset(delivered),
            deliveries=deliveries,
            fixed_ids=bound.fixed_ids,
            notes=tuple(notes),
        ),
        orders={**plant.orders, **delivered},
        objectives=_counting_changes(plant, change_cost),
    )


def _fitting_batches(
    plant: Plant, plan: Result, source: Source | None, now: Fraction
) -> frozenset[str]:
    """Return the batches whose names the model has. Raises ModelError if another has started."""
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
    refuse(plant, source, map(Misfit, faults))
    return frozenset(name for name, own in misfits.items() if not own)


def _notes(plant: Plant, releases: list[Release], wording: str) -> Iterator[str]:
    """Yield a note for each of the first few batches that are released, and one for the rest."""
    for name, time, reason in releases[:_MOST_NOTES]:
        yield wording.format(batch=name, time=point(plant, time), reason=reason)
    if others := releases[_MOST_NOTES:]:
        yield f"so are {listing(f'`{each.batch}`' for each in others)}"


def still_wanted(plant: Plant, plan: Result) -> Schedule:
    """Return the plan without its allocations to orders that the plant no longer has."""
    allocations = tuple(entry for entry in plan.allocations if entry.order in plant.orders)
    return Schedule(plan.batches, allocations, lots=plan.lots, cleanings=plan.cleanings)


def _counting_changes(plant: Plant, change_cost: Fraction) -> tuple[Objective, ...]:
    """Return the objectives, with changes at a cost in the first rank and as a new last rank."""
    first, *later = plant.objectives
    weights = dict(first.weights)
    if change_cost:
        weights["changes"] = first.sign * change_cost
    fewest_changes = Objective("minimize", {"changes": ONE}, first.span)
    return (replace(first, weights=weights), *later, fewest_changes)


def _delivered(timeline: Elapsed, plan: Result, now: Fraction) -> Iterator[Order]:
    """Yield the orders that are complete and gone, each with its completion as its deadline.

    Under `fill by due date` there are none, as a new order may have an earlier date.
    """
    plant = timeline.plant
    if not now or plant.fill_by_due_date:
        return
    allocations: dict[str, list[Allocation]] = defaultdict(list)
    for entry in plan.allocations:
        allocations[entry.order].append(entry)
    from_stock: dict[str, float] = defaultdict(float)
    short = _short_batches(timeline, plan)
    for name, entries in allocations.items():
        order = plant.orders.get(name)
        if order is None or order.stays_until > now or any(each.batch in short for each in entries):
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


def _short_batches(timeline: Elapsed, plan: Result) -> set[str]:
    """Return the stated batches that have made less of something than the plan says."""
    short = set()
    for batch in plan.batches:
        if batch.id in timeline.plant.stated and batch.id in timeline.batches:
            planned = batch.makes or timeline.process(batch).amounts(batch.size)[1]
            actual = timeline.batches[batch.id]
            is_sooner = exceeds(0, actual.start) and differs(actual.start, batch.start)
            if is_sooner or any(exceeds(planned[name], actual.makes.get(name)) for name in planned):
                short.add(batch.id)
    return short


def _is_filled(order: Order, got: float, now: Fraction) -> bool:
    """Whether an order has all that it gets. One with a range may get more until its date."""
    if not differs(got, order.quantity):
        return True
    is_in_range = 0 < got < order.quantity and not exceeds(order.least_quantity, got)
    return is_in_range and order.date is not None and order.date <= now


def _arrival(timeline: Elapsed, entry: Allocation, order: Order) -> float:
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


def _can_have_served(timeline: Elapsed, batch_id: str, order: Order) -> bool:
    batch = timeline.batches.get(batch_id)
    return (
        batch is not None
        and timeline.has_begun_every_step(batch)
        and order.material in batch.makes
        and not (order.release and exceeds(order.release, batch.start))
    )
