"""Pinned and started batches in `precedence`: each has a slot of its own, which is always used."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from plantc.backends.formulations.precedence.slots import Context, Slot
from plantc.backends.program import Group, total
from plantc.compiler.plant.stated import Pin
from plantc.compiler.plant.types import ZERO
from plantc.compiler.presolve.started import started_batches
from plantc.compiler.tolerances import ROUNDED_TIME
from plantc.grammar.diagnostics import unsupported
from plantc.grammar.measures import MEASURES

PINNED = Group("pinned", "a pinned batch runs, and starts when it is to")
NO_UNIT = Group("no_unit", "no unit can run a step of this pinned or started batch")


def add_fixed_slots(context: Context, process: str) -> int:
    """Add the slots for the started and the pinned batches of a process. Returns their number."""
    plant = context.plant
    started = {batch.id: batch for batch in started_batches(plant) if batch.process == process}
    pins = {pin.id: pin for pin in plant.pins.values() if pin.process == process}
    planned = {batch.id: batch for batch in plant.past.planned} if plant.past else {}
    names = list(dict.fromkeys([*started, *pins]))
    for name in names:
        choices = context.choices.fixed[name]
        if not all(choices.values()):
            context.program.require(NO_UNIT, (name,), total([0]) >= 1)
            continue
        if name in started:
            slot = context.add_started_slot(started[name])
        else:
            slot = context.add_slot(None, choices, commitment=planned.get(name), pin=pins[name])
            context.program.require(PINNED, (slot.name,), slot.runs.equals(1))
        if slot.pin:
            _keep_starts(context, slot, slot.pin)
    return len(names)


def pinned_starts(slot: Slot) -> Mapping[str, Fraction]:
    """The pinned start of each step of a slot that has one."""
    return slot.pin.starts if slot.pin else {}


def _keep_starts(context: Context, slot: Slot, pin: Pin) -> None:
    for name, time in pin.starts.items():
        slot_step, rounding = slot.steps[name], _rounding(context, pin, time)
        least, most = time - rounding, time + rounding
        if not context.plant.time_resolution and context.in_steps(least) > most:
            _refuse_coarse_steps(context, pin)
            most = context.in_steps(time)
            least = most - context.scale.time
        key = (slot_step.name, "start")
        context.program.require(PINNED, (*key, "least"), slot_step.start >= least)
        context.program.require(PINNED, (*key, "most"), slot_step.start <= most)


def _rounding(context: Context, pin: Pin, time: Fraction) -> Fraction:
    """How far a start from a sheet may be off. One at a whole minute is meant as it stands."""
    stated = context.plant.stated.get(pin.id)
    minutes = time * Fraction(MEASURES[context.plant.time_measure][1]) / 60
    return stated.rounding if stated and minutes.denominator > 1 else ZERO


def _refuse_coarse_steps(context: Context, pin: Pin) -> None:
    """A start between two steps may take either, if they are too close to tell apart."""
    if context.scale.time >= ROUNDED_TIME:
        kind = "frozen" if pin.is_frozen else "pinned"
        message = (
            f"a start of the {kind} batch `{pin.id}` lies between the steps that "
            f"{context.target.name} counts in"
        )
        span = None if pin.is_frozen else pin.span
        raise unsupported(message, span, "use `--backend auto`, `native` or `pyomo`")
