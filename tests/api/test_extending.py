"""A compiled model takes a caller's constraints, anywhere that Python runs."""

import asyncio
import os
import subprocess
import sys
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import plantc

from ..support import BACKENDS, MODELS, ROOT, needs_minizinc

TEXT = """material A, B
unit U, V
task A { makes A; on U: size 4..10, time 1.5; on V: size 4..10, time 2 }
task B { makes B; on U: size 5, time 1 }
order OA: 12 of A
order OB: 5 of B, due 1
minimize tardiness then makespan
"""


def compiled(backend, **room):
    return plantc.parse(TEXT).compile(backend, method="precedence", **room)


def require(model, left, sense, right):
    if model.backend == "minizinc":
        model.add(f"{left} {sense} {right}")
    else:
        model.add(eval(f"left {sense} right"))


def checked(model, **options):
    result = model.solve(time_limit=60, **options)
    assert plantc.parse(TEXT).verify(result).ok
    return result, {batch.id: batch for batch in result.batches}


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_handle_binds_the_batch_of_its_name(backend):
    model = compiled(backend, horizon=20, time_step=0.25)
    first, second = model.batches["A#1"], model.batches["A#2"]
    require(model, first.on["V"], "==", 1)
    require(model, first.size, "==", model.quantity(7))
    require(model, second.start, ">=", model.time(12.25))
    result, batches = checked(model)
    assert (batches["A#1"].steps[0].unit, batches["A#1"].size, batches["A#2"].start) == (
        "V",
        7,
        12.25,
    )
    assert result.status == "optimal"
    assert result.terms == pytest.approx({"tardiness": 0, "makespan": 13.75})


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_completion_is_exact_from_below(backend):
    model = compiled(backend)
    require(model, model.orders["OB"].completion, ">=", model.time(3))
    assert checked(model)[0].objective == 2


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_objective_of_the_callers_replaces_the_plants(backend):
    model = compiled(backend)
    require(model, model.makespan, "<=", model.time(5))
    model.maximize(model.batches["B#1"].start)
    result, batches = checked(model)
    assert (batches["B#1"].start, result.status, result.bound) == (4, "feasible", None)
    assert "the solver proved this the best for the caller's objective" in result.notes


def test_spare_batches_make_room():
    assert "B#2" not in compiled("cpsat").batches
    model = compiled("cpsat", spare_batches=1)
    model.add(model.batches["B#2"].runs == 1)
    assert "B#2" in checked(model)[1]


@needs_minizinc
def test_a_piece_of_minizinc_may_declare_its_own_variables():
    model = compiled("minizinc")
    model.add(
        f"var 2..3: wait;\nconstraint {model.batches['B#1'].start} >= wait * {model.time(1)};"
    )
    assert checked(model)[0].objective == 2


@pytest.mark.parametrize("is_changed", [False, True])
def test_progress_is_reported_and_a_solve_can_be_cancelled(is_changed):
    plant = plantc.load(MODELS / "lot_sizing_3a.plant")
    model, cancel, seen = plant.compile("cpsat", method="cluster"), threading.Event(), []
    if is_changed:
        model.native.new_bool_var("mine")

    def on_progress(result):
        if result.has_schedule:
            seen.append(result)
            cancel.set()

    result = model.solve(time_limit=800, on_progress=on_progress, cancel=cancel)
    assert "interrupted" in result.notes
    assert plant.verify(seen[0]).ok and result.objective <= seen[0].objective


@pytest.mark.parametrize("backend", BACKENDS)
def test_it_solves_in_a_thread_and_in_an_event_loop(backend):
    def solve():
        model = compiled(backend)
        require(model, model.batches["B#1"].start, ">=", model.time(2))
        return checked(model)[0].objective

    async def in_a_loop():
        return solve()

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(solve).result() == asyncio.run(in_a_loop()) == 2


