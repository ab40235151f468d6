"""Small floors whose optimum can be seen without a search. They pin the floor oracle."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ..drawing.floor_plants import (
    FloorChange,
    FloorOn,
    FloorOrder,
    FloorPlant,
    FloorRecipe,
    FloorStep,
    FloorTask,
    FloorUnit,
    Supply,
    Use,
    Utility,
    Window,
    without,
)
from ..drawing.floor_strategies import FOCI, tiny_floor_plants
from ..drawing.plants import FEWEST, UNLIMITED, ChangeLines, Material, no_worse
from .floor_oracle import TooLarge, floor_optimum
from .network_oracle import network_optimum
from .recipe_oracle import recipe_optimum

SEEDED = settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
STEAM = (Use("S", 1),)


def on(unit="U", time=2, **rest):
    return FloorOn(unit, time=time, **rest)


def task(name="A", line=None, takes="F", **rest):
    """It makes 10 of the material of its own name, by default on U in 2 hours."""
    return FloorTask(name, ((name, 1),), (line or on(),), ((takes, 1),), (10, 10), **rest)


def recipe(first, second, name="A", **rest):
    steps = (FloorStep("a", (first,)), FloorStep("b", (second,)))
    return FloorRecipe(name, ((name, 1),), steps, (("F", 1),), (10, 10), **rest)


def order(quantity=10, material="A", name="O", **rest):
    return FloorOrder(name, material, quantity, **rest)


def unit(name="U", *down, **rest):
    return FloorUnit(name, down=tuple(Window(*window) for window in down), **rest)


def steam(capacity, *during):
    return Utility("S", capacity, tuple((n, Window(*window)) for n, *window in during))


def floor(*parts, goal="makespan", horizon=12, **rest):
    """A plant of these parts. F is unlimited, and other materials and units get the defaults."""

    def every(kind):
        return tuple(part for part in parts if isinstance(part, kind))

    tasks, recipes, changes = every(FloorTask), every(FloorRecipe), every(FloorChange)
    materials = {name: Material(name) for p in tasks + recipes for name, _ in p.takes + p.makes}
    materials |= {m.name: m for m in (Material("F", UNLIMITED), *every(Material))}
    steps = [*tasks, *(step for one in recipes for step in one.steps)]
    units = {line.where: unit(line.where) for step in steps for line in step.lines}
    units |= {one.name: one for one in every(FloorUnit)}
    return FloorPlant(
        horizon,
        10,
        tuple(materials.values()),
        tuple(units.values()),
        tasks,
        every(FloorOrder),
        (ChangeLines(changes),) if changes else (),
        objectives=tuple(
            tuple((1, term) for term in rank.split(" + ")) for rank in goal.split(" then ")
        ),
        maximize=goal == "profit",
        recipes=recipes,
        utilities=every(Utility),
        supplies=every(Supply),
        **rest,
    )


def best(*parts, started=(), now=0, **rest):
    found = floor_optimum(floor(*parts, **rest), started, now)
    return found[0] if found and len(found) == 1 else found


def test_not_even_a_setup_comes_before_ready():
    # The setup is in 3..4 and the batch in 4..6. An unused unit adds no makespan.
    assert best(task(line=on(setup_time=1)), order(), unit(ready=3)) == 6
    assert best(task(), order(), task("B", on("V")), unit("V", ready=9)) == 2


def test_the_last_batch_needs_a_changeover_or_spares_a_setup():
    parts = (task(line=on(setup_time=1, setup_cost=5)), task("B"), order())
    parts += (FloorChange("B", "A", 2, 3),)
    goal = "makespan then cost"
    assert best(*parts, unit(ready=1, last="A"), goal=goal) == (1 + 2, 0)
    assert best(*parts, unit(ready=1, last="B"), goal=goal) == (1 + 2 + 1 + 2, 3 + 5)


def test_a_surplus_batch_bridges_a_forbidden_first_changeover():
    parts = (task(), task("B"), order(), unit(last="B"), FloorChange("B", "A", forbidden=True))
    assert best(*parts) is None
    assert best(*parts, task("C", on(time=1))) == 1 + 2


def test_a_step_touches_a_stop_and_a_changeover_overlaps_it():
    assert best(task(), order(20), unit("U", (2, 3))) == 5  # 0..2 and 3..5
    assert best(task(), order(20), unit("U", (2, 3)), FloorChange("A", "A", 1)) == 5
    assert best(task(), order(20), unit("U", (1, 3))) == 7  # 3..5 and 5..7


def test_a_stop_repeats_forwards_only():
    # Down in 4..5, 7..8 and so on, but not in 1..2. The batches end at 2, 4, 7 and 10.
    assert [best(task(), order(n), unit("U", (4, 5, 3))) for n in (20, 30, 40)] == [4, 7, 10]


def test_a_pausable_step_works_around_stops():
    slow = task(line=on(time=3, pausable=True))
    assert best(slow, order(), unit("U", (1, 2, 2))) == 5  # 0..1, 2..3 and 4..5
    assert best(task(line=on(time=3)), order(), unit("U", (1, 2, 2))) is None
    assert best(slow, order(), unit("U", (3, 5))) == 3


def test_after_counts_elapsed_time_from_a_start_while_up():
    early = task(line=on(time=3, pausable=True), after=(("A", 2),))
    assert best(early, order(due=0), unit("U", (1, 4)), goal="tardiness") == 2
    assert best(early, order(due=0), unit("U", (0, 4)), goal="tardiness") == 4 + 2


def test_only_a_pausable_step_holds_its_unit_through_a_stop():
    # V is ready at 4. Step a runs in 0..2 and waits, or else in 3..5.
    units = (unit("U", (2, 3)), unit("V", ready=4))
    for storage, pausable, makespan in ((None, False, 5), ("none", True, 5), ("none", False, 6)):
        made = recipe(on(pausable=pausable), on("V", 1), storage=storage)
        assert best(made, order(), *units) == makespan


def test_full_units_may_swap_their_contents():
    one = recipe(on("U"), on("V"), storage="none")
    other = recipe(on("V"), on("U"), "B", storage="none")
    assert best(one, other, order(), order(10, "B", "P")) == 4


def test_a_wait_limit_delays_the_first_step():
    # Step a fits in 0..2 or from 5, and V is ready at 3.
    parts = (order(), unit("U", (2, 5)), unit("V", ready=3))
    assert [best(recipe(on(), on("V", 1), wait=wait), *parts) for wait in (1, 0)] == [4, 8]


def test_steps_share_a_utility():
    # Each draws 1 + 0.1 x 10 = 2.
    uses = (Use("S", 1, Fraction(1, 10)),)
    parts = (task(uses=uses), task("B", on("V"), uses=uses), order(), order(10, "B", "P"))
    assert [best(*parts, steam(n)) for n in (4, 3)] == [2, 4]
    assert best(*parts, steam(4, (2, 0, 3))) == 4  # 0..2 and 2..4
    assert best(*parts, steam(4, (2, 0, 3), (1, 1, 2))) == 5  # 2..4 and 3..5
    assert best(*parts, steam(0, (2, 1, 3, 4))) == 7  # 1..3 and 5..7


def test_a_paused_step_draws_nothing():
    # A works in 0..1 and 3..4, and B in the pause.
    parts = (task(line=on(pausable=True), uses=STEAM), task("B", on("V"), uses=STEAM))
    assert best(*parts, order(), order(10, "B", "P"), unit("U", (1, 3)), steam(1)) == 4


def test_changeovers_share_a_crew():
    # Both units are free at 2, and are cleaned in 2..3 and 3..4.
    parts = (task(), task("B", on("V")), order(20), order(20, "B", "P"))
    parts += (FloorChange(None, None, 1, uses=STEAM),)
    assert [best(*parts, steam(n)) for n in (2, 1)] == [5, 6]


def test_a_cleaning_is_unbroken_and_comes_anywhere_before_the_setup():
    parts = (task(line=on(setup_time=1)), task("B"), unit(last="B"))
    parts += (FloorChange("B", "A", 2, uses=STEAM),)
    assert best(*parts, order(), steam(1, (0, 1, 2))) == 4 + 1 + 2  # cleaned in 2..4
    assert best(*parts, order(release=6), steam(1, (0, 2, 12))) == 6 + 2  # cleaned in 0..2


def test_a_supply_feeds_batches_but_no_order():
    assert best(task(), order(20), Material("F", 10), Supply("F", 10, 5)) == 7
    assert best(task(), order(), Supply("A", 10, 0)) == 2


def test_a_supply_needs_room():
    # Only a batch at 3 makes room for 20 in a tank of 10, though nothing is ordered.
    assert best(task(), Material("F", 0, 10), Supply("F", 20, 3)) == 5
    assert best(task(), Material("F", 0, 10), Supply("F", 30, 3)) is None


def test_a_supply_counts_in_closing_stock():
    # One batch fits in 3..5, and leaves 10 of F.
    parts = (task(), Material("F", price=1), Material("A", price=3), Supply("F", 20, 3))
    assert best(*parts, goal="profit", horizon=6) == 10 + 30


def test_a_campaign_repeats_its_setup():
    # Setups precede batches 1 and 3, or after `last` only batch 3.
    made = task(line=on(time=1, setup_time=2, setup_cost=5), campaign=2)
    goal = "makespan then cost"
    assert best(made, order(40), goal=goal) == (8, 10)
    assert best(made, order(20), unit(last="A"), goal=goal) == (2, 0)
    assert best(made, order(30), unit(last="A"), goal=goal) == (5, 5)


def test_a_campaigns_setup_cannot_be_brought_forward():
    # Three batches run in 2..3, 6..7 and 9..10. A surplus one in 3..4 lets the setup come sooner.
    made = task(line=on(time=1, setup_time=2), campaign=2)
    orders = (order(deadline=3), order(20, name="P", release=6))
    assert best(replace(made, batches=(3, 3)), *orders) == 10
    assert best(made, *orders) == 8


def test_consecutive_visits_of_a_batch_count_once():
    # A setup and two steps, then a changeover, a setup and two steps.
    made = recipe(on(time=1, setup_time=1), on(time=1, setup_time=1), campaign=1)
    assert best(made, order(20), FloorChange(None, None, 2)) == 3 + 2 + 3


def test_an_order_is_dropped_whole_and_then_costs_only_its_penalty():
    # Two batches make it 3 late.
    for penalty, total in ((2, 2), (5, 3)):
        assert best(task(), order(20, due=1, penalty=penalty), goal="tardiness + unmet") == total
    assert best(task(), order(20, deadline=3, penalty=7), goal="unmet then makespan") == (7, 0)


def test_a_dropped_order_holds_up_no_other_but_counts_in_fewest():
    dropped = order(due=1, deadline=1, penalty=4)
    parts = (task(), dropped, order(name="P", due=2))
    assert best(*parts, goal="unmet + makespan", fill_by_due_date=True) == 4 + 2
    # B may run once, and so can lead from C to A.
    bridge = (task("B", batches=FEWEST), replace(dropped, material="B"))
    parts = (task(), task("C"), unit(last="C"), FloorChange("C", "A", forbidden=True))
    assert best(*parts, *bridge, order(name="P"), goal="unmet + makespan") == 4 + 4


def test_an_order_may_wait_for_a_token_last_amount():
    # O is complete at 5. P and Q take the batch in 0..2, and a little each of O's, which O cannot
    # spare unless it wants less than all 10.
    later = (order(5, name="P", due=6), order(5, name="Q", due=7))
    for quantity, makespan in ((5, 5), (10, 7)):
        first = order(quantity, release=3, due=5)
        assert best(task(), first, *later, fill_by_due_date=True) == makespan


def test_a_pickup_fills_the_tank_until_due():
    # With room for one batch, the second ends at 7. With none, the first does.
    wanted = order(20, due=7, pickup=True)
    assert [best(task(), wanted, Material("A", 0, n)) for n in (20, 10, 0)] == [4, 7, 9]
    assert best(task(), wanted, Material("A", 10, 10)) == 7


def test_a_pickup_is_held_as_usual():
    # The batches end at 2 and 4, within the horizon.
    wanted = order(20, due=7, holding=1, pickup=True)
    assert best(task(), wanted, goal="holding", horizon=4) == 10 * 5 + 10 * 3


def test_a_batch_may_borrow_what_awaits_pickup():
    # The opening stock completes O at 0 and goes into B at once. A batch that O's release shuts
    # out puts it back by 3. Without `pickup`, B waits for that batch.
    parts = (task(), task("B", on("V"), "A"), Material("A", 10), order(10, "B", "P"))
    assert best(*parts, order(release=3, due=3, pickup=True)) == 2
    assert best(*parts, order(release=3, due=3)) == 4


def test_what_has_begun_is_fixed_and_the_rest_starts_from_now():
    assert best(task(), order(20), now=3) == 7
    assert best(task(), order(20), started=[("A", 10.0, (("A", "U", 1.0),))], now=2) == 5
    assert best(task(), order(), started=[("A", 10, (("A", "U", s),)) for s in (0, 2)], now=3) == 4
    assert best(task(), started=[("A", 10, (("A", "U", s),)) for s in (0, 1)], now=3) is None
    assert best(task(line=on(setup_time=2)), order(), now=3) == 5  # set up before now


def test_a_batch_that_has_begun_must_finish():
    first, second = ("a", "U", 0), ("b", "V", 3)
    assert best(recipe(on(), on("V")), started=[("A", 10, (first,))], now=4) == 6
    assert best(recipe(on(), on("V")), started=[("A", 10, (first, second))], now=4) == 5
    assert best(recipe(on(), on("V"), wait=1), started=[("A", 10, (first,))], now=4) is None


def test_what_the_oracle_cannot_settle_is_refused():
    orders = [order(name=name, due=due, pickup=True) for due, name in enumerate("OPQ")]
    with pytest.raises(ValueError, match="need not be whole"):
        best(task(), *orders)
    with pytest.raises(ValueError, match="need not be attained"):
        best(task(), *orders[:2], goal="holding", fill_by_due_date=True)
    with pytest.raises(TooLarge):
        floor_optimum(floor(task(), order(40)), most_moves=3)


def test_every_construct_is_written():
    steps = (FloorStep("a", (on(),), uses=STEAM), FloorStep("b", (on(),)))
    text = floor(
        task(line=on(pausable=True), uses=(Use("S", 4, Fraction(1, 10)),), campaign=4),
        replace(recipe(on(), on(), "B", campaign=2), steps=steps),
        unit("U", (1, 2), (4, 5, 6), ready=3, last="A"),
        steam(10, (6, 5, 8)),
        Supply("F", 5, 4),
        FloorChange("A", "B", 2, uses=STEAM),
        order(due=8, penalty=500, pickup=True),
    ).text()
    for expected in (
        "unit U: ready 3, last A, down 1..2, down 4..5 every 6",
        "  on U: time 2, pausable\n  uses 4 + 0.1 * size of S\n  campaign 4\n}",
        "  step a { on U: time 2; uses 1 of S }\n  step b { on U: time 2 }\n  campaign 2\n}",
        "utility S: capacity 10, capacity 6 during 5..8",
        "supply 5 of F at 4",
        "  A -> B: time 2, uses 1 of S",
        "order O: 10 of A, due 8, penalty 500, pickup",
    ):
        assert f"\n{expected}\n" in text


@pytest.mark.parametrize("focus", FOCI)
@settings(SEEDED, max_examples=3)
@given(data=st.data(), recipes=st.booleans())
def test_a_focus_is_present_and_pruning_changes_no_optimum(focus, data, recipes):
    drawn = data.draw(tiny_floor_plants(focus, recipes))
    eased = without(drawn, focus)
    assert eased != drawn
    drawn, eased = (replace(plant, horizon=6) for plant in (drawn, eased))
    assert floor_optimum(drawn) == floor_optimum(drawn, prune=False)
    if focus in ("ready", "utility", "cleaning", "campaign"):
        assert no_worse(drawn, floor_optimum(eased), floor_optimum(drawn))


@settings(SEEDED, max_examples=30)
@given(data=st.data(), recipes=st.booleans())
def test_the_other_oracles_agree_where_there_is_no_floor(data, recipes):
    drawn = data.draw(tiny_floor_plants(recipes=recipes))
    for construct in FOCI:
        drawn = without(drawn, construct)
    counted = {
        field: tuple(replace(process, batches=(0, 2)) for process in getattr(drawn, field))
        for field in ("tasks", "recipes")
    }
    objectives = (((1, "tardiness"), (1, "late_orders")), ((1, "cost"),), ((1, "makespan"),))
    drawn = replace(drawn, **counted, objectives=objectives, maximize=False)
    drawn = replace(drawn, horizon=7 if recipes else 4)
    assert floor_optimum(drawn) == (recipe_optimum if recipes else network_optimum)(drawn)
