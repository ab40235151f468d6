"""A bound from the linear relaxation of `grid`.

The other formulations rest on big-M rows, whose relaxation is weaker than the capacity program.
"""

from __future__ import annotations

import threading
from math import inf

import highspy
import numpy as np

from plantc.backends.formulations.base import Options
from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import EXACT, able
from plantc.backends.program import Program
from plantc.backends.program.linear import LARGEST_FOR_HIGHS, nodes_within, objective_factor, rows
from plantc.backends.program.polish import add_rows, dense
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.bounds.capacity.sparse_program import Effort, relaxed_optimum
from plantc.compiler.proofs.bounds import LINEAR_RELAXATION
from plantc.grammar.diagnostics import UnsupportedError

_ITERATIONS_FOR_A_NODE = 20
"""A limit on work becomes one on simplex iterations at this rate."""


def bound_by_relaxation(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Bound the first rank by the linear relaxation of `grid`, if that holds the whole model.

    It may take all of the request's time, and writing the formulation cannot be interrupted.
    """
    plant, grid, target = request.plant, EXACT["grid"], TARGETS["pyomo"]
    until_proved = StopCondition(stop, lambda: incumbent.is_settled or incumbent.is_proved(0))
    if request.is_over(until_proved) or not LINEAR_RELAXATION.is_valid_for(plant):
        return
    try:
        if grid.name not in able(plant) or not grid.suits(plant, Options(), target):
            return
        formulation = grid.formulate(plant, Options(), target)
    except UnsupportedError:
        return
    if formulation.restrictions:
        return
    if (bound := _relaxed(request, formulation.program, until_proved)) > -inf:
        incumbent.bound(0, min(bound, formulation.beyond), "the linear relaxation of grid")


def _relaxed(request: Request, program: Program, stop: threading.Event) -> float:
    """The optimum with no whole numbers, or minus infinity."""
    variables, goal = program.variables, program.goals[0].minimised
    if not variables or any(var.high > LARGEST_FOR_HIGHS for var in variables):
        return -inf
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    lows, tops = np.array([(float(var.low), float(var.high)) for var in variables]).T
    highs.addVars(len(variables), lows, tops)
    columns = np.arange(len(variables), dtype=np.int32)
    factor = objective_factor(goal)
    highs.changeColsCost(len(variables), columns, factor * dense(goal, len(variables)))
    add_rows(highs, [relation for group in rows(program).values() for _, relation in group])
    seconds = request.seconds_left
    if request.clock.counts_work:
        iterations = _ITERATIONS_FOR_A_NODE * nodes_within(seconds, highs.getNumNz())
        highs.setOptionValue("simplex_iteration_limit", min(iterations, highspy.kHighsIInf))
        seconds = inf
    optimum = relaxed_optimum(highs, Effort(seconds, nodes=0, should_stop=stop.is_set))
    return optimum / factor + float(goal.constant)
