"""One lane of the general search: dispatch rules, and then local search in ever longer rounds."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from random import Random

from plantc.backends.finishing.retiming import retimed
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.compilation.waiting import wait_for_kernel
from plantc.backends.native.lns import Neighbourhoods
from plantc.backends.native.search.annealing.annealer import Annealer
from plantc.backends.native.search.annealing.workbench import compile_kernel
from plantc.backends.native.search.plans import rank_of
from plantc.backends.native.search.pool import pool_of
from plantc.backends.native.search.schedules import schedule_in
from plantc.backends.native.search.specialists import specialists_for
from plantc.backends.native.search.state import State
from plantc.backends.native.sequencing.suitability import has_given_batches, has_only_sequences
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.schedule.types import Schedule

_FIRST_RULES, _RULES_SHARE = 6, 0.4
"""This many dispatch rules are tried before annealing, within this share of the time."""
_STALL, _PATIENCE = 7, 9
"""Rounds in a row with no gain: before CP-SAT has a turn, and before a small plant is left."""
_SPECIALIST_STALL = 4
"""Where there is little to choose about the batches, annealing has a turn after this many."""
_LONGEST_ROUND = 0.15
"""Of the time. Several runs from the best list find more than one long run."""
_GROWTH = 2.5
_FEW_STEPS = 20
_QUICK_EFFORT = 4.0
_CHANCE_ANEW, _MOST_EFFORT_ANEW = 0.6, 3.0
"""Of a run that begins with a repair of an earlier plan, and not with the best list."""
_NEAR, _MOST_RETIMED, _RETIMING_SHARE = 0.04, 200, 0.1
"""A round's list is re-timed if it is this near the best, and this short, in this share of time."""
_FINISHING_SECONDS, _FINISHING_SHARE = 1.0, 0.03
"""The lesser of these is kept for re-timing the best schedule in the end."""
_LOADING_SECONDS = 0.7
"""A kernel that takes longer to load is being compiled."""
_compiler = threading.Lock()


