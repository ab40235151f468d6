"""The grid's step, and a binary for each way and time in which a batch can start."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, floor, log10

from plantc.backends.formulations.base import Options
from plantc.backends.formulations.shared_parts import Amounts, Sizing, gains_by_pausing
from plantc.backends.program import Expr, Group, Program, Target, Var
from plantc.backends.program.expressions import Key
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.bounds.reachability import Reach
from plantc.compiler.plant.calendars import Calendar, Stretch
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Mode, Plant
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.demand import demands
from plantc.compiler.presolve.horizon import grid_horizon
from plantc.compiler.presolve.integer_steps import common_step, scale_for
from plantc.compiler.proofs.reductions import EMPTY_BATCHES, TIME_GRID

STARTS = Group(
    "starts", "a batch of the process starts on this unit, with these sizes, at this time"
)

_AFFORDABLE_RUNS = 12_000
_MOST_STEPS = 1_000
_STEPS_IN_A_BATCH = 4
"""Where a time depends on the size, about this many steps cover the longest quick batch."""
_MOST_LISTED_SIZES = 12
_MOST_SLICES = 6


@dataclass(frozen=True, eq=False)
class Run:
    """A possible batch. Its choice is cut to sizes that take the same number of steps."""

    key: Key
    choice: Choice
    original: Choice
    start: Fraction
    present: Var
    size: Expr
    amounts: Amounts
    pieces: list[Stretch]
    """When it runs, at its longest."""
    soonest_end: Fraction

    @property
    def end(self) -> Fraction:
        return self.pieces[-1][1]

    @property
    def work(self) -> Expr:
        time = self.choice.mode.time
        return self.present * time.fixed + self.size * time.per_size

    def arrives(self, material: str) -> tuple[Fraction, Fraction]:
        """At the earliest and at the latest."""
        after = self.choice.process.makes[material].after
        if after is not None:
            return self.start + after, self.start + after
        return self.soonest_end, self.end


class Timetable:
    """A plant, its analyses, its runs, and the program that is being written for it."""

    def __init__(self, plant: Plant, options: Options, target: Target) -> None:
        self.plant, self.choices, self.demands = plant, Choices(plant), demands(plant)
        self.window = grid_horizon(self.choices, options.widening, options.reach)
        self.scale = scale_for(
            self.choices, self.demands, self.window.horizon, target.most_steps, options.widening
        )
        self.program = Program(plant.title, target)
        self.restrictions = [*self.choices.restrictions, *self.window.restrictions]
        self.restrictions += self.scale.restrictions
        self.step = self._step()
        self.steps = floor(self.window.horizon / self.step)
        self._calendars = {
            name: Calendar(unit.down, unit.ready, self.window.horizon)
            for name, unit in plant.units.items()
        }
        self.runs_on: dict[str, list[Run]] = {unit: [] for unit in plant.units}
        self._add_runs()
        self.runs = [run for runs in self.runs_on.values() for run in runs]

    def pieces(self, mode: Mode, start: Fraction, work: Fraction) -> list[Stretch] | None:
        """None if a stop or the horizon is in the way."""
        return self._calendars[mode.unit].pieces(start, work, mode.pausable)

    def _step(self) -> Fraction:
        """Every time of the plant is a multiple of the exact step, so rounding all starts down
        to it keeps the order of events, and loses nothing."""
        plant = self.plant
        sliding = [c for c in self.choices if c.shortest < c.longest and not self._listed_sizes(c)]
        exact = step = plant.time_resolution or common_step(self._times())
        if sliding and not plant.time_resolution:
            wanted = _round_number(min(choice.longest for choice in sliding) / _STEPS_IN_A_BATCH)
            fixed = common_step(self._times()) if any(self._times()) else wanted
            step = fixed / ceil(fixed / wanted) if fixed >= wanted / 2 else wanted
        while self._is_too_fine(step):
            step *= 2 if plant.time_resolution or sliding else self._coarser(step) / step
        is_off = plant.has_cleanings and any(time % step for time in self._times())
        if (
            step != exact
            or not TIME_GRID.is_valid_for(plant)
            or sliding
            or is_off
            or (gains_by_pausing(plant) and not plant.time_resolution)
        ):
            self.restrictions.append(
                f"with time in steps of {number(step, 9)} {plant.time_measure}"
            )
        elif not all(variant.shortest for c in self.choices for variant in self._variants(c, step)):
            self.restrictions.append("with one start on a unit in each step of time")
        return step

    def _coarser(self, step: Fraction) -> Fraction:
        """The next step up that wastes least of the batches' times."""
        base = common_step(self._times())
        times = {choice.longest for choice in self.choices if choice.longest}
        rounded = _round_number(step * 3)
        steps = {t / n for t in times for n in range(1, 13)} | {rounded, step * 2}
        candidates = [s for s in steps if step < s <= 3 * step and not s % base]
        return min(candidates, key=lambda s: (sum(-t % s / t for t in times) / s, -s))

    def _is_too_fine(self, step: Fraction) -> bool:
        steps = self.window.horizon / step
        if steps > _MOST_STEPS:
            return True
        variants = sum(len(list(self._variants(choice, step))) for choice in self.choices)
        return steps > 50 and steps * variants > _AFFORDABLE_RUNS

    def _times(self) -> Iterator[Fraction]:
        for choice in self.choices:
            if choice.shortest == choice.longest:
                yield choice.longest
            yield from map(choice.mode.time.at, self._listed_sizes(choice))
            yield from (flow.after or ZERO for flow in choice.process.makes.values())
            for gap in self.choices.gaps_into(choice):
                yield from (gap.time, gap.setup if gap.cleaning else ZERO)
            yield choice.mode.setup_time if choice.campaign else ZERO
        yield from self.plant.calendar_times
        for order in self.plant.orders.values():
            yield order.release
            if "holding" in self.plant.terms_used:  # it may pay to wait for any of these
                yield from (order.due or ZERO, order.deadline or ZERO, self.plant.horizon or ZERO)

    def _listed_sizes(self, choice: Choice) -> list[Fraction]:
        """Every size, where they are few and each has its own time."""
        resolution = self.plant.quantity_resolution
        if not resolution or choice.shortest == choice.longest:
            return []
        count = int((choice.most - choice.least) / resolution) + 1
        return [choice.least + n * resolution for n in range(count * (count <= _MOST_LISTED_SIZES))]

    def _variants(self, choice: Choice, step: Fraction) -> Iterator[Choice]:
        if choice.shortest == choice.longest:
            yield choice
        elif sizes := self._listed_sizes(choice):
            yield from (replace(choice, least=size, most=size) for size in sizes)
        else:
            yield from self._slices(choice, step)

    def _slices(self, choice: Choice, step: Fraction) -> Iterator[Choice]:
        """The sizes that end within each step; and, for a tank, the size that ends right on it."""
        time, program = choice.mode.time, self.program
        unit = self.plant.quantity_resolution or (
            None if program.target.is_linear else self.scale.size
        )
        fills_a_tank = any(
            self.plant.materials[m].capacity is not None for m in choice.process.makes
        )
        first, last = max(1, ceil(choice.shortest / step)), ceil(choice.longest / step)
        stride = 1 + (last - first) // _MOST_SLICES
        for count in range(last, first - 1, -stride):
            before, edge = (
                (n * step - time.fixed) / time.per_size for n in (count - stride, count)
            )
            least, most = max(choice.least, min(before, edge)), min(choice.most, max(before, edge))
            if unit:
                least, most = ceil(least / unit) * unit, floor(most / unit) * unit
            if least <= most:
                yield replace(choice, least=least, most=most)
            if fills_a_tank and least < most and edge in (least, most):
                yield replace(choice, least=edge, most=edge)

    def _add_runs(self) -> None:
        sizing = Sizing(self.program, self.plant, self.scale)
        earliest = Reach(self.plant).starts if self.choices.is_network else {}
        variants = {choice: list(self._variants(choice, self.step)) for choice in self.choices}
        if 30 * self.steps * sum(map(len, variants.values())) > MOST_TERMS:
            raise too_large()
        for choice, found in variants.items():
            for index, variant in enumerate(found):
                needs_feed = variant.least > 0 or self._is_useless_when_empty(choice)
                fed = earliest.get(choice.process.name, ZERO) if needs_feed else ZERO
                unit = self.plant.units[choice.unit]
                setup = choice.mode.setup_time * (unit.last != choice.process.name)
                for at in range(ceil(max(fed, unit.ready + setup) / self.step), self.steps + 1):
                    name = (choice.process.name, choice.unit, str(index + 1))
                    self._add_run(sizing, name, variant, choice, at * self.step)

    def _is_useless_when_empty(self, choice: Choice) -> bool:
        """Whether a batch of size 0, which needs no feed, can always be dropped."""
        return (
            EMPTY_BATCHES.is_valid_for(self.plant)
            and not self.plant.changeover_rules
            and not any(other.campaign for other in self.choices.on[choice.unit])
            and self.plant.batches_allowed(choice.process).low == 0
            and choice.cost.fixed >= 0
        )

    def _add_run(
        self, sizing: Sizing, name: Key, variant: Choice, choice: Choice, start: Fraction
    ) -> None:
        if (pieces := self.pieces(choice.mode, start, variant.longest)) is None:
            return
        soonest = (self.pieces(choice.mode, start, variant.shortest) or pieces)[-1][1]
        key = (*name, number(start, 12))
        present = self.program.binary(STARTS, key)
        size = sizing.size(key, present.expr(), variant.least, variant.most)
        amounts = sizing.amounts(key, choice.process, size)
        run = Run(key, variant, choice, start, present, size, amounts, pieces, soonest)
        self.runs_on[choice.unit].append(run)
        self.program.minimise_last([size])


def _round_number(value: Fraction) -> Fraction:
    """The largest of 1, 2 and 5 times a power of ten that is no larger."""
    power = Fraction(10) ** floor(log10(value))
    return max((n * power for n in (1, 2, 5) if n * power <= value), default=power)
