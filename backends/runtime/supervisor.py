"""Solves a request in a worker process."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from plantc.backends.request import Request
from plantc.backends.runtime.process import Watch
from plantc.grammar.diagnostics import SolverError
from plantc.schedule.types import Result

_RESERVE_SECONDS = 0.15
"""Kept from the solver, to polish and check its last solution."""
_BOUND_SECONDS = 0.2
"""The least time between two messages that differ in their bound alone."""

Progress = Callable[[Result], object]


def solve(
    request: Request, on_progress: Progress | None = None, cancel: threading.Event | None = None
) -> Result:
    """The best result by the request's deadline, or by Ctrl-C."""
    watch = _Watch(request, on_progress, cancel)
    watch.run(partial(_in_worker, request))
    result, note = watch.latest, watch.last_words
    if note and not result.has_schedule:
        raise SolverError(note)
    if not note and result.status not in ("optimal", "infeasible"):
        is_late = time.monotonic() > watch.stop_at - 0.5
        note = "interrupted" if watch.was_interrupted else "stopped at the time limit" * is_late
    return replace(result, notes=(*result.notes, note)) if note else result


class _Watch(Watch[Result]):
    def __init__(
        self, request: Request, on_progress: Progress | None, cancel: threading.Event | None
    ):
        unknown = Result(status="unknown", backend=request.backend, method=request.method)
        super().__init__(unknown, request.deadline, cancel)
        self._request, self._on_progress = request, on_progress

    def receive(self, content: Result) -> bool:
        self.latest, request = content, self._request
        if not self.was_interrupted:
            self.stop_at = request.deadline - request.seconds_for_a_batch * len(content.batches)
        if self._on_progress:
            self._on_progress(content)
        is_auto = request.backend == "auto" and not request.solver
        return is_auto and content.status in ("optimal", "infeasible")


def _in_worker(
    request: Request, publish: Callable[[Result], None], stop: threading.Event
) -> Result:
    from plantc.backends.dispatch import run  # which imports a solver
    from plantc.backends.incumbent import Incumbent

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

    incumbent = Incumbent(request.plant, progress)
    run(replace(request, deadline=request.deadline - _RESERVE_SECONDS), incumbent, stop)
    return incumbent.result()
