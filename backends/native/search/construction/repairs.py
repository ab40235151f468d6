"""Lists for a plant with a past or pins: the least repair first, and then ever larger ones.

Each way replays the given batches, and lets a dispatch rule add what is missing after them. Further
lists then have those new batches merged in, sooner.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from plantc.backends.native.search.construction.dispatching import Dispatcher, Rule, date_of
from plantc.backends.native.search.construction.given_batches import Given, given_batches
from plantc.backends.native.search.construction.lists import GrowingList
from plantc.backends.native.search.construction.merging import Merger
from plantc.backends.native.search.construction.replaying import Replay
from plantc.backends.native.search.construction.rules import dispatcher_for
from plantc.backends.native.search.construction.untangling import Untangling
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.plans import steps_to_go, turns_of
from plantc.backends.native.search.state import Turn
from plantc.backends.native.search.tables import NONE

_MARGIN = 1.5
"""New batches that are to be just in time get this many times as long as they take."""


class Way(NamedTuple):
    """How much of an earlier plan a list keeps."""

    replaces: bool = True
    """A missing feed is made at once. Otherwise the batch that lacks it is made anew later."""
    reroutes: bool = False
    """A batch that is delayed takes other units."""
    keeps_times: bool = True
    """Nothing starts sooner than planned."""
    keeps_plan: bool = True
    """Otherwise only what has started or is pinned stays."""


class Repair:
    """The lists of one way and one dispatch rule."""

    def __init__(self, layout: Layout, way: Way, rule: Rule, dropped: Collection[int]) -> None:
        self._layout, self._way, self._rule, self._dropped = layout, way, rule, dropped
        self._tables = layout.tables
        self.has_misfits = self.has_delays = self.has_gaps = False
        """As for a `GrowingList` and a `Replay`."""
        self.new_batches = self.batches_placed = 0
        """How many the rule has added, and how many batches all its lists have had."""
        self.stuck = NONE
        """The place among the started batches of one that could not go on."""
        self.misfit: str | None = None
        """The id of a pinned batch that fitted nowhere."""
        self._replayed = 0
        self._untangles = not (way.keeps_plan and way.keeps_times)

    def lists(self, is_over: Callable[[int], bool]) -> Iterator[GrowingList]:
        """Each is complete and closed, but may break a rule."""
        first = self._build(self._turns(new_orders_last=True), [], is_over)
        if first is None and not self._untangles:
            self._untangles = True
            first = self._build(self._turns(new_orders_last=True), [], is_over)
        if first is None:
            return
        replayed, self.new_batches = self._replayed, len(first) - self._replayed
        yield first
        is_merged = self._way.keeps_plan and self._tables.planned
        if not self.new_batches or not (is_merged or self._has_timed_batches()):
            return
        turns = self._turns(new_orders_last=False, like=first)
        for time in (inf, *self._times_for_new(first, replayed)):
            if is_over(len(first)):
                return
            if merged := self._build(turns, self._new(first, replayed, time), is_over):
                yield merged

    def _has_timed_batches(self) -> bool:
        return any(pin.start >= 0 for pin in self._tables.pins) or bool(self._tables.visits_ahead)

    def _turns(self, *, new_orders_last: bool, like: GrowingList | None = None) -> list[Turn]:
        """Orders keep their planned turn. A new one comes by its date, or after all of those."""
        layout, past, now = self._layout, self._layout.plant.past, self._tables.settings.now
        complete = dict(past.completions) if past else {}
        for order, row in zip(layout.numbers.orders, self._tables.orders, strict=True):
            is_open = complete.get(order.name, inf) > now
            if complete and (order.name not in complete or (is_open and not self._way.keeps_plan)):
                is_last = new_orders_last and self._way.keeps_plan and bool(self._tables.planned)
                complete[order.name] = inf if is_last else max(date_of(row), now) + 1e-3
        turns = turns_of(layout, complete, past.received if past else {}, self._dropped)
        if like is None:
            return turns
        decided = {like.state.turns[at].order: like.state.turns[at] for at in range(len(turns))}
        return [replace(decided[turn.order]) for turn in turns]

    def _build(
        self, turns: Sequence[Turn], new: Sequence[Given], is_over: Callable[[int], bool]
    ) -> GrowingList | None:
        dispatcher = dispatcher_for(self._layout, self._rule, self._dropped)
        dispatcher.list.begin_anew(turns)

        def must_stop() -> bool:
            return is_over(len(dispatcher.list))

        is_complete = self._replay(dispatcher, new, must_stop) and dispatcher.run(must_stop)
        self.has_misfits |= dispatcher.list.has_misfits
        self.batches_placed += len(dispatcher.list)
        return dispatcher.list if is_complete else None

    def _replay(
        self, dispatcher: Dispatcher, new: Sequence[Given], is_over: Callable[[], bool]
    ) -> bool:
        layout, way = self._layout, self._way
        batches = given_batches(layout, keeps_plan=way.keeps_plan)
        for given in batches if not (way.keeps_times and way.keeps_plan) else ():
            given.entry.keeps_times &= given.is_timed
        replay = Replay(dispatcher.list, batches, reroutes=way.reroutes, replaces=way.replaces)
        steps = {given: steps_to_go(layout, given.entry) for given in batches}
        if not replay.add_past([given for given in batches if steps[given] == 0]):
            return False
        under_way = sorted((each for each in batches if steps[each] < inf), key=steps.__getitem__)
        if self._untangles and not (untangling := Untangling(replay, under_way)).run():
            self.stuck, dispatcher.list.has_misfits = untangling.stuck, False
            return False
        is_complete = Merger(replay, batches, new).run(is_over)
        if not is_complete and replay.failed and replay.failed.entry.pin != NONE:
            self.misfit = list(layout.plant.pins)[replay.failed.entry.pin]
        self._replayed = len(dispatcher.list)
        dispatcher.list.has_misfits = not is_complete  # a trial that has failed tells nothing
        self.has_delays |= replay.has_delays
        self.has_gaps |= replay.has_gaps
        return is_complete

    def _times_for_new(self, first: GrowingList, replayed: int) -> list[float]:
        """From when to merge the new batches: just in time for the new orders, and at once."""
        past, now = self._layout.plant.past, self._tables.settings.now
        entries = [first.state.entries[at] for at in range(replayed, len(first))]
        orders = zip(self._layout.numbers.orders, self._tables.orders, strict=True)
        dates = [
            date_of(row) for order, row in orders if past and order.name not in past.completions
        ]
        if not (dates and self._tables.planned):
            return [now]
        takes = self._tables.settings.typical_time + sum(
            entry.end - entry.start + self._longest_rest(first, entry.variant) for entry in entries
        )
        latest = min(dates) - _MARGIN * takes
        return [latest, now] if latest > now else [now]

    def _longest_rest(self, first: GrowingList, variant: int) -> float:
        flows = first.flows(self._tables.variants[variant])
        return max(
            (self._tables.materials[f.material].rest for f in flows if f.part > 0), default=0
        )

    def _new(self, first: GrowingList, replayed: int, time: float) -> list[Given]:
        """The batches that the rule has added. Those that share a material keep their order.

        If their time is infinite, they come last in the list and fill the gaps that are left.
        """
        tables, found, last_with = self._tables, [], dict[int, Given]()
        for entry, wishes in first.copies_from(replayed):
            entry.fills_from = 0.0
            entry.fills_gaps = time == inf and not tables.variants[entry.variant].has_streams
            if tables.planned and self._way.keeps_plan:
                entry.not_before, entry.tank, wishes = 0.0, NONE, []
            given = Given(entry, wishes, time)
            for flow in first.flows(tables.variants[entry.variant]):
                row = tables.materials[flow.material]
                if row.makers < row.makers_end or row.has_lots:
                    given.previous += filter(None, [last_with.get(flow.material)])
                    last_with[flow.material] = given
            given.previous = [each for each in given.previous if each is not given]
            found.append(given)
        return found
