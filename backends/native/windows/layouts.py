"""The formulations that `windows` works on, and where a schedule lies in each."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import Protocol

from plantc.backends.formulations import grid
from plantc.backends.formulations.base import Options
from plantc.backends.formulations.events.formulation import guessed_events, widened, with_points
from plantc.backends.formulations.events.numbering import Numbering
from plantc.backends.formulations.events.slots import Points
from plantc.backends.native.windows.submodels import Submodels
from plantc.backends.native.windows.suitability import uses_events
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.choices import Choices
from plantc.schedule.types import Schedule

_MOST_EVENTS = 3
"""A schedule that needs more than this many times the guessed event points is not worked on."""
_LONGER_SPAN_CHANCE = 0.3
_SPARE_EVENTS = (0, 1, 1)
"""A model has one of these numbers of event points more than the schedule needs."""
_KEPT_MODELS = 8
_MAKESPAN_MARGIN = Fraction(11, 10)
"""A horizon that follows from a makespan leaves room for schedules that are this much longer."""


class Layout(Protocol):
    """Models of one plant. A higher `widening` gives more room."""

    def fresh(self, widening: int) -> Submodels:
        """A model in which to build a schedule from nothing."""

    def around(self, schedule: Schedule, widening: int, random: Random) -> Submodels | None:
        """A model that holds a schedule, or None if there is none."""


def layout_for(plant: Plant) -> Layout:
    """The layout that suits a plant."""
    return _Events(plant) if uses_events(plant) else _Grid(plant)


class _Grid:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._model: Submodels | None = None
        self._widening = 0

    def fresh(self, widening: int) -> Submodels:
        if not self._model or (widening > self._widening and self._model.formulation.can_widen):
            self._widening = widening
            options = Options(widening=widening)
            self._model = Submodels(grid.formulate(self._plant, options, TARGETS["pyomo"]))
        return self._model

    def around(self, schedule: Schedule, widening: int, random: Random) -> Submodels | None:
        model = self.fresh(widening)
        return None if model.formulation.chosen_for(schedule, 0) is None else model


class _Events:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._choices = Choices(plant)
        self._guess = guessed_events(self._choices)
        self._models: dict[Points, Submodels] = {}

    def fresh(self, widening: int) -> Submodels:
        return self._model(Points(widened(self._guess, widening)))

    def around(self, schedule: Schedule, widening: int, random: Random) -> Submodels | None:
        self._shorten_horizon(schedule)
        numbering = Numbering(self._plant, schedule)
        least_span = 2 if widening > 1 or random.random() < _LONGER_SPAN_CHANCE else 1
        fewest = numbering.fewest_points(least_span)
        if fewest is None or fewest.events > _MOST_EVENTS * self._guess:
            return None
        spare = random.choice(_SPARE_EVENTS) + widening
        return self._model(Points(fewest.events + spare, fewest.span))

    def _shorten_horizon(self, schedule: Schedule) -> None:
        """Where only the makespan counts, a nearer horizon makes the big-M rows tighter."""
        if set(self._plant.objectives[0].penalties) != {"makespan"} or not schedule.batches:
            return
        makespan = max(batch.end for batch in schedule.batches)
        horizon = Fraction(f"{makespan:.3g}") * _MAKESPAN_MARGIN
        known = self._choices.plant.horizon
        if horizon and (known is None or horizon * _MAKESPAN_MARGIN < known):
            self._choices = Choices(replace(self._plant, horizon=horizon))
            self._models.clear()

    def _model(self, points: Points) -> Submodels:
        if points not in self._models:
            if len(self._models) >= _KEPT_MODELS:
                del self._models[next(iter(self._models))]
            formulation = with_points(self._choices, points, TARGETS["pyomo"])
            self._models[points] = Submodels(formulation)
        return self._models[points]
