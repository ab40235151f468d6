"""Asks whether a plant has a schedule once some of its limits give way."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from plantc.backends import auto
from plantc.backends.formulations.base import Options
from plantc.backends.formulations.counts import counts_for
from plantc.backends.job import Job
from plantc.backends.lanes import provers
from plantc.backends.ledger import Ledger
from plantc.backends.portfolio import Portfolio
from plantc.backends.preflight import preflight
from plantc.backends.running import run_stage
from plantc.backends.stopping import Leash
from plantc.compiler.choices import Choices
from plantc.compiler.demand import demands
from plantc.compiler.plant import ZERO, Objective, Plant
from plantc.explaining.limits import Easing, amended
from plantc.explaining.proofs import Proofs
from plantc.explaining.reducing import reduced
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Result, Schedule

_SMALL, _MOST_EXACT = 40, 150
"""Steps: in a plant that solvers settle without `search`, and in a program with exact counts."""
_LEAST_SECONDS = 0.7
"""A shorter trial settles little."""


class Trials:
    def __init__(self, job: Job, stop: threading.Event) -> None:
        self.plant, self._job, self._stop = job.plant, job, stop
        self._schedules: deque[Schedule] = deque(maxlen=6)
        self.proofs = Proofs(job)

    @property
    def is_over(self) -> bool:
        return self._job.is_over(self._stop)

    def timer(self, share: float) -> Callable[[], bool]:
        """It tells whether a share of the time that is now left has passed."""
        return partial(self._job.part(share).is_over, self._stop)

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
        share = min(1, max(share, _LEAST_SECONDS / (self._job.seconds_left or 1)))
        job, ledger = replace(self._job.part(share), plant=plant), Ledger(plant)
        stop = Leash(self._stop, lambda: ledger.is_settled or bool(is_any and ledger.schedule))
        with suppress(UnsupportedError):
            if Portfolio(job, ledger).size > _SMALL or plant.cycle:
                auto.run(job, ledger, stop)
            else:
                _prove(replace(job, options=_options(plant)), ledger, stop)
        if ledger.schedule:
            self._schedules.appendleft(ledger.schedule)
        return ledger.result()


def _prove(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    preflight(job, ledger)
    stages = [] if ledger.is_settled else provers(job)
    for stage in stages:
        if not job.is_over(stop):
            with suppress(UnsupportedError):
                run_stage(
                    job, stage._replace(share=1 if stage is stages[-1] else 0.6), ledger, stop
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
