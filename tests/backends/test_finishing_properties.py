"""On drawn plants, re-timing and reducing keep a schedule valid, and make it no worse."""

from math import inf
from random import Random

import pytest
from hypothesis import given

from plantc.backends.finishing.reducing import reduced
from plantc.backends.finishing.retiming import FEATURES, Pass, proposal, retimed
from plantc.backends.finishing.tidy import is_better, presentable
from plantc.compiler.plant.features import features_used
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.checker import check_schedule

from ..agreement.drawing.tight_plants import tight_plants
from ..proofs.plants import KINDS, mixed_plant
from ..support import examples, solve_plant


def assert_no_worse(plant, before, schedule):
    after = check_schedule(plant, schedule)
    assert after.violations == ()
    assert not is_better(plant, before.objectives, after.objectives)


def has_instant_recipe_step(schedule):
    """Such a step can change places with another at its instant, which only the checker sees."""
    recipes = (batch for batch in schedule.batches if len(batch.steps) > 1)
    return any(run.start == run.end for batch in recipes for run in batch.steps)


def assert_finishing_loses_nothing(plant, schedule):
    """The program is judged before its own check, which would hide a missing row."""
    schedule = presentable(plant, schedule)
    before = check_schedule(plant, schedule)
    assert before.ok
    smaller = reduced(plant, schedule, before)
    assert_no_worse(plant, before, smaller)
    assert sum(b.size for b in smaller.batches) <= sum(b.size for b in schedule.batches)
    if schedule.batches and FEATURES.issuperset(features_used(plant)):
        for new_sources in (True, False):
            proposed = proposal(plant, schedule, Pass(new_sources))
            assert proposed is not None
            if has_instant_recipe_step(proposed):
                proposed = retimed(plant, schedule, inf)
            assert_no_worse(plant, before, proposed)


@examples(60)
@given(tight_plants())
def test_plants_that_just_fit_a_schedule(tight):
    assert_finishing_loses_nothing(tight.plant(), tight.schedule)


@pytest.mark.parametrize("kind", ["recipes", "floor", "timing", "waiting", "tanks"])
def test_plants_that_mix_constructs(kind):
    random, finished = Random(kind), 0
    while finished < 3:
        _, plant = mixed_plant(random, KINDS[kind])
        try:
            result = solve_plant(plant, "cpsat", "precedence", seconds=1, cold=True).result
        except UnsupportedError:
            continue
        if result.batches:
            assert_finishing_loses_nothing(plant, result)
            finished += 1
