"""A small plant in three files, and a hook that shows and steers what its solvers' processes do."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

import plantc

FILES = {
    "site.plant": """
        plant "Site"
        start 2026-03-02 06:00
        param rate = 100
        param rinse = 0
        param closing = 2026-03-09 06:00
        horizon closing
        include "mixer.plant"
        orders from "orders.csv"
        minimize makespan
    """,
    "mixer.plant": """
        material Paint
        unit Mixer
        task Mix { makes Paint; on Mixer: size 100, time 600 / rate, setup time rinse }
    """,
    "orders.csv": "order,material,quantity,due\nShop,Paint,100,9\n",
}
QUICK = {"backend": "native", "method": "edd"}
COMMAND = [sys.executable, "-m", "plantc"]

_HOOK = """
import os, sys
from pathlib import Path

if "plantc.backends.runtime.worker" in sys.orig_argv:
    from plantc.backends import dispatch

    def run(request, incumbent, stop, solve=dispatch.run, here=Path(__file__).parent):
        rate = request.plant.parameters.get("rate")
        with open(here / "solved", "a") as log:
            print(rate, file=log)
        if (here / f"crash-{rate}").exists():
            os._exit(1)
        solve(request, incumbent, stop)
        if (here / f"crash-late-{rate}").exists():
            os._exit(1)
        if (here / f"hold-{rate}").exists():
            (here / f"hold-{rate}").unlink()
            (here / f"held-{rate}-{os.getpid()}").touch()
            stop.wait()

    dispatch.run = run
"""


class Hook:
    """It acts in each process that has its folder on its path."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "sitecustomize.py").write_text(_HOOK)
        self.environment = {**os.environ, "PYTHONPATH": str(folder)}

    def order(self, action, rate):
        """`crash`, `crash-late` with a schedule, or `hold` once with a schedule until stopped."""
        (path := self.folder / f"{action}-{rate}").touch()
        return path

    def held(self, rate):
        marker = eventually(lambda: next(self.folder.glob(f"held-{rate}-*"), None))
        marker.unlink()
        return psutil.Process(int(marker.name.rpartition("-")[2]))

    def solved(self):
        """The rates that were started since the last call."""
        (log := self.folder / "solved").touch()
        rates = sorted(map(int, log.read_text().split()))
        log.unlink()
        return rates


def write_site(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return plantc.load(folder / "site.plant")


@contextmanager
def _interruptible_children():
    """Let new processes take Ctrl-C, even if the tests were started with SIGINT ignored.

    A child inherits an ignored signal, whereas a handled one goes back to its default.
    """
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def start(*flags, **options):
    command = [*COMMAND, "sweep", "site.plant", "--backend=native", "--method=edd", *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with _interruptible_children():
        return subprocess.Popen(command, **pipes, start_new_session=True, **options)


def run(*flags, **options):
    process = start(*flags, **options)
    output, errors = process.communicate()
    return subprocess.CompletedProcess(flags, process.returncode, output, errors)


def eventually(find):
    for _ in range(3000):
        if found := find():
            return found
        time.sleep(0.02)
    raise AssertionError("it never happened")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def objectives(rows):
    return [row.result and row.result.objective for row in rows]
