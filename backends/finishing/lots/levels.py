"""The level of each lot, and how it changes as batches shrink or go."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from plantc.backends.finishing.tolerances import PRUNING_MARGIN
from plantc.schedule.materials.lots import TimedFlow, TimedLot
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds, slack
from plantc.schedule.types import Batch


class _Part(NamedTuple):
    """What one lot has of a batch's input or output."""

    lot: TimedLot
    quantity: float
    instant: int
    """The position among the lot's levels at which the flow is over."""


class LotLevels:
    """The lots of the materials that batches take. A smaller batch cuts all its flows alike."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._levels = {}
        """As if nothing expired."""
        self._fills: dict[tuple[str | None, str], list[_Part]] = defaultdict(list)
        self._draws: dict[tuple[str | None, str], list[_Part]] = defaultdict(list)
        self._taking_less: dict[TimedLot, set[str]] = defaultdict(set)
        for lot in timeline.lots:
            name = lot.material.name
            if not timeline.plant.takers_of[name]:
                continue
            levels = list(replace(lot, material=replace(lot.material, shelf_life=None)).levels())
            times = [level.time for level in levels]
            self._levels[lot] = np.array([level.after for level in levels])
            for parts, flows in ((self._fills, lot.inflows), (self._draws, lot.draws)):
                for flow in flows:
                    parts[flow.batch, name].append(_Part(lot, flow.quantity, _instant(times, flow)))

    def spare(self, batch: Batch, material: str) -> float:
        """How much of an output its lots can do without."""
        parts = self._fills.get((batch.id, material), [])
        shares = (self._levels[lot][instant:].min() / quantity for lot, quantity, instant in parts)
        return batch.makes[material] * float(min([1.0, *shares]))

    def reduce(self, batch: Batch, part: float) -> None:
        """Takes a part of a batch's amounts away."""
        for name in batch.takes:
            for lot, quantity, instant in self._draws.get((batch.id, name), ()):
                self._levels[lot][instant:] += part * quantity
                self._taking_less[lot].add(batch.id)
        for name in batch.makes:
            for lot, quantity, instant in self._fills.get((batch.id, name), ()):
                self._levels[lot][instant:] -= part * quantity

    def leaving_too_much(self) -> set[str]:
        """The ids of batches that must take as much as before, as their lots can keep no more."""
        blamed = set()
        for lot in self._that_keep_no_more():
            if lot in self._taking_less and self._levels[lot][-1] > lot.left + PRUNING_MARGIN:
                blamed |= self._taking_less[lot]
        return blamed

    def _that_keep_no_more(self) -> Iterator[TimedLot]:
        """The lots whose remainder would be in the way of the next, or cost `disposal`."""
        for turns in self._timeline.tank_turns.values():
            for turn, following in pairwise(turns):
                free = turn.lot.expiry + float(following.changeover.time)
                if exceeds(free, following.lot.start):
                    yield turn.lot
        if "disposal" in self._timeline.plant.terms_used:
            yield from (lot for lot in self._levels if lot.material.disposal and lot.expiry < inf)


def _instant(times: list[float], flow: TimedFlow) -> int:
    return max(0, bisect_right(times, flow.end + slack(flow.end)) - 1)
