"""A plant with some of its limits eased or lifted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from plantc.compiler.plant.types import (
    ZERO,
    Changeover,
    Material,
    Mode,
    Order,
    Plant,
    Process,
    Range,
    Unit,
    Utility,
)
from plantc.explain.limits import LimitKey

Relaxation = Mapping[LimitKey, Fraction | None]
"""The amount by which each limit gives way. None lifts the limit."""


def amended(plant: Plant, relaxation: Relaxation) -> Plant:
    """Return a copy of the plant in which the limits have given way."""
    relaxed = _Relaxed(plant, relaxation)
    materials = {name: relaxed.material(each) for name, each in plant.materials.items()}
    orders = [relaxed.order(order, materials[order.material]) for order in plant.orders.values()]
    supplies = [
        replace(supply, time=relaxed.lowered(supply.time, ("supply", index)))
        for index, supply in enumerate(plant.supplies)
        if materials[supply.material].stock is not None
    ]
    return replace(
        plant,
        horizon=relaxed.raised(plant.horizon, ("horizon",)),
        fill_by_due_date=plant.fill_by_due_date and ("fill",) not in relaxation,
        materials=materials,
        units={name: relaxed.unit(unit) for name, unit in plant.units.items()},
        utilities={name: relaxed.utility(each) for name, each in plant.utilities.items()},
        processes={name: relaxed.process(each) for name, each in plant.processes.items()},
        orders={order.name: order for order in orders if order},
        changeover_rules={
            key: (place, relaxed.changeover(key, rule))
            for key, (place, rule) in plant.changeover_rules.items()
        },
        supplies=tuple(supplies),
    )


class _Relaxed:
    """Gives each part of a plant as it is under a relaxation."""

    def __init__(self, plant: Plant, relaxation: Relaxation) -> None:
        self._plant = plant
        self._relaxation = relaxation

    def is_lifted(self, key: LimitKey) -> bool:
        return self._relaxation.get(key, ZERO) is None

    def raised(self, value: Fraction | None, key: LimitKey) -> Fraction | None:
        """Return an upper limit once it has given way. None is no limit."""
        amount = self._relaxation.get(key, ZERO)
        return None if value is None or amount is None else value + amount

    def lowered(self, value: Fraction, key: LimitKey) -> Fraction:
        """Return a lower limit once it has given way. One that is lifted is zero."""
        amount = self._relaxation.get(key, ZERO)
        return ZERO if amount is None else value - amount

    def material(self, material: Material) -> Material:
        stock = self.raised(material.stock, ("stock", material.name))
        if stock is None:
            return replace(material, stock=None, capacity=None)
        capacity = self.raised(material.capacity, ("capacity", material.name))
        return replace(material, stock=stock, capacity=capacity)

    def order(self, order: Order, material: Material) -> Order | None:
        """Return the order, or None if it need not be filled.

        An order can make room in a tank, so one for such a material stays as an option.
        """
        quantity = self.lowered(order.quantity, ("order", order.name))
        if (order.is_optional or not quantity) and material.capacity is None:
            return None
        return replace(
            order,
            quantity=quantity or order.quantity,
            penalty=order.penalty if quantity else ZERO,
            deadline=self.raised(order.deadline, ("deadline", order.name)),
            release=self.lowered(order.release, ("release", order.name)),
            pickup=order.pickup and not self.is_lifted(("pickup", order.name)),
        )

    def unit(self, unit: Unit) -> Unit:
        stops = []
        for index, stop in enumerate(unit.down):
            length = self.lowered(stop.end - stop.start, ("down", unit.name, index))
            if length > 0:
                stops.append(replace(stop, end=stop.start + length))
        ready = self.lowered(unit.ready, ("ready", unit.name))
        return replace(unit, ready=ready, down=tuple(stops))

    def utility(self, utility: Utility) -> Utility:
        key = ("utility", utility.name)
        amount = self._relaxation.get(key, ZERO)
        if amount is None:
            return replace(utility, capacity=None, levels=())
        levels = tuple(replace(level, capacity=level.capacity + amount) for level in utility.levels)
        return replace(utility, capacity=self.raised(utility.capacity, key), levels=levels)

    def changeover(self, rule_key: tuple[object, ...], rule: Changeover) -> Changeover:
        key = ("changeover", self._plant.places.get(("changeover", *rule_key)))
        if key not in self._relaxation:
            return rule
        time = max(ZERO, self.lowered(rule.time, key))
        return Changeover(time, rule.cost, forbidden=False, uses=rule.uses if time else ())

    def process(self, process: Process) -> Process:
        name = process.name
        allowed = self._plant.batches_allowed(process)
        fewest = self.lowered(allowed.low, ("fewest", name))
        most = self.raised(allowed.high, ("most", name))
        steps = {}
        for step_name, step in process.steps.items():
            wait = self.raised(step.wait, ("wait", name, step_name))
            modes = {unit: self._mode(mode) for unit, mode in step.modes.items()}
            steps[step_name] = replace(step, wait=wait, modes=modes)
        return replace(
            process,
            batches=Range(fewest, most),
            blocking=process.blocking and not self.is_lifted(("storage", name)),
            campaign=None if self.is_lifted(("campaign", name)) else process.campaign,
            steps=steps,
        )

    def _mode(self, mode: Mode) -> Mode:
        uses = {
            name: use for name, use in mode.uses.items() if not self.is_lifted(("utility", name))
        }
        return replace(mode, uses=uses)
