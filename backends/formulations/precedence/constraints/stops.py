"""Stops in `precedence`: each step picks the stretch between two stops in which it starts, and a
pausable one also the stretch in which it ends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from plantc.backends.formulations.precedence.constraints.recipes import Routing
from plantc.backends.formulations.precedence.slots import Context, Lot, Placement, Stage
from plantc.backends.formulations.shared_parts import gains_by_pausing
from plantc.backends.program import Expr, Group, Interval, Literal, Values, Var, total
from plantc.compiler.plant.calendars import Calendar
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO
from plantc.compiler.presolve.calendar_span import calendar_opening, first_release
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
_NOISE = 1e-7


@dataclass(frozen=True)
class _Picks:
    """By the index of the stretch."""

    calendar: Calendar
    starts: Mapping[int, Var]
    ends: Mapping[int, Var]

    def edge(self, picks: Mapping[int, Var], side: int, onward: int = 0) -> Expr:
        up = self.calendar.up
        return total(var * up[min(len(up) - 1, at + onward)][side] for at, var in picks.items())

    @property
    def crossed(self) -> Expr:
        ends, starts = (total(v * at for at, v in own.items()) for own in (self.ends, self.starts))
        return ends - starts


class Stops:
    def __init__(self, context: Context, routings: Mapping[Lot, Routing]) -> None:
        self._context, self._program, plant = context, context.program, context.plant
        self.opening = self._choose_opening()
        """No unit with stops works sooner, and no utility with levels is used."""
        self._calendars = {
            name: Calendar(unit.down, max(unit.ready, self.opening), context.horizon)
            for name, unit in plant.units.items()
            if unit.down
        }
        self._margins = self._choose_margins()
        self._picks: dict[Placement, _Picks] = {}
        self._further: dict[Stage, list[Var]] = {}
        self._pieces: dict[Stage, list[Interval]] = {}
        for lot in context.lots:
            for stage in lot.stages.values():
                if any(each.choice.unit in self._calendars for each in stage.placements):
                    self._fit(stage, routings.get(lot) if lot.process.blocking else None)

    def times(self, stage: Stage, placement: Placement, values: Values) -> tuple[float, float]:
        """A step that would only wait at the edge of a stop starts after it, or ends before it."""
        start, picks = stage.start.value(values), self._picks.get(placement)
        end = start + placement.work.value(values)
        if picks is None or picks.starts is picks.ends:
            return start, end
        first, last = (
            next(at for at, var in own.items() if values[var.index] > 0.5)
            for own in (picks.starts, picks.ends)
        )
        up, lost = picks.calendar.up, picks.calendar.lost_before
        end += float(lost(last) - lost(first))
        while first < last and end <= up[last][0] + _NOISE:
            last, end = last - 1, float(up[last - 1][1])
        while first < last and start >= up[first][1] - _NOISE:
            first, start = first + 1, float(up[first + 1][0])
        return start, end

    def pieces(self, stage: Stage) -> list[Interval]:
        """Intervals that cover the time in which a step runs. One that takes no time has none."""
        if stage not in self._pieces:
            self._pieces[stage] = list(self._cover(stage))
        return self._pieces[stage]

    def _choose_opening(self) -> Fraction:
        context, plant = self._context, self._context.plant
        opening = calendar_opening(plant) // context.scale.time * context.scale.time
        if not opening or opening > context.horizon:
            return ZERO
        loses_nothing = (
            IDLE_OPENING.is_valid_for(plant)
            and opening <= first_release(plant)
            and not any(count.spare for count in context.counts.values())
            and not plant.has_cleanings
            and not context.options.room
        )
        if not loses_nothing:
            context.restrictions.append(f"with calendars that begin at {point(plant, opening)}")
        return opening

    def _choose_margins(self) -> tuple[Fraction, Fraction]:
        """The least that a paused step runs before its first stop, and after its last.

        With none, a step could gain by waiting through a stop and calling that a pause.
        """
        context, plant = self._context, self._context.plant
        if not gains_by_pausing(plant):
            return context.scale.time if plant.time_resolution else ZERO, ZERO
        slides = any(c.shortest < c.longest and plant.pauses(c.mode) for c in context.choices)
        if plant.time_resolution and (plant.quantity_resolution or not slides):
            return context.scale.time, context.scale.time
        margin = (
            min(context.scale.time, _SMALL_MARGIN)
            if context.target.is_linear
            else context.scale.time
        )
        least = f"{number(margin, 9)} {plant.time_measure}"
        context.restrictions.append(f"with paused steps running for {least} on each side of a stop")
        return margin, margin

    def _fit(self, stage: Stage, holding: Routing | None) -> None:
        require, latest, key = self._program.require, stage.end.highest, (stage.name,)
        edges: list[list[Expr]] = [[] for _ in range(6)]
        for each in stage.placements:
            own = [total(()), each.present * latest] * 3
            if each.choice.unit in self._calendars:
                picks = self._picks[each] = self._pick(stage, each)
                own[:4] = (
                    picks.edge(p, side) for p in (picks.starts, picks.ends) for side in (0, 1)
                )
                own[4:] = own[:2] if picks.starts is picks.ends else own[4:]
            for found, edge in zip(edges, own, strict=True):
                found.append(edge)
        opens, closes, reopens, last, held_from, held_until = map(total, edges)
        require(BETWEEN_STOPS, (*key, "start"), stage.start >= opens)
        require(BETWEEN_STOPS, (*key, "end"), stage.end <= last)
        if pauses := self._pauses(stage):
            before, after = (pauses[0] * margin for margin in self._margins)
            require(BETWEEN_STOPS, (*key, "before"), stage.start + before <= closes)
            require(BETWEEN_STOPS, (*key, "after"), stage.exact_end >= reopens + after)
        for name, move in holding.moves.items() if holding else ():
            if move.target is stage and move.has_own_time:
                require(BETWEEN_STOPS, (*key, "from", name), move.start >= held_from)
            if move.source is stage:
                require(BETWEEN_STOPS, (*key, "until"), move.end <= held_until)
                for unit, stays in move.stays.items() if move.via and not move.can_be_early else ():
                    require(
                        BETWEEN_STOPS, (*key, "on", unit), move.end >= move.target.start, [stays]
                    )

    def _pick(self, stage: Stage, each: Placement) -> _Picks:
        program, choice = self._program, each.choice
        calendar, key = self._calendars[choice.unit], (stage.name, choice.unit)
        least = ZERO if choice.mode.pausable else choice.shortest
        usable = [
            at
            for at, (start, end) in enumerate(calendar.up)
            if end - start >= least and start + least <= stage.end.highest
        ]
        found = []
        for group in (STARTS_IN, ENDS_IN)[: 1 + choice.mode.pausable]:
            found.append({at: program.binary(group, (*key, str(at + 1))) for at in usable})
            picked = total(found[-1].values()).equals(each.present)
            program.require(ONE_STRETCH, (*key, group.name), picked)
        if choice.mode.pausable:
            before, after = (
                total(v * calendar.lost_before(at) for at, v in p.items()) for p in found
            )
            program.require(PAUSING, key, each.elapsed.equals(each.duration + after - before))
            program.require(PAUSING, (*key, "forwards"), after >= before)
        return _Picks(calendar, found[0], found[-1])

    def _pauses(self, stage: Stage) -> list[Var]:
        """Whether it pauses once, twice, and so on."""
        picks = {each: self._picks[each] for each in stage.placements if each in self._picks}
        picks = {each: own for each, own in picks.items() if own.starts is not own.ends}
        if not picks:
            return []
        most = max(_most_pauses(own.calendar, each.choice.longest) for each, own in picks.items())
        further = [self._program.binary(PIECE, (stage.name, str(n + 2))) for n in range(most)]
        crossed = total(own.crossed for own in picks.values())
        self._program.require(PAUSING, (stage.name, "count"), total(further).equals(crossed))
        for earlier, later in pairwise(further):
            self._program.require(PAUSING, later.key, later <= earlier)
        self._further[stage] = further
        return further

    def _cover(self, stage: Stage) -> Iterator[Interval]:
        context, require, latest = self._context, self._program.require, stage.end.highest
        further = self._further.get(stage, [])
        runs = self._program.binary(PIECE, (stage.name, "1"))
        for each in stage.placements:
            work = each.present.expr() if each.choice.shortest else each.duration
            require(PIECES, (stage.name, "1", each.choice.unit), work <= runs * work.highest)
        require(PIECES, (stage.name, "1"), runs <= total(each.present for each in stage.placements))
        picks = [self._picks[each] for each in stage.placements if each in self._picks]
        for index, (present, onward) in enumerate(pairwise([runs, *further, None])):
            assert present
            key, start, end = (stage.name, str(index + 1)), stage.start, stage.end
            longest = max(each.duration.highest for each in stage.placements)
            length = context.time(PIECE_TIME, key, Fraction(longest)).expr()
            if index:
                start = context.time(PIECE_START, key, Fraction(latest)).expr()
                opens = total(own.edge(own.starts, 0, index) for own in picks)
                require(PIECES, (*key, "start"), start.equals(opens), [present])
            if further:
                end = context.time(PIECE_END, key, Fraction(latest)).expr()
                closes = total(own.edge(own.starts, 1, index) for own in picks)
                last: list[Var | Literal] = [present, ~onward] if onward else [present]
                require(PIECES, (*key, "last"), end.equals(stage.end), last)
                if onward:
                    require(PIECES, (*key, "end"), end.equals(closes), [onward])
            else:
                require(
                    PIECES,
                    (*key, "work"),
                    length.equals(total(p.duration for p in stage.placements)),
                )
            require(PIECES, (*key, "length"), end.equals(start + length))
            yield Interval(" ".join(key), start, length, end, present)


def _most_pauses(calendar: Calendar, work: Fraction) -> int:
    most, last, worked = min(1, len(calendar.up) - 1), 1, ZERO
    for first in range(1, len(calendar.up)):  # the first stretch after a pause
        while last < len(calendar.up) and worked <= work:
            worked += calendar.up[last][1] - calendar.up[last][0]
            last += 1
        most = max(most, last - first)
        worked -= calendar.up[first][1] - calendar.up[first][0]
    return most
