"""Small plants whose holding and backlog can be worked out with no solver. They pin the oracle."""

from dataclasses import replace
from fractions import Fraction
from math import prod

import pytest
from hypothesis import given

import plantc

from ...support import examples
from ..drawing.holding_strategies import BOTH, TankPlant, tiny_holding_plants, tiny_tank_plants
from ..drawing.plants import FEWEST, UNLIMITED, Material, On, Order, Task, TinyPlant, Unit
from .holding_oracle import holding_optimum
from .network_oracle import network_optimum
from .oracle import optimum, sequences

HALF = Fraction(1, 2)
HOLDING, BACKLOG = BOTH[:1], BOTH[1:]


def task(makes="A", unit="U", time=2, size=10, **rest):
    return Task(f"T{makes}", ((makes, 1),), (On(unit, (size, size), time),), **rest)


def order(quantity, due, holding=1, backlog=3, material="A", **rest):
    return Order("O", material, quantity, due=due, holding=holding, backlog=backlog, **rest)


def plant(orders, *materials, tasks=None, goals=(BOTH,), horizon=8, step=10, kind=TinyPlant):
    tasks = tasks or (task(),)
    known = {name: Material(name) for one in tasks for name, _ in one.takes + one.makes}
    known |= {material.name: material for material in materials}
    units = tuple(map(Unit, sorted({one.lines[0].where for one in tasks})))
    orders = tuple(replace(one, name=f"O{i + 1}") for i, one in enumerate(orders))
    return kind(horizon, step, tuple(known.values()), units, tasks, orders, objectives=goals)


def best(*arguments, **options):
    found = holding_optimum(plant(*arguments, **options))
    return found[0] if found and len(found) == 1 else found


def test_a_batch_waits_for_its_due_date():
    assert best([order(10, 5)]) == 0
    assert best([order(10, 1)]) == 3 * 10
    assert best([order(10, 5)], horizon=3) == 2 * 10
    assert best([order(10, 4 + HALF)]) == HALF * 10


def test_each_allocation_is_priced_at_its_own_arrival():
    # Three batches end 2 apart: at 2, 4 and 6, or at 4, 6 and 8 if backlog is cheap.
    assert best([order(30, 6)]) == (4 + 2) * 10
    assert best([order(30, 6, backlog=1)]) == (2 + 2) * 10
    assert best([order(25, 6)]) == 4 * 5 + 2 * 10


def test_a_shared_batch_leans_to_the_dearer_order():
    tasks = (task(batches=FEWEST),)
    assert best([order(5, 3), order(5, 7)], tasks=tasks) == 4 * 5
    assert best([order(5, 3), order(5, 7, holding=4)], tasks=tasks) == 3 * 4 * 5
    assert best([order(5, 3), order(5, 7)]) == 0  # two batches, whose surplus is free


def test_orders_need_not_be_served_by_date():
    # Batches end at 2 and 4. The later order takes the first, and the earlier one waits.
    assert best([order(10, 1, backlog=1), order(10, 2, backlog=9)]) == 3 * 10


def test_rates_default_to_the_materials_one_by_one():
    material = Material("A", holding=2, backlog=5)
    assert best([order(20, 3, None, None)], material) == (2 + 5) * 10
    assert best([order(20, 3, None, 1)], material) == 2 * 10  # they end at 3 and 5
    assert best([order(20, 3, 0, None)], material) == 5 * 10
    assert best([order(20, 3, None, None)]) == 0


def test_an_order_with_no_due_date_costs_nothing_but_takes_a_turn():
    assert best([order(10, None), order(10, 2)]) == 0
    assert best([order(10, None, deadline=2), order(10, 2)]) == 3 * 2 * 10


def test_opening_stock_is_held_from_zero_unless_it_is_left():
    assert best([order(10, 5)], Material("A", 10)) == 0
    assert best([order(10, 5)], Material("A", 10), tasks=(task(batches=FEWEST),)) == 5 * 10
    assert best([order(14, 5)], Material("A", 4)) == 2 * 4
    assert best([order(10, 5)], Material("A", 4, capacity=4)) == 0
    assert best([order(14, 5)], Material("A", 4, capacity=4)) == 5 * 4


def test_releases_and_deadlines_bind_allocations():
    assert best([order(10, 4, release=3)]) == 3 * 10
    assert best([order(20, 6, backlog=0, deadline=6)]) == 2 * 10
    assert best([order(20, 3, deadline=3)]) is None


