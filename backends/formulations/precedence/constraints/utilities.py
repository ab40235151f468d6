"""Utilities in `precedence`: steps and changeovers are loads on a cumulative resource."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from math import ceil, log10

from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.constraints.stops import Stops
from plantc.backends.formulations.precedence.slots import Context, Stage
from plantc.backends.program import Expr, Group, Interval, Load, Var, total
from plantc.backends.program.cumulative import add_cumulative
from plantc.backends.program.sequence import Activity, UnitSequence
from plantc.compiler.plant.calendars import profile
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Linear, Utility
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


class Utilities:
    def __init__(
        self, context: Context, resources: Resources, stops: Stops, makespan: Expr | None
    ) -> None:
        self._context, self._program = context, context.program
        self._steps = {
            name: self._step(utility) for name, utility in context.plant.utilities.items()
        }
        self._loads: dict[str, list[Load]] = defaultdict(list)
        self._energy: dict[str, list[Expr]] = defaultdict(list)
        self.cleanings: dict[tuple[str, str], Interval] = {}
        """By the name of the step after it, and the unit."""
        for _, stage in resources.stages.values():
            self._add_step(stage, stops)
        for unit, sequence in resources.units.items() if context.plant.has_cleanings else ():
            for activity in sequence.activities:
                self._add_cleaning(unit, sequence, activity, resources)
        for name, loads in self._loads.items():
            utility = context.plant.utilities[name]
            enough = Fraction(sum(load.amount.highest for load in loads))
            peak = enough if utility.peak is None else min(enough, utility.peak)
            add_cumulative(
                context.program,
                name,
                [*loads, *self._cutbacks(utility, peak, stops.opening)],
                peak,
                self._steps[name],
            )
            if makespan is not None and context.target.is_linear:
                self._program.require(ENERGY, (name,), total(self._energy[name]) <= makespan * peak)

    def _step(self, utility: Utility) -> Fraction:
        """In which an integer solver counts it."""
        context, name = self._context, utility.name
        numbers = [utility.capacity or ZERO, *(level.capacity for level in utility.levels)]
        numbers += (
            dict(rule.uses).get(name, ZERO) for _, rule in context.plant.changeover_rules.values()
        )
        for choice in context.choices:
            use = choice.mode.uses.get(name, Linear()).for_share(choice.step.share)
            numbers += [use.at(choice.least), use.at(choice.most)]
            numbers += [use.per_size * context.scale.size] if choice.least < choice.most else []
        step, most = common_step(numbers), context.target.most_steps
        if most and max(numbers) / step > most // 1000:
            step = Fraction(10) ** ceil(log10(max(numbers) / (most // 1000)))
            context.restrictions.append(f"with `{name}` in steps of {number(step, 9)}")
        return step

    def _amount(self, name: str, key: tuple[str, ...], use: Expr, choices: set[Fraction]) -> Expr:
        """`choices` are the least and the most that it can be."""
        step = self._steps[name]
        most = max(choices) if self._context.target.is_linear else ceil(max(choices) / step) * step
        if len(choices) == 1:
            return total([most])
        amount = self._program.real(DRAW, (*key, name), most, step)
        self._program.require(DRAWING, (*key, name), amount >= use)
        return amount.expr()

    def _add_step(self, stage: Stage, stops: Stops) -> None:
        placements = stage.placements
        for name in dict.fromkeys(name for each in placements for name in each.choice.mode.uses):
            uses = {
                p: p.choice.mode.uses.get(name, Linear()).for_share(stage.step.share)
                for p in placements
            }
            use = total(p.present * own.fixed + p.size * own.per_size for p, own in uses.items())
            ends = {
                own.at(size) for p, own in uses.items() for size in (p.choice.least, p.choice.most)
            }
            amount = self._amount(name, (stage.name,), use, ends)
            self._loads[name] += (Load(piece, amount) for piece in stops.pieces(stage))
            self._energy[name] += (p.duration * own.at(p.choice.least) for p, own in uses.items())

    def _add_cleaning(
        self,
        unit: str,
        sequence: UnitSequence[Choice],
        activity: Activity[Choice],
        resources: Resources,
    ) -> None:
        context, require, key = self._context, self._program.require, (activity.interval.name, unit)
        arcs = [
            (a, arc, gap, gap.cleaning)
            for a, arc, gap in sequence.arcs_into(activity)
            if gap.cleaning
        ]
        if not arcs:
            return
        cleans = self._program.binary(CLEANS, key)
        start, end = (
            context.time(g, key, context.horizon).expr() for g in (CLEANING_START, CLEANING_END)
        )
        length = context.time(CLEANING_TIME, key, max(own.time for *_, own in arcs)).expr()
        require(CLEANING, (*key, "if"), cleans.equals(total(arc for _, arc, *_ in arcs)))
        require(
            CLEANING, (*key, "time"), length >= total(arc * own.time for _, arc, _, own in arcs)
        )
        require(CLEANING, (*key, "end"), end.equals(start + length))
        setup = total(arc * gap.setup for _, arc, gap, _ in arcs)
        setup += total([resources.renewals.get(activity, 0)]) * activity.kind.mode.setup_time
        require(CLEANING, (*key, "before"), end + setup <= activity.interval.start, [cleans])
        for index, (first, arc, _, _) in enumerate(arcs, 1):
            free = first.interval.end if first else context.plant.units[unit].ready
            require(CLEANING, (*key, "after", str(index)), start >= free, [arc])
        if (begun := resources.begun(activity)) and begun.changeover is not None:
            require(CLEANING, (*key, "started"), start.equals(begun.changeover), [cleans])
        self._program.minimise_last([end])
        interval = self.cleanings[key] = Interval(
            f"before {' on '.join(key)}", start, length, end, cleans
        )
        for name in dict.fromkeys(name for *_, own in arcs for name, _ in own.uses):
            drawn: Mapping[Var, Fraction] = {
                arc: dict(own.uses).get(name, ZERO) for _, arc, _, own in arcs
            }
            use = total(arc * amount for arc, amount in drawn.items())
            self._loads[name].append(
                Load(interval, self._amount(name, key, use, set(drawn.values())))
            )

    def _cutbacks(self, utility: Utility, peak: Fraction, opening: Fraction) -> Iterator[Load]:
        """Each time in which it gives less is a load of its own."""
        context, step = self._context, self._steps[utility.name]
        until = ceil(context.horizon / context.scale.time) * context.scale.time
        begin = opening if utility.levels else ZERO
        levels = [*profile(utility.capacity, utility.levels, until, begin), (until, None)]
        for (start, capacity), (end, _) in pairwise(levels):
            if capacity is not None and capacity < peak and start < end:
                name, cut = f"{utility.name} from {number(start, 12)}", peak - capacity
                if not context.target.is_linear:
                    tick = context.scale.time
                    start, end = start // tick * tick, ceil(end / tick) * tick
                    cut = peak // step * step - capacity // step * step
                present = self._program.binary(CUTBACK, (name,), low=1)
                interval = Interval(
                    name, total([start]), total([end - start]), total([end]), present
                )
                yield Load(interval, total([cut]))
