"""`plantc sweep` as a real process."""

import csv
import json
import os
import signal
from pathlib import Path

import pytest

import plantc

from .rig import FILES, eventually, has_ended, run, start


def test_a_sweep_writes_its_table_and_files(site):
    flags = "--set=rate=0,100,200", "--set=rinse=30 min", "--set=closing=2026-03-03 07:00"
    done = run(*flags, "--json=rows.json", "--csv=rows.csv", "--html=rows.html")
    assert done.returncode == 0
    assert "Fixed      rinse = 30 min, closing = 2026-03-03 07:00" in done.stdout
    header, failed, slow, fast = (line.split() for line in done.stdout.splitlines()[-4:])
    assert header[:3] == ["rate", "status", "objective"] and failed[:2] == ["0", "failed"]
    assert (slow[2], "*" in slow, fast[2], "*" in fast) == ("6.5", False, "3.5", True)
    table = list(csv.DictReader(Path("rows.csv").read_text().splitlines()))
    assert [row["makespan"] for row in table] == ["", "6.5", "3.5"]
    assert "<svg" in Path("rows.html").read_text()
    best = json.loads(Path("rows.json").read_text())["rows"][2]
    Path("best.json").write_text(json.dumps(best["result"]))
    assert site.with_parameters(best["parameters"]).verify(plantc.load_result("best.json"))


def test_with_no_schedule_the_status_is_1_and_json_stands_alone(site):
    done = run("--set=rate=0,fast", "--json=-")
    assert done.returncode == 1
    assert [row["status"] for row in json.loads(done.stdout)["rows"]] == ["failed", "failed"]


def test_a_model_may_be_valid_only_with_the_values(site):
    Path("site.plant").write_text(FILES["site.plant"].replace("rate = 100", "rate = 0"))
    assert run("--set=rate=0,100").returncode == 0


def test_a_cache_that_cannot_be_written_is_a_warning(site):
    Path("cache").touch()
    done = run("--set=rate=0")
    assert "name a `--journal FILE`" in done.stderr and "1 failed" in done.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set=rate=2"], "set twice"),
        (["--set=rinse"], "has no value"),
        (["--csv=orders.csv"], "already uses"),
        (["--journal=out", "--json=out"], "already uses"),
        (["--html=missing/out.html"], "cannot write"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(hook, flags, message):
    done = run("--set=rate=100", *flags, env=hook.environment)
    assert done.returncode == 2 and message in done.stderr
    assert hook.solved() == []
    assert Path("orders.csv").read_text() == FILES["orders.csv"]


def test_a_sweep_resumes_after_ctrl_c_and_after_a_kill(hook):
    flags = "--set=rate=100,200,300", "--workers=1", "--json=-"

    def interrupt(blow, rate):
        hook.order("hold", rate)
        process = start(*flags, env=hook.environment)
        solver = hook.held(rate)
        assert f"rate = {rate - 100}" in process.stderr.readline()
        os.killpg(process.pid, blow)
        return solver, *process.communicate()

    solver, output, errors = interrupt(signal.SIGINT, 200)
    assert has_ended(solver) and "2 scenarios to go" in errors
    assert [row["status"] == "pending" for row in json.loads(output)["rows"]] == [False, True, True]
    assert hook.solved() == [100, 200]

    solver, *_ = interrupt(signal.SIGKILL, 300)
    eventually(lambda: has_ended(solver))
    assert hook.solved() == [200, 300]

    rows = json.loads(run(*flags, env=hook.environment).stdout)["rows"]
    assert [row["result"]["objective"] for row in rows] == [6, 3, 2]
    assert hook.solved() == [300]


def test_the_journal_can_be_named_and_emptied(site):
    flags = "--set=rate=0", "--journal=kept"
    assert "[1/1]" in run(*flags).stderr
    assert "Took 1 row from kept" in run(*flags).stderr
    assert "[1/1]" in run(*flags, "--fresh").stderr
