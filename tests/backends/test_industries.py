"""The search on the examples of a brewery, a dairy and a tablet site."""

import threading
from random import Random

import pytest

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.search.annealing.annealer import Annealer
from plantc.backends.native.search.pool import pool_of
from plantc.backends.native.search.schedules import schedule_in
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock
from plantc.schedule.checker import check_schedule

from ..support import MODELS

FAMILIES = """
    unit Granulator, Press, Line
    for family in A, B, C {
      for n in 1..4 {
        material "{family}{n} bulk": rest 24
        material "{family}{n}"
        recipe "{family}{n}" {
          type family
          makes "{family}{n} bulk"
          size 100
          step granulate { on Granulator: time 4 }
          step compress { on Press: time 4 }
        }
        task "Pack {family}{n}" {
          takes "{family}{n} bulk"; makes "{family}{n}"; on Line: size 100, time 2
        }
        order "{family}{n}": 300 of "{family}{n}", due 1000 * n
      }
    }
    changeover on Granulator, Press {
      any -> other: time 6, cost 600
      for family in A, B, C { any family -> other family: time 1, cost 100 }
    }
    minimize 100 * tardiness + cost
"""


def after_one_rule(model):
    """The incumbent and the pool, when the first dispatch rule has run."""
    incumbent = Incumbent(model._plant)
    pool = pool_of(model._plant, incumbent)
    pool.dispatch(Request(model._plant, 30, clock=WorkClock()), threading.Event())
    return incumbent, pool


@pytest.mark.parametrize("name", ["brewery", "dairy", "tablets"])
def test_the_first_rule_gives_a_schedule(name):
    model = plantc.load(MODELS / f"{name}.plant")
    incumbent, _ = after_one_rule(model)
    assert check_schedule(model._plant, incumbent.schedule).ok


def test_annealing_makes_each_family_in_one_campaign():
    model = plantc.parse(FAMILIES)
    incumbent, pool = after_one_rule(model)
    least, costs = 2 * (2 * 600 + 9 * 100), []
    assert incumbent.objectives[0] > 2 * least

    def report(state):
        verdict = check_schedule(model._plant, schedule_in(pool.layout, state))
        assert verdict.ok, verdict.violations
        costs.append(verdict.terms["cost"])

    request = Request(model._plant, 30, clock=WorkClock())
    annealer = Annealer(pool.layout, Random(0), report)
    annealer.run(request, threading.Event(), pool.best_plans()[0], [0], 1.0)
    assert costs == [least]


def test_annealing_leaves_no_order_of_the_brewery_late():
    """An order stays late unless two full lots trade amounts between kegs and cans."""
    model = plantc.load(MODELS / "brewery.plant")
    incumbent, pool = after_one_rule(model)
    annealer = Annealer(pool.layout, Random(0), pool.report)
    request = Request(model._plant, 300, clock=WorkClock())
    for _ in range(3):
        annealer.run(request, threading.Event(), pool.best_plans()[0], [0], 3.0)
    verdict = check_schedule(model._plant, incumbent.schedule)
    assert verdict.ok, verdict.violations
    assert verdict.terms["tardiness"] == 0
