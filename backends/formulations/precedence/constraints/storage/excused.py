"""The stocks that facts alone take below 0 or above their capacity. The rest is planned around."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from plantc.backends.formulations.precedence.constraints.fixed.settled_uses import exact
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.constraints.storage.levels import Movement, Rate
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.program import Expr, Group, Var, total
from plantc.compiler.plant.types import ZERO
from plantc.schedule.elapsed import begun_so_far

RECOVERS = Group("recovers", "the stock that facts overfill comes back within its capacity")
RECOVERY = Group("recovery", "when it is within its capacity for good")
ADDS = Group("adds", "the batch leaves some of its output in that stock")
NOT_OVERFULL = Group("not_overfull", "nothing is added to a stock that facts have overfilled")


class _Excess(NamedTuple):
    """Room above a capacity, which lasts until a time if the stock recovers, or else for ever."""

    amount: Fraction
    recovers: Var
    until: Var


class Excuses:
    """What facts take of a stock though it is not there, and the room that they need in excess."""

    def __init__(self, context: Context, orders: Orders) -> None:
        self._context, self._orders = context, orders
        plant = context.plant
        self._stocks = begun_so_far(plant).settled_stocks if plant.past else {}
        self._excesses = {
            name: self._add_excess(name, stock.peak)
            for name, stock in self._stocks.items()
            if stock.peak is not None
        }

    def shortfalls(self, material: str) -> Iterator[Movement]:
        """The amounts that are added to a stock as facts take them."""
        ramps = self._stocks[material].shortfalls if material in self._stocks else []
        for index, ramp in enumerate(ramps, 1):
            start, end, amount = exact(ramp.start), exact(ramp.end), self._in_steps(ramp.amount)
            rates = (Rate(amount / (end - start)),) if start < end else ()
            yield Movement(
                f"shortfall {index}.", total([start]), total([end]), total([amount]), rates
            )

    def closing_room(self, material: str) -> Expr:
        """How far the closing stock may exceed the capacity."""
        excess = self._excesses.get(material)
        return (1 - excess.recovers) * excess.amount if excess else total(())

    def room(self, material: str) -> tuple[list[Movement], list[Movement]]:
        """The room in excess of a capacity, as it is offered and as it is taken back."""
        if (excess := self._excesses.get(material)) is None:
            return [], []
        taken_back = Movement.at("recovery.", excess.until.expr(), excess.recovers * excess.amount)
        return [Movement.at("excess.", ZERO, excess.amount)], [taken_back]

    def _in_steps(self, amount: float) -> Fraction:
        """An amount, rounded up to the steps of an integer solver."""
        context, found = self._context, exact(amount)
        if context.target.is_linear or not found % context.scale.amount:
            return found
        context.restrict("with what facts overdraw or overfill rounded up")
        return ceil(found / context.scale.amount) * context.scale.amount

    def _add_excess(self, name: str, peak: float) -> _Excess:
        context, program = self._context, self._context.program
        context.restrict(f"with nothing added to `{name}` while it is overfull")
        recovers = program.binary(RECOVERS, (name,))
        until = context.time(RECOVERY, (name,), context.in_steps(context.last_end))
        for process in context.plant.makers_of[name]:
            for slot in context.slots_of[process.name]:
                if slot.last_step.settled:
                    continue
                key = (name, slot.name)
                adds = program.binary(ADDS, key)
                left = slot.made(name) - self._orders.given(name, slot)
                program.require(NOT_OVERFULL, key, left <= 0, [~adds])
                program.require(NOT_OVERFULL, (*key, "if"), adds <= recovers)
                start = slot.arrival(name) - slot.time_on_lines
                program.require(NOT_OVERFULL, (*key, "when"), start >= until, [adds])
        capacity = context.plant.materials[name].capacity or ZERO
        return _Excess(self._in_steps(peak) - capacity, recovers, until)
