"""Tables of plain values that both the page and the workbook write, each in its own way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from plantc.report.activities import TimedChangeover, tank_changeover, unit_changeover
from plantc.report.stocks import balances, physical_levels, site_and_free_levels, surplus
from plantc.report.work_lists import WorkLists
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.utility_draws import UtilityDraws

Kind = Literal["text", "number", "moment", "duration", "quantity"]
Cell = str | float | None


class Listing(NamedTuple):
    """A titled table, with the kind of value in each column. An empty cell is None."""

    title: str
    columns: Mapping[str, Kind]
    rows: Sequence[Sequence[Cell]]


def _of_kind(kind: Kind, *names: str) -> dict[str, Kind]:
    return dict.fromkeys(names, kind)


_TIMES = _of_kind("moment", "Start", "End") | _of_kind("duration", "Lasts")


def transfers(timeline: Timeline) -> Listing:
    """List each move of a load to another unit that has a time of its own, by its start."""
    rows: list[Sequence[Cell]] = []
    moves = [(move, batch) for batch in timeline.batches.values() for move in timeline.moves(batch)]
    for move, batch in sorted(moves, key=lambda pair: pair[0].start):
        source, target = move.source, move.target
        if move.transfer and source.unit != target.unit:
            route = source.step, source.unit, target.step, target.unit, move.transfer.junction
            times = move.start, move.end, move.end - move.start
            rows.append((batch.id, *route, *times, float(move.step.share) * batch.size))
    places = _of_kind("text", "Batch", "From step", "From unit", "To step", "To unit", "Junction")
    return Listing("Transfers", places | _TIMES | _of_kind("quantity", "Load"), rows)


def changeovers(timeline: Timeline, loads: UtilityDraws) -> Listing:
    """List the changeovers and setups that take time or cost, unit by unit and tank by tank."""
    rows: list[Sequence[Cell]] = []

    def add(equipment: str, change: TimedChangeover, following: str) -> None:
        if change.rule.time or change.rule.cost:
            names = equipment, "changeover", change.before, change.after, following
            times = change.start, change.end, float(change.rule.time)
            rows.append((*names, *times, float(change.rule.cost) or None))

    for unit, turns in timeline.turns.items():
        for turn in turns:
            visit = turn.visit
            add(unit, unit_changeover(timeline.plant, loads, turn), visit.batch.id)
            if turn.needs_setup and (turn.setup_time or visit.mode.setup_cost):
                names = unit, "setup", None, visit.batch.process, visit.batch.id
                times = visit.start - turn.setup_time, visit.start, turn.setup_time
                rows.append((*names, *times, float(visit.mode.setup_cost) or None))
    for tank, tank_turns in timeline.tank_turns.items():
        for each in tank_turns:
            add(tank, tank_changeover(loads, each), each.lot.lot.id)
    texts = _of_kind("text", "Equipment", "Kind", "From", "To", "Before")
    return Listing("Changeovers", texts | _TIMES | _of_kind("number", "Cost"), rows)


def allocations(timeline: Timeline) -> Listing:
    """List what each order gets from each source, order by order."""
    plant = timeline.plant
    by_order: dict[str, list[Sequence[Cell]]] = {name: [] for name in plant.orders}
    for entry, quantity, time, lot in sorted(timeline.deliveries, key=lambda each: each.time):
        order = plant.orders[entry.order]
        source = "batch" if entry.batch else "opening stock" if entry.supply is None else "supply"
        late_by = time - float(order.due or 0) if exceeds(time, order.due) else None
        names = order.name, order.material, source, entry.batch, lot.lot.id if lot else None
        by_order[order.name].append((*names, quantity, time, late_by))
    columns = _of_kind("text", "Order", "Material", "Source", "Batch", "Lot")
    columns |= {"Quantity": "quantity", "Arrives": "moment", "Late by": "duration"}
    return Listing("Allocations", columns, [row for rows in by_order.values() for row in rows])


def stocks(timeline: Timeline) -> Listing:
    """List the balance of each limited stock over the whole schedule. A cycle has its costs."""
    on_site, left = physical_levels(timeline), surplus(timeline)
    rows: list[Sequence[Cell]] = []
    for name, balance in ({} if timeline.schedule.cycle else balances(timeline)).items():
        levels = on_site.get(name) or timeline.levels(name)
        peak = _without_noise(max(max(before, after) for _, before, after in levels))
        rows.append((name, *balance, balance.closing, left.get(name, 0.0), peak))
    flows = ("Opening", "Supplied", "Made", "Taken", "To orders", "Thrown away", "Closing")
    quantities = _of_kind("quantity", *flows, "Surplus", "Peak on site")
    return Listing("Stocks", _of_kind("text", "Material") | quantities, rows)


def stock_levels(timeline: Timeline) -> Listing:
    """List the corners of each stock's curves. Between two rows, a level is linear."""
    rows = [
        (name, time, _without_noise(on_site), _without_noise(free))
        for name, corners in site_and_free_levels(timeline).items()
        for time, on_site, free in corners
    ]
    columns: dict[str, Kind] = {"Material": "text", "Time": "moment"}
    return Listing("Stock levels", columns | _of_kind("quantity", "On site", "Not allocated"), rows)


def work_list(timeline: Timeline, loads: UtilityDraws) -> Listing:
    """List the jobs of each unit, shift by shift."""
    rows: list[Sequence[Cell]] = []
    for unit, shifts in WorkLists(timeline, loads).by_unit().items():
        for shift, jobs in shifts.items():
            for job in jobs:
                when = shift.day, shift.hours or None, job.start, job.end
                what = job.work, job.batch or None, job.load, job.details or None
                rows.append((unit, *when, *what, "yes" if job.is_carried_over else None))
    columns = _of_kind("text", "Unit", "Day", "Shift") | _of_kind("moment", "Start", "End")
    columns |= _of_kind("text", "Work", "Batch") | _of_kind("quantity", "Load")
    return Listing("Work list", columns | _of_kind("text", "Details", "Carried over"), rows)


def _without_noise(amount: float) -> float:
    """Return 0 for an amount that is only what rounding left of it."""
    return amount if exceeds(abs(amount), 0) else 0.0
