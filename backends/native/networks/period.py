"""Schedules a block on CP-SAT: a cycle for its period, and any other block for its makespan.

A cycle may last up to two periods, so at most two copies are ever under way. A model of two
copies, one period apart, therefore covers the start, the steady state and the end.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, pairwise, product
from math import ceil, inf

from ortools.sat.python import cp_model

from plantc.backends.cpsat.solve import complete_hint, run
from plantc.backends.native.networks.concatenation import TimedBlock
from plantc.backends.native.networks.operations import (
    TIME_DIGITS,
    Amounts,
    BatchType,
    Block,
    Operation,
    TimeRules,
    flows,
    links,
)
from plantc.backends.native.tolerances import COARSE_ROUNDING, NEGLIGIBLE
from plantc.backends.solving.engine import Attempt
from plantc.compiler.presolve.integer_steps import common_step

_AMOUNT_SCALE = 10**6
_MOST_TICKS_IN_A_BATCH = 2000


@dataclass(frozen=True)
class BatchVariables:
    """One batch in the model, with times in ticks."""

    batch_type: BatchType
    start: cp_model.IntVar
    end: cp_model.IntVar
    runs_on: dict[str, cp_model.IntVar]
    """By unit: whether it runs there."""


class TimingModel:
    """The CP-SAT model of a block's units and times, with any known timing as its warm start.

    With `keeps_links`, each tank is filled and emptied in the order of the known timing. That
    leaves a small job shop, whose solution brings a new order to try.
    """

    def __init__(
        self, block: Block, known: TimedBlock | None, rules: TimeRules, keeps_links: bool
    ) -> None:
        self.model = cp_model.CpModel()
        self._block = block
        self._rules = rules
        self._tick = _tick(block, rules)
        self._known = self._matched(known) if known else []
        self._keeps_links = keeps_links
        self._completes_hint = bool(known) and not keeps_links

        is_cycle = block.copies > 1
        length = self._length_bound(known)
        rounding = len(block.batch_types) if self._rounds_times() else 0  # a tick for each batch
        self._horizon = 3 * length if is_cycle else length
        if known:
            self._horizon += rounding
        self._objective = self._new_time(length + rounding, is_on_grid=is_cycle)
        """The period of a cycle, or else the makespan."""

        self._batches = [self._new_batch(batch_type) for batch_type in block.batch_types]
        for first, second in pairwise(self._batches):
            if first.batch_type is second.batch_type:
                self._keep_in_order(first, second)
        batches = list(self._batches)
        if is_cycle:
            batches += self._second_copy()
        else:
            for batch in batches:
                self.model.add(batch.end <= self._objective)
        self._add_units(batches)
        for name, (makers, takers) in flows(block, [each.batch_type for each in batches]).items():
            self._add_tank(name, batches, makers, takers)
        self.model.minimize(self._objective)
        if known:
            self._hint()

    def solve(self, attempt: Attempt) -> TimedBlock | None:
        """The best timing that CP-SAT finds within the attempt, if any."""
        if self._completes_hint:
            attempt = complete_hint(self.model, attempt)
        solver = cp_model.CpSolver()
        status = run(solver, self.model, attempt)
        return self._read(solver) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None

    def _read(self, solver: cp_model.CpSolver) -> TimedBlock:
        operations = []
        for batch in self._batches:
            unit = next(unit for unit, runs in batch.runs_on.items() if solver.value(runs))
            start = solver.value(batch.start) * self._tick
            operations.append(Operation(batch.batch_type, unit, start))
        period = solver.value(self._objective) * self._tick if self._block.copies > 1 else None
        return TimedBlock(self._block, operations, period)

    def _length_bound(self, known: TimedBlock | None) -> int:
        """The ticks that the known timing takes, or else one batch after another."""
        pause = self._ticks(self._rules.longest_gap) + self._ticks(self._rules.resolution)
        if known:
            return self._ticks(known.span) + pause
        length = 0
        for batch_type in self._block.batch_types:
            length += self._ticks(max(batch_type.times.values())) + pause
            for material, unit in product(batch_type.makes, batch_type.times):
                length += self._ticks(batch_type.delay(material, unit))
        return length

    def _rounds_times(self) -> bool:
        """Whether some batch's time is no whole number of ticks."""
        times = (time for each in set(self._block.batch_types) for time in each.times.values())
        return any(self._ticks(time) * self._tick > time + NEGLIGIBLE for time in times)

    def _ticks(self, time: float) -> int:
        return ceil(time / self._tick - COARSE_ROUNDING)

    def _new_time(self, latest: int, is_on_grid: bool = False) -> cp_model.IntVar:
        time = self.model.new_int_var(0, latest, "")
        step = self._ticks(self._rules.resolution)
        if is_on_grid and step > 1:
            self.model.add(time == step * self.model.new_int_var(0, latest // step, ""))
        return time

    def _new_batch(self, batch_type: BatchType) -> BatchVariables:
        model = self.model
        runs_on = {unit: model.new_bool_var("") for unit in batch_type.times}
        start = self._new_time(self._horizon, is_on_grid=True)
        end = self._new_time(self._horizon)
        model.add_exactly_one(runs_on.values())
        duration = sum(self._ticks(batch_type.times[unit]) * runs for unit, runs in runs_on.items())
        model.add(end == start + duration)
        setup = sum(
            self._ticks(self._rules.gap(unit, None, batch_type)) * runs
            for unit, runs in runs_on.items()
        )
        model.add(start >= setup)
        return BatchVariables(batch_type, start, end, runs_on)

    def _keep_in_order(self, first: BatchVariables, second: BatchVariables) -> None:
        """Breaks the symmetry of two identical batches. With one unit they cannot overlap."""
        earliest = first.start if len(first.runs_on) > 1 else first.end
        self.model.add(earliest <= second.start)

    def _second_copy(self) -> list[BatchVariables]:
        """The cycle's batches one period later. The first copy is over within two periods."""
        model = self.model
        period = self._objective
        last_of_type = {batch.batch_type: batch for batch in self._batches}
        copies = []
        for batch in self._batches:
            start, end = self._new_time(self._horizon), self._new_time(self._horizon)
            copy = replace(batch, start=start, end=end)
            model.add(copy.start == batch.start + period)
            model.add(copy.end == batch.end + period)
            model.add(batch.end + self._ticks(self._rules.longest_gap) <= 2 * period)
            for name in batch.batch_type.makes:
                model.add(self._arrival(batch, name) <= 2 * period)
            if before := last_of_type.pop(batch.batch_type, None):
                self._keep_in_order(before, copy)
            copies.append(copy)
        return copies

    def _add_units(self, batches: Sequence[BatchVariables]) -> None:
        """A unit runs one batch at a time."""
        model = self.model
        copies = len(batches) // len(self._batches)
        on_unit = defaultdict(list)
        for batch in batches:
            for unit in batch.runs_on:
                on_unit[unit].append(batch)
        for unit, candidates in on_unit.items():
            intervals, work = [], []
            for batch in candidates:
                length = self._ticks(batch.batch_type.times[unit])
                runs = batch.runs_on[unit]
                intervals.append(
                    model.new_optional_fixed_size_interval_var(batch.start, length, runs, "")
                )
                work.append(length * runs)
            model.add_no_overlap(intervals)
            model.add(sum(work) <= self._objective * copies)
            self._add_gaps(unit, candidates)

    def _add_gaps(self, unit: str, batches: Sequence[BatchVariables]) -> None:
        """Every pair on a unit keeps its gap, which is more than enough for neighbours."""
        batch_types = {batch.batch_type for batch in batches}
        gaps = {pair: self._rules.gap(unit, *pair) for pair in product(batch_types, repeat=2)}
        if not any(gaps.values()):
            return
        for one, other in combinations(batches, 2):
            in_order = self.model.new_bool_var("")
            for before, after, is_so in ((one, other, in_order), (other, one, ~in_order)):
                gap = gaps[before.batch_type, after.batch_type]
                if gap == inf:  # they cannot be neighbours, but another batch may come between
                    gap = self._rules.longest_gap
                apart = self.model.add(after.start >= before.end + self._ticks(gap))
                apart.only_enforce_if(is_so, one.runs_on[unit], other.runs_on[unit])

    def _arrival(self, batch: BatchVariables, material: str) -> cp_model.LinearExprT:
        after = batch.batch_type.process.makes[material].after
        return batch.end if after is None else batch.start + self._ticks(float(after))

    def _add_tank(
        self, name: str, batches: Sequence[BatchVariables], makers: Amounts, takers: Amounts
    ) -> None:
        """A tank neither runs dry nor overflows."""

        def is_one_type(side: Amounts) -> bool:
            return len({batches[index].batch_type for index, _ in side}) <= 1

        if self._keeps_links:
            self._add_links(name, batches, *self._in_known_order(name, makers, takers))
        elif is_one_type(makers) and is_one_type(takers):  # then the order is known too
            self._add_links(name, batches, makers, takers)
        else:
            self._add_reservoir(name, batches, makers, takers)

    def _add_links(
        self, name: str, batches: Sequence[BatchVariables], makers: Amounts, takers: Amounts
    ) -> None:
        for link in links(self._block, name, makers, takers):
            arrival = self._arrival(batches[link.maker], name)
            start = batches[link.taker].start
            self.model.add(arrival <= start if link.supply else arrival >= start)

    def _add_reservoir(
        self, name: str, batches: Sequence[BatchVariables], makers: Amounts, takers: Amounts
    ) -> None:
        times = [self._arrival(batches[index], name) for index, _ in makers]
        times += [batches[index].start for index, _ in takers]
        made = [amount for _, amount in makers]
        changes = made + [-amount for _, amount in takers]
        opening = self._block.opening[name]
        room = self._block.capacities.get(name, opening + sum(made)) - opening
        rounding = len(changes)
        self.model.add_reservoir_constraint(
            times,
            [round(change * _AMOUNT_SCALE) for change in changes],
            min_level=-round(opening * _AMOUNT_SCALE) - rounding,
            max_level=round(room * _AMOUNT_SCALE) + rounding,
        )

    def _in_known_order(
        self, name: str, makers: Amounts, takers: Amounts
    ) -> tuple[Amounts, Amounts]:
        def arrival(maker: tuple[int, float]) -> float:
            index, _ = maker
            return round(self._known[index].arrival(name), TIME_DIGITS)

        def start(taker: tuple[int, float]) -> float:
            index, _ = taker
            return round(self._known[index].start, TIME_DIGITS)

        return sorted(makers, key=arrival), sorted(takers, key=start)

    def _matched(self, known: TimedBlock) -> list[Operation]:
        """The known operation of each batch, and then of each batch in the second copy."""
        by_type = defaultdict(list)
        for operation in sorted(known.operations, key=lambda operation: -operation.start):
            by_type[operation.batch_type].append(operation)
        first = [by_type[batch_type].pop() for batch_type in self._block.batch_types]
        period = known.period or known.span + self._rules.longest_gap
        return first + [each._replace(start=each.start + period) for each in first]

    def _hint(self) -> None:
        for batch, operation in zip(self._batches, self._known, strict=False):
            self.model.add_hint(batch.start, self._ticks(operation.start))
            for unit, runs in batch.runs_on.items():
                self.model.add_hint(runs, unit == operation.unit)


def _tick(block: Block, rules: TimeRules) -> float:
    """A step of which all times are multiples, unless that is very fine."""
    batch_types = set(block.batch_types)
    times = {time for batch_type in batch_types for time in batch_type.times.values()}
    longest = max(times) or 1.0
    for batch_type in batch_types:
        for material, unit in product(batch_type.makes, batch_type.times):
            times.add(batch_type.delay(material, unit))
    for before, after in product([None, *batch_types], batch_types):
        units = after.times.keys() & (before or after).times.keys()
        times |= {rules.gap(unit, before, after) for unit in units} - {inf}
    times.add(rules.resolution)
    step = float(common_step(Fraction(time).limit_denominator(10**4) for time in times))
    if step * _MOST_TICKS_IN_A_BATCH >= longest:
        return step
    coarse = longest / _MOST_TICKS_IN_A_BATCH
    return rules.resolution / ceil(rules.resolution / coarse) if rules.resolution else coarse
