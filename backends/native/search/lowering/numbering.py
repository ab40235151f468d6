"""The number that each part of a plant has in the tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeVar

from plantc.backends.native.search.lowering.mixes import Mix, mixes_of
from plantc.backends.native.search.lowering.standing_deliveries import standing_deliveries
from plantc.compiler.plant.types import Plant, Process, Supply
from plantc.compiler.presolve.choices import Choices
from plantc.compiler.presolve.demand import Demand

T = TypeVar("T")


def _numbered(items: Iterable[T]) -> dict[T, int]:
    return {item: number for number, item in enumerate(items)}


def _is_listed(plant: Plant, supply: Supply) -> bool:
    """Whether it matters where among the batches a supply comes: for orders, lots or tanks."""
    material = plant.materials[supply.material]
    return material.stock is not None and (supply.for_orders or material.has_lots)


class Numbering:
    """It leaves out the processes that fit no unit, and the unlimited stocks with no orders."""

    def __init__(self, choices: Choices, demands: Mapping[str, Demand]) -> None:
        self.plant = plant = choices.plant
        self.processes = _numbered(p for p in plant.processes.values() if choices.of[p.name])
        self.mixes = {process: mixes_of(plant, process) for process in self.processes}
        self.variants = [(process, mix) for process, own in self.mixes.items() for mix in own]
        self.modes = _numbered(choices)
        self.units = _numbered([*plant.units, *plant.junctions, *plant.tanks])
        self.tanks = _numbered(plant.tanks)
        self.utilities = _numbered(plant.utilities)
        self.materials = _numbered(
            name
            for name, each in plant.materials.items()
            if each.stock is not None or name in demands
        )
        self.deliveries = standing_deliveries(plant)
        self.open_orders = {
            name: [order for order in demand.orders if order not in self.deliveries]
            for name, demand in demands.items()
        }
        """By material. Delivered orders have no numbers."""
        self.orders = [order for name in self.materials for order in self.open_orders.get(name, ())]
        self.listed_supplies = sorted(
            (at for at, each in enumerate(plant.supplies) if _is_listed(plant, each)),
            key=lambda at: plant.supplies[at].time,
        )
        """Those that stand in the list as batches. Their variants follow those of the processes."""
        self.makers: dict[str, dict[int, float]] = defaultdict(dict)
        """For each limited stock, the part that it is of each variant that makes it."""
        self.takers: dict[str, list[int]] = defaultdict(list)
        self._variants_of: dict[str, list[int]] = defaultdict(list)
        for number, (process, mix) in enumerate(self.variants):
            self._add_variant(number, process, mix)
        started = plant.past.started if plant.past else ()
        self.started = _numbered(batch.id for batch in started)
        self.started_variants: list[int] = []
        self.planned: dict[str, int] = {}
        """By id, the place in the table `planned` of each batch that the plant can still run."""
        self.actual_amounts: dict[int, tuple[Mapping[str, float], Mapping[str, float]]] = {}
        """What the batch of each actual variant takes and makes, with what flowed before 0."""
        self._modes = {(c.process.name, c.step.name, c.unit): at for c, at in self.modes.items()}

    def _add_variant(self, number: int, process: Process, mix: Mix) -> None:
        self._variants_of[process.name].append(number)
        for name, part in mix.makes.items():
            if part and self.plant.materials[name].stock is not None:
                self.makers[name][number] = float(part)
        for name, part in mix.takes.items():
            if part and self.plant.materials[name].stock is not None:
                self.takers[name].append(number)

    def mode_of(self, process: str, step: str, unit: str) -> int | None:
        return self._modes.get((process, step, unit))

    def nearest_variant(
        self, process: str, size: float, takes: Mapping[str, float], makes: Mapping[str, float]
    ) -> int | None:
        """The variant whose amounts come closest to those of a batch."""

        def distance(number: int) -> float:
            _, mix = self.variants[number]
            sides = ((mix.takes, takes), (mix.makes, makes))
            return sum(
                abs(float(part) * size - amounts.get(name, 0.0))
                for parts, amounts in sides
                for name, part in parts.items()
            )

        return min(self._variants_of[process], key=distance, default=None)
