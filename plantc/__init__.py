"""plantc compiles a batch plant, described in a `.plant` file, to a checked schedule.

The names below are the public API. Importing them loads no solver.
"""

from plantc import _checkout  # noqa: F401 (it tells Python where the imports below are)
from plantc.backends.formulations.handles import BatchHandle, OrderHandle, StepHandle
from plantc.builder import Builder, from_data
from plantc.building.parts import On, Step
from plantc.compiled import Compiled
from plantc.explain.types import Delay, Explanation, Finding, Link, Remedy
from plantc.grammar.diagnostics import (
    Diagnostic,
    InternalError,
    ModelError,
    PlantcError,
    SolverError,
    UnsupportedError,
)
from plantc.model import Model, load, load_result, parse
from plantc.schedule.checker import Verdict
from plantc.schedule.types import (
    Allocation,
    Batch,
    Change,
    CleaningRun,
    CyclePlan,
    Disposal,
    Lot,
    LotFlow,
    Result,
    StepRun,
    Transfer,
)
from plantc.sweeps.api import sweep
from plantc.sweeps.rows import SweepRow

__version__ = "0.4.0"

__all__ = [
    "Allocation",
    "Batch",
    "BatchHandle",
    "Builder",
    "Change",
    "CleaningRun",
    "Compiled",
    "CyclePlan",
    "Delay",
    "Diagnostic",
    "Disposal",
    "Explanation",
    "Finding",
    "InternalError",
    "Link",
    "Lot",
    "LotFlow",
    "Model",
    "ModelError",
    "On",
    "OrderHandle",
    "PlantcError",
    "Remedy",
    "Result",
    "SolverError",
    "Step",
    "StepHandle",
    "StepRun",
    "SweepRow",
    "Transfer",
    "UnsupportedError",
    "Verdict",
    "from_data",
    "load",
    "load_result",
    "parse",
    "sweep",
]
