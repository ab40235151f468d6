"""`grid`: batches start on a grid of time, after Kondili, Pantelides and Sargent (1993)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise

from plantc.backends.formulations.base import Decision, Formulation, IsFree, Options
from plantc.backends.formulations.grid.materials import Materials
from plantc.backends.formulations.grid.prices import utility_costs
from plantc.backends.formulations.grid.runs import Run, Timetable
from plantc.backends.formulations.grid.units import Cleaning, add_units
from plantc.backends.formulations.grid.utilities import add_utilities
from plantc.backends.formulations.shared_parts import add_batch_counts, add_goals
from plantc.backends.program import Expr, Group, Relation, Target, Values, Var, total
from plantc.backends.tolerances import SAME_AMOUNT, SAME_TIME, SAME_TIME_DIGITS, STOP_EDGE_NOISE
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Plant
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.integer_steps import common_step
from plantc.compiler.proofs.reductions import WORKLOAD_CUTS
from plantc.schedule.types import Batch, Schedule, StepRun

MAKESPAN = Group("makespan", "the end of the last step")
LAST_END = Group("last_end", "nothing ends after the makespan")
WORK_LEFT = Group("work_left", "cut: a unit's work fits between its first start and the makespan")

_MOST_STEPS_IN_A_BATCH = 48


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    """The plant as a program with a binary for each batch that can start at each step of time."""
    table = Timetable(plant, options, target)
    materials = Materials(table)
    costs = (
        run.present * run.choice.mode.cost.fixed + run.size * run.choice.mode.cost.per_size
        for run in table.runs
    )
    changeover_cost, cleanings = add_units(table)
    add_utilities(table, cleanings)
    cost = total([changeover_cost, *costs, *utility_costs(table, cleanings)])
    terms = {**materials.terms(), "cost": cost}
    if "makespan" in plant.terms_used:
        terms["makespan"] = _makespan(table)
    add_batch_counts(
        table.program, plant, ((run.choice.process, run.present) for run in table.runs)
    )
    add_goals(table.program, plant, "grid", terms)
    return Formulation(
        table.program,
        partial(_decode, table, materials, cleanings),
        restrictions=tuple(table.restrictions),
        can_widen=table.derived_horizon.can_widen or table.scale.can_refine,
        beyond=table.derived_horizon.beyond,
        warm_start=partial(_warm_start, table),
        decisions=[
            Decision(run.present, int(run.start / table.step), run.choice.unit)
            for run in table.runs
        ],
        chosen_for=partial(_chosen_for, table),
    )


def suits(plant: Plant, options: Options, target: Target) -> bool:
    """Whether the plant has `holding` or `backlog`, or is a network with fixed times.

    Batches of fixed sizes whose times fit no coarse grid are left to `precedence`.
    """
    choices = Choices(plant)
    is_steady = choices.is_network and all(
        0 < choice.shortest == choice.longest for choice in choices
    )
    has_fixed_sizes = all(choice.least == choice.most for choice in choices)
    return is_steady or (
        plant.prices_amounts and (not has_fixed_sizes or _has_round_times(choices))
    )


def _has_round_times(choices: Choices) -> bool:
    times = [choice.longest for choice in choices]
    gaps = (gap.time for choice in choices for gap in choices.gaps_into(choice))
    step = choices.plant.time_resolution or common_step([*times, *gaps])
    return max(times, default=0) <= _MOST_STEPS_IN_A_BATCH * step


def _makespan(table: Timetable) -> Expr:
    makespan = table.program.real(MAKESPAN, (), table.horizon, table.scale.time)
    for unit, runs in table.runs_on.items():
        starting = defaultdict(list)
        for run in runs:
            end = run.present * (run.end - run.choice.longest) + run.work
            starting[number(run.start, 12)].append(end)
        for time, ends in starting.items():
            table.program.require(LAST_END, (unit, time), makespan >= total(ends))
        if WORKLOAD_CUTS.is_valid_for(table.plant):
            work = total(run.work for run in runs)
            table.program.require(WORK_LEFT, (unit,), makespan >= work)
    return makespan.expr()


def _chosen_for(table: Timetable, schedule: Schedule, gap_at: float) -> list[Var] | None:
    """The run of each batch, or None if one is off the grid. A grid has no points to spare."""
    step = float(table.step)
    found = []
    for batch in schedule.batches:
        at = round(batch.start / step)
        runs = table.runs_at.get((batch.process, batch.steps[0].unit, at), ())
        fitting = [
            run
            for run in runs
            if run.choice.least - SAME_AMOUNT <= batch.size <= run.choice.most + SAME_AMOUNT
        ]
        if not fitting or abs(batch.start - at * step) > SAME_TIME:
            return None
        found.append(min(fitting, key=lambda run: (run.end, -run.soonest_end)).present)
    return found


def _warm_start(table: Timetable, schedule: Schedule, is_free: IsFree) -> list[Relation] | None:
    """Constraints that keep each start that is not free, or None if a batch is off the grid."""
    known = {
        (batch.process, batch.steps[0].unit, round(batch.start, SAME_TIME_DIGITS))
        for batch in schedule.batches
    }
    starting = defaultdict(list)
    for run in table.runs:
        start = round(float(run.start), SAME_TIME_DIGITS)
        starting[run.choice.process.name, run.choice.unit, start].append(run.present)
    if not known <= starting.keys():
        return None
    return [
        total(presences).equals(int(key in known))
        for key, presences in starting.items()
        if not is_free(*key)
    ]


def _decode(
    table: Timetable, materials: Materials, cleanings: Sequence[Cleaning], values: Values
) -> Schedule:
    cleaned = [cleaning for cleaning in cleanings if cleaning.chosen.is_chosen(values)]
    batches: dict[Run, Batch] = {}
    for unit, runs in table.runs_on.items():
        cleaning_starts = sorted(float(each.start) for each in cleaned if each.unit == unit)
        chosen = [run for run in runs if run.present.is_chosen(values)]
        for run in sorted(chosen, key=lambda run: run.start):
            cleaning_start = None
            if cleaning_starts and cleaning_starts[0] < run.start:
                cleaning_start = cleaning_starts.pop(0)
            process = run.choice.process
            end = _end(table, run, run.work.value(values))
            step = StepRun(process.last_step.name, unit, float(run.start), end, cleaning_start)
            size = run.size.value(values)
            takes, makes = run.amounts.values(values)
            batches[run] = Batch(str(len(batches)), process.name, size, takes, makes, (step,))
    return Schedule(tuple(batches.values()), tuple(materials.allocations(batches, values)))


def _end(table: Timetable, run: Run, work: float) -> float:
    """When a batch ends. A small one may be done before a stop through which a large one pauses."""
    least_work = max(ZERO, Fraction(work) - STOP_EDGE_NOISE)
    pieces = table.pieces(run.choice.mode, run.start, least_work) or []
    paused = sum(resumes - stops for (_, stops), (resumes, _) in pairwise(pieces))
    return float(run.start + paused) + work
