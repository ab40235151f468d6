"""Finds a small set of limits that no schedule meets. Every set that it reports is proved."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from plantc.backends.request import Request
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ONE, ZERO, Objective, Order, Plant
from plantc.explain.catalogue import is_firm, limits_of
from plantc.explain.chains.delays import Delays
from plantc.explain.conflicts import Conflict
from plantc.explain.limits import Limit
from plantc.explain.loosening import ask_soundly
from plantc.explain.remedies import RemedySearch
from plantc.explain.suspects import suspects
from plantc.explain.trials import Trials
from plantc.explain.types import Explanation
from plantc.grammar.diagnostics import listing
from plantc.schedule.checker import check_schedule
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Result

_SHARE = 0.2
"""The share of the remaining time for one trial."""
_SOLVING_SHARE = 0.85
"""The share for the schedule whose delays are explained. The rest is for tracing those."""
_MOST_REMEDIES = 8
_LIKELY = ("pin", "deadline", "horizon", "capacity", "tank capacity", "utility")
"""A planner would change these kinds of limits first."""
_MOST_SUSPECTS = 4
_GROUP_SIZES = (1, 2, 3, 5, 8, 13, 21)
"""The numbers of orders among which a conflict is sought, if the whole plant is too hard."""
_HARD_TO_PROVE = (
    ("capacity", "in tanks", "campaign", "changeover", "utility", "stock", "cleaning"),
    ("capacity", "campaign"),
)
"""The kinds of limits that the first and the second try at such a group leave out."""


class Inquiry:
    """The course of an explanation: settle the plant, shrink its conflict, and find remedies.

    It publishes each better answer, as it may be cut off.
    """

    def __init__(
        self, request: Request, publish: Callable[[Explanation], None], stop: threading.Event
    ):
        self._plant = request.plant
        self._trials = Trials(request, stop)
        self._publish = publish
        self._limits = limits_of(request.plant)
        self._conflict = Conflict(self._trials, self._limits, self._report_conflict)
        self._answer = Explanation("unknown")
        self._rivals: dict[str, list[str]] = {}
        """For each order that overruns its deadline, the orders that hold it up."""

    def run(self, explain_schedule: Callable[[Result], Explanation]) -> Explanation:
        """Explain the plant. If it has a schedule, `explain_schedule` explains the best found."""
        trials = self._trials
        is_feasible = False if trials.proofs.find(_SHARE) else trials.has_schedule({}, _SHARE)
        if is_feasible is None:
            is_feasible = self._settle_by_relaxing()
        if is_feasible:
            notes = ("there was no time to look at its orders",)
            self._update(status="feasible", suspects=(), notes=notes)
            best = trials.solve(self._plant, _SOLVING_SHARE)
            if best.has_schedule:
                return explain_schedule(best)
        elif is_feasible is False:
            self._explain_conflict()
        return self._answer

    def _settle_by_relaxing(self) -> bool | None:
        """Whether there is a schedule, by way of looser plants. None if that is not settled."""
        self._soften_deadlines()
        changes = suspects(self._trials, self._limits)
        if changes == ():  # a schedule was found that breaks no limit
            return True
        self._update(suspects=changes or (), notes=())
        if self._refute_few_orders():
            return False
        return self._trials.has_schedule({}, 0.9)

    def _explain_conflict(self) -> None:
        self._update(suspects=(), notes=self._trials.proofs.reasons)
        self._report_conflict()
        if self._trials.proofs.reasons:
            self._conflict.shrink_by_proofs()
        else:
            self._conflict.shrink(_SHARE / 2, total_share=0.6)
        self._find_remedies()
        if not any(remedy.is_enough for remedy in self._answer.remedies):
            self._soften_deadlines()
        for share in (_SHARE / 2, 2 * _SHARE):
            self._conflict.shrink(share, total_share=1)

    def _update(self, **fields: object) -> None:
        self._answer = replace(self._answer, **fields)  # type: ignore[arg-type]
        self._publish(self._answer)

    def _soften_deadlines(self) -> None:
        """Look for the schedule that overruns the deadlines least, and at what holds those up."""
        plant = self._plant
        firm = [order for order in _with_deadlines(plant) if is_firm(order)]
        softened = {order.name for order in firm if not order.pickup}
        if not softened:
            return
        eased = _minimizing_overruns(plant, softened)
        result = self._trials.solve(eased, 0.3)
        if not result.has_schedule:
            return
        completions = Timeline(eased, result).completions
        overruns: dict[str, Fraction] = {}
        moved_orders = dict(plant.orders)
        for order in firm:
            if exceeds(completions[order.name], order.deadline):
                completion = Fraction(completions[order.name]).limit_denominator(10**6)
                overruns[order.name] = completion - _deadline(order)
                moved_orders[order.name] = replace(order, deadline=completion)
        if check_schedule(replace(plant, orders=moved_orders), result).ok:
            is_least = result.status == "optimal" and self._all_deadlines_can_move(softened)
            notes = self._answer.notes
            if overruns:
                notes = (*notes, _note_on_overruns(plant, overruns, is_least=is_least))
            self._update(notes=notes)
        delays = Delays(eased, result, overruns)
        self._rivals = {name: delays.rivals(name) for name in overruns}

    def _all_deadlines_can_move(self, softened: Collection[str]) -> bool:
        """Whether the least overrun of these orders is the least move of any deadlines.

        Under `fill by due date` it is not, as a deadline may also fix an order's turn. Nor is it
        with a `shelf life`, which must last until the `due` that stands in for the deadline.
        """
        plant = self._plant
        for order in _with_deadlines(plant):
            material = plant.materials[order.material]
            can_go = not is_firm(order) and material.capacity is None
            if not can_go and (order.name not in softened or material.shelf_life is not None):
                return False
        return not plant.fill_by_due_date

    def _refute_few_orders(self) -> bool:
        """Whether a few orders alone are proved to conflict. If so, they become the conflict.

        A large plant is hard to refute, but a late order with a few of its rivals may not be.
        """
        rankings = self._rank_orders()
        is_over = self._trials.timer(0.5)
        ask = partial(self._trials.has_schedule, share=_SHARE / 2)
        for size in _GROUP_SIZES:
            groups = dict.fromkeys(frozenset(ranking[:size]) for ranking in rankings)
            for group in groups:
                if is_over():
                    continue
                for kept in self._limits_with_only(group):
                    if ask_soundly(self._plant, self._conflict.lifting(kept), ask) is False:
                        self._conflict.kept = kept
                        return True
        return False

    def _rank_orders(self) -> list[list[str]]:
        """Rank, for each of the first late orders, those that it most likely conflicts with.

        A ranking has the order itself, its rivals, and then the orders with no later deadline.
        """
        orders = self._plant.orders
        dated = sorted(_with_deadlines(self._plant), key=_deadline)
        late = list(self._rivals) or [order.name for order in dated]
        rankings = []
        for name in late[:_MOST_SUSPECTS]:
            deadline = _deadline(orders[name])
            rivals = self._rivals.get(name, [])
            dated_rivals = [rival for rival in rivals if orders[rival].deadline is not None]
            earlier = [order.name for order in reversed(dated) if _deadline(order) <= deadline]
            rankings.append(list(dict.fromkeys([name, *dated_rivals, *earlier])))
        return rankings

    def _limits_with_only(self, orders: frozenset[str]) -> Iterator[list[Limit]]:
        """Yield the limits without the other orders, at first without what makes a proof hard."""
        kept = [limit for limit in self._limits if limit.kind != "order" or limit.owner in orders]
        for hard in _HARD_TO_PROVE:
            if not self._trials.is_over:
                yield [limit for limit in kept if limit.kind not in hard]

    def _report_conflict(self) -> None:
        findings = self._conflict.findings()
        spans = {finding.span for finding in findings}
        self._update(
            status="infeasible",
            conflict=findings,
            is_minimal=self._conflict.is_minimal,
            remedies=tuple(remedy for remedy in self._answer.remedies if remedy.span in spans),
        )

    def _limits_to_remedy(self) -> list[Limit]:
        """Choose the few limits of the conflict that a planner would most likely change."""
        tanks = {limit.owner for limit in self._conflict.kept if limit.kind == "capacity"}
        shown = self._conflict.shown()
        limits = [limit for limit in shown if limit.kind != "stock" or limit.owner not in tanks]
        if len(limits) > _MOST_REMEDIES:
            limits = [limit for limit in limits if limit.kind != "order"] or limits
        limits.sort(key=lambda limit: (limit.kind not in _LIKELY, limit.kind == "order"))
        return limits[:_MOST_REMEDIES]

    def _find_remedies(self) -> None:
        outside = self._conflict.lifting(self._conflict.kept)
        searches = [
            RemedySearch(self._trials, limit, outside) for limit in self._limits_to_remedy()
        ]
        earlier_notes = self._answer.notes
        phases = (
            (RemedySearch.bound_from_below, 0.3),
            (RemedySearch.bound_from_above, 0.7),
            (RemedySearch.narrow, 0.7),
        )
        for phase, total_share in phases:
            for index, search in enumerate(searches):
                if not self._trials.is_over:
                    phase(search, total_share / min(3, len(searches) - index))
                self._report_remedies(searches, earlier_notes)

    def _report_remedies(self, searches: list[RemedySearch], notes: tuple[str, ...]) -> None:
        remedies = tuple(search.remedy for search in searches if search.remedy)
        if not any(remedy.is_enough for remedy in remedies):
            notes += tuple(search.note for search in searches if search.note)
        self._update(remedies=remedies, notes=notes)


def _with_deadlines(plant: Plant) -> list[Order]:
    return [order for order in plant.orders.values() if order.deadline is not None]


def _deadline(order: Order) -> Fraction:
    return order.deadline or ZERO


def _minimizing_overruns(plant: Plant, softened: Collection[str]) -> Plant:
    """Return the plant with some deadlines as due dates, and their tardiness as its objective."""
    orders = {}
    for name, order in plant.orders.items():
        if name in softened:
            orders[name] = replace(order, due=order.deadline, deadline=None, weight=ONE)
        else:
            orders[name] = replace(order, weight=ZERO)
    objective = Objective("minimize", {"tardiness": ONE}, plant.objectives[0].span)
    return replace(plant, orders=orders, objectives=(objective,))


def _note_on_overruns(plant: Plant, overruns: dict[str, Fraction], *, is_least: bool) -> str:
    moves = listing(
        f"`{name}` by {number(overrun, 4)} {plant.time_measure}"
        for name, overrun in overruns.items()
    )
    note = f"there is a schedule if deadlines move: {moves}"
    return f"{note}, the least in all" if is_least else note
