"""Rows that keep a level below a limit, by the order of the events that move it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from math import inf
from typing import NamedTuple

from plantc.backends.finishing.lp.program import Expression, SparseProgram, constant, total
from plantc.schedule.tolerances import exceeds, slack


class Interval(NamedTuple):
    """The start and the end of a step, a move, or a part of a step."""

    start: Expression
    end: Expression


class Flow(NamedTuple):
    """An amount that is never negative, and that moves at one instant or at a constant rate."""

    pieces: Sequence[Interval]
    amount: Expression
    rate: float | None = None
    """None for an instant. The amount must equal the rate times the length of the pieces."""

    @property
    def start(self) -> Expression:
        """When it begins to move."""
        return self.pieces[0].start

    @property
    def end(self) -> Expression:
        """When all of it has moved."""
        return self.pieces[-1].end


def jump(time: Expression, amount: Expression) -> Flow:
    """An amount that moves at one instant."""
    return Flow([Interval(time, time)], amount)


def part_of(program: SparseProgram, flow: Flow, amount: Expression) -> Flow:
    """A part of a flow. That of a line stays the same fraction, so that its rate is constant."""
    if flow.rate is None:
        return flow._replace(amount=amount)
    fraction = amount.before / flow.amount.before if flow.amount.before else 0.0
    fraction = fraction if exceeds(amount.before, 0) else 0.0
    program.require(amount - flow.amount * fraction, 0.0, 0.0)
    return Flow(flow.pieces, amount, flow.rate * fraction)


def held_until(program: SparseProgram, flow: Flow, time: Expression) -> list[Flow]:
    """The same flow, with all that came before some time put off until then."""
    earlier, later = [], []
    for piece in flow.pieces:
        if not exceeds(piece.end.before, time.before):
            earlier.append(piece)
        elif not exceeds(time.before, piece.start.before):
            later.append(piece)
        else:
            earlier.append(Interval(piece.start, time))
            later.append(Interval(time, piece.end))
    if not later:
        program.at_most(flow.end, time)
        return [jump(time, flow.amount)]
    program.at_most(time, later[0].start)
    if not earlier:
        return [flow]
    program.at_most(earlier[-1].end, time)
    held = total(piece.end - piece.start for piece in earlier) * (flow.rate or 0.0)
    for piece in (earlier[-1], later[0]):
        program.at_most(piece.start, piece.end)
    return [jump(time, held), Flow(later, flow.amount - held, flow.rate)]


def keep_below(
    program: SparseProgram, limit: float, rises: Sequence[Flow], falls: Sequence[Flow]
) -> None:
    """Keeps a level that starts at 0 from passing a limit."""
    rises, falls = ([flow for flow in flows if flow.rate != 0] for flows in (rises, falls))
    if any(flow.rate for flow in (*rises, *falls)):
        _keep_ramps_below(program, limit, rises, falls)
    else:
        _keep_jumps_below(program, limit, rises, falls)


def _keep_jumps_below(
    program: SparseProgram, limit: float, rises: Sequence[Flow], falls: Sequence[Flow]
) -> None:
    """Each rise stays after all the falls that it followed.

    The level after it, in the old order, is within the limit. So rises may pass each other, and
    falls may come sooner.
    """
    events = [(flow.start.before, False, flow) for flow in falls]
    events += [(flow.start.before + slack(flow.start.before), True, flow) for flow in rises]
    events.sort(key=lambda entry: entry[0])
    level = constant(0.0)
    fall_times: list[Expression] = []
    for is_rise, entries in groupby(events, key=lambda entry: entry[1]):
        run = [flow for _, _, flow in entries]
        change = total(flow.amount for flow in run)
        if not is_rise:
            level -= change
            fall_times += (flow.start for flow in run)
            continue
        if fall_times:
            fall_times = [no_sooner_than(program, fall_times)]
            for flow in run:
                program.at_most(fall_times[0], flow.start)
        level = _limited(program, level + change, limit)


class _Event(NamedTuple):
    time: Expression
    jump: Expression | None
    slope_change: float


def _keep_ramps_below(
    program: SparseProgram, limit: float, rises: Sequence[Flow], falls: Sequence[Flow]
) -> None:
    """All events keep their order, so that the level at each is linear in their times.

    At one instant, falls come first.
    """
    events = []
    for sign, flows in ((-1.0, falls), (1.0, rises)):
        for flow in flows:
            if flow.rate is None:
                events.append((sign, _Event(flow.start, flow.amount * sign, 0.0)))
                continue
            for start, end in flow.pieces:
                events.append((sign, _Event(start, None, sign * flow.rate)))
                events.append((sign, _Event(end, None, -sign * flow.rate)))
    events.sort(key=lambda each: each[1].time.before + (each[0] > 0) * slack(each[1].time.before))
    level, slope, under_way = constant(0.0), 0.0, 0
    then = events[0][1].time
    for sign, (time, amount, slope_change) in events:
        program.at_most(then, time)
        if slope:
            level = _limited(program, level + (time - then) * slope, limit)
        if amount is not None:
            level = _limited(program, level + amount, limit if sign > 0 else inf)
        else:
            under_way += 1 if sign * slope_change > 0 else -1
            slope = slope + slope_change if under_way else 0.0  # which sheds rounding errors
        then = time


def _limited(program: SparseProgram, level: Expression, limit: float) -> Expression:
    """A column that equals a level and is within a limit. It keeps the later rows short."""
    if not level.coefficients:
        return level
    column = program.auxiliary(-inf, limit)
    program.require(level - column, 0.0, 0.0)
    return column


def no_sooner_than(program: SparseProgram, times: Sequence[Expression]) -> Expression:
    """A time at or after each of some times."""
    if len(times) == 1:
        return times[0]
    latest = program.auxiliary(-inf)
    for time in times:
        program.at_most(time, latest)
    return latest
