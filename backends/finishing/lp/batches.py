"""The size, the amounts and the times of one batch as columns, and the rules within a batch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import inf
from typing import NamedTuple

from plantc.backends.finishing.lp.program import Expression, SparseProgram, constant, total
from plantc.backends.finishing.lp.reservoirs import Flow, Interval, jump
from plantc.backends.finishing.tidy import snapped
from plantc.backends.finishing.unit_stops import UnitStops
from plantc.compiler.plant import types
from plantc.compiler.plant.types import Linear, Mode
from plantc.schedule.changes import Match
from plantc.schedule.timeline import Move, Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch, StepRun


class Setting(NamedTuple):
    """What the columns of all batches share."""

    program: SparseProgram
    timeline: Timeline
    stops: UnitStops
    latest: float
    """Nothing ends later."""

    def time(self, owner: int, before: float, step: Fraction | None = None) -> Expression:
        """A start that may move with the batch at some position, unless it is in the past."""
        past = self.timeline.plant.past
        if past and exceeds(past.now, before):
            return constant(before)
        now = max(0.0, float(past.now)) if past else 0.0
        return self.program.decision(owner, before, now, self.latest, step)


class BatchColumns:
    """One batch in the program. `match` is what it stands for in an earlier plan."""

    def __init__(self, setting: Setting, batch: Batch, position: int, match: Match | None) -> None:
        self._setting, self._program = setting, setting.program
        self._plant = setting.timeline.plant
        self.batch, self.position = batch, position
        self.process = setting.timeline.process(batch)
        is_fixed = batch.id in self._plant.fixed_ids
        keeps_size = match is not None or is_fixed or self._has_priced_load()
        self.size = constant(batch.size) if keeps_size else self._size()
        self._rate = self.mode(batch.steps[0]).rate
        has_started = self.is_past(batch.start)
        self.takes = self._amounts(self.process.takes, batch.takes, has_started)
        self.makes = self._amounts(self.process.makes, batch.makes, has_started)

        kept = match.commitment.steps if match and not match.cost else {}
        self.steps = {
            run.step: self._step(run, is_kept=is_fixed or run.step in kept) for run in batch.steps
        }
        self.moves = {move.source.step: self._move(move) for move in setting.timeline.moves(batch)}
        """By the step that the load leaves."""
        self.changeovers: dict[str, Expression] = {}
        """The start of each changeover that uses a utility, by the step after it."""

        first = min(batch.steps, key=lambda run: run.start).step
        self.start = self.steps[first].start
        self.end = self.steps[self.process.last_step.name].end
        for name, step in self.process.steps.items():
            if name != first and not step.predecessors:
                self._program.at_most(self.start, self.steps[name].start)
        self._program.require(self.end, high=setting.latest)

    def time(self, before: float, step: Fraction | None = None) -> Expression:
        """A start that may move, unless it is in the past."""
        return self._setting.time(self.position, before, step)

    def mode(self, run: StepRun) -> Mode:
        """How the unit of a step runs it."""
        return self.process.steps[run.step].modes[run.unit]

    def at_load(self, linear: Linear, run: StepRun) -> Expression:
        """A time, a cost or a use that depends on the load of a step."""
        share = self.process.steps[run.step].share
        return self.size * (float(linear.per_size) * float(share)) + float(linear.fixed)

    def arrival(self, material: str) -> Expression:
        """The time at which one output enters stock."""
        after = self.process.makes[material].after
        last = self.steps[self.process.last_step.name]
        return last.end if after is None else last.start + float(after)

    def input(self, material: str) -> Flow:
        """How it draws one of its inputs."""
        if self._rate is None:
            return jump(self.start, self.takes[material])
        return self._on_line(self.takes[material], self.process.takes[material])

    def output(self, material: str) -> Flow:
        """How one of its outputs enters stock."""
        if self._rate is None or self.process.makes[material].after is not None:
            return jump(self.arrival(material), self.makes[material])
        return self._on_line(self.makes[material], self.process.makes[material])

    def _on_line(self, amount: Expression, flow: types.Flow) -> Flow:
        size = self.batch.size
        part = amount.before / size if size and not flow.is_fixed else float(flow.low)
        return Flow(self.pieces(self.batch.steps[0]), amount, part * float(self._rate or 0))

    def pieces(self, run: StepRun) -> list[Interval]:
        """The parts of a step between its pauses."""
        found = []
        start, end = self.steps[run.step]
        for low, high in self._setting.stops.within(run.unit, run.start, run.end):
            found.append(Interval(start, constant(low)))
            start = constant(high)
        return [*found, Interval(start, end)]

    def starts(self) -> list[Expression]:
        """The starts of its steps, moves and changeovers."""
        intervals = (*self.steps.values(), *self.moves.values())
        return [*(interval.start for interval in intervals), *self.changeovers.values()]

    def read(self, values: Sequence[float]) -> Batch:
        """The batch in a solution, with its steps in the order of its process."""

        def value(expression: Expression) -> float:
            return snapped(expression.at(values))

        units = {run.step: run.unit for run in self.batch.steps}
        runs = []
        for name in self.process.steps:
            start, end = self.steps[name]
            changeover = value(self.changeovers[name]) if name in self.changeovers else None
            runs.append(StepRun(name, units[name], value(start), value(end), changeover))
        transfers = []
        for transfer in self.batch.transfers:
            start, end = self.moves[transfer.source]
            transfers.append(replace(transfer, start=value(start), end=value(end)))
        return replace(
            self.batch,
            size=value(self.size),
            takes={name: value(amount) for name, amount in self.takes.items()},
            makes={name: value(amount) for name, amount in self.makes.items()},
            steps=tuple(runs),
            transfers=tuple(transfers),
        )

    def is_past(self, time: float) -> bool:
        """Whether a time lies before the `now` of an earlier plan."""
        return self._plant.past is not None and exceeds(self._plant.past.now, time)

    def _has_priced_load(self) -> bool:
        """Whether its `cost` multiplies its size by a time, so that the size must stay."""
        return "cost" in self._plant.terms_used and any(
            use.per_size and self._plant.utilities[name].has_price
            for run in self.batch.steps
            for name, use in self.mode(run).uses.items()
        )

    def _size(self) -> Expression:
        low, high = 0.0, inf
        for run in self.batch.steps:
            sizes = self.process.sizes_on(self.process.steps[run.step], self.mode(run))
            low = max(low, float(sizes.low))
            high = high if sizes.high is None else min(high, float(sizes.high))
        step = self._plant.quantity_resolution
        return self._program.decision(self.position, self.batch.size, low, high, step)

    def _amounts(
        self, flows: Mapping[str, types.Flow], before: Mapping[str, float], has_started: bool
    ) -> dict[str, Expression]:
        """What it takes, or what it makes."""
        if has_started:
            return {name: constant(before[name]) for name in flows}
        amounts = {}
        keeps_parts = self._rate is not None and self.batch.size  # so that each rate is constant
        for name, flow in flows.items():
            least = self.size * float(flow.low)
            if flow.is_fixed:
                amounts[name] = least
                continue
            if keeps_parts:
                amounts[name] = self.size * (before[name] / self.batch.size)
                continue
            amounts[name] = self._program.decision(self.position, before[name], 0.0, inf)
            self._program.at_most(least, amounts[name])
            self._program.at_most(amounts[name], self.size * float(flow.high))
        if not keeps_parts and not all(flow.is_fixed for flow in flows.values()):
            self._program.require(total(amounts.values()) - self.size, 0.0, 0.0)
        return amounts

    def _step(self, run: StepRun, *, is_kept: bool) -> Interval:
        mode = self.mode(run)
        start = (
            constant(run.start) if is_kept else self.time(run.start, self._plant.time_resolution)
        )
        pauses = self._setting.stops.within(run.unit, run.start, run.end)
        paused = sum(high - low for low, high in pauses)
        self._program.terms["cost"].append(self.at_load(mode.cost, run))
        return Interval(start, start + self.at_load(mode.time, run) + paused)

    def _move(self, move: Move) -> Interval:
        """A move lies between its steps, and the load waits as long as it must and may."""
        program, transfer = self._program, move.transfer
        ready, needed = self.steps[move.source.step].end, self.steps[move.target.step].start
        duration = constant(0.0)
        if transfer is None:
            interval = Interval(needed, needed)
        else:
            rate = self._plant.junctions[transfer.junction].rate if transfer.junction else None
            if rate and move.source.unit != move.target.unit:
                duration = self.size * float(move.step.share / rate)
            start = self.time(transfer.start)
            interval = Interval(start, start + duration)
            program.at_most(interval.end, needed)
        program.at_most(ready, interval.start)
        if move.step.wait is not None:
            program.require(needed - ready - duration, high=float(move.step.wait))
        if move.step.least_wait:
            program.require(needed - ready - duration, low=float(move.step.least_wait))
        return interval
