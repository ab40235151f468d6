"""The step of which the best value of a term, or of a rank, is a multiple."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from math import ceil, isfinite

from plantc.compiler.plant.types import ZERO, Linear, Mode, Plant, Process, Step
from plantc.compiler.presolve.integer_steps import common_step
from plantc.compiler.proofs.bounds import OBJECTIVE_STEPS
from plantc.compiler.tolerances import BOUND_SLACK, LP_RELATIVE_ROOM, ROUNDING_MARGIN


def rounded_up(bound: float, step: Fraction | None) -> float:
    """A lower bound, raised to a multiple of a step, unless it passes one only by an error."""
    if not step:
        return bound
    error = BOUND_SLACK + float(LP_RELATIVE_ROOM) * abs(bound) + ROUNDING_MARGIN * float(step)
    steps = (bound - error) / float(step)
    return max(bound, float(ceil(steps) * step)) if isfinite(steps) else bound


class ObjectiveSteps:
    """Any schedule can be moved onto a grid of time, with no rise in a term that has a step."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._is_valid = OBJECTIVE_STEPS.is_valid_for(plant)
        self._known: dict[str, Fraction | None] = {}

    def of_ranks(self) -> list[Fraction | None]:
        """The step of each rank. A later rank has one only if all earlier ones do."""
        found: list[Fraction | None] = []
        for objective in self._plant.objectives:
            steps = [
                weight * (self.of_term(term) or 0) for term, weight in objective.penalties.items()
            ]
            has_step = None not in found and all(step > 0 for step in steps)
            found.append(common_step(steps) if has_step else None)
        return found

    def of_term(self, term: str) -> Fraction | None:
        """The step of one term, if it has one."""
        if term not in self._known:
            self._known[term] = self._step(term) if self._is_valid else None
        return self._known[term]

    def _step(self, term: str) -> Fraction | None:
        orders = self._plant.orders.values()
        if term == "makespan":
            return self._time_step
        if term == "tardiness" and self._time_step:
            lateness = common_step([self._time_step, *(order.due or ZERO for order in orders)])
            return lateness * common_step(order.weight for order in orders)
        if term == "late_orders":
            return common_step(order.weight for order in orders)
        if term == "unmet":
            return common_step(order.penalty or ZERO for order in orders)
        return _step_of(self._costs()) if term == "cost" else None

    @cached_property
    def _time_step(self) -> Fraction | None:
        return _step_of(self._times())

    def _times(self) -> Iterator[Fraction | None]:
        """Every time that a rule adds to another. None for one that can be off any grid."""
        plant = self._plant
        if any(junction.rate for junction in plant.junctions.values()):
            yield None
        for process, step, mode in plant.modes:
            time = _constant(process, step, mode, mode.time)
            # Steps that take no time may fall on one instant, and lose their order on a unit.
            is_instant = time == 0 and process.is_recipe
            yield None if plant.pauses(mode) or is_instant else time
            yield from (mode.setup_time, step.wait or ZERO, step.least_wait)
        for process in plant.processes.values():
            yield from (flow.after or ZERO for flow in process.makes.values())
        yield plant.time_resolution or ZERO
        yield from plant.calendar_times
        yield from (order.release for order in plant.orders.values())
        yield from (changeover.time for _, changeover in plant.changeover_rules.values())

    def _costs(self) -> Iterator[Fraction | None]:
        for process, step, mode in self._plant.modes:
            yield from (_constant(process, step, mode, mode.cost), mode.setup_cost)
        yield from (changeover.cost for _, changeover in self._plant.changeover_rules.values())


def _constant(process: Process, step: Step, mode: Mode, amount: Linear) -> Fraction | None:
    """A step's time or cost, if it is the same in every batch."""
    if not amount.per_size:
        return amount.fixed
    sizes = process.sizes_on(step, mode)
    return amount.at(sizes.low * step.share) if sizes.low == sizes.high else None


def _step_of(values: Iterator[Fraction | None]) -> Fraction | None:
    found = []
    for value in values:
        if value is None:
            return None
        if value:
            found.append(value)
    return common_step(found)
