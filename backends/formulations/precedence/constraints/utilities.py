"""Utilities in `precedence`: steps and changeovers are loads on a cumulative resource."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from math import ceil, log10
from typing import NamedTuple

from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.constraints.stops import Stops
from plantc.backends.formulations.precedence.slots import Context, SlotStep
from plantc.backends.program import Expr, Group, Interval, Load, Var, total
from plantc.backends.program.cumulative import add_cumulative
from plantc.backends.program.sequence import Activity, UnitSequence
from plantc.compiler.plant.calendars import profile
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Changeover, Linear, Utility
from plantc.compiler.presolve.choices import Choice
from plantc.compiler.presolve.integer_steps import common_step

DRAW = Group("draw", "what it uses of the utility")
CUTBACK = Group("cutback", "the utility gives less than its most from this time on")
CLEANS = Group("cleans", "the changeover before it on this unit uses a utility")
CLEANING_START = Group("cleaning_start", "when that changeover starts")
CLEANING_TIME = Group("cleaning_time", "how long that changeover takes")
CLEANING_END = Group("cleaning_end", "when that changeover ends")
DRAWING = Group("drawing", "the use follows from the unit and the size, or from the changeover")
CLEANING = Group("cleaning", "a changeover lies between the batch before it and any setup")
ENERGY = Group("energy", "cut: what a utility must give fits before the makespan")


class _CleaningArc(NamedTuple):
    """A possible predecessor on a unit, after which the changeover uses a utility."""

    previous: Activity[Choice] | None
    chosen: Var
    setup_time: Fraction
    changeover: Changeover


class Utilities:
    """Adds the load of each step and changeover, and keeps each utility within its capacity."""

    def __init__(
        self, context: Context, resources: Resources, stops: Stops, makespan: Expr | None
    ) -> None:
        self._context = context
        self._program = context.program
        self._resources = resources
        self._stops = stops
        self._resolutions = {
            name: self._resolution(utility) for name, utility in context.plant.utilities.items()
        }
        self._loads: dict[str, list[Load]] = defaultdict(list)
        self._energy: dict[str, list[Expr]] = defaultdict(list)
        self.cleanings: dict[tuple[str, str], Interval] = {}
        """The changeovers that use a utility, by the name of the step after each, and the unit."""
        for _, slot_step in resources.steps_by_name.values():
            self._add_step(slot_step)
        if context.plant.changeovers_use_utilities:
            for unit, sequence in resources.units.items():
                for activity in sequence.activities:
                    self._add_cleaning(unit, sequence, activity)
        for name in self._loads:
            self._add_capacity(context.plant.utilities[name], makespan)

    def _add_capacity(self, utility: Utility, makespan: Expr | None) -> None:
        name = utility.name
        enough = Fraction(sum(load.amount.highest for load in self._loads[name]))
        peak = enough if utility.peak is None else min(enough, utility.peak)
        loads = [*self._loads[name], *self._cutbacks(utility, peak)]
        add_cumulative(self._program, name, loads, peak, self._resolutions[name])
        if makespan is not None and self._context.target.is_linear:
            self._program.require(ENERGY, (name,), total(self._energy[name]) <= makespan * peak)

    def _resolution(self, utility: Utility) -> Fraction:
        """The step in which an integer solver counts a utility."""
        context = self._context
        name = utility.name
        numbers = [utility.capacity or ZERO, *(level.capacity for level in utility.levels)]
        for _, rule in context.plant.changeover_rules.values():
            numbers.append(dict(rule.uses).get(name, ZERO))
        for choice in context.choices:
            use = choice.mode.uses.get(name, Linear()).for_share(choice.step.share)
            numbers += [use.at(choice.least), use.at(choice.most)]
            if choice.least < choice.most:
                numbers.append(use.per_size * context.scale.size)
        step = common_step(numbers)
        if not context.target.most_steps:
            return step
        most_steps = context.target.most_steps // 1000
        if max(numbers) / step > most_steps:
            step = Fraction(10) ** ceil(log10(max(numbers) / most_steps))
            context.restrictions.append(f"with `{name}` in steps of {number(step, 9)}")
        return step

    def _amount(self, name: str, key: tuple[str, ...], use: Expr, extremes: set[Fraction]) -> Expr:
        """A load's amount: a constant if the `extremes` of its use agree, or else a variable."""
        step = self._resolutions[name]
        most = max(extremes)
        if not self._context.target.is_linear:
            most = ceil(most / step) * step
        if len(extremes) == 1:
            return total([most])
        amount = self._program.real(DRAW, (*key, name), most, step)
        self._program.require(DRAWING, (*key, name), amount >= use)
        return amount.expr()

    def _add_step(self, slot_step: SlotStep) -> None:
        placements = slot_step.placements
        used = dict.fromkeys(name for each in placements for name in each.choice.mode.uses)
        for name in used:
            parts = []
            extremes = set()
            for placement in placements:
                choice = placement.choice
                use = choice.mode.uses.get(name, Linear()).for_share(slot_step.step.share)
                parts.append(placement.present * use.fixed + placement.size * use.per_size)
                extremes |= {use.at(choice.least), use.at(choice.most)}
                self._energy[name].append(placement.duration * use.at(choice.least))
            amount = self._amount(name, (slot_step.name,), total(parts), extremes)
            self._loads[name] += [Load(piece, amount) for piece in self._stops.pieces(slot_step)]

    def _add_cleaning(
        self, unit: str, sequence: UnitSequence[Choice], activity: Activity[Choice]
    ) -> None:
        """Add the loads of the changeover before an activity, if that may use a utility."""
        arcs = [
            _CleaningArc(previous, chosen, gap.setup, gap.cleaning)
            for previous, chosen, gap in sequence.arcs_into(activity)
            if gap.cleaning
        ]
        if not arcs:
            return
        key = (activity.interval.name, unit)
        interval = self._cleaning_interval(unit, activity, arcs)
        self.cleanings[key] = interval
        for name in dict.fromkeys(name for arc in arcs for name, _ in arc.changeover.uses):
            drawn = {arc.chosen: dict(arc.changeover.uses).get(name, ZERO) for arc in arcs}
            use = total(chosen * amount for chosen, amount in drawn.items())
            amount = self._amount(name, key, use, set(drawn.values()))
            self._loads[name].append(Load(interval, amount))

    def _cleaning_interval(
        self, unit: str, activity: Activity[Choice], arcs: list[_CleaningArc]
    ) -> Interval:
        """The changeover's time, which lies after the batch before it and before any setup."""
        context = self._context
        require = self._program.require
        key = (activity.interval.name, unit)
        cleans = self._program.binary(CLEANS, key)
        start = context.time(CLEANING_START, key, context.horizon).expr()
        end = context.time(CLEANING_END, key, context.horizon).expr()
        length = context.time(CLEANING_TIME, key, max(arc.changeover.time for arc in arcs)).expr()
        needed = total(arc.chosen * arc.changeover.time for arc in arcs)
        require(CLEANING, (*key, "if"), cleans.equals(total(arc.chosen for arc in arcs)))
        require(CLEANING, (*key, "time"), length >= needed)
        require(CLEANING, (*key, "end"), end.equals(start + length))

        setup = total(arc.chosen * arc.setup_time for arc in arcs)
        if activity in self._resources.renewals:
            setup += self._resources.renewals[activity] * activity.kind.mode.setup_time
        require(CLEANING, (*key, "before"), end + setup <= activity.interval.start, [cleans])
        for index, arc in enumerate(arcs, 1):
            free = arc.previous.interval.end if arc.previous else context.plant.units[unit].ready
            require(CLEANING, (*key, "after", str(index)), start >= free, [arc.chosen])
        begun = self._resources.begun(activity)
        if begun and begun.changeover is not None:
            require(CLEANING, (*key, "started"), start.equals(begun.changeover), [cleans])
        self._program.minimise_last([end])
        return Interval(f"before {activity.interval.name} on {unit}", start, length, end, cleans)

    def _cutbacks(self, utility: Utility, peak: Fraction) -> Iterator[Load]:
        """A fixed load for each time in which the utility gives less than its peak."""
        context = self._context
        step = self._resolutions[utility.name]
        time_step = context.scale.time
        until = ceil(context.horizon / time_step) * time_step
        begin = self._stops.opening if utility.levels else ZERO
        levels = [*profile(utility.capacity, utility.levels, until, begin), (until, None)]
        for (start, capacity), (end, _) in pairwise(levels):
            if capacity is None or capacity >= peak or start >= end:
                continue
            name = f"{utility.name} from {number(start, 12)}"
            cut = peak - capacity
            if not context.target.is_linear:
                start = start // time_step * time_step
                end = ceil(end / time_step) * time_step
                cut = peak // step * step - capacity // step * step
            present = self._program.binary(CUTBACK, (name,), low=1)
            interval = Interval(name, total([start]), total([end - start]), total([end]), present)
            yield Load(interval, total([cut]))
