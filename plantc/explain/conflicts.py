"""A set of limits that is proved to conflict, and the ways to make it smaller."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import groupby

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO
from plantc.explain.limits import Limit
from plantc.explain.loosening import ask_soundly
from plantc.explain.relaxation import Relaxation
from plantc.explain.trials import Trials
from plantc.explain.types import Finding

_LIFTED_LAST = {"order": 1, "deadline": 2, "release": 3}
"""Limits of these kinds can be many. They are tried one by one last, in this order."""
_MINOR = (
    *("wait", "storage", "campaign", "fill", "fewest", "pickup", "down", "utility"),
    *("unit tanks", "cleaning", "running", "idle"),
)
"""A proof without a search seldom needs any of these."""
_LIFTED_FIRST = ("order", "capacity", "in tanks", "changeover", "campaign", "utility")
"""Without these, each further trial is quicker."""


class Conflict:
    """Limits that no schedule meets together. It starts as all of them, and only shrinks."""

    def __init__(self, trials: Trials, limits: list[Limit], on_change: Callable[[], None]) -> None:
        self._plant = trials.plant
        self._trials = trials
        self._limits = limits
        self._on_change = on_change
        self.kept = list(limits)
        """The limits that are in the conflict so far."""
        self._needed: set[Limit] = set()
        """Lifting any one of these was shown to give a schedule."""

    @property
    def is_minimal(self) -> bool:
        """Whether each of the kept limits was shown to be needed."""
        return self._needed.issuperset(self.kept)

    def lifting(self, kept: Sequence[Limit]) -> Relaxation:
        """Return the relaxation that lifts every limit but the given ones."""
        stay = set(kept)
        return {limit.key: None for limit in self._limits if limit not in stay}

    def _undecided_by_kind(self) -> list[list[Limit]]:
        """Return the limits that may yet be lifted, in groups of one kind."""
        undecided = [limit for limit in self.kept if limit not in self._needed]
        undecided.sort(key=_by_kind_and_size)
        return [list(group) for _, group in groupby(undecided, key=lambda limit: limit.kind)]

    def shrink_by_proofs(self) -> None:
        """Lift the limits that the quick proof can do without.

        Whole kinds of limits go first, and single orders last, as those can be many.
        """

        def ask(relaxation: Relaxation) -> bool | None:
            return False if self._trials.proofs.refute(relaxation) else None

        shown = set(self.shown())
        is_over = self._trials.timer(0.6)
        undated = [limit for limit in self.kept if limit.kind == "order" and limit in shown]
        minor = [limit for limit in self.kept if limit.kind in _MINOR]
        tanks = [limit for limit in self.kept if limit.kind in ("capacity", "tank capacity")]
        self._drop([*undated, *minor, *tanks], ask, is_over, in_parts=False)
        for group in (tanks, undated, minor):
            self._drop(group, ask, is_over, in_parts=False)
        for group in self._undecided_by_kind():
            self._drop(group, ask, is_over, in_parts=False)
        groups = self._undecided_by_kind()
        for group in sorted(groups, key=lambda group: _LIFTED_LAST.get(group[0].kind, 0)):
            for half in _halves(group):
                self._drop(half, ask, is_over)

    def shrink(self, share: float, total_share: float) -> None:
        """Lift the limits that trials show to be needless.

        One trial gets `share` of the time that is left, and all of them get `total_share`.
        """
        ask = partial(self._trials.has_schedule, share=share)
        is_over = self._trials.timer(total_share)
        groups = self._undecided_by_kind()
        for group in sorted(groups, key=lambda group: group[0].kind not in _LIFTED_FIRST):
            self._drop(group, ask, is_over)

    def _drop(
        self,
        limits: list[Limit],
        has_schedule: Callable[[Relaxation], bool | None],
        is_over: Callable[[], bool],
        *,
        in_parts: bool = True,
    ) -> None:
        """Lift all the limits if the conflict can do without them, or else try them by halves."""
        kept = set(self.kept)
        limits = [limit for limit in limits if limit in kept]
        if not limits or is_over():
            return
        rest = _without(self.kept, limits)
        is_feasible = ask_soundly(self._plant, self.lifting(rest), has_schedule)
        if is_feasible is False:
            self.kept = rest
        elif len(limits) > 1 and in_parts:
            for half in _halves(limits):
                self._drop(half, has_schedule, is_over)
        elif is_feasible and len(limits) == 1:
            self._needed.add(limits[0])
        if is_feasible is not None:
            self._on_change()

    def shown(self) -> list[Limit]:
        """Return the limits to report. An order goes without saying beside its deadline."""
        dated = {limit.owner for limit in self.kept if limit.kind == "deadline"}
        return [limit for limit in self.kept if limit.kind != "order" or limit.owner not in dated]

    def findings(self) -> tuple[Finding, ...]:
        """Describe the conflict, in the order of the model's lines."""
        findings = [
            Finding(limit.described(self._plant), limit.span, kind=limit.kind)
            for limit in self.shown()
        ]
        findings += self._supplies()
        return tuple(sorted(findings, key=lambda finding: (finding.file, finding.span.start)))

    def _supplies(self) -> Iterator[Finding]:
        """Name the supplies that have a part in the conflict, and are no limits themselves.

        Such a supply cannot be lifted, as both less and sooner can hurt.
        """
        plant = self._plant
        keys = {limit.key for limit in self.kept}
        movable = {limit.key for limit in self._limits if limit.kind == "supply"}
        stretch = self._trials.proofs.stretch
        for index, supply in enumerate(plant.supplies):
            name, time = supply.material, supply.time
            rooms = [("capacity", name), ("in tanks", name)]
            rooms += [("tank capacity", tank) for tank in plant.materials[name].tanks]
            overflows = not keys.isdisjoint(rooms) and (not stretch or time == stretch.until)
            is_late = ("stock", name) in keys and stretch and ZERO < time == stretch.begin
            expires = ("shelf life", name) in keys
            if ("supply", index) not in movable and (overflows or is_late or expires):
                amount = f"{number(supply.quantity)} {plant.quantity_measure}"
                words = f"a supply of {amount} of `{name}` arrives at {point(plant, time)}"
                yield Finding(words, supply.span, kind="supply")


def _by_kind_and_size(limit: Limit) -> tuple[str, Fraction]:
    """Return a key by which the largest orders come first, and so are the last to be lifted."""
    if limit.kind == "order" and limit.value:
        return limit.kind, -limit.value
    return limit.kind, ZERO


def _halves(limits: list[Limit]) -> list[list[Limit]]:
    """Return the second half, and then the first."""
    middle = len(limits) // 2
    return [limits[middle:], limits[:middle]]


def _without(limits: list[Limit], lifted: list[Limit]) -> list[Limit]:
    """Return the limits that are not lifted. A lifted order takes its dates with it."""
    gone = set(lifted)
    orders = {limit.owner for limit in lifted if limit.kind == "order"}
    for limit in limits:
        if limit.kind in ("deadline", "release") and limit.owner in orders:
            gone.add(limit)
    return [limit for limit in limits if limit not in gone]
