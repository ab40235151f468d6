"""A result as CSV files and as a workbook."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from plantc.compiler.plant.dates import date_of, point
from plantc.compiler.plant.types import Plant
from plantc.report.cells import FORMULA_STARTS, Value, text_of, to_csv
from plantc.report.outcomes import differences, early_moves, outcomes, served
from plantc.report.tables import formula
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result, Schedule, StepRun

if TYPE_CHECKING:
    from openpyxl import Workbook


_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST = 60


class _Sheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Value]]


def csv_files(plant: Plant, result: Result) -> tuple[bytes, bytes]:
    """The schedule, with a row for each step, and the orders."""
    timeline = _timeline(plant, result)
    return _csv(_schedule(timeline)), _csv(_orders(timeline, result))


def workbook(plant: Plant, result: Result) -> bytes:
    from openpyxl import Workbook

    timeline, book, file = _timeline(plant, result), Workbook(write_only=True), io.BytesIO()
    sheets = [_schedule(timeline), _orders(timeline, result), _summary(timeline, result)]
    for sheet in [*sheets, _changes(timeline, result)] if result.changes else sheets:
        _add(book, sheet)
    book.save(file)
    return file.getvalue()


def _timeline(plant: Plant, result: Result) -> Timeline:
    return Timeline(plant, result if result.has_schedule else Schedule())


def _when(plant: Plant, *times: float | Fraction | None) -> Iterator[Value]:
    """Under a header of dates, a time that no date can hold is text with its measure."""
    for time in times:
        if time is None or plant.start is None:
            yield _number(time)
        else:
            yield date_of(time, plant.start, plant.time_measure) or point(plant, time)


def _number(value: float | Fraction | None) -> float | None:
    return None if value is None else float(value)


def _header(plant: Plant, names: str) -> list[str]:
    """`{t}` is the measure of a duration, `{at}` of a point in time, and `{q}` of a quantity."""
    time, quantity = f" ({plant.time_measure})", f" ({plant.quantity_measure})"
    return names.format(t=time, at="" if plant.start else time, q=quantity).split(", ")


def _schedule(timeline: Timeline) -> _Sheet:
    plant, entries = timeline.plant, served(timeline)
    place = {unit: index for index, unit in enumerate(plant.units)}
    turns = (turn for own in timeline.turns.values() for turn in own)
    before = {
        (t.visit.batch.id, t.visit.run.step): (float(t.changeover.time), t.setup_time)
        for t in turns
    }
    runs = [(run, b, load) for b in timeline.batches.values() for run, _, load in timeline.runs(b)]
    moves = early_moves(timeline)
    rows = [
        (
            *(run.unit, batch.id, batch.process, run.step),
            *_when(plant, run.start, run.end),
            *(batch.size, load),
            *before.get((batch.id, run.step), (0.0, 0.0)),
            ", ".join(entry.order for entry in entries[batch.id]) or None,
            *(_when(plant, moves.get((batch.id, run.step))) if moves else ()),
        )
        for run, batch, load in sorted(runs, key=lambda own: (place[own[0].unit], own[0].start))
    ]
    names = "Unit, Batch, Process, Step, Start{at}, End{at}, Size{q}, Load{q}, "
    names += "Changeover{t}, Setup{t}, Orders" + (", Moves on{at}" if moves else "")
    return _Sheet("Schedule", _header(plant, names), rows)


def _orders(timeline: Timeline, result: Result) -> _Sheet:
    plant = timeline.plant
    rows: list[Sequence[Value]] = []
    for order, status, complete, late_by in outcomes(timeline):
        asked = _when(plant, order.release or None, order.due, order.deadline)
        penalty = _number(order.penalty) if status == "dropped" else None
        lateness = None if complete is None or order.due is None else late_by or 0.0
        outcome: Sequence[Value] = (*_when(plant, complete), lateness, status, penalty)
        if not result.has_schedule:
            outcome = (None, None, "not scheduled", None)
        rows.append((order.name, order.material, float(order.quantity), *asked, *outcome))
    names = "Order, Material, Quantity{q}, Release{at}, Due{at}, Deadline{at}, Complete{at}, "
    return _Sheet("Orders", _header(plant, names + "Late by{t}, Status, Penalty"), rows)


def _changes(timeline: Timeline, result: Result) -> _Sheet:
    plant = timeline.plant
    rows = [
        (batch, step, what, *_side(plant, before), *_side(plant, after))
        for batch, step, what, before, after in differences(timeline, result.changes or ())
    ]
    side = "Unit *, Start *{at}, End *{at}, Size *{q}"
    names = ("Batch, Step, Change", side.replace("*", "before"), side.replace("*", "after"))
    return _Sheet("Changes", _header(plant, ", ".join(names)), rows)


def _side(plant: Plant, side: tuple[StepRun, float] | None) -> Sequence[Value]:
    if side is None:
        return [None] * 4
    run, size = side
    return run.unit, *_when(plant, run.start, run.end), size


def _summary(timeline: Timeline, result: Result) -> _Sheet:
    plant = timeline.plant
    timed = {"makespan", "tardiness"}
    rows: list[tuple[str, Value]] = [
        ("Plant", plant.title),
        ("Status", result.status),
        ("Goal", formula(plant.objectives[0])),
        ("Objective", result.objective),
        ("Bound", result.bound),
        *((t + f" ({plant.time_measure})" * (t in timed), x) for t, x in result.terms.items()),
        ("Start", plant.start),
        *(_totals(timeline, result) if result.has_schedule else ()),
        ("Method", result.method),
        ("Backend", result.backend),
        ("Solving time (s)", result.seconds),
        *(("Note", note) for note in result.notes),
    ]
    return _Sheet("Summary", ("Figure", "Value"), [row for row in rows if row[1] is not None])


def _totals(timeline: Timeline, result: Result) -> Iterator[tuple[str, Value]]:
    plant, statuses = timeline.plant, [outcome.status for outcome in outcomes(timeline)]
    yield "Batches", len(result.batches)
    if result.cycle:
        yield f"Cycle ({plant.time_measure})", result.cycle.length
        for name, amount in result.cycle.opening.items():
            yield f"Opening stock of {name} ({plant.quantity_measure})", amount
    elif result.batches:
        end = max(batch.end for batch in result.batches)
        yield from zip(_header(plant, "Finish{at}"), _when(plant, end), strict=True)
    for status in ("on time", "late", "dropped") if statuses else ():
        yield f"Orders {status}", sum(own == status for own in statuses)
    yield "Changes", None if result.changes is None else len(result.changes)


def _csv(sheet: _Sheet) -> bytes:
    return to_csv((sheet.header, *sheet.rows))


def _add(book: Workbook, sheet: _Sheet) -> None:
    from openpyxl.cell import Cell, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: Value) -> Cell | Value:
        if isinstance(value, str):
            value = _NOT_XML.sub("\ufffd", value)
            if value.startswith((*FORMULA_STARTS, "#")):  # or it is a formula, or an error
                text = WriteOnlyCell(page, value)
                text.data_type, text.quotePrefix = "s", True
                return text
        return value

    page = book.create_sheet(sheet.name)
    page.freeze_panes = "A2"
    for index, column in enumerate(zip(sheet.header, *sheet.rows, strict=True), 1):
        width = max(len(text_of(value)) for value in set(column))
        page.column_dimensions[get_column_letter(index)].width = min(width + 4, _WIDEST)
    page.auto_filter.ref = f"A1:{get_column_letter(len(sheet.header))}{len(sheet.rows) + 1}"
    header = [WriteOnlyCell(page, name) for name in sheet.header]
    for heading in header:
        heading.font = Font(name="Calibri", size=11, bold=True)
    page.append(header)
    for row in sheet.rows:
        page.append([cell(value) for value in row])
