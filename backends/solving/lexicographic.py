"""Solves a formulation on one solver, rank by rank, and tells the incumbent what that proves."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from plantc.backends.formulations.base import Formulation, nothing_is_free
from plantc.backends.incumbent import Incumbent
from plantc.backends.optimality import reaches
from plantc.backends.program import Expr, Program, Relation, Values
from plantc.backends.program.linear import objective_factor
from plantc.backends.program.polish import polish
from plantc.backends.request import Request, refuse_too_many_batches
from plantc.backends.solving.engine import Attempt, Engine, Outcome
from plantc.backends.tolerances import RANK_ABSOLUTE_SLACK, RANK_RELATIVE_SLACK
from plantc.grammar.diagnostics import listing

_SHARE = 0.7
"""The share of the remaining time for a rank that is not the last."""
_WARM_START_SHARE = 0.25
_MOST_WARM_START_SECONDS = 5
_NUMERICS = (
    "the solver's best solution held only within its tolerance; "
    "a tighter `horizon` or larger measures would help"
)


def solve_ranks(
    request: Request,
    formulation: Formulation,
    engine: Engine,
    incumbent: Incumbent,
    stop: threading.Event,
) -> bool:
    """Minimise each rank with the earlier ones held, and return whether the solver finished.

    `request` must name a backend and a method.
    """
    goals = formulation.program.goals
    restrictions = list(formulation.restrictions)
    limits: list[Relation] = []
    accept = partial(accept_solution, request, formulation, incumbent)
    finished = True
    hint = _warm_start(request, formulation, engine, incumbent, stop)
    if hint is not None:
        accept(hint)
        if incumbent.is_settled:
            return True
    for rank, goal in enumerate(goals):
        is_last_rank = rank + 1 == len(goals)
        is_exact = finished and not restrictions
        on_bound = partial(_bound, request, incumbent, formulation, rank)
        with _Refiner(accept) as refiner:
            attempt = replace(
                request.attempt(1 if is_last_rank else _SHARE, stop),
                minimise=goal.minimised if rank else None,
                limits=limits,
                hint=hint,
                on_solution=_ignore if request.clock.counts_work else refiner.submit,
                on_bound=on_bound if is_exact else _ignore,
            )
            outcome = solve_scaled(engine, formulation.program, attempt)
        if outcome.doubt and not restrictions:
            restrictions.append(outcome.doubt)
        if outcome.values is not None:
            accept(outcome.values)
        if finished and not restrictions:
            record(request, incumbent, formulation, rank, outcome)
        if rank == 0:
            explain(request, incumbent, outcome, restrictions)
        finished &= outcome.status != "stopped"
        should_be_settled = finished and is_last_rank and formulation.beyond == math.inf
        is_explained = restrictions or incumbent.is_settled or incumbent.contradiction
        if should_be_settled and not is_explained:
            incumbent.note(_NUMERICS)
        if outcome.values is None or incumbent.is_settled or request.is_over(stop):
            return finished and (outcome.values is None or is_last_rank)
        hint = outcome.values
        limits.append(held(goal.minimised, _settled(formulation, hint)))
    return finished


def solve_scaled(engine: Engine, program: Program, attempt: Attempt) -> Outcome:
    """Run the solver once, with the objective scaled up if a MILP would miss a part of it."""
    minimised = program.goals[0].minimised if attempt.minimise is None else attempt.minimise
    factor = objective_factor(minimised) if program.target.is_linear else 1
    if factor == 1:
        return engine.solve(attempt)

    def on_bound(bound: float) -> None:
        attempt.on_bound(bound / factor)

    outcome = engine.solve(replace(attempt, minimise=minimised * factor, on_bound=on_bound))
    return outcome if outcome.bound is None else replace(outcome, bound=outcome.bound / factor)


def _warm_start(
    request: Request,
    formulation: Formulation,
    engine: Engine,
    incumbent: Incumbent,
    stop: threading.Event,
) -> Values | None:
    """The best solution with the batches and sequences of the best schedule so far."""
    if not incumbent.schedule:
        return None
    limits = formulation.warm_start(incumbent.schedule, nothing_is_free)
    if not limits:
        return None
    attempt = request.attempt(_WARM_START_SHARE, stop)
    seconds = min(attempt.seconds, _MOST_WARM_START_SECONDS)
    return engine.solve(replace(attempt, limits=limits, seconds=seconds)).values


def held(expr: Expr, values: Values) -> Relation:
    """The constraint that `expr` gets no worse than in a solution, but for rounding."""
    value = expr.value(values)
    return expr <= Fraction(value + RANK_ABSOLUTE_SLACK + RANK_RELATIVE_SLACK * abs(value))


def _settled(formulation: Formulation, values: Values) -> Values:
    """The solution, polished if it is a MILP's, whose tolerance can make it too good to be true."""
    program = formulation.program
    polished = polish(program, values) if program.target.is_linear else None
    return values if polished is None else polished


