"""The Python API."""

import asyncio
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model

import plantc

from ..support import BACKENDS, DATA, MODELS, needs_minizinc

TEXT = """
material A
unit Fast, Slow
task A { makes A; on Fast: size 10, time 1; on Slow: size 10, time 3 }
order O: 10 of A
minimize makespan
"""


@pytest.mark.parametrize("backend", BACKENDS)
def test_solving_works_inside_an_event_loop(backend):
    async def solve():
        return plantc.parse(TEXT).solve(backend=backend, on_progress=seen.append)

    seen = []
    result = asyncio.run(solve())
    assert (result.status, result.objective, result.bound) == ("optimal", 1, 1)
    assert (result.backend, result.batches[0].id, result.terms) == (backend, "A#1", {"makespan": 1})
    assert seen[-1].batches == result.batches


def test_a_script_needs_no_main_guard_and_may_share_a_folder_with_anything(tmp_path):
    (work := tmp_path / "work").mkdir()
    (work / "pickle.py").write_text("raise SystemExit(3)")
    (script := tmp_path / "plan.py").write_text(
        f"import plantc\nprint(plantc.parse({TEXT!r}).solve().objective)"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=work)
    assert (done.stdout, done.stderr) == ("1.0\n", "")


def test_ctrl_c_returns_the_best_schedule_so_far():
    def interrupt(result):
        if result.has_schedule and not seen:
            seen.append(result)
            raise KeyboardInterrupt

    seen = []
    model = plantc.load(MODELS / "lot_sizing_3a.plant")
    result = model.solve("pyomo", time_limit=600, on_progress=interrupt)
    assert (result.status, result.notes[-1]) == ("feasible", "interrupted")
    assert result.objective <= seen[0].objective
    assert model.verify(result).ok


def test_with_no_time_the_status_is_unknown():
    result = plantc.load(MODELS / "lot_sizing_large.plant").solve(time_limit=0.001)
    assert (result.status, result.notes[-1]) == ("unknown", "stopped at the time limit")


def assert_runs_on_slow(compiled):
    for _ in range(2):
        result = compiled.solve()
        assert (result.status, result.objective) == ("optimal", 3)
        assert [batch.steps[0].unit for batch in result.batches] == ["Slow"]


def test_a_constraint_added_in_pyomo_is_honoured():
    compiled = plantc.parse(TEXT).compile("pyomo", method="precedence")
    model = compiled.native
    assert isinstance(model, pyo.ConcreteModel)
    assert compiled.solve().objective == 1
    model.mine = pyo.Constraint(expr=model.runs["A#1", "Fast"] == 0)
    assert_runs_on_slow(compiled)
    model.runs["A#1", "Slow"].fix(0)
    assert compiled.solve().status == "infeasible"


def test_an_added_delay_is_not_tidied_away():
    compiled = plantc.parse(TEXT).compile("pyomo", method="precedence")
    compiled.native.start["A#1"].setlb(1.5)
    assert compiled.solve().batches[0].start == 1.5


def test_a_constraint_added_in_cpsat_is_honoured():
    compiled = plantc.parse(TEXT).compile("cpsat", method="precedence")
    model = compiled.native
    assert isinstance(model, cp_model.CpModel)
    index = [variable.name for variable in model.proto.variables].index("runs[A#1,Fast]")
    model.add(model.get_int_var_from_proto_index(index) == 0)
    assert_runs_on_slow(compiled)


@needs_minizinc
def test_a_constraint_added_in_minizinc_is_honoured():
    compiled = plantc.parse(TEXT).compile("minizinc", method="precedence")
    compiled.native += "constraint not runs_A_1_Fast;"
    assert_runs_on_slow(compiled)


def test_a_replaced_objective_proves_nothing_of_the_plants():
    compiled = plantc.parse(TEXT).compile("pyomo", method="precedence")
    compiled.native.objective.set_value(compiled.native.runs["A#1", "Fast"])
    result = compiled.solve()
    assert (result.status, result.objective, result.bound) == ("feasible", 3, None)


def test_a_removed_constraint_cannot_let_a_wrong_schedule_out():
    compiled = plantc.parse(TEXT).compile("pyomo", method="precedence")
    compiled.native.covered.deactivate()
    compiled.native.enough_stock.deactivate()
    with pytest.raises(plantc.ModelError, match="that the plant does not"):
        compiled.solve()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"backend": "cp-sat"}, "did you mean `cpsat`"),
        ({"method": "clusters"}, "did you mean `cluster`"),
        ({"backend": "cpsat", "solver": "glpk"}, "takes no solver"),
        ({"backend": "pyomo", "solver": "glpkk"}, "knows no solver `glpkk`"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_argument_is_explained(arguments, words):
    with pytest.raises(plantc.PlantcError, match=words):
        plantc.parse(TEXT).solve(**arguments)


def test_the_page_keeps_names_as_text_and_fetches_nothing():
    name = "<script>alert('x')</script>"
    model = plantc.parse(f'plant "{name}"\n' + TEXT.replace(" A", f' "{name}"'))
    page = model.html(model.solve())
    assert page.count("&lt;script&gt;") > 4
    assert not any(text in page for text in ("<script>alert", "http", "src=", "href="))


@pytest.mark.parametrize("name", ["headers", "kondili", "three_campaigns"])
def test_the_page_has_a_bar_for_each_step(name):
    result = plantc.load_result(DATA / f"{name}.json")
    page = plantc.load(MODELS / f"{name}.plant").html(result)
    bars = page.count('class="bar batch"') + page.count('class="bar late"')
    assert bars == sum(len(batch.steps) for batch in result.batches)
