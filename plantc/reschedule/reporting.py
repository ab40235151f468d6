"""Turns the result for a plant with a past into one that speaks of the model as written."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from plantc.backends.finishing.tidy import clean
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.earlier_plan import Past
from plantc.compiler.plant.text import count
from plantc.compiler.plant.types import Plant
from plantc.schedule.changes import matches
from plantc.schedule.tolerance import differs
from plantc.schedule.types import Batch, Change, Result


def as_written(plant: Plant, bound: Plant, plan: Result, result: Result) -> Result:
    """A proof holds only among the schedules that keep what has started, so it becomes a note."""
    past, first = bound.past, plant.objectives[0]
    assert past
    is_free = not past.now and "changes" not in bound.objectives[0].weights
    given = f"that keeps what had started by {point(plant, past.now)}"
    if not result.has_schedule:
        if result.status == "infeasible" and not is_free:
            return replace(
                result, status="unknown", notes=(f"there is no schedule {given}", *result.notes)
            )
        return result if is_free else replace(result, bound=None, bound_by=None)
    result = _with_old_ids(past, plan, result)
    terms = {term: value for term, value in result.terms.items() if term != "changes"}
    objective = clean(first.value(terms))
    result = replace(result, terms=terms, changes=tuple(_changes(plan, result)))
    if is_free:
        return result
    notes = [
        f"{count(len(past.started), 'batch', 'batches')} had started by {point(plant, past.now)}"
    ]
    notes += [f"best possible schedule {given}"] * (result.status == "optimal")
    return replace(
        result,
        status="feasible",
        objective=objective,
        bound=None,
        bound_by=None,
        notes=(*notes, *result.notes),
    )


def _with_old_ids(past: Past, plan: Result, result: Result) -> Result:
    """A batch keeps the id that it had, and a new one gets an id that the plan has not used."""
    ids: dict[str | None, str | None] = {None: None}
    ids |= {name: own.id for name, (own, _) in matches(past, result).items()}
    taken, left = set(ids.values()), defaultdict[str, list[Batch]](list)
    for old in sorted(plan.batches, key=lambda batch: batch.start):
        left[old.process] += [old] * (old.id not in taken)
    used, numbers = {batch.id for batch in plan.batches}, Counter[str]()
    for batch in (batch for batch in result.batches if batch.id not in ids):
        if old_ones := left[batch.process]:
            nearest = min(old_ones, key=lambda old: abs(old.start - batch.start))
            old_ones.remove(nearest)
            ids[batch.id] = nearest.id
        while batch.id not in ids:
            numbers[batch.process] += 1
            if (name := f"{batch.process}#{numbers[batch.process]}") not in used:
                ids[batch.id] = name
    return replace(
        result,
        batches=tuple(replace(batch, id=ids[batch.id] or "") for batch in result.batches),
        allocations=tuple(replace(entry, batch=ids[entry.batch]) for entry in result.allocations),
    )


def _changes(plan: Result, result: Result) -> Iterator[Change]:
    before = {batch.id: batch for batch in plan.batches}
    for batch in result.batches:
        if (old := before.pop(batch.id, None)) is None:
            yield Change(batch.id, "added")
        elif _units(old) != _units(batch) or differs(old.size, batch.size):
            yield Change(batch.id, "changed", old)
        elif _is_shifted(old, batch):
            yield Change(batch.id, "shifted", old)
    yield from (Change(name, "removed", old) for name, old in before.items())


def _units(batch: Batch) -> dict[str, str]:
    return {run.step: run.unit for run in batch.steps}


def _is_shifted(old: Batch, new: Batch) -> bool:
    runs = {run.step: run for run in old.steps}
    return any(
        differs(r.start, runs[r.step].start) or differs(r.end, runs[r.step].end) for r in new.steps
    )
