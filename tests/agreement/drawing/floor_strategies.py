"""A Hypothesis strategy for plants with floor constructs that `floor_optimum` can enumerate.

Whether a construct makes a difference is hard to foresee. So the constructs are drawn once, with
whether the plant is to be feasible, and then several plants that have them. The oracle picks the
first that is small enough, is feasible as drawn, and has an optimum that depends on the focus.
"""

import random
from contextlib import suppress
from fractions import Fraction
from itertools import chain, permutations

from hypothesis import strategies as st

from ..oracles.floor_oracle import TooLarge, floor_optimum
from .floor_plants import (
    FloorChange,
    FloorOn,
    FloorOrder,
    FloorPlant,
    FloorRecipe,
    FloorStep,
    FloorTask,
    FloorUnit,
    Supply,
    Use,
    Utility,
    Window,
    steps_of,
    without,
)
from .plants import FEWEST, UNLIMITED, ChangeLines, Material
from .strategies import HALF, _Drawer

FOCI = (
    "ready",
    "last",
    "down",
    "pausable",
    "utility",
    "cleaning",
    "supply",
    "campaign",
    "penalty",
    "pickup",
)
MOST_MOVES = 15_000
ATTEMPTS = 16  # then the nearest miss will do
TAPE = 256

# What each process takes and makes. F is the feed, M an intermediate, and the rest are products.
SHAPES = (
    *[("F>A",)] * 2,
    *[("F>A", "F>B")] * 4,
    ("F>A", "F>A"),
    *[("F>M", "M>A")] * 2,
    ("F>A", "F>B", "F>C"),
    ("F>M", "M>A", "F>B"),
)


def tiny_floor_plants(focus=None, recipes=False):
    """Plants that have the construct `focus`, one of FOCI, and each other one time in four."""
    if focus is not None and focus not in FOCI:
        raise ValueError(f"unknown focus {focus}")
    return st.binary(min_size=TAPE, max_size=TAPE).map(lambda tape: _choose(tape, focus, recipes))


def _choose(tape, focus, recipes):
    """The first attempt reads the tape itself, so that it shrinks. Later ones are seeded by it."""
    rng, first = random.Random(tape), _Drawer(tape)
    feasible = first.pick(*[True] * 6, False)
    present = {name for name in FOCI if first.pick(False, False, False, True) or name == focus}
    tape, misses = bytes(first.tape), []
    while len(misses) < ATTEMPTS:
        plant = _FloorDrawer(tape, present, focus, recipes).plant()
        tape = rng.randbytes(TAPE)
        if not _is_sound(plant):
            continue
        with suppress(TooLarge):
            best = floor_optimum(plant, most_moves=MOST_MOVES)
            as_drawn = (best is not None) == feasible
            if as_drawn and (
                not focus or best != floor_optimum(without(plant, focus), most_moves=MOST_MOVES)
            ):
                return plant
            misses.append((as_drawn, plant))
    return max(misses, key=lambda miss: miss[0])[1]


def _is_sound(plant):
    """Whether every step, at its largest, fits between the stops of each of its units."""
    units = {unit.name: unit for unit in plant.units}
    for process in plant.processes:
        for line in chain(*(step.lines for step in steps_of(process))):
            unit, length = units[line.where], int(line.time + line.time_per_size * process.size[1])
            starts = range(unit.ready, plant.horizon - length + 1)
            spans = (range(start, start + (1 if line.pausable else length)) for start in starts)
            if all(any(map(unit.is_down, span)) for span in spans):
                return False
    return True


