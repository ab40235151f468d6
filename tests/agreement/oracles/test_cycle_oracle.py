"""Small cycles whose cost can be worked out with no solver. They pin the cycle oracle."""

from dataclasses import replace
from fractions import Fraction
from statistics import NormalDist

import pytest
from hypothesis import given

import plantc

from ...support import examples
from ..drawing.cycle_strategies import CyclePlant, CycleTask, Product, Quality, tiny_cycles
from ..drawing.plants import Change, ChangeLines, On, Unit, no_worse
from .cycle_oracle import cycle_optimum, lowest_stock

HALF = Fraction(1, 2)


def task(name="A", size=12, time=1, unit="R", quality=None, **rest):
    return CycleTask(name, ((name, 1),), (On(unit, (size, size), time, **rest),), quality=quality)


def plant(tasks, products, *changes, length=6, resolution=1, **rest):
    units = tuple(map(Unit, sorted({one.lines[0].where for one in tasks})))
    blocks = (ChangeLines(changes),) if changes else ()
    return CyclePlant(length, resolution, tuple(products), units, tuple(tasks), blocks, **rest)


def cost(*arguments, **options):
    """The least cost of a whole cycle."""
    made = plant(*arguments, **options)
    found = cycle_optimum(made)
    return found and pytest.approx(float(found[0] * made.length))


def test_the_lowest_stock_carries_what_a_long_gap_needs():
    assert lowest_stock([3, 3], 12, 4) == (12, 36)
    # From 12 to 8, then from 20 to 0.
    assert lowest_stock([1, 5], 12, 4) == lowest_stock([5, 1], 12, 4) == (20, 10 + 50)
    # From 6 to 3, then from 15 to 0. The first arrival is half thrown away.
    assert lowest_stock([1, 5], 12, 3) == (15, 4.5 + 37.5)


def test_costs_are_for_a_unit_of_time():
    one = plant([task(cost=5, setup_cost=7)], [Product("A", 2, holding=1)])
    assert cycle_optimum(one) == pytest.approx(((5 + 7 + 36) / 6,))
    weighted = replace(one, objectives=(((2, "cost"), (HALF, "holding")),))
    assert cycle_optimum(weighted) == pytest.approx(((24 + 18) / 6,))
    assert no_worse(one, cycle_optimum(one), None)


def test_a_gap_saves_holding_and_costs_a_setup():
    products = [Product("A", 4, holding=1)]
    assert cost([task(setup_cost=10)], products) == 2 * 10 + 36
    assert cost([task(setup_cost=30)], products) == 30 + 60
    assert cost([task(setup_cost=10, setup_time=2)], products) == 2 * 10 + 36
    assert cost([task(setup_cost=10, setup_time=3)], products) == 10 + 60


def test_the_resolution_limits_the_spacing():
    # Gaps of 2 and 3 hold 10 to 2 and then 12 to 0.
    tasks, products = [task(size=10)], [Product("A", 4, holding=1)]
    assert cost(tasks, products, length=5) == 12 + 18
    assert cost(tasks, products, length=5, resolution=HALF) == 25


def test_a_campaign_does_not_span_the_cycles_end():
    products = [Product("A", 4)]
    assert cost([task(time=3, setup_cost=7)], products) == 7
    assert cost([task(time=3, setup_time=1)], products) is None


def test_capacity_splits_a_campaign():
    tasks = [task(setup_cost=30)]
    assert [cost(tasks, [Product("A", 4, capacity=n)]) for n in (20, 19, 11)] == [30, 60, None]


def test_an_excess_needs_a_disposal_price():
    assert cost([task()], [Product("A", 1)]) is None
    assert cost([task()], [Product("A", 1, disposal=0)]) == 0
    assert cost([task(cost=99)], [Product("A", 1, 1, 2)]) == 99 + 2 * 6 + 18


def test_what_is_thrown_away_on_arrival_needs_no_room():
    assert cost([task()], [Product("A", 1, disposal=1, capacity=6)]) == 6
    assert cost([task()], [Product("A", 1, disposal=1, capacity=5)]) == 6 + 12


def test_a_spare_batch_can_pay_for_itself():
    # One, two and three batches hold 36, 18 and 12.
    assert cost([task(cost=10)], [Product("A", 2, 1, 0)]) == 2 * 10 + 18


def test_rework_falls_with_a_campaigns_length():
    def chance(batches):
        return 2 * NormalDist().cdf(-70 * 0.02 * batches**0.5 / 2)

    tasks = [task(quality=Quality(70, Fraction(2, 100), 2, 100))]
    assert cost(tasks, [Product("A", 4, holding=1)]) == 100 * chance(2) + 60
    assert cost(tasks, [Product("A", 4, holding=5)]) == 200 * chance(1) + 5 * 36


def test_the_first_batch_has_a_changeover_from_the_last():
    tasks, products = [task("A"), task("B", setup_time=1)], [Product("A", 2), Product("B", 2)]
    assert cost(tasks, products, Change("A", "B", 1, 3), Change("B", "A", 2, 4)) == 7
    assert cost(tasks, products, Change("A", "B", 2), Change("B", "A", 2)) is None
    assert cost(tasks, products, Change("B", "A", forbidden=True)) is None


def test_a_task_changes_over_to_itself():
    tasks = [task(setup_cost=10)]
    assert cost(tasks, [Product("A", 2)], Change("A", "A", cost=3)) == 10 + 3
    assert cost(tasks, [Product("A", 4)], Change("A", "A", cost=3)) == 10 + 2 * 3
    assert cost(tasks, [Product("A", 4)], Change("A", "A", time=1)) == 2 * 10
    assert cost(tasks, [Product("A", 2)], Change("A", "A", forbidden=True)) is None


def test_a_spare_batch_bridges_a_forbidden_pair():
    tasks = [task("A"), task("B"), task("C")]
    products = [Product("A", 2), Product("B", 2), Product("C", 2, disposal=1)]
    bans = Change("A", "B", forbidden=True), Change("B", "A", forbidden=True)
    assert cost(tasks, products, bans[0]) == 0
    assert cost(tasks, products, *bans) == 12


def test_units_run_side_by_side():
    tasks = [task("A", time=6, cost=1), task("B", time=6, unit="S", cost=2)]
    assert cost(tasks, [Product("A", 2), Product("B", 2)]) == 3


def test_a_cycle_is_written():
    tasks = [task(quality=Quality(70, Fraction(2, 100), 2, 100))]
    assert plant(tasks, [Product("A", 4, 1, 0)], resolution=HALF).text().splitlines() == [
        "cycle 6",
        "resolution time 0.5",
        "material A: demand 4, holding 1, disposal 0",
        "unit R",
        "task A {",
        "  makes A",
        "  on R: size 12, time 1",
        "  quality target 70, tolerance 2%, deviation 2, rework 100",
        "}",
        "minimize cost + holding + rework + disposal",
    ]


@given(tiny_cycles())
@examples(100)
def test_drawn_cycles_parse(drawn):
    plantc.parse(drawn.text())


@given(tiny_cycles())
@examples(30)
def test_pruning_changes_no_optimum(drawn):
    found = cycle_optimum(drawn)
    assert cycle_optimum(drawn, prune=False) == (found and pytest.approx(found))
