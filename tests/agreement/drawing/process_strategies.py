"""Draws tiny process plants from a seed, in a plain loop or as a Hypothesis strategy.

`process_plant` only draws. `solved_plant` draws until the oracle has solved a plant, and prefers
one whose optimum depends on the focus:

    for seed in range(100):
        plant, best = solved_plant(seed, "tanks")
        print(plant.text(), best and best.objectives)
"""

from contextlib import suppress
from dataclasses import replace
from itertools import product
from random import Random

from hypothesis import strategies as st

from ..oracles.floor_oracle import TooLarge
from ..oracles.process_oracle import process_optimum
from .floor_plants import Window
from .process_plants import (
    Change,
    Cleaning,
    Junction,
    Material,
    On,
    Opening,
    Order,
    Process,
    ProcessPlant,
    Supply,
    Tank,
    Unit,
    Utility,
    rebuilt,
)

FOCI = (
    *("lines", "rest", "shelf life", "least waits", "junction stops", "tanks", "tank changeovers"),
    *("cleaning", "prices", "ranges", "earliness", "order supplies"),
)
OLDER = (
    *("stops", "utility", "changeovers", "setups", "releases", "deadlines", "pickup", "penalty"),
    *("stock", "capacity", "supplies", "recipes", "delays", "value", "priced amounts", "ranks"),
)
MOST_TRIALS = 5000
ATTEMPTS = 6  # then the nearest miss will do

# For each process, what it takes and makes, and its most batches. A and B are ordered.
FLAT = ((">A3",), (">A2", ">B1"), (">A2", ">B1"), (">A1", ">B1"))
CHAINS = (
    *[(">M2", "M>A2"), (">M2", "M>A1"), (">M1", "M>A2")] * 2,
    (">M1", "M>A1", "M>B1"),
    (">M2", "M>A1", "M>B1"),
    (">M1", "M>N1", "N>A1"),
    (">M1", ">N1", "MN>A1"),
    (">MB2", "M>A1"),
)
TWO_CHAINS = (">M1", "M>A1", ">N1", "N>B1")


def tiny_process_plants(focus=None, mixed=True):
    """A strategy for what `solved_plant` returns."""
    return st.integers(0, 2**32).map(lambda seed: solved_plant(seed, focus, mixed))


def process_plant(seed, focus=None, mixed=True, among=FOCI):
    """A plant with the construct `focus`, and if `mixed`, with a few of `among` and of OLDER."""
    random = Random(f"{seed} {focus}")
    return _Drawer(random, _traits(random, focus, mixed, among)).plant()


def solved_plant(seed, focus=None, mixed=True, among=FOCI):
    """A plant as from `process_plant`, and its optimum. About one in eight has no schedule."""
    random, misses = Random(f"{seed} {focus}"), []
    is_feasible = random.random() < 0.9
    while len(misses) < ATTEMPTS:
        plant = _Drawer(random, _traits(random, focus, mixed, among)).plant()
        with suppress(TooLarge):
            best = process_optimum(plant, MOST_TRIALS)
            as_drawn = (best is not None) == is_feasible
            if as_drawn and (not focus or _matters(plant, best, focus)):
                return plant, best
            misses.append((as_drawn, plant, best))
    return max(misses, key=lambda miss: (miss[0], miss[2] is not None))[1:]


def _matters(plant, best, focus):
    other = process_optimum(without(plant, focus), MOST_TRIALS)
    return (best and best.objectives) != (other and other.objectives)


def without(plant, construct):
    """The plant less one of FOCI."""
    kind, blank = _BLANKS[construct]
    return rebuilt(plant, lambda part: blank(part) if isinstance(part, kind) else part)


def _without_earliness(plant):
    ranks = (tuple(each for each in rank if each[1] != "earliness") for rank in plant.objectives)
    return replace(plant, objectives=tuple(ranks))


def _out_of_tanks(material):
    openings = tuple(replace(opening, tank=None) for opening in material.openings)
    return replace(material, tanks=(), openings=openings)


