"""Runs a job in this process, on the backend that it names or on those that suit it."""

from __future__ import annotations

import threading
from dataclasses import replace

from plantc.backends.engine import TARGETS, engine_for
from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.methods import METHODS, in_turn
from plantc.backends.ranks import solve_ranks
from plantc.grammar.diagnostics import UnsupportedError


def run(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    """Each stage runs only if the one before has finished its search and proved nothing."""
    refusals = []
    stages = _stages(job)
    for stage in stages:
        try:
            finished = _run_stage(stage, ledger, stop)
        except UnsupportedError as refusal:
            refusals.append(refusal)
            continue
        if not finished or ledger.is_settled or job.is_over(stop):
            return
    if len(refusals) == len(stages):
        raise refusals[-1]


def _stages(job: Job) -> list[Job]:
    """`auto` starts on CP-SAT, which is quicker, and ends on HiGHS, which needs no grid."""
    methods = [method.name for method in in_turn(job.plant, job.method, job.options)]
    if job.backend != "auto" or job.solver:
        backend = "pyomo" if job.backend == "auto" else job.backend
        return [replace(job, backend=backend, method=method) for method in methods]
    last = replace(job, backend="pyomo", method=methods[-1])
    return [*(replace(job, backend="cpsat", method=method) for method in methods), last]


def _run_stage(job: Job, ledger: Ledger, stop: threading.Event) -> bool:
    method = METHODS[job.method or ""]
    ledger.begin(job.backend, method.name)
    formulation = method.formulate(job.plant, job.options, TARGETS[job.backend])
    return solve_ranks(job, formulation, engine_for(job.backend, formulation.program), ledger, stop)
