"""Which batches fit between a unit's stops, and within what the utilities can give."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.bounds.reachability import Obstacle
from plantc.compiler.plant.calendars import Calendar, longest_gap
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Linear, Mode, Plant, Process, Range, Step
from plantc.compiler.proofs.bounds import FITTING_SIZES

_NONE = Range(Fraction(1), ZERO)


class Fitting:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._is_valid = FITTING_SIZES.is_valid_for(plant)
        self._gaps = {n: longest_gap(unit.down, unit.ready) for n, unit in plant.units.items()}

    def sizes(self, step: Step, mode: Mode) -> Range:
        """A range that holds every batch size with which a step can run on a unit."""
        found = Range()
        for amount, limit, _ in self._limits(step, mode, self._gaps[mode.unit]):
            found &= _within(amount.for_share(step.share), limit)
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
            for amount, limit, words in () if sizes.is_empty else self._limits(step, mode, gap):
                by_size = amount.for_share(step.share)
                if (sizes & _within(by_size, limit)).is_empty:
                    least = min(map(by_size.at, (sizes.low, sizes.high or sizes.low)))
                    found[mode.unit] = f"`{step.name}` " + words.replace("{}", number(least), 1)
        return found

    def _limits(
        self, step: Step, mode: Mode, gap: Fraction | None
    ) -> Iterator[tuple[Linear, Fraction, str]]:
        """Each amount that depends on the load, its limit, and the words for a misfit."""
        if not self._is_valid:
            return
        measure = self._plant.time_measure
        if gap is not None and not (mode.pausable and gap):
            between = f"the longest gap between its stops is {number(gap)} {measure}"
            yield mode.time, gap, f"takes at least {{}} {measure} on `{mode.unit}`, but {between}"
        if not (mode.uses and self._always_takes_time(step, mode)):
            return
        for name, amount in mode.uses.items():
            if (peak := self._plant.utilities[name].peak) is not None:
                yield amount, peak, f"uses at least {{}} of `{name}`, which has {number(peak)}"

    def _always_takes_time(self, step: Step, mode: Mode) -> bool:
        """A step that takes no time draws nothing. A time may fall to 0 at the largest size."""
        time = mode.time.for_share(step.share)
        if time.per_size >= 0:
            return time.fixed > 0
        largest = self._plant.processes[step.process].sizes_on(step, mode).high
        return largest is not None and time.at(largest) > 0


def _within(amount: Linear, limit: Fraction) -> Range:
    if not amount.per_size:
        return Range() if amount.fixed <= limit else _NONE
    edge = (limit - amount.fixed) / amount.per_size
    return Range(ZERO, edge) if amount.per_size > 0 else Range(max(ZERO, edge))


def misfits(plant: Plant, horizon: Fraction | None) -> Iterator[Obstacle]:
    """One is fatal if it leaves no way to fill an order."""
    fitting, found, stuck = Fitting(plant), [], set()
    for process in plant.processes.values():
        for step in process.steps.values():
            own = fitting.misfits(process, step, horizon)
            is_stuck = len(own) == len(step.modes)
            found += [
                (process, is_stuck, text, step.modes[unit].span) for unit, text in own.items()
            ]
            stuck |= {process} if is_stuck else set()
    lost = {name for name, lack in plant.firm_shortfall.items() if lack}
    lost = {name for name in lost if stuck.issuperset(plant.makers_of[name])}
    for process, is_stuck, text, span in found:
        is_needed = plant.batches_allowed(process).low or not lost.isdisjoint(process.makes)
        yield Obstacle(text, span, bool(is_stuck and is_needed))
