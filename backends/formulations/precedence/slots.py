"""Slots, the unit of work in `precedence` and `cluster`: room for a batch, or a run of batches."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import count
from math import ceil

from plantc.backends.formulations.base import Options
from plantc.backends.formulations.deliveries import Delivery, deliveries_of
from plantc.backends.formulations.precedence.slot_counts import counts_for, with_spares
from plantc.backends.formulations.shared_parts import Amounts, Sizing
from plantc.backends.program import Expr, Group, Program, Target, Var, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.stated import Pin
from plantc.compiler.plant.types import ZERO, Order, Plant, Process, Step
from plantc.compiler.presolve.choices import Choice, Choices, StepChoices
from plantc.compiler.presolve.demand import Demand, demands
from plantc.compiler.presolve.horizon import continuous_horizon
from plantc.compiler.presolve.integer_steps import common_step, scale_for
from plantc.compiler.presolve.started import (
    SettledRun,
    amounts_to_come,
    settled_run,
    settled_times,
)

RUNS = Group("runs", "it runs on this unit")
BATCHES = Group("batches", "the number of batches in the run")
DURATION = Group("duration", "its time on this unit")
ELAPSED = Group("elapsed", "its time on this unit, with its pauses")
START = Group("start", "when it starts")
FIRST_START = Group("first_start", "when the batch's first step starts")
END = Group("end", "when it ends")
SOME_BATCHES = Group("some_batches", "a run has at least one batch")
NO_BATCHES = Group("no_batches", "a run that does not take place has no batches")
PROCESSING = Group("processing", "the time follows from the unit and the size")
ENDING = Group("ending", "it runs without interruption")
AT_REST = Group("at_rest", "what does not run stays at time 0")


@dataclass(frozen=True, eq=False)
class Placement:
    """A step of a slot on one unit. All is 0 if it does not run there."""

    choice: Choice
    present: Var
    batches: Expr
    size: Expr
    duration: Expr
    work: Expr
    """The duration, before any rounding."""
    elapsed: Expr
    """The duration and any pauses."""


@dataclass(frozen=True, eq=False)
class SlotStep:
    """One step of a slot, with a placement for each unit that it may run on."""

    name: str
    step: Step
    placements: list[Placement]
    start: Expr
    end: Expr
    settled: SettledRun | None = None
    """If it has started. Its times are then constants, which no rule binds among themselves."""

    @property
    def exact_end(self) -> Expr:
        """When the work is done. `end` may be rounded up from it."""
        return self.start + total(
            placement.work + placement.elapsed - placement.duration for placement in self.placements
        )


@dataclass(frozen=True, eq=False)
class Slot:
    """Room for one batch of a process, or in `cluster` for a run. It may stay unused."""

    name: str
    process: Process
    owner: Order | None
    """The first order that cannot be complete without it."""
    steps: Mapping[str, SlotStep]
    start: Expr
    size: Expr
    amounts: Amounts
    commitment: Commitment | None = None
    """The batch of an earlier plan, or the one with facts, that it stands for."""
    pin: Pin | None = None

    @cached_property
    def started(self) -> Commitment | None:
        """Its commitment, if that has started. It lacks the steps that are left out of that."""
        has_started = any(slot_step.settled for slot_step in self.steps.values())
        return self.commitment if has_started else None

    @property
    def fixed_id(self) -> str | None:
        """The id that its batch must have, if that is stated or frozen."""
        if self.pin:
            return self.pin.id
        return self.started.id if self.started and self.started.is_stated else None

    @property
    def first_steps(self) -> list[SlotStep]:
        """The steps that follow no other step of the slot."""
        steps = self.steps.values()
        return [each for each in steps if self.steps.keys().isdisjoint(each.step.predecessors)]

    @property
    def last_step(self) -> SlotStep:
        """The step that completes the batch, or the last before it was scrapped."""
        return next(reversed(list(self.steps.values())))

    @property
    def placements(self) -> list[Placement]:
        """The placements of the last step, which is a task's only one."""
        return self.last_step.placements

    @property
    def all_placements(self) -> list[Placement]:
        """The placements of every step."""
        return [
            placement for slot_step in self.steps.values() for placement in slot_step.placements
        ]

    @property
    def end(self) -> Expr:
        """When the last step ends."""
        return self.last_step.end

    @cached_property
    def runs(self) -> Expr:
        """1 if the slot is used, and otherwise 0."""
        return total([1] if self.started else (each.present for each in self.placements))

    @cached_property
    def lines(self) -> list[Placement]:
        """The placements that have a `rate`."""
        return [each for each in self.placements if each.choice.mode.rate is not None]

    @cached_property
    def time_on_lines(self) -> Expr:
        """The time from its start to its end if it runs on a line, and otherwise 0."""
        if self.lines and (run := self.last_step.settled):
            return total([max(ZERO, run.end) - max(ZERO, run.start)])
        return total(each.work + each.elapsed - each.duration for each in self.lines)

    def made(self, material: str) -> Expr:
        """The amount of a material that the slot makes."""
        return self.amounts.makes[material]

    def can_make(self, material: str) -> bool:
        """False for a started batch that makes none of a material from time 0 on."""
        return not self.started or self.made(material).highest > 0

    def arrival(self, material: str) -> Expr:
        """When the slot's output of a material is available."""
        after = self.process.makes[material].after
        if after is None:
            return self.last_step.exact_end
        return self.last_step.start + self.runs * after


