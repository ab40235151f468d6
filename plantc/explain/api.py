"""What `Model.explain` calls: it explains a plant within a time limit, or a result."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from plantc.backends.request import Request
from plantc.backends.runtime.process import Watch
from plantc.compiler.plant.types import Plant
from plantc.explain.types import Explanation
from plantc.grammar.diagnostics import SolverError, did_you_mean, error
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Result

_RESERVE_SECONDS = 1.2
"""A worker that does not stop when asked is killed a second later."""


def explain_plant(
    request: Request, order: str | None, cancel: threading.Event | None = None
) -> Explanation:
    """Look, in a worker process, for a conflict or else for a schedule and its delays."""
    _check_order(request.plant, order)
    deadline = request.deadline - min(_RESERVE_SECONDS, request.seconds_left / 4)
    watch = Watch(Explanation("unknown"), deadline, cancel)
    watch.run(partial(_in_worker, replace(request, deadline=deadline), order))
    if watch.last_words and watch.latest.status == "unknown":
        raise SolverError(watch.last_words)
    return watch.latest


def explain_result(plant: Plant, result: Result, order: str | None) -> Explanation:
    """Say why the late orders of a schedule are late, or what the named order waited for."""
    from plantc.explain.chains.delays import Delays, delays  # which imports networkx

    _check_order(plant, order)
    violations = check_schedule(plant, result).violations
    if violations:
        message = f"will not explain a schedule that the plant refuses: {violations[0]}"
        raise error(message, None, "`verify` lists all that is wrong with it")
    if order:
        delay = Delays(plant, result, [order]).of(plant.orders[order])
        return Explanation("feasible", delays=(delay,))
    return Explanation("feasible", delays=delays(plant, result))


def _check_order(plant: Plant, order: str | None) -> None:
    if order is not None and order not in plant.orders:
        raise error(f"there is no order `{order}`", None, did_you_mean(str(order), plant.orders))


def _in_worker(
    request: Request,
    order: str | None,
    publish: Callable[[Explanation], None],
    stop: threading.Event,
) -> Explanation:
    from plantc.explain.inquiry import Inquiry  # which imports a solver

    def explain_schedule(result: Result) -> Explanation:
        return explain_result(request.plant, result, order)

    return Inquiry(request, publish, stop).run(explain_schedule)
