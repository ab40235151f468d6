"""Every method for tanks, lines, shelf life, cleaning and prices against the brute-force oracle."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, note
from hypothesis import strategies as st

from ..support import BACKENDS, examples, solve
from .claims import assert_honest, assert_none_refuted, assert_proves_or_explains
from .drawing.process_strategies import FOCI, tiny_process_plants
from .oracles.process_oracle import judge, objectives_of
from .oracles.process_plans import fits_json, from_json


def assert_keeps_the_oracles_rules(plant, solved):
    if solved.result.has_schedule and fits_json(plant):
        terms = judge(plant, from_json(plant, json.loads(solved.result.to_json())))
        assert objectives_of(plant, terms) == pytest.approx(solved.objectives, abs=1e-3)


def assert_reaches(plant, solved, best):
    """A solver that had time enough has the optimum, whether or not it can prove that."""
    assert_keeps_the_oracles_rules(plant, solved)
    assert_proves_or_explains(plant, solved, best and best.objectives)
    if best and not solved.ran_out_of_time:
        assert solved.objectives == pytest.approx(best.objectives, abs=1e-5), solved.result.notes


@pytest.mark.parametrize("mixed", [False, True], ids=["alone", "mixed"])
@pytest.mark.parametrize("focus", FOCI)
@given(data=st.data())
@examples(4)
def test_the_formulations_reach_the_optimum(focus, mixed, data):
    plant, best = data.draw(tiny_process_plants(focus, mixed))
    note(text := plant.text())
    for backend in ("cpsat", "pyomo"):
        note(backend)
        assert_reaches(plant, solve(text, backend, "precedence", seconds=6, cold=True), best)
        if solved := solve(text, backend, "grid", may_refuse=True, seconds=6, cold=True):
            assert_reaches(plant, solved, best)


@pytest.mark.parametrize("backend", BACKENDS[2:])
@pytest.mark.parametrize("focus", FOCI)
@given(data=st.data())
@examples(2)
def test_minizinc_reaches_the_optimum(backend, focus, data):
    plant, best = data.draw(tiny_process_plants(focus))
    note(text := plant.text())
    assert_reaches(plant, solve(text, backend, "precedence", seconds=2, cold=True), best)


@given(drawn=tiny_process_plants())
@examples(20)
def test_auto_reaches_the_optimum(drawn):
    plant, best = drawn
    note(text := plant.text())
    assert_reaches(plant, solve(text, seconds=3), best)


def loosened_text(plant):
    """The plant without its resolution and its `batches` lines, and with a later horizon."""
    processes = tuple(replace(process, most=None) for process in plant.processes)
    horizon = plant.horizon + 4
    return replace(plant, has_resolution=False, processes=processes, horizon=horizon).text()


@given(drawn=tiny_process_plants())
@examples(20)
def test_no_proof_for_a_looser_plant_is_false(drawn):
    """The oracle's schedule is still one of the plant."""
    plant, best = drawn
    note(text := loosened_text(plant))
    pairs = (("cpsat", "precedence"), ("pyomo", "precedence"), ("pyomo", "grid"))
    results = [s for pair in pairs if (s := solve(text, *pair, may_refuse=True, seconds=1.5))]
    if best:
        assert_none_refuted(plant, results, best.objectives)


def test_search_is_honest_and_mostly_optimal():
    reached = []

    @given(drawn=tiny_process_plants())
    @examples(40)
    def check(drawn):
        plant, best = drawn
        note(plant.text())
        solved = solve(plant.text(), "native", "search", work=0.3)
        assert_keeps_the_oracles_rules(plant, solved)
        assert_honest(plant, solved, best and best.objectives)
        if best:
            reached.append(solved.objectives == pytest.approx(best.objectives, abs=1e-5))

    check()
    assert sum(reached) >= 0.75 * len(reached) > 0
