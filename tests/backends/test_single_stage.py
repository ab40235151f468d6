"""Plants whose optimum is worked out with no solver, on every backend and formulation."""

import pytest

import plantc

from ..support import BACKENDS, METHODS, MODELS, errors, solve, solve_unaided

TWO_DATES = (MODELS / "lot_sizing_two_dates.plant").read_text()
THREE = """
material A, B, C
unit U
task A { makes A; on U: size 10, time 1 }
task B { makes B; on U: size 10, time 1 }
task C { makes C; on U: size 10, time 1 }
order a: 10 of A, deadline 1
order c: 10 of C
"""
ONE = "material A\nunit U, V\n"
CASES = {
    "two dates": (TWO_DATES, 0),
    "only neighbours pay a changeover": (
        THREE
        + "order b: 10 of B\nchangeover { A -> C: time 9; C -> B: time 9 }\nminimize makespan",
        3,
    ),
    "an unordered batch bridges": (THREE + "changeover { A -> C: time 9 }\nminimize makespan", 3),
    "a bridge avoids what is forbidden": (THREE + "changeover { A -> C: forbidden }", 3),
    "an instant rinse bridges": (
        THREE + "task Rinse { on U }\nchangeover { A -> C: time 9 }\nminimize makespan",
        2,
    ),
    "a least size of 0 lets units share an order": (
        ONE + "task A { makes A; on U, V: size 0..100, time 1 + 0.1 * size }\norder a: 60 of A",
        4,
    ),
    "no size at all": (ONE + "task A { makes A; on U, V: time 2 }\norder a: 1000 of A", 2),
    "the small order first, when it may": (
        ONE + "task A { makes A; on U: size 10, time 1 }\nminimize tardiness\n"
        "order big: 30 of A, due 0\norder small: 10 of A, due 1",
        4,
    ),
    "the early order first, when it must": (
        ONE + "task A { makes A; on U: size 10, time 1 }\nminimize tardiness\n"
        "order big: 30 of A, due 0\norder small: 10 of A, due 1\nfill by due date",
        6,
    ),
    "stock ignores a release": (
        "material A: stock 10\nunit U\ntask A { makes A; on U: size 10, time 1 }\n"
        "order a: 10 of A, release 5, due 0\norder b: 10 of A, due 0\nminimize tardiness",
        1,
    ),
    "a setup comes first": (
        ONE + "task A { makes A; on U: size 10, time 1, setup time 2 }\norder a: 20 of A",
        4,
    ),
    "thirds": (ONE + "task A { makes A; on U: size 10, time 1 / 3 }\norder a: 20 of A", 2 / 3),
    "profit fills the horizon": (
        "horizon 5\nmaterial A: price 2\nunit U\n"
        "task A { makes A; on U: size 10, time 2, cost 3 }\nmaximize profit",
        34,
    ),
    "nothing to do": (ONE + "task A { makes A; on U, V: time 1 }", 0),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("backend", BACKENDS)
def test_the_optimum_is_reached(backend, method, case):
    text, best = CASES[case]
    result = solve(text, backend, method).result
    assert result.objective == pytest.approx(best, abs=1e-6)
    if (backend, method) == ("pyomo", "precedence"):
        assert (result.status, result.bound) == ("optimal", result.objective)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_later_rank_breaks_ties_only(backend):
    text = (
        ONE + "task A { makes A; on U: size 10, time 1, cost 5; on V: size 10, time 1, cost 1 }\n"
    )
    text += "order a: 30 of A\nminimize "
    assert solve(text + "makespan then cost", backend).objectives == (2, 7)
    assert solve(text + "cost then makespan", backend).objectives == (3, 3)
    assert solve(text + "makespan then cost", backend).status == "optimal"


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_infeasible_model_is_a_status(backend):
    result = solve(TWO_DATES.replace("due 24", "deadline 23"), backend).result
    assert (result.status, result.objective, result.batches) == ("infeasible", None, ())


def test_the_approximate_count_loses_the_optimum_and_claims_nothing():
    result = solve(TWO_DATES, "pyomo", batch_count="approximate").result
    assert (result.status, result.objective, result.bound) == ("feasible", 12, 0)
    assert "guessed batch counts" in result.notes[0]
    strict = TWO_DATES.replace("due 24", "deadline 24")
    assert solve(strict, "pyomo", batch_count="approximate").status == "unknown"


def test_preordering_loses_the_optimum_and_claims_nothing():
    text = THREE.replace("deadline 1", "due 0").replace("10 of C", "10 of C, due 1, weight 9")
    assert solve(text + "minimize tardiness", "pyomo").result.objective == 2
    result = solve_unaided(text + "minimize tardiness", "pyomo", preorder=0.5).result
    assert (result.status, result.objective, result.bound) == ("feasible", 10, 0)


def test_clusters_claim_nothing_where_a_run_should_be_split():
    text = THREE + "task D { on U: time 1; batches 1 }\norder b: 20 of B\nminimize makespan\n"
    text += "changeover { any -> any: time 9; any -> B: time 0; B -> any: time 0 }"
    assert solve(text, "cpsat", "precedence").result.objective == 5
    result = solve_unaided(text, "cpsat", "cluster").result
    assert (result.status, result.bound) == ("feasible", 0)
    assert "triangle inequality" in result.notes[0]


def test_an_integer_solver_leaves_its_grid_but_claims_nothing():
    text = (
        ONE + "task A { makes A; on U: size 0..100, time size; on V: size 0..100, time 2 * size }\n"
    )
    text += "order a: 100 of A"
    result = solve_unaided(text, "cpsat").result
    assert result.objective == pytest.approx(200 / 3)
    assert (result.status, result.bound) == ("feasible", 0)
    assert result.notes == ("best possible with sizes in steps of 1 kg",)
    assert solve(text, "auto").status == "optimal"


@pytest.mark.parametrize("backend", BACKENDS)
def test_ragged_numbers_do_not_overflow(backend):
    text = (
        ONE + "task A { makes A; on U: size 1234.567..2345.678, time 8 / 1.37 + size / 777.77 }\n"
    )
    text += "order a: 4000.001 of A, due 1.23456789\nminimize 1.001 * tardiness + makespan / 7"
    end = 2 * 8 / 1.37 + 4000.001 / 777.77
    best = 1.001 * (end - 1.23456789) + end / 7
    assert solve(text, backend, seconds=5).result.objective == pytest.approx(best)


@pytest.mark.parametrize("backend", BACKENDS)
def test_no_batch_could_be_dropped(backend):
    text = ONE + "task A { makes A; on U, V: size 10..20, time 1 }\ntask Idle { on U: time 1 }\n"
    result = solve(text + "order a: 40 of A, due 99\nminimize tardiness", backend).result
    made = sum(batch.size for batch in result.batches)
    assert all(made - batch.size < 40 for batch in result.batches)


@pytest.mark.parametrize("method", METHODS)
def test_too_large_a_program_is_refused(method):
    orders = "".join(f"order o{n}: 10 of A, due {n}\n" for n in range(2000))
    text = ONE + f"task A {{ makes A; on U: size 10, time 1 }}\n{orders}fill by due date"
    with pytest.raises(plantc.UnsupportedError, match="too large"):
        solve_unaided(text, "auto", method)


def test_a_method_refuses_what_it_cannot_express_and_names_one_that_can():
    text = ONE + "resolution time 1\ntask A { makes A; on U, V: size 1..9, time size / 7 }"
    with pytest.raises(plantc.UnsupportedError, match=r"(?s)4:19.*`--method precedence`"):
        solve(text, "cpsat", "cluster")


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_unit_with_a_setup_cost_is_not_idle_while_it_runs(backend):
    text = ONE + "task A { makes A; on U: size 1, setup cost 4 }\nminimize cost then tardiness\n"
    text += "order O0: 1 of A, due 1\norder O1: 1 of A, due 2"
    assert solve(text, backend).objectives == (4, 0)


@pytest.mark.parametrize("backend", ["pyomo", "cpsat"])
def test_a_tiny_time_for_each_gram_counts(backend):
    text = "time in d\nquantity in g\n" + ONE
    text += (
        "task A { makes A; on U: size 1 t..5 t, time 1 h + size / (2 t/min) }\norder a: 4 t of A"
    )
    assert solve(text, backend).result.objective == pytest.approx(62 / 1440, abs=1e-7)


def test_nothing_is_proved_with_numbers_that_strain_a_milp_solver():
    text = ONE + "task A { makes A; on U: size 1e9..4e9, time 1 + size / 1e9 }\norder a: 6e9 of A"
    result = solve_unaided(text, "pyomo").result
    assert (result.status, result.bound) == ("feasible", 0)
    assert "numbers this large" in result.notes[0]


def test_a_schedule_of_too_many_batches_is_refused():
    text = CASES["profit fills the horizon"][0].replace("horizon 5", "horizon 1e8")
    with pytest.raises(plantc.UnsupportedError, match="the limit is 200,000"):
        solve(text, "cpsat", "cluster")


def test_times_that_vanish_in_their_measure_are_an_error():
    text = "time in month\n" + ONE + "task A { makes A; on U, V: size 1, time 2 s }"
    assert "every time is below" in errors(text)[0].message
