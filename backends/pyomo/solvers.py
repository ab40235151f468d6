"""The solvers other than HiGHS that plantc knows: how Pyomo reaches each, and its options."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyomo.environ as pyo

from plantc.backends.tolerances import SOLVER_ABSOLUTE_GAP, SOLVER_RELATIVE_GAP
from plantc.grammar.diagnostics import SolverError, did_you_mean

_LARGEST_SEED = 2_000_000_000
"""Gurobi's, which is the smallest of the limits."""
_MOST_CBC_THREADS = 99
"""To CBC, the hundreds of `threads` select a mode."""
_MOST_SCIP_THREADS = 64
_MOST_XPRESS_THREADS = 256


class Settings(NamedTuple):
    """What each solver's own options are made from."""

    seconds: float
    workers: int
    seed: int


def _cbc(settings: Settings) -> dict[str, object]:
    return {
        "sec": settings.seconds,
        "timeMode": "elapsed",  # and not CPU time, which passes slowly on a busy machine
        "ratio": SOLVER_RELATIVE_GAP,
        "allowableGap": SOLVER_ABSOLUTE_GAP,
        "increment": SOLVER_ABSOLUTE_GAP,
        "threads": min(settings.workers, _MOST_CBC_THREADS) if settings.workers > 1 else 0,
        "randomCbcSeed": 1 + settings.seed % _LARGEST_SEED,  # 0 would mean the time of day
        "randomSeed": 1 + settings.seed % _LARGEST_SEED,
    }


def _cplex(settings: Settings) -> dict[str, object]:
    return {
        "timelimit": settings.seconds,
        "mip_tolerances_mipgap": SOLVER_RELATIVE_GAP,
        "mip_tolerances_absmipgap": SOLVER_ABSOLUTE_GAP,
        "threads": settings.workers,
        "randomseed": settings.seed % _LARGEST_SEED,
    }


def _glpk(settings: Settings) -> dict[str, object]:
    return {"tmlim": settings.seconds}  # it closes the gap unless told otherwise


def _gurobi(settings: Settings) -> dict[str, object]:
    return {
        "TimeLimit": settings.seconds,
        "MIPGap": SOLVER_RELATIVE_GAP,
        "MIPGapAbs": SOLVER_ABSOLUTE_GAP,
        "Threads": settings.workers,
        "Seed": settings.seed % _LARGEST_SEED,
    }


def _scip(settings: Settings) -> dict[str, object]:
    return {
        "limits/time": settings.seconds,
        "limits/gap": SOLVER_RELATIVE_GAP,
        "limits/absgap": SOLVER_ABSOLUTE_GAP,
        "lp/threads": min(settings.workers, _MOST_SCIP_THREADS),
        "randomization/randomseedshift": settings.seed % _LARGEST_SEED,
        "heuristics/completesol/maxunknownrate": 1.0,  # a start holds only the whole variables
    }


def _xpress(settings: Settings) -> dict[str, object]:
    return {
        "timelimit": settings.seconds,
        "miprelstop": SOLVER_RELATIVE_GAP,
        "mipabsstop": SOLVER_ABSOLUTE_GAP,
        "miprelcutoff": 0.0,  # by default it passes over solutions that are only a little better
        "mipaddcutoff": 0.0,
        "threads": min(settings.workers, _MOST_XPRESS_THREADS),
        "randomseed": settings.seed % _LARGEST_SEED,
    }


@dataclass(frozen=True)
class Solver:
    """A solver whose gap plantc can close, and whose proofs it therefore takes."""

    interfaces: tuple[str, ...]
    """Pyomo's names for it. The first that is installed is used."""
    options: Callable[[Settings], dict[str, object]]
    how_to_install: str
    has_whole_seconds: bool = False


SOLVERS: Mapping[str, Solver] = {
    "cbc": Solver(("cbc",), _cbc, "put `cbc` on the PATH (Debian: `apt-get install coinor-cbc`)"),
    # CPLEX's executable comes with a full licence, which the package may lack.
    "cplex": Solver(("cplex", "cplex_direct"), _cplex, "try `pip install cplex`"),
    "glpk": Solver(
        ("glpk",),
        _glpk,
        "put `glpsol` on the PATH (Debian: `apt-get install glpk-utils`)",
        has_whole_seconds=True,
    ),
    "gurobi": Solver(("gurobi_direct", "gurobi"), _gurobi, "try `pip install gurobipy`"),
    "scip": Solver(("scip_direct", "scip"), _scip, "try `pip install pyscipopt`"),
    "xpress": Solver(("xpress_direct",), _xpress, "try `pip install xpress`"),
}


def family(name: str | None) -> str:
    """The solver that a name stands for: `gurobi` for Pyomo's `appsi_gurobi`, for example."""
    if name is None:
        return "highs"
    if name not in pyo.SolverFactory:
        return name
    return next((word for word in name.split("_") if word in ("highs", *SOLVERS)), name)


def find(name: str) -> tuple[str, Any]:
    """The name of an installed Pyomo interface to a solver, and a new instance of it."""
    if name not in pyo.SolverFactory and not name.isidentifier():
        raise SolverError(f"Pyomo knows no solver `{name}`")
    known = SOLVERS.get(family(name))
    interfaces = known.interfaces if known else (name,)
    if name in interfaces and name not in SOLVERS:
        interfaces = (name,)  # the caller has chosen among them
    for interface in interfaces:
        instance = pyo.SolverFactory(interface)
        if instance.available(exception_flag=False):
            return interface, instance
    if name in pyo.SolverFactory:
        hint = f"; {known.how_to_install}" if known else ""
        raise SolverError(f"the solver `{name}` is not installed, or has no licence{hint}")
    hint = did_you_mean(name, pyo.SolverFactory) or "leave out `--solver` to use HiGHS"
    raise SolverError(f"Pyomo knows no solver `{name}`; {hint}")
