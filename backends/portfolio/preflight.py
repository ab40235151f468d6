"""What is known about a plant before any method runs."""

from __future__ import annotations

import math

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.cycles.preflight import bound_cycle
from plantc.backends.request import Request
from plantc.compiler.bounds.infeasibility import (
    is_overloaded,
    overload_in_words,
    plain_reasons,
    stretches,
)
from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.bounds.workload import least_makespan
from plantc.compiler.plant.types import Plant
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Schedule

_MOST_STRETCHES, _SHARE = 8, 0.05


def preflight(request: Request, incumbent: Incumbent) -> None:
    plant = request.plant
    reasons = plain_reasons(plant) or _overloads(request)
    if request.known and check_schedule(plant, request.known).ok:
        incumbent.offer(request.known, request.backend, request.method or "")
    if reasons:
        incumbent.prove_infeasible(*reasons)
    elif plant.cycle:
        bound_cycle(plant, incumbent)
    elif is_network(plant):
        _bound_makespan(plant, incumbent)
        if not plant.orders and not plant.past:
            incumbent.offer_if_valid(Schedule(), request.backend, request.method or "")


def _bound_makespan(plant: Plant, incumbent: Incumbent) -> None:
    """Whatever else the first rank holds must only add to it."""
    first = plant.objectives[0]
    weight = first.penalties.get("makespan", 0)
    if weight > 0 and incumbent.is_never_negative(first):
        makespan = least_makespan(plant)
        if makespan is not None:
            incumbent.bound(0, float(weight) * makespan, "the units' workload")


def _overloads(request: Request) -> list[str]:
    brief = request.part(_SHARE)
    for stretch in stretches(request.plant)[:_MOST_STRETCHES]:
        if not (seconds := brief.seconds_left):
            break
        if is_overloaded(
            request.plant, stretch, math.inf if request.clock.counts_work else seconds
        ):
            return [overload_in_words(request.plant, stretch)]
    return []
