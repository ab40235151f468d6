"""The plant: typed, immutable objects with their source spans. Nothing after this sees syntax.

Numbers are exact and in the plant's measures. `None` as a limit means that there is none.
Objects compare by identity, so that each can be a node of the graph.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import ceil
from typing import Literal, overload

from plantc.compiler.plant.calendars import Level, Tariff, Window
from plantc.compiler.plant.earlier_plan import EarlierPlan
from plantc.compiler.plant.stated import Pin, StatedBatch
from plantc.grammar.source import Span

ZERO = Fraction(0)
ONE = Fraction(1)

ORDER_TERMS = ("tardiness", "late_orders", "holding", "backlog", "earliness")
TERMS = ("makespan", *ORDER_TERMS, "unmet", "cost", "value", "profit", "disposal")
CYCLE_TERMS = ("cost", "holding", "rework", "disposal")


@dataclass(frozen=True, slots=True)
class Range:
    """The numbers from `low` to `high`, both included. With no `high`, it has no end."""

    low: Fraction = ZERO
    high: Fraction | None = None

    @property
    def is_empty(self) -> bool:
        """Whether it holds no number."""
        return self.high is not None and self.high < self.low

    def __contains__(self, value: Fraction) -> bool:
        return self.low <= value and (self.high is None or value <= self.high)

    def __and__(self, other: Range) -> Range:
        highs = [high for high in (self.high, other.high) if high is not None]
        return Range(max(self.low, other.low), min(highs, default=None))

    def __or__(self, other: Range) -> Range:
        """The smallest range that holds both."""
        high = None if self.high is None or other.high is None else max(self.high, other.high)
        return Range(min(self.low, other.low), high)

    def scaled(self, factor: Fraction) -> Range:
        """The range with both ends multiplied by a factor."""
        return Range(self.low * factor, None if self.high is None else self.high * factor)


@dataclass(frozen=True, slots=True)
class Linear:
    """A time or cost that grows with the load."""

    fixed: Fraction = ZERO
    per_size: Fraction = ZERO

    @overload
    def at(self, load: Fraction) -> Fraction: ...
    @overload
    def at(self, load: float) -> float: ...
    def at(self, load: Fraction | float) -> Fraction | float:
        """The value for a load, which is exact if the load is."""
        if isinstance(load, float):  # much faster than mixed arithmetic
            return float(self.fixed) + float(self.per_size) * load
        return self.fixed + self.per_size * load

    def for_share(self, share: Fraction) -> Linear:
        """The same, as a function of the batch size."""
        return Linear(self.fixed, self.per_size * share)


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """A named part of the plant, with the place where it is declared."""

    name: str
    span: Span

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"


@dataclass(frozen=True, eq=False, repr=False)
class Material(Node):
    """Something that batches take or make. A `stock` of None is unlimited."""

    stock: Fraction | None
    capacity: Fraction | None
    price: Fraction
    holding: Fraction
    backlog: Fraction
    demand: Fraction
    disposal: Fraction | None
    types: frozenset[str] = frozenset()
    tanks: tuple[str, ...] = ()
    """The tanks that it is kept in, if any. Its `stock` and `capacity` are then their totals."""
    rest: Fraction | None = None
    shelf_life: Fraction | None = None

    @property
    def has_lots(self) -> bool:
        """Whether its amounts are kept apart as lots."""
        return bool(self.tanks) or self.rest is not None or self.shelf_life is not None


@dataclass(frozen=True, slots=True)
class OpeningLot:
    """A part of the opening stock of a material that has lots. The parts add up to its `stock`."""

    material: str
    quantity: Fraction
    since: tuple[Fraction, Fraction] | None
    """When its inflow started and ended. With None, it has rested, and its life starts at 0."""
    tank: str | None
    span: Span


@dataclass(frozen=True, slots=True)
class Cleaning:
    """A unit's `cleaning` statement."""

    time: Fraction
    cost: Fraction
    uses: tuple[tuple[str, Fraction], ...]
    running: Fraction | None
    """The longest that the unit works between two cleanings."""
    idle: Fraction | None
    """The longest from the end of a step or a cleaning to the start of the next step."""
    span: Span


