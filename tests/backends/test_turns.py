"""How `auto` shares its lanes among methods."""

import threading
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

import plantc
from plantc.backends.portfolio.choosing_methods import lineup
from plantc.backends.portfolio.named_methods import MethodRun
from plantc.backends.portfolio.turns import Contender, Turns
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock

SEARCH = MethodRun("native", "search")
CPSAT = MethodRun("cpsat", "precedence")
GRID = MethodRun("pyomo", "grid")
EVENTS = MethodRun("pyomo", "events")


class Race:
    """Lanes whose time and gains the test sets. A trial lasts 12 s."""

    def __init__(self, *contenders):
        self.clock = WorkClock()
        self.bound = 0.0
        self.incumbent = SimpleNamespace(
            objectives=(100.0,), finder=("", ""), least=lambda _: self.bound
        )
        request = Request(None, 100, clock=self.clock)
        self.turns = Turns(contenders, request, self.incumbent)

    def take(self, wanted=None):
        """The method, the stop of its turn, and a function that ends the turn."""
        stack = ExitStack()
        turn = stack.enter_context(self.turns.take(threading.Event(), wanted))
        return (*(turn or (None, None)), stack.close)

    def gain(self, run, amount=1.0):
        self.incumbent.objectives = (self.incumbent.objectives[0] - amount,)
        self.incumbent.finder = run.backend, run.method


def test_an_idle_method_makes_way_and_one_that_gains_does_not():
    race = Race(Contender(SEARCH), Contender(CPSAT), Contender(GRID))
    _, search_stop, _end = race.take(SEARCH)
    _, cpsat_stop, end_cpsat = race.take(CPSAT)
    race.clock.spend(11)
    assert not cpsat_stop.is_set()
    race.gain(SEARCH)
    race.clock.spend(2)
    assert (search_stop.is_set(), cpsat_stop.is_set()) == (False, True)
    end_cpsat()
    assert race.take()[0] == GRID


def test_the_lane_of_an_idle_solver_goes_to_a_search_that_gains():
    race = Race(Contender(SEARCH), Contender(CPSAT))
    _search = race.take(SEARCH)
    _, stop, end = race.take(CPSAT)
    race.clock.spend(13)
    race.gain(SEARCH)
    assert stop.is_set()
    end()
    assert race.take()[0] == SEARCH


@pytest.mark.parametrize(("bound", "makes_way"), [(5, True), (20, False)])
def test_a_bound_counts_as_a_gain_if_it_closes_much_of_the_gap(bound, makes_way):
    race = Race(Contender(CPSAT), Contender(GRID))
    _, stop, _end = race.take(CPSAT)
    race.clock.spend(13)
    race.bound = bound
    assert stop.is_set() == makes_way


def test_a_heavy_method_may_be_idle_for_longer():
    race = Race(Contender(CPSAT, 4), Contender(GRID))
    _, stop, _end = race.take(CPSAT)
    race.clock.spend(47)
    assert not stop.is_set()
    race.clock.spend(2)
    assert stop.is_set()


def test_a_solver_runs_in_one_lane_and_a_finished_method_not_again():
    race = Race(Contender(GRID), Contender(EVENTS))
    _, _, end = race.take()
    assert race.take()[0] is None
    end()
    run, _, end = race.take()
    assert run == EVENTS
    end()
    assert race.take()[0] is None


@pytest.mark.parametrize(("time", "first"), [(2, GRID), (2.137, CPSAT)])
def test_a_grid_comes_first_only_where_it_fits_the_times(time, first):
    text = f"""
    material A, B: holding 1; unit U; order A: 1 of A, due 9; order B: 1 of B, due 9
    task A {{ makes A; on U: size 1, time {time} }}; task B {{ makes B; on U: size 1, time 1 }}
    minimize holding + tardiness"""
    request = Request(plantc.parse(text)._plant, 10, workers=2, clock=WorkClock())
    assert lineup(request, size=3).lanes[0].first_turn == first
