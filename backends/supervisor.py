"""Solves a job in a worker process."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from plantc.backends.job import Job
from plantc.backends.process import Watch
from plantc.grammar.diagnostics import SolverError
from plantc.schedule.types import Result

_RESERVE_SECONDS = 0.15
"""Kept from the solver, to polish and check its last solution."""
_BOUND_SECONDS = 0.2
"""The least time between two messages that differ in their bound alone."""

Progress = Callable[[Result], object]


def solve(
    job: Job, on_progress: Progress | None = None, cancel: threading.Event | None = None
) -> Result:
    """The best result by the job's deadline, or by Ctrl-C."""
    watch = _Watch(job, on_progress, cancel)
    watch.run(partial(_in_worker, job))
    result, note = watch.latest, watch.last_words
    if note and not result.has_schedule:
        raise SolverError(note)
    if not note and result.status not in ("optimal", "infeasible"):
        is_late = time.monotonic() > watch.stop_at - 0.5
        note = "interrupted" if watch.was_interrupted else "stopped at the time limit" * is_late
    return replace(result, notes=(*result.notes, note)) if note else result


class _Watch(Watch[Result]):
    def __init__(self, job: Job, on_progress: Progress | None, cancel: threading.Event | None):
        unknown = Result(status="unknown", backend=job.backend, method=job.method)
        super().__init__(unknown, job.deadline, cancel)
        self._job, self._on_progress = job, on_progress

    def receive(self, content: Result) -> bool:
        self.latest, job = content, self._job
        if not self.was_interrupted:
            self.stop_at = job.deadline - job.seconds_for_a_batch * len(content.batches)
        if self._on_progress:
            self._on_progress(content)
        is_auto = job.backend == "auto" and not job.solver
        return is_auto and content.status in ("optimal", "infeasible")


def _in_worker(job: Job, publish: Callable[[Result], None], stop: threading.Event) -> Result:
    from plantc.backends.auto import run  # which imports a solver
    from plantc.backends.ledger import Ledger

    last, sent = Result(status="unknown"), 0.0

    def progress(result: Result) -> None:
        nonlocal last, sent
        is_same = (result.status, result.notes) == (last.status, last.notes)
        if (
            not is_same
            or result.batches is not last.batches
            or time.monotonic() > sent + _BOUND_SECONDS
        ):
            last, sent = result, time.monotonic()
            publish(result)

    ledger = Ledger(job.plant, progress)
    run(replace(job, deadline=job.deadline - _RESERVE_SECONDS), ledger, stop)
    return ledger.result()
