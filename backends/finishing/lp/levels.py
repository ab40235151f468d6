"""Rows that keep each stock and each utility within its limits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

from plantc.backends.finishing.lp.batches import BatchColumns, Setting
from plantc.backends.finishing.lp.orders import Share
from plantc.backends.finishing.lp.program import Expression, constant, total
from plantc.backends.finishing.lp.reservoirs import (
    Flow,
    Interval,
    held_until,
    jump,
    keep_below,
    part_of,
)
from plantc.backends.finishing.stock_levels import level_matters
from plantc.compiler.plant.calendars import profile
from plantc.compiler.plant.types import Material, Utility

Use = tuple[str, Interval, Expression]
"""A utility, and the times and the amount of a use."""


def keep_stocks(
    setting: Setting,
    batches: Mapping[str, BatchColumns],
    shares: Iterable[Share],
    disposals: Mapping[str, Sequence[Flow]],
) -> None:
    """No stock falls below 0 or rises above its capacity. The closing stocks make the `value`."""
    program, plant = setting.program, setting.timeline.plant
    sources: dict[str, dict[tuple[str | None, int | None], Flow]] = defaultdict(dict)
    draws: dict[str, list[Flow]] = defaultdict(list)
    sold: dict[str, list[Share]] = defaultdict(list)
    for batch_id, batch in batches.items():
        for name in batch.takes:
            draws[name].append(batch.input(name))
        for name in batch.makes:
            sources[name][batch_id, None] = batch.output(name)
    for index, supply in enumerate(plant.supplies):
        sources[supply.material][None, index] = jump(
            constant(supply.time), constant(supply.quantity)
        )
    for share in shares:
        sold[share.order.material].append(share)
    for name, material in plant.materials.items():
        if material.stock is None:
            continue
        sources[name][None, None] = jump(constant(0.0), constant(material.stock))
        if material.price and material.shelf_life is None:
            made = total(flow.amount for flow in sources[name].values())
            taken = total(flow.amount for flow in draws[name])
            closing = made - taken - total(share.amount for share in sold[name])
            program.terms["value"].append(closing * float(material.price))
        # A stock has no rows of its own where those of its lots, or of its sources, are enough.
        needs_capacity = material.capacity is not None and not material.tanks
        if not (needs_capacity or (level_matters(plant, name) and not material.has_lots)):
            continue
        rises, departures = _less_sold(setting, material, sources[name], sold[name])
        falls = [*departures, *draws[name], *disposals.get(name, ())]
        if not material.has_lots:
            keep_below(program, 0.0, rises=falls, falls=rises)
        if material.capacity is not None:
            keep_below(program, float(material.capacity), rises, falls)


def _less_sold(
    setting: Setting,
    material: Material,
    sources: Mapping[tuple[str | None, int | None], Flow],
    shares: Sequence[Share],
) -> tuple[list[Flow], list[Flow]]:
    """What stays of each source, less what orders get at once, and what orders get later."""
    program = setting.program
    at_once = defaultdict(list)
    departures = []
    for order, (batch, supply, _), arrival, amount in shares:
        leaving = jump(arrival, amount)
        if material.rest is None and order.stays_until:
            leaving = part_of(program, sources[batch, supply], amount)
        parts = [leaving]
        if order.stays_until:
            parts = held_until(program, leaving, constant(order.stays_until))
        if material.rest is None and parts[0] is leaving:
            at_once[batch, supply].append(amount)
        else:
            departures += parts
    rises = [
        part_of(program, flow, flow.amount - total(at_once[key])) if key in at_once else flow
        for key, flow in sources.items()
    ]
    return rises, departures


def keep_utilities(setting: Setting, uses: Iterable[Use]) -> None:
    """No utility gives more than its capacity. Uses that did not overlap still do not."""
    rises: dict[str, list[Flow]] = defaultdict(list)
    falls: dict[str, list[Flow]] = defaultdict(list)
    for name, interval, amount in uses:
        rises[name].append(jump(interval.start, amount))
        falls[name].append(jump(interval.end, amount))
    for name, events in rises.items():
        demand = sum(event.amount.before for event in events)
        utility = setting.timeline.plant.utilities[name]
        capacities = _capacities(utility, setting.latest, demand)
        previous = opening = capacities[0][1]
        for time, capacity in capacities[1:]:
            # Capacity that goes counts as a use that starts.
            changes = events if capacity < previous else falls[name]
            changes.append(jump(constant(time), constant(abs(capacity - previous))))
            previous = capacity
        if utility.capacity is not None or utility.levels:
            keep_below(setting.program, opening, events, falls[name])


def _capacities(utility: Utility, latest: float, demand: float) -> list[tuple[Fraction, float]]:
    """The capacity from each time on. Where there is no limit, it is enough for all uses."""
    changes = profile(utility.capacity, utility.levels, Fraction(latest))
    return [(time, demand if capacity is None else float(capacity)) for time, capacity in changes]


def uses_by_batches(setting: Setting, batches: Mapping[str, BatchColumns]) -> Iterator[Use]:
    """Each use of a utility by a step, or by the changeover of a unit."""
    for batch in batches.values():
        for run in batch.batch.steps:
            for name, amount in batch.mode(run).uses.items():
                for piece in batch.pieces(run):
                    yield name, piece, batch.at_load(amount, run)
    for turns in setting.timeline.turns.values():
        for turn in turns:
            for name, used in turn.changeover.uses:
                start = batches[turn.visit.batch.id].changeovers[turn.visit.run.step]
                yield name, Interval(start, start + float(turn.changeover.time)), constant(used)
