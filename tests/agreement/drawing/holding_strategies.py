"""Hypothesis strategies for plants with `holding` and `backlog` that the oracle can enumerate."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

from hypothesis import strategies as st

from ..oracles.holding_oracle import rate
from ..oracles.oracle import successors
from .network_strategies import _NetworkDrawer
from .plants import FEWEST, Material, On, Order, Task, TinyPlant, Unit
from .strategies import HALF, QUARTER, _Drawer, _search_size

# The most combinations of sequences a plant may have, without and with their start times.
MOST_PLANS = 400
MOST_SCHEDULES = 10_000
MOST_TANK_BATCHES = 5
MOST_TANK_ORDERS = 7

BOTH = ((1, "holding"), (1, "backlog"))
WEIGHTED = (
    ((2, "holding"), (1, "backlog")),
    ((1, "holding"), (3, "backlog")),
    ((HALF, "holding"), (2, "backlog")),
)


def tiny_holding_plants():
    """Single-stage plants, and about one in five with two tasks and a tank between them."""

    def draw(tape):
        drawer = _ChainDrawer if tape[0] >= 205 else _StageDrawer
        return drawer(tape[1:]).plant()

    return st.binary(min_size=384, max_size=384).map(draw)


def tiny_tank_plants():
    """Units with their own products, fixed sizes and equal times, and no resolution."""
    return st.binary(min_size=160, max_size=160).map(lambda tape: _TankDrawer(tape).plant())


@dataclass(frozen=True)
class TankPlant(TinyPlant):
    @property
    def dominant(self):
        """Whether, by due date, no product's holding rates fall and none's backlog rates rise.

        There must also be no stock, `batches fewest`, demands of whole batches, and due dates that
        are multiples of the batch time. Orders with equal dates are taken as they are written.
        """
        stocked = any(material.stock for material in self.materials)
        return not stocked and all(map(self._is_dominant, self.tasks))

    def _is_dominant(self, task):
        (line,), ((name, _),) = task.lines, task.makes
        orders = sorted((o for o in self.orders if o.material == name), key=lambda o: o.due)
        rates = [(rate(self, o, "holding"), rate(self, o, "backlog")) for o in orders]
        return (
            task.batches == FEWEST
            and sum(order.quantity for order in orders) % line.size[0] == 0
            and all(order.due % line.time == 0 for order in orders)
            and all(one[0] <= later[0] and one[1] >= later[1] for one, later in pairwise(rates))
        )


class _Rated:
    """Gives another drawer's plant its rates, and due dates late enough for waiting to pay."""

    def plant(self):
        plant = super().plant()
        materials = tuple(self.rated(replace(m, price=0), 6) for m in plant.materials)
        defaults = {material.name: material for material in materials}
        orders = []
        for order in plant.orders:
            order = self.rated(order, 5 if defaults[order.material].holding else 9)
            if self.chance(6):
                due = self.pick(*range(2, int(plant.horizon) + 2)) + self.maybe(1, HALF)
                order = replace(order, due=min(due, order.deadline or due))
            orders.append(order)
        return replace(plant, materials=materials, orders=tuple(orders), fill_by_due_date=False)

    def rated(self, thing, tenths):
        if not self.chance(tenths):
            return thing
        per_step = 1 / Fraction(self.step)
        holding = self.maybe(9, 1, 2, 3, HALF, 5, 0, otherwise=None)
        backlog = self.maybe(9, 2, 1, 4, 10, HALF, 0, otherwise=None)
        return replace(
            thing, holding=holding and holding * per_step, backlog=backlog and backlog * per_step
        )

    def objectives(self):
        main = self.pick(BOTH, BOTH, BOTH, *WEIGHTED, BOTH[:1], BOTH[1:])
        other = self.pick("cost", "tardiness", "makespan")
        plus = (*main, (self.pick(1, 2, HALF), other))
        alone = ((1, other),)
        apart = self.pick((BOTH[1:], BOTH[:1]), (BOTH[:1], BOTH[1:]))
        return False, self.pick(*[(main,)] * 4, *[(plus,)] * 3, (main, alone), (alone, main), apart)

    def cut(self, plant, horizon):
        tables = [successors(plant, unit) for unit in plant.units]
        while True:
            plans, schedules = _search_size(tables, horizon)
            if plans <= MOST_PLANS and schedules <= MOST_SCHEDULES:
                return horizon
            horizon -= 1


