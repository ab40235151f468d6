"""Tiny plants as plain data, and several ways to write one as .plant text.

Numbers are ints or Fractions, in hours and kilograms. A range is a pair (least, most).
"""

import random
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

UNLIMITED = "unlimited"
FEWEST = "fewest"


@dataclass(frozen=True)
class Material:
    name: str
    stock: object = 0  # a number or UNLIMITED
    capacity: object = None  # 0 is written as `perishable`
    price: object = 0
    holding: object = None
    backlog: object = None


@dataclass(frozen=True)
class Unit:
    name: str
    capacity: object = None
    types: tuple = ()


@dataclass(frozen=True)
class On:
    """An `on` line. `where` is a unit's name, or a tuple of type words for `on any ...`."""

    where: object
    size: object = None
    time: object = 1
    time_per_size: object = 0
    cost: object = 0
    cost_per_size: object = 0
    setup_time: object = 0
    setup_cost: object = 0

    def covers(self, unit):
        if isinstance(self.where, str):
            return self.where == unit.name
        return set(self.where) <= set(unit.types)


@dataclass(frozen=True)
class Task:
    name: str
    makes: tuple  # of (material, share), where a share is a number or a range, and 1 is 100%
    lines: tuple
    takes: tuple = ()
    size: object = None
    batches: object = None  # a range or FEWEST
    after: tuple = ()  # of (material, time), for products that do not arrive at the end


@dataclass(frozen=True)
class Change:
    """A changeover line. None for a task means `any`."""

    before: object
    after: object
    time: object = 0
    cost: object = 0
    forbidden: bool = False


@dataclass(frozen=True)
class ChangeLines:
    lines: tuple
    units: tuple = ()  # empty means every unit


@dataclass(frozen=True)
class ChangeTable:
    tasks: tuple
    times: tuple  # a row is "from", a column "to"
    units: tuple = ()

    @property
    def lines(self):
        return tuple(
            Change(before, after, time)
            for before, row in zip(self.tasks, self.times, strict=True)
            for after, time in zip(self.tasks, row, strict=True)
        )


@dataclass(frozen=True)
class Order:
    name: str
    material: str
    quantity: object
    release: object = 0
    due: object = None
    deadline: object = None
    weight: object = 1
    holding: object = None  # None means the material's rate
    backlog: object = None


@dataclass(frozen=True)
class TinyPlant:
    horizon: object  # None leaves it out
    step: object  # the quantity resolution, beside a time resolution of 1; None leaves both out
    materials: tuple
    units: tuple
    tasks: tuple
    orders: tuple = ()
    changeovers: tuple = ()
    fill_by_due_date: bool = False
    objectives: tuple = (((1, "makespan"),),)  # ranked sums of (coefficient, term)
    maximize: bool = False

    def text(self):
        return _Writer(self).text()


def share_range(share):
    return share if isinstance(share, tuple) else (share, share)


def renamed_text(plant, seed=0):
    """The same plant under quoted names that resemble syntax, or one another."""
    rng = random.Random(seed)
    spaces = {
        "material": plant.materials,
        "unit": plant.units,
        "task": plant.tasks,
        "order": plant.orders,
    }
    names = {}
    for space, things in spaces.items():
        pool = rng.choice(_AWKWARD)
        for thing, name in zip(things, rng.sample(pool, len(things)), strict=True):
            names[space, thing.name] = f'"{name}"'
    return _Writer(plant, names=names).text()


def reordered_text(plant, seed=0):
    """The same plant with everything shuffled whose order has no meaning."""
    return _Writer(plant, order=random.Random(seed)).text()


def remeasured_text(plant, seed=0):
    """The same plant, still in hours and kilograms, with numbers that carry other measures."""
    return _Writer(plant, measures=random.Random(seed)).text()


def loosened(plant):
    """(label, plant) pairs. Each keeps every schedule of `plant`, at a value that is no worse."""
    variants = [
        ("longer horizon", replace(plant, horizon=plant.horizon + 1)),
        ("no fill by due date", replace(plant, fill_by_due_date=False)),
    ]
    for field, loosen in _LOOSENERS.items():
        things = getattr(plant, field)
        for i, thing in enumerate(things):
            for label, looser in loosen(plant, thing):
                changed = replace(plant, **{field: _with(things, i, looser)})
                variants.append((f"{label} ({field}[{i}])", changed))
    return [(label, variant) for label, variant in variants if variant != plant]


def no_worse(plant, these, those):
    """Compare two tuples of ranked objective values. None, for infeasible, is the worst."""
    if these is None or those is None:
        return those is None
    return these >= those if plant.maximize else these <= those


def _with(things, i, thing):
    return (*things[:i], thing, *things[i + 1 :])


