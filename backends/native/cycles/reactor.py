"""A reactor with its products, a cycle of campaigns on it, and the schedule of such cycles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from plantc.backends.finishing.cycle_batches import batch_of, waste_of
from plantc.backends.native.cycles.filling import Filler, Run, tail
from plantc.backends.native.cycles.passages import Passages, Preference, cheapest
from plantc.backends.native.cycles.tasks import Product
from plantc.compiler.cycles.reactors import Grade, reactors, working_time
from plantc.compiler.cycles.side_tasks import SideTask
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, CyclePlan, Disposal, Schedule


class Campaign(NamedTuple):
    product: int
    batches: int
    start: float = 0.0
    """Of its first batch."""


class Reactor:
    def __init__(
        self, plant: Plant, unit: str, grades: Sequence[Grade], preference: Preference
    ) -> None:
        self._plant, self.unit = plant, unit
        self.products = products = [Product(plant, grade) for grade in grades]
        self.step = float(plant.time_resolution or 0)
        self.passages = Passages(plant, unit, products, preference)
        table = [[self.passages.between(one, other) for other in products] for one in products]
        self.pitches = np.array([[passage.pitch for passage in row] for row in table])
        self.changeover_costs = np.array([[passage.cost for passage in row] for row in table])
        self.has_changeover_times = any(
            passage.pitch != self.passages.on_grid(before.time + after.setup_time)
            for before, row in zip(products, table, strict=True)
            for after, passage in zip(products, row, strict=True)
        )

    def latest_start(self, campaign: Campaign, following: Campaign, length: Fraction) -> float:
        """The last time at which a campaign can start, if it and its bridges are to end in time."""
        product = self.products[campaign.product]
        passage = self.passages.between(product, self.products[following.product])
        needed = (campaign.batches - 1) * product.time + tail(product, passage)
        return float(working_time(self._plant, length)) - needed

    def pitch(self, campaign: Campaign, following: Campaign) -> float:
        own = (campaign.batches - 1) * self.products[campaign.product].time
        return own + float(self.pitches[campaign.product, following.product])

    def work(self, campaigns: Sequence[Campaign]) -> float:
        return sum(self.pitch(campaigns[at - 1], each) for at, each in enumerate(campaigns))


def reactors_of(plant: Plant, preference: Preference = cheapest) -> list[Reactor]:
    return [Reactor(plant, unit, grades, preference) for unit, grades in reactors(plant).items()]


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
            first = start + products[index].arrival
            times[index] += [first + products[index].time * n for n in range(batches)]
        return {i: lowest_stock(products[i], own, float(self.length)) for i, own in times.items()}

    def runs(self) -> list[Run]:
        products = self.reactor.products
        return [Run(products[index], batches, start) for index, batches, start in self.campaigns]

    def cost(self) -> float:
        """For each unit of time, without what side tasks earn. Infinite if a tank overflows."""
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
    units = [(cycle.reactor.passages, cycle.runs()) for cycle in cycles]
    busy = {cycle.reactor.unit for cycle in cycles}
    units += [(Passages(plant, unit, (), cheapest), []) for unit in plant.units if unit not in busy]
    batches: list[Batch] = []
    disposals: list[Disposal] = []
    for run in Filler(plant, length).completed(units):
        for batch in _batches(run, len(batches)):
            batches.append(batch)
            if isinstance(run.task.source, SideTask):
                disposals += waste_of(run.task.source, batch)
    opening: dict[str, float] = {}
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


def _batches(run: Run, first_number: int) -> Iterator[Batch]:
    for n in range(run.batches):
        yield batch_of(run.task.source, first_number + n, run.start + n * run.task.time)
