"""Compiles every hot loop ahead of time, by solving a tiny plant of each kind.

No bound is sought for them, as the search does not run once a schedule is proved.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from plantc.backends.incumbent import Incumbent
from plantc.backends.portfolio.named_methods import MethodRun
from plantc.backends.portfolio.running import run_method
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock
from plantc.backends.runtime.process import Watch
from plantc.compiler.lowering.statements import compile_plant
from plantc.grammar.diagnostics import SolverError
from plantc.grammar.source import Source

_ORDERS = "material A, B; unit U; order A: 3 of A, due 1; order B: 3 of B, due 1\n"
_TASKS = "".join(f"task {n} {{ makes {n}; on U: size 2, time 1 }}\n" for n in "AB")
_SINGLE_BATCHES = _TASKS.replace("on U: size 2", "batches 1; on U: size 3")
_STEPS = "step a { on U: time 1 }; step b { on V: time 1 }"
_RECIPES = "".join(f"recipe {n} {{ makes {n}; size 3; batches 1; {_STEPS} }}\n" for n in "AB")
_PLANTS = {
    "any plant": f"{_ORDERS}{_TASKS}minimize tardiness".replace("size 2", "size 1..2"),
    "single stages": f"{_ORDERS}{_SINGLE_BATCHES}minimize makespan",
    "job shops": f"{_ORDERS}{_RECIPES}unit V; minimize makespan",
    "shops with blocking": f"{_ORDERS}{_RECIPES}unit V; minimize makespan".replace(
        "size 3", "size 3; storage none"
    ),
    "just-in-time plants": f"{_ORDERS}{_TASKS}".replace("due 1", "due 1.5, holding 1, backlog 2")
    + "minimize holding + backlog",
    "cycles": "cycle; unit U; changeover { A -> B: time 0.3, cost 5 }\n"
    "material A: demand 0.25, holding 1; material B: demand 0.7, holding 3\n"
    + _TASKS.replace("time 1", "time 1, setup cost 9")
    + "minimize cost + holding",
}
_WITH_OWN_KERNELS = (
    "single stages",
    "job shops",
    "shops with blocking",
    "just-in-time plants",
    "cycles",
)
"""These share no kernel with another kind, so another process can compile them meanwhile."""


def warm_up(cores: int = 1) -> Iterator[str]:
    """Yields each kind as it begins. With one core, all are compiled in this process."""
    elsewhere = _WITH_OWN_KERNELS if cores > 1 else ()
    cancel = threading.Event()
    workers = min(cores - 1, len(elsewhere))
    with ThreadPoolExecutor(max(1, workers)) as pool:
        try:
            shares = (elsewhere[first::workers] for first in range(workers))
            outcomes = [pool.submit(_solve_in_worker, kinds, cancel) for kinds in shares]
            yield from elsewhere
            for kind in _PLANTS:
                if kind not in elsewhere:
                    yield kind
                    _solve(kind, cancel)
            for outcome in outcomes:
                outcome.result()  # which raises what the worker raised
        finally:
            cancel.set()


def load_general_search(stop: threading.Event) -> None:
    """Bring the general search into this process's memory, compiling it if need be."""
    _solve("any plant", stop)


def _solve(kind: str, stop: threading.Event) -> None:
    plant, _ = compile_plant(Source(_PLANTS[kind], kind), {})
    request = Request(plant, 0.2, workers=1, clock=WorkClock())
    run_method(request, MethodRun("native", "search"), Incumbent(plant), stop)


def _solve_in_worker(kinds: tuple[str, ...], cancel: threading.Event) -> None:
    watch = Watch(None, math.inf, cancel)
    watch.run(partial(_worker_task, kinds))
    if watch.last_words:
        raise SolverError(watch.last_words)


def _worker_task(kinds: tuple[str, ...], _publish: object, stop: threading.Event) -> None:
    for kind in kinds:
        _solve(kind, stop)
