"""The largest batch that a formulation must allow for: what orders need, or what the plant forces.

docs/internals/proofs.md has the arguments, "needed size" and "forced size".
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil

from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.plant.types import ZERO, Mode, Plant, Process, Range
from plantc.compiler.presolve.demand import demands
from plantc.compiler.presolve.objective_signs import net_costs
from plantc.compiler.presolve.process_plants import (
    has_capped_lots,
    has_idle_limit,
    has_negative_prices,
    has_process_features,
    minds_sources,
)
from plantc.compiler.proofs.reductions import FORCED_SIZE, NEEDED_SIZE
from plantc.compiler.tolerances import WHOLE_NUMBER_NOISE
from plantc.grammar.diagnostics import unsupported


class SizeLimits:
    """The largest useful size of each process."""

    def __init__(self, plant: Plant, *, keeps_sizes: bool) -> None:
        """With `keeps_sizes`, a largest size stays as written, even if no order needs it."""
        self._plant, self._keeps_sizes = plant, keeps_sizes
        self.guessed: dict[str, Fraction] = {}
        """The largest size assumed for each process whose size nothing limits."""

    def of_task(self, process: Process, mode: Mode, sizes: Range) -> Fraction:
        """The largest useful size of a task on one unit, which takes `sizes`."""
        plant = self._plant
        least = self._rounded_up(sizes.low)
        limits = [] if sizes.high is None else [sizes.high]
        if limits and self._keeps_sizes:
            return limits[0]
        if self._can_trim(process, [mode]):
            limits.append(self._needed(process, least))
        elif not is_network(plant) and FORCED_SIZE.is_valid_for(plant):
            # Forced limits are ragged numbers, which would refine an integer solver's steps.
            if process.sizes_on(process.last_step, mode).high is None:
                limits += self._forced(process, mode)
            if not limits and any(net.per_size < 0 for net in net_costs(plant, process, mode)):
                message = (
                    f"the objective has no limit, as nothing limits the size of `{process.name}`"
                )
                raise unsupported(message, mode.span, "give it a `size`, or its unit a `capacity`")
        return min(limits) if limits else max(least, self._balanced(process))

    def of_recipe(self, process: Process, ranges: Sequence[Range]) -> Fraction | None:
        """The limit for all steps, whose units take `ranges`. None if those are the only limits."""
        least = self._rounded_up(max((sizes.low for sizes in ranges), default=ZERO))
        is_bounded = all(sizes.high is not None for sizes in ranges)
        if not (is_bounded and self._keeps_sizes) and self._can_trim(process, _modes(process)):
            return self._needed(process, least)
        return None if is_bounded else max(least, self._balanced(process))

    def _can_trim(self, process: Process, modes: Sequence[Mode]) -> bool:
        """Whether a batch that is larger than its orders need can be made smaller at no loss."""
        plant = self._plant
        if not NEEDED_SIZE.is_valid_for(plant) or has_capped_lots(plant):
            return False
        if has_negative_prices(plant) or any(has_idle_limit(plant.units[m.unit]) for m in modes):
            return False  # a longer batch may earn more, or keep its unit from standing idle
        return self._is_smaller_no_dearer(process, modes) and self._can_be_quicker(process, modes)

    def _is_smaller_no_dearer(self, process: Process, modes: Sequence[Mode]) -> bool:
        """Whether a smaller batch needs no more time, money or utilities."""
        for mode in modes:
            amounts = [mode.time, *mode.uses.values(), *net_costs(self._plant, process, mode)]
            if process.is_recipe:
                amounts.append(mode.cost)
            if any(amount.per_size < 0 for amount in amounts):
                return False
        return True

    def _can_be_quicker(self, process: Process, modes: Sequence[Mode]) -> bool:
        """Whether nothing is lost if the steps and transfers of a batch take less time."""
        plant = self._plant
        has_ageing_feed = any(
            plant.materials[name].shelf_life is not None for name in process.takes
        )
        is_pinned = any(pin.starts for pin in plant.pins.values() if pin.process == process.name)
        if not (process.is_recipe or plant.time_resolution or has_ageing_feed or is_pinned):
            return True  # it starts later, and ends when it did
        if process.has_waits and (plant.junctions or any(mode.time.per_size for mode in modes)):
            return False  # its load would wait longer
        last_modes = process.last_step.modes.values() if process.is_recipe else modes
        ends_sooner = any(mode.time.per_size for mode in last_modes)
        return not (ends_sooner and self._can_arrive_too_soon)

    @cached_property
    def _can_arrive_too_soon(self) -> bool:
        orders_may_wait = any(each.needs_last_amounts for each in demands(self._plant).values())
        return orders_may_wait or self._may_prefer_batches

    @cached_property
    def _may_prefer_batches(self) -> bool:
        """Whether an order may be better off with a batch than with an earlier amount."""
        plant = self._plant
        return "holding" in plant.terms_used or (
            minds_sources(plant) and has_process_features(plant)
        )

    def _needed(self, process: Process, least: Fraction) -> Fraction:
        needs = [self._most_needed(name) / flow.high for name, flow in process.makes.items()]
        return self._rounded_up(max([least, *needs, self._committed(process)]))

    def _most_needed(self, material: str) -> Fraction:
        """What the orders need, with or without opening stock."""
        if self._may_prefer_batches:
            return sum((order.quantity for order in self._plant.orders_for[material]), ZERO)
        return self._plant.shortfall[material]

    def _committed(self, process: Process) -> Fraction:
        """The largest size in an earlier plan or a pin, which may be more than the orders need."""
        plant = self._plant
        sizes = [pin.size or ZERO for pin in plant.pins.values() if pin.process == process.name]
        sizes += [batch.size for batch in plant.past.of(process.name)] if plant.past else []
        return max(sizes, default=ZERO)

    def _forced(self, process: Process, mode: Mode) -> Iterator[Fraction]:
        """The sizes at which a task outlasts the horizon, empties a feed or overfills a tank."""
        plant = self._plant
        if plant.horizon is not None and mode.time.per_size > 0:
            yield (plant.horizon - mode.time.fixed) / mode.time.per_size
        for name, flow in process.takes.items():
            if (stock := plant.materials[name].stock) is not None:
                yield stock / flow.high
        for name, flow in process.makes.items():
            material = plant.materials[name]
            if material.capacity is not None and material.stock is not None:
                yield (material.capacity + self._most_needed(name)) / flow.high

    def _balanced(self, process: Process) -> Fraction:
        """The most that the material balance allows, or else a guess."""
        from plantc.compiler.bounds.material_balance import size_limit  # which imports a solver

        plant = self._plant
        if self._is_best_empty(process):
            return ZERO
        size, is_forced = size_limit(plant, process)
        step = plant.quantity_resolution or 1
        limit = max(
            Fraction(ceil(size / step - WHOLE_NUMBER_NOISE) * step), self._committed(process)
        )
        if not is_forced:
            self.guessed[process.name] = limit
        return limit

    def _is_best_empty(self, process: Process) -> bool:
        """Whether a process moves no material, as a rinse, and gains nothing from its size."""
        modes = _modes(process)
        return (
            FORCED_SIZE.is_valid_for(self._plant)
            and not (process.takes or process.makes or self._committed(process))
            and self._is_smaller_no_dearer(process, modes)
            and not process.has_waits
        )

    def _rounded_up(self, size: Fraction) -> Fraction:
        step = self._plant.quantity_resolution
        return ceil(size / step) * step if step else size


def _modes(process: Process) -> list[Mode]:
    return [mode for step in process.steps.values() for mode in step.modes.values()]
