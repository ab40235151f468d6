"""Solves a native model that its caller has changed.

Only the native model knows the caller's constraints, so it also does the work that otherwise
follows a solve: it drops idle batches and settles the sizes and times.
"""

from __future__ import annotations

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from plantc.backends.engine import Attempt, Engine
from plantc.backends.formulations.base import Formulation
from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.program import Program, Values
from plantc.backends.ranks import explain, held, record
from plantc.grammar.diagnostics import error
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Result

_SHARE = 0.8
"""Of the time that is left, for each call of the solver."""


def solve_changed(
    job: Job, formulation: Formulation, engine: Engine, has_own_objective: bool
) -> Result:
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:  # clear of the caller's event loop, and of Ctrl-C
        future = pool.submit(_solve, job, formulation, engine, has_own_objective, stop)
        try:
            result = future.result()
        except KeyboardInterrupt:
            stop.set()
            result = future.result()
    note = (
        "this result speaks of the compiled model with the caller's changes, "
        "whose batches and horizon were sized for the plant without them"
    )
    return replace(result, notes=(*result.notes, note))


def _solve(
    job: Job,
    formulation: Formulation,
    engine: Engine,
    has_own_objective: bool,
    stop: threading.Event,
) -> Result:
    program, ledger = formulation.program, Ledger(job.plant)
    ledger.begin(job.backend, job.method or "")
    attempt = job.attempt(_SHARE, stop)
    is_exact, values = not formulation.restrictions, None
    ranks = [goal.minimised for goal in program.goals]
    for rank, minimised in enumerate(ranks[:1] if has_own_objective else [*ranks, program.batches]):
        outcome = engine.solve(replace(attempt, minimise=minimised if rank else None))
        is_exact &= not outcome.doubt
        if is_exact and rank < len(ranks) and not (has_own_objective and outcome.values):
            record(job, ledger, formulation, rank, outcome)
        if rank == 0 and not has_own_objective:
            explain(ledger, outcome, formulation.restrictions)
        if outcome.values is None:
            break
        values, is_exact = outcome.values, is_exact and outcome.status == "optimal"
        limits = [*attempt.limits, held(minimised, values)]
        if outcome.status != "optimal" or job.is_over(stop):
            break
        attempt = replace(job.attempt(_SHARE, stop), limits=limits, hint=values)
    if values is not None:
        values = _settled(program, engine, job.attempt(1, stop), values, has_own_objective)
        schedule = formulation.schedule(values)
        if violations := check_schedule(job.plant, schedule).violations:
            message = (
                f"the changed model allows a schedule that the plant does not: {violations[0]}"
            )
            raise error(message, None, "add constraints to the native model, and remove none")
        ledger.offer(schedule, job.backend, job.method or "", as_it_is=True)
    return ledger.result()


def _settled(
    program: Program, engine: Engine, attempt: Attempt, values: Values, has_own_objective: bool
) -> Values:
    """With its choices fixed, a solution has no slack left from big-M rows."""
    limits = [v.equals(round(values[v.index])) for v in program.variables if v.is_choice]
    later = [*(goal.minimised for goal in program.goals[1:]), program.preference]
    earlier, deadline = program.goals[0].minimised, time.monotonic() + attempt.seconds
    for minimise in (None,) if has_own_objective else (None, *later):
        outcome = engine.solve(replace(attempt, minimise=minimise, limits=limits, seconds=0.4))
        if outcome.status != "optimal" or outcome.values is None:
            break
        values = outcome.values
        if time.monotonic() > deadline:
            break
        limits.append(held(minimise or earlier, values))
    return values
