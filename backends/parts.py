"""Solves the independent parts of a plant one after another, and adds up what they find."""

from __future__ import annotations

import threading
from dataclasses import replace
from functools import partial

from plantc.backends.job import Job
from plantc.backends.ledger import Ledger
from plantc.backends.methods import METHODS, honouring
from plantc.backends.portfolio import Portfolio
from plantc.backends.stopping import Leash
from plantc.compiler.parts import independent_parts
from plantc.schedule.types import Result, Schedule

_MERGE_SECONDS = 0.5


def solve(job: Job, ledger: Ledger, stop: threading.Event) -> None:
    honouring(job.plant, list(METHODS))
    if len(plants := independent_parts(job.plant)) > 1:
        _Parts(job, [replace(job, plant=plant) for plant in plants], ledger).run(stop)
        return
    portfolio = Portfolio(job, ledger)
    portfolio.start(job, stop)
    portfolio.run(job, stop)


class _Parts:
    def __init__(self, job: Job, parts: list[Job], ledger: Ledger) -> None:
        self._job, self._whole, self._lock = job, ledger, threading.RLock()
        self._is_makespan = "makespan" in job.plant.terms_used
        self._parts = [
            Portfolio(part, Ledger(part.plant, partial(self._progress, index)))
            for index, part in enumerate(parts)
        ]
        self._merged: tuple[list[Schedule | None], float] = [], -_MERGE_SECONDS
        self._latest = 0

    def run(self, stop: threading.Event) -> None:
        job = self._job
        self._whole.note(f"solved as {len(self._parts)} independent parts")
        for index, part in enumerate(self._parts):
            part.start(job.part(min(1, 3 / (len(self._parts) - index))), self._leash(part, stop))
        self._merge()
        waiting = sorted(self._parts, key=self._turn)
        while (waiting := [p for p in waiting if not self._is_done(p)]) and not job.is_over(stop):
            unfinished = []
            for index, part in enumerate(waiting):
                share = part.size / sum(other.size for other in waiting[index:])
                timed = job.part(share)
                if not self._is_done(part) and not job.is_over(stop):
                    part.run(timed, self._leash(part, stop))
                    unfinished += [part] * (timed.seconds_left < 0.2 < job.seconds_left)
                self._merge()
            waiting = unfinished
        for part in self._parts:
            self._whole.faults += part.ledger.faults
            for note in part.ledger.result().notes:
                self._whole.note(f"in the part with `{next(iter(part.plant.processes))}`: {note}")

    def _turn(self, part: Portfolio) -> float:
        """Small parts leave their time to large ones. A makespan depends on its longest part."""
        return -(part.ledger.makespan or 0) if self._is_makespan else part.size

    def _leash(self, part: Portfolio, stop: threading.Event) -> threading.Event:
        return Leash(stop, lambda: self._is_done(part))

    def _is_done(self, part: Portfolio) -> bool:
        if part.ledger.is_settled or not self._is_makespan or not (own := part.ledger.objectives):
            return part.ledger.is_settled
        return own[0] <= (self._whole.least(0) or 0)

    def _progress(self, index: int, result: Result) -> None:
        if self._lock.acquire(blocking=False):
            try:
                self._latest = index
                if self._job.clock.now() > self._merged[1] + _MERGE_SECONDS:
                    self._merge()
            finally:
                self._lock.release()

    def _merge(self) -> None:
        with self._lock:
            ledgers, whole = [part.ledger for part in self._parts], self._whole
            results = [ledger.result() for ledger in ledgers]
            if failed := next((r for r in results if r.status == "infeasible"), None):
                whole.prove_infeasible(*failed.notes)
            schedules = [ledger.schedule for ledger in ledgers]
            if all(schedules) and list(map(id, schedules)) != list(map(id, self._merged[0])):
                found = [schedule for schedule in schedules if schedule]
                batches = tuple(batch for schedule in found for batch in schedule.batches)
                allocations = tuple(entry for schedule in found for entry in schedule.allocations)
                whole.offer(
                    Schedule(batches, allocations), *ledgers[self._latest].finder, as_it_is=True
                )
                self._merged = schedules, self._job.clock.now()
            for ledger in ledgers:
                whole.contradiction = whole.contradiction or ledger.contradiction
            provers = ", ".join(sorted({result.bound_by for result in results if result.bound_by}))
            for rank in range(len(self._job.plant.objectives)):
                bounds = [bound for each in ledgers if (bound := each.least(rank)) is not None]
                if len(bounds) == len(ledgers) and (provers or rank):
                    whole.bound(rank, max(bounds) if self._is_makespan else sum(bounds), provers)
