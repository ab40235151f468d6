"""The value of every objective term for a schedule."""

from __future__ import annotations

import math
from collections.abc import Iterator

from plantc.compiler.plant import Quality
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import exceeds
from plantc.schedule.types import CyclePlan


def all_terms(timeline: Timeline) -> dict[str, float]:
    if cycle := timeline.schedule.cycle:
        return {
            term: total / cycle.length for term, total in _cycle_totals(timeline, cycle).items()
        }
    cost, value = _cost(timeline), _value(timeline)
    return {
        "makespan": max((batch.end for batch in timeline.batches.values()), default=0.0),
        **_lateness(timeline),
        **_holding_and_backlog(timeline),
        "cost": cost,
        "value": value,
        "profit": value - cost,
    }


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


def _cost(timeline: Timeline) -> float:
    costs = [
        mode.cost.at(load)
        for batch in timeline.batches.values()
        for _, mode, load in timeline.runs(batch)
    ]
    for turns in timeline.turns.values():
        costs += [float(turn.changeover.cost) for turn in turns]
        costs += [float(turn.visit.mode.setup_cost) for turn in turns if turn.needs_setup]
    return math.fsum(costs)


def _value(timeline: Timeline) -> float:
    return math.fsum(
        float(timeline.plant.materials[name].price)
        * math.fsum([timeline.opening(name), *(change for _, change in changes)])
        for name, changes in timeline.changes.items()
    )


def _cycle_totals(timeline: Timeline, cycle: CyclePlan) -> dict[str, float]:
    materials = timeline.plant.materials
    return {
        "cost": _cost(timeline),
        "holding": math.fsum(
            float(materials[name].holding) * _stock_integral(timeline, name)
            for name in timeline.changes
        ),
        "rework": math.fsum(_rework(quality, length) for quality, length in _campaigns(timeline)),
        "disposal": math.fsum(
            float(materials[entry.material].disposal or 0) * entry.quantity
            for entry in cycle.disposals
        ),
    }


def _stock_integral(timeline: Timeline, material: str) -> float:
    area, then, level = 0.0, 0.0, timeline.opening(material)
    for time, before, after in timeline.levels(material):
        area += (level + before) / 2 * (time - then)
        then, level = time, after
    return area


def _campaigns(timeline: Timeline) -> Iterator[tuple[Quality, int]]:
    """The quality and the number of batches of each campaign that has a `quality` line."""
    for turns in timeline.turns.values():
        firsts = [index for index, turn in enumerate(turns) if turn.needs_setup]
        for first, following in zip(firsts, [*firsts[1:], len(turns)], strict=False):
            if quality := timeline.process(turns[first].visit.batch).quality:
                yield quality, following - first


def _rework(quality: Quality, batches: int) -> float:
    """The rework price times 2 Phi(-z), which is erfc(z / sqrt 2)."""
    z = float(quality.target * quality.tolerance / quality.deviation) * math.sqrt(batches)
    return float(quality.rework) * math.erfc(z / math.sqrt(2))
