"""Levels in continuous time: at every instant, what has been offered covers what has been needed.

A stock stays at or above 0 if its inflows cover its outflows. It stays within its capacity if the
room at the start, and the room that outflows clear, cover its inflows.

Where all amounts move in an instant, each need is traced to offers that come no later. With lines
the level is piecewise linear, and is checked wherever it can turn upwards: just before an offer
starts, and as a need ends.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.formulations.deliveries import OPENING
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.program import Expr, Group, Literal, Var, total
from plantc.backends.program.expressions import Key
from plantc.backends.program.model import MOST_TERMS, too_large

SOONER = Group("sooner", "the first of these starts or ends of flows is no later than the second")
RANK = Group("rank", "its place among the amounts that move in an instant")
MOVED = Group("moved", "what a flow has brought by that time, or has yet to take after it")
IN_ORDER = Group("in_order", "starts and ends of flows come in the order chosen")
FLOWING = Group("flowing", "a line moves no more than its rate allows")
LEVEL = Group("level", "a level keeps its limit wherever it can turn")


class Rate(NamedTuple):
    """The amount that a line moves in a unit of time, if all of `when` hold."""

    per_time: Fraction
    when: tuple[Var, ...] = ()


@dataclass(frozen=True)
class Movement:
    """An amount that enters or leaves a stock: in an instant, or at a rate and without a pause."""

    name: str
    start: Expr
    end: Expr
    amount: Expr
    rates: tuple[Rate, ...] = ()
    """Empty for an instant."""
    is_even: bool = True
    """If not, all that is known is that it lies between its times and is no faster than `rates`."""

    @classmethod
    def at(cls, name: str, time: Expr | Fraction, amount: Expr | Fraction) -> Movement:
        """An amount that moves in an instant."""
        return cls(name, total([time]), total([time]), total([amount]))

    def at_its_worst(self, *, is_offer: bool) -> Movement:
        """An even movement that is no better: an offer as late as can be, a need as early."""
        if self.is_even or not self.rates:
            return self
        fastest = Rate(max(rate.per_time for rate in self.rates))
        length = self.amount * (1 / fastest.per_time)
        start = self.end - length if is_offer else self.start
        return replace(self, start=start, end=start + length, rates=(fastest,), is_even=True)


class Limit(NamedTuple):
    """One of the two limits of a level, with the names under which a tracing writes it."""

    name: str
    amount: Group
    link: Group
    only_if_linked: Group
    in_time: Group
    offered: Group
    needed: Group


NOT_BELOW_ZERO = Limit(
    "floor",
    Group("passed", "what the second takes of the material from the first"),
    Group("feeds", "the second may take the material from the first"),
    Group("only_if_fed", "an amount passes only along a link"),
    Group("fed_in_time", "a batch starts no sooner than its feed arrives"),
    Group("passed_on", "no more is passed on than enters the tank"),
    Group("supplied", "all that a batch takes comes from somewhere"),
)
WITHIN_CAPACITY = Limit(
    "ceiling",
    Group("room", "the room in the tank that the first clears for the second"),
    Group("clears", "the second may use room that the first clears"),
    Group("only_if_cleared", "room passes only along a link"),
    Group("cleared_in_time", "an amount arrives no sooner than its room is cleared"),
    Group("room_passed_on", "no more room is used than is cleared"),
    Group("housed", "all that enters a tank has room"),
)


class _Turn(NamedTuple):
    """The start of an offer, or the end of a need."""

    movement: Movement
    is_offer: bool

    @property
    def name(self) -> str:
        return f"{'start' if self.is_offer else 'end'} of {self.movement.name}"

    @property
    def time(self) -> Expr:
        return self.movement.start if self.is_offer else self.movement.end


class Levels:
    """Keeps one limit for one material, in each place where that is kept.

    Movements of one name have the same times in every place, so the places share their order.
    """

    def __init__(self, context: Context, material: str, limit: Limit, step: Fraction) -> None:
        """An integer solver counts what lines have moved in `step`."""
        self._context = context
        self._program = context.program
        self._material = material
        self._limit = limit
        self._step = step
        self._sooner: dict[tuple[str, str], Var] = {}
        self._ranks: dict[str, Var] = {}

    def cover(self, place: Key, offers: Sequence[Movement], needs: Sequence[Movement]) -> None:
        """Require that the offers cover the needs at every instant."""
        key = (self._material, *place)
        are_offers_instant = not any(offer.rates for offer in offers)
        are_needs_instant = not any(need.rates for need in needs)
        if are_offers_instant and are_needs_instant:
            self._trace(key, offers, needs)
            return
        if 10 * (len(offers) + len(needs)) ** 2 > MOST_TERMS:
            raise too_large()
        key = (*key, self._limit.name)
        turns = [_Turn(offer.at_its_worst(is_offer=True), True) for offer in offers]
        turns += [_Turn(need.at_its_worst(is_offer=False), False) for need in needs]
        turns = [turn for turn in turns if turn.movement.amount.highest > 0]
        needed = total(need.amount for need in needs)
        offered = total(offer.amount for offer in offers)
        self._program.require(LEVEL, (*key, "closing"), offered >= needed)
        for turn in turns:
            # Between instant offers a level only falls, and between instant needs it only rises.
            is_implied = are_needs_instant if turn.is_offer else are_offers_instant
            if not is_implied and (turn.time.highest > 0 or not turn.is_offer):
                others = (self._moved(key, other, turn) for other in turns if other is not turn)
                self._program.require(LEVEL, (*key, turn.name), total(others) >= needed)

    def _moved(self, key: Key, flow: _Turn, turn: _Turn) -> Expr:
        """At most what an offer has brought by a turn, or what a need has yet to take after it."""
        program = self._program
        movement = flow.movement
        first, second = (flow, turn) if flow.is_offer else (turn, flow)
        time = second.time - first.time
        if time.highest < 0:
            return total(())
        counts = self._is_sooner(first, second)
        if not movement.rates and counts.value and counts.var.low:
            return movement.amount
        key = (*key, flow.name, turn.name)
        moved = program.real(MOVED, key, movement.amount.highest, self._step)
        program.best_highest.append(moved)
        if_counted = counts.var if counts.value else 1 - counts.var
        program.require(FLOWING, (*key, "if"), moved <= if_counted * moved.high)
        program.require(FLOWING, (*key, "most"), moved <= movement.amount)
        for index, rate in enumerate(movement.rates, 1):
            within_rate = moved <= time * rate.per_time
            program.require(FLOWING, (*key, str(index)), within_rate, [counts, *rate.when])
        return moved.expr()

    def _is_sooner(self, first: _Turn, second: _Turn) -> Literal:
        """A condition under which one turn is no later than another.

        Two offers, or two needs, are in one order or the other. Instants are ranked as well, so
        that of those that coincide, some offer counts no other, and some need counts all.
        """
        program = self._program
        is_one_kind = first.is_offer == second.is_offer
        if is_one_kind and (second.name, first.name) in self._sooner:
            return ~self._sooner[second.name, first.name]
        if (first.name, second.name) not in self._sooner:
            key = (self._material, self._limit.name, first.name, second.name)
            is_sure = not is_one_kind and (second.time >= first.time).always_holds
            sooner = program.binary(SOONER, key, low=int(is_sure))
            self._sooner[first.name, second.name] = sooner
            program.require(IN_ORDER, key, second.time >= first.time, [sooner])
            program.require(IN_ORDER, (*key, "else"), first.time >= second.time, [~sooner])
            if is_one_kind and not (first.movement.rates or second.movement.rates):
                ahead = self._rank(second) - self._rank(first)
                program.require(IN_ORDER, (*key, "rank"), ahead >= 1, [sooner])
                program.require(IN_ORDER, (*key, "else", "rank"), ahead <= -1, [~sooner])
        return Literal(self._sooner[first.name, second.name], True)

    def _rank(self, turn: _Turn) -> Var:
        if turn.name not in self._ranks:
            key = (self._material, self._limit.name, turn.name)
            self._ranks[turn.name] = self._program.real(RANK, key, high=0, step=1)
            for rank in self._ranks.values():
                rank.high = len(self._ranks) - 1
        return self._ranks[turn.name]

    def _trace(self, place: Key, offers: Sequence[Movement], needs: Sequence[Movement]) -> None:
        """Cover each need from offers that come no later than it."""
        program = self._program
        groups = self._limit
        flows = {}
        for offer in offers:
            for need in needs:
                key = (*place, offer.name, need.name)
                most = min(offer.amount.highest, need.amount.highest)
                flow = program.real(groups.amount, key, most, self._context.scale.amount)
                flows[offer.name, need.name] = flow
                if offer.name != OPENING:
                    link = program.binary(groups.link, key)
                    program.require(groups.only_if_linked, key, flow <= link * flow.high)
                    program.require(groups.in_time, key, need.start >= offer.start, [link])
        for offer in offers:
            passed = total(flows[offer.name, need.name] for need in needs)
            program.require(groups.offered, (*place, offer.name), passed <= offer.amount)
        for need in needs:
            got = total(flows[offer.name, need.name] for offer in offers)
            program.require(groups.needed, (*place, need.name), got >= need.amount)
