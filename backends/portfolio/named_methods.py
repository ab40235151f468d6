"""Which methods a request that names its backend or method tries, and what starts them."""

from __future__ import annotations

from typing import NamedTuple

from plantc.backends.methods import NATIVE, able, choose, honouring
from plantc.backends.request import Request
from plantc.compiler.bounds.workload import workload
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.demand import demands

_START_SHARE = 0.15


class MethodRun(NamedTuple):
    backend: str
    method: str
    share: float = 1.0
    """Of the time that is left."""
    patience: float | None = None
    """It ends this many seconds after the last gain, by any method."""


def stages(request: Request) -> list[MethodRun]:
    if request.method in NATIVE or request.backend == "native":
        return [MethodRun("native", honouring(request.plant, [request.method or "search"])[0])]
    methods = formulations(request)
    if request.backend != "auto" or request.solver:
        backend = "pyomo" if request.backend == "auto" else request.backend
        return [MethodRun(backend, method) for method in methods]
    return [*(MethodRun("cpsat", method) for method in methods), MethodRun("pyomo", methods[-1])]


def is_shortcut(request: Request) -> bool:
    """A caller who asks for one of the paper's shortcuts gets that alone."""
    return request.options.batch_count == "approximate" or request.options.preorder is not None


def start(request: Request) -> MethodRun | None:
    """The native method that gives a first schedule soonest."""
    methods = able(request.plant)
    if is_shortcut(request) or "search" not in methods:
        return None
    if "least-slack" in methods:
        return MethodRun("native", "least-slack", _START_SHARE)
    return MethodRun(
        "native", for_a_network(request) if "cyclic" in methods else "search", _START_SHARE
    )


def formulations(request: Request) -> list[str]:
    """Clusters find schedules sooner, even where they prove nothing."""
    chosen = choose(request.plant, request.method, request.options).name
    if request.method or chosen == "cluster" or "cluster" not in able(request.plant):
        return [chosen]
    is_compact = all(demand.has_one_release for demand in demands(request.plant).values())
    return ["cluster", chosen] if is_compact else [chosen]


def for_a_network(request: Request) -> str:
    batches = sum(workload(Choices(request.plant)).batches.values())
    return "cyclic" if batches > 1.5 * request.options.cycle_batches else "priority"
