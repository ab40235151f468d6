"""A result as a headline and tables of text, for the terminal and the page alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import CYCLE_TERMS, Objective, Plant
from plantc.report.listings import Cell, Kind, Listing
from plantc.report.lots import (
    BatchLots,
    by_tank_and_start,
    cleanings,
    finite,
    flow_texts,
    lots_by_batch,
    tank_names,
)
from plantc.report.outcomes import (
    Difference,
    Outcome,
    Placement,
    differences,
    early_moves,
    late_first,
    longer_stays,
    outcomes,
    served,
)
from plantc.schedule.terms import cycle_costs
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Batch, CyclePlan, Result, StepRun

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
    *("From tank", "Into tank", "Lot", "Tank", "Filled by", "Drawn by"),
}
_TIME_COLUMNS = {
    *("Setup", "Start", "End", "Moves on", "Due", "Deadline", "Complete"),
    *("Usable", "Empty", "Expires", "Held from", "Held until"),
}
"""These columns hold text if the plant has dates, and otherwise numbers."""

_Row = tuple[str, ...]


@dataclass(frozen=True)
class Column:
    """A column of text. A `numeric` one is aligned to the right."""

    name: str
    numeric: bool
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """A titled table. It has no columns if it has nothing to show."""

    title: str
    columns: list[Column]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The cells row by row, without the header."""
        return list(zip(*(column.cells for column in self.columns), strict=True))


def short(value: float | Fraction | None) -> str:
    """Write a number with at most four decimals, and None as nothing."""
    return "" if value is None else number(value, 4)


def headline(plant: Plant, result: Result) -> Iterator[tuple[str, str]]:
    """Yield the lines that sum up a result, each as a label and a text."""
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
        method = f"{result.method} on {result.backend}" if result.method else result.backend
        seconds = "" if result.seconds is None else f", {result.seconds:.1f} s"
        yield "Method", method + seconds
    if result.bound_by:
        yield "Bound by", result.bound_by
    for note in result.notes:
        yield "Note", note


def tables(timeline: Timeline, result: Result, most_steps: int | None = None) -> list[Table]:
    """Return the tables of a result that have anything to show."""
    if result.cycle:
        found = cycle_tables(timeline, result.cycle)
    else:
        orders = late_first(outcomes(timeline))
        found = [*work_tables(timeline, most_steps), order_table(timeline.plant, orders)]
    found.append(change_table(timeline.plant, differences(timeline, result.changes or ())))
    return [table for table in found if table.columns]


def work_tables(timeline: Timeline, most_rows: int | None = None) -> list[Table]:
    """Return the tables of what is to be done: the steps, the lots and the cleanings."""
    return [
        schedule_table(timeline, most_rows),
        _lots(timeline, most_rows),
        _cleanings(timeline),
    ]


def cycle_tables(timeline: Timeline, cycle: CyclePlan) -> list[Table]:
    """Return the tables of a cycle: its campaigns and its costs."""
    return [_campaigns(timeline), _costs(timeline, cycle)]


def _table(plant: Plant, title: str, names: tuple[str, ...], rows: list[_Row]) -> Table:
    """Make a table of rows, leaving out the columns that are empty."""
    text_columns = _TEXT_COLUMNS | _TIME_COLUMNS if plant.start else _TEXT_COLUMNS
    columns = []
    for name, cells in zip(names, zip(*rows, strict=True), strict=False):
        if any(cells):
            columns.append(Column(name, numeric=name not in text_columns, cells=cells))
    return Table(title, columns)


def table_of(plant: Plant, listing: Listing) -> Table:
    """Write a listing as text, leaving out the columns that are empty or all 0."""

    def text(kind: Kind, cell: Cell) -> str:
        if cell is None or isinstance(cell, str):
            return cell or ""
        return _moment(plant, cell) if kind == "moment" else short(cell)

    measures = {"duration": plant.time_measure, "quantity": plant.quantity_measure}
    if not plant.start:
        measures["moment"] = plant.time_measure
    columns = []
    by_column = zip(*listing.rows, strict=True)
    for (name, kind), cells in zip(listing.columns.items(), by_column, strict=False):
        if any(cells) or (kind == "moment" and 0 in cells):
            heading = f"{name} ({measures[kind]})" if kind in measures else name
            is_numeric = kind in measures or kind == "number"
            columns.append(Column(heading, is_numeric, tuple(text(kind, cell) for cell in cells)))
    return Table(listing.title, columns)


