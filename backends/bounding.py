"""The bounds that need a solver. They run after the first schedule, so as not to delay it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from math import inf

import highspy
import numpy as np

from plantc.backends.formulations.base import Formulation, Options
from plantc.backends.incumbent import Incumbent, allowance
from plantc.backends.methods import EXACT, able
from plantc.backends.program.linear import LARGEST_FOR_HIGHS, nodes_within, rows
from plantc.backends.program.polish import add_rows, dense
from plantc.backends.request import Request
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.bounds.capacity.bound import capacity_bound
from plantc.compiler.bounds.capacity.sparse_program import Effort, relaxed_optimum
from plantc.compiler.plant.types import Plant
from plantc.compiler.proofs.bounds import LINEAR_RELAXATION
from plantc.compiler.proofs.reductions import CUTOFF
from plantc.grammar.diagnostics import UnsupportedError

_BRIEF_SHARE = 0.05
_BRIEF_SECONDS = (0.2, 2.0)
"""The least and the most time for a brief run of the capacity program."""
_POLL_SECONDS = 0.05
_TYPICAL_TERMS = 10_000
"""The size of a capacity program, where a limit on work becomes one on nodes."""
_ITERATIONS_FOR_A_NODE = 20
_MOST_STEPS = 150
"""A formulation other than `grid` is not written for more orders and steps than this."""


def bound_by_capacity(
    request: Request, incumbent: Incumbent, stop: threading.Event, *, branches: bool = False
) -> None:
    """Bound the first rank that is not proved, by the capacity program.

    It solves a linear program, in a small share of the time. If it `branches`, it goes on to whole
    numbers of batches, and may take all of the request's time.
    """
    plant = request.plant
    rank = next((at for at in range(len(plant.objectives)) if not incumbent.is_proved(at)), None)
    if rank is None or incumbent.is_settled or request.is_over(stop):
        return
    seconds, nodes = request.seconds_left, 0
    if branches:
        nodes = nodes_within(seconds if request.clock.counts_work else inf, _TYPICAL_TERMS)
    else:
        least, most = _BRIEF_SECONDS
        seconds = min(seconds, most, max(least, _BRIEF_SHARE * seconds))
    record = partial(incumbent.bound, rank, prover="the plant's capacity")
    effort = Effort(
        inf if request.clock.counts_work else seconds,
        nodes,
        should_stop=lambda: stop.is_set() or incumbent.is_proved(rank),
        on_bound=record,
    )
    objective, makespan = plant.objectives[rank], incumbent.makespan
    latest = inf
    is_makespan = rank == 0 and set(objective.penalties) == {"makespan"}
    if makespan is not None and is_makespan and CUTOFF.is_valid_for(plant):
        latest = makespan + allowance(makespan)
    if (bound := capacity_bound(plant, objective, effort, makespan or 0.0, latest)) > -inf:
        record(bound)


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


def bound_by_relaxation(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Bound the first rank by the linear relaxation of a formulation that holds the whole model.

    It may take all of the request's time, and writing the formulation cannot be interrupted.
    """
    if not LINEAR_RELAXATION.is_valid_for(request.plant):
        return
    for method in _compact_methods(request.plant):
        if incumbent.is_settled or incumbent.is_proved(0) or request.is_over(stop):
            return
        with suppress(UnsupportedError):
            formulation = EXACT[method].formulate(request.plant, Options(), TARGETS["pyomo"])
            if not formulation.restrictions:
                bound = _relaxed(
                    request, formulation, lambda: stop.is_set() or incumbent.is_proved(0)
                )
                if bound > -inf:
                    incumbent.bound(0, bound, f"the linear relaxation of {method}")
                return


def _compact_methods(plant: Plant) -> list[str]:
    """The formulations that are quick to write for a plant, the tightest first."""
    methods = able(plant)
    found = []
    if "grid" in methods and EXACT["grid"].suits(plant, Options(), TARGETS["pyomo"]):
        found.append("grid")
    steps = sum(len(process.steps) for process in plant.processes.values())
    if steps + len(plant.orders) <= _MOST_STEPS:
        found += (method for method in ("cluster", "precedence") if method in methods)
    return found


def _relaxed(request: Request, formulation: Formulation, should_stop: Callable[[], bool]) -> float:
    """The optimum with no whole numbers, or minus infinity."""
    program = formulation.program
    variables, goal = program.variables, program.goals[0].minimised
    if not variables or any(var.high > LARGEST_FOR_HIGHS for var in variables):
        return -inf
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    lows, tops = np.array([(float(var.low), float(var.high)) for var in variables]).T
    highs.addVars(len(variables), lows, tops)
    columns = np.arange(len(variables), dtype=np.int32)
    highs.changeColsCost(len(variables), columns, dense(goal, len(variables)))
    add_rows(highs, [relation for group in rows(program).values() for _, relation in group])
    seconds = request.seconds_left
    if request.clock.counts_work:
        iterations = _ITERATIONS_FOR_A_NODE * nodes_within(seconds, highs.getNumNz())
        highs.setOptionValue("simplex_iteration_limit", min(iterations, highspy.kHighsIInf))
        seconds = inf
    optimum = relaxed_optimum(highs, Effort(seconds, nodes=0, should_stop=should_stop))
    return min(optimum + float(goal.constant), formulation.beyond)
