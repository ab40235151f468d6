"""`cleaning` in `precedence`: each step may have a cleaning before it, and counts running time."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.formulations.precedence.constraints.changeovers import Chore, Variant
from plantc.backends.formulations.precedence.constraints.sequences import Resources
from plantc.backends.formulations.precedence.slots import Context, SlotStep
from plantc.backends.program import Expr, Group, Interval, Literal, Values, Var, total
from plantc.backends.program.sequence import Activity
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Cleaning, Unit
from plantc.compiler.presolve.choices import Choice
from plantc.compiler.proofs.reductions import WORKLOAD_CUTS
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import CleaningRun

CLEANED = Group("cleaned", "the unit is cleaned before this step")
CLEANED_FROM = Group("cleaned_from", "when that cleaning starts")
AFTER_CLEANING = Group("after_cleaning", "the step comes after a cleaning that has started")
RESUMES = Group("resumes", "it is the first step after that cleaning")
WORKED = Group("worked", "the unit's running time since its last cleaning, after this step")
WORKED_IN_ALL = Group("worked_in_all", "the same, after the steps for which the load stays")
LAST_WORK = Group("last_work", "when the last of the steps for which the load stays ends")
BETWEEN_BATCHES = Group("between_batches", "a cleaning lies between two visits to its unit")
RUNNING = Group("running", "running time adds up until a cleaning, and keeps its limit")
IDLE_TIME = Group("idle_time", "a step starts soon enough after the last step or cleaning")
CLEANING_LOAD = Group("cleaning_load", "cut: a unit's work needs cleanings, and they take time")


class Cleanings:
    """Adds the cleanings of each unit that has a `cleaning` statement."""

    def __init__(self, context: Context, resources: Resources, makespan: Expr | None) -> None:
        self._units = [
            _UnitCleanings(context, resources, unit, unit.cleaning, makespan)
            for unit in context.plant.units.values()
            if unit.cleaning
        ]
        self.before = {
            (step, each.unit.name): chore
            for each in self._units
            for step, chore in each.before.items()
        }
        """By the name of a step and a unit: the cleaning that may come before the step there."""

    @property
    def chores(self) -> list[Chore]:
        """Every cleaning that may take place, and has not started."""
        return list(self.before.values())

    @property
    def cost(self) -> Expr:
        """The stated cost of all cleanings, without the price of their utilities."""
        return total(
            chore.interval.present * each.rule.cost for each in self._units for chore in each.chores
        )

    def runs(self, values: Values) -> Iterator[CleaningRun]:
        """The cleanings of a solution."""
        for each in self._units:
            for chore in each.chores:
                if (start := chore.start_in(values)) is not None:
                    yield CleaningRun(each.unit.name, start, start + float(each.rule.time))


class _State(NamedTuple):
    """A unit's running time since its last cleaning, and when its idle time began."""

    worked: Expr
    idle_since: Expr


