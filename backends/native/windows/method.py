"""`windows`: HiGHS plans one window of a network's schedule at a time, and the rest is kept.

Relax-and-fix builds a schedule, and fix-and-optimise improves it. When no window gains any more,
relax-and-fix builds a long stretch anew, and the search goes on from there.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf
from random import Random
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.windows.layouts import layout_for
from plantc.backends.native.windows.relax_and_fix import RelaxAndFix, blocks_of
from plantc.backends.native.windows.submodels import Answer, Mask, Neighbourhood, Submodels
from plantc.backends.optimality import reaches
from plantc.backends.program import Values
from plantc.backends.request import SEED_LIMIT, Request
from plantc.backends.solving.lexicographic import accept_solution
from plantc.backends.tolerances import AMOUNT_NOISE
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, Schedule

_BLOCK = 40
"""Relax-and-fix settles about this many decisions at a time."""
_MANY_DECISIONS, _HASTY_BLOCK = 600, 64
"""With more decisions, the first pass takes seconds. It then settles larger blocks, less well."""
_FIRST_WINDOW = 50
"""Fix-and-optimise frees this many at first."""
_KINDS_OF_WINDOW = ("one point", "two points", "two units")
_GROWTH = 1.15
"""A window grows by this factor when HiGHS settles it, and shrinks by it when HiGHS does not."""
_FIRST_NODES = 300
_STALL_NODES_FACTOR = 1.3
"""Each stall raises the nodes for a window by this factor."""
_IDLE_SWEEPS = 3
_IDLE_ROUNDS = 10
"""The search has stalled once this many windows, and as many sweeps, have gained nothing."""
_STRETCH = (0.3, 1.2)
"""The least and the largest share of the points that is built anew after a stall."""
_DETOUR = 0.02
"""A stretch that is built anew may make the objective worse by this share."""
_PATIENCE = 2
"""The search ends once this many wider models have been solved whole with no gain."""
_PATIENCE_WITH_NO_SCHEDULE = 8
_WORK_FOR_A_ROUND = 0.02


class _Solution(NamedTuple):
    schedule: Schedule
    objectives: tuple[float, ...]
    """By rank, minimised."""


@dataclass(frozen=True)
class _Call:
    """What one call of `solve` brings."""

    request: Request
    incumbent: Incumbent
    stop: threading.Event

    @property
    def is_over(self) -> bool:
        return self.incumbent.is_settled or self.request.is_over(self.stop, _WORK_FOR_A_ROUND)


_paused: WeakKeyDictionary[Incumbent, _Search] = WeakKeyDictionary()


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Offers ever better schedules, until the time is over or wider models gain nothing.

    A later call with the same incumbent goes on where this one has stopped.
    """
    search = _paused.pop(incumbent, None) or _Search(request.plant, request.seed)
    search.run(_Call(replace(request, backend="native", method="windows"), incumbent, stop))
    _paused[incumbent] = search


