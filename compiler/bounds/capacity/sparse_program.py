"""A mixed-integer program that is quick to build, and of which only the dual bound is wanted."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import count
from math import ceil, inf, isfinite, log10
from typing import Any, NamedTuple

import highspy
import numpy as np

from plantc.compiler.bounds.capacity.scaling import geometric_factors
from plantc.compiler.bounds.uptime import Floats
from plantc.compiler.tolerances import (
    CANCELLED_COEFFICIENT,
    LARGEST_COEFFICIENT,
    SMALLEST_COEFFICIENT,
    SMALLEST_COST,
)

Sum = list[tuple[int, float]]
"""Variables with their weights. A variable may occur several times."""

_ITERATIONS_FOR_A_POLL = 50
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


def scaled(terms: Iterable[tuple[int, float]], factor: float) -> Sum:
    """A sum with each weight multiplied by a factor."""
    return [(variable, weight * factor) for variable, weight in terms]


class Effort(NamedTuple):
    """How long the solver may work on a bound."""

    seconds: float
    nodes: int
    """With 0, whole variables are relaxed."""
    should_stop: Callable[[], bool] = lambda: False
    on_bound: Callable[[float], None] = lambda _: None


class SparseProgram:
    """Variables are numbers, and rows are lists, which reach HiGHS in one call."""

    def __init__(self) -> None:
        self._limits: list[tuple[float, float]] = []
        self._is_whole: list[bool] = []
        self._row_limits: list[tuple[float, float]] = []
        self._starts: list[int] = []
        self._columns: list[int] = []
        self._weights: list[float] = []
        self.one = self.variable(1.0, low=1.0)
        """A variable that is 1, for the constant of a sum."""

    def __len__(self) -> int:
        return len(self._limits)

    def variable(self, high: float = inf, *, low: float = 0.0, whole: bool = False) -> int:
        """A new variable."""
        self._limits.append((low, high))
        self._is_whole.append(whole)
        return len(self._limits) - 1

    def at_most(self, left: Sum, right: Sum) -> None:
        """Requires that one sum is no more than another."""
        self._add_row([*left, *scaled(right, -1.0)], -inf, 0.0)

    def equal(self, left: Sum, right: Sum) -> None:
        """Requires that two sums are equal."""
        self._add_row([*left, *scaled(right, -1.0)], 0.0, 0.0)

    def constant(self, value: float) -> Sum:
        """A number as a sum."""
        return [(self.one, value)]

    def _add_row(self, terms: Sum, low: float, high: float) -> None:
        merged = _merged(terms)
        constant = merged.pop(self.one, 0.0)
        self._row_limits.append((low - constant, high - constant))
        self._starts.append(len(self._columns))
        self._columns += merged
        self._weights += merged.values()

    def least(self, objective: Sum, effort: Effort) -> float:
        """A lower bound on a sum. Minus infinity if none is found, or the numbers are too wide."""
        costs = np.zeros(len(self))
        for variable, weight in _merged(objective).items():
            costs[variable] = weight
        sizes = np.abs(np.concatenate([self._weights, costs[costs != 0]]))
        limits = np.abs([*self._limits, *self._row_limits])
        is_well_scaled = np.all(
            (sizes >= SMALLEST_COEFFICIENT) & (sizes <= LARGEST_COEFFICIENT)
        ) and np.all((limits <= LARGEST_COEFFICIENT) | (limits == inf))
        if not is_well_scaled:
            return -inf
        highs, factor = self._model(costs)

        def on_bound(bound: float) -> None:
            effort.on_bound(bound / factor)

        return self._least(highs, effort._replace(on_bound=on_bound)) / factor

    def _least(self, highs: highspy.Highs, effort: Effort) -> float:
        bound = relaxed_optimum(highs, effort)
        if not (isfinite(bound) and effort.nodes and any(self._is_whole)):
            return bound
        effort.on_bound(bound)
        if effort.should_stop():
            return bound
        columns = np.arange(len(self), dtype=np.int32)
        highs.changeColsIntegrality(len(self), columns, np.array(self._is_whole, np.uint8))
        return max(bound, _dual_bound(highs, effort))

    def _model(self, costs: Floats) -> tuple[highspy.Highs, float]:
        """The program in HiGHS, and the factor by which its objective is multiplied there."""
        starts, columns = np.array(self._starts, np.int64), np.array(self._columns, np.int64)
        rows = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(columns)))
        weights = np.array(self._weights)
        of_rows, of_columns = np.ones(len(starts)), np.ones(len(self))
        if _smallest(weights) * _smallest(costs) < SMALLEST_COST:
            is_whole = np.array(self._is_whole)
            of_rows, of_columns = geometric_factors(rows, columns, weights, len(starts), is_whole)
        costs = costs * of_columns
        factor: int = 10 ** max(0, ceil(log10(SMALLEST_COST / _smallest(costs))))

        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        lows, tops = np.array(self._limits).T / of_columns
        highs.addVars(len(self), lows, tops)
        highs.changeColsCost(len(self), np.arange(len(self), dtype=np.int32), costs * factor)
        lows, tops = np.array(self._row_limits).reshape(-1, 2).T * of_rows
        weights *= of_rows[rows] * of_columns[columns]
        places = starts.astype(np.int32), columns.astype(np.int32)
        highs.addRows(len(lows), lows, tops, len(columns), *places, weights)
        return highs, factor


def _smallest(values: Floats) -> float:
    """The least magnitude other than 0, or 1 if none is less."""
    return float(np.abs(values[values != 0]).min(initial=1.0))


def _merged(terms: Sum) -> dict[int, float]:
    merged: dict[int, float] = defaultdict(float)
    for variable, weight in terms:
        merged[variable] += weight
    return {key: weight for key, weight in merged.items() if abs(weight) > CANCELLED_COEFFICIENT}


def relaxed_optimum(highs: highspy.Highs, effort: Effort) -> float:
    """The optimum of a linear program, or minus infinity if it has none or the effort ends."""
    iterations = count(1)

    def on_iteration(event: Any) -> None:
        if not next(iterations) % _ITERATIONS_FOR_A_POLL and effort.should_stop():
            event.interrupt()

    highs.setOptionValue("time_limit", effort.seconds)
    highs.cbSimplexInterrupt.subscribe(on_iteration)
    highs.run()
    highs.cbSimplexInterrupt.unsubscribe(on_iteration)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return -inf
    return float(highs.getInfo().objective_function_value)


def _dual_bound(highs: highspy.Highs, effort: Effort) -> float:
    def on_pause(event: Any) -> None:
        if isfinite(bound := event.data_out.mip_dual_bound):
            effort.on_bound(bound)
        if effort.should_stop():
            event.interrupt()

    highs.setOptionValue("time_limit", max(0.0, effort.seconds - highs.getRunTime()))
    highs.setOptionValue("mip_max_nodes", effort.nodes)
    highs.clearSolver()
    highs.cbMipInterrupt.subscribe(on_pause)
    highs.run()
    statuses = highspy.HighsModelStatus
    ends = (statuses.kSolutionLimit, statuses.kTimeLimit, statuses.kInterrupt)
    info = highs.getInfo()
    # A run that ends before its root leaves a bound of 0, which is no finding.
    has_bound = highs.getModelStatus() == statuses.kOptimal or (
        highs.getModelStatus() in ends and info.mip_node_count > 0
    )
    return float(info.mip_dual_bound) if has_bound and isfinite(info.mip_dual_bound) else -inf
