"""What ties the steps of a batch together: routes, transfers, waits and blocking.

After Dessouky, Roberts, Dessouky and Wilson (1996), section 4, with a choice of unit for each step
and of junction for each move, where they choose among all process plans.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.formulations.precedence.slots import Context, Lot, Placement, Stage
from plantc.backends.program import Expr, Group, Interval, Values, Var, total
from plantc.compiler.plant.types import Junction
from plantc.compiler.presolve.early_moves import EarlyMoves
from plantc.schedule.tolerance import exceeds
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
WAIT = Group("wait", "a load waits no longer than the recipe allows")
BLOCKING = Group("blocking", "a unit is held from the first transfer in until the transfer out")
APART = Group("apart", "parallel branches use different units")


@dataclass(frozen=True)
class Move:
    source: Stage
    target: Stage
    start: Expr
    end: Expr
    length: Expr
    via: dict[Junction, Var]
    stays: dict[str, Var]
    can_be_early: bool
    """Where it takes no junction, it may still come before the next step starts."""

    @property
    def has_own_time(self) -> bool:
        """Otherwise `start` and `end` are the start of the next step."""
        return bool(self.via) or self.can_be_early


class Visit(NamedTuple):
    """The time for which a step keeps one unit busy."""

    stage: Stage
    placement: Placement
    interval: Interval


def processing(stage: Stage) -> Iterator[Visit]:
    for each in stage.placements:
        is_fixed = set(each.elapsed.terms) == {each.present}
        length = total([each.elapsed.highest]) if is_fixed else each.elapsed
        yield Visit(stage, each, Interval(stage.name, stage.start, length, stage.end, each.present))


class Routing:
    """Adds the constraints of one batch of a recipe."""

    def __init__(self, context: Context, lot: Lot, early_moves: EarlyMoves) -> None:
        self._early_moves = early_moves
        self._context, self._program, self._lot = context, context.program, lot
        self._latest = Fraction(lot.end.highest)
        self._whole_route()
        self._first_start()
        self.moves = {
            name: self._move(lot.stages[name], lot.stages[later.name])
            for name, later in lot.process.successors.items()
        }
        self.visits = [visit for stage in lot.stages.values() for visit in processing(stage)]
        if lot.process.blocking:
            self.visits = list(self._holds())
            self._branches_apart()

    def transfers(self, values: Values) -> Iterator[Transfer]:
        size = self._lot.size.value(values)
        for move in self.moves.values():
            start, source, target = move.start.value(values), move.source.step, move.target.step
            junction = next((j for j, var in move.via.items() if values[var.index] > 0.5), None)
            if junction:
                end = start + (size * source.share / junction.rate if junction.rate else 0)
                yield Transfer(source.name, target.name, junction.name, start, end)
            elif move.can_be_early and exceeds(move.target.start.value(values), start):
                yield Transfer(source.name, target.name, None, start, start)

    def _whole_route(self) -> None:
        lot = self._lot
        for stage in list(lot.stages.values())[:-1]:
            runs = total(each.present for each in stage.placements)
            size = total(each.size for each in stage.placements)
            self._program.require(WHOLE_ROUTE, (stage.name, "runs"), runs.equals(lot.runs))
            self._program.require(WHOLE_ROUTE, (stage.name, "size"), size.equals(lot.size))

    def _first_start(self) -> None:
        """Only a tank or a caller needs it exactly. Elsewhere, a lower limit does."""
        program, lot = self._program, self._lot
        firsts = [stage for stage in lot.stages.values() if not stage.step.predecessors]
        for stage in firsts:
            program.require(FIRST_STEP, (stage.name,), lot.start <= stage.start)
        materials = self._context.plant.materials
        has_tank = any(materials[name].capacity is not None for name in lot.process.takes)
        if firsts[1:] and (has_tank or self._context.options.room):
            chosen = {stage: program.binary(IS_FIRST, (stage.name,)) for stage in firsts}
            program.require(FIRST_STEP, (lot.name, "one"), total(chosen.values()) >= 1)
            for stage, var in chosen.items():
                program.require(FIRST_STEP, (stage.name, "exact"), lot.start >= stage.start, [var])

    def _move(self, source: Stage, target: Stage) -> Move:
        context, program, key = self._context, self._program, (source.name,)
        junctions = context.choices.junctions(self._lot.process, source.step.name)
        via = {junction: program.binary(VIA, (*key, junction.name)) for junction in junctions}
        matters = context.plant.junctions or self._lot.process.blocking
        stays = dict(self._stays(source, target)) if matters else {}
        if context.plant.junctions:
            program.require(
                PIPED, key, total([*via.values(), *stays.values()]).equals(self._lot.runs)
            )
        start = end = target.start
        length = total(())
        can_be_early = (bool(stays) or not context.plant.junctions) and self._is_early_needed(
            source
        )
        if via or can_be_early:
            start = end = context.time(MOVE_START, key, self._latest).expr()
        if pipes := context.choices.transfer_times(self._lot.process, source.step.name):
            longest = max(pipes) * max(each.choice.most for each in source.placements)
            length = context.time(MOVE_TIME, key, longest + context.scale.time).expr()
            end = context.time(MOVE_END, key, self._latest).expr()
            program.require(MOVING, key, end.equals(start + length))
        move = Move(source, target, start, end, length, via, stays, can_be_early)
        program.require(STEP_ORDER, (*key, "out"), start >= source.end)
        program.require(STEP_ORDER, (*key, "in"), target.start >= end)
        self._pipes(move)
        return move

    def _is_early_needed(self, source: Stage) -> bool:
        """A caller's own constraints may hold any step back."""
        if self._context.options.room:
            return self._early_moves.is_allowed(self._lot.process, source.step)
        return self._early_moves.is_needed(self._lot.process, source.step)

    def _stays(self, source: Stage, target: Stage) -> Iterator[tuple[str, Var]]:
        after = {each.choice.unit: each.present for each in target.placements}
        for each in source.placements:
            if (unit := each.choice.unit) in after:
                key = (source.name, unit)
                stays, both = self._program.binary(STAYS, key), each.present + after[unit]
                self._program.require(SAME_UNIT, (*key, "if"), stays >= both - 1)
                self._program.require(SAME_UNIT, (*key, "from"), stays <= each.present)
                self._program.require(SAME_UNIT, (*key, "to"), stays <= after[unit])
                yield unit, stays

    def _pipes(self, move: Move) -> None:
        """The time of the move and the limit on waiting, for each way in which it can go."""
        require, step = self._program.require, move.source.step
        rates = {junction.rate for junction in move.via}
        ways: list[tuple[str, Expr, list[Var]]] = [
            (u, total(()), [v]) for u, v in move.stays.items()
        ]
        for junction, chosen in move.via.items():
            for side, units, stage in (
                ("from", junction.sources, move.source),
                ("to", junction.targets, move.target),
            ):
                listed = total(
                    each.present for each in stage.placements if each.choice.unit in units
                )
                require(PIPED, (move.source.name, junction.name, side), chosen <= listed)
            work = self._lot.size * (step.share / junction.rate if junction.rate else 0)
            ways.append((junction.name, work, [chosen]))
        if not move.via:
            ways = [("any", total(()), [])]
        elif len(rates) == 1 and not move.stays:
            ways = [("any", ways[0][1], [])]
        for name, work, when in ways:
            key = (move.source.name, name)
            rounds = self._context.scale.rounds_times
            require(MOVING, key, move.length >= work if rounds else move.length.equals(work), when)
            if step.wait is not None:
                require(
                    WAIT, key, move.target.start - move.source.exact_end - work <= step.wait, when
                )

    def _holds(self) -> Iterator[Visit]:
        """Where a load stays, the earlier step's visit stretches over the later step's."""
        spans = {name: self._span(name, stage) for name, stage in self._lot.stages.items()}
        for name, move in self.moves.items():
            own, later = spans[name], spans[move.target.step.name]
            for unit, stays in move.stays.items():
                key = (move.source.name, unit)
                self._program.require(BLOCKING, (*key, "from"), own[0] <= later[0], [stays])
                self._program.require(BLOCKING, (*key, "until"), own[1] >= later[1], [stays])
        for name, stage in self._lot.stages.items():
            start, end = spans[name]
            length = self._context.time(HELD_FOR, (stage.name,), self._latest).expr()
            self._program.require(BLOCKING, (stage.name, "for"), end.equals(start + length))
            least = total(each.duration for each in stage.placements)
            around = [
                self.moves[n].length
                for n in (*stage.step.predecessors[:1], name)
                if n in self.moves
            ]
            self._program.require(
                BLOCKING, (stage.name, "least"), length >= total([least, *around])
            )
            for each in stage.placements:
                yield Visit(
                    stage, each, Interval(stage.name, start, length, end, self._enters(stage, each))
                )

    def _span(self, name: str, stage: Stage) -> tuple[Expr, Expr]:
        arriving = [self.moves[earlier] for earlier in stage.step.predecessors]
        leaving = self.moves.get(name)
        starts = [move.start for move in arriving if move.has_own_time] or [stage.start]
        start, end = starts[0], leaving.end if leaving else stage.end
        may_stay = bool(leaving and leaving.stays)
        if starts[1:] or may_stay:
            start = self._context.time(HELD_FROM, (stage.name,), self._latest).expr()
            for index, time in enumerate(starts, 1):
                self._program.require(BLOCKING, (stage.name, "in", str(index)), start <= time)
        if may_stay:
            until = self._context.time(HELD_UNTIL, (stage.name,), self._latest).expr()
            self._program.require(BLOCKING, (stage.name, "out"), until >= end)
            end = until
        return start, end

    def _enters(self, stage: Stage, placement: Placement) -> Var:
        unit = placement.choice.unit
        moves = (self.moves[earlier] for earlier in stage.step.predecessors)
        if not (stays := [move.stays[unit] for move in moves if unit in move.stays]):
            return placement.present
        enters = self._program.binary(ENTERS, (stage.name, unit))
        relation = enters.equals(placement.present - total(stays))
        self._program.require(BLOCKING, (stage.name, unit, "enters"), relation)
        return enters

    def _branches_apart(self) -> None:
        for pair in self._context.choices.routers[self._lot.process.name].rivals:
            one, other = (self._lot.stages[name] for name in pair)
            rival = {each.choice.unit: each.present for each in other.placements}
            for each in one.placements:
                if (unit := each.choice.unit) in rival:
                    key = (one.name, other.name, unit)
                    self._program.require(APART, key, each.present + rival[unit] <= 1)
