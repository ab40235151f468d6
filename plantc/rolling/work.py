"""The work in progress, as `batch` statements with facts, and the pins that still matter."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.stated import StatedBatch, StatedStep
from plantc.compiler.plant.types import ZERO, Process, Range
from plantc.rolling.moment import Moment, exact
from plantc.schedule.parts import Batch, StepRun, Transfer
from plantc.schedule.stops import stops
from plantc.schedule.timeline import Turn, Visit
from plantc.schedule.tolerances import exceeds


class Work:
    """Chooses the steps that the new model must know of, and states them.

    Those are the steps that run, or whose load or output is still awaited. A unit's state follows
    from its stated steps, so any that it has run since, or in the same campaign, are stated too.
    """

    def __init__(self, moment: Moment) -> None:
        self._moment = moment
        self._steps: dict[str, dict[str, StepRun]] = defaultdict(dict)
        self._pins: dict[str, dict[str, StepRun]] = defaultdict(dict)
        self._batches = dict(moment.elapsed.batches)
        self.moving: list[tuple[Batch, Transfer]] = []
        """The transfers that have begun, and whose next steps are stated for that."""
        for batch in moment.elapsed.batches.values():
            if self._is_under_way(batch):
                self._add_latest(batch)
                self._follow_moves(batch)
        while missing := list(self._missing()):
            for visit in missing:
                self._add(visit.batch, visit.run.step)
                self._add_latest(visit.batch)

    def stated_turns(self, unit: str) -> list[Turn]:
        """The turns on a unit that have begun and are stated."""
        return [turn for turn in self.begun_turns(unit) if self._is_stated(turn.visit)]

    def begun_turns(self, unit: str) -> list[Turn]:
        """The turns on a unit that have begun."""
        turns = self._moment.elapsed.turns[unit]
        return [turn for turn in turns if self._moment.is_past(turn.visit.start)]

    def has(self, batch: str, step: str) -> bool:
        """Whether a step is stated as a fact."""
        return step in self._steps.get(batch, ())

    def pin(self, batch: Batch, run: StepRun) -> None:
        """Pin a step of the plan to its unit and its start."""
        self._batches.setdefault(batch.id, batch)
        self._pins[batch.id][run.step] = run

    def state_as_planned(self, batch: Batch, step: str) -> None:
        """State a step as started at its planned time, and any that must still come before it."""
        process, started = self._moment.plant.processes[batch.process], self._moment.started
        self._batches.setdefault(batch.id, batch)
        for run in batch.steps:
            is_to_go = batch.id not in started or run.step in started[batch.id].steps_to_go
            if is_to_go and process.leads_to(run.step, step):
                self._steps[batch.id][run.step] = run

    @property
    def earliest(self) -> Fraction:
        """The start of the first stated step, or else now."""
        starts = (exact(run.start) for runs in self._steps.values() for run in runs.values())
        return min([self._moment.now, *starts])

    def statements(self) -> dict[str, StatedBatch]:
        """The statements of the new model, by id."""
        moment = self._moment
        waiting = [name for name in moment.plant.stated if name not in moment.started]
        under_way = [name for name in self._batches if name in self._steps]
        return {name: self._statement(name) for name in (*under_way, *waiting, *self._pins)}

    def processes(self) -> dict[str, Process]:
        """The processes, each with its `batches` less those that are done and not stated."""
        moment = self._moment
        done = Counter(each.process for each in moment.past.started if each.id not in self._steps)
        found = {}
        for name, process in moment.plant.processes.items():
            allowed = moment.plant.batches_allowed(process)
            high = None if allowed.high is None else max(ZERO, allowed.high - done[name])
            found[name] = replace(process, batches=Range(max(ZERO, allowed.low - done[name]), high))
        return found

    def _is_under_way(self, batch: Batch) -> bool:
        moment, started = self._moment, self._moment.started[batch.id]
        if started.steps_to_go:
            return True
        times = [batch.end, float(started.scrapped or batch.end)]
        times += (moment.elapsed.arrival(batch, name) for name in batch.makes if batch.makes[name])
        is_line = any(mode.rate for _, mode, _ in moment.elapsed.runs(batch))
        if is_line and moment.is_past(batch.start):  # all has flowed when it ends
            return exceeds(max(times), moment.now)
        return not moment.is_past(max(times))

    def _add(self, batch: Batch, step: str) -> None:
        if step in self._moment.started[batch.id].steps:
            self._steps[batch.id][step] = next(run for run in batch.steps if run.step == step)

    def _add_latest(self, batch: Batch) -> None:
        """Add the steps of a batch that are not over, or that no later one has followed yet."""
        moment, started = self._moment, self._moment.started[batch.id]
        successors = moment.plant.processes[batch.process].successors
        begun = {
            run.step for run in batch.steps if moment.is_past(run.start)
        } & started.steps.keys()
        for name in started.steps:
            if name not in successors or successors[name].name not in begun:
                self._add(batch, name)

    def _follow_moves(self, batch: Batch) -> None:
        """No statement says that a load has moved on. So its next step is stated, as planned."""
        moment, started = self._moment, self._moment.started[batch.id]
        for transfer in batch.transfers:
            if transfer.target not in started.steps_to_go:
                continue
            planned = moment.planned.get(batch.id)
            if not planned or not (moment.as_planned or self._can_go_on(planned, transfer)):
                moment.remarks.append(
                    f"The load of `{transfer.source}` in `{batch.id}` has begun to move on, but "
                    "the plan no longer holds. The move is planned anew: check where the load is."
                )
                continue
            self.state_as_planned(planned, transfer.target)
            self.moving.append((batch, transfer))
            remark = (
                f"The load of `{transfer.source}` in `{batch.id}` has begun to move on, so "
                f"`{transfer.target}` is stated as started at its planned time."
            )
            start = self._steps[batch.id][transfer.target].start
            if not self._needs_its_start(batch):
                self._steps[batch.id].pop(transfer.source, None)
            elif exceeds(start, transfer.end):
                remark += " The move is counted again, just before that."
            moment.remarks.append(remark)

    def _can_go_on(self, planned: Batch, transfer: Transfer) -> bool:
        """Whether the step after a transfer can start as planned, whatever the other batches do."""
        plant, started = self._moment.plant, self._moment.started[planned.id]
        process = plant.processes[planned.process]
        run = next(run for run in planned.steps if run.step == transfer.target)
        mode = process.steps[run.step].modes.get(run.unit)
        return (
            mode is not None
            and run.step in started.filling
            and len(process.steps[run.step].predecessors) == 1
            and not (mode.uses or self._moment.is_past(run.start))
            and not exceeds(transfer.end, run.start)
            and not stops(plant.units[run.unit], run.start, run.end)
        )

    def _needs_its_start(self, batch: Batch) -> bool:
        """Whether it matters that a batch began before now: it took stock, or misses a release."""
        plant = self._moment.plant
        orders = (order for name in batch.makes for order in plant.orders_for[name])
        has_taken = any(plant.materials[name].stock is not None for name in batch.takes)
        return has_taken or any(order.release > self._moment.now for order in orders)

    def _is_stated(self, visit: Visit) -> bool:
        """Whether a step of a visit is stated. A load may stay in its unit for several."""
        runs = self._steps.get(visit.batch.id, {}).values()
        is_blocking = self._moment.plant.processes[visit.batch.process].blocking
        return self.has(visit.batch.id, visit.run.step) or any(
            is_blocking and run.unit == visit.run.unit and visit.start <= run.start <= visit.end
            for run in runs
        )

    def _missing(self) -> Iterator[Visit]:
        """The visits without which the stated ones would give their units a wrong state."""
        for unit in self._moment.plant.units:
            turns = self.begun_turns(unit)
            stated = [index for index, turn in enumerate(turns) if self._is_stated(turn.visit)]
            first = len(turns) - 1 if stated else len(turns)
            if turns and self._counts_batches(turns[-1]):
                first = min([len(turns) - 1, *stated])
                while first and not turns[first].needs_setup:
                    first -= 1
            for turn in turns[first:]:
                begun = self._moment.started[turn.visit.batch.id].steps
                if turn.visit.run.step in begun and not self._is_stated(turn.visit):
                    yield turn.visit

    def _counts_batches(self, turn: Turn) -> bool:
        mode, process = turn.visit.mode, self._moment.plant.processes[turn.visit.batch.process]
        return bool(process.campaign and (mode.setup_time or mode.setup_cost))

    def _statement(self, name: str) -> StatedBatch:
        moment = self._moment
        old, started = moment.plant.stated.get(name), moment.started.get(name)
        batch = self._batches.get(name)
        process = moment.plant.processes[
            batch.process if batch else moment.plant.stated[name].process
        ]
        steps = {step: self._step(name, step, old, started) for step in process.steps}
        size, yielded = (old.size, old.yielded) if old else (None, None)
        if batch and name in self._steps:
            size = exact(batch.size)
            if not all(flow.is_fixed for flow in process.makes.values()):
                yielded = exact(batch.makes[next(iter(process.makes))])
                moment.remarks.append(
                    f"`yielded` gives the first output of `{name}`. No statement gives the others, "
                    "so they are chosen anew."
                )
        scrapped = old.scrapped if old else None
        return StatedBatch(
            name,
            process.name,
            process.span,
            size=size,
            steps={step: own for step, own in steps.items() if own != StatedStep()},
            over=frozenset(),
            yielded=yielded,
            scrapped=None if scrapped is None else moment.ahead(scrapped),
        )

    def _step(
        self, batch: str, name: str, old: StatedBatch | None, started: Commitment | None
    ) -> StatedStep:
        ahead = self._moment.ahead
        said = old.step(name) if old else StatedStep()
        start, began, ended = (
            None if time is None else ahead(time) for time in (said.start, said.started, said.ended)
        )
        if run := self._steps.get(batch, {}).get(name):
            return StatedStep(run.unit, started=ahead(run.start), ended=ended)
        if run := self._pins.get(batch, {}).get(name):
            return StatedStep(run.unit, start=ahead(run.start))
        if started and name not in started.steps_to_go:
            return StatedStep()
        return StatedStep(said.unit, start, began, ended)
