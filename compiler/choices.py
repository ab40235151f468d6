"""What each unit can do for each step, and what lies between two of its batches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import ceil, floor

from plantc.compiler.fitting import Fitting
from plantc.compiler.network import is_network, unit_sizes
from plantc.compiler.plant import (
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
from plantc.compiler.routes import Router
from plantc.compiler.text import number
from plantc.grammar.diagnostics import listing, unsupported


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
        self.plant, self._keeps_sizes = plant, keeps_sizes
        self.is_network = is_network(plant)
        self.fitting = Fitting(plant)
        self.guessed: dict[str, Fraction] = {}
        """The largest size assumed for each process of a network whose size nothing limits."""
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

    def is_bridge(self, middle: Choice) -> bool:
        """Whether a batch that nobody needs can pay as a way from one process to another."""
        credit = middle.cheapest if "cost" in self.plant.terms_used else ZERO
        return self._beats_direct(middle, Gap(middle.shortest, credit))

    def can_regroup(self, middle: Choice) -> bool:
        """Whether a batch can always leave its place to join the next batch of its process.

        This is the triangle inequality of Marchetti, Mendez and Cerda (2010), Appendix C,
        extended to setups, costs, and a changeover from a process to itself.
        """
        own = self.gap(middle, middle)
        if own is None:
            return False
        return not self._beats_direct(middle, Gap(-own.time, -own.cost))

    def _steps(self, process: Process) -> dict[str, list[Choice]]:
        if not process.is_recipe:
            return {process.last_step.name: list(self._choices(process))}
        fits, found = self.routers[process.name].fits, {}
        limit = Range(ZERO, self._recipe_limit(process))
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

    def _recipe_limit(self, process: Process) -> Fraction | None:
        """A size that no batch gains by passing, or else a guess if nothing limits it."""
        plant, fits = self.plant, self.routers[process.name].fits
        ranges = [sizes for step in fits.values() for sizes in step.values()]
        least = max((sizes.low for sizes in ranges), default=ZERO)
        least = self._stepped(Range(least, least))[0]
        modes = [mode for step in process.steps.values() for mode in step.modes.values()]
        slopes = any(mode.time.per_size for mode in modes) or bool(plant.junctions)
        is_bounded = all(sizes.high is not None for sizes in ranges)
        bridges_a_wait = process.has_waits and slopes
        if not (self.is_network or bridges_a_wait or (is_bounded and self._keeps_sizes)):
            limits = [next(_size_limits(plant, process, mode, least), None) for mode in modes]
            if all(_gains_nothing(plant, process, m) and m.cost.per_size >= 0 for m in modes):
                return max(filter(None, [*limits, _committed(plant, process)]), default=ZERO)
        if is_bounded:
            return None
        return max(least, self._balanced_size(process))

    def _choices(self, process: Process) -> Iterator[Choice]:
        resolution = self.plant.quantity_resolution
        for unit, sizes in unit_sizes(process).items():
            mode = process.last_step.modes[unit]
            if (sizes := sizes & self.fitting.sizes(process.last_step, mode)).is_empty:
                continue
            least = ceil(sizes.low / resolution) * resolution if resolution else sizes.low
            limits = [] if sizes.high is None else [sizes.high]
            if not self.is_network and not (limits and self._keeps_sizes):
                limits += _size_limits(self.plant, process, mode, least)
            elif not limits:
                limits = [max(least, self._balanced_size(process))]
            if not limits:
                message = (
                    f"the objective has no limit, as nothing limits the size of `{process.name}`"
                )
                raise unsupported(message, mode.span, "give it a `size`, or its unit a `capacity`")
            most = floor(min(limits) / resolution) * resolution if resolution else min(limits)
            if least <= most:
                yield Choice(process, process.last_step, mode, least, most)

    def _balanced_size(self, process: Process) -> Fraction:
        from plantc.compiler.balance import size_limit  # which imports a solver

        if not process.takes and not process.makes:
            return ZERO
        size, is_forced = size_limit(self.plant, process)
        step = self.plant.quantity_resolution or 1
        limit = max(Fraction(ceil(size / step - 1e-9) * step), _committed(self.plant, process))
        if not is_forced:
            self.guessed[process.name] = limit
        return limit

    @property
    def restrictions(self) -> list[str]:
        sizes = [f"{number(size)} for `{name}`" for name, size in self.guessed.items()]
        return [f"with guessed largest sizes ({listing(sizes, most=3)})"] if sizes else []

    def _beats_direct(self, middle: Choice, extra: Gap) -> bool:
        if (
            not self.plant.changeover_rules
            and not self.routers
            and extra.time >= 0
            and extra.cost >= 0
        ):
            return False
        others = [choice for choice in self.on[middle.unit] if choice is not middle]
        if not self.plant.changeover_rules and extra.time >= 0 and extra.cost >= 0:
            others = [
                choice for choice in others if choice.mode.setup_time or choice.mode.setup_cost
            ]
        entries = [(c, entry) for c in (None, *others) if (entry := self.gap(c, middle))]
        exits = [(c, exit_) for c in others if (exit_ := self.gap(middle, c))]
        for (before, entry), (after, exit_) in product(entries, exits):
            direct = self.gap(before, after)
            if direct is None or not (entry.covers(direct) or exit_.covers(direct)):
                return True
            previous = before.process.name if before else self.plant.units[after.unit].last
            if after.campaign and previous == after.process.name:
                cost = after.mode.setup_cost * ("cost" in self.plant.terms_used)
                direct = Gap(direct.time + after.mode.setup_time, direct.cost + cost)
            if direct.time > entry.time + extra.time + exit_.time:
                return True
            if direct.cost > entry.cost + extra.cost + exit_.cost:
                return True
        return False


def penalties_of(plant: Plant, process: Process, mode: Mode) -> Iterator[tuple[Fraction, Fraction]]:
    """What a batch adds to each rank through cost and value: a fixed part and one for its size."""
    worth = sum(
        sign * flow.high * plant.materials[name].price
        for sign, flows in ((1, process.makes), (-1, process.takes))
        for name, flow in flows.items()
        if plant.materials[name].stock is not None
    )
    for objective in plant.objectives:
        cost, value = (objective.penalties.get(term, ZERO) for term in ("cost", "value"))
        yield cost * mode.cost.fixed, cost * mode.cost.per_size + value * worth


def _most_needed(plant: Plant, material: str) -> Fraction:
    """With `holding`, a batch may serve an order more cheaply than opening stock does."""
    if "holding" in plant.terms_used:
        return sum((order.quantity for order in plant.orders_for[material]), ZERO)
    return plant.shortfall[material]


def _committed(plant: Plant, process: Process) -> Fraction:
    """The largest size in an earlier plan, which may be more than the orders now need."""
    batches = plant.past.of(process.name) if plant.past else ()
    return max((batch.size for batch in batches), default=ZERO)


def _gains_nothing(plant: Plant, process: Process, mode: Mode) -> bool:
    """Whether a batch is never the better for being larger than the orders need."""
    penalties = penalties_of(plant, process, mode)
    return mode.time.per_size >= 0 and all(per_size >= 0 for _, per_size in penalties)


def _size_limits(plant: Plant, process: Process, mode: Mode, least: Fraction) -> Iterator[Fraction]:
    """Sizes that a batch cannot pass, or gains nothing by passing."""
    rewarded = any(per_size < 0 for _, per_size in penalties_of(plant, process, mode))
    if _gains_nothing(plant, process, mode):
        needs = [_most_needed(plant, name) / flow.high for name, flow in process.makes.items()]
        need, resolution = (
            max([least, *needs, _committed(plant, process)]),
            plant.quantity_resolution,
        )
        yield ceil(need / resolution) * resolution if resolution else need
    if not rewarded or process.sizes_on(process.last_step, mode).high is not None:
        return  # the limits below are ragged numbers, which would refine an integer solver's grid
    if plant.horizon is not None and mode.time.per_size > 0:
        yield (plant.horizon - mode.time.fixed) / mode.time.per_size
    for name, flow in process.takes.items():
        if (stock := plant.materials[name].stock) is not None:
            yield stock / flow.high
    for name, flow in process.makes.items():
        if (capacity := plant.materials[name].capacity) is not None:
            yield (capacity + _most_needed(plant, name)) / flow.high
