"""A small plant, a board on it in this process, and `plantc serve` in a process of its own."""

import http.client
import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import psutil

import plantc
from plantc.board.board import Board
from plantc.board.settings import Settings

PATIENCE = 300
"""Seconds. It ends a hang, and allows for compiling the search on a busy machine."""

MODEL = """\
plant "Two mixers"
start 2026-03-02 06:00
material White, Blue
unit M1: type mixer, capacity 100
unit M2: type mixer, capacity 50
task White { makes White; on any mixer: size 10..100, time 2 }
task Blue { makes Blue; on any mixer: size 10..100, time 3 }
orders from "orders.csv"
minimize tardiness + makespan
"""
ORDERS = "Order,Product,Quantity,Due\nA,White,100,2\nB,Blue,50,3\n"


def planned(process, size, unit, start, end):
    step = {"step": process, "unit": unit, "start": start, "end": end}
    return {"id": f"{process}#1", "process": process, "size": size, "steps": [step]}


PLAN = {
    "format": 1,
    "batches": [planned("White", 100, "M1", 0, 2), planned("Blue", 50, "M2", 0, 3)],
    "allocations": [
        {"order": "A", "batch": "White#1", "quantity": 100},
        {"order": "B", "batch": "Blue#1", "quantity": 50},
    ],
}


def write_site(folder, name="site.plant"):
    (folder / "orders.csv").write_text(ORDERS)
    (folder / "plan.json").write_text(json.dumps(PLAN))
    (folder / name).write_text(MODEL)
    return folder / name


def board_on(model, plan="plan.json", **settings):
    return Board(model, Settings(workers=1, **settings), plan and model.parent / plan)


def do(board, action, **fields):
    """Act as a page that is up to date."""
    seen = board.snapshot()
    shown = seen.plan or seen.before
    view = {"revision": seen.revision, "plan": shown and shown.kept.name}
    return board.do({"action": action, **view, **fields})


def until(board, condition):
    deadline, snapshot = time.monotonic() + PATIENCE, board.snapshot()
    while not condition(snapshot):
        assert time.monotonic() < deadline, (snapshot.phase, snapshot.trouble)
        snapshot = board.snapshot(snapshot.version, timeout=1)
    return snapshot


def written(board):
    """The lines of the board's file that follow its `include`."""
    lines = board.storage.statements.read_text(encoding="utf-8").splitlines()
    first = next(index for index, line in enumerate(lines) if line.startswith("include"))
    return [line for line in lines[first + 1 :] if line]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def verified(board):
    """Whether the plan that the board's command reads is a schedule of the board's file."""
    model = plantc.load(board.storage.statements)
    return model.verify(plantc.load_result(board.storage.plan)).violations == ()


class Served:
    """A running `plantc serve`."""

    def __init__(self, model, *flags):
        command = [sys.executable, "-m", "plantc", "serve", model, "--no-browser", *flags]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().rstrip("\n")
        self.url = urlsplit(self.address)

    def request(self, path, body=None, headers=None):
        """The status, the headers and the body. A path with no `/` in front gets the token."""
        connection = http.client.HTTPConnection(self.url.hostname, self.url.port, timeout=PATIENCE)
        try:
            target = path if path.startswith("/") else self.url.path + path
            connection.request("GET" if body is None else "POST", target, body, headers or {})
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def view(self, condition=lambda view: True):
        deadline, view = time.monotonic() + PATIENCE, json.loads(self.request("view")[2])
        while not condition(view):
            assert time.monotonic() < deadline, (view["phase"], view["trouble"])
            view = json.loads(self.request(f"view?after={view['version']}")[2])
        return view

    def act(self, action, **fields):
        view = self.view()
        body = {"action": action, "revision": view["revision"], "plan": view["plan"], **fields}
        status, _, answer = self.request("act", json.dumps(body))
        return status, json.loads(answer)

    def workers(self, least=1):
        """The processes that it has started, once there are so many."""
        deadline = time.monotonic() + PATIENCE
        while len(found := psutil.Process(self.process.pid).children(recursive=True)) < least:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return found

    def end(self, how=signal.SIGINT):
        self.process.send_signal(how)
        self.process.wait(PATIENCE)
        self.process.stdout.close()
        return self.process.returncode


@contextmanager
def serving(model, *flags):
    served = Served(model, "--workers", "1", *flags)
    try:
        yield served
    finally:
        served.end()


def is_gone(process):
    """An orphan that has ended may stay a zombie, where the first process reaps none."""
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True
