"""A sequence with changeovers, written in the form that suits its gaps and the target.

| Gaps | Form |
|---|---|
| none, and a solver that sequences by itself | no overlap |
| times only, and no detour is shorter than the direct changeover | one binary for each pair |
| any other | one binary for each arc of a circuit, so that only neighbours are charged |
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations, product
from typing import Generic, TypeVar

from plantc.backends.program.expressions import Expr, Literal, Number, Values, Var, total
from plantc.backends.program.model import Circuit, Group, Interval, NoOverlap, Program
from plantc.compiler.plant.types import ZERO
from plantc.compiler.presolve.choices import Gap

BEFORE = Group("before", "the first runs before the second, if they share a unit")
NEXT = Group("follows", "on this unit, the second comes straight after the first")
OPENS = Group("opens", "it is the first on this unit")
CLOSES = Group("closes", "it is the last on this unit")
IDLE = Group("idle", "the unit runs nothing")
WRAPS = Group("wraps", "the first closes the cycle on this unit, and the second opens it")
WRAP = Group("wrap", "a changeover lies between one cycle's last batch and the next one's first")
PLACE = Group("place", "its place in the unit's sequence")
GAP = Group("changeover", "a unit runs one thing at a time, with changeovers and setups between")
FIRST_SETUP = Group("first_setup", "a setup comes before the first batch of a process")
ONE_BEFORE = Group("one_before", "what runs on a unit has one predecessor, or is its first")
ONE_AFTER = Group("one_after", "what runs on a unit has one successor, or is its last")
ONE_FIRST = Group("one_first", "a unit has one first batch, or is idle")
NOT_IDLE = Group("not_idle", "a unit that runs something is not idle")
NO_LOOP = Group("no_loop", "places rise along the sequence, even where no time passes")

K = TypeVar("K")
Pairs = dict[tuple[str, str], Var]
"""By the names of two intervals: whether the first runs before the second."""


@dataclass(frozen=True, eq=False)
class Activity(Generic[K]):
    """An optional interval in a sequence. Its `kind` decides the gaps before and after it."""

    interval: Interval
    kind: K
    shortest: Number
    batch: object = None
    """No gap lies between two activities of one batch."""
    is_settled: bool = False
    """It has started, so it is present and its start is a constant. Such activities are listed in
    their order. They may overlap each other, and none ends before the one before it."""


class UnitSequence(Generic[K]):
    """Adds the sequence of one unit to a program.

    `gap` gives what lies between two kinds of activity, and before the first; None if forbidden.
    `precedes` tells of two activities whose order is settled. Units share `pairs`. With a `period`,
    the first activity follows the last one too. `by_neighbours` asks for a circuit in any case.
    `settled_gap` takes the place of `gap` before a settled activity that follows no open one.
    """

    def __init__(
        self,
        program: Program,
        unit: str,
        activities: Sequence[Activity[K]],
        gap: Callable[[K | None, K], Gap | None],
        precedes: Callable[[Activity[K], Activity[K]], bool],
        pairs: Pairs,
        period: Number | None = None,
        by_neighbours: bool = False,
        settled_gap: Callable[[K | None, K], Gap] = lambda *_: Gap(ZERO, ZERO),
    ) -> None:
        self._period = period
        self._wraps: list[Expr] = []
        self._program = program
        self._unit = unit
        self.activities = activities
        self._gap = gap
        self._settled_gap = settled_gap
        self._open = [activity for activity in activities if not activity.is_settled]
        settled = [activity for activity in activities if activity.is_settled]
        self._next_settled: dict[Activity[K] | None, Activity[K]] = dict(
            zip([None, *settled], settled, strict=False)
        )
        self._precedes = precedes
        self._pairs = pairs
        self._arcs: dict[tuple[Activity[K] | None, Activity[K] | None], Var] = {}
        self._shortest: dict[K, Number] = {}
        for activity in activities:
            self._shortest[activity.kind] = min(
                activity.shortest, self._shortest.get(activity.kind, activity.shortest)
            )
        self.has_ties = False
        """Whether the order of activities that take no time matters."""
        batches = [activity.batch for activity in activities if activity.batch is not None]
        self._has_returns = len(set(batches)) < len(batches)
        """Whether some batch has more than one activity on this unit."""
        self._opening_binds_all = not settled and self._is_opening_least()
        if self._opening_binds_all:
            self._first_setups()
        if by_neighbours or self._needs_circuit():
            self._circuit()
        else:
            self._pairwise()
        if len(self._open) > 1 and not program.target.is_linear:
            program.no_overlaps.append(NoOverlap(unit, [each.interval for each in self._open]))

    @property
    def cost(self) -> Expr:
        """The cost of the unit's changeovers and setups."""
        costs = list(self._wraps)
        for (first, second), chosen in self._arcs.items():
            gap = self._between(first, second) if second else None
            if gap:
                costs.append(chosen * gap.cost)
        return total(costs)

    def arcs_into(self, activity: Activity[K]) -> Iterator[tuple[Activity[K] | None, Var, Gap]]:
        """What may come straight before an activity in a circuit, with its arc and its gap.

        None stands for the start of the sequence.
        """
        for first in (None, *self.activities):
            arc = self._arcs.get((first, activity))
            gap = self._between(first, activity) if arc else None
            if arc and gap:
                yield first, arc, gap

    def in_order(self, values: Values) -> list[Activity[K]]:
        """The activities that run in a solution, from the first to the last."""
        if not self._arcs:
            running = [each for each in self.activities if each.interval.present.is_chosen(values)]
            return sorted(running, key=lambda activity: activity.interval.position(values))
        after = {
            first: second for (first, second), arc in self._arcs.items() if arc.is_chosen(values)
        }
        activities = []
        activity = after[None]
        while activity:
            activities.append(activity)
            activity = after[activity]
        return activities

    def _between(self, first: Activity[K] | None, second: Activity[K]) -> Gap | None:
        if first and first.batch is not None and first.batch is second.batch:
            return Gap(ZERO, ZERO)
        is_settled = second.is_settled and (first is None or first.is_settled)
        gap = self._settled_gap if is_settled else self._gap
        return gap(first.kind if first else None, second.kind)

    def _may_follow(self, first: Activity[K] | None, second: Activity[K]) -> bool:
        """Whether one activity can come straight after another, or open the sequence."""
        if first is None or first.is_settled:
            following = self._next_settled.get(first)
            if second.is_settled and second is not following:
                return False
            if following and not second.is_settled and self._precedes(following, second):
                return False
        return bool(self._between(first, second)) and not (first and self._precedes(second, first))

    def _are_settled_first(self) -> bool:
        """Whether all settled activities come before all open ones."""
        last = list(self._next_settled.values())[-1]
        return all(self._precedes(last, activity) for activity in self._open)

    def _gaps(self) -> Iterator[Gap | None]:
        return (self._gap(first, second) for first, second in product(self._shortest, repeat=2))

    def _time(self, first: K | None, second: K) -> Number:
        gap = self._gap(first, second)
        return gap.time if gap else 0

    def _is_opening_least(self) -> bool:
        """Whether no activity can start sooner by following another than by being the first."""
        opening = {kind: self._time(None, kind) for kind in self._shortest}
        if len(set(opening.values())) == 1:
            return True
        if self._has_returns:
            return False
        for first, second in product(self._shortest, repeat=2):
            gap = self._gap(first, second) if opening[second] > opening[first] else None
            if gap and opening[second] > opening[first] + self._shortest[first] + gap.time:
                return False
        return True

    def _needs_circuit(self) -> bool:
        """Whether ordering each pair would be wrong, as only neighbours pay for their gap."""
        opening = (self._gap(None, kind) for kind in self._shortest)
        if any(gap is None or gap.cost or gap.cleaning for gap in (*opening, *self._gaps())):
            return True
        if self._next_settled and not self._are_settled_first():
            return any(
                self._time(*kinds) for kinds in product((None, *self._shortest), self._shortest)
            )
        if not (self._opening_binds_all or self._next_settled):
            return True
        if not any(gap and gap.time for gap in self._gaps()):
            return False
        if self._has_returns or self._period or not all(self._shortest.values()):
            return True  # pairs of activities with no length could go round in a circle
        longest = max(gap.time for gap in self._gaps() if gap)
        return any(
            self._time(first, last)
            > self._time(first, detour) + shortest + self._time(detour, last)
            for detour, shortest in self._shortest.items()
            if shortest < longest
            for first, last in product(self._shortest, repeat=2)
        )

    def _first_setups(self) -> None:
        for activity in self.activities:
            interval = activity.interval
            setup = self._time(None, activity.kind)
            relation = interval.start >= interval.present * setup
            self._program.require(FIRST_SETUP, (self._unit, interval.name), relation)

    def _order(
        self, first: Activity[K], second: Activity[K], gap: Number, *when: Var | Literal
    ) -> None:
        if first.is_settled and second.is_settled:
            return
        key = (self._unit, first.interval.name, second.interval.name)
        self._program.require(GAP, key, second.interval.start >= first.interval.end + gap, when)

    def _pairwise(self) -> None:
        gapless = not any(gap and gap.time for gap in self._gaps())
        for one, other in combinations(self.activities, 2):
            is_settled = one.is_settled or other.is_settled
            if (one.is_settled and other.is_settled) or self._is_passed(one, other):
                continue
            both = one.interval.present, other.interval.present
            forwards = self._time(one.kind, other.kind)
            backwards = self._time(other.kind, one.kind)
            if self._precedes(one, other):
                self._order(one, other, forwards, *both)
            elif self._precedes(other, one):
                self._order(other, one, backwards, *both)
            elif is_settled or not (gapless and self._program.target.sequences_by_itself):
                key = one.interval.name, other.interval.name
                if key not in self._pairs:
                    self._pairs[key] = self._program.binary(BEFORE, key)
                self._order(one, other, forwards, *both, self._pairs[key])
                self._order(other, one, backwards, *both, ~self._pairs[key])

    def _is_passed(self, one: Activity[K], other: Activity[K]) -> bool:
        """Whether one of two activities is settled, and so is a later one before the other."""
        following = self._next_settled.get(one if one.is_settled else other)
        return following is not None and self._precedes(following, other if one.is_settled else one)

    def _circuit(self) -> None:
        program = self._program
        unit = self._unit
        arcs = self._arcs
        arcs[None, None] = program.binary(IDLE, (unit,))
        for activity in self.activities:
            if self._may_follow(None, activity):
                arcs[None, activity] = program.binary(OPENS, (unit, activity.interval.name))
            if (None, activity) in arcs and not (self._opening_binds_all or activity.is_settled):
                setup = arcs[None, activity] * self._time(None, activity.kind)
                after_setup = activity.interval.start >= setup
                program.require(FIRST_SETUP, (unit, activity.interval.name), after_setup)
            arcs[activity, None] = program.binary(CLOSES, (unit, activity.interval.name))
        for first, second in permutations(self.activities, 2):
            gap = self._between(first, second)
            if gap and self._may_follow(first, second):
                key = (unit, first.interval.name, second.interval.name)
                arcs[first, second] = program.binary(NEXT, key)
                self._order(first, second, gap.time, arcs[first, second])
        self._degrees()
        if self._period:
            self._wrap(self._period)
        self.has_ties = sum(not activity.shortest for activity in self.activities) > 1
        if program.target.sequences_by_itself:
            node = {activity: index for index, activity in enumerate([None, *self.activities])}
            chosen = [
                (node[tail], node[head], Literal(var, True)) for (tail, head), var in arcs.items()
            ]
            skipped = [
                (node[activity], node[activity], ~activity.interval.present)
                for activity in self.activities
            ]
            program.circuits.append(Circuit(unit, chosen + skipped))
        if self._has_returns or not program.target.sequences_by_itself:
            self._no_loops()

    def _wrap(self, period: Number) -> None:
        """Put a changeover between the last activity of one cycle and the first of the next."""
        lasts = {activity.kind: activity for activity in self.activities}.values()
        firsts = {activity.kind: activity for activity in reversed(self.activities)}.values()
        for last, first in product(lasts, firsts):
            key = (self._unit, last.interval.name, first.interval.name)
            wraps = self._program.binary(WRAPS, key)
            gap = self._between(last, first)
            self._program.require(
                WRAP, key, wraps >= self._arcs[last, None] + self._arcs[None, first] - 1
            )
            if gap is None:
                self._program.require(WRAP, (*key, "forbidden"), wraps <= 0)
                continue
            in_time = first.interval.start + period >= last.interval.end + gap.time
            self._program.require(WRAP, (*key, "time"), in_time, [wraps])
            self._wraps.append(wraps * gap.cost)

    def _degrees(self) -> None:
        """Give each activity that runs one arc in and one arc out."""
        nodes = [None, *self.activities]
        leaving = {tail: total(self._arcs.get((tail, head), 0) for head in nodes) for tail in nodes}
        self._program.require(ONE_FIRST, (self._unit,), leaving[None].equals(1))
        for activity in self.activities:
            key = (self._unit, activity.interval.name)
            present = activity.interval.present
            entering = total(self._arcs.get((tail, activity), 0) for tail in nodes)
            self._program.require(ONE_BEFORE, key, entering.equals(present))
            self._program.require(ONE_AFTER, key, leaving[activity].equals(present))
            self._program.require(NOT_IDLE, key, self._arcs[None, None] + present <= 1)

    def _no_loops(self) -> None:
        """Time rules out a loop, unless all of its activities can have no length."""
        instant = [activity for activity in self.activities if not activity.shortest]
        place = {
            activity: self._program.real(
                PLACE, (self._unit, activity.interval.name), high=len(instant), step=1
            )
            for activity in instant
        }
        for first, second in permutations(instant, 2):
            if arc := self._arcs.get((first, second)):
                self._program.require(NO_LOOP, arc.key, place[second] >= place[first] + 1, [arc])
            if self._has_returns and first.batch is second.batch and self._precedes(first, second):
                key = (self._unit, first.interval.name, second.interval.name, "steps")
                both = first.interval.present, second.interval.present
                self._program.require(NO_LOOP, key, place[second] >= place[first] + 1, both)
