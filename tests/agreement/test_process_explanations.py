"""What `explain` says of process plants, against the oracle's plans."""

import json
from dataclasses import replace
from fractions import Fraction
from random import Random

from hypothesis import assume, given, note
from hypothesis import strategies as st

import plantc
from plantc.explain.catalogue import limits_of
from plantc.explain.chains.delays import Delays
from plantc.explain.loosening import is_monotone, loosening_part
from plantc.explain.reducing import reduced
from plantc.explain.relaxation import amended
from plantc.grammar.source import Source
from plantc.schedule.reader import from_json

from ..support import examples, solve_plant
from .drawing.process_strategies import tiny_process_plants
from .oracles.process_oracle import process_optimum
from .oracles.process_plans import to_json


def assert_may_have_a_schedule(plant):
    solved = solve_plant(plant, "cpsat", "precedence", seconds=5, cold=True)
    assert solved.result.has_schedule or (solved.status == "unknown" and solved.ran_out_of_time)


def sound_relaxations(plant, random):
    """Some limits lifted, and one eased a little, where that is said to lose no schedule."""
    limits = limits_of(plant)
    lifted = [each for each in limits if each.kind not in ("horizon", "most")]
    yield loosening_part(plant, {each.key: None for each in lifted if random.random() < 0.4})
    if eased := [each for each in limits if each.value and is_monotone(plant, each)]:
        yield {random.choice(eased).key: Fraction(1)}


@given(drawn=tiny_process_plants(), seed=st.integers(0, 1000))
@examples(30)
def test_a_plant_keeps_a_schedule_as_its_limits_give_way(drawn, seed):
    tiny, best = drawn
    assume(best)
    note(tiny.text())
    plant = plantc.parse(tiny.text())._plant
    for relaxation in sound_relaxations(plant, Random(seed)):
        note(relaxation)
        assert_may_have_a_schedule(amended(plant, relaxation))


@given(drawn=tiny_process_plants(), deadline=st.integers(4, 6))
@examples(30)
def test_a_reduced_plant_keeps_a_schedule(drawn, deadline):
    orders = tuple(replace(order, deadline=deadline) for order in drawn[0].orders)
    tiny = replace(drawn[0], orders=orders, objectives=(((1, "makespan"),),))
    note(tiny.text())
    assume(not tiny.tanks and process_optimum(tiny))
    assert_may_have_a_schedule(reduced(plantc.parse(tiny.text())._plant))


@given(drawn=tiny_process_plants())
@examples(40)
def test_each_chain_ends_and_names_a_step_once(drawn):
    tiny, best = drawn
    assume(best)
    note(tiny.text())
    plant = plantc.parse(tiny.text())._plant
    result = from_json(Source(json.dumps(to_json(tiny, best.plan)), "plan.json"))
    delays = Delays(plant, result, plant.orders)
    for order in plant.orders.values():
        chain = delays.of(order).chain
        assert len({(link.batch, link.step) for link in chain}) == len(chain)
        assert all(link.cause not in ("step", "wait", "junction") for link in chain[-1:])