class _FloorDrawer(_Drawer):
    def __init__(self, tape, present, focus, recipes):
        self.tape, self.has, self.focus, self.recipes = iter(tape), present, focus, recipes
        self.step = self.pick(10, 1, 4)
        self.per_step = Fraction(1, self.step)
        self.hours = self.pick(8, 9, 10, 11, 12) if recipes else self.pick(6, 7, 8, 8, 9, 10, 12)
        # These seldom matter unless a unit runs several batches, so batches are short and many.
        self.busy = focus in ("campaign", "cleaning", "pickup")
        self.shape = self.pick(*SHAPES[:2] if self.busy and self.chance(4) else SHAPES)

    def some(self, construct, things):
        """One of the things and perhaps others, if the plant has the construct."""
        things = list(things)
        if construct not in self.has:
            return []
        one = self.pick(*things)
        return [thing for thing in things if thing == one or self.chance(5)]

    def plant(self):
        processes = self.processes()
        lines = [(p.name, line) for p in processes for step in steps_of(p) for line in step.lines]
        maximize, objectives = self.objectives()
        terms = {term for _, term in chain(*objectives)}
        rated = bool(terms & {"holding", "backlog"})
        orders = self.orders(rated)
        materials = self.materials(processes, orders, maximize)
        changeovers = self.changeovers([process.name for process in processes], lines)
        return FloorPlant(
            self.hours,
            self.step,
            materials,
            self.units(lines),
            tuple(process for process in processes if isinstance(process, FloorTask)),
            orders,
            changeovers,
            fill_by_due_date=not rated and len(orders) > 1 and self.chance(3),
            objectives=objectives,
            maximize=maximize,
            recipes=tuple(process for process in processes if isinstance(process, FloorRecipe)),
            utilities=self.utilities(processes, changeovers),
            supplies=self.supplies(materials),
        )

    def processes(self):
        indices = range(len(self.shape))
        double = self.pick(*indices) if self.recipes else None
        lengths = [1 + (i == double or (self.recipes and self.chance(2))) for i in indices]
        steps = [(i, j) for i in indices for j in range(lengths[i])]
        width = min(
            len(steps) + 1,
            self.pick(1, 2, 2, 3) if self.focus == "utility" else self.pick(1, 1, 2, 2, 3),
        )
        homes = [[f"U{k % width + 1}"] for k in range(len(steps))]
        if width > len(steps):
            homes[0].append(f"U{width}")
        elif width > 1 and self.chance(3):
            home = self.pick(*homes)
            home[:] = sorted({*home, f"U{self.pick(*range(width)) + 1}"})
        pausable, users = self.some("pausable", steps), self.some("utility", steps)
        if self.focus == "utility" and self.chance(7):
            users = steps
        campaigns = indices if self.focus == "campaign" else self.some("campaign", indices)
        found = [[] for _ in indices]
        for step, units in zip(steps, homes, strict=True):
            lines = tuple(self.line(unit, step in pausable, step[0] in campaigns) for unit in units)
            uses = (self.use(),) if step in users else ()
            found[step[0]].append(FloorStep("ab"[step[1]], lines, uses=uses))
        return [self.process(i, found[i], i in campaigns) for i in indices]

    def line(self, unit, pausable, campaign):
        time_per_size = self.maybe(2, self.per_step)
        time = self.pick(2, 2, 3) if pausable else self.pick(1, 1, 1, 2, 2, 3)
        if self.busy and not pausable and self.chance(7):
            time = 1
        setups = 7 if campaign else 5 if self.focus == "last" else 2
        setup_time = self.maybe(setups, 1, 1, 2)
        return FloorOn(
            unit,
            time=time - bool(time_per_size),
            time_per_size=time_per_size,
            cost=self.maybe(6, 1, 2, 5),
            cost_per_size=self.maybe(2, self.per_step, self.per_step / 2),
            setup_time=setup_time,
            setup_cost=self.maybe(10 if campaign and not setup_time else setups, 1, 3, 7),
            pausable=pausable,
        )

    def use(self):
        per_size = self.maybe(3, self.per_step, self.per_step / 2)
        return Use("Steam", self.pick(1, 0) if per_size else self.pick(1, 2, 2, 3), per_size)

    def process(self, i, steps, campaign):
        takes, makes = self.shape[i].split(">")
        size = tuple(
            n * self.step for n in self.pick((1, 1), (1, 1), (1, 1), (1, 2), (1, 2), (2, 2))
        )
        counts = [(1, 2), (0, 2), (2, 2), (1, 3), (0, 1), (2, 3)]
        if len(steps) == 1 and "F>M" not in self.shape:
            counts += [FEWEST] * 3
        common = {
            "makes": ((makes, 1),),
            "takes": ((takes, 1),),
            "size": size,
            "batches": self.maybe(2, *counts, otherwise=None),
            "campaign": self.pick(1, 1, 1, 2, 2, 2, 3) if campaign else None,
        }
        if len(steps) == 1:
            after = self.maybe(1, *[((makes, time),) for time in (1, 2, 3)], otherwise=())
            lines, uses = steps[0].lines, steps[0].uses
            return FloorTask(f"T{i + 1}", lines=lines, uses=uses, after=after, **common)
        storage = self.pick(None, "none", "none", "unlimited")
        wait = self.maybe(4, 0, 1, otherwise=None)
        return FloorRecipe(f"R{i + 1}", steps=tuple(steps), storage=storage, wait=wait, **common)

    def window(self, longest):
        start, length = self.pick(1, 2, 1, 3, 2, 4, 0, 5), self.pick(*range(1, longest + 1))
        every = self.maybe(4, length + 2, length + 3, length + 4, length + 1, otherwise=None)
        return Window(start, start + length, every)

    def units(self, lines):
        names = sorted({line.where for _, line in lines})
        late, used, down = (self.some(construct, names) for construct in ("ready", "last", "down"))
        down += [line.where for _, line in lines if line.pausable]
        return tuple(
            FloorUnit(
                name,
                ready=self.pick(1, 1, 2, 3) if name in late else 0,
                last=self.pick(*(p for p, on in lines if on.where == name))
                if name in used
                else None,
                down=tuple(self.window(2) for _ in range(self.pick(1, 1, 1, 2) * (name in down))),
            )
            for name in names
        )

    def changeovers(self, names, lines):
        shared = [
            (a, b) for (a, x), (b, y) in permutations(lines, 2) if a != b and x.where == y.where
        ]
        pairs = [(None, None), *sorted(set(shared)) * 2]
        found = []
        if self.chance(8 if self.focus == "last" else 3):
            for _ in range(self.pick(1, 2)):
                before, after = self.pick(*pairs, (None, self.pick(*names)))
                if before and self.chance(3):
                    found.append(FloorChange(before, after, forbidden=True))
                else:
                    found.append(
                        FloorChange(before, after, self.pick(1, 2, 0), self.maybe(6, 1, 4))
                    )
        for before, after in self.some("cleaning", dict.fromkeys(pairs)):
            name = "Steam" if "utility" in self.has and self.chance(7) else "Crew"
            uses = (Use(name, self.pick(1, 1, 2)),)
            found.append(
                FloorChange(before, after, self.pick(1, 1, 2), self.maybe(3, 1, 4), uses=uses)
            )
        units = sorted({line.where for _, line in lines})
        only = self.maybe(2, *[(unit,) for unit in units], otherwise=())
        return (ChangeLines(tuple(found), only),) if found else ()

    def utilities(self, processes, changeovers):
        needs = [(use, p.size[1]) for p in processes for step in steps_of(p) for use in step.uses]
        needs += [(use, 0) for block in changeovers for line in block.lines for use in line.uses]
        found = []
        for name in sorted({use.utility for use, _ in needs}):
            most = max(use.at(size) for use, size in needs if use.utility == name)
            capacity, lower = most + self.maybe(2, 1), (0, most * HALF, max(0, most - 1))
            if self.chance(1):  # a shift, outside which there is less
                shift = Window(*self.pick((0, 3, 5), (1, 4, 4), (2, 6, None), (2, 5, 6)))
                found.append(Utility(name, self.pick(*lower), ((capacity, shift),)))
            else:
                windows = range(self.pick(0, 1, 1, 1, 2) or self.focus == "cleaning")
                during = tuple((self.pick(*lower), self.window(3 + self.busy)) for _ in windows)
                found.append(Utility(name, capacity, during))
        return tuple(found)

    def orders(self, rated):
        products = sorted({route[-1] for route in self.shape} - {"M"})
        names = products[: self.pick(3, 3, 3, 2)]
        for _ in range(self.pick(0, 1, 1, 2)):
            name = self.pick(*products, *products, *"M" * ("F>M" in self.shape))
            if len(names) < 3 and ("pickup" not in self.has or names.count(name) < 2):
                names.append(name)
        indices = range(len(names))
        optional, collected = self.some("penalty", indices), self.some("pickup", indices)
        amounts = (2, 1, 3, 2, 1 + HALF) if len(names) == 1 else (1, 1, 1, 2, 2, HALF)
        if self.busy and len(names) < 3:
            amounts = (2, 3, 2, 4) if len(names) == 1 else (2, 1, 2, 3)
        found = []
        for i, name in enumerate(names):
            due = self.maybe(9, 2, 3, 1, 4, 5, otherwise=None)
            if i in collected:
                due = self.pick(4, 3, 5, 6, self.hours - 1)
            elif rated and self.chance(5):
                due = self.pick(4, 5, self.hours - 1)
            release = self.maybe(2, 1, 2)
            deadline = self.maybe(2, self.hours - 1, self.hours - 2, 4, otherwise=None)
            order = FloorOrder(
                f"O{i + 1}",
                name,
                self.pick(*amounts) * self.step,
                release=min(release, due or release),
                due=due,
                deadline=deadline and max(deadline, due or 0),
                weight=self.maybe(3, 2, 3, otherwise=1),
                holding=self.pick(1, 2, HALF) * self.per_step if rated else None,
                backlog=self.pick(2, 1, 5) * self.per_step if rated else None,
                penalty=self.pick(2, 1, 4, 7, 20) if i in optional else None,
                pickup=i in collected,
            )
            found.append(order)
        return tuple(found)

    def materials(self, processes, orders, priced):
        collected = {order.material for order in orders if order.pickup}
        found = []
        for name in sorted({name for p in processes for name, _ in p.takes + p.makes}):
            stock, capacity = self.maybe(1, 1), None
            price = self.pick(8, 4, 12, -1) if priced else 0
            if name == "F":
                stock = (
                    self.pick(0, 1, 1, 2) if "supply" in self.has else self.maybe(1, 4, 3) or None
                )
                capacity = self.maybe(3, 2, 3, otherwise=None) if "supply" in self.has else None
                price = self.maybe(5, 1) if priced and stock is not None else 0
            elif name == "M":
                capacity = self.maybe(7, 0, 1, 1, 2, otherwise=None)
                price = self.maybe(3, 1, -1) if priced else 0
            elif name in collected or self.chance(2):
                capacity = self.pick(0, 0, 0, 1, 1, HALF)
            if capacity is not None:
                capacity = max(capacity, stock) * self.step
            stock = UNLIMITED if stock is None else stock * self.step
            found.append(Material(name, stock, capacity, price * self.per_step))
        return tuple(found)

    def supplies(self, materials):
        if "supply" not in self.has:
            return ()
        names = ["F", *self.maybe(6, ["F"], *[[m.name] for m in materials], otherwise=[])]
        return tuple(
            Supply(name, self.pick(2, 3, 2, 1) * self.step, self.pick(*times))
            for name, times in zip(names, [(1, 2, 3, 2, 0), (3, 4, 5, 2)], strict=False)
        )

    def objectives(self):
        timely = ((1, "holding"), (1, "backlog"))
        ranks = [((1, term),) for term in ("makespan", "tardiness", "cost", "late_orders")]
        first = self.pick(*ranks[:2], *ranks[:2], timely, *ranks[2:], ((1, "profit"),))
        other = self.pick(*(rank for rank in [*ranks, timely] if rank != first))
        maximize = first[0][1] == "profit"
        sign = -1 if maximize else 1
        other = tuple((sign * factor, term) for factor, term in other)
        objectives = self.pick([first], [first], [first + other], [first, other])
        if "penalty" in self.has:
            unmet = ((sign, "unmet"),)
            if maximize or self.chance(7):
                objectives[0] += unmet
            else:
                objectives.insert(0, unmet)
        return maximize, tuple(objectives)
