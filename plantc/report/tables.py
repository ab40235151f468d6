"""A result as a headline and tables of text, for the terminal and the page alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import CYCLE_TERMS, Objective, Plant
from plantc.report.outcomes import Difference, differences, early_moves, outcomes, served
from plantc.schedule.terms import cycle_costs
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import CyclePlan, Result, StepRun

MEANINGS = {
    "optimal": "no schedule is better",
    "feasible": "a valid schedule, not proved to be the best",
    "infeasible": "no schedule satisfies the model",
    "unknown": "no schedule was found, but one may exist",
}
_TEXT_COLUMNS = {
    "Unit",
    "Batch",
    "Serves",
    "Order",
    "Material",
    "Task",
    "Change",
    "Before",
    "After",
}
_TIME_COLUMNS = {"Setup", "Start", "End", "Moves on", "Due", "Deadline", "Complete"}


@dataclass(frozen=True)
class Column:
    name: str
    numeric: bool
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


def short(value: float | Fraction | None) -> str:
    return "" if value is None else number(value, 4)


def headline(plant: Plant, result: Result) -> Iterator[tuple[str, str]]:
    yield "Status", f"{result.status}: {MEANINGS[result.status]}"
    if result.objective is not None:
        yield "Objective", f"{short(result.objective)} ({formula(plant.objectives[0])})"
    if result.bound is not None and result.status != "optimal":
        yield "Bound", short(result.bound)
    if result.cycle:
        yield "Cycle", f"{short(result.cycle.length)} {plant.time_measure}"
    if len(result.terms) > 1:
        yield "Terms", ", ".join(f"{term} {short(value)}" for term, value in result.terms.items())
    if result.changes == ():
        yield "Changes", "nothing moved"
    if result.backend:
        seconds = "" if result.seconds is None else f", {result.seconds:.1f} s"
        yield "Method", " on ".join(filter(None, (result.method, result.backend))) + seconds
    if result.bound_by:
        yield "Bound by", result.bound_by
    yield from (("Note", note) for note in result.notes)


def tables(timeline: Timeline, result: Result, most_steps: int | None = None) -> list[Table]:
    if result.cycle:
        found = cycle_tables(timeline, result.cycle)
    else:
        found = [schedule_table(timeline, most_steps), order_table(timeline)]
    found.append(change_table(timeline.plant, differences(timeline, result.changes or ())))
    return [table for table in found if table.columns]


def cycle_tables(timeline: Timeline, cycle: CyclePlan) -> list[Table]:
    return [_campaigns(timeline), _costs(timeline, cycle)]


def _table(plant: Plant, title: str, names: tuple[str, ...], rows: list[tuple[str, ...]]) -> Table:
    """Leaves out the columns that are empty."""
    named = zip(names, zip(*rows, strict=True), strict=False)
    texts = _TEXT_COLUMNS | _TIME_COLUMNS if plant.start else _TEXT_COLUMNS
    return Table(title, [Column(n, n not in texts, cells) for n, cells in named if any(cells)])


def _times(plant: Plant, *times: float | Fraction | None) -> Iterator[str]:
    return (point(plant, t) if plant.start and t is not None else short(t) for t in times)


def _measured(plant: Plant, title: str) -> str:
    return f"{title} ({'' if plant.start else f'{plant.time_measure}, '}{plant.quantity_measure})"


def formula(objective: Objective) -> str:
    parts = (
        ("- " if weight < 0 else "+ ") + f"{number(abs(weight))} * {term}".removeprefix("1 * ")
        for term, weight in objective.weights.items()
    )
    return f"{objective.sense} {' '.join(parts).removeprefix('+ ')}"


def schedule_table(timeline: Timeline, most_steps: int | None = None) -> Table:
    plant, entries = timeline.plant, served(timeline)
    place = {unit: index for index, unit in enumerate(plant.units)}
    runs = [(run, batch) for batch in timeline.batches.values() for run in batch.steps]
    title = _measured(plant, "Schedule")
    moves = early_moves(timeline)
    if most_steps and len(runs) > most_steps:
        title += f": the first {most_steps:,} of {len(runs):,} steps; the files have all"
        runs = sorted(runs, key=lambda pair: pair[0].start)[:most_steps]
    rows: list[tuple[str, ...]] = [
        (
            run.unit,
            batch.id if len(batch.steps) == 1 else f"{batch.id} {run.step}",
            *_times(plant, run.start, run.end),
            *_times(plant, moves.get((batch.id, run.step))),
            short(batch.size),
            ", ".join(f"{entry.order} ({short(entry.quantity)})" for entry in entries[batch.id]),
        )
        for run, batch in sorted(runs, key=lambda pair: (place[pair[0].unit], pair[0].start))
    ]
    columns = ("Unit", "Batch", "Start", "End", "Moves on", "Size", "Serves")
    return _table(plant, title, columns, rows)


def order_table(timeline: Timeline) -> Table:
    plant = timeline.plant
    rows: list[tuple[str, ...]] = []
    for order, status, complete, late_by in outcomes(timeline):
        due, deadline, done = _times(plant, order.due, order.deadline, complete)
        penalty = short(order.penalty) if status == "dropped" else ""
        cells = (short(order.quantity), due, deadline, done or status, short(late_by), penalty)
        rows.append((order.name, order.material, *cells))
    late = f"Late by ({plant.time_measure})" if plant.start else "Late by"
    columns = ("Order", "Material", "Quantity", "Due", "Deadline", "Complete", late, "Penalty")
    return _table(plant, "Orders", columns, rows)


def change_table(plant: Plant, found: Iterable[Difference]) -> Table:
    rows: list[tuple[str, ...]] = [
        (f"{batch} {step}" if step else batch, what, _placed(plant, before), _placed(plant, after))
        for batch, step, what, before, after in found
    ]
    return _table(plant, "Changes", ("Batch", "Change", "Before", "After"), rows)


def _placed(plant: Plant, side: tuple[StepRun, float] | None) -> str:
    if side is None:
        return "-"
    run, size = side
    start = point(plant, run.start) if plant.start else short(run.start)
    return f"{run.unit}, {start} to {point(plant, run.end)}, {short(size)} {plant.quantity_measure}"


def _campaigns(timeline: Timeline) -> Table:
    plant = timeline.plant
    rows: list[tuple[str, ...]] = []
    for unit, campaign in timeline.campaigns():
        first, made = campaign[0], sum(turn.visit.batch.size for turn in campaign)
        times = (first.visit.start - first.setup_time, first.visit.start, campaign[-1].visit.end)
        task = first.visit.batch.process
        rows.append((unit, task, str(len(campaign)), *_times(plant, *times), short(made)))
    columns = ("Unit", "Task", "Batches", "Setup", "Start", "End", "Size")
    return _table(plant, _measured(plant, "Campaigns"), columns, rows)


def _costs(timeline: Timeline, cycle: CyclePlan) -> Table:
    costs, thrown = cycle_costs(timeline, cycle), defaultdict[str, float](float)
    for disposal in cycle.disposals:
        thrown[disposal.material] += disposal.quantity
    rows: list[tuple[str, ...]] = [
        (
            name,
            *map(
                short, (cycle.opening.get(name), thrown.get(name), *(own[t] for t in CYCLE_TERMS))
            ),
        )
        for name, own in costs.items()
    ]
    totals = (short(sum(own[term] for own in costs.values())) for term in CYCLE_TERMS)
    columns = ("Material", "Opening", "Thrown away", *map(str.capitalize, CYCLE_TERMS))
    title = f"Costs per {timeline.plant.time_measure}"
    return _table(timeline.plant, title, columns, [*rows, ("All", "", "", *totals)])
