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
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.independent_parts import independent_parts
from plantc.schedule.types import Result, Schedule

_MERGE_SECONDS = 0.5
"""While a part is being solved, its progress is merged at most this often."""
_USED_UP_SECONDS = 0.2
"""With less time left than this, a share of the time counts as used up."""


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Run the portfolio of `auto` on the plant, or on each of its independent parts."""
    honouring(request.plant, list(METHODS))  # raises if no method can express the plant
    plants = independent_parts(request.plant)
    if len(plants) > 1:
        _Parts(request, [replace(request, plant=plant) for plant in plants], incumbent).run(stop)
        return
    portfolio = Portfolio(request, incumbent)
    portfolio.start(request, stop)
    portfolio.run(request, stop)


class _Parts:
    """Each part has an incumbent of its own. They are merged into that of the whole plant."""

    def __init__(self, request: Request, parts: list[Request], incumbent: Incumbent) -> None:
        self._request = request
        self._whole = incumbent
        self._lock = threading.RLock()
        self._is_makespan = "makespan" in request.plant.terms_used
        self._parts = [
            Portfolio(part, Incumbent(part.plant, partial(self._progress, index)))
            for index, part in enumerate(parts)
        ]
        self._merged_schedules: list[Schedule | None] = []
        self._merged_at = -_MERGE_SECONDS
        self._latest = 0
        """The index of the part that last reported progress."""

    def run(self, stop: threading.Event) -> None:
        self._whole.note(f"solved as {len(self._parts)} independent parts")
        for index, part in enumerate(self._parts):
            share = min(1, 3 / (len(self._parts) - index))
            part.start(self._request.part(share), self._stop_for(part, stop))
        self._merge()

        waiting = sorted(self._parts, key=self._turn)
        while True:
            waiting = [part for part in waiting if not self._is_done(part)]
            if not waiting or self._request.is_over(stop):
                break
            waiting = self._run_round(waiting, stop)

        for part in self._parts:
            self._whole.faults += part.incumbent.faults
            for note in part.incumbent.result().notes:
                self._whole.note(f"in the part with `{next(iter(part.plant.processes))}`: {note}")

    def _run_round(self, parts: list[Portfolio], stop: threading.Event) -> list[Portfolio]:
        """Give each part a share of the time by its size, and return those that could use more."""
        request = self._request
        unfinished = []
        for index, part in enumerate(parts):
            share = part.size / sum(other.size for other in parts[index:])
            timed = request.part(share)
            if not self._is_done(part) and not request.is_over(stop):
                part.run(timed, self._stop_for(part, stop))
                if timed.seconds_left < _USED_UP_SECONDS < request.seconds_left:
                    unfinished.append(part)
            self._merge()
        return unfinished

    def _turn(self, part: Portfolio) -> float:
        """Small parts leave their time to large ones. A makespan depends on its longest part."""
        if self._is_makespan:
            return -(part.incumbent.makespan or 0)
        return part.size

    def _stop_for(self, part: Portfolio, stop: threading.Event) -> threading.Event:
        return StopCondition(stop, lambda: self._is_done(part))

    def _is_done(self, part: Portfolio) -> bool:
        """Whether a part is settled, or ends within the bound on the whole plant's makespan."""
        if part.incumbent.is_settled:
            return True
        objectives = part.incumbent.objectives
        if not self._is_makespan or not objectives:
            return False
        return objectives[0] <= (self._whole.least(0) or 0)

    def _progress(self, index: int, result: Result) -> None:
        if self._lock.acquire(blocking=False):
            try:
                self._latest = index
                if self._request.clock.now() > self._merged_at + _MERGE_SECONDS:
                    self._merge()
            finally:
                self._lock.release()

    def _merge(self) -> None:
        with self._lock:
            incumbents = [part.incumbent for part in self._parts]
            results = [incumbent.result() for incumbent in incumbents]
            for result in results:
                if result.status == "infeasible":
                    self._whole.prove_infeasible(*result.notes)
                    break
            self._merge_schedules(incumbents)
            for incumbent in incumbents:
                self._whole.contradiction = self._whole.contradiction or incumbent.contradiction
            self._merge_bounds(incumbents, results)

    def _merge_schedules(self, incumbents: list[Incumbent]) -> None:
        """Offer the parts' schedules as one, if every part has one and any has changed."""
        schedules = [incumbent.schedule for incumbent in incumbents]
        is_unchanged = list(map(id, schedules)) == list(map(id, self._merged_schedules))
        if not all(schedules) or is_unchanged:
            return
        found = [
            _with_supplies_of(self._request.plant, part.plant, schedule)
            for part, schedule in zip(self._parts, schedules, strict=True)
            if schedule
        ]
        merged = Schedule(
            tuple(batch for schedule in found for batch in schedule.batches),
            tuple(entry for schedule in found for entry in schedule.allocations),
            lots=tuple(lot for schedule in found for lot in schedule.lots),
            cleanings=tuple(cleaning for schedule in found for cleaning in schedule.cleanings),
        )
        backend, method = incumbents[self._latest].finder
        self._whole.offer(merged, backend, method, as_it_is=True)
        self._merged_schedules = schedules
        self._merged_at = self._request.clock.now()

    def _merge_bounds(self, incumbents: list[Incumbent], results: list[Result]) -> None:
        provers = ", ".join(sorted({result.bound_by for result in results if result.bound_by}))
        for rank in range(len(self._request.plant.objectives)):
            of_each_part = [incumbent.least(rank) for incumbent in incumbents]
            bounds = [bound for bound in of_each_part if bound is not None]
            if len(bounds) == len(incumbents) and (provers or rank > 0):
                self._whole.bound(rank, max(bounds) if self._is_makespan else sum(bounds), provers)


def _with_supplies_of(whole: Plant, part: Plant, schedule: Schedule) -> Schedule:
    """The schedule of a part, with its supplies numbered as in the whole plant."""
    positions = {id(supply): index for index, supply in enumerate(whole.supplies)}
    numbers: dict[int | None, int | None] = {None: None}
    numbers |= {index: positions[id(supply)] for index, supply in enumerate(part.supplies)}
    allocations = (replace(entry, supply=numbers[entry.supply]) for entry in schedule.allocations)
    lots = []
    for lot in schedule.lots:
        inflows = (replace(flow, supply=numbers[flow.supply]) for flow in lot.inflows)
        lots.append(replace(lot, inflows=tuple(inflows)))
    return replace(schedule, allocations=tuple(allocations), lots=tuple(lots))