@dataclass(frozen=True, eq=False, repr=False)
class Unit(Node):
    """A piece of equipment that runs one step at a time."""

    types: frozenset[str]
    capacity: Fraction | None
    ready: Fraction = ZERO
    last: str | None = None
    """The process that it ran before the schedule begins."""
    down: tuple[Window, ...] = ()
    tanks: frozenset[str] | None = None
    """The tanks that it can fill or draw. None stands for all."""
    cleaning: Cleaning | None = None
    worked: Fraction = ZERO
    """Its running time since its last cleaning, when the schedule begins."""
    idle_since: Fraction | None = None
    """When its idle time began. With None, that is at `ready`."""
    shifts: tuple[tuple[int, int], ...] = ()
    """The shifts of the calendar that it `works`, in seconds from the start of a Monday. They only
    divide its work list: `down` has all that the calendar means for a schedule."""

    def reaches(self, tank: str) -> bool:
        """Whether it can fill or draw a tank."""
        return self.tanks is None or tank in self.tanks


@dataclass(frozen=True, eq=False, repr=False)
class Tank(Node):
    """A vessel that holds one lot at a time."""

    types: frozenset[str]
    capacity: Fraction | None
    ready: Fraction = ZERO
    last: str | None = None
    """The material that it held before the schedule begins."""
    down: tuple[Window, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Utility(Node):
    """Something that steps and changeovers share up to a capacity, such as steam or a crew."""

    capacity: Fraction | None
    levels: tuple[Level, ...]
    """Each holds in place of `capacity`. Where they overlap, the lowest does."""
    price: Fraction = ZERO
    """For one unit of use, for one unit of time."""
    tariffs: tuple[Tariff, ...] = ()
    """Each holds in place of `price`. Where they overlap, the later one in this tuple does."""

    @property
    def has_price(self) -> bool:
        """Whether its use adds to the cost at some time."""
        return bool(self.price) or any(tariff.price for tariff in self.tariffs)

    @property
    def least_price(self) -> Fraction:
        """The lowest of its prices."""
        return min([self.price, *(tariff.price for tariff in self.tariffs)])

    def shifted(self, by: Fraction) -> Utility:
        """The same utility, with each of its periods later by some time."""
        levels = tuple(replace(each, window=each.window.shifted(by)) for each in self.levels)
        tariffs = tuple(replace(each, window=each.window.shifted(by)) for each in self.tariffs)
        return replace(self, levels=levels, tariffs=tariffs)

    @property
    def peak(self) -> Fraction | None:
        """The most that it can ever give, or None if that has no limit."""
        if self.capacity is None:
            return None
        return max([self.capacity, *(level.capacity for level in self.levels)])


@dataclass(frozen=True, slots=True)
class Supply:
    """An amount of a material that arrives from outside at a fixed time."""

    material: str
    quantity: Fraction
    time: Fraction
    span: Span
    for_orders: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Junction(Node):
    """Piping that carries one load at a time, from a source unit to a target unit."""

    sources: tuple[str, ...]
    targets: tuple[str, ...]
    rate: Fraction | None
    down: tuple[Window, ...] = ()


@dataclass(frozen=True, slots=True)
class Mode:
    """How one unit runs one step."""

    unit: str
    load: Range
    """The `size` of the `on` line, cut to the unit's capacity."""
    time: Linear
    cost: Linear
    setup_time: Fraction
    setup_cost: Fraction
    span: Span
    pausable: bool = False
    uses: Mapping[str, Linear] = field(default_factory=dict)
    """By utility."""
    rate: Fraction | None = None
    """With one, the unit is a line: `time` is the load over the rate, and the batch's materials
    flow evenly while it works."""


@dataclass(frozen=True, eq=False, repr=False)
class Step(Node):
    """One stage of a process. Its load is `share` times the size of the batch."""

    process: str
    share: Fraction
    predecessors: tuple[str, ...]
    modes: Mapping[str, Mode]
    """By unit."""
    wait: Fraction | None
    """The longest wait after this step."""
    least_wait: Fraction = ZERO


@dataclass(frozen=True, slots=True)
class Flow:
    """A material that a process takes or makes, as a part of the batch size."""

    material: str
    low: Fraction
    high: Fraction
    after: Fraction | None
    span: Span

    @property
    def is_fixed(self) -> bool:
        """Whether its percentage is one number, and not a range."""
        return self.low == self.high


@dataclass(frozen=True, slots=True)
class Quality:
    """What decides the expected cost of rework for a campaign, in a cyclic plant."""

    target: Fraction
    tolerance: Fraction
    deviation: Fraction
    rework: Fraction


@dataclass(frozen=True, eq=False, repr=False)
class Process(Node):
    """A task or a recipe: what a batch takes and makes, and the steps that it runs."""

    takes: Mapping[str, Flow]
    makes: Mapping[str, Flow]
    size: Range
    batches: Range | Literal["fewest"]
    blocking: bool
    """`storage none`: a load holds its unit until it has moved on."""
    steps: Mapping[str, Step]
    """Each after its predecessors."""
    quality: Quality | None
    campaign: int | None = None
    types: frozenset[str] = frozenset()

    @cached_property
    def last_step(self) -> Step:
        """The step to which all others lead."""
        return list(self.steps.values())[-1]

    @cached_property
    def is_recipe(self) -> bool:
        """Whether it has several steps. A recipe of a single step behaves as a task."""
        return len(self.steps) > 1

    @cached_property
    def successors(self) -> Mapping[str, Step]:
        """The step after each step but the last."""
        return {earlier: step for step in self.steps.values() for earlier in step.predecessors}

    @cached_property
    def has_a_line(self) -> bool:
        """Whether it runs at a `rate` on some unit."""
        return any(mode.rate is not None for mode in self.last_step.modes.values())

    @cached_property
    def has_waits(self) -> bool:
        """Whether the wait between some two steps is limited."""
        return any(self.steps[name].wait is not None for name in self.successors)

    def amounts(self, size: float) -> tuple[dict[str, float], dict[str, float]]:
        """What a batch takes and makes, where its percentages are fixed."""
        takes = {name: float(flow.high) * size for name, flow in self.takes.items()}
        return takes, {name: float(flow.high) * size for name, flow in self.makes.items()}

    def leads_to(self, step: str, later: str) -> bool:
        """Whether the load of a step ends up in `later`, or is that step's own."""
        while step != later and step in self.successors:
            step = self.successors[step].name
        return step == later

    def sizes_on(self, step: Step, mode: Mode) -> Range:
        """The batch sizes with which a step fits a unit."""
        if (key := (step, mode.unit)) not in self._sizes:
            loads = mode.load if step.share == 1 else mode.load.scaled(1 / step.share)
            self._sizes[key] = self.size & loads
        return self._sizes[key]

    @cached_property
    def _sizes(self) -> dict[tuple[Step, str], Range]:
        return {}

    @cached_property
    def largest_size(self) -> Fraction | None:
        """The largest batch for which every step has a unit, whatever the piping."""
        fits = []
        for each in self.steps.values():
            ranges = (self.sizes_on(each, mode) for mode in each.modes.values())
            fits.append([sizes for sizes in ranges if not sizes.is_empty])
        if all(any(sizes.high is None for sizes in step) for step in fits):
            return None
        highs = {sizes.high for step in fits for sizes in step if sizes.high is not None}
        for high in sorted(highs, reverse=True):
            just_that = Range(high, high)
            if all(any(not (sizes & just_that).is_empty for sizes in step) for step in fits):
                return high
        return ZERO


@dataclass(frozen=True, eq=False, repr=False)
class Order(Node):
    """A quantity of one material that a customer wants, with its dates and its prices."""

    material: str
    quantity: Fraction
    release: Fraction
    due: Fraction | None
    deadline: Fraction | None
    weight: Fraction
    holding: Fraction
    backlog: Fraction
    penalty: Fraction | None = None
    """With one, the order may be dropped."""
    pickup: bool = False
    least: Fraction | None = None
    """The bottom of a range of quantity, whose top is `quantity`. None if there is no range."""
    shortage: Fraction = ZERO
    """The price of each unit that is missing from `quantity`."""

    @property
    def least_quantity(self) -> Fraction:
        """The least that it gets, unless it is dropped."""
        return self.quantity if self.least is None else self.least

    @property
    def is_optional(self) -> bool:
        """Whether it may be dropped, at its `penalty`."""
        return self.penalty is not None

    @property
    def stays_until(self) -> Fraction:
        """What it gets leaves stock then, or on arrival if that is later."""
        return max(ZERO, self.due or ZERO) if self.pickup else ZERO

    @property
    def date(self) -> Fraction | None:
        """What `fill by due date` goes by."""
        return self.deadline if self.due is None else self.due


@dataclass(frozen=True, slots=True)
class Changeover:
    """What a unit needs between a batch of one process and a batch of the next."""

    time: Fraction = ZERO
    cost: Fraction = ZERO
    forbidden: bool = False
    uses: tuple[tuple[str, Fraction], ...] = ()
    """Empty if it takes no time."""


_NO_CHANGEOVER = Changeover()
ChangeoverKey = tuple[str | None, str | None, str | None]
"""A unit, the process before and the process after. None stands for any."""


def _last_match(
    rules: Mapping[ChangeoverKey, tuple[int, Changeover]], equipment: str, before: str, after: str
) -> Changeover:
    if not rules:
        return _NO_CHANGEOVER
    keys = product((equipment, None), (before, None), (after, None))
    matching = [rules[key] for key in keys if key in rules]
    if not matching:
        return _NO_CHANGEOVER
    _, changeover = max(matching)
    return changeover


@dataclass(frozen=True)
class Objective:
    """One rank of the objective: a weighted sum of terms."""

    sense: Literal["minimize", "maximize"]
    weights: Mapping[str, Fraction]
    span: Span

    @property
    def sign(self) -> int:
        """1 if it is minimised, and -1 if it is maximised."""
        return 1 if self.sense == "minimize" else -1

    def value(self, terms: Mapping[str, float]) -> float:
        """The weighted sum, given the value of each term."""
        return sum(float(weight) * terms[term] for term, weight in self.weights.items())

    @cached_property
    def penalties(self) -> dict[str, Fraction]:
        """The weights of the same objective when minimised, with `profit` split in two."""
        found = {term: self.sign * weight for term, weight in self.weights.items()}
        if profit := found.pop("profit", ZERO):
            found["value"] = found.get("value", ZERO) + profit
            found["cost"] = found.get("cost", ZERO) - profit
        return {term: weight for term, weight in found.items() if weight}


@dataclass(frozen=True, slots=True)
class Cycle:
    """The `cycle` statement. A `length` of None is left to the method."""

    length: Fraction | None
    span: Span


@dataclass(frozen=True, eq=False)
class Plant:
    """A whole compiled model. Its parts are keyed by name, in the order of the file."""

    title: str
    time_measure: str
    quantity_measure: str
    horizon: Fraction | None
    time_resolution: Fraction | None
    quantity_resolution: Fraction | None
    cycle: Cycle | None
    fill_by_due_date: bool
    parameters: Mapping[str, Fraction]
    materials: Mapping[str, Material]
    units: Mapping[str, Unit]
    junctions: Mapping[str, Junction]
    processes: Mapping[str, Process]
    orders: Mapping[str, Order]
    changeover_rules: Mapping[ChangeoverKey, tuple[int, Changeover]]
    """Each with its place in the file, as the later one wins."""
    objectives: tuple[Objective, ...]
    start: datetime | None = None
    """The date of time 0, with the plant's zone if it has one. `dates.py` counts from it."""
    utilities: Mapping[str, Utility] = field(default_factory=dict)
    supplies: tuple[Supply, ...] = ()
    places: Mapping[tuple[object, ...], Span] = field(default_factory=dict)
    """Where a property is written, by its keyword and its owner: `("deadline", "O1")`."""
    past: EarlierPlan | None = None
    arguments_off: frozenset[str] = frozenset()
    """The names of arguments that no proof may use. Tests compare answers with and without."""
    tanks: Mapping[str, Tank] = field(default_factory=dict)
    tank_changeover_rules: Mapping[ChangeoverKey, tuple[int, Changeover]] = field(
        default_factory=dict
    )
    """As `changeover_rules`, keyed by a tank and two materials."""
    opening_lots: tuple[OpeningLot, ...] = ()
    stated: Mapping[str, StatedBatch] = field(default_factory=dict)
    """The `batch` statements, by id. Methods see them as `past.started` and `pins`."""
    pins: Mapping[str, Pin] = field(default_factory=dict)

    @cached_property
    def fixed_ids(self) -> frozenset[str]:
        """The ids of the stated and the frozen batches. No other batch may have one of them."""
        return frozenset((*self.stated, *self.pins))

    @cached_property
    def unsettled_facts(self) -> list[str]:
        """The ids of the batches with facts that leave too much open to be in `past.started`."""
        started = {batch.id for batch in self.past.started} if self.past else ()
        return [name for name in self.stated if self.stated[name].has_facts and name not in started]

    @cached_property
    def has_facts(self) -> bool:
        """Whether a `batch` statement says what has happened."""
        return any(stated.has_facts for stated in self.stated.values())

    @property
    def clock_start(self) -> datetime | None:
        """The `start` as a clock time with no zone, as results and reports give dates."""
        return self.start.replace(tzinfo=None) if self.start else None

    def changeover(self, unit: str, before: str, after: str) -> Changeover:
        """The changeover between two processes on a unit: the last rule that matches, if any."""
        return _last_match(self.changeover_rules, unit, before, after)

    def tank_changeover(self, tank: str, before: str, after: str) -> Changeover:
        """The changeover between lots of two materials in a tank."""
        return _last_match(self.tank_changeover_rules, tank, before, after)

    @cached_property
    def orders_for(self) -> Mapping[str, list[Order]]:
        """The orders for each material."""
        found: dict[str, list[Order]] = {name: [] for name in self.materials}
        for order in self.orders.values():
            found[order.material].append(order)
        return found

    @cached_property
    def makers_of(self) -> Mapping[str, list[Process]]:
        """The processes that make each material."""
        found: dict[str, list[Process]] = {name: [] for name in self.materials}
        for process in self.processes.values():
            for material in process.makes:
                found[material].append(process)
        return found

    @cached_property
    def takers_of(self) -> Mapping[str, list[Process]]:
        """The processes that take each material."""
        found: dict[str, list[Process]] = {name: [] for name in self.materials}
        for process in self.processes.values():
            for material in process.takes:
                found[material].append(process)
        return found

    @cached_property
    def shortfall(self) -> Mapping[str, Fraction]:
        """What the orders for each material need beyond its opening stock."""
        return {
            name: self._lack(name, (order.quantity for order in orders))
            for name, orders in self.orders_for.items()
        }

    @cached_property
    def firm_orders_for(self) -> Mapping[str, list[Order]]:
        """The orders for each material that can neither be dropped nor go empty."""
        return {
            name: [order for order in orders if not order.is_optional and order.least != 0]
            for name, orders in self.orders_for.items()
        }

    @cached_property
    def firm_shortfall(self) -> Mapping[str, Fraction]:
        """The least that batches must make of each material for its firm orders."""
        found = {}
        for name, orders in self.firm_orders_for.items():
            lack = self._lack(name, (order.least_quantity for order in orders))
            supplied = sum(each.quantity for each in self.supplies_of[name] if each.for_orders)
            found[name] = max(ZERO, lack - supplied)
        return found

    def _lack(self, material: str, quantities: Iterable[Fraction]) -> Fraction:
        stock = self.materials[material].stock
        if stock is None:
            return ZERO
        return max(ZERO, sum(quantities, ZERO) - stock)

    @cached_property
    def supplies_of(self) -> Mapping[str, list[Supply]]:
        """The supplies of each material, the earliest first."""
        found: dict[str, list[Supply]] = {name: [] for name in self.materials}
        for supply in sorted(self.supplies, key=lambda supply: supply.time):
            found[supply.material].append(supply)
        return found

    def supplied(self, material: str) -> Fraction:
        """The total of all supplies of a material."""
        return sum((supply.quantity for supply in self.supplies_of[material]), ZERO)

    @cached_property
    def pickups(self) -> Mapping[str, list[Order]]:
        """The orders with `pickup` for each material whose stock they can matter to."""
        found = {}
        for name, material in self.materials.items():
            orders = [order for order in self.orders_for[name] if order.stays_until]
            level_matters = material.capacity is not None or self.takers_of[name]
            if orders and material.stock is not None and level_matters:
                found[name] = orders
        return found

    @cached_property
    def windows(self) -> list[Window]:
        """The stops of all units, and the periods in which a utility has another capacity."""
        levels = (level for utility in self.utilities.values() for level in utility.levels)
        stops = (window for unit in self.units.values() for window in unit.down)
        return [*stops, *(level.window for level in levels)]

    @cached_property
    def all_windows(self) -> list[Window]:
        """The `windows`, the stops of junctions and tanks, and the periods of tariffs."""
        equipment: list[Junction | Tank] = [*self.junctions.values(), *self.tanks.values()]
        tariffs = (tariff for utility in self.utilities.values() for tariff in utility.tariffs)
        stops = (window for each in equipment for window in each.down)
        return [*self.windows, *stops, *(tariff.window for tariff in tariffs)]

    @cached_property
    def calendar_times(self) -> list[Fraction]:
        """The times at which a unit, a utility or a stock changes by itself, and their periods."""
        return [
            *(time for w in self.windows for time in (w.start, w.end, w.every or ZERO)),
            *(unit.ready for unit in self.units.values()),
            *(supply.time for supply in self.supplies),
            *(order.stays_until for orders in self.pickups.values() for order in orders),
        ]

    @cached_property
    def changeovers_use_utilities(self) -> bool:
        """Whether a changeover uses a utility."""
        return any(changeover.uses for _, changeover in self.changeover_rules.values())

    @cached_property
    def tank_changeovers_use_utilities(self) -> bool:
        """Whether the changeover of a tank uses a utility."""
        return any(changeover.uses for _, changeover in self.tank_changeover_rules.values())

    def pauses(self, mode: Mode) -> bool:
        """Whether a step in this mode can be interrupted by a stop."""
        return mode.pausable and bool(self.units[mode.unit].down)

    @cached_property
    def modes(self) -> list[tuple[Process, Step, Mode]]:
        """Every mode of the plant, with its process and its step."""
        return [
            (process, step, mode)
            for process in self.processes.values()
            for step in process.steps.values()
            for mode in step.modes.values()
        ]

    def batches_allowed(self, process: Process) -> Range:
        """The `batches` line of a process, with `fewest` worked out."""
        if process.batches != "fewest":
            return process.batches
        needs = [self.shortfall[name] / flow.high for name, flow in process.makes.items()]
        need = max(needs, default=ZERO)
        if process.largest_size:
            return Range(ZERO, Fraction(ceil(need / process.largest_size)))
        return Range(ZERO, ONE if need > 0 else ZERO)

    @cached_property
    def terms_used(self) -> frozenset[str]:
        """The terms that have a weight in some rank, with `profit` as `value` and `cost`."""
        return frozenset(term for objective in self.objectives for term in objective.penalties)

    @property
    def prices_amounts(self) -> bool:
        """Whether it matters when each amount arrives, and not only an order's last one."""
        return not self.terms_used.isdisjoint(("holding", "backlog"))
