"""The grid's step, and a binary for each mode and time in which a batch can start."""

from __future__ import annotations

from collections import defaultdict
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
from plantc.compiler.presolve.process_plants import process_times, tariff_windows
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
_FEW_STEPS = 50
"""A grid of this many steps is never made coarser."""


@dataclass(frozen=True, eq=False)
class Run:
    """A possible batch. Its choice is cut to sizes that take the same number of steps."""

    key: Key
    choice: Choice
    original: Choice
    """The choice with all of its sizes."""
    start: Fraction
    present: Var
    size: Expr
    amounts: Amounts
    pieces: list[Stretch]
    """When it runs, at its longest."""
    soonest_end: Fraction

    @property
    def end(self) -> Fraction:
        """When the batch ends, at its longest."""
        _, end = self.pieces[-1]
        return end

    @property
    def work(self) -> Expr:
        """The batch's processing time, which is 0 if it does not run."""
        time = self.choice.mode.time
        return self.present * time.fixed + self.size * time.per_size

    def arrives(self, material: str) -> tuple[Fraction, Fraction]:
        """The earliest and the latest time at which the batch's output of a material arrives."""
        after = self.choice.process.makes[material].after
        if after is not None:
            return self.start + after, self.start + after
        return self.soonest_end, self.end


class Timetable:
    """A plant, its analyses, its runs, and the program that is being written for it."""

    def __init__(self, plant: Plant, options: Options, target: Target) -> None:
        self.plant = plant
        self.choices = Choices(plant)
        self.demands = demands(plant)
        self.derived_horizon = grid_horizon(self.choices, options.widening, options.reach)
        self.horizon = self.derived_horizon.horizon
        self.scale = scale_for(
            self.choices, self.demands, self.horizon, target.most_steps, options.widening
        )
        self.program = Program(plant.title, target)
        self.restrictions = [*self.choices.restrictions, *self.derived_horizon.restrictions]
        self.restrictions += self.scale.restrictions
        self.step = self._step()
        self.steps = floor(self.horizon / self.step)
        self._calendars = {
            name: Calendar(unit.down, unit.ready, self.horizon)
            for name, unit in plant.units.items()
        }
        self.runs_on: dict[str, list[Run]] = {unit: [] for unit in plant.units}
        self.runs_at: dict[tuple[str, str, int], list[Run]] = defaultdict(list)
        """By process, unit and step of the grid."""
        self._add_runs()
        self.runs = [run for runs in self.runs_on.values() for run in runs]

    def pieces(self, mode: Mode, start: Fraction, work: Fraction) -> list[Stretch] | None:
        """The stretches in which some work is done, or None if a stop or the horizon bars it."""
        return self._calendars[mode.unit].pieces(start, work, mode.pausable)

    def _step(self) -> Fraction:
        """Choose the grid's step, and record any restriction that it makes.

        Every time of the plant is a multiple of the exact step, so rounding all starts down to it
        keeps the order of events, and loses nothing.
        """
        plant = self.plant
        with_varying_times = [
            choice
            for choice in self.choices
            if choice.shortest < choice.longest and not self._listed_sizes(choice)
        ]
        exact = plant.time_resolution or common_step(self._times())
        step = exact
        if with_varying_times and not plant.time_resolution:
            step = self._step_for_varying_times(with_varying_times)
        while self._is_too_fine(step):
            step = 2 * step if plant.time_resolution or with_varying_times else self._coarser(step)

        has_changeovers_off_grid = plant.changeovers_use_utilities and any(
            time % step for time in self._times()
        )
        may_lose_a_schedule = (
            step != exact
            or not TIME_GRID.is_valid_for(plant)
            or with_varying_times
            or has_changeovers_off_grid
            or (gains_by_pausing(plant) and not plant.time_resolution)
        )
        variants = (variant for choice in self.choices for variant in self._variants(choice, step))
        if may_lose_a_schedule:
            shown = f"{number(step, 9)} {plant.time_measure}"
            self.restrictions.append(f"with time in steps of {shown}")
        elif not all(variant.shortest for variant in variants):
            self.restrictions.append("with one start on a unit in each step of time")
        return step

    def _step_for_varying_times(self, choices: list[Choice]) -> Fraction:
        """A fraction of the quickest batch, which divides the fixed times if it reasonably can."""
        wanted = _round_number(min(choice.longest for choice in choices) / _STEPS_IN_A_BATCH)
        fixed = common_step(self._times()) if any(self._times()) else wanted
        if fixed < wanted / 2:
            return wanted
        return fixed / ceil(fixed / wanted)

    def _coarser(self, step: Fraction) -> Fraction:
        """The next step up that wastes least of the batches' times."""
        base = common_step(self._times())
        times = {choice.longest for choice in self.choices if choice.longest}
        steps = {time / parts for time in times for parts in range(1, 13)}
        steps |= {_round_number(step * 3), step * 2}
        candidates = [each for each in steps if step < each <= 3 * step and each % base == 0]

        def waste(candidate: Fraction) -> Fraction:
            """The shares by which the times are rounded up, weighed against the step's length."""
            return sum((-time % candidate) / time for time in times) / candidate

        return min(candidates, key=lambda candidate: (waste(candidate), -candidate))

    def _is_too_fine(self, step: Fraction) -> bool:
        steps = self.horizon / step
        if steps > _MOST_STEPS:
            return True
        variants = sum(len(list(self._variants(choice, step))) for choice in self.choices)
        return steps > _FEW_STEPS and steps * variants > _AFFORDABLE_RUNS

    def _times(self) -> Iterator[Fraction]:
        """Every time of the plant that an exact step must divide."""
        for choice in self.choices:
            if choice.shortest == choice.longest:
                yield choice.longest
            yield from map(choice.mode.time.at, self._listed_sizes(choice))
            yield from (flow.after or ZERO for flow in choice.process.makes.values())
            for gap in self.choices.gaps_into(choice):
                yield gap.time
                if gap.cleaning:
                    yield gap.setup
            if choice.campaign:
                yield choice.mode.setup_time
        yield from self.plant.calendar_times
        yield from process_times(self.plant)
        rewards_waiting = not self.plant.terms_used.isdisjoint(("holding", "earliness"))
        for order in self.plant.orders.values():
            yield order.release
            if rewards_waiting or tariff_windows(self.plant):  # it may pay to wait for any of these
                yield from (order.due or ZERO, order.deadline or ZERO, self.plant.horizon or ZERO)

    def _listed_sizes(self, choice: Choice) -> list[Fraction]:
        """Every size, where they are few and each has its own time."""
        resolution = self.plant.quantity_resolution
        if not resolution or choice.shortest == choice.longest:
            return []
        count = int((choice.most - choice.least) / resolution) + 1
        if count > _MOST_LISTED_SIZES:
            return []
        return [choice.least + index * resolution for index in range(count)]

    def _variants(self, choice: Choice, step: Fraction) -> Iterator[Choice]:
        """The choice, cut into ranges of size that each take one number of steps."""
        if choice.shortest == choice.longest:
            yield choice
        elif sizes := self._listed_sizes(choice):
            yield from (replace(choice, least=size, most=size) for size in sizes)
        else:
            yield from self._slices(choice, step)

    def _slices(self, choice: Choice, step: Fraction) -> Iterator[Choice]:
        """The sizes that end within each step; and, for a tank, the size that ends right on it."""
        time = choice.mode.time
        size_step = self.plant.quantity_resolution
        if not size_step and not self.program.target.is_linear:
            size_step = self.scale.size
        materials = self.plant.materials
        fills_a_tank = any(materials[name].capacity is not None for name in choice.process.makes)
        fewest_steps = max(1, ceil(choice.shortest / step))
        most_steps = ceil(choice.longest / step)
        stride = 1 + (most_steps - fewest_steps) // _MOST_SLICES

        def size_that_takes(steps: int) -> Fraction:
            return (steps * step - time.fixed) / time.per_size

        for steps in range(most_steps, fewest_steps - 1, -stride):
            before = size_that_takes(steps - stride)
            edge = size_that_takes(steps)
            least = max(choice.least, min(before, edge))
            most = min(choice.most, max(before, edge))
            if size_step:
                least = ceil(least / size_step) * size_step
                most = floor(most / size_step) * size_step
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
                setup = ZERO if unit.last == choice.process.name else choice.mode.setup_time
                first_step = ceil(max(fed, unit.ready + setup) / self.step)
                name = (choice.process.name, choice.unit, str(index + 1))
                for at in range(first_step, self.steps + 1):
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
        pieces = self.pieces(choice.mode, start, variant.longest)
        if pieces is None:
            return
        shortest_pieces = self.pieces(choice.mode, start, variant.shortest) or pieces
        _, soonest_end = shortest_pieces[-1]
        key = (*name, number(start, 12))
        present = self.program.binary(STARTS, key)
        size = sizing.size(key, present.expr(), variant.least, variant.most)
        amounts = sizing.amounts(key, choice.process, size)
        run = Run(
            key=key,
            choice=variant,
            original=choice,
            start=start,
            present=present,
            size=size,
            amounts=amounts,
            pieces=pieces,
            soonest_end=soonest_end,
        )
        self.runs_on[choice.unit].append(run)
        self.runs_at[choice.process.name, choice.unit, int(start / self.step)].append(run)
        self.program.minimise_last([size])


def _round_number(value: Fraction) -> Fraction:
    """The largest of 1, 2 and 5 times a power of ten that is no larger."""
    power = Fraction(10) ** floor(log10(value))
    return max((n * power for n in (1, 2, 5) if n * power <= value), default=power)
