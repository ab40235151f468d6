"""Runs a job in this process, on the backend that it names or on those that suit it."""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import replace

from plantc.backends import parts
from plantc.backends.clock import WorkClock
from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.preflight import preflight
from plantc.backends.running import run_stage
from plantc.backends.stages import is_shortcut, stages, start
from plantc.backends.stopping import Leash
from plantc.grammar.diagnostics import UnsupportedError


def run(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    if job.work_limit is not None:
        job = replace(job, clock=WorkClock(), deadline=job.work_limit)
    if job.backend == "auto" and not (job.method or job.solver or is_shortcut(job)):
        parts.solve(job, ledger, Leash(stop, lambda: ledger.is_settled))
    else:
        _as_named(job, ledger, stop)


def _as_named(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    refusals, planned = [], stages(job)
    first = replace(job, backend=planned[0].backend, method=planned[0].method)
    ledger.begin(planned[0].backend, planned[0].method)
    preflight(first, ledger)
    if ledger.is_settled:
        return
    if first.backend != "native":
        _start(first, ledger, stop)
    settled = Leash(stop, lambda: ledger.is_settled)
    for index, stage in enumerate(planned):
        must_run = index == 0 and job.backend != "auto"  # or a missing solver would go unnoticed
        if job.is_over(stop if must_run else settled):
            return
        try:
            if not run_stage(job, stage, ledger, stop if ledger.is_settled else settled):
                return
        except UnsupportedError as refusal:
            refusals.append(refusal)
    if len(refusals) == len(planned):
        raise refusals[-1]


def _start(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    own, stage = Ledger(job.plant), None
    with suppress(UnsupportedError):
        if stage := start(job):
            run_stage(replace(job, is_quick=True), stage, own, stop)
    if stage and (schedule := own.schedule):
        ledger.offer_start(schedule, job.backend, job.method or "", stage.method)
