"""Batches whose sizes are settled, and the links that keep their tanks from running dry or over."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

from plantc.backends.native.tolerances import NEGLIGIBLE
from plantc.compiler.plant.types import Process
from plantc.compiler.presolve.choices import Choice, Choices

TIME_DIGITS = 6
"""Times that agree in this many decimals sort as equal."""


@dataclass(frozen=True, eq=False)
class BatchType:
    """What identical batches share: a process, a size, proportions and the units that suit."""

    process: Process
    choices: Mapping[str, Choice]
    """By unit."""
    size: float
    takes: Mapping[str, float]
    makes: Mapping[str, float]
    sold: Mapping[str, float]
    """The part of each output that goes to orders."""

    @cached_property
    def stored(self) -> dict[str, float]:
        """The part of each output that goes to its tank."""
        amounts = {name: amount - self.sold.get(name, 0) for name, amount in self.makes.items()}
        return {name: amount for name, amount in amounts.items() if amount > NEGLIGIBLE}

    @cached_property
    def times(self) -> dict[str, float]:
        """The time of a batch on each unit."""
        return {unit: choice.mode.time.at(self.size) for unit, choice in self.choices.items()}

    def delay(self, material: str, unit: str) -> float:
        """The time from the start of a batch until an output arrives."""
        after = self.process.makes[material].after
        return self.times[unit] if after is None else float(after)


@dataclass(frozen=True, eq=False)
class Block:
    """The batches of a cycle, or those before or after the cycles."""

    chains: Sequence[tuple[Sequence[BatchType], int]]
    """Batches that perishables tie together, makers first, and how often each chain runs."""
    opening: Mapping[str, float]
    """Of each material that is both made and taken, or is taken and has a capacity."""
    capacities: Mapping[str, float]
    copies: int

    @cached_property
    def batch_types(self) -> list[BatchType]:
        """The type of each batch."""
        batch_types = []
        for chain, count in self.chains:
            for batch_type in chain:
                batch_types += [batch_type] * count
        return batch_types


class Operation(NamedTuple):
    """A batch with its unit and start."""

    batch_type: BatchType
    unit: str
    start: float

    @property
    def end(self) -> float:
        """When it frees its unit."""
        return self.start + self.batch_type.times[self.unit]

    def arrival(self, material: str) -> float:
        """When one of its outputs arrives."""
        return self.start + self.batch_type.delay(material, self.unit)


class Link(NamedTuple):
    """Two batches by their index. A `supply` link has the maker's output arrive no later than the
    taker starts. Otherwise it arrives no sooner, as it needs the room that the taker clears."""

    material: str
    maker: int
    taker: int
    supply: bool


Amounts = Sequence[tuple[int, float]]
"""Batches by their index, each with what it puts into a tank or takes from it."""


def flows(block: Block, batch_types: Sequence[BatchType]) -> dict[str, tuple[Amounts, Amounts]]:
    """For each tank, the batches that fill it and those that empty it, in the given order."""
    makers = defaultdict(list)
    takers = defaultdict(list)
    for index, batch_type in enumerate(batch_types):
        for name, amount in batch_type.stored.items():
            makers[name].append((index, amount))
        for name, amount in batch_type.takes.items():
            if amount > NEGLIGIBLE:
                takers[name].append((index, amount))
    return {name: (makers[name], takers[name]) for name in block.opening}


def links(block: Block, material: str, makers: Amounts, takers: Amounts) -> Iterator[Link]:
    """A tank's links, first in, first out: for the material, and for the room that it takes up."""
    opening = block.opening[material]
    for maker, taker in _matched(makers, takers, opening):
        yield Link(material, maker, taker, supply=True)
    if material in block.capacities:
        for taker, maker in _matched(takers, makers, block.capacities[material] - opening):
            yield Link(material, maker, taker, supply=False)


def _matched(offers: Amounts, needs: Amounts, at_hand: float) -> Iterator[tuple[int, int]]:
    """Pairs each need with the offers that it draws on, once what is at hand has run out."""
    waiting = iter(offers)
    source = None
    left = at_hand
    for need, amount in needs:
        if source is not None and left > NEGLIGIBLE:
            yield source, need
        while left < amount - NEGLIGIBLE and (offer := next(waiting, None)):
            source, offered = offer
            left += offered
            yield source, need
        left -= amount


class TimeRules:
    """The plant's gaps and time resolution, as floats."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._gaps: dict[tuple[Choice | None, Choice], float] = {}
        self.resolution = float(choices.plant.time_resolution or 0)

    def gap(self, unit: str, before: BatchType | None, after: BatchType) -> float:
        """The changeover and setup between two batches, or infinity if that is forbidden."""
        key = before.choices[unit] if before else None, after.choices[unit]
        if key not in self._gaps:
            found = self._choices.gap(*key)
            self._gaps[key] = float(found.time) if found else float("inf")
        return self._gaps[key]

    def next_start(self, time: float) -> float:
        """The first start that the resolution allows, from a time on."""
        if not self.resolution:
            return time
        return ceil(time / self.resolution - NEGLIGIBLE) * self.resolution

    @cached_property
    def longest_gap(self) -> float:
        """The longest gap that is allowed between any two batches."""
        gaps = (gap.time for choice in self._choices for gap in self._choices.gaps_into(choice))
        return float(max(gaps, default=0))
