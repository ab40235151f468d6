"""Times the language server over stdio, as an editor meets it, on files of 500 lines."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any

from measure import header, row

import plantc

COMMAND = [sys.executable, "-m", "plantc", "lsp"]
LINES = 500
REPEATS = 20


class Client:
    def __init__(self) -> None:
        self._server = subprocess.Popen(COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._requests = 0

    def send(self, method: str, params: object, **more: object) -> None:
        assert self._server.stdin
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        self._server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self._server.stdin.flush()

    def timed(self, method: str, params: object, **more: object) -> float:
        """Milliseconds until the server's next message."""
        started = time.perf_counter()
        self.send(method, params, **more)
        if "error" in (answer := self._receive()):
            raise SystemExit(f"{method}: {answer['error']}")
        return 1000 * (time.perf_counter() - started)

    def request(self, method: str, params: object) -> float:
        self._requests += 1
        return self.timed(method, params, id=self._requests)

    def quit(self) -> None:
        self.request("shutdown", None)
        self.send("exit", None)
        self._server.communicate()

    def _receive(self) -> Any:
        assert self._server.stdout
        length = int(self._server.stdout.readline().split(b":")[1])
        while self._server.stdout.readline().strip():
            pass
        return json.loads(self._server.stdout.read(length))


def with_orders(lines: list[str], products: int) -> str:
    orders = (
        f"order O{n}: {100 + n} of P{n % products}, release {n % 9}, due {50 + n}, weight 2"
        for n in range(LINES - len(lines) - 1)
    )
    return "\n".join([*lines, *orders, "minimize tardiness"])


def tasks(products: int, has_table: bool) -> str:
    names = [f"P{n}" for n in range(products)]
    lines = [f"material {', '.join(names)}", "unit R1, R2, R3: type reactor, capacity 900"]
    for name in names:
        on = "  on any reactor: size 50..900, time 2 + 0.01 * size"
        lines += [f"task {name} {{", f"  makes {name}", on, "}"]
    if has_table:
        times = " ".join(str(1 + n % 7 / 2) for n in range(products))
        lines += ["changeover {", " ".join(names), *(f"{name} {times}" for name in names), "}"]
    return with_orders(lines, products)


def recipes(products: int) -> str:
    lines = [
        f"material {', '.join(f'P{n}' for n in range(products))}",
        "unit A1, A2",
        "unit M1, M2, M3, M4: type mixer, capacity 1000",
        "unit R1, R2, R3, R4: type reactor, capacity 2000",
        "junction J1: from A1 A2, to M1 M2 M3 M4, rate 200",
        "junction J2: from M1 M2 M3 M4, to R1 R2 R3 R4, rate 200",
    ]
    for n in range(products):
        lines += [f"recipe P{n} {{", f"  makes P{n}", "  storage none"]
        for side in (1, 2):
            lines.append(f"  step draw{side} {{ share 50%; on A{side} }}")
            lines.append(f"  step mix{side} {{ on any mixer: time {n + side} }}")
        lines += ["  step react { from mix1, mix2; on any reactor: time 60 }", "}"]
    return with_orders(lines, products)


def measure(label: str, text: str, path: Path) -> None:
    client, document = Client(), {"uri": path.as_uri()}
    start = client.request("initialize", {"capabilities": {}})
    client.send("initialized", {})
    item = {**document, "languageId": "plant", "version": 0, "text": text}
    first = client.timed("textDocument/didOpen", {"textDocument": item})
    place = {"textDocument": document, "position": {"line": LINES - 2, "character": 20}}
    changes, compiles, completions, hovers = [], [], [], []
    for version in range(1, REPEATS + 1):
        change = {
            "textDocument": {**document, "version": version},
            "contentChanges": [{"text": f"{text} # {version}"}],
        }
        changes.append(client.timed("textDocument/didChange", change))
        compiles.append(1000 * timeit.timeit(lambda: plantc.parse(text), number=1))
        completions.append(client.request("textDocument/completion", place))
        hovers.append(client.request("textDocument/hover", place))
    client.quit()
    medians = map(statistics.median, (compiles, completions, hovers))
    row(label, *map(round, (start, first, statistics.median(changes), max(changes), *medians)))


def main() -> None:
    plants = {
        "40 tasks, orders": tasks(40, has_table=False),
        "30 tasks, a full table, orders": tasks(30, has_table=True),
        "40 recipes, orders": recipes(40),
    }
    checks = "First check", "Median check", "Worst", "The compiler alone"
    header("Milliseconds", "Start", *checks, "Completion", "Hover")
    with tempfile.TemporaryDirectory() as folder:
        for label, text in plants.items():
            measure(label, text, Path(folder, "model.plant"))


if __name__ == "__main__":
    main()
