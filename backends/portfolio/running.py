"""Runs one method."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

from plantc.backends.formulations.base import Formulation
from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import EXACT, NATIVE
from plantc.backends.portfolio.named_methods import MethodRun
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.backends.solving.cutoff import can_refute, refute
from plantc.backends.solving.engine import engine_for, target_of
from plantc.backends.solving.lexicographic import record, solve_ranks
from plantc.compiler.presolve.demand import has_priced_last_amounts
from plantc.compiler.presolve.objective_signs import is_never_negative
from plantc.compiler.proofs.reductions import CUTOFF, RELAXED_FILLING

_PATIENCE, _PATIENCE_WITH_NOTHING = 2, 6
"""Widenings in a row that may find nothing better."""
_RESTART_SECONDS, _RESTART_GAIN = 0.2, 0.01
_FIRST_TURN_SECONDS = 15.0
"""Where it can prove nothing, CP-SAT finds more in several runs than in a long one."""


def run_method(
    request: Request, stage: MethodRun, incumbent: Incumbent, stop: threading.Event
) -> bool:
    """Returns whether the method came to its own end."""
    request = replace(request.part(stage.share), backend=stage.backend, method=stage.method)
    incumbent.begin(stage.backend, stage.method)
    if stage.patience:
        stop = _until_quiet(request, incumbent, stop, stage.patience)
    if stage.method not in NATIVE:
        finished = _run_exact(request, incumbent, stop)
        if finished and not incumbent.is_settled and not request.is_over(stop):
            _bound_by_relaxed_filling(request, incumbent, stop)
        return finished
    import_module(f"plantc.backends.native.{NATIVE[stage.method].module}").solve(
        request, incumbent, stop
    )
    return not request.is_over(stop)


def formulate(request: Request, incumbent: Incumbent, widening: int = 0) -> Formulation:
    """No schedule that is worse than the best one matters, which narrows the program."""
    plant, first = request.plant, request.plant.objectives[0]
    known, makespan, ceiling = incumbent.objectives, incumbent.makespan, None
    if known and CUTOFF.is_valid_for(plant):
        if is_never_negative(plant, first):
            ceiling = known[0]
        if makespan is not None and set(first.penalties) == {"makespan"}:
            horizon = Fraction(math.ceil(makespan * 10**6 - 0.01), 10**6)
            plant = replace(plant, horizon=min(horizon, plant.horizon or horizon))
    options = replace(request.options, widening=widening, ceiling=ceiling, reach=makespan or 0.0)
    return EXACT[request.method or ""].formulate(plant, options, target_of(request.backend))


def _run_exact(request: Request, incumbent: Incumbent, stop: threading.Event) -> bool:
    """Widens a guessed horizon or batch count for as long as that helps, and starts again when
    another method has found a much better schedule."""
    widening = idle = 0
    patience, turn = _RESTART_SECONDS, _FIRST_TURN_SECONDS
    while True:
        before, formulation = incumbent.objectives, formulate(request, incumbent, widening)
        overtaken = _overtaken(request, incumbent, stop, before, patience)
        is_cut = (
            request.backend == "cpsat"
            and formulation.restrictions
            and request.seconds_left > 2 * turn
        )
        finished = _solve(
            request.part(turn / request.seconds_left) if is_cut else request,
            formulation,
            incumbent,
            overtaken,
        )
        if incumbent.is_settled or request.is_over(stop):
            return finished
        if not finished and overtaken.is_set():
            patience *= 3
            continue
        if not finished and is_cut:
            request, turn = replace(request, seed=(request.seed + 7919) % 2**31), 1.2 * turn
            continue
        widening, idle = widening + 1, idle + 1 if incumbent.objectives == before else 0
        if not (finished and formulation.can_widen):
            return finished
        if idle >= (
            _PATIENCE if _has_caught_up(formulation, incumbent) else _PATIENCE_WITH_NOTHING
        ):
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
    """A program too narrow for the schedule that search found says little about wider ones."""
    if (known := incumbent.schedule) is None:
        return False
    return incumbent.finder[0] != "native" or formulation.like(known, lambda *_: False) is not None


def _solve(
    request: Request, formulation: Formulation, incumbent: Incumbent, stop: threading.Event
) -> bool:
    if can_refute(request, formulation, incumbent):
        finished = refute(request, formulation, incumbent, stop)
        if not finished or incumbent.is_settled:
            return finished
    return solve_ranks(
        request, formulation, engine_for(request.backend, formulation.program), incumbent, stop
    )


def _overtaken(
    request: Request,
    incumbent: Incumbent,
    stop: threading.Event,
    before: tuple[float, ...] | None,
    wait: float,
) -> threading.Event:
    """A solver that has run long keeps its search tree, unless there is time to grow another."""
    started = request.clock.now()

    def condition() -> bool:
        spent = request.clock.now() - started
        if not wait < spent < request.seconds_left or incumbent.finder[0] != "native":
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
    known, since = incumbent.objectives, math.inf

    def condition() -> bool:
        nonlocal known, since
        if incumbent.objectives != known:
            known, since = incumbent.objectives, request.clock.now()
        return request.clock.now() > since + wait

    return StopCondition(stop, condition)
