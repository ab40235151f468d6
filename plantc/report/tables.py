"""A result as a headline and tables of text, for the terminal and the page alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from plantc.compiler.plant import CYCLE_TERMS, Objective, Plant
from plantc.compiler.text import number
from plantc.schedule.terms import cycle_costs
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import exceeds
from plantc.schedule.types import CyclePlan, Result

_MEANINGS = {
    "optimal": "no schedule is better",
    "feasible": "a valid schedule, not proved to be the best",
    "infeasible": "no schedule satisfies the model",
    "unknown": "no schedule was found, but one may exist",
}
_TEXT_COLUMNS = {"Unit", "Batch", "Serves", "Order", "Material", "Task"}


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
    yield "Status", f"{result.status}: {_MEANINGS[result.status]}"
    if result.objective is not None:
        yield "Objective", f"{short(result.objective)} ({_formula(plant.objectives[0])})"
    if result.bound is not None and result.status != "optimal":
        yield "Bound", short(result.bound)
    if result.cycle:
        yield "Cycle", f"{short(result.cycle.length)} {plant.time_measure}"
    if len(result.terms) > 1:
        yield "Terms", ", ".join(f"{term} {short(value)}" for term, value in result.terms.items())
    if result.backend:
        seconds = "" if result.seconds is None else f", {result.seconds:.1f} s"
        yield "Method", " on ".join(filter(None, (result.method, result.backend))) + seconds
    if result.bound_by:
        yield "Bound by", result.bound_by
    yield from (("Note", note) for note in result.notes)


def tables(timeline: Timeline, most_steps: int | None = None) -> list[Table]:
    found = [_schedule(timeline, most_steps), _orders(timeline)]
    if cycle := timeline.schedule.cycle:
        found = [_campaigns(timeline, cycle), _costs(timeline, cycle)]
    return [table for table in found if table.columns]


def _table(title: str, names: tuple[str, ...], rows: list[tuple[str, ...]]) -> Table:
    """Leaves out the columns that are empty."""
    named = zip(names, zip(*rows, strict=True), strict=False)
    return Table(
        title, [Column(n, n not in _TEXT_COLUMNS, cells) for n, cells in named if any(cells)]
    )


def _formula(objective: Objective) -> str:
    parts = (
        ("- " if weight < 0 else "+ ") + f"{number(abs(weight))} * {term}".removeprefix("1 * ")
        for term, weight in objective.weights.items()
    )
    return f"{objective.sense} {' '.join(parts).removeprefix('+ ')}"


def _schedule(timeline: Timeline, most_steps: int | None) -> Table:
    plant, served = timeline.plant, defaultdict(list)
    for entry in timeline.schedule.allocations:
        served[entry.batch].append(f"{entry.order} ({short(entry.quantity)})")
    place = {unit: index for index, unit in enumerate(plant.units)}
    runs = [(run, batch) for batch in timeline.batches.values() for run in batch.steps]
    title = f"Schedule ({plant.time_measure}, {plant.quantity_measure})"
    if most_steps and len(runs) > most_steps:
        title += f": the first {most_steps:,} of {len(runs):,} steps; the files have all"
        runs = sorted(runs, key=lambda pair: pair[0].start)[:most_steps]
    rows: list[tuple[str, ...]] = [
        (
            run.unit,
            batch.id if len(batch.steps) == 1 else f"{batch.id} {run.step}",
            *map(short, (run.start, run.end, batch.size)),
            ", ".join(served[batch.id]),
        )
        for run, batch in sorted(runs, key=lambda pair: (place[pair[0].unit], pair[0].start))
    ]
    columns = ("Unit", "Batch", "Start", "End", "Size", "Serves")
    return _table(title, columns, rows)


def _orders(timeline: Timeline) -> Table:
    rows: list[tuple[str, ...]] = []
    for name, order in timeline.plant.orders.items():
        complete = timeline.completions.get(name, 0.0)
        late = (
            complete - order.due if order.due is not None and exceeds(complete, order.due) else None
        )
        figures = (order.quantity, order.due, order.deadline, complete, late)
        rows.append((name, order.material, *map(short, figures)))
    columns = ("Order", "Material", "Quantity", "Due", "Deadline", "Complete", "Late by")
    return _table("Orders", columns, rows)


def _campaigns(timeline: Timeline, cycle: CyclePlan) -> Table:
    rows: list[tuple[str, ...]] = []
    for unit, campaign in timeline.campaigns():
        first, made = campaign[0], sum(turn.visit.batch.size for turn in campaign)
        times = (first.visit.start - first.setup_time, first.visit.start, campaign[-1].visit.end)
        rows.append(
            (unit, first.visit.batch.process, str(len(campaign)), *map(short, (*times, made)))
        )
    title = f"Campaigns ({timeline.plant.time_measure}, {timeline.plant.quantity_measure})"
    return _table(title, ("Unit", "Task", "Batches", "Setup", "Start", "End", "Size"), rows)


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
    return _table(
        f"Costs per {timeline.plant.time_measure}", columns, [*rows, ("All", "", "", *totals)]
    )
