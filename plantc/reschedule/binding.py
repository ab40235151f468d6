"""Binds a plant to what has started under an earlier plan."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from plantc.compiler.plant.dates import written
from plantc.compiler.plant.earlier_plan import Begun, BegunTransfer, Commitment, Past
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ONE, Objective, Order, Plant
from plantc.grammar.diagnostics import Diagnostic, ModelError, error
from plantc.grammar.source import Source, Span
from plantc.reschedule.stranded import stranded
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.rules import batches, references, stops, transfers, units, utilities
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import differs, exceeds
from plantc.schedule.types import Batch, Result, Schedule

_MOST_ERRORS = 10
_HINT = (
    "the model must allow what has started: let a new stop begin after it, or set `--now` earlier; "
    "to make a spoilt batch again, delete it from the plan's `batches`"
)


def bound_to(
    plant: Plant, plan: Result, source: Source | None, now: Fraction, change_cost: Fraction
) -> Plant:
    """The plant with a past, and with few changes as its last rank. Raises if they do not fit."""
    _check_kind(plant, plan, source)
    misfits = {b.id: list(references.check(plant, Schedule((b,)))) for b in plan.batches}
    started = [b for b in plan.batches if any(exceeds(now, run.start) for run in b.steps)]
    faults = list(references.repeated_ids(plan))
    faults += (
        fault
        for batch in started
        for fault in references.check(plant, _begun_part(plant, batch, now))
    )
    if plan.batches and all(misfits.values()) and not started:
        faults += misfits[plan.batches[0].id]
    _refuse(plant, source, faults)
    waiting = [b for b in plan.batches if not misfits[b.id] and not exceeds(now, b.start)]
    ends = {batch.id: batch.end for batch in plan.batches if batch.steps}
    arrivals = sorted((ends.get(entry.batch or "", 0.0), entry.order) for entry in plan.allocations)
    completions = {order: time for time, order in arrivals}
    past = Past(
        now, _commitments(plant, started, now), _commitments(plant, waiting, None), completions
    )
    first, *later = plant.objectives
    first = replace(
        first,
        weights={**first.weights, **({"changes": first.sign * change_cost} if change_cost else {})},
    )
    last = Objective("minimize", {"changes": ONE}, first.span)
    bound = replace(plant, past=past, objectives=(first, *later, last))
    _refuse(plant, source, list(islice(_impossible(bound, started, now), _MOST_ERRORS)))
    gone = {order.name: order for order in _delivered(bound, plan, now)}
    past = replace(past, delivered=frozenset(gone))
    return replace(bound, past=past, orders={**plant.orders, **gone})


def still_wanted(plant: Plant, plan: Result) -> Schedule:
    """The plan, without the amounts for orders that are gone."""
    return Schedule(
        plan.batches, tuple(each for each in plan.allocations if each.order in plant.orders)
    )


def _check_kind(plant: Plant, plan: Result, source: Source | None) -> None:
    name = source.name if source else "the plan"
    if plant.cycle or plan.cycle:
        raise error("a cycle has no past to plan from", plant.cycle.span if plant.cycle else None)
    if not plan.has_schedule:
        raise error(f"{name} holds no schedule: its status is `{plan.status}`")
    if plan.start and plant.start and plan.start != plant.start:
        message = f"{name} counts its times from {written(plan.start)}, and the model does not"
        hint = "leave `start` as it was, and give today's date with `--now`"
        raise error(message, plant.places.get(("origin",)), hint)


def _begun_part(plant: Plant, batch: Batch, now: Fraction) -> Schedule:
    """The batch, with any step that is still to come on a unit that can run it."""
    steps = plant.processes[batch.process].steps if batch.process in plant.processes else {}
    runs = (
        replace(run, unit=next(iter(steps[run.step].modes)))
        if run.step in steps
        and run.unit not in steps[run.step].modes
        and not exceeds(now, run.start)
        else run
        for run in batch.steps
    )
    moves = tuple(move for move in batch.transfers if exceeds(now, move.start))
    return Schedule((replace(batch, steps=tuple(runs), transfers=moves),))


def _commitments(plant: Plant, found: list[Batch], now: Fraction | None) -> tuple[Commitment, ...]:
    """With `now`, of what has begun by then."""
    made = []
    for batch in sorted(found, key=lambda batch: batch.start):
        own = batch if now is None else _begun_part(plant, batch, now).batches[0]
        timeline = Timeline(plant, Schedule((own,)))
        amounts = timeline.batches[own.id]
        runs = [run for run in own.steps if now is None or exceeds(now, run.start)]
        early = {move.source.step for move in timeline.early_moves(own)}
        transfers = [t for t in own.transfers if t.junction or t.source in early]
        entered = {t.target for t in transfers if timeline.process(own).blocking}
        made.append(
            Commitment(
                own.id,
                own.process,
                _exact(own.size),
                {name: _exact(amount) for name, amount in amounts.takes.items()},
                {name: _exact(amount) for name, amount in amounts.makes.items()},
                {
                    r.step: Begun(
                        r.unit,
                        _exact(r.start),
                        None if r.changeover is None else _exact(r.changeover),
                    )
                    for r in runs
                },
                {t.source: BegunTransfer(t.junction, _exact(t.start)) for t in transfers},
                {run.step: run.unit for run in own.steps},
                frozenset(entered - {run.step for run in runs}),
            )
        )
    return tuple(made)


def _exact(value: float) -> Fraction:
    """A third that was rounded is a third again. With few decimals, a number is as written."""
    written_as = Fraction(repr(value))
    if (written_as * 10**5).denominator == 1:
        return written_as
    if (written_as * 10**6).denominator == 1:  # as other programs round
        simple, error_ = Fraction(round(written_as * 360), 360), 5e-7
    else:
        simple, error_ = written_as.limit_denominator(3600), 5e-10
    return simple if abs(simple - written_as) <= error_ else written_as


def _impossible(plant: Plant, started: list[Batch], now: Fraction) -> Iterator[str]:
    timeline = begun_so_far(plant)
    for batch in started:
        ends = {run.step: run.end for run, _, _ in timeline.runs(timeline.batches[batch.id])}
        for run in batch.steps:
            if exceeds(now, run.end) and run.step in ends and differs(run.end, ends[run.step]):
                yield (
                    f"batch `{batch.id}` ended `{run.step}` on `{run.unit}` at {number(run.end)}, "
                    f"but in the model it lasts until {number(ends[run.step])}"
                )
    for rule in (batches.check_each, transfers.check, units.check, stops.check, utilities.check):
        yield from rule(timeline)
    for name, process in plant.processes.items():
        most, own = plant.batches_allowed(process).high, [b for b in started if b.process == name]
        if most is not None and len(own) > most:
            yield f"batch `{own[-1].id}` has started, but `{name}` is allowed only {most} in all"
    yield from _short_stocks(plant, timeline)
    for batch in timeline.batches.values():
        begun = tuple(run for run, _, _ in timeline.runs(batch))
        yield from stranded(plant, replace(batch, steps=begun), now)


def _short_stocks(plant: Plant, timeline: Timeline) -> Iterator[str]:
    """Whatever the orders get."""
    events = defaultdict(list)
    for supply in plant.supplies:
        events[supply.material].append((float(supply.time) - 1e-5, float(supply.quantity), ""))
    for batch in timeline.batches.values():
        for name, amount in batch.takes.items():
            events[name].append((batch.start, -amount, batch.id))
        for name, amount in batch.makes.items() if _has_last_step(timeline, batch) else ():
            events[name].append((timeline.arrival(batch, name) - 1e-5, amount, ""))
    for name, own in events.items():
        level = float("inf") if (stock := plant.materials[name].stock) is None else float(stock)
        for _, amount, taker in sorted(own):
            if (level := level + amount) < -1e-4:
                yield f"batch `{taker}` took {number(-level)} more of `{name}` than there was"
                break


def _has_last_step(timeline: Timeline, batch: Batch) -> bool:
    return len(list(timeline.runs(batch))) == len(timeline.process(batch).steps)


def _delivered(plant: Plant, plan: Result, now: Fraction) -> Iterator[Order]:
    """An order that is complete and gone stays so: its completion becomes its deadline.

    `fill by due date` goes first, as a new order may have an earlier date.
    """
    timeline, given = begun_so_far(plant), defaultdict(list)
    for entry in plan.allocations if now and not plant.fill_by_due_date else ():
        given[entry.order].append(entry)
    drawn: dict[tuple[str | None, str], float] = defaultdict(float)
    for name, entries in given.items():
        if (order := plant.orders.get(name)) is None or order.stays_until > now:
            continue
        own = [timeline.batches.get(entry.batch) for entry in entries if entry.batch is not None]
        if not all(
            b
            and _has_last_step(timeline, b)
            and order.material in b.makes
            and not exceeds(order.release, b.start)
            for b in own
        ):
            continue
        complete = max(map(timeline.delivery, entries))
        drawn[None, order.material] += sum(e.quantity for e in entries if e.batch is None)
        is_covered = not exceeds(drawn[None, order.material], plant.materials[order.material].stock)
        if (
            is_covered
            and not exceeds(complete, now)
            and not differs(sum(e.quantity for e in entries), order.quantity)
        ):
            deadline = _exact(complete)
            yield replace(
                order,
                penalty=None,
                deadline=deadline if order.deadline is None else min(deadline, order.deadline),
            )


def _refuse(plant: Plant, source: Source | None, faults: list[str]) -> None:
    found = []
    for fault in faults[:_MOST_ERRORS]:
        names = re.findall("`([^`]*)`", fault)
        nodes = (
            group[n]
            for group in (plant.utilities, plant.units, plant.processes, plant.materials)
            for n in names
            if n in group
        )
        node, written_at = next(nodes, None), source and _place(source, names)
        related = ("the model has it here", node.span) if node and written_at else None
        span = written_at or (node.span if node else None)
        found.append(
            Diagnostic("error", f"the plan no longer fits the model: {fault}", span, None, related)
        )
    if found:
        raise ModelError([*found[:-1], replace(found[-1], hint=_HINT)])


def _place(source: Source, names: list[str]) -> Span | None:
    for name in names:
        spellings = "|".join(
            re.escape(json.dumps(name, ensure_ascii=each)) for each in (True, False)
        )
        if match := re.search(rf'"id"\s*:\s*({spellings})', source.text):
            return Span(source, *match.span(1))
    return None
