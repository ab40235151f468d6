"""The portfolio: what it reports, parts, failures, and runs that repeat."""

import threading
import time

import pytest

import plantc
from plantc.backends import dispatch
from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio import running
from plantc.backends.portfolio.choosing_methods import lineup
from plantc.backends.portfolio.named_methods import MethodRun
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock
from plantc.compiler.presolve.independent_parts import independent_parts

from ..support import MODELS, solve

LINE = """
material A{n}, B{n}
unit U{n}
task A{n} {{ makes A{n}; on U{n}: size 5..10, time {time} }}
task B{n} {{ makes B{n}; on U{n}: size 10, time 1 }}
changeover on U{n} {{ A{n} -> B{n}: time 3; B{n} -> A{n}: time 1 }}
order A{n}: 20 of A{n}, due 3
order B{n}: 10 of B{n}, due 2
"""
TWO_LINES = LINE.format(n=1, time=2) + LINE.format(n=2, time=3)
SHOP = """
material A, B, C; unit M, N, O
order A: 1 of A; order B: 1 of B; order C: 1 of C
recipe A { makes A; size 1
  step a { on M: time 3 }; step b { on N: time 2 }; step c { on O: time 2 } }
recipe B { makes B; size 1
  step a { on M: time 2 }; step b { on O: time 1 }; step c { on N: time 4 } }
recipe C { makes C; size 1
  step a { on N: time 4 }; step b { on O: time 3 } }
minimize makespan
"""


def parts_of(text):
    return [list(part.processes) for part in independent_parts(plantc.parse(text)._plant)]


@pytest.mark.parametrize(("objective", "best"), [("tardiness", 3 + 5), ("makespan", 8)])
def test_independent_parts_add_up(objective, best):
    text = f"{TWO_LINES}minimize {objective}"
    assert parts_of(text) == [["A1", "B1"], ["A2", "B2"]]
    result = solve(text).result
    assert (result.status, result.objective, result.bound) == ("optimal", best, best)


@pytest.mark.parametrize(
    "tie",
    [
        "minimize tardiness + makespan",
        "minimize makespan then tardiness",
        "junction J: from U1, to U2\nminimize tardiness",
        "task C { takes A1; makes A2; on U2: size 1, time 1 }\nminimize tardiness",
    ],
)
def test_what_ties_parts_together_keeps_a_plant_whole(tie):
    assert len(parts_of(TWO_LINES + tie)) == 1


def test_one_infeasible_part_makes_the_plant_infeasible():
    assert (
        solve(f"{TWO_LINES}order X: 10 of B2, deadline 0.5\nminimize tardiness").status
        == "infeasible"
    )


def test_the_result_names_what_proved_the_bound():
    result = solve(SHOP).result
    assert (result.status, result.objective) == ("optimal", 11)
    assert result.bound_by == "precedence on cpsat"


def test_search_solves_a_job_shop():
    assert solve(SHOP, "native", "search", work=0.5).result.objective == 11


@pytest.mark.parametrize("workers", [1, 2, 4])
def test_a_method_that_fails_loses_nothing(monkeypatch, workers):
    monkeypatch.setattr(running, "solve_ranks", lambda *_: 1 / 0)
    monkeypatch.setattr(running, "refute", lambda *_: 1 / 0)
    plant = plantc.parse(SHOP)._plant
    incumbent = Incumbent(plant)
    dispatch.run(
        Request(plant, time.monotonic() + 120, workers=workers), incumbent, threading.Event()
    )
    assert incumbent.result().objective == 11
    assert any("failed, and others went on" in note for note in incumbent.result().notes)


@pytest.mark.parametrize("name", ["lot_sizing_2", "three_stages", "pesticide_large", "sorbitol"])
def test_a_limit_on_work_repeats(name):
    model = plantc.load(MODELS / f"{name}.plant")
    first, second = (model.solve(work_limit=0.6, seed=5) for _ in range(2))
    assert first.has_schedule
    assert (first.batches, first.bound) == (second.batches, second.bound)


@pytest.mark.parametrize("keywords", [{"workers": 2}, {"backend": "minizinc"}, {"work_limit": 0}])
def test_a_limit_on_work_that_could_not_repeat_is_refused(keywords):
    with pytest.raises(plantc.ModelError, match="work"):
        plantc.parse(SHOP).solve(**{"work_limit": 1, **keywords})


def test_no_exact_model_is_built_for_thousands_of_batches():
    plant = plantc.load(MODELS / "westenberger_kallrath_x40.plant")._plant
    lanes, contenders = lineup(Request(plant, time.monotonic() + 30, workers=2), size=3500)
    assert [run.method for lane in lanes for run in lane.opening] == ["cyclic"]
    assert not contenders


def test_a_solver_widens_past_a_searched_schedule_that_it_has_no_room_for(monkeypatch):
    # Re-timed, the search's own schedule would be the best one already.
    monkeypatch.setattr("plantc.backends.native.search.rounds.retimed", lambda _, plan, __: plan)
    plant = plantc.load(MODELS / "three_stages.plant")._plant
    incumbent, stop = Incumbent(plant), threading.Event()
    request = Request(plant, 4, workers=1, clock=WorkClock())
    running.run_method(request, MethodRun("native", "search"), incumbent, stop)
    assert incumbent.result().objective < 1840
    request = Request(plant, 6, workers=1, clock=WorkClock())
    running.run_method(request, MethodRun("pyomo", "precedence"), incumbent, stop)
    assert incumbent.result().objective == pytest.approx(1840.1728, abs=1e-3)
