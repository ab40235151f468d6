"""Warnings about models that are valid, but may not mean what their author thinks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from plantc.compiler.plant.calendars import Calendar, Window, common_period, steady_from
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Flow, Junction, Mode, Plant, Process, Step, Supply
from plantc.grammar.diagnostics import Report, UnsupportedError, listing


class _Times(NamedTuple):
    """The shortest and the longest time of a step on one unit, without its pauses."""

    shortest: Fraction
    longest: Fraction | None
    """None if nothing limits it."""


def warn_of_pitfalls(plant: Plant, report: Report) -> None:
    """Warns of early outputs, transfers during stops, and supplies of no use."""
    for process in plant.processes.values():
        for flow in process.makes.values():
            _check_delayed_output(plant, process, flow, report)
    for junction in plant.junctions.values():
        _check_transfers(plant, junction, report)
    for material, supplies in plant.supplies_of.items():
        _check_supplies(plant, material, supplies, report)


def _times(process: Process, step: Step) -> Iterator[tuple[Mode, _Times]]:
    for mode in step.modes.values():
        time, sizes = mode.time.for_share(step.share), process.sizes_on(step, mode)
        if sizes.is_empty:
            continue
        if sizes.high is None and time.per_size:
            yield mode, _Times(time.at(sizes.low), None)
        else:
            ends = time.at(sizes.low), time.at(sizes.high or sizes.low)
            yield mode, _Times(min(ends), max(ends))


def _check_delayed_output(plant: Plant, process: Process, flow: Flow, report: Report) -> None:
    """One of several outputs may well be drawn off while the step still runs."""
    step, after = process.last_step, flow.after
    times = list(_times(process, step))
    if after is None or not times:
        return
    shortest = min(own.shortest for _, own in times)
    has_final_output = any(
        output.after is None or output.after >= shortest for output in process.makes.values()
    )
    if after < shortest and has_final_output:
        return
    for mode, own in times:
        if cause := _why_it_ends_later(plant, mode, own, after):
            report.warn(
                f"`after` counts from the start of `{step.name}`, so `{flow.material}` can arrive "
                f"before that ends: {cause}",
                flow.span,
                "leave out `after` for an output that arrives at the end; for a wait after the "
                "end, add a last step that takes that time",
            )
            return


def _why_it_ends_later(plant: Plant, mode: Mode, times: _Times, after: Fraction) -> str | None:
    if times.longest is None:
        return f"on `{mode.unit}` its time grows with its size, which has no limit"
    if times.longest > after:
        limit = "up to " if times.shortest < times.longest else ""
        return f"on `{mode.unit}` it takes {limit}{number(times.longest)} {plant.time_measure}"
    if plant.pauses(mode) and _can_pause_beyond(plant, mode, times.longest, after):
        return f"it pauses while `{mode.unit}` is down"
    return None


def _can_pause_beyond(plant: Plant, mode: Mode, work: Fraction, limit: Fraction) -> bool:
    """Whether a step that starts just before some stop is still not done after a limit."""
    unit = plant.units[mode.unit]
    last_start = max(unit.ready, steady_from(unit.down))
    last_start += common_period(window.every for window in unit.down)
    if plant.horizon is not None:
        last_start = min(last_start, plant.horizon)
    try:
        calendar = Calendar(unit.down, unit.ready, last_start + limit + 1)
    except UnsupportedError:
        return False
    return any(
        calendar.uptime_until(stop + limit) - calendar.uptime_until(stop) < work
        for opens, stop in calendar.up
        if opens < stop <= last_start and stop != plant.horizon
    )


def _check_transfers(plant: Plant, junction: Junction, report: Report) -> None:
    if not junction.rate:
        return
    units = [
        unit
        for unit in dict.fromkeys(_open_while_down(plant, junction))
        if not _covers(junction.down, plant.units[unit].down)
    ]
    if units:
        names = listing((f"`{unit}`" for unit in units), "or", most=4)
        report.warn(
            f"a transfer through `{junction.name}` can run while {names} is down",
            junction.span,
            "to keep it out of the stops, give the junction the same `down` or `works`",
        )


def _covers(stops: Sequence[Window], others: Sequence[Window]) -> bool:
    """Whether some stops last through all the others."""
    if not stops:
        return False
    both = [*stops, *others]
    until = steady_from(both) + common_period(window.every for window in both)
    try:
        return Calendar(stops, ZERO, until).total == Calendar(both, ZERO, until).total
    except UnsupportedError:
        return False


def _open_while_down(plant: Plant, junction: Junction) -> Iterator[str]:
    """Each unit that some load can leave or enter through a junction during the unit's stops."""
    for process in plant.processes.values():
        for name, later in process.successors.items():
            step = process.steps[name]
            sources = [mode for unit, mode in step.modes.items() if unit in junction.sources]
            targets = [mode for unit, mode in later.modes.items() if unit in junction.targets]
            for own, others in ((sources, targets), (targets, sources)):
                for mode in own:
                    is_open = mode.pausable or not process.blocking
                    is_used = any(other.unit != mode.unit for other in others)
                    if is_open and is_used and plant.units[mode.unit].down:
                        yield mode.unit


def _check_supplies(plant: Plant, material: str, supplies: list[Supply], report: Report) -> None:
    if plant.orders_for[material]:
        supplies = [supply for supply in supplies if not supply.for_orders]
    takers = [
        taker for taker in plant.takers_of[material] if plant.batches_allowed(taker).high != 0
    ]
    if supplies and not takers:
        which = "this supply" if len(supplies) == 1 else f"the {len(supplies)} supplies"
        cause = "no task or recipe takes it"
        if plant.takers_of[material]:
            cause = "what takes it is allowed no batch"
        hint = f"add `takes {material}` to a task"
        if plant.orders_for[material]:
            cause += ", and a supply fills no order by default"
            hint = f"add `, for orders` to the supply, or `takes {material}` to a task"
        report.warn(f"nothing can use {which} of `{material}`: {cause}", supplies[0].span, hint)
        return
    if plant.horizon is None or not takers:
        return
    last_start = plant.horizon - min(map(_shortest_run, takers))
    if late := [supply for supply in supplies if supply.time > last_start]:
        when = "too late for a batch that takes it to end by the horizon"
        if late[0].time > plant.horizon:
            when = "after the horizon"
        others = f", as do the later ones of `{material}`" if len(late) > 1 else ""
        report.warn(
            f"this supply arrives {when}{others}",
            late[0].span,
            "raise the `horizon` to use it; it still counts for the capacity and the closing stock",
        )


def _shortest_run(process: Process) -> Fraction:
    """The longest path through a batch's steps, each at its quickest."""
    ends: dict[str, Fraction] = {}
    for name, step in process.steps.items():
        start = max((ends[earlier] for earlier in step.predecessors), default=ZERO)
        ends[name] = start + min((own.shortest for _, own in _times(process, step)), default=ZERO)
    return ends[process.last_step.name]
