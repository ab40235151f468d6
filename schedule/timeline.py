"""What follows from a schedule: who holds each unit, when amounts arrive, how stocks move.

Nothing here judges. It needs only that the schedule's names exist in the plant.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from plantc.compiler.plant.types import Changeover, Flow, Mode, Plant, Process, Step
from plantc.schedule.parts import Allocation, Batch, Schedule, StepRun, Transfer
from plantc.schedule.tolerances import exceeds


@dataclass(frozen=True, slots=True)
class Visit:
    """The time for which a batch keeps a unit busy."""

    batch: Batch
    run: StepRun
    """The first, if the load stays for several."""
    mode: Mode
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class Turn:
    """A visit, and what its unit must do before it."""

    visit: Visit
    previous: Visit | None
    changeover: Changeover
    needs_setup: bool
    free: float
    """When the unit is done with what came before."""

    @property
    def latest_changeover(self) -> float:
        """The last start of the changeover that leaves time for it and the setup."""
        return self.visit.start - self.setup_time - float(self.changeover.time)

    @property
    def setup_time(self) -> float:
        """The time of the setup before the visit, or 0 if it needs none."""
        return float(self.visit.mode.setup_time) if self.needs_setup else 0.0


@dataclass(frozen=True, slots=True)
class Move:
    """A load passing from one step to the next, with the transfer that the schedule lists."""

    step: Step
    source: StepRun
    target: StepRun
    transfer: Transfer | None

    @property
    def start(self) -> float:
        """When the load leaves. With no transfer listed, that is as the next step starts."""
        return self.transfer.start if self.transfer else self.target.start

    @property
    def end(self) -> float:
        """When the load has arrived."""
        return self.transfer.end if self.transfer else self.target.start

    @property
    def is_early(self) -> bool:
        """Whether it takes no junction, and comes before the next step starts."""
        if self.transfer is None or self.transfer.junction is not None:
            return False
        return exceeds(self.target.start, self.start)


class Timeline:
    """A schedule read against its plant. Its `batches` have all of their amounts filled in."""

    def __init__(self, plant: Plant, schedule: Schedule) -> None:
        self.plant, self.schedule = plant, schedule
        self.batches = {batch.id: self._with_amounts(batch) for batch in schedule.batches}

    def process(self, batch: Batch) -> Process:
        """The task or recipe that a batch runs."""
        return self.plant.processes[batch.process]

    def runs(self, batch: Batch) -> Iterator[tuple[StepRun, Mode, float]]:
        """Each step of a batch, with its mode and its load."""
        for run in batch.steps:
            step = self.process(batch).steps[run.step]
            yield run, step.modes[run.unit], float(step.share) * batch.size

    def moves(self, batch: Batch) -> list[Move]:
        """The move of each load of a batch to its next step."""
        steps = self.process(batch).steps
        if len(steps) == 1:
            return []
        runs = {run.step: run for run in batch.steps}
        listed = {transfer.source: transfer for transfer in batch.transfers}
        return [
            Move(steps[earlier], runs[earlier], runs[step.name], listed.get(earlier))
            for step in steps.values()
            for earlier in step.predecessors
            if earlier in runs and step.name in runs
        ]

    def early_moves(self, batch: Batch) -> list[Move]:
        """The moves that hand a unit over before the next step starts, under `storage none`."""
        if not batch.transfers or not self.process(batch).blocking:
            return []
        return [move for move in self.moves(batch) if move.is_early]

    def arrival(self, batch: Batch, material: str) -> float:
        """The time at which one output of a batch enters stock."""
        process = self.process(batch)
        last = next(run for run in batch.steps if run.step == process.last_step.name)
        after = process.makes[material].after
        return last.end if after is None else last.start + float(after)

    def delivery(self, entry: Allocation) -> float:
        """The time at which an allocated amount is there for its order."""
        if entry.batch is None:
            return 0.0
        return self.arrival(self.batches[entry.batch], self.plant.orders[entry.order].material)

    @cached_property
    def completions(self) -> dict[str, float]:
        """When the last amount of each order arrives."""
        found: dict[str, float] = {}
        for entry in self.schedule.allocations:
            if entry.quantity > 0:
                found[entry.order] = max(self.delivery(entry), found.get(entry.order, 0.0))
        return found

    @cached_property
    def dropped(self) -> set[str]:
        """The orders with a `penalty` that get nothing."""
        optional = (name for name, order in self.plant.orders.items() if order.is_optional)
        return {name for name in optional if name not in self.completions}

    @cached_property
    def turns(self) -> dict[str, list[Turn]]:
        """The visits to each unit, in order."""
        visits: dict[str, list[Visit]] = {unit: [] for unit in self.plant.units}
        for batch in self.batches.values():
            for visit in self._visits(batch):
                visits[visit.mode.unit].append(visit)
        return {unit: list(self._turns(unit, found)) for unit, found in visits.items()}

    def campaigns(self) -> Iterator[tuple[str, list[Turn]]]:
        """Each unit with the turns from one of its setups to the next."""
        for unit, turns in self.turns.items():
            firsts = [index for index, turn in enumerate(turns) if turn.needs_setup]
            for first, following in pairwise([*firsts, len(turns)]):
                yield unit, turns[first:following]

    @cached_property
    def stock_changes(self) -> dict[str, list[tuple[float, float]]]:
        """The times and amounts by which each limited stock changes, netted for each instant."""
        events: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for batch in self.batches.values():
            for name, amount in batch.takes.items():
                events[name].append((batch.start, -amount))
            for name, amount in batch.makes.items():
                events[name].append((self.arrival(batch, name), amount))
        for entry in self.schedule.allocations:
            order = self.plant.orders[entry.order]
            leaves = max(self.delivery(entry), float(order.stays_until))
            events[order.material].append((leaves, -entry.quantity))
        for supply in self.plant.supplies:
            events[supply.material].append((float(supply.time), float(supply.quantity)))
        if self.schedule.cycle:
            for disposal in self.schedule.cycle.disposals:
                events[disposal.material].append((disposal.time, -disposal.quantity))
        limited = (
            name for name, material in self.plant.materials.items() if material.stock is not None
        )
        return {name: _netted([(0.0, 0.0), *events[name]]) for name in limited}

    def opening(self, material: str) -> float:
        """The stock of a material at time 0."""
        if self.schedule.cycle:
            return self.schedule.cycle.opening.get(material, 0.0)
        return float(self.plant.materials[material].stock or 0)

    def levels(self, material: str) -> Iterator[tuple[float, float, float]]:
        """Each instant at which a stock changes, with its level just before and just after."""
        level, now = self.opening(material), 0.0
        rate = float(self.plant.materials[material].demand)
        closing = [(self.schedule.cycle.length, 0.0)] if self.schedule.cycle else []
        for time, change in _netted([*self.stock_changes[material], *closing]):
            before = level - rate * (time - now)
            level, now = before + change, time
            yield time, before, level

    def _with_amounts(self, batch: Batch) -> Batch:
        process = self.process(batch)
        takes = _amounts(batch.takes, process.takes, batch.size)
        return replace(batch, takes=takes, makes=_amounts(batch.makes, process.makes, batch.size))

    def _visits(self, batch: Batch) -> list[Visit]:
        """One visit for each step. Under `storage none`, a visit includes its moves.

        Steps that follow each other on one unit then make a single visit.
        """
        steps = self.process(batch).steps
        visits = {
            run.step: Visit(batch, run, steps[run.step].modes[run.unit], run.start, run.end)
            for run in batch.steps
        }
        if not self.process(batch).blocking:
            return list(visits.values())
        for move in self.moves(batch):
            source, target = visits[move.source.step], visits[move.target.step]
            if move.source.unit == move.target.unit:
                del visits[move.source.step]
                start = min(source.start, target.start)
                visits[move.target.step] = replace(
                    target, run=source.run, mode=source.mode, start=start
                )
            else:
                visits[move.source.step] = replace(source, end=max(source.end, move.end))
                visits[move.target.step] = replace(target, start=min(target.start, move.start))
        return list(visits.values())

    def _turns(self, name: str, visits: list[Visit]) -> Iterator[Turn]:
        plant = self.plant
        visits = _in_order(visits)
        previous: Visit | None = None
        before = plant.units[name].last
        free = float(plant.units[name].ready)
        in_a_row = 0
        if plant.cycle and visits:  # the first batch follows the last one
            before = visits[-1].batch.process
        for visit in visits:
            if previous and previous.batch is visit.batch:
                yield Turn(visit, previous, Changeover(), needs_setup=False, free=free)
            else:
                after = visit.batch.process
                opens_campaign = before != after or in_a_row == plant.processes[after].campaign
                was_idle = bool(plant.cycle) and (previous is None or exceeds(visit.start, free))
                changeover = plant.changeover(name, before, after) if before else Changeover()
                yield Turn(
                    visit, previous, changeover, needs_setup=opens_campaign or was_idle, free=free
                )
                before = after
                in_a_row = 1 if opens_campaign else in_a_row + 1
            previous = visit
            free = visit.end


def _amounts(
    given: Mapping[str, float], flows: Mapping[str, Flow], size: float
) -> dict[str, float]:
    """A batch may leave out a side whose percentages are fixed."""
    if given:
        return {name: given.get(name, 0.0) for name in flows}
    return {name: float(flow.low) * size for name, flow in flows.items()}


def _in_order(visits: list[Visit]) -> list[Visit]:
    """Visits sorted by their middles. Those within the tolerance stay in the listed order."""
    if not visits:
        return []
    middles = sorted(((visit.start + visit.end) / 2, index) for index, visit in enumerate(visits))
    instant, _ = middles[0]
    ranks = []
    for middle, index in middles:
        if exceeds(middle, instant):
            instant = middle
        ranks.append((instant, index))
    return [visits[index] for _, index in sorted(ranks)]


def _netted(events: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Changes of a stock by time, with those of one instant added up."""
    instants: list[tuple[float, float]] = []
    for time, change in sorted(events):
        if instants and not exceeds(time, instants[-1][0]):
            instant, so_far = instants[-1]
            instants[-1] = instant, so_far + change
        else:
            instants.append((time, change))
    return instants
