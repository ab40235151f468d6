"""A bound on lateness from solving the plant with only the orders that are due first."""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import replace

from plantc.backends.incumbent import Incumbent
from plantc.backends.optimality import reaches
from plantc.backends.portfolio.named_methods import MethodRun, formulations
from plantc.backends.portfolio.running import formulate, run_method
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.compiler.bounds.early_orders import with_early_orders
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.types import Result

_MOST_ORDERS = 16
"""A solver seldom proves anything about more."""


def bound_by_early_orders(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Solve the plant with ever more of its first orders, for as long as each is proved.

    The incumbent's schedule serves as the start, so nothing is done until there is one.
    """
    until_proved = StopCondition(stop, lambda: incumbent.is_proved(0))
    with suppress(UnsupportedError):
        for plant in with_early_orders(request.plant, _MOST_ORDERS):
            part = replace(request, plant=plant, backend="pyomo", method=None, solver=None)
            if request.is_over(until_proved) or not _solve(part, incumbent, until_proved):
                return


def _solve(request: Request, whole: Incumbent, stop: threading.Event) -> bool:
    """Pass on the bounds of a smaller plant. Returns whether a larger one is worth a try."""
    plant, schedule = request.plant, whole.schedule
    if schedule is None:
        return False

    def pass_on(result: Result) -> None:
        if result.bound is not None and result.status != "infeasible":
            whole.bound(0, plant.objectives[0].sign * result.bound, "the orders that are due first")

    own = Incumbent(plant, pass_on)
    allocations = tuple(entry for entry in schedule.allocations if entry.order in plant.orders)
    own.offer_if_valid(replace(schedule, allocations=allocations), "native", "search")
    values, known = own.objectives, whole.least(0)
    if values and known is not None and reaches(values[0], known):
        return True
    method = formulations(request)[-1]
    if formulate(replace(request, method=method), own).restrictions:
        return False
    run_method(request, MethodRun("pyomo", method), own, stop)
    whole.faults += own.faults
    return own.is_settled
