"""The formulation `events`, and the method `windows` on it and on a grid."""

import threading

import pytest

import plantc
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.windows import method as windows
from plantc.backends.native.windows.suitability import suits_windows, uses_events
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock

from ..support import BACKENDS, MODELS, solve
from .test_networks import CASES, line

KONDILI = (MODELS / "kondili.plant").read_text()

# A batch of each stage takes 1 + size / 10. One pair of size 20 ends at 6. Two pairs of size 40 / 3
# overlap, end at 7 and make 80 / 3. One pair that ends at 7 makes 25, and three make 22.5.
TWO_STAGES = """
horizon 7
material Feed: stock unlimited
material Mid{mid}
material Product: price 3
unit U, V
task Make {{ takes Feed; makes Mid; on U: size 0..30, time 1 + 0.1 * size }}
task Use {{ takes Mid; makes Product; on V: size 0..30, time 1 + 0.1 * size }}
maximize profit
"""
# Use needs 30 at once. The tank holds one batch, so two makers must end just as Use starts.
THROUGH_A_FULL_TANK = """
material Feed: stock unlimited
material Mid: capacity 10
material Product
unit U, V, W
task Make { takes Feed; makes Mid; on U: size 10, time 1; on V: size 10, time 1.5 }
task Use { takes Mid; makes Product; on W: size 30, time 1 }
order O: 30 of Product
minimize makespan
"""


def plant_of(text):
    return plantc.parse(text)._plant


def run_windows(plant, incumbent, work):
    request = Request(plant, deadline=work, clock=WorkClock(), workers=1)
    windows.solve(request, incumbent, threading.Event())
    return request


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("backend", "method"), [("pyomo", "events"), ("native", "windows")])
def test_the_optimum_of_a_small_network_is_reached(backend, method, case):
    text, best = CASES[case]
    assert solve(text, backend, method, cold=True, work=10).result.objective == pytest.approx(best)


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_amount_passes_through_a_full_tank(backend):
    result = solve(THROUGH_A_FULL_TANK, backend, "events", cold=True, seconds=10).result
    assert result.objective == pytest.approx(3)


@pytest.mark.parametrize("mid", ["", ": capacity 5", ": perishable"])
@pytest.mark.parametrize(("backend", "method"), [("pyomo", "events"), ("native", "windows")])
def test_sizes_and_times_lie_on_no_grid(backend, method, mid):
    result = solve(TWO_STAGES.format(mid=mid), backend, method, cold=True, work=5).result
    assert result.objective == pytest.approx(80)


def test_events_states_its_points_and_proves_nothing():
    result = solve(TWO_STAGES.format(mid=""), "pyomo", "events", cold=True, work=5).result
    assert result.status == "feasible"
    assert "events" not in (result.bound_by or "")
    assert any("event points on each unit" in note for note in result.notes)


def test_events_refuses_a_release():
    with pytest.raises(plantc.UnsupportedError, match="`events` cannot express an order's `rel"):
        solve(line().replace("of Product", "of Product, release 2"), "pyomo", "events")


def test_windows_goes_on_where_it_stopped():
    plant = plant_of(KONDILI)
    incumbent = Incumbent(plant)
    run_windows(plant, incumbent, work=0.1)
    assert incumbent.schedule is None  # one block of several is settled
    for _ in range(40):
        run_windows(plant, incumbent, work=0.1)
    assert -incumbent.objectives[0] >= 0.99 * 2744.375


def test_windows_ends_early_when_wider_models_gain_nothing():
    plant = plant_of(TWO_STAGES.format(mid=""))
    assert run_windows(plant, Incumbent(plant), work=1000).seconds_left > 900


def test_windows_suits_networks_of_a_moderate_size():
    assert suits_windows(plant_of(KONDILI))
    assert not uses_events(plant_of(KONDILI))
    assert suits_windows(plant_of(TWO_STAGES.format(mid="")))
    assert uses_events(plant_of(TWO_STAGES.format(mid="")))
    assert not suits_windows(plant_of((MODELS / "westenberger_kallrath.plant").read_text()))
    assert not suits_windows(plant_of(line(quantity=100_000)))
    assert not suits_windows(plant_of(KONDILI + "\nchangeover { any -> any: time 1 }"))
