"""Tiny cyclic plants with tasks that no demand needs: rinses, bridges and work that earns."""

from dataclasses import replace

from hypothesis import strategies as st

from .cycle_strategies import TERMS, CyclePlant, CycleTask, Product, Quality
from .plants import Change, ChangeLines, On, Unit
from .strategies import HALF, _Drawer

QUALITY = Quality(70, HALF / 25, 2, 20)


def cycles_with_side_tasks(widely=False):
    """`widely` adds what the oracle cannot solve: ranks, size ranges, and times off any grid."""
    tapes = st.binary(min_size=200, max_size=200)
    return tapes.map(lambda tape: _SideTaskDrawer(tape, widely).plant())


class _SideTaskDrawer(_Drawer):
    def __init__(self, tape, widely):
        self.tape, self.widely = iter(tape), widely
        self.length = self.pick(4, 5, 6, 6)
        self.units = ("R1", "R2")[: self.pick(1, 1, 1, 2)]

    def plant(self):
        pairs = [self.needed(name) for name in "AB"[: self.pick(1, 2, 2, 2)]]
        pairs += [self.side(name) for name in "XY"[: self.pick(1, 1, 2)]]
        tasks = tuple(task for task, _ in pairs)
        materials = tuple(material for _, material in pairs if material)
        changes = tuple(self.change(tasks) for _ in range(self.pick(0, 1, 1, 2, 3, 4)))
        plant = CyclePlant(
            self.length,
            self.pick(1, None, None) if self.widely else 1,
            materials,
            tuple(map(Unit, self.units)),
            tasks,
            (ChangeLines(changes),) if changes else (),
            horizon=self.maybe(2, self.length - 1, self.length - 2, otherwise=None),
        )
        if self.chance(4):
            ranks = 2 if self.widely and self.chance(5) else 1
            plant = replace(plant, objectives=tuple(self.objective() for _ in range(ranks)))
        return plant

    def objective(self):
        weighted = tuple((self.pick(1, 2, HALF), term) for term in TERMS if self.chance(6))
        return weighted or ((1, "cost"),)

    def needed(self, name):
        batches, size = self.pick(1, 1, 2), self.length
        line = On(
            self.pick(self.units[0], *self.units),
            (size, size),
            time=self.pick(1, 1, HALF, 1 + HALF) if self.widely else 1,
            cost=self.maybe(4, 1, 3, -2, -30),
            setup_time=self.maybe(2, 1),
            setup_cost=self.maybe(5, 2, 10),
        )
        task = CycleTask(
            f"T{name}",
            ((name, 1),),
            (line,),
            batches=self.maybe(1, (1, 2), (2, 3), otherwise=None),
            quality=self.maybe(2, QUALITY, otherwise=None),
        )
        disposal = self.maybe(2, 0, 1, -1, otherwise=None)
        capacity = self.maybe(2, size, size + 2, otherwise=None)
        demand = batches - self.maybe(0 if disposal is None and self.chance(9) else 3, HALF)
        return task, Product(name, demand, self.pick(1, 2, 0), disposal, capacity)

    def side(self, name):
        units = self.units if self.chance(3) else (self.pick(*self.units),)
        batches = self.maybe(3 if len(units) == 1 else 0, (0, 1), (0, 2), (0, 0), otherwise=None)
        lines = tuple(self.side_line(unit, may_be_instant=bool(batches)) for unit in units)
        material = None
        if self.chance(3):
            disposal, capacity = self.pick(None, 1, -1, -3), self.pick(None, 0, 50)
            material = Product(name, 0, self.pick(0, 1), disposal, capacity)
        makes = ((name, 1),) if material else ()
        quality = self.maybe(1, QUALITY, otherwise=None)
        return CycleTask(f"T{name}", makes, lines, batches=batches, quality=quality), material

    def side_line(self, unit, may_be_instant):
        size = self.pick(1, 2, 0)
        line = On(
            unit,
            (size, size),
            time=0 if may_be_instant and self.chance(4) else self.pick(1, 1, 2),
            cost=self.pick(0, 0, 1, 4, -1, -6),
            setup_time=self.maybe(2, 1),
            setup_cost=self.maybe(3, 1, 5),
        )
        if self.widely and self.chance(4):
            line = replace(
                line,
                size=(size, size + 2),
                time_per_size=self.maybe(2, HALF),
                cost_per_size=self.maybe(6, 1, -1),
            )
        return line

    def change(self, tasks):
        """Mostly between the tasks that a demand needs, where a bridge can help."""
        names = [task.name for task in tasks]
        needed = [name for name in names if name in ("TA", "TB")]
        pool = needed if self.chance(6) else [*names, None]
        before, after = self.pick(*pool), self.pick(*pool)
        if self.chance(4):
            return Change(before, after, forbidden=True)
        return Change(before, after, self.pick(0, 1, 2, 4), self.pick(0, 3, 20))
