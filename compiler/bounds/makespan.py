"""Quick lower bounds on the makespan: the longest route, and the work of each group of units."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from plantc.compiler.bounds.entries import Entries, least_between, least_total
from plantc.compiler.bounds.least_work import LeastWork, Need, Stage
from plantc.compiler.bounds.uptime import Uptime, Uptimes


class _Job(NamedTuple):
    """Work that starts no sooner than its head, and ends at least its tail before the makespan."""

    head: float
    work: float
    tail: float


def makespan_bound(work: LeastWork) -> float:
    """A time before which no schedule ends."""
    needs = _needs_by_start(work)
    uptimes, entries = Uptimes(work.plant), Entries(work, "time")
    bound = _longest_route(work)
    for units, stages in work.groups.items():
        needed = [stage for stage in stages if needs[stage.process.name]]
        jobs = [job for stage in needed for job in _jobs(stage, needs[stage.process.name])]
        if not jobs:
            continue
        bound = max(bound, _with_preemption(jobs, len(units)))
        head, tail = min(job.head for job in jobs), min(job.tail for job in jobs)
        total = sum(job.work for job in jobs)
        bound = max(bound, _within_uptime(jobs, uptimes.of(units)))
        if own := entries.of(needed).values():
            elapsed = uptimes.of(units, ignores_stops=True)
            from_head = elapsed.end_of(total + least_between(own, len(units)), head)
            from_zero = elapsed.end_of(total + least_total(own, len(units)), 0.0)
            bound = max(bound, from_head + tail, from_zero + tail)
    return bound


def _longest_route(work: LeastWork) -> float:
    """The soonest that a batch can end, for the firm order that must wait longest for one."""
    plant, longest = work.plant, 0.0
    for material, orders in plant.firm_orders_for.items():
        releases = [float(order.release) for order in orders if work.lack(order)]
        if not releases:
            continue
        ends = []
        for maker in plant.makers_of[material]:
            if maker.name in work.stages:
                start = max(*releases, work.starts[maker.name])
                ends.append(start + work.least_length(maker.name))
        longest = max(longest, min(ends, default=0.0))
    return longest


def _needs_by_start(work: LeastWork) -> dict[str, list[tuple[float, Need]]]:
    """For each process: times, and what is needed of the batches that start then or later."""
    found = defaultdict(list)
    for name, need in work.needs.items():
        if need.batches:
            start = 0.0 if work.may_need_empty_batches(name) else work.starts[name]
            found[name].append((start, need))
    for material, orders in work.plant.firm_orders_for.items():
        if not (maker := work.sole_maker(material)):
            continue
        amount = -work.on_hand[material]
        released = [(float(order.release), order) for order in orders if order.release]
        for release, order in sorted(released, key=lambda pair: -pair[0]):
            amount += float(order.least_quantity)
            need = work.need_for(maker, material, amount)
            if need.batches:
                found[maker.name].append((max(release, work.starts[maker.name]), need))
    for own in found.values():
        own.sort(reverse=True)
    return found


def _jobs(stage: Stage, needs: Sequence[tuple[float, Need]]) -> Iterator[_Job]:
    """For each start, the latest first: the work that later starts do not account for."""
    counted = -inf
    for start, need in needs:
        total = stage.time.of(need)
        if total > counted:
            yield _Job(start + stage.head, total - max(0.0, counted), stage.tail)
            counted = total


def _with_preemption(jobs: Sequence[_Job], units: int) -> float:
    """The end of Jackson's preemptive schedule, on one machine as fast as all units together.

    That is the most, over all sets of jobs, of their least head, their work and their least tail.
    """
    arriving = sorted(jobs, reverse=True)
    waiting: list[tuple[float, float]] = []  # minus the tail, and the time that is left
    now = bound = 0.0
    while arriving or waiting:
        if not waiting:
            now = max(now, arriving[-1].head)
        while arriving and arriving[-1].head <= now:
            job = arriving.pop()
            heappush(waiting, (-job.tail, job.work / units))
        minus_tail, left = heappop(waiting)
        if arriving and arriving[-1].head < now + left:
            heappush(waiting, (minus_tail, now + left - arriving[-1].head))
            now = arriving[-1].head
        else:
            now += left
            bound = max(bound, now - minus_tail)
    return bound


def _within_uptime(jobs: Sequence[_Job], uptime: Uptime) -> float:
    """The work with each head or a later one has to fit between the stops from then on."""
    bound = total = 0.0
    tail = inf
    for job in sorted(jobs, reverse=True):
        total += job.work
        tail = min(tail, job.tail)
        bound = max(bound, uptime.end_of(total, job.head) + tail)
    return bound
