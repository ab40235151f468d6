"""A cyclic plant as reactors with their own products, and the cycle lengths that it allows.

After Rajaram and Karmarkar (2004), Propositions 1 and 2.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import ceil, erfc, gcd, lcm, sqrt

from plantc.compiler.bounds.reachability import Obstacle, unit_sizes
from plantc.compiler.plant.text import number, percent
from plantc.compiler.plant.types import ONE, ZERO, Flow, Material, Mode, Plant, Process
from plantc.compiler.proofs.cycles import CYCLE_LOAD, WHOLE_BATCHES
from plantc.grammar.diagnostics import UnsupportedError, listing, unsupported

MOST_CYCLE_BATCHES = 50_000
_HANDY_BATCHES = 2_000


@dataclass(frozen=True, eq=False)
class CycleTask:
    """A task as it runs in a cycle: on one unit, with one size and one set of percentages."""

    process: Process
    mode: Mode
    size: Fraction
    shares: Mapping[str, Fraction]
    """The part of the size that each of its products gets."""

    @cached_property
    def time(self) -> Fraction:
        """The time that one batch takes."""
        return self.mode.time.at(self.size)

    @cached_property
    def delay(self) -> Fraction:
        """The time from a batch's start until it has ended and all of its products have arrived."""
        return max([self.time, *(flow.after or ZERO for flow in self.process.makes.values())])

    @property
    def longest_campaign(self) -> int | None:
        """The most batches in a campaign. Only rework needs it: with a setup it is refused."""
        return self.process.campaign if self.process.quality else None

    def amounts(self) -> tuple[dict[str, float], dict[str, float]]:
        """What a batch takes, and what it makes."""
        takes, makes = self._amounts
        return dict(takes), dict(makes)

    @cached_property
    def _amounts(self) -> list[dict[str, float]]:
        return [
            {name: float(share * self.size) for name, share in side.items()}
            for side in (shares_of(self.process.takes), self.shares)
        ]

    def rework(self, batches: float) -> float:
        """The cost of rework for one campaign."""
        if (quality := self.process.quality) is None:
            return 0.0
        margin = float(quality.target * quality.tolerance / quality.deviation)
        return float(quality.rework) * erfc(margin * sqrt(batches / 2))


@dataclass(frozen=True, eq=False)
class Grade(CycleTask):
    """The task that makes a material in demand."""

    material: Material

    @cached_property
    def amount(self) -> Fraction:
        """What one batch makes of the material."""
        return self.size * self.shares[self.material.name]

    @property
    def has_fixed_yield(self) -> bool:
        """Whether every batch must make this amount."""
        least, most = _share_limits(self.process.makes, self.material.name)
        return least == most

    @property
    def arrival(self) -> Fraction:
        """The time from a batch's start to the arrival of the material."""
        after = self.process.makes[self.material.name].after
        return self.time if after is None else after

    @cached_property
    def lasts(self) -> Fraction:
        """How long one batch meets the demand."""
        return self.amount / self.material.demand

    @property
    def is_disposable(self) -> bool:
        """Whether a surplus may be thrown away."""
        return self.material.disposal is not None

    def batches(self, length: Fraction) -> int:
        """The fewest batches in a cycle of this length."""
        allowed = self.process.batches
        return max(ceil(length / self.lasts), 0 if allowed == "fewest" else int(allowed.low))

    def has_enough_batches(self, length: Fraction) -> bool:
        """Whether its `batches` line allows those that a cycle needs."""
        allowed = self.process.batches
        return allowed == "fewest" or allowed.high is None or self.batches(length) <= allowed.high

    def fits(self, length: Fraction) -> bool:
        """Whether whole batches can meet the demand of a cycle of this length."""
        has_no_surplus = self.batches(length) * self.lasts == length
        return self.has_enough_batches(length) and (self.is_disposable or has_no_surplus)


def has_demand(material: Material) -> bool:
    """Whether batches must meet a demand for a material. An unlimited stock meets any."""
    return bool(material.demand) and material.stock is not None


def working_time(plant: Plant, length: Fraction) -> Fraction:
    """The time by which all work of a cycle ends."""
    return length if plant.horizon is None else min(length, plant.horizon)


def shares_of(
    flows: Mapping[str, Flow], chosen: Mapping[str, Fraction] | None = None
) -> dict[str, Fraction]:
    """Percentages for one side of a task. Ranges that are not `chosen` fill it up in turn."""
    chosen = chosen or {}
    shares = {name: chosen.get(name, flow.low) for name, flow in flows.items()}
    for name, flow in flows.items():
        if not flow.is_fixed and name not in chosen:
            shares[name] = min(flow.high, flow.low + ONE - sum(shares.values()))
    return shares


