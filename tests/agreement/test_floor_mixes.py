"""Floor constructs on the plants that the floor's oracle cannot take: branches, junctions, ranged
percentages and continuous time. Here the methods and the checker must agree with each other."""

from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given, note, reject
from hypothesis import strategies as st

import plantc
from plantc.backends.finishing.tidy import is_better
from plantc.building.printing import to_text
from plantc.compiler.plant.calendars import Level, Window
from plantc.compiler.plant.types import Changeover, Linear, Utility
from plantc.compiler.presolve.choices import Choices
from plantc.reschedule.binding import bound_to
from plantc.schedule.checker import check_schedule

from ..support import examples, solve_plant
from .drawing.network_strategies import tiny_networks
from .drawing.recipe_strategies import tiny_recipe_plants
from .drawing.strategies import tiny_plants
from .test_recipes import text_of
from .test_search import assert_decoder_agrees


def with_floor(plant, random):
    def half(low, high):
        return Fraction(random.randint(2 * low, 2 * high), 2)

    def maybe(value, otherwise=None):
        return value if random.random() < 0.4 else otherwise

    def window():
        return Window(start := half(0, 5), start + half(1, 2), maybe(half(7, 9)), None)

    def mode(own):
        uses = maybe({"S": Linear(half(1, 2), maybe(Fraction(1, 8), Fraction(0)))}, {})
        return replace(own, pausable=maybe(True, False), uses=uses)

    def process(own):
        steps = {
            n: replace(s, modes={u: mode(m) for u, m in s.modes.items()})
            for n, s in own.steps.items()
        }
        return replace(own, steps=steps, campaign=maybe(random.randint(1, 2)))

    def unit(own):
        last = maybe(random.choice(list(plant.processes)))
        return replace(
            own,
            ready=maybe(half(0, 2), 0),
            last=last,
            down=maybe((window(),), (window(),) * (random.random() < 0.5)),
        )

    cleaning = {(None, None, None): (0, Changeover(half(1, 1), uses=(("S", half(1, 3)),)))}
    is_free = random.random() < 0.5
    return replace(
        plant,
        horizon=plant.horizon and plant.horizon + 6,
        time_resolution=None if is_free else plant.time_resolution,
        quantity_resolution=maybe(None, plant.quantity_resolution)
        if is_free
        else plant.quantity_resolution,
        units={name: unit(own) for name, own in plant.units.items()},
        processes={name: process(own) for name, own in plant.processes.items()},
        utilities={"S": Utility("S", None, half(3, 4), maybe((Level(half(0, 2), window()),), ()))},
        changeover_rules=maybe(cleaning, {}) | plant.changeover_rules,
    )


def assert_agree(plant, methods, known=()):
    results = []
    for backend, method in methods:
        note((backend, method))
        try:
            options = {"work": 0.3} if backend == "native" else {"seconds": 2, "cold": True}
            results.append(solve_plant(plant, backend, method, **options))
        except plantc.UnsupportedError:
            continue
    for other in [*known, *(each.objectives for each in results if each.objectives)]:
        for solved in results:
            note((solved.result.backend, solved.result.method, solved.objectives, other))
            assert solved.status != "infeasible"
            if solved.result.bound is not None:
                assert solved.sign * (solved.result.bound - other[0]) <= 1e-4
            if solved.status == "optimal":
                rounded = ([round(x, 3) for x in each] for each in (other, solved.objectives))
                assert not is_better(plant, *rounded)
    has_ties = plant.past and not all(choice.shortest for choice in Choices(plant))
    if not has_ties:  # which the checker settles
        assert_decoder_agrees(plant)
    return [each.result for each in results if each.result.batches]


@pytest.mark.parametrize("strategy", [tiny_plants, tiny_networks, tiny_recipe_plants])
@given(data=st.data())
@examples(8)
def test_the_methods_agree_and_so_do_their_new_plans(strategy, data):
    random = Random(data.draw(st.integers(0, 10**6)))
    note(text := to_text(with_floor(plantc.parse(text_of(data.draw(strategy())))._plant, random)))
    try:
        plant = plantc.parse(text)._plant
    except plantc.ModelError as fault:
        assert "longest gap" in str(fault) or "uses at least" in str(fault)
        reject()
    methods = [
        ("cpsat", "precedence"),
        ("pyomo", "precedence"),
        ("pyomo", "grid"),
        ("native", "search"),
    ]
    for plan in assert_agree(plant, methods)[-1:]:
        now = Fraction(random.randint(0, int(4 * max(batch.end for batch in plan.batches))), 4)
        note((now, plan.to_json()))
        bound = bound_to(plant, plan, None, now, Fraction(0))
        assert check_schedule(bound, plan).terms["changes"] == 0
        assert check_schedule(bound, plan).ok
        assert_agree(bound, methods, [check_schedule(bound, plan).objectives])
