"""Checks the arguments of the API, which are also the flags of the command line."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Collection
from fractions import Fraction
from numbers import Integral, Real
from types import UnionType
from typing import Any, cast, get_args

from plantc.backends.formulations.base import BatchCount, Options
from plantc.backends.methods import BACKENDS, EXACT, METHODS, NATIVE
from plantc.backends.request import Request
from plantc.backends.runtime.cores import available_cores
from plantc.backends.solving.engine import TARGETS
from plantc.building import words
from plantc.compiler.lowering.statements import number_from_text
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import did_you_mean, error, listing, wrong_argument
from plantc.grammar.source import Source
from plantc.schedule.types import Result

DEFAULT_SECONDS = 30.0
_MOST_WORKERS = 256
_LARGEST_SEED = 2**31 - 1
_LONGEST_SECONDS = 10**6


def check_type(argument: str, value: object, kind: type | UnionType, wanted: str) -> None:
    """Raise ModelError unless a value is of a type, which `wanted` puts in words."""
    if not isinstance(value, kind):
        raise wrong_argument(argument, wanted, value)


def check_whole(argument: str, value: Any, low: int, high: int, what: str = "") -> None:
    """Raise ModelError unless a value is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        subject = f"{what} (`{argument}`)" if what else f"`{argument}`"
        raise error(f"{subject} must be a whole number from {low} to {high}, not {value!r}")


def check_workers(workers: object) -> None:
    """Raise ModelError unless a number of workers is possible, or is None."""
    if workers is not None:
        check_whole("workers", workers, 1, _MOST_WORKERS, "the number of workers")


def check_choice(argument: str, kind: str, name: str, known: Collection[str]) -> None:
    """Raise ModelError, with a hint, unless a name is one of the known ones."""
    check_type(argument, name, str, f"the name of a {kind}")
    if name not in known:
        hint = did_you_mean(name, known) or f"choose {listing(known, 'or')}"
        raise error(
            f"there is no {kind} `{name}` in this version of plantc",
            None,
            f"for `{argument}`, {hint}",
        )


def check_hooks(on_progress: object, cancel: object) -> None:
    """Raise ModelError unless `on_progress` and `cancel` are each usable or None."""
    if on_progress is not None and not callable(on_progress):
        raise wrong_argument("on_progress", "a function", on_progress)
    if cancel is not None and not callable(getattr(cancel, "is_set", None)):
        raise wrong_argument("cancel", "a `threading.Event`", cancel)


def check_formulation(method: str | None) -> None:
    """Raise ModelError if a method is native, and so makes no model for a solver."""
    if method in NATIVE:
        hint = f"it runs with `solve` on the backend `native`; solvers take {listing(EXACT, 'or')}"
        raise error(f"the method `{method}` makes no model for a solver", None, hint)


def exact(argument: str, value: Any, signed: bool = False) -> Fraction:
    """Return a finite number as the fraction that it is written as.

    It may be negative only if `signed`.
    """
    if not _is_number(value) or not math.isfinite(value) or (value < 0 and not signed):
        raise wrong_argument(argument, "a number" if signed else "a number of 0 or more", value)
    return Fraction(str(value))


def measured(
    plant: Plant, argument: str, value: object, kind: str, signed: bool = False
) -> Fraction:
    """Return a number in the plant's measures, from all that a `Builder` takes for `kind`."""
    if _is_number(words.plain(value)):
        return exact(argument, value, signed)
    return number_from_text(plant, Source(text(argument, value), argument), kind)


def text(argument: str, value: object) -> str:
    """Write a number, a date or a duration as the language does. Text is left to the compiler."""
    return value if isinstance(value, str) else words.number(argument, value)


def path(value: Any) -> str:
    """Return the argument `path` as text. Raises ModelError if it is no path."""
    check_type("path", value, str | bytes | os.PathLike, "the path of a file")
    return os.fsdecode(value)


