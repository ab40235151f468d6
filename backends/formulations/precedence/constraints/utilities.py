"""Utilities in `precedence`: steps, changeovers and cleanings load a cumulative resource."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil, log10

from plantc.backends.formulations.precedence.constraints.changeovers import (
    Chore,
    Room,
    add_changeover,
)
from plantc.backends.formulations.precedence.constraints.fixed.settled_uses import SettledUses
from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.constraints.stops import Stops
from plantc.backends.formulations.precedence.slots import Context, SlotStep
from plantc.backends.program import Expr, Group, Interval, Load, total
from plantc.backends.program.cumulative import add_cumulative
from plantc.backends.program.sequence import Activity, UnitSequence
from plantc.compiler.plant.calendars import profile
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Linear, Utility
from plantc.compiler.presolve.choices import Choice
from plantc.compiler.presolve.integer_steps import common_step

DRAW = Group("draw", "what it uses of the utility")
CUTBACK = Group("cutback", "the utility gives less than its most from this time on")
DRAWING = Group("drawing", "the use follows from the unit and the size, or from the changeover")
ENERGY = Group("energy", "cut: what a utility must give fits before the makespan")


class Utilities:
    """Adds the load of each step and chore, and keeps each utility within its capacity."""

    def __init__(
        self,
        context: Context,
        resources: Resources,
        stops: Stops,
        makespan: Expr | None,
        chores: Sequence[Chore],
    ) -> None:
        """`chores` are the cleanings and the changeovers of tanks. It times those of units."""
        self._context = context
        self._program = context.program
        self._resources = resources
        self._stops = stops
        self.settled = SettledUses(context)
        self._resolutions = {
            name: self._resolution(utility) for name, utility in context.plant.utilities.items()
        }
        self._loads: dict[str, list[Load]] = defaultdict(list)
        self._energy: dict[str, list[Expr]] = defaultdict(list)
        self.changeovers: dict[tuple[str, str], Chore] = {}
        """The changeovers that use a utility, by the name of the step after each, and the unit."""
        for _, slot_step in resources.steps_by_name.values():
            if not slot_step.settled:
                self._add_step(slot_step)
        if context.plant.changeovers_use_utilities:
            for unit, sequence in resources.units.items():
                for activity in sequence.activities:
                    self._add_changeover(unit, sequence, activity)
        for chore in chores:
            if chore.interval.length.highest:
                self._add_chore(chore)
        self._until = max([context.last_end, *(chore.interval.end.highest for chore in chores)])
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
        plant = context.plant
        rules = [*plant.changeover_rules.values(), *plant.tank_changeover_rules.values()]
        numbers += [dict(rule.uses).get(name, ZERO) for _, rule in rules]
        cleanings = (unit.cleaning for unit in plant.units.values() if unit.cleaning)
        numbers += [dict(cleaning.uses).get(name, ZERO) for cleaning in cleanings]
        for choice in context.choices.with_fixed:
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

    def _add_changeover(
        self, unit: str, sequence: UnitSequence[Choice], activity: Activity[Choice]
    ) -> None:
        """Add the changeover before an activity, if that may use a utility."""
        context = self._context
        renews = self._resources.renewals.get(activity)
        room = Room(
            equipment=unit,
            ready=context.plant.units[unit].ready,
            latest=context.last_end,
            further_setup=renews * activity.kind.mode.setup_time if renews else total(()),
        )
        if chore := add_changeover(context, sequence, activity, room):
            self.changeovers[activity.interval.name, unit] = chore
            self._add_chore(chore)

    def _add_chore(self, chore: Chore) -> None:
        for name in dict.fromkeys(name for variant in chore.variants for name in variant.uses):
            drawn = {variant.chosen: variant.uses.get(name, ZERO) for variant in chore.variants}
            use = total(chosen * amount for chosen, amount in drawn.items())
            amount = self._amount(name, chore.key, use, set(drawn.values()))
            self._loads[name].append(Load(chore.interval, amount))

    def _left(
        self, utility: Utility, begin: Fraction, until: Fraction
    ) -> Iterator[tuple[Fraction, Fraction | None]]:
        """Each time at which the capacity changes, with what the started uses leave of it."""
        context = self._context
        capacities = dict(profile(utility.capacity, utility.levels, until, begin))
        changes: dict[Fraction, Fraction] = defaultdict(Fraction)
        for start, end, amount in self.settled.of[utility.name]:
            changes[-context.in_steps(-max(begin, start))] += amount
            changes[context.in_steps(max(begin, end))] -= amount
        capacity, used = utility.capacity, ZERO
        for time in sorted({*capacities, *(time for time in changes if time < until)}):
            capacity, used = capacities.get(time, capacity), used + changes[time]
            yield time, None if capacity is None else max(ZERO, capacity - used)

    def _cutbacks(self, utility: Utility, peak: Fraction) -> Iterator[Load]:
        """A fixed load for each time in which the utility gives less than its peak."""
        context = self._context
        step = self._resolutions[utility.name]
        time_step = context.scale.time
        until = ceil(self._until / time_step) * time_step
        begin = self._stops.opening if utility.levels else ZERO
        levels = [*self._left(utility, begin, until), (until, None)]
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