class _UnitCleanings:
    def __init__(
        self,
        context: Context,
        resources: Resources,
        unit: Unit,
        rule: Cleaning,
        makespan: Expr | None,
    ) -> None:
        self._context = context
        self._program = context.program
        self._resources = resources
        self.unit = unit
        self.rule = rule
        self.before: dict[str, Chore] = {}
        past = context.plant.past
        begun = (
            [each.start for each in past.begun_cleanings if each.unit == unit.name] if past else []
        )
        self._started = [self._add_started(start) for start in begun]
        self._earliest = max(
            [unit.ready, past.now if past else ZERO, *(start + rule.time for start in begun)]
        )
        """No other cleaning starts sooner."""
        sequence = resources.units.get(unit.name)
        if sequence is None:
            return
        steps = {
            each: resources.steps_by_name[each.interval.name][1] for each in sequence.activities
        }
        self._work = {
            step: next(each.work for each in step.placements if each.choice.unit == unit.name)
            for step in steps.values()
        }
        self._settled = {step: step.settled for step in steps.values() if step.settled}
        started_work = sum(run.work_to_come for run in self._settled.values())
        self._most_worked = context.in_steps((rule.running or ZERO) + unit.worked + started_work)
        """Steps that have started may pass the limit on the running time."""
        self._after_step = {step: self._state_after(step) for step in steps.values()}
        after_visit = {step: self._state_after_visit(step) for step in steps.values()}
        idle_since = unit.ready if unit.idle_since is None else unit.idle_since
        opening = _State(total([unit.worked]), total([idle_since]))
        is_after = {
            (started, activity): self._add_side(started, activity)
            for started in self._started
            for activity in steps
        }
        for activity, step in steps.items():
            resumes = {
                started: self._add_resumption(started, step, is_after[started, activity])
                for started in self._started
            }
            chore = self.before[step.name] = self._add_cleaning(activity, step)
            cleaned = chore.interval.present
            fresh = _State(total(()), chore.interval.start + rule.time)
            self._follow(step, "cleaning", fresh, [Literal(cleaned, True)])
            for previous, arc, _ in sequence.arcs_into(activity):
                state = after_visit[steps[previous]] if previous else opening
                name = previous.interval.name if previous else "opening"
                uncleaned = [~var for var in (cleaned, *resumes.values())]
                self._follow(step, name, state, [Literal(arc, True), *uncleaned])
                if previous:
                    for started, var in resumes.items():
                        lies_between = arc + var + is_after[started, previous] <= 2
                        self._program.require(
                            BETWEEN_BATCHES, (*arc.key, *started.key), lies_between
                        )
                    is_free = chore.interval.start >= previous.interval.end
                    self._program.require(BETWEEN_BATCHES, arc.key, is_free, [arc, cleaned])
        if WORKLOAD_CUTS.is_valid_for(context.plant):
            self._add_cuts(makespan)
        prices = (context.plant.utilities[name].least_price for name, _ in rule.uses)
        if min(prices, default=ZERO) < 0:
            context.restrict("with at most one cleaning between two batches")

    @property
    def chores(self) -> list[Chore]:
        return [*self._started, *self.before.values()]

    def _state_after(self, step: SlotStep) -> _State:
        idle_since, most = step.exact_end, self.rule.running
        if run := step.settled:  # an earlier fact may outlast it
            earlier = (other for other in self._settled.values() if other.start <= run.start)
            idle_since, most = total([max(other.end for other in earlier)]), self._most_worked
        if self.rule.running is None or most is None:
            return _State(total(()), idle_since)
        key = (step.name, self.unit.name)
        worked = self._context.time(WORKED, key, most).expr()
        self._program.require(RUNNING, key, worked >= self._work[step])
        return _State(worked, idle_since)

    def _stay_after(self, step: SlotStep) -> tuple[SlotStep, Var] | None:
        """The next step of a blocking recipe, and whether the load stays on this unit for it."""
        slot, _ = self._resources.steps_by_name[step.name]
        routing = self._resources.routings.get(slot)
        move = routing.moves.get(step.step.name) if routing and slot.process.blocking else None
        if move is None:
            return None
        stays = move.stays.get(self.unit.name)
        return None if stays is None else (move.target, stays)

    def _state_after_visit(self, step: SlotStep) -> _State:
        """The state after a step and the later ones for which its load stays, with no cleaning."""
        own = self._after_step[step]
        if (stay := self._stay_after(step)) is None:
            return own
        following, stays = stay
        self._follow(following, step.name, own, [Literal(stays, True)])
        context = self._context
        require = self._program.require
        key = (step.name, self.unit.name)
        most = self._most_worked if step.settled else self.rule.running or ZERO
        worked = context.time(WORKED_IN_ALL, key, most)
        origin = min(ZERO, Fraction(own.idle_since.constant)) if step.settled else ZERO
        last_work = context.time(LAST_WORK, key, context.horizon - origin) + origin
        for last, is_reached, is_left in self._steps_of_visit(step):
            state = self._after_step[last]
            own_key = (*key, "through", last.name)
            require(RUNNING, own_key, worked >= state.worked, is_reached)
            require(IDLE_TIME, own_key, last_work <= state.idle_since, [*is_reached, *is_left])
        return _State(worked.expr(), last_work)

    def _steps_of_visit(
        self, step: SlotStep
    ) -> Iterator[tuple[SlotStep, list[Literal], list[Literal]]]:
        """Each step that a visit may include, with the conditions that it does, and ends there."""
        is_reached: list[Literal] = []
        while stay := self._stay_after(step):
            following, stays = stay
            yield step, is_reached, [~stays]
            step, is_reached = following, [*is_reached, Literal(stays, True)]
        yield step, is_reached, []

    def _follow(self, step: SlotStep, name: str, state: _State, when: list[Literal]) -> None:
        """Let a step start from a state, if all of `when` hold."""
        key = (step.name, self.unit.name, "after", name)
        if self.rule.running is not None:
            adds_up = self._after_step[step].worked >= state.worked + self._work[step]
            self._program.require(RUNNING, key, adds_up, when)
        if self.rule.idle is not None and not step.settled:
            in_time = step.start <= state.idle_since + self.rule.idle
            self._program.require(IDLE_TIME, key, in_time, when)

    def _add_cleaning(self, activity: Activity[Choice], step: SlotStep) -> Chore:
        context = self._context
        require = self._program.require
        key = (step.name, self.unit.name)
        cleaned = self._program.binary(CLEANED, key)
        start = context.time(CLEANED_FROM, key, context.last_end).expr()
        chore = self._chore(key, start, cleaned)
        visit = activity.interval
        require(BETWEEN_BATCHES, (*key, "if"), cleaned <= visit.present)
        require(BETWEEN_BATCHES, (*key, "ready"), start >= cleaned * self._earliest)
        require(BETWEEN_BATCHES, (*key, "unused"), start <= cleaned * start.highest)
        require(BETWEEN_BATCHES, (*key, "end"), chore.interval.end <= visit.start, [cleaned])
        self._program.minimise_last([start])
        return chore

    def _add_started(self, start: Fraction) -> Chore:
        """A cleaning that has started under an earlier plan."""
        key = (f"what follows {number(start, 12)}", self.unit.name)
        return self._chore(key, total([start]), self._program.binary(CLEANED, key, low=1))

    def _add_side(self, started: Chore, activity: Activity[Choice]) -> Var:
        """Whether a visit comes after a cleaning that has started, and not before it."""
        require = self._program.require
        cleaning, visit = started.interval, activity.interval
        key = (*started.key, visit.name)
        is_after = self._program.binary(AFTER_CLEANING, key)
        end = cleaning.start + self.rule.time
        if activity.is_settled:
            has_ended = not exceeds(end.constant, visit.start.constant)
            require(BETWEEN_BATCHES, (*key, "started"), is_after.equals(int(has_ended)))
            return is_after
        require(BETWEEN_BATCHES, (*key, "after"), visit.start >= end, [is_after])
        is_before = visit.end <= cleaning.start
        require(BETWEEN_BATCHES, (*key, "before"), is_before, [visit.present, ~is_after])
        return is_after

    def _add_resumption(self, started: Chore, step: SlotStep, is_after: Var) -> Var:
        """Whether a step is the first after a cleaning that has started, and counts from it."""
        key = (*started.key, step.name)
        resumes = self._program.binary(RESUMES, key)
        self._program.require(BETWEEN_BATCHES, (*key, "first"), resumes <= is_after)
        fresh = _State(total(()), started.interval.start + self.rule.time)
        self._follow(step, started.interval.name, fresh, [Literal(resumes, True)])
        return resumes

    def _chore(self, key: tuple[str, str], start: Expr, present: Var) -> Chore:
        length = total([self._context.in_steps(self.rule.time)])
        name = "cleaning before {} on {}".format(*key)
        interval = Interval(name, start, length, start + length, present)
        variant = Variant(present, self.rule.time, dict(self.rule.uses))
        return Chore((*key, "cleaning"), interval, [variant])

    def _add_cuts(self, makespan: Expr | None) -> None:
        require = self._program.require
        name = self.unit.name
        work = total(time for step, time in self._work.items() if not step.settled)
        count = total(chore.interval.present for chore in self.before.values())
        if (running := self.rule.running) is not None:
            allowed: Fraction = max(ZERO, running - self.unit.worked) + running * len(self._started)
            require(CLEANING_LOAD, (name, "running"), work <= count * running + allowed)
        if makespan is not None:
            require(CLEANING_LOAD, (name, "makespan"), work + count * self.rule.time <= makespan)
