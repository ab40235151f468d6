"""Which methods `auto` runs on each core, in which order, and for how long."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.methods import EXACT, able
from plantc.backends.portfolio.named_methods import MethodRun, for_a_network, formulations
from plantc.backends.request import Request
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.bounds.reachability import has_tight_tanks, is_network
from plantc.grammar.diagnostics import UnsupportedError

_SMALL_TASKS, _SMALL_RECIPES, _SMALL_NETWORK = 36, 120, 30
"""Up to this many steps, the exact methods get a core from the start."""
_STEPS_FOR_A_SECOND = 5, 25
"""Beyond that, they get a turn if there is a second for this many steps of tasks, or of recipes."""
_HEAD_START, _QUIET = 1.5, 0.3
"""HiGHS waits this many seconds for a good schedule, or until there is no gain for this many."""
_TINY = 20
"""HiGHS soon settles a plant of this many steps alone."""
_MOST_AS_A_LAST_RESORT = 500
"""Batches, for the exact methods after `cyclic` or `priority` has given up."""
_MOST_LANES = 16
_SEARCH = MethodRun("native", "search")


class Lane(NamedTuple):
    stages: Sequence[MethodRun]
    workers: int = 1


def lanes(request: Request, size: int) -> list[Lane]:
    """`size` counts the steps in a schedule."""
    plant, methods = request.plant, able(request.plant)
    has_recipes = any(process.is_recipe for process in plant.processes.values())
    small = _SMALL_NETWORK if is_network(plant) else _SMALL_RECIPES if has_recipes else _SMALL_TASKS
    reach = max(small, request.seconds_left * _STEPS_FOR_A_SECOND[has_recipes])
    if "cyclic" in methods and is_network(plant) and has_tight_tanks(plant):
        native = for_a_network(request)
        if native == "cyclic" or size > small:
            main = MethodRun("native", native, 1.0 if native == "cyclic" else 0.9)
            rest = provers(request) if size <= max(reach, _MOST_AS_A_LAST_RESORT) else []
            return [Lane([main, *rest], request.workers)]
    if size > reach:
        return [Lane([_SEARCH]) for _ in range(min(request.workers, _MOST_LANES))]
    exact = provers(request)
    if request.workers == 1:
        turn = [stage._replace(share=0.7 if size <= small else 0.4) for stage in exact]
        return [Lane([_SEARCH._replace(share=0.15 if size <= small else 0.5), *turn, _SEARCH])]
    searches = min((request.workers + 1) // 2, _MOST_LANES)
    workers = request.workers - searches
    if size <= small:
        found = [Lane(exact, workers), Lane([_SEARCH, *exact[1:2]])]
        if exact and exact[0].backend == "pyomo" and not is_network(plant):
            brief = _SEARCH._replace(share=min(0.2, _HEAD_START / request.seconds_left))
            found[0] = Lane([brief._replace(patience=_QUIET), *exact], workers)
            if size <= _TINY and not (plant.cycle or plant.prices_amounts or has_recipes):
                found[1] = Lane([brief._replace(share=1.3 * brief.share, patience=1.5 * _QUIET)])
    else:
        turn = [stage._replace(share=0.3) for stage in exact[:1]]
        found = [
            Lane([_SEARCH._replace(share=0.15), *turn, _SEARCH, *exact], workers),
            Lane([_SEARCH]),
        ]
    return [*found, *(Lane([_SEARCH]) for _ in range(searches - 1))]


def provers(request: Request) -> list[MethodRun]:
    """First a solver whose program is the whole model, as only that can prove anything."""
    if not any(name in EXACT for name in able(request.plant)):
        return []
    *quick, method = formulations(request)
    others = [
        name for name in able(request.plant) if name in ("grid", "precedence") and name != method
    ]
    if method in ("grid", "cycle") or is_network(request.plant):
        backends = ["pyomo", "cpsat"][
            :: -1 if method == "precedence" and request.plant.utilities else 1
        ]
        return [
            *(MethodRun(each, method) for each in backends),
            *(MethodRun("pyomo", n) for n in others),
        ]
    is_milp = not _is_whole(request, "cpsat") and _is_whole(request, "pyomo")
    first, second = ("pyomo", "cpsat") if is_milp else ("cpsat", "pyomo")
    return [MethodRun(first, method), MethodRun(second, quick[0] if quick and is_milp else method)]


def _is_whole(request: Request, backend: str) -> bool:
    try:
        return not Context(request.plant, request.options, TARGETS[backend]).restrictions
    except UnsupportedError:
        return False
