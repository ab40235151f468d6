"""The method `search`, which has a form for each kind of plant."""

from __future__ import annotations

import threading
from importlib import import_module

from plantc.backends.job import Job
from plantc.backends.ledger import Ledger


def solve(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    kind = "cycles" if job.plant.cycle else "timely"
    import_module(f"plantc.backends.native.{kind}.search").solve(job, ledger, stop)
