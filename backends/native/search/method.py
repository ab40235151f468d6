"""The method `search`: a specialist where one suits the plant, and otherwise the general search."""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import able
from plantc.backends.portfolio.named_methods import for_a_network, suits_cyclic, suits_least_slack
from plantc.backends.request import Request
from plantc.compiler.bounds.reachability import has_tight_tanks, is_network
from plantc.grammar.diagnostics import UnsupportedError

_MAIN_SHARE, _FALLBACK_SHARE = 0.7, 0.3
"""Of the time, for a paper's method that suits the plant, and for one that only gives a start."""


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Search for a schedule, until the time is up or a small plant stops gaining."""
    plant = request.plant
    if plant.cycle:
        _run("cycles.search", request, incumbent, stop)
        return
    if plant.prices_amounts and "iterative" in able(plant):
        with suppress(UnsupportedError):
            _run("just_in_time.search", request, incumbent, stop)
            return
    _search_in_general(request, incumbent, stop)
    if not (incumbent.schedule or plant.past or plant.pins):  # for those, it has named a cause
        incumbent.note("`search` found no valid schedule", "set aside")


def _search_in_general(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    from plantc.backends.native.search.rounds import Rounds  # which imports numba

    plant, methods = request.plant, able(request.plant)
    has_cyclic = is_network(plant) and "cyclic" in methods
    if suits_cyclic(plant) and (has_tight_tanks(plant) or for_a_network(request) == "cyclic"):
        _run("networks.cyclic", request.part(_MAIN_SHARE), incumbent, stop)
        has_cyclic = False
    elif suits_least_slack(plant) and not incumbent.schedule:
        _run("recipes.least_slack", request.part(_FALLBACK_SHARE), incumbent, stop)
    if incumbent.schedule and (request.is_quick or request.is_over(stop)):
        return
    rounds = Rounds(request, incumbent, stop)
    rounds.dispatch()
    if not incumbent.schedule and not request.is_over(stop):
        fallback = replace(request.part(_FALLBACK_SHARE), is_quick=True)
        if has_cyclic:
            _run("networks.cyclic", fallback, incumbent, stop)
        elif "least-slack" in methods and not suits_least_slack(plant):
            _run("recipes.least_slack", fallback, incumbent, stop)
    if not (request.is_quick and incumbent.schedule):
        rounds.improve()


def _run(module: str, request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    import_module(f"plantc.backends.native.{module}").solve(request, incumbent, stop)
