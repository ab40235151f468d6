"""Plans as a board holds them: on the disk, in memory, and carried over to a changed model."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from plantc.board.journal import KeptPlan
from plantc.board.replanning import is_routine
from plantc.board.storage import Storage
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import error
from plantc.model import load_result
from plantc.report.outcomes import changes_between, outcomes
from plantc.reschedule.misfits import check_can_replan
from plantc.schedule.checker import check_schedule
from plantc.schedule.rules import references
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result, Schedule


class Plan(NamedTuple):
    """A plan that is on the disk, with its content."""

    kept: KeptPlan
    result: Result


def read_to_begin_with(plant: Plant, path: Path) -> Result:
    """Return the plan in a file. Raises ModelError if the plant cannot be replanned from it."""
    result = load_result(path)
    check_can_replan(plant, result, getattr(result, "_source", None))
    if result.batches and not any(batch.process in plant.processes for batch in result.batches):
        raise error(f"{path} is a plan for another plant: the model has none of its processes")
    return result


def can_be_read(plant: Plant, schedule: Schedule) -> bool:
    """Whether a plant has all that a schedule names, which may yet break its rules."""
    return not any(references.check(plant, schedule))


def keep(storage: Storage, plant: Plant, fingerprint: str, result: Result) -> Plan:
    """Write a plan to the board's folder."""
    found = outcomes(Timeline(plant, result)) if can_be_read(plant, result) else ()
    late = tuple(each.order.name for each in found if each.status != "on time")
    return Plan(KeptPlan(storage.keep_plan(result), fingerprint, late), result)


def carried_over(plant: Plant, result: Result) -> Result | None:
    """Return a plan as a result for another plant, or None if it is no schedule of that.

    What was proved of the earlier plant is dropped.
    """
    if result.start and plant.start and result.start != plant.clock_start:
        return None
    verdict = check_schedule(plant, result)
    if not verdict.ok:
        return None
    return replace(
        result,
        status="feasible",
        objective=verdict.objectives[0],
        terms=verdict.terms,
        bound=None,
        bound_by=None,
        notes=(),
        start=plant.clock_start,
    )


def as_shown(result: Result, before: Plan | None, now: float | None) -> Result:
    """Return a result with the board's `now`, and with its changes from the plan before."""
    changes = tuple(changes_between(before.result, result)) if before else None
    notes = tuple(note for note in result.notes if not is_routine(note))
    return replace(result, changes=changes, now=now, notes=notes)
