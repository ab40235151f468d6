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

from plantc.compiler.plant.dates import point, written
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import (
    Plant,
)
from plantc.grammar.diagnostics import Diagnostic, ModelError, error
from plantc.grammar.source import Source, Span
from plantc.reschedule.advice import how_to_end, how_to_scrap
from plantc.reschedule.commitments import as_fraction
from plantc.reschedule.stranded import stranded_loads
from plantc.schedule.elapsed import Elapsed
from plantc.schedule.facts import Excused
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
from plantc.schedule.stops import stops as stops_of
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import differs, exceeds
from plantc.schedule.types import Batch, Result, StepRun
from plantc.tolerances import (
    SAME_TIME,
    STOCK_SHORTAGE,
)

_MOST_ERRORS = 10
_HINT = (
    "the model must allow what has started: say what happened in a `batch` statement, and keep "
    "those that the plan was made with; or set `--now` earlier"
)


class Misfit(NamedTuple):
    """Something that has started and that the model forbids, with any advice of its own."""

    words: str
    hint: str | None = None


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
    for batch in plan.batches:
        stated = plant.stated.get(batch.id)
        if stated and stated.process != batch.process:
            message = f"batch `{batch.id}` is of `{batch.process}` in {name}"
            raise error(message, stated.span, "give a batch of another process another id")


def check_pins(plant: Plant) -> None:
    """Raise ModelError for a pin that lies before `now`, of a step that has not started."""
    assert plant.past
    for pin in plant.pins.values():
        stated = plant.stated[pin.id]
        for step, start in pin.starts.items():
            if stated.step(step).start is not None and exceeds(plant.past.now, start):
                message = (
                    f"batch `{pin.id}` is pinned to start `{step}` at {point(plant, start)}, "
                    "which is before `--now`, and has not started then"
                )
                raise error(message, pin.span, "if it has, write `started`; or else move the pin")


def broken_rules(timeline: Elapsed) -> Iterator[str]:
    """Describe each rule that what has begun breaks by itself, whether or not facts excuse it."""
    plant = timeline.plant
    assert plant.past
    now = float(plant.past.now)
    for rule in (batches.check_each, transfers.check, units.check, stops.check, utilities.check):
        yield from rule(timeline)
    yield from cleanings.check(timeline)
    unstated = (batch for batch in timeline.flowing.values() if batch.id not in plant.stated)
    yield from lots.check_until(timeline, unstated, now)
    yield from tanks.check_until(timeline, now)
    for name, process in plant.processes.items():
        most = plant.batches_allowed(process).high
        own = [batch for batch in plant.past.started if batch.process == name]
        if most is not None and len(own) > most and not any(batch.is_stated for batch in own):
            yield f"batch `{own[-1].id}` has started, but `{name}` is allowed only {most} in all"
    yield from _short_stocks(plant, timeline)
    yield from _short_flows(timeline, now)


def contradictions(timeline: Elapsed, plan: Result) -> Iterator[Misfit]:
    """Describe all that has started, in a plant with a past, and that the model forbids."""
    plant = timeline.plant
    assert plant.past
    started = {batch.id: batch for batch in plant.past.started}
    for planned, run, end in _differing_ends(timeline, plan):
        is_over = exceeds(plant.past.now, run.end)
        if is_over or (exceeds(run.end, end) and not _can_pause(timeline, planned, run)):
            yield Misfit(
                f"batch `{planned.id}` {'ended' if is_over else 'ends'} `{run.step}` on "
                f"`{run.unit}` at {number(run.end)}, but in the model it lasts until {number(end)}",
                how_to_end(plant, started[planned.id], run.step, as_fraction(run.end)),
            )
    for fault in broken_rules(timeline):
        if not isinstance(fault, Excused):
            named = (started[name] for name in names_in(fault) if name in started)
            yield Misfit(fault, _breakdown_advice(timeline, next(named, None), fault))
    for name, words in stranded_loads(timeline):
        yield Misfit(words, how_to_scrap(plant, started[name], scrap_time(timeline, name)))


def scrap_time(timeline: Elapsed, name: str) -> Fraction:
    """Return when to scrap a stranded load: now, or as the unit that it is in goes down."""
    batch, facts = timeline.batches[name], timeline.facts
    last = max((run for run, _, _ in timeline.runs(batch)), key=lambda run: run.start)
    time = max(0.0, facts.now, last.start)
    for low, _ in stops_of(timeline.plant.units[last.unit], last.start, time)[:1]:
        time = max(last.start, low)
    return as_fraction(time)


