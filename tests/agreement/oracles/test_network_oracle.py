"""Small networks whose optimum can be seen without a search. They pin the network oracle."""

from dataclasses import replace
from fractions import Fraction
from math import prod

import pytest
from hypothesis import HealthCheck, given, settings

from ..drawing.network_strategies import tiny_networks
from ..drawing.plants import FEWEST, UNLIMITED, Material, On, Order, Task, TinyPlant, Unit
from ..drawing.strategies import tiny_plants
from .network_oracle import network_optimum
from .oracle import optimum, sequences

HALF = Fraction(1, 2)
TENTH = Fraction(1, 10)
SEEDED = settings(
    max_examples=40, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)


def task(unit, takes, makes, time=1, size=10, **rest):
    """A side is one material's name, or a dict of shares."""
    takes, makes = (tuple(({s: 1} if isinstance(s, str) else s).items()) for s in (takes, makes))
    name = f"{takes[0][0]}_{makes[0][0]}"
    return Task(name, makes, (On(unit, (size, size), time),), takes, **rest)


def best(tasks, orders=(), *materials, goal="makespan", horizon=6, **rest):
    """The one objective's optimum. F is unlimited, and other materials get the defaults."""
    known = {name: Material(name) for one in tasks for name, _ in one.takes + one.makes}
    known |= {material.name: material for material in (Material("F", UNLIMITED), *materials)}
    units = tuple(map(Unit, sorted({one.lines[0].where for one in tasks})))
    plant = TinyPlant(horizon, 10, tuple(known.values()), units, tasks, orders, **rest)
    found = network_optimum(replace(plant, objectives=(((1, goal),),), maximize=goal == "profit"))
    return found and found[0]


def wanted(quantity):
    return (Order("O", "A", quantity),)


def test_a_chain_waits_for_its_intermediate():
    # M arrives at 2 and 4, or at 2 beside the opening stock.
    tasks = (task("U", "F", "M", time=2), task("V", "M", "A"))
    assert best(tasks, wanted(20)) == 5
    assert best(tasks, wanted(20), Material("M", 10)) == 3
    assert best(tasks, wanted(20), Material("F", 15)) is None


def test_a_tank_holds_what_is_left_after_netting():
    # 10 arrives at 1 and waits. At 2, 10 more arrives as 20 leaves.
    tasks = (task("U", "F", "M"), task("V", "M", "A", size=20))
    assert best(tasks, wanted(20), Material("M", capacity=10)) == 3
    assert best(tasks, wanted(20), Material("M", capacity=9)) is None


def test_a_perishable_cannot_wait_for_a_whole_start():
    tasks = (task("U", "F", "M", time=1 + HALF), task("V", "M", "A"))
    assert best(tasks, wanted(10)) == 3
    assert best(tasks, wanted(10), Material("M", capacity=0)) is None


def test_a_merge_of_perishables_delays_the_quicker_branch():
    # N runs in 2..3 to meet M, so the order that takes the other half of it is 2 late, not 0.
    merge = task("W", {"M": HALF, "N": HALF}, "A", size=20)
    tasks = (task("U", "F", "M", 3), task("V", "F", "N", size=20, batches=(1, 1)), merge)
    orders = (*wanted(20), Order("P", "N", 10, due=1))
    assert best(tasks, orders, goal="tardiness") == 0
    assert best(tasks, orders, Material("N", capacity=0), goal="tardiness") == 2


def test_a_recycle_needs_opening_stock():
    # With 5 of R the tasks alternate. With 10 they overlap.
    tasks = (task("U", {"F": HALF, "R": HALF}, "M"), task("V", "M", {"A": HALF, "R": HALF}))
    assert [best(tasks, wanted(10), Material("R", n)) for n in (0, 5, 10)] == [None, 4, 3]


@pytest.mark.parametrize(("after", "makespan"), [(HALF, 2), (2, 3), (2 + HALF, 4), (6, None)])
def test_after_counts_from_the_start(after, makespan):
    tasks = (task("U", "F", "M", time=2, after=(("M", after),)), task("V", "M", "A"))
    assert best(tasks, wanted(10)) == makespan


