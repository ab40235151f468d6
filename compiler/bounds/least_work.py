"""The least that the firm orders ask of each step: its time, and the time before and after it.

The numbers are floats, as a plant may have thousands of steps.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf
from typing import NamedTuple

from plantc.compiler.bounds.reachability import Reach
from plantc.compiler.plant.types import Linear, Mode, Order, Plant, Process, Step
from plantc.compiler.tolerances import BOUND_SLACK

_MOST_PASSES = 20
"""Needs go round a recycle about this often. They are lower limits after any number of rounds."""
_MOST_GROUPS = 60
"""Only so many sets of units are taken as a group, besides single units and connected sets."""


class Option(NamedTuple):
    """A mode, with the batch sizes that fit it."""

    mode: Mode
    least: float
    most: float


class Need(NamedTuple):
    """At least so many batches of a process, of at least this total size."""

    batches: int
    size: float


class Usage(NamedTuple):
    """Lower limits on the time or the cost of a step, which hold on each of its units."""

    for_a_batch: float
    for_each_size: float
    """For each unit of size, in a batch that spreads its fixed part best."""
    fixed: float
    per_size: float

    def of(self, need: Need) -> float:
        """The least total over the batches of a need."""
        in_parts = need.batches * self.fixed + need.size * self.per_size
        by_parts = in_parts if min(self.fixed, self.per_size) >= 0 else 0.0
        return max(need.batches * self.for_a_batch, need.size * self.for_each_size, by_parts)


def usage(options: Sequence[Option], amounts: Iterable[tuple[float, float]]) -> Usage:
    """The limits for an amount that is never negative: a fixed part and a slope for each option."""
    found = []
    for (_, least, most), (fixed, per_size) in zip(options, amounts, strict=True):
        for_a_batch = fixed + per_size * (least if per_size >= 0 else most)
        best_size = most if fixed >= 0 else least
        for_each_size = fixed / best_size + per_size if best_size else 0.0
        found.append((max(0.0, for_a_batch), max(0.0, for_each_size), fixed, per_size))
    return Usage(*map(min, zip(*found, strict=True)))


def by_batch_size(amount: Linear, step: Step) -> tuple[float, float]:
    """The fixed part of an amount that depends on a step's load, and its slope by batch size."""
    return float(amount.fixed), float(amount.per_size * step.share) if amount.per_size else 0.0


@dataclass(eq=False)
class Stage:
    """A step with its options, its least time, and the least time before and after it."""

    process: Process
    step: Step
    options: list[Option]
    units: frozenset[str]
    time: Usage
    head: float = 0.0
    """From the start of its batch to its own start."""
    tail: float = 0.0
    """From its own end to the end of its batch."""


