"""The oracle for process plants, on plants whose optimum is worked out with no solver."""

from dataclasses import replace

import pytest

from ..drawing.floor_plants import Window
from ..drawing.process_plants import (
    Change,
    Cleaning,
    Junction,
    Material,
    On,
    Opening,
    Order,
    Process,
    ProcessPlant,
    Supply,
    Tank,
    Unit,
    Utility,
)
from .process_oracle import process_optimum


def task(flows, unit, sizes=(10, 10), most=2, **line):
    takes, makes = flows.split(">")
    return Process(f"Make{makes}", tuple(takes), tuple(makes), ((On(unit, sizes, **line),),), most)


def optimum(processes, orders, terms="makespan", horizon=9, materials=(), units=(), **parts):
    """The materials and the units that are not given are plain."""
    made = {name: Material(name) for process in processes for name in process.makes}
    used = {on.unit: Unit(on.unit) for each in processes for step in each.steps for on in step}
    plant = ProcessPlant(
        horizon,
        tuple((made | {each.name: each for each in materials}).values()),
        tuple((used | {each.name: each for each in units}).values()),
        tuple(processes),
        tuple(orders),
        (tuple((1, term) for term in terms.split()),),
        **parts,
    )
    best = process_optimum(plant)
    return best and pytest.approx(best.objectives[0])


TEN, TWENTY = [Order("O", "A", 10)], [Order("O", "A", 20)]
IN_TANK = Material("M", tanks=("T",))
BREW_AND_CAN = [task(">M", "U", time=2), task("M>A", "V", (10, 20), rate=10)]


@pytest.mark.parametrize(("capacity", "value"), [(10, 4), (0, None)])
def test_a_fast_line_needs_a_buffer_behind_a_slow_one(capacity, value):
    """The slow line ends at 4 at the soonest, and has made 10 when the fast one starts at 2."""
    lines = [task(">M", "U", (20, 20), 1, rate=5), task("M>A", "V", (20, 20), 1, rate=10)]
    assert optimum(lines, TWENTY, materials=[Material("M", capacity=capacity)]) == value


def test_a_paused_line_draws_nothing():
    """It draws 10 before its stop, and the second 10 arrive during the stop."""
    processes = [task(">M", "U", time=2), task("M>A", "V", (20, 20), 1, rate=10, pausable=True)]
    assert optimum(processes, TWENTY, units=[Unit("V", down=(Window(3, 4),))]) == 5


@pytest.mark.parametrize(("rest", "value"), [(None, 5), (0, 5), (1, 6), (2, 8)])
def test_a_tank_is_filled_rests_and_is_emptied(rest, value):
    """The brews end at 2 and 4. With a rest of 1, the first lot has just left by then."""
    materials = [replace(IN_TANK, rest=rest)]
    assert optimum(BREW_AND_CAN, TWENTY, materials=materials, tanks=(Tank("T", 20),)) == value


def test_a_tank_holds_one_material_and_is_changed_over():
    """The first lot is gone at 2 and the tank is clean at 4."""
    processes = [
        *(task(">M", "U", most=1, time=1), task("M>A", "V", most=1, rate=10)),
        *(task(">N", "U", most=1, time=1), task("N>B", "W", most=1, rate=10)),
    ]
    parts = {"materials": [IN_TANK, replace(IN_TANK, name="N")], "tanks": (Tank("T", 20),)}
    orders, changes = [*TEN, Order("P", "B", 10)], (Change("M", "N", 2), Change("N", "M", 3))
    assert optimum(processes, orders, **parts) == 3
    assert optimum(processes, orders, tank_changes=changes, **parts) == 5


def test_a_lot_keeps_out_of_its_tanks_stop_and_of_a_tank_that_is_not_piped():
    tanks = (Tank("T", 10, down=(Window(2, 5),)), Tank("S", 10))
    parts = {"materials": [Material("M", tanks=("T", "S"))], "tanks": tanks}
    assert optimum(BREW_AND_CAN, TEN, **parts) == 3
    assert optimum(BREW_AND_CAN, TEN, units=[Unit("V", tanks=("T",))], **parts) == 6


