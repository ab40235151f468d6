"""A program in HiGHS itself, for a method that cannot wait for Pyomo's import and translation."""

from __future__ import annotations

from collections.abc import Mapping

import highspy
import numpy as np

from plantc.backends.program.expressions import Expr
from plantc.backends.program.linear import rows
from plantc.backends.program.model import Program
from plantc.backends.program.polish import add_rows, dense

WITHOUT_HEURISTICS = {
    "output_flag": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_lp_age_limit": 1,
    "mip_pool_soft_limit": 1,
}
"""The options for a plain, quick branch and bound, which suits a search below a known value."""


def highs_model(program: Program, options: Mapping[str, object]) -> highspy.Highs:
    """The program's variables and rows, with its first rank as the objective."""
    highs = highspy.Highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    variables = program.variables
    lows = np.array([float(var.low) for var in variables])
    tops = np.array([float(var.high) for var in variables])
    highs.addVars(len(variables), lows, tops)
    whole = np.array([var.kind != "real" for var in variables], np.uint8)
    highs.changeColsIntegrality(len(variables), np.arange(len(variables), dtype=np.int32), whole)
    add_rows(highs, [relation for group in rows(program).values() for _, relation in group])
    set_objective(highs, program.goals[0].minimised)
    return highs


def set_objective(highs: highspy.Highs, minimised: Expr) -> None:
    """Replace the objective of a model whose columns are a program's variables."""
    width = highs.getNumCol()
    highs.changeColsCost(width, np.arange(width, dtype=np.int32), dense(minimised, width))
    highs.changeObjectiveOffset(float(minimised.constant))
