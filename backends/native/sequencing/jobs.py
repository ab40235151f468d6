"""The batches of a single-stage schedule as jobs, each with the dates of the orders it serves."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from math import inf
from typing import NamedTuple

from plantc.backends.native.tolerances import NEGLIGIBLE
from plantc.compiler.plant.types import Mode, Order, Plant, Process, Step
from plantc.schedule.types import Batch, Schedule

_TERMS_OF_WHOLE_ORDERS = ("tardiness", "late_orders", "earliness")


class Date(NamedTuple):
    """A time, and what it costs if a job ends after it or before it."""

    time: float
    late_cost: float = 0.0
    late_rate: float = 0.0
    early_rate: float = 0.0


@dataclass
class Job:
    """A batch whose size and orders stay as they are. Costs are in the first rank's weights."""

    batch: Batch
    times: dict[str, float]
    """By unit, as are `costs`."""
    costs: dict[str, float]
    release: float = 0.0
    deadline: float = inf
    dates: list[Date] = field(default_factory=list)


def modes_for(process: Process, step: Step, size: float) -> list[Mode]:
    """The modes that can run a step of a batch of this size."""
    found = []
    for mode in step.modes.values():
        sizes = process.sizes_on(step, mode)
        largest = inf if sizes.high is None else sizes.high
        if sizes.low - NEGLIGIBLE <= size <= largest + NEGLIGIBLE:
            found.append(mode)
    return found


def releases_of(plant: Plant, schedule: Schedule) -> dict[str | None, float]:
    """By batch: the latest release of an order that it serves."""
    releases: dict[str | None, float] = defaultdict(float)
    for allocation in schedule.allocations:
        release = float(plant.orders[allocation.order].release)
        releases[allocation.batch] = max(releases[allocation.batch], release)
    return releases


def jobs_of(plant: Plant, schedule: Schedule) -> list[Job] | None:
    """A job for each batch. None if the cost of an order depends on several of them at once."""
    weights = defaultdict(float, {k: float(w) for k, w in plant.objectives[0].penalties.items()})
    jobs = {}
    for batch in schedule.batches:
        process = plant.processes[batch.process]
        modes = modes_for(process, process.last_step, batch.size)
        jobs[batch.id] = Job(
            batch,
            times={mode.unit: mode.time.at(float(batch.size)) for mode in modes},
            costs={mode.unit: weights["cost"] * mode.cost.at(float(batch.size)) for mode in modes},
            deadline=inf if plant.horizon is None else float(plant.horizon),
        )

    has_whole_terms = any(weights[term] for term in _TERMS_OF_WHOLE_ORDERS)
    sources = Counter(entry.order for entry in schedule.allocations if entry.batch is not None)
    for entry in schedule.allocations:
        if entry.batch is None:
            continue
        order, job = plant.orders[entry.order], jobs[entry.batch]
        job.release = max(job.release, float(order.release))
        if order.deadline is not None:
            job.deadline = min(job.deadline, float(order.deadline))
        if order.due is not None:
            if has_whole_terms and sources[order.name] > 1:
                return None
            job.dates.append(_date(order, entry.quantity, weights))
    return list(jobs.values())


def _date(order: Order, quantity: float, weights: dict[str, float]) -> Date:
    weight = float(order.weight)
    backlog = weights["backlog"] * float(order.backlog) * quantity
    holding = weights["holding"] * float(order.holding) * quantity
    return Date(
        time=float(order.due or 0),
        late_cost=weights["late_orders"] * weight,
        late_rate=weights["tardiness"] * weight + backlog,
        early_rate=weights["earliness"] * weight + holding,
    )


def only_earliness_counts(jobs: list[Job]) -> bool:
    """Whether no job can end after a due date, and each had best end as late as it can."""
    dates = [(job, date) for job in jobs for date in job.dates]
    return (
        all(job.deadline < inf for job in jobs)
        and all(job.deadline <= date.time for job, date in dates)
        and any(date.early_rate for _, date in dates)
    )


def mirrored(job: Job, origin: float) -> Job:
    """The job with time running backwards from `origin`, where `only_earliness_counts`.

    Its deadline becomes a release, and its earliness a cost for each unit of time until it starts.
    """
    rate = sum(date.early_rate for date in job.dates)
    release = origin - job.deadline
    quickest = min(job.times.values())
    return replace(
        job,
        costs={
            unit: job.costs[unit] - rate * (time - quickest) for unit, time in job.times.items()
        },
        release=release,
        deadline=origin - job.release if job.release else inf,
        dates=[Date(release + quickest, late_rate=rate)],
    )


def twins(jobs: list[Job]) -> list[list[Job]]:
    """The jobs in groups that lose nothing by running in the order given.

    Twins have the same process, size, unit and rates, and each has no sooner dates than the one
    before. A job with no twin is a group of its own.
    """

    def kind(job: Job) -> tuple[str, float, list[tuple[float, ...]]]:
        return job.batch.process, job.batch.size, [date[1:] for date in job.dates]

    def times(job: Job) -> tuple[float, ...]:
        return job.release, job.deadline, *(date.time for date in job.dates)

    def are_in_order(first: Job, second: Job) -> bool:
        return all(one <= other for one, other in zip(times(first), times(second), strict=True))

    groups = []
    for _, alike in groupby(sorted(jobs, key=kind), key=kind):
        group = sorted(alike, key=times)
        is_convex = not any(date.late_cost for date in group[0].dates)
        has_one_unit = len(group[0].times) == 1
        if is_convex and has_one_unit and all(are_in_order(*pair) for pair in pairwise(group)):
            groups.append(group)
        else:
            groups += ([job] for job in group)
    return groups
