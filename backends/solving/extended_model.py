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
from plantc.backends.program import Expr, Program, Values
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.backends.solving.engine import Attempt, Engine
from plantc.backends.solving.lexicographic import explain, held, record, solve_scaled
from plantc.grammar.diagnostics import error
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Result, Schedule

_POLL_SECONDS = 0.1
_SHARE = 0.8
"""The share of the remaining time for each call of the solver."""
_SETTLING_SECONDS = 0.4
"""The limit on each call that only settles sizes and times."""


def solve_changed(
    request: Request,
    formulation: Formulation,
    engine: Engine,
    has_own_objective: bool,
    on_progress: Callable[[Result], object] | None,
    cancel: threading.Event | None,
) -> Result:
    """Solve the engine's model as its caller left it, and return the checked result.

    The solver runs on a thread, clear of the caller's event loop and of Ctrl-C.
    """
    stop = StopCondition(cancel or threading.Event(), lambda: False)
    found = SimpleQueue[Values]()
    best = Incumbent(request.plant)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(
            _solve, request, formulation, engine, has_own_objective, stop, found.put
        )
        try:
            while not wait([future], _POLL_SECONDS).done:
                solutions = [found.get() for _ in range(found.qsize())]
                if has_own_objective:  # the plant's objective cannot tell which is better
                    best = Incumbent(request.plant, has_other_objective=True)
                if on_progress and solutions:
                    _show(request, formulation.schedule(solutions[-1]), best, on_progress)
        except KeyboardInterrupt:
            pass
        finally:
            was_stopped = stop.is_set() or not future.done()
            stop.set()
        result = future.result()
    if not has_own_objective:
        shown = best.result()
        if _beats(request, shown, result):
            result = replace(shown, notes=result.notes)
    note = (
        "this result speaks of the compiled model with the caller's changes, "
        "whose batches and horizon were sized for the plant without them"
    )
    notes = [*result.notes, note]
    if was_stopped:
        notes.append("interrupted")
    result = replace(result, notes=tuple(notes))
    if on_progress:
        on_progress(result)
    return result


def _show(
    request: Request, schedule: Schedule, best: Incumbent, on_progress: Callable[[Result], object]
) -> None:
    """Report a schedule as progress, if it is valid and the best so far."""
    before = best.schedule
    if check_schedule(request.plant, schedule).ok:
        best.offer(schedule, request.backend, request.method or "", as_it_is=True)
    if best.schedule is not before:
        on_progress(best.result())


def _beats(request: Request, shown: Result, last: Result) -> bool:
    """Whether a result that was shown as progress is better than the last.

    Until the solver is done, a solution's schedule can be better than its objective says.
    """
    if shown.objective is None or last.objective is None:
        return False
    gain = request.plant.objectives[0].sign * (last.objective - shown.objective)
    return gain > 0 and last.status != "optimal"


def _solve(
    request: Request,
    formulation: Formulation,
    engine: Engine,
    has_own_objective: bool,
    stop: threading.Event,
    on_solution: Callable[[Values], None],
) -> Result:
    program = formulation.program
    incumbent = Incumbent(request.plant, has_other_objective=has_own_objective)
    incumbent.begin(request.backend, request.method or "")
    attempt = request.attempt(_SHARE, stop)
    is_exact = not formulation.restrictions
    values = None
    ranks = [goal.minimised for goal in program.goals]
    in_turn = ranks[:1] if has_own_objective else [*ranks, program.batches]
    for rank, minimised in enumerate(in_turn):
        own = replace(attempt, minimise=minimised if rank else None, on_solution=on_solution)
        outcome = engine.solve(own) if has_own_objective else solve_scaled(engine, program, own)
        is_exact &= not outcome.doubt
        if is_exact and rank < len(ranks) and not (has_own_objective and outcome.values):
            record(request, incumbent, formulation, rank, outcome)
        if rank == 0 and not has_own_objective:
            explain(request, incumbent, outcome, formulation.restrictions)
        if has_own_objective and outcome.status == "optimal":
            incumbent.note("the solver proved this the best for the caller's objective")
        if outcome.values is None:
            break
        values = outcome.values
        limits = [*attempt.limits, held(minimised, values)]
        if outcome.status != "optimal" or request.is_over(stop):
            break
        attempt = replace(request.attempt(_SHARE, stop), limits=limits, hint=values)
    if values is not None:
        values = _settled(
            program, engine, request.attempt(1, threading.Event()), values, has_own_objective
        )
        schedule = formulation.schedule(values)
        violations = check_schedule(request.plant, schedule).violations
        if violations:
            message = (
                f"the changed model allows a schedule that the plant does not: {violations[0]}"
            )
            raise error(message, None, "add constraints to the native model, and remove none")
        incumbent.offer(schedule, request.backend, request.method or "", as_it_is=True)
    return incumbent.result()


def _settled(
    program: Program, engine: Engine, attempt: Attempt, values: Values, has_own_objective: bool
) -> Values:
    """The solution, solved again with its choices fixed to rid it of slack from big-M rows."""
    limits = [var.equals(round(values[var.index])) for var in program.variables if var.is_choice]
    in_turn: list[Expr | None] = [None]  # which stands for the native model's objective
    if not has_own_objective:
        in_turn += [goal.minimised for goal in program.goals[1:]]
        in_turn.append(program.preference)
    deadline = time.monotonic() + attempt.seconds
    for minimise in in_turn:
        outcome = engine.solve(
            replace(attempt, minimise=minimise, limits=limits, seconds=_SETTLING_SECONDS)
        )
        if outcome.status != "optimal" or outcome.values is None:
            break
        values = outcome.values
        if time.monotonic() > deadline:
            break
        limits.append(held(minimise or program.goals[0].minimised, values))
    return values
