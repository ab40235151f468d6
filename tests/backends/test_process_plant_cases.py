"""Each backend on process plants whose first line gives the optimum, and the reason for it."""

import re

import pytest

from ..support import DATA, needs_minizinc, solve

CASES = sorted((DATA / "process_plants").glob("*.plant"))
LONG = pytest.mark.long


@pytest.mark.parametrize(
    "backend",
    [
        "cpsat",
        "native",
        pytest.param("pyomo", marks=LONG),
        pytest.param("auto", marks=LONG),
        pytest.param("minizinc", marks=[LONG, needs_minizinc]),
    ],
)
@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_case_reaches_its_optimum(path, backend):
    text = path.read_text("utf-8")
    optimum = float(re.match(r"# The optimum is ([\d.]+):", text)[1])
    work = {"native": 0.3, "cpsat": 1}.get(backend)
    solved = solve(text, backend, seconds=60 if work else 5, work=work, cold=backend != "auto")
    assert solved.result.objective == pytest.approx(optimum, abs=1e-4), solved.result.notes
    assert solved.result.bound is None or solved.result.bound <= optimum + 1e-4
