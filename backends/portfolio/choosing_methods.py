"""Which methods `auto` runs on each core, in which order, and for how long."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.methods import EXACT, able
from plantc.backends.native.job_shops.suitability import is_shop
from plantc.backends.portfolio.named_methods import (
    MethodRun,
    for_a_network,
    formulations,
    suits_cyclic,
)
from plantc.backends.request import Request
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.bounds.reachability import has_tight_tanks, is_network
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import UnsupportedError

# Up to this many steps a plant is small, and the exact methods get a core from the start.
_SMALL_WITH_TASKS = 36
_SMALL_WITH_RECIPES = 120
_SMALL_NETWORK = 30
# In a larger plant, they get a turn if there is a second for this many steps.
_STEPS_FOR_A_SECOND = 5
_SHOP_STEPS_FOR_A_SECOND = 25
_HEAD_START_SECONDS = 1.5
"""HiGHS waits at most this long for the search to find a good schedule."""
_QUIET_SECONDS = 0.3
"""The head start ends early if the search gains nothing for this long."""
_TINY = 20
"""HiGHS soon settles a plant of this many steps alone."""
_MOST_AS_A_LAST_RESORT = 500
"""The most steps on which the exact methods are tried after `cyclic` or `priority` has given up."""
_MOST_LANES = 16
_SEARCH = MethodRun("native", "search")


class Lane(NamedTuple):
    """Methods that run one after another on a thread, each with this many workers."""

    runs: Sequence[MethodRun]
    workers: int = 1


def lanes(request: Request, size: int) -> list[Lane]:
    """The lanes that run side by side, for a plant whose schedule has about `size` steps."""
    plant = request.plant
    small_size = _small_size(plant)
    is_small = size <= small_size
    pace = _SHOP_STEPS_FOR_A_SECOND if is_shop(plant) else _STEPS_FOR_A_SECOND
    most_for_exact = max(small_size, request.seconds_left * pace)

    if suits_cyclic(plant) and has_tight_tanks(plant):
        native = for_a_network(request)
        if native == "cyclic" or not is_small:
            runs = [MethodRun("native", native, share=1.0 if native == "cyclic" else 0.9)]
            if size <= max(most_for_exact, _MOST_AS_A_LAST_RESORT):
                runs += provers(request)
            return [Lane(runs, request.workers)]
    if size > most_for_exact:
        return _search_lanes(min(request.workers, _MOST_LANES))

    exact = provers(request)
    if request.workers == 1:
        return [_only_lane(exact, is_small)]
    searches = min((request.workers + 1) // 2, _MOST_LANES)
    solver_workers = request.workers - searches
    if is_small:
        first_two = _lanes_for_a_small_plant(request, size, exact, solver_workers)
    else:
        first_two = _lanes_for_a_medium_plant(exact, solver_workers)
    return [*first_two, *_search_lanes(searches - 1)]


def _has_recipes(plant: Plant) -> bool:
    return any(process.is_recipe for process in plant.processes.values())


def _small_size(plant: Plant) -> int:
    if is_network(plant):
        return _SMALL_NETWORK
    return _SMALL_WITH_RECIPES if _has_recipes(plant) else _SMALL_WITH_TASKS


def _search_lanes(count: int) -> list[Lane]:
    return [Lane([_SEARCH]) for _ in range(count)]


def _only_lane(exact: list[MethodRun], is_small: bool) -> Lane:
    """With one core, the exact methods run between two searches."""
    first_search = _SEARCH._replace(share=0.15 if is_small else 0.5)
    exact_share = 0.7 if is_small else 0.4
    return Lane([first_search, *(run._replace(share=exact_share) for run in exact), _SEARCH])


def _lanes_for_a_small_plant(
    request: Request, size: int, exact: list[MethodRun], solver_workers: int
) -> list[Lane]:
    """A lane for the exact methods, and one for the search and then the second exact method."""
    plant = request.plant
    search_lane = Lane([_SEARCH, *exact[1:2]])
    starts_with_highs = bool(exact) and exact[0].backend == "pyomo"
    if not starts_with_highs or is_network(plant):
        return [Lane(exact, solver_workers), search_lane]

    share = min(0.2, _HEAD_START_SECONDS / max(request.seconds_left, _HEAD_START_SECONDS))
    head_start = _SEARCH._replace(share=share, patience=_QUIET_SECONDS)
    if size <= _TINY and not (plant.cycle or plant.prices_amounts or _has_recipes(plant)):
        search_lane = Lane([_SEARCH._replace(share=1.3 * share, patience=1.5 * _QUIET_SECONDS)])
    return [Lane([head_start, *exact], solver_workers), search_lane]


def _lanes_for_a_medium_plant(exact: list[MethodRun], solver_workers: int) -> list[Lane]:
    """A lane where search and exact methods take turns, and one for the search alone."""
    short_exact = [run._replace(share=0.3) for run in exact[:1]]
    in_turns = [_SEARCH._replace(share=0.15), *short_exact, _SEARCH, *exact]
    return [Lane(in_turns, solver_workers), Lane([_SEARCH])]


def provers(request: Request) -> list[MethodRun]:
    """The exact methods to try, in order.

    A solver whose program is the whole model comes first, as only that can prove anything.
    """
    plant = request.plant
    methods = able(plant)
    if not any(name in EXACT for name in methods):
        return []
    *quicker, method = formulations(request)
    if method in ("grid", "cycle") or is_network(plant):
        if method == "precedence" and plant.utilities:
            runs = [MethodRun("cpsat", method), MethodRun("pyomo", method)]
        else:
            runs = [MethodRun("pyomo", method), MethodRun("cpsat", method)]
        others = [name for name in methods if name in ("grid", "precedence") and name != method]
        return runs + [MethodRun("pyomo", name) for name in others]
    if not _is_whole(request, "cpsat") and _is_whole(request, "pyomo"):
        return [MethodRun("pyomo", method), MethodRun("cpsat", quicker[0] if quicker else method)]
    return [MethodRun("cpsat", method), MethodRun("pyomo", method)]


def _is_whole(request: Request, backend: str) -> bool:
    """Whether `precedence` on this backend holds the whole model, with no restriction."""
    try:
        return not Context(request.plant, request.options, TARGETS[backend]).restrictions
    except UnsupportedError:
        return False
