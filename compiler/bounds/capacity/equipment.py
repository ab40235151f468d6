"""The rows for units and utilities, and the terms `makespan` and `cost`."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from math import inf

from plantc.compiler.bounds.capacity.production import Production, Runs, counts
from plantc.compiler.bounds.capacity.sequences import UnitSequence
from plantc.compiler.bounds.capacity.sparse_program import Sum, scaled
from plantc.compiler.bounds.entries import Entries
from plantc.compiler.bounds.least_cost import batch_cost, least_use, most_refunded
from plantc.compiler.bounds.uptime import Uptimes
from plantc.compiler.plant.types import ZERO, Unit

_MOST_CHANGES = 4000
"""The most variables for changes of process. With more, periods are merged or changes left out."""
_MOST_HEADS = 4
"""A unit has a row for the runs from each of so many heads on."""


class Equipment:
    """What has ended by a checkpoint fits on its units before then."""

    def __init__(self, production: Production, terms: Collection[str]) -> None:
        self._production, self._program = production, production.program
        self._uptimes = Uptimes(production.plant)
        self.makespan: Sum = [(self._program.variable(), 1.0)]
        self.cost: Sum = []
        if "cost" in terms:
            self.cost += self._program.constant(-most_refunded(production.work))
        sequences = self._sequences(terms)
        for name, own in production.on_unit.items():
            unit = production.plant.units[name]
            for runs in own:
                cost = batch_cost(production.plant, runs.stage, runs.option)
                self.cost += runs.total(cost, production.last)
            self._fit_work(unit, own)
            idle_times = [self._cleanings(unit, own)]
            if name in sequences:
                self.cost += sequences[name].cost
                idle_times.append(sequences[name].time)
            self._fit_elapsed(unit, own, idle_times, has_makespan="makespan" in terms)
        for name in production.plant.utilities:
            self._fit_utility(name)

    def _sequences(self, terms: Collection[str]) -> dict[str, UnitSequence]:
        production = self._production
        times, costs = Entries(production.work, "time"), Entries(production.work, "cost")
        pairs = sum(len(processes) ** 2 for processes in times.setups.values())
        by_period = pairs * len(production.times) <= _MOST_CHANGES
        is_of_use = by_period or "makespan" in terms or "cost" in terms
        if not ((times.exist or costs.exist) and is_of_use and pairs <= _MOST_CHANGES):
            return {}
        found = {}
        for name, own in production.on_unit.items():
            # A step of a recipe that has not ended yet may lie between those that have.
            has_periods = by_period and not any(runs.stage.process.is_recipe for runs in own)
            ends = range(len(production.times)) if has_periods else [production.last]
            found[name] = UnitSequence(production, name, ends, times, costs)
        return found

    def _fit_work(self, unit: Unit, own: list[Runs]) -> None:
        """The runs with a head or a later one fit between the unit's stops."""
        uptime = self._uptimes.of(frozenset({unit.name}))
        for head in sorted({runs.head for runs in own})[:_MOST_HEADS]:
            later = [runs for runs in own if runs.head >= head]
            tail = min(runs.stage.tail for runs in later)
            for index, time in enumerate(self._production.times):
                if time < inf:
                    room = self._program.constant(uptime.between(head, time - tail))
                    self._program.at_most(_work(later, index), room)

    def _cleanings(self, unit: Unit, own: list[Runs]) -> dict[int, Sum]:
        """By checkpoint, the time for the cleanings that the running time needs."""
        cleaning, program = unit.cleaning, self._program
        if not cleaning:
            return {}
        found = {}
        for index in range(len(self._production.times)):
            cleanings = [(program.variable(whole=True), 1.0)]
            if cleaning.running:
                left = program.constant(float(max(ZERO, cleaning.running - unit.worked)))
                allowed = [*left, *scaled(cleanings, float(cleaning.running))]
                program.at_most(_work(own, index), allowed)
            found[index] = scaled(cleanings, float(cleaning.time))
        self.cost += scaled(cleanings, float(cleaning.cost))
        return found

    def _fit_elapsed(
        self, unit: Unit, own: list[Runs], idle_times: list[dict[int, Sum]], *, has_makespan: bool
    ) -> None:
        """Changeovers and cleanings may overlap stops and each other, so each has its own rows."""
        program, last = self._program, self._production.last
        ready, tail = float(unit.ready), min(runs.stage.tail for runs in own)
        for idle in idle_times:
            for index, spent in idle.items():
                if (room := self._production.times[index] - ready - tail) < inf:
                    program.at_most([*_work(own, index), *spent], program.constant(max(0.0, room)))
        if not has_makespan:
            return
        is_used = [(program.variable(1.0, whole=True), 1.0)]
        if (most := sum(runs.most[last] for runs in own)) < inf:
            program.at_most(counts(own, last), scaled(is_used, most))
        head = max(ready, min(runs.head for runs in own))
        befores = [scaled(is_used, head)]
        befores += ([*scaled(is_used, ready), *idle[last]] for idle in idle_times if idle)
        for before in befores:
            program.at_most([*before, *_work(own, last), *scaled(is_used, tail)], self.makespan)

    def _fit_utility(self, name: str) -> None:
        production = self._production
        if (peak := production.plant.utilities[name].peak) is None:
            return
        every = (runs for own in production.on_unit.values() for runs in own)
        users = [(runs, use) for runs in every if (use := least_use(runs.stage, runs.option, name))]
        for index, time in enumerate(production.times):
            drawn = [term for runs, use in users for term in scaled(runs.work(index), use)]
            if time < inf:
                self._program.at_most(drawn, self._program.constant(float(peak) * time))
            if index == production.last:
                self._program.at_most(drawn, scaled(self.makespan, float(peak)))


def _work(own: Iterable[Runs], checkpoint: int) -> Sum:
    return [term for runs in own for term in runs.work(checkpoint)]
