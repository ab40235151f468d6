"""Writes the model that starts where a plan has got to."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from math import ceil
from textwrap import wrap

from plantc.building.printing import to_text
from plantc.compiler.plant.dates import date_of, point, written
from plantc.compiler.plant.types import ZERO, Plant
from plantc.grammar.diagnostics import error, printable
from plantc.grammar.measures import MEASURES
from plantc.grammar.source import Source
from plantc.grammar.zones import clock_fault
from plantc.reschedule.assumptions import with_open_facts_chosen
from plantc.reschedule.binding import bound_to
from plantc.rolling.equipment import Equipment
from plantc.rolling.moment import Moment
from plantc.rolling.orders import Orders
from plantc.rolling.stocks import Stocks
from plantc.rolling.work import Work
from plantc.schedule.types import Result

_WIDTH = 100


def rolled_text(plant: Plant, plan: Result, source: Source | None, now: Fraction) -> str:
    """The text of a model whose time 0 is `now`. Raises ModelError if the plan does not fit."""
    origin = _origin(plant, now)
    if plant.horizon is not None and plant.horizon <= origin:
        message = f"the horizon, {point(plant, plant.horizon)}, is not after `--now`"
        raise error(message, plant.places.get(("horizon",)), "give the model a later `horizon`")
    chosen = with_open_facts_chosen(plant, {batch.id for batch in plan.batches})
    moment = Moment(chosen, bound_to(chosen, plan, source, origin, ZERO), plan)
    _check_facts_are_settled(moment)
    rolled = _rolled(moment)
    remarks = [*moment.remarks, *(f"In the plan, {note}." for note in moment.past.notes)]
    if origin != now:
        remarks.insert(0, "It starts a little after the time asked for, at the next whole step.")
    return f"{_heading(plant, origin, remarks)}\n{to_text(rolled)}"


def _origin(plant: Plant, now: Fraction) -> Fraction:
    """The first time from now on that keeps the `resolution` in place, and that a date can give."""
    step = plant.time_resolution
    if step is None and plant.start:
        step = 1 / Fraction(MEASURES[plant.time_measure][1])
    return ceil(now / step) * step if step else now


def _check_facts_are_settled(moment: Moment) -> None:
    for name in moment.bound.unsettled_facts:
        stated = moment.plant.stated[name]
        if any(map(moment.is_past, stated.past_times)):
            message = f"batch `{name}` has started, but the plan does not have it"
            hint = "state its `size` and its `on`, or bring the plan up to date with `solve --from`"
            raise error(message, stated.span, hint)


def _rolled(moment: Moment) -> Plant:
    plant = moment.plant
    work, orders = Work(moment), Orders(moment)
    equipment = Equipment(moment, work)
    stocks = Stocks(moment, orders, equipment)
    rolled = replace(
        plant,
        start=_start(plant, moment.now),
        horizon=None if plant.horizon is None else moment.ahead(plant.horizon),
        materials=stocks.materials,
        opening_lots=tuple(stocks.lots),
        supplies=tuple(stocks.supplies),
        tanks=stocks.tanks,
        units=equipment.units,
        junctions=equipment.junctions,
        utilities=equipment.utilities,
        processes=work.processes(),
        orders=orders.still_open(),
        stated=work.statements(),
        past=None,
        pins={},
    )
    return _with_fewest(plant, rolled)


def _with_fewest(plant: Plant, rolled: Plant) -> Plant:
    """Keep `batches fewest` wherever it allows what is left of the old number."""
    processes = dict(rolled.processes)
    for name, process in rolled.processes.items():
        fewest = replace(process, batches="fewest")
        if plant.processes[name].batches == "fewest":
            processes[name] = (
                fewest if rolled.batches_allowed(fewest) == process.batches else process
            )
    return replace(rolled, processes=processes)


def _start(plant: Plant, now: Fraction) -> datetime | None:
    if plant.start is None:
        return None
    zone, clock = plant.start.tzinfo, date_of(now, plant.start, plant.time_measure)
    if clock is None:
        raise error("`--now` is beyond the dates that plantc can write")
    if zone is None:
        return clock
    if clock_fault(clock, zone):
        message = f"the clocks change around {written(clock)}, so no model can start then"
        raise error(message, None, "give a `--now` before the change, or after it")
    elapsed = timedelta(seconds=round(now * MEASURES[plant.time_measure][1]))
    return (plant.start.astimezone(UTC) + elapsed).astimezone(zone)


def _heading(plant: Plant, origin: Fraction, remarks: list[str]) -> str:
    lines = _comment(
        f"Written by `plantc roll`: the plant as its plan leaves it at {point(plant, origin)}, "
        "which is time 0 here. Stocks, tanks and units open as they are then. The `batch` lines "
        "are the work in progress and the pins, and each order is for what is still open. Compare "
        "all that with the real plant, add the new orders, and solve it."
    )
    if remarks:
        lines.append("#")
    for remark in dict.fromkeys(remarks):
        lines += _comment(remark, bullet="- ")
    return "".join(f"{line}\n" for line in lines)


def _comment(text: str, bullet: str = "") -> list[str]:
    indent = " " * len(bullet)
    return wrap(
        printable(text),
        _WIDTH,
        initial_indent=f"# {bullet}",
        subsequent_indent=f"# {indent}",
        break_on_hyphens=False,
    )