_BLANKS = {
    "lines": (On, lambda on: replace(on, rate=None, time=on.time or on.sizes[1] // on.rate)),
    "rest": (Material, lambda material: replace(material, rest=None)),
    "shelf life": (Material, lambda material: replace(material, shelf_life=None)),
    "least waits": (Process, lambda process: replace(process, least_wait=0)),
    "junction stops": (Junction, lambda junction: replace(junction, down=())),
    "tanks": (Material, _out_of_tanks),
    "tank changeovers": (ProcessPlant, lambda plant: replace(plant, tank_changes=())),
    "cleaning": (Unit, lambda unit: replace(unit, cleaning=None)),
    "prices": (Utility, lambda utility: replace(utility, tariffs=())),
    "ranges": (Order, lambda order: replace(order, least=None)),
    "earliness": (ProcessPlant, _without_earliness),
    "order supplies": (Supply, lambda supply: replace(supply, for_orders=False)),
}


def _traits(random, focus, mixed, among):
    if focus is not None and focus not in FOCI:
        raise ValueError(f"unknown focus {focus}")
    traits = {focus or random.choice(among)}
    if mixed:
        traits.update(name for name in among if random.random() < 0.18)
        traits.update(name for name in OLDER if random.random() < 0.2)
    if "tank changeovers" in traits:
        traits.add("tanks")
    if traits & {"least waits", "junction stops"}:
        traits.add("recipes")
    return traits


class _Drawer:
    def __init__(self, random, traits):
        self.random, self.traits = random, traits
        self.shape = self.draw_shape()
        self.made = sorted({name for each in self.shape for name in each.split(">")[1][:-1]})
        self.products = [name for name in self.made if name in "AB"]
        self.in_tanks = [name for name in self.made if name in "MN" and "tanks" in traits]
        self.tank_names = ("T1", "T2")[: self.pick(1, 1, 2)] if self.in_tanks else ()
        self.has_utility = bool(traits & {"utility", "prices"})

    def pick(self, *among):
        return self.random.choice(among)

    def has(self, trait, chance=0.7):
        return trait in self.traits and self.random.random() < chance

    def draw_shape(self):
        if self.has("tank changeovers", 0.5) or self.has("tanks", 0.2):
            return TWO_CHAINS
        is_of_stocks = self.traits & {"lines", "rest", "shelf life", "capacity"}
        is_chain = "tanks" in self.traits or self.random.random() < (0.75 if is_of_stocks else 0.2)
        return self.pick(*(CHAINS if is_chain else FLAT))

    def plant(self):
        recipe = self.random.randrange(len(self.shape)) if "recipes" in self.traits else None
        processes = tuple(self.process(each, n == recipe) for n, each in enumerate(self.shape))
        lines = [line for process in processes for step in process.steps for line in step]
        orders = tuple(self.orders(processes))
        materials = tuple(self.material(name, lines, orders) for name in self.made)
        materials = self.with_contents(materials)
        names = sorted({line.unit for line in lines})
        return ProcessPlant(
            horizon=self.pick(6, 7, 8) + len(self.traits & {"recipes", "rest", "cleaning"}),
            materials=materials,
            units=tuple(self.unit(name, processes) for name in names),
            processes=processes,
            orders=orders,
            objectives=self.objectives(),
            tanks=tuple(self.tank(name, materials) for name in self.tank_names),
            changes=tuple(self.changes([process.name for process in processes])),
            tank_changes=tuple(self.tank_changes()),
            supplies=tuple(self.supplies()),
            utility=self.utility() if self.has_utility else None,
            junction=self.junction() if recipe is not None else None,
        )

    def window(self):
        start = self.pick(1, 2, 2, 3, 4, 5)
        return Window(start, start + self.pick(1, 1, 2), self.pick(None, None, None, 4))

    def uses(self):
        return self.pick(0, 1, 1, 2) if self.has_utility else 0

    def process(self, shape, is_recipe):
        takes, makes = shape[:-1].split(">")
        process = Process(f"Make{makes}", tuple(takes), tuple(makes), (), int(shape[-1]))
        sizes = self.pick((10, 10), (10, 20), (10, 20), (20, 20))
        if is_recipe:
            least = self.pick(1, 1, 2) if "least waits" in self.traits else 0
            sizes = sizes if process.most == 1 else (sizes[0], sizes[0])
            return replace(
                process,
                steps=tuple((self.on(unit, sizes, self.pick(1, 1, 2)),) for unit in "UV"),
                most=min(process.most, 2),
                blocking=self.pick(False, True),
                least_wait=least,
                most_wait=self.pick(None, least, least, least + 1),
            )
        usual = "V" if takes else "U"
        units = self.pick(*[usual] * 6, "U", "W", *[usual + "W"] * (process.most == 1))
        lines = tuple(self.task_line(unit, sizes) for unit in units)
        is_delayed = self.has("delays") and not any(line.rate for line in lines)
        return replace(process, steps=(lines,), after=self.pick(1, 3) if is_delayed else None)

    def task_line(self, unit, sizes):
        if not self.has("lines"):
            return self.on(unit, sizes, self.pick(1, 1, 2, 2, 3))
        rate = self.pick(10, 20) if sizes == (20, 20) else self.pick(10, 10, 10, 5)
        return replace(self.on(unit, sizes, None), rate=rate)

    def on(self, unit, sizes, time):
        return On(
            unit,
            sizes,
            time,
            cost=self.pick(0, 1, 3),
            setup=int(self.has("setups", 0.5)),
            pausable=self.has("stops", 0.5),
            uses=self.uses() or int(self.has("prices")),
        )

    def material(self, name, lines, orders):
        pick, has, is_ordered = self.pick, self.has, name in self.products
        rest = pick(0, 1, 1, 2) if has("rest", 0.5 if is_ordered else 0.9) else None
        life = None
        if has("shelf life", 0.6 if is_ordered else 0.9):
            life = (rest or 0) + pick(1, 1, 2, 2, 3)
        material = Material(
            name, rest=rest, shelf_life=life, disposal=pick(0, 0.1, 1) if life else 0
        )
        material = replace(material, price=pick(-0.1, 0.2, 1) if has("value") else 0)
        if name in self.in_tanks:
            tanks = pick(self.tank_names, self.tank_names, self.tank_names[-1:])
            return replace(material, tanks=tanks)
        quantities = pick((10,), (10,), (20,), (10, 20)) if has("stock", 0.6) else ()
        openings = tuple(Opening(each, self.since(material)) for each in quantities)
        if len(openings) > 1 and not all(opening.since for opening in openings):
            openings = openings[:1]
        is_picked_up = any(order.pickup and order.material == name for order in orders)
        is_limited = has("capacity") or is_picked_up or (not is_ordered and has("lines", 0.4))
        if is_picked_up and len(orders) > 1 and any(line.rate for line in lines):
            is_limited = False  # the best allocation need not be whole
        capacity = max(pick(0, 10, 10, 20), sum(quantities)) if is_limited else None
        return replace(material, openings=openings, capacity=capacity)

    def since(self, material):
        if material.rest is None and material.shelf_life is None:
            return None
        choices = [(0, 0), (-1, -1), (-2, -1), (-2, -2)]
        return self.pick(None, *(c for c in choices if -c[0] <= (material.shelf_life or 2)))

    def with_contents(self, materials):
        """The materials, of which one may have an opening lot in a tank."""
        if not self.in_tanks or not (self.has("stock") or self.has("tanks", 0.15)):
            return materials
        name = self.pick(*self.in_tanks)
        return tuple(
            replace(each, openings=(Opening(10, self.since(each), self.pick(*each.tanks)),))
            if each.name == name
            else each
            for each in materials
        )

    def tank(self, name, materials):
        down = (self.window(),) if self.has("stops", 0.6) or self.has("tanks", 0.15) else ()
        tank = Tank(name, self.pick(10, 20, 20, 30), down=down)
        if any(opening.tank == name for each in materials for opening in each.openings):
            return tank
        kept = [each.name for each in materials if name in each.tanks]
        last = self.pick(*kept) if kept and self.has("tank changeovers", 0.4) else None
        return replace(tank, ready=self.pick(0, 0, 0, 2, 3), last=last)

    def unit(self, name, processes):
        pick, has = self.pick, self.has
        own = [p.name for p in processes if any(on.unit == name for s in p.steps for on in s)]
        is_piped = len(self.tank_names) > 1 and has("tanks", 0.25)
        return Unit(
            name,
            ready=pick(1, 2) if has("stops", 0.3) else 0,
            last=pick(*own) if has("changeovers", 0.3) else None,
            down=(self.window(),) if has("stops") else (),
            tanks=self.tank_names[-1:] if is_piped else None,
            cleaning=self.cleaning(name, processes) if has("cleaning", 0.85) else None,
        )

    def cleaning(self, unit, processes):
        pick = self.pick
        lines = [on for p in processes for step in p.steps for on in step if on.unit == unit]
        longest = max(line.time or line.sizes[0] // line.rate for line in lines)
        running, idle = longest + pick(0, 0, 1, 2), pick(0, 1, 1, 2)
        running, idle = pick((running, None), (running, None), (None, idle), (running, idle))
        return Cleaning(
            time=pick(1, 1, 2),
            cost=pick(0, 2, 5),
            uses=self.uses(),
            running=running,
            idle=idle,
            worked=0 if running is None else pick(0, 0, 1, running),
            idle_since=None if idle is None else pick(None, None, -1, -3),
        )

    def junction(self):
        if "junction stops" in self.traits:
            return Junction(10, (self.window(),))
        return self.pick(None, None, Junction(10))

    def utility(self):
        pick, utility = self.pick, Utility()
        if "utility" in self.traits:
            levels = pick((), ((pick(0, 1), self.window()),))
            utility = Utility(pick(2, 2, 3), levels)
        if "prices" in self.traits:
            price = pick(0, 1, 2, 3)
            others = [other for other in (0, 1, 4) if other != price]
            tariffs = tuple((pick(*others), self.window()) for _ in range(pick(1, 1, 2)))
            utility = replace(utility, price=price, tariffs=tariffs)
        return utility

    def changes(self, names):
        for before, after in product(names, repeat=2):
            if self.has("changeovers", 0.5):
                change = Change(before, after, self.pick(1, 1, 2), self.pick(0, 2), self.uses())
                yield (
                    Change(before, after, forbidden=True)
                    if self.has("changeovers", 0.1)
                    else change
                )

    def tank_changes(self):
        """No way through a third lot is quicker or cheaper than the direct changeover."""
        cost, uses = self.pick(0, 2), self.uses()
        for before, after in product(self.in_tanks, repeat=2):
            if self.has("tank changeovers", 0.8 if before == after else 1):
                yield Change(before, after, self.pick(1, 1, 2), cost, uses)

    def supplies(self):
        if "order supplies" in self.traits:
            yield Supply(self.pick(*self.products), self.pick(10, 20), self.pick(1, 3, 5), True)
        if "supplies" in self.traits:
            yield Supply(self.pick(*self.made), 10, self.pick(0, 1, 3))

    def orders(self, processes):
        pick, has = self.pick, self.has
        for name in self.products:
            maker = next(process for process in processes if name in process.makes)
            most = min(
                p.most * p.steps[0][0].sizes[1] for p in processes if p is maker or maker.takes
            )
            is_shared = most > 10 and self.random.random() < 0.3
            for index in range(1, 2 + is_shared):
                quantity = 10 if is_shared else min(most, pick(10, 20, 20, 30))
                order = Order(
                    f"{name}{index}",
                    name,
                    quantity,
                    due=pick(1, 2, 3, 4, 5, 6),
                    deadline=pick(4, 5, 6) if has("deadlines") or has("ranges", 0.4) else None,
                    release=pick(1, 2, 3) if has("releases", 0.6) else 0,
                    weight=pick(1, 1, 3),
                    pickup=has("pickup"),
                )
                if "priced amounts" in self.traits:
                    order = replace(order, holding=pick(0, 0.1), backlog=pick(0.1, 0.5))
                if has("ranges", 0.8):
                    least, top = pick(0, 0, quantity), quantity + 10
                    yield replace(order, quantity=top, least=least, shortage=pick(0.1, 0.3, 1))
                else:
                    yield replace(order, penalty=pick(2, 6, 20) if has("penalty") else None)

    def objectives(self):
        pick, traits = self.pick, self.traits
        terms = {pick("makespan", "makespan", "tardiness", "tardiness", "late_orders", "cost")}
        if "prices" in traits or self.has("cleaning", 0.4) or self.has("tank changeovers", 0.4):
            terms = terms | {"cost"} if pick(True, False) else {"cost"}
        terms |= {"earliness"} & traits
        terms |= {"unmet"} if traits & {"penalty", "ranges"} else set()
        terms |= {"disposal"} if self.has("shelf life") else set()
        terms |= {"holding", "backlog"} if "priced amounts" in traits else set()
        first = [(pick(1, 1, 1, 2), term) for term in sorted(terms)]
        first += [(-1, "value")] if "value" in traits else []
        if "ranks" in traits:
            return tuple(first), ((1, pick("makespan", "cost", "tardiness")),)
        return (tuple(first),)
