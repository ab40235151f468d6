"""A reactor with its products, a cycle of campaigns on it, and the schedule of such cycles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from plantc.backends.finishing.cycle_batches import batch_of, waste_of
from plantc.backends.native.cycles.filling import SideTaskFiller, TimedCampaign, time_to_finish
from plantc.backends.native.cycles.passages import Passages, Preference, cheapest
from plantc.backends.native.cycles.tasks import DemandedProduct
from plantc.backends.native.tolerances import COARSE_ROUNDING, NEGLIGIBLE
from plantc.compiler.cycles.reactors import Grade, reactors, working_time
from plantc.compiler.cycles.side_tasks import SideTask
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, CyclePlan, Disposal, Schedule


class Campaign(NamedTuple):
    """Consecutive batches of a product, which is an index of its reactor's products."""

    product: int
    batches: int
    start: float = 0.0
    """Of its first batch."""


class IdealCampaign(NamedTuple):
    """The campaign that a product would run if it had only a price to pay for the reactor."""

    batches: float
    cover: float
    """The time for which its output meets the demand."""


class Reactor:
    """A unit with its products, and the pitches and changeover costs from each to each."""

    def __init__(
        self, plant: Plant, unit: str, grades: Sequence[Grade], preference: Preference
    ) -> None:
        self._plant = plant
        self.unit = unit
        self.products = products = [DemandedProduct(plant, grade) for grade in grades]
        self.resolution = float(plant.time_resolution or 0)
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
        needed = (campaign.batches - 1) * product.time + time_to_finish(product, passage)
        return float(working_time(self._plant, length)) - needed

    def pitch(self, campaign: Campaign, following: Campaign) -> float:
        """The least time from the start of a campaign to that of the next."""
        own = (campaign.batches - 1) * self.products[campaign.product].time
        return own + float(self.pitches[campaign.product, following.product])

    def pitches_into(self, campaigns: Sequence[Campaign]) -> list[float]:
        """The pitch from the campaign before to each campaign of a cycle."""
        return [self.pitch(campaigns[index - 1], each) for index, each in enumerate(campaigns)]

    def busy_time(self, campaigns: Sequence[Campaign]) -> float:
        """The shortest cycle that holds these campaigns in this order."""
        return sum(self.pitches_into(campaigns))


def reactors_of(plant: Plant, preference: Preference = cheapest) -> list[Reactor]:
    """The units that make products in demand."""
    return [Reactor(plant, unit, grades, preference) for unit, grades in reactors(plant).items()]


def even_split(batches: int, campaigns: int) -> list[int]:
    """The batches of each of several even campaigns, with the longer spread among the others."""
    return [
        (index + 1) * batches // campaigns - index * batches // campaigns
        for index in range(campaigns)
    ]


def fewest_campaigns(product: DemandedProduct, batches: int) -> int:
    """The number of campaigns that these batches need."""
    return ceil(batches / max(1, product.longest_campaign))


def with_starts(campaigns: Sequence[Campaign], starts: Sequence[float]) -> list[Campaign]:
    """The same campaigns at other times."""
    return [each._replace(start=start) for each, start in zip(campaigns, starts, strict=True)]


class Arrival(NamedTuple):
    """A batch reaches the tank."""

    time: float
    stock_before: float
    stock_after: float
    """Once any surplus is thrown away."""


def lowest_stock(product: DemandedProduct, times: Sequence[float], length: float) -> list[Arrival]:
    """Arrivals at these times, each with the least stock that meets the demand.

    It works backwards twice round the cycle: the first lap finds what must be left at the end.
    """
    arrivals: list[Arrival] = []
    needed = 0.0
    for _ in range(2):
        arrivals = []
        next_time = times[0] + length
        for time in reversed(times):
            stock_after = needed + product.demand * (next_time - time)
            needed = max(0.0, stock_after - product.amount)
            arrivals.append(Arrival(time, needed, stock_after))
            next_time = time
    return arrivals[::-1]


@dataclass(frozen=True)
class Cycle:
    """The timed campaigns of one reactor, which repeat after `length`."""

    reactor: Reactor
    length: Fraction
    campaigns: Sequence[Campaign]

    def arrivals(self) -> dict[int, list[Arrival]]:
        """By product: the arrival of each batch, with the lowest stocks."""
        products = self.reactor.products
        times: dict[int, list[float]] = defaultdict(list)
        for index, batches, start in self.campaigns:
            first = start + products[index].arrival
            times[index] += [first + products[index].time * batch for batch in range(batches)]
        return {
            index: lowest_stock(products[index], own_times, float(self.length))
            for index, own_times in times.items()
        }

    def timed_campaigns(self) -> list[TimedCampaign]:
        """The campaigns in the form that side tasks have too."""
        products = self.reactor.products
        return [
            TimedCampaign(products[index], batches, start)
            for index, batches, start in self.campaigns
        ]

    def cost(self) -> float:
        """The cost for each unit of time, or infinity if a tank overflows.

        It leaves out what side tasks earn.
        """
        reactor = self.reactor
        length = float(self.length)
        total = sum(
            reactor.products[campaign.product].campaign_cost(campaign.batches)
            + reactor.changeover_costs[self.campaigns[index - 1].product, campaign.product]
            for index, campaign in enumerate(self.campaigns)
        )
        for index, arrivals in self.arrivals().items():
            product = reactor.products[index]
            if max(each.stock_after for each in arrivals) > product.capacity + COARSE_ROUNDING:
                return inf
            squares = sum(each.stock_after**2 - each.stock_before**2 for each in arrivals)
            area = squares / (2 * product.demand)
            surplus = len(arrivals) * product.amount - product.demand * length
            total += product.holding * area + product.disposal * surplus
        return float(total / length)


def as_schedule(plant: Plant, cycles: Sequence[Cycle], length: Fraction) -> Schedule:
    """The schedule of a cycle on each reactor, with side tasks, disposals and opening stocks."""
    units = [(cycle.reactor.passages, cycle.timed_campaigns()) for cycle in cycles]
    busy = {cycle.reactor.unit for cycle in cycles}
    units += [(Passages(plant, unit, (), cheapest), []) for unit in plant.units if unit not in busy]
    batches: list[Batch] = []
    disposals: list[Disposal] = []
    for task, batch_count, start in SideTaskFiller(plant, length).completed(units):
        for index in range(batch_count):
            batch = batch_of(task.source, len(batches), start + index * task.time)
            batches.append(batch)
            if isinstance(task.source, SideTask):
                disposals += waste_of(task.source, batch)

    needed: dict[str, float] = {}
    for cycle in cycles:
        for index, arrivals in cycle.arrivals().items():
            product = cycle.reactor.products[index]
            first = arrivals[0]
            needed[product.grade.material.name] = first.stock_before + product.demand * first.time
            if product.is_disposable:
                disposals += _surplus(product, arrivals)
    opening = {
        name: needed.get(name, 0.0)
        for name, material in plant.materials.items()
        if material.stock is not None
    }
    return Schedule(tuple(batches), (), CyclePlan(float(length), opening, tuple(disposals)))


def _surplus(product: DemandedProduct, arrivals: Sequence[Arrival]) -> Iterator[Disposal]:
    for arrival in arrivals:
        amount = arrival.stock_before + product.amount - arrival.stock_after
        if amount > NEGLIGIBLE:
            yield Disposal(product.grade.material.name, arrival.time, amount)
