"""Runs one method."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

from plantc.backends.engine import engine_for, target_of
from plantc.backends.formulations.base import Formulation
from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.methods import EXACT, NATIVE
from plantc.backends.ranks import record, solve_ranks
from plantc.backends.refuting import can_refute, refute
from plantc.backends.stages import Stage
from plantc.backends.stopping import Leash
from plantc.compiler.demand import has_priced_last_amounts
from plantc.compiler.proofs.reductions import CUTOFF, RELAXED_FILLING
from plantc.compiler.signs import is_never_negative

_PATIENCE, _PATIENCE_WITH_NOTHING = 2, 6
"""Widenings in a row that may find nothing better."""
_RESTART_SECONDS, _RESTART_GAIN = 0.2, 0.01
_FIRST_TURN_SECONDS = 15.0
"""Where it can prove nothing, CP-SAT finds more in several runs than in a long one."""


def run_stage(job: Job, stage: Stage, ledger: Ledger, stop: threading.Event) -> bool:
    """Returns whether the method came to its own end."""
    job = replace(job.part(stage.share), backend=stage.backend, method=stage.method)
    ledger.begin(stage.backend, stage.method)
    if stage.patience:
        stop = _until_quiet(job, ledger, stop, stage.patience)
    if stage.method not in NATIVE:
        finished = _run_exact(job, ledger, stop)
        if finished and not ledger.is_settled and not job.is_over(stop):
            _bound_by_relaxed_filling(job, ledger, stop)
        return finished
    import_module(f"plantc.backends.native.{NATIVE[stage.method].module}").solve(job, ledger, stop)
    return not job.is_over(stop)


def formulate(job: Job, ledger: Ledger, widening: int = 0) -> Formulation:
    """No schedule that is worse than the best one matters, which narrows the program."""
    plant, first = job.plant, job.plant.objectives[0]
    known, makespan, ceiling = ledger.objectives, ledger.makespan, None
    if known and CUTOFF.is_valid_for(plant):
        if is_never_negative(plant, first):
            ceiling = known[0]
        if makespan is not None and set(first.penalties) == {"makespan"}:
            horizon = Fraction(math.ceil(makespan * 10**6 - 0.01), 10**6)
            plant = replace(plant, horizon=min(horizon, plant.horizon or horizon))
    options = replace(job.options, widening=widening, ceiling=ceiling, reach=makespan or 0.0)
    return EXACT[job.method or ""].formulate(plant, options, target_of(job.backend))


def _run_exact(job: Job, ledger: Ledger, stop: threading.Event) -> bool:
    """Widens a guessed horizon or batch count for as long as that helps, and starts again when
    another method has found a much better schedule."""
    widening = idle = 0
    patience, turn = _RESTART_SECONDS, _FIRST_TURN_SECONDS
    while True:
        before, formulation = ledger.objectives, formulate(job, ledger, widening)
        overtaken = _overtaken(job, ledger, stop, before, patience)
        is_cut = job.backend == "cpsat" and formulation.restrictions and job.seconds_left > 2 * turn
        finished = _solve(
            job.part(turn / job.seconds_left) if is_cut else job, formulation, ledger, overtaken
        )
        if ledger.is_settled or job.is_over(stop):
            return finished
        if not finished and overtaken.is_set():
            patience *= 3
            continue
        if not finished and is_cut:
            job, turn = replace(job, seed=(job.seed + 7919) % 2**31), 1.2 * turn
            continue
        widening, idle = widening + 1, idle + 1 if ledger.objectives == before else 0
        if not (finished and formulation.can_widen):
            return finished
        if idle >= (_PATIENCE if _has_caught_up(formulation, ledger) else _PATIENCE_WITH_NOTHING):
            return True


def _bound_by_relaxed_filling(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    """Where no last amount is small enough, the plant without `fill by due date` gives a bound."""
    plant = job.plant
    if not (RELAXED_FILLING.is_valid_for(plant) and has_priced_last_amounts(plant)):
        return
    relaxed = formulate(replace(job, plant=replace(plant, fill_by_due_date=False)), ledger)
    if not relaxed.restrictions:
        outcome = engine_for(job.backend, relaxed.program).solve(job.attempt(0.5, stop))
        if not outcome.doubt:
            record(job, ledger, relaxed, 0, outcome)


def _has_caught_up(formulation: Formulation, ledger: Ledger) -> bool:
    """A program too narrow for the schedule that search found says little about wider ones."""
    if (known := ledger.schedule) is None:
        return False
    return ledger.finder[0] != "native" or formulation.like(known, lambda *_: False) is not None


def _solve(job: Job, formulation: Formulation, ledger: Ledger, stop: threading.Event) -> bool:
    if can_refute(job, formulation, ledger):
        finished = refute(job, formulation, ledger, stop)
        if not finished or ledger.is_settled:
            return finished
    return solve_ranks(job, formulation, engine_for(job.backend, formulation.program), ledger, stop)


def _overtaken(
    job: Job, ledger: Ledger, stop: threading.Event, before: tuple[float, ...] | None, wait: float
) -> threading.Event:
    """A solver that has run long keeps its search tree, unless there is time to grow another."""
    started = job.clock.now()

    def condition() -> bool:
        spent = job.clock.now() - started
        if not wait < spent < job.seconds_left or ledger.finder[0] != "native":
            return False
        now = ledger.objectives
        if now and (not before or now[0] < before[0] - _RESTART_GAIN * abs(before[0])):
            leash.set()
        return False

    leash = Leash(stop, condition)
    return leash


def _until_quiet(job: Job, ledger: Ledger, stop: threading.Event, wait: float) -> threading.Event:
    known, since = ledger.objectives, math.inf

    def condition() -> bool:
        nonlocal known, since
        if ledger.objectives != known:
            known, since = ledger.objectives, job.clock.now()
        return job.clock.now() > since + wait

    return Leash(stop, condition)
