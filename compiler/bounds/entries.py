"""The least setup and changeover with which a unit can turn to a process.

Each is the least over the processes that can come directly before. So no triangle inequality is
assumed: a batch that bridges two others is one of those.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from heapq import nlargest
from math import inf
from typing import Literal, NamedTuple

from plantc.compiler.bounds.least_work import LeastWork, Stage

_MOST_PAIRS = 20_000
"""Changeovers count only if the units have no more pairs of processes than this in all."""


class Entry(NamedTuple):
    """The least time or cost of turning to a process."""

    first: float
    """As the first process of a unit."""
    later: float
    """After a batch of another process."""


class Entries:
    """The entries of each process on each unit, in time or in cost."""

    def __init__(self, work: LeastWork, measure: Literal["time", "cost"]) -> None:
        self._plant, self._measure = work.plant, measure
        self.setups: dict[str, dict[str, float]] = defaultdict(dict)
        """By unit, the least setup of each process that can run on it."""
        for name, stages in work.stages.items():
            for mode, _, _ in (option for stage in stages for option in stage.options):
                setup = mode.setup_time if measure == "time" else mode.setup_cost
                on_unit = self.setups[mode.unit]
                on_unit[name] = min(float(setup) if setup else 0.0, on_unit.get(name, inf))
        pairs = sum(len(on_unit) ** 2 for on_unit in self.setups.values())
        self._counts_changeovers = bool(self._plant.changeover_rules) and pairs <= _MOST_PAIRS
        self.exist = self._counts_changeovers or any(
            any(on_unit.values()) for on_unit in self.setups.values()
        )
        """Whether any entry may be above 0."""
        self._known: dict[tuple[str, str], Entry] = {}

    def changeover(self, unit: str, before: str | None, after: str) -> float:
        """A lower limit on a changeover and its setup, which is infinite if it is forbidden."""
        setup = 0.0 if before == after else self.setups[unit][after]
        if before is None or not self._counts_changeovers:
            return setup
        rule = self._plant.changeover(unit, before, after)
        return inf if rule.forbidden else setup + float(getattr(rule, self._measure))

    def on(self, unit: str, process: str) -> Entry:
        """The entry of a process on one unit."""
        if (unit, process) not in self._known:
            later = setup = self.setups[unit][process]
            if self._counts_changeovers:
                later = inf
                for other in self.setups[unit]:
                    if other != process and later > setup:
                        later = min(later, self.changeover(unit, other, process))
            first = self.changeover(unit, self._plant.units[unit].last, process)
            self._known[unit, process] = Entry(first, later)
        return self._known[unit, process]

    def of(self, stages: Iterable[Stage]) -> Mapping[str, Entry]:
        """The least entry of the process of each stage, on any unit of its stages among these."""
        if not self.exist:
            return {}
        options: dict[str, list[Entry]] = defaultdict(list)
        for stage in stages:
            name = stage.process.name
            options[name] += (self.on(unit, name) for unit in stage.units)
        found = {}
        for name, entries in options.items():
            first = min(entry.first for entry in entries)
            later = min(entry.later for entry in entries)
            if min(first, later) < inf:
                found[name] = Entry(min(first, later), first if later == inf else later)
        return found


def least_total(entries: Iterable[Entry], units: int) -> float:
    """The least sum of some entries, if one process on each of the units can be the first."""
    listed = list(entries)
    savings = nlargest(units, (entry.later - entry.first for entry in listed))
    return sum(entry.later for entry in listed) - sum(savings)


def least_between(entries: Iterable[Entry], units: int) -> float:
    """The same, but without what comes before the first process of each unit."""
    return least_total((Entry(0.0, entry.later) for entry in entries), units)
