"""What the lanes of one search share: the tables, the dispatch rules left, the best list."""

from __future__ import annotations

import threading
from itertools import chain, takewhile
from weakref import WeakKeyDictionary, proxy

from plantc.backends.finishing.tidy import presentable
from plantc.backends.incumbent import Incumbent
from plantc.backends.native.search.construction.attempts import Attempt, attempts_for
from plantc.backends.native.search.lowering.given_choices import GivenChoices
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.lowering.open_facts import readings
from plantc.backends.native.search.plans import Plan, plan_from, plan_in
from plantc.backends.native.search.schedules import schedule_in
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE
from plantc.backends.request import Request
from plantc.compiler.plant.earlier_plan import NO_WAY_ON
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.calendar_span import most_frequent
from plantc.schedule.checker import check_schedule

_STRETCH, _MOST_STRETCH = 16, 4096
"""Where a batch finds no times, the calendars are written out for this many times as long."""
_SECONDS_FOR_A_STEP = 1e-4
"""Roughly what a dispatch rule takes. A limit on work goes by it."""
_SHORT_LIST = 500
"""The first rule finishes a list of this many batches even after a stop, which takes a moment."""
_VIOLATION_NOISE = 1e-9
_REPAIRS_KEPT = 3
_CAUSE = "set aside"
"""The topic of the note on why there is no schedule. The incumbent drops it once there is one."""

_pools: WeakKeyDictionary[Incumbent, Pool] = WeakKeyDictionary()
_creating = threading.Lock()


def pool_of(plant: Plant, incumbent: Incumbent) -> Pool:
    """The pool of all searches that report to an incumbent."""
    with _creating:
        if incumbent not in _pools:
            _pools[incumbent] = Pool(plant, proxy(incumbent))
        return _pools[incumbent]


