"""Solves the independent parts of a plant one after another, and adds up what they find."""

from __future__ import annotations

import threading
from dataclasses import replace
from functools import partial

from plantc.backends.incumbent import Incumbent
from plantc.backends.methods import METHODS, honouring
from plantc.backends.portfolio.auto import Portfolio
from plantc.backends.request import Request
from plantc.backends.runtime.stopping import StopCondition
from plantc.compiler.presolve.independent_parts import independent_parts
from plantc.schedule.types import Result, Schedule

_MERGE_SECONDS = 0.5


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    honouring(request.plant, list(METHODS))
    if len(plants := independent_parts(request.plant)) > 1:
        _Parts(request, [replace(request, plant=plant) for plant in plants], incumbent).run(stop)
        return
    portfolio = Portfolio(request, incumbent)
    portfolio.start(request, stop)
    portfolio.run(request, stop)


class _Parts:
    def __init__(self, request: Request, parts: list[Request], incumbent: Incumbent) -> None:
        self._request, self._whole, self._lock = request, incumbent, threading.RLock()
        self._is_makespan = "makespan" in request.plant.terms_used
        self._parts = [
            Portfolio(part, Incumbent(part.plant, partial(self._progress, index)))
            for index, part in enumerate(parts)
        ]
        self._merged: tuple[list[Schedule | None], float] = [], -_MERGE_SECONDS
        self._latest = 0

    def run(self, stop: threading.Event) -> None:
        request = self._request
        self._whole.note(f"solved as {len(self._parts)} independent parts")
        for index, part in enumerate(self._parts):
            part.start(
                request.part(min(1, 3 / (len(self._parts) - index))), self._stop_for(part, stop)
            )
        self._merge()
        waiting = sorted(self._parts, key=self._turn)
        while (waiting := [p for p in waiting if not self._is_done(p)]) and not request.is_over(
            stop
        ):
            unfinished = []
            for index, part in enumerate(waiting):
                share = part.size / sum(other.size for other in waiting[index:])
                timed = request.part(share)
                if not self._is_done(part) and not request.is_over(stop):
                    part.run(timed, self._stop_for(part, stop))
                    unfinished += [part] * (timed.seconds_left < 0.2 < request.seconds_left)
                self._merge()
            waiting = unfinished
        for part in self._parts:
            self._whole.faults += part.incumbent.faults
            for note in part.incumbent.result().notes:
                self._whole.note(f"in the part with `{next(iter(part.plant.processes))}`: {note}")

    def _turn(self, part: Portfolio) -> float:
        """Small parts leave their time to large ones. A makespan depends on its longest part."""
        return -(part.incumbent.makespan or 0) if self._is_makespan else part.size

    def _stop_for(self, part: Portfolio, stop: threading.Event) -> threading.Event:
        return StopCondition(stop, lambda: self._is_done(part))

    def _is_done(self, part: Portfolio) -> bool:
        if (
            part.incumbent.is_settled
            or not self._is_makespan
            or not (own := part.incumbent.objectives)
        ):
            return part.incumbent.is_settled
        return own[0] <= (self._whole.least(0) or 0)

    def _progress(self, index: int, result: Result) -> None:
        if self._lock.acquire(blocking=False):
            try:
                self._latest = index
                if self._request.clock.now() > self._merged[1] + _MERGE_SECONDS:
                    self._merge()
            finally:
                self._lock.release()

    def _merge(self) -> None:
        with self._lock:
            incumbents, whole = [part.incumbent for part in self._parts], self._whole
            results = [incumbent.result() for incumbent in incumbents]
            if failed := next((r for r in results if r.status == "infeasible"), None):
                whole.prove_infeasible(*failed.notes)
            schedules = [incumbent.schedule for incumbent in incumbents]
            if all(schedules) and list(map(id, schedules)) != list(map(id, self._merged[0])):
                found = [schedule for schedule in schedules if schedule]
                batches = tuple(batch for schedule in found for batch in schedule.batches)
                allocations = tuple(entry for schedule in found for entry in schedule.allocations)
                whole.offer(
                    Schedule(batches, allocations), *incumbents[self._latest].finder, as_it_is=True
                )
                self._merged = schedules, self._request.clock.now()
            for incumbent in incumbents:
                whole.contradiction = whole.contradiction or incumbent.contradiction
            provers = ", ".join(sorted({result.bound_by for result in results if result.bound_by}))
            for rank in range(len(self._request.plant.objectives)):
                bounds = [bound for each in incumbents if (bound := each.least(rank)) is not None]
                if len(bounds) == len(incumbents) and (provers or rank):
                    whole.bound(rank, max(bounds) if self._is_makespan else sum(bounds), provers)
