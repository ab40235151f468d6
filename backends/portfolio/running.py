"""Runs one method."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

from plantc.backends.formulations.base import Formulation, nothing_is_free
from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import EXACT, NATIVE
from plantc.backends.portfolio.named_methods import MethodRun
from plantc.backends.portfolio.open_facts import solve_each
from plantc.backends.request import SEED_LIMIT, Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.backends.solving.cutoff import can_refute, refute
from plantc.backends.solving.engine import target_of
from plantc.backends.solving.lexicographic import record, solve_ranks
from plantc.backends.solving.loading import engine_for
from plantc.compiler.plant.open_facts import completions
from plantc.compiler.presolve.demand import has_priced_last_amounts
from plantc.compiler.presolve.objective_signs import is_never_negative
from plantc.compiler.proofs.reductions import CUTOFF, RELAXED_FILLING

_PATIENCE = 2
"""This many widenings in a row may find nothing better."""
_PATIENCE_WHEN_BEHIND = 6
"""This many may, while the program has no room for the best schedule or there is none."""
_RESTART_SECONDS = 0.2
"""A solver runs at least this long before a better schedule makes it start again."""
_RESTART_GAIN = 0.01
"""The share by which that schedule must be better."""
_FIRST_TURN_SECONDS = 15.0
"""Where it can prove nothing, CP-SAT finds more in several runs than in a long one."""
_LOADING_SECONDS = 1.0
"""A search is not quiet this early: after its dispatch rules, it has to load its kernel."""
_SEED_STEP = 7919
_HORIZON_STEPS = 10**6
"""A makespan that becomes the horizon is rounded up to this many steps in a unit of time."""
_HORIZON_STEP_NOISE = 0.01
"""A makespan that passes a step by this share of a step is not rounded up."""


def run_method(
    request: Request, method_run: MethodRun, incumbent: Incumbent, stop: threading.Event
) -> bool:
    """Run a method for its share of the time, and return whether it came to its own end."""
    request = replace(
        request.part(method_run.share), backend=method_run.backend, method=method_run.method
    )
    if method_run.share < 1:  # the methods after it must not wait for the compiler
        request = request.with_firm_deadline()
    incumbent.begin(method_run.backend, method_run.method)
    if method_run.patience:
        stop = _until_quiet(request, incumbent, stop, method_run.patience)
    if method_run.method not in NATIVE:
        if found := completions(request.plant):
            return solve_each(request, found, _run_exact, incumbent, stop)
        finished = _run_exact(request, incumbent, stop)
        if finished and not incumbent.is_settled and not request.is_over(stop):
            _bound_by_relaxed_filling(request, incumbent, stop)
        return finished
    module = import_module(f"plantc.backends.native.{NATIVE[method_run.method].module}")
    module.solve(request, incumbent, stop)
    return not request.is_over(stop)


def formulate(request: Request, incumbent: Incumbent, widening: int = 0) -> Formulation:
    """The request's formulation, narrowed to schedules that are no worse than the incumbent."""
    plant = request.plant
    first_rank = plant.objectives[0]
    objectives = incumbent.objectives
    makespan = incumbent.makespan
    ceiling = None
    if objectives and CUTOFF.is_valid_for(plant):
        if is_never_negative(plant, first_rank):
            ceiling = objectives[0]
        if makespan is not None and set(first_rank.penalties) == {"makespan"}:
            steps = math.ceil(makespan * _HORIZON_STEPS - _HORIZON_STEP_NOISE)
            horizon = Fraction(steps, _HORIZON_STEPS)
            plant = replace(plant, horizon=min(horizon, plant.horizon or horizon))
    options = replace(request.options, widening=widening, ceiling=ceiling, reach=makespan or 0.0)
    options = replace(options, known=incumbent.schedule)
    return EXACT[request.method or ""].formulate(plant, options, target_of(request.backend))


