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
from plantc.schedule.facts import Facts, Standing
from plantc.schedule.materials.actuals import from_time_zero, part_made, part_taken, stated_yield
from plantc.schedule.materials.deliveries import Delivery, deliveries, delivery_time, departure
from plantc.schedule.materials.flows import (
    Level,
    Ramp,
    arrival,
    input_times,
    not_before,
    output_times,
    profile,
    spread,
)
from plantc.schedule.materials.lots import TimedFlow, TimedLot, timed_lots
from plantc.schedule.materials.settled_stocks import SettledStock, settled_stocks
from plantc.schedule.materials.tanks import TankTurn, tank_turns
from plantc.schedule.parts import Allocation, Batch, CleaningRun, Schedule, StepRun, Transfer
from plantc.schedule.stops import in_order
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

    @cached_property
    def facts(self) -> Facts:
        """Tells which steps and flows are beyond planning."""
        return Facts(self.plant, self.schedule)

    def standings(self, turn: Turn) -> list[Standing]:
        """The standing of a visit, and of the one before it if there is one."""
        visits = (turn.visit, turn.previous) if turn.previous else (turn.visit,)
        return [self.facts.of_step(visit.batch, visit.run) for visit in visits]

    def of_inflow(self, flow: TimedFlow) -> Standing:
        """The standing of a flow into a lot. One that is still to come can go to any lot."""
        if flow.is_opening:
            return Standing.BEGUN
        if exceeds(flow.start, self.facts.present):
            return Standing.OPEN
        return self.facts.of_outputs(self.batches[flow.batch]) if flow.batch else Standing.BEGUN

    def of_draw(self, flow: TimedFlow) -> Standing:
        """The standing of a flow out of a lot."""
        return self.facts.of_inputs(self.batches[flow.batch or ""])

    def lot_standings(self, lot: TimedLot) -> list[Standing]:
        """The standing of each flow of a lot."""
        return [*map(self.of_inflow, lot.inflows), *map(self.of_draw, lot.draws)]

    def tank_standings(self, turn: TankTurn) -> list[Standing]:
        """The standing of a lot's first inflow, and of all flows of the lot before it."""
        first = self.of_inflow(min(turn.lot.inflows, key=lambda flow: flow.start))
        if turn.previous is None:
            return [first]
        is_left = turn.previous.left > 0 and exceeds(turn.previous.end, turn.lot.start)
        return [Standing.OPEN if is_left else first, *self.lot_standings(turn.previous)]

    @cached_property
    def counted(self) -> dict[str, Batch]:
        """The `batches`, each with only the amounts that flow from time 0 on."""
        if not self.plant.has_facts:
            return self.batches
        return {name: from_time_zero(self.plant, batch) for name, batch in self.batches.items()}

    @cached_property
    def settled_stocks(self) -> dict[str, SettledStock]:
        """The stocks that facts move, with where facts alone take them beyond their limits."""
        if not self.plant.has_facts:
            return {}
        return settled_stocks(self.plant, self.facts, self.counted.values())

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
        """The time at which one output of a batch is in stock. From a line, that is at its end."""
        return arrival(self.plant, batch, material)

    @cached_property
    def deliveries(self) -> list[Delivery]:
        """When each allocated amount is there for its order, after any `rest`."""
        return deliveries(self.plant, self.schedule.allocations, self.batches, self._unsold_lots)

    def delivery(self, entry: Allocation) -> float:
        """The time at which all of an allocated amount is there. It need not be the schedule's."""
        if entry.batch is None and entry.supply is None:
            return self._from_opening_stock.get(entry.order, 0.0)
        return delivery_time(self.plant, entry, self.batches)

    @cached_property
    def _from_opening_stock(self) -> dict[str, float]:
        """When each order has what it gets of opening lots, which may still have to rest."""
        found: dict[str, float] = {}
        for entry, _, time, lot in self.deliveries if self.plant.opening_lots else ():
            if lot and lot.opening:
                found[entry.order] = max(time, found.get(entry.order, 0.0))
        return found

    @cached_property
    def completions(self) -> dict[str, float]:
        """When the last amount of each order arrives. An order that gets nothing is left out."""
        found: dict[str, float] = {}
        for entry, quantity, time, _ in self.deliveries:
            if quantity > 0:
                found[entry.order] = max(time, found.get(entry.order, 0.0))
        return found

    @cached_property
    def received(self) -> dict[str, float]:
        """The amount that each order gets."""
        found = dict.fromkeys(self.plant.orders, 0.0)
        for entry in self.schedule.allocations:
            found[entry.order] += entry.quantity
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
    def cleanings(self) -> dict[str, list[CleaningRun]]:
        """The cleanings of each unit that has a `cleaning` statement, in order."""
        units = self.plant.units
        found: dict[str, list[CleaningRun]] = {name: [] for name in units if units[name].cleaning}
        for cleaning in sorted(self.schedule.cleanings, key=lambda each: (each.start, each.end)):
            found[cleaning.unit].append(cleaning)
        return found

    @cached_property
    def _unsold_lots(self) -> list[TimedLot]:
        return timed_lots(self.plant, self.schedule.lots, self.counted)

    @cached_property
    def lots(self) -> list[TimedLot]:
        """Each lot with its times and its level, whether or not the schedule needs to list it."""
        if not self._unsold_lots:
            return []
        shipped: dict[TimedLot, list[Ramp]] = defaultdict(list)
        for delivery in self.deliveries:
            if delivery.lot:
                shipped[delivery.lot] += departure(self.plant, delivery, self.batches)
        return [
            replace(lot, shipped=tuple(shipped[lot])) if lot in shipped else lot
            for lot in self._unsold_lots
        ]

    @cached_property
    def tank_turns(self) -> dict[str, list[TankTurn]]:
        """The lots in each tank, in order."""
        plant = self.plant
        held: dict[str, list[TimedLot]] = {name: [] for name in plant.tanks}
        for lot in self.lots if plant.tanks else ():
            if lot.lot.tank is not None:
                held[lot.lot.tank].append(lot)
        return {name: list(tank_turns(plant, plant.tanks[name], held[name])) for name in held}

    def tank_levels(self, tank: str) -> Iterator[Level]:
        """The level of a tank over time, lot after lot."""
        for turn in self.tank_turns[tank]:
            yield from turn.lot.levels()

    @cached_property
    def stock_changes(self) -> dict[str, list[Ramp]]:
        """All that moves each limited stock, in no order. The first is a jump of 0 at time 0."""
        plant = self.plant
        changes = {name: [Ramp(0.0, 0.0, 0.0)] for name in plant.materials}
        for batch in self.counted.values():
            for name, amount in batch.takes.items():
                changes[name] += not_before(0.0, spread(-amount, input_times(plant, batch)))
            for name, amount in batch.makes.items():
                changes[name] += not_before(0.0, spread(amount, output_times(plant, batch, name)))
        for name, settled in self.settled_stocks.items():
            changes[name] += settled.shortfalls
        for delivery in self.deliveries:
            name = plant.orders[delivery.entry.order].material
            changes[name] += departure(plant, delivery, self.batches)
        for supply in plant.supplies:
            time = float(supply.time)
            changes[supply.material].append(Ramp(time, time, float(supply.quantity)))
        for lot in self.lots:
            if lot.expired:
                changes[lot.material.name].append(lot.disposal)
        if self.schedule.cycle:
            for entry in self.schedule.cycle.disposals:
                changes[entry.material].append(Ramp(entry.time, entry.time, -entry.quantity))
        return {name: changes[name] for name in changes if plant.materials[name].stock is not None}

    def opening(self, material: str) -> float:
        """The stock of a material at time 0."""
        if self.schedule.cycle:
            return self.schedule.cycle.opening.get(material, 0.0)
        return float(self.plant.materials[material].stock or 0)

    def has_ramps(self, material: str) -> bool:
        """Whether a line makes or takes some of a limited stock."""
        return any(start != end for start, end, _ in self.stock_changes[material])

    def levels(self, material: str) -> Iterator[tuple[float, float, float]]:
        """Each instant at which a stock jumps or turns, with its level just before and just after.

        Between two instants, the level is linear.
        """
        if self.has_ramps(material):
            for each in profile(self.opening(material), self.stock_changes[material]):
                yield each.time, each.before, each.after
            return
        level, now = self.opening(material), 0.0
        rate = float(self.plant.materials[material].demand)
        jumps = [(time, amount) for time, _, amount in self.stock_changes[material]]
        closing = [(self.schedule.cycle.length, 0.0)] if self.schedule.cycle else []
        for time, change in _netted([*jumps, *closing]):
            before = level - rate * (time - now)
            level, now = before + change, time
            yield time, before, level

    def _with_amounts(self, batch: Batch) -> Batch:
        process = self.process(batch)
        takes = _amounts(batch.takes, process.takes, batch.size)
        makes = _amounts(batch.makes, process.makes, batch.size)
        if batch.id in self.plant.stated:
            plant = self.plant
            if not batch.takes:
                takes = {name: takes[name] * part_taken(plant, batch) for name in takes}
            if not batch.makes:
                makes = {name: makes[name] * part_made(plant, batch, name) for name in makes}
                makes |= stated_yield(plant, batch)
        return replace(batch, takes=takes, makes=makes)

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
        stated = self.plant.stated.get(batch.id)
        if stated and stated.scrapped is not None:  # a load that waits is there until then
            for name, later in self.process(batch).successors.items():
                if name in visits and later.name not in visits and name not in stated.over:
                    visits[name] = replace(visits[name], end=float(stated.scrapped))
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
        visits = in_order(visits)
        if plant.has_facts:
            visits = self._with_facts_by_start(visits)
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
            free = max(free, visit.end) if plant.has_facts else visit.end

    def _with_facts_by_start(self, visits: list[Visit]) -> list[Visit]:
        """Facts may overlap. Then the one that starts first comes first, though it ends later."""
        places = [at for at, each in enumerate(visits) if self.facts.of_step(each.batch, each.run)]
        settled = sorted((visits[at] for at in places), key=lambda each: (each.start, each.end))
        ordered = list(visits)
        for at, visit in zip(places, settled, strict=True):
            ordered[at] = visit
        return ordered


def _amounts(
    given: Mapping[str, float], flows: Mapping[str, Flow], size: float
) -> dict[str, float]:
    """A batch may leave out a side whose percentages are fixed."""
    if given:
        return {name: given.get(name, 0.0) for name in flows}
    return {name: float(flow.low) * size for name, flow in flows.items()}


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
