"""Which methods a job that names its backend or method tries, and what starts them."""

from __future__ import annotations

from typing import NamedTuple

from plantc.backends.job import Job
from plantc.backends.methods import NATIVE, able, choose, honouring
from plantc.compiler.choices import Choices
from plantc.compiler.demand import demands
from plantc.compiler.workload import workload

_START_SHARE = 0.15


class Stage(NamedTuple):
    backend: str
    method: str
    share: float = 1.0
    """Of the time that is left."""
    patience: float | None = None
    """It ends this many seconds after the last gain, by any method."""


def stages(job: Job) -> list[Stage]:
    if job.method in NATIVE or job.backend == "native":
        return [Stage("native", honouring(job.plant, [job.method or "search"])[0])]
    methods = formulations(job)
    if job.backend != "auto" or job.solver:
        backend = "pyomo" if job.backend == "auto" else job.backend
        return [Stage(backend, method) for method in methods]
    return [*(Stage("cpsat", method) for method in methods), Stage("pyomo", methods[-1])]


def is_shortcut(job: Job) -> bool:
    """A caller who asks for one of the paper's shortcuts gets that alone."""
    return job.options.batch_count == "approximate" or job.options.preorder is not None


def start(job: Job) -> Stage | None:
    """The native method that gives a first schedule soonest."""
    methods = able(job.plant)
    if is_shortcut(job) or "search" not in methods:
        return None
    if "least-slack" in methods:
        return Stage("native", "least-slack", _START_SHARE)
    return Stage("native", for_a_network(job) if "cyclic" in methods else "search", _START_SHARE)


def formulations(job: Job) -> list[str]:
    """Clusters find schedules sooner, even where they prove nothing."""
    chosen = choose(job.plant, job.method, job.options).name
    if job.method or chosen == "cluster" or "cluster" not in able(job.plant):
        return [chosen]
    is_compact = all(demand.has_one_release for demand in demands(job.plant).values())
    return ["cluster", chosen] if is_compact else [chosen]


def for_a_network(job: Job) -> str:
    batches = sum(workload(Choices(job.plant)).batches.values())
    return "cyclic" if batches > 1.5 * job.options.cycle_batches else "priority"
