"""A Hypothesis strategy for plants that the oracle can enumerate.

The equipment comes first, and the horizon is cut to what can be enumerated. Orders and limits
are then drawn around one sample run of that equipment, so most are tight and yet can be met.
"""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import permutations
from math import floor

from hypothesis import strategies as st

from ..oracles.oracle import sequences, size_range, successors
from .plants import (
    FEWEST,
    UNLIMITED,
    Change,
    ChangeLines,
    ChangeTable,
    Material,
    On,
    Order,
    Task,
    TinyPlant,
    Unit,
)

HALF = Fraction(1, 2)
QUARTER = Fraction(1, 4)
PRODUCTS = ("A", "B", "C")

# The most combinations of sequences a plant may have, without and with their start times.
MOST_PLANS = 1500
MOST_SCHEDULES = 40_000
MOST_SCHEDULES_FILLED_BY_DATE = 5000  # the oracle's bound ignores that rule, so it prunes less


def tiny_plants():
    # With a draw for each choice, Hypothesis spends much of a run mutating one plant into itself.
    # A byte for each choice keeps the stated odds, and still shrinks towards zeros.
    return st.binary(min_size=256, max_size=256).map(lambda tape: _Drawer(tape).plant())


def _search_size(tables, horizon):
    """How many plans and timed schedules the units have, given their `successors`."""
    plans = schedules = 1
    for table in tables:
        plans *= _count(table, horizon, waiting=False)
        schedules *= _count(table, horizon, waiting=True)
    return plans, schedules


def _count(table, horizon, waiting):
    last_start = {mode: floor(horizon - mode.time) for mode in table[None]}

    @cache
    def after(before, start):
        total = 1
        for mode, (lag, _) in table[before].items():
            starts = range(start + lag, last_start[mode] + 1)
            total += sum(after(mode, s) for s in (starts if waiting else starts[:1]))
        return total

    return after(None, 0)