class LeastWork:
    """The stages of each process that can run, and what every schedule asks of them."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.stages: dict[str, list[Stage]] = {}
        """By process, with the last step last."""
        for name, process in plant.processes.items():
            if stages := _stages(plant, process):
                self.stages[name] = stages

    @cached_property
    def starts(self) -> Mapping[str, float]:
        """The earliest start of each process's batches that are not empty."""
        plant = self.plant
        has_feeds = any(
            plant.materials[name].stock is not None
            for process in plant.processes.values()
            for name in process.takes
        )
        fed = Reach(plant).starts if has_feeds else {}
        found = {name: float(fed.get(name, 0)) for name in self.stages}
        if plant.past:
            for name in found.keys() - {batch.process for batch in plant.past.started}:
                found[name] = max(found[name], float(plant.past.now))
        return found

    def least_length(self, process: str) -> float:
        """The least time from the start of a batch to its end."""
        last = self.stages[process][-1]
        return last.head + last.time.for_a_batch

    def sole_maker(self, material: str) -> Process | None:
        """The process that makes a material, if there is just one and it can run."""
        makers = self.plant.makers_of[material]
        if len(makers) == 1 and makers[0].name in self.stages and makers[0].makes[material].high:
            return makers[0]
        return None

    @cached_property
    def on_hand(self) -> Mapping[str, float]:
        """The amount of each material that orders can get without a batch."""
        found = {}
        for name, material in self.plant.materials.items():
            supplied = sum(
                each.quantity for each in self.plant.supplies_of[name] if each.for_orders
            )
            found[name] = inf if material.stock is None else float(material.stock + supplied)
        return found

    def lack(self, order: Order) -> float:
        """What batches must give an order that is filled, even if it has all that is on hand."""
        lack = float(order.least_quantity) - self.on_hand[order.material]
        return lack if lack > BOUND_SLACK else 0.0

    def need_for(self, maker: Process, material: str, amount: float) -> Need:
        """What it takes to make an amount of one of a process's products."""
        if amount <= BOUND_SLACK:
            return Need(0, 0.0)
        return self._in_batches(maker.name, amount / float(maker.makes[material].high))

    def _in_batches(self, process: str, size: float, at_least: int = 0) -> Need:
        least, most = self._sizes[process]
        batches = at_least
        if size > BOUND_SLACK and most:
            batches = max(batches, 1, ceil((size - BOUND_SLACK) / most))
        return Need(batches, max(size, batches * least))

    @cached_property
    def _sizes(self) -> dict[str, tuple[float, float]]:
        return {
            name: (
                max(min(option.least for option in stage.options) for stage in stages),
                min(max(option.most for option in stage.options) for stage in stages),
            )
            for name, stages in self.stages.items()
        }

    @cached_property
    def needs(self) -> Mapping[str, Need]:
        """What firm orders and `batches` lines need of each process, back through the network."""
        plant = self.plant
        needs = {
            name: self._in_batches(name, 0.0, int(plant.batches_allowed(plant.processes[name]).low))
            for name in self.stages
        }
        waiting = deque(plant.materials)
        for _ in range(_MOST_PASSES * len(waiting)):
            if not waiting:
                break
            material = waiting.popleft()
            if not (maker := self.sole_maker(material)):
                continue
            need = self.need_for(maker, material, self._to_make(material, needs))
            known = needs[maker.name]
            if need.batches > known.batches or need.size > known.size + BOUND_SLACK:
                needs[maker.name] = Need(
                    max(need.batches, known.batches), max(need.size, known.size)
                )
                waiting += (name for name in maker.takes if name not in waiting)
        return needs

    def _to_make(self, material: str, needs: Mapping[str, Need]) -> float:
        plant = self.plant
        stock = plant.materials[material].stock
        if stock is None:
            return 0.0
        ordered = sum(float(order.least_quantity) for order in plant.firm_orders_for[material])
        taken = sum(
            float(taker.takes[material].low) * needs[taker.name].size
            for taker in plant.takers_of[material]
            if taker.name in needs
        )
        in_all = ordered + taken - float(stock + plant.supplied(material))
        return max(in_all, ordered - self.on_hand[material])

    def may_need_empty_batches(self, process: str) -> bool:
        """Whether a `batches` line may be met with batches that wait for no feed."""
        least, _ = self._sizes[process]
        return not least and bool(self.plant.batches_allowed(self.plant.processes[process]).low)

    @cached_property
    def _by_units(self) -> dict[frozenset[str], list[Stage]]:
        found = defaultdict(list)
        for stages in self.stages.values():
            for stage in stages:
                found[stage.units].append(stage)
        return found

    @cached_property
    def connected_units(self) -> list[frozenset[str]]:
        """The sets of units that can stand in for each other, directly or through others."""
        found: list[frozenset[str]] = []
        for units in self._by_units:
            joined = units.union(*(other for other in found if other & units))
            found = [other for other in found if not other & units] + [joined]
        return found

    @cached_property
    def groups(self) -> Mapping[frozenset[str], list[Stage]]:
        """Sets of units that may be a bottleneck, each with the stages that no other can run."""
        single = [units for units in self._by_units if len(units) == 1]
        shared = sorted(
            self._by_units.keys() - single, key=lambda units: (len(units), sorted(units))
        )
        return {
            group: [
                stage for units, own in self._by_units.items() if units <= group for stage in own
            ]
            for group in (*single, *shared[:_MOST_GROUPS], *self.connected_units)
        }


def _stages(plant: Plant, process: Process) -> list[Stage] | None:
    """None if one of the steps fits no unit."""
    stages: dict[str, Stage] = {}
    for name, step in process.steps.items():
        options = list(_options(process, step))
        if not options:
            return None
        units = frozenset(option.mode.unit for option in options)
        times = (by_batch_size(option.mode.time, step) for option in options)
        stages[name] = Stage(process, step, options, units, usage(options, times))
    links = [(stages[name], stages[later.name]) for name, later in process.successors.items()]
    gaps = [_least_gap(plant, earlier, later) for earlier, later in links]
    for (earlier, later), gap in zip(links, gaps, strict=True):
        later.head = max(later.head, earlier.head + earlier.time.for_a_batch + gap)
    for (earlier, later), gap in zip(reversed(links), reversed(gaps), strict=True):
        earlier.tail = gap + later.time.for_a_batch + later.tail
    return list(stages.values())


def _options(process: Process, step: Step) -> Iterable[Option]:
    for mode in step.modes.values():
        sizes = process.sizes_on(step, mode)
        least, most = float(sizes.low), inf if sizes.high is None else float(sizes.high)
        if least <= most:
            yield Option(mode, least, most)


def _least_gap(plant: Plant, earlier: Stage, later: Stage) -> float:
    """The least time between two steps: the least wait, and the transfer of the least load."""
    gap = float(earlier.step.least_wait)
    if not plant.junctions or earlier.units & later.units:
        return gap
    load = float(earlier.step.share) * min(option.least for option in earlier.options)
    transfers = (
        load / float(junction.rate) if junction.rate else 0.0
        for junction in plant.junctions.values()
        if not earlier.units.isdisjoint(junction.sources)
        and not later.units.isdisjoint(junction.targets)
    )
    return gap + min(transfers, default=0.0)
