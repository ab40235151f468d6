"""Solves scenarios on this machine. A thread only waits for the process of its solve."""

from __future__ import annotations

import threading
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed

from plantc.backends.runtime.cores import available_cores
from plantc.model import Model
from plantc.sweeps.solving import Outcome, Settings, solve_scenario


def outcomes(
    model: Model,
    settings: Settings,
    scenarios: Mapping[int, Mapping[str, str]],
    workers: int | None,
) -> Generator[tuple[int, Outcome], None, None]:
    """Solve the scenarios, and yield each index with its outcome as it ends.

    Closing the generator stops those that are running.
    """
    cancel = threading.Event()
    pool = ThreadPoolExecutor(workers or available_cores())
    try:
        indices = {
            pool.submit(solve_scenario, model, settings, values, cancel): index
            for index, values in scenarios.items()
        }
        for future in as_completed(indices):
            yield indices[future], future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        cancel.set()
        pool.shutdown()
