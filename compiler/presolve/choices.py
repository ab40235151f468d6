"""What each unit can do for each step, and what lies between two of its batches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import ceil, floor

from plantc.compiler.bounds.reachability import is_network, unit_sizes
from plantc.compiler.plant.routes import Router
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import (
    ZERO,
    Changeover,
    Junction,
    Linear,
    Mode,
    Plant,
    Process,
    Range,
    Step,
)
from plantc.compiler.presolve.fitting_sizes import Fitting
from plantc.compiler.presolve.size_limits import SizeLimits
from plantc.grammar.diagnostics import listing


@dataclass(frozen=True, eq=False)
class Choice:
    """A step on a unit, with the batch sizes that a best schedule can need there."""

    process: Process
    step: Step
    mode: Mode
    least: Fraction
    most: Fraction

    @property
    def unit(self) -> str:
        return self.mode.unit

    @cached_property
    def time(self) -> Linear:
        """By the size of the batch, not of the load."""
        return self.mode.time.for_share(self.step.share)

    @cached_property
    def cost(self) -> Linear:
        return self.mode.cost.for_share(self.step.share)

    @cached_property
    def shortest(self) -> Fraction:
        return min(self.time.at(self.least), self.time.at(self.most))

    @cached_property
    def longest(self) -> Fraction:
        return max(self.time.at(self.least), self.time.at(self.most))

    @cached_property
    def lasts(self) -> Fraction:
        """The longest from a batch's start until it has ended and its outputs have arrived."""
        return max([self.longest, *(flow.after or ZERO for flow in self.process.makes.values())])

    @property
    def campaign(self) -> int | None:
        """The batches from one setup to the next, if the setup takes anything."""
        return self.process.campaign if self.mode.setup_time or self.mode.setup_cost else None

    @cached_property
    def cheapest(self) -> Fraction:
        return min(self.cost.at(self.least), self.cost.at(self.most))


@dataclass(frozen=True, slots=True)
class Gap:
    """A changeover and a setup together. A unit's first gap begins at 0, and includes `ready`."""

    time: Fraction
    cost: Fraction
    cleaning: Changeover | None = None
    """The changeover, if it uses a utility."""
    setup: Fraction = ZERO
    """The time between the changeover and the batch."""

    def covers(self, other: Gap) -> bool:
        """Whether the other's use of utilities could always take the place of this one's."""
        if other.cleaning is None or self.cleaning is None:
            return other.cleaning is None
        drawn = dict(self.cleaning.uses)
        return other.cleaning.time <= self.cleaning.time and all(
            amount <= drawn.get(name, ZERO) for name, amount in other.cleaning.uses
        )


def gap(plant: Plant, before: Choice | None, after: Choice) -> Gap | None:
    """What lies between two batches on a unit, or before its first. None if forbidden.

    It leaves out the setup that a `campaign` adds.
    """
    unit, name = plant.units[after.unit], after.process.name
    previous, ready = (before.process.name, ZERO) if before else (unit.last, unit.ready)
    changeover = plant.changeover(unit.name, previous, name) if previous else Changeover()
    if changeover.forbidden:
        return None
    time, cost = (
        (ZERO, ZERO) if previous == name else (after.mode.setup_time, after.mode.setup_cost)
    )
    cleaning = changeover if changeover.uses else None
    return Gap(ready + changeover.time + time, changeover.cost + cost, cleaning, time)


