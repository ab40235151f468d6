"""What each unit can do for each step, and what lies between two of its batches."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import ceil, floor

from plantc.compiler.bounds.reachability import is_network, unit_sizes
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.routes import Router
from plantc.compiler.plant.stated import Pin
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
from plantc.compiler.presolve.lot_sizes import lot_sizes
from plantc.compiler.presolve.process_plants import has_lots
from plantc.compiler.presolve.size_limits import SizeLimits
from plantc.compiler.presolve.started import started_batches
from plantc.compiler.tolerances import ROUNDED_SIZE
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
        """The name of the unit."""
        return self.mode.unit

    @cached_property
    def time(self) -> Linear:
        """The step's time, by the size of the batch and not of the load."""
        return self.mode.time.for_share(self.step.share)

    @cached_property
    def cost(self) -> Linear:
        """The step's cost, by the size of the batch and not of the load."""
        return self.mode.cost.for_share(self.step.share)

    @cached_property
    def shortest(self) -> Fraction:
        """The step's least time, over all sizes."""
        return min(self.time.at(self.least), self.time.at(self.most))

    @cached_property
    def longest(self) -> Fraction:
        """The step's greatest time, over all sizes."""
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
        """The step's least cost, over all sizes."""
        return min(self.cost.at(self.least), self.cost.at(self.most))


StepChoices = Mapping[str, list[Choice]]
"""By the name of a step, the units that it may run on."""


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
    return None if _changeover(plant, before, after).forbidden else _any_gap(plant, before, after)


def _previous(plant: Plant, before: Choice | None, after: Choice) -> str | None:
    return before.process.name if before else plant.units[after.unit].last


def _changeover(plant: Plant, before: Choice | None, after: Choice) -> Changeover:
    previous = _previous(plant, before, after)
    return plant.changeover(after.unit, previous, after.process.name) if previous else Changeover()


def _any_gap(plant: Plant, before: Choice | None, after: Choice) -> Gap:
    name, previous = after.process.name, _previous(plant, before, after)
    ready = ZERO if before else plant.units[after.unit].ready
    changeover = _changeover(plant, before, after)
    setup_time = ZERO if previous == name else after.mode.setup_time
    setup_cost = ZERO if previous == name else after.mode.setup_cost
    return Gap(
        time=ready + changeover.time + setup_time,
        cost=changeover.cost + setup_cost,
        cleaning=changeover if changeover.uses else None,
        setup=setup_time,
    )


def junctions_between(
    plant: Plant, sources: Collection[str], targets: Collection[str]
) -> list[Junction]:
    """The junctions that lead from one of some units to another unit among the targets."""
    found = []
    for junction in plant.junctions.values():
        starts = [unit for unit in sources if unit in junction.sources]
        ends = [unit for unit in targets if unit in junction.targets]
        if any(source != target for source in starts for target in ends):
            found.append(junction)
    return found


