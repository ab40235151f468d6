"""What the lanes of one search share: the tables, the dispatch rules left, the best list."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from functools import partial
from weakref import WeakKeyDictionary, proxy

from plantc.backends.incumbent import Incumbent
from plantc.backends.native.search.construction.dispatching import Dispatcher, Rule
from plantc.backends.native.search.construction.rules import dispatcher_for, rules_for
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.plans import Plan, plan_from, plan_in
from plantc.backends.native.search.schedules import schedule_in
from plantc.backends.native.search.state import State
from plantc.backends.request import Request
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.calendar_span import most_frequent
from plantc.compiler.presolve.choices import Choices

_STRETCH, _MOST_STRETCH = 16, 4096
"""Where a batch finds no times, the calendars are written out for this many times as long."""
_SECONDS_FOR_A_STEP = 1e-4
"""Roughly what a dispatch rule takes. A limit on work goes by it."""
_SHORT_LIST = 500
"""The first rule finishes a list of this many batches even after a stop, which takes a moment."""

_pools: WeakKeyDictionary[Incumbent, Pool] = WeakKeyDictionary()
_creating = threading.Lock()


def pool_of(plant: Plant, incumbent: Incumbent) -> Pool:
    """The pool of all searches that report to an incumbent."""
    with _creating:
        if incumbent not in _pools:
            _pools[incumbent] = Pool(plant, proxy(incumbent))
        return _pools[incumbent]


def _must_stop(first_rule: Dispatcher, stop: threading.Event) -> bool:
    return stop.is_set() and len(first_rule.list) > _SHORT_LIST


class Pool:
    def __init__(self, plant: Plant, incumbent: Incumbent) -> None:
        self.layout, self._incumbent = Layout(Choices(plant)), incumbent
        self.rules_tried = 0
        self._has_misfits = False
        self._lock = threading.Lock()
        self._best: Plan | None = None
        self._rules: Iterator[Rule] = rules_for(self.layout)

    def dispatch(self, request: Request, stop: threading.Event) -> bool:
        """Try the next dispatch rule. Returns whether there was one.

        The first rule may overrun the request's share of the time, as all else needs its list.
        """
        with self._lock:
            rule, is_first = next(self._rules, None), self.rules_tried == 0
            self.rules_tried += rule is not None
        if rule is None:
            return False
        for dropped in self._orders_to_drop():
            while True:
                layout = self.layout
                dispatcher = dispatcher_for(layout, rule, dropped)
                is_over = partial(_must_stop, dispatcher) if is_first else request.is_over
                is_complete = dispatcher.run(partial(is_over, stop))
                steps = len(dispatcher.list) * layout.tables.settings.width
                request.clock.spend(_SECONDS_FOR_A_STEP * steps)
                if not (is_first and dispatcher.list.has_misfits and self._stretch_calendars()):
                    break
            if is_complete:
                self.report(dispatcher.list.state)
            self._has_misfits |= is_first and dispatcher.list.has_misfits
        return True

    def _orders_to_drop(self) -> Iterator[set[int]]:
        """Those that an earlier plan dropped; and all that may be, while no list is valid."""
        orders, past = self.layout.numbers.orders, self.layout.plant.past
        rows = self.layout.tables.orders
        optional = {at for at, row in enumerate(rows) if row.is_optional}
        flexible = optional | {at for at, row in enumerate(rows) if row.least < row.quantity}
        yield {at for at in optional if past and orders[at].name not in past.completions}
        if flexible and not (self._best and self._best.is_valid):
            yield flexible

    def _stretch_calendars(self) -> bool:
        """Returns whether they are longer now."""
        layout = self.layout
        if not layout.span.can_grow or layout.stretch >= _MOST_STRETCH:
            return False
        self.layout = Layout(layout.choices, _STRETCH * layout.stretch)
        return self.layout.span.end > layout.span.end

    def refuse_long_calendars(self) -> None:
        """Raise if the batches have run past the most stops that are written out."""
        span, plant = self.layout.span, self.layout.plant
        is_cut_short = span.is_at_limit and (plant.horizon is None or plant.horizon > span.end)
        if self._has_misfits and is_cut_short and not self._incumbent.schedule:
            raise most_frequent(plant).too_many_repeats()

    def report(self, state: State) -> None:
        """Keep the list in a state if it is the best, and offer its schedule if that would gain."""
        plan = plan_in(self.layout, state)
        is_refused = False
        if plan.is_valid and self._incumbent.would_gain(plan.rank[1:]):
            schedule = schedule_in(self.layout, state)
            is_refused = not self._incumbent.offer_if_valid(schedule, "native", "search")
        with self._lock:
            if self._best is None or (plan.beats(self._best) and not is_refused):
                self._best = plan

    def best_plans(self) -> list[Plan]:
        """The best list; and before it a list for the incumbent's schedule, if that is better."""
        schedule, values, best = self._incumbent.schedule, self._incumbent.objectives, self._best
        found = [best] if best else []
        if schedule and values and Plan([], [], [], (0.0, *values)).beats(best):
            found.insert(0, plan_from(self.layout, schedule))
        return found
