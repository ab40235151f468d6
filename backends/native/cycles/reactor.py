"""A reactor's products as floats, with the first rank's weights, and a cycle of campaigns on it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from plantc.compiler.cycles import Grade, reactors
from plantc.compiler.plant import ZERO, Plant
from plantc.schedule.types import Batch, CyclePlan, Disposal, Schedule, StepRun

_ENDLESS = 10**6


class Product:
    def __init__(self, plant: Plant, grade: Grade) -> None:
        weights, material = plant.objectives[0].penalties, grade.material
        cost, holding, self._rework, disposal = (
            float(weights.get(term, 0)) for term in ("cost", "holding", "rework", "disposal")
        )
        self.grade, self.is_disposable = grade, grade.is_disposable
        self.amount, self.time, self.demand = (
            float(grade.amount),
            float(grade.time),
            float(material.demand),
        )
        self.setup_time, self.setup_cost = (
            float(grade.mode.setup_time),
            cost * float(grade.mode.setup_cost),
        )
        self.batch_cost = cost * float(grade.mode.cost.at(grade.size))
        self.holding, self.disposal = (
            holding * float(material.holding),
            disposal * float(material.disposal or 0),
        )
        self.capacity = inf if material.capacity is None else float(material.capacity)
        own = plant.changeover(grade.mode.unit, grade.process.name, grade.process.name)
        self.repeat_cost = cost * float(own.cost)
        is_parted = own.forbidden or own.time or grade.time % (plant.time_resolution or grade.time)
        self.longest = 1 if is_parted else _ENDLESS
        """The most batches in a campaign."""
        if self.capacity < inf and not self.is_disposable and self.gain > 0:
            self.longest = min(
                self.longest, 1 + floor((self.capacity - self.amount) / self.gain + 1e-9)
            )

    @property
    def gain(self) -> float:
        """By which a further batch raises the peak of a campaign."""
        return self.amount - self.demand * self.time

    def campaign_cost(self, batches: float) -> float:
        """All but holding and disposal."""
        running = self.batch_cost * batches + self.repeat_cost * (batches - 1)
        return self.setup_cost + running + self._rework * self.grade.rework(batches)


class Campaign(NamedTuple):
    product: int
    batches: int
    start: float = 0.0
    """Of its first batch."""


class Reactor:
    def __init__(self, plant: Plant, unit: str, grades: Sequence[Grade]) -> None:
        self.unit, self.products = unit, [Product(plant, grade) for grade in grades]
        self.is_alone = len(grades) == sum(
            unit in p.last_step.modes for p in plant.processes.values()
        )
        """No other task could run between two of these."""
        self.step = float(plant.time_resolution or 0)
        weight, count = plant.objectives[0].penalties.get("cost", ZERO), len(grades)
        self.changeover_times, self.changeover_costs = np.zeros((2, count, count))
        for i, before in enumerate(grades) if plant.changeover_rules else ():
            for j, after in enumerate(grades):
                found = plant.changeover(unit, before.process.name, after.process.name)
                self.changeover_times[i, j] = inf if found.forbidden else float(found.time)
                self.changeover_costs[i, j] = float(weight * found.cost)
        times, setups = (
            np.array([getattr(p, name) for p in self.products]) for name in ("time", "setup_time")
        )
        self.pitches = times[:, None] + self.changeover_times + setups
        """From the start of one campaign's last batch to that of the next one's first."""
        if self.step:
            self.pitches = np.ceil(self.pitches / self.step - 1e-9) * self.step

    def pitch(self, campaign: Campaign, following: Campaign) -> float:
        own = (campaign.batches - 1) * self.products[campaign.product].time
        return own + float(self.pitches[campaign.product, following.product])

    def work(self, campaigns: Sequence[Campaign]) -> float:
        return sum(self.pitch(campaigns[at - 1], each) for at, each in enumerate(campaigns))


def reactors_of(plant: Plant) -> list[Reactor]:
    return [Reactor(plant, unit, grades) for unit, grades in reactors(plant).items()]


def even_split(batches: int, campaigns: int) -> list[int]:
    """With the longer campaigns spread among the others."""
    return [(at + 1) * batches // campaigns - at * batches // campaigns for at in range(campaigns)]


def fewest_campaigns(product: Product, batches: int) -> int:
    return ceil(batches / max(1, product.longest))


class Arrival(NamedTuple):
    time: float
    before: float
    after: float
    """The stock, once any surplus is thrown away."""


def lowest_stock(product: Product, times: Sequence[float], length: float) -> list[Arrival]:
    """Working backwards twice round the cycle finds the least that must be kept at each arrival."""
    found: list[Arrival] = []
    needed, following = 0.0, times[0] + length
    for lap in range(2):
        found, following = [], following if lap == 0 else following + length
        for time in reversed(times):
            after = needed + product.demand * (following - time)
            needed, following = max(0.0, after - product.amount), time
            found.append(Arrival(time, needed, after))
    return found[::-1]


@dataclass(frozen=True)
class Cycle:
    reactor: Reactor
    length: Fraction
    campaigns: Sequence[Campaign]

    def stocks(self) -> dict[int, list[Arrival]]:
        times: dict[int, list[float]] = defaultdict(list)
        products = self.reactor.products
        for index, batches, start in self.campaigns:
            times[index] += [start + products[index].time * (n + 1) for n in range(batches)]
        return {i: lowest_stock(products[i], own, float(self.length)) for i, own in times.items()}

    def cost(self) -> float:
        """For each unit of time. Infinite if a tank overflows."""
        reactor, length = self.reactor, float(self.length)
        total = sum(
            reactor.products[each.product].campaign_cost(each.batches)
            + reactor.changeover_costs[self.campaigns[at - 1].product, each.product]
            for at, each in enumerate(self.campaigns)
        )
        for index, arrivals in self.stocks().items():
            product = reactor.products[index]
            if max(each.after for each in arrivals) > product.capacity + 1e-6:
                return inf
            area = sum(each.after**2 - each.before**2 for each in arrivals) / (2 * product.demand)
            surplus = len(arrivals) * product.amount - product.demand * length
            total += product.holding * area + product.disposal * surplus
        return float(total / length)


def as_schedule(plant: Plant, cycles: Sequence[Cycle], length: Fraction) -> Schedule:
    batches = [batch for cycle in cycles for batch in _batches(cycle)]
    opening: dict[str, float] = {}
    disposals = []
    for cycle in cycles:
        for index, arrivals in cycle.stocks().items():
            product = cycle.reactor.products[index]
            name = product.grade.material.name
            opening[name] = arrivals[0].before + product.demand * arrivals[0].time
            surplus = (
                (a.time, a.before + product.amount - a.after)
                for a in arrivals
                if product.is_disposable
            )
            disposals += [Disposal(name, time, amount) for time, amount in surplus if amount > 1e-7]
    return Schedule(
        tuple(batches), (), CyclePlan(float(length), _with_idle(plant, opening), tuple(disposals))
    )


def _with_idle(plant: Plant, opening: Mapping[str, float]) -> dict[str, float]:
    return {
        name: opening.get(name, 0.0) for name, m in plant.materials.items() if m.stock is not None
    }


def _batches(cycle: Cycle) -> Iterator[Batch]:
    for index, count, start in cycle.campaigns:
        product = cycle.reactor.products[index]
        process, size = product.grade.process, float(product.grade.size)
        takes, makes = process.amounts(size)
        for n in range(count):
            run = StepRun(
                process.last_step.name,
                cycle.reactor.unit,
                start + n * product.time,
                start + (n + 1) * product.time,
            )
            yield Batch(f"{process.name} {run.start}", process.name, size, takes, makes, (run,))
