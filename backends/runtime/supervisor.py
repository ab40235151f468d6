"""Solves a request in a worker process."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from plantc.backends.request import Request
from plantc.backends.runtime.process import Watch
from plantc.backends.runtime.stopwatch import Reading
from plantc.grammar.diagnostics import SolverError
from plantc.schedule.types import Result

_RESERVE_SECONDS = 0.15
"""The solver stops this much earlier, so that its last solution can be polished and checked."""
_NEAR_DEADLINE_SECONDS = 0.5
"""A run that ends this close to its deadline is said to have stopped at the time limit."""
_BOUND_SECONDS = 0.2
"""The least time between two messages that differ in their bound alone."""

Progress = Callable[[Result], object]
OnCompiling = Callable[[bool], object]
"""Takes whether a kernel is being compiled."""
_Message = Result | Reading
"""The worker sends its best result, and the time that it has spent on compiling."""


def solve(
    request: Request,
    on_progress: Progress | None = None,
    cancel: threading.Event | None = None,
    on_compiling: OnCompiling | None = None,
) -> Result:
    """The best result by the request's deadline, or by Ctrl-C.

    `on_compiling` is called only if the request excuses compiling.
    """
    watch = _Watch(request, on_progress, cancel, on_compiling)
    watch.run(partial(_in_worker, request))
    result = watch.result
    if watch.last_words and not result.has_schedule:
        raise SolverError(watch.last_words)
    note = watch.last_words or _why_unsettled(watch)
    return replace(result, notes=(*result.notes, note)) if note else result


def _why_unsettled(watch: _Watch) -> str | None:
    if watch.result.status in ("optimal", "infeasible"):
        return None
    if watch.was_interrupted:
        return "interrupted"
    if time.monotonic() > watch.stop_at - _NEAR_DEADLINE_SECONDS:
        return "stopped at the time limit"
    return None


class _Watch(Watch[_Message]):
    def __init__(
        self,
        request: Request,
        on_progress: Progress | None,
        cancel: threading.Event | None,
        on_compiling: OnCompiling | None,
    ):
        self.result = Result(status="unknown", backend=request.backend, method=request.method)
        super().__init__(self.result, request.deadline, cancel)
        self._request = request
        self._on_progress = on_progress
        self._on_compiling = on_compiling
        self._compile_time = Reading()

    def receive(self, content: _Message) -> bool:
        if isinstance(content, Reading):
            self._excuse(content)
            return False
        self.result = content
        request = self._request
        self._set_stop()
        if self._on_progress:
            self._on_progress(content)
        is_auto = request.backend == "auto" and not request.solver
        return is_auto and content.status in ("optimal", "infeasible")

    def _excuse(self, compile_time: Reading) -> None:
        if time.monotonic() >= self.stop_at:  # a request to stop cannot be taken back
            return
        self._compile_time = compile_time
        self._set_stop()
        if self._on_compiling:
            self._on_compiling(compile_time.is_running)

    def _set_stop(self) -> None:
        if self.was_interrupted:
            return
        excused = math.inf if self._compile_time.is_running else self._compile_time.seconds
        for_writing = self._request.seconds_for_a_batch * len(self.result.batches)
        self.stop_at = self._request.deadline + excused - for_writing


def _in_worker(
    request: Request, publish: Callable[[_Message], None], stop: threading.Event
) -> Result:
    from plantc.backends.dispatch import run  # which imports a solver
    from plantc.backends.incumbent import Incumbent

    last = Result(status="unknown")
    sent_at = 0.0

    def progress(result: Result) -> None:
        nonlocal last, sent_at
        is_news = (
            result.status != last.status
            or result.notes != last.notes
            or result.batches is not last.batches
        )
        if is_news or time.monotonic() > sent_at + _BOUND_SECONDS:
            last = result
            sent_at = time.monotonic()
            publish(result)

    if request.excuses_compiling:
        request.compile_time.on_change = publish
    incumbent = Incumbent(request.plant, progress)
    run(replace(request, deadline=request.deadline - _RESERVE_SECONDS), incumbent, stop)
    return incumbent.result()