def _looser_orders(plant, order):
    yield "no release", replace(order, release=0)
    # Under `fill by due date`, moving an order's date changes which orders must precede it.
    if order.deadline is not None and (order.due is not None or not plant.fill_by_due_date):
        yield "later deadline", replace(order, deadline=order.deadline + 1)
    if order.due is not None and not plant.fill_by_due_date:
        yield "later due", replace(order, due=order.due + 1)


def _looser_tasks(plant, task):
    def wider(size):
        return size and (max(0, size[0] - plant.step), size[1] + plant.step)

    yield "any number of batches", replace(task, batches=None)
    if task.batches != FEWEST:  # there a larger size would allow fewer batches
        lines = tuple(replace(line, size=wider(line.size)) for line in task.lines)
        yield "wider sizes", replace(task, size=wider(task.size), lines=lines)
    lines = tuple(replace(line, setup_time=0) for line in task.lines)
    yield "no setup time", replace(task, lines=lines)


def _looser_units(plant, unit):
    if unit.capacity is not None and all(task.batches != FEWEST for task in plant.tasks):
        yield "larger unit", replace(unit, capacity=unit.capacity + plant.step)


def _looser_materials(plant, material):
    yield "no storage limit", replace(material, capacity=None)
    taken = any(name == material.name for task in plant.tasks for name, _ in task.takes)
    if taken and material.stock != UNLIMITED and material.price >= 0:
        yield "more feed", replace(material, stock=material.stock + plant.step, capacity=None)


def _looser_changeovers(plant, block):
    for i, line in enumerate(block.lines):
        if line.forbidden:
            lines = _with(block.lines, i, replace(line, forbidden=False))
            yield f"forbidden line {i} lifted", replace(block, lines=lines)


_LOOSENERS = {
    "orders": _looser_orders,
    "tasks": _looser_tasks,
    "units": _looser_units,
    "materials": _looser_materials,
    "changeovers": _looser_changeovers,
}

_AWKWARD = (
    ("a b", "a_b", "a-b", "a.b", "A B", "a  b", "a/b"),
    ("any", "size", "on", "order", "forbidden", "then", "makespan"),
    ("x#1", "x; y", "x, y", "{x}", "x -> y", "x: 50%", "x[1]"),
    ("1", "01", "1.0", "1..2", "2 t", "-1", "1e3"),
    ("Rührkessel", "反应釜", "реактор", "é", "<b>&", "it's", "%s {0}"),
    ("class", "None", "constraint", "var", "end", "model", "_"),
)


def _decimal(number):
    number = Fraction(number)
    text = f"{Decimal(number.numerator) / Decimal(number.denominator):f}"
    if Fraction(text) != number:
        raise ValueError(f"{number} has no exact decimal form")
    return text


