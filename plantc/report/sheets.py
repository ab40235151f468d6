"""A result as CSV files and as a workbook."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from plantc.compiler.plant.dates import date_of, point
from plantc.compiler.plant.types import Plant
from plantc.report import listings
from plantc.report.charts.utilisation import finish, last_completion
from plantc.report.csv_writer import Value, to_csv
from plantc.report.facts import StatedCells, stated_cells
from plantc.report.lots import by_tank_and_start, cleanings, finite, flow_texts, lots_by_batch
from plantc.report.outcomes import (
    Placement,
    differences,
    early_moves,
    longer_stays,
    outcomes,
    served,
)
from plantc.report.stocks import surplus
from plantc.report.tables import BatchStep, by_unit_and_start, formula, short, step_runs, tanks_of
from plantc.report.xlsx_writer import Sheet, to_xlsx
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result, Schedule
from plantc.schedule.utility_draws import UtilityDraws

_TERMS_OF_TIME = ("makespan", "tardiness")


def table_names(plant: Plant) -> list[str]:
    """Return the tables that a plant has beside its schedule, whatever the result."""
    names = ["orders"]
    if any(material.has_lots for material in plant.materials.values()):
        names.append("lots")
    if any(unit.cleaning for unit in plant.units.values()):
        names.append("cleanings")
    return names


def csv_files(plant: Plant, result: Result) -> list[bytes]:
    """Return the CSV files: the schedule, with a row for each step, and then the `table_names`."""
    return [_csv(sheet) for sheet in _tables(_timeline(plant, result), result)]


def workbook(plant: Plant, result: Result) -> bytes:
    """Return a workbook of the same tables, a summary, any changes from a plan, and listings."""
    timeline = _timeline(plant, result)
    sheets = [*_tables(timeline, result), _summary(timeline, result)]
    if result.changes:
        sheets.append(_changes(timeline, result))
    if result.has_schedule:
        sheets += (_sheet(plant, listing) for listing in _listings(timeline) if listing.rows)
    return to_xlsx(sheets)


def _listings(timeline: Timeline) -> list[listings.Listing]:
    loads = UtilityDraws(timeline)
    return [
        listings.work_list(timeline, loads),
        listings.transfers(timeline),
        listings.changeovers(timeline, loads),
        listings.allocations(timeline),
        listings.stocks(timeline),
        listings.stock_levels(timeline),
    ]


def _sheet(plant: Plant, listing: listings.Listing) -> Sheet:
    headings = {
        "moment": _moment_heading,
        "duration": _duration_heading,
        "quantity": _quantity_heading,
    }
    header = [
        headings[kind](plant, name) if kind in headings else name
        for name, kind in listing.columns.items()
    ]
    rows = [
        [
            _moment(plant, cell) if kind == "moment" and not isinstance(cell, str) else cell
            for kind, cell in zip(listing.columns.values(), row, strict=True)
        ]
        for row in listing.rows
    ]
    return Sheet(listing.title, header, rows)


def _tables(timeline: Timeline, result: Result) -> Iterator[Sheet]:
    names = table_names(timeline.plant)
    yield _schedule(timeline)
    yield _orders(timeline, result)
    if "lots" in names:
        yield _lots(timeline, result)
    if "cleanings" in names:
        yield _cleanings(timeline)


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
    if plant.tanks:
        header += ["From tank", "Into tank"]
    if stays := longer_stays(timeline):
        header += (_moment_heading(plant, name) for name in ("Held from", "Held until"))
    if not plant.cycle:
        header += _stated_headings(plant)
    lots = lots_by_batch(timeline)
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
        if plant.tanks:
            row += (names or None for names in tanks_of(timeline, BatchStep(run, batch), lots))
        if stays:
            row += (_moment(plant, time) for time in stays.get((batch.id, run.step), (None, None)))
        if not plant.cycle:
            row += _stated_cells(plant, stated_cells(plant, batch, run))
        rows.append(row)
    return Sheet("Schedule", header, rows)


def _stated_headings(plant: Plant) -> list[str]:
    started, ended, scrapped = (_moment_heading(plant, n) for n in ("Started", "Ended", "Scrapped"))
    return ["Pinned", started, ended, _quantity_heading(plant, "Yielded"), scrapped]


def _stated_cells(plant: Plant, cells: StatedCells) -> list[Value]:
    return [
        "yes" if cells.is_pinned else None,
        _moment(plant, cells.started),
        _moment(plant, cells.ended),
        _number(cells.yielded),
        _moment(plant, cells.scrapped),
    ]


def _lots(timeline: Timeline, result: Result) -> Sheet:
    plant = timeline.plant
    header = ["Lot", "Material", "Tank", _quantity_heading(plant, "Quantity")]
    times = ("Start", "Filled", "Usable", "Empty", "Expires")
    header += (_moment_heading(plant, name) for name in times)
    header += (_quantity_heading(plant, name) for name in ("Thrown away", "Left"))
    header += [_duration_heading(plant, "Changeover"), "Filled by", "Drawn by"]
    changeovers = {
        turn.lot: float(turn.changeover.time)
        for in_tank in timeline.tank_turns.values()
        for turn in in_tank
    }
    rows = []
    for lot in by_tank_and_start(timeline, timeline.lots if result.has_schedule else ()):
        row: list[Value] = [lot.lot.id, lot.material.name, lot.lot.tank, lot.quantity]
        moments = (lot.start, lot.filled, lot.usable, lot.end, lot.expiry)
        row += (_moment(plant, finite(time)) for time in moments)
        row += [lot.expired, lot.left - lot.expired, changeovers.get(lot)]
        row += (", ".join(flow_texts(flows, short)) or None for flows in (lot.inflows, lot.draws))
        rows.append(row)
    return Sheet("Lots", header, rows)


def _cleanings(timeline: Timeline) -> Sheet:
    plant = timeline.plant
    header = ["Unit", _moment_heading(plant, "Start"), _moment_heading(plant, "End")]
    rows = [
        (each.unit, _moment(plant, each.start), _moment(plant, each.end))
        for each in cleanings(timeline)
    ]
    return Sheet("Cleanings", header, rows)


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
    has_ranges = any(order.least is not None for order in plant.orders.values())
    if has_ranges:
        header += (_quantity_heading(plant, name) for name in ("Least", "Delivered", "Short by"))
    has_supplies = any(supply.for_orders for supply in plant.supplies)
    if has_supplies:
        header.append(_quantity_heading(plant, "From supplies"))
    rows = []
    for order, status, complete, late_by, delivered, short_by, supplied in outcomes(timeline):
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
        if has_ranges:
            amounts = [delivered, short_by] if result.has_schedule else [None, None]
            row += [_number(order.least), *amounts]
        if has_supplies:
            row.append(supplied if result.has_schedule else None)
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
    if result.batches and not result.cycle:
        figures.append((_moment_heading(plant, "Batches done"), _moment(plant, finish(timeline))))
    if result.has_schedule and plant.orders:
        figures.append((_quantity_heading(plant, "Surplus"), sum(surplus(timeline).values())))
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
        end = max(finish(timeline), last_completion(timeline))
        yield _moment_heading(plant, "Finish"), _moment(plant, end)
    if plant.orders:
        tally = Counter[str](outcome.status for outcome in outcomes(timeline))
        for status in ("on time", "late", "dropped"):
            yield f"Orders {status}", tally[status]
    if shorts := sum(outcome.short_by is not None for outcome in outcomes(timeline)):
        yield "Orders short", shorts
    if expired := sum(lot.expired for lot in timeline.lots):
        yield _quantity_heading(plant, "Thrown away"), expired
    if result.changes is not None:
        yield "Changes", len(result.changes)
