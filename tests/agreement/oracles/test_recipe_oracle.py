"""Small recipes whose optimum can be seen without a search. They pin the recipe oracle."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, note

import plantc

from ...support import examples
from ..drawing.plants import (
    UNLIMITED,
    Change,
    ChangeLines,
    Material,
    On,
    Order,
    Task,
    TinyPlant,
    Unit,
)
from ..drawing.recipe_strategies import Junction, Recipe, RecipePlant, Step, tiny_recipe_plants
from .network_oracle import network_optimum
from .recipe_oracle import recipe_optimum

HALF = Fraction(1, 2)
QUARTER = Fraction(1, 4)
STORAGES = ("unlimited", "none")


def step(unit, time=1, share=None, sources="", wait=None, **line):
    return Step("", (On(unit, time=time, **line),), share, tuple(sources), wait)


def recipe(*steps, name="R", makes="A", takes="", count=1, size=(4, 4), **rest):
    """The steps are named a, b, c and d. `count` is a number of batches or a range."""
    steps = tuple(replace(one, name=letter) for one, letter in zip(steps, "abcd", strict=False))
    batches = count if isinstance(count, tuple) else (count, count)
    return Recipe(name, ((makes, 1),), steps, tuple((m, 1) for m in takes), size, batches, **rest)


def task(unit, time=1, name="T", makes="B", takes="", count=(1, 1)):
    flows = tuple((material, 1) for material in takes)
    return Task(name, ((makes, 1),), (On(unit, time=time),), flows, (4, 4), count)


def merge(first=1, second=1, units="UV", **rest):
    branches = (step(units[0], first, HALF), step(units[1], second, HALF))
    return recipe(*branches, step("W", sources="ab"), **rest)


def pipe(sources, targets, rate=2, name="J"):
    return Junction(name, tuple(sources), tuple(targets), rate)


def changes(*lines):
    return (ChangeLines(lines),)


def at(start, time=1):
    """An order that pins the one batch of a task to a start."""
    return Order("Pin", "B", 4, release=start, deadline=start + time)


def plant(*processes, goal="makespan", horizon=20, materials=(), units=(), **rest):
    """The units U, V, W and X, and all materials, get the defaults unless they are given."""
    stocks = {name: Material(name) for one in processes for name, _ in one.takes + one.makes}
    stocks |= {material.name: material for material in materials}
    known = {name: Unit(name) for name in "UVWX"} | {unit.name: unit for unit in units}
    return RecipePlant(
        horizon,
        1,
        tuple(stocks.values()),
        tuple(known.values()),
        tuple(one for one in processes if isinstance(one, Task)),
        recipes=tuple(one for one in processes if isinstance(one, Recipe)),
        objectives=(((1, goal),),),
        **rest,
    )


def best(*processes, **rest):
    found = recipe_optimum(plant(*processes, **rest))
    return found and found[0]


def by_storage(process, *others, **rest):
    """The optimum with `storage unlimited`, and with `storage none`."""
    return [best(replace(process, storage=storage), *others, **rest) for storage in STORAGES]


def test_batches_overlap_along_a_chain_and_end_by_the_horizon():
    chain = recipe(step("U", 2), step("V", 3), count=2)
    assert [best(chain, horizon=horizon) for horizon in (8, 7)] == [8, None]


def test_a_merge_waits_for_every_branch():
    assert best(merge(1, 3)) == 4
    late = recipe(step("U", 1, HALF), step("V", 3, HALF), step("X", 1, None, "a"))
    assert best(replace(late, steps=(*late.steps, Step("d", (On("W"),), None, ("b", "c"))))) == 4


def test_the_load_sets_time_and_cost():
    # The loads are 1, 3 and 4.
    parts = ((QUARTER, "U", ""), (3 * QUARTER, "V", ""), (None, "W", "ab"))
    mix = recipe(*(step(u, 0, s, f, time_per_size=1, cost_per_size=2) for s, u, f in parts))
    assert (best(mix), best(mix, goal="cost")) == (7, 16)


def test_the_load_must_fit_the_unit_and_the_line():
    assert [best(merge(), units=[Unit("U", capacity)]) for capacity in (2, 1)] == [2, None]
    assert best(merge(), units=[Unit("W", 3)]) is None
    for size, makespan in (((2, 2), 2), ((3, 4), None)):
        steps = (step("U", 1, HALF, size=size), step("V", 1, HALF), step("W", sources="ab"))
        assert best(recipe(*steps)) == makespan


def test_the_first_line_that_covers_a_unit_counts():
    chain = recipe(Step("", (On("U", time=5), On(("mixer",), time=2))), step("W"))
    mixers = [Unit(name, None, ("steel", "mixer")) for name in "UV"]
    assert (best(chain, units=mixers[:1]), best(chain, units=mixers)) == (6, 3)


def test_the_size_is_chosen_for_the_orders():
    # Sizes 2 and 2 end at 6, 1 and 3 at 7, and a single 4 at 8.
    steps = (step(unit, 0, time_per_size=1) for unit in "UV")
    assert best(recipe(*steps, size=(1, 4), count=(0, 2)), orders=(Order("O", "A", 4),)) == 6


def test_a_transfer_takes_load_over_rate_and_needs_a_pipe():
    chain = recipe(step("U"), step("V"))
    assert [best(chain, junctions=(pipe("U", "V", rate),)) for rate in (1, 2, None)] == [6, 4, 2]
    assert best(chain, junctions=(pipe("V", "U"),)) is None
    assert by_storage(recipe(step("U"), step("U")), junctions=(pipe("V", "W"),)) == [2, 2]


def test_a_junction_carries_one_transfer_at_a_time():
    one, other = pipe("UV", "W", 1), pipe("UV", "W", 1, "K")
    assert (best(merge(), junctions=(one,)), best(merge(), junctions=(one, other))) == (6, 4)
    assert best(merge(1, 3), junctions=(one,)) == 6
    assert best(recipe(step("U"), step("W"), count=2), junctions=(one,)) == 10


def test_without_storage_a_transfer_occupies_both_units():
    # Transfers in 1..3 and 3..5, or in 1..3 and 4..6.
    chain = recipe(step("U"), step("V"), count=2)
    assert by_storage(chain, junctions=(pipe("U", "V"),)) == [6, 7]
    slow = recipe(step("U"), step("V", 3), count=2)
    assert by_storage(slow, junctions=(pipe("U", "V"),)) == [9, 11]


def test_without_storage_a_load_blocks_its_unit_until_it_moves():
    # The task has U in 1..4. With a junction or with none, the load can wait in W.
    steps = (step("U", 1, HALF), step("V", 3, HALF), step("W", sources="ab"))
    assert by_storage(recipe(*steps), task("U", 3), orders=(at(1, 3),)) == [4, 4]
    # Until W is set up at 2, it cannot.
    unready = (*steps[:2], step("W", sources="ab", setup_time=2))
    assert by_storage(recipe(*unready), task("U", 3), orders=(at(1, 3),)) == [4, 6]
    rest = {"orders": (at(1, 3),), "junctions": (pipe("UV", "W", None),)}
    assert by_storage(recipe(*steps), task("U", 3), **rest) == [4, 4]


def test_without_storage_the_first_transfer_in_occupies_the_unit():
    # The task has W in 2..3, so the transfers run in 3..5 and not in 1..3.
    rest = {"orders": (at(2),), "junctions": (pipe("UV", "W"),)}
    assert by_storage(merge(), task("W"), **rest) == [4, 6]


def test_branches_share_a_unit_only_with_storage_and_in_turn():
    assert by_storage(merge(1, 2, "UU")) == [4, None]


def test_without_storage_a_load_that_stays_holds_its_unit():
    twice = recipe(step("U"), step("U"))
    assert by_storage(twice, task("U"), orders=(at(1),)) == [3, 4]


def test_a_unit_is_free_while_its_batch_is_away():
    back = recipe(step("U"), step("V", 2), step("U"))
    assert by_storage(back, task("U", 2)) == [4, 4]


def test_full_units_swap_only_by_instant_moves():
    there = recipe(step("U"), step("V"), storage="none")
    back = recipe(step("V"), step("U"), storage="none", name="S")
    assert best(there, back) == 2
    assert best(there, back, junctions=(pipe("U", "V", 4), pipe("V", "U", 4, "K"))) == 6


@pytest.mark.parametrize(
    ("of_recipe", "of_step", "makespan"),
    [(None, None, 4), (0, None, 5), (1, None, 4), (None, 0, 5), (0, 1, 4), (1, 0, 5)],
)
def test_wait_limits_the_time_after_a_step(of_recipe, of_step, makespan):
    # The tasks have U in 2..3 and V in 2..3. The steps run in 1..2 and 3..4, or from 3 on.
    chain = recipe(step("U", wait=of_step), step("V"), wait=of_recipe)
    orders = (at(2), Order("O", "A", 4, release=1), Order("P", "C", 4, release=2, deadline=3))
    assert best(chain, task("U"), task("V", name="S", makes="C"), orders=orders) == makespan


def test_wait_leaves_out_the_batchs_own_transfer_only():
    assert best(recipe(step("U"), step("V"), wait=0), junctions=(pipe("U", "V"),)) == 4
    shared = (pipe("UV", "W", 1),)
    assert [best(merge(wait=wait), junctions=shared) for wait in (1, 2)] == [None, 6]


def test_a_visit_of_no_length_lies_outside_other_visits():
    # The task has U in 0..3.
    chain = recipe(step("U", 0), step("V", 4))
    for release, makespan in ((0, 4), (1, 7)):
        assert best(chain, task("U", 3), orders=(at(0, 3), Order("O", "A", 4, release))) == makespan


def test_changeovers_lie_between_batches_and_not_within_one():
    rule = changes(Change(None, None, 3, 5))
    for steps, makespan in (((step("U"), step("U")), 2), ((step("U"), step("V"), step("U")), 3)):
        assert by_storage(recipe(*steps), changeovers=rule) == [makespan] * 2
    pair = recipe(step("U"), step("U"), count=2)
    assert by_storage(pair, changeovers=rule) == [7, 7]
    assert by_storage(pair, changeovers=rule, goal="cost") == [5, 5]


def test_a_changeover_follows_the_transfer_out():
    rest = {
        "junctions": (pipe("U", "V"),),
        "changeovers": (ChangeLines((Change("R", "R", 3),), ("U",)),),
    }
    assert by_storage(recipe(step("U"), step("V"), count=2), **rest) == [8, 10]


@pytest.mark.parametrize(("toll", "direct"), [({"time": 5}, 8), ({"forbidden": True}, None)])
def test_a_changeover_binds_only_consecutive_batches(toll, direct):
    pair = [recipe(step("U"), step("V"), name=name) for name in "RS"]
    rule = (ChangeLines((Change("R", "S", **toll), Change("S", "R", **toll)), ("U",)),)
    assert best(*pair, changeovers=rule) == direct
    assert best(*pair, task("U", count=(0, 1)), changeovers=rule) == 4


def test_a_setup_is_that_of_the_step_that_begins_the_visit():
    steps = (step("U", setup_time=1, setup_cost=2), step("U", setup_time=4, setup_cost=7))
    assert by_storage(recipe(*steps, count=2)) == [5, 5]
    assert by_storage(recipe(*steps, count=2), goal="cost") == [2, 2]
    # The deadline and the task's slot force the task between the two steps.
    orders = (at(2), Order("O", "A", 4, deadline=5))
    steps = (steps[0], step("U", setup_time=1, setup_cost=7))
    assert by_storage(recipe(*steps), task("U"), orders=orders, goal="cost") == [9, None]


def test_a_setup_ends_before_the_unit_is_busy():
    chain = recipe(step("U"), step("V", setup_time=3))
    assert by_storage(chain, junctions=(pipe("U", "V"),)) == [4, 6]


def test_a_release_binds_the_earliest_step():
    for times in ((1, 3), (3, 1)):
        assert best(merge(*times), orders=(Order("O", "A", 4, release=2),)) == 6


def test_a_shared_batch_obeys_the_later_release():
    # One batch ends at 5 for both. Two end at 2 and 5.
    orders = (Order("O", "A", 2, due=2, weight=2), Order("P", "A", 2, release=3, due=5))
    for count, tardiness, late in ((1, 6, 2), (2, 0, 0)):
        chain = recipe(step("U"), step("V"), count=(0, count))
        assert best(chain, orders=orders, goal="tardiness") == tardiness
        assert best(chain, orders=orders, goal="late_orders") == late


def test_fill_by_due_date_serves_the_earlier_order_first():
    # The batches end at 2 and 3.
    orders = (Order("O", "A", 4, due=1), Order("P", "A", 4, due=2, weight=5))
    chain = recipe(step("U"), step("V"), count=2)
    found = [
        best(chain, orders=orders, goal="tardiness", fill_by_due_date=f) for f in (False, True)
    ]
    assert found == [2, 6]


def test_a_batch_draws_at_its_earliest_step():
    for times in ((1, 3), (3, 1)):
        assert best(merge(*times, takes="B"), task("X", 2)) == 6
    assert best(merge(takes="B"), materials=[Material("B", 3)]) is None
    assert best(merge(takes="B"), materials=[Material("B", UNLIMITED)]) == 2


def test_a_full_tank_makes_the_draw_come_in_time():
    # The feed arrives at 1. The second branch can start then if its setup is short enough.
    for setup, makespan in ((1, 5), (2, None)):
        steps = (step("U", 1, HALF, setup_time=3), step("V", 1, HALF, setup_time=setup))
        mix = recipe(*steps, step("W", sources="ab"), takes="M")
        feed = Task("T", (("M", 1), ("B", 1)), (On("X"),), (), (4, 4), (1, 1))
        assert best(mix, feed, orders=(at(0),), materials=[Material("M", 0, 0)]) == makespan
        assert best(mix, feed, orders=(at(0),), materials=[Material("M", 0, 4)]) == 5


def test_a_perishable_product_delays_the_recipe():
    # The task cannot start before 5, so the recipe ends then and its own order is 3 late.
    chain = replace(recipe(step("U"), step("V")), makes=(("M", 1), ("A", 1)))
    rest = {"orders": (at(5), Order("O", "A", 4, due=2)), "goal": "tardiness"}
    assert best(chain, task("W", takes="M"), **rest) == 0
    assert best(chain, task("W", takes="M"), materials=[Material("M", 0, 0)], **rest) == 3


@pytest.mark.parametrize(
    ("objectives", "values"),
    [
        ((((1, "makespan"),), ((1, "cost"),)), (2, 5)),
        ((((1, "cost"),), ((1, "makespan"),)), (1, 4)),
        ((((1, "cost"), (3, "makespan")),), (11,)),
    ],
)
def test_objectives_are_ranked_and_weighted(objectives, values):
    chain = recipe(Step("", (On("U", time=1, cost=5), On("V", time=3, cost=1))), step("W"))
    assert recipe_optimum(replace(plant(chain), objectives=objectives)) == values


def test_what_cannot_be_enumerated_is_refused():
    with pytest.raises(ValueError, match="not whole"):
        best(recipe(step("U"), step("V")), junctions=(pipe("U", "V", 3),))
    with pytest.raises(ValueError, match="no range of batches"):
        best(task("U", count=None))


@given(drawn=tiny_recipe_plants())
@examples(100)
def test_drawn_plants_are_valid_text(drawn):
    note(drawn.text())
    plantc.parse(drawn.text())


@given(drawn=tiny_recipe_plants())
@examples(30)
def test_recipes_cut_to_one_step_agree_with_the_network_oracle(drawn):
    tasks = drawn.tasks + tuple(
        Task(one.name, one.makes, one.steps[-1].lines, one.takes, one.size, one.batches)
        for one in drawn.recipes
    )
    tasks = tuple(
        replace(one, lines=tuple(replace(on, time=max(2, on.time)) for on in one.lines[-1:]))
        for one in tasks
    )
    cut = replace(drawn, tasks=tasks, recipes=(), horizon=min(drawn.horizon, 7))
    plain = TinyPlant(**{name: getattr(cut, name) for name in TinyPlant.__dataclass_fields__})
    assert recipe_optimum(cut) == network_optimum(plain)
