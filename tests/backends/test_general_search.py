"""The dispatch rules and annealing on plants of real size, whose optimum is no late order."""

import importlib
import threading
from itertools import islice
from random import Random

import pytest

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.search import method
from plantc.backends.native.search.annealing.annealer import Annealer
from plantc.backends.native.search.annealing.styles import LONGEST_WHOLE
from plantc.backends.native.search.construction.dispatching import Rule
from plantc.backends.native.search.construction.rules import dispatcher_for, rules_for
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.plans import plan_in
from plantc.backends.native.search.schedules import schedule_in
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock
from plantc.compiler.presolve.choices import Choices
from plantc.schedule.checker import check_schedule

from ..support import DATA, MODELS, ROOT

BY_DUE_DATE = Rule(changeover_weight=0.01, cover=0)


@pytest.fixture
def planted(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    shapes = importlib.import_module("planted").SHAPES
    return lambda shape, weeks: layout_of(shapes[shape](1, weeks).text)


def layout_of(text):
    return Layout(Choices(plantc.parse(text)._plant))


def dispatched(layout, rule):
    dispatcher = dispatcher_for(layout, rule)
    assert dispatcher.run(lambda: False)
    return dispatcher.list.state


def checked(layout, state):
    verdict = check_schedule(layout.plant, schedule_in(layout, state))
    assert verdict.ok, verdict.violations
    return verdict.terms


def best_of_the_first_rules(layout):
    states = [dispatched(layout, rule) for rule in islice(rules_for(layout), 6)]
    return min(states, key=lambda state: (state.closing.violation, state.closing.tardiness))


@pytest.mark.parametrize("shape", ["crew", "piped"])
def test_the_first_rules_leave_no_order_late(shape, planted):
    layout = planted(shape, 4)
    assert checked(layout, best_of_the_first_rules(layout))["tardiness"] == 0


@pytest.mark.parametrize("shape", ["works", "toll"])
def test_campaigns_beat_going_by_due_date(shape, planted):
    layout = planted(shape, 4)
    by_due_date = dispatched(layout, BY_DUE_DATE).closing.tardiness
    assert checked(layout, best_of_the_first_rules(layout))["tardiness"] < 0.5 * by_due_date


def test_annealing_in_windows_gains_on_a_long_list(planted):
    layout = planted("works", 8)
    start = dispatched(layout, BY_DUE_DATE)
    plan, reported = plan_in(layout, start), []
    assert len(plan.entries) > LONGEST_WHOLE
    annealer = Annealer(layout, Random(0), lambda state: reported.append(checked(layout, state)))
    annealer.run(Request(layout.plant, 30, clock=WorkClock()), threading.Event(), plan, [0], 3.0)
    assert reported[-1]["tardiness"] < 0.5 * start.closing.tardiness


def test_the_first_rules_leave_few_orders_of_a_dairy_late(planted):
    layout = planted("dairy", 2)
    late = checked(layout, best_of_the_first_rules(layout))["late_orders"]
    assert late <= 0.03 * len(layout.plant.orders)


def test_going_by_time_beats_drawing_each_lot_at_once_in_a_brewery(planted):
    layout = planted("brewery", 6)
    at_once = checked(layout, dispatched(layout, Rule(4, 3)))["tardiness"]
    by_time = checked(layout, dispatched(layout, Rule(4, 3, is_by_time=True)))["tardiness"]
    assert by_time < 0.25 * at_once


def test_windows_spoil_no_lot_that_is_drawn_after_them(planted):
    layout = planted("brewery", 16)
    start = dispatched(layout, Rule(4, 3, is_by_time=True))
    plan, reported = plan_in(layout, start), []
    annealer = Annealer(layout, Random(0), lambda state: reported.append(checked(layout, state)))
    annealer.run(Request(layout.plant, 30, clock=WorkClock()), threading.Event(), plan, [0], 0.5)
    assert reported[-1]["tardiness"] < start.closing.tardiness


def test_a_lot_is_filled_just_in_time_for_a_line_that_starts_late():
    layout = layout_of("""
        material Mix: in T, rest 2, shelf life 8
        material Cups
        tank T: capacity 100
        unit Heater
        unit Line: down 0..50
        task Heat { makes Mix; on Heater: size 10..100, rate 100 }
        task Fill { takes Mix; makes Cups; on Line: size 10..100, rate 25 }
        order Shop: 100 of Cups, due 54
        minimize tardiness
    """)
    state = dispatched(layout, BY_DUE_DATE)
    assert checked(layout, state)["tardiness"] == 0
    assert [batch.start for batch in schedule_in(layout, state).batches] == [46, 50]


def test_a_line_passes_over_a_supply_that_would_expire_while_it_is_drawn():
    layout = layout_of("""
        material Fruit: shelf life 10, stock 100
        material Jam
        supply 100 of Fruit at 5
        unit Line: down 0..8
        task Cook { takes Fruit; makes Jam; on Line: size 100, rate 25 }
        order Shop: 100 of Jam, due 12
        minimize tardiness
    """)
    state = dispatched(layout, BY_DUE_DATE)
    assert checked(layout, state)["tardiness"] == 0
    assert [bool(lot.outflows) for lot in schedule_in(layout, state).lots] == [False, True]


def test_a_free_cleaning_that_is_not_needed_is_left_out():
    layout = layout_of("""
        material A, B
        unit Line
        for X in A, B { task X { makes X; on Line: size 10, time 4 }; order X: 10 of X }
        changeover { any -> other: time 2 }
        cleaning on Line: time 2, after 8 h running
        minimize makespan
    """)
    state = dispatched(layout, BY_DUE_DATE)
    assert checked(layout, state)["makespan"] == 10
    assert schedule_in(layout, state).cleanings == ()


def test_a_rule_makes_an_intermediate_before_the_batch_that_takes_it():
    layout = layout_of("""
        material Base: capacity 100
        material Paint
        unit Mill, Mixer
        task Grind { makes Base; on Mill: size 50, time 2 }
        task Mix { takes Base; makes Paint; on Mixer: size 100, time 1 }
        order Shop: 200 of Paint, due 9
        minimize tardiness
    """)
    state = dispatched(layout, BY_DUE_DATE)
    assert (checked(layout, state)["tardiness"], state.closing.makespan) == (0, 9)


def test_a_rule_runs_a_task_whose_percentages_are_ranges():
    layout = layout_of("""
        material Light, Heavy
        unit Still
        task Distil { makes 20%..70% Light, 30%..80% Heavy; on Still: size 100, time 3 }
        order Shop: 140 of Light, due 6
        minimize tardiness
    """)
    state = dispatched(layout, BY_DUE_DATE)
    assert checked(layout, state)["tardiness"] == 0
    assert [batch.makes["Light"] for batch in schedule_in(layout, state).batches] == [70, 70]


def test_a_rule_stops_emptying_a_tank_when_that_only_fills_it():
    layout = layout_of("""
        material Product, Additive
        material Residue: stock 10, capacity 5
        unit Reactor
        task Prepare { makes 80% Residue, 20% Additive; on Reactor: size 5, time 2 }
        task Rework { takes 50% Residue, 50% Additive; makes Product; on Reactor: size 2, time 2 }
        order Shop: 2 of Product, due 6
        minimize tardiness
    """)
    assert dispatched(layout, BY_DUE_DATE).heads[0].count == 4


def test_a_step_may_take_a_unit_again_after_an_earlier_step_has_given_way():
    layout = layout_of((DATA / "decoder" / "branch_gives_way.plant").read_text())
    state = dispatched(layout, BY_DUE_DATE)
    checked(layout, state)
    assert state.heads[0].count == 3


def test_a_search_that_starts_as_its_time_ends_still_gives_a_schedule():
    plant = plantc.load(MODELS / "paint_works.plant")._plant
    incumbent, stop = Incumbent(plant), threading.Event()
    stop.set()
    method.solve(Request(plant, deadline=0.0), incumbent, stop)
    assert check_schedule(plant, incumbent.schedule).ok
