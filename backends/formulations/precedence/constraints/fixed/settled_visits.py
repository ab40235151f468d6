"""The visits to a unit that have started. Facts may overlap, so a later one may end sooner."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from plantc.backends.formulations.precedence.constraints.recipes import Move
from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.program import Expr, Group, total
from plantc.backends.program.sequence import Activity, UnitSequence
from plantc.compiler.presolve.choices import Choice

FREE_FROM = Group("free_from", "when the unit is done with this started step and all before it")
LEAVES_AT_ONCE = Group("leaves_at_once", "the load that is in the unit moves on as soon as it can")
FREEING = Group("freeing", "a unit is free once it is ready, and all that has started is over")
MAKING_ROOM = Group("making_room", "a load leaves before the next fact needs its unit, or at once")


def in_turn(
    context: Context, unit: str, settled: Sequence[Activity[Choice]]
) -> Iterator[Activity[Choice]]:
    """The visits by their starts, each lasting until the unit is ready and done with all before."""
    known = context.plant.units[unit].ready
    waiting: list[Expr] = []
    for activity in sorted(settled, key=_position):
        interval = activity.interval
        if interval.end.terms:
            waiting.append(interval.end)
        else:
            known = max(known, Fraction(interval.end.constant))
        end = total([known])
        if waiting:
            latest = context.in_steps(max(known, context.horizon))
            end = context.time(FREE_FROM, (unit, interval.name), latest).expr()
            for index, time in enumerate([total([known]), *waiting]):
                context.program.require(FREEING, (unit, interval.name, str(index)), end >= time)
        yield replace(activity, interval=replace(interval, length=end - interval.start, end=end))


def _position(activity: Activity[Choice]) -> tuple[Fraction | int, Fraction | int]:
    return activity.interval.start.constant, activity.interval.end.highest


def make_room(
    context: Context,
    sequence: UnitSequence[Choice],
    holder: Activity[Choice],
    end: Expr,
    move: Move,
) -> None:
    """Let the load of a started step, which leaves at `end`, make room for the facts after it.

    If it moves on as soon as it can, only facts are to blame for an overlap.
    """
    settled = [activity for activity in sequence.activities if activity.is_settled]
    later = settled[settled.index(holder) + 1 :]
    later = [each for each in later if each.interval.start.constant >= context.now]
    if not later or not move.source.settled:
        return
    program, name = context.program, holder.interval.name
    at_once = program.binary(LEAVES_AT_ONCE, (name,))
    soonest = max(move.source.settled.end, context.now)
    program.require(MAKING_ROOM, (name, "at once"), move.start <= soonest, [at_once])
    start = later[0].interval.start
    program.require(MAKING_ROOM, (name, "in time"), end <= start, [~at_once])
    gap = context.choices.gap(holder.kind, later[0].kind)
    for previous, arc, _ in sequence.arcs_into(later[0]):
        if previous is holder and gap:
            has_room = end + gap.time <= start
            program.require(MAKING_ROOM, (name, "changeover"), has_room, [~at_once, arc])
