"""`grid`: batches start on a grid of time, after Kondili, Pantelides and Sargent (1993)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

from plantc.backends.formulations.base import Formulation, Loose, Options
from plantc.backends.formulations.common import add_goals
from plantc.backends.formulations.grid.materials import Materials
from plantc.backends.formulations.grid.runs import Run, Timetable
from plantc.backends.formulations.grid.units import add_units
from plantc.backends.program import Expr, Group, Relation, Target, Values, total
from plantc.compiler.choices import Choices
from plantc.compiler.plant import Plant
from plantc.schedule.types import Batch, Schedule, StepRun

MAKESPAN = Group("makespan", "the end of the last step")
LAST_END = Group("last_end", "nothing ends after the makespan")
WORK_LEFT = Group("work_left", "cut: a unit's work fits between its first start and the makespan")
BATCH_COUNT = Group("batch_count", "a process runs as often as its `batches` line allows")


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    table = Timetable(plant, options, target)
    materials = Materials(table)
    costs = (
        run.present * run.choice.mode.cost.fixed + run.size * run.choice.mode.cost.per_size
        for run in table.runs
    )
    terms = {**materials.terms(), "cost": total([add_units(table), *costs])}
    if "makespan" in plant.terms_used:
        terms["makespan"] = _makespan(table)
    _batch_counts(table)
    add_goals(table.program, plant, "grid", terms)
    return Formulation(
        table.program,
        partial(_decode, table.runs, materials),
        tuple(table.restrictions),
        table.window.can_widen or table.scale.can_refine,
        table.window.beyond,
        like=partial(_like, table),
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
            starting[run.key[-1]].append(run.present * run.start + run.work)
        for time, ends in starting.items():
            table.program.require(LAST_END, (unit, time), makespan >= total(ends))
        table.program.require(WORK_LEFT, (unit,), makespan >= total(run.work for run in runs))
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


def _like(table: Timetable, schedule: Schedule, loose: Loose) -> list[Relation] | None:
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


def _decode(runs: Sequence[Run], materials: Materials, values: Values) -> Schedule:
    batches: Mapping[Run, Batch] = {
        run: _batch(str(index), run, values)
        for index, run in enumerate(runs)
        if values[run.present.index] > 0.5
    }
    return Schedule(tuple(batches.values()), tuple(materials.allocations(batches, values)))


def _batch(name: str, run: Run, values: Values) -> Batch:
    process, start = run.choice.process, float(run.start)
    step = StepRun(process.last_step.name, run.choice.unit, start, start + run.work.value(values))
    return Batch(name, process.name, run.size.value(values), *run.amounts.values(values), (step,))
