"""Runs the capacity program within a request's limits."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from math import inf

from plantc.backends.incumbent import Incumbent
from plantc.backends.optimality import allowance
from plantc.backends.program.linear import nodes_within
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.compiler.bounds.capacity.bound import CapacityProgram
from plantc.compiler.bounds.capacity.sparse_program import Effort
from plantc.compiler.proofs.reductions import CUTOFF

_BRIEF_SHARE = 0.05
_LEAST_BRIEF_SECONDS = 0.5
_MOST_BRIEF_SECONDS = 2.0
_CHECKPOINTS_IN_TURN = (0, 1, 2, 4, 8, 16)
"""With whole numbers, a program with few checkpoints is solved much sooner, and may be enough."""
_TURN_SHARE = 0.5
_TYPICAL_TERMS = 100_000
"""A limit on work becomes the limit on nodes for a program of this size."""
_POLL_SECONDS = 0.05


def bound_by_capacity(
    request: Request, incumbent: Incumbent, stop: threading.Event, *, branches: bool = False
) -> None:
    """Bound the first rank that is not proved, by the capacity program.

    It solves a linear program, in a small share of the time. If it `branches`, it takes whole
    numbers of batches instead, and may use all of the request's time.
    """
    plant = request.plant
    rank = next((at for at in range(len(plant.objectives)) if not incumbent.is_proved(at)), None)
    if rank is None or incumbent.is_settled or request.is_over(stop):
        return
    until_proved = StopCondition(stop, lambda: incumbent.is_proved(rank))
    record = partial(incumbent.bound, rank, prover="the plant's capacity")

    def solve(program: CapacityProgram, seconds: float, nodes: int) -> None:
        limit = inf if request.clock.counts_work else seconds
        if (bound := program.least(Effort(limit, nodes, until_proved.is_set, record))) > -inf:
            record(bound)

    if not branches:
        if incumbent.least(rank) is None:  # the smallest program makes sure of some bound
            solve(_program(request, incumbent, rank, 0), request.seconds_left, nodes=0)
        seconds = max(_LEAST_BRIEF_SECONDS, _BRIEF_SHARE * request.seconds_left)
        seconds = min(seconds, _MOST_BRIEF_SECONDS, request.seconds_left)
        solve(_program(request, incumbent, rank, None), seconds, nodes=0)
        return
    solved = None
    for checkpoints in _CHECKPOINTS_IN_TURN:
        program = _program(request, incumbent, rank, checkpoints)
        if request.is_over(until_proved) or not program.is_small:
            return
        if program.checkpoints != solved:
            seconds = _TURN_SHARE * request.seconds_left
            work = seconds if request.clock.counts_work else inf
            solve(program, seconds, nodes_within(work, _TYPICAL_TERMS))
            request.clock.spend(seconds)
            solved = program.checkpoints


def _program(
    request: Request, incumbent: Incumbent, rank: int, checkpoints: int | None
) -> CapacityProgram:
    plant, makespan = request.plant, incumbent.makespan
    objective, latest = plant.objectives[rank], inf
    is_makespan = rank == 0 and set(objective.penalties) == {"makespan"}
    if makespan is not None and is_makespan and CUTOFF.is_valid_for(plant):
        latest = makespan + allowance(makespan)
    return CapacityProgram(
        plant, objective, reach=makespan or 0.0, latest=latest, most_checkpoints=checkpoints
    )


@contextmanager
def bounding_alongside(
    request: Request, incumbent: Incumbent, stop: threading.Event
) -> Iterator[None]:
    """Run `bound_by_capacity` beside a method that may use all of the time.

    It begins once the method has a schedule, has ended, or has had half of the time. Where work is
    counted, it runs first instead, so that the result repeats.
    """
    if request.clock.counts_work:
        bound_by_capacity(request, incumbent, stop)
        yield
        return
    has_ended, first_half = threading.Event(), request.part(0.5)

    def wait_and_bound() -> None:
        while not (incumbent.schedule or first_half.is_over(stop)):
            if has_ended.wait(_POLL_SECONDS):
                break
        bound_by_capacity(request, incumbent, stop)

    with ThreadPoolExecutor(1) as pool:
        bounding = pool.submit(wait_and_bound)
        try:
            yield
        finally:
            has_ended.set()
        bounding.result()
