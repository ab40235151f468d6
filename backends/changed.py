"""Solves a native model that its caller has changed.

Only the native model knows the caller's constraints, so it also does the work that otherwise
follows a solve: it drops idle batches and settles the sizes and times.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from queue import SimpleQueue

from plantc.backends.engine import Attempt, Engine
from plantc.backends.formulations.base import Formulation
from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.program import Program, Values
from plantc.backends.ranks import explain, held, record
from plantc.backends.stopping import Leash
from plantc.grammar.diagnostics import error
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Result

_POLL_SECONDS = 0.1
_SHARE = 0.8
"""Of the time that is left, for each call of the solver."""


def solve_changed(
    job: Job,
    formulation: Formulation,
    engine: Engine,
    has_own_objective: bool,
    on_progress: Callable[[Result], object] | None,
    cancel: threading.Event | None,
) -> Result:
    """The solver runs on a thread, clear of the caller's event loop and of Ctrl-C."""
    stop, found = Leash(cancel or threading.Event(), lambda: False), SimpleQueue[Values]()
    best = Ledger(job.plant)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(_solve, job, formulation, engine, has_own_objective, stop, found.put)
        try:
            while not wait([future], _POLL_SECONDS).done:
                latest = [found.get() for _ in range(found.qsize())][-1:]
                best = Ledger(job.plant) if has_own_objective else best
                for values in latest if on_progress else ():
                    before, schedule = best.schedule, formulation.schedule(values)
                    if check_schedule(job.plant, schedule).ok:
                        best.offer(schedule, job.backend, job.method or "", as_it_is=True)
                    if on_progress and best.schedule is not before:
                        on_progress(best.result())
        except KeyboardInterrupt:
            pass
        finally:
            was_stopped = stop.is_set() or not future.done()
            stop.set()
        result = future.result()
    if not has_own_objective and _beats(job, shown := best.result(), result):
        result = replace(shown, notes=result.notes)
    note = (
        "this result speaks of the compiled model with the caller's changes, "
        "whose batches and horizon were sized for the plant without them"
    )
    result = replace(result, notes=(*result.notes, note, *["interrupted"] * was_stopped))
    if on_progress:
        on_progress(result)
    return result


def _beats(job: Job, shown: Result, last: Result) -> bool:
    """Until the solver is done, a solution's schedule can be better than its objective says."""
    if shown.objective is None or last.objective is None:
        return False
    return job.plant.objectives[0].sign * (last.objective - shown.objective) > 0 and (
        last.status != "optimal"
    )


def _solve(
    job: Job,
    formulation: Formulation,
    engine: Engine,
    has_own_objective: bool,
    stop: threading.Event,
    on_solution: Callable[[Values], None],
) -> Result:
    program, ledger = formulation.program, Ledger(job.plant)
    ledger.begin(job.backend, job.method or "")
    attempt = job.attempt(_SHARE, stop)
    is_exact, values = not formulation.restrictions, None
    ranks = [goal.minimised for goal in program.goals]
    for rank, minimised in enumerate(ranks[:1] if has_own_objective else [*ranks, program.batches]):
        outcome = engine.solve(
            replace(attempt, minimise=minimised if rank else None, on_solution=on_solution)
        )
        is_exact &= not outcome.doubt
        if is_exact and rank < len(ranks) and not (has_own_objective and outcome.values):
            record(job, ledger, formulation, rank, outcome)
        if rank == 0 and not has_own_objective:
            explain(job, ledger, outcome, formulation.restrictions)
        if has_own_objective and outcome.status == "optimal":
            ledger.note("the solver proved this the best for the caller's objective")
        if outcome.values is None:
            break
        values, is_exact = outcome.values, is_exact and outcome.status == "optimal"
        limits = [*attempt.limits, held(minimised, values)]
        if outcome.status != "optimal" or job.is_over(stop):
            break
        attempt = replace(job.attempt(_SHARE, stop), limits=limits, hint=values)
    if values is not None:
        values = _settled(
            program, engine, job.attempt(1, threading.Event()), values, has_own_objective
        )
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
