"""Tiny process plants, as plain data and as .plant text.

Times are whole hours, and batch sizes are multiples of `SIZE_STEP`.
"""

from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property

SIZE_STEP = 10
UTILITY = "Power"
JUNCTION = "Pipe"


@dataclass(frozen=True)
class Opening:
    quantity: int
    since: object = None  # (the start, the end) of its inflow
    tank: object = None


@dataclass(frozen=True)
class Material:
    name: str
    openings: tuple = ()
    capacity: object = None
    price: float = 0
    tanks: tuple = ()
    rest: object = None
    shelf_life: object = None
    disposal: float = 0

    @property
    def has_lots(self):
        return bool(self.tanks) or self.rest is not None or self.shelf_life is not None


@dataclass(frozen=True)
class Tank:
    name: str
    capacity: int
    ready: int = 0
    last: object = None
    down: tuple = ()  # of Window


@dataclass(frozen=True)
class Cleaning:
    time: int
    cost: int = 0
    uses: int = 0
    running: object = None
    idle: object = None
    worked: int = 0  # before the schedule begins
    idle_since: object = None


@dataclass(frozen=True)
class Unit:
    name: str
    ready: int = 0
    last: object = None
    down: tuple = ()
    tanks: object = None
    cleaning: object = None


@dataclass(frozen=True)
class Junction:
    """It links every unit to every other."""

    rate: int
    down: tuple = ()


@dataclass(frozen=True)
class Utility:
    capacity: object = None
    levels: tuple = ()  # of (capacity, Window)
    price: int = 0
    tariffs: tuple = ()  # of (price, Window)


@dataclass(frozen=True)
class On:
    unit: str
    sizes: tuple  # (the least, the most)
    time: object = None
    rate: object = None
    cost: int = 0
    setup: int = 0
    pausable: bool = False
    uses: int = 0


@dataclass(frozen=True)
class Process:
    """A task, or a recipe of two steps on different units. A material flows at 100%."""

    name: str
    takes: tuple
    makes: tuple
    steps: tuple  # for each step, a tuple of On
    most: object = 2  # batches. The oracle needs a number.
    after: object = None
    blocking: bool = False
    least_wait: int = 0
    most_wait: object = None

    @property
    def step_names(self):
        return (self.name,) if len(self.steps) == 1 else ("first", "second")


@dataclass(frozen=True)
class Change:
    """Between two processes on any unit, or between two materials in any tank."""

    before: str
    after: str
    time: int = 0
    cost: int = 0
    uses: int = 0
    forbidden: bool = False


@dataclass(frozen=True)
class Order:
    name: str
    material: str
    quantity: int
    due: object = None
    deadline: object = None
    release: int = 0
    weight: int = 1
    holding: float = 0
    backlog: float = 0
    penalty: object = None
    pickup: bool = False
    least: object = None
    shortage: float = 0


@dataclass(frozen=True)
class Supply:
    material: str
    quantity: int
    time: int
    for_orders: bool = False


@dataclass(frozen=True)
class ProcessPlant:
    horizon: int
    materials: tuple
    units: tuple
    processes: tuple
    orders: tuple
    objectives: tuple  # for each rank to minimise, a tuple of (factor, term)
    tanks: tuple = ()
    changes: tuple = ()
    tank_changes: tuple = ()
    supplies: tuple = ()
    utility: object = None
    junction: object = None
    has_resolution: bool = True

    maximize = False

    @cached_property
    def named(self):
        """Its parts by name. No two share one."""
        parts = self.materials + self.units + self.tanks + self.processes + self.orders
        return {part.name: part for part in parts}

    def text(self):
        return "".join(f"{statement}\n" for statement in _statements(self))


def rebuilt(thing, change):
    """A copy in which `change` has been applied to each part, from the inside out."""
    if isinstance(thing, tuple):
        return tuple(rebuilt(each, change) for each in thing)
    if not is_dataclass(thing):
        return thing
    parts = {field.name: rebuilt(getattr(thing, field.name), change) for field in fields(thing)}
    return change(replace(thing, **parts))


def _statements(plant):
    yield f"horizon {plant.horizon}"
    if plant.has_resolution:
        yield f"resolution time 1, quantity {SIZE_STEP}"
    yield from map(_material, plant.materials)
    yield from (_tank(plant, tank) for tank in plant.tanks)
    for unit in plant.units:
        yield from _unit(unit)
    if plant.junction:
        units = " ".join(unit.name for unit in plant.units)
        ends = f"from {units}", f"to {units}", f"rate {plant.junction.rate}"
        yield _statement(f"junction {JUNCTION}", *ends, *_stops(plant.junction))
    if plant.utility:
        yield _utility(plant.utility)
    for supply in plant.supplies:
        arrival = f"supply {supply.quantity} of {supply.material} at {supply.time}"
        yield arrival + ", for orders" * supply.for_orders
    yield from map(_process, plant.processes)
    if plant.changes:
        yield f"changeover {{ {'; '.join(map(_change, plant.changes))} }}"
    if plant.tank_changes:
        tanks = ", ".join(tank.name for tank in plant.tanks)
        yield f"changeover on {tanks} {{ {'; '.join(map(_change, plant.tank_changes))} }}"
    yield from map(_order, plant.orders)
    yield "minimize " + " then ".join(map(_rank, plant.objectives))


