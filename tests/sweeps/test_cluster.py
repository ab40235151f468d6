"""A real Dask scheduler and real workers, on loopback."""

import json
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import plantc
from plantc.sweeps import cluster
from plantc.sweeps.api import sweep

from .rig import FILES, QUICK, Hook, eventually, has_ended, objectives, start

pytest.importorskip("distributed")

LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
WITHOUT_PLANTC = "import sys; sys.modules['plantc'] = None"


class Dask:
    """Its scheduler cannot import plantc."""

    def __init__(self, folder):
        self.hook, self._processes, contact = Hook(folder), [], folder / "scheduler.json"
        flags = "--port=0", f"--scheduler-file={contact}"
        self.scheduler = self._start("scheduler", WITHOUT_PLANTC, *flags)
        eventually(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]

    def add_workers(self, amount, prelude="pass"):
        flags = self.address, "--nthreads=1", "--no-nanny", "--local-directory=."
        workers = [self._start("worker", prelude, *flags) for _ in range(amount)]
        for log in (self._log(self._processes.index(worker)) for worker in workers):
            eventually(lambda log=log: "Registered to" in log.read_text())
        return workers

    def _log(self, index):
        return self.hook.folder / f"{index}.log"

    def _start(self, role, prelude, *flags):
        script = f"{prelude}; from distributed.cli.dask_{role} import main; main()"
        with self._log(len(self._processes)).open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-c", script, *LOOPBACK, *flags],
                cwd=self.hook.folder,
                env=self.hook.environment,
                stderr=log,
            )
        self._processes.append(process)
        return process

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()


@pytest.fixture
def dask(tmp_path_factory):
    with closing(Dask(tmp_path_factory.mktemp("dask"))) as started:
        yield started


def in_background(site, dask, rates):
    options = {"cluster": dask.address, "journal": "kept", **QUICK}
    return ThreadPoolExecutor().submit(sweep, site, {"rate": rates}, **options)


def test_a_sweep_needs_no_disk_and_outlives_its_workers(site, dask, monkeypatch):
    dask.add_workers(2)
    for name in FILES:
        Path(name).unlink()
    dask.hook.order("hold", 200)
    rows = in_background(site, dask, [0, 100, 200, 300])
    dask.hook.held(200).parent().kill()
    assert objectives(rows.result()) == [None, 6, 3, 2]
    assert dask.hook.solved() == [100, 200, 200, 300]

    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.5)
    dask.hook.order("hold", 400)
    rows = in_background(site, dask, [300, 400, 600])
    dask.hook.held(400).parent().kill()
    assert [row.message for row in rows.result()] == [
        None,
        *["the cluster lost all of its workers"] * 2,
    ]
    with pytest.raises(plantc.SolverError, match="has no worker"):
        sweep(site, {"rate": 400}, cluster=dask.address)
    again = sweep(site, {"rate": [300, 400]}, journal="kept", **QUICK)
    assert [(row.is_reused, row.has_schedule) for row in again] == [(True, True), (False, True)]


def test_a_solver_stops_with_its_client_and_a_sweep_with_its_scheduler(site, dask, monkeypatch):
    dask.add_workers(1)
    dask.hook.order("hold", 200)
    process = start("--set=rate=200", f"--cluster={dask.address}", "--time-limit=600")
    solver = dask.hook.held(200)
    process.send_signal(signal.SIGINT)
    assert "1 pending" in process.communicate()[0]
    eventually(lambda: has_ended(solver))

    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    dask.hook.order("hold", 200)
    rows = in_background(site, dask, [0, 200, 300])
    dask.hook.held(200)
    dask.scheduler.kill()
    assert ["scheduler was lost" in row.message for row in rows.result()] == [False, True, True]


def test_a_worker_needs_the_same_plantc(site, dask):
    (other,) = dask.add_workers(1, "import plantc; plantc.__version__ = '0.0.1'")
    with pytest.raises(plantc.SolverError, match=r"has plantc 0\.0\.1, and each needs"):
        sweep(site, {"rate": 100}, cluster=dask.address)
    other.kill()
    dask.add_workers(1, WITHOUT_PLANTC)
    with pytest.raises(plantc.SolverError, match="has no plantc"):
        sweep(site, {"rate": 100}, cluster=dask.address)


@pytest.mark.parametrize("scheme", ["tcp", "pigeon"])
def test_a_scheduler_that_does_not_answer_is_an_error(site, monkeypatch, scheme):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(plantc.SolverError, match="cannot reach"):
        deaf.bind(("127.0.0.1", 0))
        sweep(site, {"rate": 100}, cluster=f"{scheme}://127.0.0.1:{deaf.getsockname()[1]}")


def test_without_dask_the_error_names_the_extra(site, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(plantc.SolverError, match=r"plantc\[cluster\]"):
        sweep(site, {"rate": 100}, cluster="unused")
