"""No bound on an objective passes an oracle's optimum, or a term of a checked schedule."""

import math
import threading
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import assume, given, note, reject
from hypothesis import strategies as st

import plantc
from plantc.backends.bounding import bound_by_relaxation
from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request
from plantc.compiler.bounds.capacity.bound import CapacityProgram
from plantc.compiler.bounds.capacity.sparse_program import Effort
from plantc.compiler.bounds.early_orders import with_early_orders
from plantc.compiler.bounds.infeasibility import is_overloaded, plain_reasons, stretches
from plantc.compiler.bounds.quick import QuickBounds
from plantc.compiler.plant.types import ONE, Objective
from plantc.schedule.checker import check_schedule

from ..support import examples
from .drawing.floor_strategies import tiny_floor_plants
from .drawing.holding_strategies import tiny_holding_plants
from .drawing.network_strategies import tiny_networks
from .drawing.process_strategies import FOCI, tiny_process_plants
from .drawing.recipe_strategies import tiny_recipe_plants
from .drawing.strategies import tiny_plants
from .drawing.tight_plants import tight_plants
from .oracles.floor_oracle import floor_optimum
from .oracles.holding_oracle import holding_optimum
from .oracles.network_oracle import network_optimum
from .oracles.oracle import optimum
from .oracles.recipe_oracle import recipe_optimum
from .test_bounds import checked, with_past

TOLERANCE = 1e-5
BRANCHING = Effort(seconds=math.inf, nodes=50)
KINDS = {
    "tasks": (tiny_plants(), optimum),
    "recipes": (tiny_recipe_plants(), recipe_optimum),
    "networks": (tiny_networks(), network_optimum),
    "holding": (tiny_holding_plants(), holding_optimum),
    "floor": (st.booleans().flatmap(lambda has: tiny_floor_plants(recipes=has)), floor_optimum),
}


def assert_no_bound_passes(plant, values):
    """`values` are the ranks of some schedule, minimised."""
    quick = QuickBounds(plant)
    for objective, value in zip(plant.objectives, values, strict=True):
        if found := quick.of_rank(objective):
            assert found.value <= value + TOLERANCE, found.reason
        assert CapacityProgram(plant, objective, reach=12).least(BRANCHING) <= value + TOLERANCE


def assert_steps_divide(plant, best):
    for step, value in zip(QuickBounds(plant).steps.of_ranks(), best, strict=True):
        if step:
            assert value / step == pytest.approx(round(value / step), abs=TOLERANCE)


def parsed(text):
    note(text)
    try:
        return plantc.parse(text)._plant
    except plantc.ModelError:
        reject()


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
@examples(12)
def test_no_bound_passes_the_oracles_optimum(kind, data):
    strategy, oracle = KINDS[kind]
    tiny = data.draw(strategy)
    plant, best = parsed(tiny.text()), oracle(tiny)
    assume(best)
    best = [float(each.sign * value) for each, value in zip(plant.objectives, best, strict=True)]
    assert_no_bound_passes(plant, best)
    assert_steps_divide(plant, best)
    incumbent = Incumbent(plant)
    bound_by_relaxation(Request(plant, math.inf), incumbent, threading.Event())
    assert incumbent.least(0) is None or incumbent.least(0) <= best[0] + TOLERANCE


@pytest.mark.parametrize("focus", FOCI)
@given(data=st.data())
@examples(2)
def test_no_bound_or_proof_rules_out_the_optimum_of_a_process_plant(focus, data):
    tiny, best = data.draw(tiny_process_plants(focus))
    assume(best)
    plant, values = parsed(tiny.text()), [float(value) for value in best.objectives]
    assert_no_bound_passes(plant, values)
    assert_steps_divide(plant, values)
    assert plain_reasons(plant) == []
    assert not any(is_overloaded(plant, stretch, 10) for stretch in stretches(plant)[:2])


@given(tight_plants(), st.sampled_from((0, 0, 2, 5)), st.integers(0, 6))
@examples(15)
def test_no_bound_passes_a_term_of_a_schedule_that_just_meets_its_limits(tight, now, sooner):
    plant = checked(tight)
    if now:
        plant = with_past(plant, tight.schedule, now)
    orders = {
        name: replace(order, due=(order.deadline or 6) - Fraction(sooner), backlog=ONE)
        for name, order in plant.orders.items()
        if not (order.pickup or plant.fill_by_due_date)
    }
    plant = replace(plant, orders={**plant.orders, **orders})
    verdict = check_schedule(plant, tight.schedule)
    assume(verdict.ok)
    terms = ("makespan", "tardiness", "late_orders", "backlog", "cost")
    span = plant.objectives[0].span
    ranks = tuple(Objective("minimize", {term: ONE}, span) for term in terms)
    assert_no_bound_passes(replace(plant, objectives=ranks), [verdict.terms[t] for t in terms])


@given(tight_plants(), st.randoms(use_true_random=True))
@examples(10)
def test_a_schedule_stays_valid_and_no_later_with_only_the_first_orders(tight, random):
    plant = checked(tight)
    orders = {
        name: order if order.pickup else replace(order, due=Fraction(random.randint(0, 9)))
        for name, order in plant.orders.items()
    }
    lateness = Objective("minimize", {"tardiness": ONE}, plant.objectives[0].span)
    plant = replace(plant, orders=orders, objectives=(lateness,))
    whole = check_schedule(plant, tight.schedule)
    smaller_plants = list(with_early_orders(plant, most=9))
    assume(whole.ok and smaller_plants)
    for smaller in smaller_plants:
        kept = tuple(each for each in tight.schedule.allocations if each.order in smaller.orders)
        verdict = check_schedule(smaller, replace(tight.schedule, allocations=kept))
        assert verdict.violations == ()
        assert verdict.objectives[0] <= whole.objectives[0] + TOLERANCE
