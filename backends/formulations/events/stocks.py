"""Stocks, balanced at each event point.

Each material has a time for each point. What counts as arrived at the point arrives by that time,
and what is drawn at the point is drawn from then on. So a stock that balances never runs dry.

In a tank, the draws of one point also precede the arrivals of the next. The level then peaks
between a point's arrivals and its draws. Arrivals and draws that are right at the point's time are
netted, so that an amount can pass through a full tank.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from plantc.backends.formulations.events.slots import Run, Slots, any_of
from plantc.backends.program import Expr, Group, Var, total
from plantc.backends.program.expressions import Key, Number
from plantc.compiler.plant.types import ZERO, Material, Plant

STOCK = Group("stock", "the stock of the material after this event point")
TIME = Group("time", "the time of this event point for this material")
ON_TIME = Group("on_time", "the unit's arrival or draw is right at the time of its event point")
NETTED = Group("netted", "the amount of an arrival or a draw that is on time")
BALANCE = Group("balance", "a stock changes by what arrives, less what is taken or allocated")
STORAGE = Group("storage", "a stock fits its capacity")
IN_ORDER = Group("in_order", "a material's event points follow one another")
ARRIVES_BY = Group("arrives_by", "an output arrives by the time of its event point")
DRAWS_FROM = Group("draws_from", "an input is drawn no sooner than the time of its event point")
DRAWS_BY = Group("draws_by", "a tank is drawn before the arrivals of the next event point")
ARRIVES_FROM = Group("arrives_from", "a tank is filled after the draws of the last event point")
DRAWN = Group("drawn", "the time by which the draws of this event point are over")
AT_ONCE = Group("at_once", "an arrival or a draw that is on time is at its event point's time")
NETTING = Group("netting", "only an amount that is on time is netted")


def is_intermediate(plant: Plant, name: str) -> bool:
    """Whether the order of a material's arrivals and draws decides if its stock is in limits."""
    material = plant.materials[name]
    if material.stock is None or not plant.takers_of[name]:
        return False
    is_overfull = material.capacity is not None and material.stock > material.capacity
    return is_overfull or bool(plant.makers_of[name])


@dataclass(eq=False)
class Move:
    """What one unit adds to a stock, or draws from it, at one event point."""

    material: str
    unit: str
    point: int
    is_draw: bool
    runs: list[Run] = field(default_factory=list)
    """At most one of them runs."""

    @property
    def key(self) -> Key:
        """Its index in the program."""
        return (self.material, str(self.point), self.unit, "draw" if self.is_draw else "arrival")

    @property
    def amount(self) -> Expr:
        """The amount, which is 0 if no batch runs."""
        sides = (run.amounts.takes if self.is_draw else run.amounts.makes for run in self.runs)
        return total(side[self.material] for side in sides)

    @property
    def most(self) -> Number:
        """The largest amount."""
        processes = ((run.choice.process, run.choice.most) for run in self.runs)
        return max(
            size * (process.takes if self.is_draw else process.makes)[self.material].high
            for process, size in processes
        )

    def times(self) -> Iterator[tuple[Key, Expr, Expr]]:
        """For each start that its batch may have: its time, and 1 if the batch starts there."""
        for first in sorted({run.first for run in self.runs}):
            runs = [run for run in self.runs if run.first == first]
            delay = total(run.delay(self.material) for run in runs if not self.is_draw)
            yield (*self.key, str(first)), runs[0].start + delay, any_of(runs)


