"""The methods `model-based`, `feasibility`, `operational` and `backward`."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from math import ceil, floor, gcd, inf, lcm, log10

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.cycles import sequences
from plantc.backends.native.cycles.bounds import best_price, campaign_tables
from plantc.backends.native.cycles.passages import cheapest, most_direct, quickest
from plantc.backends.native.cycles.reactor import (
    Campaign,
    Cycle,
    IdealCampaign,
    Reactor,
    as_schedule,
    reactors_of,
)
from plantc.backends.native.cycles.timing import timed
from plantc.backends.request import Request
from plantc.compiler.cycles.reactors import Grade, lengths, reactors, shortest_repeat, working_time
from plantc.compiler.cycles.side_tasks import side_processes, side_tasks
from plantc.compiler.plant.types import ZERO, Plant

FREE_LENGTH_METHODS = ("model-based", "feasibility")
FIXED_LENGTH_METHODS = ("operational", "backward")
_HANDY_CAMPAIGNS = 400
"""Longer cycles are not tried once a cycle has about this many campaigns."""
_MOST_LENGTHS = 120
_TRIES = 6
"""The lengths that the feasibility heuristic tries. The model-based one tries half as many."""
_IDLE_CAMPAIGNS = 100
"""A free cycle with no demand is this many times as long as a side task and its setup."""


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    """Offers the cycles of the requested heuristic."""
    method = request.method or ""
    offered = [
        offer(request, incumbent, planner.plan(method)) for planner in planners(request.plant)
    ]
    if not any(offered):
        incumbent.note(
            f"`{method}` found no sequence that fits the cycle and the tanks", "set aside"
        )


def offer(request: Request, incumbent: Incumbent, cycles: Sequence[Cycle] | None) -> bool:
    """Offers the incumbent a cycle for each reactor, and returns whether the schedule is valid."""
    if cycles is None:
        return False
    plant = request.plant
    assert plant.cycle
    length = cycles[0].length if cycles else (plant.cycle.length or _idle_length(plant))
    schedule = as_schedule(plant, cycles, length)
    return incumbent.offer_if_valid(schedule, "native", request.method or "")


def _idle_length(plant: Plant) -> Fraction:
    tasks = [task for unit in plant.units for task in side_tasks(plant, unit)]
    longest = max((task.mode.setup_time + task.delay for task in tasks), default=ZERO)
    return working_time(plant, _IDLE_CAMPAIGNS * longest or Fraction(1))


def planners(plant: Plant) -> list[CyclePlanner]:
    """A planner for each preference between changeovers and bridges, where those differ."""
    preferences = [cheapest]
    if plant.changeover_rules and side_processes(plant):
        preferences += [quickest, most_direct]
    distinct: dict[object, list[Reactor]] = {}
    for preference in preferences:
        found = reactors_of(plant, preference)
        distinct.setdefault(tuple(reactor.passages.bridge_names() for reactor in found), found)
    return [CyclePlanner(plant, found) for found in distinct.values()]


class CyclePlanner:
    """The paper's heuristics. Each gives a cycle for every reactor, all of one length."""

    def __init__(self, plant: Plant, reactors: Sequence[Reactor]) -> None:
        assert plant.cycle
        self._plant = plant
        self.fixed_length = plant.cycle.length
        self.reactors = reactors
        self._prices: dict[Reactor, float] = {}
        """The lower bound's price for each reactor's time."""
        self.ideals: dict[Reactor, list[IdealCampaign]] = {}
        """The best campaign of each product at that price."""
        for reactor in reactors:
            tables = campaign_tables(reactor, self.fixed_length)
            price, _ = best_price(tables)
            self._prices[reactor] = price
            self.ideals[reactor] = [table.best(price) for table in tables]

    @cached_property
    def lengths(self) -> list[Fraction]:
        """The lengths to try: from the shortest, thinning out, until a cycle has many campaigns."""
        covers = [ideal.cover for ideals in self.ideals.values() for ideal in ideals]
        ten_batches = [float(10 * grade.lasts) for grade in self._grades()]
        step = Fraction(10) ** floor(log10(min(covers + ten_batches) / 2))
        if resolution := self._plant.time_resolution:
            step = ceil(step / resolution) * resolution
        kept: list[Fraction] = []
        for length in lengths(self._plant, reactors(self._plant), step):
            if not kept or length >= 1.03 * kept[-1]:
                kept.append(length)
            campaigns = sum(float(length) / cover for cover in covers)
            if campaigns > max(_HANDY_CAMPAIGNS, 6 * len(covers)) or len(kept) >= _MOST_LENGTHS:
                break
        return kept

    def plan(self, method: str) -> list[Cycle] | None:
        """The best cycles of a heuristic, or None if it finds none that fit."""
        if not self.reactors:
            return []
        heuristics = {
            "model-based": self._model_based,
            "feasibility": self._feasibility,
            "operational": self._operational,
            "backward": self._backward,
        }
        return heuristics[method]()

    def evenly(self, length: Fraction) -> list[Cycle] | None:
        """Cycles of even campaigns that are near the ideal ones, or None if they do not fit."""
        return self._timed(length, self.even_sequence)

    def even_sequence(self, reactor: Reactor, length: Fraction) -> list[Campaign]:
        """A sequence of even campaigns that are near the ideal ones."""
        batch_counts = sequences.even_campaigns(reactor, length, self.ideals[reactor])
        return sequences.in_buckets(reactor, batch_counts)

    def lengths_by_estimate(self) -> list[Fraction]:
        """The lengths, by what each product would cost alone in even campaigns."""

        def estimate(length: Fraction) -> float:
            total = 0.0
            for reactor, ideals in self.ideals.items():
                batch_counts = sequences.even_campaigns(reactor, length, ideals)
                total += _cost_alone(reactor, length, batch_counts, self._prices[reactor])
            return total

        return sorted(self.lengths, key=lambda length: (round(estimate(length), 6), length))

    def _grades(self) -> list[Grade]:
        return [product.grade for reactor in self.reactors for product in reactor.products]

    def _timed(
        self, length: Fraction, sequence: Callable[[Reactor, Fraction], list[Campaign]]
    ) -> list[Cycle] | None:
        cycles = []
        for reactor in self.reactors:
            campaigns = sequences.shortened(reactor, length, sequence(reactor, length))
            cycle = timed(reactor, length, campaigns)
            if cycle is None or cycle.cost() == inf:
                return None
            cycles.append(cycle)
        return cycles

    def _model_based(self) -> list[Cycle] | None:
        """Takes the least common multiple of the products' own cycles, if that is within reach."""
        own_lengths = []
        for reactor in self.reactors:
            for product, ideal in zip(reactor.products, self.ideals[reactor], strict=True):
                own_lengths.append(round(ideal.batches) * product.grade.lasts)
        common = Fraction(
            lcm(*(length.numerator for length in own_lengths)),
            gcd(*(length.denominator for length in own_lengths)),
        )
        is_exact = shortest_repeat(self._grades()) is not None
        is_usable = is_exact and self.lengths and self.lengths[0] <= common <= self.lengths[-1]
        if is_usable and (cycles := self.evenly(common)):
            return cycles
        return _cheapest(map(self.evenly, self.lengths_by_estimate()[: _TRIES // 2]))

    def _feasibility(self) -> list[Cycle] | None:
        """Takes the length that is best with one campaign of each product, of those that fit."""

        def estimate(length: Fraction) -> float:
            costs = []
            for reactor in self.reactors:
                batch_counts = [[product.grade.batches(length)] for product in reactor.products]
                costs.append(_cost_alone(reactor, length, batch_counts, self._prices[reactor]))
            return sum(costs)

        def sequence(reactor: Reactor, length: Fraction) -> list[Campaign]:
            batch_counts = sequences.full_campaigns(reactor, length, self.ideals[reactor])
            return sequences.in_buckets(reactor, batch_counts)

        for length in sorted(self.lengths, key=estimate)[:_TRIES]:
            if cycles := self._timed(length, sequence):
                return cycles
        return None

    def _operational(self) -> list[Cycle] | None:
        def sequence(fill: float, reactor: Reactor, length: Fraction) -> list[Campaign]:
            return sequences.operational(reactor, length, self.ideals[reactor], fill)

        length = self.lengths[0]
        return _cheapest(self._timed(length, partial(sequence, fill)) for fill in (1.0, 0.75, 0.5))

    def _backward(self) -> list[Cycle] | None:
        return self._timed(self.lengths[0], sequences.backward)


def cost_of(cycles: Sequence[Cycle]) -> float:
    """The cost of all reactors for each unit of time."""
    return sum(cycle.cost() for cycle in cycles)


def _cheapest(attempts: Iterable[list[Cycle] | None]) -> list[Cycle] | None:
    return min(filter(None, attempts), key=cost_of, default=None)


def _cost_alone(
    reactor: Reactor, length: Fraction, batch_counts: sequences.BatchCounts, price: float
) -> float:
    """A rough cost for each unit of time, as if no product ever had to wait for another."""
    total = 0.0
    for product, own in zip(reactor.products, batch_counts, strict=True):
        kept_of_a_batch = product.demand * float(length) / sum(own)
        total += product.disposal * (product.amount - kept_of_a_batch) * sum(own)
        for batches in set(own):
            kept = batches * kept_of_a_batch
            peak = kept - (batches - 1) * product.time * product.demand
            area = kept * peak / (2 * product.demand)
            time_cost = price * (product.setup_time + batches * product.time)
            cost = product.campaign_cost(batches) + product.holding * area + time_cost
            total += own.count(batches) * cost
    return total / float(length)
