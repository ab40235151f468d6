"""What ties the steps of a batch together: routes, transfers, waits and blocking.

After Dessouky, Roberts, Dessouky and Wilson (1996), section 4, with a choice of unit for each step
and of junction for each move, where they choose among all process plans.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.formulations.precedence.slots import Context, Placement, Slot, SlotStep
from plantc.backends.program import Expr, Group, Interval, Values, Var, total
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.types import Junction
from plantc.compiler.presolve.choices import junctions_between
from plantc.compiler.presolve.early_moves import EarlyMoves
from plantc.compiler.presolve.started import transfer_end
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Transfer

VIA = Group("via", "the step's load moves on through this junction")
STAYS = Group("stays", "the step's load stays on this unit for the next step")
MOVE_START = Group("move_start", "when the step's load starts to move on")
MOVE_END = Group("move_end", "when the step's load has moved on")
MOVE_TIME = Group("move_time", "how long the step's load takes to move on")
HELD_FROM = Group("held_from", "when the step starts to hold its unit")
HELD_UNTIL = Group("held_until", "when the step frees its unit")
HELD_FOR = Group("held_for", "how long the step holds its unit")
ENTERS = Group("enters", "the batch enters this unit for the step")
IS_FIRST = Group("is_first", "no step of the batch starts sooner")
WHOLE_ROUTE = Group("whole_route", "a batch runs each of its steps once, with one size")
FIRST_STEP = Group("first_step", "a batch starts when its first step does")
PIPED = Group("piped", "a load stays on its unit, or moves through a junction that joins both")
SAME_UNIT = Group("same_unit", "a load stays exactly if the next step has the same unit")
MOVING = Group("moving", "a transfer takes the load over the junction's rate")
STEP_ORDER = Group("step_order", "a step ends, its load moves, and the next step starts")
WAIT = Group("wait", "a load waits no longer, and no less, than the recipe allows")
BLOCKING = Group("blocking", "a unit is held from the first transfer in until the transfer out")
APART = Group("apart", "parallel branches use different units")


@dataclass(frozen=True)
class Move:
    """The move of a step's load to the next step: through a junction, or staying on its unit."""

    source: SlotStep
    target: SlotStep
    start: Expr
    end: Expr
    length: Expr
    via: dict[Junction, Var]
    """Whether it takes each junction."""
    stays: dict[str, Var]
    """By unit: whether both steps run there, so that the load stays."""
    can_be_early: bool
    """Where it takes no junction, it may still come before the next step starts."""
    is_settled: bool = False
    """It has started, and its times are constants."""

    @property
    def has_own_time(self) -> bool:
        """Whether it has times of its own. If not, both are the start of the next step."""
        return bool(self.via) or self.can_be_early or self.is_settled


class Visit(NamedTuple):
    """The time for which a step keeps one unit busy."""

    slot_step: SlotStep
    placement: Placement
    interval: Interval
    is_settled: bool = False
    """It has started. Its end is still open if a load has yet to leave."""


class _Passage(NamedTuple):
    """One possibility for a move, which applies if all of `when` hold."""

    name: str
    transfer_time: Expr
    when: list[Var]


class _Hold(NamedTuple):
    """From when and until when a step of a blocking recipe holds its unit."""

    start: Expr
    end: Expr


def processing(slot_step: SlotStep) -> Iterator[Visit]:
    """A visit for each placement of a step, which lasts only while the step runs."""
    for placement in slot_step.placements:
        is_fixed = set(placement.elapsed.terms) == {placement.present}
        length = total([placement.elapsed.highest]) if is_fixed else placement.elapsed
        interval = Interval(
            slot_step.name, slot_step.start, length, slot_step.end, placement.present
        )
        yield Visit(slot_step, placement, interval, is_settled=bool(slot_step.settled))


def _stayed(move: Move) -> bool:
    """Whether both steps of a move have started, on one unit."""
    source, target = move.source.settled, move.target.settled
    return source is not None and target is not None and source.unit == target.unit


