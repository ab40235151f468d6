"""A plant as text for another tool."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from plantc.backends.cpsat import script as cpsat_script
from plantc.backends.formulations.base import Options
from plantc.backends.methods import choose
from plantc.backends.minizinc import text as minizinc_text
from plantc.backends.program import Program
from plantc.backends.pyomo import files
from plantc.backends.pyomo import script as pyomo_script
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import listing


class _Format(NamedTuple):
    backend: str
    write: Callable[[Program], str]
    holds_ranks: bool


FORMATS = {
    "pyomo": _Format("pyomo", pyomo_script.write, True),
    "lp": _Format("pyomo", files.write_lp, False),
    "mps": _Format("pyomo", files.write_mps, False),
    "cpsat": _Format("cpsat", cpsat_script.write, True),
    "minizinc": _Format("minizinc", minizinc_text.write, False),
}


def emit(plant: Plant, to: str, method: str | None, options: Options) -> tuple[str, list[str]]:
    """The text, and each way in which it holds less than the plant. Its head says those too."""
    backend, write, holds_ranks = FORMATS[to]
    formulation = choose(plant, method, options).formulate(plant, options, TARGETS[backend])
    caveats = []
    if formulation.restrictions:
        caveats.append(f"its optimum is the best possible {listing(formulation.restrictions)}")
    if formulation.beyond < math.inf:
        caveats.append("its horizon is a guess, so if it is infeasible the plant may not be")
    if len(plant.objectives) > 1 and not holds_ranks:
        caveats.append("this format holds one objective, so it has the first rank only")
    if to == "mps" and plant.objectives[0].sign < 0:
        caveats.append("it maximises, which CBC and GLPK do not read from MPS; give them LP")
    formulation.program.remarks[1:1] = [f"Note: {caveat}." for caveat in caveats]
    return write(formulation.program), caveats
