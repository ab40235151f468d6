"""Batch counts for a plant whose exact counts are unknown or too high. They prove nothing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from math import ceil, inf

from plantc.compiler.plant.features import has_shop_floor_features
from plantc.compiler.plant.types import ZERO, Order, Plant, Process
from plantc.compiler.presolve.batch_counts import Count, is_worth_making, outputs
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.demand import Demand
from plantc.compiler.presolve.process_plants import waits_for_due_dates

_SPARE_BATCHES = 3
_LONGEST_CHAIN = 3
"""The need for fresh batches is passed upstream through this many materials."""


class CountGuesser:
    """Guesses finite counts, none above its exact count. Each `widening` allows for more."""

    def __init__(self, choices: Choices, demands: Mapping[str, Demand], widening: int) -> None:
        self._plant = choices.plant
        self._choices = choices
        self._demands = demands
        self._widening = widening

    def modest(self, exact: Mapping[str, Count]) -> dict[str, Count]:
        """Counts that leave some room above the fewest batches."""
        return {
            name: count.within(self._guess(self._plant.processes[name], count))
            for name, count in exact.items()
        }

    def approximate(self, exact: Mapping[str, Count]) -> dict[str, Count]:
        """Counts that round up only the cumulative demand, and not each order's.

        After Marchetti, Mendez and Cerda (2010), (4) and (5).
        """
        counts = self.modest(exact)
        for name, count in counts.items():
            choices = [choice for choice in self._choices.of[name] if choice.most]
            reference = min((choice.least or choice.most for choice in choices), default=None)
            for demand, part in outputs(self._plant, self._demands, self._plant.processes[name]):
                if demand.is_queue and reference:
                    by_order = _by_cumulative_need(demand, reference * part)
                    counts[name] = exact[name].within(replace(count, by_order=by_order))
        return counts

    def _guess(self, process: Process, exact: Count) -> Count:
        sizes = [choice.most for choice in self._choices.all_of(process.name) if choice.most]
        smallest = min(sizes, default=None)
        by_order = {}
        for demand, part in outputs(self._plant, self._demands, process):
            for order, need in demand.needs.items():
                by_order[order] = ceil(need / part / smallest) + 1 if smallest else 0
        pays = is_worth_making(self._choices, process)
        if (process.is_recipe or has_shop_floor_features(self._plant)) and smallest and not pays:
            return self._low_guess(process, exact, by_order, smallest, max(sizes))
        demanded = int(self._plant.batches_allowed(process).low)
        spare: float = demanded + _SPARE_BATCHES
        if pays and exact.spare < inf:
            spare = exact.spare
        elif exact.spare > demanded:
            spare += len(self._plant.orders) // 2
        needed = sum(by_order.values())
        return Count(by_order, needed, spare, total=needed + spare)

    def _low_guess(
        self,
        process: Process,
        exact: Count,
        by_order: Mapping[Order, float],
        smallest: Fraction,
        largest: Fraction,
    ) -> Count:
        """A tight count for costly batches: of a recipe, or among stops and utilities."""
        served = outputs(self._plant, self._demands, process)
        need = sum(self._plant.shortfall[demand.material] / part for demand, part in served)
        fewest = ceil(need / largest)
        demanded = int(self._plant.batches_allowed(process).low)
        needed = max(fewest + 1, min(ceil(need / smallest), 2 * fewest + 1)) + self._widening
        if waits_for_due_dates(self._plant):
            needed = max(needed, _due_dates(self._plant, process) + fewest + self._widening)
        extra = min(exact.spare, 1 + self._widening)
        more = {order: most + self._widening for order, most in by_order.items()}
        return Count(more, needed, spare=demanded + extra, total=max(demanded, needed) + extra)


def fresh_batches(plant: Plant, fewest: Mapping[str, int]) -> dict[str, int]:
    """The fewest batches of each process, raised to one for each use that wants a fresh batch.

    Those uses are the due dates under `earliness` or a shelf life, and the batches that take a
    material with a shelf life.
    """
    counts = dict(fewest)
    if waits_for_due_dates(plant):
        for name, process in plant.processes.items():
            counts[name] += max(0, _due_dates(plant, process) - 1)
    perishing = [name for name, each in plant.materials.items() if each.shelf_life is not None]
    for _ in range(min(len(perishing), _LONGEST_CHAIN)):
        for material in perishing:
            draws = sum(counts[taker.name] for taker in plant.takers_of[material])
            makers = [maker.name for maker in plant.makers_of[material] if fewest[maker.name]]
            for name in makers:
                counts[name] = max(counts[name], ceil(draws / len(makers)))
    return counts


def _due_dates(plant: Plant, process: Process) -> int:
    """The number of different due dates among the orders for what a process makes."""
    return len({order.due for name in process.makes for order in plant.orders_for[name]} - {None})


def _by_cumulative_need(demand: Demand, reference: Fraction) -> dict[Order, float]:
    counts: dict[Order, float] = {}
    total = ZERO
    for order, need in demand.needs.items():
        counts[order] = ceil((total + need) / reference) - ceil(total / reference)
        total += need
    return counts