class Stock:
    """One material's arrivals and draws, by event point."""

    def __init__(self, slots: Slots, material: Material) -> None:
        self._slots = slots
        self._program = slots.program
        self.material = material
        name = material.name
        self.points = range(slots.points.events + 1)
        self.arrivals: list[dict[str, Move]] = [{} for _ in self.points]
        """By point and unit."""
        self._draws: list[dict[str, Move]] = [{} for _ in self.points]
        for run in slots.runs:
            unit = run.choice.unit
            if name in run.amounts.makes:
                arrival = Move(name, unit, run.last, is_draw=False)
                self.arrivals[run.last].setdefault(unit, arrival).runs.append(run)
            if name in run.amounts.takes:
                draw = Move(name, unit, run.first, is_draw=True)
                self._draws[run.first].setdefault(unit, draw).runs.append(run)
        self.on_time: dict[Move, Var] = {}
        """Whether a move is right at its point's time, where that is a choice."""
        delays = (maker.makes[name].after or ZERO for maker in slots.plant.makers_of[name])
        self._latest = slots.horizon + max(delays, default=ZERO)

    @cached_property
    def times(self) -> list[Var]:
        """For each point, a time by which its arrivals and all earlier ones are over."""
        times = [self._new_time(TIME, 0, ZERO)]
        for point in self.points[1:]:
            times.append(self._new_time(TIME, point, self._latest))
            self._program.require(IN_ORDER, self._key(point), times[point - 1] <= times[point])
            for move in self.arrivals[point].values():
                self._no_later(ARRIVES_BY, move, times[point])
        return times

    def balance(self, opening: Expr, sold: Mapping[Move, Expr]) -> Expr:
        """Keep the stock within its limits, less what orders get. Returns the closing stock."""
        program = self._program
        name, capacity = self.material.name, self.material.capacity
        is_timed = is_intermediate(self._slots.plant, name)
        level = opening
        for point in self.points:
            added = {move: move.amount - sold[move] for move in self.arrivals[point].values()}
            taken = {move: move.amount for move in self._draws[point].values()}
            peak = level + total(added.values())
            level = peak - total(taken.values())
            if not is_timed and point != self.points[-1]:
                continue
            most = level.highest if capacity is None else min(level.highest, capacity)
            stock = program.real(STOCK, self._key(point), most, self._slots.scale.amount)
            program.require(BALANCE, self._key(point), stock.equals(level))
            level = stock.expr()
            if not is_timed:
                continue
            for move in taken:
                self._no_sooner(DRAWS_FROM, move, self.times[point])
            if capacity is not None:
                self._draw_before_next_arrivals(point)
                self._fit_peak(point, peak - capacity, (added, taken) if point else (taken,))
        return level

    def _draw_before_next_arrivals(self, point: int) -> None:
        if point == self.points[-1]:
            return
        drawn = self._new_time(DRAWN, point, self._latest)
        self._program.require(IN_ORDER, (*self._key(point), "from"), self.times[point] <= drawn)
        self._program.require(IN_ORDER, (*self._key(point), "by"), drawn <= self.times[point + 1])
        for move in self._draws[point].values():
            self._no_later(DRAWS_BY, move, drawn)
        for move in self.arrivals[point + 1].values():
            self._no_sooner(ARRIVES_FROM, move, drawn)

    def _fit_peak(self, point: int, excess: Expr, sides: Sequence[Mapping[Move, Expr]]) -> None:
        """What is above the capacity both arrives on time and is drawn on time."""
        if excess.highest <= 0:
            return
        for index, side in enumerate(sides):
            netted = total(self._netted(move, amount) for move, amount in side.items())
            self._program.require(STORAGE, (*self._key(point), str(index)), excess <= netted)

    def _netted(self, move: Move, amount: Expr) -> Expr:
        program = self._program
        at_once = self._no_later if move.is_draw else self._no_sooner
        if not self.material.capacity:
            at_once(AT_ONCE, move, self.times[move.point])
            return amount
        on_time = self.on_time[move] = program.binary(ON_TIME, move.key)
        netted = program.real(NETTED, move.key, move.most, self._slots.scale.amount)
        program.require(NETTING, (*move.key, "amount"), netted <= amount)
        program.require(NETTING, (*move.key, "time"), netted <= on_time * move.most)
        program.require(NETTING, (*move.key, "batch"), on_time <= any_of(move.runs))
        at_once(AT_ONCE, move, self.times[move.point], on_time)
        return netted.expr()

    def _no_later(self, group: Group, move: Move, limit: Var, applies: Var | int = 1) -> None:
        for key, time, runs in move.times():
            slack = (2 - runs - applies) * self._latest
            self._program.require(group, key, time <= limit + slack)

    def _no_sooner(self, group: Group, move: Move, limit: Var, applies: Var | int = 1) -> None:
        for key, time, runs in move.times():
            slack = (2 - runs - applies) * self._latest
            self._program.require(group, key, time + slack >= limit)

    def _new_time(self, group: Group, point: int, latest: Fraction) -> Var:
        return self._program.real(group, self._key(point), latest, self._slots.scale.time)

    def _key(self, point: int) -> Key:
        return (self.material.name, str(point))
