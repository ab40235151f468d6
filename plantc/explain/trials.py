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
from plantc.explain.limits import Easing, amended
from plantc.explain.proofs import Proofs
from plantc.explain.reducing import reduced
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Result, Schedule

_SMALL, _MOST_EXACT = 40, 150
"""Steps: in a plant that solvers settle without `search`, and in a program with exact counts."""
_LEAST_SECONDS = 0.7
"""A shorter trial settles little."""


class Trials:
    def __init__(self, request: Request, stop: threading.Event) -> None:
        self.plant, self._request, self._stop = request.plant, request, stop
        self._schedules: deque[Schedule] = deque(maxlen=6)
        self.proofs = Proofs(request)

    @property
    def is_over(self) -> bool:
        return self._request.is_over(self._stop)

    def timer(self, share: float) -> Callable[[], bool]:
        """It tells whether a share of the time that is now left has passed."""
        return partial(self._request.part(share).is_over, self._stop)

    def fits(self, easing: Easing) -> bool:
        """Whether a schedule that an earlier trial found passes the checker."""
        plant = amended(self.plant, easing)
        for known in self._schedules:
            kept = tuple(entry for entry in known.allocations if entry.order in plant.orders)
            if check_schedule(plant, Schedule(known.batches, kept, known.cycle)).ok:
                return True
        return False

    def has_schedule(self, easing: Easing, share: float) -> bool | None:
        """None if that is not settled within a share of the time that is left."""
        if self.fits(easing):
            return True
        if self.proofs.refute(easing):
            return False
        plant = amended(self.plant, easing)
        indifferent = Objective("minimize", {"cost": ZERO}, plant.objectives[0].span)
        objectives = plant.objectives if plant.cycle else (indifferent,)
        result = self.solve(reduced(replace(plant, objectives=objectives)), share, is_any=True)
        return None if result.status == "unknown" else result.has_schedule

    def solve(self, plant: Plant, share: float, is_any: bool = False) -> Result:
        """If `is_any`, the first schedule will do."""
        if self.is_over:
            return Result(status="unknown")
        share = min(1, max(share, _LEAST_SECONDS / (self._request.seconds_left or 1)))
        request, incumbent = replace(self._request.part(share), plant=plant), Incumbent(plant)
        stop = StopCondition(
            self._stop, lambda: incumbent.is_settled or bool(is_any and incumbent.schedule)
        )
        with suppress(UnsupportedError):
            if Portfolio(request, incumbent).size > _SMALL or plant.cycle:
                dispatch.run(request, incumbent, stop)
            else:
                _prove(replace(request, options=_options(plant)), incumbent, stop)
        if incumbent.schedule:
            self._schedules.appendleft(incumbent.schedule)
        return incumbent.result()


def _prove(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    preflight(request, incumbent)
    stages = [] if incumbent.is_settled else provers(request)
    for stage in stages:
        if not request.is_over(stop):
            with suppress(UnsupportedError):
                run_method(
                    request,
                    stage._replace(share=1 if stage is stages[-1] else 0.6),
                    incumbent,
                    stop,
                )


def _options(plant: Plant) -> Options:
    """Only exact batch counts prove anything."""
    exact = Options(batch_count="exact")
    try:
        counts, _ = counts_for(Choices(plant), demands(plant), exact)
    except UnsupportedError:
        return Options()
    steps = sum(count.total * len(plant.processes[name].steps) for name, count in counts.items())
    return exact if steps <= _MOST_EXACT else Options()
