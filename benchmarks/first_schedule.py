"""How soon `auto` has a schedule for each example, from the start of a fresh interpreter."""

from __future__ import annotations

import subprocess
import sys
import time

from measure import MODELS, header, row, run

SCRIPT = """
import os, sys, plantc
show = lambda result: result.has_schedule and (print(len(result.batches), flush=True), os._exit(0))
plantc.load(sys.argv[1]).solve(on_progress=show)
"""


def main() -> None:
    run("warm-up")
    header("Plant", "Batches", "First schedule, s", "MB in 5 s")
    for path in sorted(MODELS.glob("*.plant")):
        started = time.monotonic()
        batches = subprocess.check_output([sys.executable, "-c", SCRIPT, path], text=True).strip()
        seconds = round(time.monotonic() - started, 1)
        time.sleep(1)  # for its worker to end
        row(path.stem, batches, seconds, round(run("solve", path, "--time-limit", 5).megabytes))


if __name__ == "__main__":
    main()
