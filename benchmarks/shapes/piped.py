"""A plant with no storage between its three stages, whose loads move through shared junctions."""

from __future__ import annotations

from itertools import pairwise
from random import Random
from typing import NamedTuple

from plantc import StepRun, Transfer
from shapes.plan import WEEK, Plan, UnitState, Utility, family_changeovers, names

_STAGES = {stage: names(stage.capitalize(), 3) for stage in ("react", "wash", "fill")}
_UNITS = [unit for units in _STAGES.values() for unit in units]
_PRODUCTS = names("P", 10)
_RATE = 1000
"""Kilograms an hour, through any junction."""


class _Junction(NamedTuple):
    name: str
    sources: list[str]
    targets: list[str]
    pipe: Utility


class _Recipe(NamedTuple):
    size: int
    hours: dict[str, int]
    """By unit."""


class _Route(NamedTuple):
    """The way of a load into its next unit, and the times of the transfer and the next step."""

    end: int
    start: int
    leaves: int
    unit: str
    junction: _Junction


def plan(seed: int, weeks: int) -> Plan:
    random = Random(seed)
    plant = _PipedPlant(random)
    plant.write_plant()
    end = 0
    while end < weeks * WEEK:
        product = random.choice(_PRODUCTS)
        for _ in range(random.randint(2, 6)):
            end = plant.add_batch(product)
    plant.plan.write_orders(_PRODUCTS, random)
    return plant.plan


def _junctions() -> list[_Junction]:
    """Two between each pair of stages. Only a stage's middle unit is on both."""
    junctions = []
    for (stage, sources), (_, targets) in pairwise(_STAGES.items()):
        stem = stage.capitalize()
        junctions.append(_Junction(f"{stem}North", sources[:2], targets[:2], Utility(1)))
        junctions.append(_Junction(f"{stem}South", sources[1:], targets[1:], Utility(1)))
    return junctions


def _draw_recipe(random: Random) -> _Recipe:
    hours: dict[str, int] = {}
    for units in _STAGES.values():
        usual = random.randint(4, 10)
        hours |= {unit: usual + random.randint(0, 2) for unit in units}
    return _Recipe(_RATE * random.randint(1, 2), hours)


class _PipedPlant:
    def __init__(self, random: Random) -> None:
        self.plan = Plan("Piped plant")
        self._junctions = _junctions()
        self._recipes = {product: _draw_recipe(random) for product in _PRODUCTS}
        self._changeovers = family_changeovers(_PRODUCTS, 3, random)
        self._units = {unit: UnitState() for unit in _UNITS}

    def write_plant(self) -> None:
        write = self.plan.write
        write(f"material {', '.join(_PRODUCTS)}", f"unit {', '.join(_UNITS)}")
        for name, sources, targets, _ in self._junctions:
            ends = f"from {' '.join(sources)}, to {' '.join(targets)}"
            write(f"junction {name}: {ends}, rate {_RATE}")
        for name, recipe in self._recipes.items():
            write(f"recipe {name} {{", f"  makes {name}; size {recipe.size}; storage none")
            for stage, units in _STAGES.items():
                modes = "; ".join(f"on {unit}: time {recipe.hours[unit]}" for unit in units)
                write(f"  step {stage} {{ {modes} }}")
            write("}")
        self.plan.write_changeovers(_UNITS, self._changeovers)

    def add_batch(self, product: str) -> int:
        """Add a batch after all others on its units, and return its end."""
        recipe = self._recipes[product]
        first_stage, *later_stages = _STAGES
        start, unit = min((self._ready(unit, product), unit) for unit in _STAGES[first_stage])
        steps = [StepRun(first_stage, unit, start, start + recipe.hours[unit])]
        transfers = []
        for stage in later_stages:
            source = steps[-1]
            route = min(self._routes(product, source), key=lambda route: route.end)
            route.junction.pipe.use(range(route.leaves, route.start))
            self._units[source.unit] = UnitState(route.start, product)
            transfers.append(
                Transfer(source.step, stage, route.junction.name, route.leaves, route.start)
            )
            steps.append(StepRun(stage, route.unit, route.start, route.end))
        end = int(steps[-1].end)
        self._units[steps[-1].unit] = UnitState(end, product)
        self.plan.add_batch(product, recipe.size, steps, transfers=transfers)
        return end

    def _ready(self, unit: str, product: str) -> int:
        return self._units[unit].ready_for(product, self._changeovers)

    def _routes(self, product: str, source: StepRun) -> list[_Route]:
        recipe = self._recipes[product]
        transfer_hours = recipe.size // _RATE
        routes = []
        for junction in self._junctions:
            if source.unit not in junction.sources:
                continue
            for unit in junction.targets:
                leaves = max(int(source.end), self._ready(unit, product))
                while not junction.pipe.has_room(range(leaves, leaves + transfer_hours)):
                    leaves += 1
                start = leaves + transfer_hours
                routes.append(_Route(start + recipe.hours[unit], start, leaves, unit, junction))
        return routes
