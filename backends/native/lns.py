"""Large-neighbourhood search: CP-SAT plans part of the best schedule anew, and the rest is kept."""

from __future__ import annotations

import threading
from dataclasses import replace
from fractions import Fraction
from random import Random

from plantc.backends.formulations.base import Formulation, IsFree
from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import EXACT, able
from plantc.backends.portfolio.named_methods import formulations
from plantc.backends.portfolio.running import formulate
from plantc.backends.program import Relation
from plantc.backends.request import Request
from plantc.backends.solving.engine import Engine, engine_for
from plantc.backends.solving.lexicographic import accept_solution
from plantc.compiler.bounds.reachability import is_network
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.types import Schedule

_FEW_STEPS, _MOST_STEPS = 20, 150
"""A smaller plant needs no help, unless it has recipes, tanks or holding costs."""
_FEWEST_BATCHES = 7
"""With fewer, all is loose."""
_SECONDS = 1.0
_GROWTH = 1.2


class Neighbourhoods:
    """What is loose grows while CP-SAT settles it in time, and shrinks when it does not."""

    def __init__(self, incumbent: Incumbent, random: Random) -> None:
        self._incumbent, self._random = incumbent, random
        self._parts = dict.fromkeys(("time", "unit", "process"), 0.3)
        self._built: tuple[Formulation, Engine] | None = None
        self._is_hopeless = False

    def run(self, request: Request, stop: threading.Event, seconds: float) -> None:
        incumbent, until = self._incumbent, request.clock.now() + seconds
        while (
            request.clock.now() < until
            and not request.is_over(stop, 0.05)
            and request.seconds_left > 1
        ):
            if not self._build(request, known := incumbent.schedule or Schedule()):
                return
            assert self._built
            (formulation, engine), kind = self._built, self._random.choice(list(self._parts))
            if (limits := self._limits(formulation, known, kind)) is None:
                return
            goals, values = formulation.program.goals, incumbent.objectives or ()
            rank = next((r for r in range(len(goals)) if not incumbent.is_proved(r)), 0)
            for goal, value in zip(goals[: rank + 1], values, strict=False):
                limits.append(goal.minimised <= Fraction(value + 1e-6 + 0.005 * abs(value)))
            attempt = replace(request.attempt(0.9, stop), seed=self._random.randrange(2**31))
            attempt = replace(attempt, seconds=min(attempt.seconds, _SECONDS), limits=limits)
            outcome = engine.solve(replace(attempt, minimise=goals[rank].minimised))
            if outcome.values is not None:
                accept_solution(
                    replace(request, backend="native"), formulation, incumbent, outcome.values
                )
            change = 1 / _GROWTH if outcome.status == "stopped" else _GROWTH
            self._parts[kind] = min(1.0, self._parts[kind] * change)
            if outcome.status != "stopped" and len(known.batches) < _FEWEST_BATCHES:
                self._is_hopeless, self._built = True, None

    def _build(self, request: Request, known: Schedule) -> bool:
        steps = sum(len(batch.steps) for batch in known.batches)
        is_plain = not is_network(request.plant) and not request.plant.prices_amounts
        is_plain &= steps == len(known.batches)
        steps = steps or 3 * len(request.plant.orders)
        if (is_plain and known.batches and steps <= _FEW_STEPS) or steps > _MOST_STEPS:
            return False
        if not (self._built or self._is_hopeless):
            self._is_hopeless, anonymous = True, replace(request, backend="cpsat", method=None)
            methods = formulations(anonymous) if EXACT.keys() & able(request.plant) else []
            for method in methods:
                try:
                    found = formulate(replace(anonymous, method=method), self._incumbent)
                    if self._limits(found, known, "time") is not None:
                        self._built = found, engine_for("cpsat", found.program)
                        break
                except UnsupportedError:
                    continue
        return bool(self._built)

    def _limits(
        self, formulation: Formulation, known: Schedule, kind: str
    ) -> list[Relation] | None:
        if len(known.batches) < _FEWEST_BATCHES:
            return []
        return formulation.warm_start(known, self._loose(known, kind))

    def _loose(self, known: Schedule, kind: str) -> IsFree:
        runs = [
            (batch.process, run.unit, run.start) for batch in known.batches for run in batch.steps
        ]
        if kind == "time":
            starts = sorted(start for _, _, start in runs)
            count = max(2, round(self._parts[kind] * len(known.batches)))
            first = self._random.randrange(max(1, len(starts) - count + 1))
            low, high = starts[first], starts[min(len(starts), first + count) - 1]
            return lambda _, __, start: low <= start <= high
        field = int(kind == "unit")
        names = sorted({str(run[field]) for run in runs})
        chosen = set(self._random.sample(names, max(1, round(self._parts[kind] * len(names)))))
        return lambda *key: key[field] in chosen
