"""The opening stocks, their lots, the contents of the tanks, and the supplies still to come."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from plantc.compiler.plant.types import ZERO, Changeover, Material, OpeningLot, Supply, Tank
from plantc.grammar.diagnostics import error
from plantc.rolling.equipment import Equipment
from plantc.rolling.moment import Moment, exact
from plantc.rolling.orders import Orders, by_now
from plantc.schedule.materials.flows import spread
from plantc.schedule.materials.lots import TimedFlow, TimedLot
from plantc.schedule.materials.tanks import TankTurn
from plantc.schedule.tolerances import differs, exceeds


class Stocks:
    """The materials and the tanks of the new model."""

    def __init__(self, moment: Moment, orders: Orders, equipment: Equipment) -> None:
        self._moment, self._equipment = moment, equipment
        plant = moment.plant
        self._check_lots_are_known()
        self._shipped: dict[object, float] = defaultdict(float)
        """What has left each material, by its name, and each lot."""
        for delivery, amount in orders.shipped.items():
            self._shipped[plant.orders[delivery.entry.order].material] += amount
            self._shipped[delivery.lot] += amount
        self.supplies = [
            replace(supply, time=moment.ahead(supply.time))
            for supply in plant.supplies
            if not moment.is_past(supply.time)
        ]
        self.lots = [part for lot in moment.elapsed.lots for part in self._opening_lot(lot)]
        self.materials = {name: self._material(each) for name, each in plant.materials.items()}
        self.tanks = {name: self._tank(tank) for name, tank in plant.tanks.items()}

    def _check_lots_are_known(self) -> None:
        """Raise ModelError if a fact has moved material, and the plan does not say in which lot."""
        moment = self._moment
        listed: dict[tuple[str | None, str, bool], float] = defaultdict(float)
        for lot in moment.elapsed.lots:
            for is_input, flows in ((True, lot.draws), (False, lot.inflows)):
                for flow in flows:
                    listed[flow.batch, lot.material.name, is_input] += flow.quantity
        for name, stated in moment.plant.stated.items():
            batch = moment.elapsed.flowing.get(name)
            if batch is None or not moment.is_past(batch.start):
                continue
            for is_input, amounts in ((True, batch.takes), (False, batch.makes)):
                for material, amount in amounts.items():
                    has_lots = moment.plant.materials[material].has_lots
                    if has_lots and differs(listed[name, material, is_input], amount):
                        message = f"the plan has no lot for the `{material}` of batch `{name}`"
                        hint = "bring the plan up to date with `plantc solve --from`, and roll that"
                        raise error(message, stated.span, hint)

    def _material(self, material: Material) -> Material:
        moment, name = self._moment, material.name
        if material.stock is None:
            return material
        if material.has_lots:
            own = (lot.quantity for lot in self.lots if lot.material == name)
            return replace(material, stock=sum(own, ZERO))
        changes = by_now(moment, moment.elapsed.stock_changes[name]) - self._shipped[name]
        level = _within(float(material.stock) + changes, material.capacity)
        supplied = (each.quantity for each in self._kept_from_orders(material))
        taken = sum(
            -by_now(moment, [ramp])
            for ramp in moment.elapsed.stock_changes[name]
            if ramp.amount < 0
        )
        reserved = min(level, _within(float(sum(supplied, ZERO)) - taken, None))
        self._reserve(material, reserved)
        return replace(material, stock=level - reserved)

    def _kept_from_orders(self, material: Material) -> list[Supply]:
        """The supplies that have arrived of an ordered material, and are not for orders."""
        plant = self._moment.plant
        supplies = plant.supplies_of[material.name] if plant.orders_for[material.name] else []
        return [
            each for each in supplies if self._moment.is_past(each.time) and not each.for_orders
        ]

    def _reserve(self, material: Material, quantity: Fraction) -> None:
        """Keep an amount from the orders, which could take it if it were opening stock."""
        if quantity:
            self.supplies.append(Supply(material.name, quantity, ZERO, material.span))
            self._moment.remarks.append(
                f"What is left of the supplies of `{material.name}` that are not for orders is a "
                "`supply` at the start."
            )

    def _level(self, lot: TimedLot) -> float:
        level = -self._shipped[lot]
        for sign, flows in ((1, lot.inflows), (-1, lot.draws)):
            for flow in flows:
                moved = by_now(self._moment, spread(flow.quantity, flow.times))
                level += sign * (flow.quantity if flow.is_opening else moved)
        return level

    def _running(self, flows: tuple[TimedFlow, ...]) -> list[TimedFlow]:
        moment = self._moment
        return [
            each for each in flows if moment.is_past(each.start) and exceeds(each.end, moment.now)
        ]

    def _opening_lot(self, lot: TimedLot) -> Iterator[OpeningLot]:
        """Yield what is left of a lot, if anything is."""
        moment, material, tank = self._moment, lot.material, lot.lot.tank
        filling = self._running(lot.inflows)
        for flow in (*filling, *self._running(lot.draws)):
            self._remark_on(lot, flow, is_inflow=flow in filling)
        capacity = moment.plant.tanks[tank].capacity if tank else None
        quantity = _within(self._level(lot), capacity)
        if not quantity or moment.is_past(lot.expiry):
            return
        if filling and not tank and material.rest is not None:
            time = moment.ahead(lot.filled)
            self.supplies.append(
                Supply(material.name, quantity, time, material.span, for_orders=True)
            )
            return
        supplies = (flow.supply for flow in lot.inflows if flow.supply is not None)
        if any(moment.plant.supplies[at] in self._kept_from_orders(material) for at in supplies):
            needs_its_age = material.shelf_life is not None or moment.plant.takers_of[material.name]
            if not needs_its_age:
                self._reserve(material, quantity)
                return
            moment.remarks.append(
                f"A supply of `{material.name}` that was not for orders is now stock, so that it "
                "keeps its age. Orders can take it."
            )
        since = min(ZERO, moment.ahead(lot.start)), min(ZERO, moment.ahead(lot.filled))
        has_rested = not (filling or exceeds(lot.usable, moment.now))
        if not moment.now and lot.opening:
            yield replace(lot.opening, quantity=quantity)
            return
        is_too_new = has_rested and material.rest is not None and since[1] + material.rest > 0
        if is_too_new and material.shelf_life is None:
            since = (-(material.rest or ZERO),) * 2
        elif is_too_new:
            moment.remarks.append(
                f"The opening stock of `{material.name}` had rested, but no statement gives it "
                "both that and its age. It keeps its age, and rests again."
            )
        yield OpeningLot(material.name, quantity, since, tank, material.span)

    def _remark_on(self, lot: TimedLot, flow: TimedFlow, *, is_inflow: bool) -> None:
        """No statement ties the rest of a flow to its lot."""
        moment, material = self._moment, lot.material
        if lot.lot.tank:
            words = f"`{flow.batch}` is {'filling' if is_inflow else 'emptying'} `{lot.lot.tank}`."
            if len(material.tanks) > 1:
                moment.remarks.append(f"{words} Check that the new schedule keeps it to that tank.")
        elif is_inflow:
            words = f"The `{material.name}` that `{flow.batch}` is making counts as two lots."
            if material.rest is not None:
                words += " What it has made is a `supply`, so that it rests from the batch's end."
            if material.shelf_life is not None:
                words += f" All of it expires at {moment.date(lot.expiry)}, which is sooner than"
                words += " this model says for the part that is not in `stock`."
            moment.remarks.append(words)

    def _tank(self, tank: Tank) -> Tank:
        moment = self._moment
        rolled = replace(
            tank,
            ready=max(ZERO, moment.ahead(tank.ready)),
            down=tuple(moment.windows(tank.down, moment.now)),
        )
        turns = moment.elapsed.tank_turns[tank.name]
        lots = [turn.lot for turn in turns if turn.lot.opening or moment.is_past(turn.lot.start)]
        is_in_use = bool(lots and self._running(lots[-1].inflows))
        if is_in_use or any(lot.tank == tank.name for lot in self.lots):
            return replace(rolled, last=None)
        rolled = replace(rolled, last=lots[-1].material.name if lots else tank.last)
        planned = moment.as_planned.tank_turns[tank.name] if moment.as_planned else []
        for turn in planned:
            if not (turn.lot.opening or moment.is_past(turn.lot.start)):
                return self._with_changeover(rolled, turn)
            if any(not moment.is_past(flow.start) for flow in turn.lot.inflows[1:]):
                return self._between_inflows(rolled)
        return rolled

    def _kept_in(self, tank: Tank) -> list[str]:
        materials = self._moment.plant.materials
        return [name for name, material in materials.items() if tank.name in material.tanks]

    def _between_inflows(self, tank: Tank) -> Tank:
        """A tank that is empty for the moment, and whose lot the plan goes on with."""
        moment, last = self._moment, tank.last or ""
        if self._kept_in(tank) == [last]:
            return replace(tank, last=None)
        again = moment.plant.tank_changeover(tank.name, last, last)
        if again.time or again.cost or again.forbidden:
            moment.remarks.append(
                f"`{tank.name}` is empty between two inflows of one lot. No statement can say "
                "that, so it is changed over before the next."
            )
        return tank

    def _with_changeover(self, tank: Tank, turn: TankTurn) -> Tank:
        """A changeover that is under way counts, if it does for every material of the tank."""
        moment, time = self._moment, float(turn.changeover.time)
        stated = turn.lot.lot.changeover
        start = turn.lot.start - time if stated is None else stated
        if not (tank.last and moment.is_past(start)):
            return tank
        material, ready = turn.lot.material.name, max(ZERO, moment.ahead(start + time))
        rule, others = partial(moment.plant.tank_changeover, tank.name), self._kept_in(tank)
        words = f"`{tank.name}` is being prepared for `{material}`"
        if all(_is_enough(turn.changeover, rule(tank.last, other)) for other in others):
            last, words = None, f"{words}, and is clean when it is `ready`."
        elif rule(material, material) == Changeover() and all(
            _covers(turn.changeover, rule(material, other), rule(tank.last, other))
            for other in others
        ):
            last, words = material, f"{words}, so that is its `last`."
        else:
            moment.remarks.append(
                f"{words}. No statement can say how far that has got, so that begins again."
            )
            return tank
        self._equipment.reserve(turn.changeover.uses, ready)
        moment.remarks.append(words)
        return replace(tank, ready=ready, last=last)


def _is_enough(done: Changeover, needed: Changeover) -> bool:
    """Whether a changeover is as long and as dear as another."""
    return not needed.forbidden and done.time >= needed.time and done.cost >= needed.cost


def _covers(first: Changeover, second: Changeover, direct: Changeover) -> bool:
    """Whether two changeovers in turn are at least as thorough as the direct one."""
    return second.forbidden or (not direct.forbidden and first.time + second.time >= direct.time)


def _within(level: float, capacity: Fraction | None) -> Fraction:
    """A level to write. Rounding takes it neither off 0 nor above a capacity."""
    if not exceeds(level, 0):
        return ZERO
    return capacity if capacity is not None and not differs(level, capacity) else exact(level)
