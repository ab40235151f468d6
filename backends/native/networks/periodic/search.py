"""Tries the periods that promise most, and offers a schedule for each pattern that gains."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from math import ceil, inf

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.networks.concatenation import TimedBlock, as_schedule, concatenate
from plantc.backends.native.networks.operations import Block, Operation, TimeRules
from plantc.backends.native.networks.periodic.grid import Grid, is_tank, ordered
from plantc.backends.native.networks.periodic.pattern import Pattern, Patterns
from plantc.backends.native.networks.periodic.unrolling import Unrolling
from plantc.backends.request import Request
from plantc.compiler.bounds.workload import workload
from plantc.compiler.plant.types import Plant, Range
from plantc.compiler.presolve.choices import Choices

_MOST_SLOTS = 450
"""With more possible starts in a period, HiGHS finds no good pattern in seconds."""
_MOST_PERIODS = 25
"""No more periods than this are weighed against each other."""
_FEWEST_CYCLES = 10
_PRICE_OF_SIZE = 0.1
"""A period with the most slots is expected to miss its estimate by this share."""
_REACHABLE = 1.05
"""Tanks seldom let a cycle come closer than this to the least makespan, whatever its loads."""
_ESTIMATING_SHARE = 0.15
_PERIODS_TRIED = 6
_SECONDS_FOR_A_PATTERN = 8.0
_SECONDS_TO_UNROLL = 1.5
_RAMP_IN_BATCHES = 4
"""A start-up first gets the time of this many of the longest batches, and then twice as much."""


def suits_periodic(choices: Choices) -> bool:
    """Whether the programs hold every rule of a plant that `cyclic` accepts, but for its dates."""
    plant = choices.plant
    gaps = (choices.gap(one, other) for other in choices for one in (None, *choices.on[other.unit]))
    products = [plant.materials[name] for name, orders in plant.orders_for.items() if orders]
    return (
        plant.terms_used == {"makespan"}
        and all(0 < choice.shortest == choice.longest for choice in choices)
        and all(gap and not gap.time for gap in gaps)
        and all(process.batches == Range() for process in plant.processes.values())
        and not any(each.capacity is not None or plant.takers_of[each.name] for each in products)
    )


class PeriodicSearch:
    """The search for one plant, which must suit it."""

    def __init__(self, choices: Choices, incumbent: Incumbent, stop: threading.Event) -> None:
        self._choices = choices
        self._incumbent = incumbent
        self._stop = stop
        self._grid = Grid(choices)
        self._least_makespan = workload(choices).makespan
        self._patterns = Patterns(self._grid, self._least_makespan)

    def run(self, request: Request) -> None:
        """Try the periods, one on each core at a time, until the time is over."""
        estimates = self._estimates(request)
        workers = 1 if request.clock.counts_work else request.workers
        with ThreadPoolExecutor(workers) as pool:
            trials = [pool.submit(self._try, request, *each) for each in estimates.items()]
        for trial in trials:
            trial.result()  # which raises any fault

    def _try(self, request: Request, period: int, estimate: float) -> None:
        seconds = min(_SECONDS_FOR_A_PATTERN, request.seconds_left - _SECONDS_TO_UNROLL)
        if seconds <= 0 or self._stop.is_set() or not self._may_gain(estimate):
            return
        pattern = self._patterns.best(period, _within(request, seconds), self._stop)
        if pattern and self._may_gain(pattern.makespan):
            self._offer(request, pattern)

    def _may_gain(self, makespan: float) -> bool:
        """Whether cycles that take this long leave time for a start-up of one batch."""
        start_up = min(choice.longest for choice in self._grid.choices)
        return makespan + start_up < (self._incumbent.makespan or inf)

    def _estimates(self, request: Request) -> dict[int, float]:
        """The periods to try, in order, each with the makespan that its loads allow."""
        grid = self._grid
        if not grid.choices:
            return {}
        longest = _MOST_SLOTS // len(grid.choices)
        fitting = min(longest, int(self._least_makespan / grid.step / _FEWEST_CYCLES))
        shortest = max(fitting - _MOST_PERIODS + 1, *map(grid.length, grid.choices))
        share = request.part(_ESTIMATING_SHARE)
        found = {}
        for period in range(fitting, shortest - 1, -1):
            if share.is_over(self._stop):
                break
            if makespan := self._patterns.makespan_by_load(period, share, self._stop):
                found[period] = makespan
        reachable = _REACHABLE * self._least_makespan

        def expected(period: int) -> float:
            return max(found[period], reachable) * (1 + _PRICE_OF_SIZE * period / longest)

        ranked = sorted(found, key=expected)
        return {period: found[period] for period in ranked[:_PERIODS_TRIED]}

    def _offer(self, request: Request, pattern: Pattern) -> None:
        grid, plant = self._grid, self._grid.plant
        ramp = ceil(_RAMP_IN_BATCHES * max(map(grid.length, grid.choices)) / pattern.period)
        for periods in (ramp, 2 * ramp):
            attempt = _within(request, _SECONDS_TO_UNROLL)
            if operations := Unrolling(grid, pattern, periods).operations(attempt, self._stop):
                from_stock = {
                    name: float(ordered(plant, name) - plant.shortfall[name])
                    for name, orders in plant.orders_for.items()
                    if orders
                }
                schedule = as_schedule(plant, from_stock, self._earliest(operations))
                self._incumbent.offer_if_valid(schedule, "native", request.method or "")
                return

    def _earliest(self, operations: list[Operation]) -> list[Operation]:
        """The batches without the gaps that left-out slots have made."""
        whole = TimedBlock(_as_block(self._grid.plant), operations)
        return concatenate([whole], TimeRules(self._choices)) or operations


def _as_block(plant: Plant) -> Block:
    """The plant's tanks, as those of a block that is the whole schedule."""
    tanks = [material for name, material in plant.materials.items() if is_tank(plant, name)]
    return Block(
        chains=(),
        opening={tank.name: float(tank.stock or 0) for tank in tanks},
        capacities={tank.name: float(tank.capacity) for tank in tanks if tank.capacity is not None},
        copies=1,
    )


def _within(request: Request, seconds: float) -> Request:
    return request.part(seconds / max(seconds, request.seconds_left))
