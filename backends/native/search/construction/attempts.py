"""The attempts to build a first list, in the order in which they are made."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from itertools import islice

from plantc.backends.native.search.construction.dispatching import Rule
from plantc.backends.native.search.construction.lists import GrowingList
from plantc.backends.native.search.construction.repairs import Repair, Way
from plantc.backends.native.search.construction.rules import dispatcher_for, rules_for
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.tables import NONE

_FROM_NOTHING = Way(keeps_plan=False)
_FEW_NEW, _RULES_FOR_FEW = 10, 2
"""Where a repair adds no more batches than this, only so many further rules are tried for them."""


class Attempt:
    """A dispatch rule, and what it keeps of an earlier plan."""

    def __init__(
        self,
        rule: Rule,
        way: Way,
        dropped: Collection[int],
        has_schedule: Callable[[], bool],
    ) -> None:
        """The orders in `dropped` begin left out, or cut to the least that they may get."""
        self._rule, self._way, self._dropped, self._has_schedule = rule, way, dropped, has_schedule
        self.has_misfits, self.batches_placed = False, 0
        self.repair: Repair | None = None
        """The first that it has made, if the plant has given batches."""

    @property
    def stuck(self) -> int:
        """The place among the started batches of one that could not go on, or NONE."""
        return self.repair.stuck if self.repair else NONE

    def lists(self, layout: Layout, is_over: Callable[[int], bool]) -> Iterator[GrowingList]:
        """Complete lists, which may break a rule. `is_over` gets the length of the list so far.

        While there is no schedule, it also tries with every order dropped that may be.
        """
        self.has_misfits, self.batches_placed, self.repair = False, 0, None
        yield from self._lists(layout, self._dropped, is_over)
        rows = enumerate(layout.tables.orders)
        flexible = {at for at, row in rows if row.is_optional or row.least < row.quantity}
        if flexible and not self._has_schedule() and self.stuck == NONE:
            yield from self._lists(layout, flexible, is_over)

    def _lists(
        self, layout: Layout, dropped: Collection[int], is_over: Callable[[int], bool]
    ) -> Iterator[GrowingList]:
        if layout.has_given_batches:
            repair = Repair(layout, self._way, self._rule, dropped)
            self.repair = self.repair or repair
            yield from repair.lists(is_over)
            self.has_misfits |= repair.has_misfits
            self.batches_placed += repair.batches_placed
            return
        dispatcher = dispatcher_for(layout, self._rule, dropped)
        is_complete = dispatcher.run(lambda: is_over(len(dispatcher.list)))
        self.has_misfits |= dispatcher.list.has_misfits
        self.batches_placed += len(dispatcher.list)
        if is_complete:
            yield dispatcher.list


def attempts_for(layout: Layout, has_schedule: Callable[[], bool]) -> Iterator[Attempt]:
    """Each attempt is chosen by how those before it have ended."""
    past = layout.plant.past
    if past and (past.planned or past.under_way):
        yield from _repairs(layout, has_schedule)
        if has_schedule() and past.planned:
            return
    for rule in rules_for(layout):
        yield (attempt := Attempt(rule, _FROM_NOTHING, (), has_schedule))
        if attempt.stuck != NONE:  # no rule changes that
            return


def _repairs(layout: Layout, has_schedule: Callable[[], bool]) -> Iterator[Attempt]:
    """The least repair, then those that may be better, and larger ones while none is valid."""
    past, (rule, *other_rules) = layout.plant.past, rules_for(layout)
    assert past
    orders = enumerate(zip(layout.numbers.orders, layout.tables.orders, strict=True))
    unserved = {
        at for at, (order, row) in orders if row.is_optional and order.name not in past.completions
    }
    yield (least := Attempt(rule, Way(), unserved, has_schedule))
    repair = least.repair
    if least.stuck != NONE:
        return
    if repair is None or repair.has_delays:
        yield Attempt(rule, Way(reroutes=True), unserved, has_schedule)
    if repair is None or repair.has_gaps:
        yield Attempt(rule, Way(replaces=False), unserved, has_schedule)
    if not has_schedule():
        yield Attempt(rule, Way(reroutes=True, keeps_times=False), unserved, has_schedule)
    if not has_schedule():
        return
    if unserved:
        yield Attempt(rule, Way(), (), has_schedule)
    if repair and repair.new_batches:
        count = _RULES_FOR_FEW if repair.new_batches <= _FEW_NEW else None
        yield from (
            Attempt(each, Way(), unserved, has_schedule) for each in islice(other_rules, count)
        )
