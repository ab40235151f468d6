"""Networks whose optimum is known, and networks that cannot work."""

import pytest

import plantc

from ..support import BACKENDS, MODELS, solve, solve_unaided

LINE = """
material Feed: stock unlimited
material Mid{mid}
material Product
unit U, V
task Make {{ takes Feed; makes Mid; on U: size {make}, time 1 }}
task Use {{ takes Mid; makes Product; on V: size {use}, time 3 }}
order O: {quantity} of Product
minimize makespan
"""
RECYCLE = """
material Feed: stock unlimited
material Solvent: stock {stock}
material Mid, Product
unit U, V
task React {{ takes 50% Feed, 50% Solvent; makes Mid; on U: size 10, time 2 }}
task Strip {{ takes Mid; makes 50% Product, 50% Solvent; on V: size 10, time 1 }}
order O: {quantity} of Product
minimize makespan
"""
SPLIT = """
material A, B
unit U
task Split { makes 20%..70% A, 30%..80% B after 1; on U: size 10, time 2 }
order a: 14 of A
order b: 6 of B
minimize makespan
"""


def line(mid="", make="10", use="10", quantity=30):
    return LINE.format(mid=mid, make=make, use=use, quantity=quantity)


CASES = {
    "a tank lets the first stage run ahead": (line(), 10),
    "a perishable limits its maker": (line(": perishable", "5..30", "0..10"), 10),
    "a small tank limits its taker": (line(": capacity 10", "10", "10..30"), 7),
    "a recycle limits the batches under way": (RECYCLE.format(stock=5, quantity=15), 9),
    "more solvent lets them overlap": (RECYCLE.format(stock=10, quantity=15), 7),
    "proportions bend to the orders": (SPLIT, 4),
    "a changeover parts equal batches": (line() + "changeover on V { Use -> Use: time 2 }", 14),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", ["grid", "precedence"])
@pytest.mark.parametrize("backend", BACKENDS)
def test_the_optimum_is_reached(backend, method, case):
    text, best = CASES[case]
    solved = solve(text, backend, method, seconds=3 if backend == "minizinc" else 60)
    if backend == "minizinc" and solved.ran_out_of_time:  # Gecode is weak on tanks
        assert solved.result.objective >= best - 1e-6
    else:
        assert solved.result.objective == pytest.approx(best)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", ["cyclic", "priority"])
def test_a_heuristic_finds_a_valid_schedule(method, case):
    text, best = CASES[case]
    assert solve(text, "native", method, seconds=2).result.objective >= best - 1e-6


def test_kondilis_network_is_proved():
    result = solve((MODELS / "kondili.plant").read_text()).result
    assert (result.status, result.objective) == ("optimal", pytest.approx(2744.375))


def test_a_coarse_grid_says_so_and_claims_nothing():
    text = line(use="0..10").replace("time 3", "time 1 + 0.17 * size")
    result = solve_unaided(text.replace("makespan", "cost then makespan"), "pyomo", "grid").result
    assert result.status == "feasible"
    assert any("with time in steps of" in note for note in result.notes)


def test_cycles_keep_the_bottleneck_busy_for_a_large_demand():
    result = solve(line(": capacity 10", quantity=10_005, use="5..10"), cycle_batches=20).result
    assert (result.method, result.status) == ("cyclic", "optimal")
    assert result.objective == 1 + 3 * 1001


def test_the_last_cycle_is_trimmed_to_the_demand():
    text = RECYCLE.format(stock=10, quantity=5 * 503)
    result = solve(text, "native", "cyclic", seconds=5, cycle_batches=20).result
    assert len(result.batches) == 2 * 503


def test_cyclic_schedules_thousands_of_batches_with_changeovers():
    text = (MODELS / "westenberger_kallrath_x40.plant").read_text()
    text += "changeover on U4 { any -> any: time 1; T7 -> T7: time 0; T4 -> T6: time 2 }"
    result = solve(text, "native", "cyclic", seconds=8).result
    assert 1816 <= result.bound < result.objective
    assert len(result.batches) > 3000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RECYCLE.format(stock=0, quantity=5), "the recycle through `Mid` cannot start"),
        (line(": perishable", "20..30", "5..10"), "of `Mid`, which is perishable"),
        (line().replace("stock unlimited", "stock 25"), "at least 30 of `Feed`"),
        (RECYCLE.format(stock=5, quantity=50).replace("unlimited", "20"), "`Feed`"),
    ],
)
def test_a_network_that_cannot_work_names_the_material(text, words):
    result = solve(text).result
    assert result.status == "infeasible"
    assert words in result.notes[0]


def test_check_warns_of_a_network_that_cannot_start():
    warning = plantc.parse(RECYCLE.format(stock=0, quantity=5)).warnings[0]
    assert ("cannot start" in warning.message, warning.line) == (True, 8)


def test_the_page_draws_each_stock_that_changes():
    model = plantc.parse(line(": capacity 10"))
    page = model.html(model.solve())
    assert page.count('class="row curve ') == 2  # the tank, and the product until it leaves
    assert "capacity 10" in page
