"""Which batches fit between a unit's stops, and within what the utilities can give."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from plantc.compiler.bounds.reachability import Obstacle
from plantc.compiler.plant.calendars import Calendar, longest_gap
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Linear, Mode, Plant, Process, Range, Step
from plantc.compiler.proofs.bounds import FITTING_SIZES

_NO_SIZE = Range(Fraction(1), ZERO)


class _Limit(NamedTuple):
    """An amount that depends on the load, and the most that it may be."""

    amount: Linear
    most: Fraction
    verb: str
    explanation: str
    """A misfit reads: the step, `verb`, "at least", the amount, `explanation`."""


class Fitting:
    """The limits that stops and utilities put on the size of a batch."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._is_valid = FITTING_SIZES.is_valid_for(plant)
        self._gaps = {
            name: longest_gap(unit.down, unit.ready) for name, unit in plant.units.items()
        }

    def sizes(self, step: Step, mode: Mode) -> Range:
        """A range that holds every batch size with which a step can run on a unit."""
        found = Range()
        for limit in self._limits(step, mode, self._gaps[mode.unit]):
            found &= sizes_within(limit.amount.for_share(step.share), limit.most)
        return found

    def misfits(self, process: Process, step: Step, horizon: Fraction | None) -> dict[str, str]:
        """Why a step cannot run on some of its units, at any size."""
        found = {}
        for mode in step.modes.values():
            unit, gap = self._plant.units[mode.unit], self._gaps[mode.unit]
            if not (unit.down or mode.uses):
                continue
            if horizon is not None and unit.down:
                gap = Calendar(unit.down, unit.ready, horizon).longest
            sizes = process.sizes_on(step, mode)
            if sizes.is_empty:
                continue
            for limit in self._limits(step, mode, gap):
                by_size = limit.amount.for_share(step.share)
                if (sizes & sizes_within(by_size, limit.most)).is_empty:
                    least = min(by_size.at(sizes.low), by_size.at(sizes.high or sizes.low))
                    found[mode.unit] = (
                        f"`{step.name}` {limit.verb} at least {number(least)} {limit.explanation}"
                    )
        return found

    def _limits(self, step: Step, mode: Mode, gap: Fraction | None) -> Iterator[_Limit]:
        if not self._is_valid:
            return
        measure = self._plant.time_measure
        if gap is not None and not (mode.pausable and gap):
            between = f"the longest gap between its stops is {number(gap)} {measure}"
            yield _Limit(mode.time, gap, "takes", f"{measure} on `{mode.unit}`, but {between}")
        if not (mode.uses and self._always_takes_time(step, mode)):
            return
        for name, amount in mode.uses.items():
            if (peak := self._plant.utilities[name].peak) is not None:
                yield _Limit(amount, peak, "uses", f"of `{name}`, which has {number(peak)}")

    def _always_takes_time(self, step: Step, mode: Mode) -> bool:
        """A step that takes no time draws nothing. A time may fall to 0 at the largest size."""
        time = mode.time.for_share(step.share)
        if time.per_size >= 0:
            return time.fixed > 0
        largest = self._plant.processes[step.process].sizes_on(step, mode).high
        return largest is not None and time.at(largest) > 0


def sizes_within(amount: Linear, limit: Fraction) -> Range:
    """The sizes at which an amount keeps within a limit."""
    if not amount.per_size:
        return Range() if amount.fixed <= limit else _NO_SIZE
    edge = (limit - amount.fixed) / amount.per_size
    return Range(ZERO, edge) if amount.per_size > 0 else Range(max(ZERO, edge))


def misfits(plant: Plant, horizon: Fraction | None) -> Iterator[Obstacle]:
    """Each step that cannot run on one of its units.

    That is fatal if the step has no other unit, and an order or a `batches` line needs it.
    """
    fitting = Fitting(plant)
    reasons: dict[Step, dict[str, str]] = {}
    for process in plant.processes.values():
        for step in process.steps.values():
            reasons[step] = fitting.misfits(process, step, horizon)
    stuck_steps = {step for step, by_unit in reasons.items() if len(by_unit) == len(step.modes)}
    stuck_processes = {plant.processes[step.process] for step in stuck_steps}
    lost_materials = {
        name
        for name, shortfall in plant.firm_shortfall.items()
        if shortfall and stuck_processes.issuperset(plant.makers_of[name])
    }
    for step, by_unit in reasons.items():
        process = plant.processes[step.process]
        for unit, reason in by_unit.items():
            is_demanded = bool(plant.batches_allowed(process).low)
            is_needed = is_demanded or not lost_materials.isdisjoint(process.makes)
            is_fatal = step in stuck_steps and is_needed
            yield Obstacle(reason, step.modes[unit].span, is_fatal)