class _StageDrawer(_Rated, _Drawer):
    def horizon(self, plant):
        return self.cut(plant, self.pick(6, 7, 8, 9, 10, 12) + self.maybe(1, HALF))

    def batches(self, count):
        ranges = [(count, count), (0, count + 1), (1, count + 1), (max(0, count - 1), count + 1)]
        return self.maybe(5, *[FEWEST] * 3, *ranges, otherwise=None)


class _ChainDrawer(_Rated, _NetworkDrawer):
    def __init__(self, tape):
        super().__init__(tape)
        self.shape, self.theme, self.flexible = ("F>M", "M>A"), None, False

    def task(self, i, route, units):
        return replace(super().task(i, route, units), after=())


class _TankDrawer(_Drawer):
    def __init__(self, tape):
        self.tape = iter(tape)
        self.orderly = self.chance(3)
        self.spare = self.pick(0, 1, 1)  # batches that `batches 0..n` may add to those needed

    def plant(self):
        units = tuple(Unit(f"U{i + 1}") for i in range(self.pick(1, 1, 2)))
        places = []
        for unit in units:
            places += [(unit, self.pick(1, 2))] * self.pick(1, 2, 2, 3)
        places = places[:MOST_TANK_BATCHES]
        counts = [1] * len(places)
        for _ in range(self.pick(3, 4, 4, *[MOST_TANK_BATCHES] * 3) - len(places)):
            counts[self.pick(*range(len(places)))] += 1

        work = dict.fromkeys(units, 0)
        for (unit, time), count in zip(places, counts, strict=True):
            work[unit] += time * count
        materials, tasks, orders = [], [], []
        for name, (unit, time), count in zip("ABCDE", places, counts, strict=False):
            size = self.pick(10, 10, 4, 20, 1)
            room = MOST_TANK_ORDERS - len(orders) - (len(places) - len(tasks) - 1)
            material, wanted = self.product(name, size, count, time, work[unit], room)
            for order in wanted:
                orders.append(replace(order, name=f"O{len(orders) + 1}"))
            materials.append(material)
            line = On(unit.name, (size, size), time)
            tasks.append(Task(f"T{name}", ((name, 1),), (line,), batches=self.batches(count)))
        horizon = None
        if self.chance(2):
            horizon = max(1, max(work.values()) + self.pick(0, 1, 2, 4, 8, -1))
        objectives = (self.maybe(3, *WEIGHTED, otherwise=BOTH),)
        parts = tuple(materials), units, tuple(tasks), tuple(orders)
        return TankPlant(horizon, None, *parts, objectives=objectives)

    def batches(self, count):
        if self.orderly or not self.chance(2):
            return FEWEST
        spare, self.spare = self.spare, 0
        return 0, count + spare

    def product(self, name, size, count, time, work, most):
        """A material, and up to `most` orders for it that need `count` batches."""
        stock = short = 0
        if not self.orderly:
            stock, short = self.maybe(2, 2, 1, 4, 6), self.maybe(4, 1, 2, 3)
        total = 4 * count + stock - short  # in quarters of a batch
        cuts = [self.pick(*range(total)) for _ in range(self.pick(1, 1, 2, count - 1))][: most - 1]
        if self.chance(3):
            cuts = [cut - cut % 4 for cut in cuts]
        quantities = [(b - a) * QUARTER * size for a, b in pairwise(sorted({0, *cuts, total}))]

        beat = time if self.orderly or self.chance(6) else 1
        dates = [*range(beat, work + 2 * time + 1, beat)]
        dues = sorted(self.pick(*dates, *dates, 0) for _ in quantities)
        default = self.pick(1, 2, HALF), self.pick(2, 1, 5)
        holdings = [self.maybe(7, 1, 2, 3, 6, HALF, 0, otherwise=default[0]) for _ in dues]
        backlogs = [self.maybe(7, 1, 2, 4, 10, HALF, 0, otherwise=default[1]) for _ in dues]
        if self.orderly:
            holdings, backlogs = sorted(holdings), sorted(backlogs, reverse=True)
        if self.chance(5):
            default = None, None
        orders = []
        for quantity, due, *rates in zip(quantities, dues, holdings, backlogs, strict=True):
            holding, backlog = (None if n == d else n for n, d in zip(rates, default, strict=True))
            orders.append(Order("", name, quantity, due=due, holding=holding, backlog=backlog))
        material = Material(name, stock * QUARTER * size, holding=default[0], backlog=default[1])
        return material, orders
