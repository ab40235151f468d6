"""The numeric tolerances of the formulations, the solvers and the incumbent."""

OPTIMALITY_GAP = 1e-6
"""An objective within this share of its bound is optimal. Near zero, ten times this is allowed."""
