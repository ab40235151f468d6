"""The method `search`, which has a form for each kind of plant."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from random import Random
from typing import Protocol

from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import able
from plantc.backends.native.lns import Neighbourhoods
from plantc.backends.portfolio.named_methods import for_a_network
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.compiler.bounds.reachability import has_tight_tanks, is_network
from plantc.compiler.plant.features import Feature, features_used
from plantc.grammar.diagnostics import UnsupportedError

_STALL, _PATIENCE = 7, 9
"""Rounds in a row with no gain: before CP-SAT has a turn, and before a small plant is left."""
_LONGEST_ROUND = 0.1
"""Of the time. Several runs from the best schedule find more than one long run."""
_FEW_STEPS = 20
_COMPILER, _LOADING_SECONDS = threading.Lock(), 1.5
_COLD = "`search` was still being compiled, as on its first run; `plantc warm-up` does that once"


class Improver(Protocol):
    def run(self, request: Request, stop: threading.Event, effort: float) -> None: ...


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    plant, methods = request.plant, able(request.plant)
    if plant.cycle:
        return _run("cycles.search", request, incumbent, stop)
    if plant.prices_amounts and "iterative" in methods:
        with suppress(UnsupportedError):
            return _run("just_in_time.search", request, incumbent, stop)
    if is_network(plant) and "cyclic" in methods:
        is_main = has_tight_tanks(plant) or for_a_network(request) == "cyclic"
        if is_main or not incumbent.schedule:
            first = replace(
                request.part(0.7 if is_main else 0.2), is_quick=request.is_quick or not is_main
            )
            _run("networks.cyclic", first, incumbent, stop)
    elif "least-slack" in methods and not incumbent.schedule:
        _run("recipes.least_slack", request.part(0.3), incumbent, stop)
    if not request.is_over(stop) and not (request.is_quick and incumbent.schedule):
        _in_rounds(request, incumbent, stop)
    if not incumbent.schedule:
        incumbent.note("`search` found no valid schedule", "set aside")
    return None


def _run(module: str, request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    import_module(f"plantc.backends.native.{module}").solve(request, incumbent, stop)


def _in_rounds(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Local search in ever longer rounds. Where it stalls, CP-SAT searches around its schedule."""
    random = Random(request.seed)
    around = Neighbourhoods(incumbent, random)
    improvers = _improvers(request, incumbent, stop, random, around)
    effort, idle, longest = 1.0, 0, _LONGEST_ROUND * request.seconds_left
    while not request.is_quick and not request.is_over(stop, 1e-3):
        before, started = incumbent.objectives, request.clock.now()
        for improver in improvers:
            improver.run(request.part(0.97), stop, effort)
        spent = request.clock.now() - started
        if not improvers or (incumbent.objectives == before and idle % _STALL == _STALL - 1):
            around.run(request, stop, max(1.0, spent))
        idle = idle + 1 if incumbent.objectives == before else 0
        steps = sum(len(b.steps) for b in incumbent.schedule.batches) if incumbent.schedule else 10
        if (
            idle >= _PATIENCE
            if steps <= _FEW_STEPS
            else idle >= 2 * _PATIENCE and spent < longest / 20
        ):
            return
        effort = min(effort * min(2.5, longest / max(spent, 1e-3)), 3 + steps**3 / 200)


def _improvers(
    request: Request,
    incumbent: Incumbent,
    stop: threading.Event,
    random: Random,
    around: Neighbourhoods,
) -> list[Improver]:
    from plantc.backends.native.job_shops.runs import Tabu, has_fixed_batches, is_shop
    from plantc.backends.native.lists.rounds import Annealer  # which imports numba

    found: list[Improver] = [Tabu(request, incumbent, random)] if is_shop(request.plant) else []
    is_enough = found and incumbent.schedule and has_fixed_batches(request.plant)
    if Feature.FLEXIBLE_PROPORTIONS not in features_used(request.plant) and not is_enough:
        found.append(annealer := Annealer(request, incumbent, random))
        annealer.start(request)
        if not (request.is_quick and incumbent.schedule) and not request.is_over(stop):
            _compile(annealer.compile, request, incumbent, stop, around)
        if request.is_quick and not incumbent.schedule:
            annealer.run(request, stop, 4)
    return found


def _compile(
    compile_: Callable[[], None],
    request: Request,
    incumbent: Incumbent,
    stop: threading.Event,
    around: Neighbourhoods,
) -> None:
    """One lane compiles, and any other searches with CP-SAT meanwhile."""
    while not _COMPILER.acquire(timeout=_LOADING_SECONDS):
        if request.is_over(stop):
            return
        around.run(
            request, StopCondition(stop, lambda: not _COMPILER.locked()), request.seconds_left
        )
    timer = threading.Timer(_LOADING_SECONDS, incumbent.note, (_COLD, "compiling"))
    timer.start()
    try:
        compile_()
    finally:
        _COMPILER.release()
        timer.cancel()
        timer.join()
        incumbent.forget("compiling")
