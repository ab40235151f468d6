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

from plantc.backends.formulations.base import Formulation
from plantc.backends.incumbent import Incumbent
from plantc.backends.program import Program, Values
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.backends.solving.engine import Attempt, Engine
from plantc.backends.solving.lexicographic import explain, held, record
from plantc.grammar.diagnostics import error
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Result

_POLL_SECONDS = 0.1
_SHARE = 0.8
"""Of the time that is left, for each call of the solver."""


def solve_changed(
    request: Request,
    formulation: Formulation,
    engine: Engine,
    has_own_objective: bool,
    on_progress: Callable[[Result], object] | None,
    cancel: threading.Event | None,
) -> Result:
    """The solver runs on a thread, clear of the caller's event loop and of Ctrl-C."""
    stop, found = StopCondition(cancel or threading.Event(), lambda: False), SimpleQueue[Values]()
    best = Incumbent(request.plant)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(
            _solve, request, formulation, engine, has_own_objective, stop, found.put
        )
        try:
            while not wait([future], _POLL_SECONDS).done:
                latest = [found.get() for _ in range(found.qsize())][-1:]
                best = Incumbent(request.plant) if has_own_objective else best
                for values in latest if on_progress else ():
                    before, schedule = best.schedule, formulation.schedule(values)
                    if check_schedule(request.plant, schedule).ok:
                        best.offer(schedule, request.backend, request.method or "", as_it_is=True)
                    if on_progress and best.schedule is not before:
                        on_progress(best.result())
        except KeyboardInterrupt:
            pass
        finally:
            was_stopped = stop.is_set() or not future.done()
            stop.set()
        result = future.result()
    if not has_own_objective and _beats(request, shown := best.result(), result):
        result = replace(shown, notes=result.notes)
    note = (
        "this result speaks of the compiled model with the caller's changes, "
        "whose batches and horizon were sized for the plant without them"
    )
    result = replace(result, notes=(*result.notes, note, *["interrupted"] * was_stopped))
    if on_progress:
        on_progress(result)
    return result


def _beats(request: Request, shown: Result, last: Result) -> bool:
    """Until the solver is done, a solution's schedule can be better than its objective says."""
    if shown.objective is None or last.objective is None:
        return False
    return request.plant.objectives[0].sign * (last.objective - shown.objective) > 0 and (
        last.status != "optimal"
    )


def _solve(
    request: Request,
    formulation: Formulation,
    engine: Engine,
    has_own_objective: bool,
    stop: threading.Event,
    on_solution: Callable[[Values], None],
) -> Result:
    program, incumbent = formulation.program, Incumbent(request.plant)
    incumbent.begin(request.backend, request.method or "")
    attempt = request.attempt(_SHARE, stop)
    is_exact, values = not formulation.restrictions, None
    ranks = [goal.minimised for goal in program.goals]
    for rank, minimised in enumerate(ranks[:1] if has_own_objective else [*ranks, program.batches]):
        outcome = engine.solve(
            replace(attempt, minimise=minimised if rank else None, on_solution=on_solution)
        )
        is_exact &= not outcome.doubt
        if is_exact and rank < len(ranks) and not (has_own_objective and outcome.values):
            record(request, incumbent, formulation, rank, outcome)
        if rank == 0 and not has_own_objective:
            explain(request, incumbent, outcome, formulation.restrictions)
        if has_own_objective and outcome.status == "optimal":
            incumbent.note("the solver proved this the best for the caller's objective")
        if outcome.values is None:
            break
        values, is_exact = outcome.values, is_exact and outcome.status == "optimal"
        limits = [*attempt.limits, held(minimised, values)]
        if outcome.status != "optimal" or request.is_over(stop):
            break
        attempt = replace(request.attempt(_SHARE, stop), limits=limits, hint=values)
    if values is not None:
        values = _settled(
            program, engine, request.attempt(1, threading.Event()), values, has_own_objective
        )
        schedule = formulation.schedule(values)
        if violations := check_schedule(request.plant, schedule).violations:
            message = (
                f"the changed model allows a schedule that the plant does not: {violations[0]}"
            )
            raise error(message, None, "add constraints to the native model, and remove none")
        incumbent.offer(schedule, request.backend, request.method or "", as_it_is=True)
    return incumbent.result()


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
