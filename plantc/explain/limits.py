"""The limits of a plant that a user could lift or ease."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ChangeoverKey, Order, Plant
from plantc.explain.types import Remedy
from plantc.grammar.source import Span

Measure = Literal["point", "time", "quantity", "use", "count"]
LimitKey = tuple[object, ...]
"""The kind of a limit, and then what it belongs to: `("wait", process, step)`, for instance."""


@dataclass(frozen=True, eq=False)
class Limit:
    """Something that a model demands, such as a deadline, a capacity or a stop."""

    key: LimitKey
    what: str
    """The limit in words."""
    span: Span
    value: Fraction | None = None
    """None if the limit can only be lifted whole."""
    measure: Measure = "time"
    most: Fraction | None = None
    """If the limit gives way by falling, the most that it can fall."""

    @property
    def kind(self) -> str:
        """The keyword of the limit, such as `deadline`."""
        return str(self.key[0])

    @property
    def owner(self) -> str:
        """The name of the order, material, unit, utility or process that has the limit.

        The kinds `horizon`, `fill`, `supply` and `changeover` have no such name.
        """
        return str(self.key[1])

    @property
    def is_of_time(self) -> bool:
        """Whether the value is a duration or a point in time."""
        return self.measure in ("time", "point")

    def described(self, plant: Plant) -> str:
        """Describe the limit, with its value if it has one."""
        if self.value is None:
            return self.what
        return f"{self.what} is {self.value_text(plant, self.value)}"

    def value_text(self, plant: Plant, value: Fraction) -> str:
        """Write a value of the limit, as a date or with its measure."""
        return point(plant, value) if self.measure == "point" else self.amount_text(plant, value)

    def amount_text(self, plant: Plant, amount: Fraction) -> str:
        """Write an amount by which the limit changes, with its measure."""
        if self.is_of_time:
            return f"{number(amount, 4)} {plant.time_measure}"
        if self.measure == "quantity":
            return f"{number(amount, 4)} {plant.quantity_measure}".strip()
        return number(amount, 4)

    def remedy(self, plant: Plant, amount: Fraction | None) -> Remedy:
        """Return the advice to ease the limit by an amount, or with None to lift it."""
        if self.kind == "changeover" and self.value is None:
            return Remedy(f"give this a time of 0: {self.what}", self.span, kind=self.kind)
        if amount is None or self.value is None:
            return Remedy(f"do without this: {self.what}", self.span, kind=self.kind)
        new = self.value + amount if self.most is None else self.value - amount
        values = f"from {self.value_text(plant, self.value)} to {self.value_text(plant, new)}"
        words = f"change {self.what} by {self.amount_text(plant, amount)}, {values}"
        if self.kind == "order":
            for process in plant.makers_of[plant.orders[self.owner].material]:
                if process.batches == "fewest":  # which would fall with the order
                    most = plant.batches_allowed(process).high
                    words += f", and give `{process.name}` `batches 0..{most}`"
        return Remedy(words, self.span, float(amount), kind=self.kind)


def limits_of(plant: Plant) -> list[Limit]:
    """Return all the limits of a plant. Orders come first, as without them a plant is small."""
    return [
        *_of_orders(plant),
        *_of_the_whole_plant(plant),
        *_of_materials(plant),
        *_of_units(plant),
        *_of_utilities(plant),
        *_of_changeovers(plant),
        *_of_processes(plant),
    ]


def _falling(key: LimitKey, what: str, span: Span, value: Fraction, measure: Measure) -> Limit:
    """Return a limit that gives way by falling, as far as zero."""
    return Limit(key, what, span, value, measure, most=value)


def _of_orders(plant: Plant) -> Iterator[Limit]:
    delivered = plant.past.delivered if plant.past else ()
    orders = [order for order in plant.orders.values() if order.name not in delivered]
    for order in orders:
        if not order.is_optional:
            what = f"the quantity of order `{order.name}`"
            yield _falling(("order", order.name), what, order.span, order.quantity, "quantity")
    for order in orders:
        # The dates of an order that may be dropped matter only if it can make room in a tank.
        if not order.is_optional or plant.materials[order.material].capacity is not None:
            yield from _dates(plant, order)
    for pickups in plant.pickups.values():
        for order in pickups:
            key = ("pickup", order.name)
            yield Limit(key, f"order `{order.name}` waits for its pickup", plant.places[key])


def _dates(plant: Plant, order: Order) -> Iterator[Limit]:
    if order.deadline is not None:
        key = ("deadline", order.name)
        what = f"the deadline of order `{order.name}`"
        yield Limit(key, what, plant.places.get(key, order.span), order.deadline, "point")
    if order.release:
        key = ("release", order.name)
        what = f"the release of order `{order.name}`"
        yield _falling(key, what, plant.places.get(key, order.span), order.release, "point")


def _of_the_whole_plant(plant: Plant) -> Iterator[Limit]:
    if plant.fill_by_due_date:
        yield Limit(("fill",), "orders are filled by due date", plant.places[("fill",)])
    if plant.horizon is not None:
        yield Limit(("horizon",), "the horizon", plant.places[("horizon",)], plant.horizon, "point")


def _of_materials(plant: Plant) -> Iterator[Limit]:
    for name, material in plant.materials.items():
        if material.capacity is not None:
            what = f"the capacity of `{name}`"
            span = plant.places.get(("capacity", name)) or plant.places["perishable", name]
            yield Limit(("capacity", name), what, span, material.capacity, "quantity")
        if material.stock is not None and plant.takers_of[name] and not plant.makers_of[name]:
            span = plant.places.get(("stock", name), material.span)
            yield Limit(("stock", name), f"the stock of `{name}`", span, material.stock, "quantity")
    for index, supply in enumerate(plant.supplies):
        if supply.time and plant.materials[supply.material].capacity is None:
            what = f"the time of a supply of `{supply.material}`"
            yield _falling(("supply", index), what, supply.span, supply.time, "point")


def _of_units(plant: Plant) -> Iterator[Limit]:
    for name, unit in plant.units.items():
        if unit.ready:
            what = f"the time at which `{name}` is ready"
            yield _falling(("ready", name), what, plant.places["ready", name], unit.ready, "point")
        for index, stop in enumerate(unit.down):
            what = f"the end of the stop of `{name}` from {point(plant, stop.start)}"
            length = stop.end - stop.start
            yield Limit(("down", name, index), what, stop.span, stop.end, "point", most=length)


def _of_utilities(plant: Plant) -> Iterator[Limit]:
    for name, utility in plant.utilities.items():
        span = plant.places.get(("level", name), utility.span)
        what = f"the capacity of `{name}`"
        if utility.levels:
            what += " (with its other levels)"
        value = utility.levels[0].capacity if utility.capacity is None else utility.capacity
        yield Limit(("utility", name), what, span, value, "use")


def _of_changeovers(plant: Plant) -> Iterator[Limit]:
    """Yield one limit for each line of changeovers, which may hold several rules."""
    keys_by_line: dict[Span, list[ChangeoverKey]] = defaultdict(list)
    for key in plant.changeover_rules:
        line = plant.places.get(("changeover", *key))
        if line:
            keys_by_line[line].append(key)
    for span, keys in keys_by_line.items():
        entries = [plant.changeover_rules[key] for key in keys]
        rules = [rule for _, rule in entries]
        _, before, after = keys[0]
        what = f"the changeover from {_quoted_or_any(before)} to {_quoted_or_any(after)}"
        longest = max(rule.time for rule in rules)
        if any(rule.forbidden for rule in rules):
            yield Limit(("changeover", span), f"{what} is forbidden", span)
        elif longest:
            yield _falling(("changeover", span), what, span, longest, "time")


def _quoted_or_any(name: str | None) -> str:
    return f"`{name}`" if name else "any"


def _of_processes(plant: Plant) -> Iterator[Limit]:
    places = plant.places
    for name, process in plant.processes.items():
        allowed = plant.batches_allowed(process)
        if allowed.high is not None:
            what = f"the most batches of `{name}`"
            yield Limit(("most", name), what, places["batches", name], allowed.high, "count")
        if allowed.low:
            what = f"the fewest batches of `{name}`"
            yield _falling(("fewest", name), what, places["batches", name], allowed.low, "count")
        if process.blocking and process.is_recipe:
            yield Limit(("storage", name), f"`{name}` has no storage", places["storage", name])
        if process.campaign:
            what = f"`{name}` needs a setup after every {process.campaign}"
            yield Limit(("campaign", name), what, places["campaign", name])
        for step in process.successors:
            wait = process.steps[step].wait
            if wait is not None:
                what = f"the wait after `{step}` in `{name}`"
                span = places.get(("wait", name, step)) or places["wait", name]
                yield Limit(("wait", name, step), what, span, wait)
