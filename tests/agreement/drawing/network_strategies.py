"""A Hypothesis strategy for state-task networks that `network_optimum` can enumerate.

The equipment and tanks come first, and the horizon is cut to what can be enumerated. Orders for
products are then drawn around a sample run that gets material through, so most can be met.
"""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from math import inf

from hypothesis import strategies as st

from ..oracles.network_oracle import is_flexible
from ..oracles.oracle import successors
from .plants import UNLIMITED, Material, On, Order, Task, TinyPlant, Unit, share_range
from .strategies import HALF, QUARTER, _Drawer, _search_size

FIFTH = Fraction(1, 5)

# The most combinations of sequences a plant may have, without and with their start times.
MOST_PLANS = 5000
MOST_SCHEDULES = 200_000
SAMPLE_RUNS = 20

# What each task takes and makes. F and G are feeds, M, N and R intermediates, A and B products.
SHAPES = (
    ("F>M", "M>A"),  # chains
    ("F>M", "M>A"),
    ("F>M", "M>N", "N>A"),
    ("F>MB", "M>A"),  # forks
    ("F>M", "M>AB"),
    ("F>M", "M>A", "M>B"),
    ("F>MN", "M>A", "N>B"),
    ("F>M", "MG>A"),  # merges
    ("F>M", "G>N", "MN>A"),
    ("F>MN", "MN>A"),
    ("F>M", "M>A", "F>A"),  # two routes
    ("FR>M", "M>AR"),  # recycles
    ("FR>M", "M>AR"),
    ("F>M", "MR>AR"),
    ("F>M", "M>AR", "R>M"),
)
FIXED = (
    (HALF, HALF),
    (HALF, HALF),
    (3 * QUARTER, QUARTER),
    (HALF, QUARTER),
    (3 * FIFTH, 2 * FIFTH),
)
FLEXIBLE = (
    ((FIFTH, Fraction(7, 10)), (Fraction(3, 10), 4 * FIFTH)),
    ((HALF, 1), (0, HALF)),
    ((QUARTER, 3 * QUARTER), (QUARTER, 3 * QUARTER)),
    ((2 * FIFTH, 1), (QUARTER, HALF)),  # the second range cuts the first
    ((QUARTER, 1), HALF),  # the fixed share leaves no choice
)


def tiny_networks():
    return st.binary(min_size=320, max_size=320).map(lambda tape: _NetworkDrawer(tape).plant())