def _statement(head, *properties):
    written = ", ".join(filter(None, properties))
    return f"{head}: {written}" if written else head


def _given(keyword, value):
    return value is not None and f"{keyword} {value}"


def _nonzero(keyword, value):
    return _given(keyword, value or None)


def _range(low, high):
    return str(low) if low == high else f"{low}..{high}"


def _window(window):
    return f"{window.start}..{window.end}" + (f" every {window.every}" if window.every else "")


def _stops(equipment):
    return [f"down {_window(window)}" for window in equipment.down]


def _uses(user):
    return user.uses and f"uses {user.uses} of {UTILITY}"


def _since(opening):
    return f" since {_range(*opening.since)}" if opening.since else ""


def _material(material):
    return _statement(
        f"material {material.name}",
        material.tanks and f"in {' '.join(material.tanks)}",
        *(f"stock {each.quantity}{_since(each)}" for each in material.openings if not each.tank),
        _given("capacity", material.capacity),
        _nonzero("price", material.price),
        _given("rest", material.rest),
        _given("shelf life", material.shelf_life),
        _nonzero("disposal", material.disposal),
    )


def _tank(plant, tank):
    contents = [
        f"holds {opening.quantity} of {material.name}{_since(opening)}"
        for material in plant.materials
        for opening in material.openings
        if opening.tank == tank.name
    ]
    state = _nonzero("ready", tank.ready), _given("last", tank.last), *contents
    return _statement(f"tank {tank.name}", f"capacity {tank.capacity}", *state, *_stops(tank))


def _unit(unit):
    cleaning = unit.cleaning
    yield _statement(
        f"unit {unit.name}",
        _nonzero("ready", unit.ready),
        _given("last", unit.last),
        *_stops(unit),
        unit.tanks and f"tanks {' '.join(unit.tanks)}",
        cleaning and _nonzero("worked", cleaning.worked),
        cleaning and _given("idle since", cleaning.idle_since),
    )
    if cleaning:
        yield _statement(
            f"cleaning on {unit.name}",
            f"time {cleaning.time}",
            _nonzero("cost", cleaning.cost),
            _uses(cleaning),
            cleaning.running is not None and f"after {cleaning.running} h running",
            cleaning.idle is not None and f"after {cleaning.idle} h idle",
        )


def _utility(utility):
    return _statement(
        f"utility {UTILITY}",
        _given("capacity", utility.capacity),
        *(f"capacity {level} during {_window(window)}" for level, window in utility.levels),
        _nonzero("price", utility.price),
        *(f"price {price} during {_window(window)}" for price, window in utility.tariffs),
    )


def _on(line):
    return _statement(
        f"on {line.unit}",
        f"size {_range(*line.sizes)}",
        _given("time", line.time),
        _given("rate", line.rate),
        _nonzero("cost", line.cost),
        _nonzero("setup time", line.setup),
        line.pausable and "pausable",
        _uses(line),
    )


def _process(process):
    after = "" if process.after is None else f" after {process.after}"
    parts = [
        process.takes and f"takes {', '.join(process.takes)}",
        f"makes {', '.join(name + after for name in process.makes)}",
        process.most and f"batches 0..{process.most}",
        process.blocking and "storage none",
    ]
    if process.least_wait:
        most = "unlimited" if process.most_wait is None else process.most_wait
        parts.append(f"wait {process.least_wait}..{most}")
    else:
        parts.append(_given("wait", process.most_wait))
    steps = ["; ".join(map(_on, lines)) for lines in process.steps]
    if len(steps) == 1:
        return f"task {process.name} {{ {'; '.join(filter(None, parts + steps))} }}"
    for name, lines in zip(process.step_names, steps, strict=True):
        parts.append(f"step {name} {{ {lines} }}")
    return f"recipe {process.name} {{ {'; '.join(filter(None, parts))} }}"


def _change(change):
    needs = [f"time {change.time}", _nonzero("cost", change.cost), _uses(change)]
    return _statement(
        f"{change.before} -> {change.after}", *(["forbidden"] if change.forbidden else needs)
    )


def _order(order):
    amount = order.quantity if order.least is None else f"{order.least}..{order.quantity}"
    return _statement(
        f"order {order.name}",
        f"{amount} of {order.material}",
        _nonzero("release", order.release),
        _given("due", order.due),
        _given("deadline", order.deadline),
        order.weight != 1 and f"weight {order.weight}",
        _nonzero("holding", order.holding),
        _nonzero("backlog", order.backlog),
        _given("penalty", order.penalty),
        _nonzero("shortage", order.shortage),
        order.pickup and "pickup",
    )


def _rank(weights):
    terms = (term if factor == 1 else f"{factor} * {term}" for factor, term in weights)
    return " + ".join(terms).replace("+ -1 * ", "- ")