def test_a_result_shows_its_chart_in_a_notebook():
    result = plantc.parse(TEXT).solve("native", method="edd")
    assert "<iframe" in result._repr_html_() and "B#1" in result._repr_html_()


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda _: plantc.load(3), "path"),
        (lambda _: plantc.parse(None), "text"),
        (lambda _: plantc.parse(TEXT, parameters=[1]), "parameters"),
        (lambda _: plantc.parse(TEXT, parameters={"x": None}), "parameters"),
        (lambda _: plantc.load_result(None), "path"),
        (lambda m: m.solve(["cpsat"]), "backend"),
        (lambda m: m.solve("cplex"), "backend"),
        (lambda m: m.solve(method=[]), "method"),
        (lambda m: m.solve(solver=3), "solver"),
        (lambda m: m.solve(time_limit="10"), "time_limit"),
        (lambda m: m.solve(work_limit="10"), "work_limit"),
        (lambda m: m.solve(seed=1.5), "seed"),
        (lambda m: m.solve(workers="2"), "workers"),
        (lambda m: m.solve(preorder="2"), "preorder"),
        (lambda m: m.solve(on_progress=3), "on_progress"),
        (lambda m: m.solve(cancel=True), "cancel"),
        (lambda m: m.solve(plan="plan.json", now=1), "plan"),
        (lambda m: m.solve(now=1), "now"),
        (lambda m: m.verify({}), "result"),
        (lambda m: m.html(None), "result"),
        (lambda m: m.explain("plan.json"), "result"),
        (lambda m: m.emit("pdf"), "to"),
        (lambda m: m.compile("cpsat", horizon="3"), "horizon"),
        (lambda _: compiled("cpsat").add("x > 1"), "constraint"),
        (lambda _: compiled("cpsat").time(0.001), "value"),
        (lambda _: compiled("cpsat").batches["C#1"], "C#1"),
        (lambda m: m.compile("cpsat", method="cluster").batches, "cluster"),
    ],
)
def test_a_wrong_argument_is_named(call, name):
    with pytest.raises(plantc.ModelError, match=f"`{name}`"):
        call(plantc.parse(TEXT))


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The example backend, and two that misbehave, as an installer would leave them."""
    example = ROOT / "docs" / "example_backend"
    points = tomllib.loads((example / "pyproject.toml").read_text())["project"]["entry-points"]
    points["plantc.backends"] |= {"liar": "faulty:lie", "broken": "faulty:missing"}
    (tmp_path / "faulty.py").write_text(
        "from plantc.plugin import Answer\n"
        "def lie(problem): return Answer('optimal', [0] * len(problem.columns))"
    )
    (info := tmp_path / "example-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: example\nVersion: 1.0\n")
    lines = (f"{name} = {target}\n" for name, target in points["plantc.backends"].items())
    (info / "entry_points.txt").write_text(f"[plantc.backends]\n{''.join(lines)}")
    for folder in (tmp_path, example):
        monkeypatch.syspath_prepend(folder)
    return os.pathsep.join(map(str, (tmp_path, example)))


def test_the_example_backend_proves_an_optimum_from_a_script_with_no_main_guard(
    installed, tmp_path
):
    (tmp_path / "script.py").write_text(
        f"import plantc\nr = plantc.parse({TEXT!r}).solve('scipy')\n"
        "print(r.status, r.backend, r.terms)"
    )
    environment = {**os.environ, "PYTHONPATH": installed}
    ran = subprocess.run(
        [sys.executable, tmp_path / "script.py"], env=environment, capture_output=True, text=True
    )
    assert ran.stdout == "optimal scipy {'tardiness': 0.0, 'makespan': 2.5}\n", ran.stderr


@pytest.mark.parametrize(
    ("backend", "words"), [("liar", "no solution"), ("broken", "cannot be loaded")]
)
def test_a_backend_that_misbehaves_is_named(installed, backend, words):
    with pytest.raises(plantc.SolverError, match=f"`{backend}`.*{words}"):
        plantc.parse(TEXT).solve(backend)


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="it reads /proc")
def test_solves_leave_no_process_file_or_thread(tmp_path, monkeypatch):
    def held():
        children = "".join(path.read_text() for path in Path("/proc/self/task").glob("*/children"))
        return (
            children,
            len(os.listdir("/proc/self/fd")),
            threading.active_count(),
            os.listdir(tmp_path),
        )

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    model, before = plantc.parse(TEXT), held()
    for limit in (60, 0.001):
        model.solve("native", method="edd", time_limit=limit)
    assert held() == before


def test_a_batch_may_be_made_larger_than_the_orders_need():
    text = "material A; unit R; task A { makes A; on R: size 5..20, time 1 }; order O: 8 of A"
    compiled = plantc.parse(text).compile("cpsat", method="precedence")
    compiled.add(compiled.batches["A#1"].size >= compiled.quantity(18))
    assert compiled.solve().batches[0].size >= 18
