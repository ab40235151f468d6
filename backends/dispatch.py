"""Runs a request in this process, on the backend that it names or on those that suit it."""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import replace
from functools import partial

from plantc.backends.bounding import bound_by_capacity, bounding_alongside
from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio import independent_parts
from plantc.backends.portfolio.named_methods import (
    MethodRun,
    first_schedule_run,
    is_shortcut,
    method_runs,
)
from plantc.backends.portfolio.preflight import preflight
from plantc.backends.portfolio.running import run_method
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock
from plantc.backends.runtime.stopping import StopCondition
from plantc.backends.undoing import without_needless_changes
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.types import Result

_UNDOING_SECONDS, _UNDOING_SHARE = 1.5, 0.06
"""Under an earlier plan, the lesser of these is kept for undoing the changes that gain nothing."""
_WORK_FOR_A_BATCH = 1e-4
"""What one check of a schedule adds to a clock that counts work."""


def run(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Solve a request until it is settled, out of time or stopped. The incumbent has the result."""
    if request.work_limit is not None:
        request = replace(request, clock=WorkClock(), deadline=request.work_limit)
    if request.known is None or request.plant.past is None or request.is_quick:
        _search(request, incumbent, stop)
        return
    reserve = min(_UNDOING_SECONDS, _UNDOING_SHARE * request.seconds_left)
    _search(replace(request, deadline=request.deadline - reserve), incumbent, stop)
    if (schedule := incumbent.schedule) and not incumbent.is_settled:
        is_over = partial(request.is_over, stop, _WORK_FOR_A_BATCH * len(schedule.batches))
        calmer = without_needless_changes(request.plant, schedule, request.known, is_over)
        if calmer is not schedule:
            incumbent.offer_if_valid(calmer, *incumbent.finder)


def _search(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    if request.backend == "auto" and not (request.method or request.solver or is_shortcut(request)):
        until_settled = StopCondition(stop, lambda: incumbent.is_settled)
        independent_parts.solve(request, incumbent, until_settled)
    else:
        _as_named(request, incumbent, stop)


def _as_named(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Run in turn the methods that fit what the request names. It is an error if all refuse."""
    planned = method_runs(request)
    first = replace(request, backend=planned[0].backend, method=planned[0].method)
    incumbent.begin(planned[0].backend, planned[0].method)
    preflight(first, incumbent)
    if incumbent.is_settled:
        return
    if first.backend == "native":
        with bounding_alongside(first, incumbent, stop):
            _run_in_turn(request, planned, incumbent, stop)
    else:
        _offer_warm_start(first, incumbent, stop)
        bound_by_capacity(first, incumbent, stop)
        _run_in_turn(request, planned, incumbent, stop)


def _run_in_turn(
    request: Request, planned: list[MethodRun], incumbent: Incumbent, stop: threading.Event
) -> None:
    until_settled = StopCondition(stop, lambda: incumbent.is_settled)
    refusals = []
    for index, method_run in enumerate(planned):
        # A named backend runs even if all is settled, or a missing solver would go unnoticed.
        must_run = index == 0 and request.backend != "auto"
        if request.is_over(stop if must_run else until_settled):
            return
        own_stop = stop if incumbent.is_settled else until_settled
        try:
            if not run_method(request, method_run, incumbent, own_stop):
                return
        except UnsupportedError as refusal:
            refusals.append(refusal)
    if len(refusals) == len(planned):
        raise refusals[-1]


def _offer_warm_start(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Let a heuristic make a first schedule for the solver to start from.

    The repair of an earlier plan is offered at once, before any better one is looked for.
    """

    def offer_repair(result: Result) -> None:
        if request.plant.past and result.has_schedule and not incumbent.schedule:
            incumbent.offer_start(result, request.backend, request.method or "", "search")

    scratch = Incumbent(request.plant, offer_repair)
    method_run = None
    with suppress(UnsupportedError):
        method_run = first_schedule_run(request)
        if method_run:
            run_method(replace(request, is_quick=True), method_run, scratch, stop)
    schedule = scratch.schedule
    if method_run and schedule:
        incumbent.offer_start(schedule, request.backend, request.method or "", method_run.method)
