"""The value of every objective term for a schedule."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from plantc.compiler.plant.types import CYCLE_TERMS, Quality
from plantc.schedule.changes import changes
from plantc.schedule.parts import Batch, CyclePlan
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds


def all_terms(timeline: Timeline) -> dict[str, float]:
    """The value of each term that the plant has, whether or not its objective uses it."""
    if cycle := timeline.schedule.cycle:
        costs = cycle_costs(timeline, cycle).values()
        return {term: math.fsum(own[term] for own in costs) for term in CYCLE_TERMS}
    cost = math.fsum(cost for _, cost in _costs(timeline))
    value = _value(timeline)
    plant = timeline.plant
    terms = {
        "makespan": max((batch.end for batch in timeline.batches.values()), default=0.0),
        **_lateness(timeline),
        **_holding_and_backlog(timeline),
        "cost": cost,
        "value": value,
        "profit": value - cost,
    }
    is_named = any("unmet" in objective.weights for objective in plant.objectives)
    if is_named or any(order.is_optional for order in plant.orders.values()):
        terms["unmet"] = math.fsum(plant.orders[name].penalty or 0 for name in timeline.dropped)
    if plant.past:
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
    for entry in timeline.schedule.allocations:
        order = timeline.plant.orders[entry.order]
        if order.due is not None:
            early = float(order.due) - timeline.delivery(entry)
            holding += float(order.holding) * entry.quantity * max(0.0, early)
            backlog += float(order.backlog) * entry.quantity * max(0.0, -early)
    return {"holding": holding, "backlog": backlog}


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
    for name, events in timeline.stock_changes.items():
        closing = math.fsum([timeline.opening(name), *(amount for _, amount in events)])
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
