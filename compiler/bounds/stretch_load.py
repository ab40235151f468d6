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

_MOST_IN_SEQUENCE, _MOST_BATCHES = 12, 10_000
"""Processes on a unit for its changeovers to count, and batches of one for its place to count."""


@dataclass(frozen=True, eq=False)
class _Runs:
    """Some runs of a step on a unit: how many, and the total size of their batches."""

    step: Step
    mode: Mode
    sizes: Range
    count: Term
    size: Term

    def total(self, each: Linear) -> Term:
        return float(each.fixed) * self.count + float(each.per_size) * self.size

    def least(self, each: Linear) -> Fraction:
        """Of something that is never negative."""
        size = self.sizes.low if each.per_size >= 0 else self.sizes.high
        return ZERO if size is None else max(ZERO, each.at(size))

    @property
    def time(self) -> Linear:
        return self.mode.time.for_share(self.step.share)


class WindowLoad:
    """A batch is `early` if it starts before `begin`. One that starts from then to `until` is
    `inside` if it also ends by `until`, and else `open`. None stands for the end of time."""

    def __init__(
        self, plant: Plant, begin: Fraction, until: Fraction | None, program: SmallProgram
    ) -> None:
        self._plant, self._begin, self._until, self._program = plant, begin, until, program
        self._end = min((t for t in (until, plant.horizon) if t is not None), default=None)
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
        """With room for rounding errors, which must never make a proof."""
        self._program.require(self._program.sum(terms) <= float(limit + abs(limit) / 10**7) + 1e-5)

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
        return [self._runs(step, *each) for each in self._modes(process, step)]

    def _makes_room(self, process: Process) -> bool:
        """Whether it takes from a tank that could be too full."""
        plant = self._plant
        return any(
            plant.makers_of[m.name] or m.stock + self._supplied(m.name) > m.capacity
            for m in map(plant.materials.__getitem__, process.takes)
            if m.stock is not None and m.capacity is not None
        )

    def _is_wanted(self, name: str) -> bool:
        orders = self._plant.firm_orders_for[name]
        return bool(self._plant.takers_of[name]) or any(self._is_due(o.name) for o in orders)

    def _leave_out(self, process: Process) -> None:
        """Its batches can only help as a way around a changeover."""
        for sizes in (self._early, self._inside, self._open):
            sizes[process.name] = self._program.sum(())
        for step in process.steps.values():
            for mode, fits in self._modes(process, step):
                self._uncounted[mode.unit].append(_Runs(step, mode, fits, 0, 0))

    def _batches(self, process: Process) -> None:
        program, name = self._program, process.name
        most = self._plant.batches_allowed(process).high
        count, size = program.real(inf if most is None else float(most)), program.real()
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
        helps = self._makes_room(process) or any(
            f.after is not None for f in process.makes.values()
        )
        self._open[name] = program.sum(self._open_sizes(process) if can_be_open and helps else ())

    def _open_sizes(self, process: Process) -> Iterable[Term]:
        """The step with which an open batch starts is still running, or has ended."""
        for step in (step for step in process.steps.values() if not step.predecessors):
            for on_unit in (self._running, self._worked)[: 1 + process.is_recipe]:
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

    def _most_made(self, name: str, with_early: bool = True) -> list[Term]:
        """An output with `after` may arrive before its batch ends."""
        return [
            float(p.makes[name].high) * size[p.name]
            for p in self._plant.makers_of[name]
            for size, counts in (
                (self._inside, True),
                (self._early, with_early),
                (self._open, p.makes[name].after is not None),
            )
            if counts
        ]

    def _stock(self, name: str, opening: Fraction) -> None:
        """It is not negative just before `begin`, and lies within its tank at `until`."""
        plant = self._plant
        makers, takers = plant.makers_of[name], plant.takers_of[name]
        supplies = plant.supplies_of[name]
        self._at_most(
            [
                *(float(p.takes[name].low) * self._early[p.name] for p in takers),
                *(-float(p.makes[name].high) * self._early[p.name] for p in makers),
            ],
            opening + sum(each.quantity for each in supplies if each.time < self._begin),
        )
        had = opening + self._supplied(name)
        may_leave = [order for order in plant.orders_for[name] if self._has_come(order.stays_until)]
        gone = sum(o.quantity for o in may_leave if not o.is_optional and self._is_due(o.name))
        taken = [float(p.takes[name].low) * self._started(p) for p in takers]
        self._at_most([*taken, *(-1 * made for made in self._most_made(name))], had - gone)
        if (capacity := plant.materials[name].capacity) is not None:
            prompt = [p for p in makers if p.makes[name].after is None]
            self._at_most(
                [
                    *(float(p.makes[name].low) * self._inside[p.name] for p in prompt),
                    *(-float(p.takes[name].high) * self._started(p) for p in takers),
                ],
                capacity - had + sum(order.quantity for order in may_leave),
            )

    def _is_due(self, name: str) -> bool:
        plant, order = self._plant, self._plant.orders[name]
        is_prompt = all(
            p.makes[order.material].after is None for p in plant.makers_of[order.material]
        )
        return self._has_come(order.deadline) or (is_prompt and self._has_come(plant.horizon))

    def _orders(self, name: str, opening: Fraction) -> None:
        """No supply fills an order, and no early batch one that is released from `begin` on."""
        due = [order for order in self._plant.firm_orders_for[name] if self._is_due(order.name)]
        for orders, with_early in (
            (due, True),
            ([o for o in due if o.release >= self._begin], False),
        ):
            made = (-1 * each for each in self._most_made(name, with_early))
            self._at_most(made, opening - sum(order.quantity for order in orders))

    def _uptime(self, unit: Unit, end: Fraction) -> None:
        uptime = Calendar(unit.down, max(self._begin, unit.ready), end).total
        self._at_most((runs.total(runs.time) for runs in self._worked[unit.name]), uptime)
        running = (runs.count for runs in self._running[unit.name])
        self._at_most(running, Fraction(unit.ready <= end))

    def _sequence(self, unit: Unit, end: Fraction) -> None:
        """What precedes its first step, its work and changeovers, and what follows its last."""
        plant, program, length = self._plant, self._program, end - self._begin
        every = self._finished[unit.name]
        own = [runs for runs in every if runs.least(runs.time) * _MOST_BATCHES > length]
        names = list(dict.fromkeys(runs.step.process for runs in own))
        gaps = _least_gaps(plant, unit, [*every, *self._uncounted[unit.name]])
        first, last = ({runs: program.whole(1) for runs in own} for _ in range(2))
        moves = {pair: program.real() for pair in permutations(names, 2) if gaps[pair] < inf}
        times = [gaps[pair] * count for pair, count in moves.items()]
        program.require(program.sum(first.values()) <= 1)
        for runs in own:
            process, size = plant.processes[runs.step.process], program.real()
            self._fit(runs.sizes, last[runs], size)
            self._fit(runs.sizes, runs.count - last[runs], runs.size - size)
            program.require(first[runs] <= runs.count)
            program.require(last[runs] <= runs.count)
            ready = float(unit.ready - self._begin) + gaps[None, process.name]
            head = max(float(runs.least(_head(process, runs.step))), min(ready, float(length) + 1))
            tail = _tail(process, runs.step)
            times += [head * first[runs], runs.total(runs.time)]
            times += [float(tail.fixed) * last[runs], float(tail.per_size) * size]
        for name in names:
            mine, is_used = [runs for runs in own if runs.step.process == name], program.whole(1)
            count = program.sum(runs.count for runs in mine)
            entries, exits = (
                program.sum([*map(ends.get, mine), *(n for p, n in moves.items() if p[at] == name)])
                for ends, at in ((first, 1), (last, 0))
            )
            most = length // min(runs.least(runs.time) for runs in mine)
            program.require(count <= most * is_used)
            program.require(is_used <= program.sum(first.values()))
            program.require(is_used <= entries)
            program.require(entries <= count)
            program.require(entries == exits)
        self._at_most(times, length)

    def _utility(self, name: str, end: Fraction) -> None:
        """The total that it gives, and how many of its larger users can run at once."""
        if (peak := self._plant.utilities[name].peak) is None:
            return
        users = [
            (use, runs.total(runs.time))
            for own in self._worked.values()
            for runs in own
            if (use := runs.least(runs.mode.uses.get(name, Linear()).for_share(runs.step.share)))
        ]
        length = end - self._begin
        self._at_most((float(use) * work for use, work in users), peak * length)
        for least in sorted({use for use, _ in users}):
            self._at_most((work for use, work in users if use >= least), peak // least * length)


def _quickest(step: Step, then: Linear) -> Linear:
    """No more than a step takes on any unit, by batch size, with another time added."""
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
    later = process.successors.get(step.name)
    return _quickest(later, _tail(process, later)) if later else Linear()


def _least_gaps(
    plant: Plant, unit: Unit, every: list[_Runs]
) -> dict[tuple[str | None, str], float]:
    """Between batches of two processes, even by way of others. None is the unit's beginning."""
    names = list(dict.fromkeys(runs.step.process for runs in every))
    gaps: dict[tuple[str | None, str], float] = defaultdict(float)
    if len(names) > _MOST_IN_SEQUENCE:
        return gaps
    own = {name: [runs for runs in every if runs.step.process == name] for name in names}
    for before, after in product((None, *names), names):
        if (previous := before or unit.last) != after:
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
