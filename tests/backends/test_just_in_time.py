"""Just-in-time plants: the paper's methods, their bounds, and the formulations."""

from itertools import permutations

import numpy as np
import pytest

import plantc
from plantc.backends.native.just_in_time.subproblems import candidate_periods

from ..support import BACKENDS, MODELS, errors, solve

PESTICIDE = (MODELS / "pesticide.plant").read_text()
TANK = """
material A, B
unit T, U
task A {{ makes A; batches fewest; on T: size 10, time 2 }}
task B {{ makes B; batches fewest; on {unit}: size 10, time 2 }}
order a1: 4 of A, due {due}, holding 1, backlog 3
order a2: 16 of A, due {due} + 4, holding 2, backlog 2
order b: 10 of B, due {due} + 4, holding 1, backlog 1
minimize holding + backlog
"""


@pytest.mark.parametrize(
    ("method", "value"), [("serial", 273.952), ("iterative", 225.324), ("search", 193.461)]
)
def test_the_known_values_of_the_pesticide_plant(method, value):
    result = solve(PESTICIDE, "native", method).result
    assert result.objective == pytest.approx(value)
    assert 180 < result.bound <= 193.461


def test_the_grid_proves_the_pesticide_plant():
    result = solve(PESTICIDE, "pyomo").result
    assert (result.status, result.objective) == ("optimal", pytest.approx(193.461))


@pytest.mark.parametrize("due", [4, 2_000_000])
@pytest.mark.parametrize(("unit", "best"), [("T", 68), ("U", 48)])
def test_dominance_proves_the_optimum_however_far_the_dates(unit, best, due):
    result = solve(TANK.format(unit=unit, due=due), "native", "serial").result
    assert (result.status, result.objective) == ("optimal", best)


@pytest.mark.parametrize("method", ["grid", "precedence"])
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_formulation_reaches_the_same(backend, method):
    assert solve(TANK.format(unit="T", due=4), backend, method, seconds=5).result.objective == 68


def test_a_date_between_periods_gets_no_false_proof():
    text = TANK.format(unit="U", due=5)
    native, exact = solve(text, "native", "search").result, solve(text, "pyomo").result
    assert native.bound <= exact.objective == 48 < native.objective


def test_the_candidate_periods_hold_a_best_assignment():
    random = np.random.default_rng(0)
    for _ in range(50):
        ideal, (early, late) = random.integers(1, 9, 3), random.integers(1, 9, (2, 3))

        def best(periods, ideal=ideal, early=early, late=late):
            gaps = np.array(list(permutations(periods, 3))) - ideal
            return np.maximum(late * gaps, -early * gaps).sum(axis=1).min()

        assert best(candidate_periods(ideal, 99)) == best(range(1, 13))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("on T: size 10, time 2 }\ntask B", "on T: size 10, time 3 }\ntask B", "unequal times"),
        ("minimize", "changeover { A -> B: time 1 }\nminimize", "a changeover"),
        ("B; batches fewest; on T: size 10", "B; on T: size 5..10", "not fixed"),
    ],
)
def test_a_plant_of_another_kind_is_refused(old, new, words):
    with pytest.raises(plantc.UnsupportedError, match=f"(?s){words}.*--method grid"):
        solve(TANK.format(unit="T", due=4).replace(old, new), "native", "iterative")


def test_bad_input_gets_a_located_message():
    text = TANK.format(unit="U", due=4)
    assert errors(text.replace("holding 2", "holding -2"))[0].line == 7
    undated = "\n".join(line.split(", due")[0] for line in text.splitlines())
    assert "`holding` is always 0" in plantc.parse(undated).warnings[0].message
    fed = text.replace("makes A;", "takes B; makes A;").replace("10 of B", "10 of A")
    assert "`batches fewest` has no meaning for `B`" in errors(fed)[0].message
