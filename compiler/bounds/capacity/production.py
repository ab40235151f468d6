"""The number and the total size of the batches that have ended by each checkpoint."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import floor, inf
from typing import NamedTuple

from plantc.compiler.bounds.capacity.sparse_program import SparseProgram, Sum, scaled
from plantc.compiler.bounds.least_work import LeastWork, Option, Stage, by_batch_size, usage
from plantc.compiler.tolerances import BOUND_SLACK, WHOLE_NUMBER_NOISE


class Runs(NamedTuple):
    """The runs of a step on one unit. The lists have an entry for each checkpoint."""

    stage: Stage
    option: Option
    head: float
    """The earliest start of a run."""
    counts: list[int]
    sizes: list[int]
    most: list[float]
    """Upper limits on the counts, which may be infinite."""

    def total(self, amount: tuple[float, float], checkpoint: int) -> Sum:
        """The sum over the runs of an amount with a fixed part and a slope by batch size."""
        fixed, per_size = amount
        return [(self.counts[checkpoint], fixed), (self.sizes[checkpoint], per_size)]

    def work(self, checkpoint: int) -> Sum:
        """The time that the runs take."""
        return self.total(by_batch_size(self.option.mode.time, self.stage.step), checkpoint)


class Production:
    """The variables for the batches. The last checkpoint is the end of the whole schedule."""

    def __init__(self, work: LeastWork, times: Sequence[float]) -> None:
        self.work, self.plant, self.times = work, work.plant, times
        self.program = SparseProgram()
        self.last = len(times) - 1
        self.on_unit: dict[str, list[Runs]] = defaultdict(list)
        self._first_steps: dict[str, list[Runs]] = {}
        for name in work.stages:
            self._add_process(name)

    def size(self, process: str, checkpoint: int) -> Sum:
        """The total size of a process's batches that have ended by a checkpoint."""
        return [(runs.sizes[checkpoint], 1.0) for runs in self._first_steps.get(process, ())]

    def covering(self, time: float) -> int:
        """The first checkpoint that is not before a time."""
        return min(self.last, bisect_left(self.times, time - WHOLE_NUMBER_NOISE))

    def _add_process(self, name: str) -> None:
        program, stages = self.program, self.work.stages[name]
        allowed = self.plant.batches_allowed(self.plant.processes[name])
        most = inf if allowed.high is None else float(allowed.high)
        start = self.work.starts[name] if self._waits_for_feed(name) else 0.0
        steps = [
            [self._runs(stage, option, start, most) for option in stage.options] for stage in stages
        ]
        first = self._first_steps[name] = steps[0]
        for index in range(len(self.times)):
            for own in steps[1:]:
                program.equal(counts(own, index), counts(first, index))
                program.equal([(runs.sizes[index], 1.0) for runs in own], self.size(name, index))
        needed = self.work.needs[name].batches
        batches = program.variable(max(needed, most), low=needed, whole=True)
        program.equal(counts(first, self.last), [(batches, 1.0)])

    def _waits_for_feed(self, name: str) -> bool:
        """An empty batch needs no feed. It is left out, unless it can be of some use."""
        stages = self.work.stages[name]
        if any(all(option.least for option in stage.options) for stage in stages):
            return True
        can_earn = any(option.mode.cost.fixed < 0 for stage in stages for option in stage.options)
        is_demanded = self.work.may_need_empty_batches(name)
        return not (can_earn or is_demanded or self.plant.changeover_rules)

    def _runs(self, stage: Stage, option: Option, start: float, most: float) -> Runs:
        program = self.program
        time = usage([option], [by_batch_size(option.mode.time, stage.step)]).for_a_batch
        runs = Runs(stage, option, start + stage.head, [], [], [])
        for index, checkpoint in enumerate(self.times):
            room = checkpoint - stage.tail - runs.head + BOUND_SLACK
            fitting = floor(room / time) if time and room < inf else inf
            runs.most.append(min(most, fitting) if room >= time else 0)
            runs.counts.append(program.variable(runs.most[-1], whole=True))
            runs.sizes.append(program.variable(inf if runs.most[-1] else 0))
            more, larger = increase(runs.counts, index), increase(runs.sizes, index)
            program.at_most(scaled(more, option.least), larger)
            if option.most < inf:
                program.at_most(larger, scaled(more, option.most))
            if index and not option.least < option.most < inf:
                program.at_most([], more)
        self.on_unit[option.mode.unit].append(runs)
        return runs


def counts(own: Iterable[Runs], checkpoint: int) -> Sum:
    """The number of some runs by a checkpoint."""
    return [(runs.counts[checkpoint], 1.0) for runs in own]


def increase(variables: Sequence[int], checkpoint: int) -> Sum:
    """What a running total gains in the period up to a checkpoint."""
    before = [(variables[checkpoint - 1], -1.0)] if checkpoint else []
    return [(variables[checkpoint], 1.0), *before]
