"""Every method for networks against the brute-force oracle."""

import pytest
from hypothesis import given, note
from hypothesis import strategies as st

from ..support import BACKENDS, examples, solve
from .claims import assert_honest, assert_none_refuted, assert_proves_or_explains
from .drawing.network_strategies import tiny_networks
from .oracles.network_oracle import network_optimum


@pytest.mark.parametrize("method", ["grid", "precedence"])
@pytest.mark.parametrize("backend", BACKENDS)
@given(plant=tiny_networks())
@examples(25)
def test_a_formulation_reaches_the_oracles_optimum(backend, method, plant):
    note(plant.text())
    seconds = 2 if backend == "minizinc" else 20
    solved = solve(plant.text(), backend, method, may_refuse=True, seconds=seconds)
    if solved:
        assert_proves_or_explains(plant, solved, network_optimum(plant))


@given(plant=tiny_networks(), method=st.sampled_from(["cyclic", "priority"]))
@examples(30)
def test_no_heuristic_beats_the_oracle(plant, method):
    note(plant.text())
    solved = solve(plant.text(), "native", method, may_refuse=True, seconds=0.5, cycle_batches=3)
    if solved:
        assert_honest(plant, solved, network_optimum(plant))


@given(plant=tiny_networks())
@examples(25)
def test_grid_and_precedence_agree_in_continuous_time(plant):
    text = "\n".join(line for line in plant.text().splitlines() if "resolution" not in line)
    note(text)
    methods = ("grid", "precedence")
    results = [s for m in methods if (s := solve(text, "pyomo", m, may_refuse=True, seconds=3))]
    assert_none_refuted(plant, results, network_optimum(plant))
