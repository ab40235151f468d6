"""Which methods `auto` tries on a plant, by its structure and its size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.methods import EXACT, able
from plantc.backends.native.job_shops.suitability import is_shop
from plantc.backends.native.windows.suitability import starts_on_a_grid, suits_windows
from plantc.backends.portfolio.named_methods import (
    MethodRun,
    for_a_network,
    formulations,
    suits_cyclic,
)
from plantc.backends.portfolio.turns import Contender
from plantc.backends.request import Request
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.bounds.reachability import has_tight_tanks, is_network
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.choices import Choices
from plantc.grammar.diagnostics import UnsupportedError

# Up to this many steps a plant is small, and the exact methods get a core from the start.
_SMALL_WITH_TASKS = 36
_SMALL_WITH_RECIPES = 120
_SMALL_NETWORK = 30
_SMALL_GRID = 400
"""In possible starts."""
# In a larger plant, they get a turn if there is a second for this many steps.
_STEPS_FOR_A_SECOND = 5
_SHOP_STEPS_FOR_A_SECOND = 25
_HEAD_START_SECONDS = 1.5
"""HiGHS waits at most this long for the search to find a good schedule."""
_QUIET_SECONDS = 0.3
"""The head start ends early if the search gains nothing for this long."""
_MOST_AS_A_LAST_RESORT = 500
"""The most steps on which the exact methods are tried after `cyclic` or `priority` has given up."""
_MOST_LANES = 16
_SEARCH = MethodRun("native", "search")
_WINDOWS = MethodRun("native", "windows")
BOUNDING = MethodRun("bounds", "bounds", share=0.5)
"""Stands for the bounds that take a while. They get a turn when another method has gone idle."""
_PROOF_WEIGHT = 4.0
"""On a small plant, the first exact method may be idle this many times as long as the others."""
_SEARCH_WEIGHT = 3.0
"""On a larger one, `search` may."""
_WINDOWS_WEIGHT = 9.0
"""So `windows` keeps its lane. On a long horizon, it works for seconds before its first gain."""
_SEARCH_WEIGHT_BESIDE_WINDOWS = 3.0
"""Writing a formulation for a solver would hold the interpreter's lock, and slow `windows`."""


class Lane(NamedTuple):
    """A thread, whose methods each get this many workers."""

    opening: Sequence[MethodRun] = ()
    """Runs that come first, whatever they gain."""
    first_turn: MethodRun | None = None
    workers: int = 1


class Lineup(NamedTuple):
    """The lanes that run side by side, and the methods that take turns in them."""

    lanes: Sequence[Lane]
    contenders: Sequence[Contender] = ()


def lineup(request: Request, size: int) -> Lineup:
    """What `auto` runs on a plant whose schedule has about `size` steps."""
    plant = request.plant
    small_size = _small_size(plant)
    is_small = size <= small_size
    pace = _SHOP_STEPS_FOR_A_SECOND if is_shop(plant) else _STEPS_FOR_A_SECOND
    most_for_exact = max(small_size, request.seconds_left * pace)

    if suits_cyclic(plant) and has_tight_tanks(plant):
        native = for_a_network(request)
        if native == "cyclic" or not (is_small or suits_windows(plant)):
            runs = [MethodRun("native", native, share=1.0 if native == "cyclic" else 0.9)]
            if size <= max(most_for_exact, _MOST_AS_A_LAST_RESORT):
                runs += provers(request)
            return Lineup([Lane(runs, workers=request.workers)])

    exact = provers(request) if size <= most_for_exact else []
    if suits_windows(plant):
        return _with_windows(request, exact)
    if request.workers == 1:
        return Lineup([_only_lane(exact, is_small)])
    search = Contender(_SEARCH, 1.0 if is_small else _SEARCH_WEIGHT)
    if not exact:
        lanes = [Lane(first_turn=_SEARCH)] * min(request.workers, _MOST_LANES)
        return Lineup(lanes, [search, Contender(BOUNDING)])

    searches = min((request.workers + 1) // 2, _MOST_LANES)
    head_start = _head_start(request, exact[0], is_small)
    lanes = [Lane(head_start, exact[0], request.workers - searches)]
    lanes += [Lane(first_turn=_SEARCH)] * searches
    return Lineup(lanes, [search, *_exact_and_bounding(exact, may_prove=is_small)])


def _has_recipes(plant: Plant) -> bool:
    return any(process.is_recipe for process in plant.processes.values())


def _small_size(plant: Plant) -> int:
    if is_network(plant):
        return _SMALL_NETWORK
    return _SMALL_WITH_RECIPES if _has_recipes(plant) else _SMALL_WITH_TASKS


def _only_lane(exact: list[MethodRun], is_small: bool) -> Lane:
    """With one core, shares of the time are fixed, so that a run with a limit on work repeats."""
    if not exact:
        return Lane([_SEARCH])
    first_search = _SEARCH._replace(share=0.15 if is_small else 0.5)
    exact_share = 0.7 if is_small else 0.4
    return Lane([first_search, *(run._replace(share=exact_share) for run in exact), _SEARCH])


def _with_windows(request: Request, exact: list[MethodRun]) -> Lineup:
    """`windows` has a lane from the start. Beside it, a small grid can be proved."""
    has_grid = bool(exact) and exact[0].method == "grid"
    can_prove = has_grid and starts_on_a_grid(Choices(request.plant)) <= _SMALL_GRID
    if request.workers == 1:
        proving = [run._replace(share=0.6 if can_prove else 0.2) for run in exact[:1]]
        first = [_WINDOWS._replace(share=0.2 if can_prove else 0.6), _SEARCH._replace(share=0.3)]
        return Lineup([Lane([*first, *proving, _WINDOWS._replace(share=0.7), _SEARCH])])
    lanes = [Lane(first_turn=_WINDOWS), Lane(first_turn=exact[0] if can_prove else _SEARCH)]
    lanes += [Lane(first_turn=_SEARCH)] * (min(request.workers, _MOST_LANES) - len(lanes))
    windows = Contender(_WINDOWS, _WINDOWS_WEIGHT)
    search = Contender(_SEARCH, 1.0 if can_prove else _SEARCH_WEIGHT_BESIDE_WINDOWS)
    return Lineup(lanes, [windows, search, *_exact_and_bounding(exact, may_prove=can_prove)])


def _exact_and_bounding(exact: list[MethodRun], *, may_prove: bool) -> list[Contender]:
    """The exact methods in their order, and then the slower bounds."""
    first = [Contender(run, _PROOF_WEIGHT if may_prove else 1.0) for run in exact[:1]]
    return [*first, *map(Contender, exact[1:]), Contender(BOUNDING)]


def _head_start(request: Request, first_exact: MethodRun, is_small: bool) -> list[MethodRun]:
    """The search that comes before an exact method, where that needs a good schedule to beat."""
    if not is_small:
        return [_SEARCH._replace(share=0.15)]
    if first_exact.backend != "pyomo" or is_network(request.plant):
        return []
    share = min(0.2, _HEAD_START_SECONDS / max(request.seconds_left, _HEAD_START_SECONDS))
    return [_SEARCH._replace(share=share, patience=_QUIET_SECONDS)]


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
