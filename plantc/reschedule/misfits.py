"""Finds and reports where an earlier plan no longer fits the model."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.dates import written
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import (
    Plant,
)
from plantc.grammar.diagnostics import Diagnostic, ModelError, error
from plantc.grammar.source import Source, Span
from plantc.reschedule.commitments import has_begun_every_step
from plantc.reschedule.stranded import stranded_loads
from plantc.schedule.elapsed import Elapsed, begun_so_far
from plantc.schedule.materials.flows import (
    Ramp,
    input_times,
    levels_until,
    line_times,
    output_times,
    spread,
)
from plantc.schedule.rules import (
    batches,
    cleanings,
    lots,
    stocks,
    stops,
    tanks,
    transfers,
    units,
    utilities,
)
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Batch, Result
from plantc.tolerances import (
    SAME_TIME,
    STOCK_SHORTAGE,
)

_MOST_ERRORS = 10
_HINT = (
    "the model must allow what has started: let a new stop begin after it, or set `--now` earlier; "
    "to make a spoilt batch again, delete it from the plan's `batches`"
)


def check_can_replan(plant: Plant, plan: Result, source: Source | None) -> None:
    """Raise ModelError for a cycle, a plan with no schedule, or a plan with another `start`."""
    name = source.name if source else "the plan"
    if plant.cycle or plan.cycle:
        raise error("a cycle has no past to plan from", plant.cycle.span if plant.cycle else None)
    if not plan.has_schedule:
        raise error(f"{name} holds no schedule: its status is `{plan.status}`")
    if plan.start and plant.start and plan.start != plant.clock_start:
        message = f"{name} counts its times from {written(plan.start)}, and the model does not"
        hint = "leave `start` as it was, and give today's date with `--now`"
        raise error(message, plant.places.get(("origin",)), hint)


def contradictions(plant: Plant, started: list[Batch], now: Fraction) -> Iterator[str]:
    """Describe all that has started, in a plant with a past, and that the model forbids."""
    timeline = begun_so_far(plant)
    for batch in started:
        yield from _other_ends(timeline, batch, now)
    for rule in (batches.check_each, transfers.check, units.check, stops.check, utilities.check):
        yield from rule(timeline)
    yield from cleanings.check(timeline)
    yield from lots.check_until(timeline, timeline.flowing.values(), float(now))
    yield from tanks.check_until(timeline, float(now))
    for name, process in plant.processes.items():
        most = plant.batches_allowed(process).high
        ids = [batch.id for batch in started if batch.process == name]
        if most is not None and len(ids) > most:
            yield f"batch `{ids[-1]}` has started, but `{name}` is allowed only {most} in all"
    yield from _short_stocks(plant, timeline)
    yield from _short_flows(timeline, float(now))
    for batch in timeline.batches.values():
        begun = tuple(run for run, _, _ in timeline.runs(batch))
        yield from stranded_loads(plant, replace(batch, steps=begun), now)


def _other_ends(timeline: Timeline, batch: Batch, now: Fraction) -> Iterator[str]:
    """Describe each finished step of a batch that the model would end at another time."""
    ends = {run.step: run.end for run, _, _ in timeline.runs(timeline.batches[batch.id])}
    for run in batch.steps:
        if exceeds(now, run.end) and run.step in ends and differs(run.end, ends[run.step]):
            yield (
                f"batch `{batch.id}` ended `{run.step}` on `{run.unit}` at {number(run.end)}, "
                f"but in the model it lasts until {number(ends[run.step])}"
            )


class _StockChange(NamedTuple):
    time: float
    amount: float
    taker: str = ""


def _short_stocks(plant: Plant, timeline: Timeline) -> Iterator[str]:
    """Describe each material of which batches took more than there was, whatever orders get."""
    changes: dict[str, list[_StockChange]] = defaultdict(list)
    # An arrival counts before what is taken at the same instant.
    for supply in plant.supplies:
        time = float(supply.time) - SAME_TIME
        changes[supply.material].append(_StockChange(time, float(supply.quantity)))
    for batch in timeline.batches.values():
        for name, amount in batch.takes.items():
            changes[name].append(_StockChange(batch.start, -amount, taker=batch.id))
        if has_begun_every_step(timeline, batch):
            for name, amount in batch.makes.items():
                time = timeline.arrival(batch, name) - SAME_TIME
                changes[name].append(_StockChange(time, amount))
    on_lines = _on_lines(timeline)
    for name, of_material in changes.items():
        if name in on_lines or plant.materials[name].has_lots:
            continue
        stock = plant.materials[name].stock
        level = inf if stock is None else float(stock)
        for _, amount, taker in sorted(of_material):
            level += amount
            if level < -STOCK_SHORTAGE:
                yield f"batch `{taker}` took {number(-level)} more of `{name}` than there was"
                break


def _on_lines(timeline: Timeline) -> set[str]:
    """Return the materials that a batch on a line takes or makes."""
    lines = (batch for batch in timeline.batches.values() if line_times(timeline.plant, batch))
    return {name for batch in lines for name in (*batch.takes, *batch.makes)}


def _short_flows(timeline: Elapsed, now: float) -> Iterator[str]:
    """Describe each material on a line that has run out by now, whatever orders get."""
    plant = timeline.plant
    for name in sorted(_on_lines(timeline)):
        material = plant.materials[name]
        if material.stock is None or material.has_lots:
            continue
        ramps = [Ramp(0.0, 0.0, float(material.stock))]
        for supply in plant.supplies_of[name]:
            ramps.append(Ramp(float(supply.time), float(supply.time), float(supply.quantity)))
        for batch in timeline.flowing.values():
            if name in batch.takes:
                ramps += spread(-batch.takes[name], input_times(plant, batch))
            if name in batch.makes:
                ramps += spread(batch.makes[name], output_times(plant, batch, name))
        if fault := stocks.first_fault(levels_until(ramps, now), None):
            time, level = fault
            yield f"by {number(time)}, {number(-level)} more of `{name}` was taken than there was"


def refuse(plant: Plant, source: Source | None, faults: Iterable[str]) -> None:
    """Raise ModelError with the first few of the faults, if there are any."""
    diagnostics = [_located(plant, source, fault) for fault in islice(faults, _MOST_ERRORS)]
    if diagnostics:
        diagnostics[-1] = replace(diagnostics[-1], hint=_HINT)
        raise ModelError(diagnostics)


def _located(plant: Plant, source: Source | None, fault: str) -> Diagnostic:
    """Locate a fault by the names that it quotes: in the plan if possible, or else in the model."""
    message = f"the plan no longer fits the model: {fault}"
    names = re.findall("`([^`]*)`", fault)
    in_model = _span_in_model(plant, names)
    in_plan = _span_in_plan(source, names) if source else None
    if in_plan and in_model:
        return Diagnostic("error", message, in_plan, related=("the model has it here", in_model))
    return Diagnostic("error", message, in_plan or in_model)


def _span_in_model(plant: Plant, names: list[str]) -> Span | None:
    for declared in (plant.utilities, plant.units, plant.tanks, plant.processes, plant.materials):
        for name in names:
            if name in declared:
                return declared[name].span
    return None


def _span_in_plan(source: Source, names: list[str]) -> Span | None:
    """Find the first of the names that is the id of a batch or a lot in the plan's JSON."""
    for name in names:
        escaped = re.escape(json.dumps(name))
        plain = re.escape(json.dumps(name, ensure_ascii=False))
        match = re.search(rf'"id"\s*:\s*({escaped}|{plain})', source.text)
        if match:
            return Span(source, *match.span(1))
    return None
