"""One formulation in HiGHS, solved again and again with most of its decisions fixed."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from plantc.backends.formulations.base import Formulation
from plantc.backends.optimality import allowance
from plantc.backends.program import Values, Var
from plantc.backends.program.highs import WITHOUT_HEURISTICS, highs_model, set_objective
from plantc.backends.program.linear import scaled, work_of
from plantc.backends.program.polish import add_rows
from plantc.backends.request import Request

_OPTIONS = {
    **WITHOUT_HEURISTICS,
    "mip_pscost_minreliable": 0,  # strong branching would take most of a short search
    "mip_feasibility_tolerance": 1e-7,
}
_FEW_NODES = 600
"""A search of no more nodes is not interrupted. Each call back waits for the interpreter's lock,
which slows HiGHS many times over while another lane runs Python."""

Mask = NDArray[np.bool_]
"""A truth value for each of a formulation's decisions."""


class Neighbourhood(NamedTuple):
    """The schedules that one solve may choose from."""

    chosen: Mask
    """The decisions that are 1 in the current schedule."""
    free: Mask
    """The other decisions stay as they are."""
    limits: Sequence[float]
    """The worst value of each rank, minimised. The last of these ranks is the objective."""
    nodes: int
    relaxed: Mask | None = None
    """Free decisions that may be fractions. If there are any, so may all other variables."""
    gap: float = 1e-5
    """The solve may end this near to its bound, as a part of the objective."""


class Answer(NamedTuple):
    """The best solution that one solve has found, if any."""

    values: Values | None
    is_complete: bool
    """Whether the neighbourhood has nothing better."""
    is_cut_short: bool
    """Whether the time was up, or a stop was asked for, before that was known."""


class Submodels:
    """A formulation with `decisions`, and its model in HiGHS."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        decisions = formulation.decisions
        self.points = np.array([each.point for each in decisions], dtype=int)
        self.units = np.array([each.unit for each in decisions], dtype=str)
        self.length = int(self.points.max(initial=0)) + 1
        """The number of points."""
        self._columns = np.array([each.var.index for each in decisions], dtype=np.int32)
        self._is_whole = np.array([var.kind != "real" for var in formulation.program.variables])
        self._highs = highs_model(formulation.program, _OPTIONS)
        self._rows = self._highs.getNumRow()

    def mask_of(self, variables: Sequence[Var]) -> Mask:
        """Which decisions have one of these binaries."""
        return np.isin(self._columns, [var.index for var in variables])

    def chosen_in(self, values: Values) -> Mask:
        """Which decisions are 1 in a solution."""
        chosen: Mask = np.asarray(values)[self._columns] > 0.5
        return chosen

    def solve(
        self, request: Request, stop: threading.Event, neighbourhood: Neighbourhood, seed: int
    ) -> Answer:
        """Search a neighbourhood, until its limit on nodes or the request's deadline."""
        highs = self._highs
        self._restrict(neighbourhood)
        highs.setOptionValue("random_seed", seed)
        highs.setOptionValue("mip_max_nodes", neighbourhood.nodes)
        highs.setOptionValue("mip_rel_gap", neighbourhood.gap)
        seconds = inf if request.clock.counts_work else request.seconds_left
        highs.setOptionValue("time_limit", seconds)

        def on_pause(event: Any) -> None:
            event.interrupt(request.is_over(stop))

        if neighbourhood.nodes > _FEW_NODES:
            highs.cbMipInterrupt.subscribe(on_pause)
        highs.clearSolver()
        highs.run()
        highs.cbMipInterrupt.clear()
        info = highs.getInfo()
        request.clock.spend(work_of(info.mip_node_count, highs.getNumNz()))
        ends = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
        is_complete = highs.getModelStatus() in ends
        is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        is_in_limit = info.objective_function_value <= _with_slack(neighbourhood.limits[-1])
        values = list(highs.getSolution().col_value) if is_found and is_in_limit else None
        return Answer(values, is_complete, not is_complete and request.is_over(stop))

    def _restrict(self, neighbourhood: Neighbourhood) -> None:
        highs = self._highs
        chosen, free, limits, _, relaxed, _ = neighbourhood
        count = len(self._columns)
        lows, tops = (chosen & ~free).astype(float), (chosen | free).astype(float)
        highs.changeColsBounds(count, self._columns, lows, tops)
        whole = self._is_whole.astype(np.uint8)
        if relaxed is not None and relaxed.any():
            whole[:] = 0
            whole[self._columns] = ~relaxed
        highs.changeColsIntegrality(len(whole), np.arange(len(whole), dtype=np.int32), whole)

        added = np.arange(self._rows, highs.getNumRow(), dtype=np.int32)
        highs.deleteRows(len(added), added)
        goals = [goal.minimised for goal in self.formulation.program.goals[: len(limits)]]
        held = zip(goals[:-1], limits[:-1], strict=True)
        add_rows(highs, [scaled(goal <= Fraction(_with_slack(limit))) for goal, limit in held])
        set_objective(highs, goals[-1])
        highs.setOptionValue("objective_bound", _with_slack(limits[-1]))


def _with_slack(limit: float) -> float:
    return limit + allowance(limit)
