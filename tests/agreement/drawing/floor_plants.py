"""Tiny plants with the constructs of a real floor, as plain data and as .plant text."""

from dataclasses import dataclass, replace

from .plants import Change, On, Order, Task, Unit, _decimal
from .recipe_strategies import Recipe, RecipePlant, Step, _RecipeWriter


@dataclass(frozen=True)
class Window:
    start: int
    end: int
    every: object = None

    def covers(self, hour):
        """Whether the hour that begins at `hour` lies inside."""
        since = hour - self.start
        return since >= 0 and (since % self.every if self.every else since) < self.end - self.start


@dataclass(frozen=True)
class Utility:
    name: str
    capacity: object
    during: tuple = ()  # of (capacity, Window)

    def capacity_at(self, hour):
        return min((n for n, window in self.during if window.covers(hour)), default=self.capacity)


@dataclass(frozen=True)
class Use:
    utility: str
    amount: object
    per_size: object = 0

    def at(self, size):
        return self.amount + self.per_size * size


@dataclass(frozen=True)
class Supply:
    material: str
    quantity: object
    time: int


@dataclass(frozen=True)
class FloorUnit(Unit):
    ready: int = 0
    last: object = None  # the name of a process
    down: tuple = ()  # of Window

    def is_down(self, hour):
        return any(window.covers(hour) for window in self.down)


@dataclass(frozen=True)
class FloorOn(On):
    pausable: bool = False


@dataclass(frozen=True)
class FloorTask(Task):
    uses: tuple = ()
    campaign: object = None


@dataclass(frozen=True)
class FloorStep(Step):
    uses: tuple = ()


@dataclass(frozen=True)
class FloorRecipe(Recipe):
    campaign: object = None


@dataclass(frozen=True)
class FloorChange(Change):
    uses: tuple = ()


@dataclass(frozen=True)
class FloorOrder(Order):
    penalty: object = None
    pickup: bool = False


@dataclass(frozen=True)
class FloorPlant(RecipePlant):
    """Its parts are of the Floor classes above, and its changeovers are ChangeLines."""

    utilities: tuple = ()
    supplies: tuple = ()

    def text(self):
        return _FloorWriter(self).text()


def steps_of(process):
    """Things with a `name`, `lines` and `uses`. A task is its own step."""
    return (process,) if isinstance(process, Task) else process.steps


def without(plant, construct):
    """The plant less one construct. "utility" is what steps use, "cleaning" what changeovers do."""
    kinds, blank = _BLANKS[construct]

    def strip(thing):
        if isinstance(thing, str):  # a unit's name in a changeover block
            return thing
        if isinstance(thing, kinds):
            thing = replace(thing, **blank)
        parts = {name: tuple(map(strip, getattr(thing, name, ()))) for name in _PARTS}
        return replace(thing, **{name: things for name, things in parts.items() if things})

    return strip(plant)


_PARTS = ("units", "tasks", "recipes", "steps", "lines", "changeovers", "orders")
_BLANKS = {
    "ready": (FloorUnit, {"ready": 0}),
    "last": (FloorUnit, {"last": None}),
    "down": (FloorUnit, {"down": ()}),
    "pausable": (FloorOn, {"pausable": False}),
    "utility": ((FloorTask, FloorStep), {"uses": ()}),
    "cleaning": (FloorChange, {"uses": ()}),
    "supply": (FloorPlant, {"supplies": ()}),
    "campaign": ((FloorTask, FloorRecipe), {"campaign": None}),
    "penalty": (FloorOrder, {"penalty": None}),
    "pickup": (FloorOrder, {"pickup": False}),
}


class _FloorWriter(_RecipeWriter):
    def text(self):
        more = [*map(self.utility, self.plant.utilities), *map(self.supply, self.plant.supplies)]
        return super().text() + "".join(f"{statement}\n" for statement in more)

    def utility(self, utility):
        during = (f"capacity {_decimal(n)} during {_window(w)}" for n, w in utility.during)
        head = f"utility {utility.name}"
        return self.statement(head, f"capacity {_decimal(utility.capacity)}", *during)

    def supply(self, supply):
        return f"supply {self.quantity(supply.quantity)} of {supply.material} at {supply.time}"

    def unit(self, unit):
        return _extended(
            super().unit(unit),
            unit.ready and f"ready {unit.ready}",
            unit.last and f"last {unit.last}",
            *(f"down {_window(window)}" for window in unit.down),
        )

    def on(self, line):
        return _extended(super().on(line), line.pausable and "pausable")

    def task(self, task):
        return _with_lines(super().task(task), *map(_use, task.uses), *_campaign(task))

    def recipe(self, recipe):
        return _with_lines(super().recipe(recipe), *_campaign(recipe))

    def step(self, step):
        return "; ".join([super().step(step).removesuffix(" }"), *map(_use, step.uses)]) + " }"

    def change(self, line):
        return _extended(super().change(line), *map(_use, line.uses))

    def customer_order(self, order):
        return _extended(
            super().customer_order(order),
            order.penalty is not None and f"penalty {_decimal(order.penalty)}",
            order.pickup and "pickup",
        )


def _window(window):
    return f"{window.start}..{window.end}" + (f" every {window.every}" if window.every else "")


def _use(use):
    parts = [
        use.amount and _decimal(use.amount),
        use.per_size and f"{_decimal(use.per_size)} * size",
    ]
    return f"uses {' + '.join(filter(None, parts))} of {use.utility}"


def _campaign(process):
    return [f"campaign {process.campaign}"] if process.campaign else []


def _extended(statement, *properties):
    more = ", ".join(filter(None, properties))
    return f"{statement}{',' if ':' in statement else ':'} {more}" if more else statement


def _with_lines(block, *lines):
    return block.removesuffix("}") + "".join(f"  {line}\n" for line in lines) + "}"
