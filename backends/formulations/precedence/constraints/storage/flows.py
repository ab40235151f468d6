"""What enters and leaves the stock of one material: in an instant, or evenly while a line works."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from plantc.backends.formulations.deliveries import Delivery
from plantc.backends.formulations.precedence.constraints.stops import Stops
from plantc.backends.formulations.precedence.constraints.storage.levels import (
    NOT_BELOW_ZERO,
    WITHIN_CAPACITY,
    Levels,
    Movement,
    Rate,
)
from plantc.backends.formulations.precedence.slots import Context, Placement, Slot, Source
from plantc.backends.program import Expr, Group, Var, total
from plantc.backends.program.expressions import Key
from plantc.compiler.plant.calendars import Stretch
from plantc.compiler.plant.types import ZERO, Material
from plantc.compiler.presolve.integer_steps import common_step

PART = Group("part", "what moves in an instant, or in one stretch of a line's work")
PARTS = Group("parts", "the parts of a flow add up to its amount")
ONE_LOT = Group("one_lot", "a line keeps to one lot")


@dataclass(frozen=True, eq=False)
class Flow:
    """All that one slot takes or makes of a material, or one delivery of it."""

    name: str
    source: Source
    is_inflow: bool
    start: Expr
    end: Expr
    amount: Expr
    lines: Sequence[Placement] = ()
    """The placements on which it flows at a rate."""

    @property
    def is_settled(self) -> bool:
        """Whether its times and its amount are constants."""
        return not (self.start.terms or self.amount.terms)

    @property
    def is_stated(self) -> bool:
        """Whether it is a settled flow of a batch with facts."""
        started = self.source.started if isinstance(self.source, Slot) else None
        return started is not None and started.is_stated and self.is_settled

    @property
    def settled_stretches(self) -> list[Stretch]:
        """If it runs on a line that has started, the stretches in which it still flows."""
        run = self.source.last_step.settled if isinstance(self.source, Slot) else None
        return run.stretches_to_come if run and self.lines and run.work_to_come else []


class Flows:
    """The flows of one material, the movements that they are made of, and its two limits."""

    def __init__(self, context: Context, stops: Stops, material: Material) -> None:
        self._context = context
        self._program = context.program
        self._stops = stops
        self.material = material
        name = material.name
        slots_of = context.slots_of
        made = [slot for maker in context.plant.makers_of[name] for slot in slots_of[maker.name]]
        taken = [slot for taker in context.plant.takers_of[name] for slot in slots_of[taker.name]]
        made = [slot for slot in made if slot.can_make(name)]
        taken = [slot for slot in taken if not slot.started or slot.amounts.takes[name].highest]
        delivered = [_delivered(delivery) for delivery in context.deliveries[name]]
        openings = sum(delivery.supply is None for delivery in context.deliveries[name])
        self.inflows = [*delivered[:openings], *map(self._made, made), *delivered[openings:]]
        self.draws = [self._taken(slot) for slot in taken]
        self._movements: dict[Flow, list[Movement]] = {}

    @cached_property
    def floor(self) -> Levels:
        """What keeps a level of the material at or above 0."""
        return Levels(self._context, self.material.name, NOT_BELOW_ZERO, self._step)

    @cached_property
    def ceiling(self) -> Levels:
        """What keeps a level of the material within a capacity."""
        return Levels(self._context, self.material.name, WITHIN_CAPACITY, self._step)

    def is_past(self, inflow: Flow) -> bool:
        """Whether an inflow began by the latest time that is known to have come."""
        stated = self._context.plant.stated.values()
        present = max([self._context.now, *(time for each in stated for time in each.past_times)])
        return inflow.is_settled and inflow.start.constant <= present

    def movements(self, flow: Flow) -> list[Movement]:
        """The movements of a flow: its instant, and each stretch in which its line works."""
        if flow not in self._movements:
            self._movements[flow] = self._whole(flow)
        return self._movements[flow]

    def in_lot(self, flow: Flow, place: Key, amount: Expr) -> list[Movement]:
        """The movements of what a flow brings to one place, or takes from it.

        On a line, that is all of the flow or nothing. The worst times of an uneven movement depend
        on its amount, so it has a name of its own in each place.
        """
        movements = self.movements(flow)
        parts = self._split((self.material.name, *place), amount, movements)
        return [
            part if whole.is_even else replace(part, name=" ".join((part.name, *place)))
            for part, whole in zip(parts, movements, strict=True)
        ]

    def less(self, flow: Flow, place: Key, shipped: Expr) -> list[Movement]:
        """The movements of an inflow, of which orders take some as it is made."""
        if not shipped.terms and not shipped.constant:
            return self.movements(flow)
        if flow.lines:
            self._restrict("orders take")
        outlines = [replace(each, is_even=False) for each in self._outlines(flow)]
        return self._split((self.material.name, *place, "net"), flow.amount - shipped, outlines)

    def keep_to_one_lot(self, flow: Flow, lots: Sequence[Var]) -> None:
        """Let a flow use only one of some lots, if it runs on a line."""
        if flow.lines:
            elsewhere = 1 - total(placement.present for placement in flow.lines)
            key = (self.material.name, flow.name, "in" if flow.is_inflow else "out")
            self._program.require(ONE_LOT, key, total(lots) <= 1 + elsewhere * len(lots))

    def _made(self, slot: Slot) -> Flow:
        end = slot.arrival(self.material.name)
        amount = slot.made(self.material.name)
        return Flow(slot.name, slot, True, end - slot.time_on_lines, end, amount, slot.lines)

    def _taken(self, slot: Slot) -> Flow:
        end = slot.start + slot.time_on_lines
        amount = slot.amounts.takes[self.material.name]
        return Flow(slot.name, slot, False, slot.start, end, amount, slot.lines)

    @cached_property
    def _step(self) -> Fraction:
        """The step of amounts, refined to what a line moves in a step of time if that fits."""
        scale = self._context.scale
        flows = (*self.inflows, *self.draws)
        rates = {rate.per_time for flow in flows for rate in self._rates(flow)}
        step = common_step([scale.amount, *(rate * scale.time for rate in rates)])
        largest = max((flow.amount.highest for flow in flows), default=0)
        most_steps = self._context.target.most_steps
        return step if most_steps and largest / step <= most_steps else scale.amount

    def _percentages(self, flow: Flow) -> tuple[Fraction, Fraction]:
        """The least and the most that a slot's flow is of its size."""
        assert isinstance(flow.source, Slot)
        process = flow.source.process
        stated = (process.makes if flow.is_inflow else process.takes)[self.material.name]
        return stated.low, stated.high

    def _rates(self, flow: Flow) -> tuple[Rate, ...]:
        """The rate on each line, or a single one if all are alike. It is the highest of a range."""
        if stretches := flow.settled_stretches:
            length = sum((end - start for start, end in stretches), ZERO)
            return (Rate(flow.amount.constant / length),)
        if not flow.lines or flow.is_settled:
            return ()
        _, high = self._percentages(flow)
        rates = [Rate(high / each.choice.time.per_size, (each.present,)) for each in flow.lines]
        if len({rate.per_time for rate in rates}) == 1:
            return (Rate(rates[0].per_time),)
        return tuple(rates)

    def _outlines(self, flow: Flow) -> list[Movement]:
        """The instant and the whole run of a flow, with the most that each moves."""
        name = f"{flow.name} {'in' if flow.is_inflow else 'out'}"
        if flow.settled_stretches:
            return [Movement(name, flow.start, flow.end, flow.amount, self._rates(flow))]
        if not flow.lines or not flow.amount.terms:
            return [Movement.at(flow.name, flow.start, flow.amount)]
        assert isinstance(flow.source, Slot)
        low, high = self._percentages(flow)
        on_lines = total(placement.size for placement in flow.lines) * high
        run = Movement(name, flow.start, flow.end, on_lines, self._rates(flow), is_even=low == high)
        if len(flow.lines) == len(flow.source.placements):
            return [run]
        return [
            Movement.at(f"{name} at once", flow.start, flow.source.size * high - on_lines),
            run,
        ]

    def _whole(self, flow: Flow) -> list[Movement]:
        outlines = self._outlines(flow)
        if stretches := flow.settled_stretches:
            (run,), (rate,) = outlines, outlines[0].rates
            return [
                Movement(
                    f"{run.name} {index}",
                    total([start]),
                    total([end]),
                    total([(end - start) * rate.per_time]),
                    run.rates,
                )
                for index, (start, end) in enumerate(stretches, 1)
            ]
        if not outlines[-1].is_even:
            self._restrict("a range of percentages moves")
            return self._split((self.material.name,), flow.amount, outlines)
        if not any(self._context.plant.pauses(each.choice.mode) for each in flow.lines):
            return outlines
        return [*outlines[:-1], *self._stretches(flow, outlines[-1])]

    def _stretches(self, flow: Flow, run: Movement) -> list[Movement]:
        """A line's run, cut at its pauses. Each stretch but the last moves all that it can."""
        assert isinstance(flow.source, Slot)
        if not run.rates:
            return [run]
        _, high = self._percentages(flow)
        slot_step = flow.source.last_step
        pieces = self._stops.pieces(slot_step)
        rounding = slot_step.end - slot_step.exact_end if self._context.scale.rounds_times else 0
        stretches = [
            Movement(
                f"{run.name} {index}",
                piece.start,
                piece.end - rounding,
                piece.present * run.amount.highest,
                run.rates,
            )
            for index, piece in enumerate(pieces, 1)
        ]
        stretches = self._split((self.material.name,), run.amount, stretches)
        for stretch, piece, following in zip(stretches, pieces, pieces[1:], strict=False):
            for line in flow.lines:
                is_full = stretch.amount.equals(piece.length * (high / line.choice.time.per_size))
                key = (self.material.name, stretch.name, line.choice.unit)
                self._program.require(PARTS, key, is_full, [following.present, line.present])
        return stretches

    def _split(self, key: Key, amount: Expr, movements: Sequence[Movement]) -> list[Movement]:
        """Share an amount out among movements, each of which gets at most its own amount."""
        if len(movements) == 1:
            return [replace(movements[0], amount=amount)]
        parts = []
        for movement in movements:
            own_key = (*key, movement.name)
            part = self._program.real(PART, own_key, movement.amount.highest, self._step)
            self._program.require(PARTS, (*own_key, "most"), part <= movement.amount)
            parts.append(replace(movement, amount=part.expr()))
        adds_up = total(part.amount for part in parts).equals(amount)
        self._program.require(PARTS, (*key, movements[-1].name, "all"), adds_up)
        return parts

    def _restrict(self, cause: str) -> None:
        self._context.restrict(
            f"with a safe margin in the stock of `{self.material.name}` for what {cause} on a line"
        )


def _delivered(delivery: Delivery) -> Flow:
    time = total([delivery.time])
    return Flow(delivery.name, delivery, True, time, time, total([delivery.quantity]))
