"""When it can pay to move a load before its next step starts.

Under `storage none`, a load that needs no junction may move at any time between its two steps.
Most plants gain nothing by that: the next step could as well start when the load arrives, and the
load then waits in the same unit after that step instead of before it.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

from plantc.compiler.plant.types import Plant, Process, Step
from plantc.compiler.presolve.process_plants import has_idle_limit, has_process_features
from plantc.compiler.proofs.equipment import LATE_MOVES


class EarlyMoves:
    """Tells for which steps a method must let the load move before the next step starts."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    @staticmethod
    def is_allowed(process: Process, step: Step) -> bool:
        """Whether the load of a step can be in its next unit before the next step starts."""
        return process.blocking and step.name in process.successors and step.wait != 0

    def is_needed(self, process: Process, step: Step) -> bool:
        """Whether a proof must allow for an early move of the load of a step."""
        if LATE_MOVES.is_valid_for(self._plant):
            return self.can_pay(process, step)
        return self.is_allowed(process, step)

    def can_pay(self, process: Process, step: Step) -> bool:
        """Whether something known may keep the next step from starting when the load arrives."""
        if not self.is_allowed(process, step):
            return False
        plant, later = self._plant, process.successors[step.name]
        if plant.junctions:
            return self._can_stay_through_a_stop(step, later)
        if len(later.predecessors) > 1 or step.least_wait or not self._are_times_on_grid:
            return True
        if any(has_idle_limit(plant.units[unit]) for unit in later.modes):
            return True
        if any(mode.uses or plant.pauses(mode) for mode in later.modes.values()):
            return True
        if later is process.last_step:
            return any(self._can_arrive_too_soon(material) for material in process.makes)
        return later.wait is not None

    def _can_stay_through_a_stop(self, step: Step, later: Step) -> bool:
        """Whether a load can pass to a pausable step on its own unit, and wait out a stop there."""
        return any(
            self._plant.pauses(later.modes[unit]) and not mode.pausable
            for unit, mode in step.modes.items()
            if unit in later.modes
        )

    def _can_arrive_too_soon(self, material: str) -> bool:
        plant, orders = self._plant, self._plant.orders_for[material]
        if plant.materials[material].capacity is not None or plant.materials[material].has_lots:
            return True
        if orders and not plant.terms_used.isdisjoint(("holding", "earliness")):
            return True
        return plant.fill_by_due_date and len({order.date for order in orders} - {None}) > 1

    @cached_property
    def _are_times_on_grid(self) -> bool:
        """Whether each move can be put at a time at which the resolution lets a step start."""
        resolution = self._plant.time_resolution
        if not resolution:
            return True
        if has_process_features(self._plant):
            return False
        return all(time is not None and time % resolution == 0 for time in self._times())

    def _times(self) -> Iterator[Fraction | None]:
        """Each time at which a unit can fall free is a sum of whole multiples of these.

        None stands for a duration that can take any value.
        """
        plant = self._plant
        yield from plant.calendar_times
        yield from (changeover.time for _, changeover in plant.changeover_rules.values())
        for process, step, mode in plant.modes:
            yield mode.setup_time
            time, sizes = mode.time.for_share(step.share), process.sizes_on(step, mode)
            if not time.per_size or sizes.low == sizes.high:
                yield time.at(sizes.low)
            elif plant.quantity_resolution:
                yield from (time.fixed, time.per_size * plant.quantity_resolution)
            else:
                yield None
