"""Chooses what a fact leaves open, so that a method can plan around it. No proof survives that."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction

from plantc.building.printing import statement_for
from plantc.compiler.plant.facts import begun_batch, with_facts
from plantc.compiler.plant.open_facts import completions
from plantc.compiler.plant.stated import StatedBatch, StatedStep
from plantc.compiler.plant.types import ZERO, Mode, Plant, Step
from plantc.compiler.presolve.objective_signs import is_never_negative
from plantc.schedule.stops import stops
from plantc.schedule.types import Result

_FEW_ORDERS = 8
"""With up to this many orders, there is time to solve a plant once for each choice."""


def leaves_choices_to_a_solver(plant: Plant, backend: str, method: str | None) -> bool:
    """Whether `precedence` will try the choices that the facts leave, so that none is made here."""
    uses_precedence = backend != "native" and method in (None, "precedence")
    return uses_precedence and len(plant.orders) <= _FEW_ORDERS and completions(plant) is not None


def with_open_facts_chosen(plant: Plant, planned: Collection[str]) -> Plant:
    """Return the plant with a size and units for each open fact, but for the `planned` batches.

    Each schedule of it is one of the plant as written. With nothing to choose, it is that plant.
    """
    found = dict(plant.stated)
    for name, pin in plant.pins.items():
        if pin.has_open_facts and name not in planned:
            chosen = _chosen(replace(plant, stated=found), plant.stated[name])
            if chosen and begun_batch(plant, chosen):
                found[name] = chosen
    return plant if found == plant.stated else with_facts(replace(plant, stated=found))


def as_assumed(plant: Plant, chosen: Plant, result: Result) -> Result:
    """Restate a result for the `chosen` plant as one for `plant`, with a note for each choice."""
    if chosen is plant:
        return result
    notes = [
        f"a fact leaves choices open, and is taken as: {statement_for(plant, stated)}"
        for name, stated in chosen.stated.items()
        if stated is not plant.stated[name]
    ]
    has_bound = result.bound is not None and is_never_negative(plant, plant.objectives[0])
    return replace(
        result,
        status="feasible" if result.has_schedule else "unknown",
        bound=0.0 if has_bound else None,
        bound_by="terms that are never negative" if has_bound else None,
        notes=(*notes, *result.notes),
    )


def _chosen(plant: Plant, stated: StatedBatch) -> StatedBatch | None:
    """Return the statement with the largest size that fits, on units that are free if any are."""
    process = plant.processes[stated.process]
    steps = {name: step for name, step in stated.steps.items() if _has_run(stated, name, step)}
    if not steps and stated.scrapped is not None:
        name, first = next(iter(process.steps.items()))
        start = max(stated.scrapped - _shortest(first), min(ZERO, stated.scrapped))
        steps[name] = StatedStep(stated.step(name).unit, started=start)
    sizes = process.size
    for name, own in steps.items():
        step = process.steps[name]
        modes = [mode for mode in step.modes.values() if own.unit in (None, mode.unit)]
        fitting = [mode for mode in modes if _fits(plant, stated, step, mode)] or modes
        mode = min(fitting, key=lambda mode: sum(_clashes(plant, stated, own, mode)))
        steps[name] = replace(own, unit=mode.unit)
        sizes &= process.sizes_on(step, mode)
    size = stated.size
    if size is None:
        highs = [high for high in (sizes.high, process.largest_size) if high is not None]
        size = min(highs, default=None)
        if size is not None and plant.quantity_resolution:
            size -= size % plant.quantity_resolution
        if size is None or size not in sizes:
            return None
    every = {name: steps.get(name) or stated.steps.get(name) for name in process.steps}
    return replace(stated, size=size, steps={name: own for name, own in every.items() if own})


def _has_run(stated: StatedBatch, name: str, step: StatedStep) -> bool:
    return step.is_fact or (step.start is not None and stated.is_fact(name))


def _shortest(step: Step) -> Fraction:
    return min(mode.time.at(mode.load.low) for mode in step.modes.values())


def _fits(plant: Plant, stated: StatedBatch, step: Step, mode: Mode) -> bool:
    sizes = plant.processes[stated.process].sizes_on(step, mode)
    return not sizes.is_empty if stated.size is None else stated.size in sizes


def _clashes(plant: Plant, stated: StatedBatch, own: StatedStep, mode: Mode) -> Iterator[bool]:
    """Yield, for the stops of a unit and each other stated step, whether it is in the way."""
    start, end = _span(own, mode)
    yield bool(stops(plant.units[mode.unit], float(start), float(end)))
    for other in plant.stated.values():
        for name, step in other.steps.items():
            if other.id != stated.id and step.unit == mode.unit:
                low, high = _span(step, plant.processes[other.process].steps[name].modes[mode.unit])
                yield low < end and start < high


def _span(step: StatedStep, mode: Mode) -> tuple[Fraction, Fraction]:
    """Return roughly when a stated step runs."""
    work = mode.time.at(mode.load.high or mode.load.low)
    known = (step.started, step.start, None if step.ended is None else step.ended - work)
    start = next((time for time in known if time is not None), ZERO)
    return start, start + work if step.ended is None else step.ended