def _run_exact(request: Request, incumbent: Incumbent, stop: threading.Event) -> bool:
    """Solve a formulation, and return whether the solver finished.

    A guessed horizon or batch count is widened for as long as that helps. The solver starts again
    when another method has found a much better schedule.
    """
    widening = 0
    widenings_without_gain = 0
    restart_seconds = _RESTART_SECONDS
    turn_seconds = _FIRST_TURN_SECONDS
    while True:
        before = incumbent.objectives
        formulation = formulate(request, incumbent, widening)
        overtaken = _until_overtaken(request, incumbent, stop, before, restart_seconds)
        runs_in_turns = (
            request.backend == "cpsat"
            and bool(formulation.restrictions)
            and request.seconds_left > 2 * turn_seconds
        )
        turn = request.part(turn_seconds / request.seconds_left) if runs_in_turns else request
        finished = _solve(turn, formulation, incumbent, overtaken)
        if incumbent.is_settled or request.is_over(stop):
            return finished
        if not finished and overtaken.is_set():
            restart_seconds *= 3
            continue
        if not finished and runs_in_turns:
            request = replace(request, seed=(request.seed + _SEED_STEP) % SEED_LIMIT)
            turn_seconds *= 1.2
            continue
        if not (finished and formulation.can_widen):
            return finished

        widening += 1
        if incumbent.objectives == before:
            widenings_without_gain += 1
        else:
            widenings_without_gain = 0
        patience = _PATIENCE if _has_caught_up(formulation, incumbent) else _PATIENCE_WHEN_BEHIND
        if widenings_without_gain >= patience:
            return True


def _bound_by_relaxed_filling(
    request: Request, incumbent: Incumbent, stop: threading.Event
) -> None:
    """Where no last amount is small enough, the plant without `fill by due date` gives a bound."""
    plant = request.plant
    if not (RELAXED_FILLING.is_valid_for(plant) and has_priced_last_amounts(plant)):
        return
    relaxed = formulate(replace(request, plant=replace(plant, fill_by_due_date=False)), incumbent)
    if not relaxed.restrictions:
        outcome = engine_for(request.backend, relaxed.program).solve(request.attempt(0.5, stop))
        if not outcome.doubt:
            record(request, incumbent, relaxed, 0, outcome)


def _has_caught_up(formulation: Formulation, incumbent: Incumbent) -> bool:
    """Whether the program has room for the best schedule.

    One that is too narrow for the schedule that search found says little about wider ones.
    """
    schedule = incumbent.schedule
    if schedule is None:
        return False
    if not _is_found_natively(incumbent):
        return True
    return formulation.warm_start(schedule, nothing_is_free) is not None


def _is_found_natively(incumbent: Incumbent) -> bool:
    backend, _ = incumbent.finder
    return backend == "native"


def _solve(
    request: Request, formulation: Formulation, incumbent: Incumbent, stop: threading.Event
) -> bool:
    if can_refute(request, formulation, incumbent):
        finished = refute(request, formulation, incumbent, stop)
        if not finished or incumbent.is_settled:
            return finished
    engine = engine_for(request.backend, formulation.program)
    return solve_ranks(request, formulation, engine, incumbent, stop)


def _until_overtaken(
    request: Request,
    incumbent: Incumbent,
    stop: threading.Event,
    before: tuple[float, ...] | None,
    wait: float,
) -> threading.Event:
    """A stop that is also set once a native method has done much better than `before`.

    A solver that has run long keeps its search tree, unless there is time to grow another.
    """
    started = request.clock.now()

    def condition() -> bool:
        spent = request.clock.now() - started
        if not wait < spent < request.seconds_left or not _is_found_natively(incumbent):
            return False
        now = incumbent.objectives
        if now and (not before or now[0] < before[0] - _RESTART_GAIN * abs(before[0])):
            overtaken.set()
        return False

    overtaken = StopCondition(stop, condition)
    return overtaken


def _until_quiet(
    request: Request, incumbent: Incumbent, stop: threading.Event, wait: float
) -> threading.Event:
    """A stop that is also set `wait` seconds after the incumbent's last gain."""
    known = incumbent.objectives
    since = math.inf
    loaded = request.clock.now() + _LOADING_SECONDS

    def condition() -> bool:
        nonlocal known, since
        if incumbent.objectives != known:
            known = incumbent.objectives
            since = max(loaded, request.clock.now())
        return request.clock.now() > since + wait

    return StopCondition(stop, condition)
