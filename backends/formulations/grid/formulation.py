"""`grid`: batches start on a grid of time, after Kondili, Pantelides and Sargent (1993)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise

from plantc.backends.formulations.base import Formulation, IsFree, Options
from plantc.backends.formulations.grid.materials import Materials
from plantc.backends.formulations.grid.runs import Run, Timetable
from plantc.backends.formulations.grid.units import Cleaning, add_units
from plantc.backends.formulations.grid.utilities import add_utilities
from plantc.backends.formulations.shared_parts import add_goals
from plantc.backends.program import Expr, Group, Relation, Target, Values, total
from plantc.compiler.plant.types import ZERO, Plant
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.proofs.reductions import WORKLOAD_CUTS
from plantc.schedule.types import Batch, Schedule, StepRun

MAKESPAN = Group("makespan", "the end of the last step")
LAST_END = Group("last_end", "nothing ends after the makespan")
WORK_LEFT = Group("work_left", "cut: a unit's work fits between its first start and the makespan")
BATCH_COUNT = Group("batch_count", "a process runs as often as its `batches` line allows")

_NOISE = Fraction(1, 10**7)


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    table = Timetable(plant, options, target)
    materials = Materials(table)
    costs = (
        run.present * run.choice.mode.cost.fixed + run.size * run.choice.mode.cost.per_size
        for run in table.runs
    )
    gaps, cleanings = add_units(table)
    add_utilities(table, cleanings)
    terms = {**materials.terms(), "cost": total([gaps, *costs])}
    if "makespan" in plant.terms_used:
        terms["makespan"] = _makespan(table)
    _batch_counts(table)
    add_goals(table.program, plant, "grid", terms)
    return Formulation(
        table.program,
        partial(_decode, table, materials, cleanings),
        tuple(table.restrictions),
        table.window.can_widen or table.scale.can_refine,
        table.window.beyond,
        warm_start=partial(_like, table),
    )


def suits(plant: Plant, options: Options, target: Target) -> bool:
    """`holding` and `backlog`, and networks whose times do not depend on the size."""
    choices = Choices(plant)
    is_steady = choices.is_network and all(0 < c.shortest == c.longest for c in choices)
    return plant.prices_amounts or is_steady


def _makespan(table: Timetable) -> Expr:
    makespan = table.program.real(MAKESPAN, (), table.window.horizon, table.scale.time)
    for unit, runs in table.runs_on.items():
        starting = defaultdict(list)
        for run in runs:
            starting[run.key[-1]].append(run.present * (run.end - run.choice.longest) + run.work)
        for time, ends in starting.items():
            table.program.require(LAST_END, (unit, time), makespan >= total(ends))
        if WORKLOAD_CUTS.is_valid_for(table.plant):
            work = total(run.work for run in runs)
            table.program.require(WORK_LEFT, (unit,), makespan >= work)
    return makespan.expr()


def _batch_counts(table: Timetable) -> None:
    runs = defaultdict(list)
    for run in table.runs:
        runs[run.choice.process].append(run.present)
    for name, process in table.plant.processes.items():
        allowed, batches = table.plant.batches_allowed(process), total(runs[process])
        table.program.require(BATCH_COUNT, (name, "least"), batches >= allowed.low)
        if allowed.high is not None:
            table.program.require(BATCH_COUNT, (name, "most"), batches <= allowed.high)
    table.program.batches = total(run.present for run in table.runs)


def _like(table: Timetable, schedule: Schedule, loose: IsFree) -> list[Relation] | None:
    known = {(b.process, b.steps[0].unit, round(b.start, 6)) for b in schedule.batches}
    present = defaultdict(list)
    for run in table.runs:
        present[run.choice.process.name, run.choice.unit, round(float(run.start), 6)].append(
            run.present
        )
    if not known <= present.keys():
        return None
    return [
        total(found).equals(int(key in known)) for key, found in present.items() if not loose(*key)
    ]


def _decode(
    table: Timetable, materials: Materials, cleanings: Sequence[Cleaning], values: Values
) -> Schedule:
    cleaned = [each for each in cleanings if values[each.chosen.index] > 0.5]
    batches: dict[Run, Batch] = {}
    for unit, runs in table.runs_on.items():
        starts = sorted(float(each.start) for each in cleaned if each.unit == unit)
        for run in sorted(
            (r for r in runs if values[r.present.index] > 0.5), key=lambda r: r.start
        ):
            changeover = starts.pop(0) if starts and starts[0] < run.start else None
            process, end = run.choice.process, _end(table, run, run.work.value(values))
            step = StepRun(process.last_step.name, unit, float(run.start), end, changeover)
            size, amounts = run.size.value(values), run.amounts.values(values)
            batches[run] = Batch(str(len(batches)), process.name, size, *amounts, (step,))
    return Schedule(tuple(batches.values()), tuple(materials.allocations(batches, values)))


def _end(table: Timetable, run: Run, work: float) -> float:
    """A small batch may be done before a stop through which a large one pauses."""
    pieces = table.pieces(run.choice.mode, run.start, max(ZERO, Fraction(work) - _NOISE)) or []
    return float(run.start + sum(b[0] - a[1] for a, b in pairwise(pieces))) + work
