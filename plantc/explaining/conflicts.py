"""Finds a small set of limits that no schedule meets. Every set that it reports is proved."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

from plantc.backends.job import Job
from plantc.compiler.plant import ONE, ZERO, Objective, Order
from plantc.compiler.text import number
from plantc.explaining.delays import Delays
from plantc.explaining.limits import Limit, limits_of
from plantc.explaining.remedies import remedy
from plantc.explaining.trials import Trials
from plantc.explaining.types import Explanation, Finding, Remedy
from plantc.grammar.diagnostics import listing
from plantc.schedule.checker import check_schedule
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerance import exceeds
from plantc.schedule.types import Result

_SHARE = 0.2
"""Of the time that is left, for one trial."""
_MOST_REMEDIES = 12
_FIRST = ("order", "capacity", "changeover", "campaign", "utility")
"""Without these, each further trial is quicker."""


class Inquiry:
    """It publishes each better answer, as it may be cut off."""

    def __init__(self, job: Job, publish: Callable[[Explanation], None], stop: threading.Event):
        self._plant, self._trials, self._publish = job.plant, Trials(job, stop), publish
        self._limits = limits_of(job.plant)
        self._kept, self._needed = list(self._limits), set[Limit]()
        self._answer = Explanation("unknown")
        self._overruns: dict[Order, Fraction] | None = None
        self._suspects: list[list[str]] = []

    def run(self, tell: Callable[[Result], Explanation]) -> Explanation:
        """`tell` explains a schedule, if the plant has one."""
        whole = self._trials.has_schedule({}, _SHARE)
        if whole is None:
            self._soften()
            whole = True if self._overruns == {} else self._grow()
        if whole is None:
            whole = self._trials.has_schedule({}, 0.7)
        if whole:
            self._update(status="feasible", notes=("there was no time to look at its orders",))
            if (best := self._trials.solve(self._plant, 0.95)).has_schedule:
                return tell(best)
        elif whole is not None:
            self._shrink()
            self._find_remedies()
        return self._answer

    def _update(self, **fields: object) -> None:
        self._answer = replace(self._answer, **fields)  # type: ignore[arg-type]
        self._publish(self._answer)

    def _lifting(self, kept: Sequence[Limit]) -> dict[tuple[object, ...], Fraction | None]:
        stay = set(kept)
        return {limit.key: None for limit in self._limits if limit not in stay}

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
            self._overruns, is_least = overruns, result.status == "optimal"
            moves = listing(
                f"`{o.name}` by {number(x, 4)} {plant.time_measure}" for o, x in overruns.items()
            )
            note = (
                f"there is a schedule if deadlines move: {moves}" + ", the least in all" * is_least
            )
            self._update(notes=(*self._answer.notes, *[note] * bool(overruns)))
        chains = Delays(eased, result)
        self._suspects = [[order.name, *chains.rivals(order.name)] for order in overruns]

    def _grow(self) -> bool | None:
        """A large plant is hard to refute, but a late order with a few of its rivals may not be."""
        orders = self._plant.orders
        dated = sorted(
            (o for o in orders.values() if o.deadline is not None), key=lambda o: o.deadline or ZERO
        )
        for count in (1, 2, 3, 5, 8, 13, 21):
            tried = set()
            for suspect, *rivals in self._suspects[:4]:
                last = orders[suspect].deadline or ZERO
                earlier = [o.name for o in reversed(dated) if (o.deadline or ZERO) <= last]
                close = [name for name in rivals if orders[name].deadline is not None]
                names = frozenset(list(dict.fromkeys([suspect, *close, *earlier]))[:count])
                for kept in self._with_only(names) if names not in tried else ():
                    if self._trials.has_schedule(self._lifting(kept), _SHARE / 2) is False:
                        self._kept = kept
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

    def _shrink(self) -> None:
        self._report_conflict()
        for share in (_SHARE / 2, 2 * _SHARE):
            open_ = [limit for limit in self._kept if limit not in self._needed]
            groups = [list(group) for _, group in groupby(open_, key=lambda limit: limit.key[0])]
            for group in sorted(groups, key=lambda group: group[0].key[0] not in _FIRST):
                self._drop(group, share)

    def _drop(self, limits: list[Limit], share: float) -> None:
        """Lifts as many of them as the conflict can do without."""
        kept = set(self._kept)
        if not (limits := [limit for limit in limits if limit in kept]) or self._trials.is_over:
            return
        rest = _without(self._kept, limits)
        found = self._trials.has_schedule(self._lifting(rest), share)
        if found is False:
            self._kept = rest
        elif limits[1:]:
            self._drop(limits[len(limits) // 2 :], share)
            self._drop(limits[: len(limits) // 2], share)
        elif found:
            self._needed.add(limits[0])
        self._report_conflict()

    def _shown(self) -> list[Limit]:
        """An order goes without saying beside its deadline."""
        dated = {limit.key[1] for limit in self._kept if limit.key[0] == "deadline"}
        return [x for x in self._kept if x.key[0] != "order" or x.key[1] not in dated]

    def _report_conflict(self) -> None:
        shown = sorted(self._shown(), key=lambda x: (x.span.source.name, x.span.start))
        self._update(
            status="infeasible",
            conflict=tuple(Finding(limit.described(self._plant), limit.span) for limit in shown),
            is_minimal=self._needed.issuperset(self._kept),
        )

    def _find_remedies(self) -> None:
        found: list[Remedy] = []
        self._update(notes=(*self._answer.notes, *self._trials.reasons))
        limits = sorted(self._shown(), key=lambda limit: limit.key[0] == "order")[:_MOST_REMEDIES]
        for index, limit in enumerate(limits):
            share = 1 / (len(limits) - index + 1)
            if own := remedy(self._trials, limit, self._lifting(self._kept), share):
                found.append(own)
                self._update(remedies=tuple(found))
        if not any(each.is_enough for each in found) and self._overruns is None:
            self._soften()


def _without(limits: list[Limit], lifted: list[Limit]) -> list[Limit]:
    """An order takes its dates with it."""
    gone = set(lifted)
    orders = {limit.key[1] for limit in lifted if limit.key[0] == "order"}
    return [
        limit
        for limit in limits
        if limit not in gone
        and not (limit.key[0] in ("deadline", "release") and limit.key[1] in orders)
    ]
