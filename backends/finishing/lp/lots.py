"""Each lot keeps its flows, its rest and its life, and each tank its sequence of lots."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from plantc.backends.finishing.lp.batches import BatchColumns, Setting
from plantc.backends.finishing.lp.orders import Share, Source
from plantc.backends.finishing.lp.program import Expression, constant, total
from plantc.backends.finishing.lp.reservoirs import (
    Flow,
    Interval,
    jump,
    keep_below,
    no_sooner_than,
    part_of,
)
from plantc.backends.finishing.tidy import snapped
from plantc.schedule.materials.lots import TimedFlow, TimedLot
from plantc.schedule.materials.tanks import TankTurn
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Lot, LotFlow

_SplitKey = tuple[str, str, bool]
"""A batch, a material, and whether the batch makes it."""


class LotColumns:
    """The lots in the program. Amounts may pass between the lots that a batch fills or draws."""

    def __init__(
        self, setting: Setting, batches: Mapping[str, BatchColumns], shares: Sequence[Share]
    ) -> None:
        self._setting, self._program, self._batches = setting, setting.program, batches
        lots = setting.timeline.lots
        self._parts = Counter(key for lot in lots for key in _keys(lot))
        self._splits: dict[_SplitKey, list[Expression]] = defaultdict(list)
        self._inflows = {lot: [self._inflow(lot, flow) for flow in lot.inflows] for lot in lots}
        self._draws = {
            lot: [self._of_batch(lot, flow, False) for flow in lot.draws] for lot in lots
        }
        for (batch, material, is_made), amounts in self._splits.items():
            whole = (batches[batch].makes if is_made else batches[batch].takes)[material]
            self._program.require(total(amounts) - whole, 0.0, 0.0)
        self._sold: dict[tuple[str, Source], list[Expression]] = defaultdict(list)
        for share in shares:
            self._sold[share.order.material, share.source].append(share.amount)

        self.disposals: dict[str, list[Flow]] = defaultdict(list)
        """What expires, by material."""
        self.changeovers: dict[TimedLot, Expression] = {}
        """The start of each changeover that uses a utility, by the lot after it."""
        for lot in lots:
            self._keep_life(lot)
            self._keep_level(lot)
        for name, turns in setting.timeline.tank_turns.items():
            self._keep_sequence(name, turns)

    def read(self, values: Sequence[float]) -> Iterator[Lot]:
        """The lots in a solution."""

        def flows(timed: Sequence[TimedFlow], columns: Sequence[Flow]) -> tuple[LotFlow, ...]:
            return tuple(
                LotFlow(old.batch, snapped(new.amount.at(values)), old.supply)
                for old, new in zip(timed, columns, strict=True)
            )

        for lot, inflows in self._inflows.items():
            changeover = self.changeovers.get(lot)
            yield replace(
                lot.lot,
                inflows=flows(lot.inflows, inflows),
                outflows=flows(lot.draws, self._draws[lot]),
                changeover=None if changeover is None else snapped(changeover.at(values)),
            )

    def _inflow(self, lot: TimedLot, flow: TimedFlow) -> Flow:
        if flow.batch is not None:
            return self._of_batch(lot, flow, True)
        return jump(constant(max(0.0, flow.end)), constant(flow.quantity))

    def _of_batch(self, lot: TimedLot, flow: TimedFlow, is_made: bool) -> Flow:
        assert flow.batch is not None
        batch, name = self._batches[flow.batch], lot.material.name
        whole = batch.output(name) if is_made else batch.input(name)
        key = flow.batch, name, is_made
        if self._parts[key] == 1:
            return whole
        amount = constant(flow.quantity)
        if not batch.is_past(flow.start):
            amount = self._program.decision(batch.position, flow.quantity, 0.0, inf)
        self._splits[key].append(amount)
        return part_of(self._program, whole, amount)

    def _start(self, lot: TimedLot) -> Expression:
        if lot.opening:
            return constant(lot.start)
        return min((flow.start for flow in self._inflows[lot]), key=lambda start: start.before)

    def _expiry(self, lot: TimedLot) -> Expression:
        return self._start(lot) + float(lot.material.shelf_life or 0)

    def _sales(self, lot: TimedLot) -> Expression:
        first = lot.inflows[0]
        source = Source(first.batch, first.supply, lot.lot.id if lot.opening else None)
        return total(self._sold[lot.material.name, source])

    def _left(self, lot: TimedLot) -> Expression:
        filled = total(flow.amount for flow in self._inflows[lot])
        return filled - total(flow.amount for flow in self._draws[lot]) - self._sales(lot)

    def _keep_life(self, lot: TimedLot) -> None:
        """The first inflow stays the first, and all flows end before the lot expires."""
        program, material, start = self._program, lot.material, self._start(lot)
        for flow in self._inflows[lot]:
            program.at_most(start, flow.start)
        if material.shelf_life is None:
            return
        for flow in (*self._inflows[lot], *self._draws[lot]):
            program.at_most(flow.end, self._expiry(lot))
        expiry = self._expiry(lot) if lot.expiry > 0 else constant(0.0)
        self.disposals[material.name].append(jump(expiry, self._left(lot)))
        program.terms["disposal"].append(self._left(lot) * float(material.disposal or 0))

    def _keep_level(self, lot: TimedLot) -> None:
        """A lot that was filled before it was drawn stays so, and then only totals matter."""
        program, inflows, draws = self._program, self._inflows[lot], self._draws[lot]
        tank = self._setting.timeline.plant.tanks.get(lot.lot.tank or "")
        capacity = inf if tank is None or tank.capacity is None else float(tank.capacity)
        program.require(self._left(lot), low=0.0)
        is_filled_first = not any(exceeds(lot.filled, flow.start) for flow in lot.draws)
        if is_filled_first and draws:
            usable = self._usable(lot)
            for flow in draws:
                program.at_most(usable, flow.start)
        if not is_filled_first:
            kept = inflows if tank else [part_of(program, inflows[0], self._unsold(lot))]
            keep_below(program, 0.0, rises=draws, falls=kept)
        if is_filled_first and not exceeds(lot.quantity, capacity):
            program.require(total(flow.amount for flow in inflows), high=capacity)
        elif capacity < inf:
            keep_below(program, capacity, rises=inflows, falls=[*draws, *self._expiring(lot)])

    def _usable(self, lot: TimedLot) -> Expression:
        """When all inflows have ended and rested. Any other inflow is later than opening stock."""
        if lot.opening and len(lot.inflows) == 1:
            return constant(lot.usable)
        filled = no_sooner_than(self._program, [flow.end for flow in self._inflows[lot]])
        return filled + float(lot.material.rest or 0)

    def _unsold(self, lot: TimedLot) -> Expression:
        return self._inflows[lot][0].amount - self._sales(lot)

    def _expiring(self, lot: TimedLot) -> list[Flow]:
        return [jump(self._expiry(lot), self._left(lot))] if lot.expired else []

    def _keep_sequence(self, name: str, turns: Sequence[TankTurn]) -> None:
        """A lot that was emptied stays so, unless nothing comes after it."""
        program, tank = self._program, self._setting.timeline.plant.tanks[name]
        ready = free = constant(tank.ready)
        for turn in turns:
            lot = turn.lot
            if not lot.opening:
                self._follow(turn, [ready, free])
            low, high = self._setting.stops.around(name, max(0.0, lot.start), lot.end)
            if low > -inf and not lot.opening:
                program.require(self._start(lot), low=low)
            if lot.end == inf or (turn is turns[-1] and not tank.down):
                break
            if lot.left:
                free = self._expiry(lot)
            else:
                program.require(self._left(lot), high=0.0)
                flows = (*self._inflows[lot], *self._draws[lot])
                free = no_sooner_than(program, [flow.end for flow in flows])
            program.require(free, high=high)

    def _follow(self, turn: TankTurn, times: list[Expression]) -> None:
        """A lot starts after some times and then its changeover."""
        lot, length = turn.lot, float(turn.changeover.time)
        first = self._start(lot)
        if turn.changeover.uses:
            assert lot.lot.changeover is not None
            first = self._setting.time(self._position(lot), lot.lot.changeover)
            self.changeovers[lot] = first
            self._program.at_most(first, self._start(lot), length)
            length = 0.0
        for time in times:
            self._program.at_most(time, first, length)

    def _position(self, lot: TimedLot) -> int:
        flows = (*lot.inflows, *lot.draws)
        return min((self._batches[each.batch].position for each in flows if each.batch), default=0)

    def uses(self) -> Iterator[tuple[str, Interval, Expression]]:
        """Each use of a utility by the changeover of a tank, with its times and its amount."""
        for turns in self._setting.timeline.tank_turns.values():
            for turn in turns:
                for name, used in turn.changeover.uses:
                    start = self.changeovers[turn.lot]
                    yield name, Interval(start, start + float(turn.changeover.time)), constant(used)


def _keys(lot: TimedLot) -> Iterator[_SplitKey]:
    for is_made, flows in ((True, lot.inflows), (False, lot.draws)):
        yield from ((flow.batch, lot.material.name, is_made) for flow in flows if flow.batch)