def _share_limits(flows: Mapping[str, Flow], name: str) -> tuple[Fraction, Fraction]:
    """The least and the most that the other percentages of its side leave to one material."""
    own = flows[name]
    if own.is_fixed:
        return own.low, own.high
    others = [flow for flow in flows.values() if flow is not own]
    return (
        max(own.low, ONE - sum(flow.high for flow in others)),
        min(own.high, ONE - sum(flow.low for flow in others)),
    )


def reactors(plant: Plant) -> dict[str, list[Grade]]:
    """The grades that each unit makes. Raises UnsupportedError for another kind of plant."""
    found = defaultdict(list)
    for name, material in plant.materials.items():
        if has_demand(material):
            grade = _grade(plant, material)
            found[grade.mode.unit].append(grade)
        elif material.stock is not None and plant.takers_of[name]:
            raise _refusal("a feed that is not unlimited", plant.takers_of[name][0])
    making = {grade.process for grades in found.values() for grade in grades}
    for process in plant.processes.values():
        if process not in making and plant.batches_allowed(process).low:
            raise _refusal("batches that no demand needs", process)
    return dict(found)


def _grade(plant: Plant, material: Material) -> Grade:
    process, *others = plant.makers_of[material.name]
    sizes = unit_sizes(process)
    if others or len(sizes) != 1 or process.is_recipe:
        raise _refusal("a choice of task or unit, or several steps", process)
    ((unit, size),) = sizes.items()
    step = plant.quantity_resolution
    if size.low != size.high or not size.low or (step and size.low % step):
        raise _refusal("a size that is not fixed above 0, and on the resolution", process)
    limited = [name for name in process.makes if plant.materials[name].stock is not None]
    share = _share(plant, process, size.low, material)
    shares = shares_of(process.makes, {material.name: share})
    grade = Grade(process, process.last_step.modes[unit], size.low, shares, material)
    if limited != [material.name] or not grade.amount or not grade.time:
        raise _refusal("a by-product, a yield of 0 or a time of 0", process)
    if plant.takers_of[material.name]:
        raise _refusal("a product that another task takes", process)
    return grade


def _share(plant: Plant, process: Process, size: Fraction, material: Material) -> Fraction:
    """The largest part of a batch that the product may have, less a fixed cycle's surplus."""
    least, most = _share_limits(process.makes, material.name)
    if least == most or not (plant.cycle and plant.cycle.length):
        return most
    needed = material.demand * plant.cycle.length / size
    batches = max(ceil(needed / most), int(plant.batches_allowed(process).low))
    return max(least, needed / batches)


def _refusal(what: str, process: Process) -> UnsupportedError:
    hint = "in a cycle, each product needs one task, on one unit, with a fixed size"
    return unsupported(f"no method for cycles can express {what}", process.span, hint)


def shortest_repeat(grades: Iterable[Grade]) -> Fraction | None:
    """The time of which every cycle is a multiple. None if all surplus is disposable."""
    return _common_multiple([grade.lasts for grade in grades if not grade.is_disposable])


def _common_multiple(times: Sequence[Fraction]) -> Fraction | None:
    if not times:
        return None
    return Fraction(
        lcm(*(time.numerator for time in times)), gcd(*(time.denominator for time in times))
    )


def least_work(grades: Iterable[Grade], length: Fraction) -> Fraction:
    """The time that the batches of a cycle take, with one campaign of each grade."""
    return sum(
        (grade.mode.setup_time + grade.batches(length) * grade.time for grade in grades), ZERO
    )


def load(grades: Iterable[Grade]) -> Fraction:
    """The part of a unit's time that the demand for some grades takes, before setups."""
    return sum((grade.time / grade.lasts for grade in grades), ZERO)


def cycle_obstacles(plant: Plant) -> Iterator[Obstacle]:
    """What keeps a cyclic plant from meeting its demand, or makes its cycle too long."""
    assert plant.cycle
    try:
        found = reactors(plant)
    except UnsupportedError:
        return
    length = plant.cycle.length
    for unit, grades in found.items():
        fixed = [grade for grade in grades if grade.has_fixed_yield]
        if CYCLE_LOAD.is_valid_for(plant) and (overload := _overload(plant, unit, fixed)):
            yield overload
        if length and WHOLE_BATCHES.is_valid_for(plant):
            for grade in fixed:
                if not grade.fits(length):
                    yield Obstacle(_misfit(grade, length), grade.material.span, is_fatal=True)
    if length is None:
        all_grades = [grade for grades in found.values() for grade in grades]
        if message := too_long(plant, all_grades):
            yield Obstacle(message, plant.cycle.span)


