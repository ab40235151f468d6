"""`search` and its decoder against the oracles and the checker."""

from random import Random

import numpy as np
import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import plantc
from plantc.backends.native.lists import records
from plantc.backends.native.lists.annealing import anneal
from plantc.backends.native.lists.edits import copy
from plantc.backends.native.lists.listing import Listing
from plantc.backends.native.lists.rounds import mix_of
from plantc.backends.native.lists.tables import Layout
from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.presolve.choices import Choices
from plantc.schedule.checker import check_schedule

from ..support import examples, solve
from .claims import assert_honest
from .drawing.holding_strategies import tiny_holding_plants
from .drawing.network_strategies import tiny_networks
from .drawing.recipe_strategies import tiny_recipe_plants
from .drawing.strategies import tiny_plants
from .oracles.holding_oracle import holding_optimum
from .oracles.network_oracle import network_optimum
from .oracles.oracle import optimum
from .oracles.recipe_oracle import recipe_optimum
from .test_recipes import text_of

KINDS = {
    "tasks": (tiny_plants, optimum),
    "recipes": (tiny_recipe_plants, recipe_optimum),
    "networks": (tiny_networks, network_optimum),
    "holding": (tiny_holding_plants, holding_optimum),
}


@pytest.mark.parametrize("kind", KINDS)
def test_search_is_honest_and_mostly_optimal(kind):
    strategy, oracle = KINDS[kind]
    reached, work = [], 0.3 if kind == "tasks" else 10

    @given(plant=strategy())
    @examples(25)
    def check(plant):
        if solved := solve(text_of(plant), "native", "search", may_refuse=True, work=work):
            assert_honest(plant, solved, best := oracle(plant))
            reached.extend([solved.objectives == pytest.approx(best, abs=1e-5)] if best else [])

    check()
    assert sum(reached) >= 0.8 * len(reached) > 0


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
@examples(80)
def test_a_list_that_the_decoder_calls_valid_is_worth_what_the_checker_says(kind, data):
    plant = plantc.parse(text_of(data.draw(KINDS[kind][0]())))._plant
    layout = Layout(Choices(plant), None, Random(0))
    if not layout.ways or Feature.FLEXIBLE_PROPORTIONS in features_used(plant):
        return
    assert_decoder_agrees(plant, Listing(layout, None))


def assert_decoder_agrees(plant, listing):
    arrays = *listing.arrays, mix_of(listing)
    weights = np.zeros((3, len(listing.work.terms)))
    weights[0, [records.VIOLATION, records.MAKESPAN]] = 30, 0.3
    for seed in range(12):
        anneal(*arrays, weights, np.zeros(0), 25, 1.0, 1.0, seed)
        copy(listing.state, records.CURRENT, records.BEST)
        anneal(*arrays, weights, np.zeros(0), 0, 1.0, 1.0, seed)
        if listing.is_valid:
            note(schedule := listing.schedule())
            verdict = check_schedule(plant, schedule)
            assert verdict.ok, verdict.violations
            terms = dict(zip(records.TERMS, listing.work.terms, strict=False))
            for term in plant.terms_used:
                assert terms[term] == pytest.approx(verdict.terms[term], abs=1e-5)
