"""Starts `plantc serve` from an installation, and fetches its page, its script and a plan."""

import json
import signal
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

program, model = sys.argv[1:]
command = [program, "serve", model, "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
    try:
        address = board.stdout.readline().strip()

        def fetch(path):
            with build_opener(ProxyHandler({})).open(address + path, timeout=120) as answer:
                return answer.read().decode()

        assert 'id="gantt"' in fetch("")
        assert "class Chart" in fetch("board.js")
        assert ".board" in fetch("board.css")
        view = json.loads(fetch("view"))
        while not view["isValid"]:
            assert view["phase"] == "solving", view["trouble"]
            view = json.loads(fetch(f"view?after={view['version']}"))
        assert json.loads(fetch("export/json"))["batches"]
    finally:
        board.send_signal(signal.SIGTERM)