class Rounds:
    def __init__(self, request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
        self._request, self._incumbent, self._stop = request, incumbent, stop
        self._random = Random(request.seed)
        self._pool = pool_of(request.plant, incumbent)
        self._neighbourhoods = Neighbourhoods(incumbent, self._random)
        self._loaded: Annealer | None = None

    def dispatch(self) -> None:
        """Try the first dispatch rules, which need nothing compiled."""
        pool, own = self._pool, self._request.part(1 if self._request.is_quick else _RULES_SHARE)
        while pool.rules_tried < _FIRST_RULES and not self._incumbent.is_settled:
            if not pool.dispatch(own, self._stop) or own.is_over(self._stop):
                break
        pool.refuse_long_calendars()

    def improve(self) -> None:
        """Run rounds of local search, and re-time the best schedule in the end."""
        request = self._request
        reserve = min(_FINISHING_SECONDS, _FINISHING_SHARE * request.seconds_left)
        self._search(replace(request, deadline=request.deadline - reserve))
        if not request.is_quick:
            self._retime(self._incumbent.schedule, 0.5)

    def _search(self, request: Request) -> None:
        """Where local search stalls, CP-SAT searches around the best schedule."""
        incumbent, stop = self._incumbent, self._stop
        if request.is_quick:
            self._anneal(request, _QUICK_EFFORT)
            return
        specialists = specialists_for(request, incumbent, self._random)
        effort, idle, longest = 1.0, 0, _LONGEST_ROUND * request.seconds_left
        while not request.is_over(stop, 1e-3) and not incumbent.is_settled:
            if not specialists:
                self._annealer(request)  # so that compiling is no part of the round
            before, started = incumbent.objectives, request.clock.now()
            has_searched = sum(each.run(request, stop, effort) for each in specialists) > 0
            if not has_searched or self._is_turn_of_annealing(idle):
                has_searched |= self._anneal(request, effort)
            spent = request.clock.now() - started
            idle = idle + 1 if incumbent.objectives == before else 0
            if not has_searched or (idle and idle % _STALL == 0):
                self._neighbourhoods.run(request, stop, max(1.0, spent))
                idle = idle if incumbent.objectives == before else 0
            steps = self._steps()
            if self._has_given_up(idle, steps, is_brief=spent < longest / 20):
                return
            effort = min(effort * min(_GROWTH, longest / max(spent, 1e-3)), 3 + steps**3 / 200)

    def _is_turn_of_annealing(self, idle: int) -> bool:
        """Beside a specialist, annealing runs as far as there is more to choose than sequences."""
        plant = self._request.plant
        if not has_given_batches(plant):
            return True
        return idle > 0 and idle % _SPECIALIST_STALL == 0 and not has_only_sequences(plant)

    def _steps(self) -> int:
        schedule = self._incumbent.schedule
        return sum(len(batch.steps) for batch in schedule.batches) if schedule else _FEW_STEPS // 2

    @staticmethod
    def _has_given_up(idle: int, steps: int, *, is_brief: bool) -> bool:
        if steps <= _FEW_STEPS:
            return idle >= _PATIENCE
        return idle >= 2 * _PATIENCE and is_brief

    def _annealer(self, request: Request) -> Annealer | None:
        if self._loaded is None:
            self._loaded = self._load_annealer(request)
        return self._loaded

    def _load_annealer(self, request: Request) -> Annealer | None:
        """One lane compiles the kernel. Any other tries more rules, and CP-SAT, meanwhile."""
        stop, pool = self._stop, self._pool
        if not pool.layout.tables.variants or request.is_over(stop) or self._incumbent.is_settled:
            return None
        while not _compiler.acquire(timeout=_LOADING_SECONDS):
            if request.is_over(stop):
                return None
            if pool.rules_tried >= 4 * _FIRST_RULES or not pool.dispatch(request, stop):
                until_compiled = StopCondition(stop, lambda: not _compiler.locked())
                self._neighbourhoods.run(request, until_compiled, request.seconds_left)

        def compile_and_release() -> None:
            try:
                compile_kernel(pool.layout)
            finally:
                _compiler.release()

        if not wait_for_kernel(compile_and_release, request, self._incumbent, stop):
            return None
        return Annealer(pool.layout, self._random, self._report)

    def _report(self, state: State) -> None:
        """Annealing leaves free sizes and times a little off, so a near miss may still gain."""
        layout, best = self._pool.layout, self._incumbent.objectives
        self._pool.report(state)
        violation, value, *_ = rank_of(layout.plant, state.closing)
        is_near = best is not None and value <= best[0] + _NEAR * abs(best[0])
        if (
            layout.has_free_values
            and is_near
            and not violation
            and state.heads[0].count <= _MOST_RETIMED
        ):
            self._retime(schedule_in(layout, state), _RETIMING_SHARE)

    def _retime(self, schedule: Schedule | None, share: float) -> None:
        """Offer a schedule with the best sizes and times for its sequences."""
        request = self._request
        if schedule and not self._stop.is_set():
            seconds = math.inf if request.clock.counts_work else share * request.seconds_left
            better = retimed(request.plant, schedule, seconds)
            if better is not schedule:
                self._incumbent.offer_if_valid(better, "native", "search")

    def _begins_anew(self, ranks: list[int]) -> bool:
        """Whether to go back to a repair. Once the model's ranks are proved, it may end calmer."""
        if not self._pool.layout.has_plan:
            return False
        if ranks == [len(self._request.plant.objectives) - 1]:
            return self._random.random() < _CHANCE_ANEW
        return self._pool.has_fresh_repairs

    def _anneal(self, request: Request, effort: float) -> bool:
        """Run annealing once, and return whether the plant has an annealer."""
        incumbent, annealer = self._incumbent, self._annealer(request)
        plans = self._pool.best_plans() if annealer else []
        ranks = [at for at in range(len(request.plant.objectives)) if not incumbent.is_proved(at)]
        if annealer and plans and ranks:
            plan = plans[0] if self._random.random() < 0.7 else plans[-1]
            if self._begins_anew(ranks) and (repair := self._pool.next_repair()):
                plan, ranks = repair, list(range(len(request.plant.objectives)))
                effort = min(effort, _MOST_EFFORT_ANEW)
            annealer.run(request, self._stop, plan, ranks, effort)
        return annealer is not None
