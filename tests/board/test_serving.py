"""`plantc serve` as a process: its guards, its solver, and how it ends."""

import io
import json
import re
import shlex
import signal
import subprocess
import sys
import time

import openpyxl
import psutil
import pytest

import plantc
from plantc.board.web.guards import REQUEST_BYTES

from ..support import MODELS
from .rig import PATIENCE, contents, is_gone, serving, write_site

STOP = {"equipment": "M1", "start": 0, "end": 1}
ACTION = json.dumps({"action": "stop", **STOP})


def has_ended(view):
    return view["phase"] in ("stopped", "finished", "failed")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def served(model):
    with serving(model, "--from", model.with_name("plan.json")) as running:
        running.act("halt")
        running.view(has_ended)
        yield running


def test_it_listens_on_this_machine_alone_under_a_long_token(served):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", served.address)
    sockets = psutil.Process(served.process.pid).net_connections()
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"]


def test_the_page_fetches_nothing_from_outside(served):
    for path in ("", "board.js", "board.css"):
        status, headers, body = served.request(path)
        assert status == 200
        assert "default-src 'none'; script-src 'self';" in headers["content-security-policy"]
        assert not re.search(rb"https?://", body)


@pytest.mark.parametrize("path", ["", "view", "act", "board.js", "export/json", "why?order=A"])
def test_a_request_without_the_token_is_refused(served, model, path):
    token, files = served.url.path.strip("/"), contents(model.parent)
    for prefix in ("/", "//", f"/{token[:-1]}/", f"/{token}x/", "/%C3%A4/", f"/x/../{token}/"):
        status, _, body = served.request(prefix + path, ACTION if path == "act" else None)
        assert status == 403
        assert token.encode() not in body
    assert contents(model.parent) == files


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "plant.example:{port}"},
        {"Host": "localhost:{port}"},
        {"Host": "127.0.0.1"},
        {"Host": "127.0.0.1:{port}.plant.example"},
        {"Origin": "http://plant.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "https://127.0.0.1:{port}"},
        {"Origin": "null"},
    ],
)
def test_a_request_with_another_host_or_origin_is_refused(served, model, headers):
    """Only the headers name another host. Each request goes to the board itself."""
    headers = {name: value.format(port=served.url.port) for name, value in headers.items()}
    files = contents(model.parent)
    assert served.request("view", None, headers)[0] == 403
    assert served.request("act", ACTION, headers)[0] == 403
    assert contents(model.parent) == files


def test_a_request_past_the_limit_is_refused(served):
    halt = json.dumps({"action": "halt"}).encode()
    assert served.request("act", halt.ljust(REQUEST_BYTES))[0] == 200
    status, _, body = served.request("act", halt.ljust(REQUEST_BYTES + 1))
    assert (status, body) == (413, b"A request may have 64 KiB at most.")
    in_chunks = iter([halt, b" " * REQUEST_BYTES])
    assert served.request("act", in_chunks)[0] == 413


@pytest.mark.parametrize("body", [b"", b"[1]", b"{", b"\xff\xfe\xfd", b"[" * 20000])
def test_a_body_that_is_no_action_is_refused(served, body):
    assert served.request("act", body)[0] == 400


@pytest.mark.parametrize(
    "path", ["site.plant", "../site.plant", "export/..%2Fsite.plant", "export/site.plant"]
)
def test_no_request_names_a_file(served, path):
    assert served.request(path)[0] == 404


def test_the_exports_hold_the_plan(served, model):
    _, headers, body = served.request("export/json")
    assert headers["content-disposition"].endswith("site-plan.json")
    assert body == (model.parent / "site.board" / "plan.json").read_bytes()
    book = openpyxl.load_workbook(io.BytesIO(served.request("export/xlsx")[2]))
    assert book["Schedule"].max_row == 3
    assert b"White#1" in served.request("export/html")[2]


def run(*words, folder=None):
    command = [sys.executable, "-m", "plantc", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder, timeout=PATIENCE)


def test_a_port_that_is_taken_is_reported(served, site):
    done = run("serve", site, "--no-browser", "--port", served.url.port)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"cannot listen on port {served.url.port}" in done.stderr


def test_a_stop_is_repaired_and_the_stored_command_does_the_same(site):
    with serving(site, "--from", site.with_name("plan.json")) as served:
        served.act("stop", equipment="M2", start=4, end=30)
        served.act("now", time=1)
        served.act("order", name="C", material="White", quantity=100, due=1)
        view = served.view(has_ended)
        exported = json.loads(served.request("export/json")[2])
    assert (exported["objective"], exported["now"]) == (3 + 4, 1)
    done = run(*shlex.split(view["command"])[1:], "--json", "-", folder=site.parent)
    assert json.loads(done.stdout)["batches"] == exported["batches"]


def test_a_move_that_cannot_be_met_says_why_and_can_be_undone(site):
    with serving(site, "--from", site.with_name("plan.json")) as served:
        served.act("halt")
        served.view(has_ended)
        served.act("pin", batch="White#1", start=0)
        assert served.act("pin", batch="Blue#1", unit="M1", start=1)[0] == 200
        view = served.view(has_ended)
        assert not view["isValid"]
        assert "White#1" in view["trouble"]
        assert "Blue#1" in view["trouble"]
        assert served.request("export/json")[0] == 422
        served.act("undo")
        assert served.view()["isValid"]


def test_an_order_that_cannot_be_met_is_explained(site):
    with serving(site, "--from", site.with_name("plan.json")) as served:
        served.act("order", name="C", material="Blue", quantity=10, deadline=1)
        view = served.view(has_ended)
    assert not view["isValid"]
    assert "site.board.plant:5" in view["trouble"]


@pytest.fixture
def paint_works(tmp_path):
    """Its search goes on until it is stopped."""
    for path in MODELS.glob("paint_*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    return tmp_path / "paint_works.plant"


def test_a_solver_that_dies_leaves_the_board_running(paint_works):
    with serving(paint_works) as served:
        served.view(lambda view: view["isValid"])
        for worker in served.workers():
            worker.kill()
        view = served.view(has_ended)
        assert (view["phase"], view["isValid"]) == ("failed", True)
        assert "ended early" in view["trouble"]
        served.act("order", name="C", material="White", quantity=500)
        assert served.view(lambda view: view["isValid"])["trouble"] == ""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_is_left(paint_works, how):
    with serving(paint_works) as served:
        served.view(lambda view: view["isValid"])
        workers = served.workers(least=2)  # the one that solves, and the spare
        status = served.end(how)
    if how == signal.SIGKILL:
        deadline = time.monotonic() + PATIENCE
        while not all(map(is_gone, workers)) and time.monotonic() < deadline:
            time.sleep(0.1)
    assert all(map(is_gone, workers))
    assert status == (0 if how == signal.SIGINT else -how)
    board = paint_works.with_name("paint_works.board.plant")
    plan = plantc.load_result(paint_works.with_name("paint_works.board") / "plan.json")
    assert plantc.load(board).verify(plan).ok
