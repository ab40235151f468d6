"""A sequence with changeovers, written in the form that suits its gaps and the target.

| Gaps | Form |
|---|---|
| none, and a solver that sequences by itself | no overlap |
| times only, and no detour is shorter than the direct way | one binary for each pair |
| any other | one binary for each arc of a circuit, so that only neighbours are charged |
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations, product
from typing import Generic, TypeVar

from plantc.backends.program.expressions import Expr, Literal, Number, Values, Var, total
from plantc.backends.program.model import Circuit, Group, Interval, NoOverlap, Program
from plantc.compiler.choices import Gap
from plantc.compiler.plant import ZERO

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


@dataclass(frozen=True, eq=False)
class Job(Generic[K]):
    interval: Interval
    kind: K
    shortest: Number
    batch: object = None
    """No gap lies between two jobs of one batch."""


class UnitSequence(Generic[K]):
    """Adds the sequence of one unit to a program.

    `gap` gives what lies between two kinds of job, and before the first; None if forbidden.
    `precedes` tells of two jobs whose order is settled. Units share `pairs`. With a `period`, the
    first job follows the last one too. `by_neighbours` asks for a circuit in any case.
    """

    def __init__(
        self,
        program: Program,
        unit: str,
        jobs: Sequence[Job[K]],
        gap: Callable[[K | None, K], Gap | None],
        precedes: Callable[[Job[K], Job[K]], bool],
        pairs: Pairs,
        period: Number | None = None,
        by_neighbours: bool = False,
    ) -> None:
        self._period = period
        self._wraps: list[Expr] = []
        self._program, self._unit, self.jobs = program, unit, jobs
        self._gap, self._precedes, self._pairs = gap, precedes, pairs
        self._arcs: dict[tuple[Job[K] | None, Job[K] | None], Var] = {}
        self._shortest: dict[K, Number] = {}
        for job in jobs:
            self._shortest[job.kind] = min(job.shortest, self._shortest.get(job.kind, job.shortest))
        self.has_ties = False
        """The order of jobs that take no time matters."""
        batches = [job.batch for job in jobs if job.batch is not None]
        self._has_returns = len(set(batches)) < len(batches)
        self._opening_binds_all = self._is_opening_least()
        if self._opening_binds_all:
            self._first_setups()
        if by_neighbours or self._needs_circuit():
            self._circuit()
        else:
            self._pairwise()
        if len(jobs) > 1 and not program.target.is_linear:
            program.no_overlaps.append(NoOverlap(unit, [job.interval for job in jobs]))

    @property
    def cost(self) -> Expr:
        return total(self._wraps) + total(
            chosen * gap.cost
            for (first, second), chosen in self._arcs.items()
            if second and (gap := self._between(first, second))
        )

    def arcs_into(self, job: Job[K]) -> Iterator[tuple[Job[K] | None, Var, Gap]]:
        """Each job that may come straight before one, in a circuit. None if it is the first."""
        for first in (None, *self.jobs):
            if (arc := self._arcs.get((first, job))) and (gap := self._between(first, job)):
                yield first, arc, gap

    def in_order(self, values: Values) -> list[Job[K]]:
        """The jobs that run in a solution."""
        if not self._arcs:
            running = [job for job in self.jobs if values[job.interval.present.index] > 0.5]
            return sorted(
                running, key=lambda job: (job.interval.start + job.interval.end).value(values)
            )
        after = {
            first: second for (first, second), v in self._arcs.items() if values[v.index] > 0.5
        }
        jobs = [after[None]]
        while jobs[-1]:
            jobs.append(after[jobs[-1]])
        return [job for job in jobs if job]

    def _between(self, first: Job[K] | None, second: Job[K]) -> Gap | None:
        if first and first.batch is not None and first.batch is second.batch:
            return Gap(ZERO, ZERO)
        return self._gap(first.kind if first else None, second.kind)

    def _gaps(self) -> Iterator[Gap | None]:
        return (self._gap(a, b) for a, b in product(self._shortest, repeat=2))

    def _time(self, first: K | None, second: K) -> Number:
        gap = self._gap(first, second)
        return gap.time if gap else 0

    def _is_opening_least(self) -> bool:
        """Whether no job can start sooner by following another than by being the first."""
        opening = {kind: self._time(None, kind) for kind in self._shortest}
        if len(set(opening.values())) == 1 or self._has_returns:
            return len(set(opening.values())) == 1
        return all(
            opening[b] <= opening[a] + shortest + gap.time
            for a, shortest in self._shortest.items()
            for b in self._shortest
            if opening[b] > opening[a] and (gap := self._gap(a, b))
        )

    def _needs_circuit(self) -> bool:
        opening = (self._gap(None, kind) for kind in self._shortest)
        if any(gap is None or gap.cost or gap.cleaning for gap in (*opening, *self._gaps())):
            return True
        if not self._opening_binds_all:
            return True
        if not any(gap and gap.time for gap in self._gaps()):
            return False
        if self._has_returns or self._period or not all(self._shortest.values()):
            return True  # pairs of jobs with no length could go round in a circle
        longest = max(gap.time for gap in self._gaps() if gap)
        return any(
            self._time(a, c) > self._time(a, b) + shortest + self._time(b, c)
            for b, shortest in self._shortest.items()
            if shortest < longest
            for a, c in product(self._shortest, repeat=2)
        )

    def _first_setups(self) -> None:
        for job in self.jobs:
            interval, setup = job.interval, self._time(None, job.kind)
            relation = interval.start >= interval.present * setup
            self._program.require(FIRST_SETUP, (self._unit, interval.name), relation)

    def _order(self, first: Job[K], second: Job[K], gap: Number, *when: Var | Literal) -> None:
        key = (self._unit, first.interval.name, second.interval.name)
        self._program.require(GAP, key, second.interval.start >= first.interval.end + gap, when)

    def _pairwise(self) -> None:
        gapless = not any(gap and gap.time for gap in self._gaps())
        for one, other in combinations(self.jobs, 2):
            both = one.interval.present, other.interval.present
            forwards, backwards = self._time(one.kind, other.kind), self._time(other.kind, one.kind)
            if self._precedes(one, other):
                self._order(one, other, forwards, *both)
            elif self._precedes(other, one):
                self._order(other, one, backwards, *both)
            elif not (gapless and self._program.target.sequences_by_itself):
                key = one.interval.name, other.interval.name
                if key not in self._pairs:
                    self._pairs[key] = self._program.binary(BEFORE, key)
                self._order(one, other, forwards, *both, self._pairs[key])
                self._order(other, one, backwards, *both, ~self._pairs[key])

    def _circuit(self) -> None:
        program, unit, arcs = self._program, self._unit, self._arcs
        arcs[None, None] = program.binary(IDLE, (unit,))
        for job in self.jobs:
            if self._gap(None, job.kind):
                arcs[None, job] = program.binary(OPENS, (unit, job.interval.name))
            if (None, job) in arcs and not self._opening_binds_all:
                setup = job.interval.start >= arcs[None, job] * self._time(None, job.kind)
                program.require(FIRST_SETUP, (unit, job.interval.name), setup)
            arcs[job, None] = program.binary(CLOSES, (unit, job.interval.name))
        for first, second in permutations(self.jobs, 2):
            gap = self._between(first, second)
            if gap and not self._precedes(second, first):
                key = (unit, first.interval.name, second.interval.name)
                arcs[first, second] = program.binary(NEXT, key)
                self._order(first, second, gap.time, arcs[first, second])
        self._degrees()
        if self._period:
            self._wrap(self._period)
        self.has_ties = sum(not job.shortest for job in self.jobs) > 1
        if program.target.sequences_by_itself:
            node = {job: index for index, job in enumerate([None, *self.jobs])}
            chosen = [(node[a], node[b], Literal(var, True)) for (a, b), var in arcs.items()]
            skipped = [(node[job], node[job], ~job.interval.present) for job in self.jobs]
            program.circuits.append(Circuit(unit, chosen + skipped))
        if self._has_returns or not program.target.sequences_by_itself:
            self._no_loops()

    def _wrap(self, period: Number) -> None:
        lasts = {job.kind: job for job in self.jobs}.values()
        firsts = {job.kind: job for job in reversed(self.jobs)}.values()
        for last, first in product(lasts, firsts):
            key = (self._unit, last.interval.name, first.interval.name)
            wraps, gap = self._program.binary(WRAPS, key), self._between(last, first)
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
        nodes = [None, *self.jobs]
        leaving = {a: total(self._arcs.get((a, b), 0) for b in nodes) for a in nodes}
        self._program.require(ONE_FIRST, (self._unit,), leaving[None].equals(1))
        for job in self.jobs:
            key, present = (self._unit, job.interval.name), job.interval.present
            entering = total(self._arcs.get((a, job), 0) for a in nodes)
            self._program.require(ONE_BEFORE, key, entering.equals(present))
            self._program.require(ONE_AFTER, key, leaving[job].equals(present))
            self._program.require(NOT_IDLE, key, self._arcs[None, None] + present <= 1)

    def _no_loops(self) -> None:
        """Time rules out a loop, unless all of its jobs can have no length."""
        instant = [job for job in self.jobs if not job.shortest]
        place = {
            job: self._program.real(PLACE, (self._unit, job.interval.name), len(instant), 1)
            for job in instant
        }
        for first, second in permutations(instant, 2):
            if arc := self._arcs.get((first, second)):
                self._program.require(NO_LOOP, arc.key, place[second] >= place[first] + 1, [arc])
            if self._has_returns and first.batch is second.batch and self._precedes(first, second):
                key = (self._unit, first.interval.name, second.interval.name, "steps")
                both = first.interval.present, second.interval.present
                self._program.require(NO_LOOP, key, place[second] >= place[first] + 1, both)
