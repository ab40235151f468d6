"""Puts whole stretches of a list back as an earlier plan had them, wherever that loses nothing.

A move that restores one batch seldom gains, as the changed batches around it are in its way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import itemgetter

from plantc.backends.native.search.annealing.workbench import Workbench
from plantc.backends.native.search.construction.given_batches import given_batches
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.plans import Plan, plan_in, rank_of
from plantc.backends.native.search.tables import NONE
from plantc.backends.native.search.tolerances import ROUNDED

_SHORTEST = 4
_STEPS_FOR_A_LENGTH = 3
"""Stretches of one length begin this many times within that length."""


class Calming:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._width = layout, layout.tables.settings.width
        batches = given_batches(layout, keeps_plan=True)
        self._planned = {
            given.entry.planned: (turn, given)
            for turn, given in enumerate(batches)
            if given.entry.keeps_times and given.entry.pin == NONE
        }

    def run(self, bench: Workbench, is_over: Callable[[], bool]) -> bool:
        """Improve the list on a bench, which must be placed whole. Returns whether it still is."""
        best = plan_in(self._layout, bench.unpacked())
        for first, end in _stretches(bench.frozen, len(best.entries)):
            if not any(entry.is_changed for entry in best.entries[first:end]):
                continue
            if is_over():
                break
            bench.put(self._restored(best, first, end))
            if bench.show(bench.frozen, len(bench)):
                rank = rank_of(self._layout.plant, bench.closing)
                if replace(best, rank=rank).beats(best):
                    best = plan_in(self._layout, bench.unpacked())
        bench.put(best)
        return bench.show(bench.frozen, len(bench))

    def _restored(self, plan: Plan, first: int, end: int) -> Plan:
        """The planned batches of a stretch get back their order, units and times. Others stay."""
        entries, wishes, width = list(plan.entries), list(plan.wishes), self._width
        positions = [
            at
            for at in range(first, end)
            if entries[at].planned in self._planned
            if abs(entries[at].size - self._planned[entries[at].planned][1].entry.size) <= ROUNDED
        ]
        in_turn = sorted(
            (self._planned[entries[at].planned] for at in positions), key=itemgetter(0)
        )
        for at, (_, given) in zip(positions, in_turn, strict=True):
            entries[at] = given.entry
            wishes[at * width : (at + 1) * width] = [*given.wishes, *[NONE] * width][:width]
        return Plan(entries, wishes, plan.turns)


def _stretches(first: int, end: int) -> Iterator[tuple[int, int]]:
    """The long ones first, and of those the last, as trouble is mostly near the start."""
    length = end - first
    while length >= _SHORTEST:
        stride = max(1, length // _STEPS_FOR_A_LENGTH)
        for last in range(end, first + length - stride, -stride):
            yield max(first, last - length), last
        length = length * 2 // 3
