"""Cyclic plants."""

import pytest

import plantc
from plantc.report import terminal

from ..support import BACKENDS, MODELS, errors, solve

THREE = (MODELS / "three_campaigns.plant").read_text()
FIXED = THREE.replace("\ncycle\n", "\ncycle 0.7\n")
STARCHES = (MODELS / "starches.plant").read_text()
ONE = """
cycle 10
material A: demand 1, holding 1{more}
unit R
task A {{ makes A; on R: size {size}, time 1, setup cost 2 }}
minimize cost + holding + disposal
"""


def test_search_finds_the_best_cycle_and_the_papers_bound():
    result = solve(THREE, "native", "search", seconds=20).result
    assert (result.status, result.cycle.length) == ("feasible", 0.7)
    assert (result.objective, result.bound) == pytest.approx((4121.7357, 4065.0536), abs=1e-4)


def test_a_fixed_cycle_is_proved():
    result = solve(FIXED, "pyomo").result
    assert (result.status, result.objective) == ("optimal", pytest.approx(4121.7357, abs=1e-4))


@pytest.mark.parametrize("backend", BACKENDS)
def test_two_short_campaigns_beat_one_long_one(backend):
    result = solve(ONE.format(size=5, more=""), backend).result
    assert (result.status, result.objective) == ("optimal", (2 * 2 + 25) / 10)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_surplus_is_thrown_away_as_it_arrives(backend):
    result = solve(ONE.format(size=12, more=", disposal 100"), backend).result
    assert result.objective == pytest.approx((2 + 50 + 200) / 10)


def test_cheap_disposal_pays_for_extra_batches_and_beats_the_printed_bound():
    result = solve(ONE.format(size=12, more=", disposal 0"), "native", "search").result
    assert (len(result.batches), result.objective) == (10, pytest.approx((2 + 10 / 2) / 10))
    assert 0.5 < result.bound <= 0.7


@pytest.mark.parametrize("method", ["model-based", "feasibility", "search"])
def test_several_reactors_share_one_length(method):
    text = THREE + "unit Second\nmaterial D: demand 500, holding 1\n"
    text += "task D { makes D; on Second: size 700, time 0.1, setup cost 50 }"
    result = solve(text, "native", method, seconds=3).result
    assert result.cycle.length == pytest.approx(1.4 * round(result.cycle.length / 1.4))
    assert result.objective >= result.bound > 4065


def test_operational_keeps_within_the_tanks():
    text = STARCHES.replace("disposal 0.05", "disposal 0.05, capacity 2600")
    assert solve(text, "native", "operational").result.has_schedule


def test_search_avoids_forbidden_changeovers():
    text = THREE + "changeover { A -> B: forbidden; C -> A: time 0.01, cost 40 }"
    assert solve(text, "native", "search", seconds=4).result.has_schedule


@pytest.mark.parametrize(
    ("text", "method"), [(THREE, "backward"), (FIXED, "model-based"), (ONE, "grid")]
)
def test_a_method_for_another_kind_of_cycle_is_refused(text, method):
    with pytest.raises(plantc.UnsupportedError, match="--method search"):
        solve(text.format(size=5, more="") if text is ONE else text, "auto", method)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            THREE.replace("demand 4000", "demand 9000"),
            "`Reactor` is overloaded: demand needs 106.3%",
        ),
        (ONE.format(size=4, more=""), "needs 2.5 batches of `A`; give it a `disposal` price"),
    ],
)
def test_a_cycle_that_cannot_work_says_why(text, words):
    assert words in plantc.parse(text).warnings[0].message
    result = solve(text).result
    assert (result.status, words in result.notes[0]) == ("infeasible", True)


def test_rates_that_hardly_repeat_get_the_length_and_a_way_out():
    text = THREE.replace("demand 2000", "demand 2000.37").replace("demand 3000", "demand 3001.11")
    with pytest.raises(plantc.UnsupportedError, match=r"after 70000 month.*disposal.*2000 for `A`"):
        solve(text)


def test_orders_in_a_cycle_are_a_located_error():
    assert errors(THREE + "order O: 1 of A")[0].line == THREE.count("\n") + 1


def test_the_reports_show_campaigns_costs_and_saw_teeth(capsys):
    model, result = plantc.parse(THREE), solve(THREE, "native", "feasibility").result
    terminal.show(model._plant, result)
    assert "Campaigns (month, kg)" in capsys.readouterr().out
    page = model.html(result)
    assert ("Costs per month" in page, page.count("row curve stock")) == (True, 3)


def test_the_bound_with_disposal_is_below_a_searched_cycle():
    result = solve(STARCHES, "native", "search", work=1).result
    assert result.bound == pytest.approx(5905.983, abs=1e-3)
    assert result.bound < result.objective < 6494.13  # the paper's (13), which is no bound here
