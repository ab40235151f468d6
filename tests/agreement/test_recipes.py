"""Every method for recipes against the brute-force oracle."""

import pytest
from hypothesis import given, note, reject
from hypothesis import strategies as st

import plantc

from ..support import BACKENDS, examples, solve
from .claims import assert_honest, assert_proves_or_explains
from .drawing.recipe_strategies import tiny_recipe_plants
from .oracles.recipe_oracle import recipe_optimum


def text_of(plant):
    """A recipe with no route is an error, even where no order needs it."""
    note(text := plant.text())
    try:
        plantc.parse(text)
    except plantc.ModelError as fault:
        assert "no route" in str(fault)
        reject()
    return text


@pytest.mark.parametrize("backend", BACKENDS)
@given(plant=tiny_recipe_plants())
@examples(30)
def test_precedence_reaches_the_oracles_optimum(backend, plant):
    solved = solve(
        text_of(plant), backend, "precedence", seconds=2 if backend == "minizinc" else 20
    )
    assert_proves_or_explains(plant, solved, recipe_optimum(plant))


@given(plant=tiny_recipe_plants(), method=st.sampled_from(["least-slack", "edd", "soq"]))
@examples(100)
def test_no_heuristic_beats_the_oracle(plant, method):
    if solved := solve(text_of(plant), "native", method, may_refuse=True):
        assert_honest(plant, solved, recipe_optimum(plant))
