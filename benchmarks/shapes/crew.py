"""A site whose recipes pass four stages, with one crew, limited waits and free weekends."""

from __future__ import annotations

from itertools import pairwise
from random import Random
from typing import NamedTuple

from plantc import StepRun
from shapes.plan import DAY, WEEK, Plan, UnitState, Utility, family_changeovers, names

_STAGES = {stage: names(stage.capitalize(), 3) for stage in ("blend", "dry", "press", "pack")}
_UNITS = [unit for units in _STAGES.values() for unit in units]
_PRODUCTS = names("P", 14)
_WORKING_HOURS = 5 * DAY


class _Recipe(NamedTuple):
    size: int
    longest_wait: int
    hours: dict[str, dict[str, int]]
    """By stage and unit."""


def plan(seed: int, weeks: int) -> Plan:
    random = Random(seed)
    site = _Site(random)
    site.write_plant()
    start = 0
    while start < weeks * WEEK - 3 * DAY:  # the last campaign has the last working day
        product = random.choice(_PRODUCTS)
        for _ in range(random.randint(1, 4)):
            start = site.add_batch(product)
    site.plan.write_orders(_PRODUCTS, random)
    return site.plan


def _draw_recipe(random: Random) -> _Recipe:
    hours = {
        stage: {unit: random.randint(3, 10) for unit in sorted(random.sample(units, 2))}
        for stage, units in _STAGES.items()
    }
    return _Recipe(100 * random.randint(6, 12), random.choice((4, 12, 24, 72)), hours)


class _Site:
    def __init__(self, random: Random) -> None:
        self.plan = Plan("Tablet site")
        self._crew = Utility(random.randint(5, 7))
        self._recipes = {product: _draw_recipe(random) for product in _PRODUCTS}
        self._changeovers = family_changeovers(_PRODUCTS, 4, random)
        self._units = {unit: UnitState() for unit in _UNITS}

    def write_plant(self) -> None:
        write = self.plan.write
        write(
            f"material {', '.join(_PRODUCTS)}",
            f"unit {', '.join(_UNITS)}: down {_WORKING_HOURS}..{WEEK} every {WEEK}",
            f"utility Crew: capacity {self._crew.capacity}",
        )
        for name, recipe in self._recipes.items():
            write(
                f"recipe {name} {{",
                f"  makes {name}; size {recipe.size}; wait {recipe.longest_wait}; uses 1 of Crew",
            )
            for stage, hours in recipe.hours.items():
                modes = "; ".join(f"on {unit}: time {time}" for unit, time in hours.items())
                write(f"  step {stage} {{ {modes} }}")
            write("}")
        self.plan.write_changeovers(_UNITS, self._changeovers)

    def add_batch(self, product: str) -> int:
        """Add a batch after all others on its units, and return its start."""
        recipe = self._recipes[product]
        earliest = 0
        while True:
            steps = self._steps_from(product, earliest)
            waits = (after.start - before.end for before, after in pairwise(steps))
            if max(waits) <= recipe.longest_wait:
                break
            earliest = max(earliest, int(steps[0].start)) + 1
        for step in steps:
            self._crew.use(range(int(step.start), int(step.end)))
            self._units[step.unit] = UnitState(int(step.end), product)
        self.plan.add_batch(product, recipe.size, steps)
        return int(steps[0].start)

    def _steps_from(self, product: str, earliest: int) -> list[StepRun]:
        """The steps of a batch, each on the unit where it ends first."""
        steps = []
        for stage, hours in self._recipes[product].hours.items():
            runs = []
            for unit, time in hours.items():
                start = max(earliest, self._units[unit].ready_for(product, self._changeovers))
                while not self._can_work(range(start, start + time)):
                    start += 1
                runs.append(StepRun(stage, unit, start, start + time))
            steps.append(min(runs, key=lambda run: run.end))
            earliest = int(steps[-1].end)
        return steps

    def _can_work(self, hours: range) -> bool:
        return all(hour % WEEK < _WORKING_HOURS for hour in hours) and self._crew.has_room(hours)
