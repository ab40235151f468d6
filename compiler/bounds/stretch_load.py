"""What a stretch of time can hold, as a small integer program that every schedule satisfies.

It counts the batches that lie within the stretch and adds up their sizes, but gives them no times.
It guesses no batch count, size grid or horizon, so if it has no solution, the plant has none.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations, product
from math import inf

from plantc.compiler.bounds.material_balance import SmallProgram, Term
from plantc.compiler.plant.calendars import Calendar
from plantc.compiler.plant.types import ZERO, Linear, Mode, Plant, Process, Range, Step, Unit
from plantc.compiler.presolve.fitting_sizes import Fitting
from plantc.compiler.tolerances import LP_ABSOLUTE_ERROR, LP_RELATIVE_ROOM

_MOST_IN_SEQUENCE = 12
"""The changeovers of a unit count only if it has no more processes than this."""
_MOST_BATCHES = 10_000
"""A step counts in its unit's sequence only if fewer runs than this fit into the stretch."""


@dataclass(frozen=True, eq=False)
class _Runs:
    """Some runs of a step on a unit: how many, and the total size of their batches."""

    step: Step
    mode: Mode
    sizes: Range
    count: Term
    size: Term

    def total(self, each: Linear) -> Term:
        """The sum over the runs of a time or an amount that depends on the batch size."""
        return float(each.fixed) * self.count + float(each.per_size) * self.size

    def least(self, each: Linear) -> Fraction:
        """The least value for one run of a time or an amount that is never negative."""
        size = self.sizes.low if each.per_size >= 0 else self.sizes.high
        return ZERO if size is None else max(ZERO, each.at(size))

    @property
    def time(self) -> Linear:
        return self.mode.time.for_share(self.step.share)


