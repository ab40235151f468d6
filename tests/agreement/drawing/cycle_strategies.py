"""Tiny cyclic plants as plain data, and a Hypothesis strategy for those with a fixed length.

The tasks and their numbers of batches come first. The cycle is then made about long enough for a
campaign of each, and sizes and demands are fitted to it.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from hypothesis import strategies as st

from ..oracles.oracle import _changeover
from .plants import Change, ChangeLines, ChangeTable, On, Task, Unit, _decimal, _Writer
from .strategies import HALF, PRODUCTS, QUARTER, _Drawer

MOST_NEEDED = 6  # batches that the demand needs, in all
MOST_POSSIBLE = 8  # batches that fit on a unit, with those whose product is thrown away
TERMS = ("cost", "holding", "rework", "disposal")


@dataclass(frozen=True)
class Product:
    name: str
    demand: object
    holding: object = None
    disposal: object = None  # None means that it cannot be thrown away
    capacity: object = None


@dataclass(frozen=True)
class Quality:
    target: object
    tolerance: object  # 1 is 100%
    deviation: object
    rework: object


@dataclass(frozen=True)
class CycleTask(Task):
    quality: object = None


@dataclass(frozen=True)
class CyclePlant:
    length: object
    resolution: object
    materials: tuple
    units: tuple
    tasks: tuple
    changeovers: tuple = ()
    objectives: tuple = (tuple((1, term) for term in TERMS),)
    horizon: object = None

    orders = ()
    fill_by_due_date = False
    maximize = False

    def text(self):
        return _CycleWriter(self).text()


class _CycleWriter(_Writer):
    def settings(self):
        plant = self.plant
        yield f"cycle {self.time(plant.length)}" if plant.length else "cycle"
        if plant.resolution:
            yield f"resolution time {self.time(plant.resolution)}"
        if plant.horizon:
            yield f"horizon {self.time(plant.horizon)}"

    def material(self, material):
        words = ("demand", "holding", "disposal", "capacity")
        given = ((word, getattr(material, word)) for word in words)
        properties = (f"{word} {_decimal(n)}" for word, n in given if n is not None)
        return self.statement(f"material {material.name}", *properties)

    def task(self, task):
        text, quality = super().task(task), task.quality
        if quality is None:
            return text
        parts = [
            f"target {_decimal(quality.target)}",
            f"tolerance {_decimal(100 * quality.tolerance)}%",
            f"deviation {_decimal(quality.deviation)}",
            f"rework {_decimal(quality.rework)}",
        ]
        return f"{text.removesuffix('}')}  quality {', '.join(parts)}\n}}"


def tiny_cycles():
    return st.binary(min_size=160, max_size=160).map(lambda tape: _CycleDrawer(tape).plant())


class _CycleDrawer(_Drawer):
    def __init__(self, tape):
        self.tape = iter(tape)
        self.slot = self.pick(1, 1, HALF, QUARTER, 2, Fraction(1, 10))

    def plant(self):
        names = PRODUCTS[: self.pick(1, 2, 2, 2, 3, 3)]
        count = 2 if len(names) > 1 and self.chance(2) else 1
        units = tuple(Unit(f"R{i + 1}") for i in range(count))
        needs = dict.fromkeys(names, 1)
        for _ in range(min(3 * len(names), self.pick(2, 3, 4, 4, 5, 5, MOST_NEEDED)) - len(names)):
            needs[self.pick(*names)] += 1
        tasks = tuple(self.task(name, units[i % count]) for i, name in enumerate(names))
        plant = CyclePlant(0, self.slot, (), units, tasks)
        if self.chance(4):
            plant = replace(plant, changeovers=self.changeovers(plant))
        length = max(self.busy(plant, unit, needs) for unit in units)
        length = max(self.slot, length + self.slot * self.pick(0, 1, 2, 2, 3, 3, 4, 5, 6, 7, 8, -1))
        plant = replace(plant, length=length)

        pairs = [self.fitted(plant, task, needs) for task in tasks]
        tasks, materials = zip(*pairs, strict=True)
        plant = replace(plant, tasks=tasks, materials=materials)
        if self.chance(3):
            weighted = tuple((self.pick(1, 2, HALF, 3), t) for t in TERMS if not self.chance(1))
            plant = replace(plant, objectives=(weighted or ((1, "holding"),),))
        return plant

    def task(self, name, unit):
        line = On(
            unit.name,
            time=self.slot * self.pick(1, 1, 2, 2, 3),
            cost=self.maybe(5, 1, 2, 5),
            setup_time=self.slot * self.maybe(6, 1, 1, 2),
            setup_cost=self.maybe(8, 2, 5, 10, 30),
        )
        quality = None
        if self.chance(4):
            deviation = self.pick(2, 1, Fraction(187, 100), 4)
            quality = Quality(70, Fraction(self.pick(2, 1), 100), deviation, self.pick(10, 30, 100))
        return CycleTask(f"T{name}", ((name, 1),), (line,), quality=quality)

    def changeovers(self, plant):
        names = tuple(task.name for task in plant.tasks)
        units = self.maybe(2, *[(unit.name,) for unit in plant.units], otherwise=())
        if len(names) > 1 and self.chance(4):

            def cell(before, after):
                return self.maybe(1, 1) if before == after else self.pick(0, 1, 1, 2, 3)

            times = tuple(tuple(self.slot * cell(one, other) for other in names) for one in names)
            return (ChangeTable(names, times, units),)
        return (ChangeLines(tuple(self.change(names) for _ in range(self.pick(1, 2, 3))), units),)

    def change(self, names):
        before = self.pick(*names, None)
        after = self.pick(*(name for name in names if name != before), *names, None)
        if self.chance(4 if len(names) == 3 and before and after else 1):
            return Change(before, after, forbidden=True)
        return Change(before, after, self.slot * self.pick(1, 0, 1, 2), self.maybe(6, 1, 4, 10))

    def busy(self, plant, unit, needs):
        """How long the unit takes to run all the batches of each of its tasks in turn."""
        tasks = [task for task in plant.tasks if task.lines[0].covers(unit)]
        run = [task for task in tasks for _ in range(needs[task.makes[0][0]])]
        total = 0
        for i, (before, task) in enumerate(pairwise([run[-1], *run])):
            change, line = _changeover(plant, unit, before.name, task.name).time, task.lines[0]
            total += change + line.time + bool(change or before != task or not i) * line.setup_time
        return total

    def fitted(self, plant, task, needs):
        """The task with a size, and its product with a demand that needs its batches."""
        (line,), ((name, _),) = task.lines, task.makes
        others = [t for t in plant.tasks if t is not task and t.lines[0].where == line.where]
        counts = [needs[other.makes[0][0]] for other in others]
        taken = sum(n * other.lines[0].time for n, other in zip(counts, others, strict=True))
        possible = sum(counts) + (plant.length - taken) // line.time
        disposable = self.chance(5) and possible <= MOST_POSSIBLE

        rate = self.pick(10, 4, 20, 1)  # the demand that one batch a cycle meets
        size = rate * plant.length
        excess = self.maybe(8, HALF, QUARTER, 3 * QUARTER) if disposable else 0
        if not disposable and self.chance(1):
            excess = self.maybe(2, HALF)
        # Scaled so that holding a batch for a slot, or throwing one away, is worth about a setup.
        holding = self.pick(1, 2, 4, HALF, 8, 0) / Fraction(rate * 10 * self.slot**2)
        disposal = self.pick(1, 5, HALF, 20, 0) / Fraction(rate * 10 * self.slot)
        fills = (1, 1 + QUARTER, 1 + HALF, 1 + HALF, 2, 1 - excess * HALF)
        capacity = self.maybe(3, *(size * fill for fill in fills), otherwise=None)
        demand = rate * (needs[name] - excess)
        product = Product(name, demand, holding, disposal if disposable else None, capacity)
        return replace(task, lines=(replace(line, size=(size, size)),)), product