def _overload(plant: Plant, unit: str, grades: Sequence[Grade]) -> Obstacle | None:
    assert plant.cycle
    busy = load(grades)
    has_setups = any(grade.mode.setup_time for grade in grades)
    overloaded = f"`{unit}` is overloaded"
    if busy > 1 or (busy == 1 and has_setups):
        needs = f"demand needs {percent(round(busy, 5))} of its time, before setups"
        return Obstacle(f"{overloaded}: {needs}", plant.units[unit].span, is_fatal=True)
    if not (length := plant.cycle.length):
        return None
    work, available = least_work(grades, length), working_time(plant, length)
    if work <= available:
        return None
    limit = "cycle" if available == length else "horizon"
    needs = f"whole batches and one setup each need {percent(round(work / available, 5))}"
    return Obstacle(f"{overloaded}: {needs} of the {limit}", plant.cycle.span, is_fatal=True)


def _misfit(grade: Grade, length: Fraction) -> str:
    name, needed = grade.material.name, length / grade.lasts
    start = f"a cycle of {number(length)} needs {number(needed)} batches of `{name}`"
    if needed % 1 and not grade.is_disposable:
        return f"{start}; give it a `disposal` price, or choose a multiple of {number(grade.lasts)}"
    return f"{start}, which the `batches` line of `{grade.process.name}` does not allow"


def too_long(plant: Plant, grades: Sequence[Grade]) -> str | None:
    """What to say if the shortest cycle is out of reach."""
    length = shortest_repeat(grades)
    if length is None:
        return None
    batches = sum(grade.batches(length) for grade in grades)
    if batches <= MOST_CYCLE_BATCHES:
        return None
    figures = (
        f"{number(length)} {plant.time_measure} and {batches:,} batches"
        if batches < 10**15
        else "more than 1e15 batches"
    )
    message = (
        f"the demand rates repeat only after {figures}; fix the length, as in `cycle 30`, and give "
        "the materials a `disposal` price"
    )
    rates = _handy_rates([grade for grade in grades if not grade.is_disposable])
    return f"{message}, or use rates that repeat sooner: {rates}" if rates else message


def _handy_rates(grades: Sequence[Grade]) -> str | None:
    """Advice on the nearest demand rates, with fewer digits, that repeat soon enough."""
    for digits in range(6, 0, -1):
        rates = [Fraction(f"{float(grade.material.demand):.{digits - 1}e}") for grade in grades]
        times = [grade.amount / rate for grade, rate in zip(grades, rates, strict=True)]
        length = _common_multiple(times) or ZERO
        if sum(length / time for time in times) <= max(_HANDY_BATCHES, 20 * len(grades)):
            changed = zip(grades, rates, strict=True)
            names = (
                f"{number(rate, 12)} for `{grade.material.name}`"
                for grade, rate in changed
                if rate != grade.material.demand
            )
            return f"{listing(names, most=8)} repeat after {number(length)}"
    return None


def lengths(plant: Plant, found: dict[str, list[Grade]], step: Fraction) -> Iterator[Fraction]:
    """The lengths in which one campaign of each product fits, from the shortest.

    They are multiples of `step` where any length would do.
    """
    assert plant.cycle
    grades = [grade for own in found.values() for grade in own]
    if plant.cycle.length:
        if sum(grade.batches(plant.cycle.length) for grade in grades) > MOST_CYCLE_BATCHES:
            message = f"a cycle of this length has over {MOST_CYCLE_BATCHES:,} batches"
            raise unsupported(message, plant.cycle.span, "choose a shorter one")
        yield plant.cycle.length
        return
    if advice := too_long(plant, grades):
        raise unsupported(advice, plant.cycle.span)
    step = shortest_repeat(grades) or step
    # The shortest cycle in which each unit has idle time enough for its setups.
    needs = (
        sum(grade.mode.setup_time for grade in own) / (1 - load(own))
        for own in found.values()
        if load(own) < 1
    )
    length = max(1, ceil(max(needs, default=0) / step)) * step
    while sum(grade.batches(length) for grade in grades) <= MOST_CYCLE_BATCHES:
        work = max((least_work(own, length) for own in found.values()), default=ZERO)
        is_past_horizon = plant.horizon is not None and work > plant.horizon
        if is_past_horizon or not all(grade.has_enough_batches(length) for grade in grades):
            return
        if work <= length and all(grade.fits(length) for grade in grades):
            yield length
        if not grades:
            return
        length += step
