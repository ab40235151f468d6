"""Every method for cycles against the brute-force oracle."""

import pytest
from hypothesis import given, note

from ..support import BACKENDS, examples, solve
from .claims import assert_honest, assert_proves_or_explains
from .drawing.cycle_strategies import tiny_cycles
from .oracles.cycle_oracle import cycle_optimum


@pytest.mark.parametrize("backend", BACKENDS)
@given(plant=tiny_cycles())
@examples(25)
def test_the_formulation_reaches_the_oracles_optimum(backend, plant):
    note(plant.text())
    assert_proves_or_explains(plant, solve(plant.text(), backend, seconds=3), cycle_optimum(plant))


@given(plant=tiny_cycles())
@examples(30)
def test_no_heuristic_beats_the_oracle_or_the_search(plant):
    note(plant.text())
    found = [
        solve(plant.text(), "native", m, seconds=2) for m in ("search", "operational", "backward")
    ]
    for solved in found:
        assert_honest(plant, solved, cycle_optimum(plant))
        if solved.objectives:
            assert found[0].objectives[0] <= solved.objectives[0] + 1e-9
