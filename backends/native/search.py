"""The method `search`, which has a form for each kind of plant."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from random import Random
from typing import Protocol

from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.methods import able
from plantc.backends.native.neighbourhoods import Neighbourhoods
from plantc.backends.stages import for_a_network
from plantc.backends.stopping import Leash
from plantc.compiler.features import Feature, features_used
from plantc.compiler.network import has_tight_tanks, is_network
from plantc.grammar.diagnostics import UnsupportedError

_STALL, _PATIENCE = 7, 9
"""Rounds in a row with no gain: before CP-SAT has a turn, and before a small plant is left."""
_LONGEST_ROUND = 0.1
"""Of the time. Several runs from the best schedule find more than one long run."""
_FEW_STEPS = 20
_COMPILER, _LOADING_SECONDS = threading.Lock(), 1.5
_COLD = "`search` was still being compiled, as on its first run; `plantc warm-up` does that once"


class Improver(Protocol):
    def run(self, job: Job, stop: threading.Event, effort: float) -> None: ...


def solve(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    plant, methods = job.plant, able(job.plant)
    if plant.cycle:
        return _run("cycles.search", job, ledger, stop)
    if plant.prices_amounts and "iterative" in methods:
        with suppress(UnsupportedError):
            return _run("timely.search", job, ledger, stop)
    if is_network(plant) and "cyclic" in methods:
        is_main = has_tight_tanks(plant) or for_a_network(job) == "cyclic"
        if is_main or not ledger.schedule:
            first = replace(job.part(0.7 if is_main else 0.2), is_quick=job.is_quick or not is_main)
            _run("networks.cyclic", first, ledger, stop)
    elif "least-slack" in methods and not ledger.schedule:
        _run("recipes.least_slack", job.part(0.3), ledger, stop)
    if not job.is_over(stop) and not (job.is_quick and ledger.schedule):
        _in_rounds(job, ledger, stop)
    if not ledger.schedule:
        ledger.note("`search` found no valid schedule", "set aside")
    return None


def _run(module: str, job: Job, ledger: Ledger, stop: threading.Event) -> None:
    import_module(f"plantc.backends.native.{module}").solve(job, ledger, stop)


def _in_rounds(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    """Local search in ever longer rounds. Where it stalls, CP-SAT searches around its schedule."""
    random = Random(job.seed)
    around = Neighbourhoods(ledger, random)
    improvers = _improvers(job, ledger, stop, random, around)
    effort, idle, longest = 1.0, 0, _LONGEST_ROUND * job.seconds_left
    while not job.is_quick and not job.is_over(stop, 1e-3):
        before, started = ledger.objectives, job.clock.now()
        for improver in improvers:
            improver.run(job.part(0.97), stop, effort)
        spent = job.clock.now() - started
        if not improvers or (ledger.objectives == before and idle % _STALL == _STALL - 1):
            around.run(job, stop, max(1.0, spent))
        idle = idle + 1 if ledger.objectives == before else 0
        steps = sum(len(b.steps) for b in ledger.schedule.batches) if ledger.schedule else 10
        if (
            idle >= _PATIENCE
            if steps <= _FEW_STEPS
            else idle >= 2 * _PATIENCE and spent < longest / 20
        ):
            return
        effort = min(effort * min(2.5, longest / max(spent, 1e-3)), 3 + steps**3 / 200)


def _improvers(
    job: Job, ledger: Ledger, stop: threading.Event, random: Random, around: Neighbourhoods
) -> list[Improver]:
    from plantc.backends.native.lists.rounds import Annealer  # which imports numba
    from plantc.backends.native.shops.rounds import Tabu, has_fixed_batches, is_shop

    found: list[Improver] = [Tabu(job, ledger, random)] if is_shop(job.plant) else []
    is_enough = found and ledger.schedule and has_fixed_batches(job.plant)
    if Feature.FLEXIBLE_PROPORTIONS not in features_used(job.plant) and not is_enough:
        found.append(annealer := Annealer(job, ledger, random))
        annealer.start(job)
        if not (job.is_quick and ledger.schedule) and not job.is_over(stop):
            _compile(annealer.compile, job, ledger, stop, around)
        if job.is_quick and not ledger.schedule:
            annealer.run(job, stop, 4)
    return found


def _compile(
    compile_: Callable[[], None],
    job: Job,
    ledger: Ledger,
    stop: threading.Event,
    around: Neighbourhoods,
) -> None:
    """One lane compiles, and any other searches with CP-SAT meanwhile."""
    while not _COMPILER.acquire(timeout=_LOADING_SECONDS):
        if job.is_over(stop):
            return
        around.run(job, Leash(stop, lambda: not _COMPILER.locked()), job.seconds_left)
    timer = threading.Timer(_LOADING_SECONDS, ledger.note, (_COLD, "compiling"))
    timer.start()
    try:
        compile_()
    finally:
        _COMPILER.release()
        timer.cancel()
        timer.join()
        ledger.forget("compiling")
