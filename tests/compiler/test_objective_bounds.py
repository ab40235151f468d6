"""Bounds on objectives whose values are worked out with no solver."""

import math
import threading
import time

import pytest

import plantc
from plantc.backends.bounding import bound_by_capacity, tighten_bound
from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio.preflight import preflight
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.compiler.bounds.objective_steps import rounded_up
from plantc.compiler.bounds.quick import QuickBounds
from plantc.compiler.presolve.objective_signs import is_never_negative
from plantc.schedule.types import Schedule

from ..support import MODELS, solve

SHOP = """
material A, B; unit Before1, Before2, M, After1, After2
recipe A { makes A; size 1
  step a { on Before1: time 2 }; step b { on M: time 5 }; step c { on After1: time 4 } }
recipe B { makes B; size 1
  step a { on Before2: time 3 }; step b { on M: time 6 }; step c { on After2: time 1 } }
order A: 1 of A; order B: 1 of B
"""
ONE_TASK = "material A; unit U{unit}\ntask A {{ makes A; on U: size 1..10, {mode} }}\n"
PLAIN = ONE_TASK.format(unit="", mode="time 2, cost 3")
THREE_DUE = "".join(f"order O{n}: 10 of A, due 2, backlog 1\n" for n in range(3))
RINSE = """
material A, B; unit U
task A { makes A; on U: size 1, time 1 }
task B { makes B; on U: size 1, time 1 }
task Rinse { size 1; on U: time 1, cost 1 }
changeover { A -> B: time 9, cost 9; B -> A: time 9, cost 9 }
order A: 1 of A; order B: 1 of B
"""
POWER = "utility Power: price {price}\nhorizon 10\norder O: 10 of A\nminimize cost\n"
USES_POWER = ONE_TASK.format(unit="", mode="time 2, uses 3 of Power")
LINES = """
material Milk: stock unlimited; material Mix: in T, rest 4; material Cups
unit Heater, Filler; tank T: capacity 100
task Heat { takes Milk; makes Mix; on Heater: size 50..100, rate 50 }
task Fill { takes Mix; makes Cups; on Filler: size 10..100, rate 10 }
order O: 50 of Cups, due 8
"""
TWO_UNITS_IN_GRAMS = """
quantity in g; horizon 4; material A; unit U, V
task A {{ makes A; size 0..90 t
  on U: {amount} 0.00000009 * size; on V: {amount} 0.00000002 * size }}
order O: 30 t of A
"""
QUICK = {
    "a head, the work and a tail": (SHOP + "minimize makespan", 2 + 11 + 1),
    "a release": (PLAIN + "order O: 20 of A, release 7; order P: 5 of A\nminimize makespan", 11),
    "opening stock": (PLAIN.replace("A;", "A: stock 15;", 1) + "order O: 30 of A", 4),
    "a stop": (ONE_TASK.format(unit=": down 3..9", mode="time 2") + "order O: 20 of A", 10),
    "work that just fits before a stop": (
        ONE_TASK.format(unit=": down 0.3..9", mode="time 0.1") + "order O: 30 of A",
        0.3,
    ),
    "a setup in a stop": (
        ONE_TASK.format(unit=": down 0..3", mode="time 2, setup time 3") + "order O: 10 of A",
        5,
    ),
    "two units, rounded up": (
        "material A; unit U, V; task A { makes A; on U, V: size 1, time 1 }; order O: 5 of A",
        3,
    ),
    "changeovers": (RINSE.replace("task Rinse", "#") + "minimize makespan + cost", 11 + 9),
    "a rinse that bridges them": (RINSE + "minimize makespan + cost", 2),
    "an order that may be dropped": (
        PLAIN + "order O: 10 of A, due 0, penalty 5\nminimize makespan + tardiness + unmet",
        2,
    ),
    "an order that must be dropped": (
        PLAIN + "order O: 10 of A, deadline 1, penalty 5\nminimize unmet",
        5,
    ),
    "late orders": (PLAIN + THREE_DUE + "minimize late_orders", 2),
    "tardiness": (PLAIN + THREE_DUE + "minimize tardiness", 2 + 4),
    "an output before its batch ends": (
        PLAIN.replace("makes A", "makes A after 1") + "order O: 10 of A, due 0\nminimize tardiness",
        1,
    ),
    "batch costs": (PLAIN + "order O: 25 of A\nminimize 2 * cost", 18),
    "the bottom of a range": (PLAIN + "order O: 10..25 of A\nminimize cost", 3),
    "a supply for orders": (
        PLAIN + "supply 10 of A at 1, for orders; order O: 20 of A\nminimize cost",
        3,
    ),
    "a pin": (PLAIN + "order O: 25 of A; batch P { of A; start 1 }\nminimize cost", 9),
    "a price": (USES_POWER + POWER.format(price="2, price 0.5 during 4..6"), 3),
    "a negative price": (USES_POWER + POWER.format(price="2, price -1 during 4..6"), -6),
    "a rest between lines": (LINES + "minimize tardiness", 1 + 4 + 5 - 8),
}
CAPACITY = {
    "a rinse that bridges two changeovers": (RINSE + "horizon 20; minimize makespan + cost", 4),
    "negative costs": (
        ONE_TASK.format(unit="", mode="time 3, cost -1") + "horizon 10\nminimize cost",
        -3,
    ),
    "profit": (PLAIN.replace("A;", "A: price 1;", 1) + "horizon 5\nmaximize profit", 14),
    "a price below a solver's tolerance": (
        "material A: price 0.00000009; unit U; task A { makes A; on U: size 0..10 t, time 1 }\n"
        "quantity in g; horizon 5; maximize profit",
        4.5,
    ),
    "costs below a solver's tolerance": (
        TWO_UNITS_IN_GRAMS.format(amount="time 1, cost") + "minimize cost",
        30 * 0.02,
    ),
    "times below a solver's tolerance": (
        TWO_UNITS_IN_GRAMS.format(amount="time") + "minimize makespan",
        30 / (1 / 0.09 + 1 / 0.02),
    ),
    "orders that do not all fit": (
        PLAIN
        + "order O: 10 of A, deadline 3, penalty 5; order P: 10 of A, deadline 3, penalty 7\n"
        + "minimize unmet",
        5,
    ),
    "cleanings": (
        PLAIN + "cleaning on U: time 1, cost 5, after 4 running\norder O: 30 of A\nminimize cost",
        9 + 5,
    ),
    "a surplus that expires": (
        "material A: shelf life 9, disposal 2; unit U; task A { makes A; on U: size 10, time 1 }\n"
        "order O: 7 of A\nminimize disposal",
        6,
    ),
}


