"""Small plants whose optimum can be seen without a search. They pin the oracle."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import HealthCheck, assume, given, settings

from ..drawing.plants import (
    FEWEST,
    UNLIMITED,
    Change,
    ChangeLines,
    ChangeTable,
    Material,
    On,
    Order,
    Task,
    TinyPlant,
    Unit,
)
from ..drawing.strategies import tiny_plants
from .oracle import optimum, sequences

HALF = Fraction(1, 2)
U = (Unit("U"),)


def task(name, size=(10, 10), share=1, batches=None, **line):
    """A task on U that makes the material of its own name."""
    return Task(name, ((name, share),), (On("U", size, **line),), batches=batches)


def plant(tasks, orders, minimize="makespan", materials=(), units=U, horizon=8, **rest):
    """`minimize` lists ranked terms. Products that are not in `materials` get the defaults."""
    names = {name for one in tasks for name, _ in one.makes} - {m.name for m in materials}
    materials = (*materials, *map(Material, sorted(names)))
    objectives = tuple(((1, term),) for term in minimize.split())
    return TinyPlant(horizon, 10, materials, units, tasks, orders, objectives=objectives, **rest)


def tens(*materials):
    return tuple(Order(f"O{i}", name, 10) for i, name in enumerate(materials))


def test_starts_are_whole_and_ends_need_not_be():
    # 0..1.5 and 2..3.5
    two = plant((task("A", time=1 + HALF),), tens("A", "A"))
    assert optimum(two) == (3 + HALF,)
    assert optimum(replace(two, horizon=3 + HALF)) == (3 + HALF,)
    assert optimum(replace(two, horizon=3)) is None


def test_capacity_yield_and_terms_in_size():
    # 15 at a yield of 50% is 30 of batches, at most 20 each: 20 (time 3, cost 25) + 10 (2, 15).
    tasks = (task("A", (0, 30), HALF, time_per_size=Fraction(1, 10), cost=5, cost_per_size=1),)
    small = plant(tasks, (Order("O", "A", 15),), "makespan cost", units=(Unit("U", 25),))
    assert optimum(small) == (5, 40)


def test_the_first_line_that_covers_a_unit_applies():
    # U takes 4 by its own line, so V makes two in 0..2..4 while U makes the third.
    units = (Unit("U", types=("steel", "reactor")), Unit("V", types=("reactor",)))
    lines = (On("U", time=4), On(("reactor",), time=2))
    tasks = (Task("A", (("A", 1),), lines, size=(10, 10)),)
    assert optimum(plant(tasks, tens("A", "A", "A"), units=units)) == (4,)
    assert optimum(plant(tasks, tens("A", "A", "A", "A"), units=units)) == (6,)


def test_setups_come_first_and_after_another_task_on_top_of_the_changeover():
    # B 0..1, changeover 1 and setup 1, A 3..4, changeover 1, A 5..6. Opening with A is as long.
    tasks = (task("A", setup_time=1, setup_cost=7), task("B", setup_cost=2))
    blocks = (ChangeLines((Change(None, None, time=1, cost=10),)),)
    both = plant(tasks, tens("A", "A", "B"), "makespan cost", changeovers=blocks)
    assert optimum(both) == (6, 29)


def test_a_later_changeover_entry_replaces_the_whole_earlier_one():
    tasks = (task("A"), task("B"))
    blocks = (
        ChangeLines((Change(None, None, forbidden=True), Change("A", "B", time=1, cost=9))),
        ChangeLines((Change("A", "B", time=3),), units=("U",)),
    )
    pair = plant(tasks, tens("A", "B"), "cost makespan")
    assert optimum(replace(pair, changeovers=blocks[:1])) == (9, 3)
    assert optimum(replace(pair, changeovers=blocks)) == (0, 5)
    assert optimum(replace(pair, changeovers=blocks, orders=tens("A", "A"))) is None


@pytest.mark.parametrize(
    ("bridge", "makespan"),
    [
        (task("C"), 3),  # A, C, B
        (task("C", size=(0, 10)), 3),
        (task("C", batches=FEWEST), 7),  # no orders, so no batches
    ],
)
def test_a_batch_that_serves_no_order_may_bridge_a_long_changeover(bridge, makespan):
    table = ChangeTable(("A", "B", "C"), ((0, 5, 0), (6, 0, 6), (6, 0, 0)))
    bridged = plant((task("A"), task("B"), bridge), tens("A", "B"), changeovers=(table,))
    assert optimum(bridged) == (makespan,)
    # Where C cannot be stored, only an empty batch of it can run.
    perishing = replace(bridged, materials=(*bridged.materials[:2], Material("C", capacity=0)))
    assert optimum(perishing) == (3 if bridge.lines[0].size[0] == 0 else 7,)


@pytest.mark.parametrize(
    ("batches", "stock", "tardiness"),
    [
        (None, 0, 0),  # 10 at 1, 10 at 2
        (FEWEST, 0, 1),  # one batch, of 20, at 2
        ((1, 1), 0, 1),
        (FEWEST, 20, 0),
    ],
)
def test_batch_counts(batches, stock, tardiness):
    tasks = (task("A", (10, 20), batches=batches, time=0, time_per_size=Fraction(1, 10)),)
    orders = (Order("O1", "A", 10, due=1), Order("O2", "A", 10, due=2))
    counted = plant(tasks, orders, "tardiness", materials=(Material("A", stock),))
    assert optimum(counted) == (tardiness,)


def test_a_least_number_of_batches_runs_without_orders():
    assert optimum(plant((task("A", batches=(3, 4), cost=2),), (), "cost")) == (6,)


def test_a_release_holds_back_batches_but_not_opening_stock():
    # The stock goes to the order that is released late, and the first batch to the other.
    orders = (Order("O1", "A", 10, release=4 + HALF, due=0), Order("O2", "A", 10, due=0))
    stocked = plant((task("A"),), orders, "tardiness", materials=(Material("A", 10),))
    assert optimum(stocked) == (1,)
    assert optimum(replace(stocked, materials=(Material("A"),))) == (6 + 1,)


def test_weights_deadlines_and_ranks():
    tasks = (task("A", time=3), task("B"))
    a, b = Order("A", "A", 10, due=3, weight=2), Order("B", "B", 10, due=1)
    # A first leaves B late by 3, at weight 1. B first leaves A late by 1, at weight 2.
    assert optimum(plant(tasks, (a, b), "tardiness late_orders")) == (2, 2)
    assert optimum(plant(tasks, (a, b), "late_orders tardiness")) == (1, 3)
    assert optimum(plant(tasks, (replace(a, deadline=3), b), "tardiness")) == (3,)


def test_fill_by_due_date_binds_only_orders_with_different_dates():
    # Batches end at 1, 2 and 3. The small order is on time only if it goes first.
    large, small = Order("L", "A", 20, due=0), Order("S", "A", 10, due=1, weight=5)
    free = plant((task("A"),), (large, small), "tardiness")
    filled = replace(free, fill_by_due_date=True)
    assert optimum(free) == (3,)
    assert optimum(filled) == (2 + 5 * 2,)
    assert optimum(replace(filled, orders=(replace(large, due=1), small))) == (2,)
    assert optimum(replace(filled, orders=(replace(large, due=None), small))) == (0,)


def test_fill_by_due_date_counts_the_true_last_amount():
    # E cannot be complete before 4, by a batch in 3..4, so L must not be complete before 4.
    orders = (Order("E", "A", 10, release=3, due=4), Order("L", "A", 10, due=5))
    late = plant((task("A"),), orders, fill_by_due_date=True)
    assert optimum(replace(late, fill_by_due_date=False)) == (4,)
    # E needs all of that batch, so L waits for another.
    assert optimum(late) == (5,)
    # If E needs less, L takes a little of the same batch.
    assert optimum(replace(late, orders=(replace(orders[0], quantity=9), orders[1]))) == (4,)


def test_fill_by_due_date_may_need_a_batch_delayed():
    # Only V can start at 3 and meet E's deadline, and E needs all of that batch. So L's batch on
    # U, which no release holds back, must run in 2..4 in order not to end before E's.
    lines = (On("U", time=2, cost=1), On("V", cost=5))
    tasks = (Task("A", (("A", 1),), lines, size=(10, 10)),)
    orders = (Order("E", "A", 10, release=3, deadline=4), Order("L", "A", 10, deadline=5))
    units = (Unit("U"), Unit("V"))
    waiting = plant(tasks, orders, "cost makespan", units=units, horizon=5, fill_by_due_date=True)
    assert optimum(waiting) == (6, 4)


def test_profit_is_bounded_by_feed_and_storage():
    # A batch makes 5 of A at 4 and 5 of B at -1 from 10 of Feed at 1, and costs 2.
    split = Task("S", (("A", HALF), ("B", HALF)), (On("U", (10, 10), cost=2),), (("Feed", 1),))

    def profit(feed, capacity=None):
        materials = (
            Material("Feed", feed, price=1),
            Material("A", price=4),
            Material("B", capacity=capacity, price=-1),
        )
        orders = (Order("O", "A", 5),)
        return optimum(plant((split,), orders, "profit", materials, horizon=4, maximize=True))

    assert profit(UNLIMITED) == (4 * 13 - 20,)
    assert profit(35) == (35 + 3 * 3 - 20,)
    assert profit(35, capacity=10) == (35 + 2 * 3 - 20,)
    assert profit(35, capacity=0) is None
    assert profit(5) is None


@settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.filter_too_much],
)
@given(tiny_plants())
def test_pruning_changes_no_optimum(drawn):
    drawn = replace(drawn, horizon=min(drawn.horizon, 6))
    assume(sum(len(sequences(drawn, unit)) for unit in drawn.units) <= 40)
    assert optimum(drawn) == optimum(drawn, prune=False)
