"""A result as CSV files and as a workbook."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from plantc.compiler.plant.dates import date_of, point
from plantc.compiler.plant.types import Plant
from plantc.report.csv_writer import Value, to_csv
from plantc.report.outcomes import Placement, differences, early_moves, outcomes, served
from plantc.report.tables import by_unit_and_start, formula, step_runs
from plantc.report.xlsx_writer import Sheet, to_xlsx
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result, Schedule

_TERMS_OF_TIME = ("makespan", "tardiness")


def csv_files(plant: Plant, result: Result) -> tuple[bytes, bytes]:
    """Return two CSV files: the schedule, with a row for each step, and the orders."""
    timeline = _timeline(plant, result)
    return _csv(_schedule(timeline)), _csv(_orders(timeline, result))


def workbook(plant: Plant, result: Result) -> bytes:
    """Return a workbook of the schedule, the orders, a summary and any changes from a plan."""
    timeline = _timeline(plant, result)
    sheets = [_schedule(timeline), _orders(timeline, result), _summary(timeline, result)]
    if result.changes:
        sheets.append(_changes(timeline, result))
    return to_xlsx(sheets)


def _csv(sheet: Sheet) -> bytes:
    return to_csv((sheet.header, *sheet.rows))


def _timeline(plant: Plant, result: Result) -> Timeline:
    return Timeline(plant, result if result.has_schedule else Schedule())


def _moment(plant: Plant, time: float | Fraction | None) -> Value:
    """Return the cell for a point in time: a date if the plant has a `start`, or else a number.

    A time that no date can hold is text with its measure.
    """
    if time is None or plant.start is None:
        return _number(time)
    return date_of(time, plant.start, plant.time_measure) or point(plant, time)


def _number(value: float | Fraction | None) -> float | None:
    return None if value is None else float(value)


def _duration_heading(plant: Plant, name: str) -> str:
    return f"{name} ({plant.time_measure})"


def _moment_heading(plant: Plant, name: str) -> str:
    return name if plant.start else _duration_heading(plant, name)


def _quantity_heading(plant: Plant, name: str) -> str:
    return f"{name} ({plant.quantity_measure})"


def _schedule(timeline: Timeline) -> Sheet:
    plant = timeline.plant
    allocations = served(timeline)
    moves = early_moves(timeline)
    turns = {
        (turn.visit.batch.id, turn.visit.run.step): turn
        for on_unit in timeline.turns.values()
        for turn in on_unit
    }
    header = [
        "Unit",
        "Batch",
        "Process",
        "Step",
        _moment_heading(plant, "Start"),
        _moment_heading(plant, "End"),
        _quantity_heading(plant, "Size"),
        _quantity_heading(plant, "Load"),
        _duration_heading(plant, "Changeover"),
        _duration_heading(plant, "Setup"),
        "Orders",
    ]
    if moves:
        header.append(_moment_heading(plant, "Moves on"))
    rows = []
    for run, batch in by_unit_and_start(plant, step_runs(timeline)):
        turn = turns.get((batch.id, run.step))  # a load that stays on its unit has none
        load = float(timeline.process(batch).steps[run.step].share) * batch.size
        row: list[Value] = [
            run.unit,
            batch.id,
            batch.process,
            run.step,
            _moment(plant, run.start),
            _moment(plant, run.end),
            batch.size,
            load,
            float(turn.changeover.time) if turn else 0.0,
            turn.setup_time if turn else 0.0,
            ", ".join(allocation.order for allocation in allocations[batch.id]) or None,
        ]
        if moves:
            row.append(_moment(plant, moves.get((batch.id, run.step))))
        rows.append(row)
    return Sheet("Schedule", header, rows)


def _orders(timeline: Timeline, result: Result) -> Sheet:
    plant = timeline.plant
    header = [
        "Order",
        "Material",
        _quantity_heading(plant, "Quantity"),
        _moment_heading(plant, "Release"),
        _moment_heading(plant, "Due"),
        _moment_heading(plant, "Deadline"),
        _moment_heading(plant, "Complete"),
        _duration_heading(plant, "Late by"),
        "Status",
        "Penalty",
    ]
    rows = []
    for order, status, complete, late_by in outcomes(timeline):
        row: list[Value] = [
            order.name,
            order.material,
            float(order.quantity),
            _moment(plant, order.release or None),
            _moment(plant, order.due),
            _moment(plant, order.deadline),
        ]
        if result.has_schedule:
            can_be_late = complete is not None and order.due is not None
            lateness = (late_by or 0.0) if can_be_late else None
            penalty = _number(order.penalty) if status == "dropped" else None
            row += [_moment(plant, complete), lateness, status, penalty]
        else:
            row += [None, None, "not scheduled", None]
        rows.append(row)
    return Sheet("Orders", header, rows)


def _changes(timeline: Timeline, result: Result) -> Sheet:
    plant = timeline.plant
    header = ["Batch", "Step", "Change"]
    for side in ("before", "after"):
        header += [
            f"Unit {side}",
            _moment_heading(plant, f"Start {side}"),
            _moment_heading(plant, f"End {side}"),
            _quantity_heading(plant, f"Size {side}"),
        ]
    rows = [
        (batch, step, what, *_placement_cells(plant, before), *_placement_cells(plant, after))
        for batch, step, what, before, after in differences(timeline, result.changes or ())
    ]
    return Sheet("Changes", header, rows)


def _placement_cells(plant: Plant, placement: Placement | None) -> Sequence[Value]:
    if placement is None:
        return None, None, None, None
    run = placement.run
    return run.unit, _moment(plant, run.start), _moment(plant, run.end), placement.size


def _summary(timeline: Timeline, result: Result) -> Sheet:
    plant = timeline.plant
    figures: list[tuple[str, Value]] = [
        ("Plant", plant.title),
        ("Status", result.status),
        ("Goal", formula(plant.objectives[0])),
        ("Objective", result.objective),
        ("Bound", result.bound),
    ]
    for term, value in result.terms.items():
        figures.append((_duration_heading(plant, term) if term in _TERMS_OF_TIME else term, value))
    figures.append(("Start", plant.clock_start))
    if result.has_schedule:
        figures += _totals(timeline, result)
    figures += [
        ("Method", result.method),
        ("Backend", result.backend),
        ("Solving time (s)", result.seconds),
    ]
    figures += [("Note", note) for note in result.notes]
    rows = [(name, value) for name, value in figures if value is not None]
    return Sheet("Summary", ("Figure", "Value"), rows)


def _totals(timeline: Timeline, result: Result) -> Iterator[tuple[str, Value]]:
    plant = timeline.plant
    yield "Batches", len(result.batches)
    if result.cycle:
        yield _duration_heading(plant, "Cycle"), result.cycle.length
        for name, amount in result.cycle.opening.items():
            yield _quantity_heading(plant, f"Opening stock of {name}"), amount
    elif result.batches:
        end = max(batch.end for batch in result.batches)
        yield _moment_heading(plant, "Finish"), _moment(plant, end)
    if plant.orders:
        tally = Counter[str](outcome.status for outcome in outcomes(timeline))
        for status in ("on time", "late", "dropped"):
            yield f"Orders {status}", tally[status]
    if result.changes is not None:
        yield "Changes", len(result.changes)
