"""Cycles on a periodic grid, whose batches each have a size of their own."""

import threading

import pytest

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.networks.periodic.grid import Grid
from plantc.backends.native.networks.periodic.search import PeriodicSearch, suits_periodic
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock
from plantc.compiler.presolve.choices import Choices

from ..support import MODELS
from .test_networks import RECYCLE, line


def choices_of(text):
    return Choices(plantc.parse(text)._plant)


CASES = {
    # V is the bottleneck: 50 batches of 3, after the first batch on U.
    "a tank": (line(": capacity 10", quantity=500), 1 + 3 * 50),
    "no capacity": (line(quantity=500), 1 + 3 * 50),
    "a perishable": (line(": perishable", "5..30", "0..10", quantity=495), 1 + 3 * 50),
    "a late output": (line(quantity=500).replace("makes Mid", "makes Mid after 4"), 4 + 3 * 50),
    # U is the bottleneck: 50 batches of 2, and then the last batch on V.
    "a recycle": (RECYCLE.format(stock=10, quantity=250), 2 * 50 + 1),
}


@pytest.mark.parametrize("case", CASES)
def test_a_cycle_with_its_start_up_and_run_down_keeps_the_bottleneck_busy(case):
    text, best = CASES[case]
    choices = choices_of(text)
    assert suits_periodic(choices)
    incumbent = Incumbent(choices.plant)
    request = Request(choices.plant, 60, "native", "cyclic", clock=WorkClock())
    PeriodicSearch(choices, incumbent, threading.Event()).run(request)
    assert incumbent.makespan == pytest.approx(best)


@pytest.mark.parametrize(
    "text",
    [
        line() + "changeover on V { Use -> Use: time 2 }",
        line(use="5..10").replace("time 3", "time 0.3 * size"),
        line().replace("makes Mid;", "makes Mid; batches 3..5;"),
        line() + "order P: 5 of Mid",
        line().replace("makespan", "makespan + cost"),
    ],
)
def test_a_plant_with_a_rule_that_the_grid_lacks_does_not_suit(text):
    assert not suits_periodic(choices_of(text))


def test_the_grid_gives_up_a_few_modes_for_a_coarser_step():
    choices = choices_of((MODELS / "westenberger_kallrath_x40.plant").read_text())
    grid = Grid(choices)
    left_out = {(each.process.name, each.unit) for each in choices if each not in grid.choices}
    assert (grid.step, left_out) == (2, {("T10", "U7"), ("T11", "U6")})