def _moment(plant: Plant, time: float | Fraction | None) -> str:
    """Write a point in time: as a date if the plant has a `start`, or else as a bare number."""
    return point(plant, time) if plant.start and time is not None else short(time)


def _with_measures(plant: Plant, title: str) -> str:
    if plant.start:
        return f"{title} ({plant.quantity_measure})"
    return f"{title} ({plant.time_measure}, {plant.quantity_measure})"


def formula(objective: Objective) -> str:
    """Write one rank of the objective, as `minimize makespan + 2 * tardiness`."""
    parts = []
    for term, weight in objective.weights.items():
        parts.append("-" if weight < 0 else "+")
        parts.append(f"{number(abs(weight))} * {term}".removeprefix("1 * "))
    return f"{objective.sense} {' '.join(parts).removeprefix('+ ')}"


class BatchStep(NamedTuple):
    """A step of a schedule, with its batch."""

    run: StepRun
    batch: Batch


def step_runs(timeline: Timeline) -> list[BatchStep]:
    """Return every step of a schedule, batch by batch."""
    return [BatchStep(run, batch) for batch in timeline.batches.values() for run in batch.steps]


def by_unit_and_start(plant: Plant, steps: list[BatchStep]) -> list[BatchStep]:
    """Sort steps by their units, in the plant's order, and then by their starts."""
    position = {unit: index for index, unit in enumerate(plant.units)}
    return sorted(steps, key=lambda step: (position[step.run.unit], step.run.start))


def schedule_table(timeline: Timeline, most_steps: int | None = None) -> Table:
    """Return a table with a row for each step, or for the `most_steps` that start first."""
    plant = timeline.plant
    allocations = served(timeline)
    moves = early_moves(timeline)
    stays = longer_stays(timeline)
    lots = lots_by_batch(timeline)
    steps = step_runs(timeline)
    title = _with_measures(plant, "Schedule")
    if most_steps and len(steps) > most_steps:
        title += f": the first {most_steps:,} of {len(steps):,} steps; the files have all"
        steps = sorted(steps, key=lambda step: step.run.start)[:most_steps]
    rows: list[_Row] = []
    for run, batch in by_unit_and_start(plant, steps):
        orders = [f"{entry.order} ({short(entry.quantity)})" for entry in allocations[batch.id]]
        drawn, filled = tanks_of(timeline, BatchStep(run, batch), lots)
        rows.append(
            (
                run.unit,
                batch.id if len(batch.steps) == 1 else f"{batch.id} {run.step}",
                _moment(plant, run.start),
                _moment(plant, run.end),
                _moment(plant, moves.get((batch.id, run.step))),
                *(_moment(plant, time) for time in stays.get((batch.id, run.step), (None, None))),
                short(batch.size),
                drawn,
                filled,
                ", ".join(orders),
            )
        )
    columns = (
        "Unit",
        "Batch",
        "Start",
        "End",
        "Moves on",
        "Held from",
        "Held until",
        "Size",
        "From tank",
        "Into tank",
        "Serves",
    )
    return _table(plant, title, columns, rows)


def tanks_of(
    timeline: Timeline, step: BatchStep, lots: Mapping[str | None, BatchLots]
) -> tuple[str, str]:
    """List the tanks that a step draws from if it begins its batch, and fills if it ends it."""
    if not timeline.plant.tanks:
        return "", ""
    process = timeline.process(step.batch)
    own = process.steps[step.run.step]
    drawn, filled = lots[step.batch.id]
    return (
        "" if own.predecessors else tank_names(drawn),
        tank_names(filled) if own is process.last_step else "",
    )


def _lots(timeline: Timeline, most_rows: int | None) -> Table:
    plant = timeline.plant
    lots = timeline.lots
    title = _with_measures(plant, "Lots")
    if most_rows and len(lots) > most_rows:
        title += f": the first {most_rows:,} of {len(lots):,}; the files have all"
        lots = sorted(lots, key=lambda lot: lot.start)[:most_rows]
    rows: list[_Row] = [
        (
            lot.lot.tank or "",
            lot.lot.id,
            lot.material.name,
            short(lot.quantity),
            _moment(plant, lot.start),
            _moment(plant, lot.usable),
            _moment(plant, finite(lot.end)),
            _moment(plant, finite(lot.expiry)),
            short(lot.expired or None),
            short(lot.left - lot.expired or None),
            ", ".join(flow_texts(lot.inflows, short)),
            ", ".join(flow_texts(lot.draws, short)),
        )
        for lot in by_tank_and_start(timeline, lots)
    ]
    times = ("Start", "Usable", "Empty", "Expires")
    fate = ("Thrown away", "Left", "Filled by", "Drawn by")
    columns = ("Tank", "Lot", "Material", "Quantity", *times, *fate)
    return _table(plant, title, columns, rows)


