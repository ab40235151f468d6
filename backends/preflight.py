"""What is known about a plant before any method runs."""

from __future__ import annotations

import math

from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.native.cycles.preflight import bound_cycle
from plantc.compiler.network import is_network
from plantc.compiler.overload import is_overloaded, overload_in_words, plain_reasons, stretches
from plantc.compiler.plant import Plant
from plantc.compiler.workload import least_makespan
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Schedule

_MOST_STRETCHES, _SHARE = 8, 0.05


def preflight(job: Job, ledger: Ledger) -> None:
    plant = job.plant
    reasons = plain_reasons(plant) or _overloads(job)
    if job.known and check_schedule(plant, job.known).ok:
        ledger.offer(job.known, job.backend, job.method or "")
    if reasons:
        ledger.prove_infeasible(*reasons)
    elif plant.cycle:
        bound_cycle(plant, ledger)
    elif is_network(plant):
        _bound_makespan(plant, ledger)
        if not plant.orders and not plant.past:
            ledger.offer_if_valid(Schedule(), job.backend, job.method or "")


def _bound_makespan(plant: Plant, ledger: Ledger) -> None:
    """Whatever else the first rank holds must only add to it."""
    first = plant.objectives[0]
    weight = first.penalties.get("makespan", 0)
    if weight > 0 and ledger.is_never_negative(first):
        makespan = least_makespan(plant)
        if makespan is not None:
            ledger.bound(0, float(weight) * makespan, "the units' workload")


def _overloads(job: Job) -> list[str]:
    brief = job.part(_SHARE)
    for stretch in stretches(job.plant)[:_MOST_STRETCHES]:
        if not (seconds := brief.seconds_left):
            break
        if is_overloaded(job.plant, stretch, math.inf if job.clock.counts_work else seconds):
            return [overload_in_words(job.plant, stretch)]
    return []
