"""`events` and `windows` against the brute-force oracle for networks."""

import threading
import time
from dataclasses import replace

import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import plantc
from plantc.backends.formulations.events.formulation import with_points
from plantc.backends.formulations.events.numbering import Numbering
from plantc.backends.formulations.events.slots import Points
from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request
from plantc.backends.solving.engine import TARGETS
from plantc.backends.solving.lexicographic import solve_ranks
from plantc.backends.solving.loading import engine_for
from plantc.compiler.presolve.choices import Choices
from plantc.schedule.types import Schedule

from ..support import BACKENDS, examples, solve
from .claims import assert_honest
from .drawing.network_strategies import tiny_networks
from .oracles.network_oracle import network_optimum


def without_releases(plant):
    return replace(plant, orders=tuple(replace(order, release=0) for order in plant.orders))


NETWORKS = tiny_networks().map(without_releases)


def best_among(plant, points, schedule=None):
    """The incumbent of `events` on these points. A schedule fixes all of its decisions."""
    formulation = with_points(Choices(plant), points, TARGETS["pyomo"])
    if schedule is not None:
        chosen = formulation.chosen_for(schedule, points.events / 2)
        for decision in formulation.decisions:
            decision.var.low = decision.var.high = int(decision.var in chosen)
    incumbent = Incumbent(plant)
    request = Request(plant, time.monotonic() + 60, "pyomo", "events", workers=1)
    engine = engine_for("pyomo", formulation.program)
    solve_ranks(request, formulation, engine, incumbent, threading.Event())
    return incumbent


def as_written(plant, minimised):
    ranks = zip(plant.objectives, minimised, strict=True)
    return tuple(objective.sign * value for objective, value in ranks)


@pytest.mark.long
@given(drawn=NETWORKS)
@examples(25)
def test_enough_event_points_reach_the_oracles_optimum(drawn):
    note(drawn.text())
    plant = plantc.parse(drawn.text())._plant
    found = best_among(plant, Points(events=int(drawn.horizon) + 2, span=3))
    best = network_optimum(drawn)
    if best is None:
        assert found.schedule is None
    else:
        assert as_written(plant, found.objectives) == pytest.approx(best, abs=1e-5)


@given(drawn=NETWORKS, spare=st.integers(0, 2), is_stepped=st.booleans())
@examples(25)
def test_a_schedule_of_the_grid_has_its_place_among_event_points(drawn, spare, is_stepped):
    lines = drawn.text().splitlines()
    text = "\n".join(line for line in lines if is_stepped or "resolution" not in line)
    note(text)
    solved = solve(text, "pyomo", "grid", may_refuse=True, cold=True, seconds=5)
    if not (solved and solved.result.has_schedule):
        return
    plant = plantc.parse(text)._plant
    schedule = Schedule(solved.result.batches, solved.result.allocations)
    fewest = Numbering(plant, schedule).fewest_points()
    found = best_among(plant, Points(fewest.events + spare, fewest.span), schedule)
    assert found.objectives[0] <= solved.sign * solved.objectives[0] + 1e-5


@pytest.mark.parametrize("backend", BACKENDS)
@given(drawn=NETWORKS)
@examples(8)
def test_events_claims_only_what_holds(backend, drawn):
    note(drawn.text())
    solved = solve(drawn.text(), backend, "events", cold=True, seconds=1)
    assert_honest(drawn, solved, network_optimum(drawn))


@given(drawn=tiny_networks())
@examples(20)
def test_windows_claims_only_what_holds(drawn):
    note(drawn.text())
    if solved := solve(drawn.text(), "native", "windows", may_refuse=True, work=5):
        assert_honest(drawn, solved, network_optimum(drawn))
