"""Finds a small set of limits that no schedule meets. Every set that it reports is proved."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from plantc.backends.request import Request
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ONE, ZERO, Objective
from plantc.explain.delays import Delays
from plantc.explain.limits import Limit, limits_of
from plantc.explain.loosening import ask_soundly
from plantc.explain.remedies import Relief
from plantc.explain.shrinking import Conflict
from plantc.explain.suspects import suspects
from plantc.explain.trials import Trials
from plantc.explain.types import Explanation
from plantc.grammar.diagnostics import listing
from plantc.schedule.checker import check_schedule
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import exceeds
from plantc.schedule.types import Result

_SHARE = 0.2
"""Of the time that is left, for one trial."""
_FEW = 8
"""Limits: so many get a remedy."""
_LIKELY = ("deadline", "horizon", "capacity", "utility")
"""A planner would change these first."""


class Inquiry:
    """It publishes each better answer, as it may be cut off."""

    def __init__(
        self, request: Request, publish: Callable[[Explanation], None], stop: threading.Event
    ):
        self._plant, self._trials, self._publish = request.plant, Trials(request, stop), publish
        self._limits = limits_of(request.plant)
        self._conflict = Conflict(self._trials, self._limits, self._report_conflict)
        self._answer = Explanation("unknown")
        self._suspects: list[list[str]] = []

    def run(self, tell: Callable[[Result], Explanation]) -> Explanation:
        """`tell` explains a schedule, if the plant has one."""
        trials = self._trials
        whole = False if trials.proofs.find(_SHARE) else trials.has_schedule({}, _SHARE)
        if whole is None:
            whole = self._look_closer()
        if whole:
            notes = ("there was no time to look at its orders",)
            self._update(status="feasible", suspects=(), notes=notes)
            if (best := self._trials.solve(self._plant, 0.95)).has_schedule:
                return tell(best)
        elif whole is not None:
            self._explain_conflict()
        return self._answer

    def _look_closer(self) -> bool | None:
        """Whether there is a schedule, by way of looser plants."""
        self._soften()
        if (found := suspects(self._trials, self._limits)) == ():
            return True
        self._update(suspects=found or (), notes=())
        if self._grow() is False:
            return False
        return self._trials.has_schedule({}, 0.9)

    def _explain_conflict(self) -> None:
        self._update(suspects=(), notes=self._trials.proofs.reasons)
        self._report_conflict()
        if self._trials.proofs.reasons:
            self._conflict.shrink_by_proofs()
        else:
            self._conflict.shrink(_SHARE / 2, 0.6)
        self._find_remedies()
        if not any(each.is_enough for each in self._answer.remedies):
            self._soften()
        for share in (_SHARE / 2, 2 * _SHARE):
            self._conflict.shrink(share, 1)

    def _update(self, **fields: object) -> None:
        self._answer = replace(self._answer, **fields)  # type: ignore[arg-type]
        self._publish(self._answer)

    def _soften(self) -> None:
        """Looks for the schedule that overruns the deadlines least, and at what holds those up."""
        plant = self._plant
        firm = [o for o in plant.orders.values() if o.deadline is not None and not o.is_optional]
        soft = {
            o.name: replace(o, due=o.deadline, deadline=None, weight=ONE)
            for o in firm
            if not o.pickup
        }
        orders = {
            name: soft.get(name) or replace(o, weight=ZERO) for name, o in plant.orders.items()
        }
        objective = Objective("minimize", {"tardiness": ONE}, plant.objectives[0].span)
        eased = replace(plant, orders=orders, objectives=(objective,))
        if not soft or not (result := self._trials.solve(eased, 0.3)).has_schedule:
            return
        complete = Timeline(eased, result).completions
        overruns = {
            order: Fraction(complete[order.name]).limit_denominator(10**6) - order.deadline
            for order in firm
            if order.deadline is not None and exceeds(complete[order.name], order.deadline)
        }
        later = {o.name: replace(o, deadline=(o.deadline or ZERO) + x) for o, x in overruns.items()}
        if check_schedule(replace(plant, orders={**plant.orders, **later}), result).ok:
            is_least = result.status == "optimal" and self._all_deadlines_can_move(soft)
            moves = listing(
                f"`{o.name}` by {number(x, 4)} {plant.time_measure}" for o, x in overruns.items()
            )
            note = (
                f"there is a schedule if deadlines move: {moves}" + ", the least in all" * is_least
            )
            self._update(notes=(*self._answer.notes, *[note] * bool(overruns)))
        chains = Delays(eased, result)
        self._suspects = [[order.name, *chains.rivals(order.name)] for order in overruns]

    def _all_deadlines_can_move(self, soft: Collection[str]) -> bool:
        """Whether the least overrun of these orders is the least move of any deadlines.

        Under `fill by due date` it is not, as a deadline may also fix an order's turn.
        """
        dated = (order for order in self._plant.orders.values() if order.deadline is not None)
        tanks = {name for name, each in self._plant.materials.items() if each.capacity is not None}
        return not self._plant.fill_by_due_date and all(
            order.name in soft or (order.is_optional and order.material not in tanks)
            for order in dated
        )

    def _grow(self) -> bool | None:
        """A large plant is hard to refute, but a late order with a few of its rivals may not be."""
        orders = self._plant.orders
        dated = sorted(
            (o for o in orders.values() if o.deadline is not None), key=lambda o: o.deadline or ZERO
        )
        is_over = self._trials.timer(0.5)
        ask = partial(self._trials.has_schedule, share=_SHARE / 2)
        for count in (1, 2, 3, 5, 8, 13, 21):
            tried = set()
            for suspect, *rivals in self._suspects[:4] or [[o.name] for o in dated[:4]]:
                last = orders[suspect].deadline or ZERO
                earlier = [o.name for o in reversed(dated) if (o.deadline or ZERO) <= last]
                close = [name for name in rivals if orders[name].deadline is not None]
                names = frozenset(list(dict.fromkeys([suspect, *close, *earlier]))[:count])
                for kept in self._with_only(names) if names not in tried and not is_over() else ():
                    if ask_soundly(self._plant, self._conflict.lifting(kept), ask) is False:
                        self._conflict.kept = kept
                        return False
                tried.add(names)
        return None

    def _with_only(self, orders: frozenset[str]) -> Iterator[list[Limit]]:
        """First without what makes a proof hard."""
        kept = [x for x in self._limits if x.key[0] != "order" or x.key[1] in orders]
        for hard in (
            ("capacity", "campaign", "changeover", "utility", "stock"),
            ("capacity", "campaign"),
        ):
            if not self._trials.is_over:
                yield [limit for limit in kept if limit.key[0] not in hard]

    def _report_conflict(self) -> None:
        found = self._conflict.findings()
        spans = {finding.span for finding in found}
        self._update(
            status="infeasible",
            conflict=found,
            is_minimal=self._conflict.is_minimal,
            remedies=tuple(each for each in self._answer.remedies if each.span in spans),
        )

    def _find_remedies(self) -> None:
        tanks = {limit.key[1] for limit in self._conflict.kept if limit.key[0] == "capacity"}
        limits = [x for x in self._conflict.shown() if x.key[0] != "stock" or x.key[1] not in tanks]
        if len(limits) > _FEW:
            limits = [limit for limit in limits if limit.key[0] != "order"] or limits
        limits = sorted(limits, key=lambda x: (x.key[0] not in _LIKELY, x.key[0] == "order"))[:_FEW]
        reliefs = [
            Relief(self._trials, limit, self._conflict.lifting(self._conflict.kept))
            for limit in limits
        ]
        notes = self._answer.notes
        for act, in_all in ((Relief.bound, 0.3), (Relief.reach, 0.7), (Relief.narrow, 0.7)):
            for index, relief in enumerate(reliefs):
                if not self._trials.is_over:
                    act(relief, in_all / min(3, len(reliefs) - index))
                found = tuple(filter(None, (each.remedy for each in reliefs)))
                needs = (each.note for each in reliefs if not any(x.is_enough for x in found))
                self._update(remedies=found, notes=(*notes, *filter(None, needs)))
