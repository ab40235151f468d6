"""The lots of a material that is kept in tanks: what fills and draws each, and when."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil

from plantc.backends.formulations.deliveries import OPENING, Delivery
from plantc.backends.formulations.precedence.constraints.storage.flows import Flow, Flows
from plantc.backends.formulations.precedence.constraints.storage.levels import Movement
from plantc.backends.formulations.precedence.constraints.storage.lots import (
    FRESH,
    FROM_LOTS,
    LOT_SHARED_OUT,
    RESTED,
    excused_draws,
    expiry_of,
    lot_flows,
    usable_from,
)
from plantc.backends.formulations.precedence.slots import Context, Slot
from plantc.backends.program import Expr, Group, Interval, Values, Var, total
from plantc.backends.program.expressions import Key
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Tank
from plantc.compiler.proofs.reductions import ENOUGH_LOTS
from plantc.schedule.types import Lot

HAS_LOT = Group("has_lot", "the tank holds this lot")
LOT_START = Group("lot_start", "when the lot starts to hold its tank")
LOT_END = Group("lot_end", "when the lot frees its tank")
LOT_TIME = Group("lot_time", "how long the lot holds its tank")
USABLE = Group("usable", "when the lot has rested")
JOINS = Group("joins", "the flow may fill or draw this lot")
LOT_AMOUNT = Group("lot_amount", "what the flow brings to this lot, or takes from it")
REMAINS = Group("remains", "the lot is never emptied, and holds its tank for ever")
EXPIRES = Group("expires", "the lot holds its tank until the life of this inflow is over")
HOLDING_TANK = Group("holding_tank", "a lot holds its tank through all of its flows")
ONLY_IF_JOINED = Group("only_if_joined", "an amount flows only to or from a lot that it joins")
WITHIN_REACH = Group("within_reach", "a unit fills and draws only its own `tanks`")
LEFT_OVER = Group("left_over", "what is left of a lot holds its tank, until it expires")
OVERFULL = Group("overfull", "facts alone fill this lot beyond its tank")
TANK_CAPACITY = Group("tank_capacity", "a lot fits its tank")

_AFFORDABLE_LOTS = 12
"""Up to this many lots of a material in all of its tanks, their number is not guessed."""


@dataclass(eq=False)
class TankLot:
    """Room for one lot in a tank. Its interval covers the time for which it holds the tank."""

    key: Key
    material: str
    tank: Tank
    interval: Interval
    is_opening: bool
    inflows: dict[Flow, Expr] = field(default_factory=dict)
    draws: dict[Flow, Expr] = field(default_factory=dict)
    joins: dict[Flow, Var] = field(default_factory=dict)
    """Whether each inflow or draw may have an amount."""
    stays: Var | None = None
    """Whether it is never emptied. None if it has a shelf life."""
    excess: Expr = field(default_factory=lambda: total(()))
    """How far facts may fill it beyond its tank's capacity."""

    @property
    def left(self) -> Expr:
        """What no batch takes from it."""
        return total(self.inflows.values()) - total(self.draws.values())

    def solved(self, values: Values, changeover: float | None) -> Lot:
        """The lot in a solution."""
        inflows, draws = lot_flows(self.inflows, values), lot_flows(self.draws, values)
        return Lot("/".join(self.key), self.material, self.tank.name, inflows, draws, changeover)