def result(argument: str, value: Result) -> Result:
    """Return an argument that must be a `Result`. Raises ModelError if it is not."""
    check_type(argument, value, Result, "a `Result`, as from `solve` or `load_result`")
    return value


def options(
    method: str | None,
    batch_count: str,
    preorder: float | None,
    cycle_batches: int = Options.cycle_batches,
) -> Options:
    """Check the arguments that shape a formulation, and return them as `Options`."""
    if method is not None:
        check_choice("method", "method", method, METHODS)
    check_choice("batch_count", "batch count", batch_count, get_args(BatchCount))
    _check_number("preorder", preorder)
    if preorder is not None and not 0 <= preorder < math.inf:
        raise error(f"the pre-ordering distance (`preorder`) must be 0 or more, not {preorder!r}")
    check_whole("cycle_batches", cycle_batches, 1, 2**63, "the batches in a cycle")
    return Options(cast(BatchCount, batch_count), preorder, int(cycle_batches))


def request(
    plant: Plant,
    backend: str,
    method: str | None,
    method_options: Options,
    solver: str | None,
    time_limit: float | None,
    seed: int,
    workers: int | None,
    work_limit: float | None = None,
) -> Request:
    """Check the arguments of a solve, and return its request. The time limit runs from now.

    With no `time_limit`, the time for compiling kernels does not count.
    """
    _check_backend(backend, method, solver)
    check_workers(workers)
    if work_limit is not None:
        _check_work_limit(work_limit, backend, solver, workers)
        workers = 1
    excuses_compiling = time_limit is None
    if time_limit is None:
        time_limit = DEFAULT_SECONDS if work_limit is None else _LONGEST_SECONDS
    _check_number("time_limit", time_limit, "a number of seconds")
    if not time_limit > 0:
        raise error(f"the time limit (`time_limit`) must be above 0 seconds, not {time_limit!r}")
    check_whole("seed", seed, 0, _LARGEST_SEED, "the seed")
    deadline = time.monotonic() + min(time_limit, _LONGEST_SECONDS)
    return Request(
        plant,
        deadline,
        backend=backend,
        method=method,
        solver=solver,
        seed=int(seed),
        workers=int(workers or available_cores()),
        options=method_options,
        work_limit=work_limit,
        excuses_compiling=excuses_compiling,
    )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _check_number(argument: str, value: object, wanted: str = "a number") -> None:
    if value is not None and not _is_number(value):
        raise error(f"`{argument}` must be {wanted}, not the {type(value).__name__} {value!r}")


def _check_backend(backend: str, method: str | None, solver: str | None) -> None:
    check_type("solver", solver, str | None, "the name of a solver")
    if not isinstance(backend, str) or backend not in BACKENDS:
        from plantc.backends.solving.plugins import installed  # which is slow

        check_choice("backend", "backend", backend, [*BACKENDS, *installed()])
    if backend == "native" and method in EXACT:
        hint = f"choose `--backend` {listing(TARGETS, 'or')}"
        raise error(f"the method `{method}` needs a solver backend", None, hint)
    if backend not in ("auto", "native") or solver is not None:
        check_formulation(method)
    if solver is not None and backend in ("cpsat", "native"):
        hint = "only `pyomo` and `minizinc` have a choice of solver"
        raise error(f"the backend `{backend}` takes no solver", None, hint)


def _check_work_limit(limit: float, backend: str, solver: str | None, workers: int | None) -> None:
    _check_number("work_limit", limit)
    if not 0 < limit <= _LONGEST_SECONDS:
        within = f"above 0 and at most {_LONGEST_SECONDS}"
        raise error(f"the work limit (`work_limit`) must be {within}, not {limit!r}")
    if workers not in (None, 1):
        raise error("a work limit needs one worker, as threads do not repeat their timing")
    if backend not in ("auto", "native", "pyomo", "cpsat") or solver not in (None, "highs"):
        raise error("only CP-SAT, HiGHS and the native methods can count their work")