Source = Slot | Delivery
"""Where an amount of a material comes from."""


@dataclass
class Context:
    """A plant, its analyses, and the program that is being written for it."""

    plant: Plant
    options: Options
    target: Target
    slots: list[Slot] = field(default_factory=list)
    restrictions: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        refuse_too_many_gaps(self.plant)
        room = self.options.room
        self.choices = Choices(self.plant, keeps_sizes=room is not None)
        self.demands = demands(self.plant, in_queues=room is None)
        self.restrictions += self.choices.restrictions
        self.counts, guesses = counts_for(self.choices, self.demands, self.options)
        if room:
            self.counts = with_spares(self.choices, self.counts, room.spare_batches)
        self.derived_horizon = continuous_horizon(
            self.choices, self.counts, self.options.widening, self.options.reach
        )
        self.horizon = self.derived_horizon.horizon
        if room and room.horizon > self.horizon:
            self.horizon = min(room.horizon, self.plant.horizon or room.horizon)
        self.last_end = max([self.horizon, *settled_times(self.plant)])
        """No step ends later. One that has started may pass the horizon."""
        self.now = self.plant.past.now if self.plant.past else ZERO
        self.restrictions += [*guesses.restrictions, *self.derived_horizon.restrictions]
        self.scale = scale_for(
            self.choices, self.demands, self.horizon, self.target.most_steps, self.options.widening
        )
        if room and room.time_step:
            self.scale = replace(self.scale, time=common_step([self.scale.time, room.time_step]))
        self.can_widen = (
            guesses.can_widen or self.derived_horizon.can_widen or self.scale.can_refine
        )
        self.restrictions += self.scale.restrictions
        self.program = Program(self.plant.title, self.target)
        self.sizing = Sizing(self.program, self.plant, self.scale)
        self.slots_of: dict[str, list[Slot]] = {name: [] for name in self.plant.processes}
        self.deliveries = {
            name: deliveries_of(self.plant, material)
            for name, material in self.plant.materials.items()
        }

    def restrict(self, words: str, *, can_widen: bool = False) -> None:
        """Record, once, a way in which the program holds less than the model."""
        if words not in self.restrictions:
            self.restrictions.append(words)
        self.can_widen |= can_widen

    @cached_property
    def latest(self) -> dict[Order, Fraction]:
        """When each order is complete at the latest."""
        found = {}
        for demand in self.demands.values():
            makers = self.plant.makers_of[demand.material]
            delays = (process.makes[demand.material].after or ZERO for process in makers)
            last_arrival = self.last_end + max(delays, default=ZERO)
            last_arrival += self.plant.materials[demand.material].rest or ZERO
            last_arrival = self.in_steps(last_arrival) if self.plant.past else last_arrival
            for delivery in self.deliveries[demand.material]:
                if delivery.is_for_orders:
                    last_arrival = max(last_arrival, delivery.usable)
            limit = last_arrival
            for order in reversed(demand.orders):
                if not demand.is_queue:  # in a queue, an order is held to the limits of later ones
                    limit = last_arrival
                limit = min([limit, *self._limits(order)])
                found[order] = limit
        return found

    def _limits(self, order: Order) -> Iterator[Fraction]:
        """The limits on an order's completion.

        The one from a ceiling tightens a MILP's big-Ms. An integer solver finds it for itself.
        """
        if order.deadline is not None:
            yield order.deadline
        rate = order.weight * self.plant.objectives[0].penalties.get("tardiness", ZERO)
        ceiling = self.options.ceiling
        if ceiling is not None and rate and order.due is not None and self.target.is_linear:
            yield order.due + Fraction(ceil(1000 * ceiling / rate) + 1, 1000)

    def queue_of(self, process: Process) -> Demand | None:
        """The queue of orders that is all that a process serves, if it is."""
        served = (self.demands[name] for name in process.makes if self.plant.shortfall[name])
        return next((demand for demand in served if demand.is_queue), None)

    def time(self, group: Group, key: tuple[str, ...], latest: Fraction) -> Var:
        """Add a variable for a time between 0 and `latest`."""
        return self.program.real(group, key, latest, self.scale.time)

    def in_steps(self, time: Fraction) -> Fraction:
        """A time, rounded up to the steps of an integer solver."""
        return time if self.target.is_linear else ceil(time / self.scale.time) * self.scale.time

    def pause_in_a_run(self, choice: Choice) -> Fraction:
        """The pause between two batches of a run: a changeover, and a wait for the resolution."""
        gap = self.choices.gap(choice, choice)
        pause = gap.time if gap else ZERO
        resolution = self.plant.time_resolution
        if not resolution:
            return pause
        spent = choice.mode.time.at(choice.least) + pause
        return pause + ceil(spent / resolution) * resolution - spent

    def add_slot(
        self,
        owner: Order | None,
        choices: StepChoices,
        most_batches: int = 1,
        commitment: Commitment | None = None,
        pin: Pin | None = None,
    ) -> Slot:
        """Add a slot, with its variables, for the process that the choices belong to."""
        process = next(iter(choices.values()))[0].process
        name = self._next_name(process)
        latest = self.horizon if owner is None else self.latest[owner]
        steps = {
            step: self._slot_step(_label(name, process, step), own, most_batches, latest)
            for step, own in choices.items()
        }
        first_starts = [each.start for each in steps.values() if not each.step.predecessors]
        if len(first_starts) > 1:
            start = self.time(FIRST_START, (name,), latest).expr()
        else:
            start = first_starts[0]
        size = total(placement.size for placement in steps[process.last_step.name].placements)
        amounts = self.sizing.amounts((name,), process, size)
        stated = self.plant.stated.get(pin.id) if pin else None
        if stated and stated.yielded is not None:
            first_output = {next(iter(process.makes)): total([stated.yielded])}
            amounts = Amounts(amounts.takes, {**amounts.makes, **first_output})
        return self._keep(Slot(name, process, owner, steps, start, size, amounts, commitment, pin))

    def add_started_slot(self, batch: Commitment) -> Slot:
        """Add the slot of a batch that has started. Only its steps to go have variables."""
        process = self.plant.processes[batch.process]
        name = self._next_name(process)
        to_go = self.choices.fixed[batch.id]
        steps = {}
        for step in process.steps:
            label = _label(name, process, step)
            if step in batch.steps:
                steps[step] = self._settled_step(label, batch, step)
            elif step in to_go:
                steps[step] = self._slot_step(label, to_go[step], 1, self.horizon)
        start = total([max(ZERO, batch.start)])
        if batch.start > self.now and any(not process.steps[step].predecessors for step in to_go):
            start = self.time(FIRST_START, (name,), batch.start).expr()
        takes, makes = (
            {material: total([self._in_lots(material, side[material])]) for material in side}
            for side in amounts_to_come(self.plant, batch)
        )
        size, pin = total([batch.size]), self.plant.pins.get(batch.id)
        return self._keep(
            Slot(name, process, None, steps, start, size, Amounts(takes, makes), batch, pin)
        )

    def _in_lots(self, material: str, amount: Fraction) -> Fraction:
        """An amount that lots must add up to, which an integer solver needs in whole steps."""
        if self.target.is_linear or not self.plant.materials[material].has_lots:
            return amount
        return round(amount / self.scale.amount) * self.scale.amount

    def _next_name(self, process: Process) -> str:
        """A name that no slot has, nor any stated batch."""
        slots = self.slots_of[process.name]
        last = int(slots[-1].name.rpartition("#")[2]) if slots else 0
        names = (f"{process.name}#{number}" for number in count(last + 1))
        return next(name for name in names if name not in self.plant.fixed_ids)

    def _keep(self, slot: Slot) -> Slot:
        steps, process = slot.steps, slot.process
        self.program.minimise_last([*(slot_step.end for slot_step in steps.values()), slot.size])
        self.slots.append(slot)
        self.slots_of[process.name].append(slot)
        return slot

    def _settled_step(self, name: str, batch: Commitment, step_name: str) -> SlotStep:
        process = self.plant.processes[batch.process]
        step, run = process.steps[step_name], settled_run(self.plant, batch, step_name)
        work = total([run.work_to_come])
        placement = Placement(
            choice=Choice(process, step, step.modes[run.unit], batch.size, batch.size),
            present=self.program.binary(RUNS, (name, run.unit), low=1),
            batches=total([1]),
            size=total([batch.size]),
            duration=work,
            work=work,
            elapsed=total([run.end - run.start]),
        )
        return SlotStep(name, step, [placement], total([run.start]), total([run.end]), run)

    def _slot_step(
        self, name: str, choices: list[Choice], most_batches: int, latest: Fraction
    ) -> SlotStep:
        placements = [self._placement(name, choice, most_batches, latest) for choice in choices]
        if resolution := self.plant.time_resolution:
            start = self.program.stepped(START, (name,), latest, resolution)
        else:
            start = self.time(START, (name,), latest).expr()
        end = self.time(END, (name,), latest).expr()
        duration = total(placement.elapsed for placement in placements)
        runs = total(placement.present for placement in placements)
        self.program.require(ENDING, (name,), end.equals(start + duration))
        self.program.require(AT_REST, (name,), start <= runs * start.highest)
        return SlotStep(name, choices[0].step, placements, start, end)

    def _placement(
        self, name: str, choice: Choice, most_batches: int, latest: Fraction
    ) -> Placement:
        program = self.program
        key = (name, choice.unit)
        present = program.binary(RUNS, key)
        batches = present.expr()
        if most_batches > 1:
            batches = program.count(BATCHES, key, most_batches).expr()
            program.require(SOME_BATCHES, key, batches >= present)
            program.require(NO_BATCHES, key, batches <= present * most_batches)
        size = self.sizing.size(key, batches, choice.least, choice.most)
        between_batches = (batches - present) * self.pause_in_a_run(choice)
        work = batches * choice.time.fixed + size * choice.time.per_size + between_batches
        duration = work
        if len(work.terms) > 1 or self.scale.rounds_times:
            duration = self.time(DURATION, key, min(latest, work.highest + self.scale.time)).expr()
            relation = duration >= work if self.scale.rounds_times else duration.equals(work)
            program.require(PROCESSING, key, relation)
        pauses = self.plant.pauses(choice.mode)
        elapsed = self.time(ELAPSED, key, latest).expr() if pauses else duration
        return Placement(
            choice=choice,
            present=present,
            batches=batches,
            size=size,
            duration=duration,
            work=work,
            elapsed=elapsed,
        )


def _label(slot: str, process: Process, step: str) -> str:
    return f"{slot} {step}" if process.is_recipe else slot


def refuse_too_many_gaps(plant: Plant) -> None:
    """Raise if too many processes share a unit for the analyses, which look at every triple."""
    sharing = dict.fromkeys(plant.units, 0)
    for process in plant.processes.values():
        for step in process.steps.values():
            for unit in step.modes:
                sharing[unit] += 1
    if sum(count**2 for count in sharing.values()) > MOST_TERMS // 10:
        raise too_large()


def refuse_too_many_slots(slots_by_choice: Mapping[Choice, int]) -> None:
    """Raise if the slots would make too large a program: a pair on a unit takes about ten terms."""
    on_unit: dict[str, int] = {}
    for choice, slots in slots_by_choice.items():
        on_unit[choice.unit] = on_unit.get(choice.unit, 0) + slots
    if sum(5 * slots**2 for slots in on_unit.values()) > MOST_TERMS:
        raise too_large()
