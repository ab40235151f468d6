"""Checks the arguments of the API, which are also the flags of the command line."""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from typing import cast, get_args

from plantc.backends.engine import TARGETS
from plantc.backends.formulations.base import BatchCount, Options
from plantc.backends.job import Job, available_cores
from plantc.backends.methods import BACKENDS, EXACT, METHODS, NATIVE
from plantc.compiler.plant import Plant
from plantc.grammar.diagnostics import did_you_mean, error, listing

DEFAULT_SECONDS = 30.0
_MOST_WORKERS = 256
_LARGEST_SEED = 2**31 - 1
_LONGEST_SECONDS = 10**6


def check_choice(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        hint = did_you_mean(str(name), known) or f"choose {listing(known, 'or')}"
        raise error(f"there is no {kind} `{name}` in this version of plantc", None, hint)


def check_formulation(method: str | None) -> None:
    if method in NATIVE:
        hint = f"it runs with `solve` on the backend `native`; solvers take {listing(EXACT, 'or')}"
        raise error(f"the method `{method}` makes no model for a solver", None, hint)


def options(
    method: str | None,
    batch_count: str,
    preorder: float | None,
    cycle_batches: int = Options.cycle_batches,
) -> Options:
    if method is not None:
        check_choice("method", method, METHODS)
    check_choice("batch count", batch_count, get_args(BatchCount))
    if preorder is not None and not 0 <= preorder < math.inf:
        raise error(f"the pre-ordering distance must be 0 or more, not {preorder}")
    if not isinstance(cycle_batches, int) or cycle_batches < 1:
        raise error(f"a cycle must be allowed 1 batch or more, not {cycle_batches}")
    return Options(cast(BatchCount, batch_count), preorder, cycle_batches)


def job(
    plant: Plant,
    backend: str,
    method: str | None,
    chosen: Options,
    solver: str | None,
    time_limit: float | None,
    seed: int,
    workers: int | None,
    work_limit: float | None = None,
) -> Job:
    check_choice("backend", backend, BACKENDS)
    if backend == "native" and method in EXACT:
        hint = f"choose `--backend` {listing(TARGETS, 'or')}"
        raise error(f"the method `{method}` needs a solver backend", None, hint)
    if backend in TARGETS or solver is not None:
        check_formulation(method)
    if solver is not None and backend not in ("auto", "pyomo", "minizinc"):
        hint = "only `pyomo` and `minizinc` have a choice of solver"
        raise error(f"the backend `{backend}` takes no solver", None, hint)
    if work_limit is not None:
        _check_work_limit(work_limit, backend, solver, workers)
        workers = 1
    if time_limit is None:
        time_limit = DEFAULT_SECONDS if work_limit is None else _LONGEST_SECONDS
    if not time_limit > 0:
        raise error(f"the time limit must be above 0 seconds, not {time_limit}")
    if not isinstance(seed, int) or not 0 <= seed <= _LARGEST_SEED:
        raise error(f"the seed must be a whole number from 0 to {_LARGEST_SEED}, not {seed}")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= _MOST_WORKERS):
        raise error(f"the number of workers must be from 1 to {_MOST_WORKERS}, not {workers}")
    deadline = time.monotonic() + min(time_limit, _LONGEST_SECONDS)
    workers = workers or available_cores()
    return Job(
        plant, deadline, backend, method, solver, seed, workers, chosen, work_limit=work_limit
    )


def _check_work_limit(limit: float, backend: str, solver: str | None, workers: int | None) -> None:
    if not 0 < limit <= _LONGEST_SECONDS:
        raise error(f"the work limit must be above 0 and at most {_LONGEST_SECONDS}, not {limit}")
    if workers not in (None, 1):
        raise error("a work limit needs one worker, as threads do not repeat their timing")
    if backend == "minizinc" or solver not in (None, "highs"):
        raise error("only CP-SAT, HiGHS and the native methods can count their work")
