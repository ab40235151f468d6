"""The command line: its output, its files and its exit status."""

import json
import os
import subprocess
import sys

import pytest

import plantc
from plantc import files

from ..support import DATA, MODELS

TWO_DATES = MODELS / "lot_sizing_two_dates.plant"


def run(*arguments, **options):
    command = [sys.executable, "-m", "plantc", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr
    return done


def changed(tmp_path, old, new):
    (path := tmp_path / "site.plant").write_text(TWO_DATES.read_text().replace(old, new))
    return path


def test_check_passes_with_a_warning_and_fails_with_an_error(tmp_path):
    done = run("check", changed(tmp_path, "unit U1", "unit U1, U2"))
    assert (done.returncode, "site.plant:10:10: warning:" in done.stderr) == (0, True)
    done = run("check", changed(tmp_path, "on U1", "on U3"))
    assert (done.returncode, "site.plant:14:6: error: unknown unit" in done.stderr) == (2, True)


def test_solve_prints_tables_and_writes_files_that_verify(tmp_path):
    done = run("solve", TWO_DATES, "--json", tmp_path / "r.json", "--html", tmp_path / "r.html")
    assert (done.returncode, done.stderr) == (0, "")
    assert all(word in done.stdout for word in ("optimal", "P1#4", "P1_48", "Complete"))
    assert sorted(os.listdir(tmp_path)) == ["r.html", "r.json"]
    assert run("verify", TWO_DATES, tmp_path / "r.json").returncode == 0


def test_json_on_standard_output_stands_alone_and_set_overrides(tmp_path):
    path = changed(tmp_path, "time 12\n}", "time slow\n}\nparam slow = 12\nunit Unused")
    done = run("solve", path, "--backend", "pyomo", "--json", "-", "--set", "slow=750 min")
    assert json.loads(done.stdout)["objective"] == 1 + 2


def test_no_schedule_is_exit_status_1(tmp_path):
    done = run("solve", changed(tmp_path, "horizon 72", "horizon 47"), "--json", "-")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (1, "infeasible")


def test_verify_explains_a_refusal(tmp_path):
    broken = json.loads((DATA / "lot_sizing_2.json").read_text())
    broken["batches"][0]["steps"][0]["unit"] = "U1"
    (path := tmp_path / "r.json").write_text(json.dumps(broken))
    done = run("verify", MODELS / "lot_sizing_2.plant", path)
    assert (done.returncode, "runs `P1` on `U1`" in done.stdout) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "missing.plant"], "cannot read missing.plant"),
        (["check", MODELS], "is a directory"),
        (["check", TWO_DATES, "--set", "x"], "has no value"),
        (["solve", MODELS / "three_campaigns.plant", "--method", "cluster"], "plant:5:1: error:"),
        (["solve", TWO_DATES, "--json", "no/such/folder.json"], "cannot write"),
        (["compile", TWO_DATES, "--to", "excel"], "no format `excel`"),
    ],
)
def test_bad_input_is_exit_status_2(arguments, words):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


def test_the_model_is_never_overwritten(tmp_path):
    path = changed(tmp_path, "", "")
    assert run("compile", path, "--to", "lp", "-o", path).returncode == 2
    assert path.read_text() == TWO_DATES.read_text()


def test_without_minizinc_compile_works_and_solve_says_how_to_install_it(tmp_path):
    environment = {**os.environ, "PATH": str(tmp_path)}
    assert "solve ::" in run("compile", TWO_DATES, "--to", "minizinc", env=environment).stdout
    done = run("solve", TWO_DATES, "--backend", "minizinc", env=environment)
    assert (done.returncode, "apt-get install minizinc" in done.stderr) == (2, True)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "r.json").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(plantc.ModelError, match="no space left"):
        files.write_text(path, "new")
    assert (os.listdir(tmp_path), path.read_text()) == (["r.json"], "old")


def test_a_replaced_file_keeps_its_link_and_its_mode(tmp_path):
    (path := tmp_path / "r.json").write_text("old")
    path.chmod(0o640)
    (link := tmp_path / "link.json").symlink_to(path)
    files.write_text(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_a_new_plan_replaces_the_old_one_and_lists_what_moved(tmp_path):
    plan, sheet = tmp_path / "plan.json", tmp_path / "plan.csv"
    assert (
        run("solve", TWO_DATES, "--backend", "native", "--method", "edd", "--json", plan).returncode
        == 0
    )
    model = changed(tmp_path, "unit U1", "unit U1: down 13..20")
    flags = (
        "--backend",
        "native",
        "--from",
        plan,
        "--json",
        plan,
        "--csv",
        sheet,
        "--xlsx",
        tmp_path / "p.xlsx",
    )
    before = plan.read_text()
    refused = run("solve", model, *flags, "--now", 14)
    assert (refused.returncode, "no longer fits" in refused.stderr) == (2, True)
    assert (plan.read_text(), sheet.exists()) == (before, False)
    done = run("solve", model, *flags, "--now", 1)
    assert (done.returncode, "U1, 12 to 24 h, 120 kg  U1, 20 to 32 h" in done.stdout) == (0, True)
    assert done.stdout.endswith(
        f"\n\nTo see why orders are late: plantc explain {model} {plan} --from={plan} --now=1\n"
    )
    assert sorted(os.listdir(tmp_path)) == [
        "p.xlsx",
        "plan-orders.csv",
        "plan.csv",
        "plan.json",
        "site.plant",
    ]
    assert "after it is due" in run("explain", model, plan).stdout


def test_solve_points_to_explain_which_names_the_conflict(tmp_path):
    model = changed(tmp_path, "horizon 72", "horizon 30")
    done = run("solve", model, "--backend", "cpsat")
    assert (done.returncode, done.stdout.splitlines()[-1].endswith(f"plantc explain {model}")) == (
        1,
        True,
    )
    done = run("explain", model, "--time-limit", 120)
    assert (done.returncode, "site.plant:6:1: the horizon is 30 h" in done.stdout) == (1, True)


@pytest.mark.parametrize("name", ["brewery", "dairy", "tablets"])
def test_an_example_is_copied_with_the_sheets_that_its_loops_read(name, tmp_path):
    assert run("examples", name, tmp_path).returncode == 0
    copied = {path.name for path in tmp_path.iterdir()}
    assert copied == {path.name for path in MODELS.glob(f"{name}*")}


def test_an_example_is_copied_with_its_sheets_and_replaces_nothing(tmp_path):
    assert "paint_works" in run("examples").stdout
    assert run("examples", "paint_works", tmp_path).returncode == 0
    orders = tmp_path / "paint_orders.csv"
    orders.write_text(text := orders.read_text() + "SO-1,White,500\n")
    assert run("examples", "paint_works", tmp_path).returncode == 2
    done = run("solve", tmp_path / "paint_works.plant", "--csv", orders)
    assert (done.returncode, "already uses" in done.stderr, orders.read_text()) == (2, True, text)
