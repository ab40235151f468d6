"""Compiling counts towards a time limit that the user gave, and not towards the default one."""

import gc
import math
import threading
import time
from contextlib import contextmanager
from unittest import mock

import numba
import pytest
from click.testing import CliRunner
from numba.core import event

import plantc
from plantc.backends import dispatch
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.compilation.waiting import compiling, wait_for_kernel
from plantc.backends.native.just_in_time import search
from plantc.backends.portfolio.named_methods import MethodRun
from plantc.backends.portfolio.running import run_method
from plantc.backends.request import Request
from plantc.backends.runtime import supervisor
from plantc.backends.runtime.stopwatch import Reading
from plantc.cli import app
from plantc.report import progress
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun
from plantc.sweeps.solving import Settings, solve_scenario

TEXT = """
material A; unit U; task A { makes A; on U: size 1, time 2 }
order O: 1 of A, due 1; minimize tardiness
"""
PLANT = plantc.parse(TEXT)._plant
SCHEDULE = Schedule(
    (Batch("A#1", "A", 1, {}, {"A": 1}, (StepRun("A", "U", 0, 2),)),), (Allocation("O", "A#1", 1),)
)


@pytest.fixture
def now(monkeypatch):
    """A clock on the wall that stands at `now.return_value`."""
    monkeypatch.setattr(time, "monotonic", clock := mock.Mock(return_value=0.0))
    return clock


@contextmanager
def pretend_to_compile(request, incumbent):
    with compiling(request, incumbent), event.trigger_event("numba:compile"):
        yield


def test_only_a_call_that_compiles_is_timed():
    request, incumbent = Request(PLANT, math.inf), Incumbent(PLANT)
    kernel, thresholds = numba.njit(lambda x: x + 1), gc.get_threshold()
    for compiles in (True, False):
        with compiling(request, incumbent):
            kernel(1)
            assert request.compile_time.reading.is_running == compiles
            assert any("plantc warm-up" in note for note in incumbent.result().notes) == compiles
        assert not request.compile_time.reading.is_running
        assert incumbent.result().notes == ()
    assert gc.get_threshold() == thresholds


@pytest.mark.parametrize(("excuses", "left"), [(True, 28), (False, 8)])
def test_compiling_in_two_lanes_is_excused_once(now, excuses, left):
    request = Request(PLANT, 30, excuses_compiling=excuses)
    now.return_value = 1
    with pretend_to_compile(request.part(0.5), Incumbent(PLANT)):
        with pretend_to_compile(request, Incumbent(PLANT)):
            now.return_value = 11
        now.return_value = 21
    now.return_value = 22
    assert request.seconds_left == left


@pytest.mark.parametrize(("share", "left"), [(1, 30), (0.1, 0)])
def test_a_method_with_a_share_of_the_time_makes_way_for_the_next(now, monkeypatch, share, left):
    seen = []

    def solve(request, incumbent, stop):
        with pretend_to_compile(request, incumbent):
            now.return_value = 20
            seen.append(request.seconds_left)

    monkeypatch.setattr("plantc.backends.portfolio.running.import_module", lambda _: search)
    monkeypatch.setattr(search, "solve", solve)
    request = Request(PLANT, 30, excuses_compiling=True)
    run_method(request, MethodRun("native", "search", share), Incumbent(PLANT), threading.Event())
    assert seen == [left]


def test_a_method_that_is_stopped_does_not_wait_for_its_kernel():
    request, stop, compiled = Request(PLANT, math.inf), threading.Event(), threading.Event()
    stop.set()
    try:
        assert not wait_for_kernel(compiled.wait, request, Incumbent(PLANT), stop)
    finally:
        compiled.set()


def test_a_kernel_that_fails_is_an_error_of_its_method():
    with pytest.raises(ZeroDivisionError):
        wait_for_kernel(
            lambda: 1 / 0, Request(PLANT, math.inf), Incumbent(PLANT), threading.Event()
        )


def test_the_supervisor_stops_later_by_the_time_for_compiling(now):
    watch = supervisor._Watch(Request(PLANT, 30, excuses_compiling=True), None, None, None)
    watch.receive(Reading(running_since=0))
    now.return_value = 40
    watch.receive(plantc.Result(status="unknown"))
    assert watch.stop_at == math.inf
    watch.receive(Reading(seconds_before=40))
    assert watch.stop_at == 70
    now.return_value = 71
    watch.receive(Reading(40, running_since=71))
    assert watch.stop_at == 70


def compile_for_ever(request, incumbent, stop):
    incumbent.offer(SCHEDULE, "native", "search")
    with pretend_to_compile(request, incumbent):
        threading.Event().wait()


def in_worker(request, publish, stop):
    with mock.patch.object(dispatch, "run", compile_for_ever):
        return supervisor._in_worker(request, publish, stop)


def test_cancelling_while_compiling_returns_the_best_schedule(monkeypatch):
    monkeypatch.setattr(supervisor, "_in_worker", in_worker)
    model, cancel, heard = plantc.parse(TEXT), threading.Event(), []
    model._on_compiling = heard.append

    def on_progress(result):
        if result.notes:
            cancel.set()

    result = model.solve(on_progress=on_progress, cancel=cancel)
    assert (result.objective, heard) == (1, [True])
    assert "plantc warm-up" in result.notes[0]
    assert result.notes[1] == "interrupted"


def test_only_a_solve_with_no_limit_excuses_compiling(monkeypatch, tmp_path):
    solve = mock.Mock(return_value=plantc.Result(status="unknown"))
    monkeypatch.setattr(supervisor, "solve", solve)
    monkeypatch.setattr("plantc.model.explain_plant", solve)
    (path := tmp_path / "site.plant").write_text(TEXT)
    model = plantc.load(path)
    scenario = Settings("auto", None, None, None, None, 0)

    def excuses(_):
        request = solve.call_args.args[0]
        solve.reset_mock()
        return request.excuses_compiling

    assert excuses(model.solve())
    assert excuses(CliRunner().invoke(app, ["solve", str(path)]))
    assert not excuses(model.solve(time_limit=30))
    assert not excuses(CliRunner().invoke(app, ["solve", str(path), "--time-limit", "30"]))
    assert not excuses(model.explain())
    assert not excuses(solve_scenario(model, scenario, {}, threading.Event()))


def test_a_log_gets_one_line_on_standard_error(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    others = set(threading.enumerate())
    with progress.display(0) as display:
        for is_compiling in (True, False, True, False):
            display.on_compiling(is_compiling)
        for timer in set(threading.enumerate()) - others:
            timer.join()
    assert capsys.readouterr() == ("", f"{progress._COMPILING}\n")


def test_a_log_gets_no_line_if_the_solve_ends_without_waiting(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 3600)
    with progress.display(0) as display:
        display.on_compiling(True)
    assert capsys.readouterr() == ("", "")


def test_a_terminal_shows_that_the_search_is_being_compiled(monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress.display(time.monotonic()) as display:
        display.on_compiling(True)
    output, errors = capsys.readouterr()
    assert (output, progress._COMPILING in errors) == ("", True)
