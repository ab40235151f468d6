"""Reads what a solver other than HiGHS reports: its bound, its time, and why it failed."""

from __future__ import annotations

import re
from typing import Any

from pyomo.opt import TerminationCondition

from plantc.grammar.diagnostics import SolverError

_INFINITE = 1e19
"""Solvers write 1e20 or more where they have no bound."""
_DIRECT = ("cplex_direct", "gurobi_direct", "scip_direct", "xpress_direct")
"""The interfaces that hand over the solver's own bound."""

# Pyomo takes CBC's bound from any line of progress, though some speak of a heuristic's smaller
# problem, and it gives none for GLPK. So these two are read from the solver's last word.
_CBC_BOUND = re.compile(r"^Lower bound: +(-?\d+\.\d{3})$", re.MULTILINE)
_CBC_ROUNDING = 5e-4
"""Half of the last digit that it prints."""
_CBC_OPTIMUM = re.compile(r"^Objective value: +(-?\d+\.\d{8})$", re.MULTILINE)
_CBC_HAS_BRANCHED = re.compile(r"^Enumerated nodes: +[1-9]", re.MULTILINE)
_GLPK_BOUND = re.compile(r"^\+ *\d+: .* >= +(-?\d\.\d{9}e[+-]\d+)", re.MULTILINE)
_GLPK_RELATIVE_ROUNDING = 5e-10
"""Half of the last digit that it prints."""

_USABLE_SHARE = 0.95
"""Solvers may stop at this share of their time limit."""
_CBC_USABLE_SHARE_AT_THE_ROOT = 0.5
"""CBC counts the time of its preprocessing twice, so it can run out at half of its limit."""

_SIZE_LIMIT = re.compile(
    "too large for size-limited license"  # Gurobi
    "|problem size limits exceeded"  # CPLEX
    "|too many rows and columns",  # Xpress
    re.IGNORECASE,
)
_LONGEST_QUOTE = 300


def lower_bound(interface: str, results: Any, log: str) -> float | None:
    """The bound on a minimised objective. One that was rounded for a log is rounded down."""
    bound = None
    is_optimal = results.solver.termination_condition == TerminationCondition.optimal
    if interface in _DIRECT or (interface == "glpk" and is_optimal):
        bound = results.problem.lower_bound
    elif interface == "cbc" and is_optimal:
        bound = next(map(float, _CBC_OPTIMUM.findall(log)), None)
    elif interface == "cbc" and (printed := _CBC_BOUND.findall(log)):
        bound = float(printed[-1]) - _CBC_ROUNDING
    elif interface == "glpk" and (printed := _GLPK_BOUND.findall(log)):
        bound = float(printed[-1]) - _GLPK_RELATIVE_ROUNDING * abs(float(printed[-1]))
    return float(bound) if bound is not None and abs(bound) < _INFINITE else None


def usable_seconds(interface: str, limit: float, log: str) -> float:
    """The time after which a run may have been cut short by its limit."""
    if interface == "cbc" and not _CBC_HAS_BRANCHED.search(log):
        return _CBC_USABLE_SHARE_AT_THE_ROOT * limit
    return _USABLE_SHARE * limit


def failure(name: str, fault: Exception, log: str = "") -> SolverError:
    """A solver's exception as an error of one line. An executable gives its reason in its log."""
    for line in f"{fault}\n{log}".splitlines():
        if _SIZE_LIMIT.search(line):
            return SolverError(
                f"the model is too large for the licence of the solver `{name}`, which says "
                f'"{_one_line(line)}"; leave out `--solver` to use HiGHS, which has no limit'
            )
    return SolverError(f"the solver `{name}` failed: {_one_line(str(fault) or repr(fault))}")


def _one_line(text: str) -> str:
    return " ".join(text.split())[:_LONGEST_QUOTE]
