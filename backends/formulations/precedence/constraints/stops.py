"""Stops in `precedence`: each step picks the stretch between two stops in which it starts, and a
pausable one also the stretch in which it ends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from plantc.backends.formulations.precedence.constraints.fixed.pins import pinned_starts
from plantc.backends.formulations.precedence.constraints.recipes import Routing
from plantc.backends.formulations.precedence.slots import Context, Placement, Slot, SlotStep
from plantc.backends.formulations.shared_parts import gains_by_pausing
from plantc.backends.program import Expr, Group, Interval, Values, Var, total
from plantc.backends.tolerances import STOP_EDGE_NOISE
from plantc.compiler.plant.calendars import Calendar
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO
from plantc.compiler.presolve.calendar_span import calendar_opening, first_release
from plantc.compiler.presolve.started import SettledRun
from plantc.compiler.proofs.equipment import IDLE_OPENING

STARTS_IN = Group("starts_in", "it starts in this stretch between the unit's stops")
ENDS_IN = Group("ends_in", "it ends in this stretch between the unit's stops")
PIECE = Group("piece", "it runs in this many stretches, or more")
PIECE_START = Group("piece_start", "when it takes up its work in that stretch")
PIECE_END = Group("piece_end", "when it leaves off in that stretch")
PIECE_TIME = Group("piece_time", "how long it runs in that stretch")
ONE_STRETCH = Group("one_stretch", "a step starts in one stretch, and ends in one")
BETWEEN_STOPS = Group("between_stops", "a step starts and ends while its unit is up")
PAUSING = Group("pausing", "a pausable step stands still while its unit is down")
PIECES = Group("pieces", "the pieces of a step cover the time in which it runs")

_SMALL_MARGIN = Fraction(1, 1000)
"""In a MILP, the least time that a paused step runs on each side of a stop, where that matters."""


class _Edges(NamedTuple):
    """When a stretch between two stops opens, and when it closes."""

    opens: Expr
    closes: Expr


class _Stretches(NamedTuple):
    """The stretches that a step starts in, ends in, and may hold its unit in. All 0 if not run."""

    start: _Edges
    end: _Edges
    held: _Edges


@dataclass(frozen=True)
class _Picks:
    """Whether a placement starts, and whether it ends, in each stretch, by the stretch's index."""

    calendar: Calendar
    starts: Mapping[int, Var]
    ends: Mapping[int, Var]

    @property
    def is_pausable(self) -> bool:
        """A step that cannot pause has the same variables for its start and its end."""
        return self.starts is not self.ends

    def edges(self, picks: Mapping[int, Var], onward: int = 0) -> _Edges:
        """The edges of the picked stretch, or of the one that comes `onward` stretches later."""
        up = self.calendar.up
        opens = []
        closes = []
        for index, picked in picks.items():
            start, end = up[min(len(up) - 1, index + onward)]
            opens.append(picked * start)
            closes.append(picked * end)
        return _Edges(total(opens), total(closes))

    @property
    def crossed(self) -> Expr:
        """The number of stops between the start and the end."""
        first = total(picked * index for index, picked in self.starts.items())
        last = total(picked * index for index, picked in self.ends.items())
        return last - first


