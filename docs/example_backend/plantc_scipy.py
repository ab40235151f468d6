"""A backend for plantc on SciPy's MILP solver."""

from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import lil_array

from plantc.plugin import Answer, Problem


def solve(problem: Problem) -> Answer:
    _, lows, highs, is_whole, costs = zip(*problem.columns, strict=True)
    matrix = lil_array((len(problem.constraints), len(problem.columns)))
    for row, constraint in enumerate(problem.constraints):
        for column, weight in constraint.weights.items():
            matrix[row, column] = weight
    limits = [[getattr(each, side) for each in problem.constraints] for side in ("low", "high")]
    found = milp(
        costs,
        integrality=is_whole,
        bounds=Bounds(lows, highs),
        constraints=LinearConstraint(matrix, *limits) if problem.constraints else None,
        options={"time_limit": problem.seconds, "mip_rel_gap": 1e-8},
    )
    if found.status == 2:
        return Answer("infeasible")
    return Answer("optimal" if found.status == 0 else "stopped", found.x, found.mip_dual_bound)
