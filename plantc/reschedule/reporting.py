"""Turns the result for a plant with a past into one that speaks of the model as written."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

from plantc.backends.finishing.tidy import clean
from plantc.backends.optimality import BY_SIGNS, reaches
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.earlier_plan import EarlierPlan
from plantc.compiler.plant.text import count
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.objective_signs import is_never_negative
from plantc.schedule.changes import kept_lots, matches
from plantc.schedule.tolerances import differs
from plantc.schedule.types import Batch, Change, Lot, Result, with_batch_ids

_bounds: WeakKeyDictionary[Plant, tuple[float, str] | None] = WeakKeyDictionary()
"""For each plant, the bound on its first rank, minimised, and what has proved it."""


def as_written(plant: Plant, bound: Plant, plan: Result, result: Result) -> Result:
    """Restate a result for the `bound` plant as one for `plant`, with its changes.

    A proof holds only among the schedules that keep what has started, so it becomes a note.
    """
    past = bound.past
    assert past
    frozen = sum(pin.is_frozen for pin in bound.pins.values())
    is_as_written = not (past.now or frozen or plant.has_facts)
    proofs_hold = is_as_written and "changes" not in bound.objectives[0].weights
    given = f"that keeps what had started by {point(plant, past.now)}"
    if frozen:
        given += f" and {count(frozen, 'frozen batch', 'frozen batches')}"
    result = replace(result, notes=(*past.notes, *result.notes))
    if not result.has_schedule:
        if result.status == "infeasible" and not proofs_hold:
            return replace(
                result, status="unknown", notes=(f"there is no schedule {given}", *result.notes)
            )
        return result if proofs_hold else replace(result, bound=None, bound_by=None)
    result = with_batch_ids(result, _ids_from_plan(past, plan, result))
    result = replace(result, lots=tuple(_with_old_lot_ids(past, plan, result)))
    terms = {term: value for term, value in result.terms.items() if term != "changes"}
    objective = clean(plant.objectives[0].value(terms))
    changes = tuple(_changes(plan, result))
    result = replace(result, terms=terms, changes=changes, now=float(past.now))
    if proofs_hold:
        return result
    notes = [
        f"{count(len(past.started), 'batch', 'batches')} had started by {point(plant, past.now)}"
    ]
    if result.status == "optimal":
        notes.append(f"best possible schedule {given}")
    bound_value, bound_by = _bound_as_written(plant, objective)
    return replace(
        result,
        status="feasible",
        objective=objective,
        bound=bound_value,
        bound_by=bound_by,
        notes=(*notes, *result.notes),
    )


def _bound_as_written(plant: Plant, objective: float) -> tuple[float | None, str | None]:
    """Return a bound that needs no past, and so holds for every schedule of the model."""
    from plantc.compiler.bounds.quick import QuickBounds  # which imports numpy

    first = plant.objectives[0]
    if plant not in _bounds:
        found = [(0.0, BY_SIGNS)] if is_never_negative(plant, first) else []
        found += filter(None, [QuickBounds(plant).of_rank(first)])
        _bounds[plant] = max(found, key=lambda pair: pair[0], default=None)
    best = _bounds[plant]
    if best is None or not reaches(best[0], first.sign * objective):
        return None, None
    is_reached = reaches(first.sign * objective, best[0])
    return objective if is_reached else clean(first.sign * best[0]), best[1]


def _ids_from_plan(past: EarlierPlan, plan: Result, result: Result) -> dict[str, str]:
    """Give each batch the id of its match in the plan, or of the nearest unmatched batch there.

    A batch beyond those gets an id that the plan has not used.
    """
    ids = {name: commitment.id for name, (commitment, _) in matches(past, result).items()}
    ids |= {name: name for name in past.fixed_ids}
    matched = set(ids.values())
    unmatched: dict[str, list[Batch]] = defaultdict(list)
    for old in sorted(plan.batches, key=lambda batch: batch.start):
        if old.id not in matched:
            unmatched[old.process].append(old)
    used = {batch.id for batch in plan.batches} | past.fixed_ids
    numbers = Counter[str]()
    for batch in result.batches:
        candidates = unmatched[batch.process]
        if batch.id not in ids and candidates:
            nearest = min(candidates, key=lambda old: abs(old.start - batch.start))
            candidates.remove(nearest)
            ids[batch.id] = nearest.id
        while batch.id not in ids:
            numbers[batch.process] += 1
            name = f"{batch.process}#{numbers[batch.process]}"
            if name not in used:
                ids[batch.id] = name
    return ids


def _with_old_lot_ids(past: EarlierPlan, plan: Result, result: Result) -> Iterator[Lot]:
    """Give each lot the id that it had in the plan, or else one that the plan has not used.

    A lot that has not begun is the same as one with its tank and its first inflow.
    """
    ids = kept_lots(past, result.lots, {batch.id: batch.id for batch in past.started})
    begun = set(ids.values())
    waiting = {_origin(old): old.id for old in plan.lots if old.inflows and old.id not in begun}
    used = {old.id for old in plan.lots}
    numbers = Counter[str]()
    for lot in result.lots:
        name = ids.get(lot.id) or waiting.pop(_origin(lot), None)
        while name is None:
            numbers[lot.material] += 1
            new_name = f"{lot.material}/{numbers[lot.material]}"
            name = None if new_name in used else new_name
        yield replace(lot, id=name)


def _origin(lot: Lot) -> tuple[str, str | None, str | None, int | None]:
    return lot.material, lot.tank, lot.inflows[0].batch, lot.inflows[0].supply


def _changes(plan: Result, result: Result) -> Iterator[Change]:
    before = {batch.id: batch for batch in plan.batches}
    for batch in result.batches:
        old = before.pop(batch.id, None)
        if old is None:
            yield Change(batch.id, "added")
        elif _units(old) != _units(batch) or differs(old.size, batch.size):
            yield Change(batch.id, "changed", old)
        elif _is_shifted(old, batch):
            yield Change(batch.id, "shifted", old)
    for name, old in before.items():
        yield Change(name, "removed", old)


def _units(batch: Batch) -> dict[str, str]:
    return {run.step: run.unit for run in batch.steps}


def _is_shifted(old: Batch, new: Batch) -> bool:
    old_runs = {run.step: run for run in old.steps}
    for run in new.steps:
        old_run = old_runs[run.step]
        if differs(run.start, old_run.start) or differs(run.end, old_run.end):
            return True
    return False
