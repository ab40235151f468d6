"""What many tests share."""

import os
import shutil
import threading
import time
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, Phase, settings

import plantc
from plantc.backends import dispatch
from plantc.backends.formulations.base import Options
from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request
from plantc.schedule.checker import check_result

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "models"
DATA = ROOT / "tests" / "data"

needs_minizinc = pytest.mark.skipif(
    not shutil.which("minizinc") and not os.environ.get("PLANTC_REQUIRE_MINIZINC"),
    reason="the MiniZinc executable is not installed (Debian: apt-get install minizinc)",
)
needs_cbc = pytest.mark.skipif(
    not shutil.which("cbc") and not os.environ.get("PLANTC_REQUIRE_CBC"),
    reason="CBC is not installed (Debian: apt-get install coinor-cbc)",
)
BACKENDS = ["pyomo", "cpsat", pytest.param("minizinc", marks=needs_minizinc)]
METHODS = ["precedence", "cluster"]
OTHER_BOUNDS = frozenset(
    {"heads and tails", "overdue work", "least costs", "capacity program", "objective steps"}
)


def examples(count):
    """Seeded, unless PLANTC_FUZZ asks for that many times as many fresh examples.

    Shrinking a failure through solvers takes minutes, so it waits for PLANTC_SHRINK.
    """
    factor = int(os.environ.get("PLANTC_FUZZ", "0"))
    return settings(
        max_examples=count * (factor or 1),
        derandomize=not factor,
        database=None,
        deadline=None,
        phases=list(Phase) if os.environ.get("PLANTC_SHRINK") else [Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


@dataclass
class Solved:
    result: plantc.Result
    objectives: tuple | None
    sign: int
    ran_out_of_time: bool

    @property
    def status(self):
        return self.result.status


def solve(text, backend="auto", method=None, *, may_refuse=False, **options):
    try:
        return solve_plant(plantc.parse(text)._plant, backend, method, **options)
    except plantc.UnsupportedError:
        if may_refuse:
            return None
        raise


def solve_unaided(text, backend, method=None, **options):
    """Solve with no bound but the method's own, and 0 for a rank that is never negative."""
    plant = replace(plantc.parse(text)._plant, arguments_off=OTHER_BOUNDS)
    return solve_plant(plant, backend, method, **options)


def solve_plant(
    plant, backend="auto", method=None, *, seconds=60, work=None, cold=False, **options
):
    """Solve in this process, which saves the second that a worker needs to import its solver.

    A `cold` solver gets no native schedule to start from.
    """
    incumbent, deadline = Incumbent(plant), time.monotonic() + seconds
    request = Request(plant, deadline, backend, method, workers=1, options=Options(**options))
    with (
        mock.patch.object(dispatch, "first_schedule_run", lambda _: None) if cold else nullcontext()
    ):
        dispatch.run(replace(request, work_limit=work), incumbent, threading.Event())
    if incumbent.faults:
        raise incumbent.faults[0]
    result, objectives = incumbent.result(), None
    if result.has_schedule:
        verdict = check_result(plant, result)
        assert verdict.ok, verdict.violations
        objectives = verdict.objectives
    kept_back = 0.35 if plant.objectives[1:] else 0.1  # a first rank leaves time to the next
    return Solved(
        result, objectives, plant.objectives[0].sign, request.seconds_left < kept_back * seconds
    )


def errors(text, **options):
    """The errors of a model that must have some."""
    with pytest.raises(plantc.ModelError) as caught:
        plantc.parse(text, **options)
    return [found for found in caught.value.diagnostics if found.severity == "error"]
