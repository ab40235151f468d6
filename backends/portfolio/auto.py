"""`auto`: a first schedule at once, and then methods side by side that share one incumbent.

Each lane is a thread. The solvers and the compiled searches release the interpreter's lock.
"""

from __future__ import annotations

import threading
from dataclasses import replace

from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio.choosing_methods import Lane, lanes
from plantc.backends.portfolio.named_methods import MethodRun, start
from plantc.backends.portfolio.preflight import preflight
from plantc.backends.portfolio.running import run_method
from plantc.backends.request import Request
from plantc.compiler.bounds.workload import workload
from plantc.compiler.presolve.choices import Choices
from plantc.grammar.diagnostics import UnsupportedError


class Portfolio:
    def __init__(self, request: Request, incumbent: Incumbent) -> None:
        self.plant, self.incumbent = request.plant, incumbent
        self._refusals: list[UnsupportedError] = []
        self._has_run = False

    @property
    def size(self) -> int:
        """The steps in a schedule, or a guess."""
        if (schedule := self.incumbent.schedule) and schedule.batches:
            return 1 + sum(len(batch.steps) for batch in schedule.batches)
        try:
            batches = workload(Choices(self.plant)).batches if not self.plant.cycle else {}
        except UnsupportedError:
            batches = {}
        return 1 + sum(len(p.steps) * batches.get(n, 1) for n, p in self.plant.processes.items())

    def start(self, request: Request, stop: threading.Event) -> None:
        request = replace(request, plant=self.plant, backend="native", method="search")
        self.incumbent.begin("native", "search")
        preflight(request, self.incumbent)
        if not request.is_over(stop) and (stage := start(request)) and stage.method != "cyclic":
            self._try(replace(request, is_quick=True), stage, stop)

    def run(self, request: Request, stop: threading.Event) -> None:
        request, incumbent = replace(request, plant=self.plant), self.incumbent
        if request.is_over(stop):
            return
        self._has_run = False
        threads = [
            threading.Thread(target=self._drive, args=(request, index, lane, stop), daemon=True)
            for index, lane in enumerate(lanes(request, self.size))
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if not incumbent.is_settled and not incumbent.schedule:
            if incumbent.faults:
                raise incumbent.faults[0]
            if self._refusals and not self._has_run:
                raise self._refusals[0]

    def _drive(self, request: Request, index: int, lane: Lane, stop: threading.Event) -> None:
        for turn, stage in enumerate(lane.stages):
            seed = (request.seed + 1009 * index + 101 * turn) % 2**31
            if not request.is_over(stop):
                self._try(replace(request, workers=lane.workers, seed=seed), stage, stop)

    def _try(self, request: Request, stage: MethodRun, stop: threading.Event) -> None:
        try:
            run_method(request, stage, self.incumbent, stop)
            self._has_run = True
        except UnsupportedError as refusal:
            self._refusals.append(refusal)
        except Exception as fault:
            self.incumbent.faults.append(fault)
            self.incumbent.note(
                f"`{stage.method}` on {stage.backend} failed, and others went on: {fault!r}"
            )
