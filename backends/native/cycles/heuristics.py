"""The methods `model-based`, `feasibility`, `operational` and `backward`."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import islice
from math import ceil, floor, gcd, inf, lcm, log10

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.cycles import sequences
from plantc.backends.native.cycles.bounds import best_price, options_of
from plantc.backends.native.cycles.passages import cheapest, most_direct, quickest
from plantc.backends.native.cycles.reactor import Campaign, Cycle, Reactor, as_schedule, reactors_of
from plantc.backends.native.cycles.timing import timed
from plantc.backends.request import Request
from plantc.compiler.cycles.reactors import lengths, reactors, shortest_repeat, working_time
from plantc.compiler.cycles.side_tasks import side_processes, side_tasks
from plantc.compiler.plant.types import ZERO, Plant

FREE, FIXED = ("model-based", "feasibility"), ("operational", "backward")
_HANDY_CAMPAIGNS = 400
_TRIES = 6
_IDLE_CAMPAIGNS = 100
"""A free cycle with no demand is this many times as long as a side task and its setup."""


def solve(request: Request, incumbent: Incumbent, stop: threading.Event) -> None:
    method = request.method or ""
    offered = [
        offer(request, incumbent, planner.plan(method)) for planner in planners(request.plant)
    ]
    if not any(offered):
        incumbent.note(
            f"`{method}` found no sequence that fits the cycle and the tanks", "set aside"
        )


def offer(request: Request, incumbent: Incumbent, cycles: Sequence[Cycle] | None) -> bool:
    if cycles is None:
        return False
    assert request.plant.cycle
    length = (
        cycles[0].length if cycles else request.plant.cycle.length or _idle_length(request.plant)
    )
    return incumbent.offer_if_valid(
        as_schedule(request.plant, cycles, length), "native", request.method or ""
    )


def _idle_length(plant: Plant) -> Fraction:
    tasks = [task for unit in plant.units for task in side_tasks(plant, unit)]
    longest = max((task.mode.setup_time + task.delay for task in tasks), default=ZERO)
    return working_time(plant, _IDLE_CAMPAIGNS * longest or Fraction(1))


def planners(plant: Plant) -> list[Planner]:
    """One for each way to choose between changeovers and bridges, where those ways differ."""
    has_choice = plant.changeover_rules and side_processes(plant)
    distinct: dict[object, list[Reactor]] = {}
    for preference in (cheapest, quickest, most_direct) if has_choice else (cheapest,):
        found = reactors_of(plant, preference)
        distinct.setdefault(tuple(reactor.passages.routes() for reactor in found), found)
    return [Planner(plant, found) for found in distinct.values()]


class Planner:
    def __init__(self, plant: Plant, found: Sequence[Reactor]) -> None:
        assert plant.cycle
        self._plant, self.fixed, self.reactors = plant, plant.cycle.length, found
        self.wanted, self.prices = {}, {}
        """The lower bound's campaign for each product, and its price for each reactor's time."""
        for reactor in self.reactors:
            options = options_of(reactor, self.fixed)
            self.prices[reactor] = price = best_price(options)[0]
            self.wanted[reactor] = [each.best(price) for each in options]

    @cached_property
    def lengths(self) -> list[Fraction]:
        """From the shortest, and thinning out, until the cycle has many campaigns."""
        covers = [cover for own in self.wanted.values() for _, cover in own]
        products = [product for reactor in self.reactors for product in reactor.products]
        shortest = min([*covers, *(float(10 * product.grade.lasts) for product in products)])
        step = Fraction(10) ** floor(log10(shortest / 2))
        step = ceil(step / (self._plant.time_resolution or step)) * (
            self._plant.time_resolution or step
        )
        found: list[Fraction] = []
        for length in lengths(self._plant, reactors(self._plant), step):
            if not found or length >= 1.03 * found[-1]:
                found.append(length)
            campaigns = sum(float(length) / cover for cover in covers)
            if campaigns > max(_HANDY_CAMPAIGNS, 6 * len(covers)) or len(found) >= 120:
                break
        return found

    def plan(self, method: str) -> list[Cycle] | None:
        if not self.reactors:
            return []
        rules: dict[str, Callable[[], Iterator[list[Cycle] | None]]] = {
            "model-based": self._model_based,
            "feasibility": self._feasibility,
            "operational": self._operational,
            "backward": lambda: iter([self._timed(self.lengths[0], sequences.backward)]),
        }
        return min(filter(None, rules[method]()), key=cost_of, default=None)

    def evenly(self, length: Fraction) -> list[Cycle] | None:
        return self._timed(
            length,
            lambda r, _: sequences.in_buckets(r, sequences.even_lots(r, length, self.wanted[r])),
        )

    def by_promise(self) -> list[Fraction]:
        """The lengths, by what each product would cost alone in even campaigns."""

        def promise(length: Fraction) -> float:
            total = 0.0
            for reactor, wanted in self.wanted.items():
                lots = sequences.even_lots(reactor, length, wanted)
                total += _alone(reactor, length, lots, self.prices[reactor])
            return total

        return sorted(self.lengths, key=lambda length: (round(promise(length), 6), length))

    def _timed(
        self, length: Fraction, sequence: Callable[[Reactor, Fraction], list[Campaign]]
    ) -> list[Cycle] | None:
        found = []
        for reactor in self.reactors:
            cycle = timed(
                reactor, length, sequences.shortened(reactor, length, sequence(reactor, length))
            )
            if cycle is None or cycle.cost() == inf:
                return None
            found.append(cycle)
        return found

    def _model_based(self) -> Iterator[list[Cycle] | None]:
        """The least common multiple of the products' own cycles, if that is within reach."""
        own = [
            round(m) * p.grade.lasts
            for r in self.reactors
            for p, (m, _) in zip(r.products, self.wanted[r], strict=True)
        ]
        common = Fraction(lcm(*(t.numerator for t in own)), gcd(*(t.denominator for t in own)))
        is_exact = shortest_repeat(p.grade for r in self.reactors for p in r.products) is not None
        if (
            is_exact
            and self.lengths
            and self.lengths[0] <= common <= self.lengths[-1]
            and (found := self.evenly(common))
        ):
            yield found
        else:
            yield from map(self.evenly, self.by_promise()[: _TRIES // 2])

    def _feasibility(self) -> Iterator[list[Cycle] | None]:
        """The length that is best with one campaign of each product."""

        def common_cost(length: Fraction) -> float:
            lots = {r: [[p.grade.batches(length)] for p in r.products] for r in self.reactors}
            return sum(
                _alone(reactor, length, own, self.prices[reactor]) for reactor, own in lots.items()
            )

        def sequence(reactor: Reactor, length: Fraction) -> list[Campaign]:
            return sequences.in_buckets(
                reactor, sequences.full_lots(reactor, length, self.wanted[reactor])
            )

        found = (
            self._timed(length, sequence)
            for length in sorted(self.lengths, key=common_cost)[:_TRIES]
        )
        return islice(filter(None, found), 1)

    def _operational(self) -> Iterator[list[Cycle] | None]:
        def sequence(fill: float, reactor: Reactor, length: Fraction) -> list[Campaign]:
            return sequences.operational(reactor, length, self.wanted[reactor], fill)

        for fill in (1.0, 0.75, 0.5):
            yield self._timed(self.lengths[0], partial(sequence, fill))


def cost_of(cycles: Sequence[Cycle]) -> float:
    return sum(cycle.cost() for cycle in cycles)


def _alone(
    reactor: Reactor, length: Fraction, lots: Sequence[Sequence[int]], price: float
) -> float:
    """Roughly, for each unit of time, as if the products never got in each other's way."""
    total = 0.0
    for product, own in zip(reactor.products, lots, strict=True):
        kept = product.demand * float(length) / sum(own)
        total += product.disposal * (product.amount - kept) * sum(own)
        for batches in set(own):
            area = (
                batches
                * kept
                * (batches * kept - (batches - 1) * product.time * product.demand)
                / (2 * product.demand)
            )
            work = price * (product.setup_time + batches * product.time)
            total += own.count(batches) * (
                product.campaign_cost(batches) + product.holding * area + work
            )
    return total / float(length)
