"""`auto`: a first schedule at once, and then methods side by side that share one incumbent.

Each lane is a thread. The solvers and the compiled searches release the interpreter's lock.
"""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import count

from plantc.backends.bounding import bound_by_capacity, tighten_bound
from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio.choosing_methods import BOUNDING, Lane, lineup
from plantc.backends.portfolio.named_methods import MethodRun, first_schedule_run
from plantc.backends.portfolio.preflight import preflight
from plantc.backends.portfolio.running import run_method
from plantc.backends.portfolio.turns import Turns
from plantc.backends.request import SEED_LIMIT, Request
from plantc.compiler.bounds.workload import workload
from plantc.compiler.presolve.choices import Choices
from plantc.grammar.diagnostics import UnsupportedError

_SEED_STEP_FOR_A_LANE = 1009
_SEED_STEP_FOR_A_TURN = 101


class Portfolio:
    """Solves one plant with several methods, which all report to one incumbent."""

    def __init__(self, request: Request, incumbent: Incumbent) -> None:
        self.plant = request.plant
        self.incumbent = incumbent
        self._refusals: list[UnsupportedError] = []
        self._has_run = False

    @property
    def size(self) -> int:
        """One more than the number of steps in a schedule, which is a guess until there is one."""
        schedule = self.incumbent.schedule
        if schedule and schedule.batches:
            return 1 + sum(len(batch.steps) for batch in schedule.batches)
        batches = self._batches_needed()
        return 1 + sum(
            len(process.steps) * batches.get(name, 1)
            for name, process in self.plant.processes.items()
        )

    def _batches_needed(self) -> Mapping[str, int]:
        if self.plant.cycle:
            return {}
        try:
            return workload(Choices(self.plant)).batches
        except UnsupportedError:
            return {}

    def start(self, request: Request, stop: threading.Event) -> None:
        """Run the preflight checks, and let a heuristic make a first schedule."""
        request = replace(request, plant=self.plant, backend="native", method="search")
        self.incumbent.begin("native", "search")
        preflight(request, self.incumbent)
        if request.is_over(stop):
            return
        method_run = first_schedule_run(request)
        if method_run and method_run.method != "cyclic":
            self._try(replace(request, is_quick=True), method_run, stop)

    def run(self, request: Request, stop: threading.Event) -> None:
        """Run every lane to its end. A method's failure is raised only if nothing was found."""
        request = replace(request, plant=self.plant)
        if request.is_over(stop):
            return
        bound_by_capacity(request, self.incumbent, stop)
        self._has_run = False
        lanes, contenders = lineup(request, self.size)
        run_lane = partial(self._run_lane, request, Turns(contenders, request, self.incumbent))
        threads = [
            threading.Thread(target=run_lane, args=(index, lane, stop), daemon=True)
            for index, lane in enumerate(lanes)
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if self.incumbent.is_settled or self.incumbent.schedule:
            return
        if self.incumbent.faults:
            raise self.incumbent.faults[0]
        if self._refusals and not self._has_run:
            raise self._refusals[0]

    def _run_lane(
        self, request: Request, turns: Turns, index: int, lane: Lane, stop: threading.Event
    ) -> None:
        seeds = count(request.seed + _SEED_STEP_FOR_A_LANE * index, _SEED_STEP_FOR_A_TURN)
        requests = (replace(request, workers=lane.workers, seed=at % SEED_LIMIT) for at in seeds)
        for method_run in lane.opening:
            if not request.is_over(stop):
                self._try(next(requests), method_run, stop)
        wanted = lane.first_turn
        while not request.is_over(stop):
            with turns.take(stop, wanted) as turn:
                if turn is None:
                    return
                self._try(next(requests), *turn)
            wanted = None

    def _try(self, request: Request, method_run: MethodRun, stop: threading.Event) -> None:
        """Run a method, and record its refusal or failure so that the others can go on."""
        try:
            if method_run is BOUNDING:
                tighten_bound(request.part(method_run.share), self.incumbent, stop)
            else:
                run_method(request, method_run, self.incumbent, stop)
                self._has_run = True
        except UnsupportedError as refusal:
            self._refusals.append(refusal)
        except Exception as fault:
            self.incumbent.faults.append(fault)
            self.incumbent.note(
                f"`{method_run.method}` on {method_run.backend} failed, "
                f"and others went on: {fault!r}"
            )
