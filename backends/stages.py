"""Which methods a job tries, in which order, and for how long."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from plantc.backends.job import Job
from plantc.backends.methods import EXACT, NATIVE, able, choose, honouring
from plantc.compiler.choices import Choices
from plantc.compiler.demand import demands
from plantc.compiler.network import is_network
from plantc.compiler.workload import workload

_START_SHARE = 0.15
_SMALL_NETWORK = 15
"""With no more batches than this, the exact methods need little help."""


class Stage(NamedTuple):
    backend: str
    method: str
    share: float = 1.0
    """Of the time that is left."""


def stages(job: Job) -> list[Stage]:
    if job.method in NATIVE:
        return [Stage("native", honouring(job.plant, [job.method])[0])]
    if job.backend == "native":
        return [Stage("native", _native(job) or honouring(job.plant, list(NATIVE))[0])]
    methods = _formulations(job)
    if job.backend != "auto" or job.solver:
        backend = "pyomo" if job.backend == "auto" else job.backend
        return [Stage(backend, method) for method in methods]
    if is_network(job.plant) and not job.method:
        return list(_for_a_network(job, methods[-1]))
    return [*(Stage("cpsat", method) for method in methods), Stage("pyomo", methods[-1])]


def start(job: Job) -> Stage | None:
    """The native method that gives a solver its first schedule. A caller who asks for one of the
    paper's shortcuts gets that alone."""
    is_shortcut = job.options.batch_count == "approximate" or job.options.preorder is not None
    if is_shortcut or not (method := _native(job)):
        return None
    return Stage("native", method, _START_SHARE)


def _formulations(job: Job) -> list[str]:
    """Clusters find schedules sooner, even where they prove nothing."""
    chosen = choose(job.plant, job.method, job.options).name
    if job.method or chosen == "cluster" or "cluster" not in able(job.plant):
        return [chosen]
    is_compact = all(demand.has_one_release for demand in demands(job.plant).values())
    return ["cluster", chosen] if is_compact else [chosen]


def _batches(job: Job) -> int:
    return sum(workload(Choices(job.plant)).batches.values())


def _native(job: Job) -> str | None:
    methods = able(job.plant)
    if job.plant.cycle:
        return "search" if "search" in methods else None
    if "least-slack" in methods:
        return "least-slack"
    if "cyclic" not in methods:
        return None
    return "cyclic" if _batches(job) > 1.5 * job.options.cycle_batches else "priority"


def _for_a_network(job: Job, formulation: str) -> Iterator[Stage]:
    if native := _native(job):
        share = 0.1 if _batches(job) <= _SMALL_NETWORK else 0.9
        yield Stage("native", native, 1.0 if native == "cyclic" else share)
    others = (name for name in able(job.plant) if name in EXACT and name != formulation)
    yield from (Stage("pyomo", name) for name in (formulation, *others))
