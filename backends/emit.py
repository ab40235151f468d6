"""A plant as text for another tool."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from plantc.backends.cpsat.script import write_cpsat_script
from plantc.backends.formulations.base import Options
from plantc.backends.methods import choose
from plantc.backends.minizinc.text import write_minizinc
from plantc.backends.program import Program
from plantc.backends.pyomo.files import write_lp, write_mps
from plantc.backends.pyomo.script import write_pyomo_script
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import listing


class _Format(NamedTuple):
    backend: str
    write: Callable[[Program], str]
    holds_ranks: bool


FORMATS = {
    "pyomo": _Format("pyomo", write_pyomo_script, holds_ranks=True),
    "lp": _Format("pyomo", write_lp, holds_ranks=False),
    "mps": _Format("pyomo", write_mps, holds_ranks=False),
    "cpsat": _Format("cpsat", write_cpsat_script, holds_ranks=True),
    "minizinc": _Format("minizinc", write_minizinc, holds_ranks=False),
}


def emit(plant: Plant, to: str, method: str | None, options: Options) -> tuple[str, list[str]]:
    """The plant in a format, and caveats on what that leaves out. The text's head has them too."""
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
    # The notes follow the first remark, which names the formulation.
    formulation.program.remarks[1:1] = [f"Note: {caveat}." for caveat in caveats]
    return write(formulation.program), caveats