class Pool:
    def __init__(self, plant: Plant, incumbent: Incumbent) -> None:
        self._plant, self._incumbent = plant, incumbent
        open_facts = [name for name, pin in plant.pins.items() if pin.has_open_facts]
        self._readings = readings(plant, open_facts) if open_facts else iter([plant])
        self.layout = Layout(GivenChoices(next(self._readings)))
        self.rules_tried = 0
        self._has_misfits = False
        self._lock = threading.Lock()
        self._best: Plan | None = None
        self._repairs: list[Plan] = []
        """The best list that repairs an earlier plan, and the next best that change more."""
        self.repairs_annealed = 0
        self._excused = 0.0
        """The violation of a list that the checker has accepted, as facts alone cause it."""
        self._attempts = attempts_for(self.layout, lambda: self._incumbent.schedule is not None)

    def dispatch(self, request: Request, stop: threading.Event) -> bool:
        """Try the next dispatch rule, or way to repair a plan. Returns whether there was one.

        The first list may overrun the request's share of the time, as all else needs it.
        """
        with self._lock:
            attempt, is_first = next(self._attempts, None), self.rules_tried == 0
            self.rules_tried += attempt is not None
        if attempt is None:
            return False
        self._try(attempt, request, stop, is_first=is_first)
        if is_first and self._plant.unsettled_facts:
            self._try_other_readings(attempt, request, stop)
        if attempt.stuck != NONE and not self._incumbent.schedule:
            stuck = list(self.layout.numbers.started)[attempt.stuck]
            self._incumbent.note(NO_WAY_ON.format(batch=stuck), _CAUSE)
        elif (
            attempt.repair
            and attempt.repair.misfit
            and not (self._best or self._incumbent.schedule)
        ):
            note = f"`search` found no place for batch `{attempt.repair.misfit}`"
            self._incumbent.note(note, _CAUSE)
        return True

    def _try(
        self, attempt: Attempt, request: Request, stop: threading.Event, *, is_first: bool
    ) -> None:
        def is_over(length: int) -> bool:
            if is_first and self._best is None:
                return stop.is_set() and length > _SHORT_LIST
            return request.is_over(stop)

        while True:
            layout = self.layout
            for growing in attempt.lists(layout, is_over):
                if is_first and growing.has_misfits and self._stretch_calendars():
                    break
                if self.layout is layout:
                    self._keep_repair(
                        self.report(growing.state, may_be_excused=self._plant.has_facts)
                    )
            else:
                if is_first and attempt.has_misfits and self._best is None:
                    self._stretch_calendars()
            steps = attempt.batches_placed * layout.tables.settings.width
            request.clock.spend(_SECONDS_FOR_A_STEP * steps)
            if self.layout is layout:
                break
        self._has_misfits |= is_first and attempt.has_misfits

    def _try_other_readings(
        self, attempt: Attempt, request: Request, stop: threading.Event
    ) -> None:
        """Keep the way to fill in open facts that gives the best list.

        A fact that could be met as a pin is settled only if there is no schedule otherwise.
        """
        settled = readings(self._plant, self._plant.unsettled_facts)
        without_pins = takewhile(lambda _: not self._incumbent.schedule, settled)
        for reading in chain(self._readings, without_pins):
            if request.is_over(stop):
                return
            layout, best, excused = self.layout, self._best, self._excused
            self.layout = Layout(GivenChoices(reading), layout.stretch)
            self._best, self._excused = None, 0.0
            self._try(attempt, request, stop, is_first=False)
            found = self._best
            if found is None or not found.beats(best):
                self.layout, self._best, self._excused = layout, best, excused

    def _stretch_calendars(self) -> bool:
        """Returns whether they are longer now."""
        layout = self.layout
        if not layout.span.can_grow or layout.stretch >= _MOST_STRETCH:
            return False
        longer = Layout(layout.choices, _STRETCH * layout.stretch)
        if longer.span.end > layout.span.end:
            self.layout = longer
        return self.layout is longer

    def refuse_long_calendars(self) -> None:
        """Raise if the batches have run past the most stops that are written out."""
        span, plant = self.layout.span, self.layout.plant
        is_cut_short = span.is_at_limit and (plant.horizon is None or plant.horizon > span.end)
        if self._has_misfits and is_cut_short and not self._incumbent.schedule:
            raise most_frequent(plant).too_many_repeats()

    def report(self, state: State, *, may_be_excused: bool = False) -> Plan:
        """Keep the list in a state if it is the best, and offer its schedule if that would gain.

        The checker excuses more that facts break than the decoder does. So with `may_be_excused`,
        it sees a list with a violation too, for as long as there is no schedule.
        """
        plan, incumbent = plan_in(self.layout, state), self._incumbent
        violation, is_refused = plan.rank[0], False
        is_valid = violation <= self._excused * (1 + _VIOLATION_NOISE)
        if (is_valid or (may_be_excused and not incumbent.schedule)) and incumbent.would_gain(
            plan.rank[1:]
        ):
            schedule = schedule_in(self.layout, state)
            if incumbent.offer_if_valid(schedule, "native", "search"):
                self._excused = max(self._excused, violation)
            else:
                is_refused = is_valid
        with self._lock:
            is_best = self._best is None or (plan.beats(self._best) and not is_refused)
            self._best = plan if is_best else self._best
        if is_best and self.layout.has_given_batches and not incumbent.schedule:
            self._name_cause(state)
        return plan

    def _keep_repair(self, plan: Plan) -> None:
        if self.layout.tables.planned and not self._plant.unsettled_facts:
            with self._lock:
                distinct = {each.rank: each for each in (*self._repairs, plan)}
                best, *others = sorted(distinct)
                bolder = [rank for rank in others if rank[-1] > best[-1]]
                self._repairs = [distinct[rank] for rank in [best, *bolder][:_REPAIRS_KEPT]]

    def next_repair(self) -> Plan | None:
        """Each in its turn. The best comes last: the others have their new batches sooner."""
        with self._lock:
            self.repairs_annealed += 1
            repairs = self._repairs
            return repairs[-self.repairs_annealed % len(repairs)] if repairs else None

    @property
    def has_fresh_repairs(self) -> bool:
        return self.repairs_annealed < len(self._repairs)

    def _name_cause(self, state: State) -> None:
        """Note the first rule that the best list breaks."""
        schedule = presentable(self._plant, schedule_in(self.layout, state))
        for fault in check_schedule(self._plant, schedule).violations[:1]:
            self._incumbent.note(f"in the nearest schedule that `search` found, {fault}", _CAUSE)

    def best_plans(self) -> list[Plan]:
        """The best list; and before it a list for the incumbent's schedule, if that is better."""
        schedule, values, best = self._incumbent.schedule, self._incumbent.objectives, self._best
        found = [best] if best else []
        if values and self.layout.has_plan:  # the checker may count fewer changes for the same list
            values = values[:-1]
        if schedule and values and Plan([], [], [], (self._excused, *values)).beats(best):
            found.insert(0, plan_from(self.layout, schedule))
        return found
