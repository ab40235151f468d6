"""What many tests share."""

import os
import shutil
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

import plantc
from plantc.backends import auto
from plantc.backends.formulations.base import Options
from plantc.backends.job import Job
from plantc.backends.ledger import Ledger

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "models"
DATA = ROOT / "tests" / "data"

needs_minizinc = pytest.mark.skipif(
    not shutil.which("minizinc") and not os.environ.get("PLANTC_REQUIRE_MINIZINC"),
    reason="the MiniZinc executable is not installed (Debian: apt-get install minizinc)",
)
BACKENDS = ["pyomo", "cpsat", pytest.param("minizinc", marks=needs_minizinc)]
METHODS = ["precedence", "cluster"]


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


def solve(text, backend="auto", method=None, *, may_refuse=False, seconds=60, work=None, **options):
    """Solve in this process, which saves the second that a worker needs to import its solver."""
    model = plantc.parse(text)
    plant, ledger = model._plant, Ledger(model._plant)
    job = Job(
        plant, time.monotonic() + seconds, backend, method, workers=1, options=Options(**options)
    )
    job = replace(job, work_limit=work)
    try:
        auto.run(job, ledger, threading.Event())
    except plantc.UnsupportedError:
        if may_refuse:
            return None
        raise
    if ledger.faults:
        raise ledger.faults[0]
    result, objectives = ledger.result(), None
    if result.has_schedule:
        verdict = model.verify(result)
        assert verdict.ok, verdict.violations
        objectives = verdict.objectives
    return Solved(result, objectives, plant.objectives[0].sign, job.seconds_left < 0.1 * seconds)


def errors(text, **options):
    """The errors of a model that must have some."""
    with pytest.raises(plantc.ModelError) as caught:
        plantc.parse(text, **options)
    return [found for found in caught.value.diagnostics if found.severity == "error"]