class _Search:
    """An iterated local search, whose moves are small MILPs."""

    def __init__(self, plant: Plant, seed: int) -> None:
        self._plant = plant
        self._layout = layout_for(plant)
        self._random = Random(seed)
        self._current: _Solution | None = None
        self._best: _Solution | None = None
        self._last_seen: Schedule | None = None
        self._widening = 0
        self._nodes = float(_FIRST_NODES)
        self._sizes = dict.fromkeys(_KINDS_OF_WINDOW, float(_FIRST_WINDOW))
        self._idle_rounds = 0
        self._idle_sweeps = 0.0
        self._rebuild: RelaxAndFix | None = None
        self._has_built = False

    def run(self, call: _Call) -> None:
        while not call.is_over:
            self._adopt(call.incumbent)
            if self._widening > (_PATIENCE if self._best else _PATIENCE_WITH_NO_SCHEDULE):
                return
            if self._rebuild:
                self._settle_block(call, self._rebuild)
            elif not (self._has_built and self._current):
                self._build_from_nothing()
            elif self._idle_rounds >= _IDLE_ROUNDS and self._idle_sweeps >= _IDLE_SWEEPS:
                self._rebuild_stretch()
            else:
                self._improve(call, self._current)

    def _adopt(self, incumbent: Incumbent) -> None:
        """Go on from the incumbent, if it is better and some model holds it."""
        schedule, objectives = incumbent.schedule, incumbent.objectives
        if schedule is None or objectives is None or schedule is self._last_seen:
            return
        self._last_seen = schedule
        found = _Solution(schedule, objectives)
        if _is_better(found, self._best) and self._layout.around(schedule, 0, self._random):
            self._move_to(found)

    def _move_to(self, solution: _Solution) -> None:
        if _is_better(solution, self._current):
            self._idle_rounds, self._idle_sweeps = 0, 0.0
        if _is_better(solution, self._best):
            self._best = solution
            self._widening = 0
        self._current = solution

    def _read(self, call: _Call, model: Submodels, values: Values) -> _Solution:
        """A solution's schedule, which is offered to the incumbent if it may be the best."""
        formulation = model.formulation
        objectives = tuple(goal.minimised.value(values) for goal in formulation.program.goals)
        schedule = formulation.schedule(values)
        batches = tuple(batch for batch in schedule.batches if not self._is_idle(batch))
        solution = _Solution(replace(schedule, batches=batches), objectives)
        if _is_better(solution, self._best):
            accept_solution(call.request, formulation, call.incumbent, values)
        return solution

    def _is_idle(self, batch: Batch) -> bool:
        """Whether a batch is empty, and only in the way."""
        plant = self._plant
        process = plant.processes[batch.process]
        may_be_needed = plant.changeover_rules or plant.batches_allowed(process).low
        return batch.size < AMOUNT_NOISE and not may_be_needed

    def _placed(self, solution: _Solution) -> tuple[Submodels, Mask, float] | None:
        """A model, the solution's decisions in it, and a random point with room around it."""
        model = self._layout.around(solution.schedule, self._widening, self._random)
        if model is None:
            return None
        centre = self._random.uniform(-0.5, model.length - 0.5)
        chosen = model.formulation.chosen_for(solution.schedule, centre)
        return None if chosen is None else (model, model.mask_of(chosen), centre)

    def _improve(self, call: _Call, current: _Solution) -> None:
        """Fix-and-optimise, for one window."""
        placed = self._placed(current)
        if placed is None:
            self._current = self._best = None
            return
        model, chosen, centre = placed
        kind = self._random.choice(list(self._sizes))
        free = self._window(model, kind, centre)
        limits = current.objectives[: self._rank(call.incumbent) + 1]
        answer = self._solve(call, model, Neighbourhood(chosen, free, limits, round(self._nodes)))
        self._idle_rounds += 1
        self._idle_sweeps += free.sum() / max(1, len(free))
        if answer.values is not None:
            found = self._read(call, model, answer.values)
            if not _is_better(current, found):
                self._move_to(found)
        if answer.is_complete and free.all() and self._idle_rounds >= len(current.objectives):
            self._widening += 1
        if answer.is_complete:
            self._sizes[kind] = min(2 * len(free), self._sizes[kind] * _GROWTH)
        elif not answer.is_cut_short:
            self._sizes[kind] = min(len(free), self._sizes[kind]) / _GROWTH

    def _rank(self, incumbent: Incumbent) -> int:
        """The rank to improve. While there is no gain, those that are not proved take turns."""
        ranks = [
            rank for rank in range(len(self._plant.objectives)) if not incumbent.is_proved(rank)
        ]
        return ranks[self._idle_rounds % len(ranks)] if ranks else 0

    def _window(self, model: Submodels, kind: str, centre: float) -> Mask:
        """The decisions that are nearest to one point, to either of two, or to one on two units."""
        distances = np.abs(model.points - centre)
        if kind == "two points":
            other = self._random.uniform(0, model.length - 1)
            distances = np.minimum(distances, np.abs(model.points - other))
        elif kind == "two units":
            units = sorted(set(model.units))
            some = self._random.sample(units, min(2, len(units)))
            distances = distances + model.length * ~np.isin(model.units, some)
        nearest = np.argsort(distances, kind="stable")[: ceil(self._sizes[kind])]
        free: Mask = distances <= distances[nearest].max(initial=0)
        return free

    def _build_from_nothing(self) -> None:
        self._widening += self._has_built
        model = self._layout.fresh(self._widening)
        is_hasty = not self._has_built and len(model.points) > _MANY_DECISIONS
        self._has_built = True
        everything = np.ones(len(model.points), dtype=bool)
        blocks = blocks_of(model, everything, _HASTY_BLOCK if is_hasty else _BLOCK)
        self._rebuild = RelaxAndFix(
            model, ~everything, blocks, _limit(self._best), is_hasty=is_hasty
        )

    def _rebuild_stretch(self) -> None:
        """Leave a schedule that no window improves."""
        self._idle_rounds, self._idle_sweeps = 0, 0.0
        self._nodes *= _STALL_NODES_FACTOR
        best = self._current = self._best
        if best is None or not (placed := self._placed(best)):
            return
        model, chosen, centre = placed
        width = model.length * self._random.uniform(*_STRETCH)
        stretch = np.abs(model.points - centre) <= width / 2
        blocks = blocks_of(model, stretch, self._random.triangular(_BLOCK / 2, _BLOCK * 3 / 2))
        if self._random.choice((False, True)):
            blocks.reverse()
        self._rebuild = RelaxAndFix(model, chosen, blocks, _limit(best))

    def _settle_block(self, call: _Call, rebuild: RelaxAndFix) -> None:
        rebuild.settle_block(partial(self._solve, call))
        if rebuild.is_over:
            self._rebuild = None
        if rebuild.values is not None:
            self._move_to(self._read(call, rebuild.model, rebuild.values))

    def _solve(self, call: _Call, model: Submodels, neighbourhood: Neighbourhood) -> Answer:
        seed = self._random.randrange(SEED_LIMIT)
        return model.solve(call.request, call.stop, neighbourhood, seed)


def _limit(best: _Solution | None) -> float:
    """The worst first rank that a schedule which is built anew may have."""
    return best.objectives[0] + _DETOUR * abs(best.objectives[0]) if best else inf


def _is_better(solution: _Solution, other: _Solution | None) -> bool:
    if other is None:
        return True
    for value, known in zip(solution.objectives, other.objectives, strict=True):
        if not reaches(known, value):
            return True
        if not reaches(value, known):
            return False
    return False
