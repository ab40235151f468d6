"""plantc compiles a batch plant, described in a `.plant` file, to a checked schedule.

The names below are the public API. Importing them loads no solver.
"""

from plantc.explaining.types import Delay, Explanation, Finding, Link, Remedy
from plantc.grammar.diagnostics import (
    Diagnostic,
    InternalError,
    ModelError,
    PlantcError,
    SolverError,
    UnsupportedError,
)
from plantc.model import Compiled, Model, load, load_result, parse
from plantc.schedule.checker import Verdict
from plantc.schedule.types import (
    Allocation,
    Batch,
    Change,
    CyclePlan,
    Disposal,
    Result,
    StepRun,
    Transfer,
)

__version__ = "0.1.0"

__all__ = [
    "Allocation",
    "Batch",
    "Change",
    "Compiled",
    "CyclePlan",
    "Delay",
    "Diagnostic",
    "Disposal",
    "Explanation",
    "Finding",
    "InternalError",
    "Link",
    "Model",
    "ModelError",
    "PlantcError",
    "Remedy",
    "Result",
    "SolverError",
    "StepRun",
    "Transfer",
    "UnsupportedError",
    "Verdict",
    "load",
    "load_result",
    "parse",
]
