"""`auto`: a first schedule at once, and then methods side by side that share one ledger.

Each lane is a thread. The solvers and the compiled searches release the interpreter's lock.
"""

from __future__ import annotations

import threading
from dataclasses import replace

from plantc.backends.job import Job
from plantc.backends.lanes import Lane, lanes
from plantc.backends.ledger import Ledger
from plantc.backends.preflight import preflight
from plantc.backends.running import run_stage
from plantc.backends.stages import Stage, start
from plantc.compiler.choices import Choices
from plantc.compiler.workload import workload
from plantc.grammar.diagnostics import UnsupportedError


class Portfolio:
    def __init__(self, job: Job, ledger: Ledger) -> None:
        self.plant, self.ledger = job.plant, ledger
        self._refusals: list[UnsupportedError] = []
        self._has_run = False

    @property
    def size(self) -> int:
        """The steps in a schedule, or a guess."""
        if (schedule := self.ledger.schedule) and schedule.batches:
            return 1 + sum(len(batch.steps) for batch in schedule.batches)
        try:
            batches = workload(Choices(self.plant)).batches if not self.plant.cycle else {}
        except UnsupportedError:
            batches = {}
        return 1 + sum(len(p.steps) * batches.get(n, 1) for n, p in self.plant.processes.items())

    def start(self, job: Job, stop: threading.Event) -> None:
        job = replace(job, plant=self.plant, backend="native", method="search")
        self.ledger.begin("native", "search")
        preflight(job, self.ledger)
        if not job.is_over(stop) and (stage := start(job)) and stage.method != "cyclic":
            self._try(replace(job, is_quick=True), stage, stop)

    def run(self, job: Job, stop: threading.Event) -> None:
        job, ledger = replace(job, plant=self.plant), self.ledger
        if job.is_over(stop):
            return
        self._has_run = False
        threads = [
            threading.Thread(target=self._drive, args=(job, index, lane, stop), daemon=True)
            for index, lane in enumerate(lanes(job, self.size))
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        if not ledger.is_settled and not ledger.schedule:
            if ledger.faults:
                raise ledger.faults[0]
            if self._refusals and not self._has_run:
                raise self._refusals[0]

    def _drive(self, job: Job, index: int, lane: Lane, stop: threading.Event) -> None:
        for turn, stage in enumerate(lane.stages):
            seed = (job.seed + 1009 * index + 101 * turn) % 2**31
            if not job.is_over(stop):
                self._try(replace(job, workers=lane.workers, seed=seed), stage, stop)

    def _try(self, job: Job, stage: Stage, stop: threading.Event) -> None:
        try:
            run_stage(job, stage, self.ledger, stop)
            self._has_run = True
        except UnsupportedError as refusal:
            self._refusals.append(refusal)
        except Exception as fault:
            self.ledger.faults.append(fault)
            self.ledger.note(
                f"`{stage.method}` on {stage.backend} failed, and others went on: {fault!r}"
            )
