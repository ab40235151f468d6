"""Runs a request in this process, on the backend that it names or on those that suit it."""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import replace

from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio import independent_parts as parts
from plantc.backends.portfolio.named_methods import is_shortcut, stages, start
from plantc.backends.portfolio.preflight import preflight
from plantc.backends.portfolio.running import run_method
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock
from plantc.backends.runtime.stopping import StopCondition
from plantc.grammar.diagnostics import UnsupportedError


def run(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    if request.work_limit is not None:
        request = replace(request, clock=WorkClock(), deadline=request.work_limit)
    if request.backend == "auto" and not (request.method or request.solver or is_shortcut(request)):
        parts.solve(request, incumbent, StopCondition(stop, lambda: incumbent.is_settled))
    else:
        _as_named(request, incumbent, stop)


def _as_named(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    refusals, planned = [], stages(request)
    first = replace(request, backend=planned[0].backend, method=planned[0].method)
    incumbent.begin(planned[0].backend, planned[0].method)
    preflight(first, incumbent)
    if incumbent.is_settled:
        return
    if first.backend != "native":
        _start(first, incumbent, stop)
    settled = StopCondition(stop, lambda: incumbent.is_settled)
    for index, stage in enumerate(planned):
        must_run = (
            index == 0 and request.backend != "auto"
        )  # or a missing solver would go unnoticed
        if request.is_over(stop if must_run else settled):
            return
        try:
            if not run_method(request, stage, incumbent, stop if incumbent.is_settled else settled):
                return
        except UnsupportedError as refusal:
            refusals.append(refusal)
    if len(refusals) == len(planned):
        raise refusals[-1]


def _start(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    own, stage = Incumbent(request.plant), None
    with suppress(UnsupportedError):
        if stage := start(request):
            run_method(replace(request, is_quick=True), stage, own, stop)
    if stage and (schedule := own.schedule):
        incumbent.offer_start(schedule, request.backend, request.method or "", stage.method)
