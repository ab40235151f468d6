"""Moves between steps, against every schedule that the checker accepts."""

from dataclasses import replace
from math import inf
from random import Random

import pytest
from hypothesis import given, note, reject
from hypothesis import strategies as st

import plantc
from plantc.compiler.proofs.equipment import LATE_MOVES, ROUTES

from ..support import examples, solve_plant
from .drawing.move_plants import better_schedule, draw_plant
from .drawing.recipe_strategies import tiny_recipe_plants
from .test_recipes import text_of

move_plants = st.integers(0, 2**32).map(lambda seed: draw_plant(Random(seed)))


def plant_of(text):
    note(text)
    try:
        return plantc.parse(text)._plant
    except plantc.ModelError:
        reject()


@given(text=move_plants, backend=st.sampled_from(["cpsat", "pyomo"]))
@examples(15)
def test_the_checker_accepts_no_schedule_that_refutes_a_proof(text, backend):
    plant = plant_of(text)
    solved = solve_plant(plant, backend, "precedence", cold=True)
    if solved.status in ("optimal", "infeasible"):
        assert better_schedule(plant, solved.objectives[0] if solved.objectives else inf) is None


@given(text=move_plants | tiny_recipe_plants().map(text_of))
@examples(20)
def test_the_arguments_about_equipment_lose_nothing(text):
    plant = plant_of(text)
    names = frozenset(argument.name for argument in (LATE_MOVES, ROUTES))
    narrow, wide = (
        solve_plant(own, "cpsat", "precedence", cold=True)
        for own in (plant, replace(plant, arguments_off=names))
    )
    if narrow.status == "infeasible":
        assert not wide.result.has_schedule
    elif narrow.status == "optimal":
        assert wide.objectives == pytest.approx(narrow.objectives, abs=1e-5)