class Choices:
    """Every choice of a plant, by process and by unit."""

    def __init__(self, plant: Plant, *, keeps_sizes: bool = False) -> None:
        """With `keeps_sizes`, a largest size stays as written, even if no order needs it."""
        self.plant = plant
        self.is_network = is_network(plant) or has_lots(plant)
        """Whether a formulation must follow the stocks through time."""
        self.fitting = Fitting(plant)
        self._limits = SizeLimits(plant, keeps_sizes=keeps_sizes)
        self.guessed = self._limits.guessed
        self.routers = {
            name: Router(plant, process)
            for name, process in plant.processes.items()
            if process.is_recipe
        }
        self.steps = {name: self._steps(process) for name, process in plant.processes.items()}
        self.of = {
            name: self.steps[name][process.last_step.name]
            for name, process in plant.processes.items()
        }
        """By process, the choices of its last step, which is a task's only one."""
        self.on: dict[str, list[Choice]] = {unit: [] for unit in plant.units}
        """By unit, the choices that use it."""
        for choice in self:
            self.on[choice.unit].append(choice)
        self._gaps: dict[tuple[Choice | None, Choice], Gap | None] = {}

    def __iter__(self) -> Iterator[Choice]:
        return (choice for name in self.steps for choice in self.all_of(name))

    def all_of(self, process: str) -> list[Choice]:
        """The choices of all steps of a process."""
        return [choice for choices in self.steps[process].values() for choice in choices]

    def junctions(self, process: Process, step: str) -> list[Junction]:
        """The junctions that can carry the load of a step to the next one, on another unit."""
        later = process.successors.get(step)
        if later is None:
            return []
        steps = self.steps[process.name]
        sources, targets = ([each.unit for each in steps[name]] for name in (step, later.name))
        return junctions_between(self.plant, sources, targets)

    @cached_property
    def fixed(self) -> dict[str, StepChoices]:
        """By the id of each started or pinned batch, the choices of its steps still to start."""
        pins = self.plant.pins
        found = {name: self._of_pin(pin) for name, pin in pins.items()}
        for batch in started_batches(self.plant):
            found[batch.id] = self._to_go(batch, pins.get(batch.id))
        return found

    @cached_property
    def with_fixed(self) -> list[Choice]:
        """Every choice, with those of the started and the pinned batches."""
        fixed = (each for steps in self.fixed.values() for own in steps.values() for each in own)
        return [*self, *fixed]

    def _of_pin(self, pin: Pin) -> StepChoices:
        found = {}
        for name, choices in self.steps[pin.process].items():
            own = [choice for choice in choices if choice.unit == pin.units.get(name, choice.unit)]
            if (size := pin.size) is not None:
                own = [
                    replace(choice, least=size, most=size)
                    for choice in own
                    if _is_within(size, Range(choice.least, choice.most))
                    and not size % (self.plant.quantity_resolution or size or 1)
                ]
            found[name] = own
        return found

    def _to_go(self, batch: Commitment, pin: Pin | None) -> StepChoices:
        """A started batch may have any size, but each further step needs a unit that takes it."""
        process = self.plant.processes[batch.process]
        units = batch.fixed_units, pin.units if pin else {}
        return {
            step.name: [
                Choice(process, step, mode, batch.size, batch.size)
                for unit, mode in step.modes.items()
                if all(wanted.get(step.name, unit) == unit for wanted in units)
                and _is_within(step.share * batch.size, mode.load)
            ]
            for step in (process.steps[name] for name in batch.steps_to_go)
        }

    def transfer_times(self, process: Process, step: str) -> list[Fraction]:
        """The time to move a step's load, per batch size, by each junction with a rate."""
        share = process.steps[step].share
        return [
            share / junction.rate for junction in self.junctions(process, step) if junction.rate
        ]

    def gap(self, before: Choice | None, after: Choice) -> Gap | None:
        """The `gap` between two choices, with no cost where the objective has none."""
        if (before, after) not in self._gaps:
            found = gap(self.plant, before, after)
            if found and "cost" not in self.plant.terms_used:
                found = replace(found, cost=ZERO)
            self._gaps[before, after] = found
        return self._gaps[before, after]

    def settled_gap(self, before: Choice | None, after: Choice) -> Gap:
        """The gap between two steps that have started. It has its cost, and binds nothing."""
        has_cost = "cost" in self.plant.terms_used
        return Gap(ZERO, _any_gap(self.plant, before, after).cost if has_cost else ZERO)

    def gaps_into(self, after: Choice) -> list[Gap]:
        """Each gap that is allowed before a choice, that of the unit's first batch included."""
        gaps = (self.gap(before, after) for before in (None, *self.on[after.unit]))
        return [gap for gap in gaps if gap]

    def longest_gap(self, after: Choice) -> Fraction:
        """The longest gap before a choice, with a campaign's setup, and without `ready`."""
        gaps = (self.gap(before, after) for before in self.on[after.unit])
        times = [gap.time for gap in gaps if gap]
        if first := self.gap(None, after):
            times.append(first.time - self.plant.units[after.unit].ready)
        return max(times, default=ZERO) + (after.mode.setup_time if after.campaign else ZERO)

    def _steps(self, process: Process) -> dict[str, list[Choice]]:
        if not process.is_recipe:
            return {process.last_step.name: list(self._choices(process))}
        fits = self.routers[process.name].fits
        fitting = [sizes for step in fits.values() for sizes in step.values()]
        limit = Range(ZERO, self._limits.of_recipe(process, fitting))
        found: dict[str, list[Choice]] = {name: [] for name in process.steps}
        for name, step in process.steps.items():
            for unit, sizes in fits[name].items():
                mode = step.modes[unit]
                least, most = self._stepped(sizes & limit & self._fitting(process, step, mode))
                if least <= most:
                    found[name].append(Choice(process, step, mode, least, most))
        if not all(found.values()):  # one step without a unit rules out the whole recipe
            return {name: [] for name in found}
        return found

    def _fitting(self, process: Process, step: Step, mode: Mode) -> Range:
        return self.fitting.sizes(step, mode) & lot_sizes(self.plant, process, step, mode)

    def _stepped(self, sizes: Range) -> tuple[Fraction, Fraction]:
        """The least and the largest size in a range that lie on the resolution."""
        step = self.plant.quantity_resolution
        high = sizes.high or ZERO
        if not step:
            return sizes.low, high
        return ceil(sizes.low / step) * step, floor(high / step) * step

    def _choices(self, process: Process) -> Iterator[Choice]:
        for unit, sizes in unit_sizes(process).items():
            mode = process.last_step.modes[unit]
            sizes &= self._fitting(process, process.last_step, mode)
            if sizes.is_empty:
                continue
            limit = self._limits.of_task(process, mode, sizes)
            least, most = self._stepped(Range(sizes.low, limit))
            if least <= most:
                yield Choice(process, process.last_step, mode, least, most)

    @property
    def restrictions(self) -> list[str]:
        """What a guessed size limit may lose, as words to follow "best possible"."""
        sizes = [f"{number(size)} for `{name}`" for name, size in self.guessed.items()]
        return [f"with guessed largest sizes ({listing(sizes, most=3)})"] if sizes else []


def _is_within(size: Fraction, limits: Range) -> bool:
    """Whether a size, which a plan may have rounded, lies in a range."""
    return not (limits & Range(size - ROUNDED_SIZE, size + ROUNDED_SIZE)).is_empty
