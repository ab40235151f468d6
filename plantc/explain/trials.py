"""Asks whether a plant has a schedule once some of its limits give way."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from plantc.backends import dispatch
from plantc.backends.formulations.base import Options
from plantc.backends.formulations.precedence.slot_counts import counts_for
from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio.auto import Portfolio
from plantc.backends.portfolio.choosing_methods import provers
from plantc.backends.portfolio.preflight import preflight
from plantc.backends.portfolio.running import run_method
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.compiler.plant.types import ZERO, Objective, Plant
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.demand import demands
from plantc.explain.quick_proofs import QuickProofs
from plantc.explain.reducing import reduced
from plantc.explain.relaxation import Relaxation, amended
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Result, Schedule

_MOST_STEPS_WITHOUT_SEARCH = 40
"""Solvers settle a plant with no more steps than this without the help of `search`."""
_MOST_STEPS_WITH_EXACT_COUNTS = 150
_SCHEDULES_KEPT = 6
_LEAST_SECONDS = 0.7
"""A shorter trial settles little."""


class Trials:
    """Short solves of relaxed plants, which share one time limit and keep their schedules."""

    def __init__(self, request: Request, stop: threading.Event) -> None:
        self.plant = request.plant
        self._request = request
        self._stop = stop
        self._schedules: deque[Schedule] = deque(maxlen=_SCHEDULES_KEPT)
        self.proofs = QuickProofs(request)

    @property
    def is_over(self) -> bool:
        """Whether the time is up, or the caller has asked to stop."""
        return self._request.is_over(self._stop)

    def timer(self, share: float) -> Callable[[], bool]:
        """Return a function that tells whether a share of the time now left has passed."""
        return partial(self._request.part(share).is_over, self._stop)

    def fits(self, relaxation: Relaxation) -> bool:
        """Whether a schedule that an earlier trial found passes the checker."""
        plant = amended(self.plant, relaxation)
        return any(check_schedule(plant, _cut_to(plant, known)).ok for known in self._schedules)

    def has_schedule(self, relaxation: Relaxation, share: float) -> bool | None:
        """Whether the relaxed plant has a schedule.

        The answer is None if that is not settled within a share of the time that is left.
        """
        if self.fits(relaxation):
            return True
        if self.proofs.refute(relaxation):
            return False
        plant = amended(self.plant, relaxation)
        indifferent = Objective("minimize", {"cost": ZERO}, plant.objectives[0].span)
        objectives = plant.objectives if plant.cycle else (indifferent,)
        result = self.solve(
            reduced(replace(plant, objectives=objectives)), share, first_will_do=True
        )
        return None if result.status == "unknown" else result.has_schedule

    def solve(self, plant: Plant, share: float, *, first_will_do: bool = False) -> Result:
        """Solve a plant within a share of the time that is left, and keep its schedule."""
        if self.is_over:
            return Result(status="unknown")
        share = min(1, max(share, _LEAST_SECONDS / (self._request.seconds_left or 1)))
        request = replace(self._request.part(share), plant=plant)
        incumbent = Incumbent(plant)

        def is_answered() -> bool:
            return incumbent.is_settled or (first_will_do and bool(incumbent.schedule))

        stop = StopCondition(self._stop, is_answered)
        with suppress(UnsupportedError):
            if Portfolio(request, incumbent).size > _MOST_STEPS_WITHOUT_SEARCH or plant.cycle:
                dispatch.run(request, incumbent, stop)
            else:
                _prove(replace(request, options=_options(plant)), incumbent, stop)
        if incumbent.schedule:
            self._schedules.appendleft(incumbent.schedule)
        return incumbent.result()


def _cut_to(plant: Plant, schedule: Schedule) -> Schedule:
    """Return a schedule without the orders, lots and cleanings that a relaxed plant lacks."""
    return replace(
        schedule,
        allocations=tuple(entry for entry in schedule.allocations if entry.order in plant.orders),
        lots=tuple(lot for lot in schedule.lots if plant.materials[lot.material].has_lots),
        cleanings=tuple(run for run in schedule.cleanings if plant.units[run.unit].cleaning),
    )


def _prove(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Run, one after another, the methods that can prove a plant infeasible."""
    preflight(request, incumbent)
    if incumbent.is_settled:
        return
    runs = provers(request)
    for run in runs:
        if request.is_over(stop):
            continue
        share = 1 if run is runs[-1] else 0.6
        with suppress(UnsupportedError):
            run_method(request, run._replace(share=share), incumbent, stop)


def _options(plant: Plant) -> Options:
    """Choose exact batch counts if the program stays small, as only those prove anything."""
    exact = Options(batch_count="exact")
    try:
        counts, _ = counts_for(Choices(plant), demands(plant), exact)
    except UnsupportedError:
        return Options()
    steps = sum(count.total * len(plant.processes[name].steps) for name, count in counts.items())
    return exact if steps <= _MOST_STEPS_WITH_EXACT_COUNTS else Options()