def _cleanings(timeline: Timeline) -> Table:
    plant = timeline.plant
    rows: list[_Row] = [
        (each.unit, _moment(plant, each.start), _moment(plant, each.end))
        for each in cleanings(timeline)
    ]
    title = "Cleanings" if plant.start else f"Cleanings ({plant.time_measure})"
    return _table(plant, title, ("Unit", "Start", "End"), rows)


def order_table(plant: Plant, orders: Iterable[Outcome]) -> Table:
    """Return a table with the dates and the outcome of each order."""
    rows: list[_Row] = []
    for outcome in orders:
        order = outcome.order
        has_range = order.least is not None
        rows.append(
            (
                order.name,
                order.material,
                f"{short(order.least)}..{short(order.quantity)}"
                if has_range
                else short(order.quantity),
                short(outcome.delivered) if has_range else "",
                short(outcome.short_by),
                short(outcome.supplied or None),
                _moment(plant, order.due),
                _moment(plant, order.deadline),
                _moment(plant, outcome.complete) or outcome.status,
                short(outcome.late_by),
                short(order.penalty) if outcome.status == "dropped" else "",
            )
        )
    amounts = ("Quantity", "Delivered", "Short by", "From supplies")
    late = f"Late by ({plant.time_measure})" if plant.start else "Late by"
    columns = ("Order", "Material", *amounts, "Due", "Deadline", "Complete", late, "Penalty")
    return _table(plant, "Orders", columns, rows)


def change_table(plant: Plant, changed: Iterable[Difference]) -> Table:
    """Return a table of the differences from an earlier plan."""
    rows: list[_Row] = []
    for batch, step, what, before, after in changed:
        name = f"{batch} {step}" if step else batch
        rows.append((name, what, _placed(plant, before), _placed(plant, after)))
    return _table(plant, "Changes", ("Batch", "Change", "Before", "After"), rows)


def _placed(plant: Plant, placement: Placement | None) -> str:
    if placement is None:
        return "-"
    run = placement.run
    times = f"{_moment(plant, run.start)} to {point(plant, run.end)}"
    return f"{run.unit}, {times}, {short(placement.size)} {plant.quantity_measure}"


def _campaigns(timeline: Timeline) -> Table:
    plant = timeline.plant
    rows: list[_Row] = []
    for unit, campaign in timeline.campaigns():
        first, last = campaign[0], campaign[-1]
        rows.append(
            (
                unit,
                first.visit.batch.process,
                str(len(campaign)),
                _moment(plant, first.visit.start - first.setup_time),
                _moment(plant, first.visit.start),
                _moment(plant, last.visit.end),
                short(sum(turn.visit.batch.size for turn in campaign)),
            )
        )
    columns = ("Unit", "Task", "Batches", "Setup", "Start", "End", "Size")
    return _table(plant, _with_measures(plant, "Campaigns"), columns, rows)


def _costs(timeline: Timeline, cycle: CyclePlan) -> Table:
    costs = cycle_costs(timeline, cycle)
    thrown_away: dict[str, float] = defaultdict(float)
    for disposal in cycle.disposals:
        thrown_away[disposal.material] += disposal.quantity
    rows: list[_Row] = []
    for name, by_term in costs.items():
        amounts = [cycle.opening.get(name), thrown_away.get(name)]
        amounts += [by_term[term] for term in CYCLE_TERMS]
        rows.append((name, *map(short, amounts)))
    totals = [sum(by_term[term] for by_term in costs.values()) for term in CYCLE_TERMS]
    rows.append(("All", "", "", *map(short, totals)))
    columns = ("Material", "Opening", "Thrown away", *map(str.capitalize, CYCLE_TERMS))
    return _table(timeline.plant, f"Costs per {timeline.plant.time_measure}", columns, rows)
