"""A set of limits that is proved to conflict, and the ways to make it smaller."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO
from plantc.explain.limits import Easing, Limit
from plantc.explain.loosening import ask_soundly
from plantc.explain.trials import Trials
from plantc.explain.types import Finding

_OF_ORDERS = ("order", "deadline", "release")
_MINOR = ("wait", "storage", "campaign", "fill", "fewest", "pickup", "down", "utility")
"""A proof without a search seldom needs any of these."""
_FIRST = ("order", "capacity", "changeover", "campaign", "utility")
"""Without these, each further trial is quicker."""


class Conflict:
    def __init__(self, trials: Trials, limits: list[Limit], on_change: Callable[[], None]) -> None:
        self._plant, self._trials, self._limits = trials.plant, trials, limits
        self._on_change = on_change
        self.kept, self._needed = list(limits), set[Limit]()

    @property
    def is_minimal(self) -> bool:
        return self._needed.issuperset(self.kept)

    def lifting(self, kept: Sequence[Limit]) -> Easing:
        stay = set(kept)
        return {limit.key: None for limit in self._limits if limit not in stay}

    def _kinds(self) -> list[list[Limit]]:
        """Of those that may yet go. The largest orders come first, and are the last to go."""
        open_ = [limit for limit in self.kept if limit not in self._needed]
        open_.sort(key=lambda x: (str(x.key[0]), -(x.value or 0) * (x.key[0] == "order")))
        return [list(group) for _, group in groupby(open_, key=lambda limit: limit.key[0])]

    def shrink_by_proofs(self) -> None:
        """Whole kinds of limits go first, and single orders last, as those can be many."""

        def ask(easing: Easing) -> bool | None:
            return False if self._trials.proofs.refute(easing) else None

        shown, is_over = set(self.shown()), self._trials.timer(0.6)
        undated = [limit for limit in self.kept if limit.key[0] == "order" and limit in shown]
        minor = [limit for limit in self.kept if limit.key[0] in _MINOR]
        tanks = [limit for limit in self.kept if limit.key[0] == "capacity"]
        self._drop([*undated, *minor, *tanks], ask, is_over, in_parts=False)
        for group in (tanks, undated, minor):
            self._drop(group, ask, is_over, in_parts=False)
        for group in self._kinds():
            self._drop(group, ask, is_over, in_parts=False)
        turns = {kind: turn for turn, kind in enumerate(_OF_ORDERS, 1)}
        for group in sorted(self._kinds(), key=lambda group: turns.get(str(group[0].key[0]), 0)):
            for half in _halves(group):
                self._drop(half, ask, is_over)

    def shrink(self, share: float, in_all: float) -> None:
        ask, is_over = partial(self._trials.has_schedule, share=share), self._trials.timer(in_all)
        for group in sorted(self._kinds(), key=lambda group: group[0].key[0] not in _FIRST):
            self._drop(group, ask, is_over)

    def _drop(
        self,
        limits: list[Limit],
        has_schedule: Callable[[Easing], bool | None],
        is_over: Callable[[], bool],
        in_parts: bool = True,
    ) -> None:
        """Lifts as many of them as the conflict can do without."""
        kept = set(self.kept)
        if not (limits := [limit for limit in limits if limit in kept]) or is_over():
            return
        rest = _without(self.kept, limits)
        found = ask_soundly(self._plant, self.lifting(rest), has_schedule)
        if found is False:
            self.kept = rest
        elif limits[1:] and in_parts:
            for half in _halves(limits):
                self._drop(half, has_schedule, is_over)
        elif found and not limits[1:]:
            self._needed.add(limits[0])
        if found is not None:
            self._on_change()

    def shown(self) -> list[Limit]:
        """An order goes without saying beside its deadline."""
        dated = {limit.key[1] for limit in self.kept if limit.key[0] == "deadline"}
        return [x for x in self.kept if x.key[0] != "order" or x.key[1] not in dated]

    def findings(self) -> tuple[Finding, ...]:
        found = [
            Finding(x.described(self._plant), x.span, kind=str(x.key[0])) for x in self.shown()
        ]
        return tuple(sorted([*found, *self._supplies()], key=lambda x: (x.file, x.span.start)))

    def _supplies(self) -> Iterator[Finding]:
        """One into a tank cannot be lifted, as both less and sooner can hurt. It is only named."""
        plant, keys, stretch = self._plant, {x.key for x in self.kept}, self._trials.proofs.stretch
        for supply in plant.supplies:
            name, time = supply.material, supply.time
            overflows = ("capacity", name) in keys and (not stretch or time == stretch.until)
            is_late = ("stock", name) in keys and stretch and ZERO < time == stretch.begin
            if plant.materials[name].capacity is not None and (overflows or is_late):
                amount = f"{number(supply.quantity)} {plant.quantity_measure}"
                words = f"a supply of {amount} of `{name}` arrives at {point(plant, time)}"
                yield Finding(words, supply.span, kind="supply")


def _halves(limits: list[Limit]) -> list[list[Limit]]:
    return [limits[len(limits) // 2 :], limits[: len(limits) // 2]]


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
