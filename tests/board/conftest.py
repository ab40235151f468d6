"""Fixtures for the board's tests."""

import threading

import pytest

from plantc.board import board as board_module
from plantc.board.replanning import Progress

from .rig import board_on, write_site


class ScriptedRun:
    """Stands in for the solver, and reports what a test tells it to."""

    def __init__(self, problem, spare, on_news):
        self.problem, self._on_news = problem, on_news
        self.progress = Progress("solving", problem.best)
        self.thread = threading.Thread()

    def report(self, best, phase="finished"):
        self.progress = Progress(phase, best)
        self._on_news()

    def stop(self):
        self.report(self.progress.best, "stopped")


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path)


@pytest.fixture
def runs(monkeypatch):
    """No solver runs. The list gets each run that a board starts."""
    started = []

    def start(*arguments):
        started.append(ScriptedRun(*arguments))
        return started[-1]

    monkeypatch.setattr(board_module, "Run", start)
    monkeypatch.setattr(board_module.Spare, "start", lambda _: None)
    return started


@pytest.fixture
def board(site, runs):
    with board_on(site) as opened:
        yield opened