class Choices:
    """Every choice of a plant, by process and by unit."""

    def __init__(self, plant: Plant, *, keeps_sizes: bool = False) -> None:
        """With `keeps_sizes`, a largest size stays as written, even if no order needs it."""
        self.plant = plant
        self.is_network = is_network(plant)
        self.fitting = Fitting(plant)
        self._limits = SizeLimits(plant, keeps_sizes=keeps_sizes)
        self.guessed = self._limits.guessed
        self.routers = {n: Router(plant, p) for n, p in plant.processes.items() if p.is_recipe}
        self.steps = {name: self._steps(process) for name, process in plant.processes.items()}
        self.of = {name: self.steps[name][p.last_step.name] for name, p in plant.processes.items()}
        """Those of each process's last step, which is a task's only one."""
        self.on: dict[str, list[Choice]] = {unit: [] for unit in plant.units}
        for choice in self:
            self.on[choice.unit].append(choice)
        self._gaps: dict[tuple[Choice | None, Choice], Gap | None] = {}

    def __iter__(self) -> Iterator[Choice]:
        return (choice for name in self.steps for choice in self.all_of(name))

    def all_of(self, process: str) -> list[Choice]:
        return [choice for choices in self.steps[process].values() for choice in choices]

    def junctions(self, process: Process, step: str) -> list[Junction]:
        """Those that can carry the load of a step to the next one."""
        later = process.successors.get(step)
        steps = self.steps[process.name]
        sources, targets = (
            {c.unit for c in steps[s]} for s in (step, later.name if later else step)
        )
        return [
            junction
            for junction in (self.plant.junctions.values() if later else ())
            if any(
                a != b for a in sources & {*junction.sources} for b in targets & {*junction.targets}
            )
        ]

    def transfer_times(self, process: Process, step: str) -> list[Fraction]:
        """For each unit of batch size, through each junction that has a rate."""
        share = process.steps[step].share
        return [
            share / junction.rate for junction in self.junctions(process, step) if junction.rate
        ]

    def gap(self, before: Choice | None, after: Choice) -> Gap | None:
        """As `gap`, with no cost where the objective has none."""
        if (before, after) not in self._gaps:
            found = gap(self.plant, before, after)
            counts = "cost" in self.plant.terms_used
            self._gaps[before, after] = found and (found if counts else replace(found, cost=ZERO))
        return self._gaps[before, after]

    def gaps_into(self, after: Choice) -> list[Gap]:
        return [gap for c in (None, *self.on[after.unit]) if (gap := self.gap(c, after))]

    def longest_gap(self, after: Choice) -> Fraction:
        """With a setup that a campaign may add, and without the unit's `ready`."""
        times = [gap.time for c in self.on[after.unit] if (gap := self.gap(c, after))]
        if first := self.gap(None, after):
            times.append(first.time - self.plant.units[after.unit].ready)
        return max(times, default=ZERO) + (after.mode.setup_time if after.campaign else ZERO)

    def _steps(self, process: Process) -> dict[str, list[Choice]]:
        if not process.is_recipe:
            return {process.last_step.name: list(self._choices(process))}
        fits, found = self.routers[process.name].fits, {}
        fitting = [sizes for step in fits.values() for sizes in step.values()]
        limit = Range(ZERO, self._limits.of_recipe(process, fitting))
        for name, step in process.steps.items():
            ranges = {
                unit: self._stepped(sizes & limit & self.fitting.sizes(step, step.modes[unit]))
                for unit, sizes in fits[name].items()
            }
            found[name] = [
                Choice(process, step, step.modes[unit], least, most)
                for unit, (least, most) in ranges.items()
                if least <= most
            ]
        return found if all(found.values()) else {name: [] for name in found}

    def _stepped(self, sizes: Range) -> tuple[Fraction, Fraction]:
        step, high = self.plant.quantity_resolution, sizes.high or ZERO
        return (
            (ceil(sizes.low / step) * step, floor(high / step) * step)
            if step
            else (sizes.low, high)
        )

    def _choices(self, process: Process) -> Iterator[Choice]:
        for unit, sizes in unit_sizes(process).items():
            mode = process.last_step.modes[unit]
            if (sizes := sizes & self.fitting.sizes(process.last_step, mode)).is_empty:
                continue
            limit = self._limits.of_task(process, mode, sizes)
            least, most = self._stepped(Range(sizes.low, limit))
            if least <= most:
                yield Choice(process, process.last_step, mode, least, most)

    @property
    def restrictions(self) -> list[str]:
        sizes = [f"{number(size)} for `{name}`" for name, size in self.guessed.items()]
        return [f"with guessed largest sizes ({listing(sizes, most=3)})"] if sizes else []
