"""The limits of a plant that a user could lift or ease, and the plant without them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import (
    ZERO,
    Changeover,
    Material,
    Mode,
    Order,
    Plant,
    Process,
    Range,
    Step,
    Unit,
    Utility,
)
from plantc.explain.types import Remedy
from plantc.grammar.source import Span

Measure = Literal["point", "time", "quantity", "use", "count"]


@dataclass(frozen=True, eq=False)
class Limit:
    key: tuple[object, ...]
    """Its keyword, and then what it belongs to."""
    what: str
    span: Span
    value: Fraction | None = None
    """None if it can only be lifted whole."""
    measure: Measure = "time"
    most: Fraction | None = None
    """If it gives way by falling, the most that it can fall."""

    def shown(self, plant: Plant, value: Fraction) -> str:
        if self.measure == "point":
            return point(plant, value)
        measure = {"time": plant.time_measure, "quantity": plant.quantity_measure}
        return f"{number(value, 4)} {measure.get(self.measure, '')}".strip()

    def described(self, plant: Plant) -> str:
        return (
            self.what if self.value is None else f"{self.what} is {self.shown(plant, self.value)}"
        )

    def amount(self, plant: Plant, amount: Fraction) -> str:
        by = replace(self, measure="time" if self.measure == "point" else self.measure)
        return by.shown(plant, amount)

    def remedy(self, plant: Plant, amount: Fraction | None) -> Remedy:
        kind = str(self.key[0])
        if kind == "changeover" and self.value is None:
            return Remedy(f"give this a time of 0: {self.what}", self.span, kind=kind)
        if amount is None or self.value is None:
            return Remedy(f"do without this: {self.what}", self.span, kind=kind)
        new = self.value + amount if self.most is None else self.value - amount
        values = f"from {self.shown(plant, self.value)} to {self.shown(plant, new)}"
        words = f"change {self.what} by {self.amount(plant, amount)}, {values}"
        for process in (
            plant.makers_of[plant.orders[str(self.key[1])].material] if kind == "order" else ()
        ):
            if process.batches == "fewest":  # which would fall with the order
                most = plant.batches_allowed(process).high
                words += f", and give `{process.name}` `batches 0..{most}`"
        return Remedy(words, self.span, float(amount), kind=kind)


Easing = Mapping[tuple[object, ...], Fraction | None]
"""By how much each limit gives way. None lifts it."""


def limits_of(plant: Plant) -> list[Limit]:
    """Orders come first: without them a plant is small."""
    return [*_of_orders(plant), *_of_materials(plant), *_of_equipment(plant), *_of_processes(plant)]


def _of_orders(plant: Plant) -> Iterator[Limit]:
    delivered = plant.past.delivered if plant.past else ()
    orders = [order for order in plant.orders.values() if order.name not in delivered]
    for order in (order for order in orders if not order.is_optional):
        what = f"the quantity of order `{order.name}`"
        yield Limit(
            ("order", order.name), what, order.span, order.quantity, "quantity", order.quantity
        )
    for order in orders:
        if order.is_optional and plant.materials[order.material].capacity is None:
            continue
        for kind, value in (("deadline", order.deadline), ("release", order.release or None)):
            if value is not None:
                what, most = (
                    f"the {kind} of order `{order.name}`",
                    value if kind == "release" else None,
                )
                span = plant.places.get((kind, order.name), order.span)
                yield Limit((kind, order.name), what, span, value, "point", most)
    for order in (order for orders in plant.pickups.values() for order in orders):
        key = ("pickup", order.name)
        yield Limit(key, f"order `{order.name}` waits for its pickup", plant.places[key])
    if plant.fill_by_due_date:
        yield Limit(("fill",), "orders are filled by due date", plant.places["fill",])
    if plant.horizon is not None:
        yield Limit(("horizon",), "the horizon", plant.places["horizon",], plant.horizon, "point")


def _of_materials(plant: Plant) -> Iterator[Limit]:
    for name, material in plant.materials.items():
        if material.capacity is not None:
            span = plant.places.get(("capacity", name)) or plant.places["perishable", name]
            yield Limit(
                ("capacity", name), f"the capacity of `{name}`", span, material.capacity, "quantity"
            )
        if material.stock is not None and plant.takers_of[name] and not plant.makers_of[name]:
            span = plant.places.get(("stock", name), material.span)
            yield Limit(("stock", name), f"the stock of `{name}`", span, material.stock, "quantity")
    for index, supply in enumerate(plant.supplies):
        if supply.time and plant.materials[supply.material].capacity is None:
            what = f"the time of a supply of `{supply.material}`"
            yield Limit(("supply", index), what, supply.span, supply.time, "point", supply.time)


def _of_equipment(plant: Plant) -> Iterator[Limit]:
    for name, unit in plant.units.items():
        if unit.ready:
            what, span = f"the time at which `{name}` is ready", plant.places["ready", name]
            yield Limit(("ready", name), what, span, unit.ready, "point", unit.ready)
        for index, stop in enumerate(unit.down):
            what = f"the end of the stop of `{name}` from {point(plant, stop.start)}"
            yield Limit(
                ("down", name, index), what, stop.span, stop.end, "point", stop.end - stop.start
            )
    for name, utility in plant.utilities.items():
        span = plant.places.get(("level", name), utility.span)
        what = f"the capacity of `{name}`" + " (with its other levels)" * bool(utility.levels)
        value = utility.levels[0].capacity if utility.capacity is None else utility.capacity
        yield Limit(("utility", name), what, span, value, "use")
    for span, keys in _changeover_lines(plant).items():
        rules = {plant.changeover_rules[key][1] for key in keys}
        before, after = (f"`{name}`" if name else "any" for name in keys[0][1:])
        what = f"the changeover from {before} to {after}"
        if any(rule.forbidden for rule in rules):
            yield Limit(("changeover", span), f"{what} is forbidden", span)
        elif time := max(rule.time for rule in rules):
            yield Limit(("changeover", span), what, span, time, "time", time)


def _changeover_lines(plant: Plant) -> dict[Span, list[tuple[str | None, str | None, str | None]]]:
    found = defaultdict(list)
    for key in plant.changeover_rules:
        if span := plant.places.get(("changeover", *key)):
            found[span].append(key)
    return found


def _of_processes(plant: Plant) -> Iterator[Limit]:
    for name, process in plant.processes.items():
        allowed = plant.batches_allowed(process)
        if allowed.high is not None:
            what, span = f"the most batches of `{name}`", plant.places["batches", name]
            yield Limit(("most", name), what, span, allowed.high, "count")
        if allowed.low:
            what, span = f"the fewest batches of `{name}`", plant.places["batches", name]
            yield Limit(("fewest", name), what, span, allowed.low, "count", allowed.low)
        if process.blocking and process.is_recipe:
            yield Limit(
                ("storage", name), f"`{name}` has no storage", plant.places["storage", name]
            )
        if process.campaign:
            what = f"`{name}` needs a setup after every {process.campaign}"
            yield Limit(("campaign", name), what, plant.places["campaign", name])
        for step in process.successors:
            if (wait := process.steps[step].wait) is not None:
                span = plant.places.get(("wait", name, step)) or plant.places["wait", name]
                yield Limit(
                    ("wait", name, step), f"the wait after `{step}` in `{name}`", span, wait
                )


def amended(plant: Plant, easing: Easing) -> Plant:
    change = _Change(plant, easing)
    materials = {name: change.material(each) for name, each in plant.materials.items()}
    orders = (change.order(order, materials[order.material]) for order in plant.orders.values())
    supplies = (
        replace(supply, time=change.lowered(supply.time, "supply", index))
        for index, supply in enumerate(plant.supplies)
        if materials[supply.material].stock is not None
    )
    return replace(
        plant,
        horizon=change.raised(plant.horizon, "horizon"),
        fill_by_due_date=plant.fill_by_due_date and ("fill",) not in easing,
        materials=materials,
        units={name: change.unit(unit) for name, unit in plant.units.items()},
        utilities={name: change.utility(each) for name, each in plant.utilities.items()},
        processes={name: change.process(each) for name, each in plant.processes.items()},
        orders={order.name: order for order in orders if order},
        changeover_rules={
            key: (place, change.changeover(key, rule))
            for key, (place, rule) in plant.changeover_rules.items()
        },
        supplies=tuple(supplies),
    )


class _Change:
    def __init__(self, plant: Plant, easing: Easing) -> None:
        self._plant, self._easing = plant, easing

    def is_lifted(self, *key: object) -> bool:
        return self._easing.get(key, ZERO) is None

    def raised(self, value: Fraction | None, *key: object) -> Fraction | None:
        amount = self._easing.get(key, ZERO)
        return None if value is None or amount is None else value + amount

    def lowered(self, value: Fraction, *key: object) -> Fraction:
        amount = self._easing.get(key, ZERO)
        return ZERO if amount is None else value - amount

    def material(self, material: Material) -> Material:
        stock = self.raised(material.stock, "stock", material.name)
        capacity = (
            None if stock is None else self.raised(material.capacity, "capacity", material.name)
        )
        return replace(material, stock=stock, capacity=capacity)

    def order(self, order: Order, material: Material) -> Order | None:
        """An order can make room in a tank, so one for such a material stays as an option."""
        quantity = self.lowered(order.quantity, "order", order.name)
        if (order.is_optional or not quantity) and material.capacity is None:
            return None
        return replace(
            order,
            quantity=quantity or order.quantity,
            penalty=order.penalty if quantity else ZERO,
            deadline=self.raised(order.deadline, "deadline", order.name),
            release=self.lowered(order.release, "release", order.name),
            pickup=order.pickup and not self.is_lifted("pickup", order.name),
        )

    def unit(self, unit: Unit) -> Unit:
        stops = (
            replace(
                stop, end=stop.start + self.lowered(stop.end - stop.start, "down", unit.name, at)
            )
            for at, stop in enumerate(unit.down)
        )
        down = tuple(stop for stop in stops if stop.end > stop.start)
        return replace(unit, ready=self.lowered(unit.ready, "ready", unit.name), down=down)

    def utility(self, utility: Utility) -> Utility:
        if (amount := self._easing.get(("utility", utility.name), ZERO)) is None:
            return replace(utility, capacity=None, levels=())
        levels = tuple(replace(level, capacity=level.capacity + amount) for level in utility.levels)
        return replace(
            utility, capacity=self.raised(utility.capacity, "utility", utility.name), levels=levels
        )

    def changeover(self, key: tuple[object, ...], rule: Changeover) -> Changeover:
        span = self._plant.places.get(("changeover", *key))
        if ("changeover", span) not in self._easing:
            return rule
        time = max(ZERO, self.lowered(rule.time, "changeover", span))
        return Changeover(time, rule.cost, False, rule.uses if time else ())

    def process(self, process: Process) -> Process:
        name, allowed = process.name, self._plant.batches_allowed(process)
        steps = {
            own: replace(
                step, wait=self.raised(step.wait, "wait", name, own), modes=self._modes(step)
            )
            for own, step in process.steps.items()
        }
        return replace(
            process,
            batches=Range(
                self.lowered(allowed.low, "fewest", name), self.raised(allowed.high, "most", name)
            ),
            blocking=process.blocking and not self.is_lifted("storage", name),
            campaign=None if self.is_lifted("campaign", name) else process.campaign,
            steps=steps,
        )

    def _modes(self, step: Step) -> dict[str, Mode]:
        return {
            unit: replace(
                mode, uses={n: x for n, x in mode.uses.items() if not self.is_lifted("utility", n)}
            )
            for unit, mode in step.modes.items()
        }
