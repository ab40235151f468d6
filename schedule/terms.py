"""The value of every objective term for a schedule."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from plantc.compiler.plant.types import CYCLE_TERMS, Order, Quality
from plantc.schedule.changes import changes
from plantc.schedule.parts import Batch, CyclePlan
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.utility_uses import utility_cost


def all_terms(timeline: Timeline) -> dict[str, float]:
    """The value of each term that the plant has, whether or not its objective uses it."""
    if cycle := timeline.schedule.cycle:
        costs = cycle_costs(timeline, cycle).values()
        return {term: math.fsum(own[term] for own in costs) for term in CYCLE_TERMS}
    cost = math.fsum([*(cost for _, cost in _costs(timeline)), *_shared_costs(timeline)])
    value = _value(timeline)
    plant = timeline.plant
    terms = {
        "makespan": max([0.0, *(batch.end for batch in timeline.batches.values())]),
        **_lateness(timeline),
        **_holding_and_backlog(timeline),
        "cost": cost,
        "value": value,
        "profit": value - cost,
    }
    named = {term for objective in plant.objectives for term in objective.weights}
    orders, materials = plant.orders.values(), plant.materials.values()
    if "unmet" in named or any(order.is_optional or order.least is not None for order in orders):
        terms["unmet"] = math.fsum(_unmet(timeline, order) for order in orders)
    if "earliness" in named:
        terms["earliness"] = _earliness(timeline)
    if "disposal" in named or any(material.shelf_life is not None for material in materials):
        lots = timeline.lots
        terms["disposal"] = math.fsum(lot.expired * (lot.material.disposal or 0) for lot in lots)
    if plant.past and plant.past.has_plan:
        terms["changes"] = changes(plant.past, timeline.schedule)
    return terms


def _lateness(timeline: Timeline) -> dict[str, float]:
    tardiness = late_orders = 0.0
    for name, complete in timeline.completions.items():
        order = timeline.plant.orders[name]
        if order.due is not None and exceeds(complete, order.due):
            tardiness += float(order.weight) * (complete - float(order.due))
            late_orders += float(order.weight)
    return {"tardiness": tardiness, "late_orders": late_orders}


def _holding_and_backlog(timeline: Timeline) -> dict[str, float]:
    holding = backlog = 0.0
    for entry, quantity, time, _ in timeline.deliveries:
        order = timeline.plant.orders[entry.order]
        if order.due is not None:
            early = float(order.due) - time
            holding += float(order.holding) * quantity * max(0.0, early)
            backlog += float(order.backlog) * quantity * max(0.0, -early)
    return {"holding": holding, "backlog": backlog}


def _earliness(timeline: Timeline) -> float:
    """An order is as early as its first amount."""
    earliness: dict[str, float] = defaultdict(float)
    for entry, quantity, time, _ in timeline.deliveries:
        order = timeline.plant.orders[entry.order]
        if quantity > 0 and order.due is not None:
            own = float(order.weight) * (float(order.due) - time)
            earliness[order.name] = max(earliness[order.name], own)
    return math.fsum(earliness.values())


def _unmet(timeline: Timeline, order: Order) -> float:
    """A dropped order costs its `penalty` alone. Any other pays for what its range lacks."""
    if order.name in timeline.dropped:
        return float(order.penalty or 0)
    if order.least is None:
        return 0.0
    return float(order.shortage) * max(0.0, float(order.quantity) - timeline.received[order.name])


def _shared_costs(timeline: Timeline) -> Iterator[float]:
    """The costs that belong to no batch: of tanks' changeovers, cleanings and utilities."""
    for turns in timeline.tank_turns.values():
        yield from (float(turn.changeover.cost) for turn in turns)
    for cleaning in timeline.schedule.cleanings:
        if rule := timeline.plant.units[cleaning.unit].cleaning:
            yield float(rule.cost)
    yield utility_cost(timeline)


def _costs(timeline: Timeline) -> Iterator[tuple[Batch, float]]:
    """The cost of each step, and of the changeover and setup before each visit."""
    for batch in timeline.batches.values():
        for _, mode, load in timeline.runs(batch):
            yield batch, mode.cost.at(load)
    for turns in timeline.turns.values():
        for turn in turns:
            setup = turn.visit.mode.setup_cost if turn.needs_setup else 0
            yield turn.visit.batch, float(turn.changeover.cost) + float(setup)


def _value(timeline: Timeline) -> float:
    """The price of the closing stocks."""
    values = []
    for name, ramps in timeline.stock_changes.items():
        closing = math.fsum([timeline.opening(name), *(ramp.amount for ramp in ramps)])
        values.append(float(timeline.plant.materials[name].price) * closing)
    return math.fsum(values)


def cycle_costs(timeline: Timeline, cycle: CyclePlan) -> dict[str, dict[str, float]]:
    """Each term for each unit of time, by material. A task's costs go to its first product."""
    materials = timeline.plant.materials
    totals: dict[str, dict[str, float]] = defaultdict(lambda: dict.fromkeys(CYCLE_TERMS, 0.0))
    for name in timeline.stock_changes:
        totals[name]["holding"] = float(materials[name].holding) * _stock_integral(timeline, name)
    for entry in cycle.disposals:
        price = float(materials[entry.material].disposal or 0)
        totals[entry.material]["disposal"] += price * entry.quantity
    for batch, cost in _costs(timeline):
        totals[_charged_to(batch)]["cost"] += cost
    for _, campaign in timeline.campaigns():
        batch = campaign[0].visit.batch
        if quality := timeline.process(batch).quality:
            totals[_charged_to(batch)]["rework"] += _rework(quality, len(campaign))
    return {
        name: {term: total / cycle.length for term, total in terms.items()}
        for name, terms in totals.items()
    }


def _charged_to(batch: Batch) -> str:
    """The first product of a batch, or its process if it makes nothing."""
    return next(iter(batch.makes), batch.process)


def _stock_integral(timeline: Timeline, material: str) -> float:
    area = then = 0.0
    level = timeline.opening(material)
    for time, before, after in timeline.levels(material):
        area += (level + before) / 2 * (time - then)
        then, level = time, after
    return area


def _rework(quality: Quality, batches: int) -> float:
    """The rework price times 2 Phi(-z), which is erfc(z / sqrt 2)."""
    z = float(quality.target * quality.tolerance / quality.deviation) * math.sqrt(batches)
    return float(quality.rework) * math.erfc(z / math.sqrt(2))
