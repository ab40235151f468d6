"""A plant with some of its limits eased or lifted."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.earlier_plan import EarlierPlan, PlannedFlow
from plantc.compiler.plant.types import (
    ZERO,
    Changeover,
    ChangeoverKey,
    Cleaning,
    Junction,
    Material,
    Mode,
    OpeningLot,
    Order,
    Plant,
    Process,
    Range,
    Tank,
    Unit,
    Utility,
)
from plantc.explain.catalogue import is_firm, stops_by_place
from plantc.explain.limits import LimitKey

Relaxation = Mapping[LimitKey, Fraction | None]
"""The amount by which each limit gives way. None lifts the limit."""


def amended(plant: Plant, relaxation: Relaxation) -> Plant:
    """Return a copy of the plant in which the limits have given way.

    Its utilities have no prices, as those rule out no schedule.
    """
    plant = _without_pins(plant, {name for name in plant.pins if ("pin", name) in relaxation})
    relaxed = _Relaxed(plant, relaxation)
    materials = {name: relaxed.material(each) for name, each in plant.materials.items()}
    orders = [relaxed.order(order, materials[order.material]) for order in plant.orders.values()]
    units = {name: relaxed.unit(unit) for name, unit in plant.units.items()}
    supplies = {
        index: replace(supply, time=relaxed.lowered(supply.time, ("supply", index)))
        for index, supply in enumerate(plant.supplies)
        if materials[supply.material].stock is not None
    }
    return replace(
        plant,
        horizon=relaxed.raised(plant.horizon, ("horizon",)),
        fill_by_due_date=plant.fill_by_due_date and ("fill",) not in relaxation,
        materials=materials,
        units=units,
        utilities={name: relaxed.utility(each) for name, each in plant.utilities.items()},
        processes={name: relaxed.process(each) for name, each in plant.processes.items()},
        orders={order.name: order for order in orders if order},
        changeover_rules=relaxed.changeovers(plant.changeover_rules),
        supplies=tuple(supplies.values()),
        past=plant.past and _past_within(plant.past, materials, units, list(supplies)),
        junctions={
            name: replace(each, down=relaxed.stops(each)) for name, each in plant.junctions.items()
        },
        tanks={name: relaxed.tank(tank) for name, tank in plant.tanks.items()},
        tank_changeover_rules=relaxed.changeovers(plant.tank_changeover_rules),
        opening_lots=tuple(
            lot for each in materials.values() for lot in relaxed.opening_lots(each)
        ),
    )


def _without_pins(plant: Plant, lifted: set[str]) -> Plant:
    """Return the plant without some pins. A batch that is under way keeps its facts."""
    if not lifted:
        return plant
    started = {batch.id: batch for batch in plant.past.started} if plant.past else {}
    stated = {}
    for name, each in plant.stated.items():
        if name not in lifted:
            stated[name] = each
        elif name in started:
            begun = {step: own for step, own in each.steps.items() if step in started[name].steps}
            stated[name] = replace(each, steps=begun)
    pins = {name: pin for name, pin in plant.pins.items() if name not in lifted}
    past = plant.past and replace(plant.past, fixed_ids=frozenset((*stated, *pins)))
    return replace(plant, stated=stated, pins=pins, past=past)


def _past_within(
    past: EarlierPlan,
    materials: Mapping[str, Material],
    units: Mapping[str, Unit],
    supplies: list[int],
) -> EarlierPlan:
    """Return an earlier plan with only the lots, cleanings and supplies that a plant still has."""

    def renumbered(flow: PlannedFlow) -> PlannedFlow:
        return flow if flow.supply is None else flow._replace(supply=supplies.index(flow.supply))

    lots = tuple(
        lot._replace(inflows=tuple(map(renumbered, lot.inflows)))
        for lot in past.lots
        if materials[lot.material].has_lots
    )
    cleanings = tuple(each for each in past.cleanings if units[each.unit].cleaning)
    return replace(past, lots=lots, cleanings=cleanings)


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
        name = material.name
        stock = self.raised(material.stock, ("stock", name))
        if stock is None:
            return replace(material, stock=None, capacity=None, rest=None, shelf_life=None)
        rest = None
        if material.rest is not None and not self.is_lifted(("rest", name)):
            rest = self.lowered(material.rest, ("rest", name))
        return replace(
            material,
            stock=stock,
            capacity=self._capacity(material),
            tanks=() if self.is_lifted(("in tanks", name)) else material.tanks,
            rest=rest,
            shelf_life=self.raised(material.shelf_life, ("shelf life", name)),
        )

    def _capacity(self, material: Material) -> Fraction | None:
        if not material.tanks:
            return self.raised(material.capacity, ("capacity", material.name))
        capacities = [self.tank(self._plant.tanks[name]).capacity for name in material.tanks]
        if None in capacities or self.is_lifted(("in tanks", material.name)):
            return None
        return sum(filter(None, capacities), ZERO)

    def opening_lots(self, eased: Material) -> Iterator[OpeningLot]:
        """Yield the opening lots of a material that has given way. More stock joins the last."""
        if not eased.has_lots:
            return
        lots = [lot for lot in self._plant.opening_lots if lot.material == eased.name]
        more = self._relaxation.get(("stock", eased.name))
        if more:
            last = lots.pop() if lots else OpeningLot(eased.name, ZERO, None, None, eased.span)
            lots.append(replace(last, quantity=last.quantity + more))
        for lot in lots:
            yield lot if eased.tanks else replace(lot, tank=None)

    def order(self, order: Order, material: Material) -> Order | None:
        """Return the order, or None if it need not be filled.

        An order can make room in a tank, so one for such a material stays as an option.
        """
        least = self.lowered(order.least_quantity, ("order", order.name))
        if order.least is not None:
            order = replace(order, least=least)
        elif least:
            order = replace(order, quantity=least)
        else:
            order = replace(order, penalty=ZERO)
        if not is_firm(order) and material.capacity is None:
            return None
        return replace(
            order,
            deadline=self.raised(order.deadline, ("deadline", order.name)),
            release=self.lowered(order.release, ("release", order.name)),
            pickup=order.pickup and not self.is_lifted(("pickup", order.name)),
        )

    def stops(self, equipment: Unit | Tank | Junction) -> tuple[Window, ...]:
        stops = []
        for index, group in enumerate(stops_by_place(equipment)):
            for stop in group:
                length = self.lowered(stop.end - stop.start, ("down", equipment.name, index))
                if length > 0:
                    stops.append(replace(stop, end=stop.start + length))
        return tuple(stops)

    def unit(self, unit: Unit) -> Unit:
        return replace(
            unit,
            ready=self.lowered(unit.ready, ("ready", unit.name)),
            down=self.stops(unit),
            tanks=None if self.is_lifted(("unit tanks", unit.name)) else unit.tanks,
            cleaning=self._cleaning(unit),
        )

    def _cleaning(self, unit: Unit) -> Cleaning | None:
        cleaning, name = unit.cleaning, unit.name
        if cleaning is None or self.is_lifted(("cleaning", name)):
            return None
        running = self.raised(cleaning.running, ("running", name))
        idle = self.raised(cleaning.idle, ("idle", name))
        if running is None and idle is None:
            return None
        time = self.lowered(cleaning.time, ("cleaning", name))
        uses = cleaning.uses if time else ()
        return replace(cleaning, time=time, uses=uses, running=running, idle=idle)

    def tank(self, tank: Tank) -> Tank:
        return replace(
            tank,
            capacity=self.raised(tank.capacity, ("tank capacity", tank.name)),
            ready=self.lowered(tank.ready, ("ready", tank.name)),
            down=self.stops(tank),
        )

    def utility(self, utility: Utility) -> Utility:
        key = ("utility", utility.name)
        amount = self._relaxation.get(key, ZERO)
        utility = replace(utility, price=ZERO, tariffs=())
        if amount is None:
            return replace(utility, capacity=None, levels=())
        levels = tuple(replace(level, capacity=level.capacity + amount) for level in utility.levels)
        return replace(utility, capacity=self.raised(utility.capacity, key), levels=levels)

    def changeovers(
        self, table: Mapping[ChangeoverKey, tuple[int, Changeover]]
    ) -> dict[ChangeoverKey, tuple[int, Changeover]]:
        return {key: (place, self._changeover(key, rule)) for key, (place, rule) in table.items()}

    def _changeover(self, rule_key: ChangeoverKey, rule: Changeover) -> Changeover:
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
            least_wait = self.lowered(step.least_wait, ("least wait", name, step_name))
            steps[step_name] = replace(step, wait=wait, least_wait=least_wait, modes=modes)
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