@pytest.mark.parametrize(("life", "value"), [(2, 20), (3, 10)])
def test_a_lot_may_be_drawn_until_it_expires(life, value):
    processes = [task(">M", "U", (10, 20), time=1, cost=10), task("M>A", "V", time=3)]
    assert optimum(processes, TWENTY, "cost", materials=[Material("M", shelf_life=life)]) == value


def test_what_is_left_is_thrown_away_even_past_the_horizon():
    materials = [Material("A", shelf_life=50, disposal=0.5)]
    assert optimum([task(">A", "U", (20, 20), time=1)], TEN, "disposal", materials=materials) == 5


@pytest.mark.parametrize(("since", "value"), [(None, 0), ((-1, -1), 1), ((-4, -4), 4)])
def test_an_opening_lot_must_have_rested_and_last_until_due(since, value):
    """The lot of -4 expires at 0, so a batch is made, which has rested at 5."""
    materials = [Material("A", (Opening(10, since),), rest=3, shelf_life=4)]
    orders = [Order("O", "A", 10, due=1)]
    assert optimum([task(">A", "U", time=2)], orders, "tardiness", materials=materials) == value


@pytest.mark.parametrize(
    ("cleaning", "value"),
    [
        (Cleaning(1, running=4), 4),
        (Cleaning(1, running=3), 5),
        (Cleaning(1, running=2, worked=1), 6),
        (Cleaning(2, idle=1, idle_since=-1), 4),
        (Cleaning(2, idle=1, idle_since=-2), 6),
    ],
)
def test_a_cleaning_is_due_by_running_and_by_idle_time(cleaning, value):
    assert optimum([task(">A", "U", time=2)], TWENTY, units=[Unit("U", cleaning=cleaning)]) == value


def test_a_cleaning_overlaps_a_changeover_unless_the_utility_forbids_it():
    parts = {
        "units": [Unit("U", cleaning=Cleaning(1, uses=1, running=2))],
        "changes": (Change("MakeA", "MakeA", 1, uses=1),),
    }
    assert optimum([task(">A", "U", time=2)], TWENTY, utility=Utility(2), **parts) == 5
    assert optimum([task(">A", "U", time=2)], TWENTY, utility=Utility(1), **parts) == 6


def test_the_later_price_holds():
    """The hours from 4 cost 1, 1 and 2."""
    utility = Utility(price=3, tariffs=((1, Window(4, 7)), (2, Window(6, 8))))
    assert optimum([task(">A", "U", time=3, uses=2)], TEN, "cost", utility=utility) == 8


def test_a_least_wait_leaves_out_the_transfer_which_avoids_its_junctions_stop():
    steps = ((On("U", (10, 10), 1),), (On("V", (10, 10), 1),))
    recipe = Process("MakeA", (), ("A",), steps, 1, least_wait=2)
    assert optimum([recipe], TEN, junction=Junction(10)) == 5
    assert optimum([recipe], TEN, junction=Junction(10, (Window(1, 5),))) == 7


def test_an_order_gets_what_is_ready_by_its_deadline():
    orders = [Order("O", "A", 30, deadline=3, least=0, shortage=2)]
    assert optimum([task(">A", "U", time=2)], orders, "unmet") == 40


def test_earliness_counts_from_the_first_amount():
    orders = [Order("O", "A", 20, due=7, deadline=7, weight=3)]
    assert optimum([task(">A", "U", time=2)], orders, "earliness") == 6


@pytest.mark.parametrize(("for_orders", "value"), [(True, 1), (False, 3)])
def test_only_a_supply_for_orders_fills_one(for_orders, value):
    orders, supplies = [Order("O", "A", 10, due=1)], (Supply("A", 10, 2, for_orders),)
    assert optimum([task(">A", "U", time=4)], orders, "tardiness", supplies=supplies) == value
