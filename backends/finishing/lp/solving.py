"""Minimises a program's goals in turn with HiGHS, for one window of batches at a time."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from math import inf

import highspy
import numpy as np
from numpy.typing import NDArray

from plantc.backends.finishing.lp.program import Expression, SparseProgram
from plantc.backends.finishing.tolerances import DUAL_NOISE, SOLVER_NOISE

Floats = NDArray[np.float64]

_WINDOW = 400
"""The most batches that are free at once."""
_STEPPED_WINDOW = 80
"""The same under a `resolution`, where a window may be a MILP."""
_SHORT_SEARCH = {
    "mip_max_nodes": 30,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
"""The options for a MILP. It has a start, and most of HiGHS's work at the root gains nothing."""


def minimised(
    program: SparseProgram, goals: Sequence[Expression], deadline: float
) -> list[float] | None:
    """The value of each column, or None if no window was solved by the deadline."""
    if not program.lower:
        return None
    solver = _Solver(program, goals, deadline)
    owners = np.array(program.owners)
    values = np.array(program.before, dtype=float)
    is_solved = False
    width = _STEPPED_WINDOW if any(program.is_whole) else _WINDOW
    for first, end in _windows(int(owners.max()) + 1, width):
        if time.monotonic() >= deadline:
            break
        is_free = (owners < 0) | ((first <= owners) & (owners < end))
        found = solver.solve(values, is_free)
        if found is not None:
            values, is_solved = found, True
    return values.tolist() if is_solved else None


def _windows(batches: int, width: int) -> Iterator[tuple[int, int]]:
    """Ranges of positions that cover the batches, and overlap by a quarter."""
    first = 0
    while first + width < batches:
        yield first, first + width
        first += width - width // 4
    yield first, batches


class _Solver:
    def __init__(
        self, program: SparseProgram, goals: Sequence[Expression], deadline: float
    ) -> None:
        self._deadline = deadline
        self._lower, self._upper = np.array(program.lower), np.array(program.upper)
        self._row_lower, self._row_upper = np.array(program.row_lower), np.array(program.row_upper)
        self._row_starts = np.array(program.row_starts[:-1], dtype=np.int32)
        self._row_columns = np.array(program.row_columns, dtype=np.int32)
        self._row_weights = np.array(program.row_weights, dtype=float)
        self._columns = np.arange(len(program.lower), dtype=np.int32)
        self._whole = self._columns[program.is_whole]
        self._lower[self._whole] = np.ceil(self._lower[self._whole] - SOLVER_NOISE)
        self._upper[self._whole] = np.floor(self._upper[self._whole] + SOLVER_NOISE)
        self._costs = []
        for goal in goals:
            costs = np.zeros(len(self._columns))
            costs[list(goal.coefficients)] = list(goal.coefficients.values())
            if costs.any():
                self._costs.append(costs)

    def solve(self, values: Floats, is_free: NDArray[np.bool_]) -> Floats | None:
        """The best values of the free columns, with the others as they are."""
        lower = np.where(is_free, self._lower, values)
        upper = np.where(is_free, self._upper, values)
        relaxed = self._solve_relaxation(lower, upper)
        if relaxed is None:
            return None
        stepped = relaxed[self._whole]
        if np.all(np.abs(stepped - np.round(stepped)) <= SOLVER_NOISE):
            relaxed[self._whole] = np.round(stepped)
            return relaxed
        lower[self._whole] = upper[self._whole] = self._whole_values(lower, upper, values)
        return self._solve_relaxation(lower, upper)

    def _solve_relaxation(self, lower: Floats, upper: Floats) -> Floats | None:
        highs = self._model(lower, upper)
        values = None
        for costs in self._costs:
            self._run(highs, costs, self._deadline)
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            solution = highs.getSolution()
            values = np.array(solution.col_value)
            self._keep_optimal(highs, solution, values)
        return values

    def _keep_optimal(
        self, highs: highspy.Highs, solution: highspy.HighsSolution, values: Floats
    ) -> None:
        """Fixes each column and row that has a dual value, which leaves just the optimal points.

        A row that limits the goal would need a tolerance, and later goals would spend that on
        times such as 3.0000001.
        """
        columns = self._columns[np.abs(solution.col_dual) > DUAL_NOISE]
        highs.changeColsBounds(len(columns), columns, values[columns], values[columns])
        rows = np.flatnonzero(np.abs(solution.row_dual) > DUAL_NOISE).astype(np.int32)
        activities = np.array(solution.row_value)[rows]
        lower, upper = self._row_lower[rows], self._row_upper[rows]
        limits = np.where(activities - lower <= upper - activities, lower, upper)
        highs.changeRowsBounds(len(rows), rows, limits, limits)

    def _whole_values(self, lower: Floats, upper: Floats, values: Floats) -> Floats:
        """The stepped columns after a short search from `values`, which gets half of the time."""
        now = time.monotonic()
        deadline = now + (self._deadline - now) / 2
        whole = self._whole
        best = values[whole]
        limits: list[tuple[Floats, float]] = []
        for costs in self._costs:
            if time.monotonic() >= deadline:
                break
            if costs is self._costs[-1] and limits and not costs[whole].any():
                break
            highs = self._model(lower, upper)
            for option, setting in _SHORT_SEARCH.items():
                highs.setOptionValue(option, setting)
            kinds = np.full(len(whole), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
            highs.changeColsIntegrality(len(whole), whole, kinds)
            for earlier, limit in limits:
                used = self._columns[earlier != 0]
                highs.addRow(-inf, limit, len(used), used, earlier[used])
            self._run(highs, costs, deadline, start=best)
            if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
                break
            found = np.array(highs.getSolution().col_value)
            best = np.round(found[whole])
            limits.append((costs, float(costs @ found) + SOLVER_NOISE))
        return best

    def _model(self, lower: Floats, upper: Floats) -> highspy.Highs:
        highs = highspy.Highs()
        highs.silent()
        highs.addVars(len(lower), lower, upper)
        highs.addRows(
            len(self._row_lower),
            self._row_lower,
            self._row_upper,
            len(self._row_columns),
            self._row_starts,
            self._row_columns,
            self._row_weights,
        )
        return highs

    def _run(
        self, highs: highspy.Highs, costs: Floats, deadline: float, start: Floats | None = None
    ) -> None:
        highs.changeColsCost(len(costs), self._columns, costs)
        if start is not None:
            highs.setSolution(len(start), self._whole, start)
        seconds_left = max(0.0, deadline - time.monotonic())
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds_left)
        highs.run()