def test_tardiness_is_traded_against_holding():
    # The batches end at 3 and 5, or at 5 and 7.
    for weight, value in ((4, 2 * 4), (11, 2 * 10)):
        goals = ((*HOLDING, (weight, "tardiness")),)
        assert best([order(20, 5)], goals=goals) == value


def test_ranks_break_ties_in_order():
    assert best([order(20, 5)], goals=(HOLDING, BACKLOG)) == (0, 3 * 2 * 10)
    assert best([order(20, 5)], goals=(BACKLOG, HOLDING)) == (0, 2 * 10)
    assert best([order(20, 5)], goals=(((1, "makespan"),), BOTH)) == (4, (3 + 1) * 10)


def test_a_small_tank_spreads_the_batches_that_it_feeds():
    # M arrives 3 apart. With room for 10, A ends at 7 and 8, and otherwise at 5 and 8.
    tasks = (task("M", time=3, takes=(("F", 1),)), task("A", "V", 1, takes=(("M", 1),)))
    for capacity, value in ((10, 10), (9, 3 * 10)):
        materials = Material("F", UNLIMITED), Material("M", capacity=capacity)
        assert best([order(20, 8)], *materials, tasks=tasks) == value


def test_without_a_horizon_work_may_follow_the_last_due_date():
    tasks = (task(batches=FEWEST), task("B", size=4, batches=FEWEST))
    orders = [order(20, 9, 9, 1), order(4, 9, 9, 5, "B")]
    assert best(orders, tasks=tasks, horizon=None, step=None) == (2 + 4) * 10


def test_what_cannot_be_enumerated_is_refused():
    with pytest.raises(ValueError, match="needs a horizon"):
        best([order(10, 5)], horizon=None)
    with pytest.raises(ValueError, match="needs a resolution"):
        best([order(10, HALF)], step=None)


def test_dominance():
    def dominant(orders, *materials, batches=FEWEST):
        return plant(orders, *materials, tasks=(task(batches=batches),), kind=TankPlant).dominant

    first = order(5, 2)
    assert dominant([order(15, 6, 2, 1), first])
    assert dominant([first, order(15, 6, None, None)], Material("A", holding=1, backlog=3))
    assert not dominant([first, order(15, 6, holding=HALF)])
    assert not dominant([first, order(15, 6, backlog=4)])
    assert not dominant([first, order(14, 6)])
    assert not dominant([first, order(15, 5)])
    assert not dominant([first, order(15, 6)], Material("A", 10))
    assert not dominant([first, order(15, 6)], batches=(0, 2))


def test_rates_are_written_and_absent_settings_are_not():
    orders, material = [order(10, 5, 0, None)], Material("A", backlog=HALF)
    text = plant(orders, material, horizon=None, step=None).text()
    assert text.startswith("material A: backlog 0.5\n")
    assert "order O1: 10 of A, due 5, holding 0\n" in text


@given(tiny_holding_plants() | tiny_tank_plants())
@examples(100)
def test_drawn_plants_parse(drawn):
    plantc.parse(drawn.text())


@given(tiny_holding_plants())
@examples(40)
def test_the_other_oracles_agree_on_the_other_terms(drawn):
    goals = (((1, "tardiness"), (HALF, "cost"), (2, "late_orders")), ((1, "makespan"),))
    drawn = replace(drawn, objectives=goals)
    other = network_optimum if any(m.name == "M" for m in drawn.materials) else optimum
    assert holding_optimum(drawn) == other(drawn)


@given(tiny_holding_plants())
@examples(40)
def test_pruning_changes_no_optimum(drawn):
    def schedules(plant):
        found = (sequences(plant, unit) for unit in plant.units)
        return prod(sum(1 for s in unit for _ in s.timings()) for unit in found)

    while schedules(drawn) > 400:
        drawn = replace(drawn, horizon=drawn.horizon - 1)
    assert holding_optimum(drawn) == holding_optimum(drawn, prune=False)


@given(tiny_tank_plants())
@examples(15)
def test_half_hours_and_a_long_horizon_gain_nothing(drawn):
    def slower(task):
        return replace(task, lines=tuple(replace(line, time=2 * line.time) for line in task.lines))

    doubled = replace(
        drawn,
        horizon=2 * (drawn.horizon or 30),
        tasks=tuple(map(slower, drawn.tasks)),
        orders=tuple(replace(one, due=2 * one.due) for one in drawn.orders),
    )
    found = holding_optimum(drawn)
    assert holding_optimum(doubled) == (found and (2 * found[0],))
