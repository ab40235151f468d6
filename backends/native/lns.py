"""Large-neighbourhood search: CP-SAT plans part of the best schedule anew, and the rest is kept."""

from __future__ import annotations

import threading
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import NamedTuple

from plantc.backends.formulations.base import Formulation, IsFree
from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import EXACT, able
from plantc.backends.portfolio.named_methods import formulations
from plantc.backends.portfolio.running import formulate
from plantc.backends.program import Relation
from plantc.backends.request import SEED_LIMIT, Request
from plantc.backends.solving.engine import Engine
from plantc.backends.solving.lexicographic import accept_solution
from plantc.backends.solving.loading import engine_for
from plantc.backends.tolerances import LNS_ABSOLUTE_SLACK, LNS_RELATIVE_SLACK
from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import UnsupportedError
from plantc.schedule.types import Schedule

_FEW_STEPS = 20
"""A plant with no more steps needs no help, unless it has recipes, tanks or holding costs."""
_MOST_STEPS = 150
_STEPS_FOR_AN_ORDER = 3
"""A guess, for a plant that has no schedule yet."""
_FEWEST_BATCHES = 7
"""In a schedule with fewer batches, every step is free."""
_SECONDS_FOR_A_NEIGHBOURHOOD = 1.0
_WORK_FOR_A_NEIGHBOURHOOD = 0.05
"""What choosing one adds to a clock that counts work."""
_FIRST_SHARE = 0.3
_GROWTH = 1.2


class _Model(NamedTuple):
    formulation: Formulation
    engine: Engine


class Neighbourhoods:
    """Frees the steps of a stretch of time, of some units or of some processes, and solves again.

    The free share of each kind grows while CP-SAT settles it in time, and shrinks when it does not.
    """

    def __init__(self, incumbent: Incumbent, random: Random) -> None:
        self._incumbent = incumbent
        self._random = random
        self._shares = dict.fromkeys(("time", "unit", "process"), _FIRST_SHARE)
        self._model: _Model | None = None
        self._has_tried_to_build = False

    def run(self, request: Request, stop: threading.Event, seconds: float) -> None:
        """Search for about this long. Returns at once if the plant does not suit the search."""
        until = request.clock.now() + seconds
        while (
            request.clock.now() < until
            and not request.is_over(stop, _WORK_FOR_A_NEIGHBOURHOOD)
            and request.seconds_left > 1
        ):
            schedule = self._incumbent.schedule or Schedule()
            model = self._model_for(request, schedule)
            if model is None:
                return
            kind = self._random.choice(list(self._shares))
            limits = self._limits(model.formulation, schedule, kind)
            if limits is None:
                return
            finished = self._search(request, stop, model, limits)
            change = _GROWTH if finished else 1 / _GROWTH
            self._shares[kind] = min(1.0, self._shares[kind] * change)
            if finished and len(schedule.batches) < _FEWEST_BATCHES:
                self._model = None  # every step was free, so there is no more to find

    def _search(
        self, request: Request, stop: threading.Event, model: _Model, limits: list[Relation]
    ) -> bool:
        """Improve the first rank that is not proved, and return whether CP-SAT finished."""
        incumbent = self._incumbent
        goals = model.formulation.program.goals
        values = incumbent.objectives or ()
        rank = next((rank for rank in range(len(goals)) if not incumbent.is_proved(rank)), 0)
        no_worse = [
            goal.minimised <= Fraction(value + LNS_ABSOLUTE_SLACK + LNS_RELATIVE_SLACK * abs(value))
            for goal, value in zip(goals[: rank + 1], values, strict=False)
        ]
        attempt = request.attempt(0.9, stop)
        attempt = replace(
            attempt,
            seconds=min(attempt.seconds, _SECONDS_FOR_A_NEIGHBOURHOOD),
            seed=self._random.randrange(SEED_LIMIT),
            minimise=goals[rank].minimised,
            limits=[*limits, *no_worse],
        )
        outcome = model.engine.solve(attempt)
        if outcome.values is not None:
            as_native = replace(request, backend="native")
            accept_solution(as_native, model.formulation, incumbent, outcome.values)
        return outcome.status != "stopped"

    def _model_for(self, request: Request, schedule: Schedule) -> _Model | None:
        """The CP-SAT model, which is built once, or None if there is nothing to gain."""
        if not _is_worth_searching(request.plant, schedule):
            return None
        if not self._has_tried_to_build:
            self._has_tried_to_build = True
            self._model = self._build(request, schedule)
        return self._model

    def _build(self, request: Request, schedule: Schedule) -> _Model | None:
        """The model of the first formulation that has room for the schedule."""
        if not any(name in EXACT for name in able(request.plant)):
            return None
        on_cpsat = replace(request, backend="cpsat", method=None)
        for method in formulations(on_cpsat):
            try:
                formulation = formulate(replace(on_cpsat, method=method), self._incumbent)
                if self._limits(formulation, schedule, "time") is not None:
                    return _Model(formulation, engine_for("cpsat", formulation.program))
            except UnsupportedError:
                continue
        return None

    def _limits(
        self, formulation: Formulation, schedule: Schedule, kind: str
    ) -> list[Relation] | None:
        """Constraints that keep all but a random neighbourhood, or None if there is no room."""
        if len(schedule.batches) < _FEWEST_BATCHES:
            return []
        return formulation.warm_start(schedule, self._neighbourhood(schedule, kind))

    def _neighbourhood(self, schedule: Schedule, kind: str) -> IsFree:
        share = self._shares[kind]
        runs = [run for batch in schedule.batches for run in batch.steps]
        if kind == "unit":
            units = self._sample({run.unit for run in runs}, share)
            return lambda process, unit, start: unit in units
        if kind == "process":
            processes = self._sample({batch.process for batch in schedule.batches}, share)
            return lambda process, unit, start: process in processes
        starts = sorted(run.start for run in runs)
        count = max(2, round(share * len(schedule.batches)))
        first = self._random.randrange(max(1, len(starts) - count + 1))
        last = min(len(starts), first + count) - 1
        return lambda process, unit, start: starts[first] <= start <= starts[last]

    def _sample(self, names: set[str], share: float) -> set[str]:
        count = max(1, round(share * len(names)))
        return set(self._random.sample(sorted(names), count))


def _is_worth_searching(plant: Plant, schedule: Schedule) -> bool:
    """Whether a plant is too hard for local search alone, and small enough for CP-SAT."""
    steps = sum(len(batch.steps) for batch in schedule.batches)
    if not schedule.batches:
        return _STEPS_FOR_AN_ORDER * len(plant.orders) <= _MOST_STEPS
    has_recipes = steps != len(schedule.batches)
    is_plain = not (is_network(plant) or plant.prices_amounts or has_recipes)
    if is_plain and steps <= _FEW_STEPS:
        return False
    return steps <= _MOST_STEPS
