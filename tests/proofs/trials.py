"""Tries to refute what the methods prove about a plant, with their arguments switched off."""

import pkgutil
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from importlib import import_module

import plantc
from plantc.backends import dispatch
from plantc.backends.formulations.base import Options
from plantc.backends.formulations.grid.runs import Timetable
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import EXACT, able
from plantc.backends.program.polish import polish
from plantc.backends.request import Request
from plantc.backends.runtime.clock import WorkClock
from plantc.backends.solving.engine import Attempt, target_of
from plantc.backends.solving.loading import engine_for
from plantc.compiler import proofs
from plantc.compiler.presolve.independent_parts import independent_parts
from plantc.compiler.proofs.argument import Argument
from plantc.schedule.checker import check_schedule

ARGUMENTS = {
    found.name: found
    for module in pkgutil.iter_modules(proofs.__path__)
    for found in vars(import_module(f"{proofs.__name__}.{module.name}")).values()
    if isinstance(found, Argument)
}
MARGIN = 1e-3
"""A schedule refutes a claim if it is better by this much."""
WORK, SEARCH_WORK = 0.3, 0.03
"""For CP-SAT and for `search`, in rough seconds."""
SECONDS = 0.6
"""For HiGHS, whose work is counted too coarsely."""
WIDENING = 3


@dataclass
class Claim:
    """That no schedule's ranks, minimised, come before `least`. Empty for `infeasible`."""

    maker: str
    least: tuple[float, ...]

    def is_refuted_by(self, values):
        for value, least in zip(values, self.least, strict=False):
            if abs(value - least) > MARGIN / 2:
                return value < least
            if value > least + 1e-6:
                return False
        return not self.least


@dataclass
class Trial:
    claims: list[Claim] = field(default_factory=list)
    schedules: list[tuple[str, tuple[float, ...]]] = field(default_factory=list)
    """Who made each checked schedule, and its ranks, minimised."""
    faults: list[str] = field(default_factory=list)
    is_exhausted: bool = False
    """The wider search ran to its end."""

    @property
    def contradictions(self):
        return self.faults + [
            f"{claim.maker} proved {claim.least or 'infeasible'}, but {maker} has {values}"
            for claim in self.claims
            for maker, values in self.schedules
            if claim.is_refuted_by(values)
        ]


def try_to_refute(plant, random, off=tuple(ARGUMENTS)):
    """Let each method make its claims, and search for a better schedule without some arguments."""
    trial = Trial()
    methods = [name for name in able(plant) if name in EXACT]
    for method in methods:
        with suppress(plantc.UnsupportedError):
            if backend := _prover(plant, method, random):
                _run(plant, backend, method, random.randrange(1000), trial)
    with suppress(plantc.UnsupportedError):
        has_parts = len(independent_parts(plant)) > 1  # which only `auto` solves apart
        _run(plant, "auto" if has_parts or random.random() < 0.2 else "native", None, 0, trial)
    if not trial.claims:
        return trial
    strongest = max(trial.claims, key=lambda claim: (not claim.least, claim.least))
    wider = replace(plant, arguments_off=frozenset(off))
    for method in sorted({"precedence", "grid"} & set(methods), reverse=True):
        with suppress(plantc.UnsupportedError):
            trial.is_exhausted = _search_below(wider, method, strongest.least, trial)
            break
    return trial


def _prover(plant, method, random):
    """A backend on which a method may hold the whole model, if any. CP-SAT is the quicker."""
    for backend in ["cpsat", "pyomo"] if random.random() < 0.8 else ["pyomo"]:
        analyses = Timetable if method == "grid" else Context
        if not analyses(plant, Options(), target_of(backend)).restrictions:
            return backend
    return None


def _run(plant, backend, method, seed, trial):
    incumbent, maker = Incumbent(plant), f"{method} on {backend}" if method else backend
    request = Request(plant, time.monotonic() + SECONDS, backend, method, seed=seed, workers=1)
    if backend == "native":
        request = replace(request, work_limit=SEARCH_WORK)
    elif backend == "cpsat":
        request = replace(request, work_limit=WORK)
    dispatch.run(request, incumbent, threading.Event())
    trial.faults += [f"{maker}: {fault!r}" for fault in incumbent.faults]
    result = incumbent.result()
    if incumbent.objectives:
        trial.schedules.append((maker, incumbent.objectives))
    if result.status == "infeasible":
        trial.claims.append(Claim(maker, ()))
    elif result.status == "optimal":
        trial.claims.append(Claim(maker, incumbent.objectives))
    elif result.bound is not None:
        trial.claims.append(Claim(maker, (plant.objectives[0].sign * result.bound,)))


def _search_below(plant, method, least, trial):
    """Ask CP-SAT, rank by rank, for a schedule below `least`. Returns whether it finished."""
    formulation = EXACT[method].formulate(plant, Options(widening=WIDENING), target_of("cpsat"))
    program, finished = formulation.program, True
    engine, goals = engine_for("cpsat", program), [goal.minimised for goal in program.goals]
    for rank in range(max(1, len(least))):
        limits = [goals[at] <= Fraction(least[at] + 1e-7) for at in range(rank)]
        limits += [goals[rank] <= Fraction(value - MARGIN) for value in least[rank : rank + 1]]
        outcome = engine.solve(
            Attempt(WORK, 0, 1, None, threading.Event(), WorkClock(), limits=limits)
        )
        finished &= outcome.status != "stopped"
        if outcome.values is not None:
            schedule = formulation.schedule(polish(program, outcome.values) or outcome.values)
            verdict = check_schedule(plant, schedule)
            if verdict.ok:
                ranks = zip(plant.objectives, verdict.objectives, strict=True)
                values = tuple(objective.sign * value for objective, value in ranks)
                trial.schedules.append((f"a wider {method}", values))
            elif not formulation.may_fail:
                trial.faults.append(f"a wider {method} is wrong: {verdict.violations[0]}")
    return finished
