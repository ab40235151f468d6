"""Tiny plants with recipes as plain data, and a Hypothesis strategy that draws them.

Each step has a home unit, and capacities and pipes leave the way through the homes open to the
smallest batch. Batch counts are cut to what `recipe_optimum` can enumerate. The horizon and the
orders are then drawn around one sample run, so most plants are feasible. All times are whole.
"""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, permutations
from math import comb, factorial, gcd, prod

from hypothesis import strategies as st

from ..oracles.recipe_routes import holds, placements, routes, sizes, stages
from .plants import (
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
    _block,
    _decimal,
    _Writer,
)
from .strategies import HALF, QUARTER, _Drawer


@dataclass(frozen=True)
class Step:
    name: str
    lines: tuple
    share: object = None
    sources: tuple = ()  # the names after `from`, which stand above this step
    wait: object = None


@dataclass(frozen=True)
class Recipe:
    name: str
    makes: tuple
    steps: tuple
    takes: tuple = ()
    size: object = None
    batches: object = None
    storage: object = None  # "none", "unlimited", or None to leave the line out
    wait: object = None
    after = ()


@dataclass(frozen=True)
class Junction:
    name: str
    sources: tuple
    targets: tuple
    rate: object = None


@dataclass(frozen=True)
class RecipePlant(TinyPlant):
    recipes: tuple = ()
    junctions: tuple = ()

    @property
    def processes(self):
        return self.recipes + self.tasks

    def text(self):
        return _RecipeWriter(self).text()


class _RecipeWriter(_Writer):
    def text(self):
        more = [*map(self.junction, self.plant.junctions), *map(self.recipe, self.plant.recipes)]
        return super().text() + "".join(f"{statement}\n" for statement in more)

    def junction(self, junction):
        return self.statement(
            f"junction {junction.name}",
            f"from {' '.join(junction.sources)}",
            f"to {' '.join(junction.targets)}",
            junction.rate and f"rate {_decimal(junction.rate)}",
        )

    def recipe(self, recipe):
        body = [
            recipe.takes and f"takes {self.flows(recipe.takes)}",
            f"makes {self.flows(recipe.makes)}",
            recipe.size and f"size {self.span(recipe.size, self.quantity)}",
            recipe.batches and f"batches {self.span(recipe.batches, str)}",
            recipe.storage and f"storage {recipe.storage}",
            recipe.wait is not None and f"wait {self.time(recipe.wait)}",
            *map(self.step, recipe.steps),
        ]
        return _block(f"recipe {recipe.name}", filter(None, body))

    def step(self, step):
        body = [
            step.share and f"share {_decimal(100 * step.share)}%",
            step.sources and f"from {', '.join(step.sources)}",
            step.wait is not None and f"wait {self.time(step.wait)}",
            *map(self.on, step.lines),
        ]
        return f"step {step.name} {{ {'; '.join(filter(None, body))} }}"


# For the steps a, b, c and d in turn: "%" has a share, letters are a `from`, and "" has neither.
SHAPES = (
    *[("", "")] * 4,
    *[("", "", "")] * 3,
    ("", "", "", ""),
    *[("%", "%", "ab")] * 3,
    ("%", "%", "ab", ""),
    ("%", "", "%", "bc"),
    ("%", "%", "", "ac"),
    ("%", "%", "a", "bc"),
    ("%", "%", "%", "abc"),
)
SHARES = {2: [*[(HALF, HALF)] * 3, (QUARTER, 3 * QUARTER)], 3: [(QUARTER, HALF, QUARTER)]}
TERMS = ("makespan", "tardiness", "late_orders", "cost")

MOST_SEQUENCES = 10_000  # sets of routed batches, times the ways to interleave one such set
# Each release time multiplies the search, and so does `fill by due date`.
MOST_SEQUENCES_FILLED = 1000
MOST_SEQUENCES_BY_RELEASES = (2000, 100)  # with one release time, and with two
LONGEST_TRANSFER = 6


def tiny_recipe_plants():
    return st.binary(min_size=512, max_size=512).map(lambda tape: _RecipeDrawer(tape).plant())