def test_an_arrival_after_the_horizon_counts():
    tasks = (task("U", "F", "A", after=(("A", 5),)),)
    assert best(tasks, (), Material("A", price=1), goal="profit", horizon=3) == 30
    assert best(tasks, (), Material("A", 0, 25, 1), goal="profit", horizon=3) == 20
    assert best(tasks, (Order("O", "A", 20, due=1),), goal="tardiness", horizon=3) == 5


def test_stock_above_capacity_must_leave_at_once():
    tasks = (task("U", "M", "A"),)
    assert best(tasks, (), Material("M", 20, 10)) == 1
    assert best(tasks, (), Material("M", 25, 10)) is None
    assert best(tasks, (Order("O", "M", 5),), Material("M", 25, 10)) == 1


def test_an_order_and_a_task_compete_for_opening_stock():
    # The stock makes A on time and P waits until 2, or it goes to P and A waits until 3.
    tasks = (task("U", "F", "M", time=2), task("V", "M", "A"))
    for weight, tardiness in ((HALF, 1), (3, 2)):
        orders = (Order("O", "A", 10, due=1), Order("P", "M", 10, due=0, weight=weight))
        assert best(tasks, orders, Material("M", 10), goal="tardiness") == tardiness


def test_what_entered_a_tank_cannot_go_to_an_order():
    # Only the batch that starts at 0 meets the deadline, and the release shuts it out.
    tasks = (task("U", "F", "A"),)
    assert best(tasks, (Order("O", "A", 10, release=1, deadline=1),)) is None
    assert best(tasks, (Order("O", "A", 10, release=1),)) == 2


def test_flexible_products_are_split_batch_by_batch():
    # Two batches make 4 to 14 of A, and B is the rest of 20.
    split = task("U", "F", {"A": (2 * TENTH, 7 * TENTH), "B": (3 * TENTH, 8 * TENTH)})

    def profit(capacity, orders=()):
        materials = (Material("A", 0, capacity, 3), Material("B", price=1))
        return best((split,), orders, *materials, goal="profit", horizon=2)

    assert profit(None) == 3 * 14 + 6
    assert profit(9 + HALF) == 3 * (9 + HALF) + 10 + HALF
    assert profit(3) == 3 * 3 + 7
    assert profit(None, (Order("O", "B", 8, deadline=1),)) == 3 * (2 + 7) + 3


def test_flexible_feeds_stretch_a_scarce_one():
    tasks = (task("U", {"M": (2 * TENTH, HALF), "F": (0, 7 * TENTH)}, "A"),)
    assert best(tasks, wanted(30), Material("M", 9)) == 3
    assert best(tasks, wanted(30), Material("M", 9 - TENTH)) is None


def test_fill_by_due_date_needs_a_true_last_amount():
    # E takes all of the batch in 3..4, so L waits for another, unless E leaves it a little.
    tasks = (task("U", "F", "M"), task("V", "M", "A"))
    for quantity, makespan in ((10, 5), (10 - TENTH, 4)):
        orders = (Order("E", "A", quantity, release=3, due=4), Order("L", "A", 10, due=5))
        assert best(tasks, orders, fill_by_due_date=True) == makespan


def test_ranges_and_delays_are_written():
    split = task("U", "F", {"A": (2 * TENTH, 1), "B": HALF}, after=(("B", 1 + HALF),))
    assert "makes 20%..100% A, 50% B after 1.5\n" in TinyPlant(1, 1, (), (), (split,)).text()


@SEEDED
@given(tiny_plants())
def test_both_oracles_agree_on_single_stage_plants(drawn):
    tasks = tuple(replace(t, batches=None) if t.batches == FEWEST else t for t in drawn.tasks)
    drawn = replace(drawn, tasks=tasks, orders=drawn.orders[:3])
    assert network_optimum(drawn) == optimum(drawn)


@SEEDED
@given(tiny_networks())
def test_pruning_changes_no_optimum(drawn):
    def schedules(plant):
        found = (sequences(plant, unit) for unit in plant.units)
        return prod(sum(1 for s in unit for _ in s.timings()) for unit in found)

    while schedules(drawn) > 600:
        drawn = replace(drawn, horizon=drawn.horizon - 1)
    assert network_optimum(drawn) == network_optimum(drawn, prune=False)
