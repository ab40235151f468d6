"""No stretch of time is called overloaded in a plant for which an oracle finds a schedule."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations_with_replacement

import pytest
from hypothesis import given, note, reject
from hypothesis import strategies as st

import plantc
from plantc.compiler.bounds.infeasibility import TimeSpan, is_overloaded, stretches
from plantc.schedule.checker import check_schedule
from plantc.schedule.timeline import Timeline

from ..support import examples, solve
from .drawing.floor_strategies import tiny_floor_plants
from .drawing.holding_strategies import tiny_tank_plants
from .drawing.network_strategies import tiny_networks
from .drawing.recipe_strategies import tiny_recipe_plants
from .drawing.strategies import tiny_plants
from .oracles.floor_oracle import floor_optimum
from .oracles.holding_oracle import holding_optimum
from .oracles.network_oracle import network_optimum
from .oracles.oracle import optimum
from .oracles.recipe_oracle import recipe_optimum

KINDS = {
    "tasks": (tiny_plants(), optimum),
    "tanks": (tiny_tank_plants(), holding_optimum),
    "recipes": (tiny_recipe_plants(), recipe_optimum),
    "networks": (tiny_networks(), network_optimum),
    "floor": (tiny_floor_plants(), floor_optimum),
    "floor with recipes": (tiny_floor_plants(recipes=True), floor_optimum),
}
ANY = [TimeSpan(*map(Fraction, pair)) for pair in combinations_with_replacement(range(9), 2)]


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
@examples(8)
def test_an_overload_is_never_false(kind, data):
    plants, oracle = KINDS[kind]
    note(text := (tiny := data.draw(plants)).text())
    try:
        plant = plantc.parse(text)._plant
    except plantc.ModelError:
        reject()
    for stretch in (
        *stretches(plant),
        TimeSpan(Fraction(0), None),
        data.draw(st.sampled_from(ANY)),
    ):
        if is_overloaded(plant, stretch, 10):
            assert oracle(tiny) is None, stretch
            break


def tightened(plant, schedule):
    """With deadlines, a horizon and tanks that the schedule only just meets."""
    timeline = Timeline(plant, schedule)

    def exact(value):
        return Fraction(value).limit_denominator(10**6)

    def peak(name):
        return exact(max([0, *(after for _, _, after in timeline.levels(name))]))

    orders = {
        name: replace(plant.orders[name], deadline=exact(time), penalty=None)
        for name, time in timeline.completions.items()
    }
    tanks = {
        name: replace(plant.materials[name], capacity=peak(name))
        for name in timeline.stock_changes
        if plant.materials[name].stock is not None
    }
    return replace(
        plant,
        orders={**plant.orders, **orders},
        materials={**plant.materials, **tanks},
        horizon=exact(max(batch.end for batch in schedule.batches)),
        fill_by_due_date=False,
    )


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
@examples(4)
def test_limits_that_a_schedule_just_meets_are_no_overload(kind, data):
    note(text := data.draw(KINDS[kind][0]).text())
    try:
        plant = plantc.parse(text)._plant
    except plantc.ModelError:
        reject()
    if (result := solve(text, "cpsat", "precedence", seconds=2).result).batches:
        plant = tightened(plant, result)
        assert check_schedule(plant, result).ok
        for stretch in (*stretches(plant), data.draw(st.sampled_from(ANY))):
            assert not is_overloaded(plant, stretch, 10), stretch
