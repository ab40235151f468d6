"""Batches whose sizes are settled, and the links that keep their tanks from running dry or over."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

from plantc.compiler.plant.types import Process
from plantc.compiler.presolve.choices import Choice, Choices

NOISE = 1e-7


@dataclass(frozen=True, eq=False)
class Kind:
    """Identical batches."""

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
        amounts = {name: amount - self.sold.get(name, 0) for name, amount in self.makes.items()}
        return {name: amount for name, amount in amounts.items() if amount > NOISE}

    @cached_property
    def times(self) -> dict[str, float]:
        return {unit: choice.mode.time.at(self.size) for unit, choice in self.choices.items()}

    def delay(self, material: str, unit: str) -> float:
        """From the start to an output."""
        after = self.process.makes[material].after
        return self.times[unit] if after is None else float(after)


@dataclass(frozen=True, eq=False)
class Block:
    """The batches of a cycle, or those before or after the cycles."""

    chains: Sequence[tuple[Sequence[Kind], int]]
    """Batches that perishables tie together, makers first, and how often each chain runs."""
    opening: Mapping[str, float]
    """Of each material that is both made and taken, or is taken and has a capacity."""
    capacities: Mapping[str, float]
    copies: int

    @cached_property
    def kinds(self) -> list[Kind]:
        """One entry for each batch."""
        return [kind for chain, count in self.chains for kind in chain for _ in range(count)]


class Operation(NamedTuple):
    kind: Kind
    unit: str
    start: float

    @property
    def end(self) -> float:
        return self.start + self.kind.times[self.unit]

    def arrival(self, material: str) -> float:
        return self.start + self.kind.delay(material, self.unit)


class Link(NamedTuple):
    """Two batches by their index. A `supply` link has the maker's output arrive no later than the
    taker starts. Otherwise it arrives no sooner, as it needs the room that the taker clears."""

    material: str
    maker: int
    taker: int
    supply: bool


Amounts = Sequence[tuple[int, float]]


def flows(block: Block, kinds: Sequence[Kind]) -> dict[str, tuple[Amounts, Amounts]]:
    """For each tank, the batches that fill it and those that empty it, in the given order."""
    makers = defaultdict(list)
    takers: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for index, kind in enumerate(kinds):
        for name, amount in kind.stored.items():
            makers[name].append((index, amount))
        for name, amount in kind.takes.items():
            takers[name] += [(index, amount)] if amount > NOISE else []
    return {name: (makers[name], takers[name]) for name in block.opening}


def links(block: Block, material: str, makers: Amounts, takers: Amounts) -> Iterator[Link]:
    """First in, first out: both for the material, and for the room that it takes up."""
    opening = block.opening[material]
    for maker, taker in _matched(makers, takers, opening):
        yield Link(material, maker, taker, True)
    if material in block.capacities:
        for taker, maker in _matched(takers, makers, block.capacities[material] - opening):
            yield Link(material, maker, taker, False)


def _matched(offers: Amounts, needs: Amounts, at_hand: float) -> Iterator[tuple[int, int]]:
    waiting, source, left = iter(offers), None, at_hand
    for need, amount in needs:
        if source is not None and left > NOISE:
            yield source, need
        while left < amount - NOISE and (offer := next(waiting, None)):
            source, left = offer[0], left + offer[1]
            yield source, need
        left -= amount


class Clock:
    """The plant's gaps and time resolution, as floats."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._gaps: dict[tuple[Choice | None, Choice], float] = {}
        self.resolution = float(choices.plant.time_resolution or 0)

    def gap(self, unit: str, before: Kind | None, after: Kind) -> float:
        """Infinite if forbidden."""
        key = before.choices[unit] if before else None, after.choices[unit]
        if key not in self._gaps:
            found = self._choices.gap(*key)
            self._gaps[key] = float(found.time) if found else float("inf")
        return self._gaps[key]

    def next_start(self, time: float) -> float:
        return ceil(time / self.resolution - NOISE) * self.resolution if self.resolution else time

    @cached_property
    def longest_gap(self) -> float:
        gaps = (gap.time for choice in self._choices for gap in self._choices.gaps_into(choice))
        return float(max(gaps, default=0))