class Routing:
    """Adds the constraints of one batch of a recipe."""

    def __init__(self, context: Context, slot: Slot, early_moves: EarlyMoves) -> None:
        self._early_moves = early_moves
        self._context = context
        self._program = context.program
        self._slot = slot
        self._latest = context.horizon if slot.started else Fraction(slot.end.highest)
        self._whole_route()
        self._first_start()
        self.moves = {
            name: self._move(slot.steps[name], slot.steps[later.name])
            for name, later in slot.process.successors.items()
            if name in slot.steps and later.name in slot.steps
        }
        self.visits = [
            visit for slot_step in slot.steps.values() for visit in processing(slot_step)
        ]
        if slot.process.blocking:
            self.visits = list(self._holds())
            self._branches_apart()

    def transfers(self, values: Values) -> Iterator[Transfer]:
        """The batch's transfers in a solution."""
        size = self._slot.size.value(values)
        begun = self._slot.started.transfers if self._slot.started else {}
        for name, move in self.moves.items():
            start = move.start.value(values)
            source = move.source.step
            target = move.target.step
            taken = (junction for junction, var in move.via.items() if var.is_chosen(values))
            junction = next(taken, None)
            if junction:
                end = start + (size * source.share / junction.rate if junction.rate else 0)
                yield Transfer(source.name, target.name, junction.name, start, end)
            elif name in begun or (
                move.can_be_early and exceeds(move.target.start.value(values), start)
            ):
                yield Transfer(source.name, target.name, None, start, start)

    def _whole_route(self) -> None:
        slot = self._slot
        for slot_step in list(slot.steps.values())[: None if slot.started else -1]:
            runs = total(placement.present for placement in slot_step.placements)
            size = total(placement.size for placement in slot_step.placements)
            self._program.require(WHOLE_ROUTE, (slot_step.name, "runs"), runs.equals(slot.runs))
            self._program.require(WHOLE_ROUTE, (slot_step.name, "size"), size.equals(slot.size))

    def _first_start(self) -> None:
        """Keep the batch's start at or before its first steps'. Tanks and callers need it exact."""
        program = self._program
        slot = self._slot
        if not slot.start.terms:
            return
        firsts = slot.first_steps
        for slot_step in firsts:
            program.require(FIRST_STEP, (slot_step.name,), slot.start <= slot_step.start)
        materials = self._context.plant.materials
        has_tank = any(
            materials[name].capacity is not None or materials[name].has_lots
            for name in slot.process.takes
        )
        if len(firsts) > 1 and (has_tank or self._context.options.room):
            chosen = {
                slot_step: program.binary(IS_FIRST, (slot_step.name,)) for slot_step in firsts
            }
            program.require(FIRST_STEP, (slot.name, "one"), total(chosen.values()) >= 1)
            for slot_step, var in chosen.items():
                program.require(
                    FIRST_STEP, (slot_step.name, "exact"), slot.start >= slot_step.start, [var]
                )

    def _move(self, source: SlotStep, target: SlotStep) -> Move:
        context = self._context
        program = self._program
        key = (source.name,)
        started = self._slot.started
        if started and (target.settled or source.step.name in started.transfers):
            return self._settled_move(source, target, started)
        sources, targets = ([each.choice.unit for each in s.placements] for s in (source, target))
        junctions = junctions_between(context.plant, sources, targets)
        via = {junction: program.binary(VIA, (*key, junction.name)) for junction in junctions}
        staying_matters = context.plant.junctions or self._slot.process.blocking
        stays = dict(self._stays(source, target)) if staying_matters else {}
        if context.plant.junctions:
            program.require(
                PIPED, key, total([*via.values(), *stays.values()]).equals(self._slot.runs)
            )
        start = end = target.start
        length = total(())
        may_take_no_junction = bool(stays) or not context.plant.junctions
        can_be_early = may_take_no_junction and self._is_early_needed(source)
        if via or can_be_early:
            start = end = context.time(MOVE_START, key, self._latest).expr()
        times_per_size = [source.step.share / each.rate for each in junctions if each.rate]
        if times_per_size:
            longest = max(times_per_size) * max(
                placement.choice.most for placement in source.placements
            )
            length = context.time(MOVE_TIME, key, longest + context.scale.time).expr()
            end = context.time(MOVE_END, key, self._latest).expr()
            program.require(MOVING, key, end.equals(start + length))
        move = Move(source, target, start, end, length, via, stays, can_be_early)
        program.require(STEP_ORDER, (*key, "out"), start >= source.end)
        program.require(STEP_ORDER, (*key, "in"), target.start >= end)
        self._connect(move)
        self._time_move(move)
        return move

    def _settled_move(self, source: SlotStep, target: SlotStep, batch: Commitment) -> Move:
        """A move that has started. It binds the next step, unless that has started too."""
        plant, name = self._context.plant, source.step.name
        start = end = target.start
        via = {}
        if transfer := batch.transfers.get(name):
            start, end = total([transfer.start]), total([transfer_end(plant, batch, name)])
            if transfer.place is not None:
                key = (source.name, transfer.place)
                via[plant.junctions[transfer.place]] = self._program.binary(VIA, key, low=1)
        may_stay = self._slot.process.blocking and not (via or target.settled)
        stays = dict(self._stays(source, target)) if may_stay else {}
        move = Move(source, target, start, end, end - start, via, stays, False, is_settled=True)
        if not target.settled:
            self._program.require(STEP_ORDER, (source.name, "in"), target.start >= end)
            self._connect(move)
            self._limit_wait(move, _Passage("any", move.length, []))
        return move

    def _is_early_needed(self, source: SlotStep) -> bool:
        """Whether a load may gain by moving early. A caller's constraints may delay any step."""
        if self._context.options.room:
            return self._early_moves.is_allowed(self._slot.process, source.step)
        return self._early_moves.is_needed(self._slot.process, source.step)

    def _stays(self, source: SlotStep, target: SlotStep) -> Iterator[tuple[str, Var]]:
        after = {placement.choice.unit: placement.present for placement in target.placements}
        for placement in source.placements:
            unit = placement.choice.unit
            if unit in after:
                key = (source.name, unit)
                stays = self._program.binary(STAYS, key)
                both = placement.present + after[unit]
                self._program.require(SAME_UNIT, (*key, "if"), stays >= both - 1)
                self._program.require(SAME_UNIT, (*key, "from"), stays <= placement.present)
                self._program.require(SAME_UNIT, (*key, "to"), stays <= after[unit])
                yield unit, stays

    def _connect(self, move: Move) -> None:
        """A move takes a junction only if that joins the units of its two steps."""
        for junction, chosen in move.via.items():
            for side, units, slot_step in (
                ("from", junction.sources, move.source),
                ("to", junction.targets, move.target),
            ):
                joined = [
                    each.present for each in slot_step.placements if each.choice.unit in units
                ]
                key = (move.source.name, junction.name, side)
                self._program.require(PIPED, key, chosen <= total(joined))

    def _time_move(self, move: Move) -> None:
        """Set the time of the move and the limits on waiting, for each of its passages."""
        for passage in self._passages(move):
            name, transfer_time, when = passage
            key = (move.source.name, name)
            if self._context.scale.rounds_times:
                self._program.require(MOVING, key, move.length >= transfer_time, when)
            else:
                self._program.require(MOVING, key, move.length.equals(transfer_time), when)
            self._limit_wait(move, passage)

    def _limit_wait(self, move: Move, passage: _Passage) -> None:
        step, key = move.source.step, (move.source.name, passage.name)
        wait = move.target.start - move.source.exact_end - passage.transfer_time
        if step.wait is not None:
            self._program.require(WAIT, key, wait <= step.wait, passage.when)
        if step.least_wait:
            has_waited = wait >= self._slot.runs * step.least_wait
            self._program.require(WAIT, (*key, "least"), has_waited, passage.when)

    def _passages(self, move: Move) -> list[_Passage]:
        """One for each unit to stay on and each junction, or a single one if all are alike."""
        no_time = total(())
        if not move.via:
            return [_Passage("any", no_time, [])]
        passages = [_Passage(unit, no_time, [stays]) for unit, stays in move.stays.items()]
        for junction, chosen in move.via.items():
            time_per_size = move.source.step.share / junction.rate if junction.rate else 0
            passages.append(_Passage(junction.name, self._slot.size * time_per_size, [chosen]))
        rates = {junction.rate for junction in move.via}
        if len(rates) == 1 and not move.stays:
            return [_Passage("any", passages[0].transfer_time, [])]
        return passages

    def _holds(self) -> Iterator[Visit]:
        """The visits of a blocking recipe, which hold a unit until the load has left.

        Where a load stays, the earlier step's visit stretches over the later step's.
        """
        holds: dict[str, _Hold] = {}
        for name, slot_step in self._slot.steps.items():
            holds[name] = self._hold(name, slot_step, holds)
        for name, move in self.moves.items():
            own = holds[name]
            later = holds[move.target.step.name]
            for unit, stays in move.stays.items():
                key = (move.source.name, unit)
                if own.start.terms:
                    is_sooner = own.start <= later.start
                    self._program.require(BLOCKING, (*key, "from"), is_sooner, [stays])
                self._program.require(BLOCKING, (*key, "until"), own.end >= later.end, [stays])
        for name, slot_step in self._slot.steps.items():
            start, end = holds[name]
            if not start.terms:
                (placement,) = slot_step.placements
                interval = Interval(slot_step.name, start, end - start, end, placement.present)
                yield Visit(slot_step, placement, interval, is_settled=True)
                continue
            length = self._context.time(HELD_FOR, (slot_step.name,), self._latest).expr()
            self._program.require(BLOCKING, (slot_step.name, "for"), end.equals(start + length))
            least = total(placement.duration for placement in slot_step.placements)
            in_and_out = (*slot_step.step.predecessors[:1], name)
            around = [self.moves[source].length for source in in_and_out if source in self.moves]
            self._program.require(
                BLOCKING, (slot_step.name, "least"), length >= total([least, *around])
            )
            for placement in slot_step.placements:
                enters = self._enters(slot_step, placement)
                interval = Interval(slot_step.name, start, length, end, enters)
                yield Visit(slot_step, placement, interval)

    def _hold(self, name: str, slot_step: SlotStep, earlier: Mapping[str, _Hold]) -> _Hold:
        arriving = self._moves_into(slot_step)
        leaving = self.moves.get(name)
        starts = [move.start for move in arriving if move.has_own_time] or [slot_step.start]
        start = starts[0]
        end = leaving.end if leaving else slot_step.end
        may_stay = bool(leaving and leaving.stays)
        if slot_step.settled or any(move.is_settled and not move.stays for move in arriving):
            starts += (earlier[move.source.step.name].start for move in arriving if _stayed(move))
            known = (time for time in (*starts, slot_step.start) if not time.terms)
            start = total([min(time.constant for time in known)])
        elif len(starts) > 1 or may_stay or not start.terms:
            start = self._context.time(HELD_FROM, (slot_step.name,), self._latest).expr()
            for index, time in enumerate(starts, 1):
                self._program.require(BLOCKING, (slot_step.name, "in", str(index)), start <= time)
        if slot_step.settled and not end.terms:
            end = total([max(end.constant, slot_step.settled.end, self._scrapped_in(name))])
        if may_stay:
            until = self._context.time(HELD_UNTIL, (slot_step.name,), self._latest).expr()
            self._program.require(BLOCKING, (slot_step.name, "out"), until >= end)
            end = until
        return _Hold(start, end)

    def _moves_into(self, slot_step: SlotStep) -> list[Move]:
        return [self.moves[name] for name in slot_step.step.predecessors if name in self.moves]

    def _scrapped_in(self, name: str) -> Fraction:
        """When the load of a started step is scrapped, if it waits for that. Or else its end."""
        slot, run = self._slot, self._slot.steps[name].settled
        assert slot.started
        assert run
        if slot.started.scrapped is None or name in self.moves:
            return run.end
        is_over = name in self._context.plant.stated[slot.started.id].over
        return run.end if is_over or name not in slot.process.successors else slot.started.scrapped

    def _enters(self, slot_step: SlotStep, placement: Placement) -> Var:
        """Whether the step runs on the placement's unit, with no load staying there for it."""
        unit = placement.choice.unit
        moves = self._moves_into(slot_step)
        stays = [move.stays[unit] for move in moves if unit in move.stays]
        if not stays:
            return placement.present
        enters = self._program.binary(ENTERS, (slot_step.name, unit))
        relation = enters.equals(placement.present - total(stays))
        self._program.require(BLOCKING, (slot_step.name, unit, "enters"), relation)
        return enters

    def _branches_apart(self) -> None:
        for pair in self._context.choices.routers[self._slot.process.name].rivals:
            if not all(name in self._slot.steps for name in pair):
                continue
            one, other = (self._slot.steps[name] for name in pair)
            if one.settled and other.settled:
                continue
            rival = {placement.choice.unit: placement.present for placement in other.placements}
            for placement in one.placements:
                unit = placement.choice.unit
                if unit in rival:
                    key = (one.name, other.name, unit)
                    self._program.require(APART, key, placement.present + rival[unit] <= 1)
