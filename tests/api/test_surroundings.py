"""plantc in a checkout, in a deleted folder, and in its worker process."""

import os
import subprocess
import sys
import sysconfig
import time

import pytest

import plantc
from plantc.backends.runtime import process

from ..support import ROOT
from .test_cli import TWO_DATES, run


@pytest.fixture
def deleted_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "gone").mkdir()
    monkeypatch.chdir(folder)
    folder.rmdir()


def test_the_api_solves_in_a_deleted_folder(deleted_folder, monkeypatch):
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    assert plantc.parse(TWO_DATES.read_text()).solve("pyomo").status == "optimal"


def test_a_command_in_a_deleted_folder_writes_elsewhere_or_says_why_not(deleted_folder, tmp_path):
    assert run("solve", TWO_DATES, "--json", tmp_path / "plan.json").returncode == 0
    assert plantc.load_result(tmp_path / "plan.json").has_schedule
    done = run("solve", TWO_DATES, "--json", "plan.json")
    assert done.returncode == 2
    assert "cannot write plan.json" in done.stderr


def test_a_command_in_a_deleted_folder_still_protects_its_input(deleted_folder, tmp_path):
    (model := tmp_path / "site.plant").write_text(TWO_DATES.read_text())
    assert "already uses" in run("solve", "../site.plant", "--json", model).stderr


def test_the_checkout_can_be_imported_from_its_root_with_no_editable_install():
    """`-S` leaves out the hook of the editable install, which maps the folders."""
    script = "import plantc, plantc.models; print(plantc.backends.__file__, plantc.models.__file__)"
    done = subprocess.run(
        [sys.executable, "-S", "-c", script],
        cwd=ROOT,
        env={**os.environ, "PYTHONPATH": sysconfig.get_path("purelib")},
        capture_output=True,
        text=True,
    )
    expected = (ROOT / folder / "__init__.py" for folder in ("backends", "models"))
    assert done.stdout == "{} {}\n".format(*expected), done.stderr


def describe_worker(publish, stop):
    return {
        "standard input is empty": os.path.samestat(os.fstat(0), os.stat(os.devnull)),
        "leads its process group": os.getpgrp() == os.getpid(),
    }


def wait_for_the_stop(publish, stop):
    publish("waiting")
    stop.wait()
    return "stopped"


def test_the_worker_waits_on_no_standard_input_and_has_its_own_process_group():
    watch = process.Watch(None, time.monotonic() + 120, None)
    watch.run(describe_worker)
    assert watch.latest == {"standard input is empty": True, "leads its process group": True}


def test_the_worker_hears_a_request_to_stop(monkeypatch):
    class Impatient(process.Watch):
        def receive(self, content):
            self.stop_at = time.monotonic()
            return super().receive(content)

    monkeypatch.setattr(process, "_GRACE_SECONDS", 60)
    watch = Impatient(None, time.monotonic() + 120, None)
    watch.run(wait_for_the_stop)
    assert watch.latest == "stopped"


def test_on_windows_the_worker_gets_a_process_group_by_a_flag(monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
        options = process._own_process_group()
    assert options == {"creationflags": 512}