def started(text):
    plant = plantc.parse(text)._plant
    request, incumbent = Request(plant, time.monotonic() + 600), Incumbent(plant)
    preflight(request, incumbent)
    return request, incumbent


@pytest.mark.parametrize(("text", "bound"), QUICK.values(), ids=QUICK)
def test_a_quick_bound(text, bound):
    plant = plantc.parse(text)._plant
    assert QuickBounds(plant).of_rank(plant.objectives[0]).value == pytest.approx(bound)


@pytest.mark.parametrize(("text", "bound"), CAPACITY.values(), ids=CAPACITY)
def test_a_bound_by_capacity(text, bound):
    request, incumbent = started(text)
    bound_by_capacity(request, incumbent, threading.Event(), branches=True)
    assert incumbent.result().bound == pytest.approx(bound)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        (LINES + "minimize tardiness + earliness + disposal + cost", True),
        (USES_POWER + POWER.format(price="1, price 0 during 4..6"), True),
        (USES_POWER + POWER.format(price="1, price -1 during 4..6"), False),
        (LINES.replace("rest 4", "shelf life 9, disposal -1") + "minimize disposal", False),
        (ONE_TASK.format(unit="", mode="time 1, cost 5 - 0.5 * size") + "minimize cost", True),
        (ONE_TASK.format(unit="", mode="time 1, cost 5 - size") + "minimize cost", False),
        (
            ONE_TASK.format(unit="", mode="time 1, cost 5 - 0.5 * size")
            + "batch Large { of A; size 20; on U; started 0 }\nminimize cost",
            False,
        ),
    ],
)
def test_which_ranks_are_never_negative(text, holds):
    plant = plantc.parse(text)._plant
    assert is_never_negative(plant, plant.objectives[0]) == holds


def test_the_workload_of_a_network_gives_no_false_bound_with_tiny_times():
    text = TWO_UNITS_IN_GRAMS.format(amount="time").replace("makes A;", "takes M; makes A;")
    text += "material M; unit W; task M { makes M; on W: size 0..90 t }; minimize makespan"
    _, incumbent = started(text)
    assert 0 < incumbent.result().bound <= 30 / (1 / 0.09 + 1 / 0.02) + 1e-6


def test_a_solvers_negative_bound_does_not_replace_zero():
    incumbent = Incumbent(plantc.parse(PLAIN + "minimize cost")._plant)
    incumbent.bound(0, -27000, "a solver")
    assert incumbent.result().bound == 0


def test_a_solvers_bound_is_rounded_up_only_where_times_are_whole():
    for time_taken, rounded in (("2", 6), ("0.2 * size", 4.5)):
        _, incumbent = started(
            ONE_TASK.format(unit="", mode=f"time {time_taken}") + "order O: 9 of A"
        )
        incumbent.bound(0, 4.5, "a solver")
        assert incumbent.result().bound == rounded


def test_a_solvers_error_is_not_rounded_up():
    assert rounded_up(4.0001, step=1) == 4.0001
    assert rounded_up(-math.inf, step=1) == -math.inf


def test_a_heuristic_that_meets_the_bound_is_optimal():
    result = solve(SHOP + "minimize makespan", "native", "edd").result
    assert (result.status, result.bound, result.bound_by) == ("optimal", 14, "the units' workload")


def test_a_native_method_gets_a_bound_on_profit():
    result = solve((MODELS / "three_stages.plant").read_text(), "native", work=0.01).result
    assert 1840.17 < result.bound < 3000


@pytest.mark.long
@pytest.mark.parametrize(("name", "optimum"), [("3a", 14.9), ("3b", 223.2123)])
def test_the_bound_reaches_the_optimum_of_a_lot_sizing_example(name, optimum):
    text = (MODELS / f"lot_sizing_{name}.plant").read_text()
    found = solve(text, "native", "search", work=4).result
    request, incumbent = started(text)
    incumbent.offer(Schedule(found.batches, found.allocations), "native", "search")
    reached = StopCondition(threading.Event(), lambda: incumbent.least(0) > optimum - 1e-4)
    tighten_bound(request, incumbent, reached)
    assert incumbent.least(0) == pytest.approx(optimum, abs=1e-4)
