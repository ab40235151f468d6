"""What is known about a plant before any method runs."""

from __future__ import annotations

from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.compiler.balance import imbalance
from plantc.compiler.choices import Choices
from plantc.compiler.network import is_network, obstacles
from plantc.compiler.workload import workload
from plantc.schedule.types import Schedule


def preflight(job: Job, ledger: Ledger) -> None:
    plant = job.plant
    reasons = [obstacle.message for obstacle in obstacles(plant) if obstacle.is_fatal]
    if not reasons and is_network(plant):
        reasons = list(filter(None, [imbalance(plant)]))
    if reasons:
        ledger.prove_infeasible(*reasons)
    elif is_network(plant):
        penalties = plant.objectives[0].penalties
        if penalties.get("makespan", 0) > 0 and ledger.is_never_negative(plant.objectives[0]):
            ledger.bound(0, float(penalties["makespan"]) * workload(Choices(plant)).makespan)
        if not plant.orders:
            ledger.offer_if_valid(Schedule(), job.backend, job.method or "")