class _RecipeDrawer(_Drawer):
    def __init__(self, tape):
        self.tape = iter(tape)
        self.step = self.pick(1, 2, 10)
        # What the task does. "bridge": it has no orders, but is the cheap way between two recipes.
        self.role = self.pick(*[None] * 5, "beside", "feeds", "feeds", "follows", "bridge")
        self.homes = {}  # for each process, the home unit of each step

    def plant(self):
        count = 2 if self.role == "bridge" else self.pick(1, 1, 2) if self.role else self.pick(1, 2)
        shapes = [self.pick(*SHAPES) for _ in range(count)]
        width = max(self.pick(2, 3, 3, 4), *(shape.count("%") for shape in shapes))
        kinds = [("mixer",), ("steel", "mixer"), ("steel", "tank")]
        units = tuple(
            Unit(f"U{i + 1}", None, self.maybe(4, *kinds, otherwise=())) for i in range(width)
        )
        recipes = tuple(self.recipe(i, shape, units) for i, shape in enumerate(shapes))
        tasks = (self.task(units),) if self.role else ()
        plant = RecipePlant(0, self.step, (), units, tasks, recipes=recipes)
        plant = replace(plant, units=tuple(self.limited(plant, unit) for unit in units))
        plant = replace(plant, junctions=self.junctions(plant) if self.chance(6) else ())
        plant = self.counted(replace(plant, changeovers=self.changeovers(plant)))
        search = self.search_size(plant, {p.name: p.batches[1] for p in plant.processes})
        if search > MOST_SEQUENCES:
            return self.plant()  # a spent tape gives the smallest plant

        run = self.sample_run(plant)
        lengths = [_length(route) for route in run]
        changes = [line.time for block in plant.changeovers for line in block.lines]
        serial = sum(lengths) + max(changes, default=0) * (len(run) - 1)
        left = Counter()
        for route in run:
            left.update({name: share * route.size for name, share in route.process.makes})
            left.subtract({name: share * route.size for name, share in route.process.takes})
        materials = self.materials(plant, left)
        count = sum(search <= most for most in MOST_SEQUENCES_BY_RELEASES)
        releases = [self.pick(1, 2, 3, min(lengths)) for _ in range(count)] or [0]
        orders = self.orders(left, releases, min(lengths), serial)
        horizon = serial + max(order.release for order in orders) + self.pick(0, 1, 2, 4, -1, -2)
        rivals = len(orders) > len({order.material for order in orders})
        return replace(
            plant,
            horizon=max(horizon, *lengths),
            materials=materials,
            orders=orders,
            fill_by_due_date=self.chance(5 if rivals else 1) and search <= MOST_SEQUENCES_FILLED,
            objectives=self.objectives(),
        )

    def size(self):
        steps = self.pick((1, 1), (2, 2), (2, 2), (4, 4), (1, 2), (1, 2), (1, 2), (2, 3), (1, 3))
        return tuple(n * self.step for n in steps)

    def recipe(self, i, shape, units):
        shares = iter(self.pick(*SHARES.get(shape.count("%"), [()])))
        steps = [
            Step(name, (), next(shares)) if kind == "%" else Step(name, (), None, tuple(kind))
            for name, kind in zip("abcd", shape, strict=False)
        ]
        made = "B" if i and (self.role == "bridge" or self.chance(7)) else "A"
        taken = self.maybe(2, "F", otherwise=None)
        if i == 0 and self.role == "follows":
            made = "M"
        if self.role == "feeds" and (i == 0 or self.chance(3)):
            taken = "M"
        recipe = Recipe(
            f"R{i + 1}",
            ((made, self.maybe(1, HALF, otherwise=1)),),
            tuple(steps),
            ((taken, self.pick(1, 1, HALF)),) if taken else (),
            self.size(),
            storage=self.pick(None, "unlimited", "none", "none"),
            wait=self.maybe(3, 0, 0, 1, 2, otherwise=None),
        )
        homes = self.homes[recipe.name] = []
        for j, stage in enumerate(stages(recipe)):
            parallel = [unit for k, unit in enumerate(homes) if k not in stage.ancestors]
            allowed = [unit for unit in units if not holds(recipe) or unit not in parallel]
            fresh = [unit for unit in allowed if unit not in homes]
            if not allowed:  # the other branch has taken every unit
                recipe, allowed = replace(recipe, storage=None), units
            homes.append(self.pick(*(fresh if fresh and self.chance(7) else allowed)))
            last = j == len(steps) - 1
            lines = self.lines(homes[-1], units, recipe.size, stage.share, instant=not last)
            wait = None if last else self.maybe(2, 0, 0, 1, 3, otherwise=None)
            steps[j] = replace(steps[j], lines=lines, wait=wait)
        if self.chance(2):
            steps[-1] = replace(steps[-1], lines=self.instant(steps[-1].lines, steps[0].lines))
        return replace(recipe, steps=tuple(steps))

    def instant(self, lines, first):
        """The lines with no time, provided that the first step always takes some."""
        if not all(line.time or line.time_per_size for line in first):
            return lines
        return tuple(replace(line, time=0, time_per_size=0) for line in lines)

    def task(self, units):
        flows = {"feeds": ("", "M"), "follows": ("M", "A"), "bridge": ("", "C")}
        takes, makes = flows.get(self.role, ("", self.pick("C", "C", "A")))
        home = self.pick(*self.homes["R1"], *(() if self.role == "bridge" else units))
        self.homes["T"], size = [home], self.size()
        lines = self.lines(home, units, size, 1, instant=False)
        return Task("T", ((makes, 1),), lines, tuple((name, 1) for name in takes), size)

    def lines(self, home, units, size, share, instant):
        places = [home.name]
        if home.types and self.chance(4):
            places = [self.pick(home.types[-1:], home.types[:1], home.types)]
        if self.chance(3):
            other = self.pick(*(unit for unit in units if unit != home))
            places.insert(0, other.name)  # where it may take a unit from the line for a type
        least, most = (share * n for n in size)
        grain = Fraction(least if least == most else share * self.step)
        per_load = (1 if grain.numerator % 3 else 3) / grain  # a third has no decimal form
        lines = []
        for where in places:
            time_per_size = self.maybe(3 if least < most else 1, per_load)
            times = (0, 1) if time_per_size else (1, 1, 2, 2, 3, 4, *[0] * 2 * instant)
            spans = [(least, most), (least, least), *[(most, most)] * (where != places[-1])]
            lines.append(
                On(
                    where,
                    size=self.maybe(2, *spans, otherwise=None),
                    time=self.pick(*times),
                    time_per_size=time_per_size,
                    cost=self.maybe(5, 1, 2, 5, 2 + HALF),
                    cost_per_size=self.maybe(2, per_load, per_load / 2),
                    setup_time=self.maybe(2, 1, 2),
                    setup_cost=self.maybe(2, 1, 3, 7),
                )
            )
        return tuple(lines)

    def limited(self, plant, unit):
        needs = [
            stage.share * process.size[0]
            for process in plant.processes
            for stage, home in zip(stages(process), self.homes[process.name], strict=True)
            if home.name == unit.name
        ]
        least = max(needs, default=self.step)
        return replace(unit, capacity=self.maybe(3, least, least + self.step, otherwise=None))

    def junctions(self, plant):
        names = tuple(unit.name for unit in plant.units)
        pipes = []  # of (sources, targets)
        for recipe in plant.recipes:
            homes = [unit.name for unit in self.homes[recipe.name]]
            for j, stage in enumerate(stages(recipe)):
                for here, there in ((homes[i], homes[j]) for i in stage.sources):
                    if here == there or any(here in s and there in t for s, t in pipes):
                        continue
                    sources, targets = pipes.pop() if pipes and self.chance(4) else ((), ())
                    sources += (here, *self.maybe(3, *zip(names), otherwise=()))
                    targets += (there, *self.maybe(3, *zip(names), otherwise=()))
                    pipes.append((sources, targets))
        if not pipes or self.chance(1):
            pipes = [(names, names)]
        if self.chance(2):
            pipes.append(self.pick(*pipes))
        pipes = [[tuple(sorted(set(end))) for end in pipe] for pipe in pipes]
        return tuple(
            Junction(f"J{i + 1}", *pipe, self.rate(plant, *pipe)) for i, pipe in enumerate(pipes)
        )

    def rate(self, plant, sources, targets):
        """A rate at which every load that could pass takes a whole time, or None."""
        loads = set()
        for recipe in plant.recipes:
            steps = stages(recipe)
            for size in sizes(plant, recipe):
                for chosen in placements(plant, recipe, size):
                    for j, stage in enumerate(steps):
                        for i in stage.sources:
                            here, there = chosen[i][0].name, chosen[j][0].name
                            if here != there and here in sources and there in targets:
                                loads.add(steps[i].share * size)
        rate = Fraction(gcd(*(int(4 * load) for load in loads)), 4) or self.step
        longest = max(loads, default=0) / rate
        if longest > LONGEST_TRANSFER or self.chance(1):
            return None
        return rate / 2 if longest <= 2 and self.chance(3) else rate

    def changeovers(self, plant):
        names = tuple(process.name for process in plant.processes)
        if self.role == "bridge":
            if self.chance(4):
                return (ChangeTable(names, ((0, 6, 0), (7, 0, 0), (0, self.pick(0, 1), 0))),)
            toll = self.pick({"forbidden": True}, {"time": 6}, {"cost": 20, "time": 1})
            lines = (Change("R1", "R2", **toll), Change("R2", "R1", **toll))
            return (ChangeLines(lines, (self.homes["T"][0].name,)),)
        blocks = []
        for _ in range(self.pick(0, 0, 1, 1, 2)):
            units = self.maybe(3, *[(unit.name,) for unit in plant.units], otherwise=())
            if len(names) > 1 and self.chance(4):
                times = tuple(tuple(self.cell(a == b) for b in names) for a in names)
                blocks.append(ChangeTable(names, times, units))
            else:
                lines = tuple(self.change(names) for _ in range(self.pick(1, 2)))
                blocks.append(ChangeLines(lines, units))
        return tuple(blocks)

    def cell(self, diagonal):
        return self.maybe(3, 1, 2) if diagonal else self.pick(0, 1, 2, 4)

    def change(self, names):
        before, after = self.pick(*names, None), self.pick(*names, None)
        if before and after and self.chance(1 if before == after else 5):
            return Change(before, after, forbidden=True)
        return Change(before, after, self.pick(1, 0, 2), self.maybe(5, 1, 4, 10))

    def counted(self, plant):
        """The plant with its `batches` lines."""
        most = Counter(process.name for process in plant.processes)
        for _ in range(self.pick(3, 3, 3, 3, 2) - len(most)):
            more = most + Counter([self.pick(*most)])
            if self.search_size(plant, more) <= MOST_SEQUENCES:
                most = more

        def counted(process):
            top = most[process.name]
            return replace(process, batches=(self.pick(0, 0, 1, top), top))

        recipes, tasks = (tuple(map(counted, some)) for some in (plant.recipes, plant.tasks))
        return replace(plant, recipes=recipes, tasks=tasks)

    def search_size(self, plant, most):
        sets, visits = 1, {unit.name: [] for unit in plant.units}
        for process in plant.processes:
            count = most[process.name]
            sets *= comb(len(_all_routes(plant, process)) + count - 1, count)
            for name, steps in Counter(unit.name for unit in self.homes[process.name]).items():
                visits[name] += [1 if holds(process) else steps] * count
        orders = (factorial(sum(v)) // prod(map(factorial, v)) for v in visits.values())
        return sets * prod(orders)

    def sample_run(self, plant):
        """A route for each batch of a run."""
        run = []
        for process in plant.processes:
            least, most = process.batches
            count = self.pick(most, most, most, max(1, least))
            run += [self.pick(*_all_routes(plant, process)) for _ in range(count)]
        return run

    def materials(self, plant, left):
        """Stocks that cover the sample run, which are added to `left`."""
        found = []
        for name in sorted({name for p in plant.processes for name, _ in p.takes + p.makes}):
            stock, capacity = self.maybe(1, self.step), None
            if name == "F":
                stock = self.maybe(5, -left[name], self.step - left[name], otherwise=UNLIMITED)
            else:
                stock = max(stock, -left[name])
                left[name] += stock
            if name == "M":
                least = max(stock, left[name])
                capacity = self.maybe(6, least, least, least + self.step, otherwise=None)
            found.append(Material(name, stock, capacity))
        return tuple(found)

    def orders(self, left, releases, soonest, latest):
        """Orders that come out of `left`, with dates between the first and the last likely end."""
        orders = []
        names = [name for name in "ABC" if left[name] > 0]
        if self.role == "bridge":
            names.remove("C")
        count = max(len(names), self.pick(1, 2, 2, 3, 3))
        while len(names) < count:
            spare = ["M"] * (left["M"] > 0)
            names.append(self.pick(*names, *spare))
        for i, name in enumerate(names):
            part = HALF if name in names[i + 1 :] else self.pick(1, 1, 1, 3 * QUARTER, HALF)
            quantity = left[name] * part
            left[name] -= quantity
            release = self.maybe(3, *releases)
            dues = (soonest, soonest + 1, soonest + 2, soonest // 2, (soonest + latest) // 2)
            due = self.maybe(9, *(max(due, release) for due in dues), otherwise=None)
            deadline = self.maybe(2, latest, latest, (soonest + 2 * latest) // 3, otherwise=None)
            if deadline is not None:
                deadline = max(deadline + release, due or 0)
            weight = self.maybe(4, 2, 3, HALF, otherwise=1)
            orders.append(Order(f"O{i + 1}", name, quantity, release, due, deadline, weight))
        return tuple(orders)

    def objectives(self):
        one, other, third = self.pick(*permutations(TERMS, 3))
        weighted = ((self.pick(1, 2), one), (self.pick(1, HALF, Fraction(1, 10), 3), other))
        ranked = (((1, one),), ((1, other),))
        single = [(((1, term),),) for term in ("makespan", "makespan", "tardiness", one, one)]
        return self.pick(*single, (weighted,), (weighted,), ranked, (weighted, ((1, third),)))


def _all_routes(plant, process):
    return list(chain(*(routes(plant, process, size) for size in sizes(plant, process))))


def _length(route):
    """About how long a batch takes alone, with its setups and one transfer after another."""
    ends = []
    for j, work in enumerate(route.work):
        moves = [move for move in route.moves if move.target == j]
        start = max([work.line.setup_time, *(ends[move.source] for move in moves)])
        ends.append(start + sum(move.time for move in moves) + work.time)
    return ends[-1]
