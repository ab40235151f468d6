"""Which methods a request that names its backend or method tries, and what starts them."""

from __future__ import annotations

from typing import NamedTuple

from plantc.backends.methods import NATIVE, able, choose, honouring
from plantc.backends.request import Request
from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.bounds.workload import workload
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.demand import demands

_START_SHARE = 0.15
"""The share of the time in which to find a first schedule."""
_FEW_ORDERS = 30


class MethodRun(NamedTuple):
    """One run of a method on a backend, with its limits on time."""

    backend: str
    method: str
    share: float = 1.0
    """The share of the remaining time that the method may use."""
    patience: float | None = None
    """If set, the run ends this many seconds after the last gain, by any method."""


def method_runs(request: Request) -> list[MethodRun]:
    """The methods to run in turn, for a request that names a backend, a method or a solver."""
    if request.method in NATIVE or request.backend == "native":
        method = honouring(request.plant, [request.method or "search"])[0]
        return [MethodRun("native", method)]
    methods = formulations(request)
    if request.backend != "auto" or request.solver:
        backend = "pyomo" if request.backend == "auto" else request.backend
        return [MethodRun(backend, method) for method in methods]
    return [*(MethodRun("cpsat", method) for method in methods), MethodRun("pyomo", methods[-1])]


def is_shortcut(request: Request) -> bool:
    """Whether the request asks for an approximation, which then runs with no other method."""
    return request.options.batch_count == "approximate" or request.options.preorder is not None


def first_schedule_run(request: Request) -> MethodRun | None:
    """The native method that gives a first schedule soonest, or None if none applies."""
    methods = able(request.plant)
    if is_shortcut(request) or "search" not in methods:
        return None
    if suits_least_slack(request.plant):
        return MethodRun("native", "least-slack", _START_SHARE)
    if suits_cyclic(request.plant):
        return MethodRun("native", for_a_network(request), _START_SHARE)
    return MethodRun("native", "search", _START_SHARE)


def suits_least_slack(plant: Plant) -> bool:
    """Whether `least-slack` is quick enough for a first schedule. Its time grows steeply."""
    return "least-slack" in able(plant) and len(plant.orders) <= _FEW_ORDERS


def suits_cyclic(plant: Plant) -> bool:
    """Whether `cyclic` and `priority` can do well. They aim at the makespan alone."""
    has_lateness = not plant.terms_used.isdisjoint(("tardiness", "late_orders"))
    return "cyclic" in able(plant) and is_network(plant) and not has_lateness


def formulations(request: Request) -> list[str]:
    """The formulations to solve in turn, with the main one last.

    `cluster` may come before it, as it finds schedules sooner even where it proves nothing.
    """
    chosen = choose(request.plant, request.method, request.options).name
    if request.method or chosen == "cluster" or "cluster" not in able(request.plant):
        return [chosen]
    is_compact = all(demand.has_one_release for demand in demands(request.plant).values())
    return ["cluster", chosen] if is_compact else [chosen]


def for_a_network(request: Request) -> str:
    """The native method for a network: `cyclic` if it has enough batches to repeat a cycle."""
    batches = sum(workload(Choices(request.plant)).batches.values())
    return "cyclic" if batches > 1.5 * request.options.cycle_batches else "priority"