def accept_solution(
    request: Request, formulation: Formulation, incumbent: Incumbent, values: Values
) -> None:
    """Polish a solution, and offer its schedule to the incumbent."""
    refuse_too_many_batches(round(formulation.program.batches.value(values)))
    polished = polish(formulation.program, values)
    if polished is None and formulation.program.target.is_linear:
        incumbent.note(_NUMERICS)
        return
    schedule = formulation.schedule(values if polished is None else polished)
    offer = incumbent.offer_if_valid if formulation.may_fail else incumbent.offer
    offer(schedule, request.backend, request.method or "")


def record(
    request: Request, incumbent: Incumbent, formulation: Formulation, rank: int, outcome: Outcome
) -> None:
    """Tell the incumbent what an outcome proves. The formulation must have no restrictions."""
    if outcome.status == "infeasible" and rank == 0:
        if formulation.beyond == math.inf:
            incumbent.prove_infeasible()
        else:
            incumbent.bound(0, formulation.beyond, request.label)
    elif outcome.status == "optimal" and outcome.values is not None:
        value = formulation.program.goals[rank].minimised.value(outcome.values)
        if outcome.bound is not None and not reaches(value, outcome.bound):
            value = outcome.bound  # the solver handed back another solution than it proved
        _bound(request, incumbent, formulation, rank, value)
    elif outcome.bound is not None:
        _bound(request, incumbent, formulation, rank, outcome.bound)


def _ignore(_: object) -> None:
    pass


def _bound(
    request: Request, incumbent: Incumbent, formulation: Formulation, rank: int, value: float
) -> None:
    if rank == 0:  # a schedule past a guessed horizon may be better than any in the program
        value = min(value, formulation.beyond)
    incumbent.bound(rank, value, request.label)


def explain(
    request: Request, incumbent: Incumbent, outcome: Outcome, restrictions: Sequence[str]
) -> None:
    """Note for the user what an outcome shows within a formulation's restrictions, if any."""
    within = listing(restrictions)
    if not restrictions:
        return
    if outcome.status == "optimal":
        incumbent.note(f"best possible {within}", "proved")
    elif outcome.status == "infeasible":
        what = "no better schedule" if incumbent.objectives else "no schedule"
        incumbent.note(f"there is {what} {within}", "ruled out")
    else:
        incumbent.note(f"{request.label} searched only {within}", "searched")


class _Refiner:
    """Accepts the solver's latest solution on a thread of its own, so that the search goes on."""

    _REST = 4
    """It rests this many times as long as it works."""

    def __init__(self, accept: Callable[[Values], None]) -> None:
        self._accept = accept
        self._waiting: list[Values] = []
        self._wake = threading.Event()
        self._done = threading.Event()
        self._fault: Exception | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)

    def submit(self, values: Values) -> None:
        self._waiting[:] = [values]
        self._wake.set()

    def __enter__(self) -> _Refiner:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._done.set()
        self._wake.set()
        self._thread.join()
        if self._fault:
            raise self._fault

    def _work(self) -> None:
        while self._wake.wait() and not self._done.is_set():
            self._wake.clear()
            started = time.monotonic()
            try:
                if self._waiting:
                    self._accept(self._waiting.pop())
            except Exception as fault:
                self._fault = fault
                return
            if self._done.wait(self._REST * (time.monotonic() - started)):
                return