def _breakdown_advice(timeline: Elapsed, batch: Commitment | None, fault: str) -> str | None:
    """Return the two things that may have become of a step whose unit has gone down under it."""
    if batch is None or fault not in stops.check_batch(timeline, timeline.batches[batch.id]):
        return None
    plant, begun = timeline.plant, timeline.batches[batch.id]
    for run, _, _ in timeline.runs(begun):
        moves = [move for move in timeline.moves(begun) if run in (move.source, move.target)]
        start = min([run.start, *(move.start for move in moves)])
        end = max([run.end, *(move.end for move in moves)])
        found = stops_of(plant.units[run.unit], start, end)
        if found and run.unit in names_in(fault):
            low, high = found[0]
            lost = high - max(low, run.start) if low < run.end else 0.0
            return (
                f"`{run.unit}` goes down at {point(plant, low)}; "
                f"{how_to_scrap(plant, batch, as_fraction(max(low, begun.start)))}; "
                f"or, {how_to_end(plant, batch, run.step, as_fraction(run.end + max(0.0, lost)))}"
            )
    return None


def other_ends(timeline: Elapsed, plan: Result) -> Iterator[str]:
    """Yield a note for each running step that now ends sooner, as a stop may have been cut."""
    for planned, run, end in _differing_ends(timeline, plan):
        if exceeds(run.end, end):
            times = (point(timeline.plant, time) for time in (end, run.end))
            yield "batch `{}` ends `{}` at {}, as the model says, and not at {} as planned".format(
                planned.id, run.step, *times
            )


def _can_pause(timeline: Elapsed, batch: Batch, run: StepRun) -> bool:
    return timeline.process(batch).steps[run.step].modes[run.unit].pausable


def _differing_ends(timeline: Elapsed, plan: Result) -> Iterator[tuple[Batch, StepRun, float]]:
    """Yield each begun step that the plan and the model end apart, with the model's end.

    Where a statement speaks of a batch, its word counts, and not the plan's.
    """
    for batch in plan.batches:
        begun = timeline.batches.get(batch.id)
        if begun is None or differs(begun.size, batch.size):
            continue
        stated = timeline.plant.stated.get(batch.id)
        runs = {run.step: run for run, _, _ in timeline.runs(begun)}
        for run in batch.steps:
            own = runs.get(run.step)
            if own is None or own.unit != run.unit or (stated and stated.is_fact(run.step)):
                continue
            if differs(run.end, own.end):
                yield batch, run, own.end


class _StockChange(NamedTuple):
    time: float
    amount: float
    taker: str = ""


def _short_stocks(plant: Plant, timeline: Elapsed) -> Iterator[str]:
    """Describe each material of which batches took more than there was, whatever orders get."""
    changes: dict[str, list[_StockChange]] = defaultdict(list)
    # An arrival counts before what is taken at the same instant.
    for supply in plant.supplies:
        time = float(supply.time) - SAME_TIME
        changes[supply.material].append(_StockChange(time, float(supply.quantity)))
    for batch in timeline.counted.values():
        for name, amount in batch.takes.items():
            changes[name].append(_StockChange(batch.start, -amount, taker=batch.id))
        for name, amount in batch.makes.items():
            time = timeline.arrival(batch, name) - SAME_TIME
            changes[name].append(_StockChange(time, amount))
    on_lines = _on_lines(timeline)
    for name, of_material in changes.items():
        if name in on_lines or name in timeline.settled_stocks or plant.materials[name].has_lots:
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
        if material.stock is None or material.has_lots or name in timeline.settled_stocks:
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


def refuse(plant: Plant, source: Source | None, faults: Iterable[Misfit]) -> None:
    """Raise ModelError with the first few of the faults, if there are any."""
    diagnostics = [_located(plant, source, fault) for fault in islice(faults, _MOST_ERRORS)]
    if diagnostics:
        diagnostics[-1] = replace(diagnostics[-1], hint=diagnostics[-1].hint or _HINT)
        raise ModelError(diagnostics)


def names_in(fault: str) -> list[str]:
    """Return the names that the words for a fault quote."""
    return re.findall("`([^`]*)`", fault)


def _located(plant: Plant, source: Source | None, fault: Misfit) -> Diagnostic:
    """Locate a fault by the names that it quotes: in the plan if possible, or else in the model."""
    message = f"the plan no longer fits the model: {fault.words}"
    names = names_in(fault.words)
    in_model = _span_in_model(plant, names)
    in_plan = _span_in_plan(source, names) if source else None
    if in_plan and in_model:
        return Diagnostic(
            "error", message, in_plan, fault.hint, ("the model has it here", in_model)
        )
    return Diagnostic("error", message, in_plan or in_model, fault.hint)


def _span_in_model(plant: Plant, names: list[str]) -> Span | None:
    equipment = (plant.utilities, plant.units, plant.tanks)
    for declared in (plant.stated, *equipment, plant.processes, plant.materials):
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
