"""Solves a plant whose facts leave a choice, by solving it for each choice in turn."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import replace

from plantc.backends.incumbent import Incumbent
from plantc.backends.request import Request
from plantc.compiler.plant.open_facts import Completions
from plantc.schedule.types import Result

_FIRST_SHARE = 0.5
"""The likeliest choice gets this share of the time, and the others share the rest."""
_DECIMALS = 6
"""Bounds that agree to this many decimals are a tie, which the next rank breaks."""

Run = Callable[[Request, Incumbent, threading.Event], bool]


def solve_each(
    request: Request, found: Completions, run: Run, incumbent: Incumbent, stop: threading.Event
) -> bool:
    """Run a method on each completion, and return whether it came to its own end on all."""
    method = request.method or ""

    def offer(result: Result) -> None:
        if result.has_schedule:
            incumbent.offer_if_valid(result, request.backend, method)

    finished, bounds = True, []
    for index, plant in enumerate(found.plants):
        if incumbent.is_settled or request.is_over(stop):
            return False
        left = len(found.plants) - index
        share = max(1 / left, _FIRST_SHARE if index == 0 else 0)
        own = Incumbent(plant, offer)
        finished &= run(replace(request.part(share), plant=plant), own, stop)
        bounds.append(_bounds(own, len(plant.objectives)))
    if not found.is_all:
        incumbent.note("only some of the units and sizes that the facts leave open were tried")
    elif (least := min(bounds))[0] == math.inf:
        incumbent.prove_infeasible()
    else:
        for rank, bound in enumerate(least):
            if bound > -math.inf:
                incumbent.bound(rank, bound, f"{method} on each choice that the facts leave")
    return finished


def _bounds(incumbent: Incumbent, ranks: int) -> tuple[float, ...]:
    """A bound on the ranks in their order. Each counts only if those before it are proved."""
    if incumbent.is_settled and incumbent.objectives is None:
        return (math.inf,)
    found = []
    for rank in range(ranks):
        least = incumbent.least(rank)
        found.append(-math.inf if least is None else round(least, _DECIMALS))
        if not incumbent.is_proved(rank):
            break
    return tuple(found)
