"""What the past has put out of reach: loads that have nowhere to go, and deadlines."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Mode, Order, Plant, Process, Step
from plantc.grammar.diagnostics import listing
from plantc.schedule.elapsed import Elapsed
from plantc.schedule.facts import Standing
from plantc.schedule.stops import stops
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import StepRun
from plantc.tolerances import STOCK_SHORTAGE, WAIT_MARGIN


class Stranded(NamedTuple):
    """A load under way that cannot go on in time."""

    batch: str
    words: str


def stranded_loads(timeline: Elapsed) -> Iterator[Stranded]:
    """Yield each load that no unit can take before its `wait` runs out, or its unit stops."""
    for begun in timeline.plant.past.started if timeline.plant.past else ():
        if not begun.steps_to_go:
            continue
        batch = timeline.batches[begun.id]
        successors = timeline.process(batch).successors
        for run, _, _ in timeline.runs(batch):
            later = successors.get(run.step)
            if later and later.name in begun.steps_to_go:
                load = _Load(timeline, begun, run, later)
                if words := load.past_its_wait() or load.in_a_stop() or load.into_a_stop():
                    yield Stranded(begun.id, words)


def _now(plant: Plant) -> float:
    return float(plant.past.now) if plant.past else 0.0


def _first_room(
    timeline: Elapsed, mode: Mode, work: float, soonest: float, latest: float, batch: str = ""
) -> float:
    """Return a time before which a unit cannot start some work, or one past `latest`.

    It goes round stops, and round the begun batches other than `batch`.
    """
    unit = timeline.plant.units[mode.unit]
    holds = [hold for hold in timeline.holds.get(mode.unit, ()) if hold.batch != batch]
    start = max(soonest, float(unit.ready))
    while not exceeds(start, latest):
        end = start + work
        busy = [
            hold.end
            for hold in holds
            if hold.end < inf and exceeds(hold.end, start) and exceeds(end, hold.start)
        ]
        for low, high in stops(unit, start, end):
            if not mode.pausable or not exceeds(low, start):
                busy.append(high)
        if not busy:
            break
        start = max(busy)
    return start


class _Load:
    """The load of a step that has begun, on its way to one that has not."""

    def __init__(self, timeline: Elapsed, begun: Commitment, run: StepRun, later: Step) -> None:
        self._timeline, self._plant = timeline, timeline.plant
        self._begun, self._run, self._later = begun, run, later
        self._process = self._plant.processes[begun.process]
        self._step = self._process.steps[run.step]
        self._has_left = run.step in begun.transfers
        self._modes = list(later.modes.values())
        if later.name in begun.filling:
            self._modes = [later.modes[begun.units[later.name]]]

    def _units(self) -> str:
        return listing(f"`{mode.unit}`" for mode in self._modes)

    def _can_start(self, mode: Mode, soonest: float, latest: float) -> bool:
        work = float(mode.time.at(self._later.share * self._begun.size))
        work, latest = max(0.0, work - WAIT_MARGIN), latest + WAIT_MARGIN
        start = _first_room(self._timeline, mode, work, soonest, latest, self._begun.id)
        return not exceeds(start, latest)

    def _can_follow(self, mode: Mode, soonest: float, leaves_by: float, latest: float) -> bool:
        """Under `storage none`, the next unit must also be up while the load flows into it."""
        if not self._can_start(mode, soonest, latest):
            return False
        unit, load = self._run.unit, self._step.share * self._begun.size
        if not self._process.blocking or self._has_left or mode.pausable or mode.unit == unit:
            return True
        pipes = self._plant.junctions.values()
        rates = [each.rate for each in pipes if unit in each.sources and mode.unit in each.targets]
        moving = min((float(load / rate) if rate else 0.0 for rate in rates), default=0.0)
        work = moving + float(mode.time.at(self._later.share * self._begun.size)) - WAIT_MARGIN
        leaves, latest = max(_now(self._plant), self._run.end), leaves_by + WAIT_MARGIN
        start = _first_room(self._timeline, mode, max(0.0, work), leaves, latest, self._begun.id)
        return not exceeds(start, latest)

    def _longest_transfer(self) -> float:
        load = self._step.share * self._begun.size
        junctions = self._plant.junctions.values()
        rates = [each.rate for each in junctions if each.rate and self._run.unit in each.sources]
        return float(load / min(rates)) if rates else 0.0

    def past_its_wait(self) -> str | None:
        """A transfer adds to a `wait`, but one that has not begun does so only from now on."""
        if self._step.wait is None:
            return None
        plant, now = self._plant, _now(self._plant)
        leaves_by = self._run.end + float(self._step.wait)
        latest = leaves_by + self._longest_transfer()
        what = f"batch `{self._begun.id}` must begin `{self._later.name}` by"
        wait = f"{number(self._step.wait, 4)} {plant.time_measure}"
        limit = f"its `wait` after `{self._step.name}` is {wait}"
        if now - WAIT_MARGIN > (latest if self._has_left else leaves_by):
            return f"{what} {point(plant, leaves_by)}, which has passed: {limit}"
        soonest = max(now, self._run.end + float(self._step.least_wait))
        if any(self._can_follow(mode, soonest, leaves_by, latest) for mode in self._modes):
            return None
        units = self._units()
        return f"{what} {point(plant, latest)}, but {units} cannot run it by then: {limit}"

    def in_a_stop(self) -> str | None:
        """Under `storage none`, a load must have left its unit when that goes down."""
        plant, run = self._plant, self._run
        if not self._process.blocking or self._has_left or self._step.modes[run.unit].pausable:
            return None
        soonest = max(_now(plant), run.end)
        batch = self._timeline.batches[self._begun.id]
        is_fact = self._timeline.facts.of_step(batch, run) is Standing.FACT
        ahead = stops(plant.units[run.unit], run.end, inf)
        downs = [low for low, _ in ahead if not exceeds(soonest if is_fact else run.end, low)]
        if not downs:
            return None
        what = (
            f"batch `{self._begun.id}` must leave `{run.unit}` by {point(plant, downs[0])}, "
            "when that goes down"
        )
        if soonest - WAIT_MARGIN > downs[0]:
            return f"{what}, and is still there"
        for mode in self._modes:
            may_stay = mode.pausable or mode.unit == run.unit
            if may_stay or self._can_start(mode, soonest, downs[0]):
                return None
        return f"{what}, but {self._units()} cannot take it by then"

    def into_a_stop(self) -> str | None:
        """A load that has begun to fill its next unit must be done there before that goes down."""
        if self._later.name not in self._begun.filling or not self._has_left:
            return None
        [mode], batch = self._modes, self._timeline.batches[self._begun.id]
        move = next(each for each in batch.transfers if each.source == self._run.step)
        work = float(mode.time.at(self._later.share * self._begun.size))
        end = max(_now(self._plant), move.end) + work - WAIT_MARGIN
        found = [] if mode.pausable else stops(self._plant.units[mode.unit], move.start, end)
        if not found:
            return None
        return (
            f"batch `{self._begun.id}` is filling `{mode.unit}`, and cannot end "
            f"`{self._later.name}` by {point(self._plant, found[0][0])}, when that goes down"
        )


def missed_deadlines(timeline: Elapsed) -> Iterator[str]:
    """Describe each order that neither the started batches nor a new one can fill in time."""
    plant = timeline.plant
    if plant.unsettled_facts:
        return
    for name, orders in plant.firm_orders_for.items():
        material = plant.materials[name]
        dated = [(order.deadline, order) for order in orders if order.deadline is not None]
        if material.stock is None or not dated:
            continue
        rest = float(material.rest or 0)
        arrivals = list(_arrivals(timeline, name))
        last = float(max(deadline for deadline, _ in dated))
        makers = plant.makers_of[name]
        soonest = min((_soonest_output(timeline, each, name, last) for each in makers), default=inf)
        needed = 0.0
        for deadline, order in sorted(dated, key=lambda pair: pair[0]):
            needed += float(order.least_quantity)
            in_time = sum(amount for time, amount, _ in arrivals if not exceeds(time, deadline))
            lack = needed - float(material.stock) - in_time
            if exceeds(soonest + rest, deadline) and exceeds(
                needed - STOCK_SHORTAGE, needed - lack
            ):
                late = [(time, who) for time, _, who in arrivals if who and exceeds(time, deadline)]
                yield _missed(plant, order, lack, late, soonest + rest)
                break


def _missed(
    plant: Plant, order: Order, lack: float, late: list[tuple[float, str]], soonest: float
) -> str:
    causes = [f"batch `{who}` has it at {point(plant, time)}" for time, who in sorted(late)[:2]]
    for stated in plant.stated.values():
        if order.material in plant.processes[stated.process].makes:
            if stated.scrapped is not None:
                causes.append(f"batch `{stated.id}` is scrapped")
            elif stated.yielded is not None:
                causes.append(f"batch `{stated.id}` yielded {number(stated.yielded)}")
    if soonest < inf:
        causes.append(f"a new batch has it no sooner than {point(plant, soonest)}")
    words = (
        f"order `{order.name}` lacks {number(lack, 4)} {plant.quantity_measure} of "
        f"`{order.material}` at its deadline, {point(plant, order.deadline or 0)}"
    )
    return f"{words}: {listing(causes)}" if causes else words


def _arrivals(timeline: Elapsed, material: str) -> Iterator[tuple[float, float, str]]:
    """Yield the earliest time, the amount and the batch of all that is supplied or under way."""
    plant = timeline.plant
    rest = float(plant.materials[material].rest or 0)
    for supply in plant.supplies_of[material]:
        if supply.for_orders:
            yield float(supply.time) + rest, float(supply.quantity), ""
    for name, batch in timeline.batches.items():
        if not batch.makes.get(material):
            continue
        if timeline.has_begun_every_step(batch):
            amount = timeline.counted[name].makes[material]
            yield timeline.arrival(batch, material) + rest, amount, name
        else:
            yield _now(plant) + rest, batch.makes[material], name


def _soonest_output(timeline: Elapsed, process: Process, material: str, latest: float) -> float:
    """Return a time before which no new batch of a process has made a material."""
    after = process.makes[material].after
    ends: dict[str, float] = {}
    for name, step in process.steps.items():
        ready = max([_now(timeline.plant), *(ends[earlier] for earlier in step.predecessors)])
        ends[name] = inf
        for mode in step.modes.values() if ready < inf else ():
            sizes = process.sizes_on(step, mode)
            extremes = [sizes.low] if sizes.high is None else [sizes.low, sizes.high]
            work = float(min(mode.time.at(step.share * size) for size in extremes))
            start = _first_room(timeline, mode, work, ready, latest)
            is_delayed = step is process.last_step and after is not None
            ends[name] = min(ends[name], start + (float(after or 0) if is_delayed else work))
    return ends[process.last_step.name]