class Stops:
    """Keeps each step clear of its unit's stops, or pauses it through them."""

    def __init__(self, context: Context, routings: Mapping[Slot, Routing]) -> None:
        self._context = context
        self._program = context.program
        self.opening = self._choose_opening()
        """No unit with stops works sooner, and no utility with levels is used."""
        self._calendars = {
            name: Calendar(unit.down, max(unit.ready, self.opening), context.horizon)
            for name, unit in context.plant.units.items()
            if unit.down
        }
        self._margin_before, self._margin_after = self._choose_margins()
        self._picks: dict[Placement, _Picks] = {}
        self._pauses: dict[SlotStep, list[Var]] = {}
        self._pieces: dict[SlotStep, list[Interval]] = {}
        for slot in context.slots:
            blocking = routings.get(slot) if slot.process.blocking else None
            for name, slot_step in slot.steps.items():
                if not any(each.choice.unit in self._calendars for each in slot_step.placements):
                    continue
                if not slot_step.settled:
                    self._fit(slot_step, blocking)
                elif blocking:
                    self._leave_before_a_stop(slot_step, slot_step.settled, blocking)
                if name in pinned_starts(slot):
                    self._start_working(slot_step, pinned_starts(slot)[name])

    def times(
        self, slot_step: SlotStep, placement: Placement, values: Values
    ) -> tuple[float, float]:
        """The start and the end of a step in a solution.

        A step that would only wait at the edge of a stop starts after it, or ends before it.
        """
        if slot_step.settled:
            return float(slot_step.settled.start), float(slot_step.settled.end)
        start = slot_step.start.value(values)
        end = start + placement.work.value(values)
        picks = self._picks.get(placement)
        if picks is None or not picks.is_pausable:
            return start, end
        first = next(index for index, var in picks.starts.items() if var.is_chosen(values))
        last = next(index for index, var in picks.ends.items() if var.is_chosen(values))
        opens = [time for time, _ in picks.calendar.up]
        closes = [time for _, time in picks.calendar.up]
        noise = float(STOP_EDGE_NOISE)
        end += float(picks.calendar.lost_before(last) - picks.calendar.lost_before(first))
        while first < last and end <= opens[last] + noise:
            last -= 1
            end = float(closes[last])
        while first < last and start >= closes[first] - noise:
            first += 1
            start = float(opens[first])
        return start, end

    def pieces(self, slot_step: SlotStep) -> list[Interval]:
        """Intervals that cover the time in which a step runs. One that takes no time has none."""
        if slot_step not in self._pieces:
            self._pieces[slot_step] = list(self._cover(slot_step))
        return self._pieces[slot_step]

    def _choose_opening(self) -> Fraction:
        context = self._context
        plant = context.plant
        opening = calendar_opening(plant) // context.scale.time * context.scale.time
        if not opening or opening > context.horizon:
            return ZERO
        loses_nothing = (
            IDLE_OPENING.is_valid_for(plant)
            and opening <= first_release(plant)
            and not any(count.spare for count in context.counts.values())
            and not plant.changeovers_use_utilities
            and not context.options.room
        )
        if not loses_nothing:
            context.restrictions.append(f"with calendars that begin at {point(plant, opening)}")
        return opening

    def _choose_margins(self) -> tuple[Fraction, Fraction]:
        """The least that a paused step runs before its first stop, and after its last.

        With none, a step could gain by waiting through a stop and calling that a pause.
        """
        context = self._context
        plant = context.plant
        if not gains_by_pausing(plant):
            before = context.scale.time if plant.time_resolution else ZERO
            return before, ZERO
        time_varies = any(
            choice.shortest < choice.longest and plant.pauses(choice.mode)
            for choice in context.choices.with_fixed
        )
        if plant.time_resolution and (plant.quantity_resolution or not time_varies):
            return context.scale.time, context.scale.time
        margin = context.scale.time
        if context.target.is_linear:
            margin = min(margin, _SMALL_MARGIN)
        least = f"{number(margin, 9)} {plant.time_measure}"
        context.restrictions.append(f"with paused steps running for {least} on each side of a stop")
        return margin, margin

    def _fit(self, slot_step: SlotStep, blocking: Routing | None) -> None:
        """Keep a step within its stretches. `blocking` is its route, if its recipe blocks."""
        require = self._program.require
        name = slot_step.name
        on_each_unit = [self._stretches(slot_step, each) for each in slot_step.placements]
        start = _summed([stretches.start for stretches in on_each_unit])
        end = _summed([stretches.end for stretches in on_each_unit])
        require(BETWEEN_STOPS, (name, "start"), slot_step.start >= start.opens)
        require(BETWEEN_STOPS, (name, "end"), slot_step.end <= end.closes)
        pauses = self._add_pauses(slot_step)
        if pauses:
            before = pauses[0] * self._margin_before
            after = pauses[0] * self._margin_after
            require(BETWEEN_STOPS, (name, "before"), slot_step.start + before <= start.closes)
            require(BETWEEN_STOPS, (name, "after"), slot_step.exact_end >= end.opens + after)
        if blocking:
            held = _summed([stretches.held for stretches in on_each_unit])
            self._fit_moves(slot_step, blocking, held)

    def _start_working(self, slot_step: SlotStep, start: Fraction) -> None:
        """A step that is pinned to the start of a stop cannot begin with a pause."""
        for placement in slot_step.placements:
            picks = self._picks.get(placement)
            if picks and any(end == start for _, end in picks.calendar.up):
                key = (slot_step.name, placement.choice.unit, "pinned")
                self._program.require(PAUSING, key, picks.crossed <= 0)

    def _leave_before_a_stop(self, slot_step: SlotStep, run: SettledRun, routing: Routing) -> None:
        """The load of a started step leaves before its unit's next stop, unless it can pause."""
        context = self._context
        move = routing.moves.get(slot_step.step.name)
        if move is None or move.is_settled or slot_step.step.modes[run.unit].pausable:
            return
        since = max(run.end, context.now)
        down = context.plant.units[run.unit].down
        stops = (start for window in down for start, _ in window.within(since, context.horizon))
        closes = min((start for start in stops if start >= since), default=context.horizon)
        self._fit_moves(slot_step, routing, _Edges(total(()), total([closes])))

    def _fit_moves(self, slot_step: SlotStep, routing: Routing, held: _Edges) -> None:
        """The moves into and out of a step lie in the stretch in which it holds its unit."""
        require = self._program.require
        name = slot_step.name
        for source, move in routing.moves.items():
            if move.target is slot_step and move.has_own_time and not slot_step.settled:
                require(BETWEEN_STOPS, (name, "from", source), move.start >= held.opens)
            if move.source is not slot_step:
                continue
            require(BETWEEN_STOPS, (name, "until"), move.end <= held.closes)
            if move.via and not move.can_be_early:
                for unit, stays in move.stays.items():
                    until_next_step = move.end >= move.target.start
                    require(BETWEEN_STOPS, (name, "on", unit), until_next_step, [stays])

    def _stretches(self, slot_step: SlotStep, placement: Placement) -> _Stretches:
        any_time = _Edges(total(()), placement.present * slot_step.end.highest)
        if placement.choice.unit not in self._calendars:
            return _Stretches(start=any_time, end=any_time, held=any_time)
        picks = self._add_picks(slot_step, placement)
        self._picks[placement] = picks
        start = picks.edges(picks.starts)
        end = picks.edges(picks.ends)
        return _Stretches(start, end, held=any_time if picks.is_pausable else start)

    def _add_picks(self, slot_step: SlotStep, placement: Placement) -> _Picks:
        program = self._program
        choice = placement.choice
        calendar = self._calendars[choice.unit]
        key = (slot_step.name, choice.unit)
        least = ZERO if choice.mode.pausable else choice.shortest
        usable = [
            index
            for index, (start, end) in enumerate(calendar.up)
            if end - start >= least and start + least <= slot_step.end.highest
        ]

        def pick_one(group: Group) -> dict[int, Var]:
            picks = {index: program.binary(group, (*key, str(index + 1))) for index in usable}
            one_if_present = total(picks.values()).equals(placement.present)
            program.require(ONE_STRETCH, (*key, group.name), one_if_present)
            return picks

        def lost_before(picks: Mapping[int, Var]) -> Expr:
            return total(picked * calendar.lost_before(index) for index, picked in picks.items())

        starts = pick_one(STARTS_IN)
        if not choice.mode.pausable:
            return _Picks(calendar, starts, starts)
        ends = pick_one(ENDS_IN)
        before = lost_before(starts)
        after = lost_before(ends)
        program.require(PAUSING, key, placement.elapsed.equals(placement.duration + after - before))
        program.require(PAUSING, (*key, "forwards"), after >= before)
        return _Picks(calendar, starts, ends)

    def _add_pauses(self, slot_step: SlotStep) -> list[Var]:
        """Binaries for whether the step pauses at least once, at least twice, and so on."""
        pausable = {
            placement: self._picks[placement]
            for placement in slot_step.placements
            if placement in self._picks and self._picks[placement].is_pausable
        }
        if not pausable:
            return []
        most = max(
            _most_pauses(picks.calendar, placement.choice.longest)
            for placement, picks in pausable.items()
        )
        pauses = [
            self._program.binary(PIECE, (slot_step.name, str(piece)))
            for piece in range(2, most + 2)
        ]
        crossed = total(picks.crossed for picks in pausable.values())
        self._program.require(PAUSING, (slot_step.name, "count"), total(pauses).equals(crossed))
        for earlier, later in pairwise(pauses):
            self._program.require(PAUSING, later.key, later <= earlier)
        self._pauses[slot_step] = pauses
        return pauses

    def _cover(self, slot_step: SlotStep) -> Iterator[Interval]:
        """One piece for the step, and one more for each pause that it may make."""
        require = self._program.require
        key = (slot_step.name, "1")
        runs = self._program.binary(PIECE, key)
        for placement in slot_step.placements:
            work = placement.present.expr() if placement.choice.shortest else placement.duration
            require(PIECES, (*key, placement.choice.unit), work <= runs * work.highest)
        require(PIECES, key, runs <= total(each.present for each in slot_step.placements))
        presences = [runs, *self._pauses.get(slot_step, [])]
        for index in range(len(presences)):
            yield self._piece(slot_step, presences, index)

    def _piece(self, slot_step: SlotStep, presences: list[Var], index: int) -> Interval:
        """The step's work after `index` pauses. `presences` says whether each piece exists."""
        context = self._context
        require = self._program.require
        key = (slot_step.name, str(index + 1))
        present = presences[index]
        latest = Fraction(slot_step.end.highest)
        picks = [self._picks[each] for each in slot_step.placements if each in self._picks]
        stretch = _summed([each.edges(each.starts, onward=index) for each in picks])
        longest = max(placement.duration.highest for placement in slot_step.placements)
        length = context.time(PIECE_TIME, key, Fraction(longest)).expr()

        start = slot_step.start
        if index > 0:
            start = context.time(PIECE_START, key, latest).expr()
            require(PIECES, (*key, "start"), start.equals(stretch.opens), [present])

        if len(presences) == 1:
            end = slot_step.end
            work = total(placement.duration for placement in slot_step.placements)
            require(PIECES, (*key, "work"), length.equals(work))
        elif index + 1 == len(presences):
            end = context.time(PIECE_END, key, latest).expr()
            require(PIECES, (*key, "last"), end.equals(slot_step.end), [present])
        else:
            goes_on = presences[index + 1]
            end = context.time(PIECE_END, key, latest).expr()
            require(PIECES, (*key, "last"), end.equals(slot_step.end), [present, ~goes_on])
            require(PIECES, (*key, "end"), end.equals(stretch.closes), [goes_on])
        require(PIECES, (*key, "length"), end.equals(start + length))
        return Interval(" ".join(key), start, length, end, present)


def _summed(edges: list[_Edges]) -> _Edges:
    """The edges on whichever unit a step runs, as those on the others are 0."""
    return _Edges(total(each.opens for each in edges), total(each.closes for each in edges))


def _most_pauses(calendar: Calendar, work: Fraction) -> int:
    """The most stops through which a step with this much work can pause."""
    lengths = [end - start for start, end in calendar.up]
    most = min(1, len(lengths) - 1)
    last = 1
    worked = ZERO
    for first in range(1, len(lengths)):  # the first stretch after a pause
        while last < len(lengths) and worked <= work:
            worked += lengths[last]
            last += 1
        most = max(most, last - first)
        worked -= lengths[first]
    return most
