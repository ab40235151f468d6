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
from plantc.compiler.bounds.quick import QuickBounds
from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.bounds.workload import least_makespan
from plantc.compiler.plant.types import Plant
from plantc.schedule.checker import check_schedule
from plantc.schedule.types import Schedule

_MOST_STRETCHES = 8
_OVERLOAD_SHARE = 0.05
"""The share of the time in which to look for a stretch of time with too much work."""


def preflight(request: Request, incumbent: Incumbent) -> None:
    """Give the incumbent the quick bounds, proofs of infeasibility and ready-made schedules."""
    plant = request.plant
    reasons = plain_reasons(plant) or _overloads(request)
    if request.known and check_schedule(plant, request.known).ok:
        incumbent.offer(request.known, request.backend, request.method or "")
    if reasons:
        incumbent.prove_infeasible(*reasons)
    elif plant.cycle:
        bound_cycle(plant, incumbent)
    else:
        _bound_quickly(plant, incumbent)
        if is_network(plant):
            _bound_makespan(plant, incumbent)
            if not plant.orders and not plant.past:
                incumbent.offer_if_valid(Schedule(), request.backend, request.method or "")


def _bound_quickly(plant: Plant, incumbent: Incumbent) -> None:
    bounds = QuickBounds(plant)
    incumbent.round_bounds_to(bounds.steps.of_ranks())
    for rank, objective in enumerate(plant.objectives):
        if found := bounds.of_rank(objective):
            incumbent.bound(rank, *found)


def _bound_makespan(plant: Plant, incumbent: Incumbent) -> None:
    """Bound the first rank by the least makespan, if its other terms can only add to that."""
    first = plant.objectives[0]
    weight = first.penalties.get("makespan", 0)
    if weight > 0 and incumbent.is_never_negative(first):
        makespan = least_makespan(plant)
        if makespan is not None:
            incumbent.bound(0, float(weight) * makespan, "the units' workload")


def _overloads(request: Request) -> list[str]:
    """The first overload found, in words, as a list of reasons for infeasibility."""
    brief = request.part(_OVERLOAD_SHARE)
    for stretch in stretches(request.plant)[:_MOST_STRETCHES]:
        seconds = brief.seconds_left
        if not seconds:
            break
        if request.clock.counts_work:
            seconds = math.inf
        if is_overloaded(request.plant, stretch, seconds):
            return [overload_in_words(request.plant, stretch)]
    return []
