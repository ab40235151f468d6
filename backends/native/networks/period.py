"""Schedules a block on CP-SAT: a cycle for its period, and any other block for its makespan.

A cycle may last up to two periods, so at most two copies are ever under way. A model of two
copies, one period apart, therefore covers the start, the steady state and the end.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import permutations, product
from math import ceil, inf

from ortools.sat.python import cp_model

from plantc.backends.cpsat.solve import complete_hint, run
from plantc.backends.native.networks.concatenation import Timed
from plantc.backends.native.networks.operations import (
    Amounts,
    Block,
    Clock,
    Kind,
    Operation,
    flows,
    links,
)
from plantc.backends.solving.engine import Attempt
from plantc.compiler.presolve.integer_steps import common_step

_AMOUNT_SCALE = 10**6
_MOST_TICKS_IN_A_BATCH = 2000


@dataclass(frozen=True)
class Slot:
    kind: Kind
    start: cp_model.IntVar
    end: cp_model.IntVar
    runs: dict[str, cp_model.IntVar]


class Timing:
    """With `keeps_links`, each tank is filled and emptied in the order of the known timing. That
    leaves a small job shop, whose solution brings a new order to try."""

    def __init__(self, block: Block, known: Timed | None, clock: Clock, keeps_links: bool) -> None:
        self._block, self._clock, self.model = block, clock, cp_model.CpModel()
        self._tick = _tick(block, clock)
        self._known = self._matched(known) if known else []
        self._keeps_links, self._completes_hint = keeps_links, bool(known) and not keeps_links
        pause = self._ticks(clock.longest_gap) + self._ticks(clock.resolution)
        serial = sum(self._ticks(max(kind.times.values())) + pause for kind in block.kinds)
        delays = (self._ticks(k.delay(m, u)) for k in block.kinds for m in k.makes for u in k.times)
        longest = serial + sum(delays) if known is None else self._ticks(known.span) + pause
        self._longest = longest * (3 if block.copies > 1 else 1) + len(block.kinds) * (
            known is not None and self._rounds
        )
        self._goal = self._time(longest + len(block.kinds) * self._rounds, block.copies > 1)
        self._batches = [self._batch(kind) for kind in block.kinds]
        self._break_symmetry()
        everything = self._batches + (self._second_copy() if block.copies > 1 else [])
        for batch in self._batches if block.copies == 1 else ():
            self.model.add(batch.end <= self._goal)
        self._units(everything)
        for name, (makers, takers) in flows(block, [batch.kind for batch in everything]).items():
            self._tank(name, everything, makers, takers)
        self.model.minimize(self._goal)
        if known:
            self._hint()

    def solve(self, attempt: Attempt) -> Timed | None:
        if self._completes_hint:
            attempt = complete_hint(self.model, attempt)
        status = run(solver := cp_model.CpSolver(), self.model, attempt)
        return self._read(solver) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None

    def _read(self, solver: cp_model.CpSolver) -> Timed:
        operations = [
            Operation(
                batch.kind,
                next(unit for unit, runs in batch.runs.items() if solver.value(runs)),
                solver.value(batch.start) * self._tick,
            )
            for batch in self._batches
        ]
        period = solver.value(self._goal) * self._tick if self._block.copies > 1 else None
        return Timed(self._block, operations, period)

    @property
    def _rounds(self) -> bool:
        times = (time for kind in set(self._block.kinds) for time in kind.times.values())
        return any(self._ticks(time) * self._tick > time + 1e-7 for time in times)

    def _ticks(self, time: float) -> int:
        return ceil(time / self._tick - 1e-6)

    def _time(self, latest: int, is_stepped: bool = False) -> cp_model.IntVar:
        var = self.model.new_int_var(0, latest, "")
        if is_stepped and (step := self._ticks(self._clock.resolution)) > 1:
            self.model.add(var == step * self.model.new_int_var(0, latest // step, ""))
        return var

    def _batch(self, kind: Kind) -> Slot:
        model = self.model
        runs = {unit: model.new_bool_var("") for unit in kind.times}
        batch = Slot(kind, self._time(self._longest, True), self._time(self._longest), runs)
        model.add_exactly_one(runs.values())
        model.add(
            batch.end == batch.start + sum(self._ticks(kind.times[u]) * runs[u] for u in runs)
        )
        model.add(
            batch.start >= sum(self._ticks(self._clock.gap(u, None, kind)) * runs[u] for u in runs)
        )
        return batch

    def _break_symmetry(self) -> None:
        for first, second in zip(self._batches, self._batches[1:], strict=False):
            if first.kind is second.kind:
                self.model.add((first.start if len(first.runs) > 1 else first.end) <= second.start)

    def _second_copy(self) -> list[Slot]:
        model, period, copies = self.model, self._goal, []
        last = {batch.kind: batch for batch in self._batches}
        for batch in self._batches:
            copy = replace(batch, start=self._time(self._longest), end=self._time(self._longest))
            model.add(copy.start == batch.start + period)
            model.add(copy.end == batch.end + period)
            model.add(batch.end + self._ticks(self._clock.longest_gap) <= 2 * period)
            for name in batch.kind.makes:
                model.add(self._arrival(batch, name) <= 2 * period)
            if before := last.pop(batch.kind, None):
                model.add((before.start if len(before.runs) > 1 else before.end) <= copy.start)
            copies.append(copy)
        return copies

    def _units(self, batches: Sequence[Slot]) -> None:
        """Every pair keeps its gap, which is more than enough for neighbours."""
        model, on_unit = self.model, defaultdict(list)
        for batch in batches:
            for unit in batch.runs:
                on_unit[unit].append(batch)
        for unit, found in on_unit.items():
            lengths = [self._ticks(batch.kind.times[unit]) for batch in found]
            model.add_no_overlap(
                model.new_optional_fixed_size_interval_var(b.start, length, b.runs[unit], "")
                for b, length in zip(found, lengths, strict=True)
            )
            work = sum(length * b.runs[unit] for b, length in zip(found, lengths, strict=True))
            model.add(work <= self._goal * (len(batches) // len(self._batches)))
            kinds = {batch.kind for batch in found}
            gaps = {(a, b): self._clock.gap(unit, a, b) for a, b in product(kinds, repeat=2)}
            for (i, one), (j, other) in (
                permutations(enumerate(found), 2) if any(gaps.values()) else ()
            ):
                if i < j:
                    forwards = model.new_bool_var("")
                    for a, b, chosen in ((one, other, forwards), (other, one, ~forwards)):
                        gap = gaps[a.kind, b.kind]
                        apart = b.start >= a.end + self._ticks(
                            self._clock.longest_gap if gap == inf else gap
                        )
                        model.add(apart).only_enforce_if(chosen, one.runs[unit], other.runs[unit])

    def _arrival(self, batch: Slot, material: str) -> cp_model.LinearExprT:
        after = batch.kind.process.makes[material].after
        return batch.end if after is None else batch.start + self._ticks(float(after))

    def _tank(self, name: str, batches: Sequence[Slot], makers: Amounts, takers: Amounts) -> None:
        """With one kind on each side the order is known, and FIFO links say it all."""
        model, block = self.model, self._block
        if self._keeps_links:
            makers, takers = self._as_known(name, makers, takers)
        if self._keeps_links or all(
            len({batches[index].kind for index, _ in side}) <= 1 for side in (makers, takers)
        ):
            for _, maker, taker, supply in links(block, name, makers, takers):
                arrival, start = self._arrival(batches[maker], name), batches[taker].start
                model.add(arrival <= start if supply else arrival >= start)
            return
        times = [self._arrival(batches[i], name) for i, _ in makers] + [
            batches[i].start for i, _ in takers
        ]
        amounts = [amount for _, amount in makers] + [-amount for _, amount in takers]
        opening, rounding = block.opening[name], len(amounts)
        most = block.capacities.get(name, opening + sum(amount for _, amount in makers)) - opening
        limits = -round(opening * _AMOUNT_SCALE) - rounding, round(most * _AMOUNT_SCALE) + rounding
        model.add_reservoir_constraint(times, [round(a * _AMOUNT_SCALE) for a in amounts], *limits)

    def _as_known(self, name: str, makers: Amounts, takers: Amounts) -> tuple[Amounts, Amounts]:
        return (
            sorted(makers, key=lambda maker: round(self._known[maker[0]].arrival(name), 6)),
            sorted(takers, key=lambda taker: round(self._known[taker[0]].start, 6)),
        )

    def _matched(self, known: Timed) -> list[Operation]:
        """The known operation of each batch, and then of each batch in the second copy."""
        by_kind = defaultdict(list)
        for operation in sorted(known.operations, key=lambda operation: -operation.start):
            by_kind[operation.kind].append(operation)
        first = [by_kind[kind].pop() for kind in self._block.kinds]
        period = known.period or known.span + self._clock.longest_gap
        return first + [each._replace(start=each.start + period) for each in first]

    def _hint(self) -> None:
        for batch, operation in zip(self._batches, self._known, strict=False):
            self.model.add_hint(batch.start, self._ticks(operation.start))
            for unit, runs in batch.runs.items():
                self.model.add_hint(runs, unit == operation.unit)


def _tick(block: Block, clock: Clock) -> float:
    """A step of which all times are multiples, unless that is very fine."""
    kinds = set(block.kinds)
    times = {time for kind in kinds for time in kind.times.values()}
    longest = max(times) or 1.0
    times |= {
        kind.delay(name, unit) for kind in kinds for name in kind.makes for unit in kind.times
    }
    for before, after in product([None, *kinds], kinds):
        units = after.times.keys() & (before or after).times.keys()
        times |= {clock.gap(unit, before, after) for unit in units} - {inf}
    step = float(
        common_step(Fraction(t).limit_denominator(10**4) for t in (*times, clock.resolution))
    )
    if step * _MOST_TICKS_IN_A_BATCH >= longest:
        return step
    coarse = longest / _MOST_TICKS_IN_A_BATCH
    return clock.resolution / ceil(clock.resolution / coarse) if clock.resolution else coarse
