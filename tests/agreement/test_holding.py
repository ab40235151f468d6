"""Every method for `holding` and `backlog` against the brute-force oracle."""

import pytest
from hypothesis import given, note

from ..support import BACKENDS, examples, solve
from .claims import assert_honest, assert_proves, assert_proves_or_explains
from .drawing.holding_strategies import tiny_holding_plants, tiny_tank_plants
from .oracles.holding_oracle import holding_optimum


@pytest.mark.parametrize("method", ["grid", "precedence"])
@pytest.mark.parametrize("backend", BACKENDS)
@given(plant=tiny_holding_plants())
@examples(15)
def test_a_formulation_reaches_the_oracles_optimum(backend, method, plant):
    note(plant.text())
    if solved := solve(plant.text(), backend, method, may_refuse=True, seconds=1.5):
        assert_proves_or_explains(plant, solved, holding_optimum(plant))


@given(plant=tiny_tank_plants())
@examples(40)
def test_the_native_methods_keep_their_order_and_their_bounds_hold(plant):
    note(text := plant.text())
    best, found = holding_optimum(plant), {}
    for method in ("serial", "greedy", "iterative", "search"):
        found[method] = solve(text, "native", method)
        assert_honest(plant, found[method], best)
    if found["serial"].objectives:
        serial, iterative, search = (
            found[m].objectives[0] for m in ("serial", "iterative", "search")
        )
        assert search - 1e-9 <= iterative <= serial + 1e-9
    if plant.dominant and plant.horizon is None:
        assert_proves(found["serial"], best)