class TankedMaterial:
    """Adds the lots of one material, and shares each of its flows out among them."""

    def __init__(
        self, context: Context, flows: Flows, latest: Fraction, for_ever: Fraction
    ) -> None:
        """No lot starts after `latest`. One that is never emptied ends at `for_ever`."""
        self._context = context
        self._program = context.program
        self._flows = flows
        self._material = flows.material
        self._latest = latest
        self._for_ever = for_ever
        self._openings = {
            flow.source.tank: flow
            for flow in flows.inflows
            if isinstance(flow.source, Delivery) and flow.source.tank
        }
        self._inflows = [flow for flow in flows.inflows if flow not in self._openings.values()]
        tanks = [context.plant.tanks[name] for name in self._material.tanks]
        self._excused = excused_draws(context, flows)
        self._excess = self._excess_of_facts(tanks)
        counts = {tank: self._count(tank) for tank in tanks}
        if 30 * sum(counts.values()) * (len(self._inflows) + len(flows.draws)) > MOST_TERMS:
            raise too_large()
        self.lots: list[TankLot] = []
        for tank, count in counts.items():
            lots = [self._add_lot(tank, index) for index in range(count)]
            self._keep_level(tank, lots)
            self.lots += lots
        for flow in (*self._inflows, *flows.draws):
            self._share_out(flow)

    def _excess_of_facts(self, tanks: list[Tank]) -> Fraction:
        """The largest stated inflow that has come, though the tanks have no room for it."""
        flows, context = self._flows, self._context
        past = [flow for flow in self._inflows if flow.is_stated and flows.is_past(flow)]
        has_draws = any(flow.is_stated for flow in flows.draws)
        if past or (has_draws and any(tank.down for tank in tanks)):
            context.restrict(
                f"with facts keeping to the rules of the tanks for `{flows.material.name}`"
            )
        if any(tank.capacity is None for tank in tanks):
            return ZERO
        held = {name: flow.amount.constant for name, flow in self._openings.items()}
        free = [(tank.capacity or ZERO) - held.get(tank.name, 0) for tank in tanks]
        in_all = sum(flow.amount.constant for flow in past)
        too_large = (
            Fraction(flow.amount.constant)
            for flow in past
            if in_all > (max(free) if flow.lines else sum(free))
        )
        return max(too_large, default=ZERO)

    def _add_overfilling(self, lot: TankLot) -> None:
        """Let a lot exceed its tank, if all of its inflows have come."""
        overfull = self._program.binary(OVERFULL, lot.key)
        lot.excess = overfull * self._excess
        for flow in lot.inflows:
            if not self._flows.is_past(flow):
                key = (*lot.key, flow.name, "overfull")
                self._program.require(TANK_CAPACITY, key, lot.joins[flow] + overfull <= 1)

    def _count(self, tank: Tank) -> int:
        """The lots to make room for in a tank: all that can pay, or else a guess."""
        context = self._context
        material = self._material
        plant = context.plant
        opening = int(tank.name in self._openings)
        inflows = [flow for flow in self._inflows if self._can_reach(flow, tank)]
        is_valid = ENOUGH_LOTS.is_valid_for(plant)
        if is_valid and self._is_one_buffer(tank):
            return max(opening, min(1, len(inflows)))
        count = len(inflows)
        if count * len(material.tanks) > _AFFORDABLE_LOTS:
            plans = [plan.lots for plan in (context.options.known, plant.past) if plan]
            place = (material.name, tank.name)
            held = max(
                (sum((lot.material, lot.tank) == place for lot in lots) for lots in plans),
                default=0,
            )
            share = ceil(len(self._inflows) / len(material.tanks))
            count = min(count, max(share, held + 1) + context.options.widening)
        can_open_two = material.rest == 0 and any(
            isinstance(flow.source, Delivery) or len(flow.lines) < len(flow.source.placements)
            for flow in inflows
        )
        if can_open_two or not is_valid:
            count += context.options.widening
        if count < len(inflows) or can_open_two or not is_valid:
            context.restrict("with a guessed number of lots in each tank", can_widen=True)
        return opening + count

    def _is_one_buffer(self, tank: Tank) -> bool:
        """Whether all that a tank ever holds can be one lot, which is filled and drawn at once."""
        material = self._material
        plant = self._context.plant
        is_shared = any(
            tank.name in other.tanks for other in plant.materials.values() if other is not material
        )
        ages = material.rest is not None or material.shelf_life is not None
        return not (is_shared or ages or tank.down or plant.past)

    def _reaching(self, flow: Flow, tank: Tank) -> Iterator[Expr]:
        """For each step of a flow that must reach a tank: whether it runs on a unit that does."""
        if not isinstance(flow.source, Slot):
            return
        slot = flow.source
        firsts = [each for each in slot.first_steps if not each.step.predecessors]
        units = self._context.plant.units
        for slot_step in [slot.last_step] if flow.is_inflow else firsts:
            yield total(
                placement.present
                for placement in slot_step.placements
                if units[placement.choice.unit].reaches(tank.name)
            )

    def _can_reach(self, flow: Flow, tank: Tank) -> bool:
        return all(reaching.terms for reaching in self._reaching(flow, tank))

    def _add_lot(self, tank: Tank, index: int) -> TankLot:
        context = self._context
        program = self._program
        key = (self._material.name, tank.name, str(index + 1))
        opening = self._openings.get(tank.name) if index == 0 else None
        present = program.binary(HAS_LOT, key, low=int(opening is not None))
        start = context.time(LOT_START, key, ZERO if opening else self._latest).expr()
        end = context.time(LOT_END, key, self._for_ever).expr()
        length = context.time(LOT_TIME, key, self._for_ever).expr()
        program.require(HOLDING_TANK, (*key, "time"), end.equals(start + length))
        program.require(HOLDING_TANK, (*key, "unused"), end <= present * self._for_ever)
        interval = Interval(" ".join(key), start, length, end, present)
        lot = TankLot(key, self._material.name, tank, interval, is_opening=opening is not None)
        for flow in (*self._inflows, *self._flows.draws):
            if self._can_reach(flow, tank):
                self._join(lot, flow)
        if opening:
            lot.inflows[opening] = opening.amount
        else:
            filling = total(lot.joins[flow] for flow in lot.inflows)
            program.require(ONLY_IF_JOINED, (*key, "some"), present <= filling)
        program.require(LOT_SHARED_OUT, key, lot.left >= 0)
        if self._excess:
            self._add_overfilling(lot)
        if self._material.rest is not None:
            self._rest(lot, self._material.rest)
        if self._material.shelf_life is None:
            self._stay(lot)
        else:
            self._expire(lot, opening, self._material.shelf_life)
        return lot

    def _join(self, lot: TankLot, flow: Flow) -> None:
        program = self._program
        interval = lot.interval
        key = (*lot.key, flow.name, "in" if flow.is_inflow else "out")
        joins = lot.joins[flow] = program.binary(JOINS, key)
        amount = program.real(LOT_AMOUNT, key, flow.amount.highest, self._context.scale.amount)
        (lot.inflows if flow.is_inflow else lot.draws)[flow] = amount.expr()
        program.require(ONLY_IF_JOINED, key, amount <= joins * amount.high)
        program.require(ONLY_IF_JOINED, (*key, "lot"), joins <= interval.present)
        program.require(HOLDING_TANK, (*key, "start"), flow.start >= interval.start, [joins])
        program.require(HOLDING_TANK, (*key, "end"), flow.end <= interval.end, [joins])
        for index, reaching in enumerate(self._reaching(flow, lot.tank), 1):
            program.require(WITHIN_REACH, (*key, str(index)), joins <= reaching)

    def _rest(self, lot: TankLot, rest: Fraction) -> None:
        require = self._program.require
        latest = self._context.in_steps(self._latest + rest)
        usable = self._context.time(USABLE, lot.key, latest)
        for flow in lot.inflows:
            when = [lot.joins[flow]] if flow in lot.joins else []
            has_rested = usable >= usable_from(self._flows, flow)
            require(RESTED, (*lot.key, flow.name, "in"), has_rested, when)
        for flow in lot.draws:
            key, joins = (*lot.key, flow.name, "out"), lot.joins[flow]
            if flow not in self._excused:
                require(RESTED, key, flow.start >= usable, [joins])
                continue
            for inflow in lot.inflows:  # only a lot that is filled for good is excused
                if not self._flows.is_past(inflow):
                    require(
                        RESTED,
                        (*key, inflow.name),
                        flow.start >= usable,
                        [joins, lot.joins[inflow]],
                    )

    def _stay(self, lot: TankLot) -> None:
        """With no shelf life, a lot of which something is left never frees its tank."""
        require = self._program.require
        lot.stays = self._program.binary(REMAINS, lot.key)
        require(LEFT_OVER, lot.key, lot.left <= lot.stays * self._most_left(lot))
        require(LEFT_OVER, (*lot.key, "end"), lot.interval.end >= lot.stays * self._for_ever)

    def _expire(self, lot: TankLot, opening: Flow | None, life: Fraction) -> None:
        """Keep a lot's flows within its life, and let what is left hold the tank until it expires.

        The lot's start may lie before its first inflow, so it gives a life that ends too soon, if
        anything. Any inflow that is not empty gives one that ends too late.
        """
        context = self._context
        require = self._program.require
        expiry = expiry_of(self._flows, opening) if opening else lot.interval.start + life
        assert expiry is not None
        for flow, joins in lot.joins.items():
            if not (flow in self._excused or (flow.is_inflow and self._outlasts(flow, life))):
                require(FRESH, joins.key, flow.end <= expiry, [joins])
        reasons = []
        for flow in [opening] if opening else lot.inflows:
            key = (*lot.key, flow.name)
            expires = self._program.binary(EXPIRES, key)
            over = expiry_of(self._flows, flow)
            assert over is not None
            require(LEFT_OVER, (*key, "end"), lot.interval.end >= over, [expires])
            if not opening:
                token = context.scale.token
                require(LEFT_OVER, (*key, "some"), lot.inflows[flow] >= expires * token)
                least = f"{number(token, 9)} {context.plant.quantity_measure}"
                context.restrict(f"with at least {least} in the first inflow of a lot that expires")
            reasons.append(expires)
        most = self._most_left(lot)
        require(LEFT_OVER, lot.key, lot.left <= total(reasons) * most)
        require(TANK_CAPACITY, (*lot.key, "left"), lot.left <= most)
        context.restrict("with no tank filled beyond its capacity as its lot expires")

    def _outlasts(self, inflow: Flow, life: Fraction) -> bool:
        """Whether a stated inflow that has begun takes longer than the life of any lot."""
        is_fact = inflow.is_stated and self._flows.is_past(inflow)
        return is_fact and (inflow.end - inflow.start).constant > life

    def _most_left(self, lot: TankLot) -> Fraction:
        most = Fraction(lot.left.highest)
        return most if lot.tank.capacity is None else min(most, lot.tank.capacity + self._excess)

    def _keep_level(self, tank: Tank, lots: list[TankLot]) -> None:
        """Keep the level of a tank, which is that of the lot that holds it, within its limits.

        A lot that rests is full before it is drawn from, so its totals tell all.
        """
        flows = self._flows
        rest = self._material.rest
        if rest and tank.capacity is not None:
            for lot in lots:
                fits = (
                    total(lot.inflows.values()) <= lot.interval.present * tank.capacity + lot.excess
                )
                self._program.require(TANK_CAPACITY, lot.key, fits)
        if rest or not lots or (rest == 0 and tank.capacity is None):
            return
        entering: list[Movement] = []
        leaving: list[Movement] = []
        for flow in (*flows.inflows, *flows.draws):
            parts = [(lot.inflows if flow.is_inflow else lot.draws).get(flow) for lot in lots]
            if amounts := [part for part in parts if part is not None]:
                amount = self._in_tank(flow, tank, amounts)
                side = entering if flow.is_inflow else leaving
                side += flows.in_lot(flow, (tank.name,), amount)
        if self._material.shelf_life is not None:
            leaving += [
                Movement.at(f"expiry of {lot.interval.name}", lot.interval.end, lot.left)
                for lot in lots
            ]
        if rest is None:
            flows.floor.cover((tank.name,), offers=entering, needs=leaving)
        if tank.capacity is not None:
            empty = Movement.at(OPENING, ZERO, tank.capacity)
            for lot in lots if self._excess else ():
                name, interval = f"excess of {lot.interval.name}", lot.interval
                leaving.append(Movement.at(name, interval.start, lot.excess))
                entering.append(Movement.at(f"{name} ends", interval.end, lot.excess))
            flows.ceiling.cover((tank.name,), offers=[empty, *leaving], needs=entering)

    def _in_tank(self, flow: Flow, tank: Tank, amounts: list[Expr]) -> Expr:
        """The sum of a flow's amounts in a tank's lots, as one variable with a tight bound."""
        if len(amounts) == 1:
            return amounts[0]
        key = (self._material.name, tank.name, flow.name, "in" if flow.is_inflow else "out")
        amount = self._program.real(
            LOT_AMOUNT, key, flow.amount.highest, self._context.scale.amount
        )
        self._program.require(FROM_LOTS, key, amount.equals(total(amounts)))
        return amount.expr()

    def _share_out(self, flow: Flow) -> None:
        lots = [lot for lot in self.lots if flow in lot.joins]
        amounts = total((lot.inflows if flow.is_inflow else lot.draws)[flow] for lot in lots)
        key = (self._material.name, flow.name, "in" if flow.is_inflow else "out")
        self._program.require(FROM_LOTS, key, amounts.equals(flow.amount))
        self._flows.keep_to_one_lot(flow, [lot.joins[flow] for lot in lots])