class _Drawer:
    """Choices are listed simplest first, which is where Hypothesis shrinks to."""

    def __init__(self, tape):
        self.tape = iter(tape)
        self.step = self.pick(10, 1, 5, 20, HALF)
        # Two themes that chance alone would seldom assemble. "bridge": T3 has no orders but is
        # the cheap way between T1 and T2. "queue": orders with releases compete for one product.
        self.theme = self.pick(*[None] * 4, "bridge", "queue")

    def pick(self, *choices):
        return choices[next(self.tape, 0) * len(choices) // 256]

    def chance(self, tenths):
        return self.pick(*[False] * (10 - tenths), *[True] * tenths)

    def maybe(self, tenths, *choices, otherwise=0):
        return self.pick(*choices) if self.chance(tenths) else otherwise

    def plant(self):
        bridge = self.theme == "bridge"
        units = tuple(self.unit(i) for i in range(1 if bridge else self.pick(1, 2)))
        count = 3 if bridge else self.pick(1, 2) if self.theme else self.pick(1, 2, 2, 3, 3)
        fed = self.chance(4)
        tasks = tuple(self.task(i, units, fed) for i in range(count))
        fill = self.chance(8 if self.theme == "queue" else 3)
        plant = TinyPlant(0, self.step, (), units, tasks, fill_by_due_date=fill)
        plant = replace(plant, changeovers=self.changeovers(plant))
        plant = replace(plant, horizon=self.horizon(plant))

        run = self.sample_run(plant)
        flow = Counter()
        for mode, _ in run:
            for name, share in mode.task.makes + mode.task.takes:
                flow[name] += share * mode.size
        made = sorted({name for task in tasks for name, _ in task.makes})
        stock = {name: self.step * self.maybe(2, 1, HALF, 2) for name in made}
        if self.chance(1):
            stock["Spare"] = 2 * self.step
        left = {name: stock[name] + flow[name] for name in stock}
        orders = self.orders(plant, made, left, run)

        maximize, objectives = self.objectives()
        materials = [self.product(name, stock[name], left[name], maximize) for name in stock]
        if any(task.takes for task in tasks):
            materials.append(self.feed(flow["Feed"]))
        counts = Counter(mode.task.name for mode, _ in run)
        return replace(
            plant,
            materials=tuple(materials),
            tasks=tuple(replace(task, batches=self.batches(counts[task.name])) for task in tasks),
            orders=orders,
            objectives=objectives,
            maximize=maximize,
        )

    def unit(self, i):
        capacity = self.maybe(3, 2, 1, 1 + HALF, 3, otherwise=None)
        types = self.maybe(4, ("reactor",), ("steel", "reactor"), otherwise=())
        return Unit(f"U{i + 1}", capacity and capacity * self.step, types)

    def size(self):
        if self.chance(5):
            steps = self.pick((1, 2), (0, 1), (2, 3), (0, 2), (1, 3), (HALF, 2 + HALF))
        else:
            steps = (self.pick(1, 2, 3),) * 2
        return tuple(n * self.step for n in steps)

    def task(self, i, units, fed):
        name = PRODUCTS[i]
        if self.theme != "bridge" and self.chance(7 if self.theme else 2):
            name = PRODUCTS[0]
        makes = ((name, self.maybe(2, HALF, 3 * QUARTER, Fraction(4, 5), otherwise=1)),)
        if not self.theme and self.chance(2):
            other = self.pick(*(product for product in PRODUCTS if product != name))
            shares = self.pick((HALF, HALF), (3 * QUARTER, QUARTER), (HALF, QUARTER))
            makes = tuple(zip((name, other), shares, strict=True))
        takes = (("Feed", self.pick(1, 1, HALF)),) if fed and self.chance(7) else ()
        size = self.size() if self.chance(3) else None

        places = [unit.name for unit in self.pick(*[(unit,) for unit in units], units, units)]
        typed = [unit for unit in units if unit.types]
        if typed and self.chance(6):
            # The line for a type comes last, where an earlier line may take a unit from it.
            unit = self.pick(*typed)
            places = [place for place in places if place != unit.name]
            places.append(self.pick(unit.types[-1:], unit.types))
        lines = tuple(self.line(where, units, size) for where in places)
        task = Task(f"T{i + 1}", makes, lines, takes, size)
        if not any(self.fits(task, unit) for unit in units):
            smallest = (self.step, self.step)
            lines = (replace(lines[0], size=smallest), *lines[1:])
            task = replace(task, lines=lines, size=size and (self.step, size[1]))
        return task

    def fits(self, task, unit):
        fit = size_range(task, unit)
        return fit and fit[2] // self.step * self.step >= max(fit[1], self.step)

    def line(self, where, units, task_size):
        line = On(where)
        limited = task_size or all(unit.capacity for unit in units if line.covers(unit))
        per_step = 1 / Fraction(self.step)
        return replace(
            line,
            size=None if limited and self.chance(6) else self.size(),
            time=self.pick(1, 2, 2, 3, 1 + HALF, 2 + QUARTER),
            time_per_size=self.maybe(3, per_step, per_step / 2, per_step / 4),
            cost=self.maybe(6, 1, 2, 5, 2 + HALF),
            cost_per_size=self.maybe(3, per_step, 2 * per_step, per_step / 2),
            setup_time=self.maybe(2, 1, HALF, 2),
            setup_cost=self.maybe(3, 1, 3, 7),
        )

    def changeovers(self, plant):
        names = tuple(task.name for task in plant.tasks)
        if self.theme == "bridge":
            if self.chance(4):
                far, diagonal = self.pick(5, 7), self.pick(0, 0, 1)
                times = ((diagonal, far, 0), (far, diagonal, 0), (0, self.pick(0, HALF), 0))
                return (ChangeTable(names, times),)
            toll = self.pick({"forbidden": True}, {"time": 5}, {"cost": 20, "time": 1})
            return (ChangeLines((Change("T1", "T2", **toll), Change("T2", "T1", **toll))),)
        blocks = []
        for _ in range(self.pick(0, 0, 1, 1, 2)):
            units = self.maybe(3, *[(unit.name,) for unit in plant.units], otherwise=())
            if len(names) > 1 and self.chance(5):
                blocks.append(ChangeTable(names, self.table(len(names)), units))
            else:
                lines = tuple(self.change(names) for _ in range(self.pick(1, 2, 3)))
                blocks.append(ChangeLines(lines, units))
        return tuple(blocks)

    def table(self, count):
        def cell(i, j):
            return self.maybe(2, 1, HALF) if i == j else self.pick(0, 1, HALF, 2, 4)

        return tuple(tuple(cell(i, j) for j in range(count)) for i in range(count))

    def change(self, names):
        before, after = self.pick(*names, None), self.pick(*names, None)
        if self.chance(1 if before == after else 4):
            return Change(before, after, forbidden=True)
        return Change(before, after, self.pick(1, 0, HALF, 2), self.maybe(5, 1, 4, 10))

    def horizon(self, plant):
        tables = [successors(plant, unit) for unit in plant.units]
        horizon = self.pick(6, 7, 8, 9, 10, 12) + self.maybe(1, HALF)
        most = MOST_SCHEDULES_FILLED_BY_DATE if plant.fill_by_due_date else MOST_SCHEDULES
        while True:
            plans, schedules = _search_size(tables, horizon)
            if plans <= MOST_PLANS and schedules <= most:
                return horizon
            horizon -= 1

    def sample_run(self, plant):
        """(mode, start) for a run that keeps the units busy, with as many tasks as will fit."""

        def variety(sequence):
            names = {mode.task.name for mode in sequence.modes if mode.size}
            return len(names - {"T3"} if self.theme == "bridge" else names)

        run = []
        for unit in plant.units:
            found = sequences(plant, unit)
            most = max(map(variety, found))
            rich = [sequence for sequence in found if variety(sequence) == most]
            sequence = self.pick(*reversed(rich[len(rich) // 2 :]))
            run += zip(sequence.modes, sequence.earliest, strict=True)
        return run

    def orders(self, plant, made, left, run):
        """Draws the orders, and takes their quantities out of `left`."""
        orders = []
        wanted = [name for name in left if self.theme != "bridge" or name != "C"]
        count = self.pick(2, 3, 4) if self.theme else self.pick(1, 2, 2, 3, 3, 4)
        for i in range(count):
            names = [name for name in wanted if left[name] > 0]
            if not names and orders and not self.chance(1):
                break
            new = [name for name in names if all(name != order.material for order in orders)]
            name = self.pick(*((self.theme != "queue" and new) or names or made))
            quantity = self.step * self.pick(1, 2, HALF, 1 + HALF, 3, Fraction(7, 10))
            if left[name] > 0 and (name not in made or not self.chance(1)):
                share = left[name] if i == count - 1 else left[name] * HALF
                quantity = min(quantity, share if share >= self.step * HALF else left[name])
            left[name] -= quantity
            batches = [(mode, start) for mode, start in run if name in dict(mode.task.makes)]
            orders.append(self.dated(Order(f"O{i + 1}", name, quantity), plant, batches, orders))
        return tuple(orders)

    def dated(self, order, plant, batches, earlier):
        start, end = self.pick(*[(s, s + mode.time) for mode, s in batches] or [(0, 1)])
        release = self.maybe(5 if self.theme == "queue" else 3, start, start, 1, HALF, start // 2)
        due = None
        if self.chance(8):
            ties = [other.due for other in earlier if other.due is not None]
            due = self.pick(1, 2, 3, 0, 1 + HALF, 4, end, *ties)
        deadline = self.maybe(2, plant.horizon, end + 2, end + HALF, end, otherwise=None)
        if deadline is not None:
            deadline = max(deadline, release, due or 0)
        weight = self.maybe(4, 2, 3, HALF, otherwise=1)
        return replace(order, release=release, due=due, deadline=deadline, weight=weight)

    def product(self, name, stock, surplus, priced):
        capacity = self.maybe(2, 0, self.step, max(0, surplus), max(0, surplus), otherwise=None)
        price = self.maybe(8 if priced else 1, 1, 3, 8, HALF, -1) * 2 / Fraction(self.step)
        return Material(name, stock, None if capacity is None else max(capacity, stock), price)

    def feed(self, used):
        stock = self.maybe(6, used, used, used + self.step, used * HALF, otherwise=UNLIMITED)
        return Material("Feed", stock, price=self.maybe(4, 1, HALF, -1) / Fraction(self.step))

    def batches(self, count):
        ranges = [(count, count), (0, count), (1, count + 1), (max(0, count - 1), count + 1)]
        return self.maybe(3, FEWEST, FEWEST, *ranges, otherwise=None)

    def objectives(self):
        terms = ["makespan", "tardiness", "late_orders", "cost"]

        def total():
            one, other = self.pick(*permutations(terms, 2))
            return (self.pick(1, 2), one), (self.pick(1, HALF, Fraction(1, 10), 3), other)

        kind = self.pick("term", "term", "term", "term", "sum", "ranked", "ranked", "profit")
        if kind == "term":
            return False, (((1, self.pick(*terms)),),)
        if kind == "sum":
            return False, (total(),)
        if kind == "profit":
            less = self.maybe(3, ((-2, "tardiness"),), ((-HALF, "makespan"),), otherwise=())
            return True, (((1, "profit"), *less),)
        ranks = [((1, term),) for term in self.pick(*permutations(terms, self.pick(2, 2, 3)))]
        return False, (total() if self.chance(2) else ranks[0], *ranks[1:])
