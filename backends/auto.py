"""Runs a job in this process, on the backend that it names or on those that suit it."""

from __future__ import annotations

import math
import threading
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

from plantc.backends.engine import TARGETS, engine_for
from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.methods import EXACT, NATIVE
from plantc.backends.preflight import preflight
from plantc.backends.ranks import solve_ranks
from plantc.backends.stages import Stage, stages, start
from plantc.compiler.plant import Plant
from plantc.grammar.diagnostics import UnsupportedError

_PATIENCE, _PATIENCE_WITH_NOTHING = 2, 6
"""Widenings in a row that may find nothing better."""


def run(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    refusals, planned = [], stages(job)
    first = replace(job, backend=planned[0].backend, method=planned[0].method)
    ledger.begin(planned[0].backend, planned[0].method)
    preflight(first, ledger)
    if ledger.is_settled:
        return
    if first.backend != "native":
        _start(first, job.backend == "auto", ledger, stop)
    for index, stage in enumerate(planned):
        must_run = index == 0 and job.backend != "auto"  # or a missing solver would go unnoticed
        if (ledger.is_settled and not must_run) or job.is_over(stop):
            return
        try:
            if not _run_stage(job, stage, ledger, stop) and stage.share == 1:
                return
        except UnsupportedError as refusal:
            refusals.append(refusal)
    if len(refusals) == len(planned) and not (job.backend == "auto" and ledger.objectives):
        raise refusals[-1]


def _start(job: Job, is_auto: bool, ledger: Ledger, stop: threading.Event) -> None:
    own, stage = Ledger(job.plant), None
    with suppress(UnsupportedError):
        if stage := start(job):
            _run_stage(replace(job, is_quick=True), stage, ledger if is_auto else own, stop)
    if stage and (schedule := own.schedule):
        ledger.offer_start(schedule, job.backend, job.method or "", stage.method)


def _run_stage(job: Job, stage: Stage, ledger: Ledger, stop: threading.Event) -> bool:
    """Returns whether another method should follow."""
    job = replace(job.part(stage.share), backend=stage.backend, method=stage.method)
    ledger.begin(stage.backend, stage.method)
    if stage.method not in NATIVE:
        return _run_exact(job, ledger, stop)
    import_module(f"plantc.backends.native.{NATIVE[stage.method].module}").solve(job, ledger, stop)
    return ledger.objectives is None


def _run_exact(job: Job, ledger: Ledger, stop: threading.Event) -> bool:
    """Widens a guessed horizon or batch count for as long as that helps.

    Returns whether the solver finished its search.
    """
    method = EXACT[job.method or ""]
    widening = idle = 0
    while True:
        before, options = ledger.objectives, replace(job.options, widening=widening)
        formulation = method.formulate(_shortened(job.plant, ledger), options, TARGETS[job.backend])
        engine = engine_for(job.backend, formulation.program)
        finished = solve_ranks(job, formulation, engine, ledger, stop)
        widening, idle = widening + 1, idle + 1 if ledger.objectives == before else 0
        patience = _PATIENCE if before else _PATIENCE_WITH_NOTHING
        if not (finished and formulation.can_widen) or idle >= patience:
            return finished
        if ledger.is_settled or job.is_over(stop):
            return finished


def _shortened(plant: Plant, ledger: Ledger) -> Plant:
    """Where the makespan comes first, no schedule that ends after the best one matters."""
    if ledger.makespan is None or set(plant.objectives[0].penalties) != {"makespan"}:
        return plant
    horizon = Fraction(math.ceil(ledger.makespan * 10**6 - 0.01), 10**6)
    return replace(plant, horizon=min(horizon, plant.horizon or horizon))
