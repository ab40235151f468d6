"""Runs a job in this process, on the backend that it names or on those that suit it."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

from plantc.backends.engine import TARGETS, engine_for
from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.methods import EXACT, NATIVE
from plantc.backends.preflight import preflight
from plantc.backends.ranks import solve_ranks
from plantc.backends.stages import stages
from plantc.compiler.plant import Plant
from plantc.grammar.diagnostics import UnsupportedError

_PATIENCE, _PATIENCE_WITH_NOTHING = 2, 6
"""Widenings in a row that may find nothing better."""


def run(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    refusals, planned = [], stages(job)
    first = replace(job, backend=planned[0].backend, method=planned[0].method)
    ledger.begin(planned[0].backend, planned[0].method)
    preflight(first, ledger)
    for backend, method, share in planned:
        if ledger.is_settled or job.is_over(stop):
            return
        stage = replace(job.part(share), backend=backend, method=method)
        ledger.begin(backend, method)
        try:
            if method in NATIVE:
                module = import_module(f"plantc.backends.native.{NATIVE[method].module}")
                module.solve(stage, ledger, stop)
            elif not _run_exact(stage, ledger, stop) and share == 1:
                return
        except UnsupportedError as refusal:
            refusals.append(refusal)
    if len(refusals) == len(planned):
        raise refusals[-1]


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
