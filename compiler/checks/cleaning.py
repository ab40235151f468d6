"""Checks on the cleanings that running time and idle time make due."""

from __future__ import annotations

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Cleaning, Mode, Plant, Process, Step, Unit
from plantc.grammar.diagnostics import Report


def check_cleanings(plant: Plant, report: Report) -> None:
    """Reports steps that outlast a unit's running time, and statements that have no effect."""
    for unit in plant.units.values():
        _check_opening_state(plant, unit, report)
        if unit.cleaning:
            _check_statement(plant, unit.cleaning, report)
    if not any(unit.cleaning for unit in plant.units.values()):
        return
    for process in plant.processes.values():
        for step in process.steps.values():
            _check_step(plant, process, step, report)


def _check_opening_state(plant: Plant, unit: Unit, report: Report) -> None:
    cleaning = unit.cleaning
    if unit.worked and (cleaning is None or cleaning.running is None):
        message = f"`worked` has no effect, as `{unit.name}` has no limit on its running time"
        hint = f"add `cleaning on {unit.name}: time 2, after 16 h running`"
        report.warn(message, plant.places["worked", unit.name], hint)
    if unit.idle_since is not None and (cleaning is None or cleaning.idle is None):
        message = f"`idle since` has no effect, as `{unit.name}` has no limit on its idle time"
        hint = f"add `cleaning on {unit.name}: time 2, after 8 h idle`"
        report.warn(message, plant.places["idle_since", unit.name], hint)


def _check_statement(plant: Plant, cleaning: Cleaning, report: Report) -> None:
    if cleaning.running is None and cleaning.idle is None:
        hint = "add `after 16 h running` or `after 8 h idle`; between products, use a `changeover`"
        report.warn("this cleaning is never due", cleaning.span, hint)
    for name, amount in cleaning.uses:
        peak = plant.utilities[name].peak
        if peak is not None and amount > peak:
            message = f"this cleaning uses {number(amount)} of `{name}`, which has {number(peak)}"
            report.warn(message, cleaning.span, "so it can never run")


def _check_step(plant: Plant, process: Process, step: Step, report: Report) -> None:
    """A step that is too long for one unit gets a warning, and for all of them an error."""
    usable = [mode for mode in step.modes.values() if not process.sizes_on(step, mode).is_empty]
    misfits = {mode.unit: why for mode in usable if (why := _too_long(plant, process, step, mode))}
    say = report.error if len(misfits) == len(usable) else report.warn
    for unit, message in misfits.items():
        hint = "no cleaning interrupts a step: allow a smaller `size`, or a longer running time"
        say(message, step.modes[unit].span, hint)


def _too_long(plant: Plant, process: Process, step: Step, mode: Mode) -> str | None:
    """The message for a step that takes longer at every size than its unit may run."""
    cleaning = plant.units[mode.unit].cleaning
    if cleaning is None or cleaning.running is None:
        return None
    time, sizes = mode.time.for_share(step.share), process.sizes_on(step, mode)
    shortest = min(time.at(sizes.low), time.at(sizes.high or sizes.low))
    if shortest <= cleaning.running:
        return None
    measure = plant.time_measure
    return (
        f"`{step.name}` takes at least {number(shortest)} {measure} on `{mode.unit}`, "
        f"which is cleaned after {number(cleaning.running)} {measure} of running"
    )