class _Writer:
    def __init__(self, plant, names=None, order=None, measures=None):
        self.plant = plant
        self.names = names or {}
        self.order = order
        self.measures = measures

    def text(self):
        plant = self.plant
        free = [
            *self.settings(),
            *map(self.material, plant.materials),
            *map(self.unit, plant.units),
            *map(self.task, plant.tasks),
            *map(self.customer_order, plant.orders),
            *(["fill by due date"] if plant.fill_by_due_date else []),
            self.objective(),
        ]
        return "\n".join(self.mixed(free, map(self.changeover, plant.changeovers))) + "\n"

    def settings(self):
        if self.plant.horizon is not None:
            yield f"horizon {self.time(self.plant.horizon)}"
        if self.plant.step is not None:
            yield f"resolution time {self.time(1)}, quantity {self.quantity(self.plant.step)}"

    def mixed(self, free, ordered=()):
        """Both lists as one. Shuffling keeps the relative order of the second."""
        ordered = list(ordered)
        slots = [*free] + [None] * len(ordered)
        if self.order:
            self.order.shuffle(slots)
        rest = iter(ordered)
        return [next(rest) if slot is None else slot for slot in slots]

    def name(self, space, name):
        return self.names.get((space, name), name)

    def measured(self, number, factors):
        if not self.measures:
            return _decimal(number)
        measure, factor = self.measures.choice(factors)
        return f"{_decimal(number * factor)} {measure}"

    def time(self, hours):
        return self.measured(hours, [("min", 60), ("s", 3600), ("h", 1)])

    def quantity(self, kilograms):
        return self.measured(kilograms, [("t", Fraction(1, 1000)), ("g", 1000), ("kg", 1)])

    def span(self, pair, write):
        least, most = pair
        return write(least) if least == most else f"{write(least)}..{write(most)}"

    def statement(self, head, *properties):
        given = self.mixed([text for text in properties if text])
        return f"{head}: {', '.join(given)}" if given else head

    def rates(self, thing):
        rates = {"holding": thing.holding, "backlog": thing.backlog}
        return [f"{word} {_decimal(rate)}" for word, rate in rates.items() if rate is not None]

    def material(self, material):
        stock, capacity = material.stock, material.capacity
        return self.statement(
            f"material {self.name('material', material.name)}",
            stock and f"stock {stock if stock == UNLIMITED else self.quantity(stock)}",
            "perishable" if capacity == 0 else capacity and f"capacity {self.quantity(capacity)}",
            material.price and f"price {_decimal(material.price)}",
            *self.rates(material),
        )

    def unit(self, unit):
        return self.statement(
            f"unit {self.name('unit', unit.name)}",
            unit.types and f"type {' '.join(unit.types)}",
            unit.capacity is not None and f"capacity {self.quantity(unit.capacity)}",
        )

    def flows(self, flows, after=()):
        def flow(name, share):
            shares = share if isinstance(share, tuple) else (share,)
            percent = "..".join(f"{_decimal(100 * part)}%" for part in shares)
            delay = "".join(f" after {self.time(time)}" for late, time in after if late == name)
            return ("" if share == 1 else f"{percent} ") + self.name("material", name) + delay

        return ", ".join(flow(name, share) for name, share in self.mixed(flows))

    def task(self, task):
        batches = task.batches
        free = [
            task.takes and f"takes {self.flows(task.takes)}",
            task.makes and f"makes {self.flows(task.makes, task.after)}",
            task.size and f"size {self.span(task.size, self.quantity)}",
            batches and f"batches {batches if batches == FEWEST else self.span(batches, str)}",
        ]
        body = self.mixed([text for text in free if text], map(self.on, task.lines))
        return _block(f"task {self.name('task', task.name)}", body)

    def on(self, line):
        def linear(fixed, per_size, write):
            parts = [fixed and write(fixed), per_size and f"{_decimal(per_size)} * size"]
            return " + ".join(part for part in parts if part)

        named = isinstance(line.where, str)
        time = linear(line.time, line.time_per_size, self.time)
        cost = linear(line.cost, line.cost_per_size, _decimal)
        return self.statement(
            f"on {self.name('unit', line.where) if named else ' '.join(('any', *line.where))}",
            line.size and f"size {self.span(line.size, self.quantity)}",
            time and f"time {time}",
            cost and f"cost {cost}",
            line.setup_time and f"setup time {self.time(line.setup_time)}",
            line.setup_cost and f"setup cost {_decimal(line.setup_cost)}",
        )

    def changeover(self, block):
        units = ", ".join(self.name("unit", name) for name in self.mixed(block.units))
        head = f"changeover on {units}" if units else "changeover"
        if isinstance(block, ChangeLines):
            return _block(head, map(self.change, block.lines))
        names = [self.name("task", name) for name in block.tasks]
        rows, columns = (self.mixed(range(len(names))) for _ in range(2))
        table = [["", *(names[j] for j in columns)]]
        table += [[names[i], *(_decimal(block.times[i][j]) for j in columns)] for i in rows]
        return _block(head, (" ".join(f"{cell:4}" for cell in row).rstrip() for row in table))

    def change(self, line):
        ends = (line.before, line.after)
        head = " -> ".join("any" if name is None else self.name("task", name) for name in ends)
        if line.forbidden:
            return f"{head}: forbidden"
        return self.statement(
            head,
            (line.time or not line.cost) and f"time {self.time(line.time)}",
            line.cost and f"cost {_decimal(line.cost)}",
        )

    def customer_order(self, order):
        what = f"{self.quantity(order.quantity)} of {self.name('material', order.material)}"
        properties = [
            order.release and f"release {self.time(order.release)}",
            order.due is not None and f"due {self.time(order.due)}",
            order.deadline is not None and f"deadline {self.time(order.deadline)}",
            order.weight != 1 and f"weight {_decimal(order.weight)}",
            *self.rates(order),
        ]
        given = self.mixed([text for text in properties if text])
        return f"order {self.name('order', order.name)}: {', '.join([what, *given])}"

    def objective(self):
        def total(terms):
            return " ".join(
                ("- " if factor < 0 else "+ ")
                + (term if abs(factor) == 1 else f"{_decimal(abs(factor))} * {term}")
                for factor, term in terms
            ).removeprefix("+ ")

        sense = "maximize" if self.plant.maximize else "minimize"
        return f"{sense} {' then '.join(map(total, self.plant.objectives))}"


def _block(head, body):
    return "\n".join([f"{head} {{", *(f"  {line}" for line in body), "}"])