class StretchLoad:
    """Adds to a program what every schedule satisfies between `begin` and `until`.

    A batch is `early` if it starts before `begin`. One that starts from then to `until` is `inside`
    if it also ends by `until`, and else `open`. None stands for the end of time.
    """

    def __init__(
        self, plant: Plant, begin: Fraction, until: Fraction | None, program: SmallProgram
    ) -> None:
        self._plant = plant
        self._begin, self._until = begin, until
        self._program = program
        self._end = min((end for end in (until, plant.horizon) if end is not None), default=None)
        self._fitting = Fitting(plant)
        self._early: dict[str, Term] = {}
        self._inside: dict[str, Term] = {}
        self._open: dict[str, Term] = {}
        self._finished: dict[str, list[_Runs]] = defaultdict(list)
        """By unit: the steps of the batches inside."""
        self._worked: dict[str, list[_Runs]] = defaultdict(list)
        """Those, and the first steps of open batches that have ended."""
        self._running: dict[str, list[_Runs]] = defaultdict(list)
        self._uncounted: dict[str, list[_Runs]] = defaultdict(list)
        for process in plant.processes.values():
            if self._makes_room(process) or any(map(self._is_wanted, process.makes)):
                self._batches(process)
            else:
                self._leave_out(process)
        for name, material in plant.materials.items():
            if material.stock is not None:
                self._stock(name, material.stock)
                self._orders(name, material.stock)
        if self._end is not None:
            for unit in plant.units.values():
                self._uptime(unit, self._end)
                self._sequence(unit, self._end)
            for name in plant.utilities:
                self._utility(name, self._end)

    def _at_most(self, terms: Iterable[Term], limit: Fraction) -> None:
        """Limits a sum, with room for rounding errors, which must never make a proof."""
        relaxed = float(limit + abs(limit) * LP_RELATIVE_ROOM) + LP_ABSOLUTE_ERROR
        self._program.require(self._program.sum(terms) <= relaxed)

    def _runs(self, step: Step, mode: Mode, sizes: Range) -> _Runs:
        program = self._program
        runs = _Runs(step, mode, sizes, program.whole(), program.real())
        self._fit(sizes, runs.count, runs.size)
        return runs

    def _fit(self, sizes: Range, count: Term, size: Term) -> None:
        self._at_most([float(sizes.low) * count, -1 * size], ZERO)
        if sizes.high is not None:
            self._at_most([size, -float(sizes.high) * count], ZERO)

    def _modes(self, process: Process, step: Step) -> Iterator[tuple[Mode, Range]]:
        for mode in step.modes.values():
            sizes = process.sizes_on(step, mode) & self._fitting.sizes(step, mode)
            if not sizes.is_empty:
                yield mode, sizes

    def _on_any_unit(self, process: Process, step: Step) -> list[_Runs]:
        return [self._runs(step, mode, sizes) for mode, sizes in self._modes(process, step)]

    def _makes_room(self, process: Process) -> bool:
        """Whether it takes from a tank that could be too full."""
        for name in process.takes:
            material = self._plant.materials[name]
            if material.stock is None or material.capacity is None:
                continue
            is_overfull = material.stock + self._supplied(name) > material.capacity
            if is_overfull or self._plant.makers_of[name]:
                return True
        return False

    def _is_wanted(self, name: str) -> bool:
        orders = self._plant.firm_orders_for[name]
        return bool(self._plant.takers_of[name]) or any(
            self._is_due(order.name) for order in orders
        )

    def _leave_out(self, process: Process) -> None:
        """Counts no batch of a process that can only help to bridge a changeover."""
        for sizes in (self._early, self._inside, self._open):
            sizes[process.name] = self._program.sum(())
        for step in process.steps.values():
            for mode, fits in self._modes(process, step):
                self._uncounted[mode.unit].append(_Runs(step, mode, fits, count=0, size=0))

    def _batches(self, process: Process) -> None:
        program, name = self._program, process.name
        most = self._plant.batches_allowed(process).high
        count = program.real(inf if most is None else float(most))
        size = program.real()
        steps = [self._on_any_unit(process, step) for step in process.steps.values()]
        for own in steps:
            program.require(program.sum(runs.count for runs in own) == count)
            program.require(program.sum(runs.size for runs in own) == size)
            for runs in own:
                self._finished[runs.mode.unit].append(runs)
                self._worked[runs.mode.unit].append(runs)
                if self._end is not None:
                    path = (_head(process, runs.step), runs.time, _tail(process, runs.step))
                    length = float(self._end - self._begin)
                    self._at_most([*map(runs.total, path), -length * runs.count], ZERO)
        self._inside[name] = size
        self._early[name] = program.real(inf if self._begin and all(steps) else 0)
        can_be_open = all(steps) and self._end not in (None, self._plant.horizon)
        has_delayed_output = any(flow.after is not None for flow in process.makes.values())
        helps = self._makes_room(process) or has_delayed_output
        self._open[name] = program.sum(self._open_sizes(process) if can_be_open and helps else ())

    def _open_sizes(self, process: Process) -> Iterable[Term]:
        """The step with which an open batch starts is still running, or has ended."""
        states = [self._running, self._worked] if process.is_recipe else [self._running]
        for step in process.steps.values():
            if step.predecessors:
                continue
            for on_unit in states:
                for runs in self._on_any_unit(process, step):
                    on_unit[runs.mode.unit].append(runs)
                    yield runs.size

    def _has_come(self, time: Fraction | None) -> bool:
        return self._until is None or (time is not None and time <= self._until)

    def _supplied(self, name: str) -> Fraction:
        supplies = self._plant.supplies_of[name]
        return sum((each.quantity for each in supplies if self._has_come(each.time)), ZERO)

    def _started(self, process: Process) -> Term:
        return self._early[process.name] + self._inside[process.name] + self._open[process.name]

    def _most_made(self, name: str, *, with_early: bool = True) -> list[Term]:
        """The amounts of a material that can have arrived by `until`."""
        amounts = []
        for maker in self._plant.makers_of[name]:
            flow = maker.makes[name]
            sizes = [self._inside[maker.name]]
            if with_early:
                sizes.append(self._early[maker.name])
            if flow.after is not None:  # it may arrive before its batch ends
                sizes.append(self._open[maker.name])
            amounts += [float(flow.high) * size for size in sizes]
        return amounts

    def _stock(self, name: str, opening: Fraction) -> None:
        """A stock is not negative just before `begin`, and lies within its tank at `until`."""
        plant = self._plant
        makers, takers = plant.makers_of[name], plant.takers_of[name]

        net_taken = [float(taker.takes[name].low) * self._early[taker.name] for taker in takers]
        net_taken += [-float(maker.makes[name].high) * self._early[maker.name] for maker in makers]
        early_supplies = [supply for supply in plant.supplies_of[name] if supply.time < self._begin]
        self._at_most(net_taken, opening + sum(supply.quantity for supply in early_supplies))

        available = opening + self._supplied(name)
        may_leave = [order for order in plant.orders_for[name] if self._has_come(order.stays_until)]
        firm = [order for order in may_leave if not order.is_optional]
        gone = sum(order.quantity for order in firm if self._is_due(order.name))
        net_taken = [float(taker.takes[name].low) * self._started(taker) for taker in takers]
        net_taken += [-1 * made for made in self._most_made(name)]
        self._at_most(net_taken, available - gone)

        capacity = plant.materials[name].capacity
        if capacity is None:
            return
        prompt = [maker for maker in makers if maker.makes[name].after is None]
        net_made = [float(maker.makes[name].low) * self._inside[maker.name] for maker in prompt]
        net_made += [-float(taker.takes[name].high) * self._started(taker) for taker in takers]
        self._at_most(net_made, capacity - available + sum(order.quantity for order in may_leave))

    def _is_due(self, name: str) -> bool:
        """Whether an order must be complete by `until`."""
        plant, order = self._plant, self._plant.orders[name]
        is_prompt = all(
            maker.makes[order.material].after is None for maker in plant.makers_of[order.material]
        )
        return self._has_come(order.deadline) or (is_prompt and self._has_come(plant.horizon))

    def _orders(self, name: str, opening: Fraction) -> None:
        """No supply fills an order, and no early batch one that is released from `begin` on."""
        due = [order for order in self._plant.firm_orders_for[name] if self._is_due(order.name)]
        released_within = [order for order in due if order.release >= self._begin]
        for orders, with_early in ((due, True), (released_within, False)):
            made = (-1 * amount for amount in self._most_made(name, with_early=with_early))
            self._at_most(made, opening - sum(order.quantity for order in orders))

    def _uptime(self, unit: Unit, end: Fraction) -> None:
        """A unit works only while it is up, and has at most one step running at the end."""
        uptime = Calendar(unit.down, max(self._begin, unit.ready), end).total
        self._at_most((runs.total(runs.time) for runs in self._worked[unit.name]), uptime)
        running = (runs.count for runs in self._running[unit.name])
        self._at_most(running, Fraction(1 if unit.ready <= end else 0))

    def _sequence(self, unit: Unit, end: Fraction) -> None:
        """A unit's work and changeovers fit into the stretch.

        So do the steps that precede its first run, and those that follow its last.
        """
        plant, program = self._plant, self._program
        length = end - self._begin
        every = self._finished[unit.name]
        own = [runs for runs in every if runs.least(runs.time) * _MOST_BATCHES > length]
        names = list(dict.fromkeys(runs.step.process for runs in own))
        gaps = _least_gaps(plant, unit, [*every, *self._uncounted[unit.name]])
        first = {runs: program.whole(1) for runs in own}
        last = {runs: program.whole(1) for runs in own}
        changeovers = {pair: program.real() for pair in permutations(names, 2) if gaps[pair] < inf}
        times = [gaps[pair] * count for pair, count in changeovers.items()]
        program.require(program.sum(first.values()) <= 1)
        for runs in own:
            process = plant.processes[runs.step.process]
            last_size = program.real()
            self._fit(runs.sizes, last[runs], last_size)
            self._fit(runs.sizes, runs.count - last[runs], runs.size - last_size)
            program.require(first[runs] <= runs.count)
            program.require(last[runs] <= runs.count)
            ready = float(unit.ready - self._begin) + gaps[None, process.name]
            head = max(float(runs.least(_head(process, runs.step))), min(ready, float(length) + 1))
            tail = _tail(process, runs.step)
            times += [head * first[runs], runs.total(runs.time)]
            times += [float(tail.fixed) * last[runs], float(tail.per_size) * last_size]
        for name in names:
            mine = [runs for runs in own if runs.step.process == name]
            is_used = program.whole(1)
            count = program.sum(runs.count for runs in mine)
            into = [number for (_, after), number in changeovers.items() if after == name]
            out_of = [number for (before, _), number in changeovers.items() if before == name]
            entries = program.sum([*(first[runs] for runs in mine), *into])
            exits = program.sum([*(last[runs] for runs in mine), *out_of])
            most = length // min(runs.least(runs.time) for runs in mine)
            program.require(count <= most * is_used)
            program.require(is_used <= program.sum(first.values()))
            program.require(is_used <= entries)
            program.require(entries <= count)
            program.require(entries == exits)
        self._at_most(times, length)

    def _utility(self, name: str, end: Fraction) -> None:
        """Limits the total that a utility gives, and its larger users at one time."""
        if (peak := self._plant.utilities[name].peak) is None:
            return
        users = []
        for on_unit in self._worked.values():
            for runs in on_unit:
                use = runs.least(runs.mode.uses.get(name, Linear()).for_share(runs.step.share))
                if use:
                    users.append((use, runs.total(runs.time)))
        length = end - self._begin
        self._at_most((float(use) * work for use, work in users), peak * length)
        for least in sorted({use for use, _ in users}):
            self._at_most((work for use, work in users if use >= least), peak // least * length)


def _quickest(step: Step, then: Linear) -> Linear:
    """A lower bound on a step's time on any unit, by batch size, with `then` added."""
    times = [mode.time.for_share(step.share) for mode in step.modes.values()]
    return Linear(
        then.fixed + min(time.fixed for time in times),
        then.per_size + min(time.per_size for time in times),
    )


def _head(process: Process, step: Step) -> Linear:
    """The time before a step on one of the branches that lead to it."""
    earlier = (process.steps[name] for name in step.predecessors)
    heads = (_quickest(each, _head(process, each)) for each in earlier)
    return max(heads, key=lambda head: head.at(process.largest_size or ZERO), default=Linear())


def _tail(process: Process, step: Step) -> Linear:
    """A lower bound on the time from the end of a step to the end of its batch."""
    later = process.successors.get(step.name)
    return _quickest(later, _tail(process, later)) if later else Linear()


def _least_gaps(
    plant: Plant, unit: Unit, every: list[_Runs]
) -> dict[tuple[str | None, str], float]:
    """The least time between batches of two processes, even with others in between.

    None stands for the unit's beginning.
    """
    names = list(dict.fromkeys(runs.step.process for runs in every))
    gaps: dict[tuple[str | None, str], float] = defaultdict(float)
    if len(names) > _MOST_IN_SEQUENCE:
        return gaps
    own = {name: [runs for runs in every if runs.step.process == name] for name in names}
    for before, after in product((None, *names), names):
        previous = before or unit.last
        if previous != after:
            rule = plant.changeover(unit.name, previous, after) if previous else None
            time = min(runs.mode.setup_time for runs in own[after]) + (rule.time if rule else 0)
            gaps[before, after] = inf if rule and rule.forbidden else float(time)
    for via in names:
        stay = float(min(runs.least(runs.time) for runs in own[via]))
        for before, after in product((None, *names), names):
            gaps[before, after] = min(
                gaps[before, after], gaps[before, via] + stay + gaps[via, after]
            )
    return gaps
