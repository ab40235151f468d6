"""What is known about a plant before any method runs."""

from __future__ import annotations

import math

from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.compiler.choices import Choices
from plantc.compiler.network import is_network
from plantc.compiler.overload import is_overloaded, overload_in_words, plain_reasons, stretches
from plantc.compiler.plant import Plant
from plantc.compiler.text import number
from plantc.compiler.workload import workload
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
        _bound_cycle(plant, ledger)
    elif is_network(plant):
        penalties = plant.objectives[0].penalties
        if penalties.get("makespan", 0) > 0 and ledger.is_never_negative(plant.objectives[0]):
            least = float(penalties["makespan"]) * workload(Choices(plant)).makespan
            ledger.bound(0, least, "the units' workload")
        if not plant.orders and not plant.past:
            ledger.offer_if_valid(Schedule(), job.backend, job.method or "")


def _overloads(job: Job) -> list[str]:
    brief = job.part(_SHARE)
    for stretch in stretches(job.plant)[:_MOST_STRETCHES]:
        if not (seconds := brief.seconds_left):
            break
        if is_overloaded(job.plant, stretch, math.inf if job.clock.counts_work else seconds):
            return [overload_in_words(job.plant, stretch)]
    return []


def _bound_cycle(plant: Plant, ledger: Ledger) -> None:
    from plantc.backends.native.cycles.bounds import lower_bound  # which imports scipy
    from plantc.backends.native.cycles.reactor import reactors_of

    assert plant.cycle
    reactors = reactors_of(plant)
    if any((material.disposal or 0) < 0 for material in plant.materials.values()):
        return
    if math.isfinite(bound := lower_bound(reactors, plant.cycle.length)):
        ledger.bound(0, max(0.0, bound), "a Lagrangian relaxation")
    if any(product.is_disposable for reactor in reactors for product in reactor.products):
        printed = number(lower_bound(reactors, plant.cycle.length, as_printed=True), 4)
        ledger.note(
            f"Rajaram and Karmarkar's bound is {printed}; it does not hold here, as it allows no "
            "early disposal and no extra batches"
        )
