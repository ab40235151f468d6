"""Runs the command line as a user does, and measures the whole process."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

import plantc
from plantc.backends import dispatch
from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request

MODELS = Path(__file__).parent.parent / "models"


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    """The peak of the largest process."""
    exit_status: int


def run(*arguments: object) -> Run:
    started = time.monotonic()
    command = [sys.executable, "-m", "plantc", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return Run(time.monotonic() - started, usage.ru_maxrss / 1024, process.returncode)


def solve(path: Path, *flags: object) -> tuple[plantc.Result, Run]:
    """The result is read back from its JSON and verified again."""
    with tempfile.TemporaryDirectory() as folder:
        measured = run("solve", path, *flags, "--json", f"{folder}/result.json")
        result = plantc.load_result(f"{folder}/result.json")
    if result.has_schedule and not (verdict := plantc.load(path).verify(result)):
        raise SystemExit(f"{path.name}: {verdict.violations[0]}")
    return result, measured


def solve_text(text: str, *flags: object) -> tuple[plantc.Result, Run]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "drawn.plant")).write_text(text)
        return solve(path, *flags)


def value(result: plantc.Result) -> float:
    return math.inf if result.objective is None else result.objective


def solve_here(
    text: str, backend: str, method: str | None, seconds: float, is_quick: bool = False
) -> plantc.Result:
    """With no worker process, for a method that takes less time than starting one."""
    started, plant = time.monotonic(), plantc.parse(text)._plant
    incumbent = Incumbent(plant)
    request = Request(plant, time.monotonic() + seconds, backend, method, is_quick=is_quick)
    dispatch.run(request, incumbent, threading.Event())
    return replace(incumbent.result(), seconds=time.monotonic() - started)


def row(*cells: object) -> None:
    texts = (f"{c:.4f}".rstrip("0").rstrip(".") if isinstance(c, float) else c for c in cells)
    print("|", " | ".join("-" if text is None else str(text) for text in texts), "|", flush=True)


def header(*names: str) -> None:
    row(*names)
    print("|" + "---|" * len(names))
