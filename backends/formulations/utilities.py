"""Utilities in `precedence`: steps and changeovers are loads on a cumulative resource."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from math import ceil, log10

from plantc.backends.formulations.lots import Site, Stage
from plantc.backends.formulations.resources import Resources
from plantc.backends.formulations.stops import Stops
from plantc.backends.program import Expr, Group, Interval, Load, Var, total
from plantc.backends.program.cumulative import add_cumulative
from plantc.backends.program.sequence import Job, UnitSequence
from plantc.compiler.calendar import profile
from plantc.compiler.choices import Choice
from plantc.compiler.plant import ZERO, Linear, Utility
from plantc.compiler.scale import common_step
from plantc.compiler.text import number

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
        self, site: Site, resources: Resources, stops: Stops, makespan: Expr | None
    ) -> None:
        self._site, self._program = site, site.program
        self._steps = {name: self._step(utility) for name, utility in site.plant.utilities.items()}
        self._loads: dict[str, list[Load]] = defaultdict(list)
        self._energy: dict[str, list[Expr]] = defaultdict(list)
        self.cleanings: dict[tuple[str, str], Interval] = {}
        """By the name of the step after it, and the unit."""
        for _, stage in resources.stages.values():
            self._add_step(stage, stops)
        for unit, sequence in resources.units.items() if site.plant.has_cleanings else ():
            for job in sequence.jobs:
                self._add_cleaning(unit, sequence, job, resources)
        for name, loads in self._loads.items():
            utility = site.plant.utilities[name]
            enough = Fraction(sum(load.amount.highest for load in loads))
            peak = enough if utility.peak is None else min(enough, utility.peak)
            add_cumulative(
                site.program,
                name,
                [*loads, *self._cutbacks(utility, peak, stops.opening)],
                peak,
                self._steps[name],
            )
            if makespan is not None and site.target.is_linear:
                self._program.require(ENERGY, (name,), total(self._energy[name]) <= makespan * peak)

    def _step(self, utility: Utility) -> Fraction:
        """In which an integer solver counts it."""
        site, name = self._site, utility.name
        numbers = [utility.capacity or ZERO, *(level.capacity for level in utility.levels)]
        numbers += (
            dict(rule.uses).get(name, ZERO) for _, rule in site.plant.changeover_rules.values()
        )
        for choice in site.choices:
            use = choice.mode.uses.get(name, Linear()).for_share(choice.step.share)
            numbers += [use.at(choice.least), use.at(choice.most)]
            numbers += [use.per_size * site.scale.size] if choice.least < choice.most else []
        step, most = common_step(numbers), site.target.most_steps
        if most and max(numbers) / step > most // 1000:
            step = Fraction(10) ** ceil(log10(max(numbers) / (most // 1000)))
            site.restrictions.append(f"with `{name}` in steps of {number(step, 9)}")
        return step

    def _amount(self, name: str, key: tuple[str, ...], use: Expr, choices: set[Fraction]) -> Expr:
        """`choices` are the least and the most that it can be."""
        step = self._steps[name]
        most = max(choices) if self._site.target.is_linear else ceil(max(choices) / step) * step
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
        self, unit: str, sequence: UnitSequence[Choice], job: Job[Choice], resources: Resources
    ) -> None:
        site, require, key = self._site, self._program.require, (job.interval.name, unit)
        arcs = [
            (a, arc, gap, gap.cleaning) for a, arc, gap in sequence.arcs_into(job) if gap.cleaning
        ]
        if not arcs:
            return
        cleans = self._program.binary(CLEANS, key)
        start, end = (
            site.time(g, key, site.horizon).expr() for g in (CLEANING_START, CLEANING_END)
        )
        length = site.time(CLEANING_TIME, key, max(own.time for *_, own in arcs)).expr()
        require(CLEANING, (*key, "if"), cleans.equals(total(arc for _, arc, *_ in arcs)))
        require(
            CLEANING, (*key, "time"), length >= total(arc * own.time for _, arc, _, own in arcs)
        )
        require(CLEANING, (*key, "end"), end.equals(start + length))
        setup = total(arc * gap.setup for _, arc, gap, _ in arcs)
        setup += total([resources.renewals.get(job, 0)]) * job.kind.mode.setup_time
        require(CLEANING, (*key, "before"), end + setup <= job.interval.start, [cleans])
        for index, (first, arc, _, _) in enumerate(arcs, 1):
            free = first.interval.end if first else site.plant.units[unit].ready
            require(CLEANING, (*key, "after", str(index)), start >= free, [arc])
        if (begun := resources.begun(job)) and begun.changeover is not None:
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
        site, step = self._site, self._steps[utility.name]
        until = ceil(site.horizon / site.scale.time) * site.scale.time
        begin = opening if utility.levels else ZERO
        levels = [*profile(utility.capacity, utility.levels, until, begin), (until, None)]
        for (start, capacity), (end, _) in pairwise(levels):
            if capacity is not None and capacity < peak and start < end:
                name, cut = f"{utility.name} from {number(start, 12)}", peak - capacity
                if not site.target.is_linear:
                    tick = site.scale.time
                    start, end = start // tick * tick, ceil(end / tick) * tick
                    cut = peak // step * step - capacity // step * step
                present = self._program.binary(CUTBACK, (name,), low=1)
                interval = Interval(
                    name, total([start]), total([end - start]), total([end]), present
                )
                yield Load(interval, total([cut]))
