"""The function `sweep` on this machine."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import pytest

import plantc
from plantc.sweeps.api import _Progress, sweep
from plantc.sweeps.solving import Outcome

from .rig import FILES, QUICK, objectives


def test_every_combination_is_solved_in_order(site):
    closing = datetime(2026, 3, 2, 12, 45)
    rows = sweep(
        site, {"rate": [100, 200], "rinse": ["30 min", "1 h"], "closing": closing}, **QUICK
    )
    assert objectives(rows) == [6.5, None, 3.5, 4]
    assert [row.is_best for row in rows] == [False, False, True, False]
    assert rows[2].parameters == {"rate": 200, "rinse": "30 min", "closing": closing}


def test_the_best_rows_follow_the_sense_and_every_rank(site):
    goal = "maximize -1 * tardiness then -1 * makespan"
    model = plantc.parse(FILES["site.plant"].replace("minimize makespan", goal))
    rows = sweep(model, {"rate": [100, 200, "2 * 100"]}, **QUICK)
    assert objectives(rows) == [0, 0, 0]
    assert [row.is_best for row in rows] == [False, True, True]


def test_two_workers_solve_at_once(site, hook):
    hook.order("hold", 100), hook.order("hold", 200)
    with ThreadPoolExecutor() as pool:
        rows = pool.submit(sweep, site, {"rate": [100, 200]}, workers=2, **QUICK)
        solvers = [hook.held(100), hook.held(200)]
        for solver in solvers:
            solver.kill()
        assert objectives(rows.result()) == [6, 3]


def test_failures_are_rows_and_only_crashes_are_tried_again(site, hook):
    crashes = [hook.order("crash", 200), hook.order("crash-late", 300)]
    values = {"rate": [0, 100, 200, 300]}
    rows = sweep(site, values, journal="kept", **QUICK)
    assert [row.status == "failed" for row in rows] == [True, False, True, False]
    assert objectives(rows) == [None, 6, None, 2]
    assert "mixer.plant:4" in rows[0].message
    assert all("ended early" in row.message for row in rows[2:])
    for crash in crashes:
        crash.unlink()
    again = sweep(site, values, journal="kept", **QUICK)
    assert [row.is_reused for row in again] == [True, True, False, False]
    assert [row.message for row in again] == [rows[0].message, None, None, None]
    assert again[1].result == rows[1].result


def test_the_rows_show_as_a_table(site):
    rows = sweep(site, {"rinse": [timedelta(minutes=30), "<"]}, **QUICK)
    assert repr(rows).split("\n")[1].split()[:3] == ["1800", "s", rows[0].status]
    assert "<th>rinse</th>" in rows._repr_html_() and "<td>&lt;</td>" in rows._repr_html_()


def test_an_unknown_row_says_why():
    progress = _Progress([plantc.SweepRow({"rate": 1})], None)
    progress.add(0, Outcome(plantc.Result(status="unknown", notes=("too large", "other"))))
    assert (progress.rows[0].status, progress.rows[0].message) == ("unknown", "too large")


def test_a_method_that_refuses_is_a_row(site):
    (row,) = sweep(site, {"rate": 100}, backend="native", method="backward")
    assert row.status == "failed" and "`backward`" in row.message and not row.is_best


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({}, {}, "needs a parameter"),
        ({"rat": [1]}, {}, "did you mean `rate`"),
        ({"rate": []}, {}, "empty value"),
        ({"rate": [1, " "]}, {}, "empty value"),
        ({"rate": [1, "1"]}, {}, "value `1` twice"),
        ({"rate": range(10**15)}, {}, "limit of 10,000"),
        ({"rate": range(101), "rinse": range(100)}, {}, "limit of 10,000"),
        ({"rate": 1}, {"backend": "natve"}, "no backend"),
        ({"rate": 1}, {"time_limit": 0}, "time limit"),
        ({"rate": 1}, {"workers": 0}, "number of workers"),
        ({"rate": 1}, {"cluster": ""}, "address"),
    ],
)
def test_bad_arguments_are_refused_before_the_journal_is_made(
    site, tmp_path, values, options, message
):
    with pytest.raises(plantc.ModelError, match=message):
        sweep(site, values, journal="kept", **options)
    assert not (tmp_path / "kept").exists()


def test_importing_the_command_loads_nothing_heavy():
    heavy = {"dask", "distributed", "rich", "jinja2", "pandas", "numpy", "pyomo", "ortools"}
    script = f"import sys, plantc.cli.sweep; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n"