class _NetworkDrawer(_Drawer):
    def __init__(self, tape):
        self.tape = iter(tape)
        self.step = self.pick(10, 1, 4, 20, HALF)
        self.shape = self.pick(*SHAPES)
        self.theme = self.maybe(1, "bridge", otherwise=None) if len(self.shape) == 3 else None
        self.flexible = self.chance(4)
        self.random = random.Random(self.pick(*range(256)))

    def plant(self):
        plant = self.equipment()
        maximize, objectives = self.objectives()
        sides = [flows for task in plant.tasks for flows in (task.takes, task.makes)]
        names = sorted({name for name, _ in chain(*sides)})
        materials = tuple(self.material(name, maximize) for name in names)
        plant = replace(plant, materials=materials, objectives=objectives, maximize=maximize)
        count = self.pick(0, 0, 1, 2) if maximize else self.pick(1, 2, 2)
        if count and self.chance(4 if count == 2 else 1):
            name = self.pick(*(name for name in names if name in "MNR"))
            plant = replace(plant, orders=(Order("O1", name, self.step * self.pick(HALF, 1)),))

        plant, run, left = self.workable(plant)
        orders = self.orders(plant, count, left, run)
        counts = Counter(mode.task.name for mode, _ in run)
        priced = maximize and any(map(is_flexible, sides))
        rivals = len(orders) > len({order.material for order in orders})
        return replace(
            plant,
            materials=tuple(self.stored(material, left) for material in plant.materials),
            tasks=tuple(replace(t, batches=self.batches(counts[t.name])) for t in plant.tasks),
            orders=orders,
            fill_by_due_date=not priced and self.chance(6 if rivals else 1),
        )

    def equipment(self):
        """Tasks on units, with sizes narrowed until a horizon that fits the route is in reach."""
        count = 1 if self.theme else self.pick(1, 2, 2, 2, 3)
        units = tuple(Unit(f"U{i + 1}") for i in range(count))
        tasks = tuple(self.task(i, route, units) for i, route in enumerate(self.shape))
        plant = TinyPlant(0, self.step, (), units, tasks)
        if self.theme or self.chance(5):
            plant = replace(plant, changeovers=self.changeovers(plant))
        wanted = self.pick(5, 4, 6, 6, 7, 8, 8) + self.maybe(1, HALF)
        route = sum(task.lines[0].time + task.lines[0].setup_time for task in tasks)
        wanted = max(wanted, min(8, int(route) + 2))
        for i, task in enumerate(tasks):
            if self.cut(plant, wanted) >= min(wanted, max(5, route + 2)):
                break
            size = max(self.step, task.size[0])
            narrow = replace(task, size=(size, size), lines=task.lines[:1])
            plant = replace(plant, tasks=(*plant.tasks[:i], narrow, *plant.tasks[i + 1 :]))
        return replace(plant, horizon=self.cut(plant, wanted))

    def cut(self, plant, horizon):
        tables = [successors(plant, unit) for unit in plant.units]
        while True:
            plans, schedules = _search_size(tables, horizon)
            if plans <= MOST_PLANS and schedules <= MOST_SCHEDULES:
                return horizon
            horizon -= 1

    def task(self, i, route, units):
        takes, makes = route.split(">")
        places = [units[i % len(units)]]
        if len(units) > len(self.shape) and i == 0:
            places.append(units[-1])
        elif len(units) > 1 and self.chance(2):
            places.append(units[(i + 1) % len(units)])
        lines = tuple(self.line(unit) for unit in places)
        time = lines[0].time
        delays = (1, time, time + 1, time + 2, HALF, time - HALF, time + HALF, max(1, time - 1))
        after = tuple((name, self.pick(*delays)) for name in makes if self.chance(2))
        steps = self.pick((1, 1), (2, 2), (1, 2), (1, 2), (1, 2), (0, 1), (0, 2), (2, 3), (1, 3))
        size = tuple(n * self.step for n in steps)
        makes, takes = self.shares(makes, loss=2), self.shares(takes, loss=1)
        return Task(f"T{i + 1}", makes, lines, takes, size, after=after)

    def shares(self, names, loss):
        if len(names) == 1:
            return ((names, self.maybe(loss, HALF, 3 * QUARTER, 4 * FIFTH, otherwise=1)),)
        shares = self.pick(*(FLEXIBLE if self.flexible and self.chance(8) else FIXED))
        return tuple(zip(names, shares, strict=True))

    def line(self, unit):
        per_step = 1 / Fraction(self.step)
        time_per_size = self.maybe(1, per_step, per_step / 2)
        return On(
            unit.name,
            time=1 if time_per_size else self.pick(1, 1, 1, 2, 2, 2, 3, 1 + HALF),
            time_per_size=time_per_size,
            cost=self.maybe(7, 1, 2, 5, 2 + HALF),
            cost_per_size=self.maybe(2, per_step, per_step / 2),
            setup_time=self.maybe(1, 1, HALF),
            setup_cost=self.maybe(2, 1, 3),
        )

    def material(self, name, priced):
        capacity = None
        if name in "FG":
            stock = self.maybe(4, 2, 3, 4, 2 + HALF, otherwise=None)
            price = self.maybe(4, 1, HALF, -1)
        elif name in "AB":
            stock = self.maybe(1, HALF, 1)
            price = self.maybe(10 if priced else 1, 12, 20, 8, 30 if name == "A" else -2)
        else:
            stock = self.maybe(6 if name == "R" else 3, 1, HALF, 2, 1)
            capacity = self.maybe(7, 0, 0, 0, 1, HALF, 1, otherwise=None)
            if capacity is not None and stock > capacity and self.chance(2):
                capacity = stock
            price = self.maybe(4, -1, 1, -4, 3)
        stock = UNLIMITED if stock is None else stock * self.step
        return Material(name, stock, capacity and capacity * self.step, price / Fraction(self.step))

    def workable(self, plant):
        """(plant, run, closing stocks), with tanks eased one by one until a run makes something."""
        tables = [successors(plant, unit) for unit in plant.units]
        stubborn = self.chance(1) and self.chance(5)
        plants = [plant]
        for i, material in enumerate(plant.materials):
            if material.name in "MNR" and not stubborn:
                stock = material.stock or (self.step if material.name == "R" else 0)
                capacity = None if material.capacity is None else max(stock, 2 * self.step)
                materials = list(plants[-1].materials)
                materials[i] = replace(material, stock=stock, capacity=capacity)
                plants.append(replace(plant, materials=tuple(materials)))
        for eased in plants:
            runs = filter(None, (self.sample_run(eased, tables) for _ in range(SAMPLE_RUNS)))
            run, left = max(runs, key=lambda pair: _merit(pair[0]), default=((), Counter()))
            if _merit(run)[0]:
                return eased, run, left
        return plant, run, left

    def sample_run(self, plant, tables):
        """([(mode, start)], closing stocks) for a random run, or None if a tank overflows."""
        rng = self.random
        stock = {m.name: inf if m.stock == UNLIMITED else 0 for m in plant.materials}
        limits = {m.name: m.capacity for m in plant.materials if m.capacity is not None}
        coming = [(0, m.name, m.stock) for m in plant.materials if m.stock != UNLIMITED]
        owed = Counter({order.material: order.quantity for order in plant.orders})
        last, run, now = [(None, 0)] * len(tables), [], 0
        eager, stop = rng.choice((0.6, 0.9, 1)), rng.randint(1, int(plant.horizon))
        while now < plant.horizon or coming:
            for _, name, amount in (entry for entry in coming if entry[0] == now):
                given = min(owed[name], amount)
                owed[name] -= given
                stock[name] += amount - given
            coming = [entry for entry in coming if entry[0] > now]
            for i, table in enumerate(tables if now == int(now) else ()):
                before, since = last[i]
                ready = [m for m, (lag, _) in table[before].items() if since + lag <= now]
                rng.shuffle(ready)
                for mode in ready:
                    if not mode.size or now + mode.time > plant.horizon:
                        continue
                    takes = _split(mode.task.takes, mode.size, rng)
                    if any(stock[name] < amount for name, amount in takes):
                        continue
                    if mode.task.takes[0][0] in "FG" and (now >= stop or rng.random() > eager):
                        continue
                    for name, amount in takes:
                        stock[name] -= amount
                    for name, amount in _split(mode.task.makes, mode.size, rng):
                        time = now + dict(mode.task.after).get(name, mode.time)
                        coming.append((time, name, amount))
                    last[i] = mode, now
                    run.append((mode, now))
                    break
            if any(stock[name] > limit for name, limit in limits.items()):
                return None
            now = min([int(now) + 1, *(entry[0] for entry in coming)])
        return None if any(owed.values()) else (run, Counter(stock))

    def orders(self, plant, count, left, run):
        """Adds orders for products, which come out of `left`, and dates them all."""
        orders = list(plant.orders)
        while len(orders) < count:
            names = [name for name in "AAB" if left[name] > 0]
            if orders and not names:
                break
            name = self.pick(*names or "A")
            last = len(orders) == count - 1
            part = self.pick(1, 1, HALF, 3 * QUARTER) if last else self.pick(HALF, HALF, QUARTER)
            quantity = left[name] * part or self.step * HALF
            if quantity > self.step and self.chance(7):
                quantity -= quantity % (self.step * HALF)
            left[name] -= quantity
            orders.append(Order(f"O{len(orders) + 1}", name, quantity))
        for i, order in enumerate(orders):
            makers = [batch for batch in run if order.material in dict(batch[0].task.makes)]
            orders[i] = self.dated(order, plant, makers)
        return tuple(orders)

    def dated(self, order, plant, makers):
        ends = [s + dict(m.task.after).get(order.material, m.time) for m, s in makers] or [1]
        first = min((start for _, start in makers), default=0)
        release = self.maybe(3, first, first, first, first + HALF, 1)
        due = self.maybe(9, 1, 2, 3, 2 + HALF, min(ends), min(ends), otherwise=None)
        deadline = self.maybe(2, max(ends), max(ends) + HALF, plant.horizon, otherwise=None)
        if deadline is not None:
            deadline = max(deadline, release, due or 0)
        weight = self.maybe(4, 2, 3, HALF, otherwise=1)
        return replace(order, release=release, due=due, deadline=deadline, weight=weight)

    def stored(self, material, left):
        if material.name not in "AB":
            return material
        surplus = max(0, left[material.name])
        capacity = self.maybe(3, surplus, surplus, surplus + self.step, 0, otherwise=None)
        return replace(material, capacity=capacity)

    def batches(self, count):
        ranges = [(count, count), (0, count), (1, count + 1), (max(0, count - 1), count + 1)]
        return self.maybe(2, *ranges, otherwise=None) if count else None

    def objectives(self):
        if not self.chance(3):
            return super().objectives()
        profit = ((1, "profit"),)
        less = self.pick(((-1, "makespan"),), ((-2, "tardiness"),))
        return True, self.pick((profit,), (profit,), (profit + less,), (profit, less))


def _merit(run):
    """Whether A is made, by how many tasks, and how much."""
    made = sum(mode.size for mode, _ in run if "A" in dict(mode.task.makes))
    return made > 0, len({mode.task.name for mode, _ in run}), made


def _split(flows, size, rng):
    """(material, amount) for one side of a batch, at either end of a flexible proportion."""
    if not is_flexible(flows):
        return [(name, share * size) for name, share in flows]
    (one, first), (other, second) = ((name, share_range(share)) for name, share in flows)
    share = rng.choice((max(first[0], 1 - second[1]), min(first[1], 1 - second[0])))
    return [(one, share * size), (other, (1 - share) * size)]
